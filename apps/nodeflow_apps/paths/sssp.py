"""Weighted shortest paths. `run.relax` keeps the pending nodes, and takes the nearest first."""

from typing import Any

import numpy as np

from nodeflow_apps.paths.tree import Cutoff, Nearest, Predecessors, Sources, as_result, predecessors_from
from nodeflow_apps.units import TIE, is_no_longer
from nodeflow_runtime.language import Run, app, kernel


@kernel
def extend(v: int, u: int, distance: float, length: float) -> float:
    return distance + length


@kernel
def hop_if_shortest(v: int, u: int, hops: float, length: float, distance: np.ndarray) -> float:
    is_shortest = distance[v] < np.inf and is_no_longer(distance[u] + length, distance[v], TIE)
    return hops + 1 if is_shortest else np.inf


def from_zero(run: Run, start: Any) -> np.ndarray:
    values = run.array(fill=np.inf)
    values[start] = 0.0
    return values


@app(
    top="lowest",
    weights="lengths",
    sorted_rows=False,
    sweeps=lambda _, values: 10 * len(values["source"]),
    in_edges=lambda values: values["predecessors"],
)
def sssp(
    run: Run, source: Sources, cutoff: Cutoff = None, predecessors: Predecessors = False, nearest: Nearest = False
) -> Any:
    """The least total weight of a path from the source.

    Weights are lengths, and must not be negative. Of repeated edges, the shortest counts.

    Cost: a few passes over the edges for each source.

    Returns:
        As `bfs`.

    Examples:
        >>> roads = nf.Graph.from_edges([("a", "b"), ("b", "c"), ("a", "c")], weights=[1, 2, 5])
        >>> nf.sssp(roads, "a")["c"]
        3.0
    """
    columns, trees = [], []
    limit = np.inf if cutoff is None else cutoff * (1 + TIE)
    for start in [source] if nearest else source:
        columns.append(distance := from_zero(run, start))
        run.relax(extend, values=distance, start=start, limit=limit)
        if cutoff is not None:
            distance[distance > limit] = np.inf
        if predecessors:
            run.relax(hop_if_shortest, distance, values=(hops := from_zero(run, start)), start=start)
            trees.append(predecessors_from(run, True, distance, hops))
    return as_result(run, columns, trees)
