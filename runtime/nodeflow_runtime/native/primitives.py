"""Operations that Python cannot express. Each body says what it means; `compiler.lowering` has the real thing."""

import time
from typing import Any

import numpy as np

from nodeflow_runtime.system import CPU_TIME

# Casts for compiled code, where the result is just an int; type checkers would take it for a class of its own.
signed: Any = np.int64
"""Cast to a signed 64-bit integer. Neighbours are unsigned, so cast them before subtracting."""
unsigned: Any = np.uint64
"""Cast to an unsigned 64-bit integer. As an index, it needs no test for being negative."""


def atomic_add(array: np.ndarray, index: int, value: Any) -> Any:
    """Add to `array[index]` as one indivisible step, and return what it held before.

    Examples:
        >>> import numpy as np
        >>> counts = np.array([5])
        >>> int(nf.atomic_add(counts, 0, 2)), int(counts[0])
        (5, 7)
    """
    old = array[index]
    array[index] = old + value
    return old


def atomic_min(array: np.ndarray, index: int, value: Any) -> bool:
    """Lower `array[index]` to `value` as one indivisible step. True if this call lowered it.

    Examples:
        >>> import numpy as np
        >>> least = np.array([5])
        >>> nf.atomic_min(least, 0, 3), nf.atomic_min(least, 0, 4)
        (True, False)
    """
    return bool(value < array[index]) and compare_and_swap(array, index, array[index], value)


def compare_and_swap(array: np.ndarray, index: int, expected: Any, value: Any) -> bool:
    """Store `value` only if `array[index]` still holds `expected`. True if this call stored it.

    Examples:
        >>> import numpy as np
        >>> owner = np.array([-1])
        >>> nf.compare_and_swap(owner, 0, -1, 7), nf.compare_and_swap(owner, 0, -1, 8)
        (True, False)
    """
    if array[index] != expected:
        return False
    array[index] = value
    return True


def atomic_or(array: np.ndarray, index: int, bits: Any) -> Any:
    """Set bits of `array[index]` as one indivisible step, and return what it held before."""
    old = array[index]
    array[index] = old | bits
    return old


def lowest_bit(word: Any) -> int:
    """The place, from 0, of the lowest bit that is set in a 64-bit word, which must not be zero."""
    return (int(word) & -int(word)).bit_length() - 1


def count_bits(word: Any) -> int:
    """How many bits of a 64-bit word are set.

    Examples:
        >>> nf.count_bits(0b1011)
        3
    """
    return (int(word) % 2**64).bit_count()


def atomic_load(array: np.ndarray, index: int) -> Any:
    """Read memory anew, seeing all that was written before the last atomic write to it."""
    return array[index]


def prefetch(array: np.ndarray, index: int) -> None:
    """Start loading `array[index]` into the cache. Harmless at any index.

    Examples:
        >>> import numpy as np
        >>> nf.prefetch(np.zeros(3), 99)
    """


def dot(first: np.ndarray, second: np.ndarray) -> float:
    """The sum of the products of two arrays' items, in float64 and with vector instructions.

    Examples:
        >>> import numpy as np
        >>> nf.dot(np.array([1, 2]), np.array([3, 4]))
        11.0
    """
    return float(np.dot(first.astype(np.float64), second.astype(np.float64)))


def sum_of_last(values: np.ndarray, indices: np.ndarray, stop: int, count: int) -> float:
    """The sum of `values` at the 0 to 4 indices before `stop`, which is at least 4. It takes no branch."""
    return float(sum(float(values[index]) for index in indices[stop - count : stop]))


def add_rows(rows: np.ndarray, total: np.ndarray, targets: np.ndarray, start: int, weights: np.ndarray) -> None:
    """Add to `total` each weight times the row of its target. The targets begin at `start`."""
    if rows.shape[1:] != total.shape:
        raise ValueError("the total must be as wide as the rows")
    for edge, weight in enumerate(weights, start):
        total += weight * rows[targets[edge]]


def count_below(nodes: np.ndarray, stop: int, node: int) -> int:
    """How many of the first `stop` are lower than `node`. They are uint32, and `stop` is a multiple of 16."""
    return int((nodes[:stop] < node).sum())


def prefetch_once(array: np.ndarray, index: int) -> None:
    """As `prefetch`, for an item that is read only once, and so should not push others out of the cache."""


def prefetch_to_write(array: np.ndarray, index: int) -> None:
    """As `prefetch`, but also take the line away from other cores. An atomic would wait for that, one at a time."""


def span(array: np.ndarray, start: int, stop: int) -> np.ndarray:
    """`array[start:stop]` without the checks and the reference count of a slice."""
    return array[start:stop]


def read_only(array: np.ndarray) -> np.ndarray:
    """The same items, which cannot be written through the result."""
    view = array.view()
    view.flags.writeable = False
    return view


def span_or_ones(array: np.ndarray, start: int, stop: int) -> np.ndarray:
    """As `span`, but an empty array reads as ones: the weights of an unweighted graph."""
    return read_only(array[start:stop] if len(array) else np.ones(stop - start))


def clock(which: int) -> int:
    """Nanoseconds on MONOTONIC or CPU_TIME."""
    return time.thread_time_ns() if which == CPU_TIME else time.perf_counter_ns()


def pause() -> None:
    """Tell the CPU that this is a spin loop."""


def give_way() -> None:
    """Let any other process that wants this CPU have it."""


def sleep_while(array: np.ndarray, index: int, value: int) -> None:
    """Give up the CPU until `wake`, having just seen `value` there. A `wake` since then counts. May return early."""


def wake(array: np.ndarray, index: int) -> None:
    """Wake every process that sleeps on `array[index]`."""


def call_task(address: int, frame: int, worker: int, first: int, last: int, out: int) -> None:
    """Call the compiled task at `address` (see `compiler.entries`), passing on any exception."""
    raise NotImplementedError("only compiled code can call an address")


def store_row(row: np.ndarray, values: tuple[Any, ...]) -> None:
    """Fill a float64 row; numba cannot loop over a tuple of mixed types."""
    row[:] = values
