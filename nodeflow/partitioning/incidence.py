"""The edges to be placed, and each node's list of them."""

from typing import NamedTuple

import numpy as np

from nodeflow.graph.labels import Labels
from nodeflow.partitioning.bits import pack
from nodeflow_runtime.csr import NODE, offsets_from
from nodeflow_runtime.native.jit import jit

PART = np.int32
NOWHERE = -1
# How far above the mean a part may be filled; well inside the 1.1 that the docs promise.
SLACK = 1.05


class EdgeSet(NamedTuple):
    labels: Labels
    ends: np.ndarray  # an undirected edge once
    directed: bool

    @property
    def nodes(self) -> int:
        return len(self.labels)


class Placement(NamedTuple):
    part: np.ndarray  # of each edge
    state: dict[str, np.ndarray]  # what else an update needs


class Change(NamedTuple):
    edges: EdgeSet  # as they are now
    old_edge: np.ndarray  # the number that each had before, or NOWHERE
    node_now: np.ndarray  # for each old node

    def carried(self, values: np.ndarray) -> np.ndarray:
        """A value for each old edge becomes one for each edge: NOWHERE for the new."""
        return np.append(values, PART(NOWHERE))[self.old_edge]


def capacity(edges: int, parts: int) -> int:
    return max(int(SLACK * edges / parts), -(-edges // parts))


def keys_of_edges(ends: np.ndarray, directed: bool) -> np.ndarray:
    """One number for each, which sorts as the edges of an `EdgeSet` do."""
    one, other = ends[:, 0].astype(np.int64), ends[:, 1]
    return pack(one, other) if directed else pack(np.minimum(one, other), np.maximum(one, other))


class Incidence(NamedTuple):
    offsets: np.ndarray
    others: np.ndarray  # the far end
    edges: np.ndarray


@jit
def _fill(ends: np.ndarray, outgoing: bool, incoming: bool, lists: Incidence) -> None:
    at = lists.offsets[:-1].copy()
    for edge in range(len(ends)):
        for side in range(2):
            v, u = ends[edge, side], ends[edge, 1 - side]
            is_listed_loop = outgoing and u == v
            is_wanted = outgoing if side == 0 else incoming and not is_listed_loop
            if is_wanted:
                lists.others[at[v]] = u
                lists.edges[at[v]] = edge
                at[v] += 1


def incidence(ends: np.ndarray, nodes: int, outgoing: bool = True, incoming: bool = True) -> Incidence:
    """A loop is listed once. Sorted edges give sorted lists."""
    degrees = np.zeros(nodes, np.int64)
    if outgoing:
        degrees += np.bincount(ends[:, 0], minlength=nodes)
    if incoming:
        degrees += np.bincount(ends[ends[:, 0] != ends[:, 1], 1] if outgoing else ends[:, 1], minlength=nodes)
    offsets = offsets_from(degrees)
    lists = Incidence(offsets, np.empty(offsets[-1], NODE), np.empty(offsets[-1], np.int64))
    _fill(ends, outgoing, incoming, lists)
    return lists
