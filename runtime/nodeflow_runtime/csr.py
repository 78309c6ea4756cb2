"""The graph as kernels see it. The methods work in Python and in compiled code alike."""

from typing import NamedTuple

import numpy as np

from nodeflow_runtime.native.jit import kernel, with_compiled_methods
from nodeflow_runtime.native.primitives import add_rows, prefetch, read_only, span, span_or_ones, sum_of_last, unsigned
from nodeflow_runtime.thresholds import CACHED_BYTES, MOSTLY_NEAR, NEAR_NODES, PREFETCH_EDGES

NODE = np.uint32  # unsigned, so that indexing with one needs no test for a negative index
MAX_NODES = 2**31 - 1  # kernels keep nodes in int32 arrays, with -1 for "none"
NO_WEIGHTS = np.empty(0)

_SAMPLE = 512  # edges


@with_compiled_methods
class Csr(NamedTuple):
    """Compressed sparse rows: the neighbours of v are targets[offsets[v]:offsets[v + 1]].

    Examples:
        >>> import numpy as np
        >>> rows = nf.Csr(np.array([0, 2, 2, 2]), np.array([1, 2], np.uint32), np.empty(0))
        >>> rows.neighbors(0).tolist()
        [1, 2]
    """

    offsets: np.ndarray  # int64
    targets: np.ndarray  # NODE
    weights: np.ndarray  # float64; empty if unweighted

    def degree(self, v: int) -> int:
        """The length of v's row."""
        return self.offsets[v + 1] - self.offsets[v]

    def neighbors(self, v: int) -> np.ndarray:
        """The row of v, read-only."""
        return read_only(span(self.targets, self.offsets[v], self.offsets[v + 1]))

    def weights_of(self, v: int) -> np.ndarray:
        """The weights beside `neighbors(v)`; ones if there are none."""
        return span_or_ones(self.weights, self.offsets[v], self.offsets[v + 1])

    def strength(self, v: int) -> float:
        """The sum of `weights_of(v)`."""
        if len(self.weights) == 0:
            return float(self.degree(v))
        total = 0.0
        for weight in self.weights_of(v):
            total += weight
        return total

    def find(self, v: int, u: int) -> int:
        """The first place in `targets` at which v's row, which must be sorted, holds u or a higher node."""
        low, high = self.offsets[v], self.offsets[v + 1]
        while low < high:
            middle = (low + high) >> 1
            if self.targets[unsigned(middle)] < u:
                low = middle + 1
            else:
                high = middle
        return low

    def has_edge(self, v: int, u: int) -> bool:
        """Whether v's row, which must be sorted, holds u. It is a binary search."""
        edge = self.find(v, u)
        return edge < self.offsets[v + 1] and self.targets[unsigned(edge)] == u

    def ahead(self, edge: int) -> int:
        """The node that a walk along the edges will meet soon, whose data is worth prefetching."""
        return self.targets[np.uint64(min(edge + PREFETCH_EDGES, len(self.targets) - 1))]

    def gather(self, v: int, values: np.ndarray) -> float:
        """The sum of weight x values[u] over the neighbours u."""
        return _gather(self, v, values, values.nbytes > CACHED_BYTES)

    def add_rows(self, v: int, rows: np.ndarray, total: np.ndarray) -> None:
        """Add weight x rows[u] to `total` for each neighbour u, with vector instructions.

        `total` holds floats, and `rows` the same type or int8.
        """
        add_rows(rows, total, self.targets, self.offsets[v], self.weights_of(v))


@kernel
def _four(rows: Csr, edge: int, values: np.ndarray) -> float:
    """In pairs, so that each addition need not wait for the last."""
    a, b = np.float64(values[rows.targets[unsigned(edge)]]), np.float64(values[rows.targets[unsigned(edge + 1)]])
    c, d = np.float64(values[rows.targets[unsigned(edge + 2)]]), np.float64(values[rows.targets[unsigned(edge + 3)]])
    return (a + b) + (c + d)


@kernel
def _gather(rows: Csr, v: int, values: np.ndarray, prefetching: bool) -> float:
    """Plain scalar loads along the row. Vector gathers are no faster, and tiles cost more to build than they save."""
    edge, end, total = rows.offsets[v], rows.offsets[v + 1], 0.0
    prefetching = prefetching and end + PREFETCH_EDGES + 4 < len(rows.targets)
    if len(rows.weights):
        for at in range(edge, end):
            if prefetching:
                prefetch(values, rows.targets[unsigned(at + PREFETCH_EDGES)])
            total += rows.weights[unsigned(at)] * values[rows.targets[unsigned(at)]]
        return total
    if end < 4:  # `sum_of_last` would read before the start of `targets`
        for u in rows.neighbors(v):
            total += values[u]
        return total
    if prefetching:
        while True:
            for k in range(4):
                prefetch(values, rows.targets[unsigned(edge + PREFETCH_EDGES + k)])
            if edge + 4 >= end:
                break
            total += _four(rows, edge, values)
            edge += 4
    while edge + 4 < end:
        total += _four(rows, edge, values)
        edge += 4
    return total + sum_of_last(values, rows.targets, end, end - edge)


@with_compiled_methods
class Adjacency(NamedTuple):
    """Both directions of a graph. An undirected one stores each edge in both rows, and a loop once.

    Examples:
        >>> @nf.app(gives="number")
        ... def followers(run, node: nf.Node):
        ...     return run.graph.in_degree(node)
        >>> followers(nf.Graph.from_edges([("a", "c"), ("b", "c")]), "c")
        2
    """

    out: Csr
    into: Csr  # the same arrays as `out` if undirected
    node_at: np.ndarray  # each position's index in the input
    directed: bool
    loops: int
    renumbered: bool  # False if every node lies at its index in the input
    far: float  # the share of the edges whose ends lie too far apart to share the L2 cache

    def out_neighbors(self, v: int) -> np.ndarray:
        """The nodes that v's edges lead to: rising, read-only and unsigned."""
        return self.out.neighbors(v)

    def in_neighbors(self, v: int) -> np.ndarray:
        """The nodes that have an edge to v: rising, read-only and unsigned."""
        return self.into.neighbors(v)

    def out_weights(self, v: int) -> np.ndarray:
        """The weights beside `out_neighbors(v)`; ones if the graph is unweighted."""
        return self.out.weights_of(v)

    def in_weights(self, v: int) -> np.ndarray:
        """The weights beside `in_neighbors(v)`; ones if the graph is unweighted."""
        return self.into.weights_of(v)

    def out_degree(self, v: int) -> int:
        """How many edges leave v."""
        return self.out.degree(v)

    def in_degree(self, v: int) -> int:
        """How many edges enter v."""
        return self.into.degree(v)

    def degree(self, v: int) -> int:
        """As NetworkX counts it: in- and out-edges together, and so a loop twice."""
        degree = self.out.degree(v) + (self.into.degree(v) if self.directed else 0)
        if self.loops and not self.directed:  # a loop is stored once
            for u in self.out.neighbors(v):
                degree += u == v
        return degree

    def strength(self, v: int) -> float:
        """The weight of the edges that `degree` counts."""
        strength = self.out.strength(v) + (self.into.strength(v) if self.directed else 0.0)
        if self.loops and not self.directed:
            for k, u in enumerate(self.out.neighbors(v)):
                strength += self.out.weights_of(v)[k] * (u == v)
        return strength

    def out_strength(self, v: int) -> float:
        """The sum of `out_weights(v)`."""
        return self.out.strength(v)

    def in_sum(self, v: int, values: np.ndarray) -> float:
        """The sum of weight x values[u] over the in-neighbours u; faster than a loop, as it prefetches."""
        return _gather(self.into, v, values, self.far > MOSTLY_NEAR and values.nbytes > CACHED_BYTES)

    def input_index(self, v: int) -> int:
        """A number for v that no ordering changes: break ties and seed random choices with it."""
        return self.node_at[v]


def far_share(rows: Csr, near: int = NEAR_NODES) -> float:
    """For `Adjacency.far`, from a sample."""
    if len(rows.offsets) <= near or not len(rows.targets):
        return 0.0
    edges = (np.arange(_SAMPLE) * 0.6180339887 % 1 * len(rows.targets)).astype(np.int64)
    sources = rows.offsets.searchsorted(edges, "right") - 1
    return float(np.mean(np.abs(sources - rows.targets[edges]) > near))


def inverse(permutation: np.ndarray) -> np.ndarray:
    """`position_of` from `node_at`, or the other way round."""
    result = np.empty(len(permutation), NODE)
    result[permutation] = np.arange(len(permutation), dtype=NODE)
    return result


def offsets_from(counts: np.ndarray) -> np.ndarray:
    """Running totals with a leading zero."""
    offsets = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=offsets[1:])
    return offsets
