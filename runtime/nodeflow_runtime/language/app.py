"""An algorithm, what it needs from its input, and how the leader runs it."""

import inspect
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from nodeflow_runtime.csr import Adjacency
from nodeflow_runtime.language.parameters import Parameter, parameters_of
from nodeflow_runtime.language.results import RowStream, check_node_columns
from nodeflow_runtime.language.run import Run
from nodeflow_runtime.pool.board import CANCEL
from nodeflow_runtime.pool.team import Team
from nodeflow_runtime.schedule import Schedule

TYPICAL_SWEEPS = 20.0


@dataclass(frozen=True)
class Algorithm:
    """`function(run, ...)` returns one value per node, a mapping of such columns, or `run.rows(...)`."""

    function: Callable[..., Any]
    column: str = "score"  # the name of an unnamed result
    weights: Literal["any", "non-negative", "lengths", "unused"] = "any"
    sweeps: Callable[[Adjacency, dict[str, Any]], float] = lambda graph, values: TYPICAL_SWEEPS  # for --order auto
    check: Callable[[dict[str, Any]], None] = lambda values: None  # for limits that join several parameters
    sorted_rows: bool = False  # relies on rising neighbour lists
    in_input_order: bool = False  # the numbering would change its result, so no ordering is applied
    # How the top rows are chosen; "sizes" lists the largest groups.
    top: Literal["highest", "lowest", "sizes", "first"] = "highest"
    whole: bool = False  # the result is whole numbers, and infinity where there is none

    @property
    def name(self) -> str:
        return self.function.__name__.replace("_", "-")

    @property
    def summary(self) -> str:
        return (inspect.getdoc(self.function) or self.name).splitlines()[0]

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        return parameters_of(self.function, skip=1)


def algorithm(**traits: Any) -> Callable[[Callable[..., Any]], Algorithm]:
    return lambda function: Algorithm(function, **traits)


def run_algorithm(
    team: Team, algorithm: Algorithm, graph: Adjacency, schedule: Schedule, seed: int, values: dict[str, Any]
) -> Iterator[tuple[str, Any]]:
    """The job that a pool runs. Yields ("columns", ...), or ("size", ...) and many ("rows", ...)."""
    run = Run(team, graph, schedule, seed)
    result = algorithm.function(run, **values)
    if isinstance(result, RowStream):
        yield "size", result.max_bytes
        yield from (("rows", batch) for batch in result.batches)
    else:
        columns = result if isinstance(result, dict) else {algorithm.column: result}
        check_node_columns(algorithm.name, columns, run.nodes)
        yield "columns", columns
    yield "details", run.details


def repeat_algorithm(
    team: Team, algorithm: Algorithm, graph: Adjacency, schedule: Schedule, seed: int, values: dict[str, Any]
) -> Iterator[float]:
    """A job that runs until it is cancelled. Yields the seconds of each repeat, and keeps adaptive cuts."""
    run = Run(team, graph, schedule, seed)
    while team.board.request[0] != CANCEL:
        started = time.monotonic() - team.board.seconds_aside()
        result = algorithm.function(run, **values)
        for _ in result.batches if isinstance(result, RowStream) else ():
            pass
        yield time.monotonic() - team.board.seconds_aside() - started


def call_in_run(
    team: Team, function: Callable[..., Any], graph: Adjacency, schedule: Schedule, seed: int, args: tuple[Any, ...]
) -> Iterator[Any]:
    """The job for internal work, such as an ordering, whose result is passed on as it is."""
    yield function(Run(team, graph, schedule, seed), *args)
