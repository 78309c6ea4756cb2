"""The searches of `networkx_backend.searches`, and NetworkX's dicts from their trees.

Each is sequential. Searches from many sources run side by side in threads, while Python makes the dicts.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from nodeflow.networkx_backend.adapters.operands import Operand, Weighed
from nodeflow.networkx_backend.searches import NONE, Offers, Tree, by_hops, by_length
from nodeflow_apps.paths.dijkstra import Search
from nodeflow_runtime import threads
from nodeflow_runtime.csr import NODE

_ARCS_AT_ONCE = 1 << 21  # a thread is handed as many searches at a time as visit about this many arcs


def search(graph: Weighed, sources: Sequence[int], cutoff: float | None = None, target: int = NONE) -> Tree:
    """`sources` must be distinct. Without weights, a cutoff of 2.5 reaches 3 hops, as in NetworkX."""
    rows, n, start = graph.record.out, graph.record.nodes, np.array(sources, NODE)
    limit = math.inf if cutoff is None else float(cutoff)
    tree = Tree(np.empty(n + 1, NODE), np.empty(n, np.int32), np.empty(n), np.zeros(n, bool))
    if len(rows.weights):
        heap = Search(np.full(n, np.inf), np.empty(n, NODE), np.empty(n), np.empty(n, NODE), tree.order)
        offers = Offers(np.empty(n, np.int64), np.empty(n, np.int32), np.empty(n, bool))
        count = by_length(rows, graph.floats, start, target, limit, heap, offers, tree)
    else:
        count = by_hops(rows, start, target, limit, np.zeros(n, bool), tree)
    return Tree._make(array[:count] for array in tree)


def from_each(graph: Weighed, sources: Sequence[int], cutoff: float | None = None) -> Iterator[Tree]:
    at_once = _ARCS_AT_ONCE // (len(graph.record.out.targets) + 4 * graph.record.nodes + 1) + 1
    batches = threads.pieces(len(sources), at_once)
    for trees in threads.stream(lambda batch: [search(graph, [v], cutoff) for v in sources[batch]], batches):
        yield from trees


def distances(graph: Weighed, tree: Tree) -> list[Any]:
    """With the types that NetworkX's sums have: a distance is an int unless a float weight lies on its path."""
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
