"""nodeflow convert"""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from nodeflow import arranging, files, formats, job
from nodeflow.cli.arguments import GraphArgument, RawLabelsFlag
from nodeflow.cli.output import say, say_notes
from nodeflow.cli.progress import follow
from nodeflow.formats import tables
from nodeflow.graph import Graph
from nodeflow.monitor import Monitor
from nodeflow.options import Reading, Shaping, Staffing
from nodeflow.result import Ordering
from nodeflow.runtime import Runtime
from nodeflow_runtime.errors import InputError

_WRITABLE = [name for name, entry in formats.FORMATS.items() if entry.write]


def convert(
    graph: GraphArgument,
    output: Annotated[
        str,
        typer.Argument(
            metavar="OUT", help="Its ending gives the format: .nfg, .el, .txt, .csv, .mtx, .adj, .gr, .parquet."
        ),
    ],
    *,
    order: Annotated[str, typer.Option(help="The ordering whose positions become the ids.")] = "none",
    to: Annotated[
        str | None, typer.Option(metavar="|".join(_WRITABLE), help="The format, if OUT's ending does not tell.")
    ] = None,
    map_file: Annotated[
        str | None, typer.Option("--map", metavar="FILE", help="Where node,position goes; by default OUT.map.csv.")
    ] = None,
    raw_labels: RawLabelsFlag = False,
    shaping: Shaping,
    staffing: Staffing,
    reading: Reading,
) -> None:
    """Write a graph, renumbered, for another system or as .nfg."""
    name = formats.by_name(to) if to else "edgelist" if output == files.STDIO else formats.by_ending(Path(output))
    if name is None or not (write := formats.FORMATS[name].write):
        raise InputError(f"Cannot write {output}: give --to, with one of {', '.join(_WRITABLE)}.")
    if map_file is None and name != "nfg" and output != files.STDIO:
        map_file = f"{output}.map.csv"
    arranging.check_order(order, shaping)
    files.check_outputs([output, map_file], [graph, reading.nodes, order])
    if map_file:
        tables.kind_of(map_file)

    def work() -> Graph:
        loaded = job.read_graph(graph, reading, shaping, order, runtime, monitor)
        monitor.enter("order")
        ordered = arranging.arrange(loaded, order, shaping, runtime, monitor)
        monitor.enter("write")
        with files.atomic_write(output) as file:
            write(ordered, file, Path(output))
            if map_file:
                ids = Ordering(ordered)
                ids.values[:] += formats.FORMATS[name].first_id
                with tables.table_writer(map_file, raw_labels, monitor.note) as writer:
                    writer.write(ids.to_arrow())
        return ordered

    monitor = Monitor()
    with Runtime(**staffing.as_dict()) as runtime:
        ordered = follow(work, monitor, runtime)
    say_notes([*monitor.notes, *_losses(ordered, name, Path(output), bool(map_file))])
    say(
        f"Wrote {output} ({name}, order "
        f"{ordered._arrangement.order}){f', and its ids to {map_file}' if map_file else ''}."
    )


def _losses(graph: Graph, name: str, output: Path, mapped: bool) -> list[str]:
    """What the format cannot hold."""
    notes = []
    if name in ("edgelist", "parquet") and (isolated := graph.info()["isolated"]):
        notes.append(f"An edge list cannot show nodes without edges: {isolated:,} are only in the map.")
    if not graph.directed and (name in ("ligra", "galois") or output.suffix in (".el", ".wel")):
        notes.append("The file cannot say that it is undirected, so it has each edge in both directions.")
    if name == "ligra" and (graph._out.weights != np.round(graph._out.weights)).any():
        notes.append("Some weights are not integers, which Ligra itself expects.")
    if name != "nfg" and not mapped:
        notes.append("Nodes are renumbered from 0; --map FILE writes which is which.")
    return notes
