"""In an undirected graph, whether a row and its reverse are one edge that is listed twice, or two edges."""

import numpy as np

from nodeflow.graph import build
from nodeflow.graph.edges import Edges

# How far two weights may differ, relative to their size, if they are one number computed in two ways. Single precision
# keeps seven digits, and a distance between two vectors loses one or two of them.
_ROUNDING = 1e-6
_ROUNDING_IN_FLOAT32 = 1e-5


def differs_by_direction(edges: Edges) -> bool:
    """Whether any pair is listed both ways, with unequal weights."""
    if not len(edges.weights):
        return False
    there, back = _weights_both_ways(edges)
    return not np.allclose(there, back, 1e-12, 0)


def lists_both_ways(edges: Edges, pair: tuple[int, int]) -> bool:
    sources, targets = edges.ends.T
    return all(((sources == one) & (targets == other)).any() for one, other in (pair, pair[::-1]))


def evened_out(edges: Edges) -> np.ndarray | None:
    """The weights, made equal both ways, if the two directions differ only by rounding. Otherwise None."""
    there, back = _weights_both_ways(edges)
    differ = there != back
    if not differ.any() or not _is_rounding(there[differ], back[differ]):
        return None
    ends = edges.ends.astype(np.int64)
    pair_of_row = ends.min(axis=1) << 32 | ends.max(axis=1)
    rows = np.lexsort((edges.weights, pair_of_row))
    lighter, heavier = rows[:-1], rows[1:]
    are_twins = (
        (pair_of_row[lighter] == pair_of_row[heavier])
        & (ends[lighter, 0] != ends[heavier, 0])
        & np.isclose(edges.weights[lighter], edges.weights[heavier], _ROUNDING_IN_FLOAT32, 0)
    )
    weights = edges.weights.copy()
    weights[heavier[are_twins]] = weights[lighter[are_twins]]
    return weights


def _is_rounding(there: np.ndarray, back: np.ndarray) -> bool:
    both = np.stack((there, back))
    with np.errstate(over="ignore"):
        are_float32 = bool((both.astype(np.float32) == both).all())
    # Whole numbers are counts, in which a difference of one is real, however large they are.
    are_counts = bool(((both == both.round()) & (abs(both) < (2**24 if are_float32 else 2**53))).all())
    return not are_counts and np.allclose(there, back, _ROUNDING_IN_FLOAT32 if are_float32 else _ROUNDING, 0)


def _weights_both_ways(edges: Edges) -> tuple[np.ndarray, np.ndarray]:
    """For each arc whose reverse is listed too: the total weight of its rows, and that of the reverse's."""
    rows = build.build_rows(len(edges.labels), len(edges.ends), edges.ends.__getitem__, edges.weights, False)[0]
    sources, targets = build.arcs_of(rows).astype(np.int64).T
    arcs = sources << 32 | targets
    reverses = targets << 32 | sources
    found = arcs.searchsorted(reverses).clip(max=len(arcs) - 1)
    has_reverse = arcs[found] == reverses
    return rows.weights[has_reverse], rows.weights[found[has_reverse]]
