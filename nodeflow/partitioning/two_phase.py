"""Two-phase streaming (Mayer, Orujzade and Jacobsen, 2022), with HDRF's score (Petroni et al., 2015).

1. One pass clusters the nodes: an edge pulls the end in the smaller cluster into the other's. Clusters fill the parts.
2. An edge whose ends' clusters share a part goes there. Any other takes the part that scores best: one that has its
   ends already, above all the end of lower degree, and that is not too full.

It keeps some words for each node, and reads the edges three times. They come sorted, so repeats can share a part.
"""

import heapq
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from nodeflow.partitioning.bits import add_replica, has_replica, no_replicas
from nodeflow.partitioning.incidence import NOWHERE, PART, EdgeSet, capacity, keys_of_edges
from nodeflow_runtime.native.jit import jit, kernel

BALANCE = 1.1  # HDRF's lambda: how much an empty part counts beside one that has an end
Passes = Callable[[], Iterable[np.ndarray]]  # each call gives all edges, a piece at a time


class Parts(NamedTuple):
    degree: np.ndarray
    home: np.ndarray  # the part of each node's cluster
    holds: np.ndarray  # for each node, a bit for each part
    load: np.ndarray
    cap: int


@jit
def _cluster(ends: np.ndarray, degree: np.ndarray, cluster: np.ndarray, volume: np.ndarray, most: int) -> None:
    for edge in range(len(ends)):
        v, u = min(ends[edge, 0], ends[edge, 1]), max(ends[edge, 0], ends[edge, 1])
        if volume[cluster[v]] - degree[v] > volume[cluster[u]] - degree[u]:
            v, u = u, v
        if cluster[v] != cluster[u] and max(volume[cluster[v]], volume[cluster[u]] + degree[v]) <= most:
            volume[cluster[v]] -= degree[v]
            volume[cluster[u]] += degree[v]
            cluster[v] = cluster[u]


@jit
def _fill_parts(largest_first: np.ndarray, volume: np.ndarray, parts: int) -> None:
    """Each cluster's volume is replaced by its part: the lightest so far."""
    lightest = [(np.int64(0), part) for part in range(parts)]
    for cluster in largest_first:
        load, part = lightest[0]
        heapq.heapreplace(lightest, (load + volume[cluster], part))
        volume[cluster] = part


def firsts(ends: np.ndarray, directed: bool) -> np.ndarray:
    """A mask of the sorted rows that do not repeat the one before."""
    keys = keys_of_edges(ends, directed)
    is_first = np.ones(len(keys), bool)
    is_first[1:] = keys[1:] != keys[:-1]
    return is_first


def _homes(passes: Passes, degree: np.ndarray, parts: int, directed: bool) -> np.ndarray:
    total = int(degree.sum(dtype=np.int64))
    cluster = np.arange(len(degree), dtype=np.uint32)
    volume = degree.astype(np.int32 if total < 2**31 else np.int64)
    for ends in passes():
        _cluster(ends[firsts(ends, directed)], degree, cluster, volume, total // parts)
    used = np.flatnonzero(volume).astype(np.uint32)
    _fill_parts(used[np.argsort(np.negative(volume[used]), kind="stable")], volume, parts)
    return volume.astype(np.int16)[cluster]


@kernel
def _best_part(p: Parts, v: int, u: int) -> int:
    share = p.degree[v] / (p.degree[v] + p.degree[u])
    fullest = emptiest = p.load[0]
    for load in p.load:
        fullest = max(fullest, load)
        emptiest = min(emptiest, load)
    price = BALANCE / (1 + fullest - emptiest)
    best, most = 0, -np.inf
    for part in range(len(p.load)):
        has_v = has_replica(p.holds, v, part)
        has_u = has_replica(p.holds, u, part)
        score = has_v * (2 - share) + has_u * (1 + share) - price * p.load[part]
        score += (p.home[v] == part) * share + (p.home[u] == part) * (1 - share)
        if score > most and p.load[part] < p.cap:
            best, most = part, score
    return best


@jit
def _place(ends: np.ndarray, p: Parts, inside: np.ndarray, is_last: bool, part: np.ndarray) -> None:
    """The first pass places the edges whose ends have the same home, and counts them in `inside`.

    The last pass finds the same edges again, which are in the loads already, and places the others.
    """
    for edge in range(len(ends)):
        v, u = min(ends[edge, 0], ends[edge, 1]), max(ends[edge, 0], ends[edge, 1])
        if p.home[v] == p.home[u] and inside[p.home[v]] < p.cap:
            part[edge] = p.home[v]
            inside[part[edge]] += 1
            p.load[part[edge]] += not is_last
        elif is_last:
            part[edge] = _best_part(p, v, u)
            p.load[part[edge]] += 1
        else:
            part[edge] = NOWHERE
            continue
        for end in (v, u):
            add_replica(p.holds, end, part[edge])


def place_all(passes: Passes, degree: np.ndarray, edges: int, parts: int, directed: bool) -> Iterator[np.ndarray]:
    """The parts of the edges, a piece at a time. `degree` and `edges` count a repeated edge once."""
    home = _homes(passes, degree, parts, directed)
    cap = capacity(edges, parts)
    state = Parts(degree, home, no_replicas(len(degree), parts), np.zeros(parts, np.int64), cap)
    for is_last in (False, True):
        inside = np.zeros(parts, np.int64)
        for ends in passes():
            is_first = firsts(ends, directed)
            distinct = ends[is_first]
            part = np.empty(len(distinct), PART)
            _place(distinct, state, inside, is_last, part)
            if is_last:
                yield part[is_first.cumsum() - 1]


def in_two_phases(edges: EdgeSet, parts: int, seed: int) -> np.ndarray:
    degree = np.bincount(edges.ends.ravel(), minlength=edges.nodes).astype(np.uint32)
    [part] = place_all(lambda: [edges.ends], degree, len(edges.ends), parts, edges.directed)
    return part
