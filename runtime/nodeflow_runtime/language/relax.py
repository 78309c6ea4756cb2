"""The kernels behind `run.relax`: delta-stepping (Meyer and Sanders, 2003), with bucket fusion (Zhang et al., 2020).

Dijkstra settles one node at a time, and Bellman-Ford relaxes all that are pending, many too early. Here a step
relaxes the pending nodes of the lowest bucket of values. Each worker has its own pile for each bucket of a
window, and one for all that lie beyond. A pile is a chain of chunks from one pool.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from nodeflow_runtime.csr import Csr
from nodeflow_runtime.native.jit import kernel
from nodeflow_runtime.native.primitives import atomic_add, atomic_min, compare_and_swap, prefetch, signed, unsigned
from nodeflow_runtime.pool.nested import ALONE_BELOW, Step

BUCKETS = 1024
FAR, FREE = BUCKETS, BUCKETS + 1  # after the buckets' piles: the nodes beyond the window, and the spare chunks
CHUNK = 64  # a link to the chunk below, and then nodes
HELD = 512  # offers that a worker collects, while the values that they concern come from memory
COPIES = 8  # of each node that the pool holds. If it runs out, the piles are made again from the values
_AHEAD = 6  # nodes between a prefetch and its use
GROUP = 4  # edges
CACHED_NODES = 1 << 16
EDGES_PER_NODE = 12  # what a node costs
SAMPLE = 128  # edges, from which the width of a bucket is chosen
# In a bucket this many typical weights wide, divided by the typical degree, few nodes are lowered a second time.
WIDTH = 3.0

# Piles.state, and Piles.window
CURRENT, ALONE, LOST, USED = 0, 1, 2, 16
STATE_WORDS = 32
BASE, SCALE = range(2)


class Piles(NamedTuple):
    rows: Csr
    values: np.ndarray
    pool: np.ndarray
    batch: np.ndarray  # the chunks of the present step, each given by its end
    state: np.ndarray
    window: np.ndarray  # the value at which bucket 0 starts, and the buckets per unit of value
    tops: Any  # per worker: where each of its piles ends in the pool; 0 if it is empty
    held: Any  # per worker: HELD nodes, and then their buckets
    offered: Any  # per worker: the values for them


@kernel
def _bucket(base: float, scale: float, value: float) -> int:
    place = (value - base) * scale
    return signed(place if place < FAR else FAR)


@kernel
def _chunk_of(end: int) -> int:
    return end - 1 & -CHUNK


@kernel
def _put(p: Piles, tops: np.ndarray, pile: int, v: int) -> None:
    at = tops[unsigned(pile)]
    if at & CHUNK - 1 == 0:
        chunk = tops[FREE]
        if chunk:
            tops[FREE] = p.pool[chunk]
        else:
            chunk = atomic_add(p.state, USED, CHUNK)
            if chunk >= len(p.pool):
                p.state[LOST] = True
                return
        p.pool[chunk], at = at, chunk + 1
    p.pool[unsigned(at)], tops[unsigned(pile)] = v, at + 1


@kernel
def _release(p: Piles, tops: np.ndarray, chunk: int) -> None:
    p.pool[chunk], tops[FREE] = tops[FREE], chunk


@kernel
def _lower(p: Piles, count: int) -> None:
    """Take those held offers that are better. Each loop has one job, and no branch that the CPU cannot guess."""
    values, held, offered, kept = p.values, p.held, p.offered, 0
    for k in range(count):
        v, value = held[k], offered[k]
        held[unsigned(kept)], offered[unsigned(kept)] = v, value
        kept += value < values[v]
    base, scale, current, alone, piled = p.window[BASE], p.window[SCALE], p.state[CURRENT], p.state[ALONE], 0
    for k in range(kept):
        v, value = held[k], offered[k]
        old = values[v]
        if alone:
            values[v] = value if value < old else old
        elif not compare_and_swap(values, v, old, value if value < old else old):
            old = math.inf if atomic_min(values, v, value) else value
        bucket = _bucket(base, scale, value)
        is_piled = (bucket > current) & (bucket == _bucket(base, scale, old)) & (old < math.inf)
        held[unsigned(piled)], held[unsigned(HELD + piled)] = v, bucket
        piled += (value < old) & (not is_piled)
        if bucket < current:
            raise ValueError("an offer was lower than the value that it came from")
    for k in range(piled):
        _put(p, p.tops, held[unsigned(HELD + k)], held[k])


@kernel
def _prefetch_row(rows: Csr, u: int) -> None:
    first, last = rows.offsets[u], rows.offsets[u + 1] - 1
    for skip in (0, 8, 16, 24):
        prefetch(rows.weights, min(first + skip, last))
    for skip in (0, 16):
        prefetch(rows.targets, min(first + skip, last))


@kernel
def _relax_chunk(end: int, p: Piles, offer: Any, args: Any) -> tuple[int, int]:
    rows, values, pool, chunk = p.rows, p.values, p.pool, _chunk_of(end)
    base, scale, current, is_large = p.window[BASE], p.window[SCALE], p.state[CURRENT], len(values) > CACHED_NODES
    for at in range(chunk + 1, end if is_large else 0):
        prefetch(values, pool[unsigned(at)])
    kept = chunk + 1
    for at in range(chunk + 1, end):  # a node that has since been lowered into an earlier bucket is done
        u = pool[unsigned(kept)] = pool[unsigned(at)]
        prefetch(rows.offsets, u)
        kept += _bucket(base, scale, values[u]) >= current
    for at in range(chunk + 1, min(chunk + 1 + _AHEAD, kept)):
        _prefetch_row(rows, pool[unsigned(at)])
    count = walked = 0
    for at in range(chunk + 1, kept):
        _prefetch_row(rows, pool[unsigned(min(at + _AHEAD, kept - 1))])
        u = pool[unsigned(at)]
        here, edge, stop = values[u], rows.offsets[u], rows.offsets[u + 1]
        walked += stop - edge
        while edge < stop:
            if count > HELD - 2 * GROUP:
                _lower(p, count)
                count = 0
            prefetch(rows.weights, min(edge + 32, stop))
            prefetch(rows.targets, min(edge + 32, stop))
            for k in range(GROUP):  # the same number every time, so a short row repeats its last edge
                one = unsigned(min(edge + k, stop - 1))
                v, weight = rows.targets[one], rows.weights[one] if len(rows.weights) else 1.0
                p.held[unsigned(count + k)], p.offered[unsigned(count + k)] = (
                    v,
                    offer(signed(v), signed(u), here, weight, *args),
                )
                prefetch(values, v)
            count, edge = count + min(GROUP, stop - edge), edge + GROUP
    _release(p, p.tops, chunk)
    _lower(p, count)
    return kept - chunk - 1, walked


@kernel
def advance(item: int, p: Piles, offer: Any, args: Any) -> tuple[int, int]:
    """Relax one chunk. While that adds no more than a chunk to the same bucket, go on without waiting for others."""
    end, current = p.batch[item], p.state[CURRENT]
    nodes = edges = 0
    while True:
        more_nodes, more_edges = _relax_chunk(signed(end), p, offer, args)
        nodes, edges, end = nodes + more_nodes, edges + more_edges, p.tops[current]
        if end == 0 or item < p.state[ALONE] - 1 or p.pool[_chunk_of(end)]:
            return nodes, edges
        p.tops[current] = 0


@kernel
def _take(p: Piles, pile: int) -> tuple[int, int]:
    """Move everybody's pile to `batch`. Returns its chunks and its nodes."""
    chunks = nodes = 0
    for worker in range(len(p.tops)):
        end = p.tops[worker, pile]
        if end:
            p.tops[worker, pile] = 0
        while end:
            p.batch[chunks] = end
            chunks, nodes = chunks + 1, nodes + (end - 1 & CHUNK - 1)
            end = signed(p.pool[_chunk_of(end)])
    return chunks, nodes


@kernel
def _pile_all(p: Piles, floor: float) -> None:
    """Start again from every node whose value is at least `floor`. One copy of each always fits the pool."""
    p.tops[:] = 0
    p.state[USED], p.state[LOST] = CHUNK, False
    for v in range(len(p.values)):
        if floor <= p.values[v] < math.inf:
            _put(p, p.tops[0], FAR, v)


@kernel
def _move_window(p: Piles, floor: float) -> int:
    """To the least value of at least `floor` in the far piles, and deal those out. Returns how many stay far."""
    chunks, base, far = _take(p, FAR)[0], math.inf, 0
    for end in p.batch[:chunks]:
        for at in range(_chunk_of(end) + 1, end):
            if p.values[p.pool[at]] >= floor:
                base = min(base, p.values[p.pool[at]])
    p.window[BASE] = base
    for end in p.batch[:chunks]:
        chunk = _chunk_of(end)
        for at in range(chunk + 1, end):
            if p.values[p.pool[at]] >= floor:
                bucket = _bucket(base, p.window[SCALE], p.values[p.pool[at]])
                _put(p, p.tops[0], bucket, p.pool[at])
                far += bucket == FAR
        _release(p, p.tops[0], chunk)
    return far


@kernel
def _typical(rows: Csr) -> tuple[float, float]:
    """The median weight above zero, and the mean degree at the end of an edge, in a sample of the edges."""
    weights, count, degrees = np.empty(SAMPLE), 0, 0
    for k in range(SAMPLE):
        edge = int((k * 0.6180339887 % 1) * len(rows.targets))
        weight = abs(rows.weights[edge]) if len(rows.weights) else 1.0
        degrees += rows.degree(rows.targets[edge])
        if 0 < weight < math.inf:
            place, count = count, count + 1
            while place and weights[place - 1] > weight:
                weights[place], place = weights[place - 1], place - 1
            weights[place] = weight
    return weights[count // 2] if count else 1.0, max(degrees / SAMPLE, 1.0)


@kernel
def drive(_: int, step: Step, p: Piles, start: np.ndarray, limit: float, progress: np.ndarray) -> int:
    """The loop of steps, with all workers' `tops`. Returns how many there were."""
    weight, degree = _typical(p.rows)
    finest = min(min(degree / WIDTH, BUCKETS / 4) / weight, 1e300)
    work_per_node = EDGES_PER_NODE + len(p.rows.targets) // len(p.values) if len(p.tops) > 1 else 0
    p.state[USED], p.window[SCALE] = CHUNK, finest
    for v in start:
        _put(p, p.tops[0], FAR, v)
    steps, floor = 0, -math.inf
    while True:
        if p.state[LOST]:
            _pile_all(p, floor)
        far, done, bucket = _move_window(p, floor), 0.0, 0
        if p.window[BASE] > limit or p.window[BASE] == math.inf:
            return steps
        floor = p.window[BASE]
        while bucket < BUCKETS and not p.state[LOST] and floor + (bucket - 1) / p.window[SCALE] <= limit:
            chunks, nodes = _take(p, bucket)
            if chunks == 0:
                bucket += 1
                continue
            work = nodes * work_per_node
            p.state[CURRENT], p.state[ALONE] = bucket, chunks if work < ALONE_BELOW or chunks == 1 else 0
            relaxed = step.over(chunks, work)[0]
            steps, done = steps + 1, done + relaxed
            progress[0] += relaxed
        # A bucket short of where the work has got to, whatever the rounding. Some values may be relaxed twice.
        floor = max(floor, floor + (bucket - 1) / p.window[SCALE])
        # Values that are spread wider than the weights suggested would have the far pile dealt again and again.
        p.window[SCALE] = max(p.window[SCALE] / 4, 1e-300) if done < far else min(2 * p.window[SCALE], finest)
