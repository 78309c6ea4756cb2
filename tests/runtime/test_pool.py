import os
import signal
import subprocess
import sys
import threading

import networkx as nx
import numpy as np
import psutil
import pytest

import nodeflow as nf
from helpers import alive, wait_until
from nodeflow.api.front import record_of
from nodeflow_dashboard.diagnosis import diagnose, straggler
from nodeflow_runtime.pool import arena

KARATE = nx.pagerank(nx.karate_club_graph(), weight=None, tol=1e-12)


def test_workers_are_pinned_processes_that_share_one_nameless_segment(pool):
    workers = nf.pagerank("karate", runtime=pool).report["workers"]
    processes = [psutil.Process(worker["pid"]) for worker in workers]
    assert len({os.getpid(), *(process.pid for process in processes)}) == 3
    assert [process.cpu_affinity() for process in processes] == [[worker["cpu"]] for worker in workers]
    segments = {
        m.path
        for process in processes
        for m in process.memory_maps()
        if "/dev/shm/" in m.path or "memfd:nodeflow" in m.path
    }
    assert len(segments) == 1 and not os.path.exists(min(segments).removesuffix(" (deleted)"))  # noqa: PTH110


def test_32_unpinned_workers_work_and_leave_nothing():
    before = set(psutil.Process().children(recursive=True))
    with nf.Runtime(32, pin=False) as runtime:
        result = nf.pagerank("karate", runtime=runtime, dispatch="static")
    assert result.to_dict() == pytest.approx(KARATE, abs=1e-6)
    assert [worker["cpu"] for worker in result.report["workers"]] == [None] * 32
    assert set(psutil.Process().children(recursive=True)) <= before


def test_a_script_needs_no_main_guard(saved):
    script = saved(
        "import nodeflow as nf\nprint('once')\nprint(nf.pagerank(nf.read('karate'), workers=2).top(1)[0][0])",
        "script.py",
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=200)
    assert (done.stdout, done.stderr) == ("once\n33\n", "")


def test_a_runtime_replaces_dead_workers_and_results_outlive_it():
    with nf.Runtime(2) as runtime:
        first = nf.pagerank("karate", runtime=runtime)
        workers = [psutil.Process(worker["pid"]) for worker in first.report["workers"]]
        workers[1].send_signal(signal.SIGKILL)
        wait_until(record_of(runtime).pool.failure)
        assert not alive(workers)
        second = nf.pagerank("karate", runtime=runtime)
    assert first.to_dict() == pytest.approx(KARATE, abs=1e-6) and second.to_dict() == pytest.approx(KARATE, abs=1e-6)
    with pytest.raises(nf.InputError, match="closed"):
        nf.pagerank("karate", runtime=runtime)


def test_a_follower_that_does_not_come_is_not_waited_for_and_joins_in_again():
    reference = nx.gnm_random_graph(3000, 30_000, seed=1)
    graph, expected = nf.Graph.from_networkx(reference), nx.single_source_shortest_path_length(reference, 0)
    with nf.Runtime(2) as runtime:
        follower = psutil.Process(nf.bfs(graph, 0, runtime=runtime).report["workers"][1]["pid"])
        follower.suspend()
        wait_until(lambda: follower.status() == psutil.STATUS_STOPPED)
        alarm = threading.Timer(20, follower.resume)  # so that a failure is no hang
        alarm.start()
        result = nf.bfs(graph, 0, runtime=runtime)
        assert alarm.is_alive() and result.to_dict() == expected and result.report["workers"][1]["edges"] == 0
        alarm.cancel()
        follower.resume()
        result = nf.bfs(graph, 0, runtime=runtime, dispatch="static")
        assert result.to_dict() == expected and result.report["workers"][1]["edges"] > 0


def test_an_array_may_be_larger_than_dev_shm(monkeypatch):
    """Simulated: /dev/shm has half of the free memory, as is usual, and the array needs three quarters."""
    memory_of_machine = psutil.virtual_memory()._replace(available=64 << 20)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: memory_of_machine)
    monkeypatch.setattr(arena, "shm_free", lambda: 32 << 20)
    memory = arena.create_arena()
    assert memory.zeros((48 << 20,), np.uint8)[-1] == 0
    with pytest.raises(nf.RunError, match="of memory"):
        memory.zeros((80 << 20,), np.uint8)


def test_without_memfds_a_dev_shm_that_fills_up_is_a_sentence_not_a_sigbus(monkeypatch):
    monkeypatch.delattr(os, "memfd_create")
    with nf.Runtime(2) as runtime:
        nf.pagerank("karate", runtime=runtime)
        monkeypatch.setattr(arena, "shm_free", lambda: 100)
        with pytest.raises(nf.RunError, match=r"/dev/shm is full: .* 100 bytes is free"):
            nf.pagerank("karate", runtime=runtime)


@pytest.mark.parametrize(("size", "kept"), [(100, True), (8 << 20, True), (80 << 20, False)])
def test_freed_shared_memory_comes_back_as_zeros_and_large_blocks_are_returned(size, kept):
    segment = arena.create_segment()
    memory = arena.Arena(segment, half=0)
    array = memory.zeros((size,), np.uint8)
    array[:], address = 7, array.ctypes.data
    del array
    assert (os.fstat(segment.handle).st_blocks > 0) == kept
    again = memory.zeros((size,), np.uint8)
    assert again.ctypes.data == address and not again.any()
    os.close(segment.handle)


@nf.kernel
def burn(v, g, sink, slow_from, slow_to):
    for _ in range(g.out_degree(v) * (40_000 if slow_from <= v < slow_to else 2_000)):
        sink[v] = np.sqrt(sink[v] + len(g.out_neighbors(v)))


@nf.app
def uneven(run, slow_from: int, slow_to: int, steps: int = 1):
    sink = run.array()
    for _ in range(steps):
        run.for_each(burn, run.graph, sink, slow_from, slow_to)
    return sink


@pytest.fixture(scope="module")
def ring():
    return nf.Graph.from_networkx(nx.cycle_graph(500))


def test_a_slow_worker_is_named_as_the_straggler(pools, ring):
    from nodeflow_runtime.telemetry import JobFacts, Snapshot

    report = uneven(ring, 300, 400, runtime=pools[5], dispatch="static").report
    assert [worker["degree_share"] for worker in report["workers"]] == [0.2] * 5
    activity = record_of(pools[5]).pool.gauges.read()
    assert straggler(activity) == 3
    assert diagnose(Snapshot(JobFacts(sched="deg", dispatch="static"), "done", {}, activity)).startswith(
        "Worker 3 takes"
    )


def test_adaptive_cuts_move_work_off_the_slow_nodes(pools, ring):
    workers = uneven(ring, 0, 100, 6, runtime=pools[5], sched="adaptive", dispatch="static").report["workers"]
    assert workers[0]["node_share"] < 0.15 < 0.25 < workers[4]["node_share"]


def test_idle_workers_steal(pool, ring):
    workers = uneven(ring, 0, 250, runtime=pool, dispatch="dynamic").report["workers"]
    assert workers[1]["steals"] > 0 and sum(worker["nodes"] for worker in workers) == 500
