"""Reaching a Dask scheduler, or starting one on this machine."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from nodeflow.extras import require_extra
from nodeflow_runtime.errors import InputError
from nodeflow_runtime.machine import topology
from nodeflow_runtime.machine.placement import default_workers

_CONNECT_SECONDS = 4
_LOOPBACK = "127.0.0.1"
_ENCRYPTED = ("tls://", "wss://")
_NO_WEB_PAGES: dict[str, Any] = {"distributed.scheduler.http.routes": [], "distributed.worker.http.routes": []}


@contextmanager
def connect(address: str, workers: int | None) -> Iterator[Any]:
    """A Dask client. `workers` is the size of a local cluster."""
    require_extra("cluster", "distributed")
    import distributed

    with ExitStack() as stack:
        if address == "local":
            target = stack.enter_context(_local_cluster(workers or default_workers(topology.detect())))
        else:
            target = address
            _check_credentials(address)
        try:
            client = stack.enter_context(distributed.Client(target, timeout=_CONNECT_SECONDS, set_as_default=False))
        except (OSError, ValueError, RuntimeError) as error:
            what = "the address and the TLS credentials" if address.startswith(_ENCRYPTED) else "the address"
            raise InputError(
                f"Cannot reach a Dask scheduler at {address} ({error}): check {what}, or use --cluster local."
            ) from None
        yield client


@contextmanager
def _local_cluster(workers: int) -> Iterator[Any]:
    """Dask runs any code that it is sent, and every user of a machine can reach its loopback ports.

    So the cluster accepts only connections with a TLS key that is made for this one run.
    """
    require_extra("cluster", "cryptography")
    import dask
    import distributed

    with (
        dask.config.set(_NO_WEB_PAGES),
        distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            memory_limit=0,
            silence_logs=logging.CRITICAL,
            security=distributed.Security.temporary(),
            host=_LOOPBACK,
            dashboard_address=f"{_LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
        ) as cluster,
    ):
        yield cluster


def _check_credentials(address: str) -> None:
    import distributed

    remedy = "set ca-file, client.cert and client.key under distributed.comm.tls in Dask's configuration"
    try:
        context = distributed.Security().get_connection_args("client")["ssl_context"]
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot load Dask's TLS credentials ({error}): {remedy}.") from None
    if context is None and address.startswith(_ENCRYPTED):
        raise InputError(f"{address} needs TLS credentials: {remedy}.")
