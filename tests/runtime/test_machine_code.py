"""Stored machine code is used again, but never once anything that it depends on has changed."""

import os
import sys
import types

import numpy as np
import pytest

import nodeflow as nf
from helpers import python
from nodeflow_runtime.native import compiler, store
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
        return float(python(APP, cwd=tmp_path, env=environment)), set(store.folder().iterdir())

    first, files = run((secret,))
    inodes = {path: path.stat().st_ino for path in files if path.exists()}
    second, _ = run((secret,))
    assert first == second == secret and all(path.stat().st_ino == inode for path, inode in inodes.items())
    assert run((secret + 1,))[0] == secret + 1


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
        "import numba; numba.__version__ = '9'",
        "import os; os.environ['NUMBA_CPU_NAME'] = 'generic'",
    ],
)
def test_versions_and_the_cpu_are_part_of_every_key(change):
    show = "from nodeflow_runtime.native import compiler; print(compiler.PLATFORM)"
    assert python(f"{change}; {show}") != compiler.PLATFORM == python(show), sys.version


def test_a_damaged_file_is_not_loaded(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    store.save("key", b"machine code")
    assert store.load("key") == b"machine code"
    [path] = store.folder().iterdir()
    path.write_bytes(path.read_bytes()[:-1])
    assert store.load("key") is None
