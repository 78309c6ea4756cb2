"""A parameter that has a row of numbers for each node. It is checked where it lies, and copied only once."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from nodeflow.formats import columns, frames, number_tables
from nodeflow.formats.matrices import read_features
from nodeflow.graph.labels import Labels
from nodeflow.graph.record import GraphRecord
from nodeflow.graph.table import Table
from nodeflow.job.series import by_label, is_series
from nodeflow_runtime import threads
from nodeflow_runtime.csr import Adjacency, inverse
from nodeflow_runtime.errors import InputError
from nodeflow_runtime.machine.limits import require_memory
from nodeflow_runtime.pool.local import Pool
from nodeflow_runtime.schedule import Schedule
from nodeflow_runtime.space import Space

_CELLS_PER_PIECE = 1 << 18
_NODE_TITLES = ("node", "nodeid", "id")  # of a column that holds labels, and must not pass for a feature


class Features(NamedTuple):
    matrix: np.ndarray  # the user's own, which may be a memory map
    row_of: np.ndarray  # each node's row, by its index in the input
    dtype: np.dtype  # in which the app gets them

    @property
    def shape(self) -> tuple[int, ...]:
        return self.matrix.shape

    def pieces(self) -> list[slice]:
        return threads.pieces(len(self.matrix), _CELLS_PER_PIECE // self.shape[1] + 1)

    def copy_to(self, space: Space, graph: Adjacency) -> np.ndarray:
        """In the graph's ordering."""
        copy, rows = space.features(self.shape, self.dtype, graph), self.row_of[graph.node_at]
        if self.matrix.dtype == self.dtype and self.matrix.flags.c_contiguous and self.matrix.flags.aligned:
            threads.each(lambda piece: self.matrix.take(rows[piece], 0, copy[piece], "clip"), self.pieces())
        else:  # `take` would convert the whole matrix for each piece
            threads.each(lambda piece: np.copyto(copy[piece], self.matrix[rows[piece]]), self.pieces())
        return copy


def with_features_in(pool: Pool, schedule: Schedule, graph: GraphRecord, args: tuple[Any, ...]) -> tuple[Any, ...]:
    """A job's arguments, with the features copied that are among the last: an app's parameters."""
    *others, values = args
    features = {name: value for name, value in values.items() if isinstance(value, Features)}
    copies = {name: value.copy_to(pool.space(schedule), graph.adjacency) for name, value in features.items()}
    return *others, values | copies


def node_features(value: Any, name: str, labels: Labels) -> Features:
    listed, matrix = _labels_and_matrix(value, name, labels)
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers and no missing values, but its type is {matrix.dtype}.")
    if matrix.ndim not in (1, 2) or 0 in matrix.shape[1:] or (listed is None and len(matrix) != len(labels)):
        hint = ": transpose it" if matrix.shape[1:] == (len(labels),) else ""
        raise InputError(
            f"{name} must have a row of numbers for each of the {len(labels):,} nodes, "
            f"but its shape is {matrix.shape}{hint}."
        )
    row_of = np.arange(len(labels)) if listed is None else inverse(labels.each_once(listed, name))
    dtype = np.dtype(np.float32 if np.can_cast(matrix.dtype, np.float32) else np.float64)
    features = Features(matrix[:, None] if matrix.ndim == 1 else matrix, row_of, dtype)
    _refuse_missing(features, name, labels)
    return features


def _labels_and_matrix(value: Any, name: str, labels: Labels) -> tuple[Any, np.ndarray]:
    """The labels are None if the rows lie beside the graph's."""
    if isinstance(value, str | os.PathLike):
        return read_features(value, labels)
    if isinstance(value, Table):
        is_beside = value.per_node and value.labels is labels
        return None if is_beside else value.key_array(), value.value_array()
    if is_series(value):
        value = by_label(value, labels, name)
    elif hasattr(type(value), "columns"):
        value = frames.as_table(value)
        keys = [title for title in frames.header_of(value) if columns.plain(str(title)) in _NODE_TITLES]
        if keys and not hasattr(value, "iloc"):
            return number_tables.from_table(value, name)
        if "node" in keys or (keys and value.index.name is None):
            value = value.set_index("node" if "node" in keys else keys[0])
    if hasattr(value, "iloc"):  # pandas, whose index has the labels
        try:
            matrix = value.to_numpy()
            return value.index.to_numpy(), value.to_numpy(float, na_value=np.nan) if matrix.dtype == object else matrix
        except (TypeError, ValueError) as error:
            raise InputError(f"{name} must hold only numbers, with the labels as its index: {error}.") from None
    if hasattr(value, "detach"):  # a tensor
        if value.device.type != "cpu":
            raise InputError(f"{name} lies on the device {value.device}: give {name}.cpu().")
        value = value.detach().to_dense()
        return None, (value.float() if value.element_size() < 4 else value).numpy()
    if hasattr(value, "toarray"):  # SciPy's sparse arrays
        require_memory(np.prod(value.shape, dtype=float) * value.dtype.itemsize, f"A dense copy of {name}")
        return None, value.toarray()
    if np.ma.isMaskedArray(value):
        return None, np.where(value.mask, np.nan, value.data)
    try:
        return (list(value), np.array([*value.values()])) if isinstance(value, Mapping) else (None, np.asarray(value))
    except ValueError:
        raise InputError(f"The rows of {name} must all have the same length.") from None


def _refuse_missing(features: Features, name: str, labels: Labels) -> None:
    matrix, pieces = features.matrix, features.pieces()
    if matrix.dtype.kind != "f" or all(threads.each(lambda piece: np.isfinite(matrix[piece]).all(), pieces)):
        return
    is_whole = np.concatenate([np.isfinite(matrix[piece]).all(axis=1) for piece in pieces])
    nodes = np.flatnonzero(~is_whole[features.row_of])
    row = matrix[features.row_of[nodes[0]]]
    column = np.isfinite(row).argmin()
    raise InputError(
        f"{name} has missing or infinite values in {len(nodes):,} of its rows: node "
        f"{labels.take(nodes[:1]).tolist()[0]!r} has {row[column]} in column {column}. Fill them in."
    )
