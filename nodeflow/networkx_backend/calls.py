"""A call of one of NetworkX's functions: its arguments by name, and what is kept from one call to the next."""

import functools
import inspect
import sys
import threading
from typing import Any, NamedTuple

Arguments = tuple[Any, ...]
_CACHE_KEY = "nodeflow"


class Unconverted(NamedTuple):
    """A NetworkX graph on its way to an adapter, which converts as much of it as it needs."""

    graph: Any


class Parameter(NamedTuple):
    place: int
    name: str
    default: Any

    def value_in(self, args: Arguments, kwargs: dict[str, Any]) -> Any:
        return args[self.place] if self.place < len(args) else kwargs.get(self.name, self.default)


class Kept:
    """What we know of a graph. It lies in `__networkx_cache__`, which NetworkX empties at every edit."""

    def __init__(self) -> None:
        self.converted: Any = None
        self.items: int | None = None  # the size of a sweep
        self.calls = 0
        self.forgone_seconds = 0.0  # what the calls so far would have saved, had nodeflow been ready
        self.searches: dict[str, tuple[int, float]] = {}  # by function: how many calls, and NetworkX's last time

    def __reduce__(self) -> Any:
        """It is pickled as None, so that a pickled graph opens where there is no nodeflow."""
        return type(None), ()


class _Thread(threading.local):
    in_networkx = False  # we have called NetworkX ourselves, so the calls that it makes must not come back here
    chosen: str | None = None  # the function that `should_run` has just taken


this_thread = _Thread()
started_topics: set[str] = set()  # the files of adapters that have run in this process


def kept_with(graph: Any) -> Kept:
    """Nothing is kept with a view, since its cache is not emptied when the graph beneath it is edited."""
    cache = getattr(graph, "__networkx_cache__", None)
    if cache is None or is_view(graph) or not sys.modules["networkx"].config.cache_converted_graphs:
        return Kept()
    if cache.get(_CACHE_KEY) is None:
        cache[_CACHE_KEY] = Kept()
    return cache[_CACHE_KEY]


def is_view(graph: Any) -> bool:
    """NetworkX marks its views only by freezing them, so a frozen graph counts as one too."""
    return getattr(graph, "frozen", False)


def networkx_function(name: str) -> Any:
    import networkx as nx

    return getattr(nx, name, None) or getattr(nx.community, name)


def run_in_networkx(name: str, args: Arguments, kwargs: dict[str, Any]) -> Any:
    was_in_networkx = this_thread.in_networkx
    this_thread.in_networkx = True
    try:
        return networkx_function(name)(*args, **kwargs, backend="networkx")
    finally:
        this_thread.in_networkx = was_in_networkx


@functools.cache
def defaults_of(name: str) -> dict[str, Any]:
    parameters = inspect.signature(networkx_function(name)).parameters
    return {key: parameter.default for key, parameter in parameters.items() if not key.startswith("backend")}


def parameters_of(name: str) -> list[Parameter]:
    return [Parameter(place, key, default) for place, (key, default) in enumerate(defaults_of(name).items())]


def arguments_of(name: str, args: Arguments, kwargs: dict[str, Any]) -> dict[str, Any]:
    defaults = defaults_of(name)
    return defaults | dict(zip(defaults, args, strict=False)) | kwargs


def graph_of(args: Arguments, kwargs: dict[str, Any]) -> Any:
    return args[0] if args else kwargs["G"]
