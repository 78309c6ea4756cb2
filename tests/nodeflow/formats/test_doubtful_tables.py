"""Tables that can be read in two ways. Each is read rightly or refused, both in memory and as a stream."""

import pandas as pd
import pytest

import nodeflow as nf
from helpers import edge_set, refusal
from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.partitioning.intake import take_in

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
    assert "counts up" in refusal(path) and set(edge_set(nf.read(path, columns="2,3"))) == set(PAID)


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


@pytest.mark.parametrize(
    ("header", "rows"), [("payer,payee", RING), ("Mentor,Protégé", RING), ("debtor,creditor", NAMED), ("", RING)]
)
def test_a_header_above_text(saved, header, rows):
    assert pairs(saved(table(sorted(rows), header))) == set(rows)


def test_a_first_row_that_may_be_a_header(saved):
    path = saved(table(sorted(RING), "mentor,pupil"))
    assert "may be a header" in refusal(path)
    with pytest.raises(nf.InputError, match="may be a header"):
        streamed(path)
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
    assert "line 2: 1.23457E+11 is an id that a spreadsheet has rounded" in refusal(saved("1,2\n2,1.23457E+11\n"))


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
    assert "Two delimiters fit" in refusal(path) and nf.read(path, delimiter="space").labels[0] == "Lee,A"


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


@pytest.mark.parametrize("text", ["a,b,1,5\nb,c,2,25\nc,a,3\n", "a,b,0,5\nb,c,0,25\n", "a b 1 200\nb c 2 000\nc a 7\n"])
def test_a_weight_that_holds_the_delimiter(saved, text):
    assert "line 1" in (said := refusal(saved(text), weighted=True)) and "may be one weight" in said
