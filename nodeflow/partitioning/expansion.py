"""Neighbourhood expansion (Zhang et al., KDD 2017).

One part grows at a time. Its boundary holds every node that it touches; the boundary node with the
fewest edges left is absorbed next, which brings its neighbours onto the boundary. An edge joins the
part as soon as both its ends are on it.
"""

import heapq

import numpy as np

from nodeflow.partitioning.bits import high_half, low_half, pack
from nodeflow.partitioning.incidence import PART, EdgeSet, Incidence, incidence
from nodeflow_runtime.native.jit import jit

_FREE = -1


@jit
def _grow(
    lists: Incidence, left: np.ndarray, touched_by: np.ndarray, starts: np.ndarray, part: np.ndarray, p: int, room: int
) -> int:
    """Give part p `room` edges. Returns how many of `starts` have no edge left."""
    # A heap of (edges left, node). The empty comprehension tells the compiler the type of its entries.
    boundary = [np.int64(0) for _ in range(0)]
    spent = 0
    while room > 0:
        if boundary:
            entry = heapq.heappop(boundary)
            core = low_half(entry)
            if left[core] != high_half(entry):  # outdated: the node has lost edges since
                continue
        else:
            while left[starts[spent]] == 0:
                spent += 1
            core = np.int64(starts[spent])
            touched_by[core] = p
        for i in range(lists.offsets[core], lists.offsets[core + 1]):
            if part[lists.edges[i]] != _FREE or room == 0:
                continue
            v = np.int64(lists.others[i])
            touched_by[v] = p
            for k in range(lists.offsets[v], lists.offsets[v + 1]):
                u = np.int64(lists.others[k])
                if touched_by[u] == p and part[lists.edges[k]] == _FREE and room > 0:
                    part[lists.edges[k]] = p
                    room = room - 1
                    left[v] -= 1
                    left[u] -= u != v
                    if u != core and u != v and left[u] > 0:
                        heapq.heappush(boundary, pack(left[u], u))
            if left[v] > 0:
                heapq.heappush(boundary, pack(left[v], v))
    return spent


def expand(edges: EdgeSet, parts: int, seed: int) -> np.ndarray:
    lists = incidence(edges.ends, edges.nodes)
    left = np.diff(lists.offsets)
    part = np.full(len(edges.ends), _FREE, PART)
    # A hub is a bad place to start: all its neighbours would be replicated at once.
    starts = np.random.default_rng(seed).permutation(edges.nodes)
    is_hub = left > 2 * len(lists.edges) / max(edges.nodes, 1)
    starts = starts[np.argsort(is_hub[starts], kind="stable")]
    touched_by = np.full(edges.nodes, _FREE, PART)
    sizes = np.diff(np.arange(parts + 1) * len(part) // parts)
    for p, room in enumerate(sizes.tolist()):
        spent = _grow(lists, left, touched_by, starts, part, p, room)
        starts = starts[spent:]
    return part
