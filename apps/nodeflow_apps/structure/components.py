"""Weakly connected components, as a forest in which a parent is always lower than its child.

Most edges of a social or web graph lie inside one giant component. A search from a hub finds that while reading few
of them, so only the other nodes' edges are linked one by one.
A graph of low, even degrees has no edges to spare, and is linked in one pass.
"""

import numpy as np

from nodeflow_runtime.language import Adjacency, Run, app, compare_and_swap, kernel, signed

SAMPLE = 64  # edges
HUB_DEGREE = 24  # a search pays if the end of a typical edge has this many more
FEW_EDGES = 1 << 16  # are all linked before a search could be set up


@kernel
def find(parent: np.ndarray, v: int) -> int:
    while parent[v] != v:
        above = parent[parent[v]]
        parent[v], v = above, above
    return v


@kernel
def link(parent: np.ndarray, root: int, u: int) -> int:
    """Join u's tree to that of `root`, and return the root of both."""
    other = find(parent, u)
    while other != root:
        high, low = max(root, other), min(root, other)
        if compare_and_swap(parent, high, high, low):
            return low
        root, other = find(parent, high), find(parent, low)
    return root


@kernel
def link_edges(v: int, g: Adjacency, parent: np.ndarray, giant: int) -> None:
    if parent[v] != giant:
        root = find(parent, np.uint32(v))
        for u in g.out_neighbors(v):
            if u > v and not g.directed:
                break
            if parent[u] != root:
                root = link(parent, root, u)


@kernel
def set_apart(v: int, parent: np.ndarray) -> None:
    parent[v] = v


@kernel
def compress(v: int, parent: np.ndarray) -> None:
    root = parent[v]
    while root != parent[root]:
        root = parent[root]
    parent[v] = root


@kernel
def join_giant(v: int, above: int, step: int, parent: np.ndarray, hub: int) -> None:
    parent[v] = hub


@kernel
def sample_hub(_: int, g: Adjacency) -> tuple[int, float]:
    """The best-connected end of some edges, and their ends' mean degree."""
    hub = degrees = 0
    for k in range(SAMPLE):
        u = signed(g.out.targets[k * len(g.out.targets) // SAMPLE])
        degrees += g.in_degree(u)
        hub = u if g.in_degree(u) > g.in_degree(hub) else hub
    return hub, degrees / SAMPLE


@app(column="component", top="sizes", weights="unused", sweeps=2)
def components(run: Run) -> np.ndarray:
    """Connected components, ignoring direction. They are numbered as their first nodes come in the input."""
    g, parent, giant = run.graph, run.array(np.uint32, None), -1
    run.for_each(set_apart, parent)
    if len(g.out.targets) > FEW_EDGES:
        hub, degree = run.once(sample_hub, g)
        if degree > HUB_DEGREE:
            run.search(join_giant, parent, hub, start=hub, along="both")
            giant = hub
    run.for_each(link_edges, g, parent, giant)
    run.for_each(compress, parent)
    component, run.details["components"] = run.groups(parent, by_input=True)
    return component
