"""Each node of the frontier reaches its unseen neighbours.

The loop over the edges only reads the bitmap. A worker then claims the nodes that it holds, a few hundred at a time.
"""

import numpy as np

from nodeflow_runtime.csr import Csr
from nodeflow_runtime.language.bitmap import claim, has
from nodeflow_runtime.language.search.state import HELD, Search, Totals, enqueue_held, hold, reach_held
from nodeflow_runtime.native.jit import kernel
from nodeflow_runtime.native.primitives import prefetch, unsigned
from nodeflow_runtime.pool.nested import StepHandle

CLAIMED_AFTER = 256  # held nodes of a push. Until they are claimed, each may be held again and again
_AHEAD = 16  # nodes of the frontier between a prefetch and its use
_TARGETS_PER_LINE = 16  # of the cache: 64 bytes, at 4 for each


@kernel
def push(block: int, s: Search, reach: StepHandle) -> Totals:
    """For one block of the frontier."""
    last = s.now.last
    first = s.now.first + block * s.now.block
    stop = min(first + s.now.block, last)
    count = walked = found = their_edges = 0
    for side in range(2 if s.both_ways else 1):
        rows = s.backward if side else s.forward
        for i in range(first, stop):
            _prefetch_coming_rows(rows, s.queue, i, last)
            u = s.queue[unsigned(i)]
            edge, end = rows.offsets[u], rows.offsets[u + 1]
            walked += end - edge
            while edge < end:
                if count > CLAIMED_AFTER:
                    nodes, edges = _claim_held(s, count, reach)
                    found += nodes
                    their_edges += edges
                    count = 0
                part_end = min(end, edge + HELD - CLAIMED_AFTER)  # a hub's row might not fit
                count = _hold_unseen(s, rows.targets, edge, part_end, u, count)
                edge = part_end
    nodes, edges = _claim_held(s, count, reach)
    return stop - first, walked, found + nodes, their_edges + edges


@kernel
def _prefetch_coming_rows(rows: Csr, queue: np.ndarray, i: int, last: int) -> None:
    """In two stages, since a row's place must arrive before the row can be asked for."""
    prefetch(rows.offsets, queue[unsigned(min(i + 2 * _AHEAD, last - 1))])
    start = rows.offsets[queue[unsigned(min(i + _AHEAD, last - 1))]]
    prefetch(rows.targets, start)
    prefetch(rows.targets, start + _TARGETS_PER_LINE - 1)  # in the next cache line, unless the row starts on one


@kernel
def _hold_unseen(s: Search, targets: np.ndarray, start: int, stop: int, u: int, count: int) -> int:
    """The ends of some edges from u. Takes and returns the count."""
    for edge in range(start, stop):
        v = targets[unsigned(edge)]
        hold(s.held, count, v, u)
        count += not has(s.seen, v)
    return count


@kernel
def _claim_held(s: Search, count: int, reach: StepHandle) -> tuple[int, int]:
    """Reach and enqueue the held nodes that are still unseen. Returns how many, and their edges."""
    kept, alone = 0, s.now.alone
    for k in range(count):
        v = s.held.nodes[k]
        hold(s.held, kept, v, s.held.parents[k])
        kept += claim(s.seen, v, alone)
    edges = reach_held(s, kept, reach)
    if s.now.enqueues:
        enqueue_held(s, kept)
    return kept, edges
