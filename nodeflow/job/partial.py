"""Parameters that say something of only some nodes, such as the result of an earlier form of the graph."""

import numbers
import os
from collections.abc import Callable, Collection, Iterator
from typing import Any

import numpy as np

from nodeflow.attributes.missing import is_missing
from nodeflow.formats import keyed
from nodeflow.graph.labels import Labels
from nodeflow.graph.table import Table
from nodeflow.job.series import by_label, is_series
from nodeflow_runtime.csr import MAX_NODES
from nodeflow_runtime.errors import InputError

NO_GROUP = -1
Warn = Callable[[str], None]


def partial_values(value: Any, name: str, labels: Labels, warn: Warn) -> np.ndarray:
    """A float for every node, in input order. It is NaN for those that were given none."""
    nodes, given = _given(value, name, labels, warn)
    if given.dtype == object:
        numbers_or_nan = [np.nan if is_missing(each) else each for each in given]
        if all(isinstance(each, numbers.Real | np.bool_) for each in numbers_or_nan):
            given = np.array(numbers_or_nan, float)
    if given.dtype.kind not in "biuf":
        raise InputError(f"{name} must give one number for each node that it names.")
    values = np.full(len(labels), np.nan)
    values[nodes] = given
    return values


def are_sets(value: Any) -> bool:
    """Whether groups are given as a list of their members, and not as a group for each node."""
    first = value[0] if isinstance(value, list) and value else None
    return isinstance(first, Collection) and not isinstance(first, str)


def partial_groups(value: Any, name: str, labels: Labels, warn: Warn) -> np.ndarray:
    """The number of every node's group, in input order. It is NO_GROUP for those that were given none."""
    nodes: np.ndarray | slice
    if isinstance(value, list | tuple | Iterator):
        value = list(value)
    if are_sets(value):
        listed = [node for group in value for node in group]
        places = np.repeat(np.arange(len(value)), [len(group) for group in value])
        nodes, given = _of_known(labels.find_all(listed), listed, places, name, labels, warn)
    else:
        nodes, given = _given(value, name, labels, warn)
    groups = np.full(len(labels), NO_GROUP, np.int64)
    groups[nodes] = _numbered(given, name)
    return groups


def _numbered(groups: np.ndarray, name: str) -> np.ndarray:
    """Groups that have numbers keep them, so that an app can give the same again."""
    if groups.dtype.kind in "iu" and groups.min(initial=0) >= 0 and int(groups.max(initial=0)) <= MAX_NODES:
        return groups
    number_of: dict[Any, int] = {}
    try:
        places = [NO_GROUP if is_missing(g) else number_of.setdefault(g, len(number_of)) for g in groups.tolist()]
    except TypeError:  # a list, say, which cannot be a key
        raise InputError(f"{name} must give one group for each node that it names.") from None
    if all(isinstance(group, numbers.Real) and 0 <= float(group) <= MAX_NODES and not group % 1 for group in number_of):
        return np.array([*number_of, NO_GROUP], np.int64)[np.array(places, np.int64)]
    return np.array(places, np.int64)


def _given(value: Any, name: str, labels: Labels, warn: Warn) -> tuple[np.ndarray | slice, np.ndarray]:
    """The nodes that have a value, and their values."""
    listed: Any
    if isinstance(value, Table):
        if value.keys != 1 or len(value.names) != 2:
            raise InputError(f"{name} must have a column of nodes and one of values, not {', '.join(value.names)}.")
        if value.per_node:
            return _of_result(value, name, labels, warn)
        listed, values = value.key_array(), value.value_array()
    elif isinstance(value, str | os.PathLike):
        listed, read = keyed.read_keyed(value, labels)
        if read is None and len(listed):
            raise InputError(f"{name} must give a number beside each node, but {value} has none.")
        values = np.empty(0) if read is None else read
    elif is_series(value):
        value = by_label(value, labels, name)
        listed, values = value.index.to_numpy(), value.to_numpy()
    elif hasattr(value, "items") and not hasattr(value, "columns"):
        listed, values = list(value), np.fromiter(value.values(), object, len(value))
    else:
        return slice(None), _beside(value, name, labels)
    return _of_known(labels.find_all(listed), listed, values, name, labels, warn)


def _of_result(table: Table, name: str, labels: Labels, warn: Warn) -> tuple[np.ndarray | slice, np.ndarray]:
    if labels.begins_with(table.labels):
        return slice(len(table)), table.value_array()
    nodes, values = labels.match(table.labels), table.value_array()
    if (is_unknown := nodes < 0).any():
        [first] = table.labels.take(np.flatnonzero(is_unknown)[:1]).tolist()
        _warn_of_unknown(first, is_unknown.sum(), name, warn)
        return nodes[~is_unknown], values[~is_unknown]
    return nodes, values


def _beside(value: Any, name: str, labels: Labels) -> np.ndarray:
    """Values that name no node, and so must lie beside the graph's labels."""
    if np.ma.isMaskedArray(value):
        value = np.where(np.ma.getmaskarray(value), np.array(None), value.data)
    values = np.fromiter(value, object, len(value)) if isinstance(value, list | tuple) else np.asarray(value)
    if values.shape != (len(labels),):
        raise InputError(
            f"{name} must name its nodes, as a dict, a Series or a result does, "
            f"or hold one value for each of the {len(labels):,} nodes."
        )
    return values


def _of_known(
    nodes: np.ndarray, listed: Any, values: np.ndarray, name: str, labels: Labels, warn: Warn
) -> tuple[np.ndarray, np.ndarray]:
    """Leave out the labels that the graph lacks, whose `nodes` are -1."""
    if (is_unknown := nodes < 0).any():
        first = listed[int(is_unknown.argmax())]
        _warn_of_unknown(first.item() if isinstance(first, np.generic) else first, is_unknown.sum(), name, warn)
        nodes, values = nodes[~is_unknown], values[~is_unknown]
    if len(repeated := np.flatnonzero(np.bincount(nodes) > 1)):
        raise InputError(
            f"{name} must list a node at most once, but repeats {labels.take(repeated[:1]).tolist()[0]!r}."
        )
    return nodes, values


def _warn_of_unknown(first: Any, count: int, name: str, warn: Warn) -> None:
    warn(f"In {name}, labels that the graph lacks are left out ({count:,} such). The first is {first!r}.")
