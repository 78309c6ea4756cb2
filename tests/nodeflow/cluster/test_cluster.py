import json
import shutil
import socket
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import psutil
import pytest

import nodeflow as nf
from helpers import nodeflow, random_graph, wait_until
from nodeflow import cluster, extras
from nodeflow.job.context import Job
from nodeflow.job.engine import Engine
from nodeflow.job.monitor import Monitor
from nodeflow.job.options import Staffing
from nodeflow.job.request import Request
from nodeflow_apps import APPS


@pytest.fixture(scope="module")
def client():
    with cluster.connect("local", 3) as connected:
        yield connected


def on(client, app, folder, monitor=None, **values):
    job = Job(Engine(Staffing(3)), monitor=monitor or Monitor())
    table, report = cluster.run_on_cluster(
        Request(APPS[app], folder, values), job, client.scheduler.address, lambda work: work()
    )
    result = nf.Result(table)
    result.report = report
    return result


@pytest.mark.parametrize(("directed", "method"), [(True, "random"), (False, "block")])
def test_results_equal_the_single_machines(client, tmp_path, directed, method):
    reference = nx.relabel_nodes(random_graph(1, directed, nodes=200, edges=300), str if directed else int)
    graph = nf.Graph.from_networkx(reference, "weight")
    nf.partition(graph, 5, method).save(tmp_path)
    ranks = on(client, "pagerank", tmp_path, damping=0.5)
    assert sum(abs(ranks[v] - score) for v, score in nx.pagerank(reference, 0.5, tol=1e-12).items()) <= 1e-6
    assert list(on(client, "components", tmp_path)) == list(nf.components(graph))
    assert list(on(client, "walks", tmp_path)) == list(nf.walks(graph))


def test_traffic_falls_with_replication(client, tmp_path):
    graph, traffic = nf.read("social-s"), []
    for method in ("random", "ne"):
        (partition := nf.partition(graph, 3, method)).save(tmp_path)
        report = on(client, "pagerank", tmp_path, iterations=2).report
        copies = round((partition.report["replication"] - 1) * graph.nodes)
        assert report["details"]["bytes_exchanged"] == 3 * 2 * 8 * copies  # the degrees, and two steps; there and back
        assert [part["edges"] for part in report["parts"]] == np.bincount(partition.values).tolist()
        traffic.append(report["details"]["bytes_exchanged"])
    assert traffic[1] < traffic[0] / 2


def test_everything_listens_on_loopback_only(client):
    processes = [psutil.Process(), *map(psutil.Process, client.run(lambda: __import__("os").getpid()).values())]
    assert {c.laddr.ip for process in processes for c in process.net_connections() if c.status == "LISTEN"} == {
        "127.0.0.1"
    }
    assert (
        "dashboard" not in client.cluster.scheduler.services
        or not client.cluster.scheduler.http_application.applications
    )


def test_a_killed_worker_does_not_change_the_result(client, tmp_path):
    nf.partition("karate", 3).save(tmp_path)
    monitor = Monitor()
    with ThreadPoolExecutor() as threads:
        running = threads.submit(on, client, "pagerank", tmp_path, monitor, iterations=15)
        wait_until(lambda: monitor.snapshot().activity.iterations >= 3 or running.done())
        psutil.Process(victim := monitor.snapshot().activity.workers[1].pid).kill()
        result = running.result()
    assert victim not in [worker["pid"] for worker in result.report["workers"]]
    assert result.values == pytest.approx(nf.pagerank("karate", iterations=15).values, abs=1e-15)


def test_from_the_command_line_and_its_errors(tmp_path, monkeypatch):
    nodeflow("partition", "karate", "--parts", 4, "-o", "parts", cwd=tmp_path)
    done = nodeflow(
        "run", "components", "parts", "--cluster", "local", "--workers", 2, "--report", "r.json", cwd=tmp_path
    )
    assert done.stdout.split() == ["component", "nodes", "0", "34"] and "bytes exchanged" in done.stderr
    assert len({worker["pid"] for worker in json.loads((tmp_path / "r.json").read_text())["workers"]}) == 2
    with socket.socket() as reserved:  # bound, so the port is ours, but not listening
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        assert (
            "Cannot reach a Dask scheduler"
            in nodeflow("run", "walks", "parts", "--cluster", address, cwd=tmp_path, status=2).stderr
        )
    shutil.rmtree(tmp_path / "parts/part=1")
    assert "Part 1" in nodeflow("run", "pagerank", "parts", "--cluster", "local", cwd=tmp_path, status=2).stderr
    monkeypatch.setattr(extras, "find_spec", lambda name: None)
    with pytest.raises(nf.InputError, match=r"pip install '.\[cluster\]'"), cluster.connect("local", 1):
        pass
