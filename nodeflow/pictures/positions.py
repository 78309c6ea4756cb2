"""Positions of nodes that the user gives."""

import os
from typing import Any

import numpy as np

from nodeflow.formats import frames, number_tables
from nodeflow.graph.labels import Labels
from nodeflow.graph.table import Table, joined
from nodeflow_runtime.errors import InputError


def positions_of(given: Any, labels: Labels) -> np.ndarray:
    """An x and a y for each node, in input order. What is given by label may be of a graph that has more nodes."""
    listed = None
    if isinstance(given, Table):
        given = joined(labels, [("positions", given)]).value_array()
    elif isinstance(given, str | os.PathLike):
        listed, given = number_tables.read(given, labels, ("x", "y"))
    elif hasattr(given, "columns") and hasattr(given, "index"):  # a DataFrame
        if not {"x", "y"} <= set(given.columns):
            raise InputError(
                "A DataFrame of positions needs the columns x and y, and the nodes in its index or in node."
            )
        listed, given = np.asarray(given.get("node", given.index)), given[["x", "y"]].to_numpy()
    elif hasattr(type(given), "columns"):  # a table of Arrow or Polars, which has no index
        given = frames.as_table(given)
        if sorted(frames.header_of(given)) == ["x", "y"]:
            given = np.column_stack((given["x"], given["y"]))
        else:
            listed, given = number_tables.from_table(given, "positions", ("x", "y"))
    elif hasattr(given, "items"):
        listed, given = list(given.keys()), [pair for _, pair in given.items()]
    places = _as_pairs(given, len(labels if listed is None else listed))
    if listed is not None:
        places = places[_rows_of(labels, listed)]
    if not (finite := np.isfinite(places).all(axis=1)).all():
        raise InputError(f"The position of node {_first(labels, ~finite)!r} is missing or not finite.")
    return places


def _as_pairs(given: Any, count: int) -> np.ndarray:
    problem = InputError(f"positions must give two numbers, x and y, for each of the {count:,} nodes.")
    try:
        places = np.array(given, float)
    except (TypeError, ValueError):
        raise problem from None
    if places.shape != (count, 2) and (count or places.size):
        raise problem
    return places.reshape(count, 2)


def _rows_of(labels: Labels, listed: Any) -> np.ndarray:
    """Where each node is in a list of labels."""
    nodes = np.fromiter(map(labels.find, listed), np.int64, len(listed))
    rows = np.flatnonzero(nodes >= 0)
    counts = np.bincount(nodes[rows], minlength=len(labels))
    if (counts != 1).any():
        problem = "no position" if counts[counts != 1][0] == 0 else "several positions"
        raise InputError(f"positions gives {problem} for node {_first(labels, counts != 1)!r}.")
    return rows[np.argsort(nodes[rows])]


def _first(labels: Labels, mask: np.ndarray) -> Any:
    return labels.take(np.flatnonzero(mask)[:1]).tolist()[0]
