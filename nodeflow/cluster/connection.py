"""Reaching a Dask scheduler, or starting one on this machine."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from nodeflow.extras import require_extra
from nodeflow_runtime.errors import InputError, RunError
from nodeflow_runtime.machine import topology
from nodeflow_runtime.machine.placement import default_workers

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
