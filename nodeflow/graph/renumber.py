"""Move the rows of a graph to new positions, and sort each one again."""

from itertools import pairwise

import numpy as np

from nodeflow.graph.sorting import sort_row, spare_room
from nodeflow_runtime import threads
from nodeflow_runtime.csr import Csr
from nodeflow_runtime.native.jit import jit
from nodeflow_runtime.native.primitives import prefetch, unsigned
from nodeflow_runtime.schedule import EDGES_PER_NODE, cut_by_cost
from nodeflow_runtime.space import Space

_ARCS_PER_PIECE = 1 << 19
_ARCS_AT_ONCE = 1 << 12  # go through the stages together, while they stay in the L1 cache
_AHEAD = 8  # rows


@jit
def _measure(offsets: np.ndarray, nodes: np.ndarray, degrees: np.ndarray) -> None:
    for i, v in enumerate(nodes):
        degrees[i] = offsets[v + 1] - offsets[v]


@jit
def _move_rows(rows: Csr, node_at: np.ndarray, position_of: np.ndarray, first: int, stop: int, moved: Csr) -> None:
    most = 0
    for i in range(first, stop):
        most = max(most, moved.degree(i))
    spare, spare_weights = spare_room(most, len(rows.weights) > 0)
    done = first
    for i in range(first, stop):
        prefetch(rows.offsets, node_at[min(i + 2 * _AHEAD, stop - 1)])
        soon = rows.offsets[node_at[min(i + _AHEAD, stop - 1)]]
        prefetch(rows.targets, soon)
        prefetch(rows.targets, soon + 15)
        at, gap = moved.offsets[i], rows.offsets[node_at[i]] - moved.offsets[i]
        for edge in range(at, moved.offsets[i + 1]):
            moved.targets[unsigned(edge)] = u = rows.targets[unsigned(edge + gap)]
            prefetch(position_of, u)
        for edge in range(at, moved.offsets[i + 1] if len(rows.weights) else at):
            moved.weights[unsigned(edge)] = rows.weights[unsigned(edge + gap)]
        if moved.offsets[i + 1] - moved.offsets[done] >= _ARCS_AT_ONCE or i == stop - 1:
            for edge in range(moved.offsets[done], moved.offsets[i + 1]):
                moved.targets[unsigned(edge)] = position_of[moved.targets[unsigned(edge)]]
            for row in range(done, i + 1):
                start, end = moved.offsets[row], moved.offsets[row + 1]
                sort_row(moved.targets[start:end], moved.weights[start:end], spare, spare_weights)
            done = i + 1


def _offsets_of(rows: Csr, node_at: np.ndarray) -> np.ndarray:
    offsets = np.zeros(len(node_at) + 1, np.int64)
    threads.each(
        lambda piece: _measure(rows.offsets, node_at[piece], offsets[1:][piece]),
        threads.pieces(len(node_at), threads.PIECE // 8),
    )
    return np.cumsum(offsets, out=offsets)


def renumber(rows: Csr, node_at: np.ndarray, position_of: np.ndarray, space: Space) -> Csr:
    moved = space.rows(_offsets_of(rows, node_at), len(rows.weights) > 0)
    cuts = cut_by_cost(moved.offsets, len(rows.targets) // _ARCS_PER_PIECE + 1, EDGES_PER_NODE).tolist()
    threads.each(lambda span: _move_rows(rows, node_at, position_of, *span, moved), pairwise(cuts))
    return moved
