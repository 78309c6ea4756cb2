"""Degrees, as NetworkX counts them."""

from typing import Annotated

import numpy as np

from nodeflow_runtime.language import Adjacency, Csr, Option, Run, app, kernel


@kernel(walks="both")
def measure_both_ways(v: int, g: Adjacency, degree: np.ndarray) -> None:
    degree[v] = g.strength(v) if len(g.out.weights) else g.degree(v)


@kernel(walks="out")
def measure_one_way(v: int, rows: Csr, degree: np.ndarray) -> None:
    degree[v] = rows.strength(v)


@app(
    column="degree",
    sweeps=lambda graph, values: 1 if len(graph.out.weights) or graph.loops else 0,
    sorted_rows=False,
    in_edges=lambda values: values["mode"] != "out",
)
def degree(
    run: Run, mode: Annotated[str, Option("Which edges of a directed graph.", choices=("all", "in", "out"))] = "all"
) -> np.ndarray:
    """The number of edges at each node; in a weighted graph, their total weight.

    A loop counts twice, as in NetworkX.

    Cost: one pass over the nodes, or with weights over the edges.

    Returns:
        The columns node and degree.

    Examples:
        >>> chain = nf.Graph.from_edges([("a", "b"), ("b", "c")])
        >>> nf.degree(chain, mode="in").to_dict()
        {'a': 0, 'b': 1, 'c': 1}
    """
    g = run.graph
    weighted, both_ways = len(g.out.weights) > 0, mode == "all" or not g.directed
    rows = g.into if mode == "in" else g.out
    result = run.array(float if weighted else np.int64, None)
    if both_ways and (weighted or (g.loops and not g.directed)):
        run.for_each(measure_both_ways, g, result)
    elif weighted:
        run.for_each(measure_one_way, rows, result)
    else:  # no edge needs to be read
        offsets = g.out.offsets + g.into.offsets if both_ways and g.directed else rows.offsets
        np.subtract(offsets[1:], offsets[:-1], out=result)
    return result
