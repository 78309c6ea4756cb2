"""Run an app, and take what it sends: back in input order."""

from contextlib import closing
from typing import Any

import numpy as np

from nodeflow.formats.tables import TableWriter
from nodeflow.graph.labels import Labels
from nodeflow.graph.record import GraphRecord
from nodeflow.graph.table import Columns, Table, concatenate
from nodeflow.job.context import Job, Work
from nodeflow.job.request import Request
from nodeflow_runtime import threads
from nodeflow_runtime.language.algorithm import Algorithm, Outcome
from nodeflow_runtime.language.results import NO_NODE, NodeColumn
from nodeflow_runtime.machine.limits import require_memory


def collect(
    job: Job, request: Request, work: Work, indices: dict[str, Any], writer: TableWriter | None
) -> tuple[Table, dict[str, Any]]:
    """The result, and the app's details. A stream of rows also goes to `writer`."""
    algorithm, graph, monitor = request.algorithm, work.graph, job.monitor
    batches: list[Columns] = []
    rows = 0
    with closing(job.run(work)) as messages:
        for message in messages:
            if isinstance(message, Outcome):
                outcome = message
            elif isinstance(message, dict):
                monitor.enter("write")
                batch = _table(algorithm, graph, {name: _unmoved(column, graph) for name, column in message.items()})
                rows += len(batch)
                if writer:
                    writer.write(batch.to_arrow())
                batches.append(batch.content)
                if request.keep_rows is not None:
                    batches = [_table(algorithm, graph, concatenate(batches)).best(request.keep_rows).content]
                monitor.enter("compute")
            elif request.keep_rows is None:
                require_memory(2 * message, f"The result of {algorithm.name}", "pass output= to stream it to a file")
    monitor.enter("write")
    for warning in outcome.warnings:
        monitor.warn(warning)
    if outcome.columns is None:
        return _table(algorithm, graph, concatenate(batches)), outcome.details | {"rows": rows}
    if writer and job.engine.brief:
        job.engine.stop_workers()  # their memory is better spent on writing
    sources = next((indices[key] for key, kind in algorithm.node_parameters.items() if kind == "nodes"), None)
    columns = one_column_each(_by_input_index(outcome.columns, graph), sources, graph.labels)
    return _table(algorithm, graph, columns, per_node=True), outcome.details


def _table(algorithm: Algorithm, graph: GraphRecord, columns: Columns, per_node: bool = False) -> Table:
    return Table(graph.labels, columns, per_node, algorithm.top, algorithm.whole)


def _unmoved(column: Any, graph: GraphRecord) -> Any:
    """Positions back to input indices."""
    if not isinstance(column, NodeColumn) or graph.arrangement.order == "none":
        return column
    indices = graph.arrangement.node_at.take(column.nodes, mode="clip")
    return NodeColumn(np.where(column.nodes == NO_NODE, NO_NODE, indices))


def _by_input_index(columns: Columns, graph: GraphRecord) -> Columns:
    if graph.arrangement.order == "none":
        return columns
    node_at = graph.arrangement.node_at
    return {
        name: NodeColumn(threads.put(_unmoved(column, graph).nodes, node_at))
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
        if array.ndim == 1 or array.shape[1] == 1:
            result[name] = NodeColumn(array.ravel()) if are_nodes else array.ravel()
            continue
        titles: Any = range(array.shape[1])
        if sources is not None and len(sources) == len(titles):
            titles = labels.take(sources)
        for title, values in zip(titles, np.ascontiguousarray(array.T), strict=True):
            result[f"{name}_{title}"] = NodeColumn(values) if are_nodes else values
    return result
