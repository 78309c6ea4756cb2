"""Apps choose their method from the graph, so each kind of graph must be tried, at a size that takes all workers."""

import igraph
import leidenalg
import numpy as np
import pytest
from scipy.sparse import csgraph, triu

import nodeflow as nf
from helpers import power_iteration
from nodeflow.graph.generators import grid_edges, kronecker_edges, road_edges, social_edges


def clusters():
    """Many small, dense groups with local ids and a few links between them, as the sites of a crawl."""
    rng = np.random.default_rng(0)
    sources = rng.integers(90_000, size=400_000)
    far = rng.random(len(sources)) < 0.004
    return np.column_stack(
        (sources, np.where(far, rng.permutation(sources), sources // 30 * 30 + rng.integers(30, size=len(sources))))
    )


KINDS = {
    "social": lambda: social_edges(70_000),
    "kronecker": lambda: kronecker_edges(13),
    "grid": lambda: grid_edges(300),
    "roads": lambda: road_edges(180)[:, :2],
    "roads with a hub": lambda: np.vstack((road_edges(60)[:, :2], [(4000, v) for v in range(0, 120, 2)])),
    "clusters": clusters,
}


@pytest.fixture(scope="module", params=KINDS)
def ends(request):
    ends = KINDS[request.param]()
    flipped = np.random.default_rng(1).random(len(ends)) < 0.5
    return np.where(flipped[:, None], ends[:, ::-1], ends)


def in_igraph(graph):
    return igraph.Graph(graph.nodes, np.column_stack(triu(graph.to_scipy()).nonzero()))


def numbered_as_they_come(labels):
    _, first, group = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[group]


@pytest.mark.parametrize("order", ["none", "random"])
@pytest.mark.parametrize("directed", [True, False])
def test_components_weak_and_strong(ends, directed, order, pools):
    graph = nf.Graph.from_edges(ends, directed=directed)
    for app, connection in ((nf.components, "weak"), (nf.scc, "strong")):
        expected = numbered_as_they_come(csgraph.connected_components(graph.to_scipy(), connection=connection)[1])
        for runtime in (None, pools[2], pools[5]):
            assert np.array_equal(app(graph, order=order, runtime=runtime, cache=False).values, expected)


@pytest.mark.parametrize("directed", [True, False])
def test_pagerank(ends, directed, pool):
    graph = nf.Graph.from_edges(ends, directed=directed)
    result = nf.pagerank(graph, runtime=pool)
    assert (
        np.abs(result.values - power_iteration(graph.to_scipy())).sum()
        <= result.report["details"]["error_bound"]
        <= 1e-6
    )


def test_lcc(ends, pool):
    graph = nf.Graph.from_edges(ends, directed=False)
    expected = in_igraph(graph).simplify().transitivity_local_undirected(mode="zero")
    assert np.allclose(nf.lcc(graph, runtime=pool).values, expected, rtol=0, atol=1e-14)


@pytest.mark.parametrize("method", ["louvain", "leiden"])
def test_communities_are_good_and_the_same_on_any_number_of_workers(ends, method, pools):
    graph = nf.Graph.from_edges(ends, directed=False)
    reference, (result, *others) = (
        in_igraph(graph),
        (nf.communities(graph, method, runtime=pool) for pool in pools.values()),
    )
    assert all(np.array_equal(result.values, other.values) for other in others)
    quality = reference.modularity(result.values.tolist())
    assert result.report["details"]["modularity"] == pytest.approx(quality, abs=1e-9)
    assert quality >= reference.community_multilevel().modularity - 0.01


@pytest.mark.parametrize(("weighted", "resolution"), [(False, 1), (True, 1), (True, 4), (False, 0.3)])
@pytest.mark.parametrize(
    "edges", [social_edges(3000), grid_edges(60), kronecker_edges(10)], ids=["social", "grid", "kronecker"]
)
def test_leiden_is_connected_and_as_good_as_its_authors_own(edges, weighted, resolution, pool):
    weights = np.random.default_rng(2).uniform(0.1, 5, len(edges)) if weighted else None
    graph = nf.Graph.from_edges(edges, weights, directed=False)
    reference, matrix = in_igraph(graph), graph.to_scipy()
    weights = matrix[tuple(np.array(reference.get_edgelist()).T)].tolist()
    theirs = leidenalg.find_partition(
        reference,
        leidenalg.RBConfigurationVertexPartition,
        weights=weights,
        resolution_parameter=resolution,
        n_iterations=1,
        seed=0,
    )
    ours = nf.communities(graph, "leiden", resolution, runtime=pool).values
    quality, their_quality = (
        reference.modularity(found, weights, resolution) for found in (ours.tolist(), theirs.membership)
    )
    assert quality >= their_quality - 0.01
    inside = matrix.tocoo()
    inside.data = inside.data * (ours[inside.row] == ours[inside.col])
    inside.eliminate_zeros()
    assert csgraph.connected_components(inside)[0] == ours.max() + 1
