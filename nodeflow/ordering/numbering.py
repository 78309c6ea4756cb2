"""What an ordering is given, and what it returns."""

from typing import NamedTuple

import numpy as np


class Tuning(NamedTuple):
    window: int
    cache_size: int
    communities: str  # the detector
    neighbors: str  # "sorted" or "community"


class Numbering(NamedTuple):
    node_at: np.ndarray
    # Each node's sub-community and community, from the orderings that know them.
    nesting: tuple[np.ndarray, np.ndarray] | None = None


def stable_order(keys: np.ndarray) -> np.ndarray:
    """A stable argsort of keys below 2^31. NumPy's plain sort is much quicker, so each key carries its index along."""
    key_then_index = keys.astype(np.int64) << 32 | np.arange(len(keys))
    return np.sort(key_then_index).astype(np.uint32)  # the cast keeps the low half
