"""PageRank by power iteration: each shard pulls along its own edges, and the copies of a node add up."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from nodeflow.cluster.peer import Peer
from nodeflow.graph.table import Columns
from nodeflow_apps.centrality.lanczos import multiply_row
from nodeflow_apps.centrality.pagerank.ranks import measure_strength
from nodeflow_runtime.errors import RunError
from nodeflow_runtime.language import Run


def strengths(run: Run) -> np.ndarray:
    run.for_each(measure_strength, run.graph, strength := run.array(fill=None))
    return strength


def pull_all(run: Run, share: np.ndarray) -> np.ndarray:
    pulled = run.array(fill=None)
    run.for_each(multiply_row, run.graph.into, share if run.workers == 1 else run.share(share), pulled)
    return pulled


def pagerank(peer: Peer, damping: float, tol: float, iterations: int | None, personalization: Any) -> Iterator[Columns]:
    spread = peer.agree(peer.compute(strengths), np.add)
    sinks = np.flatnonzero(peer.mine & (spread == 0))
    np.divide(1, spread, out=spread, where=spread > 0)
    restart: Any = 1 / max(peer.count, 1)
    if personalization is not None:
        (nodes, shares), restart = personalization, np.zeros(len(peer.nodes))
        places, is_held = peer.places(nodes)
        restart[places] = shares[is_held]
    rank, done, bound = np.zeros(len(peer.nodes)) + restart, 0, np.inf
    [sunk] = peer.total(rank[sinks].sum())
    while done != iterations and (iterations is not None or bound > tol):
        new = peer.agree(peer.compute(pull_all, rank * spread), np.add)
        new *= damping
        new += (1 - damping + damping * sunk) * restart
        rank -= new
        change, sunk = peer.total(np.abs(rank, out=rank).sum(where=peer.mine), new[sinks].sum())
        rank, done, last_bound, bound = new, done + 1, bound, float(change) * damping / (1 - damping)
        peer.details["error_bound"] = bound
        peer.iteration(bound)
        if iterations is None and tol < last_bound <= bound:
            raise RunError(f"Rounding stops PageRank at an error of {last_bound:.1e}: raise tol above that.")
    yield peer.share(score=rank)
