"""Compile while the file is being read: the idle workers run the job on a small stand-in for its graph."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from nodeflow.graph.labels import Labels
from nodeflow.graph.record import GraphRecord, Origin
from nodeflow.job.context import Job, Work
from nodeflow.job.engine import SMALL_JOB
from nodeflow.job.load import is_builtin
from nodeflow.job.monitor import Monitor
from nodeflow.job.request import Request
from nodeflow.ordering import ORDERINGS, is_named, tuning_of
from nodeflow_runtime.csr import NO_WEIGHTS, NODE, Csr
from nodeflow_runtime.errors import NodeflowError
from nodeflow_runtime.language.algorithm import call_in_run, run_algorithm
from nodeflow_runtime.language.parameters import REQUIRED

_NODES = 256  # enough for every stage of an app to have work, and few enough to take no time
_STEPS = (-9, -2, -1, 1, 2, 9)  # from a node of the ring to its neighbours


@contextmanager
def rehearsing(request: Request, order: Any, job: Job) -> Iterator[None]:
    """A rehearsal that fails is no loss: the job itself will meet the same failure, and report it."""
    beside, read = replace(job, monitor=Monitor()), threading.Event()

    def rehearse() -> None:
        with suppress(NodeflowError):
            for work in _works(request, order, job):
                if not read.is_set():
                    list(beside.run(work))

    thread = threading.Thread(target=rehearse, daemon=True)
    job.monitor.beside = beside.monitor
    thread.start()
    try:
        yield
    finally:
        read.set()
    job.monitor.enter("start")
    thread.join()
    job.monitor.beside = None
    job.monitor.enter("read")


def _works(request: Request, order: Any, job: Job) -> Iterator[Work]:
    algorithm, reading = request.algorithm, request.reading
    directed = not is_builtin(str(request.graph)) if reading.directed is None else reading.directed
    graph = _stand_in(directed, reading.weighted)
    if is_named(order) and order in ORDERINGS:
        args = ORDERINGS[order].number, tuning_of(job.shaping, job.engine.machine)
        yield Work(call_in_run, args, graph, sweeps=SMALL_JOB)
    if algorithm.is_built_in:  # a user's app may have effects besides its result
        yield Work(run_algorithm, (algorithm, _values(request)), graph, sweeps=SMALL_JOB)


def _values(request: Request) -> dict[str, Any]:
    """The defaults, since a number may ask for any amount of work; but the user's choice of method."""
    values = {}
    for name, parameter in request.algorithm.parameters.items():
        if parameter.option.choices or parameter.kind is bool:
            values[name] = request.values[name]
        elif parameter.default is REQUIRED:
            values[name] = {"nodes": np.zeros(1, NODE), "groups": np.zeros(_NODES, int)}.get(parameter.kind, 0)
    return values


def _stand_in(directed: bool, weighted: bool) -> GraphRecord:
    targets = np.sort((np.arange(_NODES)[:, None] + _STEPS) % _NODES).astype(NODE).ravel()
    rows = Csr(np.arange(_NODES + 1) * len(_STEPS), targets, np.ones(len(targets)) if weighted else NO_WEIGHTS)
    return GraphRecord(Labels(np.arange(_NODES)), rows, directed, Origin(), into=rows)
