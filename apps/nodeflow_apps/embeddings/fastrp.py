"""FastRP (Chen et al., 2019): powers of the transition matrix, projected on a few random directions.

The projection comes first, so no power is ever formed: each node gets a sparse random row, and each step replaces a
row by the mean of its neighbours'.
"""

import math
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np

from nodeflow_runtime.language import Adjacency, InputError, Option, Run, app, dot, kernel, random

# An entry of a random row is 1 or -1 on one side each of a die, and else 0 (Achlioptas, 2003).
SIDES = 6
THROWS_PER_DRAW = 12  # which use 31 of a random number's 53 bits


@kernel
def strength_of(g: Adjacency, v: int) -> float:
    return g.out.strength(v) + (g.into.strength(v) if g.directed else 0.0)


@kernel(walks="counted")
def draw_row(v: int, g: Adjacency, seed: int, beta: float, strengths: np.ndarray, rows: np.ndarray) -> int:
    strengths[v] = strength_of(g, v)
    row = rows[v]
    size = strengths[v] ** beta if strengths[v] > 0 else 0.0
    for first in range(0, len(row), THROWS_PER_DRAW):
        chance = random(seed, g.input_index(v), first)
        for i in range(first, min(first + THROWS_PER_DRAW, len(row))):
            side = int(chance * SIDES)
            chance = chance * SIDES - side
            row[i] = size * (int(side == 0) - int(side == 1))
    return g.degree(v) if len(g.out.weights) else 0


@kernel(walks="both")
def average(
    v: int, g: Adjacency, strengths: np.ndarray, rows: np.ndarray, means: np.ndarray, weight: float, vectors: np.ndarray
) -> None:
    """Also adds the mean to v's vector, with the length `weight`."""
    mean, vector = means[v], vectors[v]
    for i in range(len(mean)):
        mean[i] = 0
    g.out.add_rows(v, rows, mean)
    if g.directed:
        g.into.add_rows(v, rows, mean)
    share = np.float32(1 / strengths[v] if strengths[v] > 0 else 0.0)
    for i in range(len(mean)):
        mean[i] *= share
    length = math.sqrt(dot(mean, mean)) if weight else 0.0
    if length > 0:
        factor = np.float32(weight / length)
        for i in range(len(mean)):
            vector[i] += factor * mean[i]


def weights_in(values: dict[str, Any]) -> list[float]:
    given = values["step_weights"]
    try:
        weights = [float(weight) for weight in (given.split(",") if isinstance(given, str) else given)]
    except (TypeError, ValueError):
        weights = []
    if not any(weights) or not all(map(math.isfinite, weights)):
        raise InputError(f"step_weights must be numbers, not all of them zero, such as 0,1,1. It is {given!r}.")
    return weights


@app(
    gives="embedding",
    column="dimension",
    top="first",
    weights="non-negative",
    sorted_rows=False,
    check=weights_in,
    sweeps=lambda g, values: len(weights_in(values)) * (1 + g.directed),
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
    weights = weights_in({"step_weights": step_weights})
    shape, strengths = (run.nodes, dimensions), run.array(fill=None)
    rows = run.array(np.float32, None, shape)
    means = run.array(np.float32, None, shape)
    vectors = run.array(np.float32, 0, shape)
    run.for_each(draw_row, run.graph, run.seed, beta, strengths, rows)
    for step, weight in enumerate(weights, 1):
        run.for_each(average, run.graph, strengths, rows, means, weight, vectors)
        rows, means = means, rows
        run.progress(step, len(weights))
    return vectors
