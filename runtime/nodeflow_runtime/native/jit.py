"""Decorators that mark a function to be compiled."""

import ctypes
import functools
from collections.abc import Callable
from typing import Any, Literal, TypeVar, get_args, overload

from nodeflow_runtime.errors import check_choice
from nodeflow_runtime.native import linker, loader
from nodeflow_runtime.native.frames import Layout, Outcome, returned_by_call
from nodeflow_runtime.native.packing import FramePacker
from nodeflow_runtime.native.piece import Piece
from nodeflow_runtime.native.stamp import globals_in, is_ours

T = TypeVar("T", bound=type)
Walks = Literal["in", "out", "both", "none", "counted"]

_ENTRY = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_char_p, ctypes.c_void_p)  # takes a frame and an `Outcome`


class Compiled:
    """A function that compiled code can call."""

    __name__: str
    __qualname__: str
    __wrapped__: Any
    inline = False

    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)  # type: ignore[arg-type]

    @property
    def _numba_type_(self) -> Any:
        from nodeflow_runtime.native.compiler.functions import type_of_function

        return type_of_function(self)

    def __reduce__(self) -> Any:
        """Ours travel to a worker by name; a user's by value, since it may live in a notebook."""
        return self.__qualname__ if is_ours(self.__module__) else (object.__new__, (type(self),), vars(self))


class Function(Compiled):
    """Runs as machine code also when Python calls it, and then releases the GIL.

    It takes what a kernel takes, and returns nothing, a number, or a tuple of up to four.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._entries: dict[tuple[Layout, ...], tuple[Any, str]] = {}

    def __call__(self, *args: Any) -> Any:
        return self.call_with(*FramePacker(None).frame(args))

    def call_with(self, layout: tuple[Layout, ...], words: bytes) -> Any:
        """For a caller that packs the same arguments again and again, and so keeps a packer of its own."""
        entry, returns = self._entries.get(layout) or self._load(layout)
        outcome = Outcome()
        if entry(words, outcome):
            raise linker.exception_at(outcome[-1])
        return returned_by_call(outcome, returns) if returns else None

    def load_for(self, *args: Any) -> None:
        """Have the code for arguments like these in memory."""
        self._load(FramePacker(None).frame(args)[0])

    def _load(self, layout: tuple[Layout, ...]) -> tuple[Any, str]:
        address, code = loader.load(Piece(self, layout))
        return self._entries.setdefault(layout, (_ENTRY(address), code.returns))


class Kernel(Compiled):
    """The body of a loop over nodes, or a helper of one. It is inlined into its caller.

    Called from Python, it runs as plain Python.
    """

    inline = True

    def __init__(self, function: Callable[..., Any], walks: Walks | None) -> None:
        super().__init__(function)
        self.walks = walks
        self.counts_edges = walks == "counted"
        self.is_built_in = is_ours(self.__module__)

    def __call__(self, *args: Any) -> Any:
        return self.__wrapped__(*args)


def jit(function: Callable[..., Any]) -> Function:
    return Function(function)


@overload
def kernel(function: Callable[..., Any]) -> Kernel: ...
@overload
def kernel(*, walks: Walks) -> Callable[[Callable[..., Any]], Kernel]: ...
def kernel(function: Callable[..., Any] | None = None, *, walks: Walks | None = None) -> Any:
    """Compile `function(v, ...)` as the body of a parallel loop, or as a helper that kernels call.

    It may use what numba compiles. The first use takes a second or so, and the machine code is then stored.

    Args:
        function: Takes the node, and then the arguments of the loop.
        walks: The edges of v that a loop's body reads, in the first graph that it is given: "in", "out", "both" or
            "none". Loops are cut by that, and the report counts it. A body whose reading depends on the data is
            "counted": the first number that it returns is how many edges it has read. If nothing is declared, it is
            guessed from the names in the code.

    Returns:
        The kernel.

    Examples:
        >>> @nf.kernel(walks="none")
        ... def is_leaf(v, g):
        ...     return g.degree(v) == 1
        >>> @nf.app(gives="number")
        ... def leaves(run):
        ...     return run.sum(is_leaf, run.graph)
        >>> leaves("karate")
        1
    """
    if walks is not None:
        check_choice("walks", walks, get_args(Walks))
    return Kernel(function, walks) if function else functools.partial(Kernel, walks=walks)


def with_compiled_methods(owner: T) -> T:
    """Let compiled code call the methods of a named tuple."""
    owner._has_compiled_methods = True  # type: ignore[attr-defined]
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
