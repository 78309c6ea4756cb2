"""Add up weights by key, in a hash table that each worker has to itself.

Only as much of the table is used as the keys at hand need, so it mostly stays in L1. An array with a slot for
every node would miss the cache at each key. Whether a key is new takes no branch, since the CPU could not guess it.
"""

from typing import Any, NamedTuple

import numpy as np

from nodeflow_runtime.native.jit import with_compiled_methods
from nodeflow_runtime.native.primitives import signed, unsigned

_SPREAD = 0x9E3779B1  # Fibonacci hashing
_FEWEST_SLOTS = 512
_SLOTS_PER_KEY = 8  # so that a probe seldom finds another key
_ROUND = 1 << 32  # what each `clear` adds to the entries. Older ones count as empty, so nothing need be erased
_SIZE, _MASK, _NOW = range(3)  # Tally.state


def slots_for(most_keys: int) -> int:
    return max(_FEWEST_SLOTS, 2 << int(most_keys).bit_length())


@with_compiled_methods
class Tally(NamedTuple):
    """From `run.tally`. `key(k)` and `total(k)`, for k below `size()`, are in order of first arrival."""

    entries: Any  # per slot: the round, and the key in the low half
    totals: Any  # per slot
    used: Any  # slots
    state: Any

    def clear(self, most_keys: int) -> None:
        """Start again, for at most this many different keys."""
        slots = _FEWEST_SLOTS
        while slots < min(_SLOTS_PER_KEY * most_keys, len(self.entries)):
            slots *= 2
        if self.state[_NOW] >> 62:
            for slot in range(len(self.entries)):
                self.entries[slot] = self.state[_NOW] = 0
        self.state[_SIZE], self.state[_MASK] = 0, slots - 1
        self.state[_NOW] += _ROUND

    def add(self, key: int, weight: float) -> None:
        """A key is a whole number from 0 to 2^32 - 1."""
        mask, now, size = self.state[_MASK], self.state[_NOW], self.state[_SIZE]
        slot, entry = unsigned(signed(key) * _SPREAD >> 20 & mask), now + signed(key)
        while (self.entries[slot] >= now) & (self.entries[slot] != entry):
            slot = unsigned(signed(slot) + 1 & mask)
        is_known = signed(self.entries[slot] >= now)
        self.totals[slot] = np.int64(np.float64(self.totals[slot]).view(np.int64) & -is_known).view(np.float64) + weight
        self.entries[slot], self.used[unsigned(size)] = entry, slot
        self.state[_SIZE] = size + 1 - is_known

    def size(self) -> int:
        return self.state[_SIZE]

    def key(self, k: int) -> int:
        return self.entries[self.used[unsigned(k)]] & _ROUND - 1

    def total(self, k: int) -> float:
        return self.totals[self.used[unsigned(k)]]
