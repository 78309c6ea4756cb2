"""PageRank, HITS, and eigenvector and Katz centrality."""

from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from nodeflow.graph.record import GraphRecord
from nodeflow.networkx_backend import apps
from nodeflow.networkx_backend.adapters.components import count_components
from nodeflow.networkx_backend.adapters.operands import Operand, run, table_of, values_of
from nodeflow_apps import APPS
from nodeflow_runtime.errors import RunError

_MOST_DAMPING = 0.999  # beyond this, bounding the error by tol takes too many sweeps
_LEAST_ERROR = 1e-12  # that float64 can be sure to reach
_NULL_GRAPH = "cannot compute centrality for the null graph"


class Rule(NamedTuple):
    """new = stays x + factor A^T (spread x) + base + (the sum of x over the sinks) from_sinks"""

    factor: float = 1.0
    stays: float = 0.0
    spread: Any = 1.0
    base: Any = 0.0
    sinks: Any = ()
    from_sinks: Any = 0.0
    normalized: bool = False


def _settled(graph: GraphRecord, start: np.ndarray, rule: Rule, tol: float, max_iter: int) -> np.ndarray:
    table, report = run(apps.iterate, graph, start=start, rule=rule, tol=graph.nodes * tol, limit=max_iter)
    if not report.details["settled"]:
        raise nx.PowerIterationFailedConvergence(max_iter)
    return table.value_array()


def _shares(G: Operand, given: Any, otherwise: np.ndarray) -> np.ndarray:
    if given is None:
        return otherwise
    values = np.array([given.get(node, 0) for node in G.nodes], float)
    with np.errstate(all="ignore"):
        return values / values.sum()


def pagerank(
    G: Operand, alpha: float, personalization: Any, max_iter: int, tol: float, nstart: Any, weight: Any, dangling: Any
) -> dict[Any, float]:
    if not G.size:
        return {}
    graph, uniform = G.matrix(weight), np.full(G.size, 1 / G.size)
    if not np.isfinite(restart := _shares(G, personalization, uniform)).all():
        raise ZeroDivisionError("the personalization has no weight on any node of the graph")
    is_plain = nstart is None and dangling is None and 0 <= alpha <= _MOST_DAMPING and restart.min() >= 0
    if is_plain and not G.was_chosen and tol * G.size >= _LEAST_ERROR:
        where = None if personalization is None else dict(enumerate(restart.tolist()))
        table, report = run(APPS["pagerank"], graph, damping=alpha, tol=max(tol, _LEAST_ERROR), personalization=where)
        if report.details["iterations"] <= max_iter:
            return G.by_node(table.value_array())
    rows = graph.out
    strength = np.diff(rows.offsets)
    if graph.weighted:
        strength = np.bincount(np.repeat(np.arange(G.size), strength), rows.weights, G.size)
    spread = np.divide(1.0, strength, out=np.zeros(G.size), where=strength != 0)
    sinks, from_sinks = np.flatnonzero(strength == 0), alpha * _shares(G, dangling, restart)
    rule = Rule(alpha, 0.0, spread, (1 - alpha) * restart, sinks, from_sinks)
    return G.by_node(_settled(graph, _shares(G, nstart, uniform), rule, tol, max_iter))


def _for_every_node(G: Operand, given: Any) -> np.ndarray:
    if set(given) != set(G.nodes):
        raise NotImplementedError("nstart must have a value for every node")
    return np.array([given[node] for node in G.nodes], float)


def eigenvector_centrality(G: Operand, max_iter: int, tol: float, nstart: Any, weight: Any) -> dict[Any, float]:
    if not G.size:
        raise nx.NetworkXPointlessConcept(_NULL_GRAPH)
    if nstart is not None and not any(nstart.values()):
        raise nx.NetworkXError("initial vector cannot have all zero values")
    start = np.ones(G.size) if nstart is None else _for_every_node(G, nstart)
    rule = Rule(stays=1.0, normalized=True)
    return G.by_node(_settled(G.record(weight or None), start / start.sum(), rule, tol, max_iter))


def katz_centrality(
    G: Operand, alpha: float, beta: Any, max_iter: int, tol: float, nstart: Any, normalized: bool, weight: Any
) -> dict[Any, float]:
    if not G.size:
        return {}
    try:
        base: Any = float(beta)
    except (TypeError, ValueError):
        if set(beta) != set(G.nodes):
            raise nx.NetworkXError("beta dictionary must have a value for every node") from None
        base = _for_every_node(G, beta)
    start = np.zeros(G.size) if nstart is None else _for_every_node(G, nstart)
    scores = _settled(G.record(weight), start, Rule(alpha, base=base), tol, max_iter)
    return G.by_node(scores / (np.linalg.norm(scores) or 1) if normalized else scores)


def eigenvector_centrality_numpy(G: Operand, weight: Any, max_iter: int, tol: float) -> dict[Any, float]:
    if not G.size:
        raise nx.NetworkXPointlessConcept(_NULL_GRAPH)
    if count_components(G, strong=G.directed) > 1:
        raise nx.AmbiguousSolution(
            "`eigenvector_centrality_numpy` does not give consistent results for disconnected graphs"
        )
    return G.by_node(values_of(APPS["eigenvector"], G.matrix(weight), tol=max(tol, _LEAST_ERROR)))


def _hits_by_power_iteration(graph: GraphRecord, max_iter: int, tol: float) -> tuple[np.ndarray, np.ndarray]:
    """NetworkX's own steps. Where the largest singular value is repeated, they decide which answer it gives."""
    from scipy.sparse import csr_array

    rows, n = graph.out, graph.nodes
    weights = rows.weights if graph.weighted else np.ones(len(rows.targets))
    matrix = csr_array((weights, rows.targets, rows.offsets), (n, n))
    hubs = np.full(n, 1 / n)
    for _ in range(max_iter):
        previous = hubs
        authorities = matrix.T @ previous
        hubs = matrix @ authorities
        hubs /= hubs.max()
        if np.abs(hubs - previous).sum() < tol:
            return hubs / hubs.sum(), authorities / authorities.sum()
    raise nx.PowerIterationFailedConvergence(max_iter)


def hits(G: Operand, max_iter: int, tol: float, method: str = "svd") -> tuple[dict[Any, float], dict[Any, float]]:
    """Before 3.7, NetworkX has no `method`, and always takes the singular vectors."""
    if method not in ("svd", "power_iteration"):
        raise ValueError(f"method not supported: {method}")
    if not G.size:
        return {}, {}
    if max_iter <= 0:
        raise nx.PowerIterationFailedConvergence(max_iter)
    if method == "power_iteration":
        hubs, authorities = _hits_by_power_iteration(G.matrix("weight"), max_iter, tol)
        return G.by_node(hubs), G.by_node(authorities)
    try:
        table = table_of(APPS["hits"], G.matrix("weight"), tol=max(tol**2, _LEAST_ERROR), max_iter=max_iter)
    except RunError:
        raise nx.PowerIterationFailedConvergence(max_iter) from None
    return G.by_node(table.column("hub")), G.by_node(table.column("authority"))
