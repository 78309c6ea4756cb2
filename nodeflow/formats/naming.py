"""Node names in files: lists of nodes, and what to tell the user about the names that were read."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from nodeflow.formats import columns
from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.formats.text import values
from nodeflow.formats.text.delimiters import find_delimiter
from nodeflow.formats.text.fields import WHITESPACE, BadLine, Fields, map_blocks
from nodeflow.formats.text.sample import TITLE_ROWS, Row, Sample, filled_columns, is_numeric
from nodeflow.graph.edges import integer_type
from nodeflow.graph.labels import INTEGER, Labels
from nodeflow.graph.names import Names, Text

_NODE_HEADERS = ("id", "node", "nodes", "nodeid", "vertex", "name", "label", "source")
_WHOLE_LINE = 1  # as a delimiter, the byte 1 splits nothing, since no text holds it


class Naming(Names):
    """`Names` that starts from a file of nodes, and notes when integers turn out to be text."""

    def __init__(self, node_file: Path | str | None, options: Reading, notes: list[str]) -> None:
        super().__init__()
        self._notes, self.count = notes, 0
        self.first_text: tuple[int, str] | None = None  # the line and the text of the first name that is no integer
        if node_file is not None:
            for line, batch in node_list(Source(node_file), options.encoding, notes):
                self.add_batch(line, batch)
            notes.append(f"{self.count:,} nodes come from {node_file}.")
        self.declared = self.count

    def add_batch(self, line: int, batch: values.NameBatch) -> None:
        odd_line, name = batch.first_text or (0, "")
        self.first_text = self.first_text or ((line + odd_line, name) if name else None)
        if name and not self.are_text and (self.count or not batch.starts_as_text or is_numeric(name)):
            self._notes.append(f"All ids are read as text, because line {line + odd_line} has {values.shown(name)}.")
        self.count += len(batch.names.starts if isinstance(batch.names, Text) else batch.names)
        self.add(batch.names)

    def finish(self, in_place: bool = False) -> tuple[Labels, np.ndarray]:
        labels, nodes = super().finish(in_place)
        if self.declared and (unlisted := len(labels) - len(np.unique(nodes[: self.declared]))):
            self._notes.append(f"The edges name nodes that are not in that list: {unlisted:,} added.")
        return labels, nodes[self.declared :]


def as_labels(names: list[str]) -> list[Any]:
    """The names as integers, if all are written as integers and fit 64 bits."""
    are_integers = all(INTEGER.fullmatch(name) and len(name) <= len(str(2**64)) for name in names)
    return ids if are_integers and integer_type(ids := list(map(int, names))) else names


def node_column(header: Sequence[str]) -> int | None:
    titles = [columns.plain(cell) for cell in header]
    return next((titles.index(name) for name in _NODE_HEADERS if name in titles), None)


def _is_node_header(row: list[str], above: list[Row]) -> bool:
    """Only titles may stand above a header. A line of one word is no title, since it may be a node."""
    return node_column(row) is not None and all(" " in " ".join(title) for _, title in above)


def node_list(source: Source, encoding: str | None, notes: list[str]) -> list[tuple[int, values.NameBatch]]:
    """The names in a file of one node per line, or in the id column of a table."""
    sample = Sample(source, encoding)
    delimiter = find_delimiter(sample, None)
    rows = sample.rows(delimiter)
    titles = next((i for i, (_, row) in enumerate(rows[:TITLE_ROWS]) if _is_node_header(row, rows[:i])), 0)
    notes += [f"Line {line + 1} of {source.name} is taken as a title." for line, _ in rows[:titles]]
    rows = rows[titles:]
    header = rows[0][1] if rows else []
    column = node_column(header)
    if column is not None:
        notes.append(f"Line {rows[0][0] + 1} of {source.name} is taken as a header.")
    place = min(filled_columns(rows), default=0) if column is None else column
    if delimiter == WHITESPACE and (
        len(header) == 1 or (column is None and not all(row[0].isdigit() for _, row in rows))
    ):
        delimiter = _WHOLE_LINE  # "New York" is one name

    def parse(fields: Fields) -> values.NameBatch:
        used = np.flatnonzero(fields.widths > 0)
        if (short := fields.widths[used] <= place).any():
            raise BadLine(fields.lines[used[short.argmax()]], "the node is missing: fill it in or remove the row")
        return values.names(fields, fields.first[used] + place)

    return list(map_blocks(source, encoding, delimiter, parse, notes, 0 if column is None else rows[0][0] + 1))
