"""One route, searched from both ends (Pohl, 1971). It sees so little of the graph that one worker does it."""

from itertools import pairwise
from typing import Annotated, Any, NamedTuple

import numpy as np

from nodeflow_apps.paths.dijkstra import Search, lower, searches, take_nearest
from nodeflow_runtime.language import Csr, Node, Option, Run, app, kernel, signed

NONE = -1


class Wave(NamedTuple):
    rows: Csr
    parent: np.ndarray  # plus one, so that new memory needs no filling
    queue: np.ndarray


@kernel
def spread(wave: Wave, other: Wave, first: int, stop: int) -> tuple[int, int, int]:
    """One level. Returns the queue's new end, the edges of the new level, and any node where the waves meet."""
    end, edges = stop, 0
    for v in wave.queue[first:stop]:
        for u in wave.rows.neighbors(v):
            if not wave.parent[u]:
                wave.parent[u], wave.queue[end], end, edges = v + 1, u, end + 1, edges + wave.rows.degree(u)
                if other.parent[u]:
                    return end, edges, signed(u)
    return end, edges, NONE


@kernel
def meet_by_hops(_: int, source: int, target: int, ahead: Wave, back: Wave) -> int:
    ahead.queue[0], back.queue[0] = source, target
    first, stop, edges, meeting = np.zeros(2, np.int64), np.ones(2, np.int64), np.zeros(2, np.int64), NONE
    while meeting == NONE and first[0] < stop[0] and first[1] < stop[1]:
        side = int(edges[1] < edges[0])
        end, edges[side], meeting = spread(back if side else ahead, ahead if side else back, first[side], stop[side])
        first[side], stop[side] = stop[side], end
    return meeting


@kernel
def meet_by_length(_: int, source: int, target: int, ahead: Wave, back: Wave, forth: Search, home: Search) -> int:
    sizes, best, meeting = np.array([lower(forth, 0, source, 0.0), lower(home, 0, target, 0.0)]), np.inf, NONE
    while sizes[0] and sizes[1] and forth.keys[0] + home.keys[0] < best:
        side = int(sizes[1] < sizes[0])
        wave, s, other = (back, home, forth) if side else (ahead, forth, home)
        v = take_nearest(s, sizes[side])
        sizes[side] -= 1
        for k, u in enumerate(wave.rows.neighbors(v)):
            distance = s.distance[v] + wave.rows.weights_of(v)[k]
            if distance < s.distance[u]:
                sizes[side], wave.parent[u] = lower(s, sizes[side], u, distance), v + 1
                if distance + other.distance[u] < best:
                    best, meeting = distance + other.distance[u], signed(u)
    return meeting


def way_home(v: int, wave: Wave) -> list[int]:
    way = [v]
    while (parent := int(wave.parent[way[-1]]) - 1) != way[-1]:
        way.append(parent)
    return way


@app(weights="distances", top="first", gives="nodes", depends_on_order=True, sweeps=0.01)
def shortest_path(
    run: Run, source: Annotated[Node, Option("Where to start.")], target: Annotated[Node, Option("Where to end.")]
) -> Any:
    """The nodes of a shortest path from source to target; none, if there is no path.

    Weights are lengths; without them, each edge counts 1.

    Cost: a search from both ends until they meet, on one core.

    Returns:
        The labels, from source to target.

    Examples:
        >>> roads = nf.Graph.from_edges([("a", "b"), ("b", "c"), ("a", "c")], weights=[1, 2, 5])
        >>> nf.shortest_path(roads, "a", "c"), nf.shortest_path(roads, "c", "a")
        (['a', 'b', 'c'], [])
    """
    g, meeting = run.graph, source
    ahead, back = (Wave(rows, run.array(np.uint32), run.array(np.uint32, None)) for rows in (g.out, g.into))
    ahead.parent[source], back.parent[target] = source + 1, target + 1
    if source != target and len(g.out.weights):
        meeting = run.once(meet_by_length, source, target, ahead, back, searches(run, True), searches(run, True))
    elif source != target:
        meeting = run.once(meet_by_hops, source, target, ahead, back)
    path = [] if meeting == NONE else way_home(meeting, ahead)[::-1] + way_home(meeting, back)[1:]
    run.details["path"] = "found" if path else "does not exist"
    distance = np.arange(len(path))
    if len(g.out.weights) and path:
        edges = [
            g.out.offsets[v] + g.out.targets[g.out.offsets[v] : g.out.offsets[v + 1]].searchsorted(u)
            for v, u in pairwise(path)
        ]
        distance = np.append(0, g.out.weights[edges].cumsum())
    return run.table({"node": run.as_nodes(np.array(path, np.int64)), "distance": distance})
