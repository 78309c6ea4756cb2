"""PageRank, as NetworkX defines it: scores sum to 1, and a sink's rank follows the restart vector.

The state is each node's `share`: its rank over its out-strength, which is what a neighbour pulls.
Sweeps update it in place (Gauss-Seidel) and solve a node's loop exactly. On an undirected graph they
overshoot a little, and on a directed one they are extrapolated: less than half the sweeps of power
iteration. Each sweep also measures the residual that it leaves, so the stopping rule bounds the true
L1 error, whatever the races between workers and the rounding of float32.
"""

import math
from collections.abc import Iterator
from typing import Annotated, NamedTuple

import numpy as np

from nodeflow_apps.common.extrapolation import STEPS, jump_after
from nodeflow_runtime.errors import RunError
from nodeflow_runtime.language import Adjacency, NodeWeights, Option, Run, algorithm, kernel

# float32 halves the memory that a sweep reads at random. Its rounding leaves a residual of about
# a third of this, so smaller ones are reached in float64.
SINGLE_RESIDUAL = 2.0**-23
# A way of sweeping is judged over this many sweeps: one whole round of extrapolation.
PATIENCE = STEPS
# Over-relaxation starts from what suits a well-mixed graph, and rises if convergence shows that it may.
FIRST_OVERSHOOT = 0.17
# At the best overshoot, the error shrinks by a factor that only slowly comes down to the overshoot itself.
CLEARLY_SLOWER = 2
# On an undirected graph, ranks lie between degrees and the uniform vector: start this near to the first.
DEGREE_PRIOR = 0.7


class Model(NamedTuple):
    """An array of one value stands for all nodes, and an empty one for the obvious values."""

    damping: float
    restart: np.ndarray
    strength: np.ndarray  # the weight that leaves a node
    gain: np.ndarray  # 1 / (1 - the part of its rank that a node passes to itself)


@kernel
def outflow(v: int, g: Adjacency, model: Model) -> float:
    return model.strength[v] if len(model.strength) else float(g.out_degree(v))


@kernel
def restart_at(v: int, model: Model) -> float:
    return model.restart[np.uint64(v if len(model.restart) > 1 else 0)]


@kernel
def sweep(
    v: int,
    g: Adjacency,
    model: Model,
    share: np.ndarray,
    new_share: np.ndarray,
    step: np.ndarray,
    teleport: float,
    overshoot: float,
) -> tuple[float, float, float]:
    """Returns v's part of the residual, of all rank, and of the rank in sinks. A sink's share is its rank."""
    out = outflow(v, g, model)
    old = share[v] * (out or 1.0)
    change = model.damping * g.in_sum(v, share) + teleport * restart_at(v, model) - old
    if len(model.gain):
        change *= model.gain[v]
    new_share[v] = max(old + (1 + overshoot) * change, 0.0) * (1 / (out or 1.0))
    new = new_share[v] * (out or 1.0)
    if len(step):
        step[v] = new - old
    # v misses its own equation by the first term; those who pulled its old share, by the second.
    return abs(old + change - new) + model.damping * abs(new - old) * (out > 0), new, 0.0 if out else new


@kernel
def measure_strength(v: int, g: Adjacency, strength: np.ndarray) -> None:
    strength[v] = g.out_strength(v)


@kernel
def measure_gain(v: int, g: Adjacency, model: Model) -> None:
    loop, neighbors, weights = 0.0, g.out_neighbors(v), g.out_weights(v)
    for k in range(len(neighbors)):
        if neighbors[k] == v:
            loop = weights[k]
    model.gain[v] = 1 / (1 - model.damping * loop / (outflow(v, g, model) or 1.0))


@kernel
def set_rank(v: int, g: Adjacency, model: Model, share: np.ndarray, rank: float) -> tuple[float, float]:
    """Returns v's part of all rank, and of the rank in sinks."""
    out = outflow(v, g, model)
    share[v] = rank / (out or 1.0)
    return share[v] * (out or 1.0), 0.0 if out else share[v]


@kernel
def begin(v: int, g: Adjacency, model: Model, share: np.ndarray, base: float, per_edge: float) -> tuple[float, float]:
    return set_rank(v, g, model, share, base + per_edge * outflow(v, g, model))


@kernel
def jump(v: int, g: Adjacency, model: Model, share: np.ndarray, by: np.ndarray) -> tuple[float, float]:
    return set_rank(v, g, model, share, max(share[v] * (outflow(v, g, model) or 1.0) + by[v], 0.0))


@kernel
def finish(v: int, g: Adjacency, model: Model, share: np.ndarray, total: float, rank: np.ndarray) -> None:
    rank[v] = share[v] * (outflow(v, g, model) or 1.0) / total


class Solver:
    """The state between sweeps."""

    def __init__(self, run: Run, damping: float, personalization: np.ndarray | None = None) -> None:
        self.run, self.g, self.nothing = run, run.graph, run.array(shape=0)
        restart = run.share([1 / run.nodes] if personalization is None else personalization / personalization.sum())
        self.model = Model(damping, restart, run.array() if len(self.g.out.weights) else self.nothing, self.nothing)
        if len(self.model.strength):
            run.for_each(measure_strength, self.g, self.model.strength)
        self.no_step = run.array(np.float32, shape=0)
        self.bounds: list[float] = []

    def start(self, dtype: type, prior: float = 0.0) -> None:
        """From the uniform vector, mixed with `prior` of the degrees."""
        self.share, per_edge = self.run.array(dtype), prior / max(len(self.g.out.targets), 1)
        self.total, self.sunk = self.run.sum(
            begin, self.g, self.model, self.share, (1 - prior) / self.run.nodes, per_edge
        )

    @property
    def teleport(self) -> float:
        return (1 - self.model.damping) * self.total + self.model.damping * self.sunk

    def step(self, new_share: np.ndarray, overshoot: float = 0.0, step: np.ndarray | None = None) -> float:
        """Sweep into `new_share`, which may be `share` itself, and return a bound on the L1 error.

        `step` receives the change of each rank.
        """
        teleport, step = self.teleport, self.no_step if step is None else step
        residual, self.total, self.sunk = self.run.sum(
            sweep, self.g, self.model, self.share, new_share, step, teleport, overshoot
        )
        self.share = new_share
        self.bounds.append((residual + abs(self.teleport - teleport)) / self.total / (1 - self.model.damping))
        self.run.iteration(self.bounds[-1])
        return self.bounds[-1]

    def power_steps(self, count: int) -> None:
        self.start(np.float64)
        for done, _ in zip(range(count), self.power_sweeps(), strict=False):
            self.run.progress(done + 1, count)

    def converge(self, tol: float) -> None:
        """Try the fastest way first. The last, power iteration, cannot fail but by rounding."""
        run, damping = self.run, self.model.damping
        # Weights and personalised ranks can lie outside the range of float32.
        plain = len(self.model.restart) == 1 and len(self.model.strength) == 0
        self.start(np.float32 if plain else np.float64, DEGREE_PRIOR * damping * (plain and not self.g.directed))
        if self.g.loops:
            self.model = self.model._replace(gain=run.array())
            run.for_each(measure_gain, self.g, self.model)
        self.step(self.share)
        # Only an undirected graph is sure to have the real spectrum that over-relaxation needs.
        accelerated = self.extrapolated_sweeps if self.g.directed else self.over_relaxed_sweeps
        if plain:
            floor = SINGLE_RESIDUAL / (1 - damping)
            self.follow(accelerated(), tol if tol >= floor else 4 * floor, damping)
            if self.bounds[-1] <= tol:
                return
            self.share = run.share(self.share, np.float64)
        # Power iteration is sure to gain a factor of `damping` with each step, so the others must too.
        self.follow(accelerated(), tol, damping)
        self.follow(self.plain_sweeps(), tol, damping)
        self.follow(self.power_sweeps(), tol, 1.0)
        if self.bounds[-1] > tol:
            raise RunError(f"Rounding stops PageRank at an error of {min(self.bounds):.1e}: raise tol above that.")

    def follow(self, sweeps: Iterator[float], tol: float, slowest_rate: float) -> None:
        """Until the bound reaches `tol`, or falls more slowly than `slowest_rate`."""
        bounds, begun = self.bounds, len(self.bounds)
        while bounds[-1] > tol:
            if len(bounds) > begun + PATIENCE and bounds[-1] >= bounds[-1 - PATIENCE] * slowest_rate**PATIENCE:
                return
            self.run.progress(math.log(bounds[0] / min(bounds)), math.log(max(bounds[0] / tol, 1)))
            next(sweeps)

    def over_relaxed_sweeps(self) -> Iterator[float]:
        most = best_overshoot(self.model.damping**2)
        overshoot = min(FIRST_OVERSHOOT, most)
        yield self.step(self.share, overshoot)
        while True:
            yield self.step(self.share, overshoot)
            if (rate := self.bounds[-1] / self.bounds[-2]) > CLEARLY_SLOWER * overshoot:
                # Young's relation gives the rate that plain sweeps would have.
                plain_rate = min((rate + overshoot) ** 2 / rate / (1 + overshoot) ** 2, 1)
                overshoot = max(overshoot, min(best_overshoot(plain_rate), most))

    def extrapolated_sweeps(self) -> Iterator[float]:
        steps = self.run.array(np.float32, shape=(STEPS, self.run.nodes))
        while True:
            for step in steps:
                yield self.step(self.share, step=step)
            self.total, self.sunk = self.run.sum(jump, self.g, self.model, self.share, jump_after(self.run, steps))

    def plain_sweeps(self) -> Iterator[float]:
        while True:
            yield self.step(self.share)

    def power_sweeps(self) -> Iterator[float]:
        self.model, spare = self.model._replace(gain=self.nothing), self.run.array()
        while True:
            spare, target = self.share, spare
            yield self.step(target)

    def ranks(self) -> np.ndarray:
        rank = self.run.array()
        self.run.for_each(finish, self.g, self.model, self.share, self.total, rank)
        return rank


def best_overshoot(plain_rate: float) -> float:
    """Young's optimum, from the factor by which a sweep without overshoot shrinks the error."""
    return 2 / (1 + math.sqrt(1 - plain_rate)) - 1


@algorithm(weights="non-negative", sweeps=lambda graph, values: values["iterations"] or 20)
def pagerank(
    run: Run,
    damping: Annotated[float, Option("The chance of following an edge.", at_least=0, below=1)] = 0.85,
    tol: Annotated[float, Option("Bound on the L1 error of all scores together.", above=0)] = 1e-6,
    iterations: Annotated[int | None, Option("Take exactly this many power steps instead.", at_least=0)] = None,
    personalization: Annotated[NodeWeights | None, Option("Where walks restart; by default anywhere.")] = None,
) -> np.ndarray:
    """PageRank: the share of its time that a random walk with restarts spends at each node."""
    if run.nodes == 0:
        run.details.update(iterations=0, error_bound=0.0)
        return run.array()
    solver = Solver(run, damping, personalization)
    if iterations is None:
        solver.converge(tol)
    else:
        solver.power_steps(iterations)
    run.details.update(iterations=len(solver.bounds), error_bound=[2.0, *solver.bounds][-1])
    return solver.ranks()
