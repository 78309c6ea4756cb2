"""Power iteration: the formula, applied to all nodes again and again.

The state is each node's `share`: its rank over its strength, which is what a neighbour pulls. A sink's share is
its rank.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from nodeflow_runtime.language import Adjacency, Run, kernel, unsigned

# What a sweep returns for a node: its part of the residual, of all rank, and of the rank in sinks.
Parts = tuple[float, float, float]


class Walk(NamedTuple):
    damping: float
    restart: np.ndarray  # p; a single value stands for all nodes
    strength: np.ndarray  # the weight that leaves each node; empty if that is its degree


@kernel
def formula(v: int, g: Adjacency, walk: Walk, share: np.ndarray, teleport: float) -> float:
    """`teleport` is 1 - d + d x r(sinks)."""
    restart = walk.restart[unsigned(v if len(walk.restart) > 1 else 0)]
    return walk.damping * g.in_sum(v, share) + teleport * restart


@kernel
def power_step(v: int, g: Adjacency, walk: Walk, share: np.ndarray, teleport: float, new_share: np.ndarray) -> Parts:
    old = rank_of(v, g, walk, share)
    new, sunk = set_rank(v, g, walk, new_share, formula(v, g, walk, share, teleport))
    return residual_passed_on(v, g, walk, new - old), new, sunk


def power_sweeps(ranks: "Ranks") -> Iterator[None]:
    spare = ranks.run.array()
    while True:
        ranks.sweep(power_step, spare)
        ranks.share, spare = spare, ranks.share
        yield


@kernel
def strength_of(v: int, g: Adjacency, walk: Walk) -> float:
    return walk.strength[v] if len(walk.strength) else float(g.out_degree(v))


@kernel
def rank_of(v: int, g: Adjacency, walk: Walk, share: np.ndarray) -> float:
    return np.float64(share[v]) * (strength_of(v, g, walk) or 1.0)


@kernel
def set_rank(v: int, g: Adjacency, walk: Walk, share: np.ndarray, rank: float) -> tuple[float, float]:
    """Returns the rank as it is stored, and the same again if v is a sink."""
    strength = strength_of(v, g, walk)
    share[v] = rank * (1 / (strength or 1.0))
    stored = np.float64(share[v]) * (strength or 1.0)
    return stored, 0.0 if strength else stored


@kernel
def residual_passed_on(v: int, g: Adjacency, walk: Walk, change: float) -> float:
    """By this much, all told, the nodes that pulled v's old share now miss the formula."""
    return walk.damping * abs(change) * (strength_of(v, g, walk) > 0)


@kernel
def measure_strength(v: int, g: Adjacency, strength: np.ndarray) -> None:
    strength[v] = g.out_strength(v)


@kernel
def begin(v: int, g: Adjacency, walk: Walk, share: np.ndarray, base: float, per_edge: float) -> tuple[float, float]:
    return set_rank(v, g, walk, share, base + per_edge * strength_of(v, g, walk))


@kernel
def finish(v: int, g: Adjacency, walk: Walk, share: np.ndarray, total: float, score: np.ndarray) -> None:
    score[v] = max(rank_of(v, g, walk, share), 0.0) * (1 / total)


class Ranks:
    """The state between sweeps. Ranks need not sum to 1 until the end."""

    def __init__(self, run: Run, damping: float, personalization: np.ndarray | None = None) -> None:
        weighted = len(run.graph.out.weights) > 0
        restart = [1 / run.nodes] if personalization is None else personalization / personalization.sum()
        self.run = run
        self.walk = Walk(damping, run.share(restart), run.array(shape=run.nodes if weighted else 0))
        self.bounds: list[float] = []  # on the L1 error, after each sweep
        if weighted:
            run.for_each(measure_strength, run.graph, self.walk.strength)

    def start(self, dtype: type, prior: float = 0.0) -> None:
        """From the uniform vector, mixed with `prior` of the degrees."""
        self.share = self.run.array(dtype, None)
        self.assign(begin, (1 - prior) / self.run.nodes, prior / max(len(self.run.graph.out.targets), 1))

    def assign(self, setter: Any, *args: Any) -> None:
        """Run a kernel that ends in `set_rank`."""
        self.total, self.sunk = self.run.sum(setter, self.run.graph, self.walk, self.share, *args)

    def sweep(self, step: Any, *args: Any) -> None:
        """Run a kernel that returns `Parts`."""
        teleport = self.teleport()
        residual, self.total, self.sunk = self.run.sum(step, self.run.graph, self.walk, self.share, teleport, *args)
        self.bounds.append((residual + abs(self.teleport() - teleport)) / self.total / (1 - self.walk.damping))
        self.run.iteration(self.bounds[-1])

    def teleport(self) -> float:
        return (1 - self.walk.damping) * self.total + self.walk.damping * self.sunk

    def scores(self) -> np.ndarray:
        score = self.run.array(fill=None)
        self.run.for_each(finish, self.run.graph, self.walk, self.share, self.total, score)
        return score
