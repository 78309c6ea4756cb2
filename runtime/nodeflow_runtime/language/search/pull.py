"""Each unseen node looks for a parent in the frontier.

Most find one in their first or second neighbour. So they first try one each, in rounds whose loops have no branch.
"""

from nodeflow_runtime.csr import Csr
from nodeflow_runtime.language.bitmap import WORD, add, bit_of, has, without_lowest_bit
from nodeflow_runtime.language.search.state import Search, Totals, hold, reach_held
from nodeflow_runtime.native.jit import kernel
from nodeflow_runtime.native.primitives import count_bits, lowest_bit, prefetch_once, unsigned
from nodeflow_runtime.pool.nested import StepHandle

PULLED_WORDS = 8  # of the bitmaps, in one item of a pull: a cache line
ROUNDS = 2  # of a pull, in which each node tries one neighbour. Those that are left then go through their rows


@kernel
def pull(item: int, s: Search, reach: StepHandle) -> Totals:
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
    return visited, walked, count, reach_held(s, count, reach)


@kernel
def _list_unseen(s: Search, rows: Csr, first: int, stop: int) -> int:
    """Those with any edge become the seeking nodes. Returns how many."""
    seeking = 0
    for word in range(first, stop):
        todo = ~s.seen[word]
        listed = seeking
        while todo:
            v = word * WORD + lowest_bit(todo)
            todo = without_lowest_bit(todo)
            start, end = rows.offsets[unsigned(v)], rows.offsets[unsigned(v + 1)]
            prefetch_once(rows.targets, start)  # a row is read once, and must not push the bitmaps out of the cache
            s.held.seeking[unsigned(seeking)] = v
            seeking += start < end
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
        hold(s.held, count, v, u)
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
                hold(s.held, count, v, u)
                count += 1
                break
    return walked, count
