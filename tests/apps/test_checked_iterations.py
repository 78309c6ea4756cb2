"""An iteration gives the right answer or says why it cannot, also on the graphs that mislead it."""

from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

import nodeflow as nf

pytestmark = pytest.mark.filterwarnings("ignore:The graph is not")


def ring(nodes, first=0):
    return [(first + v, first + (v + 1) % nodes) for v in range(nodes)]


def ring_with_chords(rng):
    nodes = int(rng.integers(12, 150))
    starts = rng.integers(nodes, size=rng.integers(1, 6))
    return ring(nodes) + [(v, (v + rng.integers(2, 7)) % nodes) for v in starts]


def periodic(rng):
    """Every cycle's length is a multiple of the number of layers."""
    layers, width = int(rng.integers(2, 30)), 4
    nodes = layers * width
    extra = [(v, (v // width + 1) % layers * width + rng.integers(width)) for v in rng.integers(nodes, size=nodes)]
    return [(v, (v + width) % nodes) for v in range(nodes)] + extra + [(0, width + k) for k in range(width)]


def citations(rng):
    """Each paper cites some recent ones, and a few cite a later one."""
    edges = [(v, max(v - rng.integers(1, 12), 0)) for v in range(1, 150) for _ in range(2)]
    return edges + [(v, v + rng.integers(1, 25)) for v in rng.integers(120, size=3)] + [(149, 148), (148, 149)]


def by_squaring(matrix):
    """The limit of power iteration, after 2^50 steps. Adding the identity keeps a periodic graph from swinging."""
    power = matrix + np.eye(len(matrix))
    for _ in range(50):
        power = power @ power
        power /= power.max()
    return power.sum(axis=0) / np.linalg.norm(power.sum(axis=0))


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("kind", [ring_with_chords, periodic, citations])
def test_eigenvector_of_graphs_with_few_or_long_cycles(kind, weighted):
    for seed in range(12):
        rng = np.random.default_rng(seed)
        edges = np.array(kind(rng))
        graph = nf.Graph.from_edges(edges, rng.uniform(0.5, 2, len(edges)) if weighted else None)
        matrix, found = graph.to_scipy().toarray(), nf.eigenvector(graph)
        expected = by_squaring(matrix)
        assert found.report["details"]["eigenvalue"] == pytest.approx(np.linalg.norm(expected @ matrix), rel=1e-6)
        assert found.values == pytest.approx(expected, abs=1e-5), seed


def test_more_walks_than_a_float_can_count():
    """A cycle of two, and then a ladder along which the scores double 1,500 times."""
    ladder = [(v, v // 2 * 2 + step) for v in range(3000) for step in (2, 3)]
    found = nf.eigenvector(nf.Graph.from_edges([(0, 1), (1, 0), *ladder]))
    expected = 2.0 ** (np.arange(3002) // 2 - 1500)
    assert found.report["details"]["eigenvalue"] == pytest.approx(1)
    assert found.values == pytest.approx(expected / np.linalg.norm(expected))


def test_of_equal_cycles_in_a_chain_only_the_last_scores():
    edges = [edge for first in range(0, 30, 3) for edge in ring(3, first)] + list(pairwise(range(0, 30, 3)))
    assert nf.eigenvector(nf.Graph.from_edges(edges)).values == pytest.approx([0] * 27 + [3**-0.5] * 3)


def test_a_long_ring_takes_few_passes():
    nodes = 20_000
    graph = nf.Graph.from_edges([*ring(nodes), (5, 9), (700, 703), (9000, 9002)])
    found = nf.eigenvector(graph)
    value = found.report["details"]["eigenvalue"]
    assert (1 + value**3) * (1 + value**2) * (1 + value) == pytest.approx(value**nodes, rel=1e-5)  # the ways round
    assert found.values @ graph.to_scipy() == pytest.approx(value * found.values, rel=1e-6)
    assert sum(worker["edges"] for worker in found.report["workers"]) < 1000 * graph.edges


def test_what_does_not_settle_is_refused():
    path = nx.path_graph(400)
    for graph in map(nf.Graph.from_networkx, (path, path.to_directed())):
        for app in (nf.eigenvector, nf.hits):
            with pytest.raises(nf.RunError, match="too close to the largest: raise max_iter"):
                app(graph, max_iter=2)


@pytest.mark.parametrize("directed", [True, False])
def test_edges_of_weight_zero_are_no_edges(directed):
    graph = nf.Graph.from_edges(ring(20), [0] * 20, directed=directed)
    with pytest.raises(nf.InputError, match="without cycles"):
        nf.eigenvector(graph)
    assert nf.hits(graph).values == pytest.approx(np.full((20, 2), 1 / 20))


@pytest.mark.parametrize("kind", [ring_with_chords, periodic, citations])
def test_hits_meets_its_formula(kind):
    graph = nf.Graph.from_edges(np.array(kind(np.random.default_rng(1))))
    matrix, (hub, authority) = graph.to_scipy().toarray(), nf.hits(graph).values.T
    assert matrix.T @ matrix @ authority == pytest.approx(np.linalg.norm(matrix, 2) ** 2 * authority, abs=1e-6)
    assert hub == pytest.approx(matrix @ authority / (matrix @ authority).sum())


def test_katz_centrality_sees_a_small_part_diverge_beside_a_large_one():
    graph = nf.Graph.from_edges([(0, 1), (1, 0), (2, 3)], [2, 2, 1e15])
    with pytest.raises(nf.InputError, match=r"alpha must be well below 0\.5,"):
        nf.katz_centrality(graph, 0.5)


def test_katz_centrality_names_the_true_cause_on_a_graph_without_cycles():
    chain = nf.Graph.from_edges(list(pairwise(range(1500))))
    with pytest.raises(nf.InputError, match="long walks still count: raise max_iter"):
        nf.katz_centrality(chain, 1)
    with pytest.raises(nf.InputError, match="too large for a float"):
        nf.katz_centrality(chain, 10)
    assert nf.katz_centrality(chain, 1, 1e200, max_iter=1500).values[-1] == pytest.approx(
        1500 / np.linalg.norm(np.arange(1, 1501))
    )
