"""What an app may return besides plain arrays."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from nodeflow_runtime.containers import Rows
from nodeflow_runtime.csr import NODE
from nodeflow_runtime.errors import InputError
from nodeflow_runtime.language.parameters import Node

# Rows that leave at once. They are copied several times on their way to a file, and this bounds the copies.
TABLE_ROWS = 1 << 16
NO_NODE = np.iinfo(NODE).max  # what an app writes as -1
_NUMBERS = "biuf"  # the kinds of dtype that a column may have


class NodeColumn(NamedTuple):
    """A result column that holds nodes, to be shown by their labels. It may hold NO_NODE."""

    nodes: np.ndarray


class RowStream:
    """Batches of rows, each a mapping from column name to array, and a bound on their total size."""

    def __init__(self, batches: Iterator[Any], max_bytes: int) -> None:
        self.batches, self.max_bytes = batches, max_bytes


class Paths(NamedTuple):
    """One batch of a `PathStream`."""

    nodes: np.ndarray  # int32, of the shape (sources, walks, 1 + steps)
    first: int  # how many sources came before
    sources: int  # in all batches


class PathStream(RowStream):
    def __init__(self, batches: Iterable[np.ndarray], shape: tuple[int, int, int], nodes: int) -> None:
        def checked() -> Iterator[Paths]:
            first = 0
            for batch in batches:
                if batch.dtype != np.int32 or batch.shape[1:] != shape[1:] or first + len(batch) > shape[0]:
                    raise InputError(f"Each batch of paths must be an array of nf.Node, and a part of {shape}.")
                if batch.size and not -1 <= batch.min() <= batch.max() < nodes:
                    raise InputError(f"Paths must hold 0 to {nodes - 1}, or -1 for none.")
                yield Paths(batch, first, shape[0])
                first += len(batch)
            if first < shape[0]:
                raise InputError(f"The batches hold the paths of {first:,} sources, not of {shape[0]:,}.")
            if not first:
                yield Paths(np.empty(shape, np.int32), 0, 0)

        super().__init__(checked(), 4 * math.prod(shape))


def node_column(values: np.ndarray, nodes: int) -> NodeColumn:
    if values.dtype.kind not in "iu":
        raise InputError(f"A column of nodes must hold integers, not {values.dtype}: make it with run.array(nf.Node).")
    # On a short array, these take a quarter of the time of `min` and `max`.
    if values.size and not -1 <= values.item(values.argmin()) <= values.item(values.argmax()) < nodes:
        raise InputError(f"A column of nodes must hold 0 to {nodes - 1}, or -1 for none.")
    return NodeColumn(values.astype(NODE))


def check_node_columns(app: str, columns: Mapping[Any, Any], nodes: int) -> None:
    _check_names(columns, taken="node")
    for name, column in columns.items():
        array = column.nodes if isinstance(column, NodeColumn) else column
        if not isinstance(array, np.ndarray) or array.shape[:1] != (nodes,) or array.ndim > 2:
            raise InputError(f"{app} must return one value per node for {name!r}, or run.rows(...).")
        if array.dtype.kind not in _NUMBERS:
            raise InputError(f"{app} must return real numbers for {name!r}, not {array.dtype}.")


def check_edge_columns(columns: Any, arcs: int) -> None:
    if not isinstance(columns, Mapping):
        raise InputError('edge_table takes arrays by name, as in {"score": scores}.')
    for taken in ("source", "target"):
        _check_names(columns, taken)
    for name, column in columns.items():
        array = column.nodes if isinstance(column, NodeColumn) else column
        if not isinstance(array, np.ndarray) or array.shape != (arcs,) or array.dtype.kind not in _NUMBERS:
            raise InputError(f"{name!r} must be an array with a number for each of the {arcs:,} graph.out.targets.")


def check_row_columns(columns: Any) -> None:
    if not isinstance(columns, Mapping):
        raise InputError('columns must map names to types, as in {"target": nf.Node, "score": float}.')
    _check_names(columns, taken="source")
    for name, kind in columns.items():
        if kind != Node and not (isinstance(kind, type | np.dtype) and np.dtype(kind).kind in _NUMBERS):
            raise InputError(f"The type of column {name!r} must be nf.Node, int, float or bool, not {kind!r}.")


def check_table(columns: Mapping[Any, Any]) -> int:
    """Returns its size in bytes."""
    _check_names(columns, taken="")
    size, shapes = 0, set()
    for column in columns.values():
        array = column.nodes if isinstance(column, NodeColumn) else column
        is_column = isinstance(array, np.ndarray) and array.ndim == 1 and array.dtype.kind in _NUMBERS
        shapes.add(array.shape if is_column else None)
        size += is_column and array.nbytes
    if len(columns) < 2 or len(shapes) > 1 or None in shapes:
        raise InputError("A table needs two or more columns: arrays of numbers, all of one length.")
    return size


def checked_tables(batches: Iterable[Mapping[str, Any]]) -> Iterator[dict[str, Any]]:
    """In pieces of at most TABLE_ROWS rows. They are copies, so that the app may write over a batch."""
    layout = None
    for batch in batches:
        check_table(batch)
        arrays = [column.nodes if isinstance(column, NodeColumn) else column for column in batch.values()]
        own = [(name, isinstance(column, NodeColumn)) for name, column in batch.items()]
        layout = layout or (own, [array.dtype for array in arrays])
        if layout != (own, [array.dtype for array in arrays]):
            raise InputError("All batches of a table must have the same columns, of the same types.")
        for start in range(0, max(len(arrays[0]), 1), TABLE_ROWS):
            pieces = [array[start : start + TABLE_ROWS].copy() for array in arrays]
            yield {
                name: NodeColumn(piece) if are_nodes else piece
                for (name, are_nodes), piece in zip(own, pieces, strict=True)
            }
    if layout is None:
        raise InputError("run.tables needs at least one batch, which names the columns. It may have no rows.")


def _check_names(columns: Mapping[Any, Any], taken: str) -> None:
    if not columns or not all(isinstance(name, str) for name in columns):
        raise InputError("A result needs at least one column, and each a name that is text.")
    if taken and taken in columns:
        raise InputError(f"The column {taken!r} is added to the result for you: give yours another name.")


def tables_of(rows: Rows, sources: np.ndarray, columns: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """What `sources` emitted, as one table or more."""
    per_node, nodes = rows.cells.shape[1], len(rows.slot_of)
    step = max(1, TABLE_ROWS // max(1, per_node))
    for start in range(0, max(len(sources), 1), step):
        slots = slice(start, min(start + step, len(sources)))
        filled = np.arange(per_node) < rows.used[slots, None]
        table: dict[str, Any] = {"source": NodeColumn(np.repeat(sources[slots], rows.used[slots]))}
        for i, (name, kind) in enumerate(columns.items()):
            values = rows.cells[slots, :, i][filled]
            table[name] = node_column(_as(values, np.int64, name), nodes) if kind == Node else _as(values, kind, name)
        yield table


def _as(cells: np.ndarray, kind: Any, name: str) -> np.ndarray:
    """Cells are float64, which holds whole numbers exactly only below 2^53."""
    with np.errstate(invalid="ignore"):
        values = cells.astype(kind)
    if values.dtype.kind != "f" and (lost := (values != cells) | (np.abs(cells) >= 2**53)).any():
        raise InputError(
            f"Column {name!r} was given {cells[lost.argmax()]:g}, which it cannot hold exactly: make its type float."
        )
    return values
