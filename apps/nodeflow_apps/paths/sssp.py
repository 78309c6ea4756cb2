"""Weighted shortest paths. `run.relax` keeps the pending nodes, and takes the nearest first."""

from typing import Annotated

import numpy as np

from nodeflow_runtime.language import Nodes, Option, Run, app, kernel


@kernel
def extend(v: int, u: int, distance: float, length: float) -> float:
    return distance + length


@app(
    column="distance",
    top="lowest",
    weights="lengths",
    sorted_rows=False,
    sweeps=lambda graph, values: 10 * len(values["source"]),
)
def sssp(run: Run, source: Annotated[Nodes, Option("Where to start; several give a column each.")]) -> np.ndarray:
    """The least total weight of a path from the source."""
    columns = []
    for start in source:
        distance = run.array(fill=np.inf)
        distance[start] = 0.0
        run.relax(extend, values=distance, start=start)
        columns.append(distance)
    return columns[0] if len(columns) == 1 else np.column_stack(columns)
