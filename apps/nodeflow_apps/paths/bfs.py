"""Breadth-first search. `run.search` keeps the frontier, and chooses between pushing and pulling."""

from typing import Any

import numpy as np

from nodeflow_apps.paths.tree import Cutoff, Nearest, Predecessors, Sources, as_result, predecessors_from
from nodeflow_runtime.language import Run, app, kernel

UNREACHED = -1


@kernel
def reach(v: int, parent: int, step: int, hops: np.ndarray) -> None:
    hops[v] = step


@app(top="lowest", whole=True, weights="unused", sorted_rows=False, sweeps=lambda _, values: 3 * len(values["source"]))
def bfs(
    run: Run, source: Sources, cutoff: Cutoff = None, predecessors: Predecessors = False, nearest: Nearest = False
) -> Any:
    """The number of edges on a shortest path from the source.

    Edges are followed in their direction, and weights are not used.

    Cost: at most one pass over the edges for each source.

    Returns:
        The columns node and distance, which is `inf` where there is no path; and predecessor, if asked for.

    Examples:
        >>> chain = nf.Graph.from_edges([("a", "b"), ("b", "c")])
        >>> nf.bfs(chain, "b").to_dict()
        {'a': inf, 'b': 0.0, 'c': 1.0}
    """
    columns, limit = [], None if cutoff is None else int(cutoff)
    for start in [source] if nearest else source:
        columns.append(hops := run.array(np.int32, UNREACHED))
        levels = run.search(reach, hops, start=start, limit=limit)[1] + 1
        run.details["levels"] = max(levels, run.details.get("levels", 0))
    return as_result(run, columns, [predecessors_from(run, False, hops, hops) for hops in columns if predecessors])
