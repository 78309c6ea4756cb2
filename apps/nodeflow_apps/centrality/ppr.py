"""Personalised PageRank of every node, estimated from a walk that keeps returning to it, as it does from a sink."""

from typing import Annotated, Any

from nodeflow_runtime.language import Adjacency, Best, Node, Nodes, Option, Rows, Run, Tally, app, kernel, random


@kernel
def follow_edge(g: Adjacency, v: int, chance: float) -> int:
    """An out-neighbour, drawn by weight; -1 at a sink."""
    if len(g.out.weights) == 0:
        return g.out_neighbors(v)[int(chance * g.out_degree(v))] if g.out_degree(v) else -1
    left = chance * g.out_strength(v)
    for k, weight in enumerate(g.out_weights(v)):
        left -= weight
        if left < 0:
            return g.out_neighbors(v)[k]
    return -1


@kernel
def estimate(v: int, rows: Rows, g: Adjacency, tally: Tally, best: Best, seed: int, steps: int, damping: float) -> None:
    visited, at, key = tally.open(steps), v, g.input_index(v)
    for step in range(steps):
        visited = tally.add(visited, at, 1.0)
        at = follow_edge(g, at, random(seed, key, 2 * step)) if random(seed, key, 2 * step + 1) < damping else -1
        at = v if at < 0 else at
    for k in range(visited):
        u, visits = tally.take(k)
        best.offer(u, visits / steps)
    best.emit(v, rows)


@app(weights="non-negative", depends_on_order=True, sweeps=lambda graph, values: values["steps"] / 4, sorted_rows=False)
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

    Cost: `steps` for each source.

    Returns:
        The columns source, target and score.

    Examples:
        >>> nf.ppr("karate", per_node=2, source=11).labels.tolist()  # its only friend, and then itself
        [[11, 0], [11, 11]]
    """
    k = min(per_node, run.nodes)
    args = run.graph, run.tally(min(steps, run.nodes)), run.best(k), run.seed, steps, damping
    return run.rows(
        estimate, *args, columns={"target": Node, "score": float}, per_node=k, over=source, cost=run.array(fill=1)
    )
