"""What machine code is made for: the system, the CPU, and the version and settings of numba."""

import functools
import os
import re
import sys
from importlib.util import find_spec
from pathlib import Path

from llvmlite import binding

from nodeflow_runtime import system
from nodeflow_runtime.forking import machine_code_lock

# The variables by which users change what numba generates.
_SETTINGS = (
    "NUMBA_BOUNDSCHECK", "NUMBA_CPU_FEATURES", "NUMBA_CPU_NAME", "NUMBA_DEBUGINFO", "NUMBA_ENABLE_AVX",
    "NUMBA_LOOP_VECTORIZE", "NUMBA_OPT", "NUMBA_SLP_VECTORIZE",
)  # fmt: skip

# Code that comes with the package is made for one of these, the first that the building machine has. Each is LLVM's
# name for it, with the features that it adds to the oldest CPU of its family. x86-64-v3 is Haswell (2013) and Zen.
BASELINES = {
    "x86-64-v3": (
        "avx", "avx2", "bmi", "bmi2", "crc32", "cx16", "f16c", "fma", "lzcnt", "movbe", "popcnt", "sahf", "sse3",
        "sse4.1", "sse4.2", "ssse3", "xsave",
    ),
    "generic": (),
}  # fmt: skip


def architecture() -> str:
    """Of this process, in LLVM's words. `platform.machine` is slow on Windows, and tells that of the computer."""
    with machine_code_lock:
        return str(binding.get_process_triple()).partition("-")[0]


def system_name() -> str:
    return f"{system.NAME} {architecture()} {sys.maxsize.bit_length() + 1}-bit"


def settings() -> dict[str, str]:
    return {name: os.environ[name] for name in _SETTINGS if name in os.environ}


def settings_for(baseline: str) -> dict[str, str]:
    # Only Haswell lacks the prefetch for writing, and it skips that instruction.
    return {"NUMBA_CPU_NAME": baseline, "NUMBA_CPU_FEATURES": "+prfchw" if baseline == "x86-64-v3" else ""}


def cpu_name() -> str:
    with machine_code_lock:
        return str(binding.get_host_cpu_name())


@functools.cache
def cpu_features() -> frozenset[str]:
    """Those that both the CPU and the system support. Where LLVM cannot tell, there are none."""
    try:
        with machine_code_lock:
            return frozenset(name for name, is_there in binding.get_host_cpu_features().items() if is_there)
    except RuntimeError:
        return frozenset()


def baselines_here() -> list[str]:
    """Those whose code this CPU can run, the best first."""
    return [name for name, features in BASELINES.items() if cpu_features().issuperset(features)]


def package_folder(name: str) -> Path:
    """Found without importing the package."""
    spec = find_spec(name)
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(f"No module named {name!r}", name=name)
    return Path(spec.origin).parent


@functools.cache
def numba_version() -> str:
    """From its file, since importing numba takes longer than many a job."""
    text = (package_folder("numba") / "_version.py").read_text()
    found = re.search(r'"version": "(.+?)"', text)
    return found[1] if found else text
