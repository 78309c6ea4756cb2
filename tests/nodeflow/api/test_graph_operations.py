"""New graphs from old, the way out to other tools, and pictures."""

import json
import os
import warnings
from itertools import product
from operator import methodcaller
from xml.etree import ElementTree

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io

import nodeflow as nf
from helpers import random_graph

ODD = ['say "hi"', "<b>&amp;</b>", "a,b", "two\nlines", "=1+1", "é😀", "tab\there", "$x$", "back\\slash", " # "]


@pytest.fixture(params=list(product((True, False), (str, int))), ids=str)
def both(request):
    directed, kind = request.param
    reference = nx.relabel_nodes(random_graph(2, directed), (lambda v: f"n{v}") if kind is str else int)
    return reference, nf.order(nf.Graph.from_networkx(reference, "weight"), "random", cache=False).graph


def assert_same(graph, reference):
    assert graph.edges == reference.size() and nx.utils.graphs_equal(graph.to_networkx(), nx.freeze(reference.copy()))


def test_parts(both):
    reference, graph = both
    nodes, hub = list(reference)[::2], next(iter(reference))
    mask = pd.Series([v in nodes for v in reference], list(reference))
    for given in (nodes, set(nodes), mask.to_numpy(), mask[::-1]):
        assert_same(graph.subgraph(given), reference.subgraph(nodes))
    directed = reference.to_directed()
    assert_same(graph.largest_component(), reference.subgraph(max(nx.weakly_connected_components(directed), key=len)))
    strong = max(nx.strongly_connected_components(directed), key=len)
    assert_same(graph.largest_component(strong=True), reference.subgraph(strong))
    assert_same(graph.ego(hub, 2), nx.ego_graph(reference, hub, 2))
    assert set(graph.ego(hub, undirected=True).labels) == {hub, *nx.all_neighbors(reference, hub)}
    simple = nx.Graph((u, v) for u, v in reference.edges if u != v)
    assert_same(graph.k_core(), reference.subgraph(nx.k_core(simple)))
    assert graph.subgraph([]).nodes == 0
    with pytest.raises(nf.InputError, match="each of the 60 nodes"):
        graph.subgraph([True, False])


def test_edges(both):
    reference, graph = both
    hub, directed = next(iter(reference)), reference.to_directed()
    assert set(graph.neighbors(hub)) == set(reference[hub]) and set(graph.neighbors(hub, "in")) == set(
        directed.pred[hub]
    )
    assert_same(graph.reverse(), reference.reverse() if graph.directed else reference)
    heavy = nx.subgraph_view(reference, filter_edge=lambda u, v: reference[u][v]["weight"] > 4)
    assert_same(graph.filter_edges(lambda source, target, weight: weight > 4), heavy)
    assert_same(graph.filter_edges(graph.to_pandas().weight > 4), heavy)
    least = nx.empty_graph(reference)
    least.add_weighted_edges_from(sorted(reference.edges(data="weight"), key=lambda edge: -edge[2]))
    assert_same(graph.to_undirected("min"), least)
    assert not graph.unweighted().weighted and graph.to_arrow().num_rows == graph.unweighted().edges == reference.size()
    assert_same(nf.Graph.from_igraph(graph.to_igraph(), "weight"), reference)


def test_the_graph_of_groups(both):
    reference, graph = both
    group_of, expected = {v: "abc"[i % 3] for i, v in enumerate(reference)}, type(reference)()
    for u, v, weight in reference.edges(data="weight"):
        ends = group_of[u], group_of[v]
        expected.add_edge(*ends, weight=weight + expected.get_edge_data(*ends, {"weight": 0})["weight"])
    assert_same(graph.quotient(group_of), expected)
    assert graph.quotient(nf.components(graph)).nodes == nx.number_connected_components(reference.to_undirected())


def test_results_join_by_label():
    graph = nf.read("karate")
    part = graph.subgraph([33, 2, 8])
    table = nf.join(nf.degree(part), nf.hits(graph), hops=nf.bfs(graph, 0), age={2: 1, 33: 3, 8: 2}).to_pandas()
    assert list(table) == ["node", "degree", "hits_hub", "hits_authority", "hops", "age"]
    assert table[["node", "degree", "hops", "age"]].to_numpy().tolist() == [[2, 1, 1, 1], [8, 2, 1, 2], [33, 1, 2, 3]]
    with pytest.raises(nf.InputError, match="Two columns would be called 'degree'"):
        nf.join(nf.degree(graph), nf.degree(graph))


def from_table(table, directed):
    return nx.from_pandas_edgelist(table, edge_attr="weight", create_using=nx.DiGraph if directed else nx.Graph)


def from_pajek(path, _):
    """igraph leaves Pajek's entities as they are."""
    graph = igraph.Graph.Read_Pajek(str(path)).to_networkx(vertex_attr_hashable="name")
    return nx.relabel_nodes(graph, lambda name: name.replace("&#34;", '"').replace("&#10;", "\n"))


OTHERS = {
    "graphml": lambda path, _: nx.read_graphml(path),
    "gexf": lambda path, _: nx.read_gexf(path),
    "gml": lambda path, _: nx.read_gml(path),
    "net": from_pajek,
    "csv": lambda path, directed: from_table(pd.read_csv(path), directed),
    "tsv": lambda path, directed: from_table(pd.read_csv(path, sep="\t"), directed),
    "parquet": lambda path, directed: from_table(pd.read_parquet(path), directed),
}


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("ending", OTHERS)
def test_every_format_reads_back(tmp_path, ending, directed):
    reference, path = nx.cycle_graph(ODD, nx.DiGraph if directed else nx.Graph), tmp_path / f"graph.{ending}"
    reference.add_edge(ODD[0], ODD[0])
    for (*_, data), weight in zip(reference.edges(data=True), [1e-7, 1e22, -3, *np.arange(8) / 3], strict=True):
        data["weight"] = float(weight)
    nf.Graph.from_networkx(reference, "weight").save(path, raw_labels=True)
    assert_same(nf.read(path, weighted=True), reference)
    theirs = OTHERS[ending](path, directed)
    assert theirs.is_directed() == directed and theirs.size() == reference.size()
    assert all(theirs[u][v]["weight"] == pytest.approx(w) for u, v, w in reference.edges(data="weight"))


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("name", ["gdf", "dot", "json", "sif"])
def test_the_formats_that_are_asked_for_by_name(tmp_path, name, directed):
    refused = {"gdf": "\n", "sif": "\n\t "}.get(name, "")
    labels = [label for label in [*ODD, "it's", "{}"] if not set(label) & set(refused)]
    reference, path = nx.cycle_graph(labels, nx.DiGraph if directed else nx.Graph), tmp_path / f"graph.{name}"
    reference.add_node("far away")
    weight = None if name == "sif" else "weight"
    for i, (*_, data) in enumerate(reference.edges(data=True) if weight else ()):
        data["weight"] = (i - 2) * 1e-7
    graph = nf.Graph.from_networkx(reference, weight)
    with warnings.catch_warnings(action="ignore"):
        graph.save(path, format=name, way=nf.bfs(graph, labels[0], predecessors=True))
    assert_same(nf.read(path, weighted=bool(weight), directed=directed if name == "sif" else None), reference)
    if name == "json":
        theirs = nx.node_link_graph(json.loads(path.read_text()), edges="edges")
        assert theirs.adj == reference.adj and theirs.nodes[labels[1]] == {
            "way_distance": 1,
            "way_predecessor": labels[0],
        }
    if refused:
        with pytest.raises(nf.InputError, match="cannot hold the name"):
            nf.Graph.from_edges([("two\nlines", "b")]).save(path, format=name)


def test_a_matrix_for_scipy(tmp_path):
    nf.Graph.from_edges([(0, 2), (2, 1)], [2.5, 3]).save(tmp_path / "g.npz", format="npz")
    assert scipy.sparse.load_npz(tmp_path / "g.npz").toarray().tolist() == [[0, 0, 2.5], [0, 0, 0], [0, 3, 0]]


def test_a_table_beside_a_graph_replaces_no_stranger(tmp_path):
    (tmp_path / "g.mtx.nodes.csv").write_text("mine")
    with pytest.raises(nf.InputError, match="Will not write over"):
        nf.Graph.from_edges([("a", "b")]).save(tmp_path / "g.mtx")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize("mine", ["mine", "node,position,colour\na,1,red\n"])
def test_a_table_beside_a_graph_replaces_only_its_own_kind(tmp_path, mine):
    graph, path, beside = nf.Graph.from_edges([("a", "b")]), tmp_path / "g.mtx", tmp_path / "g.mtx.nodes.csv"
    with pytest.warns(UserWarning, match="no room"):
        graph.save(path, nf.degree(graph))
    with pytest.warns(UserWarning, match="replaces the earlier file"):
        graph.save(path)
    with pytest.warns(UserWarning, match="does not describe the new g.mtx"):
        nf.Graph.from_edges([(1, 2)]).save(path)
    beside.write_text(mine)
    os.utime(path, (0, 0))
    with pytest.raises(nf.InputError, match="Will not write over"):
        graph.save(path)
    assert beside.read_text() == mine


@pytest.mark.parametrize("ending", ["graphml", "gexf", "gml"])
def test_results_become_attributes(tmp_path, ending):
    graph = nf.Graph.from_edges([("a", "b&"), ("b&", "c")], nodes=["far"])
    graph.save(tmp_path / f"g.{ending}", nf.degree(graph), way=nf.bfs(graph, "a", predecessors=True))
    nodes = OTHERS[ending](tmp_path / f"g.{ending}", True).nodes
    assert nodes["c"].items() >= {"degree": 1, "way_distance": 2, "way_predecessor": "b&"}.items()
    assert nodes["far"].keys() - {"label"} == {"degree"}


def test_what_a_format_cannot_hold_goes_beside_it(tmp_path):
    graph = nf.Graph.from_edges([("=a", "b")], [2.5], nodes=["far"])
    with warnings.catch_warnings(record=True, action="always") as caught:
        graph.save(tmp_path / "g.csv")
        graph.save(tmp_path / "g.mtx", raw_labels=True)
        graph.save(tmp_path / "g.anything")
    said = " ".join(str(warning.message) for warning in caught)
    assert "apostrophe" in said and "no room for isolated nodes" in said and "no room for labels" in said
    assert "'=a,b" in (tmp_path / "g.csv").read_text() and "far" in (tmp_path / "g.csv.nodes.csv").read_text()
    position = pd.read_csv(tmp_path / "g.mtx.nodes.csv", index_col="node").position
    assert scipy.io.mmread(tmp_path / "g.mtx").toarray()[position["=a"] - 1, position["b"] - 1] == 2.5
    assert (tmp_path / "g.anything").read_bytes()[1:4] == b"NFG"
    with pytest.raises(nf.InputError, match=r"XML cannot hold the name '\\x07'"):
        nf.Graph.from_edges([("\a", "b")]).save(tmp_path / "bell.graphml")
    assert not (tmp_path / "bell.graphml").exists()


def test_gexf_as_networkx_writes_it(tmp_path):
    reference = nx.les_miserables_graph()
    nx.write_gexf(reference, tmp_path / "graph")
    assert_same(nf.read(tmp_path / "graph", weighted=True), reference)


as_in_a_notebook = methodcaller("_repr_png_")


def texts_of(path):
    return [element.text for element in ElementTree.parse(path).iter() if element.tag.endswith("}text")]


def test_pictures_say_what_they_show(tmp_path):
    graph, path = nf.read("karate"), tmp_path / "picture.svg"
    picture = nf.draw(graph, path, size=nf.pagerank(graph), color=nf.communities(graph), top=10, labels=2)
    assert {"33", "0"} == {text.get_text() for text in picture.figure.axes[0].texts} and "33" in texts_of(path)
    assert "top 10 of 34 nodes by pagerank" in " ".join(texts_of(path)) and as_in_a_notebook(picture)[1:4] == b"PNG"
    nf.draw(graph, path, show="communities")
    assert "4 communities of 34 nodes" in " ".join(texts_of(path))
    nf.draw(nf.Graph.from_edges([("<b>&", "$x$")], nodes=["far"]), path, color=[0.5, 1, 2])
    assert {"<b>&", "$x$"} <= set(texts_of(path))
    nf.draw_degrees(nf.Graph.from_edges([(0, 1)]), path)
    assert "in-degree (1 nodes have 0)" in texts_of(path)
    nf.draw(nf.Graph.from_edges([]), path)
    with pytest.raises(nf.InputError, match=r"end it with \.png"):
        nf.draw(graph, tmp_path / "picture.txt")
