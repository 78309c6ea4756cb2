"""What an app is given: the loops, and the tools that are built from them."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from nodeflow_runtime.csr import NO_WEIGHTS, NODE, Csr
from nodeflow_runtime.errors import check_choice
from nodeflow_runtime.language.best import Best
from nodeflow_runtime.language.groups import number_by_first_member, sort_into_groups
from nodeflow_runtime.language.loops import Loops
from nodeflow_runtime.language.results import RowStream, check_table
from nodeflow_runtime.language.tally import Tally, slots_for
from nodeflow_runtime.language.undirected import merge_rows
from nodeflow_runtime.native.jit import Kernel

_NO_NODES = np.empty(0, NODE)


class Run(Loops):
    """One run of an app. Nodes are numbered 0 to `nodes` - 1, in the order chosen for speed."""

    def tally(self, most_keys: int) -> Tally:
        """For each worker, a table that adds up weights by key."""
        keys, sums = self.scratch(np.int32, most_keys + 1), self.scratch(float, most_keys + 1)
        return Tally(keys, sums, self.scratch(np.int32, slots_for(most_keys)), self.scratch(np.int64, 2))

    def best(self, k: int) -> Best:
        """For each worker, a list of the k best nodes that it is offered."""
        return Best(self.scratch(NODE, k), self.scratch(float, k), self.scratch(np.int64, 1), self.graph.node_at)

    def csr(
        self,
        kernel: Kernel,
        *args: Any,
        rows: int | None = None,
        weighted: bool = False,
        cost: np.ndarray | None = None,
    ) -> Csr:
        """A new graph, from two passes of `kernel(v, new, counting, *args)` over its rows, by default the nodes.

        While `counting`, the kernel puts the length of row v in `new.offsets[v + 1]`. Then it fills the row.
        """
        over = range(self.nodes if rows is None else rows)
        offsets = self.array(np.int64, shape=len(over) + 1)
        self.for_each(kernel, Csr(offsets, _NO_NODES, NO_WEIGHTS), True, *args, over=over, cost=cost)
        size = int(np.cumsum(offsets, out=offsets)[-1])
        new = Csr(offsets, self.array(NODE, shape=size), self.array(shape=size) if weighted else NO_WEIGHTS)
        self.for_each(kernel, new, False, *args, over=over, cost=cost)
        return new

    def undirected(self, weights: Literal["none", "keep", "arcs"] = "none") -> Csr:
        """The graph as `--undirected` would have read it. With "arcs", an edge weighs 2 if it went both ways."""
        check_choice("weights", weights, ("none", "keep", "arcs"))
        g = self.graph
        keep = weights == "keep" and len(g.out.weights) > 0
        if not g.directed:
            return g.out if keep else g.out._replace(weights=NO_WEIGHTS)
        return self.csr(merge_rows, g, weights == "arcs", weighted=keep or weights == "arcs")

    def groups(self, labels: np.ndarray, visit: np.ndarray = _NO_NODES) -> tuple[np.ndarray, int]:
        """Number the different labels from 0, as they are first met. Returns each item's number, and how many.

        Labels lie below `len(labels)`. With `run.input_order` to `visit`, no ordering changes the numbers.
        """
        number, numbered = self.array(np.int32, shape=len(labels)), self.array(np.int32, shape=len(labels))
        return numbered, self.once(number_by_first_member, labels, visit, number, numbered)

    def members(self, group_of: np.ndarray, groups: int) -> Csr:
        """The graph whose row g lists the members of group g, rising."""
        members = Csr(self.array(np.int64, shape=groups + 1), self.array(NODE, shape=len(group_of)), NO_WEIGHTS)
        self.once(sort_into_groups, group_of, members)
        return members

    def table(self, columns: Mapping[str, Any]) -> RowStream:
        """A result whose rows are not the nodes: arrays of one length, by name. Mark nodes with `as_nodes`."""
        return RowStream(iter([dict(columns)]), check_table(columns))
