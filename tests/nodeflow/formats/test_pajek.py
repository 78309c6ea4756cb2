"""Pajek's networks and projects."""

import igraph
import networkx as nx
import pytest

import nodeflow as nf
from helpers import edge_set, random_graph, refusal

POND = '*Network pond\n*Vertices 3\n1 "algae"\n2 snail 0.1 0.2 ic Red\n3 "grey heron"\n*Arcs\n1 2 4\n2 3\n'
FOOD = {("algae", "snail"): 4, ("snail", "grey heron"): 1}
PARTITION = "*Partition kinds\n*Vertices 3\n1\n1\n2\n\n"
VECTOR = "*Vector mass\n*Vertices 3\n0.5\n2\n900\n"


@pytest.mark.parametrize(
    "text",
    [
        PARTITION + POND + VECTOR,
        VECTOR + "*Cluster some\n1\n3\n" + POND,
        PARTITION + POND.removeprefix("*Network pond\n"),
        "\ufeff% a comment\n" + PARTITION + "\ufeff" + POND,
        "Who eats whom\n\n" + POND,
        POND.replace("1 2 4\n", "1 2 4 c Blue\n\n% checked\n").replace("2 3\n", '2 3 l "7 a day"\n'),
        POND.replace("1 2 4\n2 3\n", "1: 1 2 4 [1-5]\n2:2 3 [2,7-*]\n"),
        POND.replace("2 3\n", '*Arcslist :2 "at night"\n2 3\n'),
        POND.replace("*Arcs\n1 2 4\n2 3\n", '*Matrix :1 "a"\n0 4 0\n0 0\n0\n0 0 0\n*Matrix :2\n0 0 0 0 0 1 0 0 0'),
        POND + "*End\n",
    ],
    ids=range(10),
)
@pytest.mark.parametrize("name", ["pond.paj", "pond.net"])
def test_one_network_among_other_things(saved, text, name):
    assert edge_set(nf.read(saved(text.replace("\n", "\r\n"), name), weighted=True)) == FOOD


def test_a_byte_order_mark_before_text_in_another_encoding(saved):
    path = saved(b"\xef\xbb\xbf" + '*Vertices 2\n1 "Žiri"\n2 Črna\n*Arcs\n1 2\n'.encode("cp1250"), "a.net")
    assert edge_set(nf.read(path, encoding="cp1250")) == {("Žiri", "Črna"): 1}


def test_the_networks_that_are_not_read_are_named(saved):
    graph = nf.read(saved(POND + "*Network lake\n*Vertices 9\n*Edges\n8 9\n*Vertices 2\n", "two.paj"), weighted=True)
    assert edge_set(graph) == FOOD and "'lake', the one at line 13" in " ".join(graph.notes)


def test_a_matrix_of_two_modes(saved):
    graph = nf.read(saved("*Vertices 5 2\n*Matrix\n1 0 2\n0 3 0\n", "a.net"), weighted=True)
    assert not graph.directed and list(graph.to_pandas().itertuples(False, None)) == [(1, 3, 1), (1, 5, 2), (2, 4, 3)]


def test_labels(saved):
    text = '*Vertices 3\n3 "open\n1 "a "b"c"\n2 "&#38;#65; &#269; &amp;" 0.5\n'
    assert nf.read(saved(text, "a.net")).labels.tolist() == ['a "b"c', "&#65; č &amp;", "open"]
    graph = nf.read(saved('*Vertices 3\n1 "a"\n2 "a"\n', "a.net"))
    assert graph.labels.tolist() == [1, 2, 3] and "missing or repeated" in " ".join(graph.notes)


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("*Vertices 4\n*Arcs\n1 2\n*Comment checked\n3 4\n", "line 4: '*comment checked' starts no known section"),
        ("\n\n*Vertices 4\n*Arcs\n1 2\nchecked by Ann\n3 4\n", "line 6: 'checked' is not valid as a vertex"),
        ("*Vertices 4\n*Arcs\n1 2\n3\n", "line 4: an edge needs two vertices"),
        ("*Vertices 4\n*Arcs\n1 2.5\n", "line 3: '2.5' is not valid"),
        ("*Vertices 4\n*Arcs\n0 1\n", "line 3: '0' is not valid"),
        ("*Vertices 2\n1 a\n2 b\n1 2\n", "line 4: vertex 1 is listed again"),
        ("*Vertices 2\n*Matrix\n0 1\n1\n", "line 2: the matrix should have 2 x 2 numbers, but has 3"),
        (POND + PARTITION + "*Arcs\n1 3\n", "these edges follow a partition"),
        ("*Network a\n*Arcs\n1 2\n", "no *Vertices"),
        (PARTITION, "holds no Pajek network"),
    ],
)
def test_what_would_lose_edges_is_refused(saved, text, says):
    assert says in refusal(saved(text, "a.paj"))


@pytest.mark.parametrize("directed", [False, True])
def test_what_igraph_writes(tmp_path, directed):
    reference = random_graph(3, directed)
    theirs = igraph.Graph.from_networkx(reference)
    theirs.vs["name"] = theirs.vs["id"] = [f'n "{v}"' for v in reference]
    del theirs.vs["_nx_name"]
    theirs.write_pajek(str(tmp_path / "g.net"))
    expected = nx.get_edge_attributes(nx.relabel_nodes(reference, 'n "{}"'.format).to_directed(), "weight")
    assert edge_set(nf.read(tmp_path / "g.net", weighted=True)) == expected


def test_what_is_not_read_is_named(saved):
    assert nf.read(saved(PARTITION + POND.replace("2 3\n", "2 3 c Blue\n") + VECTOR, "a.paj")).notes[0] == (
        "These are not read: further fields of vertices (such as '0.1 0.2 ic Red'), "
        "further fields of edges (such as 'c Blue'), *Partition, *Vector."
    )
    assert "not read" not in " ".join(nf.read(saved(POND.replace("0.1 0.2 ic Red", "% slow"), "b.paj")).notes)
