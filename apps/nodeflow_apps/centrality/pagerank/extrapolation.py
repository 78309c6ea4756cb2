"""Reduced rank extrapolation: jump to where the last few iterates of a linear process are heading.

It mixes them with the weights, summing to 1, for which the same mix of their steps is shortest. Each
block of consecutive nodes has weights of its own, since each part of a graph has its own slow modes.
"""

from collections.abc import Iterator

import numpy as np

from nodeflow_apps.centrality.pagerank.in_place import InPlace
from nodeflow_apps.centrality.pagerank.ranks import Walk, rank_of, set_rank
from nodeflow_runtime.language import Adjacency, Run, dot, kernel

STEPS = 6  # fewer gain less; more gain little, and each costs an array
BLOCK = 1024  # nodes; smaller blocks start to fit noise
RIDGE = 1e-6  # keeps the weights small when steps are nearly parallel


@kernel(walks="none")
def multiply_steps(block: int, steps: np.ndarray, products: np.ndarray) -> None:
    start, stop = block * BLOCK, min((block + 1) * BLOCK, steps.shape[1])
    for i in range(len(steps)):
        for j in range(i + 1):
            products[block, i, j] = products[block, j, i] = dot(steps[i, start:stop], steps[j, start:stop])


@kernel(walks="none")
def mix_steps(block: int, steps: np.ndarray, parts: np.ndarray) -> None:
    """Into the first step's place."""
    start, stop = block * BLOCK, min((block + 1) * BLOCK, steps.shape[1])
    mixed = steps[0, start:stop]
    for k in range(stop - start):
        mixed[k] = 0
    for i in range(1, len(steps)):
        step, part = steps[i, start:stop], parts[block, i - 1]
        for k in range(stop - start):
            mixed[k] += part * step[k]


def best_weights(products: np.ndarray) -> np.ndarray:
    """For each block. One that has stopped moving keeps its last iterate."""
    identity, moving = np.eye(STEPS), (products.diagonal(axis1=1, axis2=2) > 0).all(axis=1)
    weights = np.tile(identity[-1], (len(products), 1))
    solved = np.linalg.solve(products[moving] * (1 + RIDGE * identity), np.ones((STEPS, 1)))[:, :, 0]
    weights[moving] = solved / solved.sum(axis=1, keepdims=True)
    return weights


def jump_after(run: Run, steps: np.ndarray) -> np.ndarray:
    """What to add to the last iterate. `steps` has a row for each of STEPS steps, and is used up."""
    blocks = range(-(-run.nodes // BLOCK))
    products = run.array(shape=(len(blocks), STEPS, STEPS))
    run.for_each(multiply_steps, steps, products, over=blocks)
    # A mix of the iterates is the last one, with part of each step undone.
    run.for_each(mix_steps, steps, run.share(-best_weights(products).cumsum(axis=1), steps.dtype), over=blocks)
    return steps[0]


@kernel(walks="none")
def jump(v: int, g: Adjacency, walk: Walk, share: np.ndarray, by: np.ndarray) -> tuple[float, float]:
    return set_rank(v, g, walk, share, max(rank_of(v, g, walk, share) + by[v], 0.0))


def extrapolated_sweeps(in_place: InPlace) -> Iterator[None]:
    run = in_place.ranks.run
    steps = run.array(np.float32, shape=(STEPS, run.nodes))
    while True:
        for step in steps:
            in_place.sweep(step=step)
            yield
        in_place.ranks.assign(jump, jump_after(run, steps))
