import pytest

import nodeflow as nf
from helpers import SHARED, groups_of, needs_shared

DATA = SHARED / "data/graphalytics"
APPS = {"bfs": nf.bfs, "pr": nf.pagerank, "wcc": nf.components, "sssp": nf.sssp, "cdlp": nf.cdlp, "lcc": nf.lcc}


@needs_shared
@pytest.mark.parametrize("name", APPS)
@pytest.mark.parametrize("kind", ["dir", "undir", "example-directed", "example-undirected"])
def test_the_validation_outputs(pool, name, kind):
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
