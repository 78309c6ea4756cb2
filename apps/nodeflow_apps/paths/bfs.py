"""Breadth-first search that switches direction (Beamer et al., 2012).

A small frontier pushes to its neighbours. Once it holds a good part of the edges, each unreached node
instead looks for one parent in it, and stops at the first: most edges are then never read.
Tiny frontiers, such as a road map's, are searched by one worker from a plain queue, many levels at a time.
"""

from typing import Annotated

import numpy as np

from nodeflow_runtime.language import Adjacency, Frontier, Nodes, Option, Run, app, compare_and_swap, kernel

UNREACHED = -1
ALONE_BELOW = 8192  # nodes and edges; a smaller frontier costs less than waking the other workers
# Pull when the frontier has more than this part of all nodes and edges: Ligra's threshold.
PULL_ABOVE = 1 / 20


@kernel
def crawl(_: int, g: Adjacency, hops: np.ndarray, queue: np.ndarray, end: int, limit: float) -> tuple[int, ...]:
    """Until the frontier passes `limit`. Returns where it lies in the queue, its edges, and the levels done."""
    start = edges = levels = 0
    while start < end and (levels == 0 or end - start + edges <= limit):
        frontier, start, edges, levels = queue[start:end], end, 0, levels + 1
        for v in frontier:
            for u in g.out_neighbors(v):
                if hops[u] == UNREACHED:
                    hops[u], queue[end] = hops[v] + 1, u
                    end, edges = end + 1, edges + g.out_degree(u)
    return start, end, edges, levels


@kernel
def push(v: int, g: Adjacency, hops: np.ndarray, level: int, reached: Frontier) -> int:
    edges = 0
    for u in g.out_neighbors(v):
        if hops[u] == UNREACHED and compare_and_swap(hops, u, UNREACHED, level + 1):
            reached.add(u)
            edges += g.out_degree(u)
    return edges


@kernel
def pull(v: int, g: Adjacency, hops: np.ndarray, level: int, reached: Frontier) -> int:
    if hops[v] == UNREACHED:
        for u in g.in_neighbors(v):
            if hops[u] == level:
                hops[v] = level + 1
                reached.add(v)
                return g.out.offsets[v + 1] - g.out.offsets[v]
    return 0


@kernel
def record(v: int, hops: np.ndarray, distance: np.ndarray, column: int) -> None:
    distance[v, column] = np.inf if hops[v] == UNREACHED else hops[v]


@app(
    column="distance",
    weights="unused",
    top="lowest",
    whole=True,
    sweeps=lambda graph, values: 3 * len(values["source"]),
    sorted_rows=False,
)
def bfs(run: Run, source: Annotated[Nodes, Option("Where to start; several give a column each.")]) -> np.ndarray:
    """The number of edges on a shortest path from the source."""
    g, hops, reached, queue = run.graph, run.array(np.int32), run.frontier(), run.array(np.uint32)
    distance = run.array(shape=(run.nodes, len(source)))
    large = PULL_ABOVE * (run.nodes + len(g.out.targets))
    tiny = min(ALONE_BELOW, large)
    for column, start in enumerate(source):
        hops[:], hops[start] = UNREACHED, 0
        frontier, edges, level, done = np.array([start]), 0, 0, 0
        while len(frontier):
            if len(frontier) + edges <= tiny:
                queue[: len(frontier)] = frontier
                first, end, edges, levels = run.once(crawl, g, hops, queue, len(frontier), tiny)
                frontier, level, done = queue[first:end], level + levels, done + first
            else:
                step, over = (pull, None) if len(frontier) + edges > large else (push, frontier)
                edges = run.sum(step, g, hops, level, reached, over=over)
                frontier, level, done = reached.take(), level + 1, done + len(frontier)
            run.progress(column + done / run.nodes, len(source))
        run.for_each(record, hops, distance, column)
        run.details["levels"] = max(run.details.get("levels", 0), level)
    return distance
