"""What the readers share that go through a file one statement at a time, in Python."""

import math
import re
from array import array
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from nodeflow.attributes.naming import listed
from nodeflow.formats import columns
from nodeflow.formats.collecting import Collected
from nodeflow.formats.naming import as_labels
from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.formats.text.decoding import Decoder
from nodeflow.formats.text.values import shown
from nodeflow.graph.edges import Edges, Recipe, no_weights, object_labels
from nodeflow_runtime.csr import inverse
from nodeflow_runtime.errors import Flag, InputError, Message, message_of
from nodeflow_runtime.machine.limits import require_memory

_GROWTH = 20  # bytes of Python's objects for each byte of text
_CHECK_EVERY = 1 << 20  # edges between checks of memory, since a short DOT text can describe very many
_BYTES_PER_EDGE = 100  # until the graph is built
_NOTHING: Mapping[str, Any] = {}

Attributes = Mapping[str, Mapping[str, str]]  # by the attribute's name, and then by the node's id


def utf8_blocks(source: Source, options: Reading, notes: list[str]) -> Iterator[bytes]:
    """The text in UTF-8, with line feeds at the ends of its lines."""
    declared = re.match(rb"<\?xml[^>]*encoding=['\"]([\w-]+)", source.head)
    encoding = options.encoding or (declared[1].decode() if declared else None)
    for i, block in enumerate(Decoder(source, encoding, notes).blocks()):
        if i == 0:  # the encoding that an XML declaration names is no longer the text's
            block = re.sub(rb"^\s*<\?xml[^>]*>", b"", block)
        yield block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def whole_text(source: Source, options: Reading, notes: list[str], growth: int = _GROWTH) -> str:
    text = bytearray()
    for block in utf8_blocks(source, options, notes):
        require_memory(growth * (len(text) + len(block)), f"Reading {source.name}")
        text += block
    return text.decode(errors="replace")


def as_weight(value: Any, decimal: str | None) -> float:
    """Raises a ValueError whose message is meant for the user."""
    text = str(value)
    has_comma = isinstance(value, str) and text.count(",") == 1 and "." not in text
    try:
        number = float(text.replace(",", ".") if has_comma and decimal == "comma" else value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number) or "_" in text:  # Python alone reads 1_0 as 10
        remedy = (
            Message("correct it, or give ", Flag("decimal", "comma"), " if the comma marks decimals")
            if has_comma
            else "correct it"
        )
        raise ValueError(Message(f"the weight {shown(text)} is not a finite number: ", remedy))
    return number


def with_both_ways(edges: Edges, undirected: np.ndarray) -> Edges:
    """A directed graph in which the rows marked `undirected` also go back."""
    if undirected.any():
        back = undirected & (edges.ends[:, 0] != edges.ends[:, 1])
        edges.ends = np.concatenate((edges.ends, edges.ends[back, ::-1]))
        edges.weights = np.concatenate((edges.weights, edges.weights[back])) if len(edges.weights) else edges.weights
        if edges.edge_columns is not None:
            edges.edge_columns = edges.edge_columns.take(np.concatenate((np.arange(len(back)), np.flatnonzero(back))))
        edges.notes.append(f"The graph is directed, so its {undirected.sum():,} undirected edges go both ways.")
    return edges


def use_weights(edges: Edges, weights: np.ndarray, where: str, remedy: str = "") -> None:
    """`weights` has NaN for each edge that the file gives none."""
    missing = np.isnan(weights)
    if missing.any():
        if missing.all():
            raise no_weights(where, remedy)
        edges.notes.append(f"Edges without a weight weigh 1: {missing.sum():,} such.")
    edges.weights = np.where(missing, 1.0, weights)


class Listing:
    """The nodes and edges that a file has named so far."""

    def __init__(self, source: Source, options: Reading) -> None:
        self.source = source
        self.options = options
        self.notes: list[str] = []
        self.index_of: dict[str, int] = {}
        self.of_nodes = Collected(options)
        self.of_edges = Collected(options)
        self.unread: set[str] = set()  # the parts of nodes and edges that are not read even as attributes
        self.line = 0  # the one being read, which an error names
        self._rows = array("q")  # three numbers for each edge: its source, its target, and whether it is directed
        self._weight_name: str | None = None  # of the edges' attributes so far, the most likely to be the weight
        self._weights: dict[int, float] = {}  # its values, by edge
        self._bad_weight: InputError | None = None  # raised only at the end, as a better attribute may yet turn up
        self._attribute_names: set[str] = set()

    def text(self) -> str:
        return whole_text(self.source, self.options, self.notes)

    def lines(self, text: str | None = None) -> Iterator[str]:
        """The lines that are not empty, of the file or of its `text`."""
        for number, line in enumerate((self.text() if text is None else text).split("\n"), 1):
            if line.strip():
                self.line = number
                yield line

    def error(self, problem: str) -> InputError:
        return InputError(Message(self.source.name, f", line {self.line}: " if self.line else ": ", problem, "."))

    def node(self, name: str, may_be_empty: bool = False) -> int:
        if not (name or may_be_empty or name in self.index_of):
            raise self.error("a node is missing: fill it in or remove the row")
        return self.index_of.setdefault(name, len(self.index_of))

    def edge(
        self,
        source: str,
        target: str,
        directed: bool,
        attributes: Mapping[str, Any] = _NOTHING,
        kept: Mapping[str, Any] | None = None,
    ) -> None:
        """One attribute gives the weights of the whole file, so that no edge's cost passes for its weight.

        `kept` are the edge's attributes, if they differ from those among which the weight is looked for.
        """
        edge = len(self._rows) // 3
        self._rows.extend((self.node(source), self.node(target), directed))
        if kept or attributes:
            self.of_edges.add(edge, attributes if kept is None else kept)
        for name, value in attributes.items():
            if value is None or value == "":
                continue
            if name not in self._attribute_names:
                self._consider(name)
            if name == self._weight_name and self.options.weighted:
                try:
                    self._weights[edge] = as_weight(value, self.options.decimal)
                except ValueError as error:
                    self._bad_weight = self._bad_weight or self.error(message_of(error))
        if (edge + 1) % _CHECK_EVERY == 0:
            require_memory(edge * _BYTES_PER_EDGE, f"Reading {self.source.name}")

    def _consider(self, name: str) -> None:
        self._attribute_names.add(name)
        if name == columns.best_weight([self._weight_name or "", name]):
            self._weight_name = name
            self._weights = {}
            self._bad_weight = None

    def compare_with(self, declared: Sequence[str]) -> None:
        """For a format that must declare each node once: note where the file does not."""
        distinct = set(declared)
        if repeats := len(declared) - len(distinct):
            self.notes.append(f"Nodes that are declared again under the same id are one node: {repeats:,} such.")
        if declared and (unknown := [node for node in self.index_of if node not in distinct]):
            self.notes.append(
                f"The edges name nodes that are not declared: {len(unknown):,} added, such as {shown(unknown[0])}."
            )

    def finish(self, directed: bool, attributes: Attributes = _NOTHING, prefer: Sequence[str] = ()) -> Edges:
        """`directed` counts only if there is no edge to say. `attributes` are those that could name the nodes.

        The nodes are named by `--label`, or by the first attribute in `prefer` that tells them apart, or by their ids.
        """
        names, named_by = self._names(attributes, prefer)
        labels, node_of = object_labels(as_labels(names))
        rows = np.array(self._rows, np.int64).reshape(-1, 3)
        edges = Edges(labels, node_of[rows[:, :2]], notes=self.notes, has_weights=self._weight_name is not None)
        edges.directed = bool(rows[:, 2].any()) if len(rows) else directed
        self.of_nodes.drop(named_by)
        edges.node_columns = self.of_nodes.table(self.index_of, self.notes)
        edges.edge_columns = self.of_edges.table(range(len(rows)), self.notes)
        edges.move_node_columns(inverse(node_of))
        edges.left_out = self.of_nodes.left_out + self.of_edges.left_out
        if self.unread:
            self.notes.append(f"Nested parts of nodes and edges are not read: {listed(sorted(self.unread))}.")
        if self.options.weighted:
            edges.recipe = Recipe(weight=self._weight_name)
            if self._bad_weight:
                raise self._bad_weight
            weights = np.full(len(rows), np.nan)
            weights[list(self._weights)] = list(self._weights.values())
            use_weights(edges, weights, self.source.name, "name the attribute weight")
            if self._weight_name and self._weight_name.lower() != "weight":
                self.notes.append(f"The weights are the edges' attribute {self._weight_name!r}.")
        return with_both_ways(edges, rows[:, 2] == 0) if edges.directed else edges

    def _names(self, attributes: Attributes, prefer: Sequence[str]) -> tuple[list[str], str]:
        """The names, and the attribute that gives them, if any does."""
        ids = list(self.index_of)
        usable = {}
        for attribute, by_id in attributes.items():
            names = [by_id.get(node, "") for node in ids]
            if len(set(names) - {""}) == len(ids):
                usable[attribute] = names
        if (label := self.options.label) is not None:
            if label in usable or (label == "id" and label not in attributes):
                return usable.get(label, ids), label
            if label in attributes:
                raise InputError(
                    f"In {self.source.name}, some nodes lack {label!r} or share it, so it cannot name them."
                )
            offered = ", ".join(["id", *attributes])
            raise InputError(f"The nodes of {self.source.name} have no {label!r}: they have {offered}.")
        for attribute in prefer:
            if attribute in usable:
                return usable[attribute], attribute
            if any(attributes.get(attribute, {}).values()):
                self.notes.append(f"Some nodes' {attribute}s are missing or repeated, so they do not name the nodes.")
        better = next((name for name in usable if name.lower() in ("name", "label") and usable[name] != ids), None)
        if better:
            self.notes.append(
                Message(
                    f"Nodes are named by their ids, such as {ids[0]!r} (",
                    Flag("label", better),
                    f" gives {usable[better][0]!r}).",
                )
            )
        return ids, ""
