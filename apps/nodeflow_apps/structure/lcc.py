"""The local clustering coefficient, as LDBC Graphalytics defines it.

A node's neighbours are its in- and out-neighbours together, without itself; its score is the number
of arcs among those d nodes, over d(d - 1). Each edge is kept only at its end of lower degree, so a
triangle is found once, and no hub's long list is ever walked.
"""

import numpy as np

from nodeflow_runtime.language import Csr, Run, app, atomic_add, kernel, prefetch

_AHEAD = 8  # edges between asking for a row and reading it


@kernel
def count_neighbors(v: int, graph: Csr, degree: np.ndarray) -> None:
    loops = 0
    for u in graph.neighbors(v):
        loops += u == v
    degree[v] = graph.degree(v) - loops


@kernel
def orient(v: int, upward: Csr, counting: bool, graph: Csr, degree: np.ndarray) -> None:
    at = 0 if counting else upward.offsets[v]
    for edge in range(graph.offsets[v], graph.offsets[v + 1]):
        prefetch(degree, graph.ahead(edge))
        u = graph.targets[edge]
        higher = (np.int64(degree[u]) << 32 | u) > (np.int64(degree[v]) << 32 | v)
        if not counting and at < upward.offsets[v + 1]:  # writing regardless avoids a branch that cannot be predicted
            upward.targets[at] = u
            if len(upward.weights):
                upward.weights[at] = graph.weights[edge]
        at += higher
    if counting:
        upward.offsets[v + 1] = at


@kernel
def close_triangles(v: int, upward: Csr, marks: np.ndarray, arcs: np.ndarray) -> None:
    """A weight is the number of arcs in an edge. Each corner is credited with those of the opposite side."""
    mine, my_arcs, at_v = upward.neighbors(v), upward.weights_of(v), 0
    for k, u in enumerate(mine):
        marks[u] = my_arcs[k]
    for k, u in enumerate(mine):
        edge, last = upward.offsets[v] + k, len(upward.targets) - 1
        prefetch(upward.offsets, upward.targets[min(edge + 2 * _AHEAD, last)])
        soon = upward.offsets[upward.targets[min(edge + _AHEAD, last)]]
        prefetch(upward.targets, soon)
        prefetch(upward.targets, soon + 16)
        at_u = 0
        for j, w in enumerate(upward.neighbors(u)):
            if marks[w]:
                at_v, at_u = at_v + int(upward.weights_of(u)[j]), at_u + marks[w]
                atomic_add(arcs, w, marks[u])
        if at_u:
            atomic_add(arcs, u, at_u)
    for u in mine:
        marks[u] = 0
    if at_v:
        atomic_add(arcs, v, at_v)


@app(weights="unused", sweeps=50)
def lcc(run: Run) -> np.ndarray:
    """The local clustering coefficient: how many of the possible links among a node's neighbours exist."""
    graph, degree = run.undirected("arcs"), run.array(np.int32)
    run.for_each(count_neighbors, graph, degree)
    upward = run.csr(orient, graph, degree, weighted=len(graph.weights) > 0)
    arcs = run.array(np.int64)
    run.for_each(close_triangles, upward, run.scratch(np.uint8), arcs)
    return arcs * (1 if run.graph.directed else 2) / np.maximum(degree * (degree - 1.0), 1)
