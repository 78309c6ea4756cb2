"""nodeflow partition"""

from pathlib import Path
from typing import Annotated, Any

import typer

from nodeflow.cli.arguments import JsonFlag, RawLabelsFlag
from nodeflow.cli.output import say, say_notes, show
from nodeflow.cli.progress import command_job, follow
from nodeflow.formats import files, tables
from nodeflow.formats.interop import from_pairs
from nodeflow.formats.reading import Reading
from nodeflow.graph.record import GraphRecord, graph_from
from nodeflow.job import report
from nodeflow.job.load import open_source, read
from nodeflow.ordering.options import OrderingOptions
from nodeflow.partitioning import DEFAULT_METHOD, METHODS, folder, intake, record, streaming
from nodeflow.partitioning.record import PartitionRecord
from nodeflow_dashboard.wording import align, duration
from nodeflow_runtime.errors import InputError


def partition(
    graph: Annotated[
        str, typer.Argument(metavar="GRAPH", help="A graph; or a saved partition, to update it or measure it.")
    ],
    *,
    parts: Annotated[int | None, typer.Option(help="How many.")] = None,
    methods: Annotated[
        str, typer.Option("--method", help=f"{', '.join(METHODS)}; several with commas, or all.")
    ] = DEFAULT_METHOD,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", help="source,target,part as .csv, .tsv or .jsonl; or a folder of Parquet."),
    ] = None,
    add: Annotated[str | None, typer.Option(metavar="FILE", help="Edges to add to a saved block partition.")] = None,
    remove: Annotated[str | None, typer.Option(metavar="FILE", help="Edges to remove from it.")] = None,
    stream: Annotated[
        bool, typer.Option(help="With 2ps or a hash method and a folder, never hold the edges in memory.")
    ] = True,
    seed: int = 0,
    cache: Annotated[bool, typer.Option(help="Keep the parsed graph on disk.")] = True,
    as_json: JsonFlag = False,
    raw_labels: RawLabelsFlag = False,
    reading: Reading,
) -> None:
    names = list(METHODS) if methods == "all" else [name.strip() for name in methods.split(",")]
    saved = Path(graph).is_dir() and (parts is None or (Path(graph) / folder.MANIFEST).exists())
    if saved == (parts is not None):
        raise InputError(
            "A saved partition keeps its number of parts: drop --parts."
            if saved
            else "Say how many parts, with --parts."
        )
    if (add or remove) and not (saved and output):
        raise InputError(
            "--add and --remove take a saved partition as GRAPH, and -o for the new one (which may be the same folder)."
        )
    if saved and reading != Reading():
        raise InputError("A saved partition fixes how edges are read: drop the options for reading.")
    for name in names:
        record.check_request(1 if parts is None else parts, name, seed)
    to_folder = output is not None and folder.is_folder_name(output)
    if output and len(names) > 1:
        raise InputError("--output takes one method, not several: run it once for each.")
    if output and to_folder:
        folder.check_target(Path(output))
    elif output and tables.kind_of(output):
        files.check_output(output, [graph, add, remove, reading.nodes])

    def finish(result: PartitionRecord) -> dict[str, Any]:
        monitor.enter("write")
        if output:
            result.save(output, raw_labels, monitor.note)
        monitor.enter("compute")
        return result.report

    def changes(file: str | None, reading: Reading) -> GraphRecord:
        return read(job, file, reading) if file else graph_from(from_pairs([], None, None), reading.directed, "sum")

    def work() -> list[dict[str, Any]]:
        if parts is None:
            result = PartitionRecord.load(graph)
            if add or remove:
                directed, weighted = result.report["directed"], result.report["weighted"]
                result = result.update(changes(add, Reading(directed, weighted)), changes(remove, Reading(directed)))
            return [finish(result)]
        if stream and output and to_folder and METHODS[names[0]].streams and Path(graph).exists():
            source = open_source(graph)
            if intake.can_stream(source, reading):
                facts = streaming.partition_stream(source, reading, names[0], parts, seed, Path(output), monitor.notes)
                monitor.warn_of_doubts(monitor.notes)
                return [facts]
        loaded = read(job, graph, reading)
        monitor.notes += loaded.origin.notes
        monitor.enter("compute")
        return [finish(record.partition(loaded, parts, name, seed)) for name in names]

    with command_job(OrderingOptions(cache=cache)) as job:
        monitor = job.monitor
        reports = follow(work, job)
    say_notes(monitor.notes)
    if as_json and output != files.STDIO:
        print(report.as_json({"schema": 1, "partitions": reports}), end="")
    else:
        (say if output == files.STDIO else show)(*_table(reports))


def _table(reports: list[dict[str, Any]]) -> list[str]:
    first = reports[0]
    rows = [
        (
            r["method"],
            f"{r['replication']:.2f}",
            f"{r['balance']:.3f}",
            duration(r["seconds"]),
            "-" if r["walk_messages"] is None else f"{r['walk_messages']:,}",
        )
        for r in reports
    ]
    changes = (
        [", ".join(f"{name.replace('_', ' ')} {count:,}" for name, count in first["update"].items())]
        if "update" in first
        else []
    )
    header = "method", "replication", "largest / mean", "time", "walk messages"
    return [
        f"{first['graph']}: {first['edges']:,} edges in {first['parts']:,} parts",
        *changes,
        *align([header, *rows]),
    ]
