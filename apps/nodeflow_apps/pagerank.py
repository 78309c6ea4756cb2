"""PageRank, as NetworkX defines it: scores sum to 1, and a sink's rank follows the restart vector.

The state is each node's `share`: its rank over its out-strength, which is what a neighbour pulls.
Sweeps update it in place and overshoot a little (successive over-relaxation), which takes a third of
the sweeps of power iteration. Each sweep also measures the residual that it leaves, so the stopping
rule bounds the true L1 error, whatever the races between workers and the rounding of float32.
"""

import math
from typing import Annotated

import numpy as np

from nodeflow_runtime.errors import RunError
from nodeflow_runtime.language import Adjacency, NodeWeights, Option, Run, algorithm, kernel

# float32 halves the memory that a sweep reads at random. Its rounding leaves a residual of about
# a third of this, so smaller ones are reached in float64.
SINGLE_RESIDUAL = 2.0**-23
# A solver that has not beaten its best bound for this many sweeps is changed for a safer one.
PATIENCE = 3


@kernel
def outflow(g: Adjacency, strength: np.ndarray, v: int) -> float:
    return strength[v] if len(strength) else float(g.out_degree(v))


@kernel
def pull(
    v: int, g: Adjacency, share: np.ndarray, restart: np.ndarray, teleport: float, damping: float
) -> float:
    return damping * g.in_sum(v, share) + teleport * restart[v if len(restart) > 1 else 0]


@kernel
def store(v: int, g: Adjacency, share: np.ndarray, strength: np.ndarray, rank: float) -> tuple[float, float]:
    """Returns the rank as rounded, and how much of it lies in a sink. A sink's share is its rank."""
    out = outflow(g, strength, v)
    share[v] = rank / (out or 1.0)
    return share[v] * (out or 1.0), 0.0 if out else share[v]


@kernel
def rank_of(v: int, g: Adjacency, share: np.ndarray, strength: np.ndarray) -> float:
    return share[v] * (outflow(g, strength, v) or 1.0)


@kernel
def sweep(
    v: int,
    g: Adjacency,
    share: np.ndarray,
    new_share: np.ndarray,
    strength: np.ndarray,
    restart: np.ndarray,
    teleport: float,
    damping: float,
    overshoot: float,
) -> tuple[float, float, float]:
    old, pulled = rank_of(v, g, share, strength), pull(v, g, share, restart, teleport, damping)
    new, sunk = store(v, g, new_share, strength, max(pulled + overshoot * (pulled - old), 0.0))
    # v misses its own equation by the first term; those who pulled its old share, by the second.
    return abs(pulled - new) + damping * abs(new - old), new, sunk


@kernel
def measure_strength(v: int, g: Adjacency, strength: np.ndarray) -> None:
    strength[v] = g.out_strength(v)


@kernel
def begin(
    v: int, g: Adjacency, share: np.ndarray, strength: np.ndarray, start: np.ndarray
) -> tuple[float, float]:
    return store(v, g, share, strength, start[v if len(start) > 1 else 0])


@kernel
def finish(
    v: int, g: Adjacency, share: np.ndarray, strength: np.ndarray, total: float, rank: np.ndarray
) -> None:
    rank[v] = rank_of(v, g, share, strength) / total


class Solver:
    """The state between sweeps."""

    def __init__(self, run: Run, damping: float, restart: np.ndarray, start: np.ndarray, dtype: type) -> None:
        self.run, self.damping, self.restart = run, damping, restart
        self.strength = run.array(shape=run.nodes if len(run.graph.out.weights) else 0)
        if len(self.strength):
            run.for_each(measure_strength, run.graph, self.strength)
        self.share = run.array(dtype)
        self.total, self.sunk = run.sum(begin, run.graph, self.share, self.strength, start)

    @property
    def teleport(self) -> float:
        return (1 - self.damping) * self.total + self.damping * self.sunk

    def step(self, new_share: np.ndarray, overshoot: float = 0.0) -> float:
        """Sweep into `new_share`, which may be `share` itself. Returns a bound on the L1 error."""
        run, teleport = self.run, self.teleport
        residual, self.total, self.sunk = run.sum(
            sweep,
            run.graph,
            self.share,
            new_share,
            self.strength,
            self.restart,
            teleport,
            self.damping,
            overshoot,
        )
        self.share = new_share
        bound = (residual + abs(self.teleport - teleport)) / self.total / (1 - self.damping)
        run.iteration(bound)
        run.details.update(iterations=run.details.get("iterations", 0) + 1, error_bound=bound)
        return bound

    def power_steps(self, count: int) -> None:
        spare = self.run.array()
        for done in range(count):
            self.run.progress(done, count)
            spare, target = self.share, spare
            self.step(target)

    def converge(self, tol: float) -> None:
        """Give up the overshoot, then float32, then in-place updates, each when it stops paying."""
        overshoot, in_place = best_overshoot(self.run.graph, self.damping), True
        single_floor = SINGLE_RESIDUAL / (1 - self.damping)
        bounds = [self.step(self.share)]
        since_change = 0
        while bounds[-1] > tol:
            self.run.progress(math.log(bounds[0] / min(bounds)), math.log(bounds[0] / tol))
            since_change += 1
            # Power iteration is sure to gain a factor of `damping` with each step.
            slow = since_change > PATIENCE and bounds[-1] > bounds[-1 - PATIENCE] * self.damping**PATIENCE
            single = self.share.dtype == np.float32
            if single and bounds[-1] < 4 * single_floor and (slow or tol < single_floor):
                self.share, since_change = self.run.share(self.share, np.float64), 0
            elif slow and overshoot:
                overshoot, since_change = 0.0, 0
            elif slow and in_place:
                self.share, in_place, since_change = self.run.share(self.share, np.float64), False, 0
            elif slow and bounds[-1] >= bounds[-1 - PATIENCE]:
                raise RunError(
                    f"Rounding stops PageRank at an error of {min(bounds):.1e}: raise tol above that."
                )
            bounds.append(self.step(self.share if in_place else self.run.array(), overshoot))

    def ranks(self) -> np.ndarray:
        rank = self.run.array()
        self.run.for_each(finish, self.run.graph, self.share, self.strength, self.total, rank)
        return rank


def best_overshoot(g: Adjacency, damping: float) -> float:
    """Young's optimum, which needs the real spectrum that only an undirected graph is sure to have."""
    return 0.0 if g.directed else 2 / (1 + math.sqrt(1 - (0.95 * damping) ** 2)) - 1


@algorithm(weights="non-negative", sweeps=lambda graph, values: values["iterations"] or 20)
def pagerank(
    run: Run,
    damping: Annotated[float, Option("The chance of following an edge.", at_least=0, below=1)] = 0.85,
    tol: Annotated[float, Option("Bound on the L1 error of all scores together.", above=0)] = 1e-6,
    iterations: Annotated[
        int | None, Option("Take exactly this many power steps instead.", at_least=0)
    ] = None,
    personalization: Annotated[
        NodeWeights | None, Option("Where walks restart; by default anywhere.")
    ] = None,
) -> np.ndarray:
    """PageRank: the share of its time that a random walk with restarts spends at each node."""
    run.details.update(iterations=0, error_bound=2.0 if run.nodes else 0.0)
    if run.nodes == 0:
        return run.array()
    uniform = run.share([1 / run.nodes])  # one value stands for all
    restart = uniform if personalization is None else run.share(personalization / personalization.sum())
    if iterations is not None:
        solver = Solver(run, damping, restart, uniform, np.float64)
        solver.power_steps(iterations)
    else:
        # Weights and personalised ranks can lie outside the range of float32.
        narrow = personalization is None and not len(run.graph.out.weights)
        solver = Solver(run, damping, restart, restart, np.float32 if narrow else np.float64)
        solver.converge(tol)
    return solver.ranks()
