"""Shortest paths: each shard goes as far as its own edges lead, and then the copies of a node take the least."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from nodeflow.cluster.apps.lowering import if_lower, lower
from nodeflow.cluster.peer import Peer
from nodeflow.graph.table import Columns
from nodeflow_apps.paths.sssp import hop_if_shortest
from nodeflow_apps.paths.tree import predecessors_from
from nodeflow_runtime.language import Run, kernel
from nodeflow_runtime.language.results import NO_NODE


@kernel
def extend(v: int, u: int, distance: float, length: float, known: np.ndarray) -> float:
    return if_lower(v, distance + length, known)


@kernel
def count_hop(v: int, u: int, hops: float, length: float, known: np.ndarray, distance: np.ndarray) -> float:
    return if_lower(v, hop_if_shortest(v, u, hops, length, distance), known)


def _from_zero(peer: Peer, sources: np.ndarray) -> np.ndarray:
    values = np.full(len(peer.nodes), np.inf)
    values[peer.places(sources)[0]] = 0
    return values


def _nearest_before(run: Run, distance: np.ndarray, hops: np.ndarray) -> np.ndarray:
    return predecessors_from(run, True, run.share(distance), run.share(hops))


def _predecessors(peer: Peer, sources: np.ndarray, distance: np.ndarray) -> np.ndarray:
    hops = lower(peer, count_hop, _from_zero(peer, sources), distance) if peer.is_weighted else distance
    before = peer.compute(_nearest_before, distance, hops)
    return peer.agree(np.where(before < 0, NO_NODE, peer.nodes[before]), np.minimum)


def _distances(peer: Peer, source: np.ndarray, cutoff: Any, predecessors: bool, nearest: bool) -> Columns:
    starts, limit = [source] if nearest else source[:, None], np.inf if cutoff is None else cutoff
    distances = [lower(peer, extend, _from_zero(peer, start), limit=limit) for start in starts]
    trees = [_predecessors(peer, *pair) for pair in zip(starts, distances, strict=True) if predecessors]
    return peer.share(distance=np.column_stack(distances), **({"predecessor": np.column_stack(trees)} if trees else {}))


def sssp(peer: Peer, **values: Any) -> Iterator[Columns]:
    yield _distances(peer, **values)


def bfs(peer: Peer, **values: Any) -> Iterator[Columns]:
    share = _distances(peer, **values)
    yield share | {"distance": np.nan_to_num(share["distance"], posinf=-1).astype(np.int32)}
