"""The client's side of a cluster job: it submits one task per shard, and never sees an edge."""

import os
import time
from collections.abc import Callable
from dataclasses import replace
from operator import attrgetter, getitem
from pathlib import Path
from typing import Any

import numpy as np

from nodeflow.cluster import shard
from nodeflow.job.monitor import Monitor
from nodeflow_runtime.errors import format_bytes
from nodeflow_runtime.telemetry import Activity, Worker


class PerShard(list[Any]):
    """One future for each shard."""


def _timed(function: Callable[..., tuple[Any, Any, int, int]], *args: Any) -> tuple[Any, Any]:
    wall, cpu = time.perf_counter(), time.thread_time()
    value, news, edges, nodes = function(*args)
    return value, (
        news,
        Worker(os.getpid(), None, 0, time.perf_counter() - wall, time.thread_time() - cpu, edges, nodes, 1),
    )


def _mirrored(routes: shard.Routes) -> tuple[int, int]:
    return sum(map(len, routes.mirrors)), int(routes.mine.sum())


class Session:
    def __init__(self, client: Any, path: Path, manifest: dict[str, Any], seed: int, monitor: Monitor) -> None:
        self._client, self._rows, self._monitor = client, manifest["rows"], monitor
        self._addresses = sorted(client.nthreads())[: len(self._rows)]
        self.size, self.nodes, self.seed = len(self._addresses), manifest["nodes"], seed
        self.details: dict[str, Any] = {}
        self.bytes_exchanged, self._errors = 0, list[float]()
        self._workers = [Worker(0, None, 0)] * self.size
        # Neighbouring parts go together: `ne` grows each part next to the last.
        self._parts_of = [parts.tolist() for parts in np.array_split(np.arange(len(self._rows)), self.size)]
        monitor.enter("read")
        self.shards = self.each(shard.load, path, PerShard(self._parts_of), manifest)
        routes = self._submit(0, shard.plan_routes, self.nodes, *self.each(attrgetter("nodes"), self.shards))
        self.routes = self.each(getitem, routes, PerShard(range(self.size)))
        self._mirrors, covered = map(sum, zip(*self.gather(self.each(_mirrored, self.routes)), strict=True))
        self.isolated = self.nodes - covered
        monitor.enter("compute")

    def _submit(self, home: int, function: Callable[..., Any], *args: Any) -> Any:
        return self._client.submit(
            function, *args, workers=[self._addresses[home]], allow_other_workers=True, pure=False
        )

    def each(self, function: Callable[..., Any], *args: Any) -> PerShard:
        """Call a function for every shard, where it lives, with its own item of each `PerShard`."""
        return PerShard(
            self._submit(me, function, *(arg[me] if isinstance(arg, PerShard) else arg for arg in args))
            for me in range(self.size)
        )

    def gather(self, futures: PerShard) -> list[Any]:
        return list(self._client.gather(list(futures)))

    def work(self, function: Callable[..., tuple[Any, Any, int, int]], *args: Any) -> tuple[PerShard, list[Any]]:
        """As `each`, for a function that returns (what stays, news for the client, edges and nodes visited)."""
        outcome = self.each(_timed, function, *args)
        kept, (news, counters) = (
            self.each(getitem, outcome, 0),
            zip(*self.gather(self.each(getitem, outcome, 1)), strict=True),
        )
        totals = ("busy_seconds", "cpu_seconds", "edges", "nodes", "tasks")
        self._workers = [
            replace(new, **{name: getattr(old, name) + getattr(new, name) for name in totals})
            for old, new in zip(self._workers, counters, strict=True)
        ]
        self.publish()
        return kept, list(news)

    def send(self, select: Callable[..., Any], *args: Any) -> PerShard:
        """For each shard, {other: select(*the other's args, this shard)}. Only these selections travel."""
        inboxes = PerShard({} for _ in range(self.size))
        for sender in range(self.size):
            for receiver in set(range(self.size)) - {sender}:
                inboxes[receiver][sender] = self._submit(sender, select, *(arg[sender] for arg in args), receiver)
        return inboxes

    def agree(self, values: PerShard, combine: np.ufunc, itemsize: int = 8) -> PerShard:
        """Combine the values that the copies of each node hold, and give all copies the outcome."""
        at_masters = self.each(
            shard.at_master, self.routes, values, self.send(shard.for_master, self.routes, values), combine
        )
        self.bytes_exchanged += 2 * self._mirrors * itemsize
        return self.each(shard.at_mirror, self.routes, at_masters, self.send(shard.for_mirror, self.routes, at_masters))

    def collect(self, values: PerShard, result: np.ndarray) -> np.ndarray:
        """Fill in every node that has an edge."""
        for nodes, own in self.gather(self.each(shard.own_values, self.shards, self.routes, values)):
            result[nodes] = own
        return result

    def iteration(self, error: float | None = None) -> None:
        self.details["iterations"] = self.details.get("iterations", 0) + 1
        self._errors += [] if error is None else [error]
        self.publish()

    def publish(self) -> None:
        seconds, stage = (
            self._monitor.snapshot().seconds["compute"],
            f"{format_bytes(self.bytes_exchanged)} exchanged",
        )
        self._monitor.remote = Activity(
            tuple(self._workers), False, seconds, stage, None, self.details.get("iterations", 0), tuple(self._errors)
        )

    def parts(self) -> list[dict[str, Any]]:
        total = max(sum(self._rows), 1)
        return [
            {"part": part, "worker": worker, "edges": self._rows[part], "edge_share": self._rows[part] / total}
            for worker, parts in enumerate(self._parts_of)
            for part in parts
        ]
