"""Tiny calls run as plain Python: they are over before numba could be imported, let alone compile."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

# Python takes about a microsecond an item, and importing numba 0.3 s.
TINY_ITEMS = 20_000
# A process that has spent this long in plain Python has more to do than it seemed, so machine code will pay.
BUDGET_SECONDS = 0.25

_WIDER: dict[type, type] = {
    np.uint8: np.int64,
    np.uint16: np.int64,
    np.int32: np.int64,
    np.uint32: np.int64,
    np.float32: np.float64,
}
_spent = 0.0


def has_time() -> bool:
    return _spent < BUDGET_SECONDS


def items_in(value: Any) -> int:
    if isinstance(value, tuple):
        return sum(map(items_in, value))
    return value.size if isinstance(value, np.ndarray) else 0


class _Widening(np.ndarray):
    """Machine code does its arithmetic in 64 bits, where numpy would keep to the 32 or 8 of an array's items."""

    def __getitem__(self, index: Any) -> Any:
        item = super().__getitem__(index)
        widen = _WIDER.get(type(item))
        return widen(item) if widen else item

    def __iter__(self) -> Iterator[Any]:
        return (self[i] for i in range(len(self)))


def widened(value: Any) -> Any:
    """An argument on which Python computes what machine code would."""
    if isinstance(value, tuple):
        return getattr(type(value), "_make", tuple)(map(widened, value))
    return value.view(_Widening) if isinstance(value, np.ndarray) and value.dtype.type in _WIDER else value


@contextmanager
def running() -> Iterator[None]:
    """Integers wrap around and floats overflow without a warning, as they do in machine code."""
    global _spent
    started = time.perf_counter()
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        _spent += time.perf_counter() - started
