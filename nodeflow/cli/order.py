"""nodeflow order"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from nodeflow.cli.arguments import GraphArgument, JsonFlag, RawLabelsFlag
from nodeflow.cli.output import say, say_notes, show
from nodeflow.cli.progress import command_job, follow
from nodeflow.extras import require_extra
from nodeflow.formats import files, tables
from nodeflow.formats.reading import Reading
from nodeflow.graph.table import positions_of
from nodeflow.job import comparing, report
from nodeflow.job.load import load
from nodeflow.job.options import WorkerOptions
from nodeflow.ordering import check_order, plot
from nodeflow.ordering.options import OrderingOptions
from nodeflow_dashboard.wording import align, amount, duration, printable
from nodeflow_runtime.errors import InputError

_PICTURES = (".png", ".svg", ".pdf")


def order(
    graph: GraphArgument,
    *,
    orders: Annotated[str, typer.Option("--order", help="One ordering, or several to compare: rabbit,cn.")] = "cn",
    output: Annotated[str | None, typer.Option("--output", "-o", help="Write node,position here.")] = None,
    picture: Annotated[
        str | None, typer.Option("--plot", metavar="FILE.png", help="Draw the adjacency matrix before and after.")
    ] = None,
    as_json: JsonFlag = False,
    raw_labels: RawLabelsFlag = False,
    ordering_options: OrderingOptions,
    worker_options: WorkerOptions,
    reading: Reading,
) -> None:
    names = list(dict.fromkeys(name.strip() for name in orders.split(",")))
    for name in names:
        check_order(name, ordering_options)
    files.check_outputs([output, picture], [graph, reading.nodes, *names])
    if output and tables.kind_of(output) and len(names) > 1:
        raise InputError("--output takes one ordering, not several: run it once for each.")
    if picture:
        require_extra("plot", "matplotlib")
        if Path(picture).suffix not in _PICTURES:
            raise InputError(f"Cannot tell the format of {picture}: end it with {', '.join(_PICTURES)}.")

    def work() -> list[dict[str, Any]]:
        loaded = load(job, graph, reading, "none").in_input_order()
        rows, densities = [], {}
        for name in dict.fromkeys(["none", *names]):
            settings = replace(ordering_options, neighbors="sorted") if name == "none" else ordering_options
            ordered, row = comparing.order_and_measure(replace(job, ordering_options=settings), loaded, name)
            rows.append(row)
            row["break_even_sweeps"] = comparing.break_even(
                row["order_seconds"], rows[0]["sweep_seconds"] - row["sweep_seconds"]
            )
            if picture:
                densities[name] = plot.density(ordered.out)
        monitor.enter("write")
        if output:
            tables.save_table(positions_of(ordered), output, raw_labels, monitor.note)
        if picture:
            plot.draw(densities, printable(monitor.job.graph), loaded.nodes, Path(picture))
        return rows

    with command_job(ordering_options, worker_options) as job:
        monitor = job.monitor
        rows = follow(work, job)
    say_notes(monitor.notes)
    if as_json and output != files.STDIO:
        print(report.as_json({"schema": 1, "graph": monitor.job.graph, "orderings": rows}), end="")
    else:
        (say if output == files.STDIO else show)(
            f"{monitor.job.graph}: {monitor.job.nodes:,} nodes, {monitor.job.edges:,} edges", *_table(rows)
        )


def _table(rows: list[dict[str, Any]]) -> list[str]:
    levels = [name for name in rows[0] if name.startswith("simulated")]
    header = [
        "order",
        "time to order",
        "closeness",
        "log gap",
        "Gorder F",
        "1-line*",
        *(f"{name.split('_')[1].upper()}*" for name in levels),
        "sweep",
        "break-even",
    ]
    body = [
        [
            printable(row["order"]),
            duration(row["order_seconds"]) if row["order_seconds"] else "-",
            amount(row["closeness"]),
            f"{row['mean_log_gap']:.2f}",
            f"{row['gorder_score']:,}",
            *(amount(row[name]) for name in ("one_line_misses", *levels)),
            duration(row["sweep_seconds"]),
            "-" if row is rows[0] else _break_even(row["break_even_sweeps"]),
        ]
        for row in rows
    ]
    return [
        *align([header, *body]),
        "* Simulated cache misses of one PageRank sweep, on one core of this machine. Times are measured.",
    ]


def _break_even(sweeps: int | None) -> str:
    return "never" if sweeps is None else f"{sweeps:,} sweeps"
