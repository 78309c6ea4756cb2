"""What an app is given: the loops, and the tools that are built from them."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np

from nodeflow_runtime.csr import NO_WEIGHTS, NODE, Adjacency, Csr
from nodeflow_runtime.errors import InputError, check_choice
from nodeflow_runtime.language.best import Best
from nodeflow_runtime.language.edge_values import edge_columns
from nodeflow_runtime.language.groups import list_members, number_groups
from nodeflow_runtime.language.keeper import Keeper
from nodeflow_runtime.language.loops import Loops, checked_kernel
from nodeflow_runtime.language.planner import Cost
from nodeflow_runtime.language.relax_plan import relax
from nodeflow_runtime.language.results import PathStream, RowStream, check_table, checked_tables
from nodeflow_runtime.language.search.plan import search
from nodeflow_runtime.language.tally import Counts, Tally, slots_for
from nodeflow_runtime.language.undirected import merge_rows
from nodeflow_runtime.native.frames import SUM
from nodeflow_runtime.native.jit import Kernel
from nodeflow_runtime.thresholds import KEPT_NODES

_NO_NODES, _ALL = np.empty(0, NODE), np.empty(0, bool)


class Run(Loops):
    """One run of an app. Nodes are numbered 0 to `nodes` - 1, in the order chosen for speed.

    Attributes:
        graph (Adjacency): The edges, to be passed to kernels.
        nodes (int): How many nodes there are.
        workers (int): How many workers share each loop.
        seed (int): For `nf.random`.
        details (dict): Whatever the app puts here appears in the report.
        warnings (list[str]): Whatever the app adds here, the user is told.

    Examples:
        >>> @nf.app
        ... def only(run, node: nf.Node):
        ...     marks = run.array()
        ...     marks[node] = 1
        ...     return marks
        >>> only("karate", node=7, order="degree").top(1)
        [(7, 1.0)]
    """

    def search(
        self,
        reach: Kernel,
        *args: Any,
        start: Any,
        along: Literal["out", "in", "both"] = "out",
        within: np.ndarray | None = None,
        limit: int | None = None,
    ) -> tuple[int, int]:
        """Search breadth-first, and call `reach(v, parent, step, *args)` once for each node v that is reached.

        A node of `start` is its own parent, at step 0. The search follows edges `along` that direction, enters
        only nodes that are true in `within`, and ends after `limit` steps. Returns how many nodes it reached, and
        the step of the last.
        """
        check_choice("along", along, ("out", "in", "both"))
        g, start = self._both_ways("search"), self._checked(start, "start")
        if within is not None and (within.dtype != bool or within.shape != (self.nodes,)):
            raise InputError("within must hold one bool for each node: make it with run.array(bool).")
        if not len(start):
            return 0, 0
        forward, backward = (g.into, g.out) if along == "in" else (g.out, g.into)
        sides = forward, backward, along == "both" and g.directed
        limit = self.nodes if limit is None else int(min(limit, self.nodes))
        keeper = self._keeper(checked_kernel(reach), is_usual=within is None and len(start) <= self.nodes)
        return search(self, keeper, reach, args, start, sides, _ALL if within is None else within, limit)

    def relax(
        self,
        offer: Kernel,
        *args: Any,
        values: np.ndarray,
        start: Any,
        along: Literal["out", "in"] = "out",
        limit: float = math.inf,
    ) -> int:
        """Lower `values` along edges until none falls, the lowest first. Returns how many steps that took.

        For an edge from u to v, `offer(v, u, values[u], weight, *args)` returns a value for v, which must be at
        least `values[u]`. v takes it if it is lower than its own, and then makes offers in turn. The nodes of
        `start` make the first offers, and all others must start at infinity. Values above `limit` may not be final.
        """
        check_choice("along", along, ("out", "in"))
        rows = self.graph.out if along == "out" else self._both_ways("relax").into
        start = self._checked(start, "start")
        if values.dtype != np.float64 or values.shape != (self.nodes,):
            raise InputError("values must hold one float for each node: make it with run.array(fill=np.inf).")
        if not len(start) or not len(rows.targets):
            return 0
        return relax(self, self._keeper(checked_kernel(offer)), offer, args, rows, values, start, float(limit))

    def tally(self, most_keys: int, alone: bool = False, counting: bool = False) -> Any:
        """For each worker, a `Tally`, which adds up weights by key; or just one, for a kernel that runs `alone`.

        With `counting`, keys must lie below `most_keys`, and weights be whole numbers whose totals stay below 2^30.
        That is quicker for up to about half a million keys.
        """
        slots, used = slots_for(most_keys), (NODE, None, int(most_keys) + 2)
        parts: Any = (NODE, 0, slots), (float, 0, slots), used, (np.int64, None, 1)
        if counting:
            parts = (np.int32, 0, int(most_keys)), used
        return (Counts if counting else Tally)(
            *(self.array(kind, fill, size) if alone else self.scratch(kind, size, fill) for kind, fill, size in parts)
        )

    def best(self, k: int) -> Best:
        """For each worker, a list of the k best nodes that it is offered."""
        return Best(self.scratch(NODE, k), self.scratch(float, k), self.scratch(np.int64, 1), self.graph.node_at)

    def csr(
        self, kernel: Kernel, *args: Any, rows: int | None = None, weighted: bool = False, cost: Cost = None
    ) -> Csr:
        """A new graph, from two passes of `kernel(v, new, counting, *args)` over its rows, by default the nodes.

        While `counting`, the kernel puts the length of row v in `new.offsets[v + 1]`. Then it fills the row.
        """
        over = range(self.nodes if rows is None else rows)
        offsets = self.array(np.int64, shape=len(over) + 1)
        self._loop(SUM, kernel, (Csr(offsets, _NO_NODES, NO_WEIGHTS), True, *args), over, cost, unwalked=1)
        size = int(np.cumsum(offsets, out=offsets)[-1])
        new = Csr(offsets, self.array(NODE, None, size), self.array(float, None, size) if weighted else NO_WEIGHTS)
        self._loop(SUM, kernel, (new, False, *args), over, cost, unwalked=1)
        return new

    def undirected(self, weights: Literal["none", "keep", "arcs"] = "none") -> Csr:
        """The graph without direction. With "keep", the weights of an edge both ways add up unless they are equal.

        With "arcs", such an edge weighs 2.
        """
        check_choice("weights", weights, ("none", "keep", "arcs"))
        g = self._both_ways("undirected")
        keep = weights == "keep" and len(g.out.weights) > 0
        if not g.directed:
            return g.out if keep else g.out._replace(weights=NO_WEIGHTS)
        return self.csr(merge_rows, g, weights == "arcs", weighted=keep or weights == "arcs")

    def groups(self, labels: np.ndarray, by_input: bool = False) -> tuple[np.ndarray, int]:
        """Number the different labels from 0, as they are first met. Returns each item's number, and how many.

        Labels lie below `len(labels)`. `by_input` meets the nodes in input order, which no ordering changes.
        """
        return number_groups(self, labels, self.graph.node_at if by_input and self.graph.renumbered else _NO_NODES)

    def members(self, group_of: np.ndarray, groups: int) -> Csr:
        """The graph whose row g lists the members of group g, rising."""
        return list_members(self, group_of, groups)

    def paths(self, batches: Iterable[np.ndarray], shape: tuple[int, int, int]) -> RowStream:
        """A result of walks: an array of nodes of the `shape` (sources, walks, 1 + steps), a few sources at a time.

        A walk begins with its source, and has -1 after its end. A batch may be written over once the next is asked for.
        """
        return PathStream(batches, shape, self.nodes)

    def table(self, columns: Mapping[str, Any]) -> RowStream:
        """A result whose rows are not the nodes: arrays of one length, by name. Mark nodes with `as_nodes`."""
        return RowStream(iter([dict(columns)]), check_table(columns))

    def tables(self, batches: Iterable[Mapping[str, Any]], max_bytes: int) -> RowStream:
        """As `table`, but streamed: one or more batches with the same columns, each made when it is asked for.

        `max_bytes` is their size in all. A result that is to be kept, and would not fit, is refused before the first.
        """
        return RowStream(checked_tables(batches), int(max_bytes))

    def edge_table(self, columns: Mapping[str, Any]) -> RowStream:
        """A result with a row for each edge, from arrays beside `graph.out.targets`, by name.

        The columns source and target are added, and the rows are sorted by them in input order. An undirected
        edge is in the rows of both its ends, and must have the same value in both.
        """
        return self.table(edge_columns(self.graph, columns))

    def _both_ways(self, method: str) -> Adjacency:
        if self.graph.directed and self.graph.into is self.graph.out:
            raise InputError(f"run.{method} reads the in-edges: drop in_edges=False from the app.")
        return self.graph

    def _keeper(self, kernel: Kernel, is_usual: bool = True) -> Keeper:
        # Scratch that is made while some workers sit out would be too small for the next job.
        keeps = is_usual and self.nodes <= KEPT_NODES and self._team.is_fully_staffed()
        return Keeper(self._team, self._schedule, keeps, keeps and kernel.is_built_in)
