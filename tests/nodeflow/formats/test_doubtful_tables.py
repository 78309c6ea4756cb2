"""Tables that can be read in two ways. Each is read rightly or with a warning, both in memory and as a stream."""

import re

import pandas as pd
import pytest

import nodeflow as nf
from helpers import edge_set, nodeflow, refusal
from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.partitioning.intake import take_in

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

PAID = [(row * 3 % 7, row % 5) for row in range(30)]
NAMED = [(f"p{payer}", f"p{payee}") for payer, payee in PAID]
TREE = [(node, node // 2, node * 7 % 11) for node in range(1, 30)]
RING = {("ann", "bob"), ("bob", "cy"), ("cy", "ann")}


def table(rows, header="", first=None, delimiter=","):
    rows = rows if first is None else [(number, *row) for number, row in enumerate(rows, first)]
    return header + "\n" * bool(header) + "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def streamed(path):
    intake = take_in(Source(path), Reading(), path.parent, [])
    return {tuple(intake.labels.take(ends).tolist()) for rows in intake.rows for ends in rows["ends"]}


def pairs(path):
    found = set(edge_set(nf.read(path)))
    assert streamed(path) == found
    return found


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (table(PAID, "payment,debtor,creditor", 900), PAID),
        (table(PAID, "index,debtor,creditor", 0), PAID),
        (table(PAID, "__null_dask_index__,debtor,creditor", 0), PAID),
        (table(NAMED, "id,debtor,creditor", 1), NAMED),
        (table([(10 * i + i % 3, *row) for i, row in enumerate(NAMED)], "id,debtor,creditor"), NAMED),
        (table(NAMED, "", 0), NAMED),
        (table(PAID, "", 900, " "), PAID),
        *((table(TREE, header), [row[:2] for row in TREE]) for header in ("id,parent,x", "a,b,depth", "a,up,c", "")),
        (table([(v, (v + 1) % 30, v % 3) for v in range(30)]), [(v, (v + 1) % 30) for v in range(30)]),
        (table([(v, v + 50, 0.5) for v in range(30)], "a,b,c"), [(v, v + 50) for v in range(30)]),
    ],
    ids=range(13),
)
def test_row_numbers_are_no_nodes_but_children_are(saved, text, expected):
    assert pairs(saved(text)) == set(expected)


@pytest.mark.parametrize("header", ["id,a,b", ""])
def test_row_numbers_that_may_be_nodes(saved, header):
    path = saved(table(PAID, header, 0))
    with pytest.warns(UserWarning, match='counts up.*columns="2,3"'):
        assert pairs(path) == {(row, payer) for row, (payer, _) in enumerate(PAID)}
    assert set(edge_set(nf.read(path, columns="2,3"))) == set(PAID)


def test_row_numbers_are_no_weights(saved):
    assert "no edge weights" in refusal(saved(table(PAID, "id,source,target", 1)), weighted=True)
    rows = [("a", "b", 7), ("b", "c", 8), ("c", "a", 2)]
    for header in ("id,source,target,euros", "id,debtor,creditor,euros", ""):
        assert edge_set(nf.read(saved(table(rows, header, 1)), weighted=True)) == {row[:2]: row[2] for row in rows}


def test_row_numbers_in_parquet(tmp_path):
    frame = pd.DataFrame(PAID, columns=["debtor", "creditor"])
    for name, numbers in (("payment", range(900, 930)), ("__null_dask_index__", [0, 1, 2] * 10)):
        frame.assign(**{name: numbers})[[name, *frame]].to_parquet(tmp_path / "paid.parquet")
        assert set(edge_set(nf.read(tmp_path / "paid.parquet"))) == set(PAID)
    frame.set_axis(pd.Index([5, 3, 4] * 10, name="day")).to_parquet(tmp_path / "paid.parquet")
    assert "no edge weights" in refusal(tmp_path / "paid.parquet", weighted=True)
    pd.DataFrame(TREE, columns=["a", "up", "c"]).to_parquet(tmp_path / "tree.parquet")
    assert pairs(tmp_path / "tree.parquet") == {row[:2] for row in TREE}


@pytest.mark.parametrize(("header", "rows"), [("payer,payee", RING), ("", RING)])
def test_a_header_above_text(saved, header, rows):
    assert pairs(saved(table(sorted(rows), header))) == set(rows)


@pytest.mark.parametrize(("header", "rows"), [("Mentor,Protégé", RING), ("debtor,creditor", NAMED)])
def test_a_header_that_is_known_only_by_its_style(saved, header, rows):
    path = saved(table(sorted(rows), header))
    with pytest.warns(UserWarning, match="taken as a header.*header=False"):
        assert pairs(path) == set(rows)
    assert set(edge_set(nf.read(path, header=True))) == set(rows)


def test_a_warning_comes_with_every_read_of_the_file(saved, tmp_path):
    path = saved("alice bob\ncarol dave\ncarol erin\nerin dave\n")
    for call in (nf.degree, nf.order, nf.read):  # all but the first find it in the cache
        with pytest.warns(UserWarning, match="may be a header") as caught:
            graph = call(path)
        assert [warning.filename for warning in caught] == [__file__]
    graph.save(tmp_path / "settled.nfg")
    assert len(nf.degree(graph)) == nf.read(tmp_path / "settled.nfg").nodes == 5
    for command in (["info", path], ["partition", path, "--parts", 2, "--method", "2ps", "-o", tmp_path / "parts"]):
        assert re.search("^Warning: .* --header to skip it", nodeflow(*command).stderr, re.M)


MATRIX = "%%MatrixMarket matrix coordinate real general\n3 3 1\n"
VERTICES = "*Vertices 3\n"


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        (
            "a.csv",
            "user_id,item,category\n1,pen,office\n2,pen,office\n3,ball,toy\n",
            [("1", "pen"), ("2", "pen"), ("3", "ball")],
        ),
        (
            "a.csv",
            table([(i * 7, i % 5) for i in range(9)], "who,film,stars", 1000),
            [(1000 + i, i * 7) for i in range(9)],
        ),
        ("a.csv", "p1,Ann Lee,5\np2,Bo Lee,5\n", {("p1", "Ann Lee"): 5, ("p2", "Bo Lee"): 5}),
        ("a.csv", "city,town,km\ncity,port,1\nport,farm,2\n", {("city", "port"): 1, ("port", "farm"): 2}),
        ("a.txt", "a b 1 200\nb c 7\n", {("a", "b"): 1, ("b", "c"): 7}),
        ("a.mtx", MATRIX + "1 2 5 100\n", {(1, 2): 5}),
        ("a.mtx", MATRIX + "1 2 5.5;\n", {(1, 2): 5.5}),
        (
            "a.gdf",
            "nodedef>name\na\nb\nedgedef>node1,node2,weight,label\na,b,2,hi, there\n",
            {("a", "b"): 2, ("b", "a"): 2},
        ),
        ("a.net", VERTICES + "*Arcs\n1 2\n*Description\nmade by hand\n", [(1, 2)]),
        ("a.net", VERTICES + "*Arcs\n1 2\n*Network next\n", [(1, 2)]),
        ("a.net", VERTICES + "*Matrix\n0 1 0\n0 0 1\n", [(1, 2), (2, 3)]),
        (
            "a.gexf",
            '<gexf><graph defaultedgetype="directed"><edge source="a" target="b"/></graph><graph/></gexf>',
            [("a", "b")],
        ),
    ],
    ids=range(12),
)
def test_a_file_that_may_be_right_as_it_stands_is_read_with_a_warning(saved, name, text, expected):
    is_weighted = isinstance(expected, dict)
    with pytest.warns(UserWarning):
        found = edge_set(nf.read(saved(text, name), weighted=is_weighted))
    assert found == expected if is_weighted else set(found) == set(expected)


def test_a_first_row_that_may_be_a_header(saved):
    path = saved(table(sorted(RING), "mentor,pupil"))
    with pytest.warns(UserWarning, match="may be a header.*header=True"):
        assert pairs(path) == {("mentor", "pupil"), *RING}
    assert nf.read(path, header=True).edges == 3 and nf.read(path, header=False).edges == 4
    assert nf.read(saved(table([("dee", "eve"), *RING, ("fay", "gus")]))).edges == 5  # a lone edge is usual here


@pytest.mark.parametrize(
    "text", ["1 2\n2.0 100000\n100000 1.00\n", "1 2\n2 1e+05\n100000 1\n", "1.0e+00 2.0e+00\n2 1.0E+05\n1e+05 1\n"]
)
def test_spellings_of_one_number_are_one_node(saved, text):
    assert pairs(saved(text)) == {(1, 2), (2, 100_000), (100_000, 1)}


@pytest.mark.parametrize(("one", "other"), [("007", "7"), ("1.1", "1.10"), ("1,000", "1000"), ("1 000", "1000")])
def test_spellings_that_may_be_two_nodes_are_noted(saved, one, other):
    graph = nf.read(saved(f"from;to\n{one};5\n5;{other}\n"))
    assert graph.nodes == 3 and f"same number stay apart: 1 such, as {one!r} and {other!r}" in " ".join(graph.notes)


def test_ids_that_a_spreadsheet_has_rounded(saved):
    with pytest.warns(UserWarning, match="line 2: 1.23457E.11 may be several ids that a spreadsheet has rounded"):
        assert pairs(saved("1,2\n2,1.23457E+11\n")) == {("1", "2"), ("2", "1.23457E+11")}


@pytest.mark.parametrize(
    ("rows", "delimiter"),
    [
        ([("Lee,A", "Roy,B"), ("Roy,B", "Kim,C")], " "),
        ([("0,0", "0,1"), ("0,1", "1,1"), ("1,1", "1,0")], " "),
        ([("a;1", "b;2"), ("b;2", "c;3")], ","),
        ([("a", "b", "0,5"), ("b", "c", "1,5")], " "),
        ([("New York", "San Diego"), ("Las Vegas", "El Paso")], ","),
        ([("p1", "Ann Lee", 5), ("p1", "Bo Li", 4), ("p2", "Ann Lee", 3)], ","),
    ],
)
def test_two_delimiters_fit(saved, rows, delimiter):
    path = saved(table(rows, delimiter=delimiter))
    assert pairs(path) == {row[:2] for row in rows} and "Two delimiters fit" in nf.read(path).notes[0]


def test_two_delimiters_fit_equally(saved):
    path = saved("Lee,A Roy,B\n")
    with pytest.warns(UserWarning, match="Two delimiters fit.*delimiter="):
        assert pairs(path) == {("Lee", "A Roy")}
    assert nf.read(path, delimiter="space").labels[0] == "Lee,A"


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("header", ["", "from,to,weight", "debtor,creditor,euros"])
@pytest.mark.parametrize("place", range(3))
def test_an_empty_column(saved, delimiter, header, place):
    rows = [header.split(",")] * bool(header) + [["a", "b", 2], ["b", "c", 3]]
    path = saved(table([[*row[:place], "", *row[place:]] for row in rows], delimiter=delimiter))
    assert edge_set(nf.read(path, weighted=True)) == {("a", "b"): 2, ("b", "c"): 3}


@pytest.mark.parametrize(
    "text", ["ann,,2\nbob,,3\n", "debtor,creditor,euros\nann,,2\nbob,,3\n", "from\tto\tweight\n1\t\t2\n2\t\t3\n"]
)
def test_an_empty_column_of_targets_is_no_gap(saved, text):
    assert "a node is missing" in refusal(saved(text))


def test_a_first_edge_with_a_bad_weight_is_no_header(saved):
    path = saved("ann,bob,n/a\nbob,cy,2\n")
    assert nf.read(path).edges == 2 and "line 1: the weight 'n/a'" in refusal(path, weighted=True)


def test_names_that_look_alike_are_noted(saved):
    assert "stay apart: 1 such" in " ".join(nf.read(saved("from,to\nAnn Lee,Bo\nBo,Ann\u00a0Lee\n")).notes)


@pytest.mark.parametrize("text", [",,a,b\n,a,0,1\n,b,1,0\n", "remark,debtor,creditor\n,a,b\n,b,a\n"])
def test_an_empty_first_column(saved, text):
    assert set(edge_set(nf.read(saved(text)))) == {("a", "b"), ("b", "a")}


def test_an_empty_column_in_a_file_of_nodes(saved):
    assert nf.read(saved("1 2\n"), nodes=saved(",1\n,7\n", "nodes.csv")).labels.tolist() == [1, 2, 7]
    ranks = nf.pagerank("karate", personalization=saved(",0,,9\n,33,,1\n", "start.csv"))
    assert ranks.to_dict() == nf.pagerank("karate", personalization={0: 9, 33: 1}).to_dict()


@pytest.mark.parametrize("gap", " \u00a0\u202f'")
@pytest.mark.parametrize("delimiter", ";\t")
@pytest.mark.parametrize("header", [[], [("a", "b", "c")]])
def test_thousands_set_off_by_spaces(saved, gap, delimiter, header):
    rows = [*header, (1, 2, f"1{gap}200,5"), (2, 3, f"12{gap}000{gap}000")]
    assert edge_set(nf.read(saved(table(rows, delimiter=delimiter)), weighted=True)) == {(1, 2): 1200.5, (2, 3): 12e6}


@pytest.mark.parametrize("text", ["a,b,0,5\nb,c,0,25\n", "a,b,0,5\nc,a,3\n"])
def test_a_weight_that_holds_the_delimiter(saved, text):
    assert "line 1" in (said := refusal(saved(text), weighted=True)) and "may be one weight" in said
