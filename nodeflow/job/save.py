"""A graph under the user's labels, in the format that its ending names."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from nodeflow.attributes import naming
from nodeflow.formats import WRITERS, Writer, files, parquet, tables
from nodeflow.formats.exchange import Export
from nodeflow.formats.parquet_files import nodes_beside
from nodeflow.graph.data import Data
from nodeflow.graph.record import GraphRecord
from nodeflow.graph.table import Table
from nodeflow_runtime.errors import Flag, InputError, Message, check_choice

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
        "attributes": lambda: bool(nodes.content or (graph.data.nodes is not None and not writer.keeps_order)),
    }
    return [what for what, is_needed in needs.items() if what not in writer.holds and is_needed()]


def as_held(what: Export, writer: Writer) -> Export:
    """Without the rows of the edges' attributes, if the format has no room for them."""
    graph = what.graph
    if graph.data.edges is None or writer.keeps_order:
        return what
    if "edge attributes" not in writer.holds:
        what.note_lost_edge_attributes()
        return replace(what, graph=graph.with_data(Data(graph.data.nodes)))
    if what.repeats_edges and graph.weighted and (rule := graph.origin.recipe.duplicates) not in (None, "sum"):
        what.note(Message("Repeated edges are saved one by one: read them with ", Flag("duplicates", rule), "."))
    return what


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
    left_over = _left_over(graph, nodes, writer)
    keeps_types = writer is WRITERS["parquet"] and graph.data.nodes is not None
    beside = nodes_beside(path) if keeps_types else path.with_name(f"{path.name}.nodes.csv")
    files.check_output(path)
    was_there = beside.exists()
    if left_over and was_there and not path.exists():
        raise InputError(f"Will not write over {beside}, which belongs to no {path.name}: choose another name.")
    ids = {"position": np.arange(graph.nodes) + writer.first_id} if "labels" in left_over else {}
    what = as_held(Export(graph, path, note, replace(nodes, content=ids | nodes.content), raw_labels), writer)
    table = what.node_table(carried=not writer.keeps_order) if left_over else None
    if keeps_types and was_there and not parquet.is_saved_node_table(beside):
        raise InputError(f"Will not write over {beside}, which was not saved with {path.name}: choose another name.")
    if table is not None and not keeps_types:
        tables.check_beside(path, beside, table.column_names)
    with files.atomic_write(path) as file:
        writer.write(what, file)
        if keeps_types:
            with files.atomic_write(beside) as other:
                parquet.write_nodes(table, other)
        elif left_over:
            tables.save_rows(table, beside, raw_labels, note)
    if left_over:
        with suppress(OSError):
            os.utime(path)  # so that the table is newer than the graph only if somebody changes it
    if what.graph.given_twin and not writer.keeps_order:
        note("Repeated edges are saved with the sum of their weights: only .nfg also keeps the least, for distances.")
    if table is not None:
        names = [name for name in table.column_names[1:] if name not in ids or name in nodes.content]
        parts = [f"the nodes' {naming.listed(names)}" if part == "attributes" else part for part in left_over]
        replaces = ", which replaces the earlier file of that name" if was_there else ""
        note(f"{path.name} has no room for {' or '.join(parts)}, so they are in {beside.name}{replaces}.")
    elif was_there:
        note(f"{beside.name} is left as it was, and does not describe the new {path.name}.")
