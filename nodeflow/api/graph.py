"""A graph with the user's labels."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from nodeflow.formats import interop, nfg
from nodeflow.formats.files import PathLike
from nodeflow.formats.reading import Reading
from nodeflow.graph.edges import Edges
from nodeflow.graph.record import GraphRecord, graph_from
from nodeflow.job import load
from nodeflow.job.context import Job
from nodeflow.job.engine import DEFAULT_ENGINE
from nodeflow.ordering.shaping import Shaping
from nodeflow_runtime.language.parameters import check_values


class Graph:
    """An immutable graph. Get one from `nodeflow.read` or from a `from_` method."""

    def __init__(self, _record: GraphRecord) -> None:
        self._record = _record

    def __record__(self) -> GraphRecord:
        return self._record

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
    def _build(cls, edges: Edges, directed: bool | None, duplicates: str) -> "Graph":
        return cls(graph_from(edges, directed, duplicates))

    @property
    def nodes(self) -> int:
        return self._record.nodes

    @property
    def edges(self) -> int:
        """An undirected edge counts once."""
        return self._record.edges

    @property
    def directed(self) -> bool:
        return self._record.directed

    @property
    def weighted(self) -> bool:
        return self._record.weighted

    @property
    def labels(self) -> np.ndarray:
        """The nodes, in the order of every result: integers rising, other names by first appearance."""
        return self._record.labels.take().copy()

    @property
    def notes(self) -> tuple[str, ...]:
        """Each decision that was taken in reading the graph."""
        return self._record.origin.notes

    def info(self) -> dict[str, Any]:
        """What `nodeflow info --json` prints."""
        return self._record.info()

    def to_scipy(self) -> Any:
        """The adjacency matrix, with rows and columns in the order of `labels`."""
        from scipy.sparse import csr_array

        offsets, targets, weights = self._record.in_input_order().out
        values = weights if len(weights) else np.ones(len(targets))
        return csr_array((values, targets.view(np.int32), offsets), (self.nodes, self.nodes), copy=True)

    def save(self, path: PathLike) -> None:
        """Write an `.nfg` file, which `nodeflow.read` maps into memory without parsing."""
        nfg.save(self._record, path)

    def __repr__(self) -> str:
        kind = ("directed" if self.directed else "undirected") + (", weighted" if self.weighted else "")
        head = f"<Graph {self._record.origin.name}: {self.nodes:,} nodes, {self.edges:,} edges, {kind}>"
        return "\n  ".join((head, *self.notes))


def read(source: PathLike, *, cache: bool = True, **options: Any) -> Graph:
    """Read a file in any supported format, `-` for standard input, or a built-in graph by name.

    The options are those of the command line: directed, weighted, format, columns, header, delimiter,
    decimal, encoding, nodes and duplicates. `graph.notes` says what was decided where they are silent.
    """
    reading = Reading(**check_values("read", Reading.parameters(), options))
    return Graph(load.read(Job(DEFAULT_ENGINE, Shaping(cache=bool(cache))), source, reading))
