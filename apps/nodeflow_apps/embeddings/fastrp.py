"""FastRP (Chen et al., 2019): powers of the transition matrix, projected on a few random directions.

The projection comes first, so no power is ever formed: each node gets a sparse random row, and each step replaces a
row by the mean of its neighbours'.
"""

import math
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np

from nodeflow_apps.units import moderately_weighted
from nodeflow_runtime.language import Adjacency, InputError, Option, Run, app, dot, kernel, random, unsigned

# Three random bits choose an entry of a random row (Li et al., 2006), so one random number serves for many.
ENTRIES = np.array([1, -1, 0, 0, 0, 0, 0, 0], np.float32)
ENTRIES_PER_DRAW = 16


@kernel
def strength_of(g: Adjacency, v: int) -> float:
    return g.out.strength(v) + (g.into.strength(v) if g.directed else 0.0)


@kernel(walks="counted")
def draw_row(v: int, g: Adjacency, seed: int, beta: float, strengths: np.ndarray, rows: np.ndarray) -> int:
    strengths[v] = strength_of(g, v)
    row = rows[v]
    size = np.float32(strengths[v] ** beta if strengths[v] > 0 else 0.0)
    for first in range(0, len(row), ENTRIES_PER_DRAW):
        bits = int(random(seed, g.input_index(v), first) * 2**53)
        for i in range(first, min(first + ENTRIES_PER_DRAW, len(row))):
            row[unsigned(i)] = size * ENTRIES[bits & 7]
            bits >>= 3
    return g.degree(v) if len(g.out.weights) else 0


@kernel(walks="both")
def average(v: int, g: Adjacency, strengths: np.ndarray, rows: np.ndarray, means: np.ndarray) -> None:
    mean = means[v]
    for i in range(len(mean)):
        mean[i] = 0
    g.out.add_rows(v, rows, mean)
    if g.directed:
        g.into.add_rows(v, rows, mean)
    multiply(mean, 1 / strengths[v] if strengths[v] > 0 else 0.0)


@kernel
def multiply(row: np.ndarray, factor: float) -> None:
    for i in range(len(row)):
        row[i] *= np.float32(factor)


@kernel
def factor_for(row: np.ndarray, length: float) -> float:
    """That gives the row this length, unless it is all zeros."""
    square = dot(row, row)
    return length / math.sqrt(square) if square > 0 else 0.0


@kernel(walks="none")
def add_term(v: int, rows: np.ndarray, weight: float, vectors: np.ndarray) -> None:
    row, vector = rows[v], vectors[v]
    factor = np.float32(factor_for(row, weight))
    for i in range(len(row)):
        vector[i] += factor * row[i]


@kernel(walks="none")
def add_row(v: int, rows: np.ndarray, vectors: np.ndarray) -> None:
    for i in range(rows.shape[1]):
        vectors[v, i] += rows[v, i]


@kernel(walks="both")
def last_step(
    v: int, g: Adjacency, strengths: np.ndarray, rows: np.ndarray, weights: tuple[float, float], vectors: np.ndarray
) -> None:
    """The sum of the last two terms. By default there are no others, and then two arrays are enough."""
    average(v, g, strengths, rows, vectors)
    multiply(vectors[v], factor_for(vectors[v], weights[1]))
    add_term(v, rows, weights[0], vectors)


def weights_in(given: Any) -> list[float]:
    try:
        weights = [float(weight) for weight in (given.split(",") if isinstance(given, str) else given)]
    except (TypeError, ValueError):
        weights = []
    if not any(weights) or not all(map(math.isfinite, weights)):
        raise InputError(f"step_weights must be numbers, not all of them zero, such as 0,1,1. It is {given!r}.")
    return weights


def check(values: dict[str, Any]) -> None:
    weights_in(values["step_weights"])


def sweeps_of(g: Adjacency, values: dict[str, Any]) -> float:
    first_step = 1 if values["beta"] else 1 / 4  # which reads bytes
    return (first_step + len(weights_in(values["step_weights"])) - 1) * (1 + g.directed)


@app(
    gives="embedding",
    column="dimension",
    top="first",
    weights="non-negative",
    sorted_rows=False,
    check=check,
    sweeps=sweeps_of,
    row_bytes=lambda values: 4 * values["dimensions"],
)
def fastrp(
    run: Run,
    dimensions: Annotated[int, Option("How many numbers each node gets.", at_least=1)] = 128,
    step_weights: Annotated[
        Sequence[float] | str, Option("How much the nodes 1, 2, ... steps away count: numbers, or text with commas.")
    ] = "0,1,1",
    beta: Annotated[
        float, Option("A node counts by this power of its degree; below 0, hubs count less.", at_least=-2, at_most=2)
    ] = 0.0,
) -> np.ndarray:
    """A vector for each node, such that nodes with similar surroundings get similar vectors.

    With P the transition matrix, D the degrees and R a sparse random matrix, it is the sum over the steps i of
    `step_weights`[i] x P^i D^`beta` R, where each row of each term has first been given the length 1. Edges count in
    both directions, and a node without any gets zeros. `seed` decides R; an ordering changes only the rounding.

    Cost: edges x `dimensions` for each step.

    Returns:
        A row of float32 for each node.

    Examples:
        >>> [node for node, cosine in nf.fastrp("karate").nearest(5, k=1)]
        [6]
    """
    weights = [0.0, *weights_in(step_weights)]  # from step 0, which is R itself
    g, steps, strengths = moderately_weighted(run), len(weights) - 1, run.array(fill=None)
    shape = run.nodes, dimensions
    rows = run.array(np.float32 if beta else np.int8, None, shape)  # bytes, so that the first step reads less
    means = run.array(np.float32, None, shape)
    earlier = run.array(np.float32, 0, shape) if any(weights[:-2]) else None
    run.for_each(draw_row, g, run.seed, beta, strengths, rows)
    for step in range(1, steps):
        run.for_each(average, g, strengths, rows, means)
        rows, means = means, rows
        if means.dtype == np.int8:
            del means
            means = run.array(np.float32, None, shape)
        if step < steps - 1 and weights[step]:
            run.for_each(add_term, rows, weights[step], earlier)
        run.progress(step, steps)
    run.for_each(last_step, g, strengths, rows, (weights[-2], weights[-1]), means)
    if earlier is not None:
        run.for_each(add_row, earlier, means)
    return means
