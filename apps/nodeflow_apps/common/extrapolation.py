"""Reduced rank extrapolation: jump to where the last few iterates of a linear process are heading.

It mixes them with the weights, summing to 1, for which the same mix of their steps is shortest.
"""

import numpy as np

from nodeflow_runtime.language import Adjacency, Run, kernel

STEPS = 4  # fewer gain less; more gain no more, and each costs an array


@kernel
def multiply_steps(v: int, g: Adjacency, past: np.ndarray, products: np.ndarray) -> None:
    scale = float(max(g.out_degree(v), 1)) ** 2  # a value counts once for each edge that carries it
    for i in range(STEPS):
        for j in range(i + 1):
            products[i * STEPS + j] += scale * (past[i + 1, v] - past[i, v]) * (past[j + 1, v] - past[j, v])


@kernel
def mix(v: int, past: np.ndarray, weights: np.ndarray, values: np.ndarray) -> None:
    mixed = 0.0
    for i in range(STEPS):
        mixed += weights[i] * past[i + 1, v]
    values[v] = max(mixed, 0.0)


class Extrapolation:
    """For non-negative node values."""

    def __init__(self, run: Run, values: np.ndarray) -> None:
        self._run, self._past = run, run.array(values.dtype, shape=(STEPS + 1, run.nodes))
        self._products, self._weights = run.scratch(float, STEPS * STEPS), run.array(shape=STEPS)
        self._past[0], self._seen = values, 0

    def after_step(self, values: np.ndarray) -> bool:
        """Every STEPS calls, move `values` and return True."""
        self._seen += 1
        self._past[self._seen] = values
        if self._seen < STEPS:
            return False
        self._products.copies[:] = 0
        self._run.for_each(multiply_steps, self._run.graph, self._past, self._products)
        lower = self._products.copies.sum(axis=0).reshape(STEPS, STEPS)
        weights = np.linalg.pinv(lower + np.tril(lower, -1).T, hermitian=True).sum(axis=1)
        if weights.sum() > 0:
            self._weights[:] = weights / weights.sum()
            self._run.for_each(mix, self._past, self._weights, values)
        self._past[0], self._seen = values, 0
        return True
