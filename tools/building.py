"""Builds nodeflow with Hatchling, and puts machine code in the wheel.

A wheel gets the commonest steps; with NODEFLOW_SHIP=all, every step; with NODEFLOW_SHIP=none, no code at all.
"""

import os
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling import build
from hatchling.build import *  # noqa: F403
from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# Those of nodeflow's dependencies that its kernels' modules import. An editable install does without them.
FOR_COMPILING = ("cloudpickle", "numba", "numpy", "platformdirs", "psutil", "xxhash")
SOURCE_FOLDERS = (".", "runtime", "apps", "dashboard")
SHIP = os.environ.get("NODEFLOW_SHIP") or "common"
# PYTHONPATH would not do: pip takes the folders of an editable install out of it.
COMPILE = "import sys; sys.path[:0] = sys.argv[3:]; from nodeflow.precompile.shipping import main; main(*sys.argv[1:3])"


def get_requires_for_build_wheel(config_settings: Any = None) -> list[str]:
    import tomllib

    dependencies = tomllib.loads(Path("pyproject.toml").read_text())["project"]["dependencies"]
    compiling = [each for each in dependencies if each.startswith(FOR_COMPILING) and SHIP != "none"]
    return [*build.get_requires_for_build_wheel(config_settings), *compiling]


class MachineCode(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = tempfile.TemporaryDirectory()
        if version == "editable" or SHIP == "none":
            return
        sources = [str(Path(self.root, folder)) for folder in SOURCE_FOLDERS]
        if subprocess.run([sys.executable, "-B", "-c", COMPILE, self._scratch.name, SHIP, *sources]).returncode:
            if SHIP == "all":
                raise RuntimeError("nodeflow's machine code could not be compiled: see above.")
            self.app.display_warning("nodeflow is built without machine code, and will compile it when it is used.")
            return
        build_data["force_include"][self._scratch.name] = "nodeflow_runtime/native/shipped_code"
        build_data["pure_python"] = False
        build_data["tag"] = "py3-none-" + sysconfig.get_platform().replace("-", "_").replace(".", "_")

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()
