"""Synthetic graphs, as arrays of (source, target). Draws come in a fixed order: any change makes other graphs."""

from __future__ import annotations  # or naming np.random would import it for every job

import numpy as np

_SEED = 1
# The social model
_DRAWS_PER_NODE = 10.5
_DEGREE_TAIL = 1.3
_IN_GROUP, _IN_REGION, _ANYWHERE = 0.5, 0.3, 0.2
# Graph500's chances for the top left, top right and bottom left quarter of the matrix, and its edges per node
_QUARTERS, _KRONECKER_DEGREE = (0.57, 0.19, 0.19), 16
# The road model: the share of the streets that exist, the mean number of bends in one, and the side of a district
_STREETS, _BENDS, _DISTRICT = 0.72, 0.9, 24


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
    return _distinct(np.concatenate(pairs))


def _distinct(keys: np.ndarray) -> np.ndarray:
    keys.sort()
    keys = keys[np.diff(keys, prepend=-1) > 0]
    return np.column_stack((keys >> 32, keys & 0xFFFFFFFF))


def kronecker_edges(scale: int) -> np.ndarray:
    """As in Graph500: extreme hubs and no communities. Ids are shuffled, and those without an edge left out."""
    rng, (a, ab, abc) = np.random.default_rng(_SEED), np.cumsum(_QUARTERS)
    u, v = np.zeros((2, _KRONECKER_DEGREE << scale), np.int32)
    for _ in range(scale):
        draw = rng.random(len(u), np.float32)
        u, v = 2 * u + (draw >= ab), 2 * v + ((draw >= abc) | ((draw >= a) & (draw < ab)))
    id_of = rng.permutation(1 << scale)
    one, other = id_of[u], id_of[v]
    return _distinct((np.minimum(one, other) << 32 | np.maximum(one, other))[u != v])


def grid_edges(side: int, kept: float = 0.7) -> np.ndarray:
    """A square grid, numbered row by row, with only some of its edges."""
    cells = np.arange(side * side).reshape(side, side)
    ends = np.concatenate([np.column_stack((lines[:-1].ravel(), lines[1:].ravel())) for lines in (cells, cells.T)])
    return ends[np.random.default_rng(_SEED).random(len(ends)) < kept]


def road_edges(side: int) -> np.ndarray:
    """Streets between the crossings of an uneven grid, with a third column of whole lengths.

    Bends are nodes of degree 2, and a few blocks have a diagonal. As in a map's data, ids go district by
    district, in no order within one.
    """
    rng = np.random.default_rng(_SEED)
    corners = np.arange(side * side).reshape(side, side)[:-1, :-1].ravel()
    diagonals = corners[rng.random(len(corners)) < 0.04][:, None] + (0, side + 1)
    streets = np.concatenate((grid_edges(side, _STREETS), diagonals))
    row, column = np.divmod(np.arange(side * side), side)
    # Blocks are small in a town and large in the country.
    x, y = (np.cumsum(np.repeat(rng.lognormal(5, 0.9, side), 8)[:side])[line] for line in (column, row))
    lengths = np.hypot(*(np.diff(place[streets]).ravel() for place in (x, y)))

    pieces = rng.geometric(1 / (1 + _BENDS), len(streets))
    street = np.repeat(np.arange(len(streets)), pieces)
    is_last = np.diff(street, append=len(streets)) > 0
    targets = np.where(is_last, streets[street, 1], side * side + np.cumsum(~is_last) - 1)
    sources = np.where(np.roll(is_last, 1), streets[street, 0], np.roll(targets, 1))
    lengths = 1 + (lengths / pieces)[street] * rng.lognormal(0, 0.5, len(street))

    district = row // _DISTRICT * side + column // _DISTRICT
    district = np.concatenate((district, district[streets[street[~is_last], 0]]))
    id_of = np.argsort(np.argsort(district + rng.random(len(district))))
    return np.column_stack((id_of[sources], id_of[targets], lengths.astype(np.int64)))
