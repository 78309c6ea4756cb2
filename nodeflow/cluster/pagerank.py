"""PageRank by power iteration: each shard pulls along its own edges, and the copies of a node add up."""

from operator import getitem
from typing import Any

import numpy as np

from nodeflow.cluster.session import Session
from nodeflow.cluster.shard import Routes, Shard
from nodeflow_runtime.csr import Csr
from nodeflow_runtime.errors import InputError, RunError
from nodeflow_runtime.native.jit import jit


@jit
def _gather_all(rows: Csr, values: np.ndarray, sums: np.ndarray) -> None:
    for v in range(len(sums)):
        sums[v] = rows.gather(v, values)


def _gathered(rows: Csr, values: np.ndarray) -> np.ndarray:
    sums = np.empty(len(values))
    _gather_all(rows, values, sums)
    return sums


def _strength(shard: Shard) -> np.ndarray:
    if shard.out.weights.min(initial=0) < 0:
        raise InputError("pagerank is not defined on negative weights: partition the graph again without --weighted.")
    return _gathered(shard.out, np.ones(len(shard.nodes)))


def _step(
    shard: Shard, routes: Routes, strength: np.ndarray, old: Any, pulled: Any, damping: float, base: float
) -> tuple[Any, ...]:
    """Finish one iteration, and pull for the next."""
    rank = np.full(len(strength), base) + damping * pulled
    news = np.abs(rank - old)[routes.mine].sum(), rank[routes.mine & (strength == 0)].sum()
    return (
        (rank, _gathered(shard.into, rank / np.where(strength, strength, 1))),
        news,
        len(shard.into.targets),
        len(rank),
    )


def run(session: Session, damping: float, tol: float, iterations: int | None) -> dict[str, Any]:
    n = max(session.nodes, 1)
    strength = session.agree(session.each(_strength, session.shards), np.add)
    rank: Any = 0.0
    pulled: Any = 0.0
    base, previous, done, bound = 1 / n, 0.0, 0, np.inf  # an isolated node's rank is just the base
    while True:
        outcome, news = session.work(_step, session.shards, session.routes, strength, rank, pulled, damping, base)
        rank, (change, sunk) = session.each(getitem, outcome, 0), np.sum(news, axis=0)
        if done:
            last_bound, bound = (
                bound,
                float(change + session.isolated * abs(base - previous)) * damping / (1 - damping),
            )
            session.details["error_bound"] = bound
            session.iteration(bound)
            if iterations is None and tol < last_bound <= bound:
                raise RunError(f"Rounding stops PageRank at an error of {last_bound:.1e}: raise tol above that.")
        if done == iterations or (iterations is None and bound <= tol):
            return {"score": session.collect(rank, np.full(session.nodes, base))}
        pulled = session.agree(session.each(getitem, outcome, 1), np.add)
        previous, base, done = base, (1 - damping + damping * (sunk + session.isolated * base)) / n, done + 1
