"""The functions that users call."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, overload

from nodeflow import arranging, job, loading
from nodeflow.files import PathLike
from nodeflow.graph import Graph
from nodeflow.monitor import Monitor
from nodeflow.options import Reading, Running, Shaping, Staffing
from nodeflow.result import Ordering, Result
from nodeflow.runtime import Runtime
from nodeflow_runtime.errors import InputError, check_choice
from nodeflow_runtime.language import Algorithm
from nodeflow_runtime.language.parameters import check_values

_RESERVED = {
    *(name for options in (Reading, Running, Shaping, Staffing) for name in options.parameters()),
    *("graph", "runtime", "output", "raw_labels", "top", "report", "trace", "dashboard", "cluster", "help", "app"),
    *("report_file", "trace_file"),
}


def read(source: PathLike, *, cache: bool = True, **options: Any) -> Graph:
    """Read a file in any supported format, `-` for standard input, or a built-in graph by name.

    The options are those of the command line: directed, weighted, format, columns, header, delimiter,
    decimal, encoding, nodes and duplicates. `graph.notes` says what was decided where they are silent.
    """
    return loading.load(source, Reading(**check_values("read", Reading.parameters(), options)), cache, Monitor())


@contextmanager
def using(runtime: Runtime | None, options: dict[str, Any]) -> Iterator[Runtime]:
    """The caller's runtime, or one for this call alone."""
    staffing = Staffing.taken_from(options)
    if runtime is None:
        with Runtime(**staffing.as_dict()) as own:
            yield own
    elif staffing != Staffing():
        raise InputError("workers, pin and check_bounds belong to the Runtime: set them there.")
    else:
        yield runtime


class App:
    """An algorithm, as a function of a graph. `nf.pagerank` is one, and `@nf.app` makes yours one.

    Besides its own parameters it takes order, sched, dispatch, chunk, window, cache_size, communities,
    neighbors, seed, cache, workers, pin and check_bounds, as the command line does. With `output`, the
    result goes to that file, and emitted rows are streamed there instead of being kept.
    """

    def __init__(self, _algorithm: Algorithm) -> None:
        if clash := _RESERVED & _algorithm.parameters.keys():
            raise InputError(
                f"{_algorithm.name} cannot have a parameter named {min(clash)!r}, which is an option of every run."
            )
        function = _algorithm.function
        self._algorithm, self.__name__ = _algorithm, function.__name__
        self.__doc__ = f"{inspect.getdoc(function) or ''}\n\n{(inspect.getdoc(App) or '').partition(chr(10) * 2)[2]}"
        graph, *_, options = list(inspect.signature(self.__call__).parameters.values())
        own = [p.replace(annotation=p.empty) for p in list(inspect.signature(function).parameters.values())[1:]]
        self.__signature__ = inspect.Signature([graph, *own, options], return_annotation=Result)

    def __call__(
        self,
        graph: Graph | PathLike,
        *values: Any,
        runtime: Runtime | None = None,
        output: PathLike | None = None,
        raw_labels: bool = False,
        **options: Any,
    ) -> Result:
        names = list(self._algorithm.parameters)
        if len(values) > len(names) or options.keys() & names[: len(values)]:
            raise InputError(f"{self.__name__} takes a graph and then, once each: {', '.join(names) or 'nothing'}.")
        with using(runtime, options) as workers:
            settings = Reading.taken_from(options), Shaping.taken_from(options), Running.taken_from(options)
            given = dict(zip(names, values, strict=False)) | options
            request = job.Request(self._algorithm, graph, given, *settings, output, raw_labels, 0 if output else None)
            return job.execute(request, workers, Monitor())

    def __repr__(self) -> str:
        return f"<nodeflow app {self.__name__}: {self._algorithm.summary}>"


@overload
def app(function: Callable[..., Any], /) -> App: ...
@overload
def app(*, column: str = ..., top: str = ...) -> Callable[[Callable[..., Any]], App]: ...
def app(function: Callable[..., Any] | None = None, /, *, column: str = "score", top: Any = "highest") -> Any:
    """Make `function(run, ...)` an app, to be called like `nf.pagerank` or run by `nodeflow run FILE.py`.

    It returns an array with one value per node, which is named `column`; a dict of such arrays; or
    `run.rows(...)`. `top` is "highest", "lowest", "sizes" or "first": which rows `Result.top` shows.
    """
    check_choice("top", top, ("highest", "lowest", "sizes", "first"))

    def wrap(function: Callable[..., Any]) -> App:
        return App(Algorithm(function, column, top=top, sorted_rows=True))

    return wrap(function) if function else wrap


def order(graph: Graph | PathLike, order: Any = "cn", *, runtime: Runtime | None = None, **options: Any) -> Ordering:
    """Renumber a graph for locality. Takes window, cache_size, communities, neighbors, seed, cache and workers."""
    with using(runtime, options) as workers:
        reading, shaping, monitor = Reading.taken_from(options), Shaping.taken_from(options), Monitor()
        check_values("order", Shaping.parameters(), options)
        arranging.check_order(order, shaping)
        loaded = job.read_graph(graph, reading, shaping, order, workers, monitor)
        monitor.enter("order")
        ordering = Ordering(arranging.arrange(loaded, order, shaping, workers, monitor))
        monitor.enter("done")
    ordering.report = {
        "order": ordering.graph._arrangement.order,
        "seconds": monitor.snapshot().seconds,
        "cached": monitor.cached,
        "notes": monitor.notes,
    }
    return ordering
