"""A graph under the user's labels, in the format that its ending names."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from nodeflow.formats import FORMATS, Format, files, tables
from nodeflow.formats.exchange import Export
from nodeflow.graph.record import GraphRecord
from nodeflow.graph.table import Table
from nodeflow_runtime.errors import InputError, check_choice

SAVED = [name for name, entry in FORMATS.items() if entry.export or name in ("nfg", "mtx")]


def format_for(path: files.PathLike, name: str | None = None) -> Format:
    if name is not None:
        check_choice("format", name, SAVED)
        return FORMATS[name]
    return next((entry for entry in FORMATS.values() if Path(path).suffix.lower() in entry.exported), FORMATS["nfg"])


def holds_attributes(path: files.PathLike | None) -> bool:
    return path is not None and "attributes" in format_for(path).holds


def _left_over(graph: GraphRecord, nodes: Table, entry: Format) -> list[str]:
    needs = {
        "labels": lambda: (
            graph.labels.kind != "integer"
            or not np.array_equal(graph.labels.values, np.arange(graph.nodes) + entry.first_id)
        ),
        "isolated nodes": lambda: graph.info()["isolated"] > 0,
        "attributes": lambda: bool(nodes.content),
    }
    return [what for what, is_needed in needs.items() if what not in entry.holds and is_needed()]


def save_graph(
    graph: GraphRecord,
    nodes: Table,
    path: files.PathLike,
    raw_labels: bool,
    note: Callable[[str], None],
    format_name: str | None = None,
) -> None:
    """What the format has no room for goes in a table of nodes beside it."""
    entry, path = format_for(path, format_name), Path(path)
    graph = graph if entry.keeps_labels else graph.in_input_order()
    left_over, beside = _left_over(graph, nodes, entry), path.with_name(f"{path.name}.nodes.csv")
    files.check_output(path)
    if left_over and beside.exists() and not path.exists():
        raise InputError(f"Will not write over {beside}, which belongs to no {path.name}: choose another name.")
    with files.atomic_write(path) as file:
        if entry.export:
            entry.export(Export(graph, nodes, raw_labels, note), file, path)
        elif entry.write:
            entry.write(graph, file, path)
        if left_over:
            ids = {"position": np.arange(graph.nodes) + entry.first_id} if "labels" in left_over else {}
            tables.save_table(replace(nodes, content=ids | nodes.content), beside, raw_labels, note)
    if graph.for_distances and not entry.keeps_labels:
        note("Repeated edges are saved with the sum of their weights: only .nfg also keeps the least, for distances.")
    if left_over:
        note(f"{path.name} has no room for {' or '.join(left_over)}, so they are in {beside.name}.")
