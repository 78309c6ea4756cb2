"""Whether a call can run on nodeflow, and whether it should. Each answer is True, or the reason why not.

NetworkX asks about every call, and most are declined, so an answer must take microseconds. That is why the parameters
to look at are found once for each function.
"""

import functools
import inspect
from collections.abc import Collection
from typing import Any

from nodeflow.networkx_backend import estimates
from nodeflow.networkx_backend.calls import (
    Arguments,
    Parameter,
    defaults_of,
    graph_of,
    is_view,
    parameters_of,
    this_thread,
)
from nodeflow.networkx_backend.table import FUNCTIONS, KNOWN_VERSIONS, RENAMED, networkx_version

LEAST_NODES = 200  # on a smaller graph, even estimating would be a noticeable part of NetworkX's time


def can_run(name: str, args: Arguments, kwargs: dict[str, Any]) -> bool | str:
    """The weights are not looked at here. Odd ones are found, and declined, while the graph is converted."""
    if name in RENAMED and networkx_version() < (3, 7):
        return "in this version of NetworkX, that is another function"
    name = RENAMED.get(name, name)
    if change := _unknown_change(name):
        return change
    for parameter, assumed in _assumptions(name):
        if not _equals(parameter.value_in(args, kwargs), assumed):
            return f"only {parameter.name}={assumed!r} is supported"
    for parameter in _weights(name):
        if callable(parameter.value_in(args, kwargs)):
            return f"{parameter.name} cannot be a function"
    for parameter in _collections(name):
        value = parameter.value_in(args, kwargs)
        if value is not parameter.default and not isinstance(value, Collection):
            return f"{parameter.name} cannot be an iterator"
    if refused := FUNCTIONS[name].refuses:
        graph = graph_of(args, kwargs)
        if graph.is_directed() if refused == "directed" else graph.is_multigraph():
            return f"a graph of this kind ({refused}) is not supported"
    return True


def should_run(name: str, args: Arguments, kwargs: dict[str, Any]) -> bool | str:
    """NetworkX asks this only if the user has not named the back end."""
    if networkx_version() not in KNOWN_VERSIONS:
        return "this version of NetworkX may give other answers than those that nodeflow knows"
    name = RENAMED.get(name, name)
    cost = FUNCTIONS[name].cost
    if cost is None:
        return "it runs only if the back end is named"
    for parameter in _short_cuts(name):
        if parameter.value_in(args, kwargs) is not parameter.default:
            return "NetworkX has only a small part of the work to do"
    graph = graph_of(args, kwargs)
    if cost.work == "search" and is_view(graph):
        return "a view would have to be converted again for each search"
    if len(graph) < LEAST_NODES:
        return "the graph is small"
    if this_thread.in_networkx:
        return "it is part of a call that nodeflow has given to NetworkX"
    if not estimates.pays(name, cost, args, kwargs):
        return "it would not repay starting and converting"
    this_thread.chosen = name
    return True


def _equals(value: Any, expected: Any) -> bool:
    """Only plain values are compared with ==, which for an array would give an array."""
    return value is expected or (isinstance(value, int | float | str) and value == expected)


@functools.cache
def _unknown_change(name: str) -> str | None:
    """How the installed NetworkX's function differs from the one in the table, if it does."""
    function = FUNCTIONS[name]
    try:
        theirs = defaults_of(name).keys() - {"G"}
    except AttributeError:
        return "this version of NetworkX has moved or renamed the function"
    taken = set(function.takes.split())
    if added := theirs - taken - function.assumes.keys():
        return f"nodeflow does not know the argument {min(added)} of this version of NetworkX"
    if removed := taken - theirs - set(function.newer.split()):
        return f"this version of NetworkX lacks the argument {min(removed)}"
    return None


@functools.cache
def _assumptions(name: str) -> list[tuple[Parameter, Any]]:
    """The parameters that the adapter does not take, each with the value that it must have."""
    assumes = FUNCTIONS[name].assumes
    return [(parameter, assumes[parameter.name]) for parameter in parameters_of(name) if parameter.name in assumes]


@functools.cache
def _weights(name: str) -> list[Parameter]:
    """The parameters that name an edge attribute. The required `distance` of `descendants_at_distance` is none."""
    named = [parameter for parameter in parameters_of(name) if parameter.name in ("weight", "distance")]
    return [parameter for parameter in named if parameter.default is not inspect.Parameter.empty]


@functools.cache
def _collections(name: str) -> list[Parameter]:
    """The parameters that are read more than once, which would use up an iterator."""
    names = ("ebunch", "sources") if "dijkstra" in name else ("ebunch",)
    return [parameter for parameter in parameters_of(name) if parameter.name in names]


@functools.cache
def _short_cuts(name: str) -> list[Parameter]:
    """The parameters with which NetworkX does only a small part of the work."""
    return [parameter for parameter in parameters_of(name) if parameter.name in FUNCTIONS[name].quick_with.split()]
