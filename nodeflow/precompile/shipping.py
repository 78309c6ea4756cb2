"""For the build, in a process of its own: fills the folder that becomes the package's own code."""

import os
import tempfile
from pathlib import Path

from nodeflow.precompile import catalog
from nodeflow.precompile.compilers import compile_all
from nodeflow_runtime.native import linker, shipped, store, target


def ship(root: Path, names: list[str]) -> None:
    """This changes the environment, so it is for a process of its own."""
    baseline = target.baselines_here()[0]
    folder = root / shipped.folder_name(baseline)
    for setting in target.settings():
        del os.environ[setting]
    with tempfile.TemporaryDirectory() as scratch:
        os.environ.update(target.settings_for(baseline), NUMBA_CACHE_DIR=scratch)
        compile_all(names)
        folder.mkdir(parents=True)
        for path in store.folder().glob("*.code"):
            code = store.read(path)
            if code and code.is_portable and not linker.needs_numba(code.needs):
                store.write(folder / shipped.file_name(code.name), code)


def main(folder: str, how_much: str) -> None:
    ship(Path(folder), catalog.all_pieces(None if how_much == "all" else catalog.COMMON_STEPS))
