"""The default engine, in the places where people call it. Most cases need a process of their own."""

import gc
import json
import os
import pickle
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import psutil
import pytest

import nodeflow as nf
from helpers import alive, python, random_graph, wait_until
from meddling import lopsided
from nodeflow.api.front import record_of
from nodeflow.graph import build
from nodeflow_apps import APPS

KARATE = nx.pagerank(nx.karate_club_graph(), weight=None, tol=1e-12)
PRELUDE = """
import gc, multiprocessing, os, signal, threading, time, warnings
warnings.filterwarnings("ignore", "pagerank may take")
import nodeflow as nf, psutil
graph = nf.read("karate")
def pids(result):
    return [worker["pid"] for worker in result.report["workers"]]
def best(result):
    return result.top(1)[0][0]
"""


def script(body, **options):
    return python(PRELUDE + "if True:" + body, **options)


def pids(result):
    return [worker["pid"] for worker in result.report["workers"]]


def test_large_jobs_share_workers_and_small_ones_stay_in_the_caller():
    large = nf.read("social-s")
    first, small = nf.pagerank(large, iterations=100), nf.pagerank("karate")
    second = nf.pagerank(large, iterations=100)
    assert pids(first) == pids(second) and os.getpid() not in pids(first) and pids(small) == [os.getpid()]


def test_a_graph_and_its_ordering_are_shared_once_and_freed_with_it():
    with nf.Runtime(2) as runtime:
        ends = np.random.default_rng(0).integers(100_000, size=(20_000_000, 2), dtype=np.int32)
        graph, other = nf.Graph.from_edges(ends), nf.read("karate")
        descriptors = Path(f"/proc/{pids(nf.components(other, runtime=runtime))[0]}/fd").iterdir()
        segment = max(descriptors, key=lambda descriptor: descriptor.stat().st_size)

        def held():
            return segment.stat().st_blocks * 512

        nf.components(graph, runtime=runtime, order="degree", cache=False)
        once = held()
        nf.components(other, runtime=runtime)
        again = nf.components(graph, runtime=runtime, order="degree", cache=False)
        assert again.report["cached"]["order"] and 150e6 < once <= held() < once * 1.1
        del graph
        gc.collect()
        assert held() < once / 2


def test_threads_take_turns_on_the_workers_and_run_small_jobs_side_by_side():
    references = [random_graph(seed, directed=True) for seed in range(24)]

    def rank(i):
        return nf.pagerank(nf.Graph.from_networkx(references[i]), workers=2 if i % 2 else None).to_dict()

    with ThreadPoolExecutor(6) as threads:
        for reference, scores in zip(references, threads.map(rank, range(24)), strict=True):
            assert scores == pytest.approx(nx.pagerank(reference, weight=None, tol=1e-12, max_iter=999), abs=1e-6)


def test_idle_workers_use_no_cpu_then_leave_and_come_back():
    assert (
        script(
            """
        first = nf.pagerank(graph, workers=2)
        workers = [psutil.Process(pid) for pid in pids(first)]
        time.sleep(0.2)
        before = [sum(worker.cpu_times()[:2]) for worker in workers]
        time.sleep(0.5)
        assert before == [sum(worker.cpu_times()[:2]) for worker in workers]
        while psutil.Process().children():
            time.sleep(0.05)
        assert not any(worker.is_running() for worker in workers)
        print(best(nf.pagerank(graph, workers=2)))
        """,
            env=os.environ | {"NODEFLOW_IDLE_SECONDS": "2"},
        )
        == "33"
    )


def test_a_forked_child_has_workers_of_its_own_and_leaves_its_parents_alone():
    assert (
        script(
            """
        parents = pids(nf.pagerank(graph, workers=2))
        if (child := os.fork()) == 0:
            result = nf.pagerank(graph, workers=2)
            assert best(result) == 33 and not set(pids(result)) & set(parents)
            assert pids(nf.pagerank(graph)) == [os.getpid()]
            del graph
            raise SystemExit
        assert os.waitpid(child, 0)[1] == 0
        again = nf.pagerank(graph, workers=2)
        print(best(again), pids(again) == parents)
        """
        )
        == "33 True"
    )


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_multiprocessing_pool_maps_apps_over_graphs(method):
    assert (
        script(
            f"""
        @nf.kernel
        def count(v, g, degree):
            degree[v] = g.out_degree(v)

        @nf.app
        def degrees(run):
            assert degrees.__name__  # an app may mention itself
            degree = run.array(int)
            run.for_each(count, run.graph, degree)
            return degree

        nf.pagerank(graph, workers=2)
        with multiprocessing.get_context({method!r}).Pool(2) as pool:
            ranks = pool.map(nf.pagerank, [graph, graph, nf.read("social-s")])
            print([best(result) for result in ranks[:2]], len(pids(ranks[2])), pool.map(degrees, [graph])[0][33])
        """
        )
        == "[33, 33] 1 17"
    )


def test_the_next_call_works_after_ctrl_c_and_after_a_worker_dies():
    assert script(
        """
        nf.pagerank(graph, workers=2, iterations=1)
        threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            nf.pagerank(graph, workers=2, iterations=10**12)
        except KeyboardInterrupt:
            print("stopped", len(psutil.Process().children(recursive=True)))
        for worker in (0, 1):
            os.kill(pids(nf.pagerank(graph, workers=2))[worker], signal.SIGKILL)
            print(best(nf.pagerank(graph, workers=2)))
        """
    ).split() == ["stopped", "0", "33", "33"]


@pytest.mark.parametrize("ending", ["", "os._exit(0)", "os.kill(os.getpid(), signal.SIGKILL)"])
def test_nothing_is_left_however_the_caller_ends(ending):
    body = f"{PRELUDE}nf.pagerank(graph, workers=2)\nprint(flush=True)\ninput()\n{ending}"
    with subprocess.Popen([sys.executable, "-c", body], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as caller:
        caller.stdout.readline()
        family = psutil.Process(caller.pid).children(recursive=True)
        caller.communicate(b"\n")
    assert len(family) == 3 and caller.returncode in (0, -signal.SIGKILL)
    wait_until(lambda: not alive(family))


def test_calls_on_new_graphs_load_no_more_machine_code():
    before, after = json.loads(
        script(
            """
            @nf.kernel
            def one(v, out):
                out[v] = 1

            @nf.app
            def ones(run):
                out = run.array()
                run.for_each(one, out)
                return out

            def mappings(calls):
                for _ in range(calls):
                    graph = nf.Graph.from_edges([(1, 2), (2, 3)])
                    nf.components(graph), nf.components(graph, workers=2), ones(graph, workers=2)
                family = [psutil.Process(), *psutil.Process().children(recursive=True)]
                return sum("x" in mapping.perms for process in family for mapping in process.memory_maps(grouped=False))

            print([mappings(3), mappings(100)])
            """
        )
    )
    assert before == after


def test_graphs_results_and_apps_can_be_pickled():
    def copied(value):
        return pickle.loads(pickle.dumps(value))

    named = nf.Graph.from_edges([("a", "b"), ("b", "c")])
    result = nf.pagerank("karate", workers=2)
    assert copied(result).to_dict() == pytest.approx(KARATE, abs=1e-6) and copied(result).report == result.report
    assert copied(nf.bfs)(copied(named), "a").to_dict() == {"a": 0, "b": 1, "c": 2} and copied(nf.bfs) is nf.bfs
    assert copied(nf.order(named, "degree")).graph.labels.tolist() == ["a", "b", "c"]
    assert len(copied(nf.partition(named, 2))) == 2


def test_starting_loads_no_heavy_library():
    assert python(
        """
        import sys
        import nodeflow
        from nodeflow.cli import exit_status
        assert exit_status(["--help"]) == 0
        print("loaded:", *sorted({"numpy", "numba", "rich", "textual", "pyarrow"} & sys.modules.keys()))
        """
    ).endswith("loaded:")


OUTWARD = {
    "sssp": {},
    "walks": {"q": 2.0},
    "betweenness": {},
    "neighborhoods": {},
    "ppr": {},
    "degree": {"mode": "out"},
}


@pytest.mark.parametrize("workers", [None, 2])
def test_in_edges_are_built_only_for_an_app_that_reads_them(workers, pools):
    assert OUTWARD.keys() == {name for name, algorithm in APPS.items() if algorithm.in_edges is not True}
    runtime = pools.get(workers)
    for name, options in OUTWARD.items():
        (graph, values), (whole, _) = lopsided(name, weighted=True), lopsided(name, weighted=True)
        app = partial(getattr(nf, name), runtime=runtime, **values, **options)
        nf.degree(whole)
        for _ in range(2):
            assert np.allclose(list(app(graph)), list(app(whole)), rtol=1e-12, atol=0), name
        assert not record_of(graph).has_both_directions
    expected = dict(graph.to_networkx().in_degree(weight="weight"))
    assert nf.degree(graph, mode="in", runtime=runtime).to_dict() == expected
    for options in ({"predecessors": True}, {"order": "cn"}):
        assert list(nf.sssp(lopsided("sssp", True)[0], 100, **options)) == list(nf.sssp(whole, 100, **options))


def test_a_file_is_built_one_way_for_such_an_app_unless_it_is_cached(saved, empty_cache, monkeypatch, pool):
    ends = np.column_stack((np.arange(300_000), np.arange(300_000) ** 2 % 1000))
    path, turned = saved("".join(f"{u} {v}\n" for u, v in ends.tolist())), []
    transpose = build.transpose
    monkeypatch.setattr(build, "transpose", lambda *args: turned.append(args) or transpose(*args))
    assert (nf.degree(path, "out", cache=False, runtime=pool).values == 1).all() and not turned
    assert (nf.degree(path, "out", runtime=pool).values == 1).all() and len(turned) == 1
    entering = nf.degree(path, "in", runtime=pool)
    assert entering.report["cached"]["graph"] and np.array_equal(
        entering.values, np.bincount(ends[:, 1], None, 300_000)
    )
