"""numba, set up for us: machine code that is stored by its stamp, and methods on our named tuples."""

import functools
import inspect
import io
import os
import pickle
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from types import FunctionType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, environment, registry, serialize, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from numba.core.typing import templates
from numba.extending import overload_method

from nodeflow_runtime import __version__, system
from nodeflow_runtime.errors import RunError
from nodeflow_runtime.native import lowering, store
from nodeflow_runtime.native.stamp import Stamp, is_ours, stamp_of

if numba.config.DISABLE_JIT:
    raise RunError("NUMBA_DISABLE_JIT is set, but this job needs compiled code: unset it.")

# What all machine code depends on: the versions, the CPU, numba's settings, and the files here that generate code.
PLATFORM = stamp_of(
    (__version__, numba.__version__, llvmlite.__version__, np.__version__, sys.version, system.IS_LINUX),
    registry.cpu_target.target_context.codegen().magic_tuple(),
    [repr(getattr(numba.config, name)) for name in ("BOUNDSCHECK", "OPT", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE")],
    [Path(lowering.__file__).with_name(f"{name}.py").read_bytes() for name in ("compiler", "lowering", "tasks")],
).digest

in_progress = ""  # the name of the function that is being compiled

if hasattr(os, "register_at_fork"):  # a child must not inherit the lock from a thread that it lacks
    os.register_at_fork(
        before=global_compiler_lock.acquire,
        after_in_parent=global_compiler_lock.release,
        after_in_child=global_compiler_lock.release,
    )


class _CodePickler(serialize.NumbaPickler):
    def reducer_override(self, value: Any) -> Any:
        # numba would import each function's module, which a notebook's has none of. Machine code needs no globals.
        if isinstance(value, environment.Environment):
            return environment._rebuild_env, (__name__, value.consts, value.env_name)
        return super().reducer_override(value)


def export_code(result: Any) -> bytes:
    buffer = io.BytesIO()
    _CodePickler(buffer).dump(result._reduce())
    return buffer.getvalue()


@global_compiler_lock
def import_code(code: bytes) -> Any:
    """Unlike numba's own cache, this does not first import all that numba can compile, which takes half a second."""
    context = registry.cpu_target.target_context
    rtsys.initialize(context)
    if b"_numba_hashsecret" in code:  # the only symbols that numba defines no earlier than it first compiles
        import_module("numba.cpython.hashing")
    return compiler.CompileResult._rebuild(context, *pickle.loads(code))


def key_of(stamp: Stamp, *more: Any) -> str:
    return stamp_of(PLATFORM, stamp.digest, *more).digest


def _described(kind: Any) -> Any:
    """The name of a numba type leaves out the fields and the methods of a named tuple."""
    if isinstance(kind, types.BaseTuple):
        return getattr(kind, "instance_class", None), [_described(item) for item in kind]
    return str(kind)


class _StoredCode(caching.NullCache):
    """Takes the place of numba's cache, which misses edits to helpers and has no checksum."""

    def __init__(self, name: str, stamp: Stamp) -> None:
        self._name, self._stamp = name, stamp

    def load_overload(self, signature: Any, context: Any) -> Any:
        global in_progress
        if code := store.load(key_of(self._stamp, [_described(kind) for kind in signature])):
            with suppress(ImportError, AttributeError):  # it names a class that has since moved
                return import_code(code)
        in_progress = self._name
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        global in_progress
        in_progress = ""
        if not result.library.has_dynamic_globals:
            store.save(key_of(self._stamp, [_described(kind) for kind in signature]), export_code(result))


def njit(function: Any, name: str, trusted: bool, **options: Any) -> Any:
    """`name` must differ for different code, since LLVM takes symbols of one name for the same function."""
    renamed = FunctionType(function.__code__, function.__globals__, None, function.__defaults__, function.__closure__)
    renamed.__qualname__, renamed.__kwdefaults__ = name, function.__kwdefaults__
    # Users expect ZeroDivisionError; our own kernels guard their divisions.
    options |= {"nopython": True, "error_model": "numpy" if trusted else "python", "no_cfunc_wrapper": True}
    compiled = registry.CPUDispatcher(renamed, targetoptions=options)
    # Otherwise a helper is compiled again for every constant that it is called with.
    template = compiled.get_call_template
    compiled.get_call_template = lambda args, keywords: template(tuple(map(types.unliteral, args)), keywords)
    return compiled


def dispatcher(function: Callable[..., Any], stamp: Stamp, inline: bool) -> Any:
    ours = is_ours(function.__module__)
    name = f"{function.__name__}_{stamp.digest[:16]}"
    if inline:
        return njit(function, name, ours, forceinline=True, no_cpython_wrapper=True)
    compiled = njit(function, name, ours, nogil=True)
    if stamp.complete:
        compiled._cache = _StoredCode(function.__name__.strip("_"), stamp)
    return compiled


_taught: set[type] = set()


@global_compiler_lock
def teach_methods(owners: Iterable[type]) -> None:
    for owner in owners:
        if owner not in _taught:
            _taught.add(owner)
            for name, method in vars(owner).items():
                if inspect.isfunction(method) and not name.startswith("_"):
                    _teach_method(owner, method)


def _teach_method(owner: type, method: Callable[..., Any]) -> None:
    @functools.wraps(method)  # numba reads the signature
    def select(self: Any, *args: Any) -> Any:
        return method

    # numba knows one method of each name for all named tuples. So each class's method gets a name of its own,
    # and its template answers to the plain name for that class alone.
    unique = f"{owner.__name__}_{method.__name__}"
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    overload_method(types.BaseNamedTuple, unique, jit_options=options)(select)
    template = templates.builtin_registry.attributes[-1]
    resolve = template._resolve

    def resolve_for_owner(self: Any, kind: Any, name: str) -> Any:
        return resolve(self, kind, unique) if kind.instance_class is owner and name == method.__name__ else None

    template._resolve = resolve_for_owner
