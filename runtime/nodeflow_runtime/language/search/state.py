"""What the steps of a search share: its arrays, and the way from a held node to the queue."""

from typing import Any, NamedTuple

import numpy as np

from nodeflow_runtime.csr import Csr
from nodeflow_runtime.native.jit import kernel
from nodeflow_runtime.native.primitives import atomic_add, signed, unsigned
from nodeflow_runtime.pool.nested import StepHandle

HELD = 2048  # nodes that a worker holds before it reaches them, which fit the L1 cache

# What a step does: reach the first nodes; close those that are not `within`; push; pull; or list a frontier.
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
    earlier: np.ndarray  # those that were reached before the present step; `plan` renews it when it is needed
    held: Held
    outbox: Any  # each worker's own: a count, and then up to 2 x HELD reached nodes that have yet to join the queue


@kernel
def hold(held: Held, place: int, v: int, parent: int) -> None:
    held.nodes[unsigned(place)] = v
    held.parents[unsigned(place)] = parent


@kernel
def reach_held(s: Search, count: int, reach: StepHandle) -> int:
    """Call the app's kernel for the first `count` held nodes. Returns the edges that a push from them would read."""
    reach.here(count)  # runs `call_reach` for each k below the count, on this worker
    edges = 0
    for k in range(count):
        v = s.held.nodes[k]
        edges += s.forward.degree(v) + (s.backward.degree(v) if s.both_ways else 0)
    return edges


@kernel
def enqueue_held(s: Search, count: int) -> None:
    """Through the worker's outbox, so that it seldom touches the queue's end, which all workers share."""
    at = signed(s.outbox[0]) + 1
    for k in range(count):
        s.outbox[unsigned(at + k)] = s.held.nodes[k]
    s.outbox[0] += count
    if s.outbox[0] > HELD:
        hand_in(s, s.outbox)


@kernel
def hand_in(s: Search, outbox: np.ndarray) -> None:
    """Move the nodes of one outbox to the queue. After a step, `plan` does so for what is left in each."""
    count = signed(outbox[0])
    at = atomic_add(s.queue_end, 0, count)
    for k in range(count):
        s.queue[unsigned(at + k)] = outbox[k + 1]
    outbox[0] = 0
