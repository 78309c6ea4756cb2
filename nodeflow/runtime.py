"""Workers that outlive a job."""

import threading
from collections.abc import Callable
from typing import Any, Self

from nodeflow.graph import Graph
from nodeflow.monitor import Monitor
from nodeflow.options import Staffing
from nodeflow_runtime.csr import Adjacency
from nodeflow_runtime.errors import InputError
from nodeflow_runtime.language.app import TYPICAL_SWEEPS, call_in_run
from nodeflow_runtime.machine import topology
from nodeflow_runtime.machine.placement import default_workers
from nodeflow_runtime.pool.arena import SHM
from nodeflow_runtime.pool.pool import Pool, ProcessPool
from nodeflow_runtime.schedule import Schedule

# A job that visits fewer edges than this is over before worker processes could have started.
SMALL_JOB = 5_000_000


class Runtime:
    """One pool of workers, and one shared copy of the graph last used, for any number of jobs.

    Processes start with the first job that needs them. Unless `workers` is given, a small job runs
    in the calling process instead.
    """

    def __init__(self, workers: int | None = None, *, pin: bool = True, check_bounds: bool = False) -> None:
        self._staffing = Staffing(workers, pin, check_bounds)
        self._machine = topology.detect()
        self._pool: Pool | None = None
        self._shared: tuple[Graph, Adjacency] | None = None
        self._arranged: tuple[Graph, Any, Graph] | None = None  # a graph, a request, and the outcome
        self._closed = False
        self._one_job = threading.RLock()

    def close(self) -> None:
        """End the workers and free the shared memory. A `with` block does this for you."""
        self._closed, pool = True, self._pool
        self._pool = self._shared = self._arranged = None
        if pool:
            pool.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _pool_for(self, work: float, isolated: bool = False) -> Pool:
        """`work` is in edges visited. A user's kernel is `isolated`, since it may crash its process."""
        if self._closed:
            raise InputError("This Runtime is closed: make a new one.")
        staffing, pool = self._staffing, self._pool
        workers = staffing.workers or (default_workers(self._machine) if work >= SMALL_JOB else 0)
        workers = workers or int(isolated or staffing.check_bounds)
        if pool is None or pool.closed or pool.failure() or pool.processes < workers:
            if pool:
                pool.close()
            self._shared = None
            pool = self._pool = (
                ProcessPool(self._machine, workers, staffing.pin, staffing.check_bounds) if workers else Pool()
            )
        return pool

    def _prepare(
        self, graph: Graph, schedule: Schedule, monitor: Monitor, sweeps: float, isolated: bool = False
    ) -> tuple[Pool, Adjacency]:
        """A pool that is ready, and the graph as it sees it."""
        pool = self._pool_for(len(graph._out.targets) * sweeps, isolated)
        if not pool.in_shm:
            monitor.note(f"{SHM} is small or full, so the shared memory lives outside it.")
        if self._shared is None or self._shared[0] is not graph:
            self._shared = None  # free the old copy first
            self._shared = graph, pool.share(graph._adjacency, schedule)
        pool.wait_until_ready()
        pool.reset()
        monitor.pool = pool
        return pool, self._shared[1]

    def _call(self, function: Callable[..., Any], graph: Graph, monitor: Monitor, *args: Any, seed: int = 0) -> Any:
        """Run `function(run, *args)` on the workers, and return its result."""
        with self._one_job:
            pool, shared = self._prepare(graph, Schedule(), monitor, TYPICAL_SWEEPS)
            [result] = pool.run(call_in_run, function, shared, Schedule(), seed, args)
            monitor.pool = None
            monitor.rebook(pool.seconds_aside(), "start")
            return result
