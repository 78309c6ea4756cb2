"""An algorithm, what it needs from its input, and how the leader runs it."""

import inspect
import pkgutil
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from nodeflow_runtime.csr import Adjacency
from nodeflow_runtime.errors import InputError, check_choice
from nodeflow_runtime.language.parameters import NODE_KINDS, Parameter, check_values, parameters_of
from nodeflow_runtime.language.results import PathStream, RowStream, check_node_columns
from nodeflow_runtime.language.run import Run
from nodeflow_runtime.lazy import cached_property
from nodeflow_runtime.native.stamp import is_ours
from nodeflow_runtime.pool.board import CANCEL
from nodeflow_runtime.pool.local import Last
from nodeflow_runtime.pool.team import Team
from nodeflow_runtime.pool.wire import Scattered
from nodeflow_runtime.schedule import Schedule

TYPICAL_SWEEPS = 20.0

Weights = Literal["any", "non-negative", "lengths", "distances", "costs", "unused"]
Top = Literal["highest", "lowest", "sizes", "first"]
Gives = Literal["table", "number", "nodes", "embedding", "walks"]
Sweeps = float | Callable[[Adjacency, dict[str, Any]], float]


@dataclass(frozen=True, eq=False)
class Algorithm:
    """A function of a `Run`, and its traits. `nodeflow.app` explains them."""

    function: Callable[..., Any]
    column: str = "score"
    top: Top = "highest"
    whole: bool = False
    weights: Weights = "any"
    sweeps: Sweeps = TYPICAL_SWEEPS
    check: Callable[[dict[str, Any]], None] | None = None
    sorted_rows: bool = True
    depends_on_order: bool = False
    gives: Gives = "table"
    row_bytes: Callable[[dict[str, Any]], int] | None = None
    in_edges: bool | Callable[[dict[str, Any]], bool] = True

    def __post_init__(self) -> None:
        check_choice("top", self.top, get_args(Top))
        check_choice("weights", self.weights, get_args(Weights))
        check_choice("gives", self.gives, get_args(Gives))

    @cached_property
    def name(self) -> str:
        return self.function.__name__.replace("_", "-")

    @property
    def summary(self) -> str:
        return (inspect.getdoc(self.function) or self.name).splitlines()[0]

    @cached_property
    def is_built_in(self) -> bool:
        return is_ours(self.function.__module__)

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        return parameters_of(self.function, skip=1)

    @cached_property
    def node_parameters(self) -> dict[str, str]:
        """The kind of each parameter that the user gives as labels."""
        return {name: parameter.kind for name, parameter in self.parameters.items() if parameter.kind in NODE_KINDS}

    @cached_property
    def sources(self) -> str | None:
        """The parameter whose nodes may each have a column of the result."""
        return next((name for name, kind in self.node_parameters.items() if kind == "nodes"), None)

    def reads_in_edges(self, values: dict[str, Any]) -> bool:
        return self.in_edges(values) if callable(self.in_edges) else self.in_edges

    def checked(self, given: dict[str, Any]) -> dict[str, Any]:
        """Every parameter's value, defaults included. The result must not be changed."""
        return self._check(given) if given else self._defaults

    @cached_property
    def _defaults(self) -> dict[str, Any]:
        return self._check({})

    def _check(self, given: dict[str, Any]) -> dict[str, Any]:
        values = check_values(self.name, self.parameters, given)
        if self.check:
            self.check(values)
        return values

    def __reduce__(self) -> Any:
        """A built-in travels by name, so that the workers find the kernels that they have loaded before."""
        module, name = self.function.__module__, self.function.__name__
        if self.is_built_in and getattr(sys.modules[module], name, None) is self:
            return pkgutil.resolve_name, (f"{module}:{name}",)
        return object.__new__, (Algorithm,), {field.name: getattr(self, field.name) for field in fields(self)}


def app(**traits: Any) -> Callable[[Callable[..., Any]], Algorithm]:
    """`nodeflow.app` for the built-in apps, which lie below the package that makes them callable."""
    return lambda function: Algorithm(function, **traits)


class Outcome(NamedTuple):
    """The last thing that an app's job yields."""

    columns: dict[str, Any] | None  # one value per node; None after a stream of rows
    details: dict[str, Any]
    warnings: list[str]


def run_algorithm(
    team: Team, graph: Adjacency, schedule: Schedule, seed: int, algorithm: Algorithm, values: dict[str, Any]
) -> Iterator[int | dict[str, Any] | Last]:
    """The job that a pool runs. A stream yields its greatest size in bytes, and then its batches of rows."""
    run = Run(team, graph, schedule, seed)
    result = algorithm.function(run, **values)
    if algorithm.gives == "number":
        result = RowStream(iter([{algorithm.column: np.array([result])}]), 0)
    if algorithm.gives == "embedding" and getattr(result, "ndim", 0) != 2:
        raise InputError(f"{algorithm.name} gives an embedding, so it must return an array of shape (nodes, columns).")
    if algorithm.gives == "walks" and not isinstance(result, PathStream):
        raise InputError(f"{algorithm.name} gives walks, so it must return run.paths(...).")
    if isinstance(result, RowStream):
        yield result.max_bytes
        yield from result.batches
        yield Last(Outcome(None, run.details, run.warnings))
    else:
        columns = result if isinstance(result, dict) else {algorithm.column: result}
        check_node_columns(algorithm.name, columns, run.nodes)
        if algorithm.gives == "embedding" and graph.renumbered:
            columns = {algorithm.column: Scattered(result, graph.node_at)}
        yield Last(Outcome(columns, run.details, run.warnings))


def repeat_algorithm(
    team: Team, graph: Adjacency, schedule: Schedule, seed: int, algorithm: Algorithm, values: dict[str, Any]
) -> Iterator[float]:
    """A job that runs until it is cancelled. Yields the seconds of each repeat, and keeps adaptive cuts."""
    run = Run(team, graph, schedule, seed)
    kinds = algorithm.node_parameters
    overwritten = [name for name in kinds if kinds[name] == "features" and values[name] is not None]
    while team.board.request[0] != CANCEL:
        started = time.perf_counter() - team.board.seconds_aside()
        result = algorithm.function(run, **values | {name: run.share(values[name]) for name in overwritten})
        for _ in result.batches if isinstance(result, RowStream) else ():
            pass
        yield time.perf_counter() - team.board.seconds_aside() - started


def call_in_run(
    team: Team, graph: Adjacency, schedule: Schedule, seed: int, function: Callable[..., Any], *args: Any
) -> Iterator[Any]:
    """The job for internal work, such as an ordering, whose result is passed on as it is."""
    result = function(Run(team, graph, schedule, seed), *args)
    team.give_back_memory()
    yield Last(result)
