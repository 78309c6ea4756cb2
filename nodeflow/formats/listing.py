"""What the readers share that go through a file one statement at a time, in Python."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from nodeflow.formats.markup import as_labels, named_by, utf8_blocks, with_both_ways
from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.graph.edges import Edges, no_weights, object_labels
from nodeflow_runtime.errors import InputError
from nodeflow_runtime.machine.limits import require_memory

_GROWTH = 20  # bytes of Python's objects for each byte of text
_CHECK_EVERY = 1 << 20  # edges between checks of memory, since a short DOT text can describe very many


class Listing:
    """The nodes and edges that a file has named so far."""

    def __init__(self, source: Source, options: Reading) -> None:
        self.source, self.options, self.notes = source, options, list[str]()
        self.index_of: dict[str, int] = {}
        self.line = 0  # the one being read, which an error names
        self._rows: list[tuple[int, int, bool]] = []
        self._weights: list[float] = []
        self._with_weight = 0

    def text(self) -> str:
        text = bytearray()
        for block in utf8_blocks(self.source, self.options, self.notes):
            require_memory(_GROWTH * (len(text) + len(block)), f"Reading {self.source.name}")
            text += block
        return text.decode(errors="replace")

    def lines(self) -> Iterator[str]:
        """The lines that are not empty."""
        for number, line in enumerate(self.text().split("\n"), 1):
            if line.strip():
                self.line = number
                yield line

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.source.name}{f', line {self.line}' * bool(self.line)}: {problem}.")

    def node(self, name: str, may_be_empty: bool = False) -> int:
        if not (name or may_be_empty or name in self.index_of):
            raise self.error("a node is missing: fill it in or remove the row")
        return self.index_of.setdefault(name, len(self.index_of))

    def edge(self, source: str, target: str, directed: bool, weight: Any = None) -> None:
        self._rows.append((self.node(source), self.node(target), directed))
        self._with_weight += weight not in (None, "")
        if self.options.weighted:
            self._weights.append(1.0 if weight in (None, "") else self._number(weight))
        if len(self._rows) % _CHECK_EVERY == 0:
            require_memory(len(self._rows) * 100, f"Reading {self.source.name}")

    def _number(self, weight: Any) -> float:
        try:
            if np.isfinite(number := float(weight)):
                return number
        except (TypeError, ValueError, OverflowError):
            pass
        raise self.error(f"the weight {str(weight)[:40]!r} is not a finite number: correct it")

    def finish(
        self, directed: bool, attributes: Mapping[str, Mapping[str, str]] | None = None, prefer: str = ""
    ) -> Edges:
        """`directed` counts only if there is no edge to say. `attributes` gives values by node, for `--label`.

        Without that option, the attribute `prefer` names the nodes, if it tells them all apart.
        """
        label, attributes = self.options.label, attributes or {}
        if label is None and (preferred := set(attributes.get(prefer, {}).values()) - {""}):
            label = prefer if len(preferred) == len(self.index_of) else None
            self.notes += [f"Some nodes' {prefer}s are missing or repeated, so ids name the nodes."] * (label is None)
        names = named_by(list(self.index_of), attributes, label, self.source.name, self.notes)
        labels, node_of = object_labels(as_labels(names))
        rows = np.array(self._rows, np.int64).reshape(-1, 3)
        edges = Edges(labels, node_of[rows[:, :2]], np.array(self._weights), notes=self.notes)
        edges.directed, edges.has_weights = bool(rows[:, 2].any()) if len(rows) else directed, self._with_weight > 0
        if self.options.weighted and self._with_weight < len(rows):
            if not self._with_weight:
                raise no_weights(self.source.name, "name the attribute weight")
            self.notes.append(f"Edges without a weight weigh 1: {len(rows) - self._with_weight:,} such.")
        return with_both_ways(edges, rows[:, 2] == 0) if edges.directed else edges
