"""Whether a call can run on nodeflow, and whether it should. Each answer is True, or the reason why not.

NetworkX asks about every call, and most are declined, so an answer must take microseconds. That is why the parameters
to look at are found once for each function.
"""

import functools
import inspect
import random
from collections.abc import Collection
from typing import Any

from nodeflow.networkx_backend import estimates
from nodeflow.networkx_backend.calls import (
    Arguments,
    Parameter,
    arguments_of,
    graph_of,
    is_view,
    parameters_of,
    this_thread,
)
from nodeflow.networkx_backend.table import FUNCTIONS

LEAST_NODES = 200  # on a smaller graph, even estimating would be a noticeable part of NetworkX's time


def can_run(name: str, args: Arguments, kwargs: dict[str, Any]) -> bool | str:
    """The weights are not looked at here. Odd ones are found, and declined, while the graph is converted."""
    for parameter in _unsupported(name):
        if not _equals(parameter.value_in(args, kwargs), parameter.default):
            return f"only {parameter.name}={parameter.default!r} is supported"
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
    cost = FUNCTIONS[name].cost
    if cost is None:
        return "NetworkX would finish before the graph was converted"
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
    if name == "louvain_communities" and not _is_unseeded(arguments_of(name, args, kwargs)["seed"]):
        return "with a seed, the script expects NetworkX's own random choices"
    if not estimates.pays(name, cost, args, kwargs):
        return "it would not repay starting and converting"
    this_thread.chosen = name
    return True


def _is_unseeded(seed: Any) -> bool:
    return seed is None or seed is getattr(random.random, "__self__", None)


def _equals(value: Any, expected: Any) -> bool:
    """Only plain values are compared with ==, which for an array would give an array."""
    return value is expected or (isinstance(value, int | float | str) and value == expected)


@functools.cache
def _unsupported(name: str) -> list[Parameter]:
    """The parameters that the adapter does not take."""
    taken = ["G", *FUNCTIONS[name].takes.split()]
    return [parameter for parameter in parameters_of(name) if parameter.name not in taken]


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
