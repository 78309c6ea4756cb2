"""A built-in app has nothing that a user's app lacks."""

import ast
import importlib
import re
import sys
from pathlib import Path

import numpy as np
import pytest

import nodeflow as nf
import nodeflow_apps
from helpers import random_graph
from nodeflow_runtime import language

APPS = Path(nodeflow_apps.__file__).parent
FILES = sorted(set(APPS.rglob("*.py")) - {APPS / "__init__.py"})
SHARED_HELPERS = {f"nodeflow_apps.{path.stem}" for path in FILES if path.parent == APPS}
LIBRARIES = {"numpy", "scipy", "igraph", "leidenalg", *sys.stdlib_module_names}


@pytest.mark.parametrize("path", FILES, ids=lambda path: str(path.relative_to(APPS)))
def test_an_app_imports_only_public_names_and_its_own_folder(path):
    own = f"nodeflow_apps.{path.relative_to(APPS).parts[0]}."
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            assert {alias.name for alias in node.names} <= LIBRARIES
        elif isinstance(node, ast.ImportFrom) and node.module == language.__name__:
            assert {alias.name for alias in node.names} <= set(nf.__all__)
        elif isinstance(node, ast.ImportFrom) and node.module not in SHARED_HELPERS:
            assert node.module.partition(".")[0] in LIBRARIES or node.module.startswith(own)


@pytest.mark.parametrize(("name", "values"), [("pagerank", {}), ("bfs", {"source": 0}), ("cdlp", {}), ("ppr", {})])
def test_a_copy_runs_as_a_users_app(name, values, tmp_path, monkeypatch, pool):
    package = f"my_{name}"
    for path in FILES:
        copy = tmp_path / package / path.relative_to(APPS)
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_text(re.sub("nodeflow_apps", package, path.read_text().replace(language.__name__, "nodeflow")))
    monkeypatch.syspath_prepend(tmp_path)
    module = nodeflow_apps.APPS[name].function.__module__.replace("nodeflow_apps", package)
    mine, graph = getattr(importlib.import_module(module), name), nf.Graph.from_networkx(random_graph(1, False))
    ours, theirs = getattr(nf, name)(graph, **values), mine(graph, **values, runtime=pool)
    assert isinstance(mine, nf.App) and np.allclose(ours.values, theirs.values, atol=1e-6)
