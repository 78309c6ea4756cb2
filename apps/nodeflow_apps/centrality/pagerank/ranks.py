"""The state of PageRank, and the one update that every way of sweeping uses.

The state is each node's `share`: its rank over its strength, which is what a neighbour pulls. A sink's share is
its rank.
"""

from typing import Any, NamedTuple

import numpy as np

from nodeflow_runtime.language import Adjacency, InputError, Run, kernel, unsigned

NO_GAIN, NO_STEP = np.empty(0), np.empty(0, np.float32)

# What an update returns for a node: its part of the residual, of all rank, and of the rank in sinks.
Parts = tuple[float, float, float]


class Walk(NamedTuple):
    damping: float
    restart: np.ndarray  # p; a single value stands for all nodes
    strength: np.ndarray  # the weight that leaves each node; empty if that is its degree


class Sweep(NamedTuple):
    share: np.ndarray
    new_share: np.ndarray  # the same array, for a sweep in place
    teleport: float  # 1 - d + d x r(sinks)
    gain: np.ndarray  # what each node's change is multiplied by; may be empty
    overshoot: float  # the part by which every change goes too far
    step: np.ndarray  # receives each node's change; may be empty


@kernel(walks="in")
def update(v: int, g: Adjacency, walk: Walk, s: Sweep) -> Parts:
    return update_from(g.in_sum(v, s.share), v, g, walk, s)


@kernel
def update_from(pulled: float, v: int, g: Adjacency, walk: Walk, s: Sweep) -> Parts:
    """`pulled` is the sum of weight x share over the edges into v."""
    strength = strength_of(v, g, walk)
    divisor = divisor_for(strength)
    old_share = s.share[v]
    old = old_share * divisor
    wanted = walk.damping * pulled + s.teleport * restart_at(v, walk)
    if len(s.gain):
        wanted = old + (wanted - old) * s.gain[v]
    # The next node may be waiting for this share, so the division is kept out of the way from `wanted` to it.
    s.new_share[v] = wanted * ((1 + s.overshoot) / divisor) - s.overshoot * old_share
    new = s.new_share[v] * divisor  # as it is stored
    if len(s.step):
        s.step[v] = new - old
    # v now misses the formula by what it overshot, and the nodes that pulled its old share by what it changed.
    is_sink = np.float64(strength == 0)
    residual = abs(wanted - new) + (1 - is_sink) * walk.damping * abs(new - old)
    return residual, new, is_sink * new


@kernel
def restart_at(v: int, walk: Walk) -> float:
    return walk.restart[unsigned(min(v, len(walk.restart) - 1))]


@kernel
def strength_of(v: int, g: Adjacency, walk: Walk) -> float:
    return walk.strength[v] if len(walk.strength) else float(g.out_degree(v))


@kernel
def divisor_for(strength: float) -> float:
    """1 for a sink. A branch would be guessed wrong wherever sinks are common."""
    return strength + (strength == 0)


@kernel
def rank_of(v: int, g: Adjacency, walk: Walk, share: np.ndarray) -> float:
    return share[v] * divisor_for(strength_of(v, g, walk))


@kernel
def set_rank(v: int, g: Adjacency, walk: Walk, share: np.ndarray, rank: float) -> tuple[float, float]:
    """Returns the rank as it is stored, and the same again if v is a sink."""
    strength = strength_of(v, g, walk)
    share[v] = rank / divisor_for(strength)
    stored = share[v] * divisor_for(strength)
    return stored, stored * (strength == 0)


@kernel(walks="out")
def measure_strength(v: int, g: Adjacency, strength: np.ndarray) -> None:
    strength[v] = g.out_strength(v)


@kernel(walks="none")
def begin(v: int, g: Adjacency, walk: Walk, share: np.ndarray, base: float, per_edge: float) -> tuple[float, float]:
    return set_rank(v, g, walk, share, base + per_edge * strength_of(v, g, walk))


@kernel(walks="none")
def resume(
    v: int, g: Adjacency, walk: Walk, share: np.ndarray, scores: np.ndarray, least: float, most: float
) -> tuple[float, float]:
    """A node without a score is new, so it is likely to rank low. Dividing by the most keeps ranks within float32."""
    return set_rank(v, g, walk, share, (least if np.isnan(scores[v]) else scores[v]) / most)


@kernel(walks="none")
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

    def start(self, dtype: type, scores: np.ndarray | None = None, prior: float = 0.0) -> None:
        """From `scores` of any scale, with NaN for none; or else from uniform ones and `prior` of the degrees."""
        run = self.run
        self.share = run.array(dtype, None)
        if scores is None:
            self.assign(begin, (1 - prior) / run.nodes, prior / max(len(run.graph.out.targets), 1))
            return
        least, most = np.fmin.reduce(scores), np.fmax.reduce(scores)
        if not (least >= 0 and 0 < most < np.inf):
            raise InputError(
                "start must give some node of the graph a score above 0, and none a negative or infinite one."
            )
        self.assign(resume, run.share(scores), least, most)

    def assign(self, setter: Any, *args: Any, over: range | None = None) -> None:
        """Run a kernel that ends in `set_rank`."""
        self._keep_totals(*self.run.sum(setter, self.run.graph, self.walk, self.share, *args, over=over))

    def sweep(
        self,
        body: Any,
        new_share: np.ndarray,
        gain: np.ndarray = NO_GAIN,
        overshoot: float = 0.0,
        step: np.ndarray = NO_STEP,
    ) -> None:
        """`body` is `update`, or a kernel that calls it. The others are as in `Sweep`."""
        sweep = Sweep(self.share, new_share, self.teleport, gain, overshoot, step)
        residual, total, sunk = self.run.sum(body, self.run.graph, self.walk, sweep)
        self._keep_totals(total, sunk)
        self.record(residual + abs(self.teleport - sweep.teleport))

    def record(self, residual: float) -> None:
        """End a sweep that has left this residual."""
        self.bounds.append(residual / self.total / (1 - self.walk.damping))
        self.run.iteration(self.bounds[-1])

    def _keep_totals(self, total: float, sunk: float) -> None:
        self.total = total
        self.teleport = (1 - self.walk.damping) * total + self.walk.damping * sunk

    def scores(self) -> np.ndarray:
        score = self.run.array(fill=None)
        self.run.for_each(finish, self.run.graph, self.walk, self.share, self.total, score)
        return score
