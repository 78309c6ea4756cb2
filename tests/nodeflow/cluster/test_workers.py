"""Workers that come late or pause, and credentials. Each cluster is real, and runs in threads of this process."""

import logging
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import dask
import distributed
import networkx as nx
import pytest
from distributed.core import Status

import nodeflow as nf
from helpers import wait_until
from nodeflow import cluster
from nodeflow.cluster import peer, roster
from nodeflow.job.context import Job
from nodeflow.job.engine import Engine
from nodeflow.job.options import WorkerOptions
from nodeflow.job.request import Request
from nodeflow_apps import APPS

HOPS = dict(sorted(nx.single_source_shortest_path_length(nx.karate_club_graph(), 0).items()))


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(roster, "PAUSED_SECONDS", 0.3)
    monkeypatch.setenv("NODEFLOW_CLUSTER_WAIT", "30")


@pytest.fixture(scope="module")
def parts(tmp_path_factory):
    nf.partition("karate", 2).save(folder := tmp_path_factory.mktemp("parts"))
    return folder


@contextmanager
def dask_cluster(workers, **options):
    settings = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "memory_limit": 0}
    with distributed.LocalCluster(
        n_workers=workers, threads_per_worker=2, processes=False, silence_logs=logging.CRITICAL, **settings | options
    ) as started:
        yield started


def bfs(parts, address, workers=None, on_warning=None):
    """Checks the answer, and returns the report."""
    request = Request(APPS["bfs"], parts, {"source": 0})
    job = Job(Engine(WorkerOptions(workers)))
    job.monitor.on_warning = on_warning
    table, report = cluster.run_on_cluster(request, job, address, lambda work: work())
    assert nf.Result(table).to_dict() == HOPS
    return report


def pause(worker):
    """As Dask's memory manager does it."""
    worker.loop.add_callback(setattr, worker, "status", Status.paused)
    wait_until(lambda: worker.status == Status.paused)


def test_a_worker_that_pauses_while_it_computes_still_delivers(parts, monkeypatch):
    def load(self, weights, original=peer.Peer.load):
        pause(distributed.get_worker())
        original(self, weights)

    monkeypatch.setattr(peer.Peer, "load", load)
    with dask_cluster(2) as started:
        report = bfs(parts, started.scheduler_address, 2)
    assert len(report["workers"]) == 2 and not report["notes"]


def test_a_worker_that_stays_paused_is_left_out_and_the_last_one_is_an_error(parts, monkeypatch):
    def wait_for(self, count, original=roster.Roster.wait_for):
        chosen = original(self, count)
        pause(started.workers[0])
        return chosen

    monkeypatch.setattr(roster.Roster, "wait_for", wait_for)
    with dask_cluster(2) as started:
        report = bfs(parts, started.scheduler_address, 2)
        assert len(report["workers"]) == 1 and "stayed paused" in report["notes"][0]
        pause(started.workers[1])
        with pytest.raises(nf.RunError, match=r"paused.*--memory-limit"):
            bfs(parts, started.scheduler_address)


def test_an_adaptive_cluster_grows_from_none_to_the_workers_asked_for(parts):
    with dask_cluster(0) as started:
        started.adapt(minimum=0, maximum=5, interval="50ms")
        assert len(bfs(parts, started.scheduler_address, 2)["workers"]) == 2
        assert len(started.workers) <= 2
        wait_until(lambda: not started.scheduler.tasks, 10)


def test_the_wait_for_workers_is_announced_and_has_a_limit(parts, monkeypatch):
    monkeypatch.setattr(roster, "_WARN_SECONDS", -1)
    with dask_cluster(0) as started, ThreadPoolExecutor() as threads:
        for setting, error, says in [("0.1", nf.RunError, "0 of the 1 worker"), ("soon", nf.InputError, "seconds")]:
            monkeypatch.setenv("NODEFLOW_CLUSTER_WAIT", setting)
            with pytest.raises(error, match=says):
                bfs(parts, started.scheduler_address)
        wait_until(lambda: not started.scheduler.tasks, 10)
        monkeypatch.setenv("NODEFLOW_CLUSTER_WAIT", "30")
        warnings = []
        running = threads.submit(bfs, parts, started.scheduler_address, on_warning=warnings.append)
        wait_until(lambda: started.scheduler.tasks, 10)
        time.sleep(1.5 * roster.WATCH_SECONDS)  # so that it looks a second time
        started.scale(1)
        running.result()
    assert len(warnings) == 1 and "waits for Dask's workers" in warnings[0]


def test_a_tls_address_takes_its_credentials_from_dasks_configuration(parts, saved, tmp_path):
    def configured(certificate, key):
        names = ("ca-file", "client.cert", "client.key")
        files = map(str, (certificate, certificate, key))
        return dask.config.set({f"distributed.comm.tls.{name}": file for name, file in zip(names, files, strict=True)})

    ours, others = distributed.Security.temporary(), distributed.Security.temporary()
    with dask_cluster(1, security=ours, protocol="tls") as started:
        address = started.scheduler_address
        with pytest.raises(nf.InputError, match="needs TLS credentials"):
            bfs(parts, address)
        with configured(tmp_path / "none", tmp_path / "none"), pytest.raises(nf.InputError, match="Cannot load"):
            bfs(parts, address)
        wrong = configured(saved(others.tls_client_cert, "other.crt"), saved(others.tls_client_key, "other.key"))
        with wrong, pytest.raises(nf.InputError, match="check the address and the TLS credentials"):
            bfs(parts, address)
        with configured(saved(ours.tls_client_cert, "our.crt"), saved(ours.tls_client_key, "our.key")):
            assert len(bfs(parts, address)["workers"]) == 1
