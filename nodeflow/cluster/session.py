"""The client's side of a cluster job. It sees no edge: it starts the workers, watches them, and takes their results."""

import asyncio
import concurrent.futures
import time
import weakref
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from operator import attrgetter, itemgetter
from typing import Any, Self

from nodeflow.cluster.apps import CLUSTER_APPS
from nodeflow.cluster.peer import TOPIC, Assignment, Peer, Progress
from nodeflow.cluster.post import Address, Lost, Mailbox
from nodeflow.cluster.shard import parts_of
from nodeflow.graph.table import Columns
from nodeflow.job.monitor import Monitor
from nodeflow_apps import APPS
from nodeflow_runtime.errors import NodeflowError, RunError, format_bytes
from nodeflow_runtime.telemetry import Activity, Worker

ATTEMPTS = 4
SILENT_SECONDS = 60.0  # without a heartbeat, after which a worker counts as lost
_WATCH_SECONDS, _RETURN_SECONDS = 0.5, 10.0


def _program(peer: Peer, assignment: Assignment) -> Iterator[Columns]:
    try:
        peer.load(APPS[assignment.app].weights)
        yield from CLUSTER_APPS[assignment.app].run(peer, **assignment.values)
    finally:
        peer.close()


def _next_batch(mailbox: Mailbox, everyone: Sequence[Address], assignment: Assignment) -> tuple[Any, Progress, bool]:
    """The task. It gives up its place among the worker's threads, so that two jobs cannot each wait for the other."""
    from distributed import secede

    secede()
    if mailbox.address not in everyone:
        raise Lost("A worker was restarted.")
    if mailbox.program is None:
        peer = Peer(weakref.proxy(mailbox), everyone, assignment)
        mailbox.program = peer, _program(peer, assignment)
    peer, batches = mailbox.program
    batch = next(batches, None)
    return batch, peer.progress(), batch is None


class Session:
    def __init__(self, client: Any, assignment: Assignment, monitor: Monitor) -> None:
        self._client, self.assignment, self._monitor = client, assignment, monitor
        self.details: dict[str, Any] = {}
        self._everyone: list[Address] = []
        self._progress: dict[str, Progress] = {}  # by mailbox
        self._heard: dict[str, tuple[float, float]] = {}  # by worker: its last heartbeat, and when we learnt of it
        self._running: list[Any] = []
        self._workers: list[str] = []
        self._is_loaded = False

    def __enter__(self) -> Self:
        self._client.subscribe_topic(TOPIC, self._hear)
        return self

    def __exit__(self, *exception: object) -> None:
        with suppress(Exception):  # the client may have been closed
            self._let_go()
            self._client.unsubscribe_topic(TOPIC)

    def batches(self) -> Iterator[list[Columns]]:
        """For each batch of the result, the workers' shares. After a loss all starts again, and skips what is done."""
        done = 0
        for attempt in range(1, ATTEMPTS + 1):
            try:
                for number, shares in enumerate(self._attempt()):
                    if number == done:
                        yield [batch for batch, *_ in self._results(shares)]
                        done += 1
                return
            except Lost as error:
                self._let_go()
                if attempt == ATTEMPTS:
                    raise RunError(
                        f"The job lost a worker {ATTEMPTS} times ({error}): see Dask's logs; they may need more memory."
                    ) from None
                self._monitor.note("A Dask worker was lost, so the job started again on those that were left.")

    def _attempt(self) -> Iterator[list[Any]]:
        self._monitor.enter("read")
        deadline = time.monotonic() + _RETURN_SECONDS
        while not (alive := self._alive()):
            if time.monotonic() > deadline:
                raise RunError("The Dask scheduler has no workers left: start some, and run the job again.")
            time.sleep(_WATCH_SECONDS)
        self._workers, self._is_loaded = alive[: self.assignment.manifest["parts"]], False
        self._running = mailboxes = self._each(Mailbox)
        self._everyone = self._results(self._each(attrgetter("address"), mailboxes))
        while True:
            outcomes = self._each(_next_batch, mailboxes, everyone=self._everyone, assignment=self.assignment)
            self._running = mailboxes + outcomes
            reports = self._results(self._each(itemgetter(1, 2), outcomes))
            self._progress = {to.mailbox: told for to, (told, _) in zip(self._everyone, reports, strict=True)}
            self._publish()
            if reports[0][1]:
                return
            yield outcomes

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
                        [future for future in futures if future.status != "finished"], _WATCH_SECONDS, "FIRST_COMPLETED"
                    )
                    continue
                if not set(self._workers) <= set(self._alive()):
                    raise Lost("one has left or fallen silent")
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
        """Its worker may be lost between finishing and handing it over."""
        fetching = asyncio.run_coroutine_threadsafe(_awaited(future), self._client.loop.asyncio_loop)
        try:
            while not concurrent.futures.wait([fetching], _WATCH_SECONDS).done:
                if not set(self._workers) <= set(self._alive()):
                    raise Lost("one has left or fallen silent")
            return fetching.result()
        finally:
            fetching.cancel()

    def _alive(self) -> list[str]:
        now, alive = time.monotonic(), []
        if self._client.status != "running":
            raise RunError("The connection to the Dask scheduler was lost: check that it is running.")
        for address, facts in sorted(self._client.scheduler_info(n_workers=-1)["workers"].items()):
            if self._heard.get(address, (None,))[0] != facts["last_seen"]:
                self._heard[address] = facts["last_seen"], now
            alive += [address] * (now - self._heard[address][1] < SILENT_SECONDS)
        return alive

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
