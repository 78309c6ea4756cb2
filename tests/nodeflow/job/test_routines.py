"""A short job that is repeated takes a shorter way, and nobody can tell."""

import gc
import weakref
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csgraph

import nodeflow as nf
from meddling import lopsided
from nodeflow.api import apps
from nodeflow_apps import APPS
from nodeflow_runtime.language.algorithm import Algorithm

MEASURED = ("seconds", "workers", "imbalance", "serial_share", "shares")


@pytest.fixture
def jobs(monkeypatch):
    """The name of each app that has gone the long way."""
    names, execute = [], apps.execute
    monkeypatch.setattr(
        apps, "execute", lambda request, job: names.append(request.algorithm.name) or execute(request, job)
    )
    return names


def network(nodes, edges, seed=0, **options):
    rng = np.random.default_rng(seed)
    ends = np.column_stack((rng.integers(nodes, size=edges), (nodes * rng.random(edges) ** 3).astype(int)))
    return nf.Graph.from_edges(ends, rng.integers(1, 9, edges), nodes=range(nodes), duplicates="min", **options)


def all_about(answer):
    if not isinstance(answer, nf.Result):
        return type(answer), answer
    counts = [(worker["nodes"], worker["edges"]) for worker in answer.report["workers"]]
    report = {key: value for key, value in answer.report.items() if key not in MEASURED}
    return answer.columns, answer.values.dtype, list(answer), report, counts


@pytest.mark.parametrize("order", ["none", "cn"])
def test_every_app_answers_and_reports_as_it_did_the_first_time(order, jobs):
    for name in APPS.keys() - {"layout", "fastrp", "propagate", "walks"}:
        graph, values = lopsided(name, weighted=True)
        graph, app = nf.order(graph, order).graph, getattr(nf, name.replace("-", "_"))
        first, again = app(graph, **values), app(graph, **values)
        nf.core_number(graph)  # a report is made when it is read, and must not show a later job
        assert all_about(first) == all_about(again), name
    repeated = {name for name in jobs if jobs.count(name) == 1}
    assert repeated >= {"degree", "bfs", "sssp", "shortest-path", "modularity", "assortativity", "topological-order"}


@pytest.mark.parametrize(("nodes", "edges"), [(300, 900), (20_000, 150_000)], ids=["alone", "threads"])
def test_each_source_gets_its_own_answer_also_from_several_threads(nodes, edges, jobs):
    graph = network(nodes, edges)
    for app in (nf.bfs, nf.sssp):
        assert len(app(graph, 0).report["workers"]) == len(app(graph, 0).report["workers"])
    sources = list(range(0, nodes, nodes // 10))
    with ThreadPoolExecutor(3) as threads:
        hops = list(threads.map(lambda source: nf.bfs(graph, source), sources))
        lengths = list(threads.map(lambda source: nf.sssp(graph, source), sources))
    assert jobs == ["bfs", "sssp"]
    for results, unweighted in ((hops, True), (lengths, False)):
        expected = csgraph.dijkstra(graph.to_scipy(), indices=sources, unweighted=unweighted)
        assert np.array_equal([result.values for result in results], expected)


def test_other_values_are_checked_and_obeyed():
    graph = network(300, 900)
    expected = csgraph.dijkstra(graph.to_scipy(), indices=[299, 298], unweighted=True)
    for _ in range(2):
        assert np.array_equal(nf.bfs(graph, 299).values, expected[0])
        assert np.array_equal(nf.bfs(graph, [299, 298]).values, expected.T)
        assert np.isfinite(nf.bfs(graph, 299, cutoff=1).values).sum() == (expected[0] <= 1).sum()
        assert len(nf.communities(graph, resolutions=np.array([0.5, 2])).columns) == 3
    with pytest.raises(nf.InputError, match="cutoff must be a number"):
        nf.bfs(graph, 299, cutoff=True)
    nf.shortest_path(graph, 1, 2)
    with pytest.raises(nf.InputError, match="Unknown node 300 in target"):
        nf.shortest_path(graph, 1, 300)


def test_a_warning_belongs_to_the_job_that_caused_it():
    graph = nf.Graph.from_networkx(nx.path_graph(5))
    nf.assortativity(graph, values=[1, 2, 3, 4, 5])
    with pytest.warns(UserWarning, match="not defined"):
        nf.assortativity(graph, values=[1] * 5)
    with pytest.warns(UserWarning, match="left out"):
        nf.components(graph, start={0: 0, "gone": 1})
    assert not any("left out" in note for note in nf.components(graph, start={0: 0}).report["notes"])


def test_an_ordering_that_is_made_later_is_used():
    graph = network(300, 900)
    assert [nf.degree(graph).report["order"] for _ in range(2)] == ["none", "none"]
    nf.degree(graph, order="cn")
    assert [nf.degree(graph).report["order"] for _ in range(2)] == ["cn", "cn"]


def test_a_routine_outlives_neither_its_graph_nor_its_runtime():
    graph = network(300, 900)
    with nf.Runtime() as runtime:
        for each in (runtime, runtime, None, None):
            nf.sssp(graph, 0, runtime=each)
    with pytest.raises(nf.InputError, match="closed"):
        nf.sssp(graph, 0, runtime=runtime)
    targets = weakref.ref(graph.__record__().out.targets)
    del graph
    gc.collect()
    assert targets() is None


def test_a_users_app_has_no_routine_and_so_is_checked_once(pool, monkeypatch):
    checked = []
    app = nf.app(check=len)(lambda run, size=1: run.array())
    check = Algorithm.checked
    monkeypatch.setattr(Algorithm, "checked", lambda *args: checked.append(args) or check(*args))
    app(network(30, 90), size=2, runtime=pool)
    assert len(checked) == 1
