"""Sets up the `moves` of one level, and repeats their passes until they gain little."""

import random

import numpy as np

from nodeflow_apps.communities.hierarchy import CACHED_NODES
from nodeflow_apps.communities.moves import CHOOSE, COMMIT, HEAVY, MOVE_HEAVY, TURNS, UNITS, Moves, advance
from nodeflow_runtime.language import Csr, Run, Step, atomic_add, kernel

LEAST_BLOCK = 1024  # edges: a smaller block is over in the time that it takes to hand it out
MOST_BLOCKS_A_TURN = 512  # enough for the largest machines
EDGES_PER_NODE = 6  # what a node costs
MAX_PASSES = 20
# Where communities are weak, no pass adds much. So on the first level, the last must also add under this share of all.
SETTLED = 1 / 16
SCATTERED = 0.1  # the share of far edges from which prefetching pays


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
    n, whole = len(volume), float(volume.sum())
    if whole == 0:
        return run.share(np.arange(n), np.int32), 0.0
    work = len(graph.targets) + EDGES_PER_NODE * n
    blocks = TURNS * max(1, min(work // (TURNS * LEAST_BLOCK), MOST_BLOCKS_A_TURN))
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
        now=run.record(mode=CHOOSE, turn=0, is_first_pass=True),
        price=resolution * whole / UNITS**2,
        has_loops=depth == 0 and run.graph.loops > 0,
        scattered=run.graph.far > SCATTERED and n > CACHED_NODES,
    )
    start = moves.community[:0] if start is None else start
    highest_degree, heaviest = run.max(begin, graph, volume, UNITS / whole, start, moves, over=range(n))
    draws = random.Random(f"{run.seed} {depth}")
    if heaviest >= HEAVY:
        heavy = np.flatnonzero(moves.volume > HEAVY).tolist()
        moves = moves._replace(heavy=run.share(draws.sample(heavy, len(heavy)), np.int64))
    step = run.step(advance, graph, moves, run.tally(highest_degree + 1))
    turns = run.share(draws.sample(range(TURNS), TURNS))
    done = run.counter(TURNS, f"moving nodes, level {depth + 1}")
    passes, gained = run.once(repeat, step, moves, turns, work, tolerance * whole / 2, 1.0 if depth else SETTLED, done)
    for _ in range(passes):
        run.iteration()
    return moves.community[:n], 2 * gained / whole


@kernel(walks="none")
def cut_blocks(_: int, offsets: np.ndarray, cuts: np.ndarray) -> None:
    """Of equal work, each by a binary search."""
    n, low = len(offsets) - 1, 0
    for block in range(len(cuts)):
        wanted = (offsets[n] + EDGES_PER_NODE * n) * block // (len(cuts) - 1)
        high = n
        while low < high:
            middle = (low + high) // 2
            if offsets[middle] + EDGES_PER_NODE * middle < wanted:
                low = middle + 1
            else:
                high = middle
        cuts[block] = low


@kernel(walks="none")
def begin(v: int, graph: Csr, volume: np.ndarray, scale: float, start: np.ndarray, moves: Moves) -> tuple[int, int]:
    """Returns v's degree and its volume."""
    moves.volume[v] = volume[v] * scale
    moves.community[v] = moves.community[len(volume) + v] = start[v] if len(start) else v
    moves.awake[v] = graph.degree(v) > 0
    if len(start):
        atomic_add(moves.total, start[v], moves.volume[v])
    else:
        moves.total[v] = moves.volume[v]
    return graph.degree(v), moves.volume[v]


@kernel(walks="none")
def repeat(
    _: int, step: Step, moves: Moves, turns: np.ndarray, work: int, enough: float, share: float, done: np.ndarray
) -> tuple[int, float]:
    """Pass after pass, until one gains less than `enough` and than that `share` of all. Returns passes and gain."""
    passes, all_gained = 0, 0.0
    while passes < MAX_PASSES:
        moves.now.is_first_pass = passes == 0
        gained, work = one_pass(step, moves, turns, work, done)
        passes += 1
        all_gained += gained
        if gained <= min(enough, share * all_gained):
            break
    return passes, all_gained


@kernel
def one_pass(step: Step, moves: Moves, turns: np.ndarray, work: int, done: np.ndarray) -> tuple[float, int]:
    """`work` is that of the pass before, which says whether steps are worth sharing. Returns the gain and the work."""
    for block in range(len(moves.gains)):
        moves.gains[block] = 0.0
    blocks_a_turn, visited = len(moves.gains) // TURNS, 0.0
    for k in range(TURNS):
        done[0] = k
        moves.now.turn = turns[k]
        moves.now.mode = CHOOSE
        totals = step.over(blocks_a_turn, work // TURNS)
        visited += EDGES_PER_NODE * totals[0] + totals[1]
        moves.now.mode = COMMIT
        step.over(blocks_a_turn, work // TURNS)
    moves.now.mode = MOVE_HEAVY
    step.over(len(moves.heavy), 0)  # no work, so one worker does them in order
    gained = 0.0
    for gain in moves.gains:
        gained += gain
    return gained, int(visited)
