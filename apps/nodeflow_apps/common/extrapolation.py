"""Reduced rank extrapolation: jump to where the last few iterates of a linear process are heading.

It mixes them with the weights, summing to 1, for which the same mix of their steps is shortest. Each
block of consecutive nodes has weights of its own, since each part of a graph has its own slow modes.
"""

import numpy as np

from nodeflow_runtime.language import Adjacency, Run, kernel
from nodeflow_runtime.native.primitives import add_in_any_order, span

STEPS = 6  # fewer gain less; more gain little, and each costs an array
BLOCK = 1024  # nodes; smaller blocks start to fit noise
RIDGE = 1e-6  # keeps the weights small when steps are nearly parallel


@kernel
def importance(v: int, g: Adjacency) -> float:
    """A value counts once for each edge that carries it."""
    return float(max(g.out_degree(v), 1))


@kernel
def record(v: int, g: Adjacency, values: np.ndarray, last: np.ndarray, step: np.ndarray) -> None:
    step[v], last[v] = (values[v] - last[v]) * importance(v, g), values[v]


@kernel
def multiply_steps(block: int, steps: np.ndarray, products: np.ndarray) -> None:
    start, stop = block * BLOCK, min((block + 1) * BLOCK, steps.shape[1])
    for i in range(STEPS):
        for j in range(i + 1):
            first, second, total = span(steps[i], start, stop), span(steps[j], start, stop), 0.0
            for k in range(stop - start):
                total = add_in_any_order(total, np.float64(first[k]) * np.float64(second[k]))
            products[block, i, j] = products[block, j, i] = total


@kernel
def jump(v: int, g: Adjacency, steps: np.ndarray, undone: np.ndarray, values: np.ndarray, last: np.ndarray) -> None:
    back = 0.0
    for i in range(1, STEPS):
        back += undone[v // BLOCK, i - 1] * steps[i, v]
    values[v] = last[v] = max(values[v] - back / importance(v, g), 0.0)


def best_weights(products: np.ndarray) -> np.ndarray:
    """For each block. One that has stopped moving, or whose products overflow, keeps its last iterate."""
    identity, lengths = np.eye(STEPS), products.diagonal(axis1=1, axis2=2)
    usable = ((lengths > 1e-200) & (lengths < 1e200)).all(axis=1)
    weights = np.tile(identity[-1], (len(products), 1))
    solved = np.linalg.solve(products[usable] * (1 + RIDGE * identity), np.ones((STEPS, 1)))[:, :, 0]
    weights[usable] = solved / solved.sum(axis=1, keepdims=True)
    return weights


class Extrapolation:
    """For non-negative node values."""

    def __init__(self, run: Run, values: np.ndarray) -> None:
        self._run, self._last, self._seen = run, run.share(values), 0
        self._blocks = range(-(-run.nodes // BLOCK))
        self._steps = run.array(values.dtype, shape=(STEPS, run.nodes))
        self._products = run.array(shape=(len(self._blocks), STEPS, STEPS))

    def after_step(self, values: np.ndarray) -> bool:
        """Every STEPS calls, move `values` and return True."""
        run, g = self._run, self._run.graph
        run.for_each(record, g, values, self._last, self._steps[self._seen])
        self._seen = (self._seen + 1) % STEPS
        if self._seen:
            return False
        run.for_each(multiply_steps, self._steps, self._products, over=self._blocks)
        # A mix of the iterates is the last one, with part of each step undone.
        undone = run.share(best_weights(self._products).cumsum(axis=1))
        run.for_each(jump, g, self._steps, undone, values, self._last)
        return True
