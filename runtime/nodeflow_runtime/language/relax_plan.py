"""The loop of `run.relax`: it goes through the buckets of `relax`, moves their window, and chooses their width."""

import math
from typing import Any

import numpy as np

from nodeflow_runtime.csr import NODE, Csr
from nodeflow_runtime.language.keeper import Keeper
from nodeflow_runtime.language.loops import Loops
from nodeflow_runtime.language.piles import (
    BUCKETS,
    CHUNK,
    FAR,
    FREE,
    Piles,
    chunk_start,
    clear,
    has_lost_nodes,
    put,
    release,
    take,
)
from nodeflow_runtime.language.relax import HELD, NOW, Offers, Relaxing, advance, bucket_of
from nodeflow_runtime.native.jit import Kernel, kernel
from nodeflow_runtime.native.primitives import signed
from nodeflow_runtime.pool.nested import Step
from nodeflow_runtime.thresholds import SHARED_STEP

COPIES = 8  # of each node that the pool holds. If it runs out, the piles are made again from the values
EDGES_PER_NODE = 12  # what a node costs
SAMPLE = 128  # edges, from which the width of a bucket is chosen
GOLDEN = 0.6180339887  # its multiples spread evenly over 0 to 1, and keep step with no pattern in a graph
# In a bucket this many typical weights wide, divided by the typical degree, few nodes are lowered a second time.
WIDTH = 3.0
# If all the edges have been read this many times over, the buckets are too wide. They become at least NARROWER.
WASTEFUL_PASSES, NARROWER = 2, 4.0
LEAST_SCALE, MOST_SCALE = 1e-300, 1e300  # so that no product overflows


def relax(
    run: Loops, keeper: Keeper, offer: Kernel, args: Any, rows: Csr, values: np.ndarray, start: np.ndarray, limit: float
) -> int:
    now, piles, with_all_tops, batch, offers, sample = keeper.arrays(lambda: _room(run, len(rows.targets)), _room)
    step = keeper.step(advance, Relaxing(rows, values, now, piles, batch, offers), offer, args)
    r = Relaxing(rows, values, now, with_all_tops, batch, offers)
    return run.once(drive, step, r, run.share(start), limit, sample, run.counter(run.nodes))


def _room(run: Loops, edges: int) -> tuple[Any, Piles, Piles, np.ndarray, Offers, np.ndarray]:
    # Room for each node several times, and for a chunk of each pile. Only the part that is used takes memory.
    copies = run.nodes + min(edges, COPIES * run.nodes)
    chunks = min(copies // (CHUNK - 1) + (run.workers + 1) * (FREE + 3), 2**32 // CHUNK - 1)
    tops = run.scratch(np.int64, FREE + 1, None)
    piles = Piles(run.array(NODE, None, chunks * CHUNK), run.array(np.int64, None, 1), tops)
    offers = Offers(*(run.scratch(kind, HELD, None) for kind in (NODE, float, NODE)))
    batch, sample = run.array(NODE, None, chunks), run.array(float, None, SAMPLE)
    return run.record(**NOW), piles, piles._replace(tops=tops.padded), batch, offers, sample


@kernel(walks="none")
def drive(_: int, step: Step, r: Relaxing, start: np.ndarray, limit: float, sample: np.ndarray, done: Any) -> int:
    """Window after window. Here `r.piles.tops` has a row for each worker. Returns how many steps there were."""
    finest = _scale_for(r.rows, math.inf, sample)
    r.now.scale = finest
    clear(r.piles)
    for v in start:
        put(r.piles, r.piles.tops[0], FAR, v)
    floor = -math.inf  # all lower values are final
    allowance = WASTEFUL_PASSES * (len(r.rows.targets) + len(r.values))
    steps, work_left = 0, allowance
    while True:
        still_far = _move_window(r, floor)
        if r.now.base > limit or r.now.base == math.inf:
            return steps
        window_steps, relaxed, work = _empty_window(step, r, limit, work_left, done)
        steps += window_steps
        work_left -= work
        # One bucket short of where the work has got to, whatever the rounding. Some nodes may be relaxed twice.
        floor = r.now.base + max(r.now.bucket - 1, 0) / r.now.scale
        if work_left < 0:  # most weights may be huge, and the paths that count made of the light ones
            light = _scale_for(r.rows, 1 / r.now.scale, sample)
            r.now.scale = finest = min(max(light, NARROWER * r.now.scale), MOST_SCALE)
        elif relaxed < still_far:  # with buckets this narrow, dealing the far pile again and again takes most time
            r.now.scale = max(r.now.scale / NARROWER, LEAST_SCALE)
        else:
            r.now.scale = min(2 * r.now.scale, finest)
        if work_left < 0 or has_lost_nodes(r.piles):
            _pile_again(r, floor)
            work_left = allowance


@kernel
def _empty_window(step: Step, r: Relaxing, limit: float, most_work: int, done: np.ndarray) -> tuple[int, int, int]:
    """Bucket by bucket, unless it has to stop early. Returns the steps, the nodes relaxed, and the work."""
    per_node = EDGES_PER_NODE + len(r.rows.targets) // len(r.values)
    bucket = steps = relaxed = work = 0
    while bucket < BUCKETS and r.now.base + (bucket - 1) / r.now.scale <= limit:
        if work > most_work or has_lost_nodes(r.piles):
            break
        chunks, nodes = take(r.piles, bucket, r.batch)
        if chunks == 0:
            bucket += 1
            continue
        r.now.bucket, r.now.chunks = bucket, chunks
        r.now.alone = chunks == 1 or len(r.piles.tops) == 1 or nodes * per_node < SHARED_STEP
        totals = step.over(chunks, 0 if r.now.alone else nodes * per_node)
        steps += 1
        relaxed += signed(totals[0])
        work += signed(totals[0] + totals[1])
        done[0] += totals[0]
    r.now.bucket = bucket
    return steps, relaxed, work


@kernel
def _move_window(r: Relaxing, floor: float) -> int:
    """To the least value in the far piles that is not yet final, and deal those out. Returns how many stay far."""
    pool, tops = r.piles.pool, r.piles.tops[0]
    chunks = take(r.piles, FAR, r.batch)[0]
    base = math.inf
    for k in range(chunks):
        for at in range(chunk_start(r.batch[k]) + 1, r.batch[k]):
            if r.values[pool[at]] >= floor:
                base = min(base, r.values[pool[at]])
    r.now.base = base
    far = 0
    for k in range(chunks):
        for at in range(chunk_start(r.batch[k]) + 1, r.batch[k]):
            if r.values[pool[at]] >= floor:
                bucket = bucket_of(base, r.now.scale, r.values[pool[at]])
                put(r.piles, tops, bucket, pool[at])
                far += bucket == FAR
        release(r.piles, tops, r.batch[k])
    return far


@kernel
def _pile_again(r: Relaxing, floor: float) -> None:
    """Start afresh from every node whose value is not yet final. One copy of each always fits the pool."""
    clear(r.piles)
    for v in range(len(r.values)):
        if floor <= r.values[v] < math.inf:
            put(r.piles, r.piles.tops[0], FAR, v)


@kernel
def _scale_for(rows: Csr, heaviest: float, sample: np.ndarray) -> float:
    """Buckets per unit of value, from the median of the sampled weights between 0 and `heaviest`."""
    count = degrees = 0
    for k in range(SAMPLE):
        edge = signed(k * GOLDEN % 1 * len(rows.targets))
        weight = abs(rows.weights[edge]) if len(rows.weights) else 1.0
        degrees += rows.degree(rows.targets[edge])
        if 0 < weight < heaviest:
            _insert(sample, count, weight)
            count += 1
    if count == 0:
        return 1.0 if heaviest == math.inf else 1 / heaviest
    degree = max(degrees / SAMPLE, 1.0)  # at the end of a typical edge
    # A typical edge must end well inside the window.
    return min(min(degree / WIDTH, BUCKETS / 4) / sample[count // 2], MOST_SCALE)


@kernel
def _insert(rising: np.ndarray, count: int, value: float) -> None:
    place = count
    while place and rising[place - 1] > value:
        rising[place] = rising[place - 1]
        place -= 1
    rising[place] = value
