"""The local moves of Louvain and Leiden, in parallel, with a result that depends only on the seed.

Node v gains modularity in community c in proportion to  weight(v, c) - resolution x V(v) x V(c) / V.

The nodes are cut into lanes, and each lane into blocks. In a step, one block of every lane moves its nodes one after
the other. A block sees its own moves at once, and those of the others after the step. Only a node whose neighbour
has moved looks again in the next pass.
"""

import random
from typing import NamedTuple

import numpy as np

from nodeflow_apps.communities.hierarchy import CACHED_NODES
from nodeflow_runtime.language import Csr, Run, Step, Tally, atomic_add, kernel, prefetch, signed, unsigned

# More steps in a pass mean fewer neighbours deciding at the same time, and more waiting for each other.
STEPS = 32
LEAST_BLOCK, MOST_LANES = 1024, 512  # a block is in edges
EDGES_PER_NODE = 4  # what a node costs
MAX_PASSES = 20
UNITS = 2.0**60  # V as an integer, so that a sum does not depend on the order of its terms
STEP, PASS, COMMITTING = range(3)  # Moves.state


class Moves(NamedTuple):
    """`community` and `total` have two halves: as all blocks see them, and then as a node's own block does."""

    community: np.ndarray
    total: np.ndarray  # V(c)
    volume: np.ndarray  # V(v)
    awake: np.ndarray  # for the even passes, and for the odd
    cuts: np.ndarray
    gains: np.ndarray  # per block
    state: np.ndarray
    price: float  # resolution x V / UNITS^2


@kernel
def seen_from(first: int, stop: int, nodes: int, u: int) -> int:
    """The half in which a block finds u."""
    return unsigned(u + nodes * (unsigned(u - first) < unsigned(stop - first)))


@kernel
def best_move(v: int, first: int, stop: int, graph: Csr, moves: Moves, tally: Tally) -> tuple[int, float]:
    """The best community for v, and what it gains there."""
    n, start, end = len(moves.volume), graph.offsets[v], graph.offsets[v + 1]
    home, weights = moves.community[unsigned(n + v)], graph.weights_of(v)
    tally.clear(end - start + 1)
    tally.add(home, 0.0)
    for edge in range(start, end):
        u = signed(graph.targets[unsigned(edge)])
        community = moves.community[seen_from(first, stop, n, u)]
        if n > CACHED_NODES:
            prefetch(moves.community, graph.ahead(edge))
            prefetch(moves.total, community)
        tally.add(community, weights[unsigned(edge - start)] * (u != v))
    price = moves.volume[v] * moves.price
    staying = tally.total(0) - price * (moves.total[seen_from(first, stop, n, home)] - moves.volume[v])
    best, most = signed(home), staying
    for k in range(1, tally.size()):
        gain = tally.total(k) - price * moves.total[seen_from(first, stop, n, tally.key(k))]
        best, most = tally.key(k) if gain > most else best, max(gain, most)
    return best, most - staying


@kernel
def adjust_own_view(first: int, stop: int, moves: Moves, v: int, community: int, change: int) -> None:
    """Only for a community that is named after a node of the block. Otherwise this adds 0, to save a branch."""
    is_own = unsigned(community - first) < unsigned(stop - first)
    moves.total[unsigned(len(moves.volume) + v + (community - v) * is_own)] += change * is_own


@kernel
def choose(block: int, graph: Csr, moves: Moves, tally: Tally) -> tuple[int, int]:
    n, first, stop, passes = len(moves.volume), moves.cuts[block], moves.cuts[block + 1], moves.state[PASS]
    awake, woken = moves.awake[passes % 2], moves.awake[1 - passes % 2]
    for v in range(first, stop):
        moves.total[unsigned(n + v)] = moves.total[unsigned(v)]
    gained, nodes, edges = 0.0, 0, 0
    for v in range(first, stop):
        if not awake[unsigned(v)]:
            continue
        awake[unsigned(v)], home = False, moves.community[unsigned(v)]
        to, gain = best_move(v, first, stop, graph, moves, tally)
        nodes, edges, gained = nodes + 1, edges + graph.degree(v), gained + gain
        moves.community[unsigned(n + v)] = to
        adjust_own_view(first, stop, moves, v, home, -moves.volume[v])
        adjust_own_view(first, stop, moves, v, to, moves.volume[v])
        if passes and to != home:
            for u in graph.neighbors(v):
                if moves.community[u] != to:
                    woken[u] = True
    moves.gains[block] = gained
    return nodes, edges


@kernel
def commit(block: int, moves: Moves) -> tuple[int, int]:
    n = len(moves.volume)
    for v in range(moves.cuts[block], moves.cuts[block + 1] if moves.gains[block] else 0):
        home, to = moves.community[unsigned(v)], moves.community[unsigned(n + v)]
        if to != home:
            moves.community[unsigned(v)] = to
            atomic_add(moves.total, home, -moves.volume[v])
            atomic_add(moves.total, to, moves.volume[v])
    return 0, 0


@kernel
def advance(lane: int, graph: Csr, moves: Moves, tally: Tally) -> tuple[int, int]:
    block = lane * STEPS + moves.state[STEP]
    return commit(block, moves) if moves.state[COMMITTING] else choose(block, graph, moves, tally)


@kernel
def sweep(
    _: int, step: Step, moves: Moves, order: np.ndarray, work: int, enough: float, done: np.ndarray
) -> tuple[int, float]:
    """Pass after pass, until one gains less than `enough`. Returns how many there were, and what all gained."""
    lanes, all_gained, passes = len(moves.gains) // STEPS, 0.0, 0
    while passes < MAX_PASSES:
        moves.state[PASS], passes, visited = passes, passes + 1, 0.0
        for number in order:
            moves.state[STEP], moves.state[COMMITTING] = number, False
            nodes, edges = step.over(lanes, work // STEPS)[:2]
            moves.state[COMMITTING] = True
            step.over(lanes, int(nodes))
            visited += edges + EDGES_PER_NODE * nodes
            done[0] = (done[0] + 1) % STEPS
        gained = 0.0
        for gain in moves.gains:
            gained += gain
        all_gained, work = all_gained + gained, int(visited)
        if gained <= enough:
            break
    return passes, all_gained


@kernel
def begin(v: int, graph: Csr, volume: np.ndarray, scale: float, community: np.ndarray, moves: Moves) -> int:
    n, home = len(volume), community[v] if len(community) else v
    moves.volume[v] = volume[v] * scale
    moves.community[v] = moves.community[n + v] = home
    moves.awake[0, v] = moves.awake[1, v] = graph.offsets[v + 1] > graph.offsets[v]
    atomic_add(moves.total, home, moves.volume[v])
    return graph.offsets[v + 1] - graph.offsets[v]


@kernel
def cut(block: int, offsets: np.ndarray, cuts: np.ndarray) -> None:
    low, high = 0, len(offsets) - 1
    wanted = (offsets[high] + EDGES_PER_NODE * high) * block // (len(cuts) - 1)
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
    n, whole = len(volume), float(volume.sum()) or 1.0
    work = len(graph.targets) + EDGES_PER_NODE * n
    blocks = STEPS * max(1, min(work // (STEPS * LEAST_BLOCK), MOST_LANES))
    own = (
        run.array(np.int32, None, 2 * n),
        run.array(np.int64, 0, 2 * n),
        run.array(np.int64, None, n),
        run.array(bool, None, (2, n)),
    )
    moves = Moves(
        *own,
        run.array(np.int64, None, blocks + 1),
        run.array(float, None, blocks),
        run.array(np.int64, 0, 3),
        resolution * whole / UNITS**2,
    )
    run.for_each(cut, graph.offsets, moves.cuts, over=range(blocks + 1))
    most = run.max(
        begin, graph, volume, UNITS / whole, moves.community[:0] if start is None else start, moves, over=range(n)
    )
    step = run.step(advance, graph, moves, run.tally(int(max(most, 0)) + 1))
    order = run.share(random.Random(f"{run.seed} {depth}").sample(range(STEPS), STEPS))
    passes, gained = run.once(
        sweep, step, moves, order, work, tolerance * whole / 2, run.counter(STEPS, f"moving nodes, level {depth + 1}")
    )
    for _ in range(passes):
        run.iteration()
    return moves.community[:n], 2 * gained / whole
