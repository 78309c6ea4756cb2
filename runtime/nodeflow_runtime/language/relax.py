"""The step of `run.relax`: delta-stepping (Meyer and Sanders, 2003), with bucket fusion (Zhang et al., 2020).

Dijkstra settles one node at a time, which leaves nothing to share. Bellman-Ford relaxes all pending nodes at once, and
many of them too early. Delta-stepping sorts the pending nodes into buckets of nearly equal value, and a step relaxes
all nodes of the lowest bucket side by side. A node whose value falls is put in the bucket of its new value, which may
be the present one. So a bucket takes as many steps as it needs to stay empty.

The buckets have equal width, and lie side by side from the value `now.base`. Together they are the *window*. Nodes
beyond it wait in one more bucket, whose number is FAR, until the window is used up and moves on. A node is never taken
out of a bucket when its value falls. It is added to the lower one, and the old copy is skipped when its turn comes.

Each worker keeps its own *pile* for every bucket: a stack of *chunks* of up to 63 nodes, all cut from `piles.pool`. A
chunk is known by its `end` in the pool, which also tells how full it is. Its first place links to the chunk below, so
its nodes lie from `chunk_start(end) + 1` up to `end`. `piles.tops[bucket]` is this worker's top chunk, or 0 for none.
`put` adds a node to a pile, and `release` gives a used chunk back.

Whether an offer is better is a coin toss to the CPU. So the loops keep one without a branch: they write it to the end
of `offers` in any case, and then add 0 or 1 to the count.

Between steps, one worker runs `relax_plan`. It takes the lowest bucket's chunks as the next `batch`, moves the window,
and adjusts the buckets' width.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from nodeflow_runtime.csr import Csr
from nodeflow_runtime.language.piles import FAR, Piles, chunk_below, chunk_start, put, release
from nodeflow_runtime.native.jit import kernel
from nodeflow_runtime.native.primitives import (
    atomic_min,
    compare_and_swap,
    prefetch,
    prefetch_to_write,
    signed,
    unsigned,
)
from nodeflow_runtime.thresholds import CACHED_NODES, NEAR_NODES

HELD = 512  # offers that a worker collects, while the values that they concern come from memory
GROUP = 4  # edges that make their offers together
MOST_FUSED = 256  # chunks that a worker relaxes by itself, before the plan has another look at the bucket's width
_ROWS_AHEAD, _EDGES_AHEAD = 10, 32  # between a prefetch and its use
_PREFETCHED_EDGES = 128  # of a row. By then the CPU has noticed that it is read from end to end

# The fields of `Relaxing.now`, and their first values.
NOW = {
    "base": 0.0,  # the value at which bucket 0 starts
    "scale": 1.0,  # buckets per unit of value
    "bucket": 0,  # that of the present step
    "chunks": 0,  # that the step relaxes
    "alone": False,  # one worker does the step, and so needs no atomics
}


class Offers(NamedTuple):
    """Each worker's own: values that were offered to nodes, and have yet to be compared with theirs."""

    nodes: Any
    values: Any
    buckets: Any  # of those that were taken


class Relaxing(NamedTuple):
    rows: Csr
    values: np.ndarray
    now: Any  # a record: see NOW
    piles: Piles
    batch: np.ndarray  # the ends of the chunks of the present step
    offers: Offers


@kernel
def bucket_of(base: float, scale: float, value: float) -> int:
    place = (value - base) * scale
    return signed(place if place < FAR else FAR)


@kernel
def advance(item: int, r: Relaxing, offer: Any, args: Any) -> tuple[int, int]:
    """Relax one chunk of the batch. Returns the nodes and the edges visited.

    Bucket fusion: while that leaves just one chunk in the worker's own pile of the bucket, it relaxes that too. On a
    road map this saves most steps.
    """
    bucket, tops = r.now.bucket, r.piles.tops
    # A lone worker finishes the batch first, or it would relax nodes whose values the other chunks have yet to lower.
    may_fuse = not r.now.alone or item == r.now.chunks - 1
    end = signed(r.batch[item])
    nodes = edges = fused = 0
    while True:
        more_nodes, more_edges = _relax_chunk(end, r, offer, args)
        nodes += more_nodes
        edges += more_edges
        end = tops[bucket]
        if end == 0 or not may_fuse or chunk_below(r.piles, end) or fused == MOST_FUSED:
            return nodes, edges
        tops[bucket] = 0
        fused += 1


@kernel
def _relax_chunk(end: int, r: Relaxing, offer: Any, args: Any) -> tuple[int, int]:
    """Each node of the chunk makes an offer along each of its edges."""
    rows, pool = r.rows, r.piles.pool
    first = chunk_start(end) + 1
    stop = _drop_old_copies(r, first, end)
    for at in range(first, min(first + _ROWS_AHEAD, stop)):
        _prefetch_row(rows, pool[unsigned(at)])
    count = walked = 0
    for at in range(first, stop):
        _prefetch_row(rows, pool[unsigned(min(at + _ROWS_AHEAD, stop - 1))])
        u = pool[unsigned(at)]
        walked += rows.offsets[u + 1] - rows.offsets[u]
        if len(r.values) <= CACHED_NODES:
            count = _hold_better_offers(r, u, count, offer, args)
        else:
            count = _hold_all_offers(r, u, count, offer, args)
    release(r.piles, r.piles.tops, end)
    _take_offers(r, count)
    return stop - first, walked


@kernel
def _hold_better_offers(r: Relaxing, u: int, count: int, offer: Any, args: Any) -> int:
    """For values that are in the cache: most offers are turned down at once. Takes and returns how many are held."""
    rows, value = r.rows, r.values[u]
    edge, row_end = rows.offsets[u], rows.offsets[u + 1]
    while edge < row_end:
        if count > HELD // 2:
            _take_offers(r, count)
            count = 0
        part_end = min(row_end, edge + HELD - count)
        if len(rows.weights):  # two loops, or LLVM leaves this test in the one
            for one in range(edge, part_end):
                count = _hold_if_better(r, u, value, one, rows.weights[unsigned(one)], count, offer, args)
        else:
            for one in range(edge, part_end):
                count = _hold_if_better(r, u, value, one, 1.0, count, offer, args)
        edge = part_end
    return count


@kernel
def _hold_if_better(
    r: Relaxing, u: int, value: float, edge: int, weight: float, count: int, offer: Any, args: Any
) -> int:
    v = r.rows.targets[unsigned(edge)]
    offered = offer(signed(v), signed(u), value, weight, *args)
    r.offers.nodes[unsigned(count)] = v
    r.offers.values[unsigned(count)] = offered
    return count + (offered < r.values[v])


@kernel
def _hold_all_offers(r: Relaxing, u: int, count: int, offer: Any, args: Any) -> int:
    """For values that must come from memory: they are asked for now, and compared later."""
    rows, value = r.rows, r.values[u]
    edge, row_end = rows.offsets[u], rows.offsets[u + 1]
    while edge < row_end:
        if count + GROUP > HELD:
            _take_offers(r, count)
            count = 0
        prefetch(rows.weights, min(edge + _EDGES_AHEAD, row_end))
        prefetch(rows.targets, min(edge + _EDGES_AHEAD, row_end))
        for k in range(GROUP):  # a row that ends sooner repeats its last edge, so that no branch is needed
            one = unsigned(min(edge + k, row_end - 1))
            v = rows.targets[one]
            weight = rows.weights[one] if len(rows.weights) else 1.0
            r.offers.nodes[unsigned(count + k)] = v
            r.offers.values[unsigned(count + k)] = offer(signed(v), signed(u), value, weight, *args)
            prefetch(r.values, v)
        count += min(GROUP, row_end - edge)
        edge += GROUP
    return count


@kernel
def _drop_old_copies(r: Relaxing, first: int, end: int) -> int:
    """Of nodes that have since been relaxed in a lower bucket. The others close up; returns where they end."""
    pool, base, scale, bucket = r.piles.pool, r.now.base, r.now.scale, r.now.bucket
    if len(r.values) > NEAR_NODES:  # fewer values are in the cache anyway
        for at in range(first, end):
            prefetch(r.values, pool[unsigned(at)])
    kept = first
    for at in range(first, end):
        u = pool[unsigned(at)]
        prefetch(r.rows.offsets, u)
        pool[unsigned(kept)] = u
        kept += bucket_of(base, scale, r.values[u]) >= bucket
    return kept


@kernel
def _prefetch_row(rows: Csr, u: int) -> None:
    """A cache line holds 16 targets, or 8 weights."""
    first = rows.offsets[u]
    last = min(rows.offsets[u + 1] - 1, first + _PREFETCHED_EDGES)
    for edge in range(first, last, 16):
        prefetch(rows.targets, edge)
        prefetch(rows.weights, edge)
        prefetch(rows.weights, min(edge + 8, last))
    prefetch(rows.targets, last)
    prefetch(rows.weights, last)


@kernel
def _take_offers(r: Relaxing, count: int) -> None:
    """In several loops, each with one job."""
    if len(r.values) > CACHED_NODES:  # or else only the better ones are held
        count = _keep_better(r, count)
    if not r.now.alone:
        for k in range(count):
            prefetch_to_write(r.values, r.offers.nodes[k])
    count = _lower_values(r, count)
    for k in range(count):
        put(r.piles, r.piles.tops, r.offers.buckets[k], r.offers.nodes[k])


@kernel
def _keep_better(r: Relaxing, count: int) -> int:
    offers, kept = r.offers, 0
    for k in range(count):
        v, value = offers.nodes[k], offers.values[k]
        offers.nodes[unsigned(kept)], offers.values[unsigned(kept)] = v, value
        kept += value < r.values[v]
    return kept


@kernel
def _lower_values(r: Relaxing, count: int) -> int:
    """Keeps the nodes that must join a pile, each with its bucket."""
    offers, base, scale, present, alone = r.offers, r.now.base, r.now.scale, r.now.bucket, r.now.alone
    kept = 0
    for k in range(count):
        v, value = offers.nodes[k], offers.values[k]
        old = _lower(r.values, v, value, alone)
        bucket = bucket_of(base, scale, value)
        if bucket < present:
            raise ValueError("an offer was lower than the value that it came from")
        # Its old value had put it in the same bucket, whose turn is yet to come. So it needs no second copy.
        is_waiting_there = (bucket > present) & (bucket == bucket_of(base, scale, old)) & (old < math.inf)
        offers.nodes[unsigned(kept)], offers.buckets[unsigned(kept)] = v, bucket
        kept += (value < old) & (not is_waiting_there)
    return kept


@kernel
def _lower(values: np.ndarray, v: int, value: float, alone: bool) -> float:
    """Give v the value if it is lower than its own. Returns the old one."""
    old = values[v]
    lower = value if value < old else old
    if alone:
        values[v] = lower
    elif not compare_and_swap(values, v, old, lower):
        # Another worker came between, so the old value is not known. If ours is still lower, infinity makes the
        # caller add v to a pile; if not, `value` tells it that nothing has changed.
        old = math.inf if atomic_min(values, v, value) else value
    return old
