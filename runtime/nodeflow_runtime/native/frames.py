"""A kernel's arguments as a row of 64-bit words, which every worker can read without unpickling.

Workers map shared memory at the same address, so an array is just its address and shape.
`tasks` compiles the reverse step.
"""

import struct
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np

from nodeflow_runtime.errors import InputError

Layout = Hashable  # bool, int or float; an ArrayLayout; or (tuple class, layouts of its items)

_BOOLS, _INTEGERS, _FLOATS = (bool, np.bool_), (int, np.integer), (float, np.floating)
_REMEMBERED = 24  # more arguments than an app's inner loop has


class ArrayLayout(NamedTuple):
    """Stored as its address, the bytes from one worker's copy to the next, and its shape."""

    dtype: np.dtype
    ndim: int


class Scratch:
    """An array of which each worker has its own. A kernel sees only its worker's."""

    def __init__(self, copies: np.ndarray, size: int) -> None:
        self.copies = copies[:, :size]  # rows are padded, so that workers share no cache line


class FramePacker:
    def __init__(self, is_shared: Callable[[int], bool]) -> None:
        self._is_shared = is_shared
        # By identity, so each entry keeps its argument alive.
        self._recent: dict[int, tuple[Any, Layout, list[int]]] = {}

    def forget(self) -> None:
        self._recent = {}

    def frame(self, args: tuple[Any, ...]) -> tuple[tuple[Layout, ...], list[int]]:
        """The layouts and the words of some arguments. Most are those of the step before."""
        layouts: list[Layout] = []
        words: list[int] = []
        for arg in args:
            if type(arg) in (int, float):
                layouts.append(self._pack(arg, words))
                continue
            if id(arg) not in self._recent:
                if len(self._recent) == _REMEMBERED:
                    self.forget()
                own: list[int] = []
                self._recent[id(arg)] = arg, self._pack(arg, own), own
            _, layout, own = self._recent[id(arg)]
            layouts.append(layout)
            words += own
        return tuple(layouts), words

    def _pack(self, value: Any, words: list[int]) -> Layout:
        """Append the words of `value`, and return the layout needed to read them."""
        if isinstance(value, _BOOLS):
            words.append(int(value))
            return bool
        if isinstance(value, _INTEGERS):
            words.append(int(value))
            return int
        if isinstance(value, _FLOATS):
            words += struct.unpack("q", struct.pack("d", value))
            return float
        if isinstance(value, np.ndarray):
            return self._pack_array(value, 0, words)
        if isinstance(value, tuple):
            return type(value), tuple([self._pack(item, words) for item in value])
        if isinstance(value, Scratch):
            return self._pack_array(value.copies[0], value.copies.strides[0], words)
        if hasattr(value, "_handle"):
            return self._pack(value._handle, words)
        raise InputError(
            f"A kernel cannot take a {type(value).__name__}: pass numbers, the graph, "
            "or what run.array, run.share, run.scratch and run.frontier return."
        )

    def _pack_array(self, array: np.ndarray, stride: int, words: list[int]) -> ArrayLayout:
        address = array.ctypes.data
        if array.size and not (array.flags.c_contiguous and self._is_shared(address)):
            raise InputError(
                "A kernel was given an array that the workers cannot see, or a strided view: "
                "make it with run.array, or pass run.share(array)."
            )
        words += address, stride, *array.shape
        return ArrayLayout(array.dtype, array.ndim)
