"""The triangles of a graph without hubs, such as a road map, in its sorted rows as they are.

A triangle is found from its highest node v, as two lower neighbours of v that are linked. Most nodes of such a graph
do not have two lower neighbours at all, so each block first lists those that do.
"""

import numpy as np

from nodeflow_runtime.language import Csr, Run, atomic_add, kernel, unsigned

LOW_DEGREE = 16  # up to which a graph has no hubs
BLOCK = 256  # nodes
SAMPLE = 64  # edges
TOGETHER = 4  # edges that are compared at once


def count_without_hubs(run: Run, graph: Csr) -> tuple[np.ndarray, bool] | None:
    """Each node's triangles, and whether there are any. None if the graph has weights, or turns out to have a hub."""
    if len(graph.weights) or run.once(sample_degree, graph) > LOW_DEGREE:
        return None
    blocks, triangles = range((run.nodes + BLOCK - 1) // BLOCK), run.array(np.int64)
    tops = run.scratch(np.uint32, BLOCK + 1, None)
    highest_degree, found = run.max(search_block, graph, tops, triangles, over=blocks)
    return (triangles, bool(found)) if highest_degree <= LOW_DEGREE else None


@kernel(walks="none")
def sample_degree(_: int, graph: Csr) -> int:
    highest = 0
    for k in range(SAMPLE):
        highest = max(highest, graph.degree(graph.targets[k * len(graph.targets) // SAMPLE]))
    return highest


@kernel(walks="counted")
def search_block(block: int, graph: Csr, tops: np.ndarray, triangles: np.ndarray) -> tuple[int, int, bool]:
    """Returns the highest degree, and whether there are triangles. It gives up at a hub."""
    first, stop = block * BLOCK, min((block + 1) * BLOCK, len(triangles))
    count = highest = 0
    for v in range(max(first, 0), stop):  # `max` tells the compiler that no index is negative
        highest = max(highest, graph.degree(v))
        tops[unsigned(count)] = v
        count += is_lower_neighbor(graph, v, graph.offsets[v] + 1)
    edges, found = stop - first, False
    if highest > LOW_DEGREE:
        return edges, highest, found
    for v in tops[:count]:
        start, middle = graph.offsets[v], graph.offsets[v] + 1
        while True:
            u = graph.targets[unsigned(middle)]
            for low in range(start, middle):
                w = graph.targets[unsigned(low)]
                if is_neighbor(graph, u, w):
                    atomic_add(triangles, v, 1)
                    atomic_add(triangles, u, 1)
                    atomic_add(triangles, w, 1)
                    found = True
            edges += graph.degree(u)
            middle += 1
            if not is_lower_neighbor(graph, v, middle):
                break
    return edges, highest, found


@kernel
def is_lower_neighbor(graph: Csr, v: int, edge: int) -> bool:
    """Whether `edge` is still in v's row, and leads to a lower node. Both are tested, which saves a branch."""
    return (edge < graph.offsets[v + 1]) & (graph.targets[unsigned(min(edge, len(graph.targets) - 1))] < v)


@kernel
def is_neighbor(graph: Csr, u: int, w: int) -> bool:
    """Several edges at a time, so that the loop runs once for nearly every node, as the CPU will guess."""
    edge, last = graph.offsets[u], graph.offsets[u + 1] - 1
    found = False
    while edge <= last:
        for k in range(TOGETHER):
            found |= graph.targets[unsigned(min(edge + k, last))] == w
        edge += TOGETHER
    return found
