"""Reverse Cuthill-McKee: a breadth-first order that narrows the band of the matrix.

Each component starts at its node of lowest degree, and a node's unplaced neighbours follow by rising degree.
"""

import numpy as np

from nodeflow.ordering.numbering import Numbering, Tuning
from nodeflow_apps.communities.hierarchy import look_ahead
from nodeflow_runtime.csr import NODE
from nodeflow_runtime.language import Csr, Run, kernel, signed, unsigned
from nodeflow_runtime.language.bitmap import add, has

_SHORT = 24  # nodes, which insertion sorts quicker than anything else


@kernel(walks="none")
def measure_degree(v: int, graph: Csr, degree: np.ndarray) -> int:
    degree[v] = graph.offsets[v + 1] - graph.offsets[v]
    return degree[v]


@kernel
def sorting_key(degree: int, v: int) -> int:
    """Both in one word, since plain numbers sort several times as fast as an argsort."""
    return signed(degree) << 32 | v


@kernel
def node_of(key: int) -> int:
    return key & 0xFFFFFFFF


@kernel
def sort_by_degree(nodes: np.ndarray, degree: np.ndarray) -> None:
    if len(nodes) > _SHORT:
        keys = np.empty(len(nodes), np.int64)
        for i, v in enumerate(nodes):
            keys[i] = sorting_key(degree[v], v)
        keys.sort()
        for i, key in enumerate(keys):
            nodes[i] = node_of(key)
        return
    for i in range(1, len(nodes)):
        v = nodes[i]
        place = i
        while place and degree[nodes[place - 1]] > degree[v]:
            nodes[place] = nodes[place - 1]
            place = place - 1
        nodes[place] = v


@kernel(walks="counted")
def walk(
    _: int, graph: Csr, degree: np.ndarray, starts: np.ndarray, placed: np.ndarray, order: np.ndarray, done: np.ndarray
) -> int:
    """`placed` is a bitmap, which stays in the cache."""
    head = tail = 0
    for start in starts:
        if has(placed, start):
            continue
        add(placed, start)
        order[tail] = start
        tail += 1
        while head < tail:
            look_ahead(graph, order[:tail], head)
            first = tail
            for u in graph.neighbors(order[head]):
                order[unsigned(tail)] = u  # written in any case and kept only if it is new, which saves a branch
                tail += not has(placed, u)
                add(placed, u)
            sort_by_degree(order[first:tail], degree)
            head += 1
            done[0] = head
    return len(graph.targets)


def rcm(run: Run, tuning: Tuning) -> Numbering:
    graph = run.undirected()
    degree = run.array(np.int32, None)
    order = run.array(NODE, 0, run.nodes + 1)
    starts = run.members(degree, run.max(measure_degree, graph, degree) + 1).targets
    placed = run.array(np.int64, 0, run.nodes // 64 + 1)
    run.once(walk, graph, degree, starts, placed, order, run.counter(run.nodes, "reverse Cuthill-McKee"))
    return Numbering(order[run.nodes - 1 :: -1])
