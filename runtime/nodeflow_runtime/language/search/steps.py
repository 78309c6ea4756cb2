"""The loop bodies of a search: `advance` for each of its steps, and `call_reach` for the app's own kernel."""

from typing import Any

from nodeflow_runtime.language.bitmap import WORD, add, bit_of, has, without_lowest_bit
from nodeflow_runtime.language.search.pull import pull
from nodeflow_runtime.language.search.push import push
from nodeflow_runtime.language.search.state import (
    HELD,
    LIST,
    MASK,
    PULL,
    PUSH,
    Held,
    Search,
    Totals,
    enqueue_held,
    hold,
    reach_held,
)
from nodeflow_runtime.native.jit import kernel
from nodeflow_runtime.native.primitives import count_bits, lowest_bit, signed, unsigned
from nodeflow_runtime.pool.nested import StepHandle


@kernel
def call_reach(k: int, held: Held, now: Any, reach: Any, args: Any) -> None:
    """All that is compiled for each new `reach`. The rest of the search is compiled once, and calls this."""
    reach(signed(held.nodes[k]), signed(held.parents[k]), now.level, *args)


@kernel
def advance(item: int, s: Search, reach: StepHandle) -> Totals:
    """One item of any step."""
    if s.now.mode == PUSH:
        return push(item, s, reach)
    if s.now.mode == PULL:
        return pull(item, s, reach)
    if s.now.mode == LIST:
        return _list(item, s)
    return _mask(item, s) if s.now.mode == MASK else _start(s, reach)


@kernel
def _start(s: Search, reach: StepHandle) -> Totals:
    """The queue begins with the nodes that were asked for, which may repeat."""
    found = edges = 0
    for i in range(s.now.last):
        v = s.queue[i]
        if not has(s.seen, v):
            add(s.seen, v)
            hold(s.held, 0, v, v)
            edges += reach_held(s, 1, reach)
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
    """Enqueue what the last step found, so that a push can follow. An item is as many words as fit `held`."""
    count, words = 0, HELD // WORD
    for word in range(item * words, min((item + 1) * words, len(s.seen))):
        todo = s.seen[word] & ~s.closed[word] & ~s.earlier[word]
        while todo:
            s.held.nodes[unsigned(count)] = word * WORD + lowest_bit(todo)
            todo = without_lowest_bit(todo)
            count += 1
    enqueue_held(s, count)
    return 0, 0, 0, 0
