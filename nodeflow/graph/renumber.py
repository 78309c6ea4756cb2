"""Move the rows of a graph to new positions, and sort each one again."""

from itertools import pairwise

import numpy as np

from nodeflow.graph.radix import sort_keys
from nodeflow_runtime import threads
from nodeflow_runtime.csr import Csr, inverse, offsets_from
from nodeflow_runtime.native.jit import jit_unless_tiny
from nodeflow_runtime.native.primitives import prefetch
from nodeflow_runtime.schedule import cut_by_cost

_TARGET = 0xFFFFFFFF  # the low half of a key
_ARCS_PER_SORT = 1 << 15  # their keys stay in the L2 cache


@jit_unless_tiny
def _fetch_rows(rows: Csr, nodes: np.ndarray, position_of: np.ndarray, keys: np.ndarray, weights: np.ndarray) -> None:
    """One key per arc, its row above its new target, so that one sort orders many rows."""
    at, last = 0, len(nodes) - 1
    for i, v in enumerate(nodes):
        prefetch(rows.offsets, nodes[min(i + 8, last)])
        prefetch(rows.targets, rows.offsets[nodes[min(i + 4, last)]])
        for edge in range(rows.offsets[v], rows.offsets[v + 1]):
            keys[at] = i << 32 | rows.targets[edge]
            if len(weights):
                weights[at] = rows.weights[edge]
            at += 1
    for at in range(len(keys)):
        prefetch(position_of, keys[min(at + 32, len(keys) - 1)] & _TARGET)
        keys[at] = keys[at] >> 32 << 32 | position_of[keys[at] & _TARGET]


def renumber(rows: Csr, node_at: np.ndarray) -> Csr:
    position_of = inverse(node_at)
    offsets = offsets_from(threads.take(np.diff(rows.offsets), node_at))
    moved = Csr(offsets, np.empty_like(rows.targets), np.empty_like(rows.weights))

    def move(span: tuple[int, int]) -> None:
        arcs = slice(offsets[span[0]], offsets[span[1]])
        keys, weights = np.empty(arcs.stop - arcs.start, np.int64), moved.weights[arcs]
        _fetch_rows(rows, node_at[slice(*span)], position_of, keys, weights)
        sort_keys(keys, weights, 0)
        moved.targets[arcs] = keys

    threads.each(move, pairwise(cut_by_cost(offsets, len(rows.targets) // _ARCS_PER_SORT + 1).tolist()))
    return moved
