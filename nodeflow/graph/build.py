"""From a list of edges to sorted CSR rows, with repeated edges merged.

Each arc becomes one 64-bit key. Keys are dealt into buckets by source, and a bucket is small enough
to sort inside the cache, so no pass writes all over memory.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nodeflow.graph.radix import sort_keys
from nodeflow_runtime import threads
from nodeflow_runtime.csr import NO_WEIGHTS, NODE, Csr, offsets_from
from nodeflow_runtime.machine.limits import require_memory
from nodeflow_runtime.native.jit import jit_unless_tiny
from nodeflow_runtime.native.primitives import signed

MERGES = ("sum", "min", "max", "error")
_SUM, _MIN = MERGES.index("sum"), MERGES.index("min")
# key = source << 33 | target << 1 | whether the row was written the other way round
_SOURCE = 33
_ARCS_PER_BUCKET = 1 << 15  # the keys and their spare copy fit the L2 cache
_MAX_BUCKETS = 1 << 12  # more streams than this overwhelm the TLB
_BYTES_PER_ARC = 8 + 4  # its key and its target

# Gives the edges of one piece of the input, as an array of (source, target).
Pieces = Callable[[slice], np.ndarray]


class Merged(NamedTuple):
    """What building did to the rows."""

    duplicates: int = 0  # rows that repeated an earlier one
    mirrored: int = 0  # rows that were another's mirror image
    self_loops: int = 0
    example: tuple[int, int] | None = None  # of a duplicate


@jit_unless_tiny
def _count(ends: np.ndarray, mirror: bool, shift: int, counts: np.ndarray) -> None:
    for i in range(len(ends)):
        counts[ends[i, 0] >> shift] += 1
        counts[ends[i, 1] >> shift] += mirror and ends[i, 0] != ends[i, 1]


@jit_unless_tiny
def _deal(
    ends: np.ndarray,
    weights: np.ndarray,
    mirror: bool,
    shift: int,
    cursors: np.ndarray,
    keys: np.ndarray,
    dealt: np.ndarray,
) -> None:
    for i in range(len(ends)):
        for flipped in range(2 if mirror and ends[i, 0] != ends[i, 1] else 1):
            source, target = signed(ends[i, flipped]), signed(ends[i, 1 - flipped])
            at = np.uint64(cursors[np.uint64(source >> shift)])
            cursors[np.uint64(source >> shift)] += 1
            keys[at] = source << _SOURCE | target << 1 | flipped
            if len(weights):
                dealt[at] = weights[i]


@jit_unless_tiny
def _merge(keys: np.ndarray, weights: np.ndarray, mirror: bool, rule: int, degrees: np.ndarray) -> tuple[int, ...]:
    """Merge the sorted keys of a bucket in place. Returns the arcs left, and the fields of `Merged`."""
    kept = duplicates = mirrored = loops = i = 0
    example, weighted = -1, len(weights) > 0
    while i < len(keys):
        arc = keys[i] >> np.uint64(1)
        source, target = signed(arc >> np.uint64(32)), signed(np.uint32(arc))
        copies, pairs, merged = 0, 0, 0.0
        while i < len(keys) and keys[i] >> np.uint64(1) == arc:
            weight, start, flipped = weights[i] if weighted else 1.0, i, 0
            while i < len(keys) and keys[i] >> np.uint64(1) == arc and (not weighted or weights[i] == weight):
                flipped, i = flipped + signed(keys[i] & np.uint64(1)), i + 1
            # A row and its mirror image with the same weight are one edge.
            rows = max(flipped, i - start - flipped)
            merged = merged + rows * weight if rule == _SUM else merged if rule == _MIN and copies else weight
            copies, pairs = copies + rows, pairs + i - start - rows
        if i > kept + 1 and (not mirror or source <= target):
            duplicates, mirrored = duplicates + copies - 1, mirrored + pairs
            example = signed(arc) if copies > 1 and example < 0 else example
        loops += source == target
        degrees[source] += 1
        keys[kept] = target
        if weighted:
            weights[kept] = merged
        kept += 1
    return kept, duplicates, mirrored, loops, example


def build_rows(
    nodes: int, edges: int, ends_of: Pieces, weights: np.ndarray, mirror: bool, rule: str = "sum"
) -> tuple[Csr, Merged]:
    """With `mirror`, each edge goes into the rows of both its ends."""
    arcs, weighted = edges * (1 + mirror), len(weights) > 0
    require_memory(
        arcs * (_BYTES_PER_ARC + 16 * weighted) + nodes * 12, f"A graph of {nodes:,} nodes and {edges:,} edges"
    )
    shift = (nodes // min(arcs // _ARCS_PER_BUCKET + 1, _MAX_BUCKETS)).bit_length()
    pieces = threads.pieces(edges)
    counts = np.zeros((len(pieces), (nodes >> shift) + 1), np.int64)
    threads.each(lambda p: _count(ends_of(pieces[p]), mirror, shift, counts[p]), range(len(pieces)))
    starts = offsets_from(counts.sum(axis=0))
    cursors = starts[:-1] + counts.cumsum(axis=0) - counts
    keys, dealt = np.empty(starts[-1], np.uint64), np.empty(starts[-1] if weighted else 0)
    threads.each(
        lambda p: _deal(ends_of(pieces[p]), weights[pieces[p]], mirror, shift, cursors[p], keys, dealt),
        range(len(pieces)),
    )

    buckets = [slice(start, stop) for start, stop in pairwise(starts.tolist())]
    degrees = np.zeros(nodes, NODE)

    def merge(bucket: slice) -> tuple[int, ...]:
        _sort(keys[bucket], dealt[bucket])
        return _merge(keys[bucket], dealt[bucket], mirror, MERGES.index(rule), degrees)

    kept, duplicates, mirrored, loops, examples = zip(*threads.each(merge, buckets), strict=True)
    places = offsets_from(np.array(kept))
    rows = Csr(offsets_from(degrees), np.empty(places[-1], NODE), np.empty(places[-1]) if weighted else NO_WEIGHTS)

    def gather(b: int) -> None:
        rows.targets[places[b] : places[b + 1]] = keys[buckets[b]][: kept[b]]
        rows.weights[places[b] : places[b + 1]] = dealt[buckets[b]][: kept[b]]

    threads.each(gather, range(len(buckets)))
    example = next((divmod(arc, 1 << 32) for arc in examples if arc >= 0), None)
    return rows, Merged(sum(duplicates), sum(mirrored), sum(loops), example)


def _sort(keys: np.ndarray, weights: np.ndarray) -> None:
    """By arc, and the copies of an arc by weight."""
    sort_keys(keys.view(np.int64), weights, 1)
    if len(weights):
        arcs = keys >> np.uint64(1)
        if ((arcs[1:] == arcs[:-1]) & (weights[1:] < weights[:-1])).any():
            order = np.lexsort((weights, arcs))
            keys[:], weights[:] = keys[order], weights[order]


@jit_unless_tiny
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
    keep = slice(None) if directed else ends[:, int(higher_first)] <= ends[:, 1 - higher_first]
    return ends[keep], rows.weights[keep] if len(rows.weights) else NO_WEIGHTS


def transpose(rows: Csr) -> Csr:
    nodes, arcs = len(rows.offsets) - 1, len(rows.targets)
    return build_rows(nodes, arcs, lambda piece: arcs_of(rows, piece, flip=True), rows.weights, mirror=False)[0]
