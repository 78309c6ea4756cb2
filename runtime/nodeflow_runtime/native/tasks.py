"""Wrap a kernel in its loop. Every task has one signature, so one scheduler can call them all."""

import io
import pickle
import warnings
from collections.abc import Iterator
from importlib import import_module
from itertools import count
from typing import Any

import numba
import xxhash
from llvmlite import ir
from numba.core import cgutils, compiler, environment, errors, registry, serialize, types
from numba.extending import intrinsic

from nodeflow_runtime.native.compiler import dispatcher
from nodeflow_runtime.native.frames import ArrayLayout, Layout
from nodeflow_runtime.native.jit import Kernel, is_ours
from nodeflow_runtime.native.lowering import I64, TASK_SIGNATURE, borrowed_array
from nodeflow_runtime.pool.control import AT_NODE_SLOT, IDENTITY, LANES, MAX, SHAPE_SLOT, SUM

_NEVER_NEGATIVE = 2**62 - 1  # tells LLVM so, which drops the test for a negative index from every array[v]
F64 = ir.DoubleType()
_SCALARS: dict[Layout, Any] = {bool: types.boolean, int: types.int64, float: types.float64}


def _type_of(layout: Any) -> Any:
    if isinstance(layout, ArrayLayout):
        return types.Array(numba.from_dtype(layout.dtype), layout.ndim, "C")
    if layout in _SCALARS:
        return _SCALARS[layout]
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


def compile_task(kernel: Kernel, layout: Layout, reduction: int, listed: bool) -> Any:
    """The frame holds a list of nodes, which is used if `listed`, and then the kernel's arguments."""
    read_frame, fold = _frame_reader(_type_of((tuple, layout))), _folder(reduction)
    start = (IDENTITY[reduction],) * LANES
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

    # The name keeps tasks apart, in the disk cache and among a process's symbols.
    variant = xxhash.xxh3_64_hexdigest(repr((layout, reduction, listed)).encode())
    task.__qualname__ = f"{kernel.__module__}.{kernel.__qualname__}.{variant}".replace(".", "_")
    compiled = dispatcher(task)
    with warnings.catch_warnings(action="ignore", category=errors.NumbaPerformanceWarning):  # it would name this file
        compiled.compile(TASK_SIGNATURE)
    return compiled.overloads[TASK_SIGNATURE.args]


def address_of(task: Any) -> int:
    return int(task.library.get_pointer_to_function(task.fndesc.llvm_func_name))


class _CodePickler(serialize.NumbaPickler):
    def reducer_override(self, value: Any) -> Any:
        # numba would import each function's module, which a notebook's has none of. Machine code needs no globals.
        if isinstance(value, environment.Environment):
            return environment._rebuild_env, (__name__, value.consts, value.env_name)
        return super().reducer_override(value)


def export_task(task: Any) -> bytes:
    """The machine code, so that only one worker has to compile it."""
    buffer = io.BytesIO()
    _CodePickler(buffer).dump(getattr(task.library, "payload", None) or task._reduce())
    return buffer.getvalue()


def import_task(code: bytes) -> Any:
    if b"_numba_hashsecret" in code:  # the only symbols that numba defines no earlier than it first compiles
        import_module("numba.cpython.hashing")
    return compiler.CompileResult._rebuild(registry.cpu_target.target_context, *pickle.loads(code))
