"""What outlives a job: the workers, the graphs that they share, and the orderings already made."""

import threading
import time
import weakref
from typing import Any, Self

from nodeflow.graph.record import GraphRecord
from nodeflow.job.options import WorkerOptions
from nodeflow.options import seconds_from_environment
from nodeflow_runtime import system
from nodeflow_runtime.csr import Adjacency
from nodeflow_runtime.errors import RunError
from nodeflow_runtime.lazy import cached_property
from nodeflow_runtime.machine import topology
from nodeflow_runtime.pool.arena import Arena, create_arena
from nodeflow_runtime.pool.local import LocalPool
from nodeflow_runtime.pool.processes import CannotStart, ProcessPool
from nodeflow_runtime.pool.threaded import ThreadPool
from nodeflow_runtime.pool.wire import Frozen
from nodeflow_runtime.schedule import Schedule

IDLE_SECONDS = 60.0  # after which the default engine's workers leave

_engines: "weakref.WeakSet[Engine]" = weakref.WeakSet()


class Engine:
    """Any thread may use it. Jobs take turns on the workers; small ones run side by side, in their own threads."""

    def __init__(
        self, worker_options: WorkerOptions | None = None, *, leaves_when_idle: bool = False, brief: bool = False
    ) -> None:
        """A `brief` engine serves one command, so it may stop its workers as soon as they have computed."""
        self.worker_options = worker_options or WorkerOptions()
        self.brief = brief
        self.closed = False
        self.cannot_start: dict[int, str] = {}  # why, by the number of workers that were tried
        self._leaves_when_idle = leaves_when_idle
        self._start_afresh()
        _engines.add(self)

    def _start_afresh(self) -> None:
        self.turn = threading.Lock()  # held by the job that has the workers
        self.pool: ProcessPool | None = None
        self.threads: ThreadPool | None = None  # they leave when the last job lets go of this
        self.spare_pools: list[LocalPool] = []
        self._arena: Arena | None = None
        self._shared: weakref.WeakKeyDictionary[GraphRecord, tuple[Any, Frozen]] = weakref.WeakKeyDictionary()
        self._memos: weakref.WeakKeyDictionary[GraphRecord, dict[Any, Any]] = weakref.WeakKeyDictionary()
        self.routines: weakref.WeakKeyDictionary[GraphRecord, dict[Any, Any]] = weakref.WeakKeyDictionary()
        self._stopped = threading.Event()
        self.used_at = 0.0

    @cached_property
    def machine(self) -> topology.Machine:
        return topology.detect()

    def memo(self, graph: GraphRecord) -> dict[Any, Any]:
        """A dict that lasts as long as the graph. Its values must not refer to the graph, or neither is ever freed."""
        return self._memos.setdefault(graph, {})

    def take_local_pool(self) -> LocalPool:
        """For a job in the calling thread, which adds it to `spare_pools` if all goes well."""
        try:
            return self.spare_pools.pop()
        except IndexError:
            return LocalPool()

    def workers(self, count: int, worker_options: WorkerOptions) -> ProcessPool:
        """The running workers if they suit, or new ones, which start in the background. The caller holds `turn`."""
        pool, wanted = self.pool, (count, worker_options.pin, worker_options.check_bounds)
        self.used_at = time.monotonic()
        if pool and not pool.closed and (pool.processes, pool.pin, pool.check_bounds) == wanted and not pool.failure():
            return pool
        self.stop_workers()
        system.check_pool_setting()
        try:
            self._arena = self._arena or create_arena()
            pool = self.pool = ProcessPool(self._arena, self.machine, *wanted)
        except (OSError, RunError) as error:
            if system.host.forks:
                raise
            raise CannotStart(str(error)) from error
        if self._leaves_when_idle:
            self._stopped = threading.Event()
            watcher = threading.Thread(target=self._stop_when_idle, args=(_idle_seconds(), self._stopped), daemon=True)
            watcher.start()
        return pool

    def shared(self, graph: GraphRecord, rows: Adjacency, pool: ProcessPool, schedule: Schedule) -> Frozen:
        """The graph as the workers see it, with one direction or both, as in `rows`. The caller holds `turn`."""
        # With several NUMA nodes, each page is put near the worker that reads it. That depends on the schedule, so
        # another schedule needs another copy.
        placement = (schedule, pool.processes) if self.machine.numa_nodes > 1 else None
        form = placement, rows.into is rows.out
        if (known := self._shared.get(graph)) and known[0] == form:
            return known[1]
        del known
        self.unshare(graph)
        try:
            copy = pool.share(rows, schedule)
        except RunError:
            if not self._shared:
                raise
            self._shared.clear()  # memory is short, and the other graphs can be shared again
            copy = pool.share(rows, schedule)
        self._shared[graph] = form, copy
        return copy

    def unshare(self, graph: GraphRecord | None = None) -> None:
        """Free the shared copy of one graph, or of all."""
        if graph is None:
            self._shared.clear()
        else:
            self._shared.pop(graph, None)
        if self._arena:
            self._arena.limit_spares(0)

    def stop_workers(self) -> None:
        pool, arena, self.pool = self.pool, self._arena, None
        self._stopped.set()
        if pool and arena:
            pool.close()
            if not arena.clear_other_half():  # the only way to give the memory back is then to drop all of it
                self._shared.clear()
                self._arena = None

    def close(self) -> None:
        """This may be called while a job runs, which then fails."""
        self.closed = True
        self.stop_workers()
        self.threads = None
        self._shared.clear()
        self._memos.clear()
        self.routines.clear()
        self._arena = None

    def after_fork(self) -> None:
        """In a forked child: forget the workers and the shared memory, which still belong to the parent."""
        if self.pool:
            self.pool.abandon()
        vars(self).pop("machine", None)  # the child may be given other CPUs
        self._start_afresh()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _stop_when_idle(self, seconds: float, stopped: threading.Event) -> None:
        while not stopped.wait(self.used_at + seconds - time.monotonic()):
            with self.turn:
                if not stopped.is_set() and time.monotonic() >= self.used_at + seconds:
                    self.stop_workers()


def _idle_seconds() -> float:
    return min(seconds_from_environment("NODEFLOW_IDLE_SECONDS", IDLE_SECONDS), threading.TIMEOUT_MAX)


def _after_fork() -> None:
    for engine in _engines:
        engine.after_fork()


system.after_fork(_after_fork)

DEFAULT_ENGINE = Engine(leaves_when_idle=True)
