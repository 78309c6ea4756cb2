"""Machine code that came with the package. The build puts it in a folder that is named after all that it depends on.

That is every source file, the system, numba's minor version and a baseline CPU. If any differs, the folder is not
found. The code depends on neither Python nor NumPy: it sees only addresses and numbers.
"""

import functools
import os
from pathlib import Path

import xxhash

from nodeflow_runtime.native import store, target
from nodeflow_runtime.native.piece import Code, Piece
from nodeflow_runtime.native.stamp import PACKAGES

ROOT = Path(__file__).with_name("shipped_code")


def folder_name(baseline: str) -> str:
    minor_version = target.numba_version().split(".")[:2]
    digest = xxhash.xxh3_128(ascii((target.system_name(), minor_version)).encode())
    for package in PACKAGES:
        for folder, _, names in sorted(os.walk(target.package_folder(package))):
            for name in sorted(names):
                if name.endswith(".py"):
                    digest.update(name.encode() + Path(folder, name).read_bytes())
    return f"{baseline}-{digest.hexdigest()}"


def file_name(piece_name: str) -> str:
    return f"{xxhash.xxh3_128_hexdigest(piece_name.encode())}.code"


@functools.cache
def folder() -> Path | None:
    """None if there is no code that fits, or if the user has asked numba for other code."""
    if not ROOT.is_dir() or target.settings():
        return None
    suitable = (baseline for baseline in target.baselines_here() if any(ROOT.glob(f"{baseline}-*")))
    return next((path for baseline in suitable if (path := ROOT / folder_name(baseline)).is_dir()), None)


def has(piece_name: str) -> bool:
    found = folder()
    return found is not None and (found / file_name(piece_name)).exists()


def load(piece: Piece) -> Code | None:
    found = folder()
    return store.read(found / file_name(piece.name)) if found and piece.is_built_in else None
