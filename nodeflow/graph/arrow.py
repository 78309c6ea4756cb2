"""To and from Arrow arrays. `pyarrow.array` and `Array.to_numpy` would spend a third of a second importing pandas."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from nodeflow_runtime.csr import offsets_from

_FEW_STRINGS = 100_000  # so many go through a list in less time than pandas takes to import


def from_numpy(values: np.ndarray, missing: np.ndarray | None = None) -> Any:
    import pyarrow as pa

    if values.dtype.kind not in "iuf" or not values.dtype.isnative:
        return pa.array(values, mask=missing)
    valid = None if missing is None else pa.py_buffer(np.packbits(~missing, bitorder="little"))
    content = pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [valid, content])


def from_strings(strings: Iterable[str]) -> Any:
    import pyarrow as pa

    encoded = [string.encode() for string in strings]
    offsets = offsets_from(np.array([len(string) for string in encoded], np.int64))
    return pa.LargeStringArray.from_buffers(len(encoded), pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded)))


def to_numpy(array: Any) -> np.ndarray:
    """Of numbers or text, with none missing."""
    import pyarrow as pa

    if pa.types.is_integer(array.type) or pa.types.is_floating(array.type):
        return np.from_dlpack(array)
    if len(array) <= _FEW_STRINGS:
        return np.array(array.to_pylist(), object)
    return array.to_numpy(zero_copy_only=False)
