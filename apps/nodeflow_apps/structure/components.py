"""Weakly connected components, by Afforest (Sutton et al., 2018).

Linking just two edges of each node already forms most of the giant component. Its members can then
be skipped, and with them nearly all edges: any edge that leaves it is seen from its other end.
"""

import numpy as np

from nodeflow_runtime.language import Adjacency, Run, app, compare_and_swap, kernel, prefetch

FIRST_EDGES = 2
SAMPLE = 1024  # nodes, to find the giant component
AHEAD = 16  # nodes


@kernel
def link(parent: np.ndarray, u: int, v: int) -> None:
    """Join two trees. A parent is always lower than its child, so no cycle can form."""
    a, b = parent[u], parent[v]
    while a != b:
        high, low = max(a, b), min(a, b)
        if parent[high] == high and compare_and_swap(parent, high, high, low):
            return
        a, b = parent[parent[high]], parent[low]


@kernel
def link_one(v: int, g: Adjacency, parent: np.ndarray, k: int) -> None:
    soon = min(v + AHEAD, len(parent) - 1)
    if g.out_degree(soon) > k:
        prefetch(parent, g.out.targets[g.out.offsets[soon] + k])
    if g.out_degree(v) > k:
        link(parent, v, g.out.targets[g.out.offsets[v] + k])


@kernel
def link_rest(v: int, g: Adjacency, parent: np.ndarray, giant: int) -> None:
    if parent[v] != giant:
        for u in g.out_neighbors(v):
            link(parent, v, u)
        if g.directed:
            for u in g.in_neighbors(v):
                link(parent, v, u)


@kernel
def compress(v: int, parent: np.ndarray) -> None:
    while parent[v] != parent[parent[v]]:
        parent[v] = parent[parent[v]]


@app(column="component", weights="unused", top="sizes", sweeps=3, sorted_rows=False)
def components(run: Run) -> np.ndarray:
    """Connected components, ignoring direction. They are numbered as their first nodes come in the input."""
    parent = run.share(np.arange(run.nodes, dtype=np.uint32))
    for k in range(FIRST_EDGES):
        run.for_each(link_one, run.graph, parent, k)
        run.for_each(compress, parent)
    roots, counts = np.unique(parent[:: run.nodes // SAMPLE + 1], return_counts=True)
    run.for_each(link_rest, run.graph, parent, roots[counts.argmax()] if run.nodes else 0)
    run.for_each(compress, parent)
    component, run.details["components"] = run.groups(parent, run.input_order)
    return component
