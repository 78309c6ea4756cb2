"""Graphs that need no file: one real, the others synthetic."""

from collections.abc import Callable
from functools import partial

import numpy as np

from nodeflow.graph.edges import Edges, edges_from_integers

# Zachary (1977), "An information flow model for conflict and fission in small groups": each member's
# friends with a higher number.
_KARATE = {
    0: (1, 2, 3, 4, 5, 6, 7, 8, 10, 11, 12, 13, 17, 19, 21, 31), 1: (2, 3, 7, 13, 17, 19, 21, 30),
    2: (3, 7, 8, 9, 13, 27, 28, 32), 3: (7, 12, 13), 4: (6, 10), 5: (6, 10, 16), 6: (16,), 8: (30, 32, 33),
    9: (33,), 13: (33,), 14: (32, 33), 15: (32, 33), 18: (32, 33), 19: (33,), 20: (32, 33), 22: (32, 33),
    23: (25, 27, 29, 32, 33), 24: (25, 27, 31), 25: (31,), 26: (29, 33), 27: (33,), 28: (31, 33),
    29: (32, 33), 30: (32, 33), 31: (32, 33), 32: (33,),
}  # fmt: skip

# The social model. Its draws come in a fixed order from a fixed seed: any change makes other graphs.
_SEED = 1
_DRAWS_PER_NODE = 10.5
_DEGREE_TAIL = 1.3
_IN_GROUP, _IN_REGION, _ANYWHERE = 0.5, 0.3, 0.2


def _pareto(rng: np.random.Generator, count: int, least: float, most: float, tail: float) -> np.ndarray:
    return np.minimum(least * (1 - rng.random(count)) ** (-1 / tail), most)


def _runs(rng: np.random.Generator, n: int, least: int, most: int, tail: float) -> np.ndarray:
    """The bounds of consecutive runs of nodes, with power-law lengths."""
    ends = _pareto(rng, n // least + 1, least, most, tail).astype(np.int64).cumsum()
    return np.concatenate(([0], ends[ends < n], [n]))


def social_edges(n: int, hubs_first: bool = False) -> np.ndarray:
    """Power-law degrees, with small groups inside large regions. Ids are shuffled, or fall with degree."""
    rng = np.random.default_rng(_SEED)
    appeal = _pareto(rng, n, 1, 2 * n**0.5, _DEGREE_TAIL)
    appeal_before = np.concatenate(([0.0], appeal.cumsum()))
    scopes = {
        _IN_GROUP: _runs(rng, n, 20, 2000, 1.2),
        _IN_REGION: _runs(rng, n, n // 1000, n // 12, 0.8),
        _ANYWHERE: np.array([0, n]),
    }
    id_of = rng.permutation(n)
    if hubs_first:
        id_of[np.argsort(-appeal, kind="stable")] = np.arange(n)
    pairs = []
    for share, bounds in scopes.items():
        draws = rng.multinomial(int(int(n * _DRAWS_PER_NODE) * share), appeal / appeal.sum())
        scope = np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))
        low, high = (np.repeat(appeal_before[bounds[scope + side]], draws) for side in (0, 1))
        chosen = np.searchsorted(appeal_before, low + rng.random(len(low)) * (high - low), "right") - 1
        u, v = np.repeat(id_of, draws), id_of[chosen.clip(max=n - 1)]
        pairs.append((np.minimum(u, v) << 32 | np.maximum(u, v))[u != v])
    keys = np.concatenate(pairs)
    keys.sort()
    keys = keys[np.diff(keys, prepend=-1) > 0]
    return np.column_stack((keys >> 32, keys & 0xFFFFFFFF))


def karate_edges() -> np.ndarray:
    return np.array([(member, friend) for member, friends in _KARATE.items() for friend in friends])


BUILTINS: dict[str, Callable[[], np.ndarray]] = {
    "karate": karate_edges,
    "demo": partial(social_edges, 500_000, hubs_first=True),
    "social-s": partial(social_edges, 40_000),
    "social-m": partial(social_edges, 400_000),
    "social-l": partial(social_edges, 4_000_000),
}


def title(name: str) -> str:
    return name if name == "karate" else f"{name} (synthetic)"


def edges(name: str) -> Edges:
    made = edges_from_integers(BUILTINS[name]())
    made.directed = False
    return made
