"""The options of reading and of running, declared once for the CLI, the API and sweep files."""

import re
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields
from functools import cache
from typing import Annotated, Any, Self

from nodeflow.build import MERGES
from nodeflow_apps.communities import DETECTORS
from nodeflow_runtime.errors import InputError
from nodeflow_runtime.language.parameters import Option, Parameter, check_values, parameters_of
from nodeflow_runtime.schedule import DISPATCHES, MAX_TASKS, SCHEDULES, Schedule

MAX_WORKERS = 4096


@dataclass(frozen=True)
class Options:
    def __post_init__(self) -> None:
        for name, value in check_values("", self.parameters(), vars(self)).items():
            object.__setattr__(self, name, value)

    @classmethod
    def parameters(cls) -> dict[str, Parameter]:
        return _parameters(cls)

    @classmethod
    def taken_from(cls, given: dict[str, Any]) -> Self:
        """Build from, and remove, the entries that belong to this class."""
        return cls(**{field.name: given.pop(field.name) for field in fields(cls) if field.name in given})

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)


_parameters: Callable[[Any], dict[str, Parameter]] = cache(parameters_of)


@dataclass(frozen=True)
class Reading(Options):
    directed: Annotated[bool | None, Option("Overrule the file. A plain edge list is directed.")] = None
    weighted: Annotated[bool, Option("Use the weights in the file.")] = False
    format: Annotated[str | None, Option("The file's format, if neither name nor content tells.")] = None
    columns: Annotated[str | None, Option("Source, target and weight, by name or from 1: from,to or 1,2,4.")] = None
    header: Annotated[bool | None, Option("Whether the first row names the columns.")] = None
    delimiter: Annotated[str | None, Option("What parts the columns: one character, tab or space.")] = None
    decimal: Annotated[str | None, Option("The decimal mark in weights.", choices=("point", "comma"))] = None
    encoding: Annotated[str | None, Option("The text encoding, such as cp1251.")] = None
    nodes: Annotated[str | None, Option("A file of nodes, one per line, which adds isolated ones.")] = None
    duplicates: Annotated[
        str | None, Option("How to merge repeated edges' weights; by default sum (sssp: min).", choices=MERGES)
    ] = None

    @property
    def column_list(self) -> list[str]:
        """`columns` may also be a sequence, in the API."""
        wanted = self.columns.split(",") if isinstance(self.columns, str) else self.columns or []
        return [str(column).strip() for column in wanted]


@dataclass(frozen=True)
class Staffing(Options):
    workers: Annotated[
        int | None, Option("Worker processes; by default one per core.", at_least=1, at_most=MAX_WORKERS)
    ] = None
    pin: Annotated[bool, Option("Pin each worker to its CPU.")] = True
    check_bounds: Annotated[bool, Option("Check every array index in kernels, to find a crash.")] = False


@dataclass(frozen=True)
class Shaping(Options):
    """What an ordering depends on, besides its name."""

    window: Annotated[int, Option("Gorder's window.", at_least=1, at_most=1024)] = 5
    cache_size: Annotated[
        str | None, Option("The cache that cn's groups must fit, such as 512K; by default the L2.")
    ] = None
    communities: Annotated[str, Option("The detector behind numbaco, cn1 and cn.", choices=tuple(DETECTORS))] = (
        "louvain"
    )
    neighbors: Annotated[str, Option("The order inside each neighbour list.", choices=("sorted", "community"))] = (
        "sorted"
    )
    seed: Annotated[int, Option("Seeds every random choice.", at_least=0)] = 0
    cache: Annotated[bool, Option("Keep parsed and ordered graphs on disk.")] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self.cache_bytes

    @property
    def cache_bytes(self) -> int | None:
        return None if self.cache_size is None else parse_size(self.cache_size, "cache_size")


@dataclass(frozen=True)
class Running(Options):
    order: Annotated[str, Option("auto, none, random, degree, rcm, gorder, rabbit, numbaco, cn1, cn, or a file.")] = (
        "auto"
    )
    sched: Annotated[str, Option("How loops are cut into tasks.", choices=SCHEDULES)] = "deg"
    dispatch: Annotated[str, Option("How tasks reach the workers.", choices=DISPATCHES)] = "dynamic"
    chunk: Annotated[
        int | None, Option("Tasks per worker; by default 1 if static, 16 if dynamic.", at_least=1, at_most=MAX_TASKS)
    ] = None

    @property
    def schedule(self) -> Schedule:
        return Schedule(self.sched, self.dispatch, self.chunk)


def parse_size(size: str | int, what: str) -> int:
    match = re.fullmatch(r"(\d+(?:\.\d+)?) *([kmgt]?)(i?b)?", str(size).strip().lower())
    if not match or (count := int(float(match[1]) * 1024 ** " kmgt".index(match[2] or " "))) < 1:
        raise InputError(f"{what} must be a size in bytes, such as 262144, 512K or 2M, not {size!r}.")
    return count
