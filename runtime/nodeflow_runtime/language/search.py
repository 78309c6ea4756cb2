"""The steps of `run.search`: a breadth-first search that switches direction (Beamer et al., 2012).

    push   Each node of the frontier looks at all its neighbours, and reaches those that are unseen.
    pull   Each unseen node looks for one neighbour in the frontier, and stops at the first.

Once the frontier holds a good part of the edges, most unseen nodes find a parent at once, so a pull leaves most edges
unread. `search_plan` chooses between the two, level by level.

In a short row, whether a node has been seen is a coin toss, and a branch that the CPU guesses wrong costs as much as
ten edges. So both steps keep a node without a branch: they write it to the end of `held` in any case, and then add 0
or 1 to the count. The nodes that are left are reached together.

An index is cast to `unsigned` to spare numba's test for a negative one, and a node to `signed` before any arithmetic.
"""

from typing import Any, NamedTuple

import numpy as np

from nodeflow_runtime.csr import Csr
from nodeflow_runtime.language.bitmap import WORD, add, bit_of, claim, has, without_lowest_bit
from nodeflow_runtime.native.jit import kernel
from nodeflow_runtime.native.primitives import (
    atomic_add,
    count_bits,
    lowest_bit,
    prefetch,
    prefetch_once,
    signed,
    unsigned,
)
from nodeflow_runtime.pool.nested import StepHandle

HELD = 2048  # nodes that a worker holds before it reaches them, which fit the L1 cache
CLAIMED_AFTER = 256  # held nodes of a push. Until they are claimed, each may be held again and again
PULLED_WORDS = 8  # of the bitmaps, in one item of a pull: a cache line
ROUNDS = 2  # of a pull, in which each node tries one neighbour. Those that are left then go through their rows
_AHEAD = 16  # nodes of the frontier between a prefetch and its use
_TARGETS_PER_LINE = 16  # of the cache: 64 bytes, at 4 for each

# What a step does: reach the first nodes; close those that are not `within`; push; pull; or list a pull's nodes.
START, MASK, PUSH, PULL, LIST = range(5)
# The fields of `Search.now`, and their first values.
NOW = {
    "mode": START,
    "level": 0,
    "first": 0,  # the frontier of a push is queue[first:last]
    "last": 0,
    "block": 0,  # nodes of that frontier in each item of the step
    "enqueues": True,  # a push lists the nodes that it finds. If not, they are left in the bitmaps, as by a pull
    "alone": False,  # one worker does the step, and so needs no atomics
}

# What an item of a step returns: the nodes and the edges that it has visited, and the nodes found and their edges.
Totals = tuple[int, int, int, int]


class Held(NamedTuple):
    """Each worker's own: nodes that it is about to reach, and the parent of each."""

    nodes: Any
    parents: Any
    seeking: Any  # the nodes of a pull that have yet to find a parent


class Search(NamedTuple):
    forward: Csr
    backward: Csr
    both_ways: bool  # edges are also followed against their direction
    within: np.ndarray  # empty for all nodes
    now: Any  # a record: see NOW
    queue: np.ndarray  # the frontiers that were pushed from, one after the other
    queue_end: np.ndarray  # one item
    # Three bitmaps.
    seen: np.ndarray  # the nodes that need no more thought: reached, or closed
    closed: np.ndarray  # those that can never be reached
    earlier: np.ndarray  # those that were reached before the present pull; `search_plan` renews it before each
    held: Held
    outbox: Any  # each worker's own: a count, and then up to 2 x HELD reached nodes that have yet to join the queue


@kernel
def call_reach(k: int, held: Held, now: Any, reach: Any, args: Any) -> None:
    """All that is compiled for each new `reach`. The rest of the search is compiled once, and calls this."""
    reach(signed(held.nodes[k]), signed(held.parents[k]), now.level, *args)


@kernel
def advance(item: int, s: Search, reach: StepHandle) -> Totals:
    """One item of any step."""
    if s.now.mode == PUSH:
        return _push(item, s, reach)
    if s.now.mode == PULL:
        return _pull(item, s, reach)
    if s.now.mode == LIST:
        return _list(item, s)
    return _mask(item, s) if s.now.mode == MASK else _start(s, reach)


# Pulling


@kernel
def _pull(item: int, s: Search, reach: StepHandle) -> Totals:
    """For the nodes of a few words of the bitmaps. No other worker writes those words, so this needs no atomics.

    Any neighbour that was reached earlier will do as a parent: were it from before the frontier, it would have
    reached the node already.
    """
    first = item * PULLED_WORDS
    stop = min(first + PULLED_WORDS, len(s.seen))
    visited = walked = count = 0
    for side in range(2 if s.both_ways else 1):
        rows = s.forward if side else s.backward
        seeking = _list_unseen(s, rows, first, stop)
        visited = max(visited, seeking)
        before = count
        for k in range(ROUNDS):
            walked += seeking
            seeking, count = _try_neighbor(s, rows, k, seeking, count)
        edges, count = _try_other_neighbors(s, rows, seeking, count)
        walked += edges
        for k in range(before, count):
            add(s.seen, s.held.nodes[unsigned(k)])
    return visited, walked, count, _reach_held(s, count, reach)


@kernel
def _list_unseen(s: Search, rows: Csr, first: int, stop: int) -> int:
    """Those with any edge become the seeking nodes. Returns how many."""
    seeking = 0
    for word in range(first, stop):
        todo = ~s.seen[word]
        listed = seeking
        while todo:
            v = unsigned(word * WORD + lowest_bit(todo))
            todo = without_lowest_bit(todo)
            prefetch_once(rows.targets, rows.offsets[v])  # a row is read once, and must not push the bitmaps out
            s.held.seeking[unsigned(seeking)] = v
            seeking += rows.offsets[v] < rows.offsets[v + unsigned(1)]
        if seeking - listed < count_bits(~s.seen[word]) and not s.both_ways:
            _close_without_edges(s, word)
    return seeking


@kernel
def _close_without_edges(s: Search, word: int) -> None:
    """No edge leads to them, so no later pull need look at them."""
    todo, closed = ~s.seen[word], 0
    while todo:
        v = word * WORD + lowest_bit(todo)
        todo = without_lowest_bit(todo)
        closed |= bit_of(v) * (s.backward.degree(v) == 0)
    s.seen[word] |= closed
    s.closed[word] |= closed


@kernel
def _try_neighbor(s: Search, rows: Csr, k: int, seeking: int, count: int) -> tuple[int, int]:
    """Each seeking node tries its k-th. Takes and returns how many nodes are seeking, and how many are held."""
    left = 0
    for i in range(seeking):
        v = s.held.seeking[i]
        edge = rows.offsets[v] + k
        u = rows.targets[unsigned(edge)]
        is_parent = has(s.earlier, u)
        _hold(s.held, count, v, u)
        count += is_parent
        s.held.seeking[unsigned(left)] = v
        left += (not is_parent) & (edge + 1 < rows.offsets[v + 1])
    return left, count


@kernel
def _try_other_neighbors(s: Search, rows: Csr, seeking: int, count: int) -> tuple[int, int]:
    """Each seeking node goes through the rest of its row. Returns the edges read, and how many nodes are held."""
    walked = 0
    for i in range(seeking):
        v = s.held.seeking[i]
        for edge in range(rows.offsets[v] + ROUNDS, rows.offsets[v + 1]):
            walked += 1
            u = rows.targets[unsigned(edge)]
            if has(s.earlier, u):
                _hold(s.held, count, v, u)
                count += 1
                break
    return walked, count


# Pushing


@kernel
def _push(block: int, s: Search, reach: StepHandle) -> Totals:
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
        _hold(s.held, count, v, u)
        count += not has(s.seen, v)
    return count


@kernel
def _claim_held(s: Search, count: int, reach: StepHandle) -> tuple[int, int]:
    """Reach and enqueue the held nodes that are still unseen. Returns how many, and their edges."""
    kept, alone = 0, s.now.alone
    for k in range(count):
        v = s.held.nodes[k]
        _hold(s.held, kept, v, s.held.parents[k])
        kept += claim(s.seen, v, alone)
    edges = _reach_held(s, kept, reach)
    if s.now.enqueues:
        _enqueue_held(s, kept)
    return kept, edges


# The other steps


@kernel
def _start(s: Search, reach: StepHandle) -> Totals:
    """The queue begins with the nodes that were asked for, which may repeat."""
    found = edges = 0
    for i in range(s.now.last):
        v = s.queue[i]
        if not has(s.seen, v):
            add(s.seen, v)
            _hold(s.held, 0, v, v)
            edges += _reach_held(s, 1, reach)
            s.queue[found] = v
            found += 1
    s.queue_end[0] = found
    return 0, 0, found, edges


@kernel
def _mask(word: int, s: Search) -> Totals:
    """Close the nodes that are not `within`, and return how many, which the plan takes off the unseen."""
    outside = 0
    for v in range(word * WORD, min((word + 1) * WORD, len(s.within))):
        outside |= bit_of(v) * (not s.within[unsigned(v)])
    s.seen[word] |= outside
    s.closed[word] |= outside
    return 0, 0, count_bits(outside), 0


@kernel
def _list(item: int, s: Search) -> Totals:
    """Enqueue what the last pull found, so that a push can follow. An item is as many words as fit `held`."""
    count, words = 0, HELD // WORD
    for word in range(item * words, min((item + 1) * words, len(s.seen))):
        todo = s.seen[word] & ~s.closed[word] & ~s.earlier[word]
        while todo:
            s.held.nodes[unsigned(count)] = word * WORD + lowest_bit(todo)
            todo = without_lowest_bit(todo)
            count += 1
    _enqueue_held(s, count)
    return 0, 0, 0, 0


# What they share


@kernel
def _hold(held: Held, place: int, v: int, parent: int) -> None:
    held.nodes[unsigned(place)] = v
    held.parents[unsigned(place)] = parent


@kernel
def _reach_held(s: Search, count: int, reach: StepHandle) -> int:
    """Call the app's kernel for the first `count` held nodes. Returns the edges that a push from them would read."""
    reach.here(count)  # runs `call_reach` for each k below the count, on this worker
    edges = 0
    for k in range(count):
        v = s.held.nodes[k]
        edges += s.forward.degree(v) + (s.backward.degree(v) if s.both_ways else 0)
    return edges


@kernel
def _enqueue_held(s: Search, count: int) -> None:
    """Through the worker's outbox, so that it seldom touches the queue's end, which all workers share."""
    at = signed(s.outbox[0]) + 1
    for k in range(count):
        s.outbox[unsigned(at + k)] = s.held.nodes[k]
    s.outbox[0] += count
    if s.outbox[0] > HELD:
        hand_in(s, s.outbox)


@kernel
def hand_in(s: Search, outbox: np.ndarray) -> None:
    """Move the nodes of one outbox to the queue. After a step, `search_plan` does so for what is left in each."""
    count = signed(outbox[0])
    at = atomic_add(s.queue_end, 0, count)
    for k in range(count):
        s.queue[unsigned(at + k)] = outbox[k + 1]
    outbox[0] = 0
