"""A graph with the user's labels."""

import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from nodeflow.api.front import record_of
from nodeflow.api.result import Result, node_table
from nodeflow.formats import interop
from nodeflow.formats.files import PathLike
from nodeflow.formats.reading import Reading
from nodeflow.graph import operations
from nodeflow.graph.edges import Edges, object_labels
from nodeflow.graph.record import GraphRecord, graph_from
from nodeflow.graph.table import edge_table
from nodeflow.job import load, select
from nodeflow.job.bind import grouping
from nodeflow.job.context import Job
from nodeflow.job.engine import DEFAULT_ENGINE
from nodeflow.job.save import save_graph
from nodeflow.ordering.shaping import Shaping
from nodeflow_runtime.errors import RunError, check_choice
from nodeflow_runtime.language.parameters import check_values

_WORKERS_AHEAD = 1 << 20  # edges from which nearly every app needs the workers, so they start in the background


class Graph:
    """An immutable graph. Get one from `nodeflow.read` or from a `from_` method."""

    __networkx_backend__ = "nodeflow"  # so NetworkX's functions take it as it is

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
        duplicates: str | None = None,
    ) -> "Graph":
        """From (source, target) pairs: a list, or an array of shape (edges, 2). `nodes` adds isolated ones."""
        return cls._build(interop.from_pairs(edges, weights, nodes), directed, duplicates)

    @classmethod
    def from_scipy(
        cls, matrix: Any, *, directed: bool = True, weighted: bool = False, duplicates: str | None = None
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
        duplicates: str | None = None,
    ) -> "Graph":
        """From a pandas, Polars or Arrow table. Columns are found by their names, or else are the first two."""
        return cls._build(interop.from_table(table, source, target, weight, nodes), directed, duplicates)

    from_polars = from_arrow = from_pandas

    @classmethod
    def from_networkx(cls, graph: Any, weight: str | None = None, *, duplicates: str | None = None) -> "Graph":
        """Any hashable may be a node. An edge without the attribute `weight` weighs 1, with a warning."""
        return cls._build(interop.from_networkx(graph, weight), None, duplicates)

    @classmethod
    def from_igraph(cls, graph: Any, weight: str | None = None, *, duplicates: str | None = None) -> "Graph":
        """Nodes are labelled by the attribute `name`, or else by their index."""
        return cls._build(interop.from_igraph(graph, weight), None, duplicates)

    @classmethod
    def _build(cls, edges: Edges, directed: bool | None, duplicates: str | None) -> "Graph":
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

    def is_directed(self) -> bool:
        """`directed`, as NetworkX asks for it."""
        return self.directed

    def is_multigraph(self) -> bool:
        """False, since repeated edges are merged. NetworkX asks for this."""
        return False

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
        return interop.to_scipy(self._plain)

    def to_arrow(self) -> Any:
        """The edges, with the columns source, target and any weight. An undirected edge has one row."""
        return edge_table(self._plain).to_arrow()

    def to_pandas(self) -> Any:
        """The edges, as `to_arrow` has them."""
        return Result(edge_table(self._plain)).to_pandas()

    def to_networkx(self, *results: Result, **attributes: Any) -> Any:
        """A `Graph` or `DiGraph`. Results become attributes of its nodes, named as `nf.join` names them."""
        return interop.to_networkx(self._plain, node_table(self._record.labels, results, attributes))

    def to_igraph(self, *results: Result, **attributes: Any) -> Any:
        """As `to_networkx`. The labels are the attribute `name`."""
        return interop.to_igraph(self._plain, node_table(self._record.labels, results, attributes))

    def save(
        self, path: PathLike, *results: Result, format: str | None = None, raw_labels: bool = False, **attributes: Any
    ) -> None:
        """Write .graphml, .gexf, .gml, .net, .mtx, .csv, .tsv or .parquet; with any other ending, `.nfg`.

        `format` overrules the ending, and also offers "sif", "gdf", "dot", "json" and "npz".
        Results become attributes of the nodes, named as `nf.join` names them. What the format has no room for goes
        to PATH.nodes.csv, with a warning. In CSV, labels that look like formulas are escaped, unless `raw_labels`.
        """
        nodes = node_table(self._record.labels, results, attributes)
        save_graph(self._record, nodes, path, raw_labels, warnings.warn, format)

    def neighbors(self, node: Any, mode: str = "out") -> list[Any]:
        """The labels at the other end of a node's edges: those going "out", coming "in", or "all"."""
        check_choice("mode", mode, ("out", "in", "all"))
        graph = self._plain
        [v] = graph.labels.indices([node], "neighbors")
        sides = [graph.out] if mode == "out" else [graph.into, graph.out][: 1 + (mode == "all")]
        found = np.concatenate([rows.targets[rows.offsets[v] : rows.offsets[v + 1]] for rows in sides])
        return graph.labels.take(np.unique(found)).tolist()

    def subgraph(self, nodes: Any) -> "Graph":
        """These nodes and the edges among them. `nodes` are labels, or a mask of bools beside `labels`."""
        return self._derived(operations.subgraph, select.named(self._record, nodes))

    def largest_component(self, strong: bool = False) -> "Graph":
        """Direction is ignored unless `strong`. Of equal ones, it is the first in input order."""
        return self.subgraph(select.largest_component(self._record, strong))

    def ego(self, node: Any, radius: int = 1, undirected: bool = False) -> "Graph":
        """A node and all within `radius` edges of it: along their direction, unless `undirected`."""
        self._record.labels.indices([node], "ego")
        searched = record_of(self.to_undirected() if undirected else self)
        return self.subgraph(select.values_of("bfs", searched, source=[node], cutoff=radius) < np.inf)

    def k_core(self, k: int | None = None) -> "Graph":
        """The nodes whose `nf.core_number` is at least k; by default, the highest there is."""
        core = select.values_of("core-number", self._record)
        return self.subgraph(core >= (core.max(initial=0) if k is None else k))

    def filter_edges(self, keep: Any) -> "Graph":
        """All nodes, and some edges. `keep` is a mask beside the rows of `to_pandas()`.

        Or it is a function of the arrays source, target and weight (ones, if there are none) that gives that mask:
        `graph.filter_edges(lambda source, target, weight: weight > 2)`.
        """
        if callable(keep):
            edges = edge_table(self._plain)
            weights = edges.column("weight") if self.weighted else np.ones(self.edges)
            keep = keep(edges.column("source"), edges.column("target"), weights)
        return self._derived(operations.with_edges, select.checked_mask(keep, self.edges, "edges"))

    def reverse(self) -> "Graph":
        """With every edge turned round."""
        return self._derived(operations.reverse)

    def to_undirected(self, duplicates: str | None = None) -> "Graph":
        """Edges both ways become one, as `read` with `directed=False` merges them: by "sum", "min" or "max"."""
        return Graph(operations.undirected(self._plain, duplicates)) if self.directed else self

    def unweighted(self) -> "Graph":
        """Without the weights, which the apps would otherwise use."""
        return Graph(operations.unweighted(self._plain)) if self.weighted else self

    def quotient(self, groups: Any) -> "Graph":
        """The graph of communities, or of any groups: a result, a dict by label, or a list of sets of labels.

        Each group is a node. An edge weighs as much as all between two groups, and a loop as all inside one.
        """
        group_of, names = grouping(record_of(groups), "groups", self._record.labels)
        labels, node_of = object_labels(names)
        return Graph(operations.quotient(self._plain, node_of[group_of], labels))

    def _derived(self, operation: Callable[..., GraphRecord], *args: Any) -> "Graph":
        made = operation(self._plain, *args)
        if twin := self._record.for_distances:
            made.for_distances = operation(twin.in_input_order(), *args)
        return Graph(made)

    @cached_property
    def _plain(self) -> GraphRecord:
        return self._record.in_input_order()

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
    job = Job(DEFAULT_ENGINE, Shaping(cache=bool(cache)))
    graph = load.read(job, source, reading)
    if graph.edges >= _WORKERS_AHEAD and DEFAULT_ENGINE.pool is None:
        with suppress(RunError):  # the job that needs them will say why they cannot start
            job.start_workers()
    return Graph(graph)
