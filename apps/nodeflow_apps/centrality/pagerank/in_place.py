"""Gauss-Seidel sweeps: a node's new rank is used at once, and its loop is solved exactly."""

from collections.abc import Iterator

import numpy as np

from nodeflow_apps.centrality.pagerank.power import (
    Parts,
    Ranks,
    Walk,
    formula,
    rank_of,
    residual_passed_on,
    set_rank,
    strength_of,
)
from nodeflow_runtime.language import Adjacency, kernel

NO_STEP = np.empty(0, np.float32)


@kernel
def relax(
    v: int,
    g: Adjacency,
    walk: Walk,
    share: np.ndarray,
    teleport: float,
    gain: np.ndarray,
    overshoot: float,
    step: np.ndarray,
) -> Parts:
    old = rank_of(v, g, walk, share)
    change = formula(v, g, walk, share, teleport) - old
    if len(gain):
        change *= gain[v]
    new, sunk = set_rank(v, g, walk, share, max(old + (1 + overshoot) * change, 0.0))
    if len(step):
        step[v] = new - old
    own_residual = abs(old + change - new)
    return own_residual + residual_passed_on(v, g, walk, new - old), new, sunk


@kernel
def measure_gain(v: int, g: Adjacency, walk: Walk, gain: np.ndarray) -> None:
    """1 / (1 - the part of its rank that v passes to itself): what a change grows to, round and round the loop."""
    loop, neighbors, weights = 0.0, g.out_neighbors(v), g.out_weights(v)
    for k in range(len(neighbors)):
        if neighbors[k] == v:
            loop = weights[k]
    gain[v] = 1 / (1 - walk.damping * loop / (strength_of(v, g, walk) or 1.0))


class InPlace:
    def __init__(self, ranks: Ranks) -> None:
        run = ranks.run
        self.ranks = ranks
        self._gain = run.array(shape=run.nodes if run.graph.loops else 0)
        if run.graph.loops:
            run.for_each(measure_gain, run.graph, ranks.walk, self._gain)

    def sweep(self, overshoot: float = 0.0, step: np.ndarray = NO_STEP) -> None:
        """`step` receives the change of each rank."""
        self.ranks.sweep(relax, self._gain, overshoot, step)

    def sweeps(self) -> Iterator[None]:
        while True:
            self.sweep()
            yield
