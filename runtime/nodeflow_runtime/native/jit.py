"""Decorators that mark a function for numba, without importing numba until it is needed."""

import functools
from collections.abc import Callable, Iterator
from types import CodeType
from typing import Any

PACKAGES = ("nodeflow", "nodeflow_apps", "nodeflow_runtime")


def is_ours(module: str | None) -> bool:
    return (module or "").partition(".")[0] in PACKAGES


class Compiled:
    """A function that runs as machine code, called from Python or from other compiled code."""

    __qualname__: str
    inline = False

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        functools.update_wrapper(self, function)

    def __call__(self, *args: Any) -> Any:
        return self._dispatcher(*args)

    def prepare(self, *args: Any) -> None:
        """Compile for arguments like these, without calling."""
        self._dispatcher.compile(tuple(map(self._dispatcher.typeof_pyval, args)))

    @functools.cached_property
    def _dispatcher(self) -> Any:
        from nodeflow_runtime.native.compiler import dispatcher

        return dispatcher(self._function, self.inline)

    @property
    def _numba_type_(self) -> Any:
        return self._dispatcher._numba_type_

    def __reduce__(self) -> Any:
        """Ours travel to a worker by name; a user's by value, since it may live in a notebook."""
        if is_ours(self.__module__):
            return self.__qualname__
        state = {key: value for key, value in vars(self).items() if key != "_dispatcher"}
        return object.__new__, (type(self),), state


class Kernel(Compiled):
    """The body of a loop over nodes, or a helper of one. It is inlined into its caller.

    Called from Python, it runs as plain Python, which is how a failing line is found.
    """

    inline = True

    def __call__(self, *args: Any) -> Any:
        return self._function(*args)


def jit(function: Callable[..., Any]) -> Compiled:
    return Compiled(function)


def kernel(function: Callable[..., Any]) -> Kernel:
    """Compile `function(v, ...)` as the body of a parallel loop, or as a helper that kernels call."""
    return Kernel(function)


def names_in(code: CodeType) -> Iterator[str]:
    """The globals and attributes that a function mentions, nested functions included."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from names_in(constant)


def reachable(function: Callable[..., Any]) -> list[Callable[..., Any]]:
    """The function, and every compiled function that it calls directly or not."""
    found = [function]
    for caller in found:
        values = [caller.__globals__.get(name) for name in names_in(caller.__code__)]
        values += [cell.cell_contents for cell in caller.__closure__ or ()]
        for value in values:
            if isinstance(value, Compiled) and value._function not in found:
                found.append(value._function)
    return found
