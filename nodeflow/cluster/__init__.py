"""Runs on a saved partition with Dask, which does all scheduling, transport and recovery.

Each Dask worker gets a shard: its share of the parts, merged. Every task is a pure function, so Dask
can recompute whatever a lost worker held. To add an app, write its file and list it here.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from nodeflow.cluster import components, pagerank, walks
from nodeflow.cluster.session import Session
from nodeflow.extras import require_extra
from nodeflow.formats import tables
from nodeflow.formats.reading import Reading
from nodeflow.graph.table import Table
from nodeflow.job import report
from nodeflow.job.context import Job
from nodeflow.job.options import Running
from nodeflow.job.request import Request
from nodeflow.partitioning import folder
from nodeflow_apps import APPS
from nodeflow_runtime.errors import InputError, NodeflowError, RunError
from nodeflow_runtime.machine import topology
from nodeflow_runtime.machine.counters import Counts
from nodeflow_runtime.machine.placement import default_workers

CLUSTER_APPS: dict[str, Callable[..., dict[str, Any]]] = {
    "pagerank": pagerank.run,
    "components": components.run,
    "walks": walks.run,
}
Outcome = tuple[Table, dict[str, Any]]  # a result, and its report

_CONNECT_SECONDS, _WORKERS_SECONDS = 4, 10
_LOOPBACK = "127.0.0.1"
_NO_WEB_PAGES: dict[str, Any] = {"distributed.scheduler.http.routes": [], "distributed.worker.http.routes": []}


@contextmanager
def connect(address: str, workers: int | None) -> Iterator[Any]:
    require_extra("cluster", "distributed")
    import dask
    import distributed

    with ExitStack() as stack:
        target: Any = address
        if address == "local":
            stack.enter_context(dask.config.set(_NO_WEB_PAGES))
            settings = {
                "host": _LOOPBACK,
                "dashboard_address": f"{_LOOPBACK}:0",
                "scheduler_kwargs": {"dashboard": False},
            }
            count = workers or default_workers(topology.detect())
            target = stack.enter_context(
                distributed.LocalCluster(
                    n_workers=count, threads_per_worker=1, memory_limit=0, silence_logs=logging.CRITICAL, **settings
                )
            )
        try:
            client = stack.enter_context(distributed.Client(target, timeout=_CONNECT_SECONDS, set_as_default=False))
        except (OSError, ValueError) as error:
            raise InputError(
                f"Cannot reach a Dask scheduler at {address} ({error}): check the address, or use --cluster local."
            ) from None
        try:
            client.wait_for_workers(workers or 1, timeout=_WORKERS_SECONDS)
        except TimeoutError:
            raise RunError(
                f"The scheduler at {address} has fewer than {workers or 1} workers: start them first."
            ) from None
        yield client


def _check(request: Request) -> None:
    if request.algorithm not in [APPS[name] for name in CLUSTER_APPS]:
        raise InputError(
            f"--cluster runs {', '.join(CLUSTER_APPS)}, not {request.algorithm.name}: run that on one machine."
        )
    if request.reading != Reading() or request.running != Running():
        raise InputError(
            "A saved partition fixes how the graph is read and spread: drop the options for reading, "
            "ordering and scheduling."
        )
    for name in ("personalization", "source"):
        if request.values.get(name) is not None:
            raise InputError(f"--{name} does not work with --cluster: drop it, or run on one machine.")


def run_on_cluster(
    request: Request, job: Job, address: str, drive: Callable[[Callable[[], Outcome]], Outcome]
) -> Outcome:
    """`drive` runs the job, while this thread stays free to close the cluster."""
    _check(request)
    monitor = job.monitor
    path = Path(str(request.graph)).resolve()
    manifest = folder.read_manifest(path)
    labels, _ = folder.read_state(path)
    app, edges = request.algorithm, sum(manifest["rows"])
    monitor.describe(
        app=app.name,
        graph=str(request.graph),
        nodes=len(labels),
        edges=edges,
        order="none",
        sched=manifest["method"],
        dispatch="dask",
        chunk=1,
    )

    monitor.describe(parts=tuple(manifest["rows"]))

    def work() -> Outcome:
        try:
            session = Session(client, path, manifest, job.shaping.seed, monitor)
            values = {
                name: value for name, value in request.values.items() if name not in ("personalization", "source")
            }
            columns = CLUSTER_APPS[app.name](session, **values)
        except NodeflowError:
            raise
        except Exception as error:
            raise RunError(
                f"The cluster failed ({type(error).__name__}: {error}): "
                f"check that every worker has nodeflow and can read {path}."
            ) from error
        monitor.enter("write")
        table = Table(labels, columns, "source" not in columns, app.top)
        if request.output:
            tables.save_table(table, request.output, request.raw_labels, monitor.note)
        monitor.enter("done")
        monitor.hardware = Counts(unavailable="not read on a cluster")
        details = session.details | {"bytes_exchanged": session.bytes_exchanged, "replication": manifest["replication"]}
        facts = report.Report(monitor, manifest["directed"], manifest["weighted"], details).as_dict()
        return table, facts | {"parts": session.parts()}

    monitor.enter("start")
    with connect(address, job.engine.staffing.workers) as client:
        return drive(work)
