"""What an ordering costs, and what it buys."""

import statistics
import time
from typing import Any

import numpy as np

from nodeflow.graph.record import GraphRecord
from nodeflow.job import arrange
from nodeflow.job.context import Job
from nodeflow.ordering import ORDERINGS, quality
from nodeflow_apps.centrality.pagerank.in_place import InPlace
from nodeflow_apps.centrality.pagerank.ranks import Ranks
from nodeflow_runtime.language import Run

_TIMED_SWEEPS = 9


def seconds_per_sweep(run: Run) -> float:
    """The median of several of PageRank's sweeps."""
    if run.nodes == 0:
        return 0.0
    ranks, times = Ranks(run, 0.85), []
    ranks.start(np.float32)
    in_place = InPlace(ranks)
    for _ in range(_TIMED_SWEEPS):
        started = time.perf_counter()
        in_place.sweep()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def order_and_measure(job: Job, graph: GraphRecord, order: str) -> tuple[GraphRecord, dict[str, Any]]:
    """A named ordering is computed even if it is cached, so that its time is known."""
    monitor = job.monitor
    monitor.enter("order")
    before = monitor.snapshot().seconds["order"]
    ordered = arrange.compute(job, graph, order) if order in ORDERINGS else arrange.arrange(job, graph, order)
    seconds = monitor.snapshot().seconds["order"] - before
    monitor.enter("compute")
    return ordered, {
        "order": order,
        "order_seconds": 0.0 if order == "none" else seconds,
        **job.call(quality.locality, ordered, job.ordering_options.window, job.engine.machine.caches),
        "sweep_seconds": job.call(seconds_per_sweep, ordered),
    }


def break_even(order_seconds: float, saved_seconds: float) -> int | None:
    """The repeats after which an ordering has paid for itself; None if it never does."""
    return int(np.ceil(order_seconds / saved_seconds)) if saved_seconds > 0 else None
