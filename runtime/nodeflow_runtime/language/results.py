"""What an app may return besides plain arrays."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from nodeflow_runtime.containers import Rows
from nodeflow_runtime.csr import NODE

# Rows that leave at once. They are copied several times on their way to a file, and this bounds the copies.
TABLE_ROWS = 1 << 16


class NodeColumn(NamedTuple):
    """A result column that holds nodes, to be shown by their labels."""

    nodes: np.ndarray


class RowStream:
    """Batches of rows, each a mapping from column name to array, and a bound on their total size."""

    def __init__(self, batches: Iterator[dict[str, Any]], max_bytes: int) -> None:
        self.batches, self.max_bytes = batches, max_bytes


def tables_of(rows: Rows, sources: np.ndarray, columns: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """What `sources` emitted, as one table or more."""
    per_node = rows.cells.shape[1]
    step = max(1, TABLE_ROWS // max(1, per_node))
    for start in range(0, max(len(sources), 1), step):
        slots = slice(start, min(start + step, len(sources)))
        filled = np.arange(per_node) < rows.used[slots, None]
        table: dict[str, Any] = {"source": NodeColumn(np.repeat(sources[slots], rows.used[slots]))}
        for i, (name, kind) in enumerate(columns.items()):
            values = rows.cells[slots, :, i][filled]
            table[name] = values.astype(kind) if kind in (int, float) else NodeColumn(values.astype(NODE))
        yield table
