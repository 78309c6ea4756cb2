"""Renumbering a graph."""

from typing import Any

import numpy as np

from nodeflow.api.front import record_of
from nodeflow.api.graph import Graph
from nodeflow.api.result import Result
from nodeflow.api.runtime import Runtime, job_for
from nodeflow.formats.files import PathLike
from nodeflow.formats.reading import Reading
from nodeflow.graph.record import GraphRecord
from nodeflow.graph.table import positions_of
from nodeflow.job.arrange import arrange
from nodeflow.job.load import load
from nodeflow.ordering import check_order
from nodeflow.ordering.shaping import Shaping
from nodeflow_runtime.language.parameters import check_values


class Ordering(Result):
    """Each node's position in an ordering. Pass it as `order=`, or use `graph`, which is already renumbered."""

    graph: Graph

    def __init__(self, _graph: GraphRecord) -> None:
        super().__init__(positions_of(_graph))
        self.graph = Graph(_graph)

    @property
    def position_of(self) -> np.ndarray:
        """The position of `labels[i]`."""
        return self.values

    @property
    def node_at(self) -> np.ndarray:
        """The index in `labels` of the node at each position."""
        return record_of(self.graph).arrangement.node_at.astype(np.int64)


def order(graph: Graph | PathLike, order: Any = "cn", *, runtime: Runtime | None = None, **options: Any) -> Ordering:
    """Renumber a graph for locality. Takes window, cache_size, communities, neighbors, seed, cache and workers."""
    job, reading, order = job_for(runtime, options), Reading.taken_from(options), record_of(order)
    check_values("order", Shaping.parameters(), options)
    check_order(order, job.shaping)
    loaded = load(job, record_of(graph), reading, order)
    monitor = job.monitor
    monitor.enter("order")
    arranged = arrange(job, loaded, order)
    ordering = Ordering(arranged.private())
    monitor.enter("done")
    ordering.report = {
        "order": arranged.arrangement.order,
        "seconds": monitor.snapshot().seconds,
        "cached": monitor.cached,
        "notes": monitor.notes,
    }
    return ordering
