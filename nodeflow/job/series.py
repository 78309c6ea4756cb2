"""A pandas Series of values for nodes, whose index may hold their labels or only number its rows."""

from typing import Any

import numpy as np

from nodeflow.graph.labels import Labels
from nodeflow_runtime.errors import warn


def is_series(value: Any) -> bool:
    return hasattr(value, "iloc") and hasattr(value, "dtype")


def by_label(series: Any, labels: Labels, what: str) -> Any:
    """The Series with labels as its index.

    A column of `result.to_pandas()` has the numbers of its rows there, and row i belongs to the node `labels[i]`.
    """
    index, nodes = series.index, len(labels)
    may_be_rows = index.name is None and index.dtype.kind in "iu" and len(index) and index.is_unique
    if not may_be_rows or index.min() < 0 or index.max() >= max(nodes, len(index)):
        return series
    if labels.kind == "integer" and nodes and (labels.values[0], labels.values[-1]) == (0, nodes - 1):
        return series  # each label is its own row's number
    if len(index) == nodes:
        return series.set_axis(labels.take(np.asarray(index)))
    if all(labels.find(label) >= 0 for label in index) or len(index) > nodes:
        warn(
            f"The index of the Series for {what} is taken as labels, but it may only number the rows. "
            'If it comes from to_pandas(), use set_index("node") first; if it holds labels, give it a name.'
        )
    return series
