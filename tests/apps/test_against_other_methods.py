import itertools
from collections import Counter
from itertools import pairwise, product

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csgraph, random_array

import nodeflow as nf
from helpers import FOUR_COMMUNITIES, G1, THEIR_MEMBERS, groups_of, random_graph
from nodeflow_apps import APPS

# Those that take any graph, and add up no floats in an order that could vary.
EXACT = [
    "components", "scc", "bfs", "sssp", "communities", "cdlp", "lcc", "katz", "pref-attach", "ppr", "walks", "degree",
    "core-number", "triangles", "common-neighbors", "jaccard", "adamic-adar",
]  # fmt: skip
OF_PAIRS = "katz", "pref-attach", "walks", "common-neighbors", "jaccard", "adamic-adar", "spanning-forest"
OF_PAIRS += "bridges", "articulation-points", "biconnected-components"


@pytest.fixture(params=list(product(range(3), (True, False))), ids=str)
def case(request, pool):
    """A NetworkX graph, and a way to run an app on it."""
    reference = random_graph(*request.param, edges=70 + 60 * request.param[0])
    graph = nf.Graph.from_networkx(reference, "weight")
    return reference, lambda app, *args, **values: app(graph, *args, **values, runtime=pool, order="random")


def best_rows(reference, scores, k):
    nodes, rows = list(reference), []
    for i, v in enumerate(nodes):
        ranked = sorted(
            (-scores[i, j], u) for j, u in enumerate(nodes) if u != v and u not in reference[v] and scores[i, j]
        )
        rows += [(v, u, -score) for score, u in ranked[:k]]
    return rows


def test_components(case):
    reference, run = case
    assert groups_of(run(nf.components)) == set(map(frozenset, nx.connected_components(reference.to_undirected())))
    assert groups_of(run(nf.scc)) == set(map(frozenset, nx.strongly_connected_components(reference.to_directed())))


@pytest.mark.parametrize(("app", "weight"), [(nf.bfs, None), (nf.sssp, "weight")])
def test_distances_from_several_sources(case, app, weight):
    reference, run = case
    result = run(app, [30, 0, 177])
    assert result.columns == ["node", "distance_30", "distance_0", "distance_177"]
    lengths = [nx.shortest_path_length(reference, source, weight=weight) for source in (30, 0, 177)]
    assert result.to_dict() == {v: tuple(found.get(v, np.inf) for found in lengths) for v in reference}


def test_frontiers_too_large_for_one_worker(pools):
    matrix = random_array((200_000, 200_000), density=1.5e-5, rng=1, format="csr")
    graph = nf.Graph.from_scipy(matrix, weighted=True)
    assert np.array_equal(nf.sssp(graph, 1, runtime=pools[5]).values, csgraph.dijkstra(matrix, indices=1))
    assert np.array_equal(
        nf.bfs(graph, 1, runtime=pools[5]).values, csgraph.dijkstra(matrix, indices=1, unweighted=True)
    )
    for app, connection in ((nf.components, "weak"), (nf.scc, "strong")):
        labels = csgraph.connected_components(matrix, connection=connection)[1]
        assert groups_of(app(graph, runtime=pools[2])) == groups_of(dict(enumerate(labels)))


def test_bfs_through_thin_and_wide_parts_in_turn(pool):
    """A path, a fan of 9,000, a path, a fan of 60,000, and a path: each way of stepping hands over to the others."""
    widths = [*[1] * 40, 9000, *[1] * 40, 60_000, *[1] * 150_000]
    layers = np.split(np.arange(sum(widths)), np.cumsum(widths)[:-1])
    ends = np.array([(u, v) for near, far in pairwise(layers) for u in near for v in far])
    result = nf.bfs(nf.Graph.from_edges(ends), 0, runtime=pool, order="random")
    assert np.array_equal(result.values, np.arange(len(widths)).repeat(widths))
    assert result.report["details"]["levels"] == len(widths)


def test_lcc(case):
    reference, run = case
    for v, score in run(nf.lcc):
        around = set(nx.all_neighbors(reference, v)) - {v}
        arcs = sum(reference.has_edge(a, b) for a in around for b in around if a != b)
        assert score == pytest.approx(arcs / max(len(around) * (len(around) - 1), 1))


def test_cdlp(case):
    reference, run = case
    label = {v: v for v in reference}
    for _ in range(4):
        votes = {v: Counter(label[u] for u in nx.all_neighbors(reference, v)) for v in reference}
        label = {
            v: min(count, key=lambda x, count=count: (-count[x], x), default=label[v]) for v, count in votes.items()
        }
    assert run(nf.cdlp, 4).to_dict() == label


def test_katz(case):
    reference, run = case
    matrix = nx.to_numpy_array(reference, weight=None)
    scores = sum(0.25**length * np.linalg.matrix_power(matrix, length) for length in range(1, 5))
    assert list(run(nf.katz, 0.25, 4, per_node=3)) == best_rows(reference, scores, 3)
    assert list(run(nf.katz, 0.25, 4, 3, source=[6, 3])) == [
        row for v in (6, 3) for row in best_rows(reference, scores, 3) if row[0] == v
    ]
    pairs = [(9, 0), (0, 0), (177, 3), (9, 0), (0, 3)]
    assert list(run(nf.katz, 0.25, 4, pairs=pairs)) == [(u, v, scores[u // 3, v // 3]) for u, v in pairs]


@pytest.mark.parametrize("length", [1, 2, 8])
def test_katz_from_no_walks_to_more_than_32_bits_can_count(pool, length):
    reference = nx.disjoint_union(nx.complete_bipartite_graph(40, 41), nx.path_graph(9))
    scores = sum(np.linalg.matrix_power(nx.to_numpy_array(reference) / 2, power + 1) for power in range(length))
    result = nf.katz(nf.Graph.from_networkx(reference), 0.5, length, 2, runtime=pool, order="random")
    assert list(result) == best_rows(reference, scores, 2)


def test_pref_attach(case):
    reference, run = case
    degrees = np.array([degree for _, degree in reference.degree])
    assert list(run(nf.pref_attach, 4)) == best_rows(reference, np.outer(degrees, degrees), 4)


def test_the_link_prediction_examples():
    graph = nf.Graph.from_edges(G1, directed=False)
    assert nf.pref_attach(graph, pairs=[(1, 3), (1, 4), (1, 6), (1, 8)]).values.tolist() == [9, 6, 9, 9]
    assert nf.katz(graph, pairs=[(1, 8), (1, 3), (1, 4), (2, 5), (1, 2)]).values == pytest.approx(
        [0.012, 0.001, 0, 0.022, 0.115]
    )


def test_walks_follow_edges_uniformly_and_stop_only_at_sinks(case):
    reference, run = case
    paths = {}
    for source, walk, step, node in run(nf.walks, 3, 5):
        path = paths.setdefault((source, walk), [source])
        assert step == len(path) and reference.has_edge(path[-1], node)
        path.append(node)
    assert set(paths) == {(v, walk) for v in reference if reference[v] for walk in range(3)}
    assert all(len(path) == 6 or not reference[path[-1]] for path in paths.values())
    first_steps = Counter(run(nf.walks, 20_000, 1, source=0).values.tolist())
    assert first_steps == pytest.approx(dict.fromkeys(reference[0], 20_000 / len(reference[0])), rel=0.2)


def test_ppr(case):
    reference, run = case
    estimate = {target: score for _, target, score in run(nf.ppr, 60, 400_000, source=6)}
    exact = nx.pagerank(reference, personalization={6: 1}, tol=1e-10, max_iter=1000)
    assert sum(abs(estimate.get(v, 0) - score) for v, score in exact.items()) < 0.03


@pytest.mark.parametrize("method", ["louvain", "aggregation", "leiden", "leidenalg"])
def test_communities_report_their_true_modularity(case, method):
    reference, run = case
    result = run(nf.communities, method)
    folded = nx.Graph()
    folded.add_nodes_from(reference)
    for u, v, weight in reference.edges(data="weight"):
        other = folded.get_edge_data(u, v, {"weight": 0})["weight"]
        folded.add_edge(u, v, weight=weight if other == weight else weight + other)
    modularity = nx.community.modularity(folded, groups_of(result))
    assert result.report["details"]["modularity"] == pytest.approx(modularity)
    assert modularity > 0.85 * nx.community.modularity(folded, nx.community.louvain_communities(folded, seed=1))


def test_the_communities_example():
    assert groups_of(nf.communities(nf.Graph.from_edges(FOUR_COMMUNITIES, directed=False))) == set(
        map(frozenset, THEIR_MEMBERS)
    )


@pytest.mark.parametrize("name", EXACT)
def test_no_setting_changes_a_result(pools, name):
    graph = nf.Graph.from_networkx(random_graph(7, True, nodes=300, edges=900), "weight")
    app, values = getattr(nf, name.replace("-", "_")), {"source": 0} if name in ("bfs", "sssp") else {}
    unordered = list(app(graph, **values, order="none"))
    for ordering, running in [
        ({"order": "random"}, {"sched": "nodes", "dispatch": "static", "runtime": pools[5]}),
        ({"order": "cn", "neighbors": "community"}, {"sched": "adaptive", "chunk": 3, "runtime": pools[2]}),
    ]:
        expected = list(app(graph, **values, **ordering)) if APPS[name].depends_on_order else unordered
        assert list(app(graph, **values, **ordering, **running)) == expected


@pytest.mark.parametrize("order", ["random", "degree", "rcm", "cn", "cn2", "rabbit"])
def test_randomised_apps_answer_under_the_users_labels_in_any_order(order):
    reference = nx.relabel_nodes(nx.connected_caveman_graph(6, 8), lambda v: f"n{v * 7 % 48}")
    graph = nf.Graph.from_networkx(reference)
    caves = {frozenset(f"n{v * 7 % 48}" for v in range(first, first + 8)) for first in range(0, 48, 8)}
    assert groups_of(nf.communities(graph, order=order)) == caves

    steps = list(nf.walks(graph, order=order))
    assert {step[0] for step in steps} == set(reference)
    for before, step in itertools.pairwise([(None, None), *steps]):
        assert reference.has_edge(before[3] if before[:2] == step[:2] else step[0], step[3])

    exact = nx.pagerank(reference, personalization={"n5": 1})
    found = {node: score for source, node, score in nf.ppr(graph, order=order) if source == "n5"}
    assert found and all(abs(score - exact[node]) < 0.05 for node, score in found.items())


@pytest.mark.parametrize(
    "name",
    [
        name
        for name, app in APPS.items()
        if app.gives != "number" and name not in ("bfs", "sssp", "shortest-path", "propagate", "cycles")
    ],
)
def test_graphs_without_nodes_or_edges(name):
    app = getattr(nf, name.replace("-", "_"))
    assert len(app(nf.Graph.from_edges([]))) == 0
    nodes = [1] if name in ("eigenvector", "eccentricity") else [1, 2]
    assert len(app(nf.Graph.from_edges([], nodes=nodes))) == (0 if name in OF_PAIRS else len(nodes))


def test_refusals_come_before_any_work():
    negative = nf.Graph.from_edges([("a", "b")], [-2])
    with pytest.raises(nf.InputError, match="negative weights, and the edge from 'a' to 'b' has -2"):
        nf.sssp(negative, "a")
    with pytest.raises(nf.InputError, match="Unknown node 'bb' in source: did you mean 'b'"):
        nf.bfs(negative, "bb")
    with pytest.raises(nf.InputError, match="source or pairs"):
        nf.katz("karate", source=1, pairs=[(1, 2)])
    with pytest.raises(nf.RunError, match=r"needs about [\d.]+ GB of memory.*pass output="):
        nf.walks("social-s", 10_000, 200)


@pytest.mark.parametrize(("workers", "nodes"), [(2, 5000), (5, 500_000), (2, 1_100_000)])
def test_triangles_with_sums_of_each_workers_own_or_held_back_or_shared(workers, nodes, pools):
    reference = nx.powerlaw_cluster_graph(5000, 6, 0.7, seed=1)
    graph = nf.Graph.from_edges(np.array(reference.edges), nodes=np.arange(nodes), directed=False)
    found = nf.triangles(graph, runtime=pools[workers], order="none").values
    assert found[:5000].tolist() == [count for _, count in sorted(nx.triangles(reference).items())]


def test_the_steps_of_walks_are_independent():
    complete = nx.complete_graph(4, nx.DiGraph)
    nodes = nf.walks(nf.Graph.from_networkx(complete), 9000, 2, source=0).values.reshape(-1, 2)
    expected = {(u, w): 1000 for u in complete[0] for w in complete[u]}
    assert Counter(map(tuple, nodes.tolist())) == pytest.approx(expected, rel=0.15)
