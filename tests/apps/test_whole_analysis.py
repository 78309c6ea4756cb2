"""The apps whose definitions are NetworkX's, against NetworkX."""

import math
from itertools import combinations, pairwise, product

import networkx as nx
import numpy as np
import pytest

import nodeflow as nf
from helpers import SHARED, needs_shared, nodeflow, random_graph
from nodeflow_runtime import thresholds

pytestmark = pytest.mark.filterwarnings("ignore:The graph is not")


class Case:
    """With hubs, loops, several components, and many paths of equal weight."""

    def __init__(self, reference, weight, pool):
        self.nx, self.weight, self.pool = reference, weight, pool
        self.graph = nf.Graph.from_networkx(reference, weight)

    def __call__(self, app, *args, **values):
        return app(self.graph, *args, **values, runtime=self.pool, order="random", cache=False)

    def connected(self):
        nodes = max(nx.strongly_connected_components(self.nx.to_directed()), key=len)
        return Case(self.nx.subgraph(nodes).copy(), self.weight, self.pool)


@pytest.fixture(params=list(product(range(3), (True, False), (None, "weight"))), ids=str)
def case(request, pool):
    seed, directed, weight = request.param
    reference = random_graph(seed, directed, nodes=90, edges=130 + 250 * seed)
    for *_, data in reference.edges(data=True):
        data["weight"] = data["weight"] // 2 + 1 if weight else 1
    return Case(reference, weight, pool)


def assert_close(result, expected, tolerance=1e-9):
    assert result.to_dict() == pytest.approx(dict(expected), abs=tolerance)


def test_degree(case):
    assert_close(case(nf.degree), case.nx.degree(weight=case.weight))
    if case.nx.is_directed():
        assert_close(case(nf.degree, "in"), case.nx.in_degree(weight=case.weight))
        assert_close(case(nf.degree, "out"), case.nx.out_degree(weight=case.weight))


@pytest.mark.parametrize("normalized", [True, False])
def test_betweenness(case, normalized):
    options = {"normalized": normalized, "weight": case.weight}
    assert_close(case(nf.betweenness, normalized=normalized), nx.betweenness_centrality(case.nx, **options))
    assert_close(
        case(nf.betweenness, normalized=normalized, edges=True), nx.edge_betweenness_centrality(case.nx, **options)
    )


def test_betweenness_with_more_paths_than_64_bits_count():
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(40, 40))
    graph = nf.Graph.from_networkx(grid)
    assert math.comb(78, 39) > 2**64
    assert nf.betweenness(graph, normalized=False).values == pytest.approx(graph.to_igraph().betweenness())


def test_sampled_scores_keep_their_stated_error():
    graph = nf.Graph.from_networkx(nx.barabasi_albert_graph(1500, 2, seed=1))
    exact, sampled = nf.betweenness(graph), nf.betweenness(graph, samples=500, seed=3)
    assert 0 < np.abs(exact.values - sampled.values).max() < sampled.report["details"]["error_bound"] < 0.11
    assert sampled.values.sum() == pytest.approx(exact.values.sum(), rel=0.03)
    assert nf.betweenness(graph, samples=500, seed=3, order="rcm", cache=False).values == pytest.approx(sampled.values)
    for app in (nf.closeness, nf.harmonic):
        assert app(graph, samples=500).values == pytest.approx(app(graph).values, rel=0.06)


def test_closeness_and_harmonic(case):
    for improved in (True, False):
        expected = nx.closeness_centrality(case.nx, distance=case.weight, wf_improved=improved)
        assert_close(case(nf.closeness, wf_improved=improved), expected)
    assert_close(case(nf.harmonic), nx.harmonic_centrality(case.nx, distance=case.weight))


def test_a_tiny_component_is_not_central():
    scores = nf.closeness(nf.Graph.from_networkx(nx.disjoint_union(nx.path_graph(9), nx.path_graph(2))))
    assert scores.top(1)[0][0] == 4 and scores[9] < scores[0] and scores.values.max() < 1


def test_spectral_centralities(case):
    whole, part = case, case.connected()
    assert_close(part(nf.eigenvector), nx.eigenvector_centrality(part.nx, 10**5, 1e-13, weight=case.weight), 1e-6)
    assert_close(whole(nf.katz_centrality, 0.01), nx.katz_centrality_numpy(whole.nx, 0.01, weight=case.weight), 1e-7)
    found, (hubs, authorities) = whole(nf.hits), nx.hits(whole.nx, tol=1e-12)
    assert np.allclose(found.values, [(hubs[v], authorities[v]) for v in found.labels], atol=1e-6)


@pytest.mark.parametrize("leaves", [3, 40])
def test_eigenvector_on_a_bipartite_graph(leaves):
    scores = nf.eigenvector(nf.Graph.from_networkx(nx.star_graph(leaves))).values
    assert scores == pytest.approx([0.5**0.5] + [(2 * leaves) ** -0.5] * leaves)


def test_what_has_no_answer_says_what_to_use():
    path, apart = nf.Graph.from_edges([(0, 1), (1, 2)]), nf.Graph.from_edges([(0, 1), (2, 3)], directed=False)
    with pytest.raises(nf.InputError, match="without cycles: use katz_centrality or pagerank"):
        nf.eigenvector(path)
    with pytest.warns(UserWarning, match="not connected.*pagerank") as caught:
        nf.eigenvector(apart)
    assert caught[0].filename == __file__
    with pytest.raises(nf.InputError, match=r"alpha must be well below 0\.149"):
        nf.katz_centrality("karate", 0.2)
    for app in (nf.diameter, nf.eccentricity):
        with pytest.raises(nf.InputError, match=r"largest_component\(strong=True\)"):
            app(path)
    with pytest.raises(nf.InputError, match="has a cycle, which holds up 3 nodes"):
        nf.topological_order(nf.Graph.from_edges([(0, 1), (1, 2), (2, 1), (2, 3)]))
    with pytest.raises(nf.InputError, match="weights above 0"):
        nf.betweenness(nf.Graph.from_edges([(0, 1)], [0]))


def test_a_job_of_hours_says_so_before_it_starts(monkeypatch):
    monkeypatch.setattr("nodeflow.job.execute.VISITS_PER_HOUR", 100)
    with pytest.warns(UserWarning, match=r"betweenness may take about \d+ hours.*samples=1000"):
        nf.betweenness("karate")


def test_cores_and_triangles(case):
    simple = case.nx.copy()
    simple.remove_edges_from(list(nx.selfloop_edges(simple)))
    assert case(nf.core_number).to_dict() == nx.core_number(simple.to_undirected())
    assert case(nf.core_number, mutual_twice=True).to_dict() == nx.core_number(simple)
    assert case(nf.triangles).to_dict() == nx.triangles(simple.to_undirected())
    assert case(nf.transitivity) == pytest.approx(nx.transitivity(case.nx))


def test_cores_when_workers_race(pools):
    reference = nx.powerlaw_cluster_graph(20_000, 4, 0.5, seed=1)
    reference.add_edges_from(nx.gnm_random_graph(3000, 40_000, seed=1).edges)
    graph, expected = nf.Graph.from_networkx(reference), nx.core_number(reference)
    assert all(nf.core_number(graph, runtime=pools[workers]).to_dict() == expected for workers in (2, 5, 2, 5))


def test_mixing(case):
    assert case(nf.assortativity) == pytest.approx(nx.degree_assortativity_coefficient(case.nx, weight=case.weight))
    groups = [{v for v in case.nx if v % 7 == rest} for rest in range(7)]
    expected = nx.community.modularity(case.nx, groups, case.weight, 1.5)
    assert case(nf.modularity, groups, 1.5) == pytest.approx(expected)
    assert case(nf.modularity, {v: f"group {v % 7}" for v in case.nx}, 1.5) == pytest.approx(expected)


def test_eccentricity_and_diameter(case):
    part = case.connected()
    expected = nx.eccentricity(part.nx, weight=case.weight)
    assert part(nf.eccentricity).to_dict() == expected and part(nf.diameter) == max(expected.values())


@pytest.mark.parametrize("seed", range(12))
def test_the_diameter_where_bounds_close_few_nodes(seed):
    for reference in (
        nx.random_regular_graph(3, 400, seed),
        nx.connected_watts_strogatz_graph(300, 4, 0.05, seed=seed),
    ):
        graph = nf.Graph.from_networkx(reference).largest_component()
        assert nf.diameter(graph) == graph.to_igraph().diameter()
    directed = nf.Graph.from_networkx(nx.gnm_random_graph(400, 900, seed, True)).largest_component(strong=True)
    assert nf.diameter(directed) == directed.to_igraph().diameter()


def test_spanning_forest(case):
    reference = case.nx.to_undirected()
    part = Case(reference, case.weight, case.pool)
    forest, expected = nx.empty_graph(reference), nx.minimum_spanning_tree(reference)
    forest.add_weighted_edges_from(rows := list(part(nf.spanning_forest)))
    assert len(rows) == expected.size() and nx.is_forest(forest) and forest.size("weight") == expected.size("weight")
    assert all(reference[u][v]["weight"] == weight for u, v, weight in rows)


def test_topological_order(case):
    reference = nx.DiGraph([(u, v) for u, v in case.nx.edges if (u * 7 % 11, u) < (v * 7 % 11, v)])
    expected = [v for generation in nx.topological_generations(reference) for v in sorted(generation)]
    assert Case(reference, None, case.pool)(nf.topological_order) == expected


def test_shortest_path(case):
    for source in list(case.nx)[::17]:
        lengths = nx.single_source_dijkstra_path_length(case.nx, source)
        for target in list(case.nx)[::4]:
            path = nf.shortest_path(case.graph, source, target)
            if target not in lengths:
                assert path == []
                continue
            assert (path[0], path[-1]) == (source, target)
            assert sum(case.nx[u][v]["weight"] for u, v in pairwise(path)) == lengths[target]


def test_predecessors_cutoff_and_the_nearest_source(case):
    app, sources = nf.sssp if case.weight else nf.bfs, [6, 30, 90]
    expected = nx.multi_source_dijkstra_path_length(case.nx, sources, cutoff=3)
    rows = list(case(app, sources, cutoff=3, predecessors=True, nearest=True))
    assert {v: distance for v, distance, _ in rows if distance < math.inf} == expected
    for v, distance, before in rows:
        if v in sources or v not in expected:
            assert before is None
        else:
            assert expected[before] + case.nx[before][v]["weight"] == distance
    assert case(app, [6, 30], predecessors=True).columns[3:] == ["predecessor_6", "predecessor_30"]


def test_edges_of_length_zero_close_no_circle_of_predecessors():
    graph = nf.Graph.from_edges([(3, 2), (2, 1), (1, 0)], [1, 0, 0], directed=False)
    assert [row[2] for row in nf.sssp(graph, 3, predecessors=True)] == [1, 2, 3, None]


def test_links(case):
    reference = case.nx.to_undirected()
    pairs = list(combinations(reference, 2))
    common = [(u, v, len(nx.common_neighbors(reference, u, v))) for u, v in pairs]
    for app, rows in [
        (nf.common_neighbors, common),
        (nf.jaccard, nx.jaccard_coefficient(reference, pairs)),
        (nf.adamic_adar, nx.adamic_adar_index(reference, pairs)),
    ]:
        expected = {(u, v): score for u, v, score in rows}
        assert_close(case(app, pairs=pairs), expected)
        best = list(case(app, per_node=3))
        for v in list(reference)[::5]:
            scores = [expected[min(u, v), max(u, v)] for u in nx.non_neighbors(reference, v)]
            top = sorted(filter(None, scores), reverse=True)[:3]
            assert [score for source, _, score in best if source == v] == pytest.approx(top)
        assert all(expected[min(u, v), max(u, v)] == pytest.approx(score) for u, v, score in best)


def test_numbers_of_graphs_without_edges():
    empty, single = nf.Graph.from_edges([]), nf.Graph.from_edges([], nodes=[1])
    assert nf.transitivity(empty) == 0 and nf.diameter(single) == 0 and nf.shortest_path(single, 1, 1) == [1]
    with pytest.warns(UserWarning, match="not defined"):
        assert math.isnan(nf.assortativity(empty))
    with pytest.raises(nf.InputError, match="no modularity"):
        nf.modularity(single, [[1]])


@pytest.mark.parametrize("source", ["generated", pytest.param("wiki-Vote.txt", marks=needs_shared)])
def test_a_larger_graph_against_igraph(source, pool):
    made = nx.DiGraph(nx.scale_free_graph(2000, 0.1, 0.8, 0.1, seed=1))
    made.remove_edges_from(list(nx.selfloop_edges(made)))
    graph = nf.Graph.from_networkx(made) if source == "generated" else nf.read(SHARED / "data/graphs" / source)
    check_against_igraph(graph := graph.largest_component(strong=True), pool)
    check_against_igraph(graph.to_undirected(), pool)


def check_against_igraph(graph, pool):
    theirs = graph.to_igraph()
    eigenvector = np.array(theirs.eigenvector_centrality())
    for app, options, expected in [
        (nf.betweenness, {"normalized": False}, theirs.betweenness()),
        (nf.closeness, {}, theirs.closeness(mode="in")),
        (nf.harmonic, {}, theirs.harmonic_centrality(mode="in", normalized=False)),
        (nf.eccentricity, {}, theirs.eccentricity(mode="out")),
        (nf.core_number, {"mutual_twice": True}, theirs.coreness()),
        (nf.eigenvector, {}, eigenvector / np.linalg.norm(eigenvector)),
    ]:
        assert app(graph, **options, runtime=pool).values == pytest.approx(expected, rel=1e-6, abs=1e-7), app
    assert nf.diameter(graph) == theirs.diameter()
    assert nf.assortativity(graph) == pytest.approx(theirs.assortativity_degree())


@pytest.mark.parametrize("directed", [True, False])
def test_a_shortest_path_has_the_fewest_edges_where_longer_ones_abound(directed):
    reference = nx.gnm_random_graph(400, 900, seed=1, directed=directed)
    graph, longest = nf.Graph.from_networkx(reference), 0
    for source in range(0, 400, 80):
        for target, hops in list(nx.single_source_shortest_path_length(reference, source).items())[::9]:
            path = nf.shortest_path(graph, source, target)
            assert (path[0], path[-1], len(path) - 1) == (source, target, hops) and nx.is_path(reference, path)
            longest = max(longest, hops)
    assert longest >= 6


def test_a_topological_order_whose_generations_are_shared(pools):
    width = 8 * thresholds.LEAST_TASK
    rng = np.random.default_rng(1)
    targets = np.arange(width, 4 * width).repeat(3)
    sources = (targets // width - 1) * width + rng.integers(width, size=len(targets))
    ids = rng.permutation(4 * width)
    graph = nf.Graph.from_edges(ids[np.column_stack((sources, targets))], nodes=ids)
    expected = np.sort(ids.reshape(4, width)).ravel().tolist()
    assert width > thresholds.SHARED_STEP
    assert all(nf.topological_order(graph, runtime=pools[workers]) == expected for workers in (2, 5, 2, 5))


def test_katz_centrality_starts_each_node_with_beta():
    reference = random_graph(1, True)
    found = nf.katz_centrality(nf.Graph.from_networkx(reference), 0.05, beta=3, normalized=False)
    assert_close(found, nx.katz_centrality_numpy(reference, 0.05, 3, normalized=False, weight=None), 1e-5)


def test_a_cutoff_between_two_steps():
    assert nf.bfs(nf.Graph.from_edges(list(pairwise(range(4)))), 0, cutoff=1.9).values.tolist() == [0, 1, *[np.inf] * 2]


def test_the_command_gives_the_distance_along_a_shortest_path(saved):
    path = saved("a b 1.5\nb c 2\nc d 4\na d 9\n")
    nodeflow("run", "shortest-path", path, "--weighted", "--source=a", "--target=d", "-o", way := saved("", "way.csv"))
    assert np.loadtxt(way, delimiter=",", skiprows=1, usecols=1).tolist() == [0, 1.5, 3.5, 7.5]


def test_the_command_numbers_the_generations(saved):
    nodeflow("run", "topological-order", saved("b c\na b\na c\nd c\n"), "-o", order := saved("", "order.csv"))
    assert np.loadtxt(order, delimiter=",", skiprows=1, usecols=1).tolist() == [0, 0, 1, 2]


def test_directed_transitivity_of_the_leaves_of_a_hub():
    reference = nx.gnm_random_graph(400, 500, seed=1, directed=True)
    reference.add_edges_from([(0, v) for v in range(1, 400) if v % 5] + [(v, 0) for v in range(1, 400, 2)])
    assert nf.transitivity(nf.Graph.from_networkx(reference)) == pytest.approx(nx.transitivity(reference))


def test_the_modularity_of_more_groups_than_a_byte_counts():
    reference = nx.circulant_graph(900, [1, 768])
    groups = [{v, v + 1, v + 2} for v in range(0, 900, 3)]
    expected = nx.community.modularity(reference, groups)
    assert nf.modularity(nf.Graph.from_networkx(reference), groups) == pytest.approx(expected)


def test_a_spanning_forest_takes_equal_edges_in_input_order(case):
    reference = case.nx.to_undirected()
    trees, expected = nx.utils.UnionFind(), []
    for weight, u, v in sorted((weight, min(u, v), max(u, v)) for u, v, weight in reference.edges(data="weight")):
        if trees[u] != trees[v]:
            trees.union(u, v)
            expected.append((u, v, weight))
    assert list(Case(reference, case.weight, case.pool)(nf.spanning_forest)) == sorted(expected)
