"""The buckets of `run.relax`: piles of pending nodes, which grow and shrink without allocating.

Each worker has its own pile for every bucket, so adding a node takes no atomic. A pile is a chain of chunks, which all
come from one shared pool. A chunk's first place links to the chunk below it, and its other places hold nodes.

A chunk is known by its *end*: the place in the pool after its last node. So one number says both where the chunk
lies and how full it is. The end 0 stands for none.
"""

from typing import Any, NamedTuple

import numpy as np

from nodeflow_runtime.native.jit import kernel
from nodeflow_runtime.native.primitives import atomic_add, signed, unsigned

CHUNK = 64  # places; a power of two
BUCKETS = 1024
# After the piles of the buckets come two more: the nodes beyond the last bucket, and the chunks that are free again.
FAR, FREE = BUCKETS, BUCKETS + 1


class Piles(NamedTuple):
    pool: np.ndarray
    used: np.ndarray  # one item: the places of the pool that were asked for. If they exceed it, nodes were lost
    tops: Any  # each worker's own: the end of the top chunk of each pile


@kernel
def chunk_start(end: int) -> int:
    return end - 1 & -CHUNK  # rounds down to a multiple


@kernel
def chunk_below(piles: Piles, end: int) -> int:
    return signed(piles.pool[chunk_start(end)])


@kernel
def has_lost_nodes(piles: Piles) -> bool:
    return piles.used[0] > len(piles.pool)


@kernel
def put(piles: Piles, tops: np.ndarray, pile: int, v: int) -> None:
    """On a pile of the worker whose `tops` these are."""
    end = tops[unsigned(pile)]
    if end & CHUNK - 1 == 0:  # the top chunk is full, or there is none
        start = _new_chunk(piles, tops)
        if start >= len(piles.pool):
            return
        piles.pool[start] = end
        end = start + 1
    piles.pool[unsigned(end)] = v
    tops[unsigned(pile)] = end + 1


@kernel
def _new_chunk(piles: Piles, tops: np.ndarray) -> int:
    start = tops[FREE]
    if not start:
        return atomic_add(piles.used, 0, CHUNK)
    tops[FREE] = piles.pool[start]
    return start


@kernel
def release(piles: Piles, tops: np.ndarray, end: int) -> None:
    piles.pool[chunk_start(end)] = tops[FREE]
    tops[FREE] = chunk_start(end)


# For the leader between steps, whose `piles.tops` has a row for each worker.


@kernel
def take(piles: Piles, pile: int, ends: np.ndarray) -> tuple[int, int]:
    """Empty that pile of every worker, and list its chunks in `ends`. Returns how many chunks, and how many nodes."""
    chunks = nodes = 0
    for worker in range(len(piles.tops)):
        end = piles.tops[worker, pile]
        if end:  # writing only then leaves the cache line with its worker
            piles.tops[worker, pile] = 0
        while end:
            ends[chunks] = end
            chunks += 1
            nodes += end - chunk_start(end) - 1
            end = chunk_below(piles, end)
    return chunks, nodes


@kernel
def clear(piles: Piles) -> None:
    for worker in range(len(piles.tops)):
        for pile in range(FREE + 1):
            piles.tops[worker, pile] = 0
    piles.used[0] = CHUNK  # the first chunk stays unused, so that no end is 0
