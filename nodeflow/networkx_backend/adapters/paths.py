"""Shortest paths, and their lengths."""

import math
from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np

from nodeflow.networkx_backend.adapters.operands import Operand, Weighed, table_of
from nodeflow.networkx_backend.adapters.searches import (
    NONE,
    Tree,
    distances,
    from_each,
    lengths,
    path_to,
    paths,
    search,
)
from nodeflow_apps.paths.shortest_path import shortest_path as from_both_ends

_NOT_FOUND = "Node {} not found in graph"
Pairs = Iterator[tuple[Any, Any]]


def single_source_shortest_path_length(G: Operand, source: Any, cutoff: float | None) -> dict[Any, int]:
    return lengths(G, graph := G.weighed(), search(graph, [G.index(source, "Source {} is not in G")], cutoff))


def single_source_shortest_path(G: Operand, source: Any, cutoff: float | None) -> dict[Any, list[Any]]:
    return paths(G, search(G.weighed(), [G.index(source, "Source {} not in G")], cutoff))


def single_target_shortest_path_length(G: Operand, target: Any, cutoff: float | None) -> dict[Any, int]:
    return lengths(
        G, graph := G.weighed(reverse=True), search(graph, [G.index(target, "Target {} is not in G")], cutoff)
    )


def single_target_shortest_path(G: Operand, target: Any, cutoff: float | None) -> dict[Any, list[Any]]:
    return paths(G, search(G.weighed(reverse=True), [G.index(target, "Target {} not in G")], cutoff), backwards=True)


def _from_all(G: Operand, graph: Weighed, cutoff: float | None) -> Iterator[tuple[Any, Tree]]:
    return zip(G.nodes, from_each(graph, range(G.size), cutoff), strict=True)


def all_pairs_shortest_path_length(G: Operand, cutoff: float | None) -> Pairs:
    graph = G.weighed()
    return ((node, lengths(G, graph, tree)) for node, tree in _from_all(G, graph, cutoff))


def all_pairs_shortest_path(G: Operand, cutoff: float | None) -> Pairs:
    return ((node, paths(G, tree)) for node, tree in _from_all(G, G.weighed(), cutoff))


def _within(graph: Weighed, cutoff: float | None) -> float | None:
    """Where all weights are 1 the search goes by hops, which rounds a cutoff up. Dijkstra's must round it down."""
    return cutoff if cutoff in (None, math.inf) or graph.record.weighted else math.floor(cutoff or 0)


def _dijkstra(G: Operand, sources: Any, cutoff: float | None, weight: Any, target: int = NONE) -> tuple[Weighed, Tree]:
    if not len(sources):
        raise ValueError("sources must not be empty")
    starts, graph = list(dict.fromkeys(G.index(source, _NOT_FOUND) for source in sources)), G.weighed(weight)
    return graph, search(graph, starts, _within(graph, cutoff), target)


def multi_source_dijkstra(G: Operand, sources: Any, target: Any, cutoff: float | None, weight: Any) -> tuple[Any, Any]:
    graph, tree = _dijkstra(G, sources, cutoff, weight, end := G.find(target))
    if target is None:
        return lengths(G, graph, tree), paths(G, tree)
    if target in sources:
        return 0, [target]
    if not len(places := np.flatnonzero(tree.order == end)):
        raise nx.NetworkXNoPath(f"No path to {target}.")
    return distances(graph, Tree._make(array[places] for array in tree))[0], path_to(G, tree, int(places[0]))


def multi_source_dijkstra_path(G: Operand, sources: Any, cutoff: float | None, weight: Any) -> dict[Any, list[Any]]:
    return paths(G, _dijkstra(G, sources, cutoff, weight)[1])


def multi_source_dijkstra_path_length(G: Operand, sources: Any, cutoff: float | None, weight: Any) -> dict[Any, Any]:
    return lengths(G, *_dijkstra(G, sources, cutoff, weight))


def single_source_dijkstra(G: Operand, source: Any, target: Any, cutoff: float | None, weight: Any) -> tuple[Any, Any]:
    return multi_source_dijkstra(G, [source], target, cutoff, weight)


def single_source_dijkstra_path(G: Operand, source: Any, cutoff: float | None, weight: Any) -> dict[Any, list[Any]]:
    return multi_source_dijkstra_path(G, [source], cutoff, weight)


def single_source_dijkstra_path_length(G: Operand, source: Any, cutoff: float | None, weight: Any) -> dict[Any, Any]:
    return multi_source_dijkstra_path_length(G, [source], cutoff, weight)


def dijkstra_path(G: Operand, source: Any, target: Any, weight: Any) -> list[Any]:
    return single_source_dijkstra(G, source, target, None, weight)[1]


def dijkstra_path_length(G: Operand, source: Any, target: Any, weight: Any) -> Any:
    try:
        return single_source_dijkstra(G, source, target, None, weight)[0]
    except nx.NetworkXNoPath:
        raise nx.NetworkXNoPath(f"Node {target} not reachable from {source}") from None


def all_pairs_dijkstra(G: Operand, cutoff: float | None, weight: Any) -> Pairs:
    trees = _from_all(G, graph := G.weighed(weight), _within(graph, cutoff))
    return ((node, (lengths(G, graph, tree), paths(G, tree))) for node, tree in trees)


def all_pairs_dijkstra_path(G: Operand, cutoff: float | None, weight: Any) -> Pairs:
    trees = _from_all(G, graph := G.weighed(weight), _within(graph, cutoff))
    return ((node, paths(G, tree)) for node, tree in trees)


def all_pairs_dijkstra_path_length(G: Operand, cutoff: float | None, weight: Any) -> Pairs:
    trees = _from_all(G, graph := G.weighed(weight), _within(graph, cutoff))
    return ((node, lengths(G, graph, tree)) for node, tree in trees)


def _check_method(method: str, weight: Any) -> None:
    if method not in ("dijkstra", "bellman-ford"):
        raise ValueError(f"method not supported: {method}")
    if method != "dijkstra" and weight is not None:
        raise NotImplementedError("Bellman and Ford's method decides otherwise between equal paths")


def _route(G: Operand, source: Any, target: Any) -> int:
    """The number of nodes on a shortest path, or 0 if there is none."""
    ends = G.index(source, "Source {} is not in G"), G.index(target, "Target {} is not in G")
    return len(table_of(from_both_ends, G.record(), source=ends[0], target=ends[1]))


def has_path(G: Operand, source: Any, target: Any) -> bool:
    return _route(G, source, target) > 0


def _from_one_end(G: Operand, source: Any, target: Any, weight: Any) -> tuple[Weighed, Tree]:
    graph = G.weighed(weight, reverse=source is None)
    message = "Source {} is not in G" if weight is None else _NOT_FOUND
    return graph, search(graph, [G.index(target if source is None else source, message)])


def shortest_path_length(G: Operand, source: Any, target: Any, weight: Any, method: str) -> Any:
    _check_method(method, weight)
    if source is None and target is None:
        return all_pairs_dijkstra_path_length(G, None, weight)
    if source is None or target is None:
        return lengths(G, *_from_one_end(G, source, target, weight))
    if weight is not None:
        return dijkstra_path_length(G, source, target, weight)
    if not (nodes := _route(G, source, target)):
        raise nx.NetworkXNoPath(f"No path between {source} and {target}.")
    return nodes - 1


def shortest_path(G: Operand, source: Any, target: Any, weight: Any, method: str) -> Any:
    _check_method(method, weight)
    if source is None and target is None:
        return all_pairs_dijkstra_path(G, None, weight)
    if source is None or target is None:
        return paths(G, _from_one_end(G, source, target, weight)[1], backwards=source is None)
    ends = G.index(source, "Source {} is not in G"), G.index(target, "Target {} is not in G")
    if not len(route := table_of(from_both_ends, G.record(weight), source=ends[0], target=ends[1])):
        raise nx.NetworkXNoPath(f"No path between {source} and {target}.")
    return G.named(route.column("node"))


def floyd_warshall_numpy(G: Operand, nodelist: Any, weight: Any) -> np.ndarray:
    listed = list(range(G.size)) if nodelist is None else list(map(G.find, nodelist))
    if sorted(listed) != list(range(G.size)):
        raise nx.NetworkXError("nodelist must contain every node in G with no repeats.")
    matrix, column_of = np.full((G.size, G.size), np.inf), np.argsort(listed)
    for row, tree in zip(matrix, from_each(G.weighed(weight), listed), strict=True):
        row[column_of[tree.order]] = tree.distance
    return matrix
