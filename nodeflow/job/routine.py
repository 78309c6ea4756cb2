"""A short job that has run before is run again without ceremony.

Checking the graph, and choosing its ordering and the workers, take longer than such a job itself. None of it depends
on which nodes are named, so the first job leaves its decisions behind as a routine, and later ones only bind and run.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nodeflow.graph.record import GraphRecord
from nodeflow.job import bind, by_name
from nodeflow.job.collect import Finished, table_of_nodes, unmoved
from nodeflow.job.context import Job, Work
from nodeflow.job.engine import Engine
from nodeflow.job.monitor import Monitor
from nodeflow.job.report import Report
from nodeflow.job.request import DEFAULT_SCHEDULE_OPTIONS, Request
from nodeflow_runtime.errors import warn
from nodeflow_runtime.language.algorithm import Algorithm
from nodeflow_runtime.language.run import Run
from nodeflow_runtime.pool.local import LocalPool
from nodeflow_runtime.pool.threaded import ThreadPool
from nodeflow_runtime.thresholds import ROUTINE_JOB

_SCHEDULE = DEFAULT_SCHEDULE_OPTIONS.schedule
_PLAIN = type(None), bool, int, float, str


@dataclass
class Routine:
    algorithm: Algorithm
    seed: int
    settings: list[Any]
    in_edges: bool
    on_threads: bool
    # For the report.
    facts: dict[str, Any]
    notes: list[str]

    def run(self, engine: Engine, graph: GraphRecord, values: dict[str, Any]) -> Any:
        """The app's number, or its list of labels, or else `Finished`."""
        algorithm, monitor = self.algorithm, None
        if algorithm.gives == "table":
            monitor = Monitor(self.facts, self.notes.copy(), on_warning=warn)
        indices = positions = values
        if algorithm.node_parameters:
            values = by_name.with_columns(algorithm, values, graph)
            indices = bind.as_indices(algorithm, values, graph.labels, monitor.warn if monitor else warn)
            positions = bind.as_positions(algorithm, indices, graph)
        if self.on_threads and (threads := engine.threads) and engine.turn.acquire(blocking=False):
            try:
                run, result = self._compute(threads, graph, positions, monitor)
            finally:
                engine.turn.release()
        else:
            pool = engine.take_local_pool()
            run, result = self._compute(pool, graph, positions, monitor)
            engine.spare_pools.append(pool)
        for warning in run.warnings:
            (monitor.warn if monitor else warn)(warning)
        if monitor is None:
            return result.item() if isinstance(result, np.generic) else result
        table = table_of_nodes(algorithm, graph, result, indices)
        monitor.enter("done")
        return Finished(table, Report(monitor, graph.directed, graph.weighted, run.details))

    def _compute(
        self, pool: LocalPool, graph: GraphRecord, positions: dict[str, Any], monitor: Monitor | None
    ) -> tuple[Run, Any]:
        algorithm = self.algorithm
        pool.forget_with(graph)
        if monitor:
            monitor.enter("compute")
            monitor.watch(pool.gauges)
        pool.begin()
        try:
            run = Run(pool.team, graph.adjacency_for(self.in_edges), _SCHEDULE, self.seed)
            result = algorithm.function(run, **positions)
            if algorithm.gives == "nodes":
                result = _labels_in(result.batches, graph)
        finally:
            pool.end()
        if monitor is None:
            return run, result
        monitor.enter("write")
        monitor.stop_watching()
        return run, result if isinstance(result, dict) else {algorithm.column: result}


def _labels_in(batches: Any, graph: GraphRecord) -> list[Any]:
    labels = []
    for batch in batches:
        labels += graph.labels.take(unmoved(batch["node"], graph).nodes).tolist()
    return labels


def _settings(algorithm: Algorithm, graph: GraphRecord, values: dict[str, Any]) -> list[Any] | None:
    """What must be the same from job to job. None if a list may decide how long the job is."""
    settings = []
    for name, value in values.items():
        if value is not None and name in algorithm.node_parameters:
            if callable(algorithm.sweeps) and graph.labels.find(value) < 0:
                return None
            settings.append("given")
        elif type(value) in _PLAIN:
            settings.append(value)
        else:
            return None
    return settings


def routine_for(
    engine: Engine, algorithm: Algorithm, graph: GraphRecord, values: dict[str, Any], order: str = "auto", seed: int = 0
) -> Routine | None:
    """`graph` is as from `bind.graph_for`, and the values are checked."""
    routines = engine.routines.get(graph)
    routine: Routine | None = routines.get((algorithm, order, seed)) if routines else None
    return routine if routine and routine.settings == _settings(algorithm, graph, values) else None


def remember(job: Job, request: Request, work: Work, per_node: bool) -> None:
    """After a job, if a routine can do what it did."""
    algorithm, graph, monitor = request.algorithm, work.graph, job.monitor
    is_short = algorithm.is_built_in and isinstance(job.pool, LocalPool) and work.visits < ROUTINE_JOB
    has_plain_result = algorithm.gives in ("number", "nodes") or (algorithm.gives == "table" and per_node)
    # A warning would stay among the notes, though it may be about this job's values.
    if not (is_short and has_plain_result and _ran_as_given(job, request, graph)) or monitor.has_warned:
        return
    if (settings := _settings(algorithm, graph, request.values)) is not None:
        seed, on_threads = job.ordering_options.seed, isinstance(job.pool, ThreadPool)
        facts, notes = monitor.facts.copy(), monitor.notes.copy()
        routine = Routine(algorithm, seed, settings, work.in_edges, on_threads, facts, notes)
        job.engine.routines.setdefault(graph, {})[algorithm, request.schedule_options.order, seed] = routine


def _ran_as_given(job: Job, request: Request, graph: GraphRecord) -> bool:
    """On the caller's own graph, not read or renumbered for the job, and with the default workers and schedule."""
    options = request.schedule_options
    if not isinstance(request.graph, GraphRecord) or graph is not bind.graph_for(request.algorithm, request.graph):
        return False
    is_unordered = isinstance(options.order, str) and options.order in ("auto", "none") and not request.as_ordered
    return is_unordered and options.schedule == _SCHEDULE and job.worker_options is None
