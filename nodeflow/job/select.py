"""The nodes or edges of a graph that an operation keeps, in input order."""

from collections.abc import Callable
from typing import Any

import numpy as np

from nodeflow.attributes.missing import is_missing
from nodeflow.graph.record import GraphRecord
from nodeflow.graph.table import edge_table
from nodeflow.job.context import Job
from nodeflow.job.engine import DEFAULT_ENGINE, Engine
from nodeflow.job.execute import execute
from nodeflow.job.request import Request
from nodeflow.job.series import by_label, is_series
from nodeflow.ordering.options import OrderingOptions
from nodeflow_apps import APPS
from nodeflow_runtime.errors import InputError


def values_of(
    app: str, graph: GraphRecord, seed: int = 0, engine: Engine = DEFAULT_ENGINE, **values: Any
) -> np.ndarray:
    job = Job(engine, OrderingOptions(seed=seed))
    return execute(Request(APPS[app], graph, values), job).table.value_array()


def named(graph: GraphRecord, nodes: Any, what: str = "subgraph") -> np.ndarray:
    """From labels, or from a mask: an array beside the labels, or a Series by label or by row."""
    if isinstance(nodes, str) or not hasattr(nodes, "__iter__"):
        raise InputError(f"{what} takes a list of labels or a mask, not {nodes!r}.")
    if is_series(nodes) and nodes.dtype.kind == "b":
        nodes = by_label(nodes, graph.labels, what).index[nodes.to_numpy(bool, na_value=False)]
    if not isinstance(nodes, np.ndarray):
        nodes = nodes.to_pylist() if hasattr(nodes, "to_pylist") else list(nodes)  # Arrow's items are not Python's
    if isinstance(next((each for each in nodes if each is not None), None), bool | np.bool_):
        return checked_mask(nodes, graph.nodes, "nodes")
    mask = np.zeros(graph.nodes, bool)
    mask[graph.labels.indices(nodes, what)] = True
    return mask


def checked_mask(values: Any, size: int, of: str) -> np.ndarray:
    if hasattr(values, "sort_index"):  # a pandas Series, whose rows may have been sorted another way
        values = values.sort_index()
    mask = np.asarray(values)
    if mask.shape == (size,) and mask.dtype == object and (gaps := sum(map(is_missing, mask))):
        raise InputError(f"The mask has missing values ({gaps:,} such): fill them in with True or False.")
    if mask.shape != (size,) or (size and mask.dtype != bool):
        raise InputError(f"A mask must hold True or False for each of the {size:,} {of}.")
    return mask.astype(bool, copy=False)


def edges_where(graph: GraphRecord, keep: Callable[..., Any]) -> np.ndarray:
    edges = edge_table(graph)
    weights = edges.column("weight") if graph.weighted else np.ones(graph.edges)
    return checked_mask(keep(edges.column("source"), edges.column("target"), weights), graph.edges, "edges")


def rows_where(graph: GraphRecord, mask: Any) -> np.ndarray:
    """The places of those rows of `to_pandas` that the mask keeps."""
    rows = graph.data.edges
    size, of = (graph.edges, "edges") if rows is None else (len(rows), "rows of edge_data")
    return np.flatnonzero(checked_mask(mask, size, of))


def largest_component(graph: GraphRecord, strong: bool, engine: Engine) -> np.ndarray:
    component = values_of("scc" if strong else "components", graph, engine=engine)
    return component == np.bincount(component, minlength=1).argmax()
