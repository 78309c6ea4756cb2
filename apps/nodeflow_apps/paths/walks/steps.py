"""The steps of a group of walks.

A biased step is drawn by rejection, as in KnightKing (Yang et al., 2019). It proposes an edge as an unbiased step would,
and accepts it if a random height lies below the edge's bias. The way back may have a bias far above the others. Its
excess is drawn apart, so that it does not make every other proposal fail.

Each part of a step waits for memory. So a group of walks goes through each part together: one walk asks for what it
will need next, and the others work meanwhile.
"""

from typing import NamedTuple

import numpy as np

from nodeflow_apps.paths.walks.tables import EMPTY, Aliases, Sets, home_slot, slot_for
from nodeflow_runtime.language import Adjacency, Csr, kernel, prefetch, random, unsigned

GROUP = 128  # walks
# The columns of a walk's state. ROW is its place among the paths, and TRIES counts the failures of its next STEP.
ROW, START, WALK, STEP, TRIES, BEFORE, AT, EDGE, NEXT, IS_DOUBTFUL = range(10)
COLUMNS = 10
# What a random number decides.
PLACE, ALIAS, HEIGHT, EXCESS = range(4)
GO_BACK, BY_SCAN, STUCK = -1, -2, -3  # in the place of an EDGE
# After as many failures as the node has edges, looking at them all is cheaper. These are the limits of that patience.
FEWEST_TRIES, MOST_TRIES = 4, 8000


class Rules(NamedTuple):
    """The biases are those of an edge back, to a neighbour of the node before, and to any other node."""

    seed: int
    back: float
    near: float
    far: float
    aliases: Aliases
    sets: Sets


@kernel
def choose_place(seed: int, start: int, walk: int, step: int, degree: int) -> int:
    return int(random(seed, start, walk << 24 | step) * degree)


@kernel
def state_of(states: np.ndarray, i: int) -> np.ndarray:
    return states[unsigned(i * COLUMNS) :]


@kernel
def chance(rules: Rules, walker: np.ndarray, purpose: int) -> float:
    """The first for a PLACE is the one that `choose_place` draws."""
    return random(rules.seed, walker[START], (4 * walker[TRIES] + purpose) << 48 | walker[WALK] << 24 | walker[STEP])


@kernel
def is_biased(rules: Rules, walker: np.ndarray) -> bool:
    return walker[STEP] > 1 and (rules.back != rules.near or rules.far != rules.near)


@kernel
def bias_of(rows: Csr, rules: Rules, before: int, u: int) -> float:
    if u == before:
        return rules.back
    if rules.far == rules.near:
        return rules.near
    return rules.far if rules.sets.slots[unsigned(slot_for(rows, rules.sets, before, u))] == EMPTY else rules.near


@kernel
def weight_back(g: Adjacency, rules: Rules, at: int, before: int) -> float:
    """0 if no edge leads back."""
    if not g.directed and not len(rules.sets.weights):
        return 1.0
    slot = slot_for(g.out, rules.sets, at, before)
    if rules.sets.slots[slot] == EMPTY:
        return 0.0
    return rules.sets.weights[slot] if len(rules.sets.weights) else 1.0


@kernel
def propose(g: Adjacency, rules: Rules, walker: np.ndarray) -> int:
    at, aliases = walker[AT], rules.aliases
    degree = g.out_degree(at)
    strength = aliases.strength[at] if len(aliases.strength) else float(degree)
    if strength == 0:
        return STUCK
    if walker[TRIES] >= min(max(degree, FEWEST_TRIES), MOST_TRIES):
        return BY_SCAN
    ceiling = max(rules.near, rules.far)
    if rules.back > ceiling and walker[STEP] > 1:
        excess = (rules.back - ceiling) * weight_back(g, rules, at, walker[BEFORE])
        if chance(rules, walker, EXCESS) * (excess + ceiling * strength) < excess:
            return GO_BACK
    edge = g.out.offsets[at] + int(chance(rules, walker, PLACE) * degree)
    prefetch(g.out.targets, edge)
    if len(aliases.keep):
        prefetch(aliases.keep, edge)
        prefetch(aliases.stand_in, edge)
    return edge


@kernel
def scan(rows: Csr, rules: Rules, walker: np.ndarray) -> int:
    """A neighbour, drawn from all of them. The first pass finds their total, and the second a random part of it."""
    total, chosen, luck = 0.0, walker[BEFORE], chance(rules, walker, PLACE)
    first, end = rows.offsets[walker[AT]], rows.offsets[walker[AT] + 1]
    for _ in range(2):
        goal, total = luck * total, 0.0
        for edge in range(first, end):
            u = rows.targets[edge]
            weight = rows.weights[edge] if len(rules.aliases.keep) else 1.0
            if weight > 0 and total <= goal:
                chosen = u
            total += weight * bias_of(rows, rules, walker[BEFORE], u)
    return chosen


@kernel
def follow(rows: Csr, rules: Rules, walker: np.ndarray) -> None:
    """Finds the NEXT node of the proposal, and whether it may yet be rejected."""
    edge, aliases = walker[EDGE], rules.aliases
    walker[IS_DOUBTFUL] = False
    if edge < 0:
        walker[NEXT] = scan(rows, rules, walker) if edge == BY_SCAN else walker[BEFORE]
        return
    walker[NEXT] = rows.targets[unsigned(edge)]
    if len(aliases.keep) and chance(rules, walker, ALIAS) >= aliases.keep[edge]:
        walker[NEXT] = aliases.stand_in[edge]
    u = walker[NEXT]
    prefetch(rows.offsets, u)
    if is_biased(rules, walker):
        walker[IS_DOUBTFUL] = True
        prefetch(rules.sets.slots, home_slot(rows, walker[BEFORE], u))


@kernel
def is_accepted(rows: Csr, rules: Rules, walker: np.ndarray) -> bool:
    if not walker[IS_DOUBTFUL]:
        return True
    height = chance(rules, walker, HEIGHT) * max(rules.near, rules.far)
    if height < min(rules.back, rules.near, rules.far):
        return True
    return height < bias_of(rows, rules, walker[BEFORE], walker[NEXT])


@kernel(walks="counted")
def walk_group(
    group: int, g: Adjacency, rules: Rules, sources: np.ndarray, each: int, paths: np.ndarray, states: np.ndarray
) -> int:
    """`paths` has a row for each walk, and `each` in a row are of one source."""
    active, length, edges = min(GROUP, len(paths) - group * GROUP), paths.shape[1], 0
    for i in range(active):
        walker, row = state_of(states, i), group * GROUP + i
        walker[ROW] = row
        walker[AT] = walker[BEFORE] = paths[row, 0] = sources[row // each]
        walker[START] = g.input_index(walker[AT])
        walker[WALK] = row % each
        walker[STEP] = 1
        walker[TRIES] = 0
    while active:
        for i in range(active):
            walker = state_of(states, i)
            walker[EDGE] = propose(g, rules, walker)
        for i in range(active):
            follow(g.out, rules, state_of(states, i))
        for i in range(active - 1, -1, -1):
            walker = state_of(states, i)
            edges += 2 * g.out_degree(walker[AT]) if walker[EDGE] == BY_SCAN else int(walker[EDGE] >= 0)
            if walker[EDGE] == STUCK:
                for step in range(walker[STEP], length):
                    paths[walker[ROW], step] = -1
                walker[STEP] = length
            elif is_accepted(g.out, rules, walker):
                walker[BEFORE] = walker[AT]
                walker[AT] = paths[unsigned(walker[ROW]), unsigned(walker[STEP])] = walker[NEXT]
                walker[STEP] += 1
                walker[TRIES] = 0
            else:
                walker[TRIES] += 1
            if walker[STEP] == length:  # the last of the active walks takes its place
                active -= 1
                for column in range(COLUMNS):
                    walker[column] = states[active * COLUMNS + column]
    return edges
