"""Edges on disk, for a graph that does not fit in memory."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from nodeflow_runtime.csr import NODE

ROWS_AT_ONCE = 1 << 18


def rows_of(ends: np.ndarray, weights: np.ndarray, weighted: bool, kind: type = NODE) -> np.ndarray:
    rows = np.empty(len(ends), [("ends", kind, 2), *[("weight", float)] * weighted])
    rows["ends"] = ends
    if weighted:
        rows["weight"] = weights
    return rows


class Spool:
    """Rows in numbered piles, a file each. No file stays open, however many there are."""

    def __init__(self, folder: Path, like: np.ndarray) -> None:
        self._folder = folder
        self._none = like[:0].copy()
        folder.mkdir()

    def add(self, rows: np.ndarray, pile_of: np.ndarray | None = None) -> None:
        sizes = np.array([len(rows)]) if pile_of is None else np.bincount(pile_of)
        rows = rows if pile_of is None else rows[np.argsort(pile_of, kind="stable")]
        ends = sizes.cumsum()
        for pile in np.flatnonzero(sizes):
            with (self._folder / str(pile)).open("ab") as file:
                rows[ends[pile] - sizes[pile] : ends[pile]].tofile(file)

    def read(self, pile: int = 0, last_time: bool = False) -> Iterator[np.ndarray]:
        """In the order in which they were added, and always at least one array."""
        path = self._folder / str(pile)
        if not path.exists():
            yield self._none
            return
        with path.open("rb") as file:
            while len(rows := np.fromfile(file, self._none.dtype, ROWS_AT_ONCE)):
                yield rows
        if last_time:
            path.unlink()
