"""Results, in the user's own labels."""

import html
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from nodeflow.arrow import from_numpy
from nodeflow.files import PathLike, check_output
from nodeflow.formats.tables import table_writer
from nodeflow.labels import Labels
from nodeflow_dashboard.wording import align, printable
from nodeflow_runtime.csr import NODE, inverse
from nodeflow_runtime.errors import InputError
from nodeflow_runtime.language.results import NO_NODE, NodeColumn

if TYPE_CHECKING:
    from nodeflow.graph import Graph

Columns = dict[str, Any]  # each an array, or a NodeColumn of input indices
_SHOWN = 10


class Result:
    """A table: one row per node, or the rows that an app emitted. The first columns identify a row.

    `result["alice"]` is a node's value, and `result["alice", "bob"]` a pair's.
    """

    report: dict[str, Any]
    """What `--report` writes."""

    def __init__(
        self, _labels: Labels, _columns: Columns, _per_node: bool, _top: str = "highest", _whole: bool = False
    ) -> None:
        self._labels, self._per_node, self._top, self._whole = _labels, _per_node, _top, _whole
        self._columns = {"node": NodeColumn(np.arange(len(_labels), dtype=NODE)), **_columns} if _per_node else _columns
        self._keys = 1 if _per_node else _key_count(_columns)
        self.report = {}

    @property
    def columns(self) -> list[str]:
        return list(self._columns)

    @property
    def labels(self) -> np.ndarray:
        """What identifies each row: its node, or (with one column each) its source and target."""
        return self._stacked(self.columns[: self._keys])

    @property
    def values(self) -> np.ndarray:
        """The values beside `labels`; two-dimensional if there are several columns of them."""
        return self._stacked(self.columns[self._keys :])

    def top(self, k: int = 10) -> list[tuple[Any, ...]]:
        """The best rows: highest scores, shortest distances, or (group, size) of the largest groups."""
        if k < 0:
            raise InputError(f"top needs a count of at least 0, not {k}.")
        return list(self._best(k))

    def to_numpy(self) -> np.ndarray:
        return self.values.copy()

    def to_dict(self) -> dict[Any, Any]:
        """Refuses different rows with one key, as a dict would lose all but one."""
        by_key: dict[Any, Any] = {}
        for row in self:
            key, value = self._one(row[: self._keys]), self._one(row[self._keys :])
            if (first := by_key.setdefault(key, value)) is not value and first != value:
                raise InputError(f"Several rows have the key {key!r}: iterate over the result, or use to_pandas().")
        return by_key

    def to_arrow(self) -> Any:
        """An unreachable distance is null."""
        import pyarrow as pa

        def convert(name: str, column: Any) -> Any:
            if isinstance(column, NodeColumn):
                if (missing := column.nodes == NO_NODE).any():
                    return self._labels.arrow().take(from_numpy(column.nodes, missing))
                return self._labels.arrow(slice(None) if self._per_node and name == "node" else column.nodes)
            if self._top == "lowest":
                missing = column == np.inf
                return from_numpy(np.where(missing, 0, column).astype(np.int64) if self._whole else column, missing)
            return from_numpy(column)

        return pa.Table.from_arrays([convert(*item) for item in self._columns.items()], self.columns)

    def to_pandas(self) -> Any:
        import pandas as pd

        return pd.DataFrame({name: self._column(name) for name in self.columns})

    def save(self, path: PathLike, *, raw_labels: bool = False) -> None:
        """Write .csv, .tsv, .jsonl or .parquet. In CSV, labels that look like formulas are escaped."""
        self._save(path, raw_labels, warnings.warn)

    def __len__(self) -> int:
        return len(_array(next(iter(self._columns.values()))))

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        """The rows, as tuples."""
        return zip(*(self._column(name).tolist() for name in self.columns), strict=True)

    def __contains__(self, key: Any) -> bool:
        return self._labels.find(key) >= 0 if self._per_node else key in self._by_key

    def __getitem__(self, key: Any) -> Any:
        if not self._per_node:
            return self._by_key[key]
        if (row := self._labels.find(key)) < 0:
            raise KeyError(key)
        return self._one([self._column(name, np.array([row])).tolist()[0] for name in self.columns[1:]])

    def __repr__(self) -> str:
        return "\n".join([f"<{self._title}>", *align(self._preview(_SHOWN))])

    def _repr_html_(self) -> str:
        header, *rows = self._preview(_SHOWN)
        lines = [_html_row(header, "th"), *(_html_row(row, "td") for row in rows)]
        return f"<table><caption>{html.escape(self._title)}</caption>{''.join(lines)}</table>"

    @property
    def _title(self) -> str:
        name, emitted = self.report.get("app", type(self).__name__), self.report.get("details", {}).get("rows")
        if not self._per_node and emitted and not len(self):
            return f"{name}: {emitted:,} rows, written and not kept"
        return f"{name}: {len(self):,} {'nodes' if self._per_node else 'rows'}"

    @cached_property
    def _by_key(self) -> dict[Any, Any]:
        return self.to_dict()

    @staticmethod
    def _one(values: Sequence[Any]) -> Any:
        return values[0] if len(values) == 1 else tuple(values)

    def _save(self, path: PathLike, raw_labels: bool, note: Callable[[str], None]) -> None:
        check_output(path)
        with table_writer(path, raw_labels, note) as writer:
            writer.write(self.to_arrow())

    def _column(self, name: str, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        column = self._columns[name]
        if not isinstance(column, NodeColumn):
            return column[rows]
        missing = column.nodes[rows] == NO_NODE
        labels = self._labels.take(np.where(missing, 0, column.nodes[rows]))
        return np.where(missing, np.array(None), labels) if missing.any() else labels

    def _stacked(self, names: list[str]) -> np.ndarray:
        return self._column(names[0]) if len(names) == 1 else np.column_stack([self._column(name) for name in names])

    def _best(self, k: int) -> "Result":
        """The top rows, as a table of their own. Ties keep their order."""
        name = self.columns[self._keys]
        column, top = self._columns[name], self._top
        if top == "sizes":
            groups, sizes = _group_sizes(_array(column))
            rows = _least(-sizes, k)
            groups = NodeColumn(groups[rows]) if isinstance(column, NodeColumn) else groups[rows]
            return Result(self._labels, {name: groups, "nodes": sizes[rows]}, False)
        if top == "first" or isinstance(column, NodeColumn):
            rows = np.arange(min(k, len(self)))
        else:
            rows = _least(column.astype(np.float64) * (1 if top == "lowest" else -1), k)
        best = {
            name: NodeColumn(c.nodes[rows]) if isinstance(c, NodeColumn) else c[rows]
            for name, c in self._columns.items()
        }
        return Result(self._labels, best, False, top, self._whole)

    def _preview(self, k: int) -> list[list[str]]:
        best = self._best(k)
        return [list(map(printable, row)) for row in (best.columns, *best)]


class Ordering(Result):
    """Each node's position in an ordering. Pass it as `order=`, or use `graph`, which is already renumbered."""

    graph: "Graph"

    def __init__(self, _graph: "Graph") -> None:
        super().__init__(
            _graph._labels, {"position": inverse(_graph._arrangement.node_at).astype(np.int64)}, True, "lowest", True
        )
        self.graph = _graph

    @property
    def position_of(self) -> np.ndarray:
        """The position of `labels[i]`."""
        return self.values

    @property
    def node_at(self) -> np.ndarray:
        """The index in `labels` of the node at each position."""
        return self.graph._arrangement.node_at.astype(np.int64)


def _key_count(columns: Columns) -> int:
    """How many columns identify an emitted row: up to the last one of nodes, but never all."""
    nodes = [i + 1 for i, column in enumerate(columns.values()) if isinstance(column, NodeColumn)]
    return min(max(nodes, default=1), len(columns) - 1)


def _array(column: Any) -> np.ndarray:
    return column.nodes if isinstance(column, NodeColumn) else column


def _group_sizes(groups: np.ndarray) -> tuple[Any, np.ndarray]:
    if groups.dtype.kind in "iu" and len(groups) and 0 <= groups.min() <= groups.max() < len(groups):
        sizes = np.bincount(groups.astype(np.int64, copy=False))  # far faster than sorting
        return np.flatnonzero(sizes), sizes[sizes > 0]
    return np.unique(groups, return_counts=True)


def _least(values: np.ndarray, k: int) -> np.ndarray:
    rows = np.arange(len(values))
    if 0 < k < len(values) and not np.isnan(threshold := np.partition(values, k - 1)[k - 1]):
        rows = np.flatnonzero(values <= threshold)
    return rows[np.argsort(values[rows], kind="stable")[:k]]


def concatenate(batches: Sequence[Columns]) -> Columns:
    joined = {name: np.concatenate([_array(batch[name]) for batch in batches]) for name in batches[0]}
    return {
        name: NodeColumn(array) if isinstance(batches[0][name], NodeColumn) else array for name, array in joined.items()
    }


def _html_row(cells: Sequence[str], tag: str) -> str:
    return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"
