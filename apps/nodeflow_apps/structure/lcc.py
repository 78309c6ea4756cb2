"""Clustering, of each node and of the whole graph. Loops are left out."""

import numpy as np

from nodeflow_apps.structure.triangles import count_triangles
from nodeflow_runtime.language import Csr, Run, app, kernel

LONGER = 32  # a binary search in a row costs about as much as reading this many of its edges


@kernel(walks="none")
def count_pairs(v: int, graph: Csr, has_loops: bool) -> float:
    degree = graph.offsets[v + 1] - graph.offsets[v] - (has_loops and graph.has_edge(v, v))
    return float(degree * (degree - 1))


@kernel(walks="none")
def divide(v: int, graph: Csr, has_loops: bool, factor: int, arcs: np.ndarray, score: np.ndarray) -> None:
    if arcs[v]:
        score[v] = arcs[v] * factor / count_pairs(v, graph, has_loops)


@app(weights="unused")
def lcc(run: Run) -> np.ndarray:
    """The local clustering coefficient: how many of the possible links among a node's neighbours exist.

    As LDBC Graphalytics defines it. For a node with d neighbours in either direction,

        score = arcs among them / (d x (d - 1))

    where an undirected edge is two arcs. On an undirected graph, this is NetworkX's `clustering`.

    Cost: as `triangles`.

    Returns:
        The columns node and score.

    Examples:
        >>> kite = nf.Graph.from_edges([("a", "b"), ("b", "c"), ("c", "a"), ("c", "d")], directed=False)
        >>> round(nf.lcc(kite)["c"], 3)
        0.333
    """
    g, graph = run.graph, run.undirected("arcs")
    arcs, may_be_any = count_triangles(run, graph)
    score = arcs.view(float)  # 0 is 0 in both types
    if may_be_any:
        run.for_each(divide, graph, g.loops > 0, 1 if g.directed else 2, arcs, score)
    return score


@kernel(walks="counted")
def count_arcs_ahead(v: int, rows: Csr, marks: np.ndarray) -> tuple[int, int]:
    """The arcs from one of v's neighbours to another."""
    mine = rows.neighbors(v)
    arcs, edges = 0, len(mine)
    for u in mine:
        marks[u] = u != v
    for u in mine:
        if u == v:
            continue
        if rows.degree(u) > LONGER * len(mine):  # reading a hub's row for each of its leaves would be quadratic
            for w in mine:
                arcs += w != v and w != u and rows.has_edge(u, w)
        else:
            edges += rows.degree(u)
            for w in rows.neighbors(u):
                arcs += marks[w] & (w != u)
    for u in mine:
        marks[u] = False
    return edges, arcs


@app(column="transitivity", weights="unused", gives="number")
def transitivity(run: Run) -> float:
    """The share of all pairs of a node's (out-)neighbours that are linked.

    On an undirected graph, that is 3 x triangles / paths of two edges.

    Cost: as `triangles`.

    Returns:
        A number from 0 to 1.

    Examples:
        >>> kite = nf.Graph.from_edges([("a", "b"), ("b", "c"), ("c", "a"), ("c", "d")], directed=False)
        >>> nf.transitivity(kite)
        0.6
    """
    g = run.graph
    if g.directed:
        linked = run.sum(count_arcs_ahead, g.out, run.scratch(bool), cost=g.out)
    else:
        linked = 2 * int(count_triangles(run, run.undirected())[0].sum())
    return linked / run.sum(count_pairs, g.out, g.loops > 0) if linked else 0.0
