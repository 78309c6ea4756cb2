"""Compile all that the back end may choose to run, so that no script has to weigh that cost."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from typing import Any

import networkx as nx

from nodeflow.networkx_backend import choosing
from nodeflow.networkx_backend.table import FUNCTIONS


def warm() -> Iterator[str]:
    """Yields the name of each function as it is done."""
    hubs = nx.wheel_graph(40)  # some apps take another way through a graph without hubs
    nx.set_edge_attributes(hubs, 0.5, "weight")
    values: dict[str, Any] = {"source": 0, "target": 1, "sources": [0], "communities": [set(hubs)], "alpha": 0.01}
    for name, function in FUNCTIONS.items():
        if function.cost is None:
            continue
        for graph, weight in product((hubs, hubs.to_directed(), nx.path_graph(20)), (None, "weight")):
            given = values | {"weight": weight, "distance": weight}
            choosing.this_thread.chosen = name
            with suppress(NotImplementedError, nx.NetworkXException):
                taken = {key: given[key] for key in function.takes.split() if key in given}
                result = choosing.networkx_function(name)(graph, **taken, backend="nodeflow")
                if isinstance(result, Iterator):
                    list(result)
        yield name
