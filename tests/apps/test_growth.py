"""Work follows the size of the job on awkward graphs. It is counted in edges, and never timed."""

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csgraph

import nodeflow as nf
from nodeflow.api.front import record_of
from nodeflow.job.context import Job
from nodeflow.job.engine import DEFAULT_ENGINE
from nodeflow.job.execute import execute
from nodeflow.job.request import Request
from nodeflow_apps import APPS
from nodeflow_apps.centrality import ppr
from nodeflow_runtime.csr import Csr


def edges_read(name, graph, **values):
    report = execute(Request(APPS[name], record_of(graph), values), Job(DEFAULT_ENGINE)).report.as_dict()
    return sum(worker["edges"] for worker in report["workers"])


def spokes(leaves):
    return np.column_stack((np.zeros(leaves, int), 1 + np.arange(leaves)))


def test_a_weighted_step_from_a_hub_reads_few_weights():
    """The report counts a step as one edge, however it was chosen. So the kernel is watched, as plain Python."""

    class Watched(list):
        reads = 0

        def __getitem__(self, place):
            self.reads += 1
            return super().__getitem__(place)

    totals = Watched(np.arange(1.0, 4097))
    assert ppr.follow_edge(Csr(np.array([0, 4096]), np.arange(4096), totals), 0, 0.75) == 3072
    assert totals.reads < 20


def test_directed_transitivity_beside_a_hub():
    star = nf.Graph.from_edges(np.vstack((spokes(3000), spokes(3000)[:, ::-1])))
    assert edges_read("transitivity", star) < 5 * star.edges


@pytest.mark.parametrize("name", ["common-neighbors", "jaccard", "adamic-adar"])
def test_pairs_with_a_hub(name):
    reference = nx.wheel_graph(2000)
    reference.add_edges_from([(5, 2000), (2000, 2001), (2001, 1999)])
    graph, pairs = nf.Graph.from_networkx(reference), [(0, v) if v % 2 else (v, 0) for v in range(1, 2002)]
    assert edges_read(name, graph, pairs=pairs) < 10 * graph.edges
    expected = {
        "common-neighbors": [(u, v, len(nx.common_neighbors(reference, u, v))) for u, v in pairs[-30:]],
        "jaccard": nx.jaccard_coefficient(reference, pairs[-30:]),
        "adamic-adar": nx.adamic_adar_index(reference, pairs[-30:]),
    }[name]
    scores = [score for *_, score in expected]
    assert getattr(nf, name.replace("-", "_"))(graph, pairs=pairs[-30:]).values == pytest.approx(scores)


def test_sssp_where_most_edges_are_closed_by_a_huge_weight():
    rng, ids = np.random.default_rng(1), np.arange(40_000).reshape(-1, 100)
    streets = np.r_[np.c_[ids[:, :-1].ravel(), ids[:, 1:].ravel()], np.c_[ids[:-1].ravel(), ids[1:].ravel()]]
    closed = rng.integers(ids.size, size=(2 * len(streets), 2))
    weights = np.r_[rng.random(len(streets)), np.full(len(closed), 1e9)]
    graph = nf.Graph.from_edges(np.r_[streets, closed], weights, directed=False, duplicates="min")
    assert np.array_equal(nf.sssp(graph, 0).values, csgraph.dijkstra(graph.to_scipy(), indices=0))
    assert edges_read("sssp", graph, source=0) < 6 * 2 * graph.edges


def test_the_passes_of_eigenvector_grow_only_with_the_length_of_a_path():
    nodes = 600
    graph = nf.Graph.from_networkx(nx.path_graph(nodes))
    found, wave = nf.eigenvector(graph), np.sin(np.arange(1, nodes + 1) * np.pi / (nodes + 1))
    assert found.values == pytest.approx(wave / np.linalg.norm(wave), abs=1e-5)
    assert found.report["workers"][0]["edges"] < 3 * nodes * 2 * graph.edges
