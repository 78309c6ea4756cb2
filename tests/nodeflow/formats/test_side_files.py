"""Files of nodes, with or without a number for each."""

import networkx as nx
import pandas as pd
import pytest

import nodeflow as nf

EXPECTED = nx.pagerank(nx.karate_club_graph(), personalization={0: 9, 33: 1}, weight=None, tol=1e-10, max_iter=500)


def personalised(path):
    return nf.pagerank("karate", personalization=path).to_dict()


@pytest.mark.parametrize(
    "text",
    [
        "0 9\n33 1\n",
        "member;share\n0;0,9\n33;0,1\n",
        "node,weight,note\n0,9,x\n33,1,\n",
        "weight,node\n9,0\n1,33\n",
        ",Node,Share\n0,0,9\n1,33,1\n",
    ],
)
def test_numbers_are_found_by_name(saved, text):
    assert personalised(saved(text, "start.csv")) == pytest.approx(EXPECTED, abs=1e-6)


def test_parquet_columns_are_found_by_name(tmp_path):
    pd.DataFrame({"weight": [9, 1], "node": [0, 33]}).to_parquet(tmp_path / "start.parquet")
    assert personalised(tmp_path / "start.parquet") == pytest.approx(EXPECTED, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("node,weight\n0,9\n33,1\n5,\n", "line 4: expected a node and a plain number"),
        ("0,9\n33,1\n5,many\n", "line 3"),
        ("0,9,4\n33,1,4\n", "line 1"),
        ("node,age,height\n0,9,4\n", "Cannot tell which column"),
        ("node;weight\n0;1,200\n", "may mark thousands"),
    ],
)
def test_numbers_are_never_dropped(saved, text, says):
    with pytest.raises(nf.InputError, match=says):
        personalised(saved(text, "start.csv"))


@pytest.mark.parametrize("text", ["Room 7\nAnn\n", "node,\nRoom 7,\nAnn,\n", "age,id,height\n1,Room 7,2\n3,Ann,4\n"])
def test_lists_of_nodes(saved, text):
    graph = nf.Graph.from_edges([("Ann", "Room 7"), ("Room 7", "Bob")])
    assert nf.bfs(graph, saved(text, "sources.csv")).columns == ["node", "distance_Room 7", "distance_Ann"]
    assert nf.read(saved("from,to\nAnn,Bob\n"), nodes=saved(text, "nodes.csv")).labels.tolist() == [
        "Room 7",
        "Ann",
        "Bob",
    ]
