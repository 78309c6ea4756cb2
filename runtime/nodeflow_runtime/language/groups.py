"""Numbering groups, and listing their members. Both are done in parallel, unless there are few items."""

import numpy as np

from nodeflow_runtime.csr import NO_WEIGHTS, NODE, Csr
from nodeflow_runtime.language.loops import Loops
from nodeflow_runtime.native.jit import kernel
from nodeflow_runtime.native.primitives import atomic_min, atomic_or, count_bits, signed, unsigned
from nodeflow_runtime.thresholds import FEW_ITEMS

_NEVER = 2**31 - 1
_RANGES = 256  # of groups, into which items are dealt first: more streams than this overwhelm the TLB


@kernel(walks="none")
def _find_first(v: int, labels: np.ndarray, rank: np.ndarray, first: np.ndarray) -> None:
    atomic_min(first, unsigned(labels[v]), rank[v] if len(rank) else np.uint32(v))


@kernel(walks="none")
def _mark_first(label: int, first: np.ndarray, bits: np.ndarray) -> None:
    if first[label] != _NEVER:
        atomic_or(bits, first[label] >> 6, 1 << (first[label] & 63))


@kernel(walks="none")
def _count_before(_: int, bits: np.ndarray, before: np.ndarray) -> int:
    count = 0
    for word in range(len(bits)):
        before[word] = count
        count += count_bits(bits[word])
    return count


@kernel(walks="none")
def _number(
    v: int, labels: np.ndarray, first: np.ndarray, bits: np.ndarray, before: np.ndarray, out: np.ndarray
) -> None:
    place = first[unsigned(labels[v])]
    word = unsigned(place >> 6)
    out[v] = before[word] + count_bits(bits[word] & ~(-1 << (place & 63)))


@kernel(walks="none")
def _number_few(_: int, labels: np.ndarray, rank: np.ndarray, room: np.ndarray, out: np.ndarray) -> int:
    number, count = room[0], 0
    for v in range(len(rank)):
        room[1, rank[v]] = v
    for i in range(len(labels)):
        at = unsigned(room[1, i] if len(rank) else i)
        label = unsigned(labels[at])
        count += number[label] == 0
        number[label] = number[label] or count
        out[at] = number[label] - 1
    return count


def number_groups(run: Loops, labels: np.ndarray, rank: np.ndarray) -> tuple[np.ndarray, int]:
    """A group's number is how many groups have an earlier first member, by `rank`. If that is empty, by place."""
    size = len(labels)
    out = run.array(np.int32, None, size)
    if size < FEW_ITEMS:
        return out, run.once(_number_few, labels, rank, run.array(np.int32, 0, (2, size)), out)
    first, bits, before = (
        run.array(np.int32, _NEVER, size),
        run.array(np.int64, 0, size // 64 + 1),
        run.array(np.int32, None, size // 64 + 1),
    )
    run.for_each(_find_first, labels, rank, first, over=range(size))
    run.for_each(_mark_first, first, bits, over=range(size))
    count = run.once(_count_before, bits, before)
    run.for_each(_number, labels, first, bits, before, out, over=range(size))
    return out, count


@kernel(walks="none")
def _deal(block: int, group_of: np.ndarray, shift: int, cursors: np.ndarray, dealt: np.ndarray) -> None:
    """Only counts, while `dealt` is empty."""
    for v in range(block * len(group_of) // len(cursors), (block + 1) * len(group_of) // len(cursors)):
        part = unsigned(group_of[v] >> shift)
        if len(dealt):
            dealt[cursors[block, part]] = signed(group_of[v]) << 32 | v
        cursors[block, part] += 1


@kernel(walks="none")
def _sort_range(part: int, group_of: np.ndarray, shift: int, ends: np.ndarray, dealt: np.ndarray, members: Csr) -> None:
    """A counting sort. Filling each row from its end leaves `offsets` at the rows' starts."""
    offsets, start, stop = members.offsets, ends[part - 1] if part else 0, ends[part]
    groups = range(part << shift, min(part + 1 << shift, len(offsets) - 1))
    for group in groups:
        offsets[group] = 0
    for i in range(start, stop):
        offsets[unsigned(dealt[i] >> 32 if len(dealt) else group_of[i])] += 1
    at = start
    for group in groups:
        at += offsets[group]
        offsets[group] = at
    for i in range(stop - 1, start - 1, -1):
        group = unsigned(dealt[i] >> 32 if len(dealt) else group_of[i])
        offsets[group] -= 1
        members.targets[offsets[group]] = dealt[i] & 0xFFFFFFFF if len(dealt) else i


def list_members(run: Loops, group_of: np.ndarray, groups: int) -> Csr:
    size, nothing = len(group_of), np.empty(0, np.int64)
    members = Csr(run.array(np.int64, None, groups + 1), run.array(NODE, None, size), NO_WEIGHTS)
    members.offsets[-1] = size
    if size < FEW_ITEMS:
        run.once(_sort_range, group_of, 32, members.offsets[-1:], nothing, members)
        return members
    shift, blocks = (groups // _RANGES).bit_length(), range(4 * run.workers)
    cursors, dealt = run.array(np.int64, 0, (len(blocks), _RANGES)), run.array(np.int64, None, size)
    run.for_each(_deal, group_of, shift, cursors, nothing, over=blocks)
    cursors[:] = cursors.T.cumsum().reshape(_RANGES, -1).T - cursors
    run.for_each(_deal, group_of, shift, cursors, dealt, over=blocks)
    run.for_each(_sort_range, group_of, shift, cursors[-1], dealt, members, over=range(_RANGES))
    return members
