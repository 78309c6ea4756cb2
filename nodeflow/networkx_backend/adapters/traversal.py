"""Breadth-first traversals, in NetworkX's order."""

import warnings
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from typing import Any

import networkx as nx
import numpy as np

from nodeflow.networkx_backend.adapters.operands import Operand
from nodeflow.networkx_backend.adapters.searches import Tree, search
from nodeflow.networkx_backend.table import networkx_version


def _from(G: Operand, source: Any, reverse: bool = False, depth: int | None = None) -> Tree:
    message = f"The node {{}} is not in the {'digraph' if G.directed else 'graph'}."
    return search(G.weighed(reverse=reverse), [G.index(source, message, nx.NetworkXError)], depth)


def descendants(G: Operand, source: Any) -> set[Any]:
    return set(G.named(_from(G, source).order[1:]))


def ancestors(G: Operand, source: Any) -> set[Any]:
    return set(G.named(_from(G, source, reverse=True).order[1:]))


def descendants_at_distance(G: Operand, source: Any, distance: int) -> set[Any]:
    tree = _from(G, source, depth=distance)
    return set(G.named(tree.order[tree.distance == distance]))


def bfs_edges(G: Operand, source: Any, reverse: bool, depth_limit: int | None) -> Iterator[tuple[Any, Any]]:
    tree = _from(G, source, reverse, depth_limit)
    yield from zip(G.named(tree.order[tree.above[1:]]), G.named(tree.order[1:]), strict=True)


def bfs_predecessors(G: Operand, source: Any, depth_limit: int | None) -> Iterator[tuple[Any, Any]]:
    if networkx_version() >= (3, 7):
        warnings.warn("NetworkX 3.9 will remove bfs_predecessors: use bfs_edges.", DeprecationWarning, stacklevel=2)
    for parent, child in bfs_edges(G, source, False, depth_limit):
        yield child, parent


def bfs_successors(G: Operand, source: Any, depth_limit: int | None) -> Iterator[tuple[Any, list[Any]]]:
    families = groupby(bfs_edges(G, source, False, depth_limit), itemgetter(0))
    yield from [(parent, [child for _, child in edges]) for parent, edges in families] or [(source, [])]


def bfs_layers(G: Operand, sources: Any) -> Iterator[list[Any]]:
    listed = [sources] if G.find(sources) >= 0 else set(sources)
    tree = search(G.weighed(), [G.index(node, "The node {} is not in the graph.", nx.NetworkXError) for node in listed])
    yield from map(G.named, np.split(tree.order, np.flatnonzero(np.diff(tree.distance)) + 1) if listed else ())
