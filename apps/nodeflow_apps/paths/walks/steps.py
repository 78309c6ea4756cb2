"""The steps of a group of walks.

A biased step is drawn by rejection, as in KnightKing (Yang et al., 2019). It proposes an edge without any bias, and
accepts it if a random height lies below the edge's bias. The way back may have a bias far above the others. Its
excess is drawn apart, so that it does not make every other proposal fail.

Each part of a step waits for memory. So a group of walks goes through each part together: one walk asks for what it
will need next, and the others work meanwhile. One random number serves all parts: each choice passes on where the
number lay within the range that was chosen, which is as good as a new one.
"""

from typing import NamedTuple

import numpy as np

from nodeflow_apps.paths.walks.tables import EMPTY, Aliases, Sets, home_slot, slot_for
from nodeflow_runtime.language import Adjacency, Csr, Run, kernel, prefetch, random, signed, unsigned

GROUP = 128  # walks
GO_BACK, BY_SCAN, STUCK = -1, -2, -3  # in the place of an edge
# After as many failures as the node has edges, looking at them all is cheaper. These are the limits of that patience.
FEWEST_TRIES, MOST_TRIES = 8, 30_000


class Rules(NamedTuple):
    """The biases are those of an edge back, to a neighbour of the node before, and to any other node."""

    seed: int
    back: float
    near: float
    far: float
    aliases: Aliases
    sets: Sets


class Walkers(NamedTuple):
    """The walks of a group that have not yet ended."""

    row: np.ndarray  # among the paths
    start: np.ndarray  # the input index of the source
    walk: np.ndarray  # which of the source's
    step: np.ndarray  # the one to be taken
    tries: np.ndarray  # that have failed at this step
    before: np.ndarray
    at: np.ndarray
    edge: np.ndarray  # that is proposed
    to: np.ndarray  # where that leads
    luck: np.ndarray  # what is left of the random number
    is_accepted: np.ndarray
    doubtful: np.ndarray  # the walkers whose proposal depends on whether it leads near or far


def walkers_of(run: Run) -> Walkers:
    return Walkers(*(run.scratch(float if name == "luck" else np.int64, GROUP) for name in Walkers._fields))


@kernel
def chance(seed: int, start: int, walk: int, step: int, tries: int) -> float:
    return random(seed, start, tries << 48 | walk << 24 | step)


@kernel
def choose_place(seed: int, start: int, walk: int, step: int, degree: int) -> int:
    """Where a step without weights or biases goes, in the list of neighbours."""
    return int(chance(seed, start, walk, step, 0) * degree)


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
def propose(g: Adjacency, rules: Rules, w: Walkers, i: int) -> int:
    at, aliases = signed(np.uint32(w.at[i])), rules.aliases  # so that the compiler knows it is not negative
    first, degree = g.out.offsets[at], g.out_degree(at)
    strength = aliases.strength[at] if len(aliases.strength) else float(degree)
    if strength == 0:
        return STUCK
    luck = w.luck[i] = chance(rules.seed, w.start[i], w.walk[i], w.step[i], w.tries[i])
    if w.tries[i] >= min(max(degree, FEWEST_TRIES), MOST_TRIES):
        return BY_SCAN
    ceiling = max(rules.near, rules.far)
    if rules.back > ceiling and w.step[i] > 1:
        excess = (rules.back - ceiling) * weight_back(g, rules, at, w.before[i])
        beyond = luck * (excess + ceiling * strength) - excess
        if beyond < 0:
            return GO_BACK
        luck = beyond / (ceiling * strength)
    place = min(int(luck * degree), degree - 1)
    w.luck[i] = luck * degree - place
    prefetch(g.out.targets, first + place)
    if len(aliases.keep):
        prefetch(aliases.keep, first + place)
        prefetch(aliases.stand_in, first + place)
    return first + place


@kernel
def scan(rows: Csr, rules: Rules, before: int, at: int, luck: float) -> int:
    """A neighbour, drawn from all of them. The first pass finds their total, and the second a random part of it."""
    total, chosen = 0.0, before
    for _ in range(2):
        goal, total = luck * total, 0.0
        for edge in range(rows.offsets[at], rows.offsets[at + 1]):
            u = signed(rows.targets[edge])
            weight = rows.weights[edge] if len(rules.aliases.keep) else 1.0
            if weight > 0 and total <= goal:
                chosen = u
            total += weight * bias_of(rows, rules, before, u)
    return chosen


@kernel
def follow(rows: Csr, rules: Rules, w: Walkers, i: int) -> bool:
    """Finds where the proposal leads, and judges it. Returns whether that must wait for a look at the node before."""
    edge, aliases, luck = w.edge[i], rules.aliases, w.luck[i]
    w.is_accepted[i] = True
    if edge < 0:
        w.to[i] = scan(rows, rules, w.before[i], w.at[i], luck) if edge == BY_SCAN else w.before[i]
        return False
    u = signed(rows.targets[unsigned(edge)])
    if len(aliases.keep):
        keep = min(aliases.keep[edge], 1.0)
        if luck < keep or keep == 1:
            luck /= keep
        else:
            u = signed(aliases.stand_in[edge])
            luck = (luck - keep) / (1 - keep)
    w.to[i] = u
    prefetch(rows.offsets, u)
    if w.step[i] == 1 or rules.back == rules.near == rules.far:
        return False
    height = w.luck[i] = luck * max(rules.near, rules.far)
    if u == w.before[i] or rules.near == rules.far:
        w.is_accepted[i] = u != w.before[i] or height < rules.back
        return False
    return height >= min(rules.near, rules.far)


@kernel
def advance(w: Walkers, i: int, paths: np.ndarray) -> None:
    """By arithmetic, since no processor can foresee a branch on chance. A rejected node is soon written over."""
    moves = w.is_accepted[i]
    paths[unsigned(w.row[i]), unsigned(w.step[i])] = w.to[i]
    w.before[i] += moves * (w.at[i] - w.before[i])
    w.at[i] += moves * (w.to[i] - w.at[i])
    w.step[i] += moves
    w.tries[i] = (1 - moves) * (w.tries[i] + 1)


@kernel
def take_place(w: Walkers, i: int, other: int) -> None:
    w.row[i] = w.row[other]
    w.start[i] = w.start[other]
    w.walk[i] = w.walk[other]
    w.step[i] = w.step[other]
    w.tries[i] = w.tries[other]
    w.before[i] = w.before[other]
    w.at[i] = w.at[other]


@kernel(walks="counted")
def walk_group(
    group: int, g: Adjacency, rules: Rules, sources: np.ndarray, each: int, paths: np.ndarray, w: Walkers
) -> int:
    """`paths` has a row for each walk, and `each` in a row are of one source."""
    active, length, edges = min(GROUP, len(paths) - group * GROUP), paths.shape[1], 0
    for i in range(active):
        row = w.row[i] = group * GROUP + i
        w.at[i] = w.before[i] = paths[row, 0] = sources[row // each]
        w.start[i] = g.input_index(w.at[i])
        w.walk[i] = row % each
        w.step[i] = 1
        w.tries[i] = 0
    while active:
        for i in range(active):
            w.edge[i] = propose(g, rules, w, i)
        doubts = 0
        for i in range(active):
            w.doubtful[unsigned(doubts)] = i
            doubts += follow(g.out, rules, w, i)
        for k in range(doubts):
            i = w.doubtful[k]
            prefetch(rules.sets.slots, home_slot(g.out, w.before[i], w.to[i]))
        for k in range(doubts):
            i = w.doubtful[k]
            w.is_accepted[i] = w.luck[i] < bias_of(g.out, rules, w.before[i], w.to[i])
        for i in range(active - 1, -1, -1):
            edges += 2 * g.out_degree(w.at[i]) if w.edge[i] == BY_SCAN else int(w.edge[i] >= 0)
            if w.edge[i] == STUCK:
                for step in range(w.step[i], length):
                    paths[w.row[i], step] = -1
            else:
                advance(w, i, paths)
            if w.edge[i] == STUCK or w.step[i] == length:
                active -= 1
                take_place(w, i, active)
    return edges
