from itertools import product

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import coo_array, eye_array
from scipy.sparse.linalg import spsolve

import nodeflow as nf
from helpers import SHARED, needs_shared, power_iteration, random_graph


def l1(result, expected):
    return sum(abs(result[node] - score) for node, score in expected.items())


@pytest.mark.parametrize(("seed", "directed", "weight"), list(product(range(4), (True, False), (None, "weight"))))
def test_the_error_is_within_the_reported_bound(pool, seed, directed, weight):
    reference = random_graph(seed, directed)
    graph = nf.Graph.from_networkx(reference, weight)
    for damping, tol, personal in [
        (0.85, 1e-6, None),
        (0.99, 1e-9, None),
        (0.5, 1e-12, {3: 1, 30: 3, 177: 2}),
        (0, 1e-3, None),
    ]:
        result = nf.pagerank(graph, damping, tol, personalization=personal, runtime=pool, order="random")
        google = nx.google_matrix(reference, damping, personal, weight=weight).T - np.eye(len(reference))
        google[0] = 1
        exact = dict(zip(reference, np.linalg.solve(google, np.eye(len(reference))[0]), strict=True))
        assert l1(result, exact) - 1e-13 <= result.report["details"]["error_bound"] <= tol


@pytest.mark.parametrize(
    "shape",
    [
        nx.path_graph(300, nx.DiGraph).reverse(),
        nx.cycle_graph(301, nx.DiGraph).reverse(),
        nx.star_graph(500),
        nx.complete_bipartite_graph(3, 40),
        nx.empty_graph(3),
    ],
)
def test_awkward_spectra_converge(pools, shape):
    result = nf.pagerank(nf.Graph.from_networkx(shape), 0.95, personalization=[0, 1], runtime=pools[5])
    assert l1(result, nx.pagerank(shape, 0.95, {0: 1, 1: 1}, max_iter=5000, tol=1e-13)) <= 1e-6


@pytest.mark.parametrize("scale", [1, 1e-250, 1e250])
def test_extrapolation_on_many_slow_parts_and_extreme_weights(pool, scale):
    """Nodes link within groups of 20, so that every block has slow modes of its own."""
    rng, nodes = np.random.default_rng(0), 5000
    sources = np.arange(nodes).repeat(2)
    matrix = coo_array((np.ones(2 * nodes), (sources, sources // 20 * 20 + rng.integers(20, size=2 * nodes)))).tocsr()
    matrix.resize(nodes, nodes)
    result = nf.pagerank(nf.Graph.from_scipy(matrix * scale, weighted=True), runtime=pool, order="none")
    exact = spsolve((eye_array(nodes) - 0.85 / 2 * matrix.T).tocsc(), np.full(nodes, 0.15 / nodes))
    assert np.abs(result.values - exact).sum() <= result.report["details"]["error_bound"] <= 1e-6


@pytest.mark.parametrize("steps", [0, 1, 7])
def test_iterations_are_exact_power_steps(pool, steps):
    reference = random_graph(5, True)
    expected = np.full(60, 1 / 60) @ np.linalg.matrix_power(nx.google_matrix(reference), steps)
    result = nf.pagerank(nf.Graph.from_networkx(reference, "weight"), iterations=steps, runtime=pool)
    assert result.values == pytest.approx(expected, abs=1e-15) and result.report["details"]["iterations"] == steps


def test_the_personalised_example():
    result = nf.pagerank(nf.Graph.from_edges([(0, 1), (1, 2)]), personalization=1)
    assert result.values == pytest.approx([0, 0.540541, 0.459459], abs=1e-6)


@pytest.mark.parametrize(
    ("values", "says"),
    [
        ({"damping": 1}, "damping must be below 1"),
        ({"tol": 0}, "tol must be above 0"),
        ({"iterations": 1.5}, "iterations must be a whole number"),
        ({"personalization": {1: -1}}, "none negative"),
        ({"personalization": {"x": 1}}, "Unknown node 'x'"),
        ({"alpha": 0.5}, "no parameter 'alpha'"),
    ],
)
def test_bad_parameters_are_refused_by_name(values, says):
    with pytest.raises(nf.InputError, match=says):
        nf.pagerank("karate", **values)


def test_a_generated_graph_in_every_combination(pools, saved):
    edges = nx.scale_free_graph(20_000, 0.1, 0.8, 0.1, seed=1).edges()
    check_every_combination(pools, saved("".join(f"{u}\t{v}\n" for u, v in set(edges))))


@needs_shared
def test_real_graphs_in_every_combination(pools, subtests):
    for name in ["wiki-Vote.txt", "email-Enron.txt.gz", "ego-twitter.txt.gz", "cnr-2000.txt.gz"]:
        with subtests.test(name):
            check_every_combination(pools, SHARED / "data/graphs" / name)


def check_every_combination(pools, path):
    import pandas as pd

    ids, ends = np.unique(pd.read_csv(path, sep="\t", comment="#", header=None).to_numpy(), return_inverse=True)
    matrix = coo_array((np.ones(len(ends)), ends.T), (len(ids),) * 2).tocsr()
    expected = power_iteration(matrix.maximum(matrix.T) if "twitter" in path.name else matrix)
    graph = nf.read(path)
    assert np.array_equal(graph.labels, ids)
    for order, runtime, sched, dispatch in product(
        ("none", "cn"), pools.values(), ("nodes", "deg"), ("static", "dynamic")
    ):
        result = nf.pagerank(graph, order=order, sched=sched, dispatch=dispatch, runtime=runtime)
        assert np.abs(result.values - expected).sum() <= 1e-6
