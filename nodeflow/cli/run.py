"""nodeflow run"""

from contextlib import nullcontext
from typing import Annotated

import typer

from nodeflow import files, job, report, trace
from nodeflow.cli.arguments import AppArgument, Choice, GraphArgument, RawLabelsFlag
from nodeflow.cli.output import say, say_notes, show_table, summary
from nodeflow.cli.progress import follow, has_screen
from nodeflow.monitor import Monitor
from nodeflow.options import Reading, Running, Shaping, Staffing
from nodeflow.runtime import Runtime
from nodeflow_runtime.errors import InputError

DEFAULT_TOP = 10


def run(
    app: AppArgument,
    graph: GraphArgument = "demo",
    *,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", help="A .csv, .tsv, .jsonl or .parquet file, or - for CSV on standard output."),
    ] = None,
    top: Annotated[
        int | None, typer.Option(min=0, help=f"How many rows to print; {DEFAULT_TOP} without --output.")
    ] = None,
    raw_labels: RawLabelsFlag = False,
    report_file: Annotated[
        str | None, typer.Option("--report", metavar="FILE", help="Write times and shares as JSON.")
    ] = None,
    trace_file: Annotated[
        str | None, typer.Option("--trace", metavar="FILE", help="Record the run for nodeflow replay.")
    ] = None,
    dashboard: Annotated[bool, typer.Option(help="Show the live screen, if there is a terminal.")] = True,
    cluster: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS|local", help="Run on Dask; GRAPH is then a folder from nodeflow partition."),
    ] = None,
    choice: Choice,
    running: Running,
    staffing: Staffing,
    shaping: Shaping,
    reading: Reading,
) -> None:
    """Run one job: live on a terminal, with plain progress elsewhere."""
    top = top if top is not None else 0 if output else DEFAULT_TOP
    request = job.Request(choice.resolve(app), graph, choice.values, reading, shaping, running, output, raw_labels, top)
    files.check_outputs([output, report_file, trace_file], [app, *request.inputs])
    to_stdout = [output, report_file].count(files.STDIO)
    if to_stdout > 1 or trace_file == files.STDIO:
        raise InputError(
            "Only one of --output and --report can go to standard output, and --trace cannot: give a file."
        )
    monitor = Monitor()
    with (
        Runtime(**staffing.as_dict()) as runtime,
        trace.recording(trace_file, monitor) if trace_file else nullcontext(),
    ):
        live = dashboard and has_screen() and not to_stdout
        if cluster is None:
            job.start_workers_early(graph, runtime)
            result = follow(lambda: job.execute(request, runtime, monitor), monitor, runtime, live)
        else:
            from nodeflow.cluster import run_on_cluster

            result = run_on_cluster(
                request, cluster, staffing, monitor, lambda work: follow(work, monitor, dashboard=live)
            )
    if report_file:
        files.write_text(report_file, report.as_json(result.report))
    say_notes(monitor.notes)
    say(*summary(monitor.snapshot(), result.report))
    if output and output != files.STDIO:
        say(f"Wrote {output}.")
    if top and not to_stdout:
        show_table(result._preview(top))
