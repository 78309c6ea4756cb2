"""Attributes into and out of files. NetworkX, igraph, pandas and the csv module read what we write."""

import csv
import json
import warnings
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import nodeflow as nf
from helpers import edge_set, nodeflow, refusal
from nodeflow.formats import nfg

MOMENT = datetime(2024, 3, 4, 5, 6, 7)
TEXT = ['=1+2 <a href="x">&amp;\n\té ', ""]
TYPES = {
    "bool": pa.array([True, False]),
    "int8": pa.array([-128, 7], pa.int8()),
    "int64": pa.array([-(2**63), 2**53 + 1]),
    "uint64": pa.array([2**64 - 1, 0], pa.uint64()),
    "float16": pa.array(np.array([0.1, -2], np.float16)),
    "float32": pa.array([0.1, 1e-30], pa.float32()),
    "float64": pa.array([1 / 3, -np.inf]),
    "text": pa.array(TEXT),
    "digits": pa.array(["007", "12"], pa.large_string()),
    "iso": pa.array(["2024-01-02", "2024-01-03"]),
    "category": pa.array(["b", "a"]).dictionary_encode(),
    "grades": pa.DictionaryArray.from_arrays(pa.array([0, 1], pa.int8()), [5, 3], ordered=True),
    "bytes": pa.array([b"\0\xff", b""]),
    "date": pa.array([date(1815, 12, 10), date(2024, 2, 29)]),
    "date64": pa.array([date(2024, 1, 1)] * 2, pa.date64()),
    "seconds": pa.array([MOMENT] * 2, pa.timestamp("s")),
    "zoned": pa.array([1, 1_720_000_000_123_456_789], pa.timestamp("ns", "Europe/Berlin")),
    "clock": pa.array([time(23, 59, 1, 5), time()]),
    "clock32": pa.array([time(23, 59, 1), time()], pa.time32("s")),
    "duration": pa.array([timedelta(days=-1), timedelta(microseconds=1)]),
    "money": pa.array([Decimal("-12.50"), Decimal("0.01")]),
    "vector": pa.array([[0.5, 1], [2, 3]], pa.list_(pa.float32(), 2)),
    "list": pa.array([["a", None], []]),
    "struct": pa.array([{"at": MOMENT, "ids": [b"x"]}, {"at": None, "ids": None}]),
    "map": pa.array([[("k", Decimal("1.5"))], []], pa.map_(pa.string(), pa.decimal128(4, 1))),
    "uuid": pa.array([b"0123456789abcdef"] * 2, pa.binary(16)).cast(pa.uuid()),
    "nothing": pa.nulls(2),
    "label": pa.array(["x", "y"]),
    "key": pa.array([1, 1]),
    "id": pa.array([4, 4]),
}
PAIRS = [("ann", "bob"), ("ann", "bob"), ("Zoé", "ann")]


@pytest.fixture(autouse=True)
def quiet():
    warnings.simplefilter("ignore")


def carrying(names, directed=True):
    """With a repeated edge, an isolated node, and a missing value in every column."""
    columns = {name: TYPES[name].take([0, 1, None]) for name in names}
    graph = nf.Graph.from_edges(PAIRS, [1.5, 2, 3], directed=directed, nodes=["alone"], attributes=columns)
    return graph.with_node_data({"node": ["Zoé", "alone", "bob"], **columns}), columns


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("ending", ["nfg", "parquet", "graphml", "gexf"])
def test_every_type_survives(ending, directed, tmp_path):
    graph, columns = carrying(TYPES, directed)
    nf.order(graph, "random").graph.save(path := tmp_path / f"g.{ending}")
    for _ in ("parsed", "cached"):
        back = nf.read(path, weighted=True, attributes=True)
        assert edge_set(back) == edge_set(graph) and back.labels.tolist() == ["alone", "ann", "bob", "Zoé"]
        assert back.edge_data.column_names == ["source", "target", "weight", *TYPES]
        for name, column in columns.items():
            assert back.edge_data[name].type == back.node_data[name].type == column.type, name
            assert back.edge_data[name].to_pylist() == column.to_pylist(), name
            assert back.node_data[name].to_pylist() == column.take([1, None, 2, 0]).to_pylist(), name
    some = nf.read(path, attributes=["money"])
    assert some.node_data.column_names == ["node", "money"] and "date" not in some.edge_data.column_names
    assert "has no attribute 'mony'" in refusal(path, attributes=["mony"])


def read_json(path):
    return nx.node_link_graph(json.loads(path.read_text()), edges="edges")


@pytest.mark.parametrize(
    ("name", "read"), [("graphml", nx.read_graphml), ("gexf", nx.read_gexf), ("gml", nx.read_gml), ("json", read_json)]
)
def test_networkx_reads_what_we_write(name, read, tmp_path):
    carrying(TYPES)[0].save(path := tmp_path / f"g.{name}", format=name, rank=[0, 1, 2, 3])
    theirs = read(path)
    first = {"bool": True, "int64": -(2**63), "float64": 1 / 3, "text": TEXT[0], "digits": "007", "date": "1815-12-10"}
    one, other = theirs["ann"]["bob"].values()
    assert one.items() >= (first | {"weight": 1.5, "key_2": 1}).items() and other["int64"] == 2**53 + 1
    assert theirs.nodes["Zoé"].items() >= (first | {"rank": 3}).items() and "text" not in theirs["Zoé"]["ann"]


def test_igraph_reads_our_graphml(tmp_path):
    carrying(["bool", "date", "money"])[0].save(path := tmp_path / "g.graphml")
    assert igraph.Graph.Read_GraphML(str(path)).es["money"][:2] == ["-12.50", "0.01"]


@pytest.mark.parametrize("name", ["gml", "json", "gdf", "dot", "edgelist"])
def test_plain_types_survive_the_other_formats(name, tmp_path):
    columns = {"n": [1, None, -3], "real": [2.0, 0.5, None], "city": ["Ayr, 'x' \"y\"", None, "007"]}
    graph = nf.Graph.from_edges(PAIRS, [1.5, 2, 3], directed=False, attributes=columns)
    graph.with_node_data({"node": ["bob", "ann", "Zoé"], **columns}).save(path := tmp_path / "g.csv", format=name)
    nodes = {"nodes": tmp_path / "g.csv.nodes.csv"} if name == "edgelist" else {}
    back = nf.read(path, format=name, weighted=True, attributes=True, **nodes)
    assert edge_set(back) == edge_set(graph) and back.edge_data.select(list(columns)).to_pydict() == columns
    assert back.node_data.take([1, 0, 2]).to_pydict() == {"node": ["bob", "ann", "Zoé"], **columns}
    plain = nf.read(path, format=name, weighted=True)
    assert plain.edge_data.num_columns == 3 and all(repr(name) in "".join(plain.notes) for name in columns)


def write_json(graph, path):
    path.write_text(json.dumps(nx.node_link_data(graph, edges="edges")))


@pytest.mark.parametrize(
    ("name", "write"),
    [("graphml", nx.write_graphml), ("gexf", nx.write_gexf), ("gml", nx.write_gml), ("json", write_json)],
)
def test_we_read_what_networkx_writes(name, write, tmp_path):
    theirs = nx.DiGraph([(9, 2, {"n": 1, "real": 2, "word": "12"}), (9, 5, {"real": 0.5})])
    nx.set_node_attributes(theirs, {9: "nine", 2: "two"}, "name")
    write(theirs, path := tmp_path / f"g.{name}")
    graph = nf.read(path, attributes=True)
    assert graph.node_data.to_pydict() == {"node": [2, 5, 9], "name": ["two", None, "nine"]}
    assert graph.edge_data.to_pylist() == [
        {"source": 9, "target": 2, "n": 1, "real": 2.0, "word": "12"},
        {"source": 9, "target": 5, "n": None, "real": 0.5, "word": None},
    ]
    assert "left out: 'name'" in "".join(nf.read(path).notes)


@pytest.mark.parametrize(
    ("name", "text", "column"),
    [
        ("g.sif", "a binds b\n", {"relation": ["binds"]}),
        ("g.tgf", "1 a\n2 b\n#\n1 2 knows well\n", {"label": ["knows well"]}),
        ("g.edgelist", "1 2 {'since': 1999}\n", {"since": [1999]}),
        ("g.dot", "strict digraph {edge [len=2] a->b [color=red]; a->b [len=3]}", {"len": [3], "color": ["red"]}),
        ("g.txt", "1 2 0.5 1700000000\n", {"column3": [0.5], "column4": [1700000000]}),
        ("g.csv", ",from,to,source,n,n\n0,a,b,web,1,2\n", {"source_2": ["web"], "n": [1], "n_2": [2]}),
        ("g.txt", "3 2 9\n1 3 5\n1 3 6\n", {"column3": [5, 6]}),
        ("g.gdf", "edgedef>node1,node2,directed,n INT\na,b,false,7\na,c,true,8", {"n": [7, 8, 7]}),
    ],
)
def test_the_attributes_of_other_files(saved, name, text, column):
    options = {"columns": "from,to"} if name == "g.csv" else {}
    graph = nf.read(saved(text, name), attributes=True, **options)
    assert graph.edge_data.drop_columns(["source", "target"]).to_pydict() == column
    notes, first = "".join(nf.read(saved(text, name), **options).notes), next(iter(column)).removesuffix("_2")
    assert ("not used as weights" if list(column) == ["column3"] else f"left out: {first!r}") in notes


@pytest.mark.parametrize(
    ("cells", "values", "options", "says"),
    [
        ("1;;NA;-3", [1, None, None, -3], {}, ""),
        ("TRUE;false", [True, False], {}, ""),
        ("0,5;1.200,25", [0.5, 1200.25], {}, ""),
        ("1 200.5;1e3", [1200.5, 1000], {}, ""),
        ("1,200;3,400", None, {}, 'give decimal="comma" or decimal="point"'),
        ("1,200;3,400", [1200, 3400], {"decimal": "point"}, ""),
        ("3;1.200", [3, 1.2], {}, "may mark thousands"),
        ("7;007", None, {}, ""),
        ("+4930123;+4940123", None, {}, ""),
        ("1;" + "9" * 25, None, {}, ""),
        ("5;five", None, {}, "is text, because it has 'five'"),
        ("#DIV/0!;5", None, {}, "because it has '#DIV/0!'"),
        ("NA;US", None, {}, ""),
        ("1.2.31;1.4.40", None, {}, ""),
        ("04/03/2024;25/03/2024", [date(2024, 3, 4), date(2024, 3, 25)], {}, "'04/03/2024' is read as 2024-03-04"),
        ("04/03/2024;05/03/2024", None, {}, 'give dates="dmy" or dates="mdy"'),
        ("04/03/2024;05/03/2024", [date(2024, 4, 3), date(2024, 5, 3)], {"dates": "mdy"}, ""),
        ("3/15/24 1:05 PM;3/16/24", [datetime(2024, 3, 15, 13, 5), datetime(2024, 3, 16)], {}, ""),
        ("2024-03-04T06:00+01:00;", [datetime(2024, 3, 4, 5, tzinfo=UTC), None], {}, "is read as 2024-03-04 05:00"),
        ("2024-03-04 06:00Z;2024-03-04 06:00", None, {}, "has a time zone, and"),
    ],
)
def test_the_type_of_a_column_of_text(saved, cells, values, options, says):
    rows = "".join(f"a;b;{cell}\n" for cell in cells.split(";"))
    graph = nf.read(saved(f"from;to;x\n{rows}", "g.csv"), attributes=True, **options)
    assert graph.edge_data["x"].to_pylist() == (values or cells.split(";")) and says in "".join(graph.notes)


@pytest.mark.parametrize("row", ["0,5;1.200", "0.5;1,200", "0,5;1 200"])
def test_one_column_shows_the_decimal_mark_of_another(saved, row):
    rows = nf.read(saved(f"from;to;fee;n\na;b;{row}\n", "g.csv"), attributes=True).edge_data
    assert rows["fee"].to_pylist() == [0.5] and rows["n"].equals(pa.chunked_array([[1200]]))


def test_a_late_value_decides_the_type_of_a_long_file(saved):
    rows = "".join(f"{i},{i + 1},{i}\n" for i in range(400_000))
    graph = nf.read(saved(f"from,to,n\n{rows}1,2,0.5\n", "g.csv"), attributes=True, cache=False)
    assert np.array_equal(graph.edge_data["n"], [*range(400_000), 0.5])


def test_a_row_whose_attributes_are_shifted_is_refused(saved):
    path = saved("a,b,city,n\n1,2,Ayr,1\n2,3,Paris, Texas,2\n", "g.csv")
    assert "line 3" in refusal(path, columns="a,b", attributes=True)


def test_an_undirected_file_read_as_directed_has_rows_both_ways(saved, tmp_path):
    path = saved("source,target,type,weight\n1,2,Undirected,5\n2,1,Undirected,5\n2,3,Undirected,6\n", "g.csv")
    nf.read(path, attributes=True, weighted=True).save(tmp_path / "g.nfg")
    for file in (path, tmp_path / "g.nfg"):
        graph = nf.read(file, attributes=True, weighted=True, directed=True)
        assert edge_set(graph) == edge_set(graph.between("weight")) == {(1, 2): 5, (2, 1): 5, (2, 3): 6, (3, 2): 6}


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    risky = {"=name": ["=1+2", "@x", "-y"], "kind": pa.array(["+z", "ok", None]).dictionary_encode(), "type": [-1] * 3}
    graph = nf.Graph.from_edges(PAIRS, directed=False, attributes=risky)
    graph.with_node_data({"node": ["ann", "bob", "Zoé"], **risky}).save(tmp_path / "g.csv")
    for name, first in (("g.csv", 2), ("g.csv.nodes.csv", 1)):
        rows = [row[first : first + 3] for row in csv.reader((tmp_path / name).read_text().splitlines())]
        assert rows[0][0] == "'=name" and rows[1:] == [["'=1+2", "'+z", "-1"], ["'@x", "ok", "-1"], ["'-y", "", "-1"]]
    assert not nf.read(tmp_path / "g.csv").directed


def test_a_format_without_room_says_so(tmp_path):
    graph = carrying(["date"])[0]
    with pytest.warns(UserWarning) as caught:
        graph.save(tmp_path / "g.net", nf.degree(graph))
    assert [str(warning.message) for warning in caught if "no room" in str(warning.message)] == [
        "g.net has no room for the edges' 'date', so they are left out: Parquet and GraphML keep them.",
        "g.net has no room for the nodes' 'date', 'degree', so they are in g.net.nodes.csv.",
    ]
    assert edge_set(nf.read(tmp_path / "g.net", weighted=True)) == edge_set(graph)
    assert pd.read_csv(tmp_path / "g.net.nodes.csv").set_index("node").date["Zoé"] == "1815-12-10"


def test_the_nodes_beside_a_parquet_file(tmp_path):
    graph, path, beside = carrying(["int8"])[0], tmp_path / "g.parquet", tmp_path / "g.parquet.nodes.parquet"
    for value in (1, 2):  # the edges stay the same, and the cache must notice
        graph.with_node_data({"node": ["ann"], "n": [value]}).save(path)
        assert nf.read(path, attributes=True).node_data["n"].to_pylist() == [None, value, None, None]
    beside.unlink()
    with pytest.warns(UserWarning, match="nodes.parquet is not there"):
        nf.read(path, attributes=True)
    pd.DataFrame({"mine": [1]}).to_parquet(beside)
    with pytest.raises(nf.InputError, match="Will not write over"):
        graph.save(path)


def test_the_cache_never_mixes_up_attributes(saved, empty_cache):
    path = saved("from,to,a,b\n1,2,3,4\n2,3,5,6\n", "g.csv")
    for _ in ("parsed", "cached"):
        for wanted, names in ((None, []), (True, ["a", "b"]), (["b"], ["b"])):
            graph = nf.read(path, attributes=wanted)
            for each in (graph, nf.order(graph, "degree").graph, nf.order(path, "degree", attributes=wanted).graph):
                assert each.info()["edge_attributes"] == names and not each.info()["node_attributes"]
            for value in (7, 8):
                more = graph.with_node_data({"node": [1, 2, 3], "n": [value] * 3})
                assert nf.order(more, "degree").graph.node_data["n"].to_pylist() == [value] * 3


def test_an_nfg_whose_rows_name_other_nodes_is_refused(tmp_path):
    carrying(["int8"])[0].save(path := tmp_path / "g.nfg")
    with nfg.NFG.open(path, "g") as stored:
        facts, arrays = stored.facts, {key: stored.array(key) for key in stored.table}
    for key, says in (("row_ends", "do not fit"), ("node_columns", "no table")):
        with path.open("wb") as file:
            nfg.NFG.write(file, facts, arrays | {key: arrays[key] + 9})
        assert says in refusal(path)


def test_convert_takes_them_along(saved, tmp_path):
    edges, nodes = saved("from,to,n\nb,a,1\nc,a,2\n", "g.csv"), saved("id,city\nb,Rye\na,Ayr\n", "nodes.csv")
    for _ in range(2):
        nodeflow("convert", edges, tmp_path / "out.csv", "--nodes", nodes, "--attributes", "all", "--order", "degree")
    known = pd.read_csv(tmp_path / "out.csv.map.csv").set_index("position")
    rows = pd.read_csv(tmp_path / "out.csv")
    assert known.node[rows.source].tolist() == ["b", "c"] and known.city[rows.target].tolist() == ["Ayr", "Ayr"]
    assert rows.n.tolist() == [1, 2]


def test_nested_parts_that_are_not_read_are_named(tmp_path):
    graph = nx.Graph([("a", "b", {"viz": {"thickness": 2.0}})])
    graph.add_node("a", viz={"size": 3.0}, age=7)
    nx.write_gexf(graph, tmp_path / "g.gexf")
    graph.add_node("b", graphics={"center": {"x": 1}}, pos=[1, 2])
    nx.write_gml(graph, tmp_path / "g.gml")
    gexf, gml = (nf.read(tmp_path / name, attributes=True).notes for name in ("g.gexf", "g.gml"))
    assert list(gexf) == ["Nested parts of nodes and edges are not read: 'viz:size', 'viz:thickness'."]
    assert list(gml) == [
        "Where a node or an edge repeats a key, the last value holds: 'pos'.",
        "Nested parts of nodes and edges are not read: 'graphics', 'viz'.",
    ]
