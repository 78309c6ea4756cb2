"""Preferential attachment: score(x, y) = degree(x) x degree(y).

Every node's best targets are the highest-degree nodes that it has no edge to, so one ranking serves
all, and no node reads more of it than its own degree plus k.
"""

import numpy as np

from nodeflow_apps.common.best import SCORED, Pairs, PerNode, Sources, scored_pairs, sources_or_pairs
from nodeflow_runtime.language import Adjacency, Rows, Run, algorithm, kernel
from nodeflow_runtime.language.results import RowStream


@kernel
def measure_degree(v: int, g: Adjacency, degree: np.ndarray) -> None:
    """As NetworkX counts: in- and out-edges together, and a loop twice."""
    degree[v] = g.out_degree(v) + g.directed * g.in_degree(v)
    if not g.directed:
        for u in g.out_neighbors(v):
            degree[v] += u == v


@kernel
def predict(
    v: int, rows: Rows, g: Adjacency, degree: np.ndarray, ranking: np.ndarray, linked_to: np.ndarray, k: int
) -> None:
    linked_to[v] = v + 1
    for u in g.out_neighbors(v):
        linked_to[u] = v + 1
    for u in ranking:
        if k == 0 or degree[v] * degree[u] == 0:
            break
        if linked_to[u] != v + 1:
            rows.emit(v, u, degree[v] * degree[u])
            k -= 1


@algorithm(weights="unused", check=sources_or_pairs, sweeps=lambda graph, values: 5)
def pref_attach(run: Run, per_node: PerNode = 10, source: Sources = None, pairs: Pairs = None) -> RowStream:
    """Likely links by preferential attachment: the non-neighbours of highest degree."""
    degree = run.array()
    run.for_each(measure_degree, run.graph, degree)
    if pairs is not None:
        return scored_pairs(run, pairs, degree[pairs].prod(axis=1))
    ranking, k = run.share(np.lexsort((run.graph.node_at, -degree)), np.uint32), min(per_node, run.nodes)
    return run.rows(
        predict, run.graph, degree, ranking, run.scratch(np.uint32), k, columns=SCORED, per_node=k, over=source
    )
