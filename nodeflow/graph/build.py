"""From a list of edges to sorted CSR rows, with repeated edges merged.

No pass writes all over memory, and none needs more than 6 bytes an arc besides the weights:

1. Each piece of the input deals its arcs into buckets by source. The piece can then be dropped.
2. Each bucket collects its run from every piece, makes sorted rows inside the cache, and puts them back in the runs.
3. Now that the degrees are known, the runs are copied to their place.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nodeflow.graph.sorting import sort_row, spare_room
from nodeflow_runtime import threads
from nodeflow_runtime.csr import NO_WEIGHTS, NODE, Csr
from nodeflow_runtime.machine.limits import require_memory
from nodeflow_runtime.native.jit import jit, kernel
from nodeflow_runtime.native.primitives import signed, unsigned
from nodeflow_runtime.space import PRIVATE, Space
from nodeflow_runtime.system import trim_heap

MERGES = ("sum", "min", "max", "error")
_SUM, _MIN = MERGES.index("sum"), MERGES.index("min")
_ARCS_PER_BUCKET = 1 << 16  # fit the L2 cache
_MAX_BUCKETS = 1 << 11  # more streams than this overwhelm the TLB
_MAX_SHIFT = 16  # so that a source's place in its bucket fits 16 bits
_BYTES_PER_ARC = 4 + 4  # in its run and in its row; the source's two are given back by then
_BUCKETS_AT_ONCE = 8

# Gives the edges of one piece of the input, as an array of (source, target).
Pieces = Callable[[slice], np.ndarray]


class Merged(NamedTuple):
    """What building did to the rows."""

    duplicates: int = 0  # rows that repeated an earlier one
    mirrored: int = 0  # rows that were another's mirror image
    self_loops: int = 0
    example: tuple[int, int] | None = None  # of a duplicate


class _Runs(NamedTuple):
    starts: np.ndarray  # per piece: where each bucket's run starts, and the last one ends
    sources: np.ndarray  # within the bucket
    targets: np.ndarray  # target << 1 | whether the row was written the other way round; after merging, the target
    weights: np.ndarray
    shift: int  # source >> shift is the bucket
    mirror: bool


@jit
def _deal(ends: np.ndarray, weights: np.ndarray, piece: int, first: int, runs: _Runs) -> None:
    starts, shift = runs.starts[piece], runs.shift
    for i in range(len(ends)):
        starts[unsigned((ends[i, 0] >> shift) + 1)] += 1
        starts[unsigned((ends[i, 1] >> shift) + 1)] += runs.mirror and ends[i, 0] != ends[i, 1]
    starts[0] = first
    for bucket in range(1, len(starts)):
        starts[bucket] += starts[bucket - 1]
    cursors = starts.copy()
    for i in range(len(ends)):
        for flipped in range(2 if runs.mirror and ends[i, 0] != ends[i, 1] else 1):
            source, target = signed(ends[i, flipped]), signed(ends[i, 1 - flipped])
            at = unsigned(cursors[unsigned(source >> shift)])
            cursors[unsigned(source >> shift)] += 1
            runs.sources[at], runs.targets[at] = source & (1 << shift) - 1, target << 1 | flipped
            if len(weights):
                runs.weights[at] = weights[i]


@kernel
def _collect(runs: _Runs, bucket: int, nodes: int) -> tuple[Csr, int]:
    """The bucket's rows, not yet sorted, and the length of the longest."""
    offsets, longest = np.zeros(nodes + 1, np.int64), 0
    for piece in range(len(runs.starts)):
        for at in range(runs.starts[piece, bucket], runs.starts[piece, bucket + 1]):
            offsets[runs.sources[unsigned(at)]] += 1
    for v in range(nodes + 1):
        longest = max(longest, offsets[v])
        offsets[v] += offsets[v - 1] if v else 0
    rows = Csr(offsets, np.empty(offsets[-1], np.uint32), np.empty(offsets[-1] if len(runs.weights) else 0))
    for piece in range(len(runs.starts)):
        for at in range(runs.starts[piece, bucket], runs.starts[piece, bucket + 1]):
            source = runs.sources[unsigned(at)]
            offsets[source] -= 1
            rows.targets[unsigned(offsets[source])] = runs.targets[unsigned(at)]
            if len(runs.weights):
                rows.weights[unsigned(offsets[source])] = runs.weights[unsigned(at)]
    return rows, longest


@kernel
def _merge_copies(rows: Csr, start: int, stop: int, rule: int) -> tuple[float, int, int]:
    """Of one arc. Returns its weight, the rows that gave it, and those that only mirrored one of the same weight."""
    weights = rows.weights[start:stop] if len(rows.weights) else np.ones(stop - start)
    order = np.argsort(weights) if stop - start > 2 and len(rows.weights) else np.arange(stop - start)
    merged, copies, mirrors, i = 0.0, 0, 0, 0
    while i < len(order):
        weight, first, flipped = weights[order[i]], i, 0
        while i < len(order) and weights[order[i]] == weight:
            flipped, i = flipped + (rows.targets[start + order[i]] & 1), i + 1
        count = max(flipped, i - first - flipped)
        if rule == _SUM:
            merged += count * weight
        elif copies == 0 or (weight < merged) == (rule == _MIN):
            merged = weight
        copies, mirrors = copies + count, mirrors + i - first - count
    return merged, copies, mirrors


@kernel
def _is_mirrored_pair(rows: Csr, start: int) -> bool:
    """Whether two copies are one row and its mirror image: the usual case, which needs no more work."""
    alike = len(rows.weights) == 0 or rows.weights[start] == rows.weights[start + 1]
    return alike and rows.targets[start] != rows.targets[start + 1]


@kernel
def _copy_runs(runs: _Runs, bucket: int, targets: np.ndarray, weights: np.ndarray, into_runs: bool) -> None:
    done = 0
    for piece in range(len(runs.starts)):
        start = runs.starts[piece, bucket]
        count = min(runs.starts[piece, bucket + 1] - start, len(targets) - done)
        _copy(targets[done : done + count], runs.targets[start : start + count], into_runs)
        _copy(weights[done : done + count], runs.weights[start : start + count], into_runs)
        done += count


@kernel
def _copy(one: np.ndarray, other: np.ndarray, forwards: bool) -> None:
    source, target = (one, other) if forwards else (other, one)
    for i in range(len(source)):
        target[i] = source[i]


@jit
def _merge(runs: _Runs, bucket: int, rule: int, degrees: np.ndarray) -> tuple[int, int, int, int]:
    """Fills in the bucket's `degrees`, and returns the fields of `Merged`."""
    rows, longest = _collect(runs, bucket, len(degrees))
    spare, spare_weights = spare_room(longest, len(rows.weights) > 0)
    kept = duplicates = mirrored = loops = 0
    example = -1
    for v in range(len(degrees)):
        source, i, end, first = (bucket << runs.shift) + v, rows.offsets[v], rows.offsets[v + 1], kept
        sort_row(rows.targets[i:end], rows.weights[i:end], spare, spare_weights)
        while i < end:
            target, start = signed(rows.targets[unsigned(i)]) >> 1, i
            weight, i = rows.weights[unsigned(i)] if len(rows.weights) else 1.0, i + 1
            while i < end and rows.targets[unsigned(i)] >> 1 == target:
                i += 1
            if i - start > 1:
                is_pair = i - start == 2 and _is_mirrored_pair(rows, start)
                weight, copies, mirrors = (weight, 1, 1) if is_pair else _merge_copies(rows, start, i, rule)
                if not runs.mirror or source <= target:
                    duplicates, mirrored = duplicates + copies - 1, mirrored + mirrors
                    example = source << 32 | target if copies > 1 and example < 0 else example
            rows.targets[unsigned(kept)], loops = target, loops + (source == target)
            if len(rows.weights):
                rows.weights[unsigned(kept)] = weight
            kept += 1
        degrees[v] = kept - first
    _copy_runs(runs, bucket, rows.targets[:kept], rows.weights[:kept], True)
    return duplicates, mirrored, loops, example


@jit
def _place(runs: _Runs, first: int, stop: int, rows: Csr) -> None:
    for bucket in range(first, stop):
        start, end = (
            rows.offsets[bucket << runs.shift],
            rows.offsets[min(bucket + 1 << runs.shift, len(rows.offsets) - 1)],
        )
        _copy_runs(runs, bucket, rows.targets[start:end], rows.weights[start:end], False)


def build_rows(
    nodes: int,
    edges: int,
    ends_of: Pieces,
    weights: np.ndarray,
    mirror: bool,
    rule: str = "sum",
    space: Space = PRIVATE,
    done_with: Callable[[slice], None] = lambda piece: None,
) -> tuple[Csr, Merged]:
    """With `mirror`, each edge goes into the rows of both its ends."""
    arcs, weighted = edges * (1 + mirror), len(weights) > 0
    require_memory(
        arcs * (_BYTES_PER_ARC + 16 * weighted) + nodes * 16, f"A graph of {nodes:,} nodes and {edges:,} edges"
    )
    shift = min((nodes // min(arcs // _ARCS_PER_BUCKET + 1, _MAX_BUCKETS)).bit_length(), _MAX_SHIFT)
    pieces, buckets = threads.pieces(edges), (nodes >> shift) + 1
    starts = np.zeros((len(pieces), buckets + 1), np.int64)
    runs = _Runs(
        starts, np.empty(arcs, np.uint16), np.empty(arcs, NODE), np.empty(arcs * weighted), shift, bool(mirror)
    )

    def deal(p: int) -> None:
        _deal(ends_of(pieces[p]), weights[pieces[p]], p, pieces[p].start * (1 + mirror), runs)
        done_with(pieces[p])

    threads.each(deal, range(len(pieces)))
    offsets, groups = np.zeros(nodes + 1, np.int64), threads.pieces(buckets, _BUCKETS_AT_ONCE)

    def merge(group: slice) -> list[tuple[int, ...]]:
        return [
            _merge(runs, b, MERGES.index(rule), offsets[1:][b << shift : b + 1 << shift]) for b in range(buckets)[group]
        ]

    duplicates, mirrored, loops, examples = zip(*itertools.chain(*threads.each(merge, groups)), strict=True)
    runs = runs._replace(sources=np.empty(0, np.uint16))
    if len(pieces) > 1:
        trim_heap()
    rows = space.rows(np.cumsum(offsets, out=offsets), weighted)
    threads.each(lambda group: _place(runs, group.start, group.stop, rows), groups)
    example = next((divmod(arc, 1 << 32) for arc in examples if arc >= 0), None)
    return rows, Merged(sum(duplicates), sum(mirrored), sum(loops), example)


@jit
def _list_arcs(rows: Csr, start: int, v: int, flip: bool, ends: np.ndarray) -> None:
    for i in range(len(ends)):
        while rows.offsets[v + 1] <= start + i:
            v += 1
        ends[i, int(flip)], ends[i, 1 - flip] = v, rows.targets[start + i]


def arcs_of(rows: Csr, piece: slice | None = None, flip: bool = False) -> np.ndarray:
    """The arcs at these places of `rows.targets`, as an array of (source, target)."""
    piece = piece or slice(0, len(rows.targets))
    ends = np.empty((piece.stop - piece.start, 2), NODE)
    _list_arcs(rows, piece.start, int(np.searchsorted(rows.offsets, piece.start, "right")) - 1, flip, ends)
    return ends


def edges_of(rows: Csr, directed: bool, higher_first: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """The ends and any weights. An undirected edge comes once, from its lower node unless `higher_first`."""
    ends = arcs_of(rows)
    if directed:
        return ends, rows.weights
    keep = ends[:, int(higher_first)] <= ends[:, 1 - higher_first]
    kept = ends.view(np.uint64).ravel()[keep].view(NODE).reshape(-1, 2)  # picking words is far faster than rows
    return kept, rows.weights[keep] if len(rows.weights) else NO_WEIGHTS


def transpose(rows: Csr, space: Space = PRIVATE) -> Csr:
    nodes, arcs = len(rows.offsets) - 1, len(rows.targets)
    return build_rows(
        nodes, arcs, lambda piece: arcs_of(rows, piece, flip=True), rows.weights, mirror=False, space=space
    )[0]
