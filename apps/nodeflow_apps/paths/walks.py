"""Uniform random walks from every node.

A step draws from the seed, the start and the step's own number, and takes that place in the list of
neighbours. So only the seed and the ordering can change a walk.
"""

from typing import Annotated, Any

from nodeflow_runtime.language import Adjacency, Node, Nodes, Option, Rows, Run, app, kernel, random


@kernel
def choose_place(seed: int, start: int, walk: int, step: int, degree: int) -> int:
    return int(random(seed, start, walk << 24 | step) * degree)


@kernel(walks="counted")
def walk_from(v: int, rows: Rows, g: Adjacency, seed: int, count: int, length: int) -> int:
    edges = 0
    for walk in range(count):
        at = v
        for step in range(1, length + 1):
            if g.out_degree(at) == 0:
                break
            at = g.out_neighbors(at)[choose_place(seed, g.input_index(v), walk, step, g.out_degree(at))]
            rows.emit(v, walk, step, at)
            edges += 1
    return edges


@app(weights="unused", top="first", depends_on_order=True, sorted_rows=False)
def walks(
    run: Run,
    walks: Annotated[int, Option("Walks from each node.", at_least=1, below=2**24)] = 2,
    length: Annotated[int, Option("Steps in each walk; a sink ends it early.", at_least=1, below=2**24)] = 4,
    source: Annotated[Nodes | None, Option("Only for these nodes: labels, or a file of them.")] = None,
) -> Any:
    """Random walks, one row for each step: source, walk (from 0), step (from 1) and the node reached.

    Each step follows one of the node's edges, all equally likely. `seed` decides which.

    Cost: `walks` x `length` for each source.

    Returns:
        The columns source, walk, step and node.

    Examples:
        >>> chain = nf.Graph.from_edges([("a", "b"), ("b", "c")])
        >>> list(nf.walks(chain, walks=1, source="a"))
        [('a', 0, 1, 'b'), ('a', 0, 2, 'c')]
    """
    columns, cost = {"walk": int, "step": int, "node": Node}, run.array(fill=1)
    return run.rows(
        walk_from, run.graph, run.seed, walks, length, columns=columns, per_node=walks * length, over=source, cost=cost
    )
