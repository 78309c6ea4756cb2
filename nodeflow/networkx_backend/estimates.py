"""Whether a call would be quicker on nodeflow.

Before its first call on a graph, nodeflow must be set up: it has to start, and to convert the graph. A call that alone
saves more than that is taken at once. What a smaller call would have saved is added up for its graph, and once the sum
is PATIENCE times the set-up, such calls are taken too.

Work is counted in items, which `table.Cost` explains.
"""

import time
from contextlib import suppress
from itertools import islice
from operator import itemgetter
from typing import Any

from nodeflow.networkx_backend import calls
from nodeflow.networkx_backend.calls import Arguments, Kept
from nodeflow.networkx_backend.table import FUNCTIONS, Cost

# Measured on the karate club, in a fresh process that has imported NetworkX, with all machine code stored.
START_SECONDS = 0.5  # the first call, which imports nodeflow, NumPy and llvmlite
TOPIC_SECONDS = 0.02  # the first call from each further file of adapters, which loads its machine code
CALL_SECONDS = 0.0003  # any later call

CONVERT_NS = 70  # for each item, to turn NetworkX's dicts into arrays
WEIGH_NS = 70  # for each item, to read the weights, which every call does anew
NANOSECOND = 1e-9
ITEMS_PER_NODE = 4  # NetworkX spends about as long on a node as on this many arcs
FILTER_SLOWDOWN = 8  # a subgraph view calls its filters for each neighbour, whether NetworkX reads it or we do
MARGIN = 1.3  # our own costs count this much more, so that a close case stays with NetworkX
PATIENCE = 10  # a script that ends just after the set-up has then lost a tenth of its time at most
FEW_CALLS = 16  # a graph with fewer calls since its last edit is not worth measuring for cheap functions
PROBES = 4  # searches that show how much of the graph a typical node reaches; each costs up to a sweep


def pays(name: str, cost: Cost, args: Arguments, kwargs: dict[str, Any]) -> bool:
    graph = calls.graph_of(args, kwargs)
    kept = calls.kept_with(graph)

    # First the cases that can be declined without counting the edges, which would slow a script of cheap calls.
    measured = _seconds_of_search(name, kept, args, kwargs) if cost.work == "search" else None
    if measured is not None and measured < MARGIN * CALL_SECONDS:
        return False
    kept.calls += 1
    is_cheaper_than_converting = cost.work == "sweep" and cost.theirs < CONVERT_NS
    if is_cheaper_than_converting and kept.calls < FEW_CALLS:
        return False
    given = calls.arguments_of(name, args, kwargs)
    pairs = given.get("ebunch")
    if pairs is not None and len(pairs) * cost.theirs * NANOSECOND < CALL_SECONDS:
        return False

    kept.items = kept.items or _items_of(graph)
    slowdown = FILTER_SLOWDOWN if hasattr(graph, "_NODE_OK") else 1
    set_up = _seconds_to_start(name)
    if kept.converted is None:
        set_up += kept.items * CONVERT_NS * slowdown * NANOSECOND

    work = _most_work(cost, graph, kept.items, given)
    most_saved = work * (cost.theirs - cost.ours) * slowdown * NANOSECOND
    if cost.work == "sources" and most_saved > set_up / PATIENCE:  # only then are the probes worth their time
        work *= _share_reached(graph, kept.items, cost.connected)

    theirs = work * cost.theirs * slowdown * NANOSECOND if measured is None else measured
    ours = CALL_SECONDS + work * cost.ours * NANOSECOND
    if _reads_weights(name, given):
        ours += kept.items * WEIGH_NS * slowdown * NANOSECOND
    saved = theirs - MARGIN * ours
    if saved <= 0:
        return False
    kept.forgone_seconds += saved
    return saved > MARGIN * set_up or kept.forgone_seconds > PATIENCE * set_up


def _seconds_to_start(name: str) -> float:
    if not calls.started_topics:
        return START_SECONDS
    return 0.0 if FUNCTIONS[name].topic in calls.started_topics else TOPIC_SECONDS


def _reads_weights(name: str, given: dict[str, Any]) -> bool:
    """`hits` always does, and has no argument for it."""
    return name == "hits" or given.get("weight", given.get("distance")) is not None


def _items_of(graph: Any) -> int:
    """The items of one sweep."""
    arcs = sum(map(len, map(itemgetter(1), graph.adjacency())))
    return ITEMS_PER_NODE * len(graph) + arcs


def _most_work(cost: Cost, graph: Any, items: int, given: dict[str, Any]) -> float:
    """The items of the whole call, supposing that every node reaches all others."""
    if cost.work == "pairs":
        return len(graph) ** 2 / 2 if given["ebunch"] is None else len(given["ebunch"])
    if cost.work == "sources":
        sources = given.get("k") or len(graph)
        return items * sources
    return items


def _share_reached(graph: Any, items: int, needs_connected: bool) -> float:
    """The share of a sweep that a search from a typical node makes; 0 where NetworkX would not search at all."""
    nodes = len(graph)
    arcs = items - ITEMS_PER_NODE * nodes
    # A connected graph with so few edges is a tree, for which NetworkX has short cuts.
    if needs_connected and not graph.is_directed() and arcs == 2 * (nodes - 1):
        return 0.0
    total = 0
    stride = (nodes + PROBES - 1) // PROBES
    for source in islice(graph, 0, None, stride):
        nodes_reached, items_reached = _reach(graph, source)
        if needs_connected and nodes_reached < nodes:
            return 0.0
        if nodes_reached == nodes and not graph.is_directed():
            return 1.0
        total += items_reached
    return total / PROBES / items


def _reach(graph: Any, source: Any) -> tuple[int, int]:
    """The nodes and the items that a search from `source` visits."""
    seen = {source}
    queue = [source]
    items = 0
    for node in queue:
        neighbors = set(graph.neighbors(node))
        items += ITEMS_PER_NODE + len(neighbors)
        new = neighbors - seen
        queue += new
        seen |= new
    return len(seen), items


def _seconds_of_search(name: str, kept: Kept, args: Arguments, kwargs: dict[str, Any]) -> float:
    """NetworkX's time for this function on this graph, as last measured; 0 before the first measurement.

    Measuring runs the search an extra time, so it is done only at the calls 16, 32, 64, and so on.
    """
    count, seconds = kept.searches.get(name, (0, 0.0))
    count += 1
    if count >= FEW_CALLS and count.bit_count() == 1:
        begun = time.process_time()
        with suppress(Exception):  # the user's own call is about to raise the same
            calls.run_in_networkx(name, args, kwargs)
        seconds = time.process_time() - begun
    kept.searches[name] = count, seconds
    return seconds
