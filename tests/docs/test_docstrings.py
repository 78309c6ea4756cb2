import doctest
import inspect
import pydoc
import subprocess
import sys
import typing

import pytest

import nodeflow as nf
from helpers import ROOT
from nodeflow.api.built_in.declaring import RunOptions
from nodeflow.api.front import record_of
from nodeflow.formats.reading import Reading
from nodeflow.job.options import Running, Staffing
from nodeflow.ordering.shaping import Shaping
from nodeflow_apps import APPS

# Aliases of other libraries' objects have their docstrings in the source alone.
ALIASES = {"Node", "Nodes", "NodePairs", "NodeWeights", "NodeValues", "NodeGroups", "signed", "unsigned"}


def members_of(kind):
    own = [vars(base) for base in kind.__mro__ if base.__module__.startswith("nodeflow")]
    names = {name for members in own for name in members if name[0] != "_"} - set(getattr(kind, "_fields", ()))
    members = {name: getattr(kind, name) for name in names}
    return {name: member for name, member in members.items() if callable(member) or hasattr(member, "__get__")}


@pytest.mark.parametrize("name", sorted(set(nf.__all__) - ALIASES))
def test_a_public_name_has_examples_that_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    public = getattr(nf, name)
    members = members_of(public) if inspect.isclass(public) else {}
    assert ">>>" in public.__doc__ and [key for key, member in members.items() if not member.__doc__] == []
    for each in (public, *members.values()):
        examples = doctest.DocTestParser().get_doctest(each.__doc__, {"nf": nf, "__name__": "example"}, name, None, 0)
        assert doctest.DocTestRunner().run(examples).failed == 0


@pytest.mark.parametrize("algorithm", APPS.values(), ids=APPS)
def test_a_declaration_matches_its_algorithm(algorithm):
    app = getattr(nf, algorithm.function.__name__)
    _, *declared, _ = inspect.signature(app).parameters.values()
    assert record_of(app) is algorithm and app.__doc__.startswith(algorithm.summary) and "Cost: " in app.__doc__
    assert [(p.name, p.default) for p in declared] == [(p.name, p.default) for p in algorithm.parameters.values()]
    assert all(f"    {p.name}: " in app.__doc__ for p in declared)


def test_every_option_of_a_run_is_declared():
    options = {name for group in (Reading, Running, Shaping, Staffing) for name in group.parameters()}
    assert typing.get_type_hints(RunOptions).keys() == options | {"runtime", "output", "raw_labels"}


def test_help_shows_the_signature_and_the_arguments():
    shown = pydoc.render_doc(nf.pagerank, renderer=pydoc.plaintext)
    assert "damping: float = 0.85" in shown and "tol: A bound" in shown


def test_a_type_checker_finds_a_users_mistakes(tmp_path):
    lines = ["import nodeflow as nf", "ranks: nf.Result = nf.pagerank('karate', 0.5, order='cn')"]
    lines += [
        "nf.pagerank('karate', damping='high')",
        "nf.pagerank('karate', ordr='cn')",
        "nf.diameter('karate').top()",
        "nf.pagrank",
    ]
    (tmp_path / "script.py").write_text("\n".join(lines))
    done = subprocess.run(
        [sys.executable, "-m", "mypy", tmp_path / "script.py"], cwd=ROOT, capture_output=True, text=True
    )
    assert [line.split(":")[1] for line in done.stdout.splitlines() if ": error:" in line] == ["3", "4", "5", "6"]
