"""Breadth-first search. `run.search` keeps the frontier, and chooses between pushing and pulling."""

from typing import Annotated

import numpy as np

from nodeflow_runtime.language import Nodes, Option, Run, app, kernel

UNREACHED = -1


@kernel
def reach(v: int, parent: int, step: int, hops: np.ndarray, column: int) -> None:
    hops[v, column] = step


@app(
    column="distance",
    top="lowest",
    whole=True,
    weights="unused",
    sorted_rows=False,
    sweeps=lambda graph, values: 3 * len(values["source"]),
)
def bfs(run: Run, source: Annotated[Nodes, Option("Where to start; several give a column each.")]) -> np.ndarray:
    """The number of edges on a shortest path from the source."""
    hops = run.array(np.int32, UNREACHED, shape=(run.nodes, len(source)))
    depths = [run.search(reach, hops, column, start=start)[1] for column, start in enumerate(source)]
    run.details["levels"] = max(depths) + 1
    return hops
