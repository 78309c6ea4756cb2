"""A graph under the user's labels, in the format that its ending names."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from nodeflow.formats import WRITERS, Writer, files, tables
from nodeflow.formats.exchange import Export
from nodeflow.graph.record import GraphRecord
from nodeflow.graph.table import Table
from nodeflow_runtime.errors import InputError, check_choice

SAVED = [name for name, writer in WRITERS.items() if writer.holds]


def writer_for(path: files.PathLike, name: str | None = None) -> Writer:
    if name is not None:
        check_choice("format", name, SAVED)
        return WRITERS[name]
    return next((writer for writer in WRITERS.values() if Path(path).suffix.lower() in writer.endings), WRITERS["nfg"])


def holds_attributes(path: files.PathLike | None) -> bool:
    return path is not None and "attributes" in writer_for(path).holds


def _left_over(graph: GraphRecord, nodes: Table, writer: Writer) -> list[str]:
    needs = {
        "labels": lambda: (
            graph.labels.kind != "integer"
            or not np.array_equal(graph.labels.values, np.arange(graph.nodes) + writer.first_id)
        ),
        "isolated nodes": lambda: not graph.degrees().all(),
        "attributes": lambda: bool(nodes.content),
    }
    return [what for what, is_needed in needs.items() if what not in writer.holds and is_needed()]


def save_graph(
    graph: GraphRecord,
    nodes: Table,
    path: files.PathLike,
    raw_labels: bool,
    note: Callable[[str], None],
    format_name: str | None = None,
) -> None:
    """What the format has no room for goes in a table of nodes beside it."""
    writer, path = writer_for(path, format_name), Path(path)
    graph = graph if writer.keeps_order else graph.in_input_order()
    left_over, beside = _left_over(graph, nodes, writer), path.with_name(f"{path.name}.nodes.csv")
    files.check_output(path)
    if left_over and beside.exists() and not path.exists():
        raise InputError(f"Will not write over {beside}, which belongs to no {path.name}: choose another name.")
    ids = {"position": np.arange(graph.nodes) + writer.first_id} if "labels" in left_over else {}
    table = replace(nodes, content=ids | nodes.content)
    was_there = beside.exists()
    if left_over:
        tables.check_beside(path, beside, table.names)
    with files.atomic_write(path) as file:
        writer.write(Export(graph, path, note, nodes, raw_labels), file)
        if left_over:
            tables.save_table(table, beside, raw_labels, note)
    if left_over:
        with suppress(OSError):
            os.utime(path)  # so that the table is newer than the graph only if somebody changes it
    if graph.for_distances and not writer.keeps_order:
        note("Repeated edges are saved with the sum of their weights: only .nfg also keeps the least, for distances.")
    if left_over:
        replaces = ", which replaces the earlier file of that name" if was_there else ""
        note(f"{path.name} has no room for {' or '.join(left_over)}, so they are in {beside.name}{replaces}.")
    elif was_there:
        note(f"{beside.name} is left as it was, and does not describe the new {path.name}.")
