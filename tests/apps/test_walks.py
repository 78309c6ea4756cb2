"""Walks by weight and with node2vec's biases, and the forms of their result."""

from collections import Counter, defaultdict

import networkx as nx
import numpy as np
import pytest
import scipy.stats

import nodeflow as nf
from helpers import random_graph
from nodeflow_apps.paths import walks as walks_module


def odds_after(reference, before, at, p, q, by_weight):
    def bias(u):
        return 1 if before is None else 1 / p if u == before else 1 if reference.has_edge(before, u) else 1 / q

    return {u: bias(u) * (edge["weight"] if by_weight else 1) for u, edge in reference[at].items()}


@pytest.mark.parametrize("by_weight", [False, True])
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(("p", "q"), [(1, 1), (0.25, 2), (4, 0.5), (0.1, 1), (50, 20), (0.5, 0.05)])
def test_steps_have_node2vecs_probabilities(p, q, directed, by_weight):
    """Pearson's test over every pair of the last two nodes."""
    reference = nx.convert_node_labels_to_integers(random_graph(2, directed, nodes=16, edges=70))
    reference.add_edge(0, 1, weight=0.0)
    order = {"order": "cn", "neighbors": "community"} if directed else {}
    graph = nf.Graph.from_networkx(reference, "weight")
    paths = nf.walks(graph, 1500, 6, p=p, q=q, by_weight=by_weight, **order).paths
    triples = np.lib.stride_tricks.sliding_window_view(np.pad(paths, ((0, 0), (1, 0)), constant_values=-1), 3, axis=1)
    codes, counts = np.unique((triples + 1) @ [400, 20, 1], return_counts=True)
    seen = defaultdict(Counter)
    for code, count in zip(codes.tolist(), counts.tolist(), strict=True):
        seen[code // 400 - 1, code // 20 % 20 - 1][code % 20 - 1] = count
    statistic = freedom = 0
    for (before, at), taken in seen.items():
        odds = {} if at < 0 else odds_after(reference, None if before < 0 else before, at, p, q, by_weight)
        odds = {u: each for u, each in odds.items() if each} or {-1: 1}
        assert taken.keys() <= odds.keys()
        expected = np.array([*odds.values()]) * taken.total() / sum(odds.values())
        is_common = expected >= 5
        statistic += (([taken[u] for u in odds] - expected) ** 2 / expected)[is_common].sum()
        freedom += is_common.sum() - is_common.all()
    assert freedom > 50 and scipy.stats.chi2.sf(statistic, freedom) > 1e-4


def test_the_defaults_give_the_walks_of_the_release():
    """These were drawn by 2d9320d."""
    released = [23, 27, 33, 30, 29, 32, 15, 32, 5, 10, 4, 6, 3, 13, 33, 32]
    assert nf.walks("karate", source=[33, 0], seed=7).values.tolist() == released


def test_neither_workers_nor_batches_change_a_walk(pools, monkeypatch, tmp_path):
    graph, biases = nf.Graph.from_networkx(random_graph(1, True), "weight"), {"p": 0.3, "q": 3, "by_weight": True}
    whole = nf.walks(graph, 7, 9, **biases)
    assert (nf.walks(graph, 7, 9, **biases, runtime=pools[5]).paths == whole.paths).all()
    monkeypatch.setattr(walks_module, "CELLS_AT_ONCE", 500)
    assert (nf.walks(graph, 7, 9, **biases).paths == whole.paths).all()
    for ending in (".npy", ".txt", ".csv"):
        streamed = nf.walks(graph, 7, 9, **biases, output=tmp_path / f"streamed{ending}")
        whole.save(tmp_path / f"saved{ending}")
        assert (tmp_path / f"streamed{ending}").read_bytes() == (tmp_path / f"saved{ending}").read_bytes()
    with pytest.raises(nf.InputError, match="not kept"):
        _ = streamed.paths

    sentences, from_steps = whole.sentences(), {(v, walk): [str(v)] for v in graph.labels for walk in range(7)}
    for source, walk, _, node in whole:
        from_steps[source, walk].append(str(node))
    assert list(sentences) == list(sentences) == list(from_steps.values())
    assert [line.split(" ") for line in (tmp_path / "saved.txt").read_text().splitlines()] == list(sentences)
    assert (np.load(tmp_path / "saved.npy") == whole.paths).all() and whole.top(70) == list(whole)[:70]


def test_weights_must_be_there_and_not_negative():
    with pytest.raises(nf.InputError, match="the graph has none"):
        nf.walks(nf.Graph.from_edges([(0, 1)]), by_weight=True)
    negative = nf.Graph.from_edges([(0, 1)], [-1])
    with pytest.raises(nf.InputError, match="negative weights"):
        nf.walks(negative, by_weight=True)
    assert nf.walks(negative, 1).report["details"]["weights"] == "not used without by_weight"
