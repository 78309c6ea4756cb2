"""The stages of a job, in order."""

from typing import Any

from nodeflow.formats import tables
from nodeflow.job import bind, by_name, routine
from nodeflow.job.arrange import arrange_for
from nodeflow.job.collect import Collector, Finished
from nodeflow.job.context import Job, Work
from nodeflow.job.load import load
from nodeflow.job.report import Report
from nodeflow.job.request import Request
from nodeflow.ordering import check_order, is_named
from nodeflow.precompile.compilers import compiling_ahead
from nodeflow_runtime.errors import Flag, Message, format_bytes
from nodeflow_runtime.language.algorithm import Algorithm, run_algorithm
from nodeflow_runtime.machine.limits import require_memory
from nodeflow_runtime.thresholds import ROW_BYTES_PER_VISIT, VISITS_PER_HOUR

_COPIES_OF_ROWS = 3  # that a job which gives an embedding holds at most


def execute(request: Request, job: Job) -> Finished:
    with compiling_ahead(request.steps):
        work, indices = prepare(request, job)
        directed, weighted = work.graph.directed, work.graph.weighted
        if request.output is None:
            collector = Collector(job, request, work.graph, writer=None)
            job.run(work, collector.receive)
            table, details = collector.result(indices)
            routine.remember(job, request, work, table.per_node)
        else:
            with tables.table_writer(request.output, request.raw_labels, job.monitor.note, request.endings) as writer:
                collector = Collector(job, request, work.graph, writer)
                job.run(work, collector.receive)
                table, details = collector.result(indices)
                del work, collector  # frees a graph that was read for this job alone, before the table is written
                if table.per_node:
                    writer.write_table(table)
        job.finish()
    return Finished(table, Report(job.monitor, directed, weighted, details))


def prepare(request: Request, job: Job) -> tuple[Work, dict[str, Any]]:
    """Everything before computing. Also returns the parameters, with input indices for labels."""
    algorithm, schedule, monitor = request.algorithm, request.schedule_options.schedule, job.monitor
    order, job.schedule = _order_for(request, job), schedule
    in_edges = job.in_edges = algorithm.reads_in_edges(request.values)
    monitor.describe(
        app=algorithm.name, sched=schedule.sched, dispatch=schedule.dispatch, chunk=schedule.tasks_per_worker
    )

    graph = load(job, request.graph, request.reading, order)
    values = by_name.with_columns(algorithm, request.values, graph)
    graph = bind.graph_for(algorithm, graph)
    bind.check_weights(algorithm, graph, monitor)
    indices = bind.as_indices(algorithm, values, graph.labels, monitor.warn)
    sweeps = algorithm.sweeps
    if callable(sweeps):
        sweeps = sweeps(graph.adjacency_for(in_edges), indices)
    row_bytes = algorithm.row_bytes(indices) if algorithm.row_bytes else 0
    if row_bytes and algorithm.gives == "embedding":
        what = f"{algorithm.name}, whose result is {format_bytes(graph.nodes * row_bytes)},"
        require_memory(_COPIES_OF_ROWS * graph.nodes * row_bytes, what, "take fewer columns")
    work = sweeps * (1 + row_bytes / ROW_BYTES_PER_VISIT)
    visits = work * len(graph.out.targets)
    if visits > VISITS_PER_HOUR:
        _warn_of_hours(algorithm, visits, job)

    monitor.enter("order")
    graph = arrange_for(job, request, graph, order, sweeps, row_bytes)

    monitor.enter("start")
    args = algorithm, bind.as_positions(algorithm, indices, graph)
    has_features = "features" in algorithm.node_parameters.values()
    is_built_in = algorithm.is_built_in
    return Work(run_algorithm, args, graph, schedule, work, is_built_in, "compute", has_features, in_edges), indices


def _order_for(request: Request, job: Job) -> Any:
    """The ordering to ask for, or None to leave the graph as it comes."""
    order = request.schedule_options.order
    check_order(order, job.ordering_options)
    name = job.monitor.facts["order"] = order if is_named(order) else "custom"
    if name == "auto" and request.algorithm.depends_on_order:
        job.monitor.note(f"The graph keeps its order: another would change the choices of {request.algorithm.name}.")
        return None
    return order


def _warn_of_hours(algorithm: Algorithm, visits: float, job: Job) -> None:
    hours = visits / VISITS_PER_HOUR / job.workers_at_most()
    if hours > 1:
        warning = f"{algorithm.name} may take about {hours:,.0f} hours on this graph. Ctrl-C stops it"
        remedy = Message(", and ", Flag("samples", 1000), " gives an estimate")
        job.monitor.warn(Message(warning, remedy if "samples" in algorithm.parameters else "", "."))
