"""Code that came with the package is used where it fits, and nowhere else."""

import os
import shutil
import subprocess
import sys
import zipfile

import psutil
import pytest

from helpers import ROOT, python, wait_until
from nodeflow.precompile.compilers import compiling_ahead
from nodeflow_runtime.native import target
from nodeflow_runtime.native.stamp import PACKAGES

SHIP = """
    from nodeflow.precompile import catalog, shipping
    from nodeflow_runtime.native import shipped
    shipping.ship(shipped.ROOT, [name for name in catalog.all_pieces() if "names._mark(uint32" in name])
"""
CALL = """
import sys
import numpy as np
from nodeflow.graph.names import _mark
present = np.zeros(3, bool)
_mark(np.array([7, 5], np.uint32), 5, present)
print(present.tolist(), "compiled" if "numba" in sys.modules else "shipped")
"""


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A copy of the packages, with the code of one small function."""
    folder = tmp_path_factory.mktemp("site")
    for package in PACKAGES:
        shutil.copytree(target.package_folder(package), folder / package)
    python(SHIP, cwd=folder)
    return folder


def call_in(folder, home, before="", **settings):
    environment = {"PATH": os.defpath, "HOME": str(home), "PYTHONDONTWRITEBYTECODE": "1", **settings}
    return python(before + CALL, cwd=folder, env=environment)


def test_shipped_code_needs_neither_numba_nor_a_home(installed, tmp_path):
    assert call_in(installed, tmp_path / "nowhere") == "[True, False, True] shipped"
    assert list(tmp_path.iterdir()) == []


def test_it_is_passed_over_after_an_edit(installed, tmp_path):
    edited = shutil.copytree(installed, tmp_path / "site")
    file = edited / "nodeflow/graph/names.py"
    file.write_text(file.read_text().replace("present[np.uint64(value - lowest)] = True", "present[1] = True"))
    assert call_in(edited, tmp_path) == "[False, True, False] compiled"


@pytest.mark.skipif(target.baselines_here()[0] == "generic", reason="the code built here fits every CPU")
def test_it_is_passed_over_on_a_cpu_below_its_baseline(installed, tmp_path):
    older = (
        "from nodeflow_runtime.native import target as t; f = t.cpu_features(); t.cpu_features = lambda: f - {'fma'}"
    )
    assert call_in(installed, tmp_path, older) == "[True, False, True] compiled"


def test_it_is_passed_over_if_the_user_asks_numba_for_other_code(installed, tmp_path):
    assert call_in(installed, tmp_path, NUMBA_BOUNDSCHECK="1") == "[True, False, True] compiled"


@pytest.mark.parametrize(("ship", "installs"), [("common", True), ("all", False)])
def test_a_build_that_cannot_compile_gives_a_plain_wheel_unless_all_code_was_asked_for(ship, installs, tmp_path):
    (tmp_path / "numba.py").write_text("raise ImportError('no compiler here')")
    build = f"import building; building.build_wheel({str(tmp_path)!r})"
    settings = {"PYTHONPATH": f"{tmp_path}{os.pathsep}tools", "NODEFLOW_SHIP": ship}
    done = subprocess.run([sys.executable, "-c", build], cwd=ROOT, env=os.environ | settings, capture_output=True)
    assert (done.returncode == 0) == installs
    if installs:
        [wheel] = tmp_path.glob("*-py3-none-any.whl")
        names = zipfile.ZipFile(wheel).namelist()
        assert "nodeflow/precompile/catalog.txt" in names
        assert not any(name.endswith(".code") for name in names)


def test_compiling_ahead_fills_the_store_and_leaves_no_process(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr("nodeflow.precompile.compilers._steps_seen", set())
    monkeypatch.setattr("nodeflow_runtime.threads.count", lambda: 2)
    before = set(psutil.Process().children())
    with compiling_ahead(["read", "order cn"]):
        compilers = set(psutil.Process().children()) - before
        wait_until(lambda: any(tmp_path.rglob("*.code")))
    assert [compiler.is_running() for compiler in compilers] == [False, False]


def test_a_job_imports_no_library_that_it_does_not_use(saved):
    file = saved("from,to,weight\n" + "".join(f"N{v},n{v * v % 50},{v}.5\n" for v in range(50)), "edges.csv")
    script = f"""
        import sys
        import nodeflow as nf
        graph = nf.read({str(file)!r}, weighted=True, cache=False)
        nf.join(nf.pagerank(graph), nf.bfs(graph, "N3")).top()
        print(sorted({{"numba", "pandas", "scipy", "textual", "networkx", "numpy.random"}} & set(sys.modules)))
    """
    python(script)  # which compiles whatever is missing
    assert python(script) == "[]"
