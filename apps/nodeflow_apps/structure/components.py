"""Weakly connected components, as a forest of trees that edges link together.

Most edges of a social or web graph lie inside one giant component, and once that is known they need not be read:
any edge that leaves it is seen from its other end. If ids are scattered over a large graph, a search from a hub finds
the giant fastest. Otherwise two edges of each node form most of it (Afforest: Sutton et al., 2018). A graph of low
degrees has no edges to spare, and is linked in one pass.
"""

import numpy as np

from nodeflow_apps.disjoint_sets import compress, find, link, set_apart
from nodeflow_runtime.language import Adjacency, Run, app, kernel, signed

FIRST_EDGES = 2
LOW_DEGREE = 5  # on average
SAMPLE = 64
SCATTERED = 0.15  # the share of far edges from which links miss the cache more often than a search does
FEW_NODES = 1 << 16  # one worker is through with them in the time that it takes to set up the loops for all


@kernel
def link_to(v: int, others: np.ndarray, parent: np.ndarray) -> int:
    root = find(parent, parent[v])
    for u in others:
        if parent[u] != root:
            root = link(parent, root, u)
    return len(others)


@kernel(walks="counted")
def link_first(v: int, g: Adjacency, parent: np.ndarray) -> int:
    first = g.out.offsets[v]
    return link_to(v, g.out.targets[first : min(first + FIRST_EDGES, g.out.offsets[v + 1])], parent)


@kernel(walks="counted")
def link_all(v: int, g: Adjacency, parent: np.ndarray) -> int:
    """An undirected edge is linked from its higher end."""
    root, edges = find(parent, parent[v]), 0
    for u in g.out_neighbors(v):
        edges += 1
        if u > v and not g.directed:
            break
        root = link(parent, root, u)
    return edges


@kernel(walks="counted")
def link_rest(v: int, g: Adjacency, parent: np.ndarray, giant: int) -> int:
    if parent[v] == giant or find(parent, parent[v]) == giant:
        return 0
    edges = link_to(v, g.out_neighbors(v), parent)
    if g.directed:
        edges += link_to(v, g.in_neighbors(v), parent)
    return edges


@kernel
def join_giant(v: int, above: int, step: int, parent: np.ndarray, hub: int) -> None:
    parent[v] = hub


@kernel(walks="none")
def sample_hub(_: int, g: Adjacency) -> int:
    """The best-connected end of some edges."""
    hub = 0
    for k in range(SAMPLE):
        u = signed(g.out.targets[k * len(g.out.targets) // SAMPLE])
        hub = u if g.in_degree(u) > g.in_degree(hub) else hub
    return hub


@kernel(walks="none")
def commonest_root(_: int, parent: np.ndarray) -> int:
    """Boyer and Moore's vote, among some nodes."""
    giant = lead = 0
    for k in range(SAMPLE):
        root = signed(find(parent, parent[k * len(parent) // SAMPLE]))
        giant = giant if lead else root
        lead += 1 if root == giant else -1
    return giant


@kernel(walks="counted")
def label_few(_: int, g: Adjacency, parent: np.ndarray, component: np.ndarray) -> tuple[int, int]:
    """The whole job on one worker. A root is its tree's lowest node, so it is numbered before the others."""
    edges = count = 0
    for v in range(len(parent)):
        set_apart(v, parent)
    for v in range(len(parent)):
        edges += link_first(v, g, parent)
    giant = commonest_root(0, parent)
    for v in range(len(parent)):
        edges += link_rest(v, g, parent, giant)
    for v in range(len(parent)):
        component[v] = count if parent[v] == v else component[parent[v]]
        count += parent[v] == v
    return edges, count


@app(column="component", top="sizes", weights="unused", sweeps=2)
def components(run: Run) -> np.ndarray:
    """Connected components, ignoring direction. They are numbered as their first nodes come in the input.

    Two nodes share a component if a path joins them.

    Cost: less than one pass over the edges.

    Returns:
        The columns node and component. `top` gives the largest, with their sizes.

    Examples:
        >>> nf.components(nf.Graph.from_edges([(1, 2), (3, 2), (4, 5)])).top()
        [(0, 3), (1, 2)]
    """
    g, parent = run.graph, run.array(np.uint32, None)
    if run.nodes and (run.nodes < FEW_NODES or run.workers == 1) and not g.renumbered:
        component = run.array(np.int32, None)
        run.details["components"] = run.once(label_few, g, parent, component)
        return component
    run.for_each(set_apart, parent)
    if len(g.out.targets) + g.directed * len(g.out.targets) <= LOW_DEGREE * run.nodes:
        run.for_each(link_all, g, parent, cost=g.out)
    else:
        if g.far > SCATTERED:
            giant = run.once(sample_hub, g)
            run.search(join_giant, parent, giant, start=giant, along="both")
        else:
            run.for_each(link_first, g, parent)
            giant = run.once(commonest_root, parent)
        run.for_each(link_rest, g, parent, giant)
    run.for_each(compress, parent)
    component, run.details["components"] = run.groups(parent, by_input=True)
    return component
