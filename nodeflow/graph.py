"""A graph with the user's labels."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import xxhash

from nodeflow import build, interop
from nodeflow.edges import Edges, direction
from nodeflow.labels import Labels
from nodeflow.renumber import renumber
from nodeflow_runtime.csr import NODE, Adjacency, Csr, inverse
from nodeflow_runtime.errors import InputError, check_choice

if TYPE_CHECKING:
    from nodeflow.files import PathLike


@dataclass(frozen=True)
class Origin:
    """Where a graph came from, and what reading it decided."""

    name: str = "graph"
    notes: tuple[str, ...] = ()
    duplicates: int = 0
    mirrored: int = 0
    self_loops: int = 0


@dataclass(frozen=True)
class Arrangement:
    """How the nodes lie in memory."""

    node_at: np.ndarray = field(repr=False)
    order: str = "none"
    settings: str = ""  # all else that determined it
    sorted_rows: bool = True


class Graph:
    """An immutable graph. Get one from `nodeflow.read` or from a `from_` method."""

    def __init__(
        self,
        _labels: Labels,
        _out: Csr,
        _directed: bool,
        _origin: Origin,
        _arrangement: Arrangement | None = None,
        _into: Csr | None = None,
    ) -> None:
        self._labels, self._out, self._directed, self._origin = _labels, _out, _directed, _origin
        self._arrangement = _arrangement or Arrangement(np.arange(len(_labels), dtype=NODE))
        if _into is not None:
            self._into = _into

    @classmethod
    def from_edges(
        cls,
        edges: Any,
        weights: Any = None,
        *,
        directed: bool = True,
        nodes: Iterable[Any] | None = None,
        duplicates: str = "sum",
    ) -> "Graph":
        """From (source, target) pairs: a list, or an array of shape (edges, 2). `nodes` adds isolated ones."""
        return cls._build(interop.from_pairs(edges, weights, nodes), directed, duplicates)

    @classmethod
    def from_scipy(
        cls, matrix: Any, *, directed: bool = True, weighted: bool = False, duplicates: str = "sum"
    ) -> "Graph":
        """From a square sparse array, whose stored entry (i, j) is an edge from i to j."""
        return cls._build(interop.from_scipy(matrix, weighted), directed, duplicates)

    @classmethod
    def from_pandas(
        cls,
        table: Any,
        source: Any = None,
        target: Any = None,
        weight: Any = None,
        *,
        directed: bool = True,
        nodes: Iterable[Any] | None = None,
        duplicates: str = "sum",
    ) -> "Graph":
        """From a pandas, Polars or Arrow table. Columns are found by their names, or else are the first two."""
        return cls._build(interop.from_table(table, source, target, weight, nodes), directed, duplicates)

    from_polars = from_arrow = from_pandas

    @classmethod
    def from_networkx(cls, graph: Any, weight: str | None = None, *, duplicates: str = "sum") -> "Graph":
        """Any hashable may be a node. An edge without the attribute `weight` weighs 1, as in NetworkX."""
        return cls._build(interop.from_networkx(graph, weight), None, duplicates)

    @classmethod
    def from_igraph(cls, graph: Any, weight: str | None = None, *, duplicates: str = "sum") -> "Graph":
        """Nodes are labelled by the attribute `name`, or else by their index."""
        return cls._build(interop.from_igraph(graph, weight), None, duplicates)

    @classmethod
    def _build(cls, edges: Edges, directed: bool | None, duplicates: str, name: str = "graph") -> "Graph":
        check_choice("duplicates", duplicates, build.MERGES)
        notes, ends, weights = list(edges.notes), edges.ends, edges.weights
        is_directed = direction(directed, edges.directed)
        if directed is None and edges.directed is None and len(ends):
            notes.append("Edges are taken as directed (--undirected changes that).")
        if edges.has_weights and not len(weights) and len(ends):
            notes.append("The values on the edges are not used as weights (--weighted uses them).")
        # An undirected input read as directed has each edge both ways.
        mirror = not is_directed or edges.directed is False
        rows, merged = build.build_rows(len(edges.labels), len(ends), ends.__getitem__, weights, mirror, duplicates)
        if merged.example and duplicates == "error":
            source, target = edges.labels.take(np.array(merged.example)).tolist()
            raise InputError(
                f"{name} repeats {merged.duplicates:,} edges, such as {source!r} to {target!r}: "
                "remove them, or choose --duplicates sum, min or max."
            )
        if merged.duplicates:
            how = f", with the {duplicates} of their weights" if len(weights) else ""
            notes.append(f"Repeated edges became one{how}: {merged.duplicates:,} merged (see --duplicates).")
        if merged.mirrored:
            notes.append(f"An edge listed in both directions counts once: {merged.mirrored:,} such.")
        if merged.self_loops:
            notes.append(f"Loops are kept: {merged.self_loops:,}.")
        return cls(edges.labels, rows, is_directed, Origin(name, tuple(notes), *merged[:3]))

    @property
    def nodes(self) -> int:
        return len(self._labels)

    @property
    def edges(self) -> int:
        """An undirected edge counts once."""
        arcs = len(self._out.targets)
        return arcs if self.directed else (arcs + self._origin.self_loops) // 2

    @property
    def directed(self) -> bool:
        return self._directed

    @property
    def weighted(self) -> bool:
        return len(self._out.weights) > 0

    @property
    def labels(self) -> np.ndarray:
        """The nodes, in the order of every result: integers rising, other names by first appearance."""
        return self._labels.take().copy()

    @property
    def notes(self) -> tuple[str, ...]:
        """Each decision that was taken in reading the graph."""
        return self._origin.notes

    def info(self) -> dict[str, Any]:
        """What `nodeflow info --json` prints."""
        degrees = np.diff(self._out.offsets)
        if self.directed:
            degrees += np.diff(self._into.offsets)
        degrees.sort()
        total = max(int(degrees.sum()), 1)
        return {
            "schema": 1,
            "name": self._origin.name,
            "nodes": self.nodes,
            "edges": self.edges,
            "directed": self.directed,
            "weighted": self.weighted,
            "self_loops": self._origin.self_loops,
            "duplicates": self._origin.duplicates,
            "mirrored": self._origin.mirrored,
            "isolated": int((degrees == 0).sum()),
            "labels": self._labels.kind,
            "order": self._arrangement.order,
            "degree": {
                "mean": float(degrees.mean()) if self.nodes else 0.0,
                "max": int(degrees.max(initial=0)),
                "skew": int(degrees.max(initial=0)) * self.nodes / total,
                "top_percent_share": int(degrees[self.nodes * 99 // 100 :].sum()) / total,
            },
            "notes": list(self.notes),
        }

    def to_scipy(self) -> Any:
        """The adjacency matrix, with rows and columns in the order of `labels`."""
        from scipy.sparse import csr_array

        offsets, targets, weights = self._in_input_order()._out
        values = weights if len(weights) else np.ones(len(targets))
        return csr_array((values, targets.view(np.int32), offsets), (self.nodes, self.nodes), copy=True)

    def save(self, path: "PathLike") -> None:
        """Write an `.nfg` file, which `nodeflow.read` maps into memory without parsing."""
        from nodeflow.formats import nfg

        nfg.save(self, path)

    def __repr__(self) -> str:
        kind = ("directed" if self.directed else "undirected") + (", weighted" if self.weighted else "")
        head = f"<Graph {self._origin.name}: {self.nodes:,} nodes, {self.edges:,} edges, {kind}>"
        return "\n  ".join((head, *self.notes))

    @cached_property
    def _into(self) -> Csr:
        return build.transpose(self._out) if self.directed else self._out

    @cached_property
    def _key(self) -> str:
        """Names the content, for the cache. A graph that was read is named after its file instead."""
        digest = xxhash.xxh3_128(bytes([self.directed]))
        for array in self._in_input_order()._out:
            digest.update(array.data)
        return digest.hexdigest()

    @property
    def _adjacency(self) -> Adjacency:
        return Adjacency(self._out, self._into, self._arrangement.node_at, self.directed, self._origin.self_loops)

    def _arranged(self, arrangement: Arrangement) -> "Graph":
        """The same graph, with its nodes at other positions and its rows sorted."""
        moves = inverse(self._arrangement.node_at)[arrangement.node_at]
        into = renumber(self._into, moves) if self.directed else None
        arrangement = replace(arrangement, sorted_rows=True)
        graph = Graph(self._labels, renumber(self._out, moves), self.directed, self._origin, arrangement, into)
        if "_key" in vars(self):
            graph._key = self._key
        return graph

    def _relabelled(self, labels: Labels, origin: Origin) -> "Graph":
        graph = copy.copy(self)
        graph._labels, graph._origin = labels, origin
        return graph

    def _in_input_order(self) -> "Graph":
        if self._arrangement.order == "none":
            return self
        return self._arranged(Arrangement(np.arange(self.nodes, dtype=NODE)))
