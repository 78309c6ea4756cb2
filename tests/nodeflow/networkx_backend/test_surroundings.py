"""What the back end assumes of NetworkX's version, of the caller's random generator, and of the weights' type."""

import random
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

from helpers import random_graph
from nodeflow import networkx_backend as backend
from nodeflow.networkx_backend import calls, choosing
from nodeflow.networkx_backend.adapters import centrality
from nodeflow.networkx_backend.table import FUNCTIONS, networkx_version
from nodeflow_runtime.errors import RunError

since_3_7 = pytest.mark.skipif(networkx_version() < (3, 7), reason="it needs NetworkX 3.7, and so Python 3.12")


@pytest.fixture
def signature(monkeypatch):
    """Gives one of NetworkX's functions the parameters of a made-up release."""
    caches = [calls.defaults_of, *(each for each in vars(choosing).values() if hasattr(each, "cache_clear"))]

    def forget():
        for cache in caches:
            cache.cache_clear()

    def change(name, function):
        monkeypatch.setattr(nx, name, function, raising=False)
        forget()

    yield change
    forget()


def test_the_table_knows_every_argument_of_the_installed_networkx():
    for name, function in FUNCTIONS.items():
        others = {key: value for key, value in calls.defaults_of(name).items() if key not in function.takes.split()}
        others = {key: value for key, value in others.items() if key not in ("G", "metric")}
        assert others.items() <= function.assumes.items(), name


def test_a_new_argument_or_default_is_declined(signature):
    graph = nx.path_graph(3)
    signature("core_number", lambda G, weight=None: None)
    assert "weight" in backend.can_run("core_number", (graph,), {})
    signature("triangles", lambda G: None)
    assert "nodes" in backend.can_run("triangles", (graph,), {})
    signature("leiden_communities", lambda G, *, weight=None, resolution=1, seed=None, metric="cpm": None)
    assert "metric" in backend.can_run("leiden_communities", (graph,), {})
    assert backend.can_run("leiden_communities", (graph,), {"metric": "modularity"}) is True


@pytest.mark.parametrize(("version", "is_taken"), [("3.4.2", False), ("3.7rc0", True), ("3.8", False), ("3.50", False)])
def test_an_unknown_version_keeps_its_calls_unless_the_back_end_is_named(monkeypatch, version, is_taken):
    monkeypatch.setattr(nx, "__version__", version)
    monkeypatch.setattr(calls.this_thread, "chosen", None)
    assert (backend.should_run("betweenness_centrality", (nx.cycle_graph(5000),), {}) is True) == is_taken
    assert nx.diameter(nx.path_graph(4), backend="nodeflow") == 3


def test_centroid_is_taken_only_where_it_is_the_new_name_of_barycenter():
    graph = nx.lollipop_graph(4, 5)
    if hasattr(nx, "centroid"):
        assert nx.centroid(graph, backend="nodeflow") == nx.centroid(graph)
    else:
        assert backend.can_run("centroid", (graph,), {}) is not True


@since_3_7
@pytest.mark.parametrize("graph", [nx.path_graph(6), random_graph(1, True), nx.MultiGraph(random_graph(2, False))])
def test_hits_takes_networkxs_own_steps(graph):
    """The two largest singular values of a path are equal."""
    ours, theirs = (nx.hits(graph, 1000, backend=name) for name in ("nodeflow", "networkx"))
    assert ours[0] == pytest.approx(theirs[0], abs=1e-12) and ours[1] == pytest.approx(theirs[1], abs=1e-12)


@pytest.mark.parametrize("name", ["eccentricity", "diameter", "radius", "center", "periphery", "modularity"])
def test_a_graph_without_nodes_ends_as_in_the_installed_version(name):
    def outcome(where):
        try:
            return calls.networkx_function(name)(nx.Graph(), *[[]] * (name == "modularity"), backend=where)
        except (ValueError, ZeroDivisionError, nx.NetworkXException) as error:
            return type(error)

    assert outcome("nodeflow") == outcome("networkx")


@pytest.mark.parametrize(
    ("name", "given", "weight"), [("betweenness_centrality", {"k": 3}, 0), ("louvain_communities", {}, -1)]
)
def test_a_declined_call_draws_nothing_from_the_callers_generator(name, given, weight):
    graph, generator = nx.karate_club_graph(), random.Random(1)
    graph[0][1]["weight"] = weight
    with pytest.raises(NotImplementedError):
        calls.networkx_function(name)(graph, weight="weight", seed=generator, **given, backend="nodeflow")
    assert generator.random() == random.Random(1).random()


@pytest.mark.parametrize("make", [random.Random, np.random.default_rng])
def test_betweenness_that_fails_after_its_draw_gives_networkx_the_same_sources(monkeypatch, make):
    def fail(*_, **__):
        raise RunError("too many paths")

    monkeypatch.setattr(centrality, "values_of", fail)
    graph, ours, theirs = nx.les_miserables_graph(), make(1), make(1)
    with pytest.warns(UserWarning, match="too many shortest paths"):
        scores = nx.betweenness_centrality(graph, 5, seed=ours, backend="nodeflow")
    assert scores == nx.betweenness_centrality(graph, 5, seed=theirs)
    assert ours.random() == theirs.random()


def test_louvain_stays_with_networkx_and_by_name_follows_random_seed():
    def communities(seed):
        random.seed(seed)
        return nx.community.louvain_communities(graph, backend="nodeflow")

    assert backend.should_run("louvain_communities", (nx.cycle_graph(100_000),), {}) is not True
    graph = nx.gnm_random_graph(200, 800, seed=1)
    assert communities(1) == communities(1) != communities(2)


def with_tenths(kind, number):
    """Many paths tie on paper. Whether they tie in floats depends on the precision."""
    graph, rng = kind(), random.Random(1)
    for u, v in [*nx.gnm_random_graph(30, 90, seed=1).edges, *pairwise([*range(30), 0])]:
        graph.add_edge(u, v, weight=number(rng.randint(1, 7) / 10))
    return graph


@pytest.mark.filterwarnings("ignore:NetworkX computes")
@pytest.mark.parametrize("number", [float, np.float32, np.float16])
@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiDiGraph])
def test_paths_tie_exactly_where_they_do_in_networkx(kind, number):
    graph = with_tenths(kind, number)
    ours, theirs = (nx.betweenness_centrality(graph, weight="weight", backend=b) for b in ("nodeflow", "networkx"))
    assert ours == pytest.approx(theirs, abs=1e-12)
    assert dict(nx.all_pairs_dijkstra(graph, backend="nodeflow")) == dict(nx.all_pairs_dijkstra(graph))
    assert nx.barycenter(graph, "weight", backend="nodeflow") == nx.barycenter(graph, "weight")


@pytest.mark.filterwarnings("error")
def test_pagerank_takes_float32_weights_itself_and_a_search_says_that_it_does_not():
    graph = with_tenths(nx.MultiDiGraph, np.float32)
    given = {"nstart": dict.fromkeys(graph, 1)}
    assert nx.pagerank(graph, **given, backend="nodeflow") == pytest.approx(nx.pagerank(graph, **given), abs=1e-14)
    with pytest.warns(UserWarning, match="not float64"):
        nx.dijkstra_path(graph, 0, 9, backend="nodeflow")
