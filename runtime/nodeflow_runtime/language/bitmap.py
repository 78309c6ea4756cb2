"""A set of nodes as one bit for each, 64 to a word. That of millions of nodes still fits the cache."""

import numpy as np

from nodeflow_runtime.native.jit import kernel
from nodeflow_runtime.native.primitives import atomic_or, signed, unsigned

WORD = 64


def words_for(nodes: int) -> int:
    return (nodes + WORD - 1) // WORD


@kernel
def word_of(v: int) -> int:
    return unsigned(v) >> unsigned(6)


@kernel
def bit_of(v: int) -> int:
    """The word in which only v's bit is set."""
    return 1 << (signed(v) & WORD - 1)


@kernel
def has(bitmap: np.ndarray, v: int) -> bool:
    return bitmap[word_of(v)] >> (signed(v) & WORD - 1) & 1 != 0


@kernel
def add(bitmap: np.ndarray, v: int) -> None:
    bitmap[word_of(v)] |= bit_of(v)


@kernel
def claim(bitmap: np.ndarray, v: int, alone: bool) -> bool:
    """Add v. True for the one worker that finds it missing. One that is alone needs no atomics."""
    if alone:
        was_missing = not has(bitmap, v)
        add(bitmap, v)
        return was_missing
    return atomic_or(bitmap, word_of(v), bit_of(v)) & bit_of(v) == 0


@kernel
def without_lowest_bit(word: int) -> int:
    """With `lowest_bit`, this visits the set bits of a word without looking at the others."""
    return word & word - 1
