"""Bridges, blocks, neighbourhoods, cycles and mixing by attribute, against NetworkX and igraph."""

import math
from itertools import groupby, pairwise, product

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import nodeflow as nf
from helpers import random_graph
from nodeflow_apps import batches
from nodeflow_apps.paths import neighborhoods
from nodeflow_runtime.machine import limits

DEEP = 300_000


def samples(edges):
    """With loops, hubs, weights and isolated nodes; and a real graph with names."""
    for seed, directed in product(range(4), (True, False)):
        yield random_graph(seed, directed, edges=edges)
    yield nx.les_miserables_graph()


@pytest.fixture
def everywhere(pools):
    """The rows of an app, which must be the same in other orderings and with other numbers of workers."""

    def rows(app, reference, **values):
        graph = nf.Graph.from_networkx(reference, "weight")
        found = list(app(graph, **values, order="none"))
        assert list(app(graph, **values, order="random", runtime=pools[5])) == found
        assert list(app(graph, **values, order="cn", neighbors="community", runtime=pools[2])) == found
        return found

    return rows


def sets_of(pairs):
    groups = {}
    for member, group in pairs:
        groups.setdefault(group, set()).add(member)
    return groups


def test_bridges_and_what_they_cut_off(everywhere):
    for reference in samples(70):
        found, plain = everywhere(nf.bridges, reference), nx.Graph(reference)
        assert sorted(sorted(row[:2]) for row in found) == sorted(map(sorted, nx.bridges(plain))) != []
        for u, v, smaller_side in found:
            without = nx.restricted_view(plain, [], [(u, v)])
            assert reference.has_edge(u, v)
            assert smaller_side == min(len(nx.node_connected_component(without, end)) for end in (u, v))


def test_articulation_points(everywhere, tmp_path):
    for reference in samples(70):
        plain = nx.Graph(reference)
        points = set(nx.articulation_points(plain))
        assert everywhere(nf.articulation_points, reference) == [v for v in reference if v in points] != []
    nf.articulation_points(nf.Graph.from_networkx(plain), output=tmp_path / "points.csv")
    for node, parts in pd.read_csv(tmp_path / "points.csv").itertuples(index=False):
        assert parts == nx.number_connected_components(nx.restricted_view(plain, [node], []))


def test_biconnected_components(everywhere):
    for reference in samples(70):
        found = sets_of(everywhere(nf.biconnected_components, reference))
        place = {v: i for i, v in enumerate(reference)}
        expected = sorted(nx.biconnected_components(nx.Graph(reference)), key=lambda c: sorted(map(place.get, c)))
        assert found == dict(enumerate(expected))
        edges = everywhere(nf.biconnected_components, reference, edges=True)
        assert len(edges) == reference.size()
        assert all(component == -1 if u == v else {u, v} <= found[component] for u, v, component in edges)
    largest = max(found, key=lambda number: len(found[number]))
    assert nf.biconnected_components(nf.Graph.from_networkx(reference)).top(1) == [(largest, len(found[largest]))]


@pytest.mark.parametrize(("mode", "radius"), [("out", 0), ("out", 2), ("in", 3), ("all", 2), ("out", 10**12)])
def test_neighborhoods(everywhere, mode, radius):
    for reference in list(samples(150))[-3:]:
        nodes = list(reference)
        turned = reference.reverse() if mode == "in" and reference.is_directed() else reference
        turned = nx.Graph(reference) if mode == "all" else turned
        for sources in (None, nodes[9:2:-2]):
            expected = []
            for source in sources or nodes:
                near = nx.single_source_shortest_path_length(turned, source, radius)
                expected += [(source, v, near[v]) for v in sorted(near, key=lambda v: (near[v], nodes.index(v)))]
            assert everywhere(nf.neighborhoods, reference, source=sources, radius=radius, mode=mode) == expected


def cycles_of(rows):
    cycles = [list(steps) for _, steps in groupby(rows, lambda row: row[0])]
    assert all([row[:2] for row in steps] == [(k, i) for i in range(len(steps))] for k, steps in enumerate(cycles))
    return [[node for *_, node in steps] for steps in cycles]


def from_first(cycle, reference):
    """As nodeflow lists it."""
    place = {v: i for i, v in enumerate(reference)}
    forms = [cycle] if reference.is_directed() else [cycle, cycle[::-1]]
    turns = (form[k:] + form[:k] for form in forms for k in range(len(form)))
    return min(turns, key=lambda turn: [place[v] for v in turn])


@pytest.mark.parametrize("max_length", [1, 2, 3, 4, 7])
def test_cycles(everywhere, max_length):
    for reference in list(samples(90))[4 : 9 if max_length < 5 else 8]:
        expected = sorted(from_first(cycle, reference) for cycle in nx.simple_cycles(reference, max_length))
        assert sorted(cycles_of(everywhere(nf.cycles, reference, max_length=max_length))) == expected
        sources = list(reference)[10:0:-3]
        through = cycles_of(everywhere(nf.cycles, reference, max_length=max_length, source=sources))
        assert sorted(through) == [cycle for cycle in expected if set(cycle) & set(sources)]


def test_no_bound_hides_a_cycle():
    """Against every cycle of small graphs, found without a limit on the length."""
    for seed in range(150):
        reference = nx.gnm_random_graph(11, 15 + seed % 6 + seed % 2 * 12, seed, directed=seed % 2)
        every, graph = list(nx.simple_cycles(reference)), nf.Graph.from_networkx(reference)
        for max_length in range(3, 12):
            found = nf.cycles(graph, max_length).report["details"]["cycles"]
            assert found == sum(len(cycle) <= max_length for cycle in every), (seed, max_length)


@pytest.mark.parametrize("directed", [True, False])
def test_few_cycles_among_very_many_paths(directed):
    """A chain of 200 diamonds has 2^200 paths from end to end. A hub must be read only a few times."""
    diamonds = [(v + a, v + b) for v in range(0, 600, 3) for a, b in ((0, 1), (0, 2), (1, 3), (2, 3))]
    found = nf.cycles(nf.Graph.from_edges(diamonds, directed=directed), 600).report
    assert found["details"]["cycles"] == (0 if directed else 200)
    wheel = nf.Graph.from_networkx(nx.wheel_graph(3000).to_directed() if directed else nx.wheel_graph(3000))
    assert nf.cycles(wheel, 4).report["workers"][0]["edges"] < 50 * wheel.edges


def test_deep_graphs():
    ring = np.column_stack((np.arange(DEEP), np.roll(np.arange(DEEP), -1)))
    path = nf.Graph.from_edges(ring[:-1], directed=False)
    assert nf.bridges(path).top(1) == [(DEEP // 2 - 1, DEEP // 2, DEEP // 2)]
    assert nf.articulation_points(path) == list(range(1, DEEP - 1))
    assert np.array_equal(nf.neighborhoods(path, 0, DEEP).values, np.arange(DEEP))
    for directed in (True, False):
        graph = nf.Graph.from_edges(ring, directed=directed)
        assert nf.biconnected_components(graph).top() == [(0, DEEP)]
        assert np.array_equal(nf.cycles(graph, DEEP).values, np.arange(DEEP))
        assert len(nf.cycles(graph, DEEP - 1)) == 0


def test_small_batches_give_the_same_file(monkeypatch, tmp_path):
    graph = nf.Graph.from_networkx(nx.gnm_random_graph(700, 2000, 1))
    near = igraph.Graph(graph.to_pandas().values.tolist()).neighborhood(order=3)
    cycles = list(nf.cycles(graph, 5))
    monkeypatch.setattr(batches, "BATCH_ROWS", 1000)
    monkeypatch.setattr(neighborhoods, "MANY_ROWS", 1000)
    assert len(nf.neighborhoods(graph, radius=3, output=tmp_path / "near.parquet")) == 0
    found = pd.read_parquet(tmp_path / "near.parquet")
    assert found.groupby("source")["target"].agg(sorted).tolist() == list(map(sorted, near))
    assert found.equals(found.sort_values(["source", "distance", "target"]))
    assert list(nf.cycles(graph, 5)) == cycles and len(cycles) > 3000


def test_a_result_that_cannot_fit_is_refused_with_its_size(monkeypatch):
    monkeypatch.setattr(limits, "available_memory", lambda: 50_000_000)
    star = nf.Graph.from_edges(np.column_stack((np.zeros(99_999, int), np.arange(1, 100_000))), directed=False)
    with pytest.raises(nf.RunError, match=r"needs about 240 GB .* pass output="):
        nf.neighborhoods(star, radius=2)
    assert len(nf.neighborhoods(star)) == 100_000 + 2 * 99_999
    clique = nf.Graph.from_networkx(nx.complete_graph(60))
    rows = 3 * math.comb(60, 3) + 4 * 3 * math.comb(60, 4)
    with pytest.raises(nf.RunError, match=f"needs about {2 * 16 * rows / 1e6:.0f} MB"):
        nf.cycles(clique, 4)
    with pytest.raises(nf.RunError, match=r"over 1,000,000 cycles of up to 60 edges.* MB"):
        nf.cycles(clique, 60, max_cycles=10**6)
    assert len(nf.cycles(clique, 3, max_cycles=math.comb(60, 3))) == 3 * math.comb(60, 3)
    with pytest.raises(nf.RunError, match="over 34,219 cycles"):
        nf.cycles(clique, 3, max_cycles=math.comb(60, 3) - 1)


def test_a_size_that_was_estimated_too_low_is_caught(monkeypatch):
    monkeypatch.setattr(limits, "available_memory", lambda: 20_000_000)
    monkeypatch.setattr(neighborhoods, "MANY_ROWS", 1000)
    monkeypatch.setattr(neighborhoods, "estimated_rows", lambda *_: 2000)
    with pytest.raises(nf.RunError, match=r"Keeping the first [\d,]+ rows of neighborhoods needs about 2\d"):
        nf.neighborhoods(nf.Graph.from_networkx(nx.star_graph(1600)), radius=2)


def test_assortativity_by_an_attribute(pools):
    rng = np.random.default_rng(1)
    for reference in samples(150):
        graph = nf.Graph.from_networkx(reference, "weight")
        kinds = {v: ["red", "green", ("a", "tuple")][rng.integers(3)] for v in reference}
        ages = {v: reference.degree(v) + rng.normal(0, 3) for v in reference}
        nx.set_node_attributes(reference, kinds, "kind")
        nx.set_node_attributes(reference, ages, "age")
        by_kind = pytest.approx(nx.attribute_assortativity_coefficient(reference, "kind"))
        by_age = pytest.approx(nx.numeric_assortativity_coefficient(reference, "age"))
        for options in ({}, {"order": "random", "runtime": pools[5]}):
            assert nf.assortativity(graph, kinds, **options) == by_kind
            assert nf.assortativity(graph, values=ages, **options) == by_age
        assert nf.assortativity(graph, values=pd.Series(ages) * 1e250) == by_age


def test_attributes_that_give_no_assortativity():
    chain = nf.Graph.from_edges(list(pairwise("abc")), nodes=["z"])
    for name in ("groups", "values"):
        with pytest.warns(UserWarning, match=f"the {name} at the ends of the edges do not vary"):
            assert math.isnan(nf.assortativity(chain, **{name: {"a": 1, "b": 1, "c": 1, "z": 2}}))
    with pytest.raises(nf.InputError, match=r"missing or infinite numbers \(1 such\)"):
        nf.assortativity(chain, values=[1, 2, np.nan, 3])
    with pytest.raises(nf.InputError, match="groups or values, not both"):
        nf.assortativity(chain, [1, 2, 1, 2], [1, 2, 3, 4])


def test_cycles_of_graphs_without_nodes_or_edges():
    for nodes in ([], [1, 2]):
        found = nf.cycles(nf.Graph.from_edges([], nodes=nodes), 3)
        assert (len(found), found.columns) == (0, ["cycle", "step", "node"])


def test_a_file_may_name_its_groups(saved, tmp_path):
    graph, kinds = nf.Graph.from_edges(list(pairwise(["007", "=b", "c", "d"]))), ["x, y", "x, y", "NA", "NA"]
    expected = nf.assortativity(graph, [0, 0, 1, 1])
    table = pd.DataFrame({"kind": pd.Categorical(kinds), "node": graph.labels})[::-1]
    table.to_parquet(tmp_path / "kinds.parquet", index=False)
    table.to_csv(tmp_path / "kinds.tsv", sep="\t", index=False)
    text = 'node,kind\n007,"x, y"\n\'=b,"x, y"\nc,NA\nd,NA\n'
    table.to_csv(tmp_path / "excel.csv", sep=";", index=False)
    for file in (saved(text, "kinds.csv"), *(tmp_path / name for name in ("kinds.tsv", "kinds.parquet", "excel.csv"))):
        assert nf.assortativity(graph, file) == expected
    for wrong, says in [
        (text.replace("d,NA", "d,"), "the group of node 'd' is missing"),
        (text + "d,NA\n", "at most once"),
        ("node,kind\n007,1\n=b,1\nc,2\nd,2x\n", "expected a node and a plain number"),
    ]:
        with pytest.raises(nf.InputError, match=says):
            nf.assortativity(graph, saved(wrong, "kinds.csv"))
