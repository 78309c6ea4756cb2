"""Two tables beside the edges, with which a step takes constant time at a node of any degree."""

from typing import NamedTuple

import numpy as np

from nodeflow_runtime.language import Csr, Run, kernel, unsigned

SLOTS_PER_EDGE = 2
EMPTY = -1
_GOLDEN = 0x61C88647  # 2^32 over the square of the golden ratio, whose multiples spread evenly


class Aliases(NamedTuple):
    """Walker's alias method: draw an edge evenly, keep it with some chance, and otherwise take its stand-in."""

    keep: np.ndarray  # for each edge; all three are empty if weights are not used
    stand_in: np.ndarray  # the target of another edge of the same row
    strength: np.ndarray  # for each node


class Sets(NamedTuple):
    """For each node, a hash table of its neighbours, with linear probing."""

    slots: np.ndarray
    weights: np.ndarray  # of the edge in each slot, if they are needed


@kernel
def next_of_kind(keep: np.ndarray, edge: int, end: int, is_heavy: bool) -> int:
    while edge < end and (keep[edge] >= 1) != is_heavy:
        edge += 1
    return edge


@kernel(walks="out")
def fill_aliases(v: int, rows: Csr, aliases: Aliases) -> None:
    """Each light edge is topped up by a heavy one, which may become light by that. It needs no lists of either."""
    first, end, keep = rows.offsets[v], rows.offsets[v + 1], aliases.keep
    strength = aliases.strength[v] = rows.strength(v)
    if strength == 0:
        return
    for edge in range(first, end):
        keep[edge] = rows.weights[edge] / strength * (end - first)
    heavy = next_of_kind(keep, first, end, True)
    light = scanned = next_of_kind(keep, first, end, False)
    stand_in = rows.targets[first]  # if rounding has made every edge light, they are all equal
    while light < end:
        if heavy < end:
            stand_in = rows.targets[heavy]
            keep[heavy] -= 1 - keep[light]
        aliases.stand_in[light] = stand_in
        light = end
        if heavy < end and keep[heavy] < 1:
            if heavy < scanned:  # the scan for light edges has passed it
                light = heavy
            heavy = next_of_kind(keep, heavy + 1, end, True)
        if light == end:
            light = scanned = next_of_kind(keep, min(scanned + 1, end), end, False)


def aliases_of(run: Run, are_needed: bool) -> Aliases:
    rows = run.graph.out
    edges, nodes = (len(rows.targets), run.nodes) if are_needed else (0, 0)
    aliases = Aliases(run.array(shape=edges), run.array(np.int32, shape=edges), run.array(shape=nodes))
    if are_needed:
        run.for_each(fill_aliases, rows, aliases)
    return aliases


@kernel
def home_slot(rows: Csr, v: int, u: int) -> int:
    """Where the search for u among v's neighbours begins."""
    mixed = (u + 1) * _GOLDEN & 0xFFFFFFFF
    mixed = (mixed ^ mixed >> 15) * _GOLDEN & 0xFFFFFFFF
    return SLOTS_PER_EDGE * rows.offsets[v] + (mixed * SLOTS_PER_EDGE * rows.degree(v) >> 32)


@kernel
def slot_for(rows: Csr, sets: Sets, v: int, u: int) -> int:
    """The slot that holds u, or else the empty one that would. v must have an edge."""
    slot = home_slot(rows, v, u)
    while sets.slots[unsigned(slot)] != u and sets.slots[unsigned(slot)] != EMPTY:
        slot += 1
        if slot == SLOTS_PER_EDGE * rows.offsets[v + 1]:
            slot = SLOTS_PER_EDGE * rows.offsets[v]
    return slot


@kernel(walks="out")
def fill_set(v: int, rows: Csr, sets: Sets) -> None:
    for slot in range(SLOTS_PER_EDGE * rows.offsets[v], SLOTS_PER_EDGE * rows.offsets[v + 1]):
        sets.slots[unsigned(slot)] = EMPTY
    for edge in range(rows.offsets[v], rows.offsets[v + 1]):
        u = rows.targets[unsigned(edge)]
        slot = slot_for(rows, sets, v, u)
        sets.slots[unsigned(slot)] = u
        if len(sets.weights):
            sets.weights[slot] = rows.weights[edge]


def sets_of(run: Run, are_needed: bool, with_weights: bool) -> Sets:
    slots = SLOTS_PER_EDGE * len(run.graph.out.targets) * are_needed
    sets = Sets(run.array(np.int32, shape=slots), run.array(shape=slots * with_weights))
    if are_needed:
        run.for_each(fill_set, run.graph.out, sets)
    return sets
