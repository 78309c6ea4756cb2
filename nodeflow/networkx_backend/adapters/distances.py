"""Measures of all distances: the farthest, and their sums."""

import math
from typing import Any

import networkx as nx
import numpy as np

from nodeflow.networkx_backend import apps
from nodeflow.networkx_backend.adapters.components import count_components, is_connected
from nodeflow.networkx_backend.adapters.operands import Operand, number_of, table_of
from nodeflow.networkx_backend.adapters.searches import distances, from_each
from nodeflow.networkx_backend.table import networkx_version
from nodeflow_apps import APPS

_METHODS = ("unweighted", "dijkstra", "bellman-ford", "floyd-warshall", "floyd-warshall-numpy")


def _is_whole(G: Operand) -> bool:
    """Whether every node reaches all others."""
    return count_components(G, strong=G.directed) <= 1


def _infinite(G: Operand) -> Exception:
    kind = "digraph is not strongly" if G.directed else "graph is not"
    return nx.NetworkXError(f"Found infinite path length because the {kind} connected")


def _from_each_node(G: Operand, weight: Any, total: str) -> list[Any]:
    graph = G.weighed(weight)
    values = table_of(apps.distance_totals, graph.record, sources=np.arange(G.size), outward=True).column(total)
    return (values.astype(np.int64) if graph.whole and total != "inverse" else values).tolist()


def eccentricity(G: Operand, v: Any, weight: Any) -> Any:
    if not G.size and networkx_version() >= (3, 7):
        raise nx.NetworkXPointlessConcept("Cannot compute eccentricity of a null graph.")
    if v is None and not len(G.weighed(weight).floats):
        if not _is_whole(G):
            raise _infinite(G)
        return G.by_node(_from_each_node(G, weight, "farthest"))
    graph, farthest = G.weighed(weight), {}
    for tree in from_each(graph, G.bunch(v)):
        if len(tree.order) < G.size:
            raise _infinite(G)
        farthest[G.nodes[tree.order[0]]] = max(distances(graph, tree))
    return farthest[v] if G.find(v) >= 0 else farthest


def diameter(G: Operand, usebounds: bool, weight: Any) -> Any:
    graph = G.weighed(weight)
    if not (graph.whole and G.size):  # the app prunes by bounds, which rounding can upset for float weights
        return max(eccentricity(G, None, weight).values())
    if not _is_whole(G):
        raise _infinite(G)
    return int(number_of(APPS["diameter"], graph.record))


def radius(G: Operand, usebounds: bool, weight: Any) -> Any:
    return min(eccentricity(G, None, weight).values())


def _where(values: dict[Any, Any], best: Any) -> list[Any]:
    return [node for node, value in values.items() if value == best]


def center(G: Operand, usebounds: bool, weight: Any) -> list[Any]:
    if not G.size and weight is None and not G.directed:  # NetworkX first asks whether it is a tree
        raise nx.NetworkXPointlessConcept("G has no nodes.")
    return _where(farthest := eccentricity(G, None, weight), min(farthest.values()))


def periphery(G: Operand, usebounds: bool, weight: Any) -> list[Any]:
    return _where(farthest := eccentricity(G, None, weight), max(farthest.values()))


def barycenter(G: Operand, weight: Any) -> list[Any]:
    if not G.size and weight is None and not G.directed:
        raise nx.NetworkXPointlessConcept("G has no nodes.")
    if not _is_whole(G):
        raise nx.NetworkXNoPath("The graph is disconnected, so every induced subgraph has infinite barycentricity.")
    graph = G.weighed(weight)
    if graph.whole:
        totals = _from_each_node(G, weight, "distance")
    else:  # added in NetworkX's order, since rounding decides the ties
        totals = [sum(distances(graph, tree)) for tree in from_each(graph, range(G.size))]
    return _where(G.by_node(totals), min(totals, default=0))


def wiener_index(G: Operand, weight: Any) -> Any:
    if not (is_connected(G) and _is_whole(G)):
        return math.inf
    total = sum(_from_each_node(G, weight, "distance"))
    return total if G.directed else total / 2


def average_shortest_path_length(G: Operand, weight: Any, method: str | None) -> Any:
    if method not in (None, *_METHODS):
        raise ValueError(f"method not supported: {method}")
    if not G.size:
        raise nx.NetworkXPointlessConcept("the null graph has no paths, thus there is no average shortest path length")
    if G.size == 1:
        return 0
    if not _is_whole(G):
        raise nx.NetworkXError(f"Graph is not {'strongly ' * G.directed}connected.")
    return sum(_from_each_node(G, None if method == "unweighted" else weight, "distance")) / (G.size * (G.size - 1))


def global_efficiency(G: Operand) -> Any:
    return sum(_from_each_node(G, None, "inverse")) / (G.size * (G.size - 1)) if G.size > 1 else 0
