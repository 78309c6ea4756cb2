"""Several apps on one load of a graph."""

from collections.abc import Sequence
from dataclasses import replace

from nodeflow.formats import tables
from nodeflow.formats.files import PathLike
from nodeflow.formats.reading import Reading
from nodeflow.graph.operations import unweighted
from nodeflow.graph.table import Table, joined
from nodeflow.job.collect import Finished
from nodeflow.job.context import Job
from nodeflow.job.execute import execute
from nodeflow.job.load import load
from nodeflow.job.report import Report
from nodeflow.job.request import DEFAULT_READING, Request
from nodeflow.job.save import holds_attributes, save_graph
from nodeflow_runtime.errors import InputError

_BY_NODE = "table", "embedding"


def execute_each(requests: Sequence[Request], job: Job) -> list[Finished]:
    """Each has a report of its own, and the job's monitor shows the one that is running."""
    finished = [execute(request, replace(job, monitor=job.monitor.hand_over())) for request in requests]
    job.monitor.within = None
    return finished


def execute_together(
    requests: Sequence[Request], reading: Reading, job: Job, output: PathLike | None
) -> tuple[Table, list[Report]]:
    """One table of nodes, and each app's report. `output` is that table, or the graph with it.

    Each app sees the graph that it would read alone, so only `sssp` has weights unless they are asked for.
    """
    first = requests[0]
    if odd := [request.algorithm.name for request in requests if request.algorithm.gives not in _BY_NODE]:
        raise InputError(f"{odd[0]} does not give a value for each node, so it cannot join others: run it alone.")
    job.schedule = first.schedule_options.schedule
    wanted = replace(reading, weighted=any(request.reading.weighted for request in requests))
    # The cache may offer the graph in another order, which an app that depends on the order would not get alone.
    needs_input_order = any(request.algorithm.depends_on_order for request in requests)
    graph = load(job, first.graph, wanted, "none" if needs_input_order else first.schedule_options.order)
    has_own_weights = wanted == reading or graph.origin.format == "nfg" or reading.weighted_by
    plain = graph if has_own_weights else unweighted(graph.in_input_order())
    seen = [graph if request.reading.weighted else plain for request in requests]
    alone = [replace(r, graph=g, reading=DEFAULT_READING, keep_rows=0) for r, g in zip(requests, seen, strict=True)]
    each = execute_each(alone, job)
    # The writing is part of the last app's report, as the reading is of the first's.
    last = job.monitor.within = each[-1].report.monitor
    last.enter("write")
    table = joined(
        graph.labels, [(r.algorithm.function.__name__, done.table) for r, done in zip(requests, each, strict=True)]
    )
    if output and holds_attributes(output):
        save_graph(graph, table, output, first.raw_labels, job.monitor.note)
    elif output:
        tables.save_table(table, output, first.raw_labels, job.monitor.note)
    replace(job, monitor=last).finish()
    return table, [done.report for done in each]
