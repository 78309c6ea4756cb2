"""Between the user's labels and the positions that an algorithm sees: parameters in, results out."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from nodeflow.formats import keyed
from nodeflow.graph import Graph
from nodeflow.labels import Labels
from nodeflow.result import Columns, Result
from nodeflow_runtime import threads
from nodeflow_runtime.csr import Adjacency, inverse
from nodeflow_runtime.errors import InputError
from nodeflow_runtime.language import Algorithm
from nodeflow_runtime.language.parameters import NODE_KINDS
from nodeflow_runtime.language.results import NO_NODE, NodeColumn


def _pairs(value: Any, name: str, labels: Labels) -> np.ndarray:
    pairs = keyed.read_pairs(value) if isinstance(value, str | os.PathLike) else value
    if isinstance(pairs, np.ndarray) and pairs.shape[1:] == (2,):
        return labels.indices(pairs.ravel(), name).reshape(-1, 2)
    pairs = list(pairs)
    if any(isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) != 2 for pair in pairs):
        raise InputError(f"{name} must hold (source, target) pairs.")
    return labels.indices([end for pair in pairs for end in pair], name).reshape(-1, 2)


def _named(value: Any, labels: Labels, numbered: bool) -> tuple[Any, np.ndarray | None]:
    """The labels that a value lists, and any number that it gives each."""
    if labels.find(value) >= 0:
        return [value], None
    if isinstance(value, os.PathLike) or (isinstance(value, str) and Path(value).is_file()):
        return keyed.read_keyed(value, labels, numbered)
    if isinstance(value, Mapping):
        return list(value), np.array(list(value.values()), float)
    if isinstance(value, np.ndarray):
        return value, None
    listed: list[Any] = []
    for item in value if isinstance(value, Iterable) and not isinstance(value, str) else [value]:
        # Text that is no label may be several, as in --source 1,2.
        listed += item.split(",") if isinstance(item, str) and labels.find(item) < 0 else [item]
    return listed, None


def _values(value: Any, name: str, labels: Labels) -> np.ndarray:
    """A number for every node, in input order."""
    listed: Any = None
    if isinstance(value, Result):
        listed, value = value.labels, value.values
    elif isinstance(value, str | os.PathLike):
        listed, value = keyed.read_keyed(value, labels)
    elif hasattr(value, "items"):  # a mapping, or a pandas Series
        listed, value = [label for label, _ in value.items()], [number for _, number in value.items()]
    values = np.asarray(value)
    if values.dtype.kind not in "biuf" or values.ndim == 0 or (listed is None and len(values) != len(labels)):
        raise InputError(f"{name} must give a number for each of the {len(labels):,} nodes.")
    return values if listed is None else values[inverse(labels.each_once(listed, name))]


def as_indices(algorithm: Algorithm, name: str, value: Any, graph: Graph) -> Any:
    """A parameter that names nodes, with input indices for its labels."""
    kind, labels = algorithm.parameters[name].kind, graph._labels
    if value is None or kind not in NODE_KINDS:
        return value
    if kind == "node":
        return int(labels.indices([value], name)[0])
    if kind == "pairs":
        return _pairs(value, name, labels)
    if kind == "values":
        return _values(value, name, labels)
    listed, amounts = _named(value, labels, numbered=kind == "weights")
    nodes = labels.indices(listed, name)
    if len(nodes) == 0:
        raise InputError(f"{name} names no node.")
    if kind == "nodes":
        return nodes[np.sort(np.unique(nodes, return_index=True)[1])]
    if amounts is not None and not (np.isfinite(amounts).all() and amounts.min() >= 0 and amounts.max() > 0):
        raise InputError(f"The weights in {name} must be finite, none negative, and not all zero.")
    return np.bincount(nodes, amounts, graph.nodes).astype(float)


def as_positions(algorithm: Algorithm, name: str, value: Any, graph: Adjacency) -> Any:
    kind = algorithm.parameters[name].kind
    if value is None or kind not in NODE_KINDS:
        return value
    if kind in ("weights", "values"):
        return value[graph.node_at]
    positions = inverse(graph.node_at)[value]
    return int(positions) if kind == "node" else positions


def unmoved(column: Any, graph: Graph) -> Any:
    """Positions back to input indices."""
    if not isinstance(column, NodeColumn):
        return column
    return NodeColumn(
        np.where(column.nodes == NO_NODE, NO_NODE, graph._arrangement.node_at.take(column.nodes, mode="clip"))
    )


def by_input_index(columns: Columns, algorithm: Algorithm, indices: dict[str, Any], graph: Graph) -> Columns:
    """Rows in input order. A two-dimensional result becomes one column for each source."""
    arrangement = graph._arrangement
    sources = [name for name, parameter in algorithm.parameters.items() if parameter.kind == "nodes"]
    result = {}
    for name, column in columns.items():
        column = unmoved(column, graph)
        array = column.nodes if isinstance(column, NodeColumn) else column
        array = array if arrangement.order == "none" else threads.put(array, arrangement.node_at)
        if array.ndim == 1 or array.shape[1] == 1:
            result[name] = NodeColumn(array.ravel()) if isinstance(column, NodeColumn) else array.ravel()
            continue
        titles: Any = range(array.shape[1])
        if sources and indices[sources[0]] is not None and len(indices[sources[0]]) == len(titles):
            titles = graph._labels.take(indices[sources[0]])
        result |= {f"{name}_{title}": np.ascontiguousarray(array[:, i]) for i, title in enumerate(titles)}
    return result
