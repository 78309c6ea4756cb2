"""The user's names for the nodes, in input order."""

import difflib
import numbers
import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from nodeflow.graph.arrow import from_numpy, from_strings, to_numpy
from nodeflow_runtime.errors import InputError
from nodeflow_runtime.lazy import cached_property

# How an integer must be written to be one: 007 and +7 are names.
INTEGER = re.compile(r"0|-?[1-9][0-9]*")
_INTEGERS = int, np.integer, numbers.Integral  # the last covers all, but is slow to check
_SUGGEST_UP_TO = 100_000  # nodes; looking for a near miss is slow
_MOST_SCANS = 32  # of all text labels, for one each. That many cost about as much as a dict of them


class Labels:
    """Rising int64s or uint64s, an Arrow array of text, or (from NetworkX) an array of any hashable objects."""

    def __init__(self, values: Any) -> None:
        self.values = values
        self.kind = "text" if not isinstance(values, np.ndarray) else "object" if values.dtype == object else "integer"
        self._scans = 0

    def __len__(self) -> int:
        return len(self.values)

    def take(self, indices: np.ndarray | slice = slice(None)) -> np.ndarray:
        if self.kind != "text":
            return self.values[indices]
        return to_numpy(self.arrow(indices))

    def arrow(self, indices: np.ndarray | slice = slice(None)) -> Any:
        if self.kind == "text":
            return self.values[indices] if isinstance(indices, slice) else self.values.take(from_numpy(indices))
        if self.kind == "object":
            return from_strings(map(str, self.values[indices]))
        return from_numpy(self.values[indices])

    @cached_property
    def _index_of(self) -> dict[Hashable, int]:
        return {label: index for index, label in enumerate(self.take().tolist())}

    @cached_property
    def _range(self) -> tuple[int, int]:
        """Of integer labels."""
        return (int(self.values[0]), int(self.values[-1])) if len(self) else (0, -1)

    def _search(self, ids: np.ndarray) -> np.ndarray:
        """In one type throughout, since numpy compares int64 with uint64 as floats."""
        (lowest, highest), alike = self._range, ids.astype(self.values.dtype, copy=False)
        is_within = (ids >= lowest) & (ids <= highest)
        if highest - lowest == len(self) - 1:  # no gaps
            return np.where(is_within, (alike - lowest).astype(np.int64, copy=False), -1)
        found = np.searchsorted(self.values, alike).clip(max=len(self) - 1)
        return np.where(is_within & (self.values[found] == alike), found, -1)

    def find(self, label: Any) -> int:
        """The node's index, or -1. An integer and its text are the same name, as they are in a file."""
        if self.kind == "integer":
            if isinstance(label, str) and INTEGER.fullmatch(label):
                label = int(label)
            lowest, highest = self._range
            if not isinstance(label, _INTEGERS) or not lowest <= int(label) <= highest:
                return -1
            if highest - lowest == len(self.values) - 1:  # no gaps
                return int(label) - lowest
            index = int(self.values.searchsorted(self.values.dtype.type(int(label))))
            return index if int(self.values[index]) == label else -1
        if self.kind == "text" and isinstance(label, numbers.Integral):
            label = str(label)
        if self.kind == "text" and isinstance(label, str) and label.isprintable() and self._scans < _MOST_SCANS:
            self._scans += 1
            return self.scan_for(label)
        return self._index_of.get(label, -1) if isinstance(label, Hashable) else -1

    def scan_for(self, text: str) -> int:
        """The index of a text label, or -1."""
        return int(self.values.index(from_strings([text])[0].cast(self.values.type)).as_py())

    def find_all(self, labels: Sequence[Any] | np.ndarray) -> np.ndarray:
        """The index of every label, or -1."""
        if self.kind == "integer" and isinstance(labels, np.ndarray) and labels.dtype.kind in "iu" and len(self):
            return self._search(labels)
        return np.fromiter(map(self.find, labels), np.int64, len(labels))

    def begins_with(self, other: "Labels") -> bool:
        """Whether each label of `other` has the same index here."""
        if other is self:
            return True
        if other.kind != self.kind or len(other) > len(self):
            return False
        mine = self.values[: len(other)]
        if self.kind == "text":
            return bool(mine.equals(other.values))
        if self.kind == "object":
            return bool(mine.tolist() == other.values.tolist())
        return mine.dtype == other.values.dtype and np.array_equal(mine, other.values)

    def match(self, other: "Labels") -> np.ndarray:
        """The index here of each label of `other`, or -1."""
        if self.begins_with(other):
            return np.arange(len(other))
        if self.kind == "text" and other.kind != "object":
            import pyarrow.compute as pc

            found = pc.index_in(other.arrow().cast(self.values.type), self.values)
            return to_numpy(found.fill_null(from_numpy(np.array([-1], np.int32))[0])).astype(np.int64)
        return self.find_all(other.take())

    def indices(self, labels: Sequence[Any] | np.ndarray, what: str) -> np.ndarray:
        """The index of every label; `what` names them in an error."""
        found = self.find_all(labels)
        if (found < 0).any():
            label = labels[int(found.argmin())]
            label = label.item() if isinstance(label, np.generic) else label
            raise InputError(f"Unknown node {label!r} in {what}: {self.hint(label)}")
        return found

    def each_once(self, labels: Sequence[Any] | np.ndarray, what: str) -> np.ndarray:
        """As `indices`, for a list that must name every node exactly once."""
        nodes = self.indices(labels, what)
        if len(odd := np.flatnonzero((counts := np.bincount(nodes, minlength=len(self))) != 1)):
            raise InputError(
                f"{what} must list every node once, but has {self.take(odd[:1]).tolist()[0]!r} {counts[odd[0]]} times."
            )
        return nodes

    def _like(self, text: str) -> Any:
        """Where to look for a near miss: among many labels, those that begin or end alike."""
        if len(self) <= _SUGGEST_UP_TO or self.kind != "text":
            return self.take(slice(_SUGGEST_UP_TO))
        import pyarrow.compute as pc

        half = len(text) // 2
        begin, end = (pc.starts_with, text[:half]), (pc.ends_with, text[half:])
        found = [self.values.filter(test(self.values, part, ignore_case=True)) for test, part in (begin, end)]
        return [label for labels in found for label in labels[: _SUGGEST_UP_TO // 2].to_pylist()]

    def hint(self, label: Any) -> str:
        if len(self) == 0:
            return "the graph has no nodes."
        if self.kind == "integer":
            return f"the graph has {len(self):,} integer ids between {self.values[0]} and {self.values[-1]}."
        if near := difflib.get_close_matches(str(label), map(str, self._like(str(label))), 1):
            return f"did you mean {near[0]!r}?"
        return f"the graph's labels look like {self.take(slice(1))[0]!r}."
