"""Strongly connected components, in the stages of Multistep (Slota et al., 2014).

1. The giant component is what a hub both reaches and is reached from: two searches.
2. A node with no open neighbour on one side is a component of its own. That is repeated while it pays.
3. Tarjan's algorithm takes the rest: first in ranges of nodes, side by side, and then whatever spans ranges.
"""

import numpy as np

from nodeflow_apps.structure.tarjan import CLOSED, Stacks, new_stacks, search_range
from nodeflow_runtime.language import Adjacency, Csr, Run, app, kernel, signed

SAMPLE = 256  # edges, among whose ends the hub is chosen
TRIM_AGAIN = 0.3  # if a round closed more than this part of the open nodes
RANGES_PER_WORKER = 4


@kernel(walks="none")
def sample_hub(_: int, g: Adjacency) -> int:
    hub = 0
    for k in range(SAMPLE if len(g.out.targets) else 0):
        u = signed(g.out.targets[k * len(g.out.targets) // SAMPLE])
        hub = u if min(g.in_degree(u), g.out_degree(u)) > min(g.in_degree(hub), g.out_degree(hub)) else hub
    return hub


@kernel
def mark(v: int, parent: int, step: int, reaches_hub: np.ndarray) -> None:
    reaches_hub[v] = True


@kernel
def join_giant(v: int, parent: int, step: int, s: Stacks, hub: int) -> None:
    s.component[v], s.low[v] = hub, CLOSED


@kernel
def find_open_neighbor(rows: Csr, low: np.ndarray, v: int) -> tuple[int, bool]:
    """Returns the edges read, and whether there is one."""
    for k, u in enumerate(rows.neighbors(v)):
        if low[u] != CLOSED and u != v:
            return k + 1, True
    return rows.degree(v), False


@kernel(walks="counted")
def trim(v: int, g: Adjacency, s: Stacks) -> tuple[int, bool]:
    """Returns whether v stays open."""
    if s.low[v] == CLOSED:
        return 0, False
    edges, stays_open = find_open_neighbor(g.out, s.low, v)
    if stays_open:
        more, stays_open = find_open_neighbor(g.into, s.low, v)
        edges += more
    if not stays_open:
        s.component[v], s.low[v] = v, CLOSED
    return edges, stays_open


@app(column="component", top="sizes", weights="unused", sorted_rows=False, sweeps=5)
def scc(run: Run) -> np.ndarray:
    """Strongly connected components. They are numbered as their first nodes come in the input.

    Two nodes share a component if each reaches the other.

    Cost: two parallel searches, and a sequential pass over what lies outside the giant component.

    Returns:
        As `components`.

    Examples:
        >>> nf.scc(nf.Graph.from_edges([(1, 2), (2, 1), (2, 3)])).to_dict()
        {1: 0, 2: 0, 3: 1}
    """
    g, stacks, left = run.graph, new_stacks(run), run.nodes
    if run.nodes:
        hub, reaches_hub = run.once(sample_hub, g), run.array(bool)
        run.search(mark, reaches_hub, start=hub, along="in")
        left -= run.search(join_giant, stacks, hub, start=hub, within=reaches_hub)[0]
    while left:
        before, left = left, run.sum(trim, g, stacks)
        if left > (1 - TRIM_AGAIN) * before:
            break
    for ranges in (RANGES_PER_WORKER * run.workers, 1) if run.workers > 1 else (1,):
        if left:
            cuts = run.share(np.arange(ranges + 1) * run.nodes // ranges)
            left = run.sum(search_range, g, stacks, cuts, over=range(ranges))
    component, run.details["components"] = run.groups(stacks.component, by_input=True)
    return component
