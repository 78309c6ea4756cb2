"""Sorting one row, with its weights. numpy's sort cannot carry those along, and most rows are too short for it."""

import numpy as np

from nodeflow_runtime.native.jit import kernel
from nodeflow_runtime.native.primitives import count_below, unsigned

_SHORT_ROW = 192  # up to which comparing all pairs is quicker than counting digits
_LANES = 16
_COUNTS = 1 << 11


@kernel
def spare_room(longest: int, weighted: bool) -> tuple[np.ndarray, np.ndarray]:
    return np.empty(_COUNTS + longest + _LANES, np.uint32), np.empty(longest if weighted else 0)


@kernel
def _rank_sort(row: np.ndarray, weights: np.ndarray, spare: np.ndarray, spare_weights: np.ndarray) -> None:
    """Each item goes to the place that the number of lower ones gives it. That takes no branch, and vectorises."""
    size, padded, equals, copy = len(row), len(row) + _LANES - 1 & -_LANES, spare[:_COUNTS], spare[_COUNTS:]
    for i in range(_LANES):
        copy[unsigned(padded - _LANES + i)] = 2**32 - 1
    for i in range(size):
        copy[i], equals[i] = row[i], 0
    for i in range(len(weights)):
        spare_weights[i] = weights[i]
    for i in range(size):
        lower = unsigned(count_below(copy, padded, copy[i]))
        place = lower + equals[lower]
        row[place] = copy[i]
        equals[lower] += 1
        if len(weights):
            weights[place] = spare_weights[i]


@kernel
def _radix_sort(row: np.ndarray, weights: np.ndarray, spare: np.ndarray, spare_weights: np.ndarray) -> None:
    size, highest = len(row), 0
    for u in row:
        highest = max(highest, u)
    bits = 8 if size < _COUNTS else 11
    places, shift = spare[: 1 << bits], 0
    now, other = (row, weights), (spare[_COUNTS : _COUNTS + size], spare_weights[: len(weights)])
    while highest >> shift or now[0].ctypes.data != row.ctypes.data:
        places[:] = 0
        for u in now[0]:
            places[unsigned(u >> shift & len(places) - 1)] += 1
        at = 0
        for digit in range(len(places)):
            places[digit], at = at, at + places[digit]
        for i in range(size):
            digit = unsigned(now[0][i] >> shift & len(places) - 1)
            other[0][places[digit]] = now[0][i]
            if len(weights):
                other[1][places[digit]] = now[1][i]
            places[digit] += 1
        now, other, shift = other, now, shift + bits


@kernel
def sort_row(row: np.ndarray, weights: np.ndarray, spare: np.ndarray, spare_weights: np.ndarray) -> None:
    """Stably and in place. `weights` may be empty. The spare arrays come from `spare_room`."""
    if len(row) > _SHORT_ROW:
        _radix_sort(row, weights, spare, spare_weights)
    elif len(row) > 1:
        _rank_sort(row, weights, spare, spare_weights)
