"""Decorators that mark a function for numba, without importing numba until it is needed."""

import functools
import sys
from collections.abc import Callable
from typing import Any, TypeVar

from nodeflow_runtime.native.stamp import globals_in, is_ours, stamp_of

T = TypeVar("T", bound=type)

_WITH_METHODS: list[type] = []


class Compiled:
    """A function that runs as machine code, called from Python or from other compiled code."""

    __qualname__: str
    __wrapped__: Any
    inline = False

    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)

    def __call__(self, *args: Any) -> Any:
        return self._dispatcher(*args)

    def for_arguments(self, *args: Any) -> Callable[..., Any]:
        """The machine code for arguments like these. It does not check their types, so it is quicker to call."""
        return self._dispatcher.compile(tuple(map(self._dispatcher.typeof_pyval, args)))

    @functools.cached_property
    def _dispatcher(self) -> Any:
        from nodeflow_runtime.native import compiler

        compiler.teach_methods(_WITH_METHODS)
        return compiler.dispatcher(self.__wrapped__, stamp_of(self), self.inline)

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

    Called from Python, it runs as plain Python.
    """

    inline = True

    def __call__(self, *args: Any) -> Any:
        return self.__wrapped__(*args)


def jit(function: Callable[..., Any]) -> Compiled:
    return Compiled(function)


def kernel(function: Callable[..., Any]) -> Kernel:
    """Compile `function(v, ...)` as the body of a parallel loop, or as a helper that kernels call.

    It may use what numba compiles. The first use takes a second or more, and the machine code is then stored.

    Examples:
        >>> @nf.kernel
        ... def is_leaf(v, g):
        ...     return g.degree(v) == 1
        >>> @nf.app(gives="number")
        ... def leaves(run):
        ...     return run.sum(is_leaf, run.graph)
        >>> leaves("karate")
        1
    """
    return Kernel(function)


def with_compiled_methods(owner: T) -> T:
    """Let compiled code call the methods of a named tuple."""
    _WITH_METHODS.append(owner)
    return owner


def reachable(function: Callable[..., Any]) -> list[Callable[..., Any]]:
    """The function, and every compiled function that it calls directly or not."""
    found = [function]
    for caller in found:
        values = [caller.__globals__.get(name) for name in globals_in(caller.__code__)]
        values += [cell.cell_contents for cell in caller.__closure__ or ()]
        for value in values:
            if isinstance(value, Compiled) and value.__wrapped__ not in found:
                found.append(value.__wrapped__)
    return found


def now_compiling() -> str:
    """The name of what this process is compiling, if anything. Any thread may ask."""
    return getattr(sys.modules.get(f"{__package__}.compiler"), "in_progress", "")
