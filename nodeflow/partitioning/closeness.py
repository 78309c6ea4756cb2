"""Seeds, each node's closeness to its nearest few, and the seed of each edge (Li et al., 2017, section 3)."""

from typing import NamedTuple

import numpy as np

from nodeflow.partitioning.incidence import NOWHERE, PART, Incidence, incidence
from nodeflow_runtime import threads
from nodeflow_runtime.native.jit import jit, kernel

STEPS = 4
DECAY = 0.85
KEPT = 4  # seeds per node, which keeps memory linear in the graph
NONE = NOWHERE  # no block. An update marks its new edges NOWHERE, so the two must be equal
_NODES_PER_PIECE = 1 << 15


class Closeness(NamedTuple):
    """A row per node, the closest first."""

    block: np.ndarray  # NONE where fewer seeds reach it
    score: np.ndarray


def unreached(nodes: int) -> Closeness:
    return Closeness(np.full((nodes, KEPT), NONE, PART), np.zeros((nodes, KEPT), np.float32))


@jit
def _spread_hubs(lists: Incidence, by_degree: np.ndarray, depth: int, seeds: np.ndarray) -> int:
    too_near = np.zeros(len(by_degree), np.bool_)
    count = 0
    for v in by_degree:
        if count < len(seeds) and not too_near[v] and lists.offsets[v + 1] > lists.offsets[v]:
            seeds[count] = v
            count += 1
            if depth:
                for i in range(lists.offsets[v], lists.offsets[v + 1]):
                    too_near[lists.others[i]] = True
    return count


def choose_seeds(lists: Incidence, most: int, depth: int = 1) -> np.ndarray:
    """By falling degree; with `depth` 1, skipping the neighbours of those already chosen."""
    seeds = np.empty(most, np.int64)
    return seeds[: _spread_hubs(lists, np.argsort(-np.diff(lists.offsets), kind="stable"), depth, seeds)]


@kernel
def _add_row(rows: Closeness, u: int, factor: float, sums: np.ndarray, seen: np.ndarray, count: int) -> int:
    """Add `factor` times u's scores to `sums`, by block. `seen` lists the `count` blocks that have a sum."""
    for k in range(KEPT):
        block = rows.block[u, k]
        if block != NONE and rows.score[u, k] * factor > 0:
            seen[count] = block
            count += sums[block] == 0
            sums[block] += rows.score[u, k] * factor
    return count


@kernel
def _keep_best(sums: np.ndarray, seen: np.ndarray, count: int, rows: Closeness, v: int) -> None:
    """Make the highest sums v's row, by insertion, and clear `sums` for the next node."""
    for k in range(KEPT):
        rows.block[v, k] = NONE
        rows.score[v, k] = 0
    for i in range(count):
        k = KEPT
        while k > 0 and sums[seen[i]] > rows.score[v, k - 1]:
            k -= 1
            if k + 1 < KEPT:
                rows.block[v, k + 1] = rows.block[v, k]
                rows.score[v, k + 1] = rows.score[v, k]
            rows.block[v, k] = seen[i]
            rows.score[v, k] = sums[seen[i]]
        sums[seen[i]] = 0


@jit
def _step(
    into: Incidence,
    passed_on: np.ndarray,
    nodes: np.ndarray,
    blocks: int,
    before: Closeness,
    after: Closeness,
    total: Closeness,
) -> None:
    """Make the walks in `before` one step longer, and add them to `total`."""
    sums = np.zeros(blocks)
    seen = np.empty(blocks + 1, np.int32)
    for v in nodes:
        count = 0
        for i in range(into.offsets[v], into.offsets[v + 1]):
            count = _add_row(before, into.others[i], passed_on[into.others[i]], sums, seen, count)
        _keep_best(sums, seen, count, after, v)
        count = _add_row(after, v, 1.0, sums, seen, 0)
        count = _add_row(total, v, 1.0, sums, seen, count)
        _keep_best(sums, seen, count, total, v)


def propagate(ends: np.ndarray, directed: bool, total: Closeness, nodes: np.ndarray, blocks: int) -> None:
    """Add to the rows of `nodes` the walks of up to STEPS steps that start from what `total` holds."""
    into = incidence(ends, len(total.block), outgoing=not directed)
    out_degree = np.bincount(ends[:, 0], minlength=len(total.block)) if directed else np.diff(into.offsets)
    passed_on = DECAY / np.maximum(out_degree, 1)
    before = Closeness(total.block.copy(), total.score.copy())
    for _ in range(STEPS):
        after = unreached(len(total.block))
        pieces = threads.pieces(len(nodes), _NODES_PER_PIECE)
        threads.each(lambda piece: _step(into, passed_on, nodes[piece], blocks, before, after, total), pieces)  # noqa: B023
        before = after


def closeness_to(seeds: np.ndarray, ends: np.ndarray, nodes: int, directed: bool) -> Closeness:
    total = unreached(nodes)
    total.block[seeds, 0] = np.arange(len(seeds))
    total.score[seeds, 0] = 1
    propagate(ends, directed, total, np.arange(nodes), len(seeds))
    return total


@jit
def join_closest(ends: np.ndarray, near: Closeness, block_of: np.ndarray) -> None:
    """Give each edge that has no block the seed with the highest mean closeness of its two ends."""
    for edge in range(len(ends)):
        if block_of[edge] == NONE:
            best = np.float32(0)
            for side in range(2):
                v, u = ends[edge, side], ends[edge, 1 - side]
                for k in range(near.block.shape[1]):
                    score = near.score[v, k]
                    for j in range(near.block.shape[1]):
                        score += near.score[u, j] * np.float32(near.block[u, j] == near.block[v, k])
                    if near.block[v, k] != NONE and score > best:
                        block_of[edge] = near.block[v, k]
                        best = score


@jit
def attach_rest(ends: np.ndarray, lists: Incidence, block_of: np.ndarray, blocks: int, batch: int) -> None:
    """Edges that no seed reached join a neighbouring block. Whole components get new blocks, of `batch` edges."""
    nodes = len(lists.offsets) - 1
    home = np.full(nodes, NONE, np.int32)
    queue = np.empty(nodes, np.int64)
    head = 0
    tail = 0
    filled = 0
    for edge in range(len(ends)):
        for side in range(2):
            if block_of[edge] != NONE and home[ends[edge, side]] == NONE:
                home[ends[edge, side]] = block_of[edge]
                queue[tail] = ends[edge, side]
                tail += 1
    for start in range(nodes + 1):
        while head < tail:
            v = queue[head]
            head += 1
            for i in range(lists.offsets[v], lists.offsets[v + 1]):
                if block_of[lists.edges[i]] == NONE:
                    block_of[lists.edges[i]] = home[v]
                    filled += home[v] == blocks
                    if home[lists.others[i]] == NONE:
                        home[lists.others[i]] = home[v]
                        queue[tail] = lists.others[i]
                        tail += 1
        if filled >= batch:
            blocks += 1
            filled = 0
        if start < nodes and home[start] == NONE:
            home[start] = blocks
            queue[tail] = start
            tail += 1
