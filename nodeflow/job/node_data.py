"""More attributes for the nodes of a graph, from a table in memory or in a file."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from nodeflow.attributes import intake, naming, views
from nodeflow.attributes.naming import Wanted
from nodeflow.formats import columns, frames, node_tables
from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.graph.edges import names_from_arrow, object_labels
from nodeflow.graph.labels import Labels
from nodeflow.graph.names import Names
from nodeflow.graph.record import GraphRecord
from nodeflow.graph.table import Table
from nodeflow.job.series import by_label, is_series
from nodeflow_runtime.errors import Doubt, InputError, Message, message_of

_NO_ATTRIBUTES = "The table has no attributes: it needs a column of labels, and at least one more."


def with_node_data(graph: GraphRecord, given: Any, on: Any) -> GraphRecord:
    notes: list[str] = []
    if isinstance(given, str | os.PathLike):
        table = _from_file(given, on, graph.labels, notes)
    elif isinstance(given, Table):
        if not given.per_node:
            raise InputError("This result does not have one row for each node, so it cannot join the nodes.")
        table = intake.table_of(intake.named_columns(given.to_arrow())[1:])
        table = views.joined(table, given.labels, graph.labels, notes)
    else:
        table = _from_frame(given, on, graph.labels, notes)
    return views.with_node_columns(graph, table, notes)


def _from_file(path: Any, on: Any, labels: Labels, notes: list[str]) -> Any:
    table = node_tables.read(Source(path), Reading(attributes="all"), notes, on, has_header=True)
    if table.columns is None or table.key is None:
        raise InputError(_NO_ATTRIBUTES)
    numbering = Names()
    for _, batch in table.batches:
        numbering.add(batch.names)
    names, node_of_row = numbering.finish()
    remedy = "give on=, or a header that calls the right one node"
    lacks_header = labels.find(table.key) >= 0
    with _guessing(table.key, on, remedy, lacks_header or (table.has_index and labels.kind == "integer"), notes):
        return views.joined(views.spread(table.columns, node_of_row, names), names, labels, notes)


def _from_frame(given: Any, on: Any, labels: Labels, notes: list[str]) -> Any:
    if is_series(given):
        if given.name is None:
            raise InputError("Give the Series a name, with rename, as that is what the attribute will be called.")
        given = by_label(given, labels, "with_node_data").rename_axis("node").to_frame()
    table: Any = given if isinstance(given, Mapping) else frames.as_table(given)
    if on is None and _index_holds_labels(table):
        on = table.index.name if table.index.name is not None else naming.made_distinct(["node"], table.__contains__)[0]
        table = table.rename_axis(on)
    offered = frames.offered_by(table)
    if not offered:
        raise InputError(_NO_ATTRIBUTES)
    key, values = offered.pop(node_tables.key_column([name for name, _ in offered], on, "the table", notes))
    index_fits = on is None and hasattr(table, "iloc") and _are_all_nodes(table.index.to_numpy(), labels)
    remedy = 'give on=, or use rename_axis("node") if the index holds them' if index_fits else "give on="
    with _guessing(key, on, remedy, index_fits, notes):
        names, node_of_row = _labels_of(values(), key, labels)
        kept, _ = frames.kept(offered, Wanted(everything=True), len(node_of_row), notes)
        if kept is None:
            raise InputError(_NO_ATTRIBUTES)
        return views.joined(views.spread(kept, node_of_row, names), names, labels, notes)


@contextmanager
def _guessing(key: str, on: Any, remedy: str, has_rival: bool, notes: list[str]) -> Iterator[None]:
    """Name the column that was taken for the labels: in any error, and in a warning if another reading fits too."""
    if on is not None or key == "node":
        yield
        return
    guess = f"The column {key!r} is taken for the labels: if that is wrong, {remedy}."
    try:
        yield
    except InputError as error:
        raise InputError(Message(message_of(error), " ", guess)) from None
    if has_rival and node_tables.node_column([key]) is None and not columns.is_role(key):
        notes.append(Doubt(guess))


def _are_all_nodes(index: np.ndarray, labels: Labels) -> bool:
    """Then it may be the index that holds the labels, and a column of whole numbers may match them by chance."""
    return labels.kind == "integer" and bool((labels.find_all(index) >= 0).all())


def _index_holds_labels(table: Any) -> bool:
    """In pandas, unless a column is called node: an index that has a name, or is not of integers."""
    if not hasattr(table, "iloc") or "node" in table.columns or table.index.nlevels > 1:
        return False
    return table.index.name is not None or table.index.dtype.kind not in "iu"


def _labels_of(values: Any, key: str, labels: Labels) -> tuple[Labels, np.ndarray]:
    """The distinct labels in a column, and which of them each row has."""
    if labels.kind == "object":
        listed = values.to_pylist() if hasattr(values, "to_pylist") else list(values)
        number_of = {name: number for number, name in enumerate(dict.fromkeys(listed))}
        names, node_of = object_labels(list(number_of))
        return names, node_of[[number_of[name] for name in listed]]
    numbering = Names()
    numbering.add(names_from_arrow([intake.from_column(values, key, [])], "the table of nodes"))
    return numbering.finish()
