"""The disk cache of parsed and ordered graphs: one `.nfg` each, named after its content and options.

Entries appear by an atomic rename and are never changed, so any number of runs may share the folder.
"""

import os
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs
import xxhash

from nodeflow.formats import nfg
from nodeflow.graph.data import NO_DATA
from nodeflow.graph.labels import Labels
from nodeflow.graph.record import GraphRecord
from nodeflow.options import parse_size
from nodeflow_runtime.errors import InputError, NodeflowError
from nodeflow_runtime.space import Space

DEFAULT_LIMIT = "20G"
# Raise this when a reader or an ordering would now give another result for the same input.
_REVISION = 8
_ENTRY = re.compile(r"[0-9a-f]{32}-\w+-[0-9a-f]{8}\.nfg")


def folder() -> Path:
    return Path(os.environ.get("NODEFLOW_CACHE") or platformdirs.user_cache_dir("nodeflow"))


def limit() -> int:
    return parse_size(os.environ.get("NODEFLOW_CACHE_LIMIT") or DEFAULT_LIMIT, "NODEFLOW_CACHE_LIMIT")


def key_of(*parts: Any) -> str:
    return xxhash.xxh3_128_hexdigest(ascii((_REVISION, parts)).encode())


def _path(key: str, order: str, settings: str) -> Path:
    return folder() / f"{key}-{order}-{key_of(settings)[:8]}.nfg"


def _names() -> list[str]:
    try:
        return os.listdir(folder())  # noqa: PTH208 - a Path for each of thousands takes milliseconds
    except OSError:
        return []


def entries(prefix: str = "") -> list[tuple[Path, os.stat_result]]:
    """Ours only, as the folder may be shared; the most recently used first."""
    found = []
    for name in _names():
        if name.startswith(prefix) and _ENTRY.fullmatch(name):
            with suppress(OSError):
                found.append((path := folder() / name, path.stat()))
    return sorted(found, key=lambda entry: -entry[1].st_mtime)


def fetch(key: str, order: str, settings: str | None, note: Callable[[str], None], space: Space) -> GraphRecord | None:
    """With `settings` None, the latest entry will do, unless its ordering was no better than the input's."""
    path = _path(key, order, settings or "")
    if settings is None:
        path = next((found for found, _ in entries(f"{key}-{order}-")), path)
    try:
        with nfg.NFG.open(path, str(path)) as stored:
            if settings is None and stored.facts["ordering"].get("needless"):
                return None
        graph = nfg.load(path, str(path), space)
    except OSError:
        return None
    except InputError:
        note("A damaged cache entry is rebuilt.")
        with suppress(OSError):
            path.unlink()
        return None
    with suppress(OSError):
        path.touch()
    graph.key = key
    return graph


def keep(graph: GraphRecord, note: Callable[[str], None]) -> None:
    """A cache that cannot be written costs time, so it is worth a note but not a failure."""
    arrangement, room = graph.arrangement, limit()
    path = _path(graph.key, arrangement.order, arrangement.settings)
    if arrangement.order != "none":  # whoever asks for this entry has the attributes
        graph = graph.with_data(NO_DATA)
    if sum(array.nbytes for array in graph.out) * (1 + graph.directed) + graph.data.nbytes > room:
        note("The graph is larger than NODEFLOW_CACHE_LIMIT, so it is not cached.")
        return
    if graph.labels.kind == "object":  # whoever asks for this entry has the labels
        graph = graph.relabelled(Labels(np.arange(graph.nodes)), graph.origin)
    try:
        folder().mkdir(parents=True, exist_ok=True)
        nfg.save(graph, path)
        for other, status in entries():
            room -= status.st_size
            if room < 0:
                with suppress(PermissionError):  # on Windows, while another run reads it
                    other.unlink(missing_ok=True)
    except (OSError, NodeflowError) as error:
        note(f"The cache in {folder()} cannot be written, so nothing is kept ({str(error).rstrip('.')}).")
