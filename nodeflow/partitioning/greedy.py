"""PowerGraph's greedy rule (Gonzalez et al., 2012), with a cap that keeps the parts balanced.

Each edge, in input order, takes the lightest part that has both its ends; else one that has the end
with more edges still to place; else one that has the other end; else any.
"""

import numpy as np

from nodeflow.partitioning.incidence import PART, EdgeSet, capacity
from nodeflow_runtime.native.jit import jit


@jit
def _place(ends: np.ndarray, left: np.ndarray, parts: int, cap: int, part: np.ndarray) -> None:
    holds, load = np.zeros((len(left), (parts + 63) // 64), np.int64), np.zeros(parts, np.int64)
    for edge in range(len(ends)):
        u, v = ends[edge, 0], ends[edge, 1]
        if left[u] < left[v]:
            u, v = v, u
        best, best_score = 0, -cap - 1
        for p in range(parts):
            preference = 2 * (holds[u, p >> 6] >> (p & 63) & 1) + (holds[v, p >> 6] >> (p & 63) & 1)
            if load[p] < cap and preference * cap - load[p] > best_score:
                best, best_score = p, preference * cap - load[p]
        part[edge] = best
        load[best] += 1
        for end in (u, v):
            holds[end, best >> 6] |= 1 << (best & 63)
            left[end] -= 1


def greedily(edges: EdgeSet, parts: int, seed: int) -> np.ndarray:
    part, cap = np.empty(len(edges.ends), PART), capacity(len(edges.ends), parts)
    _place(edges.ends, np.bincount(edges.ends.ravel(), minlength=edges.nodes), parts, cap, part)
    return part
