"""How a job went, in a few lines."""

from typing import Any

from nodeflow_dashboard.diagnosis import caveat, diagnose
from nodeflow_dashboard.wording import align, counted, duration, percent, printable
from nodeflow_runtime.telemetry import Snapshot, spread

_MOST_WORKERS_LISTED = 8


def summary(snapshot: Snapshot, report: dict[str, Any]) -> list[str]:
    job, activity = snapshot.job, snapshot.activity
    kind = ("directed" if report["graph"]["directed"] else "undirected") + ", weighted" * report["graph"]["weighted"]
    cached = {"read": report["cached"]["graph"], "order": report["cached"]["order"]}
    phases = (
        f"{phase} {duration(seconds)}{' (cached)' * cached.get(phase, False)}"
        for phase, seconds in snapshot.seconds.items()
    )
    details = (
        f"{name.replace('_', ' ')} {value:,}"
        if isinstance(value, int)
        else f"{name.replace('_', ' ')} {printable(value)}"
        for name, value in report["details"].items()
    )
    lines = [
        f"{job.app} on {job.graph}: {counted(job.nodes, 'node')}, {counted(job.edges, 'edge')}, {kind}",
        f"order {job.order}, sched {job.sched}, dispatch {job.dispatch}, {counted(len(activity.workers), 'worker')}",
        f"{duration(snapshot.clock)}: {', '.join(phases)}",
        ", ".join(details),
    ]
    return [*filter(None, lines), *workers_summary(snapshot)]


def workers_summary(snapshot: Snapshot) -> list[str]:
    if len(snapshot.activity.workers) < 2:
        return []
    return [
        *_shares(snapshot),
        f"Imbalance {snapshot.activity.imbalance:.2f}. {diagnose(snapshot)} {caveat(snapshot)}".strip(),
    ]


def _shares(snapshot: Snapshot) -> list[str]:
    activity = snapshot.activity
    named = {"time": activity.time_shares, "degree": activity.degree_shares, "nodes": activity.node_shares}
    named = {name: shares for name, shares in named.items() if any(shares) or name == "time"}
    columns = named.values()
    if len(activity.workers) <= _MOST_WORKERS_LISTED:
        rows = [[f"worker {i}", *map(percent, shares)] for i, shares in enumerate(zip(*columns, strict=True))]
    else:
        rows = [
            [figure, *(percent(spread(column)[figure]) for column in columns)] for figure in ("min", "max", "stdev")
        ]
    return align([["share of", *named], *rows])
