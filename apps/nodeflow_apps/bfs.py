"""Breadth-first search that switches direction (Beamer et al., 2012).

A small frontier pushes to its neighbours. Once it holds a good part of the edges, each unreached node
instead looks for one parent in it, and stops at the first: most edges are then never read.
"""

from typing import Annotated

import numpy as np

from nodeflow_runtime.language import Adjacency, Frontier, Nodes, Option, Run, algorithm, compare_and_swap, kernel

UNREACHED = -1
# Pull when the frontier has more than this part of all nodes and edges: Ligra's threshold.
PULL_ABOVE = 1 / 20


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


@algorithm(
    column="distance",
    weights="unused",
    top="lowest",
    whole=True,
    sweeps=lambda graph, values: 3 * len(values["source"]),
)
def bfs(run: Run, source: Annotated[Nodes, Option("Where to start; several give a column each.")]) -> np.ndarray:
    """The number of edges on a shortest path from the source."""
    g, hops, reached = run.graph, run.array(np.int32), run.frontier()
    distance = run.array(shape=(run.nodes, len(source)))
    for column, start in enumerate(source):
        hops[:], hops[start] = UNREACHED, 0
        frontier, edges, level, done = [start], 0, 0, 0
        while len(frontier):
            if len(frontier) + edges > PULL_ABOVE * (run.nodes + len(g.out.targets)):
                edges = run.sum(pull, g, hops, level, reached)
            else:
                edges = run.sum(push, g, hops, level, reached, over=frontier)
            frontier, level, done = reached.take(), level + 1, done + len(frontier)  # type: ignore[assignment]
            run.progress(column + done / run.nodes, len(source))
        run.for_each(record, hops, distance, column)
        run.details["levels"] = max(run.details.get("levels", 0), level)
    return distance
