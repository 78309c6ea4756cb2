"""A directed graph taken as undirected, as `--undirected` would have read it."""

from typing import Literal

import numpy as np

from nodeflow_runtime.csr import NO_WEIGHTS, NODE, Csr
from nodeflow_runtime.language import Adjacency, Run, kernel


@kernel
def merge_rows(v: int, g: Adjacency, merged: Csr, arcs: bool, counting: bool) -> None:
    """Merge v's two sorted rows. An edge and its mirror image are one edge if their weights agree."""
    out, into = g.out_neighbors(v), g.in_neighbors(v)
    i = j = 0
    at = 0 if counting else merged.offsets[v]
    while i < len(out) or j < len(into):
        u = out[i] if j == len(into) or (i < len(out) and out[i] <= into[j]) else into[j]
        forward, backward = i < len(out) and out[i] == u, j < len(into) and into[j] == u
        if not counting:
            merged.targets[at] = u
            if len(merged.weights):
                a, b = g.out_weights(v)[i] if forward else 0.0, g.in_weights(v)[j] if backward else 0.0
                merged.weights[at] = forward + backward if arcs else a if a == b else a + b
        i, j, at = i + forward, j + backward, at + 1
    if counting:
        merged.offsets[v + 1] = at


def undirected(run: Run, weigh: Literal["no", "weights", "arcs"] = "no") -> Csr:
    """With "arcs", the edges of a directed graph weigh 1 or 2: as many as the arcs that they stand for."""
    g = run.graph
    weighted = len(g.out.weights) > 0 if weigh == "weights" else weigh == "arcs" and g.directed
    if not g.directed:
        return g.out if weighted else g.out._replace(weights=NO_WEIGHTS)
    merged = Csr(run.array(np.int64, shape=run.nodes + 1), np.empty(0, NODE), NO_WEIGHTS)
    run.for_each(merge_rows, g, merged, False, True)
    merged = allocate_rows(run, merged.offsets, weighted)
    run.for_each(merge_rows, g, merged, weigh == "arcs", False)
    return merged


def allocate_rows(run: Run, offsets: np.ndarray, weighted: bool) -> Csr:
    """An empty graph whose row v has the length counted in offsets[v + 1]."""
    np.cumsum(offsets, out=offsets)
    size = int(offsets[-1])
    return Csr(offsets, run.array(NODE, shape=size), run.array(shape=size) if weighted else NO_WEIGHTS)
