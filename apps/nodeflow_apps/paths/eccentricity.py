"""A node's eccentricity e is its distance to the farthest node, and the diameter is the largest e.

The diameter needs few searches (Takes and Kosters, 2011). One from v, each way, bounds every other node:

    max(d(u, v), e(v) - d(v, u))  <=  e(u)  <=  d(u, v) + e(v)
"""

from typing import Literal

import numpy as np

from nodeflow_apps.paths.all_sources import sources_of, sweeps_needed, totals_from
from nodeflow_apps.paths.sssp import extend
from nodeflow_runtime.language import Adjacency, InputError, Run, app, kernel


@kernel
def reach(v: int, parent: int, step: int, distance: np.ndarray) -> None:
    distance[v] = step


def distances(run: Run, v: int, along: Literal["out", "in"]) -> np.ndarray:
    """Refuses a graph in which any is infinite."""
    distance = run.array(fill=np.inf)
    if len(run.graph.out.weights):
        distance[v] = 0.0
        run.relax(extend, values=distance, start=v, along=along)
    else:
        run.search(reach, distance, start=v, along=along)
    if distance.max() == np.inf:
        strongly, remedy = ("strongly ", "strong=True") if run.graph.directed else ("", "")
        raise InputError(
            f"The graph is not {strongly}connected, so some distances are infinite: "
            f"use graph.largest_component({remedy})."
        )
    return distance


@app(column="eccentricity", weights="non-negative", sweeps=sweeps_needed, sorted_rows=False)
def eccentricity(run: Run) -> np.ndarray:
    """The distance from each node to the one that is farthest from it."""
    g = run.graph
    if run.nodes:  # to refuse before the long part
        distances(run, 0, "out")
        distances(run, 0, "in")
    farthest = totals_from(run, sources_of(run, None), g.into, g.out).farthest
    return farthest if len(g.out.weights) else farthest.astype(np.int64)


@kernel
def tighten(u: int, to_v: np.ndarray, from_v: np.ndarray, of_v: float, lower: np.ndarray, upper: np.ndarray) -> None:
    lower[u], upper[u] = max(lower[u], to_v[u], of_v - from_v[u]), min(upper[u], to_v[u] + of_v)


@kernel
def inherit(u: int, g: Adjacency, upper: np.ndarray, longest: float) -> None:
    """A node is no more eccentric than its worst way on, plus the edge to it. That helps where all ways are few."""
    if upper[u] > longest:
        for k, w in enumerate(g.out_neighbors(u)):
            upper[u] = min(upper[u], g.out_weights(u)[k] + upper[w])


@app(column="diameter", weights="non-negative", gives="number", sweeps=20, sorted_rows=False)
def diameter(run: Run) -> float:
    """The longest distance between two nodes, exactly."""
    g, lower, upper = run.graph, run.array(), run.array(fill=np.inf)
    if not run.nodes:
        raise InputError("A graph without nodes has no diameter.")
    v, longest, searched = int(np.diff(g.out.offsets).argmax()), 0.0, np.zeros(run.nodes, bool)
    for turn in range(run.nodes):
        from_v = distances(run, v, "out")
        to_v = distances(run, v, "in") if g.directed else from_v
        run.for_each(tighten, to_v, from_v, from_v.max(), lower, upper)
        longest, searched[v] = max(longest, from_v.max(), to_v.max()), True
        if g.directed:
            run.for_each(inherit, g, upper, longest)
        open_nodes = np.flatnonzero((upper > longest) & ~searched)
        run.iteration(len(open_nodes))
        if not len(open_nodes):
            break
        # In turn, an outlying node to raise the lower bound, and a central one to lower many upper bounds.
        v = int(open_nodes[lower[open_nodes].argmin() if turn % 2 else upper[open_nodes].argmax()])
    run.details["searches"] = int(searched.sum())
    return float(longest) if len(g.out.weights) else int(longest)
