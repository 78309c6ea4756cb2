"""Files of nodes: one in each line, or a table of text or Parquet whose other columns are their attributes."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from nodeflow.attributes import intake, naming
from nodeflow.formats import columns, parquet_files
from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.formats.text import cells, values
from nodeflow.formats.text.delimiters import find_delimiter
from nodeflow.formats.text.fields import WHITESPACE, BadLine, Fields, map_blocks
from nodeflow.formats.text.sample import TITLE_ROWS, Row, Sample, filled_columns
from nodeflow.graph.edges import names_from_arrow

_NODE_HEADERS = ("id", "node", "nodes", "nodeid", "vertex", "name", "label", "source")
_WHOLE_LINE = 1  # as a delimiter, the byte 1 splits nothing, since no text holds it


class NodeTable(NamedTuple):
    batches: list[tuple[int, values.NameBatch]]  # each with its first line
    columns: Any  # an Arrow table of the attributes that are wanted, or None
    left_out: list[str]
    key: str | None  # the title of the column of labels, if there is a header
    has_index: bool  # a column as pandas writes one for an index without a name


def node_column(header: Sequence[str]) -> int | None:
    titles = [columns.plain(cell) for cell in header]
    return next((titles.index(name) for name in _NODE_HEADERS if name in titles), None)


def key_column(header: Sequence[str], on: Any, where: str, notes: list[str]) -> int:
    """In a table that is sure to have a header: the column of labels."""
    if on is not None:
        return header.index(naming.find(on, header, f"rows of {where}"))
    if "node" in header:
        return header.index("node")
    found = node_column(header)
    if found is None:
        found = next((i for i, name in enumerate(header) if not columns.is_index(name)), 0)
    notes.append(f"The labels are taken from the column {header[found]!r} of {where}.")
    return found


def node_list(source: Source, encoding: str | None, notes: list[str]) -> list[tuple[int, values.NameBatch]]:
    """The names alone."""
    return read(source, Reading(encoding=encoding), notes).batches


def read(source: Source, options: Reading, notes: list[str], on: Any = None, has_header: bool = False) -> NodeTable:
    """`on` names the column of labels. Unless it `has_header`, only a title such as node shows that there is one."""
    if source.head.startswith(parquet_files.MAGIC):
        return _from_parquet(source, options, notes, on)
    sample = Sample(source, options.encoding)
    delimiter = find_delimiter(sample, None)
    rows = sample.rows(delimiter)
    titles = next((i for i, (_, row) in enumerate(rows[:TITLE_ROWS]) if _is_header(row, rows[:i], on)), 0)
    notes += [f"Line {line + 1} of {source.name} is taken as a title." for line, _ in rows[:titles]]
    rows = rows[titles:]
    header = rows[0][1] if rows else []
    column = key_column(header, on, source.name, notes) if has_header and header else node_column(header)
    if column is not None:
        notes.append(f"Line {rows[0][0] + 1} of {source.name} is taken as a header.")
    place = min(filled_columns(rows), default=0) if column is None else column
    if delimiter == WHITESPACE and (
        len(header) == 1 or (column is None and not all(row[0].isdigit() for _, row in rows))
    ):
        delimiter = _WHOLE_LINE  # "New York" is one name
    others = {} if delimiter == _WHOLE_LINE else _other_columns(rows, place, None if column is None else header)
    kept = {i: name for i, name in others.items() if name in options.wanted}
    width = max((len(row) for _, row in rows), default=0) if column is None else len(header)

    def parse(fields: Fields) -> tuple[values.NameBatch, list[Any]]:
        used = np.flatnonzero(fields.widths > 0)
        if (short := fields.widths[used] <= place).any():
            raise BadLine(fields.lines[used[short.argmax()]], "the node is missing: fill it in or remove the row")
        return values.names(fields, fields.first[used] + place), cells.cut(fields, kept, width)

    blocks = list(
        map_blocks(source, options.encoding, delimiter, parse, notes, 0 if column is None else rows[0][0] + 1)
    )
    table = intake.table_of(cells.joined([block for _, (_, block) in blocks], kept, options, notes))
    return NodeTable(
        [(line, names) for line, (names, _) in blocks],
        table,
        [others[i] for i in others if i not in kept],
        None if column is None else header[column],
        column is not None and columns.is_index(header[0]),
    )


def _is_header(row: list[str], above: list[Row], on: Any) -> bool:
    """Only titles may stand above a header. A line of one word is no title, since it may be a node."""
    if on is not None:
        return naming.match(on, row) is not None
    return node_column(row) is not None and all(" " in " ".join(title) for _, title in above)


def _other_columns(rows: list[Row], place: int, header: list[str] | None) -> dict[int, str]:
    is_index = header is not None and columns.is_index(header[0])
    return {i: cells.title_of(i, header) for i in filled_columns(rows) if i != place and not (i == 0 and is_index)}


def _from_parquet(source: Source, options: Reading, notes: list[str], on: Any) -> NodeTable:
    file = parquet_files.opened(source)
    header = file.schema_arrow.names
    key = header[key_column(header, on, source.name, notes)]
    others = [name for name in header if name != key and not parquet_files.is_index(name)]
    with parquet_files.explaining(source.name):
        names = values.NameBatch(names_from_arrow([file.read([key])[key]], source.name))
    table = parquet_files.attributes(file, source.name, others, options, notes)
    left_out = [name for name in others if name not in options.wanted]
    return NodeTable([(0, names)], table, left_out, key, any(map(parquet_files.is_index, header)))
