"""Small side files: nodes, each perhaps with a number (an ordering, a personalisation); and pairs."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nodeflow.formats import columns, edgelist, parquet
from nodeflow.formats.files import PathLike
from nodeflow.formats.node_tables import node_column, node_list
from nodeflow.formats.number_tables import finish_numbers, unescaped
from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.formats.text import values
from nodeflow.formats.text.delimiters import find_delimiter
from nodeflow.formats.text.fields import BadLine, Fields, map_blocks
from nodeflow.formats.text.sample import Row, Sample, filled_columns, is_numeric
from nodeflow.graph.labels import Labels
from nodeflow.graph.names import Names
from nodeflow_runtime.errors import InputError

_NUMBER_HEADERS = ("position", "weight", "value", "score")


def read_keyed(path: PathLike, known: Labels, numbered: bool = True) -> tuple[Any, np.ndarray | None]:
    """The labels of a file; and, if `numbered`, the number that it gives each, if it gives any."""
    source = Source(path)
    if source.head.startswith(parquet.MAGIC) or Path(path).suffix == ".jsonl":
        return _read_with_arrow(source, numbered)
    sample = Sample(source, None)
    delimiter = find_delimiter(sample, None)
    names, numbers = Names(), None
    if layout := _layout(source.name, sample.rows(delimiter), known, numbered):
        batches, numbers = _read_numbered(source, delimiter, layout)
    else:
        batches = [batch for _, batch in node_list(source, None, [])]
    for batch in batches:
        names.add(batch.names)
    labels, nodes = names.finish()
    return unescaped(labels.take(nodes), known), numbers if numbered else None


class _Layout(NamedTuple):
    node: int
    number: int
    width: int  # the most fields that a row may have
    skip: int  # lines before the first node


def _named_columns(name: str, header: Sequence[str], numbered: bool) -> tuple[int, int | None] | None:
    """The columns of the node and of its number. None if the header names no column of nodes."""
    if (node := node_column(header)) is None:
        return None
    others = [i for i, title in enumerate(header) if i != node and not columns.is_index(title) and numbered]
    others = [i for i in others if columns.plain(header[i]) in _NUMBER_HEADERS] or others
    if len(others) > 1:
        raise InputError(
            f"Cannot tell which column of {name} has the numbers: call just one {' or '.join(_NUMBER_HEADERS)}."
        )
    return node, others[0] if others else None


def _layout(name: str, rows: list[Row], known: Labels, numbered: bool) -> _Layout | None:
    """Where the nodes and their numbers stand. None if the file has no numbers."""
    if not rows:
        return None
    line, first = rows[0]
    if not any(map(is_numeric, first)) and (named := _named_columns(name, first, numbered)):
        return None if named[1] is None else _Layout(named[0], named[1], len(first), line + 1)
    filled = filled_columns(rows)
    if len(filled) < 2:
        return None
    node, number = filled[:2]
    cells = [[row[node], *row[number:]] for _, row in rows if len(row) > node]
    # "Room 7" is a node with a number only if the graph has no node of that whole name.
    if not any(len(row) > 1 and is_numeric(row[1]) and known.find(" ".join(row)) < 0 for row in cells):
        return None
    first = cells[0]
    is_header = len(first) > 1 and not is_numeric(first[1]) and known.find(first[0]) < 0
    return _Layout(node, number, number + 1, line + 1 if is_header else 0)


def _read_numbered(source: Source, delimiter: int, layout: _Layout) -> tuple[list[values.NameBatch], np.ndarray]:
    parse_numbers, problem = values.WeightParser(None), "expected a node and a plain number: correct the row"

    def parse(fields: Fields) -> tuple[values.NameBatch, np.ndarray]:
        used = np.flatnonzero(fields.widths > 0)
        widths, first = fields.widths[used], fields.first[used]
        if (bad := (widths <= max(layout.node, layout.number)) | (widths > layout.width)).any():
            raise BadLine(fields.lines[used[bad.argmax()]], problem)
        try:
            numbers = parse_numbers(fields, first + layout.number)
        except BadLine as error:  # its message advises --columns, which does not apply to this file
            raise BadLine(error.line, problem) from None
        return values.names(fields, first + layout.node), numbers

    parsed = [part for _, part in map_blocks(source, None, delimiter, parse, [], layout.skip)]
    finish_numbers(parse_numbers, source.name)
    return [batch for batch, _ in parsed], np.concatenate([np.empty(0), *(numbers for _, numbers in parsed)])


def _read_with_arrow(source: Source, numbered: bool) -> tuple[Any, np.ndarray | None]:
    import pyarrow as pa
    import pyarrow.json
    import pyarrow.parquet

    try:
        if source.head.startswith(parquet.MAGIC):
            table = pyarrow.parquet.read_table(source.path, page_checksum_verification=True)
        else:
            table = pyarrow.json.read_json(source.path)
        unnamed = 0, 1 if numbered and table.num_columns > 1 else None
        node, number = _named_columns(source.name, table.column_names, numbered) or unnamed
        return table[node].to_numpy(), None if number is None else table[number].cast(pa.float64()).to_numpy()
    except (pa.ArrowException, OSError, IndexError) as error:
        raise InputError(f"{source.name} is not a table of nodes and numbers ({error}).") from None


def read_pairs(path: PathLike) -> np.ndarray:
    """The labels of an edge list, row by row, with the shape (pairs, 2)."""
    source = Source(path)
    is_parquet = source.head.startswith(parquet.MAGIC)
    edges = parquet.read(source, Reading()) if is_parquet else edgelist.read(source, Reading(), is_graph=False)
    return edges.labels.take(edges.ends.ravel()).reshape(-1, 2)
