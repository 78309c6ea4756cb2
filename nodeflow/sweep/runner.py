"""Runs a sweep. Each round takes every cell once, so that a slow minute of the machine is shared by all."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import numpy as np

from nodeflow import arranging, job, loading, store
from nodeflow.comparing import order_and_measure
from nodeflow.graph import Graph
from nodeflow.monitor import Monitor
from nodeflow.options import Running, Shaping
from nodeflow.result import Result
from nodeflow.runtime import Runtime
from nodeflow.sweep.rows import Ledger, Row, cell_of
from nodeflow.sweep.spec import AppEntry, Cell, GraphEntry, Sweep
from nodeflow_apps import APPS
from nodeflow_runtime.errors import NodeflowError

_BASELINE_TOL = 0.01  # of the tolerance under test
_ROUNDING = 1e-9


def distance(result: Result, baseline: Result) -> float:
    """The L1 distance of two results; infinite if they differ in anything but real values."""
    if not np.array_equal(result.labels, baseline.labels):
        return np.inf
    ours, theirs = result.values, baseline.values
    differ = ours != theirs
    return (
        float(np.abs(ours[differ] - theirs[differ]).sum())
        if ours.dtype.kind == "f"
        else np.inf
        if differ.any()
        else 0.0
    )


class Runner(ExitStack):
    def __init__(self, sweep: Sweep, ledger: Ledger, tell: Callable[[str], None]) -> None:
        super().__init__()
        self._sweep, self._ledger, self._tell = sweep, ledger, tell
        self._runtimes = {count: self.enter_context(Runtime(count)) for count in {1, *sweep.workers}}
        self.runs: list[Row] = []  # of this sweep, whenever they were made
        self.orderings: list[Row] = []

    def run(self) -> None:
        for entry in self._sweep.graphs:
            try:
                graph = loading.load(
                    entry.source, entry.reading, self._sweep.shaping.cache, Monitor()
                )._in_input_order()
            except NodeflowError as error:
                self._tell(f"{entry.name}: failed: {error}")
                self.runs += [
                    self._record(cell, 0, "", {"status": "failed", "problem": str(error)})
                    for cell, _ in self._sweep.cells(entry)
                ]
            else:
                self._run_graph(entry, graph)

    def _run_graph(self, entry: GraphEntry, graph: Graph) -> None:
        # Rows count as done only for the same content and settings, whatever the names.
        setup = store.key_of(graph._key, self._sweep.shaping)
        earlier = [row for row in self._ledger.rows if row["setup"] == setup and row["graph"] == entry.name]
        done = {(cell_of(row), row["repeat"]): row for row in earlier if row["kind"] == "run" and row["status"] == "ok"}
        measured = {row["order"]: row for row in earlier if row["kind"] == "ordering"}
        ordered: dict[str, Graph] = {}
        baselines: dict[str, Result] = {}
        warm: set[Cell] = set()
        failed: set[Cell] = set()

        def attempt(cell: Cell, app: AppEntry) -> Row:
            runtime, shaping = self._runtimes[self._sweep.workers[-1]], self._sweep.shaping
            if cell.order not in measured:
                ordered[cell.order], figures = order_and_measure(graph, cell.order, shaping, runtime, Monitor())
                measured[cell.order] = self._ledger.add(
                    {"kind": "ordering", "graph": entry.name, "setup": setup, **figures}
                )
            elif cell.order not in ordered:
                ordered[cell.order] = arranging.arrange(graph, cell.order, shaping, runtime, Monitor())
            if app.name not in baselines:
                tighter = {"tol": app.values.get("tol", 1e-6) * _BASELINE_TOL} if app.app == "pagerank" else {}
                baselines[app.name] = self._execute(
                    graph, app._replace(values=app.values | tighter), Running("none", "nodes", "static"), 1
                )
            for _ in range(1 + self._sweep.warmup * (cell not in warm)):
                result = self._execute(
                    ordered[cell.order], app, Running("auto", cell.sched, cell.dispatch, cell.chunk), cell.workers
                )
            warm.add(cell)
            return _judged(result, baselines[app.name]) | {"order_seconds": measured[cell.order]["order_seconds"]}

        for repeat in range(self._sweep.repeats):
            for cell, app in self._sweep.cells(entry):
                if (cell, repeat) in done:
                    self.runs.append(done[cell, repeat])
                elif cell not in failed:
                    try:
                        outcome = attempt(cell, app)
                    except NodeflowError as error:
                        outcome = {"status": "failed", "problem": str(error)}
                        failed.add(cell)
                    self.runs.append(self._record(cell, repeat, setup, outcome))
                    verdict = (
                        f"{outcome['seconds']:.4g} s"
                        if outcome["status"] == "ok"
                        else f"{outcome['status']}: {outcome['problem']}"
                    )
                    self._tell(
                        f"round {repeat + 1}/{self._sweep.repeats}: {' '.join(map(str, cell[:-2]))}, "
                        f"chunk {cell.chunk}, "
                        f"workers {cell.workers}: {verdict}"
                    )
        self.orderings += [measured[order] for order in self._sweep.orders if order in measured]

    def _execute(self, graph: Graph, app: AppEntry, running: Running, workers: int) -> Result:
        """On the graph just as it is ordered. Only one pool at a time keeps a shared copy."""
        for count, runtime in self._runtimes.items():
            if count != workers:
                runtime._shared = None
        request = job.Request(
            APPS[app.app],
            graph,
            app.values,
            shaping=Shaping(seed=self._sweep.shaping.seed),
            running=running,
            as_ordered=True,
        )
        return job.execute(request, self._runtimes[workers], Monitor())

    def _record(self, cell: Cell, repeat: int, setup: str, outcome: Row) -> Row:
        return self._ledger.add({"kind": "run", **cell._asdict(), "repeat": repeat, "setup": setup, **outcome})


def _judged(result: Result, baseline: Result) -> dict[str, Any]:
    report, error = result.report, distance(result, baseline)
    allowed = sum(r.report["details"].get("error_bound", 0) for r in (result, baseline)) + _ROUNDING
    workers = report["workers"]
    counters = {
        name: sum(worker[name] for worker in workers)
        for name in ("cache_references", "cache_misses")
        if name in workers[0]
    }
    return {
        **(
            {"status": "ok"}
            if error <= allowed
            else {"status": "wrong", "problem": f"it is {error:.2g} away from the baseline"}
        ),
        "seconds": report["seconds"]["compute"],
        "imbalance": report["imbalance"],
        "error": error if np.isfinite(error) else None,
        "time_basis": report["time_basis"],
        "shares": {kind: [worker[f"{kind}_share"] for worker in workers] for kind in ("time", "degree", "node")},
        **counters,
    }
