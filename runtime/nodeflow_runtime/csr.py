"""The graph as kernels see it. The methods work in Python and in compiled code alike."""

from typing import NamedTuple

import numpy as np

from nodeflow_runtime.native.jit import with_compiled_methods
from nodeflow_runtime.native.primitives import prefetch, read_only, span, span_or_ones

NODE = np.uint32  # unsigned, so that indexing with one needs no test for a negative index
MAX_NODES = 2**31 - 1  # kernels keep nodes in int32 arrays, with -1 for "none"
NO_WEIGHTS = np.empty(0)

# Far enough to cover a trip to memory; 128 to 1,024 measured much the same.
PREFETCH_EDGES = 256
# Values up to this size are mostly in L2 already, and prefetching them only costs instructions.
CACHED_BYTES = 1 << 20


@with_compiled_methods
class Csr(NamedTuple):
    """Compressed sparse rows: the neighbours of v are targets[offsets[v]:offsets[v + 1]]."""

    offsets: np.ndarray  # int64
    targets: np.ndarray  # NODE
    weights: np.ndarray  # float64; empty if unweighted

    def degree(self, v: int) -> int:
        return self.offsets[v + 1] - self.offsets[v]

    def neighbors(self, v: int) -> np.ndarray:
        return read_only(span(self.targets, self.offsets[v], self.offsets[v + 1]))

    def weights_of(self, v: int) -> np.ndarray:
        return span_or_ones(self.weights, self.offsets[v], self.offsets[v + 1])

    def strength(self, v: int) -> float:
        if len(self.weights) == 0:
            return float(self.degree(v))
        total = 0.0
        for weight in self.weights_of(v):
            total += weight
        return total

    def ahead(self, edge: int) -> int:
        """The node that a walk along the edges will meet soon, whose data is worth prefetching."""
        return self.targets[np.uint64(min(edge + PREFETCH_EDGES, len(self.targets) - 1))]

    def value_at(self, edge: int, ahead: int, values: np.ndarray) -> float:
        if ahead:
            prefetch(values, self.targets[np.uint64(edge + ahead)])
        return np.float64(values[self.targets[np.uint64(edge)]])

    def gather(self, v: int, values: np.ndarray) -> float:
        edge, end, total = self.offsets[v], self.offsets[v + 1], 0.0
        ahead = min(PREFETCH_EDGES, len(self.targets) - end) if values.nbytes > CACHED_BYTES else 0
        if len(self.weights):
            for weight in span(self.weights, edge, end):
                total, edge = total + weight * self.value_at(edge, ahead, values), edge + 1
            return total
        while edge + 4 <= end:  # four at a time, so that each addition need not wait for the last
            first = self.value_at(edge, ahead, values) + self.value_at(edge + 1, ahead, values)
            second = self.value_at(edge + 2, ahead, values) + self.value_at(edge + 3, ahead, values)
            total, edge = total + (first + second), edge + 4
        for k in range((end - edge) & 3):
            total += self.value_at(edge + k, ahead, values)
        return total


@with_compiled_methods
class Adjacency(NamedTuple):
    """Both directions of a graph. An undirected one stores each edge in both rows, and a loop once."""

    out: Csr
    into: Csr  # the same arrays as `out` if undirected
    node_at: np.ndarray  # each position's index in the input
    directed: bool
    loops: int
    renumbered: bool  # False if every node lies at its index in the input

    def out_neighbors(self, v: int) -> np.ndarray:
        return self.out.neighbors(v)

    def in_neighbors(self, v: int) -> np.ndarray:
        return self.into.neighbors(v)

    def out_weights(self, v: int) -> np.ndarray:
        """The weights beside `out_neighbors(v)`; ones if the graph is unweighted."""
        return self.out.weights_of(v)

    def in_weights(self, v: int) -> np.ndarray:
        return self.into.weights_of(v)

    def out_degree(self, v: int) -> int:
        return self.out.degree(v)

    def in_degree(self, v: int) -> int:
        return self.into.degree(v)

    def out_strength(self, v: int) -> float:
        """The sum of `out_weights(v)`."""
        return self.out.strength(v)

    def in_sum(self, v: int, values: np.ndarray) -> float:
        """The sum of weight x values[u] over the in-neighbours u; faster than a loop, as it prefetches."""
        return self.into.gather(v, values)

    def input_index(self, v: int) -> int:
        """A number for v that no ordering changes: break ties and seed random choices with it."""
        return self.node_at[v]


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
