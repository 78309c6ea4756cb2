"""The very walks of one machine. A walk is handed on when it comes to a node that has another master.

A step takes a place in its node's whole list of neighbours, so the masters first collect those lists.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from nodeflow.cluster.peer import Peer
from nodeflow.cluster.shard import WORKER
from nodeflow.graph import build, operations
from nodeflow.graph.labels import Labels
from nodeflow.graph.record import GraphRecord
from nodeflow.graph.table import Columns
from nodeflow_apps.centrality.ppr import follow_edge, with_running_totals
from nodeflow_apps.paths.walks.steps import choose_place
from nodeflow_runtime.csr import NODE
from nodeflow_runtime.language import Adjacency, Run, kernel, random
from nodeflow_runtime.native.jit import Kernel

# The columns of a table of walks. PLACE is that of its source in the batch, and STEP counts those that it has taken.
PLACE, SOURCE, WALK, STEP, AT = range(5)
STOP, RETURN = -1, -2
_STEPS_AT_ONCE = 1 << 19  # for each worker


class Territory(NamedTuple):
    """The whole rows of this worker's nodes, and the nodes that they lead to."""

    nodes: np.ndarray
    graph: GraphRecord
    master: np.ndarray


def _territory(peer: Peer) -> Territory:
    ends, weights, master = build.arcs_of(peer.graph.out), peer.graph.out.weights, peer.shard.master
    picks = (master[ends[:, 0]] == worker for worker in range(peer.workers))
    told = peer.exchange([(peer.nodes[ends[p]], master[ends[p, 1]], weights[p[: len(weights)]]) for p in picks])
    ends, masters, weights = map(np.concatenate, zip(*told, strict=True))
    del told
    nodes = np.union1d(peer.nodes[peer.mine], ends[:, 1])
    ends, master = nodes.searchsorted(ends).astype(NODE), np.full(len(nodes), peer.me, WORKER)
    master[ends[:, 1]] = masters
    peer.note_set_up()
    return Territory(nodes, operations.from_ends(Labels(nodes), ends, weights, True, ""), master)


def _deal(peer: Peer, rows: np.ndarray, to: np.ndarray) -> np.ndarray:
    ends = np.bincount(to, minlength=peer.workers).cumsum()
    return np.concatenate(peer.exchange(np.split(rows[np.argsort(to.astype(WORKER), kind="stable")], ends[:-1])))


def _step_all(run: Run, step: Kernel, table: np.ndarray, at: np.ndarray, *args: Any) -> np.ndarray:
    at = run.share(at)
    run.for_each(step, run.graph, run.share(table), at, run.seed, *args, over=range(len(at)))
    return at


def _roam(peer: Peer, land: Territory, table: np.ndarray, step: Kernel, *args: Any) -> np.ndarray:
    """Every row that the walks of `table` come to, the first included, at the worker that collects its source's.

    `step` replaces a walk's node by the next, by STOP, or by RETURN to the source, whose master is then in WALK.
    """
    visits = [table]
    while peer.total(len(table))[0]:
        at = peer.compute(_step_all, step, table, land.nodes.searchsorted(table[:, AT]), *args, on=land.graph)
        table, at = table[at != STOP], at[at != STOP]
        table[:, AT] = np.where(at == RETURN, table[:, SOURCE], land.nodes[at.clip(0)])
        table[:, STEP] += 1
        visits.append(table)
        table = _deal(peer, table, np.where(at == RETURN, table[:, WALK], land.master[at.clip(0)]))
        peer.iteration()
    table = np.concatenate(visits)
    return _deal(peer, table, table[:, PLACE] % peer.workers)


def _batches(peer: Peer, source: np.ndarray | None, steps_each: int) -> Iterator[np.ndarray]:
    """For each batch of sources, a row for each of those whose master this worker is."""
    count, size = peer.count if source is None else len(source), max(_STEPS_AT_ONCE * peer.workers // steps_each, 1)
    for first in range(0, max(count, 1), size):
        sources = np.arange(first, min(first + size, count)) if source is None else source[first : first + size]
        places, is_held = peer.places(sources)
        mine = np.flatnonzero(is_held)[peer.mine[places]]
        yield np.column_stack((mine, sources[mine], 0 * mine, 0 * mine, sources[mine])).astype(NODE)


@kernel(walks="counted")
def walk_on(i: int, g: Adjacency, table: np.ndarray, at: np.ndarray, seed: int, length: int) -> bool:
    v, step = at[i], table[i, STEP] + 1
    at[i] = STOP
    if step <= length and g.out_degree(v):
        at[i] = g.out_neighbors(v)[choose_place(seed, table[i, SOURCE], table[i, WALK], step, g.out_degree(v))]
    return at[i] >= 0


def walks(peer: Peer, walks: int, length: int, source: np.ndarray | None) -> Iterator[Columns]:
    land = _territory(peer)
    for starts in _batches(peer, source, walks * length):
        table = starts.repeat(walks, axis=0)
        table[:, WALK] = np.arange(len(table)) % walks
        table = _roam(peer, land, table, walk_on, length)
        table = table[table[:, STEP] > 0]
        place, start, walk, step, node = table[np.lexsort(table[:, [STEP, WALK, PLACE]].T)].T
        yield {"place": place, "source": start, "walk": walk.astype(int), "step": step.astype(int), "node": node}


@kernel
def goes_on(seed: int, source: int, step: int, damping: float) -> bool:
    return random(seed, source, 2 * step + 1) < damping


@kernel(walks="none")
def mark_restarts(i: int, sources: np.ndarray, seed: int, damping: float, is_start: np.ndarray) -> None:
    for step in range(is_start.shape[1]):
        is_start[i, step] = step == 0 or not goes_on(seed, sources[i], step - 1, damping)


@kernel(walks="counted")
def wander_on(i: int, g: Adjacency, table: np.ndarray, at: np.ndarray, seed: int, steps: int, damping: float) -> bool:
    """The graph's weights are running totals."""
    v, source, step = at[i], table[i, SOURCE], np.int64(table[i, STEP])
    at[i] = STOP
    if step + 1 < steps and goes_on(seed, source, step, damping):
        onward = follow_edge(g.out, v, random(seed, source, 2 * step))
        at[i] = RETURN if onward < 0 else onward
    return at[i] >= 0


def _restarts(run: Run, sources: np.ndarray, steps: int, damping: float) -> np.ndarray:
    is_start = run.array(bool, None, (len(sources), steps))
    run.for_each(mark_restarts, run.share(sources), run.seed, damping, is_start, over=range(len(sources)))
    return is_start


def _running_totals(run: Run) -> np.ndarray:
    return with_running_totals(run).weights


def ppr(peer: Peer, per_node: int, steps: int, damping: float, source: np.ndarray | None) -> Iterator[Columns]:
    """Chance alone decides where a source's walk restarts, so its stretches can all be walked at once."""
    land = _territory(peer)
    rows = land.graph.out._replace(weights=peer.compute(_running_totals, on=land.graph))
    land = land._replace(graph=land.graph.with_rows(rows, None, land.graph.arrangement))
    for starts in _batches(peer, source, steps):
        which, step = np.nonzero(peer.compute(_restarts, starts[:, SOURCE], steps, damping))
        table = starts[which]
        table[:, STEP], table[:, WALK] = step, peer.me
        table = _roam(peer, land, table, wander_on, steps, damping)
        _, first, visits = np.unique(table[:, PLACE].astype(np.int64) << 32 | table[:, AT], True, return_counts=True)
        order = np.lexsort((-visits, table[first, PLACE]))
        table, visits = table[first[order]], visits[order]
        best = np.arange(len(table)) - table[:, PLACE].searchsorted(table[:, PLACE]) < per_node
        place, start, *_, target = table[best].T
        yield {"place": place, "source": start, "target": target, "score": visits[best] / steps}
