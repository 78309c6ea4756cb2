"""Bind an app to a graph: its parameters go from the user's labels to the positions that its kernels see."""

import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from nodeflow.attributes.missing import is_missing
from nodeflow.formats import keyed
from nodeflow.graph.labels import Labels
from nodeflow.graph.record import GraphRecord
from nodeflow.graph.table import Table
from nodeflow.job.features import node_features
from nodeflow.job.group_names import with_group_names
from nodeflow.job.monitor import Monitor
from nodeflow.job.partial import Warn, are_sets, partial_groups, partial_values
from nodeflow.job.series import by_label, is_series
from nodeflow_runtime.csr import inverse
from nodeflow_runtime.errors import InputError, warn
from nodeflow_runtime.language.algorithm import Algorithm


def _pairs(value: Any, name: str, labels: Labels) -> np.ndarray:
    pairs = keyed.read_pairs(value) if isinstance(value, str | os.PathLike) else value
    pairs = np.asarray(pairs) if hasattr(pairs, "__array__") else pairs
    if isinstance(pairs, np.ndarray) and pairs.shape[1:] == (2,):
        return labels.indices(pairs.ravel(), name).reshape(-1, 2)
    pairs = list(pairs)
    if any(isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) != 2 for pair in pairs):
        raise InputError(f"{name} must hold (source, target) pairs.")
    return labels.indices([end for pair in pairs for end in pair], name).reshape(-1, 2)


def _named(value: Any, name: str, labels: Labels, numbered: bool) -> tuple[Any, np.ndarray | None]:
    """The labels that a value lists, and any number that it gives each."""
    if labels.find(value) >= 0:
        return [value], None
    if isinstance(value, os.PathLike) or (isinstance(value, str) and Path(value).is_file()):
        return keyed.read_keyed(value, labels, numbered)
    if isinstance(value, Mapping):
        return list(value), np.array(list(value.values()), float)
    if isinstance(value, Table) and numbered:
        return value.key_array(), value.value_array().astype(float)
    if is_series(value) and value.dtype.kind == "b":
        return list(by_label(value, labels, name).index[value.to_numpy(bool, na_value=False)]), None
    if is_series(value) and numbered and value.dtype.kind in "iuf":
        if value.name != "node":  # which holds labels, and must not pass for a number for each row
            value = by_label(value, labels, name)
        return list(value.index), value.to_numpy(float)
    if isinstance(value, np.ndarray):
        return value, None
    listed: list[Any] = []
    for item in value if isinstance(value, Iterable) and not isinstance(value, str) else [value]:
        # Text that is no label may be several, as in --source 1,2.
        listed += item.split(",") if isinstance(item, str) and labels.find(item) < 0 else [item]
    return listed, None


def node_values(value: Any, name: str, labels: Labels) -> np.ndarray:
    """A number for every node, in input order."""
    listed: Any = None
    if is_series(value):
        value = by_label(value, labels, name)
    if isinstance(value, Table) and value.per_node and value.labels is labels:
        value = value.value_array()
    elif isinstance(value, Table):
        listed, value = value.key_array(), value.value_array()
    elif isinstance(value, str | os.PathLike):
        listed, value = keyed.read_keyed(value, labels)
    elif hasattr(value, "items"):  # a mapping, or a pandas Series
        listed, value = [label for label, _ in value.items()], [number for _, number in value.items()]
    values = np.asarray(value)
    if values.dtype.kind not in "biuf" or values.ndim == 0 or (listed is None and len(values) != len(labels)):
        raise InputError(f"{name} must give a number for each of the {len(labels):,} nodes.")
    return values if listed is None else values[inverse(labels.each_once(listed, name))]


def grouping(value: Any, name: str, labels: Labels) -> tuple[np.ndarray, list[Any]]:
    """Each node's group, from 0, in input order; and the groups' names. Sets of nodes are named by their place."""
    if isinstance(value, list | tuple | Iterator):
        value = list(value)
        if are_sets(value):
            numbers = np.repeat(np.arange(len(value)), [len(group) for group in value])
            nodes = labels.each_once([node for group in value for node in group], name)
            return numbers[inverse(nodes)], list(range(len(value)))
    number_of: dict[Any, int] = {}
    if is_series(value):
        value = by_label(value, labels, name)
    if np.ma.is_masked(value):
        value = value.astype(float).filled(np.nan)
    if hasattr(value, "items"):
        value = {node: number_of.setdefault(group, len(number_of)) for node, group in value.items()}
    elif isinstance(value, list) or (isinstance(value, Table) and value.labels is labels and labels.kind != "integer"):
        named = value.value_array().tolist() if isinstance(value, Table) else value
        value = [number_of.setdefault(group, len(number_of)) for group in named]
    groups = node_values(value, name, labels)
    if groups.ndim > 1:
        raise InputError(f"{name} must give one group for each node, not {groups.shape[1]} columns.")
    _check_none_missing(groups, number_of, name, labels)
    is_whole = groups.dtype.kind == "i" and len(groups) > 0
    if is_whole and groups[groups.argmin()] >= 0 and groups[groups.argmax()] < len(groups):
        is_used = np.bincount(groups) > 0  # far faster than sorting
        names = is_used.nonzero()[0]
        group_of = groups.copy() if len(names) == len(is_used) else (is_used.cumsum() - 1)[groups]
    else:
        names, group_of = np.unique(groups, return_inverse=True)
    return group_of, list(number_of) or names.tolist()


def _check_none_missing(groups: np.ndarray, number_of: dict[Any, int], name: str, labels: Labels) -> None:
    """NaN and pandas' NA and NaT stand for a value that is missing. None may be that too, or a group like any other."""
    if groups.dtype.kind != "f" and not number_of:
        return
    lacks = np.isin(groups, [number for group, number in number_of.items() if group is not None and is_missing(group)])
    if groups.dtype.kind == "f":
        lacks |= np.isnan(groups)
    if lacks.any():
        [label] = labels.take(np.flatnonzero(lacks)[:1]).tolist()
        raise InputError(
            f"In {name}, the group of node {label!r} is missing ({lacks.sum():,} such): "
            "fill it in, or leave such nodes out with subgraph."
        )
    if None in number_of:
        warn(f"In {name}, the nodes whose group is None are taken as one group: name it, if that is meant.")


def as_indices(algorithm: Algorithm, values: dict[str, Any], labels: Labels, warn: Warn = warn) -> dict[str, Any]:
    """The parameters, with input indices for the labels of nodes."""
    indices = dict(values)
    for name, kind in algorithm.node_parameters.items():
        if values[name] is not None:
            indices[name] = _indices(kind, name, values[name], labels, warn)
    return indices


def _indices(kind: str, name: str, value: Any, labels: Labels, warn: Warn) -> Any:
    if kind == "node":
        index = labels.find(value)
        return index if index >= 0 else labels.indices([value], name)  # which raises the error
    if kind == "pairs":
        return _pairs(value, name, labels)
    if kind == "values":
        return node_values(value, name, labels)
    if kind == "features":
        return node_features(value, name, labels)
    if kind == "groups":
        return with_group_names(lambda given: grouping(given, name, labels)[0], value, name, labels)
    if kind == "partial values":
        return partial_values(value, name, labels, warn)
    if kind == "partial groups":
        return with_group_names(lambda given: partial_groups(given, name, labels, warn), value, name, labels)
    if kind == "nodes" and (index := labels.find(value)) >= 0:
        return np.array([index])
    listed, amounts = _named(value, name, labels, numbered=kind == "weights")
    nodes = labels.indices(listed, name)
    if len(nodes) == 0:
        raise InputError(f"{name} names no node.")
    if kind == "nodes":
        return nodes[np.sort(np.unique(nodes, return_index=True)[1])]
    if amounts is not None and not (np.isfinite(amounts).all() and amounts.min() >= 0 and amounts.max() > 0):
        raise InputError(f"The weights in {name} must be finite, none negative, and not all zero.")
    return np.bincount(nodes, amounts, len(labels)).astype(float)


def as_positions(algorithm: Algorithm, indices: dict[str, Any], graph: GraphRecord) -> dict[str, Any]:
    """The parameters, with the nodes' positions in the graph's ordering for their input indices."""
    positions = dict(indices)
    for name, kind in algorithm.node_parameters.items():
        if indices[name] is not None:
            positions[name] = _positions(kind, indices[name], graph)
    return positions


def _positions(kind: str, value: Any, graph: GraphRecord) -> Any:
    node_at = graph.arrangement.node_at
    if kind == "features":  # they are put in order as they are copied to the workers
        return value
    if kind in ("weights", "values", "groups", "partial values", "partial groups"):
        return value if graph.arrangement.order == "none" and kind != "values" else value[node_at]
    if kind == "node" and graph.arrangement.order == "none":
        return value
    positions = (node_at if graph.arrangement.order == "none" else graph.position_of)[value]
    return int(positions) if kind == "node" else positions


def graph_for(algorithm: Algorithm, graph: GraphRecord) -> GraphRecord:
    """Of repeated edges, an app that takes weights as lengths needs the shortest, and not their sum."""
    return (graph.for_distances or graph) if algorithm.weights in ("lengths", "distances", "costs") else graph


def check_weights(algorithm: Algorithm, graph: GraphRecord, monitor: Monitor) -> None:
    rows = graph.out
    if not graph.weighted:
        if algorithm.weights == "lengths" and graph.edges:
            raise InputError(
                f"{algorithm.name} needs weights, and the graph has none: read it with weighted=True, or use bfs."
            )
    elif algorithm.weights == "unused":
        monitor.note(f"{algorithm.name} does not use the weights.")
    elif algorithm.weights not in ("any", "costs") and rows.weights[edge := graph.lightest_edge] < 0:
        ends = np.searchsorted(rows.offsets, edge, "right") - 1, rows.targets[edge]
        source, target = graph.labels.take(graph.arrangement.node_at[list(ends)]).tolist()
        raise InputError(
            f"{algorithm.name} is not defined on negative weights, and the edge from {source!r} to {target!r} "
            f"has {rows.weights[edge]:g}: correct it, or leave the weights out."
        )
