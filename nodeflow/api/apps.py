"""Algorithms as functions of a graph."""

import io
import pickle
import pkgutil
from collections.abc import Callable
from typing import Any, Self, overload

from nodeflow.api.describing import RESULTS, docstring_of, signature_of
from nodeflow.api.front import record_of
from nodeflow.api.graph import Graph
from nodeflow.api.messages import speaking_python
from nodeflow.api.notebook import showing_progress
from nodeflow.api.result import Result
from nodeflow.api.runtime import Runtime, engine_of, job_for
from nodeflow.formats.files import PathLike
from nodeflow.formats.reading import Reading
from nodeflow.job.bind import graph_for
from nodeflow.job.execute import execute
from nodeflow.job.options import ScheduleOptions, WorkerOptions
from nodeflow.job.request import DEFAULT_READING, DEFAULT_SCHEDULE_OPTIONS, Request
from nodeflow.job.routine import routine_for
from nodeflow.ordering.options import OrderingOptions
from nodeflow_apps import APPS
from nodeflow_runtime.errors import InputError, warn
from nodeflow_runtime.language.algorithm import Algorithm, Gives, Sweeps, Top, Weights
from nodeflow_runtime.language.parameters import check_values

# These came after the first release, so they give way to an app's own parameter.
_GIVE_WAY = {"label", "attributes", "dates", "between", "where", "weighted_by"}
_RESERVED = {
    *(name for options in (Reading, ScheduleOptions, OrderingOptions, WorkerOptions) for name in options.parameters()),
    *("graph", "runtime", "output", "raw_labels", "top", "report", "trace", "dashboard", "cluster", "help", "app"),
    *("report_file", "trace_file"),
} - _GIVE_WAY
_DEFAULTS = DEFAULT_READING, DEFAULT_SCHEDULE_OPTIONS


class App:
    """An algorithm, as a function of a graph. `nf.pagerank` is one, and `@nf.app` makes yours one.

    Besides its own parameters, every app takes these keywords:

    - `order`: how nodes lie in memory: "auto", "none", "cn", another of `nf.order`'s, or your own. `window`,
      `cache_size`, `communities` and `neighbors` shape it.
    - `sched`, `dispatch`, `chunk`: how loops are cut ("deg", "nodes" or "adaptive"), how tasks reach the workers
      ("dynamic" or "static"), and how many there are for each.
    - `workers`, `pin`, `check_bounds`: as for `nf.Runtime`; or `runtime`, one of your own.
    - `seed`: of every random choice.
    - `output`, `raw_labels`: a file for the result, as in `Result.save`. Emitted rows are streamed there, and not kept.
    - `cache`, and those of `nf.read`, if the graph is a path.

    Examples:
        >>> nf.degree("karate", order="cn", seed=1)[33]
        17
    """

    def __init__(self, _algorithm: Algorithm) -> None:
        if clash := _RESERVED & _algorithm.parameters.keys():
            raise InputError(
                f"{_algorithm.name} cannot have a parameter named {min(clash)!r}, which is an option of every run."
            )
        self._algorithm = _algorithm
        self.__name__ = _algorithm.function.__name__
        self.__doc__ = docstring_of(_algorithm)
        self.__signature__ = signature_of(_algorithm)

    @speaking_python
    def __call__(
        self,
        graph: Graph | PathLike,
        *values: Any,
        runtime: Runtime | None = None,
        output: PathLike | None = None,
        raw_labels: bool = False,
        **options: Any,
    ) -> Any:
        own = self._take_own(values, options) if values or options else {}
        if self._algorithm.is_built_in and not options and output is None and isinstance(graph, Graph):
            algorithm, engine = self._algorithm, engine_of(runtime)
            record, checked = graph_for(algorithm, graph.__record__()), algorithm.checked(own)
            if routine := routine_for(engine, algorithm, record, checked):
                answer = routine.run(engine, record, checked)
                return Result(*answer) if algorithm.gives == "table" else answer
        if options:
            options = {name: record_of(value) for name, value in options.items()}
            self._mind_weights(graph, options)
        job = job_for(runtime, options)
        reading, schedule_options = self._sorted_out(options) if options else _DEFAULTS
        # Rows that are streamed to a file are not kept as well.
        keep_rows = 0 if output and self._algorithm.gives in ("table", "walks") else None
        request = Request(
            self._algorithm, record_of(graph), own, reading, schedule_options, output, raw_labels, keep_rows
        )
        job.monitor.on_warning = warn
        with showing_progress(job.monitor):
            table, report = execute(request, job)
        if kind := RESULTS.get(self._algorithm.gives):
            return kind(table, report)
        return (
            table.column(table.names[0]).item() if self._algorithm.gives == "number" else table.column("node").tolist()
        )

    def _take_own(self, values: tuple[Any, ...], options: dict[str, Any]) -> dict[str, Any]:
        """The app's own parameters: those given by place, and those taken out of `options`."""
        names = self._algorithm.parameters
        own = dict(zip(names, map(record_of, values), strict=False))
        if len(values) > len(names) or options.keys() & own:
            raise InputError(f"{self.__name__} takes a graph and then, once each: {', '.join(names) or 'nothing'}.")
        for name in options.keys() & names:
            own[name] = record_of(options.pop(name))
        return own

    def _sorted_out(self, options: dict[str, Any]) -> tuple[Reading, ScheduleOptions]:
        """The options that remain once the app and the job have taken their own."""
        reading = Reading.taken_from(options)
        schedule_options = ScheduleOptions.taken_from(options)
        if options:  # whatever is left is misspelt, so this raises an error
            check_values(self.__name__, self._algorithm.parameters, options, also=_RESERVED)
        return reading, schedule_options

    def _mind_weights(self, graph: Any, options: dict[str, Any]) -> None:
        rule = "An app uses the weights that the graph has: give it graph.unweighted() to leave them out."
        if "weight" in options:
            raise InputError(f"{self.__name__} has no parameter 'weight'. {rule}")
        if options.get("weighted") is False and isinstance(graph, Graph) and graph.weighted:
            warn(f"weighted=False applies only to a path. {rule}")

    def __get__(self, instance: object, owner: type | None = None) -> Self:
        """So that `help` takes it for a function, and shows its signature."""
        return self

    def __record__(self) -> Algorithm:
        return self._algorithm

    def __repr__(self) -> str:
        return f"<nodeflow app {self.__name__}: {self._algorithm.summary}>"

    def __reduce__(self) -> Any:
        """A built-in app is pickled by name. A user's goes by value, since no other process may know its name."""
        if APPS.get(self._algorithm.name) is self._algorithm:
            return pkgutil.resolve_name, (f"nodeflow:{self.__name__}",)
        return pickle.loads, (_by_value(self),)


def _by_value(app: App) -> bytes:
    from nodeflow_runtime.pickling import CodePickler

    class Pickler(CodePickler):
        def reducer_override(self, value: Any) -> Any:
            # The function may mention its own app, which would start the pickling all over again.
            return (object.__new__, (App,), vars(value)) if isinstance(value, App) else super().reducer_override(value)

    buffer = io.BytesIO()
    Pickler(buffer).dump(app)
    return buffer.getvalue()


@overload
def app(function: Callable[..., Any], /) -> App: ...
@overload
def app(
    *,
    column: str = ...,
    top: Top = ...,
    whole: bool = ...,
    weights: Weights = ...,
    sweeps: Sweeps = ...,
    check: Callable[[dict[str, Any]], None] | None = ...,
    sorted_rows: bool = ...,
    depends_on_order: bool = ...,
    gives: Gives = ...,
    row_bytes: Callable[[dict[str, Any]], int] | None = ...,
    in_edges: bool | Callable[[dict[str, Any]], bool] = ...,
) -> Callable[[Callable[..., Any]], App]: ...
def app(function: Callable[..., Any] | None = None, /, **traits: Any) -> Any:
    """Make `function(run, ...)` an app, to be called like `nf.pagerank` or run by `nodeflow run FILE.py`.

    It returns an array with one value per node, a dict of such arrays, `run.rows(...)` or `run.table(...)`.

    Args:
        function: Takes a `Run`, and then the app's own parameters.
        column: The name of a single array; "score" by default.
        top: Which rows `Result.top` shows: "highest" (the default), "lowest", "sizes" of groups, or "first".
        whole: With "lowest", the values are whole numbers, and infinity (in int32, -1) where there is none.
        weights: "any" (the default), "non-negative", "distances" (of repeated edges, the least), "lengths" (the same,
            and needed), "costs" (as "distances", but they may be negative) or "unused".
        sweeps: About how many passes over the edges it makes, or `function(graph, values)` that gives this.
            It decides whether workers and an ordering pay.
        check: `function(values)` that raises `InputError` for parameters that do not go together.
        sorted_rows: False if it does not rely on rising neighbour lists.
        depends_on_order: True if the numbering changes its result, so that `order="auto"` must leave it alone.
        gives: What a call from Python returns: a `Result` ("table", the default); the one "number" that the function
            returns; the list of "nodes" in the column `node` of its `run.table`; an "embedding", from an array of the
            shape (nodes, columns); or the "walks" of `run.paths`.
        row_bytes: `function(values)` that gives the size of a row, if a sweep reads a row of numbers of each neighbour.
            The wider it is, the sooner workers and an ordering pay.
        in_edges: False if it reads nothing of `graph.into`, not even a degree; or `function(values)` that says so. A
            directed graph's in-edges are then not built, which halves its memory. `run.search` does read them.

    Returns:
        An `App`.

    Examples:
        >>> @nf.app(gives="number")
        ... def order_of_magnitude(run):
        ...     return len(str(run.nodes))
        >>> order_of_magnitude("karate")
        2
    """
    Algorithm(app, **traits)  # refuses a wrong trait here, and not only once there is a function

    def wrap(function: Callable[..., Any]) -> App:
        return App(Algorithm(function, **traits))

    return wrap(function) if function else wrap
