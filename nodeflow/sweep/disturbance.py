"""Whether other processes took the cores that a run needed."""

import os
import threading
import time
from collections.abc import Iterable
from pathlib import Path

from nodeflow.job.collect import Finished
from nodeflow.job.engine import Engine
from nodeflow_runtime.machine.limits import read_text

# A run is disturbed if it lost more than both of these. The kernel's own chores take less.
LOST_SHARE = 0.05
LOST_SECONDS = 0.001


def is_disturbed(lost_seconds: float | None, seconds: float) -> bool | None:
    return None if lost_seconds is None else lost_seconds > max(LOST_SHARE * seconds, LOST_SECONDS)


def _waits(ids: Iterable[int | None]) -> dict[int | None, float]:
    """For how long each process or thread has been ready to run, but without a core. Only Linux counts that."""
    figures = {each: read_text(Path(f"/proc/{each}/schedstat")).split() for each in ids}
    return {each: int(numbers[1]) / 1e9 for each, numbers in figures.items() if numbers}


class Lookout:
    """Watches, from the moment that it is made, whatever may run this thread's next job on the engine."""

    def __init__(self, engine: Engine) -> None:
        pool = engine.pool
        self._workers = _waits(each.pid for each in pool.gauges.workers) if pool and pool.has_worked else {}
        # The main thread only waits for this one, and so waits for a core whenever the job has them all.
        threads = {*threading.enumerate()} - {threading.main_thread()} | {threading.current_thread()}
        self._threads = _waits(thread.native_id for thread in threads)
        self._started = time.perf_counter()

    def lost_seconds(self, finished: Finished, timed_seconds: float) -> float | None:
        """For how long one of that job's workers must have waited for a core while it was timed. None if unknown."""
        untimed = time.perf_counter() - self._started - timed_seconds
        gauges = finished.report.monitor.gauges
        if gauges is None or gauges.crowded:  # workers that outnumber the cores wait for each other
            return None
        earlier = self._threads if gauges.workers[0].pid == os.getpid() else self._workers
        waited = [seconds - earlier[each] for each, seconds in _waits(earlier).items()]
        return max(max(waited) - untimed, 0.0) if waited else None
