"""Tiny jobs run as plain Python, and must give what machine code gives."""

import os
import pickle

import numpy as np
import pytest

import nodeflow as nf
from helpers import edge_set, nodeflow, python, random_graph
from nodeflow_apps import APPS

# In a process in which importing numba fails, so that nothing can have been compiled.
PLAINLY = """
import math, pickle, sys
sys.modules["numba"] = None
import nodeflow as nf
from nodeflow.job import context
from nodeflow.job.engine import DEFAULT_ENGINE
from nodeflow_runtime.native import plain
plain.BUDGET_SECONDS = context.TINY_ITEMS = math.inf
DEFAULT_ENGINE.brief = True
calls = pickle.load(open("calls", "rb"))
pickle.dump([function(*args, **options) for function, args, options in calls], open("answers", "wb"))
"""


def both_ways(calls, tmp_path):
    (tmp_path / "calls").write_bytes(pickle.dumps(calls))
    python(PLAINLY, cwd=tmp_path)
    compiled = [function(*args, **options) for function, args, options in calls]
    return zip(pickle.loads((tmp_path / "answers").read_bytes()), compiled, strict=True)


@pytest.mark.parametrize("directed", [True, False])
def test_every_app_and_ordering(directed, tmp_path):
    graph = nf.Graph.from_networkx(random_graph(3, directed), "weight")
    unweighted = nf.Graph.from_networkx(random_graph(4, directed))
    needed = {"bfs": {"source": 0}, "sssp": {"source": 0}, "ppr": {"steps": 50}}
    needed |= {"shortest-path": {"source": 6, "target": 30}, "katz-centrality": {"alpha": 0.001}}
    needed["modularity"] = {"groups": [v % 4 for v in range(60)]}
    suited = dict.fromkeys(("eigenvector", "eccentricity", "diameter"), graph.largest_component(strong=True))
    suited |= {"spanning-forest": graph.to_undirected(), "topological-order": nf.Graph.from_edges([(2, 1), (1, 0)])}
    calls = [(getattr(nf, name.replace("-", "_")), [suited.get(name, graph)], needed.get(name, {})) for name in APPS]
    calls += [(nf.betweenness, [unweighted], {"edges": True}), (nf.shortest_path, [unweighted, 6, 30], {})]
    calls += [(nf.harmonic, [nf.Graph.from_networkx(random_graph(5, directed, nodes=70))], {})]
    calls += [(nf.pagerank, [unweighted], {}), (nf.communities, [graph], {"method": "aggregation"})]
    calls += [(nf.order, [graph, name], {"cache": False}) for name in ("degree", "rcm", "rabbit", "numbaco")]
    for plain, compiled in both_ways(calls, tmp_path):
        if not isinstance(plain, nf.Result):
            assert plain == pytest.approx(compiled)
            continue
        assert plain.labels.tolist() == compiled.labels.tolist()
        assert np.allclose(plain.values, compiled.values, rtol=0, atol=1e-6), compiled.report


def test_reading_text(saved, tmp_path):
    texts = [
        "1 2\n-9223372036854775808 9223372036854775807\n2 1\n# note\n1 2\n",
        'from,to,weight\r\n"a ""b""",é,1.5\r\né,007,2\r\né,007,0.25\r\n',
        "5000000000\t7\t3\n7\t7\t1\n9223372036854775808\t7\t2\n",
    ]
    calls = [
        (nf.read, [saved(text, f"{i}.txt")], {"cache": False, "directed": directed, "weighted": i > 0})
        for i, text in enumerate(texts)
        for directed in (True, False)
    ]
    for plain, compiled in both_ways(calls, tmp_path):
        assert (edge_set(plain), plain.notes) == (edge_set(compiled), compiled.notes)


def test_the_first_run_on_karate_compiles_nothing(tmp_path):
    done = nodeflow("run", "pagerank", "karate", env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})
    assert done.stdout.splitlines()[1].split()[0] == "33" and not list(tmp_path.iterdir())
