"""Improve a partition by moving edges, one at a time or all that a node has in one part.

A node v in r parts costs r replicas. With A(p) the walks that arrive at v by its edges in part p, and O(p) the number
of its outgoing edges there, a walk goes on within its part

    stays(v) = sum over p of A(p) x O(p) / out-degree(v)

times. Moves raise  stays - price x replicas.  Early on, some that lower it are taken too (simulated annealing).
"""

from typing import NamedTuple

import numpy as np

from nodeflow.partitioning.incidence import NOWHERE, PART, EdgeSet, Incidence, incidence
from nodeflow.partitioning.measures import LENGTH, WALKS
from nodeflow_runtime.language.random import random
from nodeflow_runtime.native.jit import jit, kernel

PART_OF, EDGES, ARRIVING, LEAVING = range(4)  # the columns of State.replicas


class State(NamedTuple):
    lists: Incidence
    sources: np.ndarray  # of the edges
    directed: bool
    part: np.ndarray
    load: np.ndarray
    replicas: np.ndarray  # a row for each; those of a node start at `first`
    first: np.ndarray
    copies: np.ndarray  # of each node
    flow: np.ndarray  # for each node, the walks that leave it by each edge and then take another step
    share: np.ndarray  # 1 over its out-degree
    was: np.ndarray  # the part in which each edge would rather stay; may be empty


class Terms(NamedTuple):
    price: float  # of a replica, in messages
    heat: float  # the loss that a move may typically bring
    loyalty: float  # what it costs to take an edge from where it was
    pressure: float  # what an edge gains by leaving a part that is too full
    crowding: float  # what an edge pays for each other edge in its part, which leaves room everywhere for later moves
    cap: int
    seed: int


@kernel
def _end(s: State, v: int, u: int, edge: int) -> tuple[float, float]:
    """What the edge between v and u adds to A and to O at v."""
    is_source = s.sources[edge] == v
    arrives = not s.directed or not is_source or u == v
    leaves = not s.directed or is_source
    return s.flow[u] * arrives, 1.0 * leaves


@kernel
def _row_of(s: State, v: int, p: int) -> int:
    """The row of v's replica in part p. If it has none there, the free row after its last."""
    row = s.first[v]
    while row < s.first[v] + s.copies[v] and s.replicas[row, PART_OF] != p:
        row += 1
    return row


@kernel
def _book(s: State, v: int, u: int, edge: int, p: int, sign: int) -> None:
    """Add the edge to v's replica in p, or with a `sign` of -1 take it away. An empty replica is removed."""
    row = _row_of(s, v, p)
    arriving, leaving = _end(s, v, u, edge)
    if row == s.first[v] + s.copies[v]:
        s.replicas[row, PART_OF] = p
        s.replicas[row, EDGES] = 0
        s.replicas[row, ARRIVING] = 0
        s.replicas[row, LEAVING] = 0
        s.copies[v] += 1
    s.replicas[row, EDGES] += sign
    s.replicas[row, ARRIVING] += sign * arriving
    s.replicas[row, LEAVING] += sign * leaving
    if s.replicas[row, EDGES] == 0:
        s.copies[v] -= 1
        for column in range(4):
            s.replicas[row, column] = s.replicas[s.first[v] + s.copies[v], column]


@kernel
def _put(s: State, v: int, u: int, edge: int, p: int, sign: int) -> None:
    _book(s, v, u, edge, p, sign)
    if u != v:
        _book(s, u, v, edge, p, sign)
    s.load[p] += sign
    s.part[edge] = p


@jit
def _book_all(s: State, ends: np.ndarray) -> None:
    for edge in range(len(ends)):
        if s.part[edge] != NOWHERE:
            _put(s, ends[edge, 0], ends[edge, 1], edge, s.part[edge], 1)


@kernel
def _appraise(
    s: State, v: int, p: int, edges: int, arriving: float, leaving: float, price: float, gain: np.ndarray
) -> float:
    """Weigh a move of some `edges` of v out of part p, at their end v. They bring `arriving` to A and `leaving` to O.

    Adds to `gain` what they would gain in each part that holds v, and returns what they would lose by leaving p.
    """
    lost = 0.0
    for row in range(s.first[v], s.first[v] + s.copies[v]):
        q = np.uint32(s.replicas[row, PART_OF])
        stays = s.share[v] * (leaving * s.replicas[row, ARRIVING] + arriving * s.replicas[row, LEAVING])
        gain[q] += stays + price
        if q == p:
            lost = stays - 2 * s.share[v] * arriving * leaving + price * (s.replicas[row, EDGES] > edges)
    return lost


@kernel
def _loss_allowed(t: Terms, slot: int, size: int) -> float:
    """Drawn from an exponential distribution whose mean is the heat (Metropolis's rule)."""
    return -t.heat * np.log(random(t.seed, slot, size) + 1e-30)


@kernel
def _try_move(s: State, t: Terms, v: int, slots: np.ndarray, gain: np.ndarray) -> None:
    """Move the edges at these slots of v's list, which share a part, to the best other part, if that pays."""
    p = s.part[s.lists.edges[slots[0]]]
    lost = 0.0
    all_arriving = 0.0
    all_leaving = 0.0
    gain[:] = 0
    for slot in slots:
        u = s.lists.others[slot]
        edge = s.lists.edges[slot]
        arriving, leaving = _end(s, v, u, edge)
        all_arriving += arriving
        all_leaving += leaving
        if u != v:
            arriving, leaving = _end(s, u, v, edge)
            lost += _appraise(s, u, p, 1, arriving, leaving, t.price, gain)
        if len(s.was) and s.was[edge] != NOWHERE:
            gain[s.was[edge]] += t.loyalty
            lost += t.loyalty * (s.was[edge] == p)
    lost += _appraise(s, v, p, len(slots), all_arriving, all_leaving, t.price, gain)
    size = len(slots)
    best = NOWHERE
    most = -np.inf
    for q in range(len(gain)):
        worth = gain[q] - t.crowding * size * s.load[q]
        if worth > most and q != p and s.load[q] + size <= t.cap:
            best, most = q, worth
    if p != NOWHERE:
        lost -= t.crowding * size * (s.load[p] - size) + t.pressure * min(size, max(s.load[p] - t.cap, 0))
        if best == NOWHERE or most - lost <= -_loss_allowed(t, slots[0], size):
            return
    for slot in slots:
        if p != NOWHERE:
            _put(s, v, s.lists.others[slot], s.lists.edges[slot], p, -1)
        _put(s, v, s.lists.others[slot], s.lists.edges[slot], best, 1)


@jit
def visit(s: State, t: Terms, nodes: np.ndarray, singly: bool) -> None:
    """Offer a move to each edge of these nodes, or else to all that a node has in one part."""
    gain = np.zeros(len(s.load))
    ends = np.zeros(len(s.load) + 1, np.int64)
    most_edges = 0
    for v in nodes:
        most_edges = max(most_edges, s.lists.offsets[v + 1] - s.lists.offsets[v])
    slots = np.empty(most_edges, np.int64)
    for v in nodes:
        first, stop = s.lists.offsets[v], s.lists.offsets[v + 1]
        if singly:
            for slot in range(first, stop):
                slots[0] = slot
                u = s.lists.others[slot]
                p = s.part[s.lists.edges[slot]]
                is_mine = s.sources[s.lists.edges[slot]] == v
                if p == NOWHERE or (is_mine and (s.copies[v] + s.copies[u] > 2 or s.load[p] > t.cap)):
                    _try_move(s, t, v, slots[:1], gain)
            continue
        # Sort v's slots by part. `ends[p]` starts where those of part p begin, and so finishes where they end.
        groups = s.replicas[s.first[v] : s.first[v] + s.copies[v]].copy()
        at = 0
        for group in groups:
            ends[int(group[PART_OF])] = at
            at += int(group[EDGES])
        for slot in range(first, stop):
            p = s.part[s.lists.edges[slot]]
            slots[ends[p]] = slot
            ends[p] += 1
        for group in groups:
            end = ends[int(group[PART_OF])]
            _try_move(s, t, v, slots[end - int(group[EDGES]) : end], gain)


def _flows(edges: EdgeSet) -> tuple[np.ndarray, np.ndarray]:
    """`State.flow` and `State.share`, for the walks that `measures` counts."""
    arcs = edges.ends if edges.directed else np.concatenate((edges.ends, edges.ends[:, ::-1]))
    share = 1 / np.maximum(np.bincount(arcs[:, 0], minlength=edges.nodes), 1)
    walks = np.full(edges.nodes, float(WALKS))
    flow = np.zeros(edges.nodes)
    for _ in range(LENGTH - 1):
        flow += walks * share
        walks = np.bincount(arcs[:, 1], (walks * share)[arcs[:, 0]], edges.nodes)
    return flow, share


def start(edges: EdgeSet, part: np.ndarray, parts: int, was: np.ndarray) -> State:
    lists = incidence(edges.ends, edges.nodes)
    room = np.minimum(np.diff(lists.offsets), parts) + 1
    exact = np.float32 if np.diff(lists.offsets).max() < 2**24 else np.float64  # enough to count a node's edges
    flow, share = _flows(edges)
    s = State(
        lists=lists,
        sources=edges.ends[:, 0].copy(),
        directed=edges.directed,
        part=part.astype(PART),
        load=np.zeros(parts, np.int64),
        replicas=np.zeros((room.sum(), 4), exact),
        first=room.cumsum() - room,
        copies=np.zeros(edges.nodes, np.int32),
        flow=flow,
        share=share,
        was=was,
    )
    _book_all(s, edges.ends)
    return s
