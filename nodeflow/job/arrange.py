"""Bring a graph into the ordering that a job asks for: from memory, from the cache, or by computing it."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from nodeflow.formats.keyed import read_keyed
from nodeflow.graph.record import Arrangement, GraphRecord
from nodeflow.graph.table import Table
from nodeflow.job import cache
from nodeflow.job.context import Job
from nodeflow.job.request import Request
from nodeflow.job.series import by_label, is_series
from nodeflow.ordering import ORDERINGS, auto, is_named, tuning_of, wanted
from nodeflow.ordering.neighbors import by_community
from nodeflow_runtime.csr import NODE, inverse
from nodeflow_runtime.errors import InputError
from nodeflow_runtime.system import trim_heap


def arrange_for(
    job: Job, request: Request, graph: GraphRecord, order: Any, sweeps: float, row_bytes: int = 0
) -> GraphRecord:
    """The graph as the app needs it."""
    algorithm = request.algorithm
    if order is not None and not request.as_ordered:
        graph = arrange(job, graph, order, sweeps, row_bytes)
    if algorithm.sorted_rows and not graph.arrangement.sorted_rows:
        job.monitor.note(f"Neighbour lists are sorted again, as {algorithm.name} needs.")
        if "sorted" not in (memo := job.engine.memo(graph)):
            memo["sorted"] = graph.arranged(graph.arrangement)
        graph = memo["sorted"]
    job.monitor.facts["order"] = graph.arrangement.order
    return graph


def arrange(job: Job, graph: GraphRecord, order: Any, sweeps: float = 0, row_bytes: int = 0) -> GraphRecord:
    """`sweeps` is how many passes over the edges the job makes, which `auto` weighs with the width of a row.

    The engine keeps the latest graph of each ordering, for as long as the original lives. Another thread may replace
    an entry at any moment, with one for other settings, so each entry is read once and checked before it is used.
    """
    memo = job.engine.memo(graph)
    if not is_named(order):
        node_at = _users_numbering(graph, order)
        arranged = memo.get("custom")
        if arranged is None or not np.array_equal(arranged.arrangement.node_at, node_at):
            arranged = memo["custom"] = graph.arranged(Arrangement(node_at, "custom"))
        return arranged
    if order == "auto":
        return _automatically(job, graph, memo, sweeps, row_bytes)
    if order == "none":
        return _in_input_order(graph, memo)
    job.engine.routines.pop(graph, None)  # from now on, `auto` will choose this ordering
    arranged = _at_hand(job, graph, memo, order, on_disk=True)
    if arranged is None:
        memo.pop(order, None)  # frees one with other settings before the next is made
        arranged = memo[order] = compute(job, graph, order)
    return arranged


def _in_input_order(graph: GraphRecord, memo: dict[str, Any]) -> GraphRecord:
    if graph.arrangement.order == "none":
        return graph
    return memo.get("none") or memo.setdefault("none", graph.in_input_order())


def _automatically(job: Job, graph: GraphRecord, memo: dict[str, Any], sweeps: float, row_bytes: int) -> GraphRecord:
    decided = memo.get("auto")  # for what work, which ordering, and the note that says why
    is_new = decided is None
    has = graph.arrangement.order
    if has != "none" or is_new or len(memo) > 1:
        on_disk = is_new and not auto.fits_cache(graph.nodes, job.engine.machine, row_bytes)
        if found := graph if has == "custom" else _at_hand(job, graph, memo, "auto", on_disk):
            job.monitor.note(f"Order {found.arrangement.order}: it is already computed, so it costs nothing.")
            return found
    if decided is None or decided[0] != (sweeps, row_bytes):
        rows = _in_input_order(graph, memo).adjacency_for(job.in_edges)
        choice, reason = auto.choose(rows, job.engine.machine, job.workers_at_most(), sweeps, row_bytes)
        decided = memo["auto"] = (sweeps, row_bytes), choice, f"Order {choice}: {reason}."
    _, choice, note = decided
    job.monitor.note(note)
    return graph if choice == has == "none" else arrange(job, graph, choice)


def _at_hand(job: Job, graph: GraphRecord, memo: dict[str, Any], order: str, on_disk: bool) -> GraphRecord | None:
    choices = wanted(order, job.ordering_options, job.engine.machine)
    if any(_serves(graph, *choice) for choice in choices):
        return graph
    for name, settings in choices:
        found = memo.get(name)
        if found and not _serves(found, name, settings):
            found = None
        if found is None and on_disk and job.ordering_options.cache:
            found = _fetched(job, graph, memo, name, settings)
        if found and not (settings is None and found.arrangement.needless):
            job.monitor.cached["order"] = True
            return found
    return None


def _fetched(
    job: Job, graph: GraphRecord, memo: dict[str, Any], order: str, settings: str | None
) -> GraphRecord | None:
    """From the cache on disk into the memo."""
    stored = cache.fetch(graph.key, order, settings, job.monitor.note, job.space(len(graph.out.targets)))
    if stored is None:
        return None
    found = stored.relabelled(graph.labels, graph.origin)
    found.for_distances = graph.for_distances
    found.data = graph.data
    memo[order] = found
    return found


def _serves(graph: GraphRecord, order: str, settings: str | None) -> bool:
    """A stored graph may list settings that its ordering does not depend on."""
    has = graph.arrangement
    return has.order == order and set((settings or "").split()) <= set(has.settings.split())


def compute(job: Job, graph: GraphRecord, order: str) -> GraphRecord:
    method, machine = ORDERINGS[order], job.engine.machine
    job.monitor.describe(order=order)
    key = graph.key if job.ordering_options.cache else None
    graph = graph.in_input_order()
    node_at, nesting = np.empty(0, NODE), None
    if graph.nodes:
        node_at, nesting = job.call(method.number, graph, tuning_of(job.ordering_options, machine))
        job.engine.unshare(graph)  # the jobs that follow use the new numbering
        trim_heap()
    job.monitor.stage = "renumbering"
    needless = not auto.fits_cache(graph.nodes, machine) and auto.is_local(graph.adjacency)
    arrangement = Arrangement(
        np.ascontiguousarray(node_at, NODE), order, method.settings(job.ordering_options, machine), needless=needless
    )
    arranged = graph.arranged(arrangement, job.space(len(graph.out.targets)))
    if job.ordering_options.neighbors == "community" and nesting:
        groups = [group_of[node_at] for group_of in nesting]
        into = by_community(arranged.into, *groups) if graph.directed else None
        arranged = arranged.with_rows(
            by_community(arranged.out, *groups), into, replace(arranged.arrangement, sorted_rows=False)
        )
    if key:
        arranged.key = key
        job.keep(arranged)
    return arranged


def _gives_positions(series: Any) -> bool:
    """A pandas Series of positions by label. One that merely counts its rows lists the nodes in order."""
    counts_rows = series.index.dtype.kind == "i" and set(series.index) == set(range(len(series)))
    return series.dtype.kind in "iu" and (series.name == "position" or not counts_rows)


def _users_numbering(graph: GraphRecord, order: Any) -> np.ndarray:
    """`node_at`, from a file, an `Ordering`, a mapping of node to position, or the nodes in order."""
    where = str(order) if isinstance(order, str | os.PathLike) else "order"
    if isinstance(order, str | os.PathLike):
        labels, positions = read_keyed(order, graph.labels)
    elif isinstance(order, Table):
        labels, positions = order.key_array(), order.value_array()
    elif isinstance(order, Mapping):
        labels, positions = list(order), np.array(list(order.values()))
    elif is_series(order) and _gives_positions(order):
        order = by_label(order, graph.labels, where)
        labels, positions = list(order.index), order.to_numpy()
    else:
        labels, positions = order if isinstance(order, np.ndarray) else list(order), None
    nodes = graph.labels.each_once(labels, where)
    if positions is None or not len(positions):
        return nodes.astype(NODE)
    first = int(positions.min() == 1)
    if not np.array_equal(np.sort(positions), np.arange(first, first + graph.nodes)):
        raise InputError(f"The positions in {where} must be 0 to {graph.nodes - 1}, each once.")
    return nodes[inverse(positions.astype(np.int64) - first)].astype(NODE)
