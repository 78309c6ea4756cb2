"""Traces: a run as JSON Lines, one snapshot each. docs/formats.md describes them."""

import json
import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, fields
from itertools import pairwise
from pathlib import Path
from typing import Any

from nodeflow.formats.files import PathLike
from nodeflow.formats.source import Source
from nodeflow.formats.text.decoding import marked_encoding
from nodeflow.job.monitor import Monitor
from nodeflow_runtime.errors import InputError
from nodeflow_runtime.telemetry import PHASES, Activity, JobFacts, Snapshot, Worker

FORMAT, SCHEMA = "nodeflow-trace", 1
# A phase may be short, so it is sampled often at first. Later the pause is a fraction of its length so far.
_SHORTEST_SECONDS, _LONGEST_SECONDS, _FRACTION_OF_AGE = 0.02, 1.0, 0.01


@contextmanager
def recording(path: PathLike, monitor: Monitor) -> Iterator[None]:
    """Each line is written as it is taken, so that a run that is killed still leaves its trace."""
    stop = threading.Event()
    with Path(path).open("wb", buffering=0) as file:

        def record() -> float:
            snapshot = monitor.snapshot()
            file.write(json.dumps(asdict(snapshot)).encode() + b"\n")
            return snapshot.seconds.get(snapshot.phase, 0.0)

        def sample() -> None:
            while not stop.wait(min(max(record() * _FRACTION_OF_AGE, _SHORTEST_SECONDS), _LONGEST_SECONDS)):
                pass

        file.write(json.dumps({"format": FORMAT, "schema": SCHEMA}).encode() + b"\n")
        sampler = threading.Thread(target=sample, daemon=True)
        sampler.start()
        try:
            yield
        finally:
            stop.set()
            sampler.join()
            record()


def _typed(kind: type, content: dict[str, Any], **parts: Any) -> Any:
    """An instance whose plain fields have their declared types, so that drawing it cannot fail."""
    plain = {f.name: f.type for f in fields(kind) if f.type in (int, float, str, bool)}
    return kind(**{name: convert(content[name]) for name, convert in plain.items()}, **parts)


def _snapshot(content: dict[str, Any]) -> Snapshot:
    activity = {"alone_seconds": 0} | content["activity"]
    workers = tuple(_typed(Worker, w, cpu=w["cpu"] if w["cpu"] is None else int(w["cpu"])) for w in activity["workers"])
    progress = activity["progress"] and float(activity["progress"])
    if content["phase"] not in (*PHASES, "done"):
        raise ValueError(content["phase"])
    times = [*content["seconds"].values(), *(worker.busy_seconds for worker in workers)]
    if not all(math.isfinite(float(seconds)) for seconds in times):
        raise ValueError(times)
    return Snapshot(
        _typed(JobFacts, {"hub_share": 0} | content["job"], parts=tuple(map(int, content["job"]["parts"]))),
        content["phase"],
        {phase: float(seconds) for phase, seconds in content["seconds"].items()},
        _typed(Activity, activity, workers=workers, progress=progress, errors=tuple(map(float, activity["errors"]))),
    )


def load(path: PathLike) -> list[Snapshot]:
    source = Source(path)
    with source.open() as stream:
        content = stream.read()
    try:
        first, *lines = content.decode(marked_encoding(content) or "utf-8-sig", "replace").strip().splitlines()
        header = json.loads(first)
        schema = int(header["schema"]) if header["format"] == FORMAT else None
    except (ValueError, KeyError, TypeError):
        schema = None
    if schema is None:
        raise InputError(f"{source.name} is not a nodeflow trace: record one with nodeflow run --trace FILE.")
    if schema > SCHEMA:
        raise InputError(
            f"{source.name} has trace schema {schema}, newer than the {SCHEMA} that this nodeflow reads: "
            "upgrade nodeflow."
        )
    snapshots = []
    for number, line in enumerate(lines, 2):
        try:
            snapshots += [_snapshot(json.loads(line))] if line.strip() else []
        except (ValueError, KeyError, TypeError, AttributeError):
            if number <= len(lines):  # only the last line can have been cut short
                raise InputError(
                    f"{source.name}, line {number}: this is not a snapshot; remove the line to play the rest."
                ) from None
    if not snapshots:
        raise InputError(f"{source.name} ends before its first snapshot, so there is nothing to play.")
    return snapshots


def as_chrome_trace(snapshots: Sequence[Snapshot]) -> dict[str, Any]:
    """For Perfetto. A worker's slice is its busy time between two snapshots, drawn from the first of them."""

    def event(kind: str, name: str, track: int, seconds: float, **rest: Any) -> dict[str, Any]:
        return {"ph": kind, "name": name, "pid": 1, "tid": track, "ts": round(seconds * 1e6), **rest}

    last = snapshots[-1]
    events = [
        event("M", "process_name", 0, 0, args={"name": f"nodeflow {last.job.app} on {last.job.graph}"}),
        event("M", "thread_name", 0, 0, args={"name": "phases"}),
    ]
    for index, worker in enumerate(last.activity.workers):
        events.append(
            event(
                "M",
                "thread_name",
                index + 1,
                0,
                args={"name": f"worker {index} (cpu {worker.cpu}, numa {worker.numa_node})"},
            )
        )
    start = 0.0
    for phase, seconds in last.seconds.items():
        events.append(event("X", phase, 0, start, dur=int(seconds * 1e6)))
        start += seconds
    for before, after in pairwise(snapshots):
        old, new = before.activity, after.activity
        events.append(event("C", "imbalance", 0, after.clock, args={"imbalance": new.imbalance}))
        continued = len(old.workers) == len(new.workers) and new.seconds >= old.seconds
        for index, worker in enumerate(new.workers):
            busy = min(
                worker.busy_seconds - (old.workers[index].busy_seconds if continued else 0), after.clock - before.clock
            )
            if busy > 0:
                events.append(event("X", "busy (sampled)", index + 1, before.clock, dur=int(busy * 1e6)))
    return {"traceEvents": events, "displayTimeUnit": "ms", "otherData": {"format": FORMAT, "schema": SCHEMA}}
