"""Node names in files: lists of nodes, and what to tell the user about the names that were read."""

from pathlib import Path
from typing import Any

import numpy as np

from nodeflow.attributes.views import spread
from nodeflow.formats import node_tables
from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.formats.text import values
from nodeflow.formats.text.sample import is_numeric
from nodeflow.graph.edges import integer_type
from nodeflow.graph.labels import INTEGER, Labels
from nodeflow.graph.names import Names, Text


class Naming(Names):
    """`Names` that starts from a file of nodes, and notes when integers turn out to be text."""

    def __init__(self, node_file: Path | str | None, options: Reading, notes: list[str]) -> None:
        super().__init__()
        self._notes, self.count = notes, 0
        self.first_text: tuple[int, str] | None = None  # the line and the text of the first name that is no integer
        self.node_columns: Any = None  # that file's attributes, which `finish` puts beside the labels
        self.left_out: list[str] = []
        if node_file is not None:
            batches, self.node_columns, self.left_out, *_ = node_tables.read(Source(node_file), options, notes)
            for line, batch in batches:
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
        if self.node_columns is not None:
            self.node_columns = spread(self.node_columns, nodes[: self.declared], labels)
        return labels, nodes[self.declared :]


def as_labels(names: list[str]) -> list[Any]:
    """The names as integers, if all are written as integers and fit 64 bits."""
    are_integers = all(INTEGER.fullmatch(name) and len(name) <= len(str(2**64)) for name in names)
    return ids if are_integers and integer_type(ids := list(map(int, names))) else names
