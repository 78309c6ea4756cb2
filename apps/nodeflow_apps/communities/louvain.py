"""Louvain (Blondel et al., 2008), in parallel, with a result that depends only on the seed.

Nodes are dealt into batches. All nodes of a batch choose their best community at once, from the same
state; one worker then makes those moves that still gain. Only a node whose neighbour moved looks again.
"""

from typing import NamedTuple

import numpy as np

from nodeflow_apps.communities.hierarchy import Level, contract, look_ahead, volumes
from nodeflow_runtime.language import Csr, Run, Tally, kernel, prefetch

# More batches mean fewer neighbours deciding at the same time, and more steps.
BATCHES = 64
# Nodes per item of the parallel loop: enough for prefetching to run ahead.
BLOCK = 32
# A level ends after this many passes, or when a pass adds less than this to modularity.
MAX_PASSES = 16
LEAST_GAIN = 2e-4


class State(NamedTuple):
    community: np.ndarray
    volume: np.ndarray  # per node
    total: np.ndarray  # volume per community
    awake: np.ndarray
    scale: float  # resolution / the volume of the graph


class Moves(NamedTuple):
    """One entry for each node of the batch."""

    to: np.ndarray
    pull: np.ndarray  # weight to the new community, less that to the old


@kernel
def best_move(v: int, graph: Csr, state: State, tally: Tally) -> tuple[int, float]:
    neighbors, weights, home = graph.neighbors(v), graph.weights_of(v), state.community[v]
    tally.clear(len(neighbors) + 1)
    tally.add(home, 0.0)
    for k in range(len(neighbors)):
        if neighbors[k] != v:
            prefetch(state.total, state.community[neighbors[k]])
            tally.add(state.community[neighbors[k]], weights[k])
    price = state.volume[v] * state.scale
    best, best_gain = 0, tally.sums[0] - price * (state.total[home] - state.volume[v])
    for k in range(1, tally.size()):
        gain = tally.sums[k] - price * state.total[tally.keys[k]]
        if gain > best_gain:
            best, best_gain = k, gain
    return tally.keys[best], tally.sums[best] - tally.sums[0]


@kernel
def choose_moves(block: int, batch: np.ndarray, graph: Csr, state: State, tally: Tally, moves: Moves) -> None:
    for i in range(block * BLOCK, min((block + 1) * BLOCK, len(batch))):
        look_ahead(graph, batch, i, state.community)
        v, soon = batch[i], batch[min(i + 4, len(batch) - 1)]
        prefetch(state.volume, soon)
        prefetch(state.community, soon)
        to, moves.pull[i] = best_move(v, graph, state, tally)
        moves.to[i] = -1 if to == state.community[v] else to
        if moves.to[i] >= 0:
            for u in graph.neighbors(v):
                if state.community[u] != to:
                    state.awake[u] = True


@kernel
def make_moves(_: int, batch: np.ndarray, state: State, moves: Moves) -> float:
    gained = 0.0
    for i, v in enumerate(batch):
        soon = min(i + 8, len(batch) - 1)
        prefetch(state.total, moves.to[soon])
        prefetch(state.total, state.community[batch[soon]])
        home, to, volume = state.community[v], moves.to[i], state.volume[v]
        if to < 0:
            continue
        gain = moves.pull[i] - volume * state.scale * (state.total[to] - state.total[home] + volume)
        # An emptied community means that its node left, perhaps to join v: they must not swap.
        if gain > 0 and state.total[to] > 0:
            state.community[v] = to
            state.total[home] -= volume
            state.total[to] += volume
            gained += gain
        else:
            state.awake[v] = True
    return gained


@kernel
def take_awake(_: int, nodes: np.ndarray, awake: np.ndarray, batch: np.ndarray) -> int:
    count = 0
    for v in nodes:
        batch[count] = v
        count += awake[v]
        awake[v] = False
    return count


def move_nodes(run: Run, graph: Csr, volume: np.ndarray, resolution: float, depth: int) -> np.ndarray:
    """Each node's community, once no pass gains much."""
    n, whole = len(volume), float(volume.sum()) or 1.0
    community, awake = run.share(np.arange(n), np.int32), run.array(bool, True, n)
    state = State(community, volume, run.share(volume), awake, resolution / whole)
    batch_of = np.random.default_rng([run.seed, depth]).integers(BATCHES, size=n, dtype=np.int32)
    batches = run.members(run.share(batch_of), BATCHES)
    room = int(np.diff(batches.offsets).max()) + 1
    batch, moves = run.array(np.uint32, shape=room), Moves(run.array(np.int32, shape=room), run.array(shape=room))
    tally = run.tally(int(np.diff(graph.offsets).max(initial=0)) + 1)
    for sweep in range(MAX_PASSES):
        gained = 0.0
        for b in range(BATCHES):
            run.progress(b, BATCHES, f"Louvain, level {depth + 1}, pass {sweep + 1}")
            if count := run.once(take_awake, batches.neighbors(b), awake, batch):
                run.for_each(choose_moves, batch[:count], graph, state, tally, moves, over=range(-(-count // BLOCK)))
                gained += run.once(make_moves, batch[:count], state, moves)
        run.iteration()
        if 2 * gained / whole < LEAST_GAIN:
            break
    return community


def louvain(run: Run, graph: Csr, resolution: float, nested: bool) -> list[Level]:
    volume = volumes(run, graph)
    levels: list[Level] = []
    while True:
        community = move_nodes(run, graph, volume, resolution, len(levels))
        if levels and (community == np.arange(len(volume))).all():
            return levels
        levels.append(contract(run, graph, community))
        if levels[-1].groups == len(volume):
            return levels
        graph, volume = levels[-1].graph, run.share(np.bincount(levels[-1].group_of, volume))
