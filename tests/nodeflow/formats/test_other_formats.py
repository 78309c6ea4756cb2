import csv
import io
import json
import struct
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io

import nodeflow as nf
from helpers import edge_set, random_graph, refusal
from nodeflow import formats
from nodeflow.api.front import record_of
from nodeflow.formats import nfg
from nodeflow.formats.exchange import Export

PATH = {(1, 2): 5.0, (2, 1): 5.0, (2, 3): 7.0, (3, 2): 7.0}
SAMPLES = {
    "mtx": "%%MatrixMarket matrix coordinate integer symmetric\n% note\n4 4 2\n2 1 5\n3 2 7\n",
    "metis": "% note\n4 2 1\n2 5\n1 5 3 7\n% note\n2 7\n\n",
    "metis with node weights": "4 2 11 2\n9 9 2 5\n9 9 1 5 3 7\n9 9 2 7\n9 9\n",
    "dimacs": 'c a 5" note\np sp 4 4\na 1 2 5\na 2 1 5\nc more\na 2 3 7\na 3 2 7\n',
    "pajek": "*Vertices 4\n*Edges\n1 2 5\n2 3 7\n",
    "gml": "graph [\n"
    + "".join(f"node [ id {v} ]\n" for v in range(1, 5))
    + "edge [ source 1 target 2 value 5 ]\nedge [ source 2 target 3 value 7 ] ]\n",
}


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize(
    "resave",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\n", "\r").encode("utf-8-sig"),
    ],
)
def test_formats_are_known_by_content(saved, name, resave):
    graph = nf.read(saved(resave(SAMPLES[name]), "no-ending"), weighted=True)
    assert edge_set(graph) == PATH and graph.labels.tolist() == [1, 2, 3, 4] and graph.directed == (name == "dimacs")


@pytest.mark.parametrize("write", [nx.write_gml, nx.write_graphml, nx.write_pajek])
def test_what_networkx_writes(tmp_path, write):
    reference = nx.relabel_nodes(random_graph(1, True), lambda v: f"n {v}")
    write(reference, tmp_path / "graph")
    graph = nf.read(tmp_path / "graph", weighted=True)
    assert graph.labels.tolist() == list(reference) and edge_set(graph) == nx.get_edge_attributes(reference, "weight")


@pytest.mark.parametrize("write", [nx.write_gml, nx.write_graphml])
def test_escaped_labels_and_mixed_types_of_weight(tmp_path, write):
    weights = {("AT&T", "Zoë"): 1, ("Zoë", '<"b">'): 2.5}
    write(nx.DiGraph([(*ends, {"weight": weight}) for ends, weight in weights.items()]), tmp_path / "graph")
    assert edge_set(nf.read(tmp_path / "graph", weighted=True)) == weights


GRAPHML = """<graphml><key id="w" for="edge" attr.name="weight"><default>5</default></key>
<graph edgedefault="directed">%s</graph></graphml>"""


@pytest.mark.parametrize(
    "text",
    [
        "*Vertices 3\n*Edges\n2 3 7\n*Arcs\n1 2 5\n",
        "*Vertices 3\n\n*Arcs\n1 2 5\n\n*Edges\n2 3 7\n",
        "*Vertices 3\n*Arcs\n1 2 5\n2 3 7\n3 2 7\n*Edges\n",
        GRAPHML
        % '<edge source="1" target="2"/><edge source="2" target="3" directed="false"><data key="w">7</data></edge>',
    ],
)
def test_an_undirected_edge_among_arcs_goes_both_ways(saved, text):
    graph = nf.read(saved(text, "mixed"), weighted=True)
    assert graph.directed and edge_set(graph) == {(1, 2): 5, (2, 3): 7, (3, 2): 7}


@pytest.mark.parametrize(
    ("content", "says"),
    [("<node", "not valid graphml"), ('<edge source="1"/>', "<edge> has no 'target'"), ("<hyperedge/>", "hyperedges")],
)
def test_bad_graphml_is_refused(saved, content, says):
    with pytest.raises(nf.InputError, match=says):
        nf.read(saved(GRAPHML % content, "bad.graphml"))


def test_damage_to_our_parquet_is_noticed(tmp_path):
    path = tmp_path / "karate.parquet"
    with path.open("wb") as file:
        formats.parquet.write(Export(record_of(nf.read("karate")), path), file)
    content = bytearray(path.read_bytes())
    content[40] ^= 0x41  # in the first page of values
    path.write_bytes(content)
    with pytest.raises(nf.InputError, match="checksum"):
        nf.read(path)


def test_adjacency_lists_and_parquet(tmp_path):
    reference = random_graph(2, True)
    nx.write_adjlist(reference, tmp_path / "lists")
    nx.to_pandas_edgelist(reference)[["weight", "target", "source"]].to_parquet(tmp_path / "table")
    lists = nf.read(tmp_path / "lists")
    assert lists.nodes == 60 and edge_set(lists) == dict.fromkeys(reference.edges, 1)
    assert edge_set(nf.read(tmp_path / "table", weighted=True)) == nx.get_edge_attributes(reference, "weight")


def test_graphalytics_files_find_each_other(saved):
    saved("graph.g.directed = false\n", "g.properties")
    saved("1 2 0.5\n", "g.e")
    assert nf.read(saved("1\n2\n3\n", "g.v")).info().items() >= {"nodes": 3, "edges": 1, "directed": False}.items()
    assert nf.read(saved("1\n2\n3\n4\n", "g.v")).nodes == 4


@pytest.mark.parametrize(
    ("name", "content", "says"),
    [
        (
            "a.mtx",
            "%%MatrixMarket matrix coordinate pattern general\n1000000000000 1000000000000 1\n1 1\n",
            "1,000,000,000,000 nodes",
        ),
        ("a.mtx", "%%MatrixMarket matrix coordinate pattern general\n9 9 1000000000000\n1 1\n", "needs about 20.0 TB"),
        ("a.mtx", "%%MatrixMarket matrix coordinate pattern general\n2 3 1\n1 1\n", "2 x 3, not square"),
        ("a.mtx", "%%MatrixMarket matrix coordinate pattern general\n2 2 2\n1 1\n", "not valid Matrix Market"),
        ("a.graph", "1000000000000 1\n2\n1\n", "1,000,000,000,000 nodes"),
        ("a.graph", "3 2\n2\n1\n", "declares 2 edges, but lists 1"),
        ("a.gr", "p sp 2 1\na 1 3 1\n", "edge at node 3"),
        ("a.gr", "p sp 2 2\na 1 2 1\nx 1\n", "line 3"),
        ("a.gr", struct.pack("<4Q", 1, 0, 10**12, 0), "1,000,000,000,000 nodes"),
        ("a.gr", struct.pack("<5Q", 1, 0, 1, 5, 5), "cut short"),
        ("a.adj", "AdjacencyGraph\n2\n2\n0\n1\n1\n", "cut short"),
        ("a.net", "*Vertices 1000000000000\n", "1,000,000,000,000 nodes"),
        ("a.gml", "graph [ node [ id", "not valid gml"),
        ("a.parquet", "PAR1 and no more", "damaged"),
    ],
)
def test_false_promises_are_refused_with_their_sizes(saved, name, content, says):
    assert says in refusal(saved(content, name))


@pytest.mark.parametrize("ending", [".el", ".txt", ".csv", ".tsv", ".mtx", ".adj", ".gr", ".parquet"])
@pytest.mark.parametrize("seed", range(6))
def test_write_then_read(tmp_path, ending, seed):
    reference, weighted = random_graph(seed, bool(seed % 2)), seed >= 2
    for _, _, data in reference.edges(data=True):
        data["weight"] = data["weight"] * 8 if seed < 4 else data["weight"] / 3
    ordering, path = (
        nf.order(nf.Graph.from_networkx(reference, "weight" if weighted else None), "random"),
        tmp_path / f"g{ending}",
    )
    writer = formats.WRITERS[formats.by_ending(path)]
    with path.open("wb") as file:
        writer.write(Export(record_of(ordering.graph), path, by_position=True), file)
    arcs = reference.to_directed().edges(data="weight")
    expected = {
        (ordering[u] + writer.first_id, ordering[v] + writer.first_id): w if weighted else 1 for u, v, w in arcs
    }
    graph = nf.read(path, weighted=weighted)
    assert edge_set(graph) == expected
    assert ending in (".el", ".adj", ".gr") or graph.directed == reference.is_directed()
    if ending == ".mtx":
        assert scipy.io.mmread(path).nnz == len(expected)


def test_galois_bytes():
    file = io.BytesIO()
    graph = nf.Graph.from_edges([(0, 1), (0, 2), (2, 1)], [4, 5, 6])
    formats.galois.write(Export(record_of(graph), Path("g.gr")), file)
    assert file.getvalue() == struct.pack("<4Q3Q4I3i", 1, 4, 3, 3, 2, 2, 3, 1, 2, 1, 0, 4, 5, 6)


@pytest.mark.parametrize("seed", range(4))
def test_nfg_keeps_labels_weights_and_ordering(tmp_path, seed):
    reference = nx.relabel_nodes(random_graph(seed, bool(seed % 2)), lambda v: f"é\n{v}" if seed > 1 else -v)
    ordering = nf.order(nf.Graph.from_networkx(reference, "weight"), "cn")
    ordering.graph.save(tmp_path / "g.nfg")
    graph = nf.read(tmp_path / "g.nfg")
    assert edge_set(graph) == nx.get_edge_attributes(reference.to_directed(), "weight")
    assert nf.order(graph, "auto").to_dict() == ordering.to_dict() and graph.info()["order"] == "cn"


def test_any_damage_to_an_nfg_is_refused(tmp_path, saved):
    nf.read("karate").save(tmp_path / "g.nfg")
    whole = (tmp_path / "g.nfg").read_bytes()
    for at in [0, 12, *range(16, len(whole), 37)]:
        assert "damaged" in refusal(saved(whole[:at] + bytes([whole[at] ^ 4]) + whole[at + 1 :], "bad.nfg"))
        assert "damaged" in refusal(saved(whole[:at], "bad.nfg"))
    assert "version 4, newer" in refusal(saved(whole[:8] + b"\4" + whole[9:], "new.nfg"))
    assert "damaged" in refusal(saved(whole[:8] + b"\1" + whole[9:], "old.nfg"))


def test_an_nfg_with_good_checksums_but_bad_targets_is_refused(tmp_path):
    graph = nf.read("karate", cache=False)
    record_of(graph).out.targets[5] = 34
    nfg.save(record_of(graph), tmp_path / "g.nfg")
    assert "do not form a graph" in refusal(tmp_path / "g.nfg")


@pytest.mark.parametrize(
    ("facts", "arrays", "says"),
    [
        ({"directed": -1}, {}, "directed is not of type bool"),
        ({"edges": 77}, {}, "that its header counts"),
        ({}, {"labels": np.arange(34)[::-1]}, "not rising"),
    ],
)
def test_an_nfg_with_good_checksums_but_wrong_facts_is_refused(tmp_path, facts, arrays, says):
    nf.read("karate").save(path := tmp_path / "g.nfg")
    with nfg.NFG.open(path, "g") as stored:
        content = stored.facts | facts, {key: stored.array(key) for key in stored.table} | arrays
    with path.open("wb") as file:
        nfg.NFG.write(file, *content)
    assert says in refusal(path)


AWKWARD = [
    "=1+1",
    "@x",
    "-2+3",
    "-5",
    'a,"b"',
    "tab\there",
    "two\nlines",
    " padded ",
    "#hash",
    "back\\slash",
    "Zoë",
    "007",
]


@pytest.mark.parametrize("ending", [".csv", ".tsv", ".jsonl", ".parquet"])
def test_results_keep_labels_and_precision(tmp_path, ending):
    result = nf.pagerank(nf.Graph.from_edges(list(pairwise(AWKWARD))))
    result.save(path := tmp_path / f"out{ending}", raw_labels=True)
    if ending == ".parquet":
        rows = pd.read_parquet(path).to_dict("records")
    else:
        with path.open(newline="") as file:
            rows = list(
                map(json.loads, file)
                if ending == ".jsonl"
                else csv.DictReader(file, delimiter="," if ending == ".csv" else "\t")
            )
    assert [(row["node"], float(row["score"])) for row in rows] == list(zip(AWKWARD, result.values, strict=True))


def test_csv_escapes_formulas_and_says_so(tmp_path):
    graph = nf.Graph.from_edges(list(pairwise(AWKWARD)))
    ordering = nf.order(graph, "random")
    with pytest.warns(UserWarning, match="3 labels .*raw_labels=True"):
        ordering.save(tmp_path / "out.csv")
    assert pd.read_csv(tmp_path / "out.csv", dtype=str).node.tolist() == ["'=1+1", "'@x", "'-2+3", *AWKWARD[3:]]
    assert np.array_equal(nf.order(graph, tmp_path / "out.csv").values, ordering.values)


def test_an_unreachable_distance_is_empty(tmp_path):
    result = nf.bfs(nf.Graph.from_edges([(1, 2), (3, 1)]), 1, output=tmp_path / "d.csv")
    result.save(tmp_path / "d.jsonl")
    assert (tmp_path / "d.csv").read_text() == "node,distance\n1,0\n2,1\n3,\n"
    assert (tmp_path / "d.jsonl").read_text().splitlines()[1:] == [
        '{"node":2,"distance":1}',
        '{"node":3,"distance":null}',
    ]


@pytest.mark.parametrize(("name", "text"), [("a.gml", "graph [ node [ id"), ("a.net", "*Vertices 2\n*Edges\n1 7\n")])
def test_a_bad_file_is_an_error_in_any_thread(tmp_path, name, text):
    import igraph  # noqa: F401  # in this thread, so that the other one lacks its error handler

    (tmp_path / name).write_text(text)
    with ThreadPoolExecutor(1) as thread, pytest.raises(nf.InputError, match="is not valid"):
        thread.submit(nf.read, tmp_path / name).result()


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("g.sif", "# from a screen\nsource\tinteraction\ttarget\na\tpp\tb\n"),
        ("g.tgf", "# by hand\n1 a\n2 b\n###\n1 2\n"),
    ],
)
def test_comments_and_headers_make_no_edges(saved, name, text):
    graph = nf.read(saved(text, name))
    assert graph.labels.tolist() == ["a", "b"] and edge_set(graph) == {("a", "b"): 1}


@pytest.mark.parametrize(
    ("name", "text", "warning"),
    [
        ("g.sif", "a\tpp\tb\nb pp c\n", "Line 2, 'b pp c', is read as one node"),
        ("g.sif", "a,pp,b\n", "is read as one node"),
        ("g.sif", "a pp b 0.5\n", "SIF has no weights"),
        ("g.tgf", "1 a\n2 b\n1 2\n", "Every line is read as a node"),
        ("g.adjlist", "1: 2 3\n2: 3\n", "'1:' is read as a node"),
        ("g.adjlist", "1: 2, 3\n2: 3\n", "'1: 2' is read as a node"),
        ("g.adjlist", "1\t2,3\n2\t3\n", "'2,3' is read as a node"),
        ("g.adjlist", "a b c\nb\xa0c\n", r"'b\\xa0c' is read as a node"),
        ("g.adjlist", "\n".join(nx.generate_multiline_adjlist(nx.path_graph(2))), "'{}' is read as a node"),
        ("g.adjlist", "\n".join(nx.generate_adjlist(nx.grid_2d_graph(2, 2))), r"'\(0' is read as a node"),
    ],
    ids=range(10),
)
def test_a_row_that_may_be_split_wrongly_gives_a_warning(saved, name, text, warning):
    with pytest.warns(UserWarning, match=warning):
        nf.read(saved(text, name))


@pytest.mark.parametrize("delimiter", "\t,")
def test_networkx_lists_with_another_delimiter(tmp_path, delimiter):
    edges = [("New York", "b", {"weight": 3, "kind": "x"}), ("b", "c", {"weight": 4.5})]
    nx.write_edgelist(nx.DiGraph(edges), tmp_path / "g.txt", delimiter=delimiter)
    assert edge_set(nf.read(tmp_path / "g.txt", weighted=True)) == {("New York", "b"): 3, ("b", "c"): 4.5}
    assert edge_set(nf.read(tmp_path / "g.txt")) == {("New York", "b"): 1, ("b", "c"): 1}
