"""The local moves of Louvain and Leiden, in parallel, with a result that depends only on the seed.

Node v gains modularity in community c in proportion to  weight(v, c) - resolution x V(v) x V(c) / V.

The nodes are cut into lanes, and each lane into blocks. In a step, one block of every lane moves its nodes one after
the other. A block sees its own moves at once, and those of the others after the step. Heavy nodes move one at a
time, since two that join a community at once can undo each other's gain. Only a node whose neighbour has moved
looks again.
"""

import random
from typing import NamedTuple

import numpy as np

from nodeflow_apps.communities.hierarchy import CACHED_NODES
from nodeflow_runtime.language import Csr, Run, Step, Tally, atomic_add, kernel, prefetch, signed, unsigned

# More steps in a pass mean fewer neighbours deciding at the same time, and more waiting for each other.
STEPS = 32
LEAST_BLOCK, MOST_LANES = 1024, 512  # a block is in edges
EDGES_PER_NODE = 6  # what a node costs
MAX_PASSES = 20
# Where communities are weak, no pass adds much. So on the first level, the last must also add under this share of all.
SETTLED = 1 / 16
UNITS = 2**60  # V as an integer, so that a sum does not depend on the order of its terms
HEAVY = UNITS // 256
SCATTERED = 0.1  # the share of far edges from which prefetching pays
STEP, PASS, MODE = range(3)  # Moves.state
CHOOSE, COMMIT, MOVE_HEAVY = range(3)


class Moves(NamedTuple):
    """`community` and `total` have two halves: as all blocks see them, and then as a node's own block does."""

    community: np.ndarray
    total: np.ndarray  # V(c)
    volume: np.ndarray  # V(v)
    awake: np.ndarray
    heavy: np.ndarray
    cuts: np.ndarray
    gains: np.ndarray  # per block, and then of the heavy nodes
    state: np.ndarray
    price: float  # resolution x V / UNITS^2
    has_loops: bool
    scattered: bool  # most neighbours lie far away in memory


@kernel
def seen_from(first: int, stop: int, nodes: int, u: int) -> int:
    """Where a block finds u: in the second half, if u is its own."""
    return unsigned(u + nodes if unsigned(u - first) < unsigned(stop - first) else u)


@kernel
def best_move(v: int, first: int, stop: int, graph: Csr, moves: Moves, tally: Tally) -> tuple[int, float]:
    """The best community for v, and what it gains there."""
    n, neighbors, weights = len(moves.volume), graph.neighbors(v), graph.weights_of(v)
    home, loop = signed(moves.community[v]), 0.0
    for k in range(len(neighbors) if moves.has_loops else 0):
        loop += weights[k] * (neighbors[k] == v)
    count = tally.add(tally.open(len(neighbors) + 1), home, -loop)
    for k in range(len(neighbors)):
        count = tally.add(count, moves.community[seen_from(first, stop, n, signed(neighbors[k]))], weights[k])
    price = moves.volume[v] * moves.price
    staying = tally.take(0)[1] - price * (moves.total[seen_from(first, stop, n, home)] - moves.volume[v])
    best, most = home, staying
    for k in range(1, count):
        community, weight = tally.take(k)
        gain = weight - price * moves.total[seen_from(first, stop, n, community)]
        best, most = (community, gain) if gain > most else (best, most)
    if most < 0 and moves.total[n + v] == 0:  # v is better off alone, and its own name is free
        best, most = v, 0.0
    return best, most - staying


@kernel
def look_ahead(v: int, graph: Csr, moves: Moves) -> None:
    """Two stages, since a neighbour's community says which total will be read."""
    soon, later = min(v + 2, len(moves.awake) - 1), min(v + 5, len(moves.awake) - 1)
    for u in graph.neighbors(later)[: graph.degree(later) * moves.awake[later]]:
        prefetch(moves.community, u)
    for u in graph.neighbors(soon)[: graph.degree(soon) * moves.awake[soon]]:
        prefetch(moves.total, moves.community[u])


@kernel
def adjust_own_view(first: int, stop: int, moves: Moves, community: int, change: int) -> None:
    """Only for a community that is named after a node of the block. Otherwise this adds 0, to save a branch."""
    is_own = unsigned(community - first) < unsigned(stop - first)
    moves.total[unsigned(len(moves.volume) + (community if is_own else first))] += change if is_own else 0


@kernel
def choose(first: int, stop: int, heaviest: int, graph: Csr, moves: Moves, tally: Tally) -> tuple[int, int, float]:
    n, gained, nodes, edges = len(moves.volume), 0.0, 0, 0
    for v in range(first, stop):
        moves.total[unsigned(n + v)] = moves.total[unsigned(v)]
    for v in range(max(first, 0), stop):  # tells the compiler that no index is negative
        if moves.scattered:
            look_ahead(v, graph, moves)
        at = unsigned(v)
        if moves.awake[at] and moves.volume[at] <= heaviest:
            moves.awake[at] = moves.state[PASS] == 0  # nearly all move in the first pass, so all look again
            to, gain = best_move(v, first, stop, graph, moves, tally)
            nodes, edges, gained = nodes + 1, edges + graph.degree(v), gained + gain
            moves.community[unsigned(n + v)] = to
            adjust_own_view(first, stop, moves, signed(moves.community[at]), -moves.volume[at])
            adjust_own_view(first, stop, moves, to, moves.volume[at])
    return nodes, edges, gained


@kernel
def commit(first: int, stop: int, graph: Csr, moves: Moves) -> None:
    n = len(moves.volume)
    for v in range(first, stop):
        home, to = moves.community[unsigned(v)], moves.community[unsigned(n + v)]
        if to != home:
            moves.community[unsigned(v)] = to
            atomic_add(moves.total, home, -moves.volume[unsigned(v)])
            atomic_add(moves.total, to, moves.volume[unsigned(v)])
            for u in graph.neighbors(v)[: graph.degree(v) * (moves.state[PASS] > 0)]:
                if not moves.awake[u] and moves.community[unsigned(n + u)] != to:
                    moves.awake[u] = True


@kernel
def advance(lane: int, graph: Csr, moves: Moves, tally: Tally) -> tuple[int, int]:
    mode, block = moves.state[MODE], lane * STEPS + moves.state[STEP]
    if mode == MOVE_HEAVY:
        first, stop, heaviest, block = moves.heavy[lane], moves.heavy[lane] + 1, 2 * UNITS, len(moves.gains) - 1
    else:
        first, stop, heaviest = moves.cuts[block], moves.cuts[block + 1], HEAVY
    nodes = edges = 0
    if mode != COMMIT:
        nodes, edges, gained = choose(first, stop, heaviest, graph, moves, tally)
        moves.gains[block] += gained
    if mode != CHOOSE and moves.gains[block]:
        commit(first, stop, graph, moves)
    return nodes, edges


@kernel
def sweep(
    _: int, step: Step, moves: Moves, order: np.ndarray, work: int, enough: float, share: float, done: np.ndarray
) -> tuple[int, float]:
    """Pass after pass, until one gains less than `enough` and than that `share` of all. Returns passes and gain."""
    lanes, all_gained, passes = len(moves.gains) // STEPS, 0.0, 0
    while passes < MAX_PASSES:
        moves.gains[:], moves.state[PASS] = 0.0, passes
        passes, visited = passes + 1, 0.0
        for turn in range(2 * STEPS):
            moves.state[STEP], moves.state[MODE], done[0] = order[turn // 2], COMMIT if turn % 2 else CHOOSE, turn
            totals = step.over(lanes, work // STEPS)
            visited += EDGES_PER_NODE * totals[0] + totals[1]
        moves.state[MODE], gained = MOVE_HEAVY, 0.0
        step.over(len(moves.heavy), 0)
        for gain in moves.gains:
            gained += gain
        all_gained, work = all_gained + gained, int(visited)
        if gained <= min(enough, share * all_gained):
            break
    return passes, all_gained


@kernel
def begin(v: int, graph: Csr, volume: np.ndarray, scale: float, start: np.ndarray, moves: Moves) -> tuple[int, int]:
    """Returns v's degree and its volume."""
    moves.volume[v] = volume[v] * scale
    moves.community[v] = moves.community[len(volume) + v] = start[v] if len(start) else v
    moves.awake[v] = graph.offsets[v + 1] > graph.offsets[v]
    if len(start):
        atomic_add(moves.total, start[v], moves.volume[v])
    else:
        moves.total[v] = moves.volume[v]
    return graph.offsets[v + 1] - graph.offsets[v], moves.volume[v]


@kernel
def cut_blocks(_: int, offsets: np.ndarray, cuts: np.ndarray) -> None:
    """Of equal work."""
    n = len(offsets) - 1
    for block in range(len(cuts)):
        low, high, wanted = (
            cuts[block - 1] if block else 0,
            n,
            (offsets[n] + EDGES_PER_NODE * n) * block // (len(cuts) - 1),
        )
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if offsets[middle] + EDGES_PER_NODE * middle < wanted else (low, middle)
        cuts[block] = low


def move_nodes(
    run: Run,
    graph: Csr,
    volume: np.ndarray,
    resolution: float,
    tolerance: float,
    depth: int,
    start: np.ndarray | None = None,
) -> tuple[np.ndarray, float]:
    """Each node's community once a pass adds less than `tolerance` to modularity, and what all passes added.

    At first each node is alone, unless `start` gives its community.
    """
    n, whole, draws = len(volume), float(volume.sum()), random.Random(f"{run.seed} {depth}")
    if whole == 0:
        return run.share(np.arange(n), np.int32), 0.0
    work = len(graph.targets) + EDGES_PER_NODE * n
    blocks = STEPS * max(1, min(work // (STEPS * LEAST_BLOCK), MOST_LANES))
    cuts = run.array(np.int64, None, blocks + 1)
    run.once(cut_blocks, graph.offsets, cuts)
    moves = Moves(
        community=run.array(np.int32, 0, 2 * n),
        total=run.array(np.int64, 0, 2 * n),
        volume=run.array(np.int64, 0, n),
        awake=run.array(bool, None, n),
        heavy=cuts[:0],
        cuts=cuts,
        gains=run.array(float, None, blocks + 1),
        state=run.array(np.int64, 0, 3),
        price=resolution * whole / UNITS**2,
        has_loops=depth == 0 and run.graph.loops > 0,
        scattered=run.graph.far > SCATTERED and n > CACHED_NODES,
    )
    degree, heaviest = run.max(
        begin, graph, volume, UNITS / whole, moves.community[:0] if start is None else start, moves, over=range(n)
    )
    if heaviest >= HEAVY:
        heavy = np.flatnonzero(moves.volume > HEAVY).tolist()
        moves = moves._replace(heavy=run.share(draws.sample(heavy, len(heavy)), np.int64))
    step, order = run.step(advance, graph, moves, run.tally(degree + 1)), run.share(draws.sample(range(STEPS), STEPS))
    done = run.counter(2 * STEPS, f"moving nodes, level {depth + 1}")
    passes, gained = run.once(sweep, step, moves, order, work, tolerance * whole / 2, 1.0 if depth else SETTLED, done)
    for _ in range(passes):
        run.iteration()
    return moves.community[:n], 2 * gained / whole
