"""A digest of everything that machine code depends on, so that stored code is never stale.

numba freezes globals and closures into the code. So the digest follows every name that a function mentions:
into helpers, modules and classes, and down to constants of any type.
"""

import enum
import opcode
import sys
from collections.abc import Iterator
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np
import xxhash

PACKAGES = ("nodeflow", "nodeflow_apps", "nodeflow_runtime")
# What numba makes of their functions changes only with the versions in `store.toolchain`.
_LIBRARIES = frozenset({"numba", "numpy", *sys.stdlib_module_names})
_LITERALS = (type(None), type(...), bool, int, float, complex, str, bytes, range, slice, np.generic, np.dtype)
_LOAD_GLOBAL, _EXTENDED_ARG = opcode.opmap["LOAD_GLOBAL"], opcode.EXTENDED_ARG


class Stamp(NamedTuple):
    digest: str
    complete: bool  # False if the code may depend on something that cannot be seen, so that it must not be stored


def is_ours(module: str | None) -> bool:
    return _package(module) in PACKAGES


def _package(module: str | None) -> str:
    return (module or "").partition(".")[0]


def names_in(code: CodeType) -> Iterator[str]:
    """The globals and attributes that a function mentions, nested functions included."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from names_in(constant)


def stamp_of(*values: Any) -> Stamp:
    walk = _Walk()
    walk.value(values, [])
    return Stamp(walk.digest.hexdigest(), walk.complete)


class _Walk:
    def __init__(self) -> None:
        self.digest, self.complete = xxhash.xxh3_128(), True
        self._seen: dict[Any, int] = {}

    def value(self, value: Any, names: list[str]) -> None:
        """`names` are those that the function at hand mentions: the attributes that it may take from a module."""
        if isinstance(value, enum.Enum):
            self._write(value.name)
            self.value(type(value), names)
        elif isinstance(value, _LITERALS):
            self._write(type(value).__name__, value.tobytes() if isinstance(value, np.generic) else value)
        elif isinstance(value, np.ndarray):
            self._write(value.dtype, value.shape, value.flags.f_contiguous)
            self.digest.update(value.tobytes())
        elif isinstance(value, tuple | list):
            self._write(len(value))
            for item in (type(value), *value):
                self.value(item, names)
        elif isinstance(value, frozenset):
            self._write(sorted(map(repr, value)))
        elif isinstance(value, CodeType):
            self._write(value.co_code, value.co_names, value.co_varnames, value.co_exceptiontable)
            self._write(value.co_argcount, value.co_kwonlyargcount, value.co_freevars, value.co_cellvars)
            self.value(value.co_consts, names)
        elif isinstance(value, ModuleType):
            self._module(value, names)
        elif isinstance(value, type):
            self._class(value)
        else:
            self._callable(value)

    def _write(self, *parts: Any) -> None:
        self.digest.update(ascii(parts).encode())

    def _is_new(self, thing: Any) -> bool:
        is_new = thing not in self._seen
        self._write(self._seen.setdefault(thing, len(self._seen)))
        return is_new

    def _module(self, module: ModuleType, names: list[str]) -> None:
        self._write(module.__name__)
        if _package(module.__name__) not in _LIBRARIES and self._is_new((module, *names)):
            for name in names:
                # `nodeflow` itself binds its names when they are first used.
                self.value(getattr(module, name, None) if is_ours(module.__name__) else vars(module).get(name), names)

    def _class(self, kind: type) -> None:
        self._write(kind.__qualname__)
        if _package(kind.__module__) in _LIBRARIES or not self._is_new(kind):
            return
        if issubclass(kind, enum.Enum):
            self.value([(member.name, member.value) for member in kind], [])
        elif issubclass(kind, tuple):
            self.value((getattr(kind, "_fields", ()), [*getattr(kind, "_field_defaults", {}).items()]), [])
            for name, method in vars(kind).items():
                if isinstance(method, FunctionType) and not name.startswith("_"):
                    self._write(name)
                    self._function(method)
        elif issubclass(kind, BaseException):
            self._write(kind.__module__)
        else:
            self.complete = False

    def _callable(self, value: Any) -> None:
        if hasattr(type(value), "_numba_type_") and isinstance(getattr(value, "__wrapped__", None), FunctionType):
            # One of our decorators, or numba.njit.
            self._write(type(value).__name__, getattr(value, "targetoptions", None), getattr(value, "locals", None))
            self._write(getattr(value, "_can_compile", True) or value.signatures, getattr(value, "counts_edges", None))
            self._function(value.__wrapped__)
        elif isinstance(value, FunctionType) and is_ours(value.__module__):
            self._function(value)
        elif _is_from_a_library(value):
            self._write(getattr(value, "__module__", None), getattr(value, "__qualname__", None) or value)
        else:
            # A pointer, or a function whose compiled form somebody has registered with numba.
            self.complete = False
            if isinstance(value, FunctionType):
                self._function(value)
            else:
                self._write(id(value))

    def _function(self, function: Any) -> None:
        if not self._is_new(function):
            return
        names = list(dict.fromkeys(names_in(function.__code__)))
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        defaults = function.__defaults__, sorted((function.__kwdefaults__ or {}).items())
        self.value((is_ours(function.__module__), function.__code__, defaults, cells), names)
        for name in globals_in(function.__code__):
            self.value(function.__globals__.get(name), names)


def globals_in(code: CodeType) -> list[str]:
    """Unlike `names_in`, without attributes: `g.directed` has nothing to do with a global called `directed`."""
    operations, found, high = code.co_code, [], 0
    for operation, argument in zip(operations[::2], operations[1::2], strict=True):
        if operation == _LOAD_GLOBAL:
            found.append(code.co_names[(high | argument) >> 1])
        high = (high | argument) << 8 if operation == _EXTENDED_ARG else 0
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            found += globals_in(constant)
    return list(dict.fromkeys(found))


def _is_from_a_library(value: Any) -> bool:
    if isinstance(value, np.ufunc) or type(value).__module__.startswith("numba.core.types"):
        return True
    is_function = isinstance(value, FunctionType | BuiltinFunctionType | type(np.sum))
    return is_function and _package(value.__module__) in _LIBRARIES
