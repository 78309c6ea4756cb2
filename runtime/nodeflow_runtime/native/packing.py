"""Turns a call's arguments into a frame. On a small graph that would take longer than the call, so it remembers."""

import ctypes
import functools
import struct
from collections.abc import Callable
from typing import Any

import numpy as np

from nodeflow_runtime.errors import InputError
from nodeflow_runtime.native.frames import ArrayLayout, Layout, Record, RecordLayout, Scratch

Frame = tuple[tuple[Layout, ...], bytes]  # the layout of each argument, and the words of all
Entry = tuple[Any, Layout, bytes]  # an argument, its layout and its words

WORD_BYTES = 8
_BOOLS, _INTEGERS, _FLOATS = (bool, np.bool_), (int, np.integer), (float, np.floating)
_REMEMBERED = 64  # more arrays than an app's inner loop has
_REMEMBERED_BYTES = 32 << 20  # that may be kept alive. Beside a loop over more, packing takes no time
_DATA_AT = object.__basicsize__  # the first field of an array, after those of every object
_WHOLE, _REAL = struct.Struct("q"), struct.Struct("d")


@functools.cache
def _array_format(dtype: np.dtype, ndim: int) -> tuple[ArrayLayout, struct.Struct]:
    return ArrayLayout(dtype, ndim), struct.Struct(f"{2 + ndim}q")


def address_of(array: np.ndarray) -> int:
    """From NumPy's own structure, as C would read it. That takes a tenth of the time of `array.ctypes`."""
    return ctypes.c_size_t.from_address(id(array) + _DATA_AT).value


class FramePacker:
    def __init__(self, is_shared: Callable[[int], bool] | None) -> None:
        """Without `is_shared`, there is one process, which sees every array."""
        self._is_shared = is_shared
        # By identity, so each entry keeps its argument alive.
        self._recent: dict[int, Entry] = {}
        self._weight = 0
        self._kept: dict[int, Entry] = {}

    def keep(self, value: Any) -> None:
        """An argument that job after job will pass, whole or in parts."""
        for part in value if isinstance(value, tuple) else ():
            self.keep(part)
        self._kept[id(value)] = self._kept.get(id(value)) or self._entry(value)

    def let_go(self) -> None:
        self._kept = {}

    def forget(self) -> None:
        self._recent, self._weight = {}, 0

    def frame(self, args: tuple[Any, ...]) -> Frame:
        """Parts of arguments are remembered too, since a loop of steps passes the same ones in several ways."""
        layouts: list[Layout] = []
        words = b""
        for arg in args:
            if type(arg) is int:
                layouts.append(int)
                words += _WHOLE.pack(arg)
            elif type(arg) is float:
                layouts.append(float)
                words += _REAL.pack(arg)
            else:
                _, layout, own = self._kept.get(id(arg)) or self._recent.get(id(arg)) or self._entry(arg)
                layouts.append(layout)
                words += own
        return tuple(layouts), words

    def _entry(self, value: Any) -> Entry:
        entry: Entry
        if isinstance(value, np.ndarray):
            entry = self._array_entry(value, value, 0)
            self._weight += value.nbytes
        elif isinstance(value, tuple):
            layouts, words = self.frame(value)
            entry = value, (type(value), layouts), words
        elif isinstance(value, Scratch):
            entry = self._array_entry(value, value.copies[0], value.copies.strides[0])
        elif isinstance(value, Record):
            address = self._array_entry(value, value._holder, 0)[2][:WORD_BYTES]
            entry = value, RecordLayout(value._holder.dtype), address
        elif hasattr(value, "__in_kernel__"):
            (layout,), words = self.frame((value.__in_kernel__(),))
            entry = value, layout, words
        else:
            entry = value, *_constant(value)
            if type(value) is bool or getattr(value, "is_built_in", False):  # there are only so many of them
                self._kept[id(value)] = entry
        if len(self._recent) >= _REMEMBERED or self._weight > _REMEMBERED_BYTES:
            self.forget()
        else:
            self._recent[id(value)] = entry
        return entry

    def _array_entry(self, value: Any, array: np.ndarray, stride: int) -> Entry:
        address = address_of(array) if array.size else 0
        if address and not (array.flags.c_contiguous and (self._is_shared is None or self._is_shared(address))):
            raise InputError(
                "A kernel was given an array that the workers cannot see, or a strided view: "
                "make it with run.array, or pass run.share(array)."
            )
        layout, words = _array_format(array.dtype, array.ndim)
        return value, layout, words.pack(address, stride, *array.shape)


def _constant(value: Any) -> tuple[Layout, bytes]:
    if isinstance(value, _BOOLS):
        return bool, _WHOLE.pack(int(value))
    if isinstance(value, _INTEGERS):
        return int, _WHOLE.pack(value)
    if isinstance(value, _FLOATS):
        return float, _REAL.pack(value)
    if getattr(value, "inline", False):  # a kernel, which is compiled in and so takes no words
        return value, b""
    raise InputError(
        f"A kernel cannot take a {type(value).__name__}: pass numbers, the graph, "
        "or what run.array, run.share, run.scratch and run.frontier return."
    )
