"""Why a NetworkX call may be declined."""

from collections.abc import Iterator
from typing import Any

import numpy as np

_MAX_DAMPING = 0.999  # beyond this, bounding the error by tol takes too many sweeps
_LEAST_ERROR = 1e-12  # that float64 can be sure to reach
_MAX_WEIGHT = 2**40  # so that sums of integer weights stay exact

# Arguments that we support at their default only.
_DEFAULTS: dict[str, dict[str, Any]] = {
    "pagerank": {"nstart": None, "dangling": None},
    "shortest_path_length": {"target": None, "method": "dijkstra"},
    "clustering": {"weight": None},
    "louvain_communities": {"threshold": 1e-7, "max_level": None},
}
_UNDIRECTED = ("clustering", "louvain_communities", "connected_components", "number_connected_components")


def objections(name: str, graph: Any, given: dict[str, Any]) -> Iterator[str]:
    for argument, default in _DEFAULTS.get(name, {}).items():
        if given[argument] is not default and (default is None or given[argument] != default):
            yield f"only {argument}={default!r} is supported"
    if name in _UNDIRECTED and graph.is_directed():
        yield "the graph must be undirected"
    if ("weakly" in name or "strongly" in name) and not graph.is_directed():
        yield "the graph must be directed"
    if name == "clustering" and graph.is_multigraph():
        yield "multigraphs are not supported"
    if name == "shortest_path_length" and given["source"] is None:
        yield "a source is needed"
    if name == "pagerank" and len(graph):
        if not 0 <= given["alpha"] <= _MAX_DAMPING or given["tol"] * len(graph) < _LEAST_ERROR:
            yield f"alpha must be 0 to {_MAX_DAMPING}, and tol x nodes at least {_LEAST_ERROR}"
        if any(value < 0 for value in (given["personalization"] or {}).values()):
            yield "negative personalization is not supported"
    if callable(weight := given.get("weight")):
        yield "a function as weight is not supported"
    elif weight is not None and not all(_is_plain(value) for *_, value in graph.edges(data=weight, default=1)):
        yield "weights must be real numbers from 0 to 2^40"


def _is_plain(weight: Any) -> bool:
    return isinstance(weight, int | float | np.integer | np.floating) and 0 <= float(weight) < _MAX_WEIGHT
