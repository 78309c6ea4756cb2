"""Add up weights by key, in a hash table that each worker has to itself.

Only as much of the table is used as the keys at hand need, so it mostly stays in L1. An array with
a slot for every node would miss the cache at each key.
"""

from typing import Any, NamedTuple

import numpy as np

from nodeflow_runtime.native.jit import with_compiled_methods

_SPREAD = 0x9E3779B1  # Fibonacci hashing
_FEWEST_SLOTS = 16
_SLOTS_PER_KEY = 4  # so that a probe seldom finds another key
_SIZE, _MASK = range(2)  # Tally.state


def slots_for(most_keys: int) -> int:
    return _FEWEST_SLOTS + (_SLOTS_PER_KEY << int(most_keys).bit_length())


@with_compiled_methods
class Tally(NamedTuple):
    """From `run.tally`. `keys[k]` and `sums[k]`, for k below `size()`, are in order of first arrival."""

    keys: Any
    sums: Any
    table: Any  # 1 + the key's place in `keys`, or 0
    state: Any

    def clear(self, most_keys: int) -> None:
        """Start again, for at most this many different keys."""
        slots = _FEWEST_SLOTS
        while slots < _SLOTS_PER_KEY * min(most_keys, len(self.keys) - 1):
            slots *= 2
        for slot in range(slots):
            self.table[slot] = 0
        self.state[_SIZE], self.state[_MASK] = 0, slots - 1

    def add(self, key: int, weight: float) -> None:
        mask = self.state[_MASK]
        slot = np.uint64(np.int64(key) * _SPREAD >> 20 & mask)
        while self.table[slot]:
            place = np.uint32(self.table[slot] - 1)
            if self.keys[place] == key:
                self.sums[place] += weight
                return
            slot = np.uint64(np.int64(slot) + 1 & mask)
        size = self.state[_SIZE]
        self.keys[np.uint64(size)], self.sums[np.uint64(size)] = key, weight
        self.table[slot] = self.state[_SIZE] = size + 1

    def size(self) -> int:
        return self.state[_SIZE]
