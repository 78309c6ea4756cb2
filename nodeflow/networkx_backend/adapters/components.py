"""Components, and what follows from their number."""

from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np

from nodeflow.networkx_backend import apps
from nodeflow.networkx_backend.adapters.centrality import degrees
from nodeflow.networkx_backend.adapters.operands import Operand, values_of
from nodeflow.networkx_backend.adapters.searches import search
from nodeflow_apps import APPS


def count_components(G: Operand, strong: bool = False) -> int:
    return int(values_of(APPS["scc" if strong else "components"], G.record()).max(initial=-1)) + 1


def connected_components(G: Operand) -> Iterator[set[Any]]:
    yield from G.groups(values_of(APPS["components"], G.record()))


def strongly_connected_components(G: Operand) -> Iterator[set[Any]]:
    """In NetworkX's order, which is a reverse topological one."""
    yield from G.groups(values_of(apps.sinks_first, G.record()))


def number_connected_components(G: Operand) -> int:
    return count_components(G)


def number_strongly_connected_components(G: Operand) -> int:
    return count_components(G, strong=True)


def _is_one(G: Operand, strong: bool) -> bool:
    if not G.size:
        raise nx.NetworkXPointlessConcept("Connectivity is undefined for the null graph.")
    return count_components(G, strong) == 1


def is_connected(G: Operand) -> bool:
    return _is_one(G, strong=False)


def is_strongly_connected(G: Operand) -> bool:
    return _is_one(G, strong=True)


weakly_connected_components = connected_components
number_weakly_connected_components = number_connected_components
is_weakly_connected = is_connected


def node_connected_component(G: Operand, n: Any) -> set[Any]:
    if (start := G.find(n)) < 0:
        raise KeyError(n)
    return set(G.named(search(G.weighed(), [start]).order))


def is_directed_acyclic_graph(G: Operand) -> bool:
    return G.directed and not G.record().origin.self_loops and count_components(G, strong=True) == G.size


def is_forest(G: Operand) -> bool:
    if not G.size:
        raise nx.NetworkXPointlessConcept("G has no nodes.")
    return int(degrees(G).sum()) // 2 == G.size - count_components(G)


def is_tree(G: Operand) -> bool:
    return is_forest(G) and is_connected(G)


def is_branching(G: Operand) -> bool:
    return is_forest(G) and bool(degrees(G, "in").max() <= 1)


def is_arborescence(G: Operand) -> bool:
    return is_branching(G) and is_connected(G)


def isolates(G: Operand) -> Iterator[Any]:
    return iter(G.named(np.flatnonzero(degrees(G) == 0)))


def number_of_isolates(G: Operand) -> int:
    return int(np.count_nonzero(degrees(G) == 0))
