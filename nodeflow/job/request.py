"""What the user asked for."""

import os
from dataclasses import dataclass, field, replace
from typing import Any

from nodeflow.formats import tables
from nodeflow.formats.files import PathLike, check_outputs
from nodeflow.formats.reading import Reading
from nodeflow.graph.record import GraphRecord
from nodeflow.job.options import ScheduleOptions
from nodeflow_runtime.errors import InputError
from nodeflow_runtime.language.algorithm import Algorithm

DEFAULT_READING, DEFAULT_SCHEDULE_OPTIONS = Reading.taken_from({}), ScheduleOptions.taken_from({})

_CONVERTED = "networkx", "igraph", "pandas", "polars", "scipy"


@dataclass
class Request:
    """Making one checks all that can be checked without the graph."""

    algorithm: Algorithm
    graph: GraphRecord | PathLike
    values: dict[str, Any] = field(default_factory=dict)
    reading: Reading = DEFAULT_READING
    schedule_options: ScheduleOptions = DEFAULT_SCHEDULE_OPTIONS
    output: PathLike | None = None
    raw_labels: bool = False
    keep_rows: int | None = None  # of a stream of rows, keep only this many of the best
    as_ordered: bool = False  # leave the graph's numbering alone, whatever it is

    def __post_init__(self) -> None:
        self.values = self.algorithm.checked(self.values)
        check_source(self.graph, self.reading)
        if self.algorithm.weights == "lengths" and not isinstance(self.graph, GraphRecord):
            self.reading = replace(self.reading, weighted=True, duplicates=self.reading.duplicates or "min")
        if self.output is not None:
            tables.kind_of(self.output, self.endings)
            check_outputs([self.output], self.inputs)

    @property
    def endings(self) -> tuple[str, ...]:
        """Of the files that its result can be written to."""
        return tables.ENDINGS_FOR.get(self.algorithm.gives, tables.ENDINGS)

    @property
    def steps(self) -> list[str]:
        """The steps that this request takes, by their names in the catalog of machine code."""
        steps = [] if isinstance(self.graph, GraphRecord) else ["read"]
        if isinstance(self.schedule_options.order, str):
            steps.append(f"order {self.schedule_options.order}")
        if self.algorithm.is_built_in:
            steps.append(f"run {self.algorithm.name}")
        return steps

    @property
    def inputs(self) -> list[PathLike]:
        named = (self.graph, self.reading.nodes, self.schedule_options.order, *self.values.values())
        return [path for path in named if isinstance(path, str | os.PathLike)]


def check_source(graph: Any, reading: Reading) -> None:
    if isinstance(graph, GraphRecord):
        if reading is not DEFAULT_READING and reading != DEFAULT_READING:
            raise InputError("Options for reading apply to a path, not to a Graph: pass them to nf.read.")
    elif not isinstance(graph, str | os.PathLike):
        library = type(graph).__module__.partition(".")[0]
        how = f"nf.Graph.from_{library}" if library in _CONVERTED else "one of Graph's from_ methods"
        raise InputError(
            f"Expected a nodeflow Graph or a path, not {library}.{type(graph).__name__}: convert it with {how}."
        )
