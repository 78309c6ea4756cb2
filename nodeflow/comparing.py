"""What an ordering costs, and what it buys."""

import statistics
import time
from typing import Any

import numpy as np

from nodeflow import arranging
from nodeflow.graph import Graph
from nodeflow.monitor import Monitor
from nodeflow.options import Shaping
from nodeflow.order import ORDERINGS, quality
from nodeflow.runtime import Runtime
from nodeflow_apps.pagerank import Solver
from nodeflow_runtime.language import Run

_TIMED_SWEEPS = 9


def seconds_per_sweep(run: Run) -> float:
    """The median of several of PageRank's sweeps."""
    if run.nodes == 0:
        return 0.0
    solver, times = Solver(run, 0.85), []
    solver.start(np.float32)
    for _ in range(_TIMED_SWEEPS):
        started = time.perf_counter()
        solver.step(solver.share)
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def order_and_measure(
    graph: Graph, order: str, shaping: Shaping, runtime: Runtime, monitor: Monitor
) -> tuple[Graph, dict[str, Any]]:
    """A named ordering is computed even if it is cached, so that its time is known."""
    monitor.enter("order")
    before = monitor.snapshot().seconds["order"]
    if order in ORDERINGS:
        ordered = arranging.compute(graph, order, shaping, runtime, monitor)
    else:
        ordered = arranging.arrange(graph, order, shaping, runtime, monitor)
    seconds = monitor.snapshot().seconds["order"] - before
    monitor.enter("compute")
    return ordered, {
        "order": order,
        "order_seconds": 0.0 if order == "none" else seconds,
        **runtime._call(quality.locality, ordered, monitor, shaping.window, runtime._machine.caches),
        "sweep_seconds": runtime._call(seconds_per_sweep, ordered, monitor),
    }


def break_even(order_seconds: float, saved_seconds: float) -> int | None:
    """The repeats after which an ordering has paid for itself; None if it never does."""
    return int(np.ceil(order_seconds / saved_seconds)) if saved_seconds > 0 else None
