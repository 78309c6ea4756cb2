"""A call's arguments as a row of 64-bit words, which every worker can read without unpickling; and what it returns.

Workers map shared memory at the same address, so an array is just its address and shape.
`packing` writes the words, and `compiler.entries` generates the code that reads them back.
"""

import ctypes
import functools
import math
import struct
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

# bool, int or float; an ArrayLayout or a RecordLayout; a kernel; or (tuple class, layouts of its items)
Layout = Hashable

# A task leaves a row of float64: its totals, the node that it is at, and the edges that its kernel has counted.
LANES = 4
AT_NODE_SLOT, EDGES_SLOT = LANES, LANES + 1
SUM, MIN, MAX = range(3)
IDENTITY = (0.0, math.inf, -math.inf)
# A call from Python leaves the numbers that it returns, and then the address of any exception.
Outcome = ctypes.c_int64 * (LANES + 1)


class ArrayLayout(NamedTuple):
    """Stored as its address, the bytes from one worker's copy to the next, and its shape."""

    dtype: np.dtype
    ndim: int


class RecordLayout(NamedTuple):
    """Stored as its address."""

    dtype: np.dtype


@functools.cache
def record_type(*fields: tuple[Any, Any]) -> np.dtype:
    """From the name and the type of each field."""
    return np.dtype(list(fields), align=True)


class Record:
    """An array of one structured item, whose fields are attributes, as they are in compiled code."""

    def __init__(self, holder: np.ndarray) -> None:
        vars(self)["_holder"] = holder

    def __getattr__(self, name: str) -> Any:
        if name not in self._holder.dtype.names:
            raise AttributeError(f"The record has no field {name!r}.")
        return self._holder[name].item()

    def __setattr__(self, name: str, value: Any) -> None:
        self._holder[name] = value


class Scratch:
    """An array of which each worker has its own. A kernel sees only its worker's."""

    def __init__(self, copies: np.ndarray, size: int) -> None:
        self.padded = copies  # so that workers share no cache line
        self.copies = copies[:, :size]


def as_seen_by(worker: int, value: Any) -> Any:
    """An argument as a kernel receives it, for a kernel that runs as plain Python."""
    if hasattr(value, "__in_kernel__"):
        value = value.__in_kernel__()
    if isinstance(value, Scratch):
        return value.copies[worker]
    if isinstance(value, tuple):
        return getattr(type(value), "_make", tuple)([as_seen_by(worker, item) for item in value])
    return value.item() if isinstance(value, np.generic) else value


def returned_by_call(outcome: Any, returns: str) -> Any:
    numbers = struct.unpack_from(returns, outcome)
    return numbers[0] if len(numbers) == 1 else numbers


def returned_by_loop(row: tuple[float, ...], returns: str) -> Any:
    """The totals as the kernel returned them: a number or a tuple, and integers as integers."""
    if returns in ("", "d"):
        return row[0]
    totals = [int(x) if kind == "q" and math.isfinite(x) else x for kind, x in zip(returns, row, strict=False)]
    return totals[0] if len(totals) == 1 else tuple(totals)
