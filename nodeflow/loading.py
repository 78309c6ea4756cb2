"""From a path or a built-in's name to a graph, through the cache."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from nodeflow import builtin, formats, store
from nodeflow.edges import no_weights
from nodeflow.files import STDIO, PathLike
from nodeflow.formats.edgelist import companions
from nodeflow.formats.source import Source
from nodeflow.graph import Graph
from nodeflow.monitor import Monitor
from nodeflow.options import Reading
from nodeflow_runtime.errors import InputError

# An ordering's name, and its settings or None for any.
Wanted = tuple[str, str | None]

_LARGE_FILE = 1 << 21  # likely to need worker processes


def is_builtin(source: PathLike) -> bool:
    """A file of the same name wins."""
    return isinstance(source, str) and source in builtin.BUILTINS and not Path(source).is_file()


def looks_large(source: PathLike) -> bool:
    return (
        source != "karate"
        if is_builtin(source)
        else Path(source).is_file() and Path(source).stat().st_size > _LARGE_FILE
    )


def load(source: PathLike, reading: Reading, cache: bool, monitor: Monitor, preferred: Sequence[Wanted] = ()) -> Graph:
    """The graph in input order, unless the cache has it in a `preferred` ordering."""
    file = None if is_builtin(source) else open_source(source)
    name = file.name if file else builtin.title(str(source))
    monitor.describe(graph=name)
    if file is None:
        if reading.weighted:
            raise no_weights(name)
        if given := [
            option
            for option, value in reading.as_dict().items()
            if value not in (None, False) and option not in ("directed", "duplicates")
        ]:
            raise InputError(f"--{given[0]} does not apply to the built-in graph {source}: drop it.")
        key = store.key_of(source, reading.directed)
    # An .nfg is mapped as it is, and a pipe of nodes can be read only once.
    elif cache and not file.head.startswith(formats.nfg.NFG.magic) and Path(reading.nodes or file.path).is_file():
        key = _key_of(file, reading)
    else:
        key, cache = "", False

    graph = None
    for order, settings in [*preferred, ("none", "")] if cache else ():
        if graph := store.fetch(key, order, settings, monitor.note):
            graph._origin = replace(graph._origin, name=name)
            monitor.cached = {"graph": True, "order": order != "none"}
            break
    if graph is None:
        monitor.stage, monitor.progress = ("parsing", file.fraction_read) if file else ("generating", None)
        graph = (
            formats.read(file, reading)
            if file
            else Graph._build(builtin.edges(str(source)), reading.directed, "sum", name)
        )
        monitor.stage, monitor.progress = "", None
        if cache:
            graph._key = key
            store.keep(graph, monitor.note)
    return graph


def open_source(source: PathLike) -> Source:
    if str(source) == STDIO and sys.stdin.isatty():
        raise InputError("- means standard input, but nothing is piped in: give a file instead.")
    if str(source) != STDIO and not Path(source).exists() and str(source) == Path(source).stem:
        raise InputError(f"No such file or built-in graph: {source}. The built-ins are {', '.join(builtin.BUILTINS)}.")
    file = Source(source)
    if file.plain_name.suffix == ".v" and (edges := file.plain_name.with_suffix(".e")).is_file():
        return Source(edges)  # Graphalytics: either half names the pair
    return file


def _key_of(file: Source, reading: Reading) -> str:
    others: list[PathLike] = [*companions(file), *filter(None, [reading.nodes])]
    contents = [file.digest(), *(Source(path).digest() for path in others)]
    return store.key_of(contents, file.plain_name.suffix.lower(), replace(reading, nodes=None))
