"""Bring a graph into the ordering that a job asks for: from the cache, or by computing it."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from nodeflow import store
from nodeflow.formats.keyed import read_keyed
from nodeflow.graph import Arrangement, Graph
from nodeflow.loading import Wanted
from nodeflow.monitor import Monitor
from nodeflow.options import Shaping
from nodeflow.order import ORDERINGS, WITH_COMMUNITIES, auto
from nodeflow.order.neighbors import by_community
from nodeflow.order.numbering import Tuning
from nodeflow.result import Ordering
from nodeflow.runtime import Runtime
from nodeflow_runtime.csr import NODE, inverse
from nodeflow_runtime.errors import InputError

NAMES = ("auto", "none", *ORDERINGS)
_BEST_FIRST = ("cn", "cn1", "numbaco", "rabbit", "gorder", "rcm", "degree")


def is_named(order: Any) -> bool:
    return isinstance(order, str) and order in NAMES


def check_order(order: Any, shaping: Shaping) -> None:
    if isinstance(order, str | os.PathLike) and not is_named(order) and not Path(order).exists():
        raise InputError(
            f"Unknown order {str(order)!r}: choose from {', '.join(NAMES)}, or give a file of node,position."
        )
    if shaping.neighbors == "community" and not (is_named(order) and order in WITH_COMMUNITIES):
        raise InputError(
            f"--neighbors community needs an ordering that finds communities: {', '.join(WITH_COMMUNITIES)}."
        )


def tuning_of(shaping: Shaping, runtime: Runtime) -> Tuning:
    cache_size = shaping.cache_bytes or runtime._machine.private_cache.size
    return Tuning(shaping.window, cache_size, shaping.communities, shaping.neighbors)


def wanted(order: Any, shaping: Shaping, runtime: Runtime) -> list[Wanted]:
    """The cache entries that would serve, best first."""
    if not is_named(order) or order == "none":
        return []
    if order == "auto":
        return [(name, None) for name in _BEST_FIRST]
    settings = {**tuning_of(shaping, runtime)._asdict(), "seed": shaping.seed}
    return [(order, " ".join(f"{name}={value}" for name, value in settings.items()))]


def arrange(graph: Graph, order: Any, shaping: Shaping, runtime: Runtime, monitor: Monitor, sweeps: float = 0) -> Graph:
    """`sweeps` is how many passes over the edges the job makes, which `auto` weighs."""
    if not is_named(order):
        return graph._arranged(Arrangement(_users_numbering(graph, order), "custom"))
    last = runtime._arranged
    if last and last[0] is graph and last[1] == (order, shaping):
        monitor.cached["order"] = last[2]._arrangement.order != "none"
        return last[2]
    arranged = _stored(graph, order, shaping, runtime, monitor)
    if arranged is None and order == "auto":
        choice, reason = auto.choose(graph._into, runtime._machine, sweeps)
        monitor.note(f"Order {choice}: {reason}.")
        return arrange(graph, choice, shaping, runtime, monitor)
    if arranged is None:
        arranged = (
            graph._in_input_order()
            if order == "none"
            else compute(graph._in_input_order(), order, shaping, runtime, monitor)
        )
    elif order == "auto":
        monitor.note(f"Order {arranged._arrangement.order}: it is already computed, so it costs nothing.")
    runtime._arranged = graph, (order, shaping), arranged
    return arranged


def _stored(graph: Graph, order: str, shaping: Shaping, runtime: Runtime, monitor: Monitor) -> Graph | None:
    has, choices = graph._arrangement, wanted(order, shaping, runtime)
    if (has.order, has.settings) in choices or (order == "auto" and has.order not in ("none", "random")):
        return graph
    for name, settings in choices if shaping.cache else ():
        if found := store.fetch(graph._key, name, settings, monitor.note):
            monitor.cached["order"] = True
            return found._relabelled(graph._labels, graph._origin)
    return graph._in_input_order() if order == "auto" and has.order == "random" else None


def compute(graph: Graph, order: str, shaping: Shaping, runtime: Runtime, monitor: Monitor) -> Graph:
    monitor.describe(order=order)
    [(_, settings)] = wanted(order, shaping, runtime)
    node_at, nesting = np.empty(0, NODE), None
    if graph.nodes:
        node_at, nesting = runtime._call(
            ORDERINGS[order], graph, monitor, tuning_of(shaping, runtime), seed=shaping.seed
        )
        runtime._shared = None  # nobody needs the old numbering now
    monitor.stage = "renumbering"
    arranged = graph._arranged(Arrangement(node_at.astype(NODE, copy=False), order, settings or ""))
    if shaping.neighbors == "community" and nesting:
        groups = [group_of[node_at] for group_of in nesting]
        arranged._out = by_community(arranged._out, *groups)
        arranged._into = by_community(arranged._into, *groups) if graph.directed else arranged._out
        arranged._arrangement = Arrangement(arranged._arrangement.node_at, order, settings or "", sorted_rows=False)
    if shaping.cache:
        arranged._key = graph._key
        store.keep(arranged, monitor.note)
    return arranged


def _users_numbering(graph: Graph, order: Any) -> np.ndarray:
    """`node_at`, from a file, an `Ordering`, a mapping of node to position, or the nodes in order."""
    where = str(order) if isinstance(order, str | os.PathLike) else "order"
    if isinstance(order, str | os.PathLike):
        labels, positions = read_keyed(order, graph._labels)
    elif isinstance(order, Ordering):
        labels, positions = order.labels, order.values
    elif isinstance(order, Mapping):
        labels, positions = list(order), np.array(list(order.values()))
    else:
        labels, positions = order if isinstance(order, np.ndarray) else list(order), None
    nodes = graph._labels.each_once(labels, where)
    if positions is None or not len(positions):
        return nodes.astype(NODE)
    first = int(positions.min() == 1)
    if not np.array_equal(np.sort(positions), np.arange(first, first + graph.nodes)):
        raise InputError(f"The positions in {where} must be 0 to {graph.nodes - 1}, each once.")
    return nodes[inverse(positions.astype(np.int64) - first)].astype(NODE)
