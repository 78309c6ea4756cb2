"""The client's side of a cluster job. It sees no edge: it starts the workers, watches them, and takes their results."""

import asyncio
import concurrent.futures
import weakref
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from operator import attrgetter
from typing import Any, Self

from nodeflow.cluster.apps import CLUSTER_APPS
from nodeflow.cluster.peer import TOPIC, Assignment, Peer, Progress
from nodeflow.cluster.post import Address, Lost, Mailbox
from nodeflow.cluster.roster import WATCH_SECONDS, Roster
from nodeflow.cluster.shard import parts_of
from nodeflow.graph.table import Columns
from nodeflow.job.monitor import Monitor
from nodeflow_apps import APPS
from nodeflow_runtime.errors import NodeflowError, RunError, format_bytes
from nodeflow_runtime.telemetry import Activity, Worker

ATTEMPTS = 4
_STARTED = "nodeflow-started"  # the topic on which a worker announces the key of each task that it starts


def _program(peer: Peer, assignment: Assignment) -> Iterator[Columns]:
    try:
        peer.load(APPS[assignment.app].weights)
        yield from CLUSTER_APPS[assignment.app].run(peer, **assignment.values)
    finally:
        peer.close()


def _next_batch(mailbox: Mailbox, everyone: Sequence[Address], assignment: Assignment) -> tuple[Any, Progress]:
    """The task that computes one batch of the result. The batch is None once there are no more."""
    from distributed import secede
    from distributed.utils import thread_state

    mailbox.worker.log_event(_STARTED, thread_state.key)
    secede()  # frees the Dask thread, or two jobs could each hold a thread that the other waits for
    if mailbox.address not in everyone:
        raise Lost("A worker was restarted.")
    if mailbox.program is None:
        peer = Peer(weakref.proxy(mailbox), everyone, assignment)
        mailbox.program = peer, _program(peer, assignment)
    peer, batches = mailbox.program
    return next(batches, None), peer.progress()


class Session:
    def __init__(self, client: Any, assignment: Assignment, monitor: Monitor, least_workers: int) -> None:
        self._client, self.assignment, self._monitor = client, assignment, monitor
        self._least_workers = least_workers
        self._roster = Roster(client, monitor)
        self.details: dict[str, Any] = {}
        self._everyone: list[Address] = []
        self._progress: dict[str, Progress] = {}  # by mailbox
        self._started: set[str] = set()  # keys of tasks
        self._running: list[Any] = []
        self._workers: list[str] = []
        self._is_loaded = False

    def __enter__(self) -> Self:
        self._client.subscribe_topic(TOPIC, self._hear)
        self._client.subscribe_topic(_STARTED, lambda event: self._started.add(event[1]))
        return self

    def __exit__(self, *exception: object) -> None:
        with suppress(Exception):  # the client may have been closed
            self._let_go()
            self._roster.withdraw_demand()
            self._client.unsubscribe_topic(TOPIC)
            self._client.unsubscribe_topic(_STARTED)

    def batches(self) -> Iterator[list[Columns]]:
        """For each batch of the result, the workers' shares. After a loss all starts again, and skips what is done."""
        done = 0
        for attempt in range(1, ATTEMPTS + 1):
            workers = self._roster.wait_for(self._least_workers if attempt == 1 else 1)
            try:
                for number, shares in enumerate(self._attempt(workers)):
                    if number == done:
                        yield shares
                        done += 1
                return
            except Lost as error:
                self._let_go()
                if attempt == ATTEMPTS:
                    raise RunError(
                        f"The job lost a worker {ATTEMPTS} times ({error}): see Dask's logs; they may need more memory."
                    ) from None
                self._monitor.note(
                    f"A Dask worker was lost ({error}), so the job started again on those that were left."
                )

    def _attempt(self, workers: list[str]) -> Iterator[list[Columns]]:
        self._monitor.enter("read")
        self._workers = workers[: self.assignment.manifest["parts"]]
        self._is_loaded = False
        self._running = mailboxes = self._each(Mailbox)
        self._everyone = self._results(self._each(attrgetter("address"), mailboxes))
        while True:
            tasks = self._each(_next_batch, mailboxes, everyone=self._everyone, assignment=self.assignment)
            self._running = mailboxes + tasks
            shares, told = map(list, zip(*self._results(tasks), strict=True))
            self._progress = {to.mailbox: progress for to, progress in zip(self._everyone, told, strict=True)}
            self._publish()
            if shares[0] is None:
                return
            yield shares

    def _each(self, function: Any, *futures: list[Any], **constants: Any) -> list[Any]:
        """A task on every worker, with its own item of each list."""
        call = partial(function, **constants) if constants else function
        return [
            self._client.submit(call, *own, workers=[worker], pure=False)
            for worker, *own in zip(self._workers, *futures, strict=True)
        ]

    def _results(self, futures: list[Any]) -> list[Any]:
        from distributed import KilledWorker, wait

        try:
            while not all(future.status == "finished" for future in futures):
                failures = [future.exception() for future in futures if future.status == "error"]
                if failures:
                    raise min(failures, key=lambda failure: isinstance(failure, Lost))
                with suppress(TimeoutError), self._client.as_current():
                    wait(
                        [future for future in futures if future.status != "finished"], WATCH_SECONDS, "FIRST_COMPLETED"
                    )
                    continue
                self._check_workers(futures)
            return [self._result(future) for future in futures]
        except KilledWorker:
            raise Lost("one was killed") from None
        except NodeflowError:
            raise
        except Exception as error:
            raise RunError(
                f"The cluster failed ({type(error).__name__}: {error}): "
                f"check that every worker has nodeflow and can read {self.assignment.path}."
            ) from error

    def _result(self, future: Any) -> Any:
        """Fetches a result while watching the workers, since one may be lost after it has finished its task."""
        fetching = asyncio.run_coroutine_threadsafe(_awaited(future), self._client.loop.asyncio_loop)
        try:
            while not concurrent.futures.wait([fetching], WATCH_SECONDS).done:
                self._check_workers()
            return fetching.result()
        finally:
            fetching.cancel()

    def _check_workers(self, futures: Sequence[Any] = ()) -> None:
        """A paused worker finishes the task that it has begun, and hands over its result. It only starts no other."""
        self._roster.refresh()
        if not set(self._workers) <= self._roster.alive:
            raise Lost("one has left or fallen silent")
        for worker, future in zip(self._workers, futures, strict=False):
            if worker in self._roster.stuck and future.status == "pending" and future.key not in self._started:
                raise Lost("one stayed paused, as Dask's workers do when short of memory")

    def _let_go(self) -> None:
        self._client.cancel(self._running)
        self._running = []

    def _hear(self, event: tuple[float, Any]) -> None:
        mailbox, worker, bytes_sent, errors, details = event[1]
        known = self._progress.get(mailbox)
        if mailbox in (to.mailbox for to in self._everyone) and (known is None or known.worker.tasks < worker["tasks"]):
            self._progress[mailbox] = Progress(Worker(**worker), bytes_sent, tuple(errors), details)
            self._publish()

    def _publish(self) -> None:
        told = [self._progress[to.mailbox] for to in self._everyone if to.mailbox in self._progress]
        if len(told) < len(self._everyone):
            return
        if not self._is_loaded:
            self._monitor.enter("compute")
            self._is_loaded = True
        self.details |= told[0].details | {"bytes_exchanged": sum(each.bytes_sent for each in told)}
        seconds, stage = (
            self._monitor.snapshot().seconds["compute"],
            f"{format_bytes(self.details['bytes_exchanged'])} exchanged",
        )
        workers = tuple(each.worker for each in told)
        self._monitor.remote = Activity(
            workers, False, seconds, stage, None, self.details.get("iterations", 0), told[0].errors
        )

    def parts(self) -> list[dict[str, Any]]:
        rows, workers = self.assignment.manifest["rows"], len(self._workers)
        return [
            {"part": part, "worker": worker, "edges": rows[part], "edge_share": rows[part] / max(sum(rows), 1)}
            for worker in range(workers)
            for part in parts_of(worker, workers, len(rows))
        ]


async def _awaited(future: Any) -> Any:
    return await future
