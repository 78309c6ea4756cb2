"""What `--report` writes. docs/formats.md describes it."""

import json
import math
from typing import Any, NamedTuple

import numpy as np

from nodeflow.job.monitor import Monitor
from nodeflow_runtime.telemetry import spread

SCHEMA = 1


class Report(NamedTuple):
    """All that a report is made from. Most are never read, so `as_dict` waits until one is."""

    monitor: Monitor
    directed: bool
    weighted: bool
    details: dict[str, Any]

    def as_dict(self) -> dict[str, Any]:
        return _build(*self)


def _build(monitor: Monitor, directed: bool, weighted: bool, details: dict[str, Any]) -> dict[str, Any]:
    hardware = monitor.hardware
    snapshot = monitor.snapshot()
    job, activity = snapshot.job, snapshot.activity
    shares = {"time": activity.time_shares, "degree": activity.degree_shares, "node": activity.node_shares}
    return {
        "schema": SCHEMA,
        "app": job.app,
        "order": job.order,
        "sched": job.sched,
        "dispatch": job.dispatch,
        "chunk": job.chunk,
        "graph": {
            "name": job.graph,
            "nodes": job.nodes,
            "edges": job.edges,
            "directed": directed,
            "weighted": weighted,
        },
        "cached": dict(monitor.cached),
        "seconds": {**snapshot.seconds, "total": snapshot.clock},
        "workers": [
            {
                **vars(worker),
                **{f"{kind}_share": values[i] for kind, values in shares.items()},
                **(hardware.per_process[i] if hardware.per_process else {}),
            }
            for i, worker in enumerate(activity.workers)
        ],
        "time_basis": "cpu_seconds" if activity.crowded else "busy_seconds",
        "imbalance": activity.imbalance,
        "serial_share": monitor.serial_share(),
        "shares": {kind: spread(values) for kind, values in shares.items()},
        "hardware_counters": f"unavailable ({hardware.unavailable})" if hardware.unavailable else "measured",
        "details": _plain(details),
        "notes": list(monitor.notes),
    }


def _plain(value: Any) -> Any:
    """An app's details, as JSON can hold them."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else str(value)


def as_json(content: Any) -> str:
    return json.dumps(content, indent=2) + "\n"
