"""Searches that reach the nodes in NetworkX's own order, so that equal paths are decided as it decides them.

That order is sequential. Searches from many sources run side by side in threads, while Python makes the dicts.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from nodeflow.networkx_backend.adapters.operands import Operand, Weighed
from nodeflow_apps.paths.dijkstra import Search, lower, take_nearest
from nodeflow_runtime import threads
from nodeflow_runtime.csr import NODE, Csr
from nodeflow_runtime.native.jit import jit
from nodeflow_runtime.native.primitives import unsigned

NONE = -1
_ARCS_AT_ONCE = 1 << 21  # of the searches that one thread does in a row


class Tree(NamedTuple):
    """The nodes as they were reached. Beside each: its parent's place in `order`, or NONE, and its distance."""

    order: np.ndarray
    above: np.ndarray
    distance: np.ndarray
    is_float: np.ndarray  # whether a float lies on its path


@jit
def _by_hops(rows: Csr, sources: np.ndarray, target: int, cutoff: float, seen: np.ndarray, tree: Tree) -> int:
    count = done = 0
    for v in sources:
        tree.order[count], tree.above[count], tree.distance[count], seen[v] = v, NONE, 0, True
        count += 1
    while done < count < len(seen) and tree.distance[done] < cutoff and not (target >= 0 and seen[target]):
        first = count
        for u in rows.neighbors(tree.order[done]):
            tree.order[unsigned(count)] = u
            count += not seen[u]
            seen[u] = True
        for place in range(first, count):
            tree.above[place], tree.distance[place] = done, tree.distance[done] + 1
        done += 1
    return count


@jit
def _by_length(
    rows: Csr, floats: np.ndarray, sources: np.ndarray, target: int, cutoff: float, s: Search, offers: Any, tree: Tree
) -> int:
    """Of equally near nodes, the one that got its distance first goes first. `offers` has when, from where and how."""
    size = count = time = 0
    for v in sources:
        size, time = lower(s, size, v, 0.0), time + 1
        offers[v, 0], offers[v, 1], offers[v, 2] = time, NONE, 0
    while size:
        first, nearest = count, s.keys[0]
        while size and s.keys[0] == nearest:
            tree.order[count] = take_nearest(s, size)
            size, count = size - 1, count + 1
        if count - first > 1:
            tied = tree.order[first:count].copy()
            times = np.array([offers[v, 0] for v in tied])
            for k, place in enumerate(np.argsort(times)):
                tree.order[first + k] = tied[place]
        for place in range(first, count):
            v = tree.order[place]
            tree.above[place], tree.distance[place], tree.is_float[place] = offers[v, 1], nearest, offers[v, 2]
            if v == target:
                return place + 1
            for edge in range(rows.offsets[v], rows.offsets[v + 1]):
                u, distance = rows.targets[unsigned(edge)], nearest + rows.weights[unsigned(edge)]
                if distance < s.distance[u] and distance <= cutoff:
                    size, time = lower(s, size, u, distance), time + 1
                    offers[u, 0], offers[u, 1] = time, place
                    offers[u, 2] = offers[v, 2] or (len(floats) > 0 and floats[edge])
    return count


def search(graph: Weighed, sources: Sequence[int], cutoff: float | None = None, target: int = NONE) -> Tree:
    """`sources` are distinct. Without weights, a node at the cutoff is still entered from one that is nearer."""
    rows, n, start = graph.record.out, graph.record.nodes, np.array(sources, NODE)
    limit = math.inf if cutoff is None else float(cutoff)
    tree = Tree(np.empty(n + 1, NODE), np.empty(n, np.int32), np.empty(n), np.zeros(n, bool))
    if len(rows.weights):
        heap = Search(np.full(n, np.inf), np.empty(n, NODE), np.empty(n), np.empty(n, NODE), tree.order)
        count = _by_length(rows, graph.floats, start, target, limit, heap, np.empty((n, 3), np.int64), tree)
    else:
        count = _by_hops(rows, start, target, limit, np.zeros(n, bool), tree)
    return Tree._make(array[:count] for array in tree)


def from_each(graph: Weighed, sources: Sequence[int], cutoff: float | None = None) -> Iterator[Tree]:
    at_once = _ARCS_AT_ONCE // (len(graph.record.out.targets) + 4 * graph.record.nodes + 1) + 1
    batches = threads.pieces(len(sources), at_once)
    for trees in threads.stream(lambda batch: [search(graph, [v], cutoff) for v in sources[batch]], batches):
        yield from trees


def distances(graph: Weighed, tree: Tree) -> list[Any]:
    """As Python would have added them up: an int, until a float is met."""
    if graph.whole:
        return tree.distance.astype(np.int64).tolist()
    values = tree.distance.tolist()
    for place in np.flatnonzero(~tree.is_float if len(graph.floats) else tree.above == NONE).tolist():
        values[place] = int(values[place])
    return values


def lengths(G: Operand, graph: Weighed, tree: Tree) -> dict[Any, Any]:
    return dict(zip(G.named(tree.order), distances(graph, tree), strict=False))


def paths(G: Operand, tree: Tree, backwards: bool = False) -> dict[Any, list[Any]]:
    nodes, made = G.named(tree.order), list[list[Any]]()
    for node, above in zip(nodes, tree.above.tolist(), strict=True):
        made.append([node] if above == NONE else [node, *made[above]] if backwards else [*made[above], node])
    return dict(zip(nodes, made, strict=True))


def path_to(G: Operand, tree: Tree, place: int) -> list[Any]:
    places = [place]
    while (place := int(tree.above[place])) != NONE:
        places.append(place)
    return G.named(tree.order[places[::-1]])
