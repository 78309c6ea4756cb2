"""What every stage of a job is given, and the one way to get work done on the engine."""

import threading
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from nodeflow.graph.record import GraphRecord
from nodeflow.job import cache
from nodeflow.job.engine import Engine
from nodeflow.job.monitor import Monitor
from nodeflow.job.options import Staffing
from nodeflow.ordering.shaping import Shaping
from nodeflow_runtime import system
from nodeflow_runtime.csr import Adjacency
from nodeflow_runtime.errors import RunError
from nodeflow_runtime.language.algorithm import TYPICAL_SWEEPS, call_in_run
from nodeflow_runtime.machine.counters import counting
from nodeflow_runtime.pool.faults import KernelError, job_failed
from nodeflow_runtime.pool.local import LocalPool, Pool
from nodeflow_runtime.pool.wire import Frozen
from nodeflow_runtime.schedule import Schedule
from nodeflow_runtime.space import PRIVATE, Space
from nodeflow_runtime.thresholds import SHARED_JOB

# Workers that fail this soon after they are called on were most likely killed while they were idle.
_FOUND_DEAD_SECONDS = 0.5
_DEFAULT_SHAPING = Shaping()
_LARGE_GRAPH = 1 << 20  # arcs


class Work(NamedTuple):
    """Something for a pool to run, as `function(team, graph, schedule, seed, *args)`."""

    function: Callable[..., Iterator[Any]]
    args: tuple[Any, ...]
    graph: GraphRecord
    schedule: Schedule = Schedule()
    sweeps: float = TYPICAL_SWEEPS  # over the edges
    built_in: bool = True
    phase: str | None = None  # to enter once the workers are ready


@dataclass
class Job:
    engine: Engine
    shaping: Shaping = _DEFAULT_SHAPING  # with the seed, and whether the cache on disk is used
    monitor: Monitor = field(default_factory=Monitor)
    staffing: Staffing | None = None  # if not the engine's own
    schedule: Schedule | None = None  # of the app that it will run, if any
    workers_from: float = SHARED_JOB  # visits of edges
    writers: list[threading.Thread] = field(default_factory=list)

    def start_workers(self, large: bool = True) -> bool:
        """So that they start while the graph is read. Returns whether the job will have any."""
        staffing = self.staffing or self.engine.staffing
        count = self.engine.workers_for(SHARED_JOB if large else 0, staffing)
        if count and self.engine.turn.acquire(blocking=False):
            try:
                self.engine.workers(count, staffing)
            finally:
                self.engine.turn.release()
        return count > 0

    def workers_at_most(self) -> int:
        return self.engine.workers_for(SHARED_JOB, self.staffing or self.engine.staffing) or 1

    def space(self, arcs: float) -> Space:
        """Where to build a graph: in shared memory, if only this job's workers will read it.

        A user's `Graph` never lies there, since a forked child would lose it when its parent frees it.
        """
        pool = self.engine.pool
        return (
            pool.space(self.schedule)
            if arcs >= _LARGE_GRAPH and self.schedule and pool and not pool.closed
            else PRIVATE
        )

    def keep(self, graph: GraphRecord) -> None:
        """In the cache on disk. A job that goes on to compute does not wait for that until `finish`."""
        if self.schedule is None or len(graph.out.targets) < _LARGE_GRAPH:
            cache.keep(graph, self.monitor.note)
        else:
            self.writers.append(threading.Thread(target=cache.keep, args=(graph, self.monitor.note), daemon=True))
            self.writers[-1].start()

    def finish(self) -> None:
        while self.writers:
            self.writers.pop().join()
        self.monitor.enter("done")

    def call(self, function: Callable[..., Any], graph: GraphRecord, *args: Any) -> Any:
        """The result of `function(run, *args)`."""
        [result] = self.run(Work(call_in_run, (function, *args), graph))
        self.monitor.gauges = None
        return result

    def run(self, work: Work) -> Generator[Any, None, None]:
        """Yield what the work yields. Whoever stops early must close this, to give the workers back."""
        visits = len(work.graph.out.targets) * work.sweeps + work.graph.nodes
        staffing = self.staffing or self.engine.staffing
        if count := self.engine.workers_for(
            visits * SHARED_JOB / self.workers_from, staffing, isolated=not work.built_in
        ):
            return self._on_workers(work, count, staffing)
        if not system.IS_LINUX and (visits >= SHARED_JOB or staffing != Staffing() or not work.built_in):
            self.monitor.note(system.GOES_WITHOUT)
        return self._in_this_thread(work)

    def _in_this_thread(self, work: Work) -> Generator[Any, None, None]:
        engine = self.engine
        try:
            pool = engine.spare_pools.pop()
        except IndexError:
            pool = LocalPool()
        pool.forget_with(work.graph)
        try:
            yield from self._watched(work, pool, work.graph.adjacency)
        except Exception as error:
            if work.built_in:
                raise
            raise job_failed(error) from None
        engine.spare_pools.append(pool)

    def _on_workers(self, work: Work, count: int, staffing: Staffing) -> Generator[Any, None, None]:
        engine = self.engine
        with engine.turn:
            idle_pool, started, has_yielded = engine.pool, time.monotonic(), False
            try:
                with closing(self._attempt(work, count, staffing)) as items:
                    for item in items:
                        has_yielded = True
                        yield item
            except RunError:
                died = idle_pool and idle_pool is engine.pool and idle_pool.closed and idle_pool.has_worked
                if has_yielded or not (died and work.built_in) or time.monotonic() > started + _FOUND_DEAD_SECONDS:
                    raise
                yield from self._attempt(work, count, staffing)
            finally:
                engine.used_at = time.monotonic()
                if engine.pool and engine.pool.closed:
                    engine.stop_workers()

    def _attempt(self, work: Work, count: int, staffing: Staffing) -> Generator[Any, None, None]:
        pool = self.engine.workers(count, staffing)
        shared = self.engine.shared(work.graph, pool, work.schedule)
        self.monitor.describe(hub_share=work.graph.hub_share)
        pool.wait_until_ready()
        pool.for_users_code = not work.built_in
        with counting([worker.pid for worker in pool.gauges.workers]) as self.monitor.hardware:
            yield from self._watched(work, pool, shared)

    def _watched(self, work: Work, pool: Pool, graph: Adjacency | Frozen) -> Generator[Any, None, None]:
        monitor = self.monitor
        if work.phase:
            monitor.enter(work.phase)
        monitor.gauges = pool.gauges
        try:
            yield from pool.run(work.function, graph, work.schedule, self.shaping.seed, *work.args)
        except KernelError as error:
            if error.index is not None:
                [label] = work.graph.labels.take(slice(error.index, error.index + 1)).tolist()
                error.args = (f"{str(error).removesuffix('.')}, at node {label!r}.",)
            raise
        finally:
            monitor.gauges = pool.gauges.frozen()
        monitor.rebook(pool.gauges.board.seconds_aside(), "start")
