"""Attributes from and to other libraries, joined by label, and given to apps by name."""

import json
import pickle
from datetime import date, datetime

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import nodeflow as nf
from helpers import edge_set

ROWS = {"source": ["a", "a", "b"], "target": ["b", "b", "c"], "n": [1, 2, 3], "tags": [["x"], [], ["y", "z"]]}
PEOPLE = {"id": ["c", "a"], "city": ["Cork", "Ayr"]}


@pytest.fixture(scope="module")
def club():
    theirs = nx.karate_club_graph()
    nx.set_node_attributes(theirs, {0: 3, 33: 1}, "fame")
    nx.set_node_attributes(theirs, {v: v in (5, 24) for v in theirs}, "host")
    nx.set_node_attributes(theirs, {v: [v, 1.0] for v in theirs}, "vector")
    return theirs, nf.Graph.from_networkx(theirs, "weight", attributes=True)


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table])
def test_tables_of_edges_and_of_nodes(make):
    graph = nf.Graph.from_pandas(make(ROWS), attributes=True).with_node_data(make(PEOPLE))
    assert graph.edges == 2 and graph.edge_data.to_pydict() == graph.to_arrow().to_pydict() == ROWS
    assert graph.between("n", 2).edge_data["tags"].to_pylist() == ROWS["tags"][1:]
    assert graph.node_data.to_pydict() == {"node": ["a", "b", "c"], "city": ["Ayr", None, "Cork"]}
    some = nf.Graph.from_pandas(make(ROWS), attributes=["n"])
    assert some.edge_data.num_columns == 3 and "left out: 'tags'" in some.notes[0]
    assert "left out: 'n', 'tags'" in nf.Graph.from_pandas(make(ROWS)).notes[0]


def test_the_graph_keeps_its_own_copy():
    frame = pd.DataFrame({"from": [1], "to": [2], "n": [1.5]}, pd.DatetimeIndex(["2024-01-02"], name="day"))
    graph = nf.Graph.from_pandas(frame, attributes=True)
    frame.iloc[0, 2] = 9
    out = graph.to_pandas()
    out.loc[0, "n"] = 8
    assert graph.edge_data.to_pylist() == [{"source": 1, "target": 2, "day": datetime(2024, 1, 2), "n": 1.5}]


@pytest.mark.parametrize("values", [[1, "x"], [date(2024, 1, 1), datetime(2024, 1, 1, 12)], [1.5, True], [2**70, 1]])
def test_values_that_no_one_type_holds_become_text(values):
    with pytest.warns(UserWarning, match="'x' is kept as text"):
        graph = nf.Graph.from_edges([(1, 2), (2, 3)], attributes={"x": values})
    assert graph.edge_data["x"].to_pylist() == list(map(str, values))


def test_periods_and_bins_from_pandas(tmp_path):
    columns = {"month": pd.period_range("2024-01", periods=2, freq="M"), "bin": pd.cut([1, 7], [0, 5, 10])}
    frame = pd.DataFrame({"source": [1, 2], "target": [2, 3], **columns})
    nf.Graph.from_pandas(frame, attributes=True).with_edges(frame).save(tmp_path / "g.nfg")
    assert nf.read(tmp_path / "g.nfg").between("month", "2024-02").edge_data["bin"].to_pylist() == ["(5, 10]"] * 2


def test_a_name_in_another_unicode_spelling_finds_its_node():
    graph = nf.Graph.from_edges([("Zo\u00e9", "ann")]).with_node_data({"node": ["Zoe\u0301"], "n": [1]})
    assert graph.node_data["n"].to_pylist() == [1, None]


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("nodes", [(9, 2, 5), ((0, 1), "x", 5)])
def test_networkx_there_and_back(kind, nodes):
    one, two, three = nodes
    theirs = kind([(one, two, {"day": date(2024, 1, 2), "n": 1}), (one, two, {"n": 2}), (three, one, {})])
    theirs.nodes[one]["name"], theirs.nodes[three]["tags"] = "one", [1, 2]
    back = nf.Graph.from_networkx(theirs, attributes=True).to_networkx()
    assert type(back) is kind and nx.utils.graphs_equal(back, theirs)


def test_igraph_there_and_back():
    of_nodes, of_edges = {"name": [9, 2], "city": ["Ayr", None]}, {"n": [1, 2], "weight": [0.5, 4]}
    theirs = igraph.Graph(2, [(0, 1), (0, 1)], True, vertex_attrs=of_nodes, edge_attrs=of_edges)
    graph = nf.Graph.from_igraph(theirs, "n", attributes=True)
    with pytest.warns(UserWarning, match="'weight' is called 'weight_2'"):
        back = graph.to_igraph()
    assert (back.vs["name"], back.vs["city"], back.get_edgelist()) == ([2, 9], [None, "Ayr"], [(1, 0), (1, 0)])
    assert (back.es["weight"], back.es["weight_2"], edge_set(graph)) == ([1, 2], [0.5, 4], {(9, 2): 3})


def test_more_columns_from_anywhere(saved, tmp_path):
    graph, frame = nf.Graph.from_edges([(30, 10), (10, 20)]), pd.DataFrame({"n": [3, 1], "account": [30, 10]})
    frame.to_parquet(tmp_path / "n.parquet")
    for table, on in [
        (frame, "account"),
        (frame.set_index("account"), None),
        (frame.set_index("account").n, None),
        (frame.astype({"account": str}).set_index("account").rename_axis(None), None),
        (saved("account;n\n30;3\n10;1\n", "a.csv"), None),
        (saved("Our accounts\nn,account\n3,30\n1,10\n", "b.csv"), "account"),
        (tmp_path / "n.parquet", "account"),
    ]:
        assert graph.with_node_data(table, on).node_data.to_pydict() == {"node": [10, 20, 30], "n": [1, None, 3]}
    assert graph.with_node_data(nf.degree(graph.subgraph([10, 20]))).node_data["degree"].to_pylist() == [1, 1, None]
    assert graph.node_data.column_names == ["node"]
    with pytest.warns(UserWarning, match="the graph lacks are left out: 1, such as 99"):
        graph.with_node_data({"node": [10, 99], "n": [1, 2]})
    for table, says in [
        ({"node": [10, 10], "n": [1, 2]}, "2 rows for 10"),
        ({"node": ["x"], "n": [1]}, "No row of the table is about a node"),
        ({"node": [10], "n": [1, 2]}, "has 2 values"),
        ({"node": [10]}, "no attributes"),
    ]:
        with pytest.raises(nf.InputError, match=says):
            graph.with_node_data(table)


@pytest.mark.parametrize("order", ["none", "random"])
def test_a_columns_name_stands_for_its_values(club, order):
    theirs, graph = club
    graph = nf.order(graph, order).graph
    sides = [{v for v in theirs if theirs.nodes[v]["club"] == side} for side in ("Mr. Hi", "Officer")]
    assert nf.modularity(graph, "club") == pytest.approx(nx.community.modularity(theirs, sides))
    assert edge_set(graph.quotient("club"))["Mr. Hi", "Officer"] == nx.cut_size(theirs, *sides, "weight")
    for name, restarts in (("fame", {0: 3, 33: 1}), ("host", {5: 1, 24: 1})):
        ranks = nx.pagerank(theirs, personalization=restarts, tol=1e-10, max_iter=500)
        assert nf.pagerank(graph, personalization=name).to_dict() == pytest.approx(ranks, abs=1e-6)
    hops = [nx.shortest_path_length(theirs, host) for host in (5, 24)]
    assert nf.bfs(graph, "host").to_dict() == {v: (hops[0][v], hops[1][v]) for v in theirs}
    features = np.column_stack((np.arange(34), np.ones(34)))
    assert np.allclose(nf.propagate(graph, "vector").values, nf.propagate(graph, features).values)


@pytest.mark.parametrize(
    ("call", "says"),
    [
        (lambda graph: nf.modularity(graph, "fame"), r"no value for node 1 \(32 such"),
        (lambda graph: nf.modularity(graph, "clb"), "The nodes have 'club', "),
        (lambda graph: nf.modularity("karate", "club"), 'give attributes="club"'),
        (lambda graph: nf.pagerank(graph, personalization="club"), "must hold numbers"),
        (lambda graph: nf.draw(graph, size="club"), "must hold numbers"),
        (lambda graph: nf.draw(graph, color="clb"), "The nodes have 'club', "),
    ],
)
def test_a_column_that_will_not_do_is_named(club, call, says):
    with pytest.raises(nf.InputError, match=says):
        call(club[1])


def test_columns_serve_the_questions_that_come_next(club):
    theirs, graph = club
    expected = nx.attribute_assortativity_coefficient(theirs, "club")
    assert nf.assortativity(graph.unweighted(), "club") == pytest.approx(expected)
    assert nx.attribute_assortativity_coefficient(graph, "club") == pytest.approx(expected)
    assert graph.rewired().node_data.equals(graph.node_data)
    sides = nf.Graph.from_edges([(7, 1), (5, 1)]).with_node_data({"node": [1, 5, 7], "n": ["a", "b", "c"]})
    assert sides.project([7, 5]).node_data["n"].to_pylist() == ["b", "c"]

    @nf.app
    def given(run, values: nf.PartialNodeValues, groups: nf.PartialNodeGroups):
        return {"value": run.share(values), "group": run.share(groups)}

    found = given(graph, "fame", "fame")
    assert (found[0], found[33], found[1][1]) == ((3, 3), (1, 1), -1) and np.isnan(found[1][0])


def test_a_picture_takes_columns(club):
    graph = club[1].with_node_data({"node": range(34), "degree": [1000 * (v == 26) + 1 for v in range(34)]})
    figure = nf.draw(graph, size="degree", color="club", labels=1).figure
    texts = {text.get_text() for text in figure.findobj(lambda each: hasattr(each, "get_text"))}
    assert {"26", "Officer", "Mr. Hi"} <= {text.partition(" (")[0] for text in texts}


def test_networkx_functions_find_the_weights_among_the_attributes():
    graph = nf.Graph.from_edges([(1, 2), (1, 2), (2, 3)], attributes={"km": [5, 4, 2]})
    assert nx.single_source_dijkstra_path_length(graph, 1, weight="km") == {1: 0, 2: 4, 3: 6}


def test_habits_from_networkx_get_a_hint_and_counts_stay_plain_ints():
    graph = nf.read("karate")
    with pytest.raises(TypeError, match=r"use graph\.nodes or graph\.edges"):
        len(graph)
    with pytest.raises(TypeError, match=r"graph\.labels"):
        graph.nodes(data=True)
    with pytest.raises(TypeError, match=r"graph\.to_pandas"):
        graph.edges()
    assert type(graph.nodes) is int and graph.nodes.bit_length() == 6 and json.dumps([graph.nodes]) == "[34]"
    assert bool(graph) and bool(nf.Graph.from_edges([])) and np.array([graph, graph]).shape == (2,)
    assert (np.ones(1, np.uint8) + graph.nodes).dtype == np.uint8 and pickle.dumps(graph.edges) == pickle.dumps(78)


@pytest.mark.parametrize("last_rows", [["c,a,3,"], ["c,a,,"], ["c,a,3,", "c,d,4,"]])
def test_a_header_stays_one_when_the_last_row_ends_in_empty_cells(saved, last_rows):
    path = saved("\n".join(["Payer,Payee,Amount,Kind", "a,b,1,card", "b,c,2,cash", *last_rows]) + "\n", "paid.csv")
    assert nf.read(path, attributes=True).edge_data.column_names == ["source", "target", "Amount", "Kind"]


def test_a_guessed_column_of_labels_is_named_where_it_may_be_wrong(saved):
    graph = nf.Graph.from_edges([(1, 2), (2, 3)])
    frame = pd.DataFrame({"rank": [3, 1, 2], "age": [7, 7, 9]}, index=[1, 2, 3])
    for given in (frame, saved(frame.to_csv(), "nodes.csv")):
        with pytest.warns(UserWarning, match="'rank' is taken for the labels"):
            graph.with_node_data(given)
    with pytest.raises(nf.InputError, match=r"'age' is taken for the labels.*rename_axis"):
        graph.with_node_data(frame[["age", "rank"]])
    with pytest.warns(UserWarning, match="'a' is taken for the labels"):
        nf.Graph.from_edges([("a", "b")]).with_node_data(saved("a,1\nb,2\n", "headless.csv"))
