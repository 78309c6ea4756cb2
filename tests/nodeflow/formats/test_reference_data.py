"""Other people's files. The tests beside this one make inputs of the same kinds themselves."""

import json
import runpy

import numpy as np
import pytest

import nodeflow as nf
from helpers import SHARED, needs_shared, refusal
from nodeflow.graph import builtin

pytestmark = needs_shared
DATA = SHARED / "data"
SIZES = {
    "gapbs/4.el": (13, 58), "gapbs/4.wel": (13, 58), "gapbs/4.gr": (14, 58), "gapbs/4.mtx": (14, 58),
    "gapbs/4w.mtx": (14, 58), "networkit/karate.graph": (34, 78), "lagraph/karate.mtx": (34, 78),
    "networkit/lesmis.graph": (77, 254), "networkit/example.graph": (4, 2), "networkit/tiny_02.graph": (7, 11),
    "networkit/tiny_04.graph": (7, 11), "networkit/chesapeake.mtx": (39, 170), "networkit/GD01_b.mtx": (18, 37),
    "networkit/LFAT5.mtx": (14, 30), "networkit/foodweb-baydry.konect": (128, 2137),
    "networkit/jazz2_directed.gml": (5, 4), "networkit/comments.edgelist": (10, 20),
    "networkit/alphabet.edgelist": (5, 4), "lagraph/west0067.mtx": (67, 294), "lagraph/full.mtx": (3, 9),
    "ligra/rMatGraph_J_5_100": (128, 708), "ligra/rMatGraph_WJ_5_100": (128, 708), "konect/out.dolphins": (62, 159),
    "../graphs/cnr-2000.txt.gz": (325_557, 3_216_152), "../graphs/ego-twitter.txt.gz": (81_306, 1_342_310),
    "../graphs/email-Enron.txt.gz": (36_692, 367_662), "../graphs/wiki-Vote.txt": (7115, 103_689),
}  # fmt: skip
CASES = [
    case | {"file": f"{folder}/{case['file']}"}
    for folder in ("cases", "exports")
    if (DATA / folder).is_dir()
    for case in json.loads((DATA / folder / "cases.json").read_text())
]


def test_files_from_other_projects(saved, subtests):
    for name, size in SIZES.items():
        path = DATA / "formats" / name
        with subtests.test(name):
            for graph in (nf.read(path), nf.read(saved(path.read_bytes(), "no-ending"))):
                assert (graph.nodes, graph.edges) == size
    assert nf.read(DATA / "formats/networkit/comments.edgelist", directed=False).edges == 10  # listed both ways
    assert "not square" in refusal(DATA / "formats/lagraph/lp_afiro.mtx")
    assert nf.read(DATA / "graphs/email-Enron.txt.gz", directed=False).edges == 183_831
    assert [
        nf.read(DATA / name).info()["self_loops"]
        for name in ("graphs/cnr-2000.txt.gz", "graphs/ego-twitter.txt.gz", "formats/gapbs/4.el")
    ] == [87_442, 14, 5]
    assert not nf.read(DATA / "formats/konect/out.dolphins").directed


def test_cases(subtests):
    for case in CASES:
        with subtests.test(case["file"]):
            check(case)


def check(case):
    path = DATA / case["file"]
    options = {"weighted": "--weighted" in case["args"], "directed": False if "--undirected" in case["args"] else None}
    options["label"] = case["args"][-1] if "--label" in case["args"] else None
    if "error" in case:
        with pytest.raises(nf.InputError, match=case["error"]):
            nf.pagerank(path, **options)
        return
    graph = nf.read(path, **options)
    assert (graph.nodes, graph.edges) == (case["nodes"], case["edges"])
    if "pagerank" in case:
        assert {str(node): score for node, score in nf.pagerank(graph)} == pytest.approx(case["pagerank"], abs=1e-6)


def test_the_synthetic_graphs_are_those_of_the_reference_generator():
    generator = runpy.run_path(str(SHARED / "tools/make_graph.py"))
    sources, targets, _ = generator["social"](*generator["SIZES"]["social-s"], 1)
    assert np.array_equal(builtin.BUILTINS["social-s"](), np.column_stack((sources, targets)))
