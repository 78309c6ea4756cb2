"""What all declarations share."""

import inspect
from collections.abc import Callable
from typing import Any, TypeAlias, TypedDict, TypeVar, cast

from nodeflow.api.apps import App
from nodeflow.api.graph import Graph
from nodeflow.api.runtime import Runtime
from nodeflow.formats.files import PathLike
from nodeflow_apps import APPS

F = TypeVar("F", bound=Callable[..., Any])
AnyGraph: TypeAlias = Graph | PathLike


class RunOptions(TypedDict, total=False):
    """`App` explains them."""

    runtime: Runtime | None
    output: PathLike | None
    raw_labels: bool
    order: Any
    sched: str
    dispatch: str
    chunk: int | None
    workers: int | None
    pin: bool
    check_bounds: bool
    window: int
    cache_size: str | int | None
    communities: str
    neighbors: str
    seed: int
    cache: bool
    directed: bool | None
    weighted: bool
    format: str | None
    columns: Any
    header: bool | None
    delimiter: str | None
    decimal: str | None
    encoding: str | None
    nodes: PathLike | None
    duplicates: str | None
    label: str | None


def built_in(declaration: F) -> F:
    """The app of the same name takes the declaration's place."""
    app = App(APPS[declaration.__name__.replace("_", "-")])
    vars(app).update(__doc__=declaration.__doc__, __signature__=inspect.signature(declaration))
    return cast(F, app)
