"""Tarjan's strongly connected components, with an explicit stack, on a range of nodes.

A node outside the range counts as the oldest on the stack. So what can reach one stays open, for a later search of
a wider range, and what closes is a component of the whole graph. Ranges can therefore be searched side by side.
"""

from typing import NamedTuple

import numpy as np

from nodeflow_runtime.language import Adjacency, Run, kernel, unsigned

# A node's `low` is one of these, or else the time of the oldest open node that it is known to reach.
UNVISITED, OUTSIDE, CLOSED = 0, 1, 2**31 - 1


class Stacks(NamedTuple):
    """Each range uses its own part of these."""

    low: np.ndarray
    path: np.ndarray  # a row is a node, its next edge, and the time of its discovery
    waiting: np.ndarray
    component: np.ndarray  # named after one of its nodes
    closing: np.ndarray  # if it is not empty, it receives the order in which the components close


def new_stacks(run: Run, with_order: bool = False) -> Stacks:
    path = run.array(np.int64, None, 3 * run.nodes + 3).reshape(-1, 3)
    closing = run.array(np.uint32, None, run.nodes * with_order)
    return Stacks(
        run.array(np.int32), path, run.array(np.uint32, None, run.nodes + 1), run.array(np.uint32, None), closing
    )


@kernel
def scan(g: Adjacency, low: np.ndarray, first: int, stop: int, v: int, edge: int) -> int:
    """Go along v's edges, up to one that leads to an unvisited node."""
    least, end = low[v], g.out.offsets[v + 1]
    while edge < end:
        u = g.out.targets[unsigned(edge)]
        theirs = low[u]
        is_outside = unsigned(u - first) >= unsigned(stop - first)  # as unsigned, a negative difference is huge
        if is_outside & (theirs != CLOSED):
            theirs = OUTSIDE
        if theirs == UNVISITED:
            break
        least = min(least, theirs)
        edge += 1
    low[v] = least
    return edge


@kernel(walks="counted")
def search_range(part: int, g: Adjacency, s: Stacks, cuts: np.ndarray) -> tuple[int, int]:
    """Returns how many nodes stay open. They are unvisited again afterwards."""
    first, stop, low = cuts[part], cuts[part + 1], s.low
    time = OUTSIDE
    held = first  # the end of this range's part of `waiting`
    closed = edges = 0
    for root in range(first, stop):
        if low[root] != UNVISITED:
            continue
        depth, v, is_new = first, np.uint32(root), True
        found = edge = 0  # when v was discovered, and its next edge
        while True:
            if is_new:
                time += 1
                low[v] = found = time
                s.waiting[held] = v
                held += 1
                edge = g.out.offsets[v]
                edges += g.out.offsets[v + 1] - edge
            edge = scan(g, low, first, stop, v, edge)
            is_new = edge < g.out.offsets[v + 1]
            if is_new:  # go down, and come back to this edge once its end is done
                s.path[depth, 0], s.path[depth, 1], s.path[depth, 2] = v, edge, found
                depth += 1
                v = g.out.targets[edge]
                continue
            if low[v] == found:
                held = close_component(s, v, held, closed)
                closed += 1
            if depth == first:
                break
            depth -= 1
            v, edge, found = np.uint32(s.path[depth, 0]), s.path[depth, 1], s.path[depth, 2]
    for k in range(first, held):
        low[s.waiting[k]] = UNVISITED
    return edges, held - first


@kernel
def close_component(s: Stacks, v: int, held: int, number: int) -> int:
    """It is v and all that have waited since. Returns the new end of `waiting`."""
    while s.low[v] != CLOSED:
        held -= 1
        u = s.waiting[held]
        s.component[u], s.low[u] = v, CLOSED
        if len(s.closing):
            s.closing[u] = number
    return held


def sinks_first(run: Run) -> np.ndarray:
    """Each node's component, numbered in reverse topological order."""
    stacks = new_stacks(run, with_order=True)
    run.once(search_range, run.graph, stacks, run.share([0, run.nodes]))
    return stacks.closing
