"""Who links to whom: by degree (Newman, 2003), and by group (Newman and Girvan, 2004)."""

import math
from typing import Annotated

import numpy as np

from nodeflow_runtime.language import Adjacency, Csr, InputError, NodeGroups, Option, Run, app, kernel


@kernel
def measure_ends(v: int, g: Adjacency, leaving: np.ndarray, arriving: np.ndarray) -> tuple[float, float]:
    """Returns v's part of the sums of both, over all arcs."""
    leaving[v] = g.out_strength(v) if g.directed else g.strength(v)
    arriving[v] = g.into.strength(v) if g.directed else leaving[v]
    return leaving[v] * g.out_degree(v), arriving[v] * g.in_degree(v)


@kernel
def co_vary(v: int, g: Adjacency, arcs: Csr, x: np.ndarray, y: np.ndarray) -> tuple[float, float, float]:
    return x[v] * arcs.gather(v, y), x[v] ** 2 * g.out_degree(v), y[v] ** 2 * g.in_degree(v)


@app(column="assortativity", gives="number", sweeps=2, sorted_rows=False)
def assortativity(run: Run) -> float:
    """The correlation between the degrees at the two ends of an edge: out and in, if it is directed."""
    g, x, y = run.graph, run.array(fill=None), run.array(fill=None)
    if arcs := len(g.out.targets):
        x_sum, y_sum = run.sum(measure_ends, g, x, y)
        x -= x_sum / arcs
        y -= y_sum / arcs
        both, x_alone, y_alone = run.sum(co_vary, g, g.out._replace(weights=g.out.weights[:0]), x, y)
        if x_alone and y_alone:
            return both / math.sqrt(x_alone * y_alone)
    run.warnings.append("assortativity is not defined, since the degrees at the ends of the edges do not vary.")
    return math.nan


@kernel
def weigh_inside(v: int, g: Adjacency, group: np.ndarray, leaving: np.ndarray, arriving: np.ndarray) -> float:
    measure_ends(v, g, leaving, arriving)
    outside, weights = 0.0, g.out_weights(v)
    for k, u in enumerate(g.out_neighbors(v)):
        outside += weights[k] * (group[u] != group[v])
    return leaving[v] - outside


@app(column="modularity", weights="non-negative", gives="number", sweeps=2, sorted_rows=False)
def modularity(
    run: Run,
    groups: Annotated[NodeGroups, Option("Each node's group: a file of node,group.")],
    resolution: Annotated[float, Option("Above 1 favours smaller groups.", at_least=0)] = 1.0,
) -> float:
    """The share of the weight that lies inside the groups, less what chance would put there."""
    leaving, arriving = run.array(fill=None), run.array(fill=None)
    inside = run.sum(weigh_inside, run.graph, run.share(groups, np.int32), leaving, arriving)
    if not (whole := leaving.sum()):
        raise InputError("A graph without edges has no modularity.")
    by_chance = (np.bincount(groups, leaving) * np.bincount(groups, arriving)).sum() / whole**2
    return float(inside / whole - resolution * by_chance)
