"""A sweep file, checked whole before anything runs."""

import difflib
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from nodeflow import formats, ordering
from nodeflow.formats import tables
from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.formats.text.decoding import Decoder, check_encoding
from nodeflow.graph import builtin
from nodeflow.job.options import ScheduleOptions, WorkerOptions
from nodeflow.job.request import Request
from nodeflow.ordering.options import OrderingOptions
from nodeflow_apps import APPS
from nodeflow_runtime.errors import InputError, check_choice
from nodeflow_runtime.language.parameters import NODE_KINDS, Option, Parameter, check_values
from nodeflow_runtime.machine import topology
from nodeflow_runtime.machine.placement import default_workers

SCHEMA = 1
_AXES: dict[str, list[Any]] = {
    "graphs": [],
    "apps": ["pagerank"],
    "orders": ["none", "cn"],
    "scheds": ["deg"],
    "dispatches": ["dynamic"],
    "chunks": [None],
    "workers": ["all"],
}
_SETTINGS = {
    parameter.name: parameter
    for parameter in (
        Parameter("schema", int, SCHEMA, Option(at_least=1, at_most=SCHEMA)),
        Parameter("title", str, None, Option()),
        Parameter("repeats", int, 5, Option(at_least=1)),
        Parameter("warmup", int, 1, Option(at_least=0)),
    )
}
_FILE_ENDINGS = (*tables.ENDINGS, ".txt")  # a value with such an ending names a file, and not a node
# An axis may also go by the name of its command-line option.
_SINGULAR = {
    "graph": "graphs",
    "app": "apps",
    "order": "orders",
    "sched": "scheds",
    "dispatch": "dispatches",
    "chunk": "chunks",
}


class GraphEntry(NamedTuple):
    name: str
    source: str
    reading: Reading


class AppEntry(NamedTuple):
    name: str  # with its parameters, so that two entries of one app differ
    app: str
    values: dict[str, Any]
    files: str = ""  # a digest of the files that the values name


class Cell(NamedTuple):
    graph: str
    app: str
    order: str
    sched: str
    dispatch: str
    chunk: int
    workers: int


@dataclass
class Sweep:
    title: str
    graphs: list[GraphEntry]
    apps: list[AppEntry]
    orders: list[str]
    schedules: list[tuple[str, str, int]]
    workers: list[int]
    ordering_options: OrderingOptions
    repeats: int
    warmup: int

    def cells(self, graph: GraphEntry) -> Iterator[tuple[Cell, AppEntry]]:
        for workers, order, app, (sched, dispatch, chunk) in product(
            self.workers, self.orders, self.apps, self.schedules
        ):
            yield Cell(graph.name, app.name, order, sched, dispatch, chunk, workers), app


def load(path: Path, graphs: Sequence[str] = (), reading: Reading | None = None) -> Sweep:
    """`graphs`, read with `reading`, take the place of the file's own."""
    text = b"".join(Decoder(Source(path), None, []).blocks()).decode()
    try:
        return _parse(tomllib.loads(text), path, [_graph(name, Path(), reading) for name in graphs])
    except (tomllib.TOMLDecodeError, InputError) as error:
        raise InputError(f"{path}: {str(error).rstrip('.')}.") from None


def for_peers(graphs: Sequence[str], reading: Reading) -> Sweep:
    """Every app that has a C++ peer. A built-in graph comes with its weights, if it has any."""
    apps = ["pagerank", "components", "lcc", "communities", *({"name": name, "source": 0} for name in ("bfs", "sssp"))]
    readings = [replace(reading, weighted=True) if name in builtin.WITH_WEIGHTS else reading for name in graphs]
    return _parse(
        {"apps": apps, "repeats": 3}, Path("peers"), list(map(_graph, graphs, [Path()] * len(graphs), readings))
    )


def _parse(content: dict[str, Any], path: Path, graphs: list[GraphEntry]) -> Sweep:
    if isinstance(schema := content.get("schema"), int) and schema > SCHEMA:
        raise InputError(f"its schema {schema} is newer than the {SCHEMA} that this nodeflow reads: upgrade nodeflow")
    given = {_SINGULAR.get(key, key): value for key, value in content.items()}
    if len(given) < len(content):
        raise InputError("an axis is given twice, once in the singular")
    ordering_options, known = OrderingOptions.taken_from(given), [*_AXES, *_SETTINGS, *OrderingOptions.parameters()]
    for key in given.keys() - set(known):
        near = difflib.get_close_matches(key, known, 1, cutoff=0.75)
        raise InputError(f"unknown key {key!r}: {f'use {near[0]}' if near else 'choose from ' + ', '.join(known)}")
    axes = {
        name: value if isinstance(value := given.pop(name, default), list) else [value]
        for name, default in _AXES.items()
    }
    axes["graphs"] = graphs or [_graph(entry, path.parent) for entry in axes["graphs"]]
    for name, values in axes.items():
        if not values:
            raise InputError(f"{name} is empty: list some{', or give --graph' * (name == 'graphs')}")
    for order in axes["orders"]:
        check_choice("order", order, [name for name in ordering.NAMES if name != "auto"])
        ordering.check_order(order, ordering_options)
    settings = check_values("a sweep", _SETTINGS, given)
    schedules = [
        ScheduleOptions("none", *combination).schedule
        for combination in product(axes["scheds"], axes["dispatches"], axes["chunks"])
    ]
    workers = sorted({count for entry in axes["workers"] for count in _workers(entry)})
    for schedule in schedules:
        schedule.tasks(workers[-1])
    apps = [_app(entry, path.parent) for entry in axes["apps"]]
    for entries in (axes["graphs"], apps):
        if len({entry.name for entry in entries}) < len(entries):
            raise InputError("a graph or an app is listed twice: remove one, or give the graph a name")
    unique = list(dict.fromkeys((s.sched, s.dispatch, s.tasks_per_worker) for s in schedules))
    title = str(settings["title"] or path.stem)
    return Sweep(
        title,
        axes["graphs"],
        apps,
        sorted(dict.fromkeys(axes["orders"]), key=lambda order: order != "none"),  # gains are against the first
        unique,
        workers,
        ordering_options,
        settings["repeats"],
        settings["warmup"],
    )


def _graph(entry: Any, folder: Path, reading: Reading | None = None) -> GraphEntry:
    options = dict(entry) if isinstance(entry, dict) else {"path": entry}
    if not isinstance(source := options.pop("path", None), str):
        raise InputError(f"the graph {entry!r} must be a name, or a table with a path")
    is_builtin = source in builtin.BUILTINS and not (folder / source).is_file()
    name = str(options.pop("name", builtin.title(source) if is_builtin else source))
    if not is_builtin and not (folder / source).is_file():
        raise InputError(f"there is no file {folder / source}, nor a built-in graph of that name")
    if "nodes" in options:
        options["nodes"] = str(_file(folder, options["nodes"]))
    reading = reading or Reading(**check_values(f"the graph {name}", Reading.parameters(), options))
    if reading.format:
        formats.by_name(reading.format)
    if reading.encoding:
        check_encoding(reading.encoding)
    return GraphEntry(name, source if is_builtin else str(folder / source), reading)


def _file(folder: Path, name: Any) -> Path:
    if not (path := folder / str(name)).is_file():
        raise InputError(f"there is no file {path}")
    return path


def _app(entry: Any, folder: Path) -> AppEntry:
    values = dict(entry) if isinstance(entry, dict) else {"name": entry}
    check_choice("app", app := values.pop("name", None), APPS)
    Request(APPS[app], "", values)
    name = " ".join([app, *(f"{key}={value}" for key, value in sorted(values.items()))])
    files = {
        key: _file(folder, value)
        for key, value in sorted(values.items())
        if isinstance(value, str)
        and APPS[app].parameters[key].kind in NODE_KINDS
        and ((folder / value).is_file() or value.endswith(_FILE_ENDINGS))
    }
    return AppEntry(name, app, values | files, " ".join(Source(file).digest() for file in files.values()))


def _workers(entry: Any) -> list[int]:
    cores = default_workers(topology.detect())
    if isinstance(entry, str):
        check_choice("workers", entry, ("all", "doubling"))
        return [cores] if entry == "all" else [*(2**k for k in range(cores.bit_length())), cores]
    return [WorkerOptions(entry).workers or cores]
