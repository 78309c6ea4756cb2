"""One job, from end to end: read -> order -> share -> cut -> compute -> relabel -> write."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from nodeflow import arranging, loading, relabel, report
from nodeflow.files import PathLike, check_outputs
from nodeflow.formats import tables
from nodeflow.graph import Graph
from nodeflow.monitor import Monitor
from nodeflow.options import Reading, Running, Shaping
from nodeflow.result import Columns, Result, concatenate
from nodeflow.runtime import SMALL_JOB, Runtime
from nodeflow_runtime.errors import InputError
from nodeflow_runtime.language import Algorithm
from nodeflow_runtime.language.app import run_algorithm
from nodeflow_runtime.language.parameters import check_values
from nodeflow_runtime.machine.counters import counting
from nodeflow_runtime.machine.limits import require_memory
from nodeflow_runtime.native.jit import is_ours
from nodeflow_runtime.pool.pool import Pool


@dataclass
class Request:
    """Making one checks all that can be checked without the graph."""

    algorithm: Algorithm
    graph: Graph | PathLike
    values: dict[str, Any] = field(default_factory=dict)
    reading: Reading = field(default_factory=Reading)
    shaping: Shaping = field(default_factory=Shaping)
    running: Running = field(default_factory=Running)
    output: PathLike | None = None
    raw_labels: bool = False
    keep_rows: int | None = None  # of a stream of rows, keep only this many of the best
    as_ordered: bool = False  # leave the graph's numbering alone, whatever it is

    def __post_init__(self) -> None:
        self.values = check_values(self.algorithm.name, self.algorithm.parameters, self.values)
        self.algorithm.check(self.values)
        arranging.check_order(self.running.order, self.shaping)
        if not isinstance(self.graph, Graph | str | os.PathLike):
            raise InputError(
                f"Expected a Graph or a path, not {type(self.graph).__name__}: "
                "convert it with one of Graph's from_ methods."
            )
        if isinstance(self.graph, Graph) and self.reading != Reading():
            raise InputError("Options for reading apply to a path, not to a Graph: pass them to nf.read.")
        if self.algorithm.weights == "lengths" and not isinstance(self.graph, Graph):
            self.reading = replace(self.reading, weighted=True, duplicates=self.reading.duplicates or "min")
        if self.output is not None:
            tables.kind_of(self.output)
            check_outputs([self.output], self.inputs)

    @property
    def inputs(self) -> list[PathLike]:
        named = (self.graph, self.reading.nodes, self.running.order, *self.values.values())
        return [path for path in named if isinstance(path, str | os.PathLike)]


@dataclass
class Prepared:
    """A job that is ready to compute."""

    graph: Graph
    pool: Pool
    indices: dict[str, Any]  # the parameters, with input indices for labels
    arguments: tuple[Any, ...]  # of `run_algorithm`


def start_workers_early(source: PathLike, runtime: Runtime) -> None:
    """If the graph is likely to need them, so that they start while we read it."""
    if runtime._staffing.workers or loading.looks_large(source):
        runtime._pool_for(SMALL_JOB)


def read_graph(
    source: Graph | PathLike, reading: Reading, shaping: Shaping, order: Any, runtime: Runtime, monitor: Monitor
) -> Graph:
    if isinstance(source, Graph):
        graph = source
    else:
        start_workers_early(source, runtime)
        graph = loading.load(source, reading, shaping.cache, monitor, arranging.wanted(order, shaping, runtime))
    monitor.describe(graph=graph._origin.name, nodes=graph.nodes, edges=graph.edges)
    for note in graph.notes:
        monitor.note(note)
    return graph


def prepare(request: Request, runtime: Runtime, monitor: Monitor) -> Prepared:
    algorithm, order, schedule = request.algorithm, request.running.order, request.running.schedule
    monitor.describe(app=algorithm.name, order=order if arranging.is_named(order) else "custom")
    monitor.describe(sched=schedule.sched, dispatch=schedule.dispatch, chunk=schedule.tasks_per_worker)
    if algorithm.in_input_order:
        if not arranging.is_named(order) or order not in ("auto", "none"):
            monitor.note(f"Order none: the numbering would change the result of {algorithm.name}.")
        order = "none"
    graph = read_graph(request.graph, request.reading, request.shaping, order, runtime, monitor)
    _check_weights(algorithm, graph, monitor)
    indices = {name: relabel.as_indices(algorithm, name, value, graph) for name, value in request.values.items()}
    sweeps = algorithm.sweeps(graph._adjacency, indices)

    monitor.enter("order")
    if algorithm.in_input_order or not request.as_ordered:
        graph = arranging.arrange(graph, order, request.shaping, runtime, monitor, sweeps)
    if algorithm.sorted_rows and not graph._arrangement.sorted_rows:
        monitor.note(f"Neighbour lists are sorted again, as {algorithm.name} needs.")
        graph = graph._arranged(graph._arrangement)
    monitor.describe(order=graph._arrangement.order)

    monitor.enter("start")
    pool, shared = runtime._prepare(
        graph, schedule, monitor, sweeps, isolated=not is_ours(algorithm.function.__module__)
    )
    values = {name: relabel.as_positions(algorithm, name, value, shared) for name, value in indices.items()}
    return Prepared(graph, pool, indices, (algorithm, shared, schedule, request.shaping.seed, values))


def execute(request: Request, runtime: Runtime, monitor: Monitor) -> Result:
    with runtime._one_job, ExitStack() as finishing:
        job = prepare(request, runtime, monitor)
        writer = request.output and finishing.enter_context(
            tables.table_writer(request.output, request.raw_labels, monitor.note)
        )
        monitor.enter("compute")
        with (
            counting([worker.pid for worker in job.pool.workers]) as hardware,
            closing(job.pool.run(run_algorithm, *job.arguments)) as messages,
        ):
            columns, per_node, details = _collect(messages, request, job.graph, writer, monitor)
        monitor.rebook(job.pool.seconds_aside(), "start")
        monitor.enter("write")
        monitor.freeze()
        result = _result(
            request,
            job.graph,
            relabel.by_input_index(columns, request.algorithm, job.indices, job.graph) if per_node else columns,
            per_node,
        )
        if writer and per_node:
            writer.write(result.to_arrow())
    monitor.enter("done")
    result.report = report.build(monitor, job.graph.directed, job.graph.weighted, details, hardware)
    return result


def _collect(
    messages: Iterator[tuple[str, Any]], request: Request, graph: Graph, writer: Any, monitor: Monitor
) -> tuple[Columns, bool, dict[str, Any]]:
    """Take what the job sends, and write rows as they come. Returns columns, whether per node, and details."""
    batches: list[Columns] = []
    rest: dict[str, Any] = {}
    rows = 0
    for kind, content in messages:
        if kind == "size" and request.keep_rows is None:
            require_memory(
                2 * content, f"The result of {request.algorithm.name}", "pass output= to stream it to a file"
            )
        elif kind == "rows":
            monitor.enter("write")
            batch = _result(
                request, graph, {name: relabel.unmoved(column, graph) for name, column in content.items()}, False
            )
            rows += len(batch)
            if writer:
                writer.write(batch.to_arrow())
            batches.append(batch._columns)
            if request.keep_rows is not None:
                batches = [_result(request, graph, concatenate(batches), False)._best(request.keep_rows)._columns]
            monitor.enter("compute")
        else:
            rest[kind] = content
    if batches:
        return concatenate(batches), False, rest["details"] | {"rows": rows}
    return rest["columns"], True, rest["details"]


def _result(request: Request, graph: Graph, columns: Columns, per_node: bool) -> Result:
    return Result(graph._labels, columns, per_node, request.algorithm.top, request.algorithm.whole)


def _check_weights(algorithm: Algorithm, graph: Graph, monitor: Monitor) -> None:
    rows = graph._out
    if algorithm.weights == "lengths" and graph.edges and not graph.weighted:
        raise InputError(
            f"{algorithm.name} needs weights, and the graph has none: read it with weighted=True, or use bfs."
        )
    if algorithm.weights == "unused" and graph.weighted:
        monitor.note(f"{algorithm.name} does not use the weights.")
    if (
        algorithm.weights in ("non-negative", "lengths")
        and graph.weighted
        and rows.weights[edge := rows.weights.argmin()] < 0
    ):
        ends = np.searchsorted(rows.offsets, edge, "right") - 1, rows.targets[edge]
        source, target = graph._labels.take(graph._arrangement.node_at[list(ends)]).tolist()
        raise InputError(
            f"{algorithm.name} is not defined on negative weights, and the edge from {source!r} to {target!r} "
            f"has {rows.weights[edge]:g}: correct it, or leave the weights out."
        )
