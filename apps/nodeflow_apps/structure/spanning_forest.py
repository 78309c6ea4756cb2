"""A minimum spanning forest (Boruvka, 1926): round after round, each tree takes the lightest edge that leaves it.

Equal weights are told apart by the input order of their ends, so there is one answer, and no round closes a circle.
"""

from typing import Any, NamedTuple

import numpy as np

from nodeflow_apps.disjoint_sets import find
from nodeflow_runtime.language import Adjacency, InputError, Run, app, kernel, prefetch, signed, unsigned

NONE = -1


class Forest(NamedTuple):
    tree: np.ndarray  # of each node, named by its root
    lightest: np.ndarray  # of each node's edges out of its tree
    chooser: np.ndarray  # of each tree: the node whose edge it takes
    above: np.ndarray  # of each root: the tree that it has joined
    taken: np.ndarray  # rows of node and edge


@kernel
def name_of(g: Adjacency, v: int, edge: int) -> int:
    """One number that sorts edges by their ends, in input order."""
    one, other = signed(g.input_index(v)), signed(g.input_index(g.out.targets[unsigned(edge)]))
    return min(one, other) << 32 | max(one, other)


@kernel
def weight_of(g: Adjacency, edge: int) -> float:
    return g.out.weights[unsigned(edge)] if len(g.out.weights) else 1.0


@kernel
def is_lighter(g: Adjacency, v: int, edge: int, u: int, other: int) -> bool:
    if weight_of(g, edge) != weight_of(g, other):
        return weight_of(g, edge) < weight_of(g, other)
    return name_of(g, v, edge) < name_of(g, u, other)


@kernel(walks="counted")
def find_lightest(v: int, g: Adjacency, f: Forest, is_first: bool) -> int:
    """After the first round, v looks again only if its edge has come to lie inside its tree."""
    best = f.lightest[v]
    if not is_first and (best == NONE or f.tree[g.out.targets[best]] != f.tree[v]):
        return best != NONE
    best, least = NONE, np.inf
    for edge in range(g.out.offsets[v], g.out.offsets[v + 1]):
        prefetch(f.tree, g.out.ahead(edge))
        weight = weight_of(g, edge) if f.tree[g.out.targets[unsigned(edge)]] != f.tree[v] else np.inf
        if weight < least or (weight == least < np.inf and name_of(g, v, edge) < name_of(g, v, best)):
            best, least = edge, weight
    f.lightest[v] = best
    return g.out_degree(v)


@kernel(walks="counted")
def join_trees(_: int, g: Adjacency, f: Forest, count: int) -> tuple[int, int]:
    """Returns how many edges the forest has now."""
    offered = 0
    for v in range(len(f.tree)):
        if f.lightest[v] != NONE:
            offered += 1
            rival = f.chooser[f.tree[v]]
            if rival == NONE or is_lighter(g, v, f.lightest[v], rival, f.lightest[rival]):
                f.chooser[f.tree[v]] = v
    for tree, v in enumerate(f.chooser):
        if v != NONE:
            f.chooser[tree] = NONE
            one, other = find(f.above, f.tree[v]), find(f.above, f.tree[g.out.targets[f.lightest[v]]])
            if one != other:
                f.above[one] = other
                f.taken[count, 0], f.taken[count, 1] = v, f.lightest[v]
                count += 1
    return offered, count


@kernel(walks="none")
def rename(v: int, f: Forest) -> None:
    f.tree[v] = find(f.above, f.tree[v])


@app(weights="costs", top="first", sorted_rows=False)
def spanning_forest(run: Run) -> Any:
    """The edges of least total weight that keep each component together.

    The graph must be undirected. Without weights, each edge counts 1. Of repeated edges, the lightest counts.

    Cost: at most log2(nodes) passes over the edges.

    Returns:
        The columns source, target and weight.

    Examples:
        >>> roads = nf.Graph.from_edges([("a", "b"), ("b", "c"), ("a", "c")], weights=[1, 2, 5], directed=False)
        >>> sorted(nf.spanning_forest(roads))
        [('a', 'b', 1.0), ('b', 'c', 2.0)]
    """
    g, nodes = run.graph, np.arange(run.nodes, dtype=np.uint32)
    if g.directed and len(g.out.targets):
        raise InputError("spanning_forest needs an undirected graph: use graph.to_undirected(), or --undirected.")
    taken = run.array(np.int64, None, (run.nodes, 2))
    f = Forest(run.share(nodes), run.array(np.int64, NONE), run.array(np.int64, NONE), run.share(nodes), taken)
    before, count = -1, 0
    while count > before:
        run.for_each(find_lightest, g, f, count == 0, cost=g.out)
        before, count = count, run.once(join_trees, g, f, count)
        run.for_each(rename, f)
        run.iteration()
    ones, edges = taken[:count].T
    ends = np.stack((g.node_at[ones], g.node_at[g.out.targets[edges]])).astype(np.int64)
    low, high = ends.min(axis=0), ends.max(axis=0)
    rows, weights = np.argsort(low << 32 | high), g.out.weights[edges] if len(g.out.weights) else np.ones(count)
    run.details["weight"] = float(weights[rows].sum())
    source, target = (run.as_nodes(run.input_order[end[rows]]) for end in (low, high))
    return run.table({"source": source, "target": target, "weight": weights[rows]})
