"""What must hold on every system. test_portable_pool.py runs this on Linux, and tests/emulated on the others."""

import gzip
import os
import subprocess
import sys
import time

import networkx as nx
import numpy as np
import psutil
import pytest

import nodeflow as nf
from helpers import alive, power_iteration, random_graph, wait_until
from nodeflow.api.front import record_of
from nodeflow.cli.progress import command_job
from nodeflow.cli.watch import Watch
from nodeflow.job.options import WorkerOptions
from nodeflow.job.request import Request
from nodeflow.ordering.options import OrderingOptions
from nodeflow_apps import APPS
from nodeflow_runtime import system
from nodeflow_runtime.machine.topology import detect
from nodeflow_runtime.pool.arena import create_arena

COMMAND = [sys.executable, "-c", "import nodeflow.cli; nodeflow.cli.main()"]
STARTING_SECONDS = 900  # under an emulator


@pytest.fixture(scope="module")
def pool():
    with nf.Runtime(2) as runtime:
        yield runtime


def workers_of(result):
    return [psutil.Process(worker["pid"]) for worker in result.report["workers"]]


def test_the_main_job_runs_on_two_pinned_processes(pool):
    graph = nf.read("social-s")
    result = nf.pagerank(graph, order="cn", sched="deg", dispatch="static", runtime=pool)
    assert np.abs(result.values - power_iteration(graph.to_scipy())).sum() < 1e-5
    processes, workers = workers_of(result), result.report["workers"]
    assert len({os.getpid(), *(process.pid for process in processes)}) == 3
    assert all(0 < worker["busy_seconds"] < result.report["seconds"]["total"] for worker in workers)
    if system.host.can_pin:
        assert [process.cpu_affinity() for process in processes] == [[worker["cpu"]] for worker in workers]


@pytest.mark.parametrize("directed", [True, False])
def test_steps_that_compiled_code_starts(pool, directed):
    reference = random_graph(1, directed, nodes=20_000, edges=60_000)
    graph = nf.Graph.from_networkx(reference, "weight")
    reached = {node: far for node, far in nf.sssp(graph, 0, runtime=pool) if np.isfinite(far)}
    assert reached == nx.single_source_dijkstra_path_length(reference, 0)


def test_idle_workers_sleep_and_wake(pool):
    workers = workers_of(nf.degree("karate", runtime=pool))

    def are_still():
        before = [worker.cpu_times()[:2] for worker in workers]
        time.sleep(0.2)
        return before == [worker.cpu_times()[:2] for worker in workers]

    wait_until(are_still)
    assert workers_of(nf.degree("karate", runtime=pool)) == workers


@nf.kernel(walks="none")
def invert(v, g, out, offset):
    if g.degree(v) == 1 and offset == 0:
        raise ValueError("a leaf")
    out[v + offset // 2] = 16 // g.degree(v)


@nf.app
def inverse(run, offset: int):
    run.for_each(invert, run.graph, out := run.array(), offset)
    return out


def test_a_users_kernel_its_error_and_its_crash(pool):
    expected = {node: 16 // degree for node, degree in nx.karate_club_graph().degree}
    assert inverse("karate", 1, runtime=pool).to_dict() == expected
    with pytest.raises(nf.RunError, match=r"every_system.py, line \d+: kernel invert .* a leaf .* at node 11\.$"):
        inverse("karate", 0, runtime=pool)
    with pytest.raises(nf.RunError, match=r"crashed with .* in kernel invert"):
        inverse("karate", 1 << 43, runtime=pool)
    assert inverse("karate", 1, runtime=pool).to_dict() == expected


def test_freed_shared_memory_is_used_again_and_is_zero():
    arena = create_arena()
    array = arena.zeros((6 << 20,), np.uint8)
    array[:], address = 7, array.ctypes.data
    del array
    arena.limit_spares(0)
    for size in (3 << 20, 9 << 20):
        again = arena.zeros((size,), np.uint8)
        assert again.ctypes.data == address and not again.any()
        again[:] = 7
        del again
        arena.limit_spares(0)


def test_new_workers_do_not_find_what_the_last_ones_left(pool):
    graph = nf.read("social-s")
    nf.pagerank(graph, order="none", runtime=pool)
    record_of(pool).stop_workers()
    assert nf.degree(graph, runtime=pool).values.tolist() == np.diff(graph.to_scipy().indptr).tolist()


# A job that reads from a temporary file and has begun its output. It prints its workers' pids.
ENDLESS = """
import sys, time, nodeflow as nf
from nodeflow.cli.progress import Background, command_job
from nodeflow.job.execute import execute
from nodeflow.job.options import WorkerOptions
from nodeflow.job.request import Request
from nodeflow.ordering.options import OrderingOptions
from nodeflow_apps import APPS
with command_job(OrderingOptions(), WorkerOptions(workers=2)) as job:
    work = Background(lambda: execute(Request(APPS["pagerank"], "-", {"iterations": 10**9}, output="out.csv"), job))
    while not work.finished(0.01) and not job.monitor.snapshot().activity.iterations:
        pass
    print(*(worker.pid for worker in job.monitor.snapshot().activity.workers), flush=True)
    work.finished(None)
    try:
        work.result()
    except nf.RunError as error:
        sys.exit(str(error))
"""


@pytest.mark.parametrize("victim", ["caller", "supervisor", "leader", "follower"])
def test_a_kill_leaves_no_process_and_no_file(tmp_path, victim):
    (temporary := tmp_path / "temporary").mkdir()
    environment = os.environ | {"TMPDIR": str(temporary)}
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", ENDLESS], cwd=tmp_path, env=environment, **pipes) as run:
        try:
            run.stdin.write(gzip.compress(b"1 2\n2 3\n3 1\n3 4\n"))
            run.stdin.close()
            leader, follower = (psutil.Process(int(pid)) for pid in run.stdout.readline().split())
            caller = psutil.Process(run.pid)
            family = [caller, *caller.children(recursive=True)]
            assert leader in family and follower in family
            {"caller": caller, "supervisor": leader.parent(), "leader": leader, "follower": follower}[victim].kill()
            wait_until(lambda: not alive(family))
        finally:
            run.kill()
        errors = run.stderr.read().decode()
    assert "Traceback" not in errors
    assert victim == "caller" or (run.returncode == 1 and "so the run was stopped" in errors)
    assert [path.name for path in tmp_path.rglob("*")] == ["temporary"]


def test_the_dashboards_feed_follows_the_workers_and_steers_them():
    with command_job(OrderingOptions(), WorkerOptions(workers=2)) as job:
        feed = Watch(Request(APPS["pagerank"], "karate", {}), job)
        wait_until(lambda: feed.finished() or feed.comparison().rows, STARTING_SECONDS)
        next(key for key in feed.keys if key.key == "s").press()
        wait_until(lambda: feed.finished() or len(feed.comparison().rows) == 2, STARTING_SECONDS)
        snapshot = feed.history()[-1]
        assert not feed.finished() and snapshot.job.sched == "adaptive"
        assert len(snapshot.activity.workers) == 2
        wait_until(lambda: all(worker.edges for worker in feed.history()[-1].activity.workers), STARTING_SECONDS)


def test_a_lock_is_held_once(tmp_path):
    unlock = system.lock(tmp_path)
    with pytest.raises(BlockingIOError):
        system.lock(tmp_path)
    unlock()
    system.lock(tmp_path)()


def test_a_file_that_is_mapped_is_replaced_or_kept_whole(tmp_path):
    nf.read("karate").save(path := tmp_path / "graph.nfg")
    graph, mapped = nf.read(path), np.memmap(path, mode="r")
    triangle = nf.Graph.from_edges([(1, 2), (2, 3), (3, 1)])
    if os.name == "nt":
        with pytest.raises(nf.RunError, match="open or mapped"):
            triangle.save(path)
        assert nf.read(path).nodes == 34 and list(tmp_path.iterdir()) == [path]
        del mapped
    triangle.save(path)
    assert (graph.nodes, nf.read(path).nodes) == (34, 3)


def test_a_console_that_is_not_utf8(tmp_path):
    (tmp_path / "graph.csv").write_text("from,to\nŁódź,東京\n", encoding="utf-8")
    done = subprocess.run(
        [*COMMAND, "run", "degree", "graph.csv", "-o", "out.csv", "--top", "2"],
        capture_output=True,
        cwd=tmp_path,
        env=os.environ | {"PYTHONIOENCODING": "cp437"},
    )
    assert done.returncode == 0 and rb"\u6771\u4eac" in done.stdout + done.stderr, done.stderr
    assert "Łódź" in (tmp_path / "out.csv").read_text(encoding="utf-8")


def test_the_machine_is_read_from_the_system():
    machine = detect()
    assert len(machine.cpus) == len(system.allowed_cpus()) and not machine.caches_assumed
