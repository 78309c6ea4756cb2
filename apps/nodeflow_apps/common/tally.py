"""Add up weights by key, in a table that each worker has to itself.

Only as much of the table is used as the keys at hand need, so it mostly stays in L1; an array with
a slot for every node would miss the cache at each key.
"""

from typing import Any, NamedTuple

import numpy as np

from nodeflow_runtime.language import Run, kernel

_SPREAD = 0x9E3779B1  # Fibonacci hashing


class Tally(NamedTuple):
    table: Any  # 1 + the key's place in `keys`, or 0
    keys: Any  # in order of first arrival
    sums: Any


def new_tally(run: Run, most_keys: int, sequential: bool = False) -> Tally:
    """One for each worker, unless the kernel is `sequential`."""
    sizes = (np.int32, 16 + (4 << int(most_keys).bit_length())), (np.int32, most_keys + 1), (float, most_keys + 1)
    return Tally(*(run.array(kind, shape=size) if sequential else run.scratch(kind, size) for kind, size in sizes))


@kernel
def open_tally(tally: Tally, most_keys: int) -> int:
    """Empty the table, and return the mask that `add` needs. It stays at most a quarter full."""
    size = 16
    while size < 4 * min(most_keys, len(tally.keys) - 1):
        size *= 2
    for slot in range(size):
        tally.table[slot] = 0
    return size - 1


@kernel
def add(tally: Tally, mask: int, count: int, key: int, weight: float) -> int:
    """Takes and returns the number of distinct keys so far."""
    slot = np.uint64(np.int64(key) * _SPREAD >> 20 & mask)
    while tally.table[slot]:
        place = np.uint32(tally.table[slot] - 1)
        if tally.keys[place] == key:
            tally.sums[place] += weight
            return count
        slot = np.uint64(np.int64(slot) + 1 & mask)
    tally.table[slot], tally.keys[np.uint64(count)], tally.sums[np.uint64(count)] = count + 1, key, weight
    return count + 1
