"""Small values packed into words, where that saves memory or comparisons."""

from typing import Any

import numpy as np

from nodeflow_runtime.native.jit import kernel


@kernel
def pack(high: Any, low: Any) -> Any:
    """Two numbers of 32 bits, or arrays of them, as one. It sorts as the pair would, and far quicker than a tuple."""
    return high << 32 | low


@kernel
def high_half(packed: Any) -> Any:
    return packed >> 32


@kernel
def low_half(packed: Any) -> Any:
    return packed & 0xFFFFFFFF


@kernel
def no_replicas(nodes: int, parts: int) -> np.ndarray:
    """A table of the parts that hold each node. With a bit for each, it takes an eighth of the memory of bools."""
    return np.zeros((nodes, (parts + 7) // 8), np.uint8)


@kernel
def has_replica(table: np.ndarray, v: int, part: int) -> int:
    """1 or 0."""
    return table[v, part >> 3] >> (part & 7) & 1


@kernel
def add_replica(table: np.ndarray, v: int, part: int) -> None:
    table[v, part >> 3] |= 1 << (part & 7)
