"""Whether a call can run on nodeflow, and whether it should. Most are declined, so that must take microseconds.

A call is taken at once if it alone repays starting and converting. Otherwise what it would have saved is booked to its
graph, and calls are taken once the savings are ten times that cost: a script that ends just then has lost a tenth.
"""

import functools
import inspect
import random
import sys
import threading
import time
from collections.abc import Collection
from itertools import islice
from operator import itemgetter
from typing import Any, NamedTuple

from nodeflow.networkx_backend.table import FUNCTIONS, Cost

LEAST_NODES = 200  # below which NetworkX is through before nodeflow has been asked
START_SECONDS, CALL_SECONDS = 0.9, 0.0003
CONVERT_NS, WEIGH_NS = 70, 70  # for each item of a sweep
VIEW_SLOWDOWN = 8  # of anything that reads a graph through a view's filters
MARGIN = 1.3  # for the errors of these estimates
PATIENCE = 10
FIRST_TRIAL = 16  # NetworkX's search is timed at this call, and then at every doubling
PROBES = 4  # sources, whose reach stands for that of all
_KEY = "nodeflow"

Arguments = tuple[Any, ...]


class Unconverted(NamedTuple):
    graph: Any


class Kept:
    """What stays in a graph's `__networkx_cache__`, which NetworkX empties when a node or an edge comes or goes."""

    def __init__(self) -> None:
        self.converted: Any = None
        self.items: int | None = None
        self.calls = 0
        self.forgone = 0.0  # seconds
        self.searches: dict[str, tuple[int, float]] = {}  # by function: how many calls, and NetworkX's last time

    def __reduce__(self) -> Any:
        """A pickled graph must open where there is no nodeflow."""
        return type(None), ()


class _Thread(threading.local):
    timing = False  # a call of NetworkX, whose inner calls must stay with it
    chosen: str | None = None  # the function that `should_run` has just taken


this_thread = _Thread()
started: set[str] = set()  # the topics that have run in this process


def kept_with(graph: Any) -> Kept:
    """A view is frozen, but its parent may change unseen, so nothing is kept with it."""
    cache = getattr(graph, "__networkx_cache__", None)
    if cache is None or getattr(graph, "frozen", False) or not sys.modules["networkx"].config.cache_converted_graphs:
        return Kept()
    if cache.get(_KEY) is None:
        cache[_KEY] = Kept()
    return cache[_KEY]


def networkx_function(name: str) -> Any:
    import networkx as nx

    return getattr(nx, name, None) or getattr(nx.community, name)


@functools.cache
def defaults_of(name: str) -> dict[str, Any]:
    parameters = inspect.signature(networkx_function(name)).parameters
    return {key: parameter.default for key, parameter in parameters.items() if not key.startswith("backend")}


def arguments_of(name: str, args: Arguments, kwargs: dict[str, Any]) -> dict[str, Any]:
    defaults = defaults_of(name)
    return defaults | dict(zip(defaults, args, strict=False)) | kwargs


@functools.cache
def _watched(name: str) -> tuple[tuple[int, str, Any, str], ...]:
    """The arguments that can be a reason to decline: each one's place, name, default, and what to look for."""
    function, watched = FUNCTIONS[name], []
    for place, (key, default) in enumerate(defaults_of(name).items()):
        if key != "G" and key not in function.takes.split():
            watched.append((place, key, default, "any"))
        elif key in ("weight", "distance") and default is not inspect.Parameter.empty:
            watched.append((place, key, default, "function"))
        elif key == "ebunch" or (key == "sources" and "dijkstra" in name):
            watched.append((place, key, default, "iterator"))
    return tuple(watched)


def can_run(name: str, args: Arguments, kwargs: dict[str, Any]) -> bool | str:
    """True, or the reason why not. Weights that are not plain numbers are found, and declined, in converting."""
    for place, key, default, wrong in _watched(name):
        value = args[place] if place < len(args) else kwargs.get(key, default)
        if value is default:
            continue
        if wrong == "any" and not (isinstance(value, int | float | str) and value == default):
            return f"only {key}={default!r} is supported"
        if (wrong == "function" and callable(value)) or (wrong == "iterator" and not isinstance(value, Collection)):
            return f"{key} cannot be a function or an iterator"
    if refused := FUNCTIONS[name].refuses:
        graph = args[0] if args else kwargs["G"]
        if graph.is_directed() if refused == "directed" else graph.is_multigraph():
            return f"a graph of this kind ({refused}) is not supported"
    return True


@functools.cache
def _quick_with(name: str) -> tuple[tuple[int, str, Any], ...]:
    quick = FUNCTIONS[name].quick_with.split()
    return tuple(
        (place, key, default) for place, (key, default) in enumerate(defaults_of(name).items()) if key in quick
    )


def should_run(name: str, args: Arguments, kwargs: dict[str, Any]) -> bool | str:
    if (cost := FUNCTIONS[name].cost) is None:
        return "NetworkX is through before the graph would be converted"
    for place, key, default in _quick_with(name):
        if (args[place] if place < len(args) else kwargs.get(key, default)) is not default:
            return "NetworkX has only a small part of the work to do"
    graph = args[0] if args else kwargs["G"]
    if cost.work == "search" and getattr(graph, "frozen", False):
        return "a view would have to be converted again for each search"
    if len(graph) < LEAST_NODES or this_thread.timing:
        return "the graph is small"
    if name == "louvain_communities" and not _is_unseeded(arguments_of(name, args, kwargs)["seed"]):
        return "with a seed, the script expects NetworkX's own random choices"
    if not _pays(name, cost, graph, args, kwargs):
        return "it would not repay starting and converting"
    this_thread.chosen = name
    return True


def _is_unseeded(seed: Any) -> bool:
    return seed is None or seed is getattr(random.random, "__self__", None)


def _pays(name: str, cost: Cost, graph: Any, args: Arguments, kwargs: dict[str, Any]) -> bool:
    kept, topic = kept_with(graph), FUNCTIONS[name].topic
    theirs = _time_of_search(name, kept, args, kwargs) if cost.work == "search" else None
    if theirs is not None and theirs < MARGIN * CALL_SECONDS:
        return False
    kept.calls += 1
    if cost.work == "sweep" and cost.theirs < CONVERT_NS and kept.calls < FIRST_TRIAL:
        return False  # no single call can pay, and counting the edges after every edit would show
    given = arguments_of(name, args, kwargs)
    if cost.work == "pairs" and given["ebunch"] is not None and len(given["ebunch"]) * cost.theirs < 1e9 * CALL_SECONDS:
        return False
    kept.items = kept.items or _items_of(graph)
    is_weighted = given.get("weight", given.get("distance")) is not None or name == "hits"
    slowdown = VIEW_SLOWDOWN if hasattr(graph, "_NODE_OK") else 1
    setup = (topic not in started) * START_SECONDS / (4 if started else 1)
    setup += (kept.converted is None) * CONVERT_NS * slowdown * kept.items / 1e9
    ours = CALL_SECONDS + is_weighted * WEIGH_NS * slowdown * kept.items / 1e9
    items = _work(cost, graph, kept.items, given)
    if cost.work == "sources" and items * (cost.theirs - cost.ours) * slowdown / 1e9 > setup / PATIENCE:
        items = items * _share_reached(graph, kept.items, cost.connected)
    saved = (items * cost.theirs * slowdown / 1e9 if theirs is None else theirs) - MARGIN * (
        ours + items * cost.ours / 1e9
    )
    if saved <= 0:
        return False
    kept.forgone += saved
    affordable = max(saved / MARGIN, kept.forgone / PATIENCE)
    return affordable > setup


def _items_of(graph: Any) -> int:
    return 4 * len(graph) + sum(map(len, map(itemgetter(1), graph.adjacency())))


def _work(cost: Cost, graph: Any, items: int, given: dict[str, Any]) -> float:
    """If every node reaches all others."""
    if cost.work == "pairs":
        return len(graph) ** 2 / 2 if given["ebunch"] is None else len(given["ebunch"])
    return items * (given.get("k") or len(graph)) if cost.work == "sources" else items


def _share_reached(graph: Any, items: int, must_be_all: bool) -> float:
    """Of the graph, by a search from a typical node."""
    reached, nodes = 0, len(graph)
    for source in islice(graph, 0, None, -(-nodes // PROBES)):
        seen, queue = {source}, [source]
        for v in queue:
            neighbors = set(graph.neighbors(v))
            reached += 4 + len(neighbors)
            queue += (new := neighbors - seen)
            seen |= new
        is_tree = not graph.is_directed() and items == 6 * nodes - 2  # for which NetworkX has short cuts
        if must_be_all and (len(seen) < nodes or is_tree):
            return 0.0
        if len(seen) == nodes and not graph.is_directed():
            return 1.0
    return reached / PROBES / items


def _time_of_search(name: str, kept: Kept, args: Arguments, kwargs: dict[str, Any]) -> float:
    """As last measured, or 0."""
    calls, seconds = kept.searches.get(name, (0, 0.0))
    calls += 1
    if calls >= FIRST_TRIAL and calls.bit_count() == 1:
        this_thread.timing, begun = True, time.process_time()
        try:
            networkx_function(name)(*args, **kwargs, backend="networkx")
        except Exception:  # the call itself will raise it
            pass
        finally:
            this_thread.timing, seconds = False, time.process_time() - begun
    kept.searches[name] = calls, seconds
    return seconds
