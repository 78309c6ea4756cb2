"""The stages of a job, in order."""

from typing import Any, NamedTuple

from nodeflow.formats import tables
from nodeflow.graph.table import Table
from nodeflow.job import bind
from nodeflow.job.arrange import arrange_for
from nodeflow.job.collect import collect
from nodeflow.job.context import Job, Work
from nodeflow.job.load import load
from nodeflow.job.report import Report
from nodeflow.job.request import Request
from nodeflow.ordering import check_order, is_named
from nodeflow.precompile.compilers import compiling_ahead
from nodeflow_runtime.language.algorithm import Algorithm, run_algorithm

_VISITS_PER_HOUR = 3600 * 2e8  # of edges, by one worker: a rough guess for a graph beyond the cache


class Finished(NamedTuple):
    table: Table
    report: Report


def execute(request: Request, job: Job) -> Finished:
    with compiling_ahead(request.steps):
        return _execute(request, job)


def _execute(request: Request, job: Job) -> Finished:
    work, indices = prepare(request, job)
    directed, weighted = work.graph.directed, work.graph.weighted
    if request.output is None:
        table, details = collect(job, request, work, indices, None)
    else:
        with tables.table_writer(request.output, request.raw_labels, job.monitor.note) as writer:
            table, details = collect(job, request, work, indices, writer)
            del work  # and with it a graph that was read for this job alone
            if table.per_node:
                writer.write(table.to_arrow())
    job.finish()
    return Finished(table, Report(job.monitor, directed, weighted, details))


def prepare(request: Request, job: Job) -> tuple[Work, dict[str, Any]]:
    """Everything before computing. Also returns the parameters, with input indices for labels."""
    algorithm, schedule, monitor = request.algorithm, request.running.schedule, job.monitor
    order, job.schedule = _order_for(request, job), schedule
    monitor.describe(
        app=algorithm.name, sched=schedule.sched, dispatch=schedule.dispatch, chunk=schedule.tasks_per_worker
    )

    graph = load(job, request.graph, request.reading, order)
    if algorithm.weights in ("lengths", "distances"):
        graph = graph.for_distances or graph
    bind.check_weights(algorithm, graph, monitor)
    indices = bind.as_indices(algorithm, request.values, graph.labels)
    sweeps = algorithm.sweeps(graph.adjacency, indices) if callable(algorithm.sweeps) else algorithm.sweeps
    _warn_if_long(algorithm, sweeps * len(graph.out.targets), job)

    monitor.enter("order")
    graph = arrange_for(job, request, graph, order, sweeps)

    monitor.enter("start")
    args = algorithm, bind.as_positions(algorithm, indices, graph)
    return Work(run_algorithm, args, graph, schedule, sweeps, algorithm.is_built_in, "compute"), indices


def _order_for(request: Request, job: Job) -> Any:
    """None leaves the graph as it comes."""
    order = request.running.order
    check_order(order, job.shaping)
    job.monitor.facts["order"] = order if is_named(order) else "custom"
    if request.algorithm.depends_on_order and is_named(order) and order == "auto":
        job.monitor.note(f"The graph keeps its order: another would change the choices of {request.algorithm.name}.")
        return None
    return order


def _warn_if_long(algorithm: Algorithm, visits: float, job: Job) -> None:
    if visits > _VISITS_PER_HOUR and (hours := visits / _VISITS_PER_HOUR / job.workers_at_most()) > 1:
        remedy = ", and --samples 1000 gives an estimate" * ("samples" in algorithm.parameters)
        job.monitor.warn(f"{algorithm.name} may take about {hours:,.0f} hours on this graph. Ctrl-C stops it{remedy}.")
