"""Searches that reach the nodes in NetworkX's own order, so that equal paths are decided as it decides them."""

from typing import NamedTuple

import numpy as np

from nodeflow.graph.sorting import sort_by_weight
from nodeflow_apps.paths.dijkstra import Search, lower, take_nearest
from nodeflow_runtime.csr import Csr
from nodeflow_runtime.native.jit import jit
from nodeflow_runtime.native.primitives import unsigned

NONE = -1


class Tree(NamedTuple):
    """The nodes as they were reached. Beside each: its parent's place in `order`, or NONE, and its distance."""

    order: np.ndarray
    above: np.ndarray
    distance: np.ndarray
    is_float: np.ndarray  # whether a float lies on its path


class Offers(NamedTuple):
    """For each node, the offer that gave it its present distance."""

    time: np.ndarray  # counts the offers that were taken
    above: np.ndarray
    is_float: np.ndarray


@jit
def by_hops(rows: Csr, sources: np.ndarray, target: int, cutoff: float, seen: np.ndarray, tree: Tree) -> int:
    """Fills the tree, and returns its size."""
    count = done = 0
    for v in sources:
        tree.order[count] = v
        tree.above[count] = NONE
        tree.distance[count] = 0
        seen[v] = True
        count += 1
    while done < count < len(seen) and tree.distance[done] < cutoff and not (target >= 0 and seen[target]):
        first = count
        for u in rows.neighbors(tree.order[done]):
            tree.order[unsigned(count)] = u
            count += not seen[u]
            seen[u] = True
        for place in range(first, count):
            tree.above[place] = done
            tree.distance[place] = tree.distance[done] + 1
        done += 1
    return count


@jit
def by_length(
    rows: Csr,
    floats: np.ndarray,
    sources: np.ndarray,
    target: int,
    cutoff: float,
    s: Search,
    offers: Offers,
    tree: Tree,
) -> int:
    """As `by_hops`. Of equally near nodes, the one that got its distance first goes first."""
    size = count = time = 0
    for v in sources:
        size = lower(s, size, v, 0.0)
        time += 1
        offers.time[v], offers.above[v], offers.is_float[v] = time, NONE, False
    while size:
        first, nearest = count, s.keys[0]
        while size and s.keys[0] == nearest:
            v = take_nearest(s, size)
            size -= 1
            tree.order[count] = v
            tree.distance[count] = offers.time[v]  # until the ties are sorted
            count += 1
        sort_by_weight(tree.order[first:count], tree.distance[first:count])
        for place in range(first, count):
            v = tree.order[place]
            tree.above[place], tree.distance[place], tree.is_float[place] = offers.above[v], nearest, offers.is_float[v]
            if v == target:
                return place + 1
            for edge in range(rows.offsets[v], rows.offsets[v + 1]):
                u = rows.targets[unsigned(edge)]
                distance = nearest + rows.weights[unsigned(edge)]
                if distance < s.distance[u] and distance <= cutoff:
                    size = lower(s, size, u, distance)
                    time += 1
                    is_float = offers.is_float[v] or (len(floats) > 0 and floats[edge])
                    offers.time[u], offers.above[u], offers.is_float[u] = time, place, is_float
    return count
