"""Which of a scheduler's workers a job can use, and the wait until there are enough."""

import math
import time
import uuid
from typing import Any

from nodeflow.job.monitor import Monitor
from nodeflow.options import seconds_from_environment
from nodeflow_dashboard.wording import counted, duration
from nodeflow_runtime.errors import RunError

WATCH_SECONDS = 0.5  # between two looks at the workers
SILENT_SECONDS = 60.0  # without a heartbeat, after which a worker counts as lost
PAUSED_SECONDS = 30.0  # time for Dask to free memory by collecting garbage and spilling to disk
_WAIT_SETTING = "NODEFLOW_CLUSTER_WAIT"
_WAIT_SECONDS = 3600.0  # by default, since workers may sit in a batch queue
_WARN_SECONDS = 10.0  # workers that were started by hand have joined by then
_NOBODY_HAS = {"nodeflow-placeholder": 1}  # a Dask resource, so that a task which needs it waits for ever


class Roster:
    def __init__(self, client: Any, monitor: Monitor) -> None:
        self._client = client
        self._monitor = monitor
        self.alive: set[str] = set()  # their heartbeats arrive
        self.ready: set[str] = set()  # alive, and starting tasks
        self.stuck: set[str] = set()  # alive, but paused or retiring for longer than PAUSED_SECONDS
        self._threads = 1  # the most that a worker has
        # By worker. All times are by our own clock, since the scheduler's may differ.
        self._heartbeat: dict[str, float] = {}
        self._heard_at: dict[str, float] = {}
        self._paused_at: dict[str, float] = {}
        self._placeholders: list[Any] = []

    def refresh(self) -> None:
        if self._client.status != "running":
            raise RunError("The connection to the Dask scheduler was lost: check that it is running.")
        workers = self._client.scheduler_info(n_workers=-1)["workers"]
        now = time.monotonic()
        for address, facts in workers.items():
            if self._heartbeat.get(address) != facts["last_seen"]:
                self._heartbeat[address] = facts["last_seen"]
                self._heard_at[address] = now
            self._threads = max(self._threads, facts["nthreads"])
        paused = [address for address, facts in workers.items() if facts["status"] != "running"]
        self._paused_at = {address: self._paused_at.get(address, now) for address in paused}
        self.alive = {address for address in workers if now - self._heard_at[address] < SILENT_SECONDS}
        self.ready = self.alive - set(paused)
        self.stuck = {address for address in self.alive - self.ready if now - self._paused_at[address] > PAUSED_SECONDS}

    def wait_for(self, count: int) -> list[str]:
        """The addresses of all workers that are ready, once there are at least `count`."""
        limit = seconds_from_environment(_WAIT_SETTING, _WAIT_SECONDS)
        begun = time.monotonic()
        has_warned = False
        while True:
            self.refresh()
            if len(self.ready) >= count:
                return sorted(self.ready)
            if len(self.ready) + len(self.stuck) >= count:
                raise RunError(
                    f"Dask keeps {counted(len(self.stuck), 'worker')} paused, as it does when they are short of "
                    "memory: give them a higher --memory-limit, or use more workers."
                )
            waited = time.monotonic() - begun
            if waited > limit:
                raise RunError(
                    f"The Dask scheduler has {len(self.ready)} of the {counted(count, 'worker')} that the job needs: "
                    f"start them, or wait longer than {duration(limit)} with {_WAIT_SETTING}."
                )
            if waited > _WARN_SECONDS and len(self.alive) < count and not has_warned:
                has_warned = True
                self._monitor.warn(
                    f"The job waits for Dask's workers, for up to {duration(limit)} (see {_WAIT_SETTING})."
                )
            self._monitor.stage = f"waiting for Dask's workers, {len(self.ready)} of {count}"
            if paused := self.alive - self.ready:
                self._monitor.stage += f", with {len(paused)} paused"
            self._demand(count)
            time.sleep(WATCH_SECONDS)

    def _demand(self, workers: int) -> None:
        """Make an adaptive cluster start that many workers. To any other cluster, this makes no difference.

        It starts as many threads as would finish the waiting tasks within its target duration, and supposes a fixed
        duration for a task that has never run. So submit that many tasks, of a kind that no worker can run.
        """
        import dask.config
        from dask.utils import parse_timedelta

        target = parse_timedelta(dask.config.get("distributed.adaptive.target-duration"))
        each = parse_timedelta(dask.config.get("distributed.scheduler.unknown-task-duration"))
        missing = math.ceil(workers * self._threads * target / each) - len(self._placeholders)
        if missing > 0:
            keys = [f"nodeflow-placeholder-{uuid.uuid4().hex}" for _ in range(missing)]
            self._placeholders += self._client.map(int, range(missing), key=keys, resources=_NOBODY_HAS)

    def withdraw_demand(self) -> None:
        """Not before the job ends, or an adaptive cluster would retire workers between two of its tasks."""
        self._client.cancel(self._placeholders)
        self._placeholders = []
