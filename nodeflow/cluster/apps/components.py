"""Components. Each is named after its lowest node."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from nodeflow.cluster.apps.lowering import if_lower, lower
from nodeflow.cluster.peer import Peer
from nodeflow.graph.table import Columns
from nodeflow_apps import APPS
from nodeflow_runtime.csr import NODE
from nodeflow_runtime.language import kernel

CLOSED = -1
BOTH_WAYS: tuple[Literal["out", "in"], ...] = "out", "in"


def components(peer: Peer) -> Iterator[Columns]:
    """Each shard joins its own edges once. Then the lowest node spreads through the copies."""
    group, lowest, changed = peer.compute(APPS["components"].function), peer.nodes.copy(), [1]
    while changed[0]:
        least = np.full(len(lowest), np.iinfo(NODE).max, NODE)
        np.minimum.at(least, group, lowest)
        here = least[group]
        lowest = peer.agree(here.copy(), np.minimum, here < lowest)
        changed = peer.total((lowest < here).any()).tolist()
        peer.iteration()
    yield peer.share(component=lowest)


@kernel
def pass_on(v: int, u: int, value: float, weight: float, known: np.ndarray, group: np.ndarray) -> float:
    return if_lower(v, value, known) if group[v] == group[u] else np.inf


def _shuffled(nodes: np.ndarray) -> np.ndarray:
    """A different number of 31 bits for each node, in no order that a graph's ids would have."""
    ranks = nodes.astype(np.int64)
    for _ in range(2):
        ranks = (ranks ^ ranks >> 15) * 0x2C1B3C6D & 2**31 - 1
    return ranks


def scc(peer: Peer) -> Iterator[Columns]:
    """Colouring, both ways at once.

    Every node learns the lowest rank that reaches it, and the lowest that it reaches. If both are one node's, it lies
    in that node's component. The others go on among those with the same two ranks, as no component can span groups.
    """
    if not peer.graph.directed:
        yield from components(peer)
        return
    ranks, group = _shuffled(peer.nodes), np.zeros(len(peer.nodes), np.int64)
    pivot = np.empty(len(ranks), np.int64)
    while peer.total((is_open := group != CLOSED).any())[0]:
        forth, back = (
            lower(peer, pass_on, np.where(is_open, ranks, np.inf), group, along=along)[is_open].astype(np.int64)
            for along in BOTH_WAYS
        )
        pivot[is_open], group[is_open] = forth, np.where(forth == back, CLOSED, forth << 32 | back)
    yield peer.share(component=lower(peer, pass_on, peer.nodes.astype(float), pivot).astype(NODE))
