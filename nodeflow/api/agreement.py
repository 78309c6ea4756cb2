"""How far two groupings of the same nodes agree."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from nodeflow.api.front import record_of
from nodeflow.api.messages import speaking_python
from nodeflow.graph.labels import Labels
from nodeflow.graph.table import Table
from nodeflow.job.partial import NO_GROUP, are_sets, partial_groups
from nodeflow.job.series import is_series
from nodeflow_runtime.errors import InputError, warn


@speaking_python
def agreement(a: Any, b: Any) -> dict[str, float]:
    """How far two groupings agree, whatever they call their groups. Both measures are 1 if they are the same.

    `nmi` is their mutual information over the mean of their entropies, and `ari` the adjusted Rand index, which is
    about 0 for groupings that have nothing to do with each other. Both are as in scikit-learn.

    Nodes are matched by label. Those that have a group in only one of the two are left out, with a warning.

    Cost: sorting the nodes.

    Args:
        a: A result, a dict or a Series of groups by label, a list of sets of labels, or an array of groups.
        b: The same. An array follows the order of the other grouping's nodes.

    Returns:
        A dict with the keys nmi and ari.

    Examples:
        >>> nf.agreement({"a": 0, "b": 0, "c": 1}, [{"c"}, {"a", "b"}])
        {'nmi': 1.0, 'ari': 1.0}
        >>> nf.agreement([0, 0, 1, 1], ["x", "y", "x", "y"])
        {'nmi': 0.0, 'ari': -0.5}
    """
    first, second = _in_both(*(_checked(given, name) for given, name in ((a, "a"), (b, "b"))))
    shared = _sizes(first * (second.max() + 1) + second)
    sizes = _sizes(first), _sizes(second)
    if len(shared) == len(sizes[0]) == len(sizes[1]):  # the same groups, for which either formula may give 0 / 0
        return {"nmi": 1.0, "ari": 1.0}
    entropies = sum(map(_entropy, sizes))
    in_a, in_b, in_all = map(_pairs, (*sizes, np.array([len(first)])))
    return {
        "nmi": max(0.0, 2 * (entropies - _entropy(shared)) / entropies),
        "ari": 2 * (_pairs(shared) * in_all - in_a * in_b) / ((in_a + in_b) * in_all - 2 * in_a * in_b),
    }


def _checked(given: Any, name: str) -> Any:
    given = list(given) if isinstance(given, Iterator | tuple) else record_of(given)
    if hasattr(given, "__array__") and not hasattr(given, "ndim") and not hasattr(given, "columns"):
        given = np.asarray(given)  # a column of Arrow or Polars
    if not isinstance(given, Table | Mapping | list) and getattr(given, "ndim", None) != 1:
        raise InputError(
            f"{name} must be a result, a dict, a Series, a list of sets or an array of one dimension, "
            f"not this {type(given).__name__}."
        )
    return given


def _labels_in(given: Any) -> Labels | None:
    """None for an array, which names no nodes."""
    if isinstance(given, Table) and given.per_node:
        return given.labels
    if isinstance(given, Table):
        names = given.key_array().tolist()
    elif is_series(given):
        names = given.index.tolist()
    elif isinstance(given, Mapping):
        names = list(given)
    elif are_sets(given):
        names = [node for group in given for node in group]
    else:
        return None
    return Labels(np.fromiter(names, object, len(names)))


def _in_both(a: Any, b: Any) -> tuple[np.ndarray, np.ndarray]:
    """The groups of the nodes that have one on both sides."""
    sides = {"a": a, "b": b}
    leading = sorted(sides.values(), key=lambda given: not isinstance(given, Table))
    labels = next((found for found in map(_labels_in, leading) if found is not None), None)
    if any(map(are_sets, leading)) and any(_labels_in(given) is None for given in leading):
        raise InputError("Sets have no order that an array could follow: give the array as a dict by label.")
    labels = Labels(np.arange(len(a))) if labels is None else labels
    remarks: list[str] = []
    first, second = (partial_groups(given, name, labels, remarks.append) for name, given in sides.items())
    in_both = (first != NO_GROUP) & (second != NO_GROUP)
    if not in_both.any():
        raise InputError("No node has a group in both a and b: check their labels, or give one as a plain array.")
    if remarks or not in_both.all():
        warn(f"a and b are compared on the {in_both.sum():,} nodes that have a group in both. Others are left out.")
    return first[in_both], second[in_both]


def _sizes(groups: np.ndarray) -> np.ndarray:
    return np.unique(groups, return_counts=True)[1]


def _entropy(sizes: np.ndarray) -> float:
    shares = sizes / sizes.sum()
    return float(-(shares * np.log(shares)).sum())


def _pairs(sizes: np.ndarray) -> int:
    """Inside the groups; as Python's integer, since the products of two exceed 64 bits."""
    return int((sizes * (sizes - 1) // 2).sum())
