import ast
import os
import pickle
import re
import subprocess
import traceback
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

import nodeflow as nf
from helpers import NODEFLOW, nodeflow, refusal

PEOPLE = nf.Graph.from_edges([("alice", "bob"), ("bob", "carol"), ("dave", "bob")])


@pytest.mark.parametrize(
    ("mistake", "meant"),
    [
        (lambda: nf.pagerank(PEOPLE, dampng=0.5), "damping"),
        (lambda: nf.pagerank(PEOPLE, worker=1), "workers"),
        (lambda: nf.pagerank(PEOPLE, order="rabit"), "rabbit"),
        (lambda: nf.communities(PEOPLE, method="Louvian"), "louvain"),
        (lambda: nf.read("karate", wieghted=True), "weighted"),
        (lambda: nf.bfs(PEOPLE, "Alice"), "alice"),
        (lambda: nf.degree(PEOPLE)["carl"], "carol"),
        (lambda: nf.Graph.from_pandas(pd.DataFrame({"payer": [1], "shop": [2]}), "payr", "shop"), "payer"),
        (
            lambda: nf.Graph.from_edges([(f"user{i}", "hub") for i in range(100_001)]).neighbors("usre77777"),
            "user77777",
        ),
    ],
)
def test_the_nearest_is_suggested(mistake, meant):
    with pytest.raises((nf.InputError, KeyError), match=f"(?i)did you mean '{meant}'"):
        mistake()


def test_the_nearest_is_suggested_on_the_command_line(saved):
    assert "Did you mean 'pagerank'?" in nodeflow("run", "pagernak", status=2).stderr
    assert "--damping" in nodeflow("run", "pagerank", "--dampng", 0.5, status=2).stderr
    assert "Did you mean 'payer'?" in refusal(saved("payer,shop\n1,2\n", "a.csv"), columns="payr,shop")


def test_python_names_the_keyword_and_the_command_the_flag(saved):
    path = saved("a b 1\n")
    for text in (repr(nf.read(path)), " ".join(nf.degree(path).report["notes"])):
        assert "(directed=False changes that)" in text and "weighted=True" in text and "--" not in text
    assert "(--undirected changes that)" in nodeflow("info", path).stderr
    assert 'decimal="comma"' in refusal(saved("a;b;1,234\n"), weighted=True)


def test_notes_speak_both_ways_after_the_cache_and_an_nfg(saved, tmp_path):
    path, stored = saved("stored notes 1\n"), tmp_path / "stored.nfg"
    nf.read(path).save(stored)
    assert nf.degree(path).report["cached"]["graph"]
    for graph in (nf.read(path), nf.read(stored), pickle.loads(pickle.dumps(nf.read(path)))):
        assert "Edges are taken as directed (directed=False changes that)." in graph.notes
    assert "(--undirected changes that)" in nodeflow("info", stored).stderr


@nf.app
def stubborn(run):
    raise nf.InputError("my tool needs --weighted and --format csv")


def test_users_text_is_never_rewritten(saved):
    said = refusal(saved("a;b;1,234\n", "prices --header old.csv"), weighted=True)
    assert "prices --header old.csv" in said and 'decimal="comma"' in said
    with pytest.raises(nf.InputError, match="needs --weighted and --format csv"):
        stubborn(PEOPLE)


@pytest.mark.parametrize(
    ("name", "text", "says"),
    [
        ("a.txt", "a b 1\nb c x\n", "columns="),
        ("a.net", "*Vertices 2\n*Arcs\n1 2 1,5\n", 'decimal="comma"'),
        ("a.dot", 'digraph { a -> b [weight="1,5"] }', 'decimal="comma"'),
        ("a.mtx", "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 1,5\n", 'decimal="comma"'),
        ("a.txt", "a b 1\n\0", "encoding="),
        ("a.txt", "1 2\n", "columns=, or drop weighted=True"),
    ],
)
def test_an_error_keeps_its_keywords_when_the_place_is_added(saved, name, text, says):
    said = refusal(saved(text, name), weighted=True)
    assert says in said and "--" not in said


def test_no_message_below_the_api_spells_a_flag_itself():
    spelt = []
    for folder in ("formats", "graph", "job", "ordering"):
        for path in (Path(nf.__file__).parent / folder).rglob("*.py"):
            nodes = list(ast.walk(ast.parse(path.read_text())))
            docstrings = [node.value for node in nodes if isinstance(node, ast.Expr)]
            texts = [str(node.value) for node in nodes if isinstance(node, ast.Constant) and node not in docstrings]
            spelt += [text for text in texts if re.search(r"(^|[ (])--[a-z]", text) and "nodeflow run" not in text]
    assert not spelt


@nf.kernel
def fail_at_hubs(v, degree):
    if degree[v] > 1:
        raise ValueError("too many")


@nf.app
def fussy(run, degree: nf.NodeValues):
    run.for_each(fail_at_hubs, run.share(degree))


def test_a_kernels_error_names_the_node_by_its_label():
    with pytest.raises(nf.RunError, match=r"test_messages.py, line \d+: .*too many.*, at node 'bob'\.$"):
        fussy(PEOPLE, nf.degree(PEOPLE), order=["dave", "carol", "alice", "bob"])


def test_flags_show_no_type():
    shown = nodeflow("run", "bfs", "--help").stdout
    assert "--raw-labels" in shown and "bool" not in shown


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("par", "partition"),
        ("run betw", "betweenness"),
        ("run pagerank --dam", "--damping"),
        ("run bfs g --order rab", "rabbit"),
    ],
)
def test_completion_in_bash(typed, offered):
    path = {"PATH": str(Path(NODEFLOW).parent) + os.pathsep + os.environ["PATH"]}
    words = f"COMP_WORDS=(nodeflow {typed}); COMP_CWORD={len(typed.split())}"
    script = f'eval "$(nodeflow --show-completion)"; {words}; _nodeflow_completion nodeflow; echo "${{COMPREPLY[@]}}"'
    assert (
        subprocess.run(["bash", "-c", script], env=os.environ | path, capture_output=True, text=True).stdout
        == offered + "\n"
    )


def test_other_libraries_habits_are_answered(saved, tmp_path):
    path = saved("payer,shop,amount\na,b,40\na,b,90\nb,c,1\nx,y,1\n", "pay.csv")
    graph = nf.read(path, columns="payer,shop,amount", weighted=True)
    assert nx.dijkstra_path_length(graph, "a", "c", weight="amount") == 41 and "a" in graph and "z" not in graph
    for habit, error, says in [
        (lambda: graph.number_of_nodes(), AttributeError, "use graph.nodes"),
        (lambda: nf.degree(graph).items(), AttributeError, "to_dict"),
        (lambda: nf.pagerank(graph, weight="amount"), nf.InputError, "unweighted"),
        (lambda: nf.pagerank(graph, alpha=0.5), nf.InputError, "mean 'damping'"),
        (lambda: nf.pagerank(nx.path_graph(2)), nf.InputError, "from_networkx"),
        (lambda: nf.read(path, source="payer"), TypeError, "columns="),
        (lambda: nf.draw(graph, size=nf.degree(graph.largest_component())), nf.InputError, "no value for the node 'x'"),
    ]:
        with pytest.raises(error, match=says):
            habit()
    for habit, says in [
        (lambda: nf.degree(graph, weighted=False), "only to a path"),
        (lambda: nx.dijkstra_path_length(graph, "a", "c", weight="km"), "every edge weighs 1"),
        (graph.to_networkx, "sum of their weights"),
        (lambda: graph.save(tmp_path / "graph.json"), 'format="json"'),
    ]:
        with pytest.warns(UserWarning, match=says):
            habit()
    assert "sized by pagerank" in nf.draw(graph, size="pagerank", color="communities").figure.axes[0].get_title()
    nodeflow("convert", path, tmp_path / "main.nfg", "--columns", "payer,shop", "--largest", "component")
    assert nf.read(tmp_path / "main.nfg").labels.tolist() == ["a", "b", "c"]
    assert "Only built-in apps" in nodeflow("run", "pagerank,mine.py", status=2).stderr


def test_a_missing_node_that_is_caught_costs_no_search(monkeypatch):
    result = nf.degree(PEOPLE)
    with monkeypatch.context() as patch, pytest.raises(KeyError) as caught:
        patch.delattr("nodeflow.graph.labels.Labels.hint")
        result["carl"]
    for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        assert error.args == ("carl",) and "did you mean 'carol'" in "".join(traceback.format_exception(error))
