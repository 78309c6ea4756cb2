"""Results that are held as one matrix, and are tables only when somebody asks for their columns."""

from typing import Any

import numpy as np

from nodeflow.graph.labels import Labels
from nodeflow.graph.table import Columns, Table
from nodeflow_runtime.csr import NODE
from nodeflow_runtime.language.results import NodeColumn
from nodeflow_runtime.lazy import cached_property
from nodeflow_runtime.machine.limits import require_memory

_BYTES_PER_STEP = 40  # of a table of steps, while it is made


class EmbeddingTable(Table):
    """A row of `matrix` for each node, in input order."""

    def __init__(self, labels: Labels, matrix: np.ndarray, column: str, top: str) -> None:
        self.labels, self.matrix, self.per_node, self.top = labels, matrix, True, top
        self._column = column

    @cached_property
    def content(self) -> Columns:  # type: ignore[override]
        return {f"{self._column}_{i}": values for i, values in enumerate(self.matrix.T)}

    def __len__(self) -> int:
        return len(self.matrix)

    def __reduce__(self) -> Any:
        return EmbeddingTable, (self.labels, self.matrix, self._column, self.top)

    def value_array(self) -> np.ndarray:
        return self.matrix

    def rows(self, rows: slice | np.ndarray) -> Table:
        content = {name: values[rows] for name, values in self.content.items()}
        return Table(self.labels, {"node": NodeColumn(self.columns["node"].nodes[rows])} | content, False, self.top)

    def best(self, k: int) -> Table:
        return self.rows(slice(k)) if self.top == "first" else Table(self.labels, self.content, True, self.top).best(k)


class WalkTable(Table):
    """A row for each step. `paths` has the shape (sources, walks, 1 + steps), with -1 after the end of a walk."""

    def __init__(self, labels: Labels, paths: np.ndarray) -> None:
        self.labels, self.paths, self.per_node, self.top = labels, paths, False, "first"

    @property
    def matrix(self) -> np.ndarray:
        """A row for each walk."""
        return self.paths.reshape(-1, self.paths.shape[-1])

    @cached_property
    def content(self) -> Columns:  # type: ignore[override]
        require_memory(len(self) * _BYTES_PER_STEP, "A table of the steps", "use paths, or pass output= to stream it")
        steps = self.paths[:, :, 1:]
        is_taken = steps >= 0

        def column(values: np.ndarray) -> np.ndarray:
            return np.broadcast_to(values, steps.shape)[is_taken]

        return {
            "source": NodeColumn(column(self.paths[:, :, :1]).view(NODE)),
            "walk": column(np.arange(steps.shape[1])[:, None]),
            "step": column(np.arange(1, steps.shape[2] + 1)),
            "node": NodeColumn(column(steps).view(NODE)),
        }

    @cached_property
    def _steps_until(self) -> np.ndarray:
        """The running total over the sources."""
        sources, walks, length = self.paths.shape
        steps = np.full(sources, walks * (length - 1))
        cut_short = np.flatnonzero((self.paths[:, :, -1] < 0).any(axis=1))
        steps[cut_short] -= np.count_nonzero(self.paths[cut_short] < 0, axis=(1, 2))
        return steps.cumsum()

    @property
    def names(self) -> list[str]:
        return ["source", "walk", "step", "node"]

    def __len__(self) -> int:
        return int(self._steps_until[-1]) if len(self.paths) else 0

    def best(self, k: int) -> Table:
        enough = WalkTable(self.labels, self.paths[: self._steps_until.searchsorted(k) + 1])
        return Table(self.labels, enough.content, False, self.top).best(k)
