"""Core numbers, by peeling (Kabir and Madduri, 2017).

For k = 0, 1, ..., each block of nodes removes those that have k neighbours left. Whoever brings a node down to k
removes it too, so one step does a whole level.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from nodeflow_runtime.language import Csr, Option, Run, Step, app, atomic_add, compare_and_swap, kernel, unsigned

BLOCK = 1024  # nodes
PRESENT = -1


class Peeling(NamedTuple):
    degree: np.ndarray  # among the nodes that are left
    core: np.ndarray
    left: np.ndarray  # each block's nodes, at its start
    counts: np.ndarray  # of those
    now: Any  # a record of `k`


@kernel(walks="counted")
def begin(v: int, graph: Csr, has_loops: bool, p: Peeling) -> int:
    """A weight is the number of arcs in an edge."""
    loop = graph.weights_of(v)[graph.find(v, v) - graph.offsets[v]] if has_loops and graph.has_edge(v, v) else 0
    p.degree[v] = graph.strength(v) - loop
    p.core[v] = PRESENT
    p.left[v] = v
    return graph.degree(v) if len(graph.weights) else 0


@kernel
def remove(v: int, k: int, graph: Csr, p: Peeling, stack: np.ndarray) -> int:
    """And all that go with it. Returns how many edges that visits."""
    stack[0] = v
    size, edges = 1, 0
    while size:
        size -= 1
        u = stack[unsigned(size)]
        if compare_and_swap(p.core, u, PRESENT, k):
            arcs = graph.weights_of(u)
            edges += graph.degree(u)
            for i, w in enumerate(graph.neighbors(u)):
                if p.degree[w] > k:
                    before = atomic_add(p.degree, w, -int(arcs[i]))
                    if k < before <= k + arcs[i]:  # this very edge has brought w down to k
                        stack[unsigned(size)] = w
                        size += 1
    return edges


@kernel
def peel_block(block: int, graph: Csr, p: Peeling, stack: np.ndarray) -> tuple[int, int]:
    left, k = p.left[block * BLOCK : block * BLOCK + p.counts[block]], p.now.k
    kept = edges = 0
    for v in left:
        if p.degree[v] > k:
            left[kept] = v
            kept += 1
        elif p.core[v] == PRESENT:
            edges += remove(v, k, graph, p, stack)
    p.counts[block] = kept
    return kept, edges


@kernel(walks="none")
def peel(_: int, step: Step, p: Peeling, mean_degree: int, done: Any) -> None:
    left = len(p.core)
    while left:
        left = int(step.over(len(p.counts), left * mean_degree)[0])
        p.now.k += 1
        done[0] = len(p.core) - left


@app(column="core", weights="unused", sweeps=5)
def core_number(
    run: Run,
    mutual_twice: Annotated[bool, Option("Count a pair that is linked both ways twice, as NetworkX does.")] = False,
) -> np.ndarray:
    """The largest k for which a node lies in a subgraph whose nodes all have k neighbours. Loops are left out.

    Direction and weights are not used.

    Cost: one pass over the edges, and a look at the remaining nodes for each k.

    Returns:
        The columns node and core.

    Examples:
        >>> kite = nf.Graph.from_edges([("a", "b"), ("b", "c"), ("c", "a"), ("c", "d")], directed=False)
        >>> nf.core_number(kite).to_dict()
        {'a': 2, 'b': 2, 'c': 2, 'd': 1}
    """
    graph, n = run.undirected("arcs" if mutual_twice else "none"), run.nodes
    counts = run.share(np.minimum(n - np.arange(0, n, BLOCK), BLOCK))
    degree, core, left = (run.array(kind, None) for kind in (np.int32, np.int32, np.uint32))
    p = Peeling(degree, core, left, counts, run.record(k=0))
    run.for_each(begin, graph, run.graph.loops > 0, p)
    step = run.step(peel_block, graph, p, run.scratch(np.uint32, n + 1, None))
    run.once(peel, step, p, len(graph.targets) // max(n, 1) + 1, run.counter(n))
    return p.core
