import math
from functools import partial
from itertools import product

import networkx as nx
import pytest

import nodeflow as nf
from helpers import SHARED, groups_of, needs_shared, random_graph

DATA = SHARED / "data/graphalytics"
APPS = {"bfs": nf.bfs, "pr": nf.pagerank, "wcc": nf.components, "sssp": nf.sssp, "cdlp": nf.cdlp, "lcc": nf.lcc}


@pytest.mark.parametrize("directed", [True, False])
def test_files_in_its_layout_against_networkx(pool, saved, directed):
    reference = random_graph(5, directed, loops=False)
    saved("".join(f"{v}\n" for v in reference), "made.v")
    path = saved("".join(f"{u} {v} {weight}\n" for u, v, weight in reference.edges(data="weight")), "made.e")
    found = {name: partial(app, path, directed=directed, runtime=pool, order="cn") for name, app in APPS.items()}
    for name, weight in (("bfs", None), ("sssp", "weight")):
        reached = nx.shortest_path_length(reference, 0, weight=weight)
        assert found[name](0).to_dict() == dict.fromkeys(reference, math.inf) | reached
    assert found["pr"]().to_dict() == pytest.approx(nx.pagerank(reference, weight=None, tol=1e-12), abs=1e-6)
    assert groups_of(found["wcc"]()) == set(map(frozenset, nx.connected_components(reference.to_undirected())))
    assert directed or found["lcc"]().to_dict() == pytest.approx(nx.clustering(reference))


@needs_shared
def test_the_validation_outputs(pool, subtests):
    for name, kind in product(APPS, ["dir", "undir", "example-directed", "example-undirected"]):
        with subtests.test(f"{name} {kind}"):
            check(pool, name, kind)


def check(pool, name, kind):
    if kind.startswith("example"):
        path, answers = DATA / "example" / f"{kind}.e", DATA / "example" / f"{kind}-{name.upper()}"
    else:
        path, answers = DATA / name / f"{kind}-input{'.e' * (name == 'sssp')}", DATA / name / f"{kind}-output"
    source = {"source": 2 if kind == "example-undirected" else 1}
    values = {
        "bfs": source,
        "sssp": source,
        "pr": {"iterations": {"dir": 14, "undir": 26}.get(kind, 2)},
        "cdlp": {"iterations": 2 if "-" in kind else 5},
    }
    result = APPS[name](path, **values.get(name, {}), directed="undir" not in kind, runtime=pool, order="cn")
    rows = (line.replace("9223372036854775807", "inf").split() for line in answers.read_text().splitlines())
    expected = {int(node): float(value) for node, value in rows}
    if name == "wcc":
        assert groups_of(result) == groups_of(expected)
    else:
        assert result.to_dict() == pytest.approx(expected, rel=1e-4)
