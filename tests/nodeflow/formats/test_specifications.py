"""What the specifications of GEXF, GraphML, GML, DOT and others allow, and what they do not."""

from xml.etree import ElementTree

import pytest

import nodeflow as nf
from helpers import edge_set, refusal
from nodeflow.formats.text import printing

GEXF = """<gexf xmlns="http://gexf.net/1.3" xmlns:x="urn:x"><graph defaultedgetype="directed">
<attributes class="edge">%s</attributes><nodes><node id="a"/><node id="b"/><x:node id="c"/></nodes>
<edges><edge source="a" target="b"%s</edge><edge source="b" target="a"/></edges></graph></gexf>"""
VALUE = '><attvalues><attvalue for="%s" value="2.5"/></attvalues>'
GRAPHML = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="http://www.yworks.com/xml/graphml">
%s<graph edgedefault="directed">%s</graph></graphml>"""


@pytest.mark.parametrize(
    ("declared", "edge", "other"),
    [
        ('<attribute id="7" title="Weight"/>', VALUE % 7, 1),
        ('<attribute id="weight" title="Poids"/>', ' weight="1.0"' + VALUE % "weight", 1),
        ("", VALUE % "weight", 1),
        ('<attribute id="0" title="weight"><default>3</default></attribute>', ' weight="2.5">', 3),
        ('<attribute id="0" title="cost"/>', VALUE % 0, 1),
        ('<attribute id="0" title="cost"><default>9</default></attribute>', ' weight="2.5">', 1),
    ],
)
def test_weights_in_gexf(saved, declared, edge, other):
    graph = nf.read(saved(GEXF % (declared, edge), "g.gexf"), weighted=True)
    assert edge_set(graph) == {("a", "b"): 2.5, ("b", "a"): other} and graph.nodes == 2


def test_a_weight_that_changes_over_time_is_refused(saved):
    values = '><attvalues><attvalue for="weight" value="1"/><attvalue for="weight" value="2"/></attvalues>'
    path = saved(GEXF % ("", values), "g.gexf")
    assert "changes over time" in refusal(path, weighted=True) and nf.read(path).edges == 2


@pytest.mark.parametrize("weights", [None, range(5)])
def test_each_edge_of_our_gexf_has_its_own_id(tmp_path, monkeypatch, weights):
    monkeypatch.setattr(printing, "ROWS_PER_PIECE", 2)
    nf.Graph.from_edges([(v, v + 1) for v in range(5)], weights).save(tmp_path / "g.gexf")
    edges = ElementTree.parse(tmp_path / "g.gexf").iterfind(".//{*}edge")
    assert [edge.get("id") for edge in edges] == list("01234")


def test_cytoscape_declares_every_key_for_nodes(saved):
    keys = "".join(f'<key attr.name="{name}" for="node" id="{name}"/>' for name in ("name", "weight", "name"))
    nodes = '<node id="61"><data key="name">a</data></node><node id="62"><data key="name">b</data></node>'
    edge = '<edge source="61" target="62"><data key="name">a (pp) b</data><data key="weight">0.5</data></edge>'
    path = saved(f'<graphml>{keys}<graph edgedefault="directed">{nodes}{edge}</graph></graphml>', "g.graphml")
    assert edge_set(nf.read(path, weighted=True, label="name")) == {("a", "b"): 0.5}


def test_foreign_elements_are_no_part_of_the_graph(saved):
    drawn = '<node id="%s"><data key="d"><y:ShapeNode><y:NodeLabel>%s<y:x/></y:NodeLabel></y:ShapeNode></data></node>'
    foreign = '<y:node id="z"/><y:graph><node id="y"/></y:graph><data key="e"><edge source="n1" target="n0"/></data>'
    body = drawn % ("n0", "Start") + drawn % ("n1", "Stop") + foreign + '<edge source="n0" target="n1"/>'
    path = saved(GRAPHML % ('<key id="d" for="node" yfiles.type="nodegraphics"/>', body), "g.graphml")
    graph = nf.read(path, label="label")
    assert edge_set(graph) == {("Start", "Stop"): 1} and graph.nodes == 2
    assert "gives 'Start'" in " ".join(nf.read(path).notes)


def test_nodes_that_are_declared_twice_or_never_are_noted(saved):
    graph = nf.read(saved(GRAPHML % ("", '<node id="a"/><node id="a"/><edge source="a" target="b"/>'), "g.graphml"))
    assert "declared again" in graph.notes[0] and "1 added, such as 'b'" in graph.notes[1]


def test_gml_entities_are_decoded_once(saved):
    labels = {"Z&uuml;rich": "Zürich", "&amp;#65;": "&#65;", "&#38;amp;": "&amp;", "&#x41;&#150;": "A\x96"}
    labels |= {same: same for same in ("?a&copy=1", "&nonsense;", "&#55296;")}
    nodes = " ".join(f'node [ id {i} label "{label}" ]' for i, label in enumerate(labels))
    assert nf.read(saved(f"graph [ {nodes} ]", "g.gml")).labels.tolist() == list(labels.values())


def test_gml_in_any_order(saved):
    text = """Creator "x [" graph [ # a comment ]
    edge [ source 2 target 01 weight 2.5 graphics [ source 9 weight 9 ] ] edge [ source 1 target 2 cost 7 ]
    node [ id 1 label "a" graphics [ label "x" ] ] node [ id 2 label "b
c" ] directed 1 ] graph [ node [ id 3 ] ]"""
    graph = nf.read(saved(text, "g.gml"), weighted=True)
    assert edge_set(graph) == {("b\nc", "a"): 2.5, ("a", "b\nc"): 1} and "2 graphs" in graph.notes[0]


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("graph [ node [ id 1 ]\nnode [ id 1 ] ]", "line 2: this is not valid gml, as two nodes have the id '1'"),
        ("graph [ node [ id 1 ]\nedge [ source 1 target 2 ]\n]", "line 2: this is not valid gml, as an edge's target"),
        ("graph [ node [ id 1 ] edge [ source 1 source 1 ] ]", "source twice"),
        ("graph [ node [ id 1 ]", "never closed"),
    ],
)
def test_bad_gml(saved, text, says):
    assert says in refusal(saved(text, "g.gml"))


@pytest.mark.parametrize(
    ("text", "weight"),
    [
        ("strict digraph { a -> b [weight=2]; a -> b [weight=3] }", 3),
        ("strict graph { a -- b [weight=2]; b -- a [weight=3] }", 3),
        ("strict digraph { a -> b [weight=2]; edge [weight=9]; a -> b [color=red] }", 2),
        ("digraph { a -> b [weight=2]; a -> b [weight=3] }", 5),
        ("digraph { a -> b [key=x, weight=2]; a -> b [key=x, weight=3]; a -> b [key=y, weight=4] }", 7),
    ],
)
def test_an_edge_that_dot_names_again(saved, text, weight):
    assert edge_set(nf.read(saved(text, "g.dot"), weighted=True))["a", "b"] == weight


def test_one_attribute_gives_all_the_weights(saved):
    graph = nf.read(saved("a b {'cost': 9}\nb c {'weight': 2, 'cost': 9}\n"), weighted=True)
    assert edge_set(graph) == {("a", "b"): 1, ("b", "c"): 2} and "weigh 1: 1 such" in " ".join(graph.notes)


def test_a_late_tab_in_sif(saved):
    assert ("a b", "c") in edge_set(nf.read(saved("lonely\n" * 10_000 + "a b\tpp\tc\n", "g.sif")))


WITH_A_WEIGHT = {
    "a.mtx": "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 WEIGHT\n",
    "b.mtx": "%%MatrixMarket matrix array integer general\n2 2\n0\n0\nWEIGHT\n0\n",
    "a.net": "*Vertices 2\n*Arcs\n1 2 WEIGHT\n",
    "a.gml": "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 weight WEIGHT ] ]",
    "a.graphml": GRAPHML % ("", '<edge source="1" target="2"><data key="weight">WEIGHT</data></edge>'),
    "a.gr": "p sp 2 1\na 1 2 WEIGHT\n",
    "a.graph": "2 1 1\n2 WEIGHT\n1 WEIGHT\n",
    "a.adj": "WeightedAdjacencyGraph 3 1 0 0 1 2 WEIGHT",
    "a.tgf": "1\n2\n#\n1 2 WEIGHT\n",
    "a.dot": "digraph { 1 -> 2 [weight=WEIGHT] }",
    "a.gdf": "nodedef>name\nedgedef>node1,node2,weight\n1,2,WEIGHT\n",
    "a.csv": "source,target,weight\n1,2,WEIGHT\n",
}


@pytest.mark.parametrize("name", WITH_A_WEIGHT)
def test_a_comma_in_a_weight_is_never_guessed(saved, name):
    assert edge_set(nf.read(saved(WITH_A_WEIGHT[name].replace("WEIGHT", "1.25"), name), weighted=True))[1, 2] == 1.25
    path = saved(WITH_A_WEIGHT[name].replace("WEIGHT", "1,250"), name)
    assert "comma" in refusal(path, weighted=True)
    if name not in ("a.dot", "a.gdf", "a.csv"):  # in which a comma ends the value
        assert edge_set(nf.read(path, weighted=True, decimal="comma"))[1, 2] == 1.25


def test_what_follows_a_value_in_matrix_market(saved):
    text = WITH_A_WEIGHT["a.mtx"]
    with pytest.warns(UserWarning, match="line 3: what follows the value in '1 2 1 250' is ignored"):
        nf.read(saved(text.replace("WEIGHT", "1 250")), weighted=True)
    assert edge_set(nf.read(saved(text.replace("WEIGHT", "4 1700000000")), weighted=True)) == {(1, 2): 4}
