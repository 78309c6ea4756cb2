"""Workers outlive many calls, so a user's app must be shown the caller's surroundings as they are now."""

import importlib
import os
import sys
import sysconfig
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from nodeflow_runtime.native.stamp import is_ours

# Threads would make forking unsafe, and each core already has its worker.
NO_THREADS = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Surroundings(NamedTuple):
    path: list[str]
    folder: str
    environment: dict[str, str]

    @classmethod
    def here(cls) -> "Surroundings":
        try:
            folder = str(Path.cwd())
        except OSError:  # it has been removed
            folder = ""
        return cls(sys.path, folder, dict(os.environ))

    def adopt(self) -> None:
        sys.path[:] = self.path
        with suppress(OSError):
            os.chdir(self.folder)
        # numba would switch its settings half-way, and --check-bounds is one of them.
        kept = {name: value for name, value in os.environ.items() if name.startswith("NUMBA_")}
        wanted = {name: value for name, value in self.environment.items() if not name.startswith("NUMBA_")}
        if (wanted := wanted | kept | NO_THREADS) != os.environ:
            os.environ.clear()
            os.environ.update(wanted)


class UsersModules:
    """The modules that users' apps have made the leader import. They are imported again once any is edited."""

    def __init__(self) -> None:
        self._installed = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})
        self._known = set(sys.modules)
        self._files: dict[str, tuple[str, tuple[int, int] | None]] = {}

    def record(self) -> None:
        for name in sys.modules.keys() - self._known:
            self._known.add(name)
            file = getattr(sys.modules[name], "__file__", None) or ""
            if file.endswith(".py") and not file.startswith(self._installed) and not is_ours(name):
                self._files[name] = file, _version(file)

    def forget_if_edited(self) -> None:
        importlib.invalidate_caches()
        if any(_version(file) != version for file, version in self._files.values()):
            for name in self._files:
                sys.modules.pop(name, None)
            self._known -= self._files.keys()
            self._files = {}


def _version(file: str) -> tuple[int, int] | None:
    try:
        status = Path(file).stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size
