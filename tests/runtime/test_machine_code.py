"""Stored machine code is used again, but never once anything that it depends on has changed."""

import os
import types

import numpy as np
import pytest

import nodeflow as nf
from helpers import python
from nodeflow_runtime.native import store
from nodeflow_runtime.native.piece import Code
from nodeflow_runtime.native.stamp import stamp_of

APP = """
import helper, nodeflow as nf

@nf.kernel
def fill(v, out):
    out[v] = helper.value()

@nf.app
def constant(run):
    out = run.array()
    run.for_each(fill, out)
    return out

print(constant("karate")[0])
"""


def test_a_users_kernel_is_compiled_once_and_again_after_an_edit_in_another_file(tmp_path):
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    secret = float(np.random.default_rng().integers(1 << 40))  # so that no earlier run has stored this code

    def run(constant):
        helper = f"import nodeflow as nf\nTABLE = {constant}\n@nf.kernel\ndef value():\n    return TABLE[0]\n"
        (tmp_path / "helper.py").write_text(helper)
        return float(python(APP, cwd=tmp_path, env=environment))

    first = run((secret,))
    finished = store.folder().glob("?" * 32 + ".code")  # the drafts and claims of other tests come and go
    inodes = {path: path.stat().st_ino for path in finished}
    second = run((secret,))
    assert inodes
    assert first == second == secret and all(path.stat().st_ino == inode for path, inode in inodes.items())
    assert run((secret + 1,)) == secret + 1


def test_a_users_module_is_imported_again_by_warm_workers_once_it_is_edited(tmp_path):
    assert python(
        """
        import importlib, pathlib, sys
        sys.dont_write_bytecode = True
        import nodeflow as nf
        pathlib.Path("settings.py").write_text("VALUE = 1")
        import settings

        @nf.app
        def constant(run):
            return run.array(fill=settings.VALUE)

        print(constant("karate")[0])
        pathlib.Path("settings.py").write_text("VALUE = 22")
        importlib.reload(settings)
        print(constant("karate")[0])
        """,
        cwd=tmp_path,
    ).split() == ["1.0", "22.0"]


def kernel_of(source, **names):
    scope = {"nf": nf, "np": np, "__name__": "mine", **names}
    exec(source, scope)
    return scope["f"]


def module_with(**names):
    module = types.ModuleType("settings")
    vars(module).update(names)
    return module


PLAIN = "@nf.kernel\ndef f(v):\n    return C"


@pytest.mark.parametrize(
    ("source", "one", "other"),
    [
        (PLAIN, 1, 1.0),
        (PLAIN, 1, True),
        (PLAIN, "a", "b"),
        (PLAIN, (1, (2, 3)), (1, (2, 4))),
        (PLAIN, np.float32(1), np.float64(1)),
        (PLAIN, np.arange(5000), np.arange(5000).clip(max=2500)),
        (PLAIN, np.zeros((2, 3)), np.zeros((3, 2))),
        (PLAIN, np.int32, np.int64),
        (PLAIN, np.sin, np.cos),
        (PLAIN + ".X", module_with(X=1), module_with(X=2)),
        (PLAIN + "(v)", kernel_of(PLAIN, C=1), kernel_of(PLAIN, C=2)),
        ("@nf.kernel\ndef f(v, c=C):\n    return c", 1, 2),
        ("def make(c):\n    return nf.kernel(lambda v: c)\nf = make(C)", 1, 2),
    ],
)
def test_the_stamp_sees_every_kind_of_constant(source, one, other):
    stamps = [stamp_of(kernel_of(source, C=constant)) for constant in (one, one, other)]
    assert stamps[0] == stamps[1] != stamps[2] and stamps[2].complete


def test_code_that_depends_on_something_unseen_is_not_stored():
    assert not stamp_of(kernel_of(PLAIN, C=object())).complete


@pytest.mark.parametrize(
    "change",
    [
        "import nodeflow_runtime; nodeflow_runtime.__version__ = '9'",
        "from nodeflow_runtime.native import target; target.numba_version = lambda: '9'",
        "from nodeflow_runtime.native import target; target.cpu_features = frozenset",
        "import os; os.environ['NUMBA_CPU_NAME'] = 'generic'",
    ],
)
def test_versions_and_the_cpu_are_part_of_every_key(change):
    show = "from nodeflow_runtime.native import store; print(store.toolchain())"
    assert python(f"{change}; {show}") != store.toolchain()


def test_a_damaged_file_is_not_loaded(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    code = Code("call f()", "symbol", b"machine code", (), "", b"", True)
    store.save("key", code)
    assert store.load("key") == code
    [path] = store.folder().iterdir()
    path.write_bytes(path.read_bytes()[:-1])
    assert store.load("key") is None


def test_stored_code_runs_without_numba_even_if_it_allocates():
    script = """
        import sys
        sys.modules["numba.core.types"] = None
        import nodeflow as nf
        print(nf.bfs("karate", 0)[16], len(nf.partition("karate", 2)), "numba" in sys.modules)
    """
    nf.bfs("karate", 0, cache=False), nf.partition("karate", 2)
    assert python(script) == "2.0 78 False"


NUMBAS_FEATURES = """
import numba, numpy as np, nodeflow as nf

@numba.njit
def twice_the_degree(g, v):
    return 2 * g.degree(v) + int(nf.random(0, v, 0))

@numba.njit
def is_even(n):
    if n == 0:
        return True
    return not is_even(n - 1)

@nf.kernel
def factorial(n):
    if n < 2:
        return 1
    return n * factorial(n - 1)

@nf.kernel
def everything(v, g, out, offset=0.5):
    degrees = np.array([g.degree(u) for u in g.out_neighbors(v)])
    out[v] = len({"a": 1, "b": 2}) + degrees.max() + twice_the_degree(g, v) + factorial(4) + is_even(v) + offset
    if v == 33:
        print("at", v, degrees[:2])
        if out[0] < 0:
            raise ValueError("node", v + 1)

@nf.app
def app(run, fail: bool = False):
    out = run.array(fill=-fail)
    run.for_each(everything, run.graph, out, over=[33])
    return out

print(app("karate", order="none", workers=2)[33])
try:
    app("karate", fail=True, order="none", workers=2)
except nf.RunError as error:
    print("('node', 34)" in str(error))
"""


def test_a_users_kernel_may_use_all_of_numba_whether_it_is_compiled_or_loaded(tmp_path):
    for _ in ("compiled", "loaded"):
        shown = python(NUMBAS_FEATURES, cwd=tmp_path)
        printed = "at 33 [5 2]"  # a node that fails is run once more as plain Python, for its traceback
        assert shown.splitlines() == [printed, str(2 + 12 + 2 * 17 + 24 + 0.5), printed, printed, "True"]


def test_a_record_is_shared_by_the_app_and_its_kernels(pool):
    @nf.kernel
    def advance(_, state):
        state.size += 1
        state.base *= 2
        state.is_done = True

    @nf.app
    def app(run):
        state = run.record(size=3, base=0.25, is_done=False)
        state.size += 10
        run.once(advance, state)
        run.details.update(size=state.size, base=state.base, is_done=state.is_done)
        return run.array()

    assert app("karate", runtime=pool).report["details"] == {"size": 14, "base": 0.5, "is_done": True}
