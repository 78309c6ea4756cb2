"""Gorder (Wei et al., 2016; thesis, algorithm 2).

Append the node with the highest score against the last `window` placed, where S(u, v) is the number
of common in-neighbours plus the arcs between u and v. Scores change by one at a time, so the queue
is a list per score. A score that falls is left in its list until it reaches the top.
"""

import numpy as np

from nodeflow.ordering.numbering import Numbering, Tuning
from nodeflow_runtime.csr import NODE, Csr
from nodeflow_runtime.language import Adjacency, Run, kernel
from nodeflow_runtime.native.jit import jit

# The queue has a row for each of the n nodes. Row n + s is the head of the list for score s, a doubly linked ring.
# The columns are a node's score, the score of the list that it is in, and its neighbours in that list.
SCORE, LISTED, BEFORE, AFTER = range(4)
PLACED = -(2**30)  # a score that no number of votes brings back to zero


@kernel
def unlink(queue: np.ndarray, v: int) -> None:
    before, after = np.uint32(queue[v, BEFORE]), np.uint32(queue[v, AFTER])
    queue[before, AFTER] = after
    queue[after, BEFORE] = before


@kernel
def link(queue: np.ndarray, n: int, v: int) -> None:
    """Put v first in the list of its score."""
    head = np.uint32(n + queue[v, SCORE])
    after = np.uint32(queue[head, AFTER])
    queue[v, LISTED] = queue[v, SCORE]
    queue[v, BEFORE] = head
    queue[v, AFTER] = after
    queue[head, AFTER] = queue[after, BEFORE] = v


@kernel
def vote(queue: np.ndarray, n: int, nodes: np.ndarray, change: int, top: int) -> int:
    """Change the scores of these nodes. Takes and returns `top`, the highest score whose list may have a node."""
    for v in nodes:
        queue[v, SCORE] += change
        if change > 0 and queue[v, SCORE] > queue[v, LISTED]:
            unlink(queue, v)
            link(queue, n, v)
            top = max(top, queue[v, SCORE])
    return top


@kernel
def vote_for_kin(queue: np.ndarray, out: Csr, into: Csr, v: int, hub: int, change: int, top: int) -> int:
    """v enters the window, or leaves it. The children of a hub are not counted as siblings: they are too many."""
    n = len(out.offsets) - 1
    top = vote(queue, n, out.neighbors(v), change, top)
    top = vote(queue, n, into.neighbors(v), change, top)
    for parent in into.neighbors(v):
        if parent != v and out.degree(parent) <= hub:
            top = vote(queue, n, out.neighbors(parent), change, top)
    return top


@kernel
def pop(queue: np.ndarray, n: int, top: int) -> tuple[int, int]:
    """Take out a node of the highest score, and return it and the new `top`."""
    while True:
        v = queue[n + top, AFTER]
        if v == n + top:
            top -= 1
            continue
        unlink(queue, v)
        if queue[v, SCORE] == top:
            queue[v, SCORE] = PLACED
            return v, top
        link(queue, n, v)


@jit
def greedy_order(out: Csr, into: Csr, window: int, node_at: np.ndarray, placed: np.ndarray) -> int:
    """Returns the edges of the nodes that it has placed."""
    n = len(node_at)
    hub = int(np.sqrt(n))
    first = 0
    for v in range(n):
        if into.degree(v) > into.degree(first):
            first = v
    # One for each score that a node can reach.
    lists = min(min(window, n) * (into.degree(first) + 2), 2 * len(into.targets) + 2 * n) + 2
    queue = np.zeros((n + lists, 4), np.int32)
    for head in range(n, n + lists):
        queue[head, BEFORE] = queue[head, AFTER] = head
    for v in range(n - 1, -1, -1):
        link(queue, n, v)
    unlink(queue, first)
    link(queue, n, first)
    top = 0
    for i in range(n):
        node_at[i], top = pop(queue, n, top)
        if i >= window:
            vote_for_kin(queue, out, into, node_at[i - window], hub, -1, top)
        top = vote_for_kin(queue, out, into, node_at[i], hub, 1, top)
        placed[0] += 1
    return len(out.targets) + len(into.targets)


@kernel(walks="counted")
def order_whole(_: int, g: Adjacency, window: int, node_at: np.ndarray, placed: np.ndarray) -> int:
    return greedy_order(g.out, g.into, window, node_at, placed)


def gorder(run: Run, tuning: Tuning) -> Numbering:
    node_at = run.array(NODE)
    run.once(order_whole, run.graph, tuning.window, node_at, run.counter(run.nodes, "Gorder"))
    return Numbering(node_at)
