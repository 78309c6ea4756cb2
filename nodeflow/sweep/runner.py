"""Runs a sweep. Each round takes every cell once, so that a slow minute of the machine is shared by all."""

import threading
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import numpy as np

from nodeflow.graph.record import GraphRecord
from nodeflow.graph.table import Table
from nodeflow.job import cache
from nodeflow.job.arrange import arrange
from nodeflow.job.collect import Finished
from nodeflow.job.comparing import order_and_measure
from nodeflow.job.context import Job
from nodeflow.job.engine import Engine
from nodeflow.job.execute import execute
from nodeflow.job.load import read
from nodeflow.job.options import ScheduleOptions, WorkerOptions
from nodeflow.job.request import Request
from nodeflow.ordering.options import OrderingOptions
from nodeflow.sweep.disturbance import Lookout, is_disturbed
from nodeflow.sweep.rows import Ledger, Row, cell_of
from nodeflow.sweep.spec import AppEntry, Cell, GraphEntry, Sweep
from nodeflow_apps import APPS
from nodeflow_runtime.errors import NodeflowError

_BASELINE_TOL = 0.01  # the baseline runs at this share of the tolerance under test
_ROUNDING = 1e-9
_ROUNDING_OF_FLOAT32 = 1e-5
# Some apps stop on a residual, and bound no error. The error is about the residual over the relative gap between the
# two largest eigenvalues, so this allows for gaps down to 1%.
_ERROR_PER_RESIDUAL = 100


def distance(result: Table, baseline: Table) -> float:
    """The L1 distance of two results; infinite if they differ in anything but real values."""
    if not np.array_equal(result.key_array(), baseline.key_array()):
        return np.inf
    ours, theirs = result.value_array(), baseline.value_array()
    differ = ours != theirs
    if ours.dtype.kind == "f":
        return float(np.abs(ours[differ] - theirs[differ]).sum())
    return np.inf if differ.any() else 0.0


class Trials:
    """Runs cells on one graph. Each ordering and each baseline is made when it is first needed."""

    def __init__(
        self, entry: GraphEntry, graph: GraphRecord, sweep: Sweep, ledger: Ledger, engines: dict[int, Engine]
    ) -> None:
        self._graph, self._sweep, self._ledger, self._engines = graph, sweep, ledger, engines
        # Rows count as done only for the same content, settings and versions.
        self.identity = {"graph": entry.name, "setup": cache.key_of(graph.key, sweep.ordering_options)}
        settings = sweep.ordering_options.as_dict() | entry.reading.as_dict()
        self.facts = {
            "nodes": graph.nodes,
            "edges": graph.edges,
            "settings": " ".join(f"{name}={value}" for name, value in settings.items() if value is not None),
        }
        earlier = [row for row in ledger.rows if row.items() >= (self.identity | ledger.environment).items()]
        files = {app.name: app.files for app in sweep.apps}
        self.done = {
            (cell_of(row), row["repeat"]): row
            for row in earlier
            if row.get("status") == "ok" and row.get("files", "") == files.get(row["app"])
        }
        self.measured = {row["order"]: row for row in earlier if row["kind"] == "ordering"}
        self._ordered: dict[str, GraphRecord] = {}
        self._baselines: dict[tuple[str, str | None], Finished] = {}
        self._warm: set[Cell] = set()

    def attempt(self, cell: Cell, app: AppEntry) -> Row:
        try:
            graph, baseline = self._in_order(cell.order), self._baseline(app, cell.order)
            schedule = ScheduleOptions("auto", cell.sched, cell.dispatch, cell.chunk)
            for _ in range(1 + self._sweep.warmup * (cell not in self._warm)):
                lookout = Lookout(self._engines[cell.workers])
                result = self._execute(graph, app, schedule, cell.workers)
            lost = lookout.lost_seconds(result, result.report.monitor.snapshot().seconds["compute"])
        except NodeflowError as error:
            return _failure(error)
        self._warm.add(cell)
        row = _judged(result, baseline, _tol_of(app))
        return row | {
            "order_seconds": self.measured[cell.order]["order_seconds"],
            "lost_seconds": lost,
            "disturbed": is_disturbed(lost, row["seconds"]),
        }

    def _in_order(self, order: str) -> GraphRecord:
        args = Job(self._engines[self._sweep.workers[-1]], self._sweep.ordering_options), self._graph, order
        if order not in self.measured:
            self._ordered[order], figures = order_and_measure(*args)
            self.measured[order] = self._ledger.add({"kind": "ordering", **self.identity, **figures})
        elif order not in self._ordered:
            self._ordered[order] = arrange(*args)
        return self._ordered[order]

    def _baseline(self, app: AppEntry, order: str) -> Finished:
        """The result to compare with. It is of the unordered graph, unless the app's answer depends on the order."""
        key = app.name, order if APPS[app.app].depends_on_order else None
        if key not in self._baselines:
            if tol := _tol_of(app):
                app = app._replace(values=app.values | {"tol": tol * _BASELINE_TOL})
            graph = self._in_order(order) if key[1] else self._graph
            self._baselines[key] = self._execute(
                graph, app, ScheduleOptions("auto" if key[1] else "none", "nodes", "static"), 1
            )
        return self._baselines[key]

    def _execute(self, graph: GraphRecord, app: AppEntry, schedule_options: ScheduleOptions, workers: int) -> Finished:
        for count, engine in self._engines.items():
            if count != workers:
                engine.unshare()  # only one pool at a time keeps copies of the graph
        ordering_options = OrderingOptions(seed=self._sweep.ordering_options.seed)
        request = Request(APPS[app.app], graph, app.values, schedule_options=schedule_options, as_ordered=True)
        return execute(request, Job(self._engines[workers], ordering_options))


class Runner(ExitStack):
    def __init__(self, sweep: Sweep, ledger: Ledger, tell: Callable[[str], None]) -> None:
        super().__init__()
        self._sweep, self._ledger, self._tell = sweep, ledger, tell
        self._engines = {count: self.enter_context(Engine(WorkerOptions(count))) for count in {1, *sweep.workers}}
        self.runs: list[Row] = []  # including those resumed from an earlier command
        self.orderings: list[Row] = []
        self._ending = threading.Event()
        # Closing the engines on Ctrl-C makes the run in progress fail. This is set first, so that is not recorded.
        self.callback(self._ending.set)

    def run(self) -> None:
        for entry in self._sweep.graphs:
            try:
                graph = read(Job(self._engines[1], self._sweep.ordering_options), entry.source, entry.reading)
            except NodeflowError as error:
                for cell, _ in self._sweep.cells(entry):
                    self._record(cell, 0, {"setup": ""} | _failure(error))
            else:
                self._run_rounds(entry, Trials(entry, graph.in_input_order(), self._sweep, self._ledger, self._engines))

    def _run_rounds(self, entry: GraphEntry, trials: Trials) -> None:
        failed: set[Cell] = set()
        for repeat in range(self._sweep.repeats):
            for cell, app in self._sweep.cells(entry):
                if (cell, repeat) in trials.done:
                    self.runs.append(trials.done[cell, repeat])
                elif cell not in failed:
                    self._record(
                        cell, repeat, trials.identity | trials.facts | {"files": app.files} | trials.attempt(cell, app)
                    )
                    if self.runs[-1]["status"] == "failed":
                        failed.add(cell)
        self.orderings += [trials.measured[order] for order in self._sweep.orders if order in trials.measured]

    def _record(self, cell: Cell, repeat: int, outcome: Row) -> None:
        if self._ending.is_set():
            raise KeyboardInterrupt
        self.runs.append(self._ledger.add({"kind": "run", **cell._asdict(), "repeat": repeat, **outcome}))
        status, settings = outcome["status"], " ".join(map(str, cell[:-2]))
        verdict = f"{outcome['seconds']:.4g} s" if status == "ok" else f"{status}: {outcome['problem']}"
        if outcome["disturbed"]:
            verdict += f", disturbed: other processes took {outcome['lost_seconds']:.2g} s"
        turn = f"round {repeat + 1}/{self._sweep.repeats}"
        self._tell(f"{turn}: {settings}, chunk {cell.chunk}, workers {cell.workers}: {verdict}")


def _failure(error: NodeflowError) -> Row:
    return {"status": "failed", "problem": str(error), "lost_seconds": None, "disturbed": None}


def _tol_of(app: AppEntry) -> float:
    tol = APPS[app.app].parameters.get("tol")
    return float(app.values.get("tol", tol.default)) if tol else 0.0


def _allowed(result: Finished, baseline: Finished, tol: float) -> float:
    """The largest distance from the baseline that a right result can have."""
    if "error_bound" in result.report.details and tol:
        return float(sum(r.report.details["error_bound"] for r in (result, baseline))) + _ROUNDING
    values = baseline.table.value_array()
    size = float(np.abs(values[np.isfinite(values)]).sum()) if values.dtype.kind == "f" else 0.0
    rounding = _ROUNDING_OF_FLOAT32 if values.dtype == np.float32 else _ROUNDING
    return (rounding + _ERROR_PER_RESIDUAL * tol) * max(size, 1)


def _judged(result: Finished, baseline: Finished, tol: float) -> dict[str, Any]:
    report, error = result.report.as_dict(), distance(result.table, baseline.table)
    allowed = _allowed(result, baseline, tol)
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
