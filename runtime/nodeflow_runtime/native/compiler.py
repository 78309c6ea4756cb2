"""numba, set up for us: a disk cache that is safe to share, and methods on our named tuples."""

import fcntl
import functools
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
import xxhash
from numba.core import caching, types
from numba.core.runtime import rtsys
from numba.core.typing import templates
from numba.extending import overload_method

from nodeflow_runtime import containers, csr
from nodeflow_runtime.native import lowering
from nodeflow_runtime.native.jit import is_ours, names_in, reachable

# Any compiled function may inline these files without naming them.
_ALWAYS_INLINED = [inspect.getfile(module) for module in (csr, containers, lowering)] + [__file__]


@functools.cache
def _file_digest(path: str) -> str:
    return xxhash.xxh3_64_hexdigest(Path(path).read_bytes())


def _stamp(function: Callable[..., Any]) -> tuple[Any, ...]:
    """Changes with any helper or constant; numba itself looks only at the function's own file."""
    functions = reachable(function)
    files = {*_ALWAYS_INLINED, *map(inspect.getfile, functions)}
    named = (f.__globals__.get(name) for f in functions for name in names_in(f.__code__))
    constants = [value for value in named if isinstance(value, int | float)]
    return (*sorted(map(_file_digest, files)), *constants)


class _KeepingPayload(caching.CompileResultCacheImpl):
    def rebuild(self, context: Any, payload: Any) -> Any:
        result = super().rebuild(context, payload)
        result.library.payload = payload  # loaded code cannot be serialised again, and we ship it
        return result


class _SharedCache(caching.FunctionCache):
    """numba's cache with a lock. If it is damaged or cannot be written, we just compile."""

    _impl_class = _KeepingPayload

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = caching.IndexDataCacheFile(self.cache_path, self._impl.filename_base, _stamp(function))

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return signature, codegen.magic_tuple(), bool(numba.config.BOUNDSCHECK)

    @contextmanager
    def _locked(self) -> Iterator[None]:
        with (Path(self.cache_path) / "nodeflow.lock").open("a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would first import all that it can compile, SciPy included, which takes half a second.
        rtsys.initialize(context)
        with suppress(OSError), self._locked():
            try:
                return self._load_overload(signature, context)
            except Exception:  # a damaged file can fail in any way
                self.flush()
        return None

    def _save_overload(self, signature: Any, result: Any) -> None:
        with suppress(OSError), self._locked():
            super()._save_overload(signature, result)


def dispatcher(function: Callable[..., Any], inline: bool = False) -> Any:
    ours = all(is_ours(f.__module__) for f in reachable(function))
    options = {"forceinline": True, "no_cpython_wrapper": True} if inline else {"nogil": True}
    # Users expect ZeroDivisionError; our own kernels guard their divisions.
    compiled = numba.njit(function, error_model="numpy" if ours else "python", no_cfunc_wrapper=True, **options)
    # Otherwise a helper is compiled again for every constant that it is called with.
    template = compiled.get_call_template
    compiled.get_call_template = lambda args, keywords: template(tuple(map(types.unliteral, args)), keywords)
    if ours and not inline:
        with suppress(RuntimeError, OSError):  # no writable folder
            compiled._cache = _SharedCache(function)
    return compiled


def _compile_method(owner: type, method: Callable[..., Any]) -> None:
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}

    @functools.wraps(method)  # numba reads the signature
    def select(self: Any, *args: Any) -> Any:
        return method

    overload_method(types.BaseNamedTuple, method.__name__, jit_options=options)(select)
    # numba offers the method on every named tuple, where it would hide a field of the same name.
    template = templates.builtin_registry.attributes[-1]
    resolve = template._resolve
    template._resolve = lambda self, kind, name: resolve(self, kind, name) if kind.instance_class is owner else None


for _owner in (csr.Csr, csr.Adjacency, containers.FrontierHandle, containers.Rows):
    for _name, _method in vars(_owner).items():
        if inspect.isfunction(_method) and not _name.startswith("_"):
            _compile_method(_owner, _method)
