"""How good a partition is."""

import numpy as np

from nodeflow.partitioning.incidence import EdgeSet, Incidence, incidence
from nodeflow_apps.paths.walks.steps import choose_place
from nodeflow_runtime.native.jit import jit
from nodeflow_runtime.native.primitives import signed

REPORT_SCHEMA = 1
WALKS = 2
LENGTH = 4  # as in the paper, and the defaults of the app `walks`


@jit
def _count_replicas(lists: Incidence, part: np.ndarray, parts: int) -> int:
    last_seen = np.full(parts, -1, np.int64)
    replicas = 0
    for v in range(len(lists.offsets) - 1):
        for i in range(lists.offsets[v], lists.offsets[v + 1]):
            replicas += last_seen[part[lists.edges[i]]] != v
            last_seen[part[lists.edges[i]]] = v
    return replicas


@jit
def _count_messages(out: Incidence, part: np.ndarray, seed: int) -> int:
    """The walks of the app `walks`. One sends a message when its next edge is in another part than its last."""
    messages = 0
    for start in range(len(out.offsets) - 1):
        for walk in range(WALKS):
            v = start
            where = -1
            for step in range(1, LENGTH + 1):
                degree = out.offsets[v + 1] - out.offsets[v]
                if degree == 0:
                    break
                i = out.offsets[v] + choose_place(seed, start, walk, step, degree)
                messages += step > 1 and part[out.edges[i]] != where
                v = signed(out.others[i])
                where = part[out.edges[i]]
    return messages


def replicas(edges: EdgeSet, part: np.ndarray, parts: int) -> int:
    return _count_replicas(incidence(edges.ends, edges.nodes), part, parts)


def balance(sizes: np.ndarray) -> float:
    return float(sizes.max() / sizes.mean()) if sizes.any() else 1.0


def measure(edges: EdgeSet, part: np.ndarray, parts: int, seed: int) -> dict[str, float]:
    lists = incidence(edges.ends, edges.nodes)
    out = incidence(edges.ends, edges.nodes, incoming=False) if edges.directed else lists
    return {
        "replication": _count_replicas(lists, part, parts) / max(int(np.count_nonzero(np.diff(lists.offsets))), 1),
        "balance": balance(np.bincount(part, minlength=parts)),
        "walk_messages": _count_messages(out, part, seed),
    }
