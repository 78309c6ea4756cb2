"""The very walks of the app `walks`, each handed on only when its next edge lies on another shard.

A step takes a place in its node's whole list of neighbours. So the shards first tell each shared node's
master their neighbours of it; the master tells them the places, and remembers who holds which.
"""

from operator import getitem
from typing import Any, NamedTuple

import numpy as np

from nodeflow.cluster.session import PerShard, Session
from nodeflow.cluster.shard import Routes, Shard
from nodeflow.graph.build import arcs_of
from nodeflow_apps.paths.walks import choose_place
from nodeflow_runtime.csr import NODE
from nodeflow_runtime.language.results import NodeColumn
from nodeflow_runtime.machine.limits import require_memory
from nodeflow_runtime.native.jit import jit

START, WALK, STEP, AT = range(4)  # the columns of a table of walks; STEP is the one to take next


class Directory(NamedTuple):
    """A master's record of its shared nodes' arcs."""

    slots: np.ndarray  # node << 32 | place, rising
    holder: np.ndarray


@jit
def _choose_places(seed: int, walks: np.ndarray, degrees: np.ndarray, places: np.ndarray) -> None:
    for i in range(len(walks)):
        places[i] = choose_place(seed, walks[i, START], walks[i, WALK], walks[i, STEP], degrees[i])


def _slots(nodes: np.ndarray) -> np.ndarray:
    """For the rising sources of some arcs."""
    return nodes.astype(np.int64) << 32 | np.arange(len(nodes)) - np.searchsorted(nodes, nodes)


def _arcs_for(shard: Shard, routes: Routes, master: int) -> np.ndarray:
    return np.repeat(routes.shared & (routes.master == master), np.diff(shard.out.offsets))


def _tell_arcs(shard: Shard, routes: Routes, master: int) -> np.ndarray:
    return shard.nodes[arcs_of(shard.out)[_arcs_for(shard, routes, master)]]


def _direct(shard: Shard, routes: Routes, told: dict[int, np.ndarray]) -> tuple[Any, ...]:
    lists = told | {routes.me: _tell_arcs(shard, routes, routes.me)}
    arcs, holder = (np.concatenate(list(lists.values())), np.repeat(list(lists), list(map(len, lists.values()))))
    order = np.lexsort(arcs.T[::-1])
    return (Directory(_slots(arcs[order, 0]), holder[order].astype(np.int32)), sum(map(len, told.values())), 0, 0)


def _tell_places(directory: Directory, holder: int) -> np.ndarray:
    return directory.slots[directory.holder == holder].astype(NODE)


def _own_slots(shard: Shard, routes: Routes, directory: Directory, told: dict[int, np.ndarray]) -> np.ndarray:
    slots = _slots(np.repeat(shard.nodes, np.diff(shard.out.offsets)))
    for master, places in (told | {routes.me: _tell_places(directory, routes.me)}).items():
        arcs = _arcs_for(shard, routes, master)
        slots[arcs] = slots[arcs] >> 32 << 32 | places
    return slots


def _start(shard: Shard, routes: Routes, count: int) -> dict[int, np.ndarray]:
    starts = np.repeat(shard.nodes[routes.mine], count)
    return {
        routes.me: np.column_stack((starts, np.arange(len(starts)) % count, np.ones_like(starts), starts)).astype(NODE)
    }


def _advance(
    shard: Shard,
    routes: Routes,
    directory: Directory,
    slots: np.ndarray,
    degree: np.ndarray,
    arrived: dict[int, np.ndarray],
    seed: int,
    length: int,
) -> tuple[Any, ...]:
    """Take every walk as far as this shard can. Keeps the steps taken, the walks that leave, and where to."""
    walks = np.concatenate([np.empty((0, 4), NODE), *arrived.values()])
    steps, leaving, bound_for = [walks[:0]], [walks[:0]], [np.empty(0, np.int32)]
    while len(walks):
        local = np.searchsorted(shard.nodes, walks[:, AT])
        going = (degree[local] > 0) & (walks[:, STEP] <= length)
        walks, local, places = walks[going], local[going], np.empty(going.sum(), np.int64)
        _choose_places(seed, walks, degree[local], places)
        wanted = walks[:, AT].astype(np.int64) << 32 | places
        arc = np.searchsorted(slots, wanted)
        here = arc < len(slots)
        here[here] = slots[arc[here]] == wanted[here]
        to = routes.master[local[~here]]
        to[to == routes.me] = directory.holder[np.searchsorted(directory.slots, wanted[~here][to == routes.me])]
        leaving.append(walks[~here])
        bound_for.append(to)
        walks = walks[here]
        walks[:, AT] = shard.nodes[shard.out.targets[arc[here]]]
        steps.append(walks.copy())
        walks[:, STEP] += 1
    taken, left = np.concatenate(steps), np.concatenate(leaving)
    return (taken, left, np.concatenate(bound_for)), left.nbytes, len(taken), sum(map(len, arrived.values()))


def _hand_on(outcome: tuple[np.ndarray, ...], receiver: int) -> np.ndarray:
    return outcome[1][outcome[2] == receiver]


def _degrees(shard: Shard) -> np.ndarray:
    return np.diff(shard.out.offsets)


def run(session: Session, walks: int, length: int) -> dict[str, Any]:
    require_memory(session.nodes * walks * length * 64, "The result of walks", "ask for fewer or shorter walks")
    own = session.shards, session.routes
    degree = session.agree(session.each(_degrees, session.shards), np.add)
    directory, arcs_told = session.work(_direct, *own, session.send(_tell_arcs, *own))
    slots = session.each(_own_slots, *own, directory, session.send(_tell_places, directory))
    session.bytes_exchanged += sum(arcs_told) * 3 * np.dtype(NODE).itemsize  # two ends there, a place back
    session.details["bytes_to_set_up"] = session.bytes_exchanged
    arrived, taken, crossing = session.each(_start, *own, walks), PerShard(), [1]
    while any(crossing):
        outcome, crossing = session.work(_advance, *own, directory, slots, degree, arrived, session.seed, length)
        taken += session.each(getitem, outcome, 0)
        arrived = session.send(_hand_on, outcome)
        session.bytes_exchanged += sum(crossing)
        session.iteration()
    rows = np.concatenate(session.gather(taken))
    start, walk, step, at = rows[np.lexsort(rows.T[::-1])].T
    session.details["rows"] = len(rows)
    return {"source": NodeColumn(start), "walk": walk.astype(int), "step": step.astype(int), "node": NodeColumn(at)}
