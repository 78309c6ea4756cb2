"""The loop of `run.search`: level by level, it chooses the cheaper of `push` and `pull`, and starts it."""

from typing import Any

import numpy as np

from nodeflow_runtime.csr import NODE, Csr
from nodeflow_runtime.language.bitmap import WORD, has, words_for
from nodeflow_runtime.language.keeper import Keeper
from nodeflow_runtime.language.loops import Loops
from nodeflow_runtime.language.search.pull import PULLED_WORDS
from nodeflow_runtime.language.search.state import HELD, LIST, MASK, NOW, PULL, PUSH, START, Held, Search, hand_in
from nodeflow_runtime.language.search.steps import advance, call_reach
from nodeflow_runtime.native.jit import Kernel, kernel
from nodeflow_runtime.native.primitives import count_bits, lowest_bit, signed
from nodeflow_runtime.pool.nested import Step
from nodeflow_runtime.thresholds import SHARED_STEP

# What things cost, in edges that are pulled along: pushing along an edge; a node that pushes or pulls; and a node
# that a push finds, whose data lie anywhere in memory.
PUSHED_EDGE, VISITED_NODE, FOUND_NODE = 2, 8, 8
TRIED_NODES, TRIED_EDGES = 48, 48  # unseen nodes from which the cost of a pull is judged, and edges of each
# After a push of this much work for each word of the bitmaps, the next frontier is listed from those. It then rises,
# and so its rows are read in the order in which they lie.
SORTED_FROM = 8
LARGEST_BLOCK = 256  # nodes of the frontier in one item of a push
BLOCKS_PER_WORKER = 4  # at least, so that a worker with a hub does not hold up the others for long

Sides = tuple[Csr, Csr, bool]  # the first three fields of `Search`


def search(
    run: Loops,
    keeper: Keeper,
    reach: Kernel,
    args: Any,
    start: np.ndarray,
    sides: Sides,
    within: np.ndarray,
    limit: int,
) -> tuple[int, int]:
    capacity = max(run.nodes, len(start))
    s, with_all_outboxes = keeper.arrays(lambda: _room(run, sides, within, capacity), _room, *map(id, sides))
    s.queue[: len(start)] = start
    step = keeper.same_step(advance, s, keeper.step(call_reach, s.held, s.now, reach, args))
    return run.once(drive, step, with_all_outboxes, len(start), limit, run.counter(run.nodes))


def _room(run: Loops, sides: Sides, within: np.ndarray, capacity: int) -> tuple[Search, Search]:
    """As a worker sees it, and as `drive` does."""
    queue, queue_end = run.array(NODE, None, capacity), run.array(np.int64, None, 1)
    seen, closed, earlier = run.array(np.int64, None, (3, words_for(run.nodes)))
    held = Held(*(run.scratch(NODE, HELD + 1, None) for _ in Held._fields))
    outbox = run.scratch(NODE, 2 * HELD + 1, None)
    s = Search(*sides, within, run.record(**NOW), queue, queue_end, seen, closed, earlier, held, outbox)
    return s, s._replace(outbox=outbox.padded)


@kernel(walks="none")
def drive(_: int, step: Step, s: Search, starts: int, limit: int, progress: np.ndarray) -> tuple[int, int]:
    """Here `s.outbox` has a row for each worker. Returns the nodes reached, and the last level that reached any."""
    nodes, words = len(s.forward.offsets) - 1, len(s.seen)
    s.now.level = 0
    s.now.last = starts
    for worker in range(len(s.outbox)):
        s.outbox[worker, 0] = 0
    for word in range(words):
        s.seen[word] = s.closed[word] = 0
    if nodes % WORD:  # the last word has bits that stand for no node
        s.seen[words - 1] = s.closed[words - 1] = -1 << nodes % WORD
    unseen = nodes
    if len(s.within):
        unseen -= _run(step, s, MASK, words, nodes // VISITED_NODE)[0]
    size, edges = _run(step, s, START, 1, 0)
    s.now.last = 0
    reached = size
    is_listed = True  # the frontier is in the queue
    while size and s.now.level < limit:
        s.now.level += 1
        unseen -= size
        pushing = PUSHED_EDGE * edges + VISITED_NODE * size
        if _pulling_pays(s, unseen, pushing):
            unseen = _mark_earlier(s)  # counted anew, since a pull also closes nodes
            s.now.last = s.queue_end[0]
            size, edges = _run(step, s, PULL, (words + PULLED_WORDS - 1) // PULLED_WORDS, VISITED_NODE * unseen)
            is_listed = False
        else:
            if not is_listed:
                _run(step, s, LIST, (words * WORD + HELD - 1) // HELD, words + size)
            work = pushing // PUSHED_EDGE
            s.now.enqueues = is_listed = work < SORTED_FROM * words
            if not is_listed:
                _mark_earlier(s)
            size, edges = _run(step, s, PUSH, _cut_frontier(s, size, work), work)
        reached += size
        progress[0] += size
    return reached, s.now.level - (size == 0 and reached > 0)


@kernel
def _is_shared(s: Search, work: int) -> bool:
    return len(s.outbox) > 1 and work >= SHARED_STEP


@kernel
def _run(step: Step, s: Search, mode: int, items: int, work: int) -> tuple[int, int]:
    """One step. Returns the nodes found, and their edges."""
    s.now.mode = mode
    s.now.alone = items == 1 or not _is_shared(s, work)
    totals = step.over(items, 0 if s.now.alone else work)
    for worker in range(len(s.outbox)):  # in order, so that a worker mostly goes on from the nodes that it found
        if s.outbox[worker, 0]:
            hand_in(s, s.outbox[worker])
    return signed(totals[2]), signed(totals[3])


@kernel
def _cut_frontier(s: Search, size: int, work: int) -> int:
    """Get ready to push from the newest nodes of the queue. Returns the number of blocks."""
    s.now.first, s.now.last = s.now.last, s.queue_end[0]
    s.now.block = size
    if _is_shared(s, work):
        s.now.block = min(max(size // (BLOCKS_PER_WORKER * len(s.outbox)), 1), LARGEST_BLOCK)
    return (size + s.now.block - 1) // s.now.block


@kernel
def _mark_earlier(s: Search) -> int:
    """Note which nodes have been reached so far. Returns how many nodes are unseen."""
    unseen = 0
    for word in range(len(s.seen)):
        s.earlier[word] = s.seen[word] & ~s.closed[word]
        unseen += count_bits(~s.seen[word])
    return unseen


@kernel
def _pulling_pays(s: Search, unseen: int, pushing: int) -> bool:
    """Some unseen nodes try it. In a web graph, most are far from a frontier that has a good part of all edges."""
    words = len(s.seen)
    dearest_push = pushing * (PUSHED_EDGE + FOUND_NODE) / PUSHED_EDGE  # every edge finds a node
    if dearest_push < VISITED_NODE * unseen + words / PUSHED_EDGE:
        return False
    tried = walked = found = 0
    for k in range(TRIED_NODES):
        word = k * words // TRIED_NODES
        # From bit k on if possible, since the first node of each word would be a biased sample.
        candidates = ~s.seen[word] >> k << k or ~s.seen[word]
        if candidates:
            is_found, edges = _try_pull(s, word * WORD + lowest_bit(candidates))
            tried += 1
            found += is_found
            walked += edges * (2 if s.both_ways else 1)
    share = unseen / max(tried, 1)  # the nodes that each tried one stands for
    pulling = words + VISITED_NODE * unseen + walked * share
    return pulling < pushing + FOUND_NODE * found * share


@kernel
def _try_pull(s: Search, v: int) -> tuple[bool, int]:
    """Whether v would find a parent soon, and how many edges it would read."""
    neighbors = s.backward.neighbors(v)
    for i in range(min(len(neighbors), TRIED_EDGES)):
        if has(s.seen, neighbors[i]) and not has(s.closed, neighbors[i]):
            return True, i + 1
    return False, len(neighbors)
