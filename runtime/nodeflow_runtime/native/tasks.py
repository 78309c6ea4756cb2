"""Wrap a kernel in its loop. Every task has one signature, so one scheduler can call them all."""

import warnings
from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from itertools import count
from typing import Any, NamedTuple

import numba
from llvmlite import ir
from numba.core import cgutils, errors, types
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic

from nodeflow_runtime.native import compiler, store
from nodeflow_runtime.native.frames import (
    AT_NODE_SLOT,
    IDENTITY,
    LANES,
    MAX,
    SHAPE_SLOT,
    SUM,
    ArrayLayout,
    Layout,
    Loop,
)
from nodeflow_runtime.native.lowering import I64, TASK_SIGNATURE, borrowed_array
from nodeflow_runtime.native.stamp import is_ours, stamp_of

_NEVER_NEGATIVE = 2**62 - 1  # tells LLVM so, which drops the test for a negative index from every array[v]
F64 = ir.DoubleType()
_SCALARS: dict[Layout, Any] = {bool: types.boolean, int: types.int64, float: types.float64}


def _type_of(layout: Any) -> Any:
    if isinstance(layout, ArrayLayout):
        return types.Array(numba.from_dtype(layout.dtype), layout.ndim, "C")
    if layout in _SCALARS:
        return _SCALARS[layout]
    if not isinstance(layout, tuple):
        return numba.typeof(layout)  # a kernel
    kind, items = layout
    return types.BaseTuple.from_types([_type_of(item) for item in items], kind)


def _slot(builder: Any, address: Any, index: int, kind: Any) -> Any:
    return builder.gep(builder.inttoptr(address, kind.as_pointer()), [I64(index)])


def _unpack(context: Any, builder: Any, kind: Any, words: Iterator[Any], worker: Any) -> Any:
    """The reverse of `FramePacker.frame`."""
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, [_unpack(context, builder, k, words, worker) for k in kind])
    if isinstance(kind, types.Array):
        element = context.get_data_type(kind.dtype)
        address = builder.add(next(words), builder.mul(next(words), worker))
        shape = [next(words) for _ in range(kind.ndim)]
        strides = [I64(context.get_abi_sizeof(element))]
        for length in shape[:0:-1]:
            strides.insert(0, builder.mul(strides[0], length))
        data = builder.inttoptr(address, element.as_pointer())
        return borrowed_array(context, builder, kind, data, shape, strides)
    if isinstance(kind, types.Dispatcher):
        return context.get_dummy_value()
    if kind == types.float64:
        return builder.bitcast(next(words), F64)
    return context.cast(builder, next(words), types.int64, kind)


def _frame_reader(kind: Any) -> Any:
    @intrinsic
    def read_frame(_: Any, frame: Any, worker: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            words = (builder.load(_slot(builder, args[0], i, I64)) for i in count())
            return _unpack(context, builder, kind, words, args[1])

        return kind(frame, worker), generate

    return read_frame


def _lanes(value: Any) -> list[Any]:
    """The types of the numbers that a kernel returns."""
    kinds = [] if value == types.none else list(value) if isinstance(value, types.BaseTuple) else [value]
    if len(kinds) > LANES or not all(isinstance(k, types.Number | types.Boolean) for k in kinds):
        raise errors.TypingError(f"a kernel must return nothing, or 1 to {LANES} numbers, on every path")
    return kinds


def _folder(reduction: int) -> Any:
    """Fold a kernel's value into the running totals."""

    @intrinsic
    def fold(_: Any, totals: Any, value: Any) -> Any:
        kinds = _lanes(value)

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            result, values = args[0], [args[1]]
            if isinstance(value, types.BaseTuple):
                values = cgutils.unpack_tuple(builder, args[1])
            for lane, kind in enumerate(kinds):
                old = builder.extract_value(result, lane)
                new = context.cast(builder, values[lane], kind, types.float64)
                if reduction == SUM:
                    new = builder.fadd(old, new)
                else:
                    new = builder.select(builder.fcmp_ordered(">" if reduction == MAX else "<", new, old), new, old)
                result = builder.insert_value(result, new, lane)
            return result

        return totals(totals, value), generate

    return fold


@intrinsic
def _shape_of(typing: Any, kernel: Any, args: Any) -> Any:
    """How many numbers the kernel returns, and which are whole. It is not called, as a loop may be empty."""
    kinds = _lanes(typing.resolve_function_type(kernel, (types.int64, *args), {}).return_type)
    whole = sum(1 << lane for lane, kind in enumerate(kinds) if not isinstance(kind, types.Float))
    return types.float64(kernel, args), lambda *_: F64(len(kinds) << LANES | whole)


@intrinsic
def _store(_: Any, out: Any, slot: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pointer = builder.inttoptr(builder.add(args[0], builder.mul(args[1], I64(8))), args[2].type.as_pointer())
        builder.store(args[2], pointer, align=8)

    return types.none(out, types.int64, value), generate


def _loop_around(kernel: Any, loop: Loop) -> Callable[..., None]:
    """The frame holds a list of nodes, which is used if the loop is `listed`, and then the kernel's arguments."""
    read_frame, fold = _frame_reader(_type_of((tuple, loop.layout))), _folder(loop.reduction)
    start, listed = (IDENTITY[loop.reduction],) * LANES, loop.listed
    traced = not is_ours(kernel.__module__)

    def task(frame: int, worker: int, first: int, last: int, out: int) -> None:
        arguments = read_frame(frame, worker)
        nodes, args = arguments[0], arguments[1:]
        totals = start
        for i in range(first, last):
            v = numba.int64(nodes[i]) if listed else i & _NEVER_NEGATIVE
            if traced:
                _store(out, AT_NODE_SLOT, numba.float64(v))
            totals = fold(totals, kernel(v, *args))
        _store(out, 0, totals)
        _store(out, SHAPE_SLOT, _shape_of(kernel, args))

    return task


class Task(NamedTuple):
    """Machine code that this process has loaded."""

    address: int
    code: bytes  # for other processes, so that only one has to compile it
    owner: Any  # keeps it in memory


# Machine code can never be unloaded, so a process loads each piece once.
_loaded: dict[Hashable, Task] = {}


def _task_from(result: Any, code: bytes) -> Task:
    return Task(int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name)), code, result)


def import_task(code: bytes) -> Task:
    return _task_from(compiler.import_code(code), code)


@global_compiler_lock
def load_task(kernel: Any, loop: Loop, may_compile: bool) -> Task | None:
    """From memory, or else from the store, or else from the compiler."""
    stamp = stamp_of(kernel, loop)
    key = compiler.key_of(stamp, (LANES, SHAPE_SLOT, AT_NODE_SLOT, IDENTITY))
    if key not in _loaded and stamp.complete and (code := store.load(key)):
        with suppress(ImportError, AttributeError):  # it names a class that has since moved
            _loaded[key] = import_task(code)
    if key not in _loaded and may_compile:
        compiled = compiler.njit(
            _loop_around(kernel, loop), f"task_{key}", is_ours(kernel.__module__), no_cpython_wrapper=True
        )
        with warnings.catch_warnings(action="ignore", category=errors.NumbaPerformanceWarning):  # it names this file
            compiled.compile(TASK_SIGNATURE)
        result = compiled.overloads[TASK_SIGNATURE.args]
        _loaded[key] = _task_from(result, compiler.export_code(result))
        if stamp.complete and not result.library.has_dynamic_globals:
            store.save(key, _loaded[key].code)
    return _loaded.get(key)
