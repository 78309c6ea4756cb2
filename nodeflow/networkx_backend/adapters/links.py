"""Link prediction."""

from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import Any

import numpy as np

from nodeflow.networkx_backend import apps
from nodeflow.networkx_backend.adapters.centrality import degrees
from nodeflow.networkx_backend.adapters.operands import Operand, values_of, zero_as_int

_PAIRS_AT_ONCE = 1 << 16
Scored = Iterator[tuple[Any, Any, Any]]


def _scored(G: Operand, ebunch: Any, score: Callable[[np.ndarray], list[Any]]) -> Scored:
    def indices(pairs: Any) -> np.ndarray:
        found = np.fromiter(map(G.find, chain.from_iterable(pairs)), np.int64)
        if len(found) != 2 * len(pairs):
            raise NotImplementedError("ebunch must hold pairs")
        if found.min(initial=0) < 0:
            G.index(next(islice(chain.from_iterable(pairs), int(found.argmin()), None)), "Node {} not in G.")
        return found.reshape(-1, 2)

    def batches() -> Iterator[tuple[Any, np.ndarray]]:
        pairs = iter(G.non_edges())
        while batch := list(islice(pairs, _PAIRS_AT_ONCE)):
            yield batch, indices(batch)

    work = batches() if ebunch is None else [(ebunch, indices(ebunch))]
    return ((u, v, value) for pairs, ends in work for (u, v), value in zip(pairs, score(ends), strict=True))


def _common(G: Operand, pairs: np.ndarray, worth: np.ndarray, by_union: bool = False) -> np.ndarray:
    scores = values_of(apps.common_worth, G.record(), pairs=pairs, worth=worth, by_union=by_union)
    if np.isinf(scores).any():
        raise ZeroDivisionError("float division by zero")
    return scores


def jaccard_coefficient(G: Operand, ebunch: Any) -> Scored:
    is_alone = degrees(G) == 0

    def score(pairs: np.ndarray) -> list[Any]:
        scores = _common(G, pairs, np.ones(G.size), by_union=True).tolist()
        for place in np.flatnonzero(is_alone[pairs].all(axis=1)).tolist():
            scores[place] = 0
        return scores

    return _scored(G, ebunch, score)


def _by_rarity(G: Operand, ebunch: Any, divisor: Callable[[np.ndarray], np.ndarray]) -> Scored:
    with np.errstate(divide="ignore"):
        worth = 1 / divisor(degrees(G).astype(float))
    return _scored(G, ebunch, lambda pairs: zero_as_int(_common(G, pairs, worth)))


def adamic_adar_index(G: Operand, ebunch: Any) -> Scored:
    return _by_rarity(G, ebunch, np.log)


def resource_allocation_index(G: Operand, ebunch: Any) -> Scored:
    return _by_rarity(G, ebunch, np.positive)


def preferential_attachment(G: Operand, ebunch: Any) -> Scored:
    degree = degrees(G)
    return _scored(G, ebunch, lambda pairs: degree[pairs].prod(axis=1).tolist())
