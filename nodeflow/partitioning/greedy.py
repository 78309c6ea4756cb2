"""PowerGraph's greedy rule (Gonzalez et al., 2012), with a cap that keeps the parts balanced.

Each edge, in input order, takes the lightest part that has both its ends; else one that has the end
with more edges still to place; else one that has the other end; else any.
"""

import numpy as np

from nodeflow.partitioning.bits import add_replica, has_replica, no_replicas
from nodeflow.partitioning.incidence import PART, EdgeSet, capacity
from nodeflow_runtime.native.jit import jit


@jit
def _place(ends: np.ndarray, left: np.ndarray, parts: int, cap: int, part: np.ndarray) -> None:
    holds = no_replicas(len(left), parts)
    load = np.zeros(parts, np.int64)
    for edge in range(len(ends)):
        u, v = ends[edge, 0], ends[edge, 1]
        if left[u] < left[v]:
            u, v = v, u
        best, best_score = 0, -cap - 1
        for p in range(parts):
            preference = 2 * has_replica(holds, u, p) + has_replica(holds, v, p)
            score = preference * cap - load[p]  # a load is under the cap, so it only decides between equals
            if load[p] < cap and score > best_score:
                best, best_score = p, score
        part[edge] = best
        load[best] += 1
        for end in (u, v):
            add_replica(holds, end, best)
            left[end] -= 1


def greedily(edges: EdgeSet, parts: int, seed: int) -> np.ndarray:
    part = np.empty(len(edges.ends), PART)
    cap = capacity(len(edges.ends), parts)
    _place(edges.ends, np.bincount(edges.ends.ravel(), minlength=edges.nodes), parts, cap, part)
    return part
