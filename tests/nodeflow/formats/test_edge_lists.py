import bz2
import gzip
import lzma

import numpy as np
import pyarrow as pa
import pytest

import nodeflow as nf
from helpers import edge_set, refusal
from nodeflow.formats.text import decoding
from nodeflow.graph import names

PEOPLE = {("Zoé", "Léa B"): 1.5, ("Léa B", "Max"): 2.0}
CLEAN = "source,target,weight\nZoé,Léa B,1.5\nLéa B,Max,2\n"
NUMBERS = {(1, 2): 1.0, (2, 30): 1.0}


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.rstrip(),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",,\n\n,,\n"),
        "sep=|\n" + CLEAN.replace(",", "|"),
        "Friends, 2024;;\n;;\nSOURCE;Target;weight\nZoé;Léa B;1,5\nLéa B;Max;2\n",
        'weight,To,From\n"1.5","Léa B","Zoé"\n2,"Max",Léa B\n',
        ",who,whom,weight\n0,Zoé,Léa B,1.5\n1,Léa B,Max,2\n",
        "Source,Target,Type,Id,Weight\nZoé,Léa B,Directed,0,1.5\nLéa B,Max,Directed,1,2\n",
        'Zoé "Léa B" 1.5 # first\n"Léa B" Max 2e0\n',
    ],
    ids=repr,
)
def test_files_as_they_are_really_saved(saved, content):
    assert edge_set(nf.read(saved(content), weighted=True)) == PEOPLE


@pytest.mark.parametrize(
    "content",
    [
        "1 2\n2 30",
        "  1   2  \n\n2\t 30\n",
        "# c\n% c\n1,2 # c\n# c\n2,30\n",
        "u v\n1 2\n2 30\n",
        "My graph\n1 2\n2 30\n",
        '"1","2"\n"2","30"\n',
        ",0,1\n0,1,2\n1,2,30\n",
        "1 2 99\n2 30 98\n",
        "1 2 {}\n2 30 {'a': 1, 'b': 2}\n",
    ],
    ids=repr,
)
def test_integer_lists(saved, content):
    assert edge_set(nf.read(saved(content))) == NUMBERS


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        ("9223372036854775807 -9223372036854775808\n5 -1\n", [-(2**63), -1, 5, 2**63 - 1]),
        ("9223372036854775808 -1\n", ["9223372036854775808", "-1"]),
        ("7 007\n+7 -0\n", ["7", "007", "+7", "-0"]),
        ("b a#1\nNA null\n", ["b", "a#1", "NA", "null"]),
        ('source,target\n"say ""hi""","two\nlines"\nRoom #7,x\n', ['say "hi"', "two\nlines", "Room #7", "x"]),
    ],
)
def test_ids_are_names(saved, content, labels):
    assert nf.read(saved(content)).labels.tolist() == labels


@pytest.mark.parametrize(
    ("content", "options", "says"),
    [
        ("1 2\n3\n4 5\n", {}, "line 2: '3' has 1 field"),
        ("a,b\nDoe, J,c\nd,e\n", {}, "line 2: .* has 3 fields.*columns="),
        ("source,target\na,b\n,c\n", {}, "line 3: a node is missing"),
        ('a,b\n"c,d\n', {}, "line 2: a quote is not closed"),
        ("#N/A,2\n3,4\n", {}, "line 1: #N/A is a spreadsheet's error"),
        ("1 2 3\n2 3 x\n", {"weighted": True}, "line 2: the weight 'x'"),
        ("1 2 3\n2 3 nan\n", {"weighted": True}, "line 2: the weight 'nan'"),
        ("1 2\n", {"weighted": True}, "has no edge weights"),
        ("a;b;1,234\n", {"weighted": True}, "decimal="),
        ("a;b;1,5\nb;c;1.5\n", {"weighted": True}, "decimal="),
        ("Иван Пётр\n".encode("cp1251"), {}, "line 1: .*encoding="),
        ("é a\n".encode() + b"\xe9 b\n", {}, "line 2: .*one encoding"),
        ("from,to\n1,2\nfrom,to\n3,4\n", {}, "repeats its header"),
        ("source,target,type\n1,2,Directed\n2,3,Undirected\n", {}, "directed=True or directed=False"),
        ("1 2\n1 2\n", {"duplicates": "error"}, "repeats 1 edges, such as 1 to 2"),
        ("a,b\n", {"columns": "x,y", "header": True}, "no column 'x'"),
        ("a " + "b" * 70_000, {}, "line 1: a label has 70 kB"),
        (b"PK\x03\x04...", {}, "damaged archive"),
        (b"\x01\x02\x00\x00\x00\x05", {}, "not text"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_what_is_wrong_or_ambiguous_is_named(saved, content, options, says):
    with pytest.raises(nf.InputError, match=says):
        nf.read(saved(content), **options)


def test_flags_settle_what_is_ambiguous(saved):
    assert edge_set(nf.read(saved("a;b;1,234\n"), weighted=True, decimal="point")) == {("a", "b"): 1234}
    assert edge_set(nf.read(saved("a;b;1.001,5\n"), weighted=True, decimal="comma")) == {("a", "b"): 1001.5}
    assert nf.read(saved("Иван Пётр\n".encode("cp1251")), encoding="cp1251").labels.tolist() == ["Иван", "Пётр"]
    assert edge_set(nf.read(saved("x y z\na b c\n"), header=True, columns="Z,1")) == {("c", "a"): 1}
    assert nf.read(saved("source target\na b\n"), header=False).edges == 2


def test_an_odd_row_a_million_lines_down(saved):
    body = "".join(f"{i} {i + 1}\n" for i in range(1_000_000))
    assert "line 1000001: 'oops'" in refusal(saved(body + "oops\n1 2\n"))
    assert "line 1000001" in refusal(saved(body.encode() + b"\x81 2\n"))
    assert "line 1000001: n/a is a missing value" in refusal(saved(body + "7 n/a\n"))
    graph = nf.read(saved(body + "7 abc\n"))
    assert (graph.nodes, graph.edges) == (1_000_002, 1_000_001) and graph.labels[[7, -1]].tolist() == ["7", "abc"]
    assert "All ids are read as text, because line 1000001 has 'abc'." in graph.notes


def test_no_block_boundary_changes_the_graph(saved, monkeypatch):
    path = saved('source,target\r\n"a\r\nb",é\r\n' + "".join(f'é,"x\n{i}"\r\n' for i in range(40)))
    expected = {("a\r\nb", "é"): 1} | {("é", f"x\n{i}"): 1 for i in range(40)}
    for size in range(30, 50):
        monkeypatch.setattr(decoding, "BLOCK_BYTES", size)
        assert edge_set(nf.read(path, cache=False)) == expected


@pytest.mark.parametrize("blocks", [3, 4, 5, 9])
def test_files_that_end_while_their_size_is_being_estimated(saved, blocks):
    assert nf.read(saved(b"100 200\n" * (blocks * decoding.BLOCK_BYTES // 8 - 1))).edges == 1


def test_an_endless_line_is_refused(saved):
    assert "line of more than 67.1 MB" in refusal(saved(gzip.compress(b"1" * (70 << 20), 1)))


@pytest.mark.parametrize(
    "pack", [gzip.compress, bz2.compress, lzma.compress, lambda data: pa.compress(data, "zstd", asbytes=True)]
)
def test_archives_are_known_by_content_and_must_be_whole(saved, pack):
    packed = pack("".join(f"{i} {i * i}\n" for i in range(50_000)).encode())
    assert nf.read(saved(packed)).edges == 50_000
    assert "truncated or damaged" in refusal(saved(packed[:-9]))


@pytest.mark.parametrize("seed", range(12))
def test_repeated_and_mirrored_rows_by_the_rule(seed):
    rng = np.random.default_rng(seed)
    directed, rule = bool(seed % 2), ("sum", "min", "max")[seed % 3]
    rows = rng.integers(1, [7, 7, 4], size=(60, 3)).tolist()
    expected = {}
    for u, v in {(u, v) for u, v, _ in rows} | {(v, u) for u, v, _ in rows if not directed}:
        copies = [
            w for w in (1, 2, 3) for _ in range(max(rows.count([u, v, w]), 0 if directed else rows.count([v, u, w])))
        ]
        if rule == "sum" and not directed:  # weights differ by direction, so no row is another's mirror image
            copies = [w for *ends, w in rows if sorted(ends) == sorted((u, v))]
        expected[u, v] = {"sum": sum, "min": min, "max": max}[rule](copies)
    graph = nf.Graph.from_edges([row[:2] for row in rows], [row[2] for row in rows], directed=directed, duplicates=rule)
    facts = graph.info()
    assert edge_set(graph) == expected and graph.edges + facts["duplicates"] + facts["mirrored"] == 60


def test_headers_say_the_direction_and_every_decision_is_noted(saved):
    assert not nf.read(saved("# Undirected graph: x\n1 2\n")).directed
    assert not nf.read(saved("Source,Target,Type\n1,2,Undirected\n")).directed
    assert nf.read(saved("% bip unweighted\n1 1\n2 1\n")).labels.tolist() == ["L1", "L2", "R1"]
    notes = " ".join(nf.read(saved("1 2 5\n1 2 6\n#x 3 1\n3 3 7\n")).notes)
    assert all(word in notes for word in ("as directed", "not used as weights", "Repeated", "Loops", "from line 3"))


def test_a_file_of_nodes_adds_isolated_ones(saved):
    graph = nf.read(saved("a,New York\n"), nodes=saved("id\nNew York\nLos Angeles\n", "nodes.txt"))
    assert graph.labels.tolist() == ["New York", "Los Angeles", "a"] and "1 added" in " ".join(graph.notes)


def test_names_whose_hashes_collide_stay_apart():
    table, found = names.TextTable(), []
    for batch in (["a", "b", "a", "c"], ["c", "d", "b"]):
        text = names.text_from_arrow(pa.array(batch))
        found += table.number(text._replace(hashes=np.zeros(len(batch), np.int64))).tolist()
    assert table.labels().take(np.array(found)).tolist() == list("abaccdb")
