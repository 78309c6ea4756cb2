"""The kernels behind `run.search`: a breadth-first search that switches direction (Beamer et al., 2012).

A small frontier is a run of the queue, and pushes to its neighbours. Once it holds a good part of the edges, it
becomes a bitmap, and each unseen node pulls instead: it looks for one neighbour in the frontier, and stops at the
first. Most edges are then never read.

Whether a neighbour has been seen is a coin toss to the CPU. So both directions first sift without a branch, and
then act on what is left.
"""

from typing import Any, NamedTuple

import numpy as np

from nodeflow_runtime.csr import Csr
from nodeflow_runtime.native.jit import kernel
from nodeflow_runtime.native.primitives import (
    atomic_add,
    atomic_or,
    count_bits,
    lowest_bit,
    prefetch,
    prefetch_once,
    signed,
    unsigned,
)
from nodeflow_runtime.pool.nested import ALONE_BELOW, Step, StepHandle

HELD = 2048  # edges that a worker sifts before it acts on them
BLOCK = 128  # the most nodes of the frontier in one item of a step
# What things cost, in edges that are pulled along: pushing along one, a node that pushes or pulls, and a node that
# a push finds, whose data lie anywhere in memory.
PUSHED_EDGE, NODE, FOUND_NODE = 2, 8, 16
SAMPLE, SAMPLE_EDGES = 48, 48  # unseen nodes from which the cost of a pull is judged, and edges of each
_AHEAD = 8  # nodes of the frontier between a prefetch and its use

# Search.state. Workers may add to END at the same time, so it has a cache line to itself.
MODE, STEP, FIRST, LAST, SIZE, ALONE = range(6)
END, STATE_WORDS = 16, 32
START, MASK, PUSH, PULL, LIST = range(5)


class Search(NamedTuple):
    forward: Csr
    backward: Csr
    sides: int  # 2 if edges are followed both ways
    within: np.ndarray  # empty for all nodes
    queue: np.ndarray  # every frontier that has been listed, one after the other
    bits: np.ndarray  # three bitmaps
    state: np.ndarray
    held: Any  # per worker: HELD nodes, and then their parents
    found: Any  # per worker: a count, and up to 2 x HELD nodes that have yet to join the queue


# The rows of Search.bits. CLOSED nodes count as seen but were never reached. EARLIER is what was reached before
# the present step. All their neighbours have been seen, but for those of the frontier, so it can stand for that.
SEEN, CLOSED, EARLIER = range(3)


@kernel
def call_reach(k: int, held: np.ndarray, state: np.ndarray, reach: Any, args: Any) -> None:
    """All that is compiled for each new kernel. The rest of this file is compiled once."""
    reach(signed(held[k]), signed(held[HELD + k]), state[STEP], *args)


@kernel
def _has(bits: np.ndarray, v: int) -> int:
    return bits[unsigned(v) >> unsigned(6)] >> (signed(v) & 63) & 1


@kernel
def _degree(s: Search, v: int) -> int:
    return s.forward.degree(v) + (s.backward.degree(v) if s.sides == 2 else 0)


@kernel
def _hand_in(s: Search, found: np.ndarray) -> None:
    at, count = atomic_add(s.state, END, found[0]), signed(found[0])
    for k in range(count):
        s.queue[unsigned(at + k)] = found[k + 1]
    found[0] = 0


@kernel
def _enqueue(s: Search, count: int) -> None:
    at = signed(s.found[0]) + 1
    for k in range(count):
        s.found[unsigned(at + k)] = s.held[k]
    s.found[0] += count
    if s.found[0] > HELD:
        _hand_in(s, s.found)


@kernel
def _claim(s: Search, count: int, reach: StepHandle) -> tuple[int, int]:
    """Reach those held nodes that nobody has reached meanwhile. Returns how many, and their edges."""
    seen, held, won, edges = s.bits[SEEN], s.held, count, 0
    if not s.state[ALONE]:
        won = 0
        for k in range(count):
            v = held[k]
            held[unsigned(won)], held[unsigned(HELD + won)] = v, held[unsigned(HELD + k)]
            won += 1 - (atomic_or(seen, signed(v) >> 6, 1 << (signed(v) & 63)) >> (signed(v) & 63) & 1)
    reach.here(won)
    for k in range(won):
        edges += _degree(s, held[k])
    _enqueue(s, won)
    return won, edges


@kernel
def _sift(s: Search, targets: np.ndarray, start: int, stop: int, u: int, count: int, alone: int) -> int:
    """Hold the unseen ends of some edges from u. A worker that is alone can mark them at once."""
    seen, held = s.bits[SEEN], s.held
    for edge in range(start, stop):
        v = targets[unsigned(edge)]
        place, shift = unsigned(v) >> unsigned(6), signed(v) & 63
        word = seen[place]
        held[unsigned(count)], held[unsigned(HELD + count)] = v, u
        count += 1 - (word >> shift & 1)
        if alone:
            seen[place] = word | 1 << shift
    return count


@kernel
def _push(item: int, s: Search, reach: StepHandle) -> tuple[int, int, int, int]:
    first, last, alone = s.state[FIRST] + item * s.state[SIZE], s.state[LAST], s.state[ALONE]
    stop = min(first + s.state[SIZE], last)
    count = walked = found = edges = 0
    for side in range(s.sides):
        rows = s.backward if side else s.forward
        for i in range(first, stop):
            soon = rows.offsets[s.queue[unsigned(min(i + _AHEAD, last - 1))]]
            prefetch(rows.offsets, s.queue[unsigned(min(i + 2 * _AHEAD, last - 1))])
            prefetch(rows.targets, soon)
            prefetch(rows.targets, soon + 15)
            u = s.queue[unsigned(i)]
            edge, end = rows.offsets[u], rows.offsets[u + 1]
            walked += end - edge
            while count + end - edge > HELD:
                part = HELD - count
                new, their_edges = _claim(s, _sift(s, rows.targets, edge, edge + part, u, count, alone), reach)
                edge, count, found, edges = edge + part, 0, found + new, edges + their_edges
            count = _sift(s, rows.targets, edge, end, u, count, alone)
    new, their_edges = _claim(s, count, reach)
    return stop - first, walked, found + new, edges + their_edges


@kernel
def _probe(rows: Csr, edge: int, last: int, earlier: np.ndarray) -> int:
    """A node of the frontier among four neighbours from `edge` on, or -1."""
    parent = -1
    for k in range(4):
        u = rows.targets[unsigned(min(edge + k, last))]
        parent = max(parent, signed(u) | (_has(earlier, u) - 1))
    return parent


@kernel
def _pull(word: int, s: Search, reach: StepHandle) -> tuple[int, int, int, int]:
    """For the 64 nodes of one word of the bitmaps."""
    seen, earlier, held, base = s.bits[SEEN], s.bits[EARLIER], s.held, word * 64
    if seen[word] == -1:
        return 0, 0, 0, 0
    found = walked = edges = 0
    unconnected = unseen = ~seen[word]
    for side in range(s.sides):
        rows = s.forward if side else s.backward
        todo = ~seen[min(word + 1, len(seen) - 1)]
        while todo:
            prefetch_once(rows.targets, rows.offsets[unsigned(min(base + 64, 64 * len(seen) - 64) + lowest_bit(todo))])
            todo &= todo - 1
        todo, longer = unseen & ~found if len(rows.targets) else 0, 0
        while todo:
            bit = lowest_bit(todo)
            todo &= todo - 1
            edge, end = rows.offsets[unsigned(base + bit)], rows.offsets[unsigned(base + bit + 1)]
            parent = _probe(rows, edge, max(end - 1, 0), earlier) | -signed(end == edge)
            held[unsigned(HELD - 64 + bit)] = parent & 0xFFFFFFFF
            found |= signed(parent >= 0) << bit
            longer |= signed((parent < 0) & (end - edge > 4)) << bit
            unconnected &= ~(signed(end > edge) << bit)
            walked += min(end - edge, 4)
        while longer:
            bit = lowest_bit(longer)
            longer &= longer - 1
            edge, end = rows.offsets[unsigned(base + bit)] + 4, rows.offsets[unsigned(base + bit + 1)]
            parent = -1
            while parent < 0 and edge < end:
                parent = _probe(rows, edge, end - 1, earlier)
                edge, walked = edge + 4, walked + 4
            held[unsigned(HELD - 64 + bit)] = parent & 0xFFFFFFFF
            found |= signed(parent >= 0) << bit
    seen[word] |= found | unconnected
    s.bits[CLOSED, word] |= unconnected
    todo, count = found, count_bits(found)
    for k in range(count):
        bit = lowest_bit(todo)
        todo &= todo - 1
        held[k], held[unsigned(HELD + k)] = base + bit, held[unsigned(HELD - 64 + bit)]
        edges += _degree(s, unsigned(base + bit))
    reach.here(count)
    return count_bits(unseen), walked, count, edges


@kernel
def _list(item: int, s: Search) -> tuple[int, int, int, int]:
    """Put what the last pull found in the queue, for as many words as fit `held`."""
    count, words = 0, HELD // 64
    for word in range(item * words, min((item + 1) * words, s.bits.shape[1])):
        todo = s.bits[SEEN, word] & ~s.bits[CLOSED, word] & ~s.bits[EARLIER, word]
        while todo:
            s.held[unsigned(count)] = word * 64 + lowest_bit(todo)
            todo, count = todo & todo - 1, count + 1
    _enqueue(s, count)
    return 0, 0, 0, 0


@kernel
def _mask(word: int, s: Search) -> tuple[int, int, int, int]:
    """Close the nodes that are not `within`."""
    closed = 0
    for bit in range(min(64, len(s.within) - word * 64)):
        closed |= signed(not s.within[unsigned(word * 64 + bit)]) << bit
    s.bits[SEEN, word] |= closed
    s.bits[CLOSED, word] |= closed
    return 0, 0, count_bits(closed), 0


@kernel
def _start(s: Search, reach: StepHandle) -> tuple[int, int, int, int]:
    """The queue begins with the nodes that were asked for, which may repeat."""
    found = edges = 0
    for i in range(s.state[LAST]):
        v = signed(s.queue[i])
        if not _has(s.bits[SEEN], v):
            s.bits[SEEN, v >> 6] |= 1 << (v & 63)
            s.queue[found] = s.held[0] = s.held[HELD] = v
            reach.here(1)
            found, edges = found + 1, edges + _degree(s, v)
    s.state[END] = found
    return 0, 0, found, edges


@kernel
def advance(item: int, s: Search, reach: StepHandle) -> tuple[int, int, int, int]:
    """One item of any step. Returns the nodes and the edges visited, and the nodes found and their edges."""
    mode = s.state[MODE]
    if mode == PUSH:
        return _push(item, s, reach)
    if mode == PULL:
        return _pull(item, s, reach)
    if mode == LIST:
        return _list(item, s)
    return _mask(item, s) if mode == MASK else _start(s, reach)


@kernel
def _run(step: Step, s: Search, mode: int, items: int, work: int) -> tuple[int, int]:
    """Returns the nodes found, and their edges."""
    s.state[MODE], s.state[ALONE] = mode, work < ALONE_BELOW or items == 1
    totals = step.over(items, work)
    for worker in range(len(s.found)):  # in order, so that a worker mostly goes on from the nodes that it found
        if s.found[worker, 0]:
            _hand_in(s, s.found[worker])
    return int(totals[2]), int(totals[3])


@kernel
def _pulling_pays(s: Search, unseen: int, pushing: int) -> bool:
    """Some unseen nodes try it. In a web graph, most are far from a frontier that has a good part of all edges."""
    seen, closed, rows = s.bits[SEEN], s.bits[CLOSED], s.backward
    if pushing * (PUSHED_EDGE + FOUND_NODE) < PUSHED_EDGE * NODE * unseen + len(seen):
        return False
    tried = walked = found = 0
    for k in range(SAMPLE):
        word = k * len(seen) // SAMPLE
        later = ~seen[word] >> k << k or ~seen[word]
        if later:
            neighbors = rows.neighbors(word * 64 + lowest_bit(later))
            tried, cost = tried + 1, len(neighbors)
            for i in range(min(len(neighbors), SAMPLE_EDGES)):
                if _has(seen, neighbors[i]) & ~_has(closed, neighbors[i]):
                    found, cost = found + 1, i + 1
                    break
            walked += cost
    pulling = len(seen) + unseen * (NODE + s.sides * walked / max(tried, 1))
    return pulling < pushing + FOUND_NODE * unseen * found / max(tried, 1)


@kernel
def drive(_: int, step: Step, s: Search, limit: int, progress: np.ndarray) -> tuple[int, int]:
    """The loop of steps, with all workers' `found`. Returns the nodes reached, and the last step that reached any."""
    state, bits, words, nodes, workers = s.state, s.bits, s.bits.shape[1], len(s.forward.offsets) - 1, len(s.found)
    shared = signed(workers > 1)  # a factor on the work: one worker is always alone
    s.found[:, 0] = 0
    if nodes % 64:
        bits[SEEN, words - 1] = bits[CLOSED, words - 1] = -1 << nodes % 64
    unseen = nodes - (_run(step, s, MASK, words, shared * nodes // 8)[0] if len(s.within) else 0)
    size, edges = _run(step, s, START, 1, 0)
    reached, listed, state[LAST] = size, True, 0
    while size and state[STEP] < limit:
        state[STEP] += 1
        unseen -= size
        pushing = PUSHED_EDGE * edges + NODE * size
        if _pulling_pays(s, unseen, pushing):
            unseen = 0  # counted anew, since a pull also closes the nodes that no edge leads to
            for word in range(words):
                bits[EARLIER, word] = bits[SEEN, word] & ~bits[CLOSED, word]
                unseen += count_bits(~bits[SEEN, word])
            state[LAST], listed = state[END], False
            size, edges = _run(step, s, PULL, words, shared * NODE * unseen)
        else:
            if not listed:
                _run(step, s, LIST, -(-words * 64 // HELD), shared * (words + size))
            state[FIRST], state[LAST], listed = state[LAST], state[END], True
            work = shared * pushing // PUSHED_EDGE
            state[SIZE] = size if work < ALONE_BELOW else max(1, min(BLOCK, size // (4 * workers)))
            size, edges = _run(step, s, PUSH, -(-size // state[SIZE]), work)
        reached += size
        progress[0] += size
    return reached, state[STEP] - (size == 0 and reached > 0)
