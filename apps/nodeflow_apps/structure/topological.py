"""A topological order (Kahn, 1962). A node joins the next generation once all that point to it have gone."""

from typing import Any, NamedTuple

import numpy as np

from nodeflow_runtime.language import Csr, InputError, Run, Step, app, atomic_add, kernel

FEW_EDGES = 1 << 16  # one worker is through with them sooner than several that contend for the same counts


class Queue(NamedTuple):
    nodes: np.ndarray
    end: np.ndarray  # one item
    waiting: np.ndarray  # for how many edges
    generation: np.ndarray
    starts: np.ndarray  # each generation's first place in the queue
    now: Any  # a record: the present `generation`, its `first` place in the queue, and if one worker is `alone`


@kernel
def take_one(waiting: np.ndarray, v: int, alone: bool) -> int:
    """Returns the count before. A worker that is alone needs no atomics."""
    if not alone:
        return atomic_add(waiting, v, -1)
    waiting[v] -= 1
    return waiting[v] + 1


@kernel
def release(i: int, rows: Csr, q: Queue) -> tuple[int, int]:
    v = q.nodes[q.now.first + i]
    q.generation[v] = q.now.generation
    for u in rows.neighbors(v):
        if take_one(q.waiting, u, q.now.alone) == 1:
            q.nodes[atomic_add(q.end, 0, 1)] = u
    return 1, rows.degree(v)


@kernel(walks="none")
def release_all(_: int, step: Step, into: Csr, q: Queue) -> int:
    """Returns how many nodes have been released."""
    nodes = len(q.nodes)
    for v in range(nodes):
        q.waiting[v] = into.degree(v)
        if q.waiting[v] == 0:
            q.nodes[q.end[0]] = v
            q.end[0] += 1
    mean_degree = len(into.targets) // max(nodes, 1) + 1
    while q.now.first < q.end[0]:
        count = q.end[0] - q.now.first
        q.starts[q.now.generation] = q.now.first
        q.now.alone = count * mean_degree < FEW_EDGES
        step.over(count, 0 if q.now.alone else count * mean_degree)
        q.now.first += count
        q.now.generation += 1
    return q.end[0]


@kernel(walks="none")
def line_up(_: int, input_order: np.ndarray, q: Queue, generations: np.ndarray) -> None:
    """Fill the queue again, with each generation in input order."""
    for v in input_order:
        generation = q.generation[v]
        place = q.starts[generation]
        q.starts[generation] += 1
        q.nodes[place] = v
        generations[place] = generation


@app(weights="unused", top="first", gives="nodes", sweeps=2, sorted_rows=False)
def topological_order(run: Run) -> Any:
    """The nodes, so that every edge points forward: generation by generation, and in input order within one.

    A graph with a cycle is refused.

    Cost: one pass over the edges.

    Returns:
        The labels.

    Examples:
        >>> nf.topological_order(nf.Graph.from_edges([("b", "c"), ("a", "b")]))
        ['a', 'b', 'c']
    """
    g = run.graph
    if not g.directed and len(g.out.targets):
        raise InputError("topological_order needs a directed graph.")
    nodes, waiting, generation, starts = run.array(np.uint32, None, (4, run.nodes))
    now = run.record(generation=0, first=0, alone=True)
    q = Queue(nodes, run.array(np.int64, 0, 1), waiting.view(np.int32), generation, starts, now)
    if stuck := run.nodes - run.once(release_all, run.step(release, g.out, q), g.into, q):
        raise InputError(f"The graph has a cycle, which holds up {stuck:,} nodes: scc finds the nodes that lie on one.")
    generations = run.array(np.int64, None)
    run.once(line_up, run.input_order, q, generations)
    return run.table({"node": run.as_nodes(nodes), "generation": generations})
