"""Where machine code is stored. It stands apart from `native`, so that it can be found without importing numpy."""

import os
from pathlib import Path

import platformdirs


def folder() -> Path:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    return Path(chosen, "nodeflow") if chosen else Path(platformdirs.user_cache_dir("nodeflow"), "code")
