"""Weighted shortest paths, by stepping (after Dong et al., 2021).

Dijkstra settles one node at a time, and Bellman-Ford relaxes all that are pending, many too early.
Each step here relaxes the nearest part of the pending nodes, found from a sample: there is no bucket
width to tune to the weights.
"""

from typing import Annotated

import numpy as np

from nodeflow_runtime.language import (
    Adjacency,
    Frontier,
    Nodes,
    Option,
    Run,
    app,
    atomic_min,
    compare_and_swap,
    kernel,
    prefetch,
)

# A smaller part wastes fewer relaxations, but sifts the pending nodes more often.
NEAREST_PART = 1 / 4
FEWEST_NODES = 512  # per step, to be worth the step
SAMPLE = 256


@kernel
def sift(v: int, distance: np.ndarray, limit: float, queued: np.ndarray, near: Frontier, pending: Frontier) -> None:
    if distance[v] <= limit:
        queued[v] = False
        near.add(v)
    else:
        pending.add(v)


@kernel
def relax(v: int, g: Adjacency, distance: np.ndarray, queued: np.ndarray, pending: Frontier) -> None:
    neighbors, lengths, here = g.out_neighbors(v), g.out_weights(v), distance[v]
    for u in neighbors:
        prefetch(distance, u)
    for k, u in enumerate(neighbors):
        if atomic_min(distance, u, here + lengths[k]) and not queued[u] and compare_and_swap(queued, u, False, True):
            pending.add(u)


@app(
    column="distance",
    weights="lengths",
    top="lowest",
    sweeps=lambda graph, values: 15 * len(values["source"]),
    sorted_rows=False,
)
def sssp(run: Run, source: Annotated[Nodes, Option("Where to start; several give a column each.")]) -> np.ndarray:
    """The least total weight of a path from the source."""
    result = run.array(shape=(run.nodes, len(source)))
    distance, queued, near, pending = run.array(), run.array(bool), run.frontier(), run.frontier()
    for column, start in enumerate(source):
        run.progress(column, len(source))
        distance[:], distance[start] = np.inf, 0.0
        waiting = np.array([start])
        while len(waiting):
            sample = np.sort(distance[waiting[:: len(waiting) // SAMPLE + 1]])
            part = max(NEAREST_PART, FEWEST_NODES / len(waiting))
            limit = sample[int(part * len(sample))] if part < 1 else np.inf
            run.for_each(sift, distance, limit, queued, near, pending, over=waiting)
            run.for_each(relax, run.graph, distance, queued, pending, over=near.take())
            waiting = pending.take()
            run.iteration()
        result[:, column] = distance
    return result
