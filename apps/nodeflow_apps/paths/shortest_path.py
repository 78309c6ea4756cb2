"""One route, searched from both ends (Pohl, 1971). It sees so little of the graph that one worker does it."""

from itertools import pairwise
from typing import Annotated, Any, NamedTuple

import numpy as np

from nodeflow_apps.paths.dijkstra import Search, lower, searches, take_nearest
from nodeflow_runtime.language import Csr, Node, Option, Run, app, kernel, signed

NONE = -1


class Wave(NamedTuple):
    """The search from one end."""

    rows: Csr
    parent: np.ndarray  # plus one, so that new memory needs no filling
    queue: np.ndarray
    level: Any  # a record: the newest level is queue[first:stop], and has so many `edges`


@kernel
def spread(wave: Wave, other: Wave) -> tuple[int, int]:
    """One level. Returns the edges read, and a node where the waves meet, or NONE."""
    level, end = wave.level, wave.level.stop
    walked = level.edges = 0
    for v in wave.queue[level.first : level.stop]:
        for u in wave.rows.neighbors(v):
            walked += 1
            if not wave.parent[u]:
                wave.parent[u] = v + 1
                if other.parent[u]:
                    return walked, signed(u)
                wave.queue[end] = u
                end += 1
                level.edges += wave.rows.degree(u)
    level.first, level.stop = level.stop, end
    return walked, NONE


@kernel(walks="counted")
def meet_by_hops(_: int, ahead: Wave, back: Wave) -> tuple[int, int]:
    """The wave with fewer edges to read goes next."""
    walked, meeting = 0, NONE
    while meeting == NONE and ahead.level.first < ahead.level.stop and back.level.first < back.level.stop:
        wave, other = (back, ahead) if back.level.edges < ahead.level.edges else (ahead, back)
        edges, meeting = spread(wave, other)
        walked += edges
    return walked, meeting


@kernel(walks="counted")
def meet_by_length(_: int, ahead: Wave, back: Wave, forth: Search, home: Search) -> tuple[int, int]:
    """Two Dijkstras, and the one with the smaller heap goes next. Here `level.stop` is the size of a wave's heap."""
    lower(forth, 0, ahead.queue[0], 0.0)
    lower(home, 0, back.queue[0], 0.0)
    best, meeting, walked = np.inf, NONE, 0
    while ahead.level.stop and back.level.stop and forth.keys[0] + home.keys[0] < best:
        wave, s, other = (back, home, forth) if back.level.stop < ahead.level.stop else (ahead, forth, home)
        v = take_nearest(s, wave.level.stop)
        wave.level.stop -= 1
        walked += wave.rows.degree(v)
        for k, u in enumerate(wave.rows.neighbors(v)):
            distance = s.distance[v] + wave.rows.weights_of(v)[k]
            if distance < s.distance[u]:
                wave.level.stop = lower(s, wave.level.stop, u, distance)
                wave.parent[u] = v + 1
                if distance + other.distance[u] < best:
                    best, meeting = distance + other.distance[u], signed(u)
    return walked, meeting


def wave_from(run: Run, v: int, rows: Csr) -> Wave:
    wave = Wave(rows, run.array(np.uint32), run.array(np.uint32, None), run.record(first=0, stop=1, edges=0))
    wave.parent[v] = v + 1
    wave.queue[0] = v
    return wave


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
    ahead, back = wave_from(run, source, g.out), wave_from(run, target, g.into)
    if source != target and len(g.out.weights):
        meeting = run.once(meet_by_length, ahead, back, searches(run, True), searches(run, True))
    elif source != target:
        meeting = run.once(meet_by_hops, ahead, back)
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
