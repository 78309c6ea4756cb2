"""One Dask worker's part in a job. Every app is a loop of the same step: `compute` on the shard, and `agree`."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nodeflow.cluster import shard
from nodeflow.cluster.post import Address, Lost, Mailbox
from nodeflow.graph.record import GraphRecord
from nodeflow.job.context import Job, Work
from nodeflow.job.engine import Engine
from nodeflow.job.options import WorkerOptions
from nodeflow.job.where import Outlook
from nodeflow.ordering.options import OrderingOptions
from nodeflow_runtime.csr import NODE, Adjacency
from nodeflow_runtime.language import Run
from nodeflow_runtime.pool.local import Last
from nodeflow_runtime.telemetry import Worker

TOPIC = "nodeflow"  # of the events by which workers tell the client how they are getting on
_TELL_SECONDS = 0.3
_SHARED_FROM = 200_000  # arcs of a shard; a smaller one gains nothing from more cores


class Assignment(NamedTuple):
    path: Path
    manifest: dict[str, Any]
    app: str
    values: dict[str, Any]  # the app's parameters, with labels turned into node numbers
    seed: int


class Progress(NamedTuple):
    worker: Worker
    bytes_sent: int
    errors: tuple[float, ...]
    details: dict[str, Any]


def _in_run(team: Any, graph: Adjacency, schedule: Any, seed: int, function: Any, *args: Any) -> Iterator[Last]:
    yield Last(function(Run(team, graph, schedule, seed), *args))


def _size(content: Any) -> int:
    return sum(map(_size, content)) if isinstance(content, tuple) else getattr(content, "nbytes", 0)


class Peer:
    def __init__(self, mailbox: Mailbox, everyone: Sequence[Address], assignment: Assignment) -> None:
        self._mailbox, self._everyone, self._assignment = mailbox, everyone, assignment
        self.me, self.workers = everyone.index(mailbox.address), len(everyone)
        self.count, self.seed = assignment.manifest["nodes"], assignment.seed
        self.details: dict[str, Any] = {}
        self._errors: list[float] = []
        self._counters, self._bytes_sent, self._told_at = Worker(os.getpid(), None, 0), 0, 0.0

    def load(self, weights: str) -> None:
        path, manifest = self._assignment[:2]
        self.shard = shard.load(path, manifest, weights, self.me, self.workers, self.exchange)
        self.nodes, self.graph, self.mine = self.shard.nodes, self.shard.graph, self.shard.master == self.me
        self._bytes_sent, self.is_weighted = 0, manifest["weighted"] and weights != "unused"
        # Nothing is pinned: other Dask workers may share this machine, and Dask does not say which cores are whose.
        cores = self._mailbox.worker.state.nthreads if len(self.graph.out.targets) >= _SHARED_FROM else 1
        engine = Engine(WorkerOptions(cores if cores > 1 else None, pin=False))
        self._job = Job(engine, OrderingOptions(seed=self.seed), outlook=Outlook.NO_SPARE_CORES)
        self.tell()

    def close(self) -> None:
        if hasattr(self, "_job"):
            self._job.engine.close()

    def compute(self, function: Callable[..., Any], *args: Any, on: GraphRecord | None = None) -> Any:
        """The result of `function(run, *args)` on the shard, with all of this worker's cores."""
        begun, cpu, job = time.perf_counter(), time.thread_time(), self._job
        results: list[Any] = []
        job.run(Work(_in_run, (function, *args), on or self.graph), results.append)
        activity, done = job.monitor.snapshot().activity, self._counters
        self._counters = replace(
            done,
            busy_seconds=done.busy_seconds + time.perf_counter() - begun,
            cpu_seconds=done.cpu_seconds + max(time.thread_time() - cpu, sum(w.cpu_seconds for w in activity.workers)),
            edges=done.edges + sum(worker.edges for worker in activity.workers),
            nodes=done.nodes + sum(worker.nodes for worker in activity.workers),
            tasks=done.tasks + 1,
        )
        return results[0]

    def exchange(self, contents: Sequence[Any]) -> list[Any]:
        """Sends `contents[k]` to worker k, and returns what each worker has sent to this one."""
        self._bytes_sent += sum(map(_size, contents)) - _size(contents[self.me])
        return self._mailbox.exchange(self._everyone, contents, self._check)

    def total(self, *numbers: float) -> np.ndarray:
        """Each of some numbers, added up over all workers."""
        return np.sum(self.exchange([tuple(map(float, numbers))] * self.workers), axis=0)

    def agree(self, values: np.ndarray, combine: np.ufunc, changed: np.ndarray | None = None) -> np.ndarray:
        """Combine, in place, the values that the copies of each node hold, and give all copies the outcome.

        Mirrors first send their values to the node's master, which then sends the outcome back. If the mask `changed`
        is given, only the values that it marks travel, and the nodes that other workers changed are marked in it.
        """
        for outward, inward in ((self.shard.mirrors, self.shard.masters), (self.shard.masters, self.shard.mirrors)):
            picks = [None if changed is None else np.flatnonzero(changed[route]).astype(NODE) for route in outward]
            sent = [
                (pick, values[route if pick is None else route[pick]])
                for route, pick in zip(outward, picks, strict=True)
            ]
            for route, (pick, theirs) in zip(inward, self.exchange(sent), strict=True):
                nodes = route if pick is None else route[pick]
                values[nodes] = combine(values[nodes], theirs) if outward is self.shard.mirrors else theirs
                if changed is not None:
                    changed[nodes] = True
        return values

    def places(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The shard's own numbers for those of `nodes` that it holds, and a mask over `nodes` of which those are."""
        places = self.nodes.searchsorted(nodes.astype(NODE))
        is_held = places < len(self.nodes)
        is_held[is_held] = self.nodes[places[is_held]] == nodes[is_held]
        return places[is_held], is_held

    def share(self, **columns: np.ndarray) -> dict[str, np.ndarray]:
        """This worker's share of a result that has a row for each node."""
        return {name: column[self.mine] for name, column in {"node": self.nodes, **columns}.items()}

    def iteration(self, error: float | None = None) -> None:
        self.details["iterations"] = self.details.get("iterations", 0) + 1
        self._errors += [] if error is None else [error]
        if time.monotonic() > self._told_at + _TELL_SECONDS:
            self.tell()

    def note_set_up(self) -> None:
        self.details["bytes_to_set_up"] = int(self.total(self._bytes_sent)[0])

    def progress(self) -> Progress:
        return Progress(self._counters, self._bytes_sent, tuple(self._errors[-256:]), dict(self.details))

    def tell(self) -> None:
        worker, *rest = self.progress()
        self._mailbox.worker.log_event(TOPIC, (self._mailbox.address.mailbox, vars(worker), *rest))
        self._told_at = time.monotonic()

    def _check(self) -> None:
        from distributed.utils import thread_state

        task = self._mailbox.worker.state.tasks.get(thread_state.key)
        if task is None or task.state not in ("executing", "long-running"):
            raise Lost("The job has been called off.")
