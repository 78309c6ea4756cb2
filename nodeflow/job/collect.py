"""Take what an app sends, and put it back in input order."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from nodeflow.formats.tables import TableWriter
from nodeflow.graph.labels import Labels
from nodeflow.graph.matrices import EmbeddingTable, WalkTable
from nodeflow.graph.record import GraphRecord
from nodeflow.graph.table import Columns, Table, concatenate
from nodeflow.job.context import Job
from nodeflow.job.report import Report
from nodeflow.job.request import Request
from nodeflow_runtime import threads
from nodeflow_runtime.language.algorithm import Algorithm, Outcome
from nodeflow_runtime.language.results import NO_NODE, NodeColumn, Paths
from nodeflow_runtime.machine.limits import require_memory
from nodeflow_runtime.pool.wire import Scattered

_STREAM_IT = "pass output= to stream it to a file"
_GROWTH = 1.1  # of the rows that are kept, between two looks at the free memory


class Finished(NamedTuple):
    table: Table
    report: Report


class Collector:
    """Takes what `run_algorithm` yields, and makes a table of it. A stream of rows also goes to `writer`."""

    _outcome: Outcome

    def __init__(self, job: Job, request: Request, graph: GraphRecord, writer: TableWriter | None) -> None:
        self._job = job
        self._request = request
        self._graph = graph
        self._writer = writer
        self._batches: list[Columns] = []
        self._paths: np.ndarray | None = None
        self._rows = self._bytes = self._bytes_checked = 0

    def receive(self, item: Outcome | Columns | Paths | int) -> None:
        if isinstance(item, Outcome):
            self._outcome = item
        elif isinstance(item, dict | Paths):
            self._job.monitor.enter("write")
            if isinstance(item, Paths):
                self._add_paths(item)
            else:
                self._add_rows(item)
            self._job.monitor.enter("compute")
        elif self._request.keep_rows is None:  # the greatest size of the stream, in bytes
            what = f"The result of {self._request.algorithm.name}"
            require_memory(2 * item, what, _STREAM_IT)

    def _add_paths(self, batch: Paths) -> None:
        graph, keep_rows, paths = self._graph, self._request.keep_rows, batch.nodes
        if graph.arrangement.order != "none":
            paths = np.where(paths < 0, paths, graph.arrangement.node_at.view(np.int32)[paths])
        walks = WalkTable(graph.labels, paths)
        self._rows += len(walks)
        if self._writer:
            self._writer.write_walks(walks, batch.sources)
        if keep_rows is not None:
            self._batches.append(walks.best(max(keep_rows - self._rows + len(walks), 0)).content)
            return
        if self._paths is None:
            self._paths = np.empty((batch.sources, *paths.shape[1:]), np.int32)
        self._paths[batch.first : batch.first + len(paths)] = paths

    def _add_rows(self, columns: Columns) -> None:
        algorithm, graph, keep_rows = self._request.algorithm, self._graph, self._request.keep_rows
        batch = _table(algorithm, graph, {name: unmoved(column, graph) for name, column in columns.items()})
        self._rows += len(batch)
        if self._writer:
            self._writer.write(batch.to_arrow())
        self._batches.append(batch.content)
        if keep_rows is None:
            self._mind_memory(batch.content)
        elif algorithm.top != "sizes":
            self._batches = [_table(algorithm, graph, concatenate(self._batches)).best(keep_rows).content]
        elif not keep_rows:  # or else all stay, since the largest groups are known only from all their rows
            self._batches = [replace(batch, top="first").best(0).content]

    def _mind_memory(self, columns: Columns) -> None:
        """The size that a stream states may be an estimate. In the end, the batches are copied into one table."""
        self._bytes += sum((each.nodes if isinstance(each, NodeColumn) else each).nbytes for each in columns.values())
        if self._bytes > self._bytes_checked * _GROWTH:
            self._bytes_checked = self._bytes
            what = f"Keeping the first {self._rows:,} rows of {self._request.algorithm.name}"
            require_memory(self._bytes, what, _STREAM_IT)

    def result(self, indices: dict[str, Any]) -> tuple[Table, dict[str, Any]]:
        """The table and the app's details. `indices` are the app's parameters, whose sources may name the columns."""
        job, algorithm, graph, outcome = self._job, self._request.algorithm, self._graph, self._outcome
        job.monitor.enter("write")
        for warning in outcome.warnings:
            job.monitor.warn(warning)
        if self._paths is not None:
            return WalkTable(graph.labels, self._paths), outcome.details | {"rows": self._rows}
        if outcome.columns is None:
            return _table(algorithm, graph, concatenate(self._batches)), outcome.details | {"rows": self._rows}
        if self._writer and job.engine.brief:
            job.engine.stop_workers()  # their memory is better spent on writing
        if algorithm.gives == "embedding":
            rows = outcome.columns[algorithm.column]
            matrix = threads.put(*rows) if isinstance(rows, Scattered) else rows
            return EmbeddingTable(graph.labels, matrix, algorithm.column, algorithm.top), outcome.details
        return table_of_nodes(algorithm, graph, outcome.columns, indices), outcome.details


def table_of_nodes(algorithm: Algorithm, graph: GraphRecord, columns: Columns, indices: dict[str, Any]) -> Table:
    """From an app's columns with a value for each position."""
    if graph.arrangement.order != "none":
        columns = _by_input_index(columns, graph)
    sources = indices[algorithm.sources] if algorithm.sources else None
    return Table(graph.labels, one_column_each(columns, sources, graph.labels), True, algorithm.top, algorithm.whole)


def _table(algorithm: Algorithm, graph: GraphRecord, columns: Columns) -> Table:
    return Table(graph.labels, columns, False, algorithm.top, algorithm.whole)


def unmoved(column: Any, graph: GraphRecord) -> Any:
    """Positions back to input indices."""
    if not isinstance(column, NodeColumn) or graph.arrangement.order == "none":
        return column
    indices = graph.arrangement.node_at.take(column.nodes, mode="clip")
    return NodeColumn(np.where(column.nodes == NO_NODE, NO_NODE, indices))


def _by_input_index(columns: Columns, graph: GraphRecord) -> Columns:
    node_at = graph.arrangement.node_at
    return {
        name: NodeColumn(threads.put(unmoved(column, graph).nodes, node_at))
        if isinstance(column, NodeColumn)
        else threads.put(column, node_at)
        for name, column in columns.items()
    }


def one_column_each(columns: Columns, sources: np.ndarray | None, labels: Labels) -> Columns:
    """A two-dimensional result becomes one column for each source."""
    result = {}
    for name, column in columns.items():
        are_nodes = isinstance(column, NodeColumn)
        array = column.nodes if are_nodes else column
        if array.ndim == 1:
            result[name] = column
            continue
        if array.shape[1] == 1:
            result[name] = NodeColumn(array.ravel()) if are_nodes else array.ravel()
            continue
        titles: Any = range(array.shape[1])
        if sources is not None and len(sources) == len(titles):
            titles = labels.take(sources)
        for title, values in zip(titles, np.ascontiguousarray(array.T), strict=True):
            result[f"{name}_{title}"] = NodeColumn(values) if are_nodes else values
    return result
