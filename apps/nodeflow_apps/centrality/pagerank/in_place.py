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
LOW_DEGREE = 5  # on average
BLOCK_BITS = 7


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
def relax_single(
    v: int,
    g: Adjacency,
    walk: Walk,
    share: np.ndarray,
    teleport: float,
    gain: np.ndarray,
    overshoot: float,
    step: np.ndarray,
) -> Parts:
    """`relax` for float32 shares, without weights or a personalisation, and so with fewer branches."""
    degree = g.out.offsets[v + 1] - g.out.offsets[v]
    divisor, passes_on, old_share = float(max(degree, 1)), float(min(degree, 1)), share[v]
    old, wanted = old_share * divisor, walk.damping * g.in_sum(v, share) + teleport * walk.restart[0]
    if len(gain):
        wanted = old + (wanted - old) * gain[v]
    share[v] = wanted * ((1 + overshoot) / divisor) - overshoot * old_share
    new = share[v] * divisor
    if len(step):
        step[v] = new - old
    return abs(wanted - new) + walk.damping * passes_on * abs(new - old), new, new - passes_on * new


@kernel
def relax_apart(
    i: int,
    g: Adjacency,
    walk: Walk,
    share: np.ndarray,
    teleport: float,
    gain: np.ndarray,
    overshoot: float,
    step: np.ndarray,
) -> Parts:
    """The even nodes of each block, and then the odd. On a road or a grid, each would wait for the one before."""
    low = (1 << BLOCK_BITS) - 1
    v = i & ~low | (i << 1 | i >> BLOCK_BITS - 1 & 1) & low if i | low < len(share) else i
    return relax_single(np.uint32(v), g, walk, share, teleport, gain, overshoot, step)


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
        self.has_low_degrees = len(run.graph.out.targets) <= LOW_DEGREE * run.nodes
        if run.graph.loops:
            run.for_each(measure_gain, run.graph, ranks.walk, self._gain)

    def sweep(self, overshoot: float = 0.0, step: np.ndarray = NO_STEP) -> None:
        """`step` receives the change of each rank."""
        single = relax_apart if self.has_low_degrees else relax_single
        self.ranks.sweep(single if self.ranks.share.dtype == np.float32 else relax, self._gain, overshoot, step)

    def sweeps(self) -> Iterator[None]:
        while True:
            self.sweep()
            yield
