"""Centralities by degree and by shortest paths."""

import math
import random
from typing import Any

import networkx as nx
import numpy as np

from nodeflow.graph.build import arcs_of
from nodeflow.graph.record import GraphRecord
from nodeflow.networkx_backend import apps
from nodeflow.networkx_backend.adapters.operands import OnlyNetworkX, Operand, table_of, values_of, zero_as_int
from nodeflow.networkx_backend.adapters.searches import from_each, search
from nodeflow_apps import APPS
from nodeflow_runtime.errors import RunError


def degrees(G: Operand, mode: str = "all") -> np.ndarray:
    return values_of(APPS["degree"], G.record(None, "sum"), mode=mode)


def _by_degree(G: Operand, mode: str) -> dict[Any, Any]:
    return G.by_node([1] * G.size if G.size <= 1 else degrees(G, mode) * (1 / (G.size - 1)))


def degree_centrality(G: Operand) -> dict[Any, Any]:
    return _by_degree(G, "all")


def in_degree_centrality(G: Operand) -> dict[Any, Any]:
    return _by_degree(G, "in")


def out_degree_centrality(G: Operand) -> dict[Any, Any]:
    return _by_degree(G, "out")


def closeness_centrality(G: Operand, u: Any, distance: Any, wf_improved: bool) -> Any:
    if u is None:
        totals = table_of(apps.distance_totals, G.record(distance), sources=np.arange(G.size))
        count, total = totals.column("count"), totals.column("distance")
    else:
        tree = search(G.weighed(distance, reverse=True), [G.index(u, "Source {} is not in G")])
        count, total = np.array([len(tree.order) - 1.0]), tree.distance.sum(keepdims=True)
    scores = np.divide(count, total, out=np.zeros(len(count)), where=total > 0)
    scores *= count / max(G.size - 1, 1) if wf_improved else 1
    return G.by_node(scores) if u is None else scores.item()


def harmonic_centrality(G: Operand, nbunch: Any, distance: Any, sources: Any) -> dict[Any, Any]:
    starts = np.unique(np.array(G.bunch(sources), np.int64))
    scores = zero_as_int(table_of(apps.distance_totals, G.record(distance), sources=starts).column("inverse"))
    return {node: scores[G.find(node)] for node in {G.nodes[v] for v in G.bunch(nbunch)}}


class _Drawn(random.Random):
    """A generator whose sample has been drawn already."""

    def __init__(self, nodes: list[Any]) -> None:
        super().__init__()
        self._nodes = nodes

    def sample(self, *_: Any, **__: Any) -> list[Any]:
        return self._nodes


def _with_positive_weights(G: Operand, weight: Any) -> GraphRecord:
    graph = G.record(weight)
    if graph.weighted and graph.out.weights.min() == 0:
        raise NotImplementedError("weights must be above 0")
    return graph


def _dependencies(G: Operand, graph: GraphRecord, sources: list[int], of_edges: bool) -> np.ndarray:
    starts = np.array(sources, np.int64)
    try:
        return values_of(apps.raw_betweenness, graph, sources=starts, of_edges=of_edges)
    except RunError:
        # The caller's generator cannot be wound back, so NetworkX must use these sources, and not draw again.
        raise OnlyNetworkX(
            "there are too many shortest paths for nodeflow to count", seed=_Drawn(G.named(starts))
        ) from None


def _scale(G: Operand, ends: int, sources: int, normalized: bool) -> float:
    """The factor that turns a sum over paths from `sources` of the `ends` possible end nodes into NetworkX's score."""
    if ends < 2:
        return 1.0
    if not sources:
        return math.nan
    return 1 / (sources * (ends - 1)) if normalized else ends / (sources * (1 if G.directed else 2))


def betweenness_centrality(
    G: Operand, k: int | None, normalized: bool, weight: Any, endpoints: bool, seed: Any
) -> dict[Any, float]:
    graph = _with_positive_weights(G, weight)  # this may decline, so it comes before the draw from `seed`
    sources = list(range(G.size))
    if k is not None and k != G.size:
        sources = nx.utils.create_py_random_state(seed).sample(sources, k)
    if not sources and G.size > 2:
        raise ZeroDivisionError("k must be at least 1")
    scores = _dependencies(G, graph, sources, False)
    if endpoints:
        for tree in from_each(G.weighed(), sources):
            scores[tree.order[1:]] += 1
            scores[tree.order[0]] += len(tree.order) - 1
        return G.by_node(scores * _scale(G, G.size, len(sources), normalized))
    scale = np.full(G.size, _scale(G, G.size - 1, len(sources), normalized))
    scale[sources] = _scale(G, G.size - 1, len(sources) - 1, normalized)  # a source scores only from the others
    return G.by_node(scores * scale)


def edge_betweenness_centrality(G: Operand, normalized: bool, weight: Any, seed: Any) -> dict[tuple[Any, Any], float]:
    graph = _with_positive_weights(G, weight)
    scores = _dependencies(G, graph, list(range(G.size)), True)
    sources, targets = arcs_of(graph.out).T.astype(np.int64)
    if not G.directed:
        edge_of = np.unique(np.minimum(sources, targets) << 32 | np.maximum(sources, targets), return_inverse=True)[1]
        first = sources <= targets
        scores, sources, targets = np.bincount(edge_of, scores)[edge_of[first]], sources[first], targets[first]
    edges = zip(G.named(sources), G.named(targets), strict=True)
    return dict(zip(edges, (scores * _scale(G, G.size, G.size, normalized)).tolist(), strict=True))
