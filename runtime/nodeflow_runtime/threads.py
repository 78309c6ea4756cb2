"""Threads for the caller's own bulk work (parsing, sorting, copying), in code that releases the GIL."""

import functools
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import pairwise
from typing import TypeVar

import numpy as np

from nodeflow_runtime.machine.limits import cpu_quota
from nodeflow_runtime.system import after_fork, allowed_cpus

T = TypeVar("T")
R = TypeVar("R")

# Items per piece: short enough that Ctrl-C is prompt, long enough that Python's part is negligible.
PIECE = 1 << 21


@functools.cache
def count() -> int:
    cpus = len(allowed_cpus())
    return max(1, min(cpus, int(cpu_quota() or cpus)))


after_fork(count.cache_clear)


def stream(function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """A parallel `map` that keeps order, and reads only a little ahead."""
    executor = ThreadPoolExecutor(count())
    running: deque[Future[R]] = deque()
    try:
        for item in items:
            running.append(executor.submit(function, item))
            if len(running) > 2 * count():
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        executor.shutdown(cancel_futures=True)


def pieces(length: int, size: int = PIECE) -> list[slice]:
    return [slice(start, stop) for start, stop in pairwise([*range(0, length, size), length])]


def each(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    items = list(items)
    return list(stream(function, items) if len(items) > 1 else map(function, items))


def copy(source: np.ndarray, target: np.ndarray) -> None:
    each(lambda piece: np.copyto(target[piece], source[piece]), pieces(len(source), PIECE // 2))


def put(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The array that has each value at its place; `places` is a permutation."""
    result = np.empty_like(values)
    rows = PIECE // 4 // max(values[:1].size, 1) + 1
    each(lambda piece: result.__setitem__(places[piece].astype(np.intp), values[piece]), pieces(len(places), rows))
    return result


def take(values: np.ndarray, indices: np.ndarray) -> np.ndarray:
    """`values[indices]`, for indices known to be in range."""
    result = np.empty((len(indices), *values.shape[1:]), values.dtype)
    each(lambda piece: values.take(indices[piece], 0, result[piece], "clip"), pieces(len(indices), PIECE // 8))
    return result
