"""From a path or a built-in's name to a graph, through the cache."""

import math
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from nodeflow import formats, ordering
from nodeflow.formats.edgelist import companions
from nodeflow.formats.files import STDIO, PathLike
from nodeflow.formats.nfg import NFG
from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.graph import builtin
from nodeflow.graph.record import GraphRecord, graph_from
from nodeflow.job import cache, slicing
from nodeflow.job.context import Job
from nodeflow.job.where import looks_large
from nodeflow_runtime.errors import Flag, InputError, Message
from nodeflow_runtime.space import PRIVATE


def load(job: Job, source: GraphRecord | PathLike, reading: Reading, order: Any = "none") -> GraphRecord:
    """`read`, for a job that goes on to compute. Its workers start while the file is read."""
    if not isinstance(source, GraphRecord):
        job.start_workers(source)
        source = read(job, source, reading, order)
    job.monitor.describe(graph=source.origin.name, nodes=source.nodes, edges=source.edges)
    for note in source.origin.notes:
        job.monitor.note(note)
    return source


def read(job: Job, source: PathLike, reading: Reading, order: Any = "none") -> GraphRecord:
    """The graph in input order, unless the cache has it in an ordering that serves for `order`."""
    monitor = job.monitor
    if reading.slices:
        return slicing.sliced(read(job, source, slicing.of_whole(reading)), reading, monitor)
    order = "none" if reading.attributes else order  # only that entry of the cache has them
    file = None if builtin.is_builtin(source) else open_source(source)
    name = file.name if file else builtin.title(str(source))
    monitor.describe(graph=name)
    if file is None:
        _check_builtin_options(str(source), reading)
    space = job.space(math.inf if looks_large(source) else 0)
    key = _key_of(file or str(source), reading) if job.ordering_options.cache else None
    for stored, settings in [*ordering.wanted(order, job.ordering_options, job.engine.machine), ("none", "")]:
        if key and (graph := cache.fetch(key, stored, settings, monitor.note, space)):
            graph.origin = replace(graph.origin, name=name)
            monitor.cached = {"graph": True, "order": stored != "none"}
            monitor.warn_of_doubts(graph.origin.notes)
            return graph
    if file:
        monitor.stage, monitor.progress = "parsing", file.fraction_read
        graph = formats.read(file, reading, space)
    else:
        monitor.stage = "generating"
        edges = builtin.edges(str(source), reading.weighted)
        graph = graph_from(edges, reading.directed, "sum", name, space, use_up=True)
    if space is not PRIVATE and (job.in_edges or key):  # the cache holds both directions
        graph.build_in_edges(space)
    monitor.stage, monitor.progress = "", None
    monitor.warn_of_doubts(graph.origin.notes)
    if key:
        graph.key = key
        job.keep(graph)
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


def _check_builtin_options(name: str, reading: Reading) -> None:
    for option, value in reading.as_dict().items():
        if value not in (None, False) and option not in ("directed", "weighted", "duplicates"):
            raise InputError(Message(Flag(option), f" does not apply to the built-in graph {name}: drop it."))


def _key_of(source: Source | str, reading: Reading) -> str | None:
    """None if it is not cached: an .nfg is read as it is, and a pipe of nodes can be read only once."""
    if isinstance(source, str):
        return cache.key_of(source, reading.directed, *["weighted"] * reading.weighted)
    if source.head.startswith(NFG.magic) or not Path(reading.nodes or source.path).is_file():
        return None
    others: list[PathLike] = [*companions(source), *filter(None, [reading.nodes])]
    contents = [source.digest(), *(Source(path).digest() for path in others)]
    return cache.key_of(contents, source.plain_name.suffix.lower(), replace(reading, nodes=None))
