"""What every stage of a job is given, and the one way to get work done on the engine."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from nodeflow.formats.files import PathLike
from nodeflow.graph.record import GraphRecord
from nodeflow.job import cache, where
from nodeflow.job.engine import Engine
from nodeflow.job.features import with_features_in
from nodeflow.job.monitor import Monitor
from nodeflow.job.options import WorkerOptions
from nodeflow.job.where import Outlook
from nodeflow.ordering.options import OrderingOptions
from nodeflow_runtime.csr import Adjacency
from nodeflow_runtime.errors import InputError, RunError
from nodeflow_runtime.language.algorithm import TYPICAL_SWEEPS, call_in_run
from nodeflow_runtime.machine.counters import counting
from nodeflow_runtime.pool.faults import KernelError, job_failed
from nodeflow_runtime.pool.local import Pool, Program
from nodeflow_runtime.pool.processes import CannotStart
from nodeflow_runtime.pool.threaded import ThreadPool
from nodeflow_runtime.pool.wire import Frozen
from nodeflow_runtime.schedule import Schedule
from nodeflow_runtime.space import PRIVATE, Space
from nodeflow_runtime.thresholds import LARGE_GRAPH

# Workers that fail this soon after they are called on were most likely killed while they were idle.
_FOUND_DEAD_SECONDS = 0.5
_DEFAULT_ORDERING_OPTIONS = OrderingOptions()

Receiver = Callable[[Any], None]


class Work(NamedTuple):
    """Something for a pool to run, as `function(team, graph, schedule, seed, *args)`."""

    function: Program
    args: tuple[Any, ...]
    graph: GraphRecord
    schedule: Schedule = Schedule()
    sweeps: float = TYPICAL_SWEEPS  # over the edges
    built_in: bool = True
    phase: str | None = None  # to enter once the workers are ready
    has_features: bool = False  # among an app's parameters, which are the last of `args`
    in_edges: bool = True  # whether it reads any

    @property
    def adjacency(self) -> Adjacency:
        return self.graph.adjacency_for(self.in_edges)

    @property
    def visits(self) -> float:
        """Of nodes and edges. A built-in app that declares less than a sweep has no loop over all nodes."""
        return len(self.graph.out.targets) * self.sweeps + self.graph.nodes * (self.sweeps >= 1 or not self.built_in)


@dataclass
class Job:
    engine: Engine
    ordering_options: OrderingOptions = (
        _DEFAULT_ORDERING_OPTIONS  # with the seed, and whether the cache on disk is used
    )
    monitor: Monitor = field(default_factory=Monitor)
    worker_options: WorkerOptions | None = None  # if not the engine's own
    schedule: Schedule | None = None  # of the app that it will run, if any
    in_edges: bool = True  # whether that app reads any
    outlook: Outlook = Outlook.MORE_JOBS
    writers: list[threading.Thread] = field(default_factory=list)  # that are still writing to the cache
    pool: Pool | None = None  # that has run its latest work

    def workers_for(self, visits: float, is_users_code: bool = False) -> int:
        engine = self.engine
        if engine.closed:
            raise InputError("This Runtime is closed: make a new one.")
        pool = engine.pool
        running = pool.processes if pool else 0
        options = self.worker_options or engine.worker_options
        count = where.workers_for(visits, options, engine.machine, self.outlook, running, is_users_code)
        if cause := engine.cannot_start.get(count):
            self.monitor.note(f"The workers cannot start ({cause}), so this runs on one core, in the calling process.")
            return where.CALLING_THREAD
        return count

    def workers_at_most(self) -> int:
        return self.workers_for(math.inf) or 1

    def start_workers(self, source: GraphRecord | PathLike) -> None:
        """Start in the background those that a job on this graph is likely to need, unless another job has them."""
        count = self.workers_for(where.expected_visits(source))
        if count and self.engine.turn.acquire(blocking=False):
            try:
                with self._doing_without(count):
                    self.engine.workers(count, self.worker_options or self.engine.worker_options)
            finally:
                self.engine.turn.release()

    @contextmanager
    def _doing_without(self, count: int) -> Iterator[None]:
        """If so many workers cannot start, leave the block, and try them no more."""
        try:
            yield
        except CannotStart as error:
            self.engine.cannot_start[count] = str(error).rstrip(".")
            self.engine.stop_workers()

    def space(self, arcs: float) -> Space:
        """Where to build a graph: in shared memory, if only this job's workers will read it.

        A user's `Graph` never lies there, since a forked child would lose it when its parent frees it.
        """
        pool = self.engine.pool
        if arcs >= LARGE_GRAPH and self.schedule and pool and not pool.closed:
            return pool.space(self.schedule)
        return PRIVATE

    def keep(self, graph: GraphRecord) -> None:
        """Write a graph to the cache on disk. If it is large and an app will run, that goes on until `finish`."""
        if self.schedule is None or len(graph.out.targets) < LARGE_GRAPH:
            cache.keep(graph, self.monitor.note)
        else:
            self.writers.append(threading.Thread(target=cache.keep, args=(graph, self.monitor.note), daemon=True))
            self.writers[-1].start()

    def finish(self) -> None:
        while self.writers:
            self.writers.pop().join()
        self.monitor.enter("done")

    def call(self, function: Callable[..., Any], graph: GraphRecord, *args: Any, sweeps: float = TYPICAL_SWEEPS) -> Any:
        """The result of `function(run, *args)`."""
        results: list[Any] = []
        self.run(Work(call_in_run, (function, *args), graph, sweeps=sweeps), results.append)
        self.monitor.gauges = None
        return results[0]

    def run(self, work: Work, receive: Receiver) -> None:
        """Run the work where it belongs, and pass each item that it yields to `receive`."""
        engine, graph, visits = self.engine, work.graph, work.visits
        count = self.workers_for(visits, is_users_code=not work.built_in)
        if work.built_in and not engine.brief and self._ran_on_threads(work, visits, count, receive):
            return
        if count != where.CALLING_THREAD:
            if not self._ran_on_workers(work, count, receive):
                self.run(work, receive)
            return
        if not work.built_in:
            work = work._replace(function=partial(_explaining_failures, work.function))
        pool = engine.take_local_pool()
        pool.forget_with(graph)
        self._run_on(pool, work, work.adjacency, receive)
        engine.spare_pools.append(pool)

    def _ran_on_threads(self, work: Work, visits: float, workers: int, receive: Receiver) -> bool:
        """Not if the job is too short or too long for that, or another job has the cores."""
        engine = self.engine
        options = self.worker_options or engine.worker_options
        count = where.threads_for(visits, options, engine.machine, self.outlook, workers)
        if not count or not engine.turn.acquire(blocking=False):
            return False
        try:
            pool = engine.threads = engine.threads or ThreadPool(count)
            pool.forget_with(work.graph)
            self._run_on(pool, work, work.adjacency, receive)
        finally:
            engine.turn.release()
        return True

    def _ran_on_workers(self, work: Work, count: int, receive: Receiver) -> bool:
        """Not if they cannot start. A built-in job that finds the idle workers dead is tried once more, on new ones."""
        engine = self.engine
        has_received = False

        def pass_on(item: Any) -> None:
            nonlocal has_received
            has_received = True
            receive(item)

        with engine.turn, self._doing_without(count):
            idle_pool = engine.pool
            deadline = time.monotonic() + _FOUND_DEAD_SECONDS
            try:
                self._attempt(work, count, pass_on)
            except RunError:
                died = idle_pool and idle_pool is engine.pool and idle_pool.closed and idle_pool.has_worked
                if has_received or not (died and work.built_in) or time.monotonic() > deadline:
                    raise
                self._attempt(work, count, receive)
            finally:
                engine.used_at = time.monotonic()
                if engine.pool and engine.pool.closed:
                    engine.stop_workers()
            return True
        return False

    def _attempt(self, work: Work, count: int, receive: Receiver) -> None:
        pool = self.engine.workers(count, self.worker_options or self.engine.worker_options)
        shared = self.engine.shared(work.graph, work.adjacency, pool, work.schedule)
        self.monitor.describe(hub_share=work.graph.hub_share)
        pool.wait_until_ready()
        pool.for_users_code = not work.built_in
        with counting([worker.pid for worker in pool.gauges.workers]) as self.monitor.hardware:
            self._run_on(pool, work, shared, receive)

    def _run_on(self, pool: Pool, work: Work, graph: Adjacency | Frozen, receive: Receiver) -> None:
        monitor, self.pool = self.monitor, pool
        args = with_features_in(pool, work.schedule, work.graph, work.args) if work.has_features else work.args
        if work.phase:
            monitor.enter(work.phase)
        monitor.watch(pool.gauges)
        items = pool.run(work.function, graph, work.schedule, self.ordering_options.seed, *args)
        try:
            for item in items:
                receive(item)
        except KernelError as error:
            if error.index is not None:
                [label] = work.graph.labels.take(slice(error.index, error.index + 1)).tolist()
                error.args = (f"{str(error).removesuffix('.')}, at node {label!r}.",)
            raise
        finally:
            items.close()  # stops the work, if it was `receive` that failed
            monitor.stop_watching()


def _explaining_failures(function: Program, *args: Any) -> Iterator[Any]:
    """Point at the user's line when their app fails in the calling thread, as a worker would."""
    try:
        yield from function(*args)
    except Exception as error:
        raise job_failed(error) from None
