"""Preferential attachment.

Every node's best targets are the highest-degree nodes that it has no edge to, so one ranking serves
all, and no node reads more of it than its own degree plus k.
"""

from typing import Any

import numpy as np

from nodeflow_apps.links.options import COLUMNS, Pairs, PerNode, Sources, pair_table
from nodeflow_runtime.language import Adjacency, Rows, Run, app, kernel


@kernel(walks="none")
def measure_degree(v: int, g: Adjacency, degree: np.ndarray) -> None:
    degree[v] = g.out_degree(v) + (g.in_degree(v) if g.directed else g.loops > 0 and g.out.has_edge(v, v))


@kernel(walks="none")
def predict(v: int, rows: Rows, g: Adjacency, degree: np.ndarray, ranking: np.ndarray, k: int) -> None:
    for u in ranking:
        if k == 0 or degree[v] * degree[u] == 0:
            break
        if u != v and not g.out.has_edge(v, u):
            rows.emit(v, u, degree[v] * degree[u])
            k -= 1


@app(weights="unused", sweeps=5)
def pref_attach(run: Run, per_node: PerNode = 10, source: Sources = None, pairs: Pairs = None) -> Any:
    """Likely links by preferential attachment: the non-neighbours of highest degree.

        score(s, t) = degree(s) x degree(t)

    Cost: one ranking by degree, and one pass over the edges.

    Returns:
        The columns source, target and score: for each source, the best nodes that it has no edge to.

    Examples:
        >>> kite = nf.Graph.from_edges([("a", "b"), ("b", "c"), ("c", "a"), ("c", "d")], directed=False)
        >>> nf.pref_attach(kite)["d", "a"]
        2.0
    """
    degree = run.array()
    run.for_each(measure_degree, run.graph, degree)
    if pairs is not None:
        scores = degree[pairs].prod(axis=1)
        return pair_table(run, pairs, scores)
    ranking, k = run.share(np.lexsort((run.graph.node_at, -degree)), np.uint32), min(per_node, run.nodes)
    return run.rows(
        predict, run.graph, degree, ranking, k, columns=COLUMNS, per_node=k, over=source, cost=run.graph.out
    )
