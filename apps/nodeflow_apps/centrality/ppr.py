"""Personalised PageRank of every node, estimated from a walk that keeps returning to it, as it does from a sink."""

from typing import Annotated, Any

import numpy as np

from nodeflow_runtime.language import Adjacency, Best, Csr, Node, Nodes, Option, Rows, Run, Tally, app, kernel, random


@kernel(walks="out")
def add_up_row(v: int, rows: Csr, totals: np.ndarray) -> None:
    total = 0.0
    for edge in range(rows.offsets[v], rows.offsets[v + 1]):
        total += rows.weights[edge]
        totals[edge] = total


def with_running_totals(run: Run) -> Csr:
    """The outgoing rows for `follow_edge`: beside each edge, its weight and those of the edges before it."""
    rows = run.graph.out
    totals = run.array(float, None, len(rows.weights))
    if len(totals):
        run.for_each(add_up_row, rows, totals)
    return rows._replace(weights=totals)


@kernel
def follow_edge(rows: Csr, v: int, chance: float) -> int:
    """A neighbour, drawn by weight with a binary search; -1 at a sink."""
    low, high = rows.offsets[v], rows.offsets[v + 1] - 1
    if low > high:
        return -1
    if len(rows.weights) == 0:
        return rows.targets[low + int(chance * rows.degree(v))]
    goal = chance * rows.weights[high]
    while low < high:
        middle = (low + high) // 2
        if rows.weights[middle] <= goal:
            low = middle + 1
        else:
            high = middle
    return rows.targets[low] if rows.weights[low] > 0 else -1


@kernel(walks="counted")
def estimate(
    v: int, rows: Rows, g: Adjacency, ways: Csr, tally: Tally, best: Best, seed: int, steps: int, damping: float
) -> int:
    visited, key = tally.open(steps), g.input_index(v)
    at, edges = v, 0
    for step in range(steps):
        visited = tally.add(visited, at, 1.0)
        goes_on = random(seed, key, 2 * step + 1) < damping
        onward = follow_edge(ways, at, random(seed, key, 2 * step)) if goes_on else -1
        at = v if onward < 0 else onward
        edges += onward >= 0
    for k in range(visited):
        u, visits = tally.take(k)
        best.offer(u, visits / steps)
    best.emit(v, rows)
    return edges


@app(
    weights="non-negative",
    depends_on_order=True,
    sweeps=lambda graph, values: values["steps"] / 4,
    sorted_rows=False,
    in_edges=False,
)
def ppr(
    run: Run,
    per_node: Annotated[int, Option("How many targets to give for each node.", at_least=1)] = 10,
    steps: Annotated[int, Option("Steps to walk for each node.", at_least=1)] = 2000,
    damping: Annotated[float, Option("The chance of following an edge, not restarting.", at_least=0, below=1)] = 0.85,
    source: Annotated[Nodes | None, Option("Only for these nodes: labels, or a file of them.")] = None,
) -> Any:
    """Each node's top personalised PageRank, itself included, estimated from a walk with restarts.

    A target's score is its share of the steps of one walk from the source. A score p is off by about sqrt(p / steps).
    For one node's exact scores, use `pagerank` with `personalization`.

    Cost: `steps` for each source. With weights, one pass over the edges, and log2(degree) for each step.

    Returns:
        The columns source, target and score.

    Examples:
        >>> nf.ppr("karate", per_node=2, source=11).labels.tolist()  # its only friend, and then itself
        [[11, 0], [11, 11]]
    """
    k = min(per_node, run.nodes)
    args = run.graph, with_running_totals(run), run.tally(min(steps, run.nodes)), run.best(k), run.seed, steps, damping
    return run.rows(
        estimate, *args, columns={"target": Node, "score": float}, per_node=k, over=source, cost=run.array(fill=1)
    )
