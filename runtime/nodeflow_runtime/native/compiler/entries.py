"""The way into a piece. It reads the arguments from a frame, and calls the function: once, or for a range of items.

Every loop has one signature, so one scheduler can call them all.
"""

from collections.abc import Iterator
from itertools import count
from typing import Any, NamedTuple

import numba
from llvmlite import ir
from numba.core import cgutils, errors, registry, types, typing

from nodeflow_runtime.native.compiler.functions import dispatcher_for
from nodeflow_runtime.native.compiler.lowering import I32, I64, TASK_SIGNATURE, borrowed_array
from nodeflow_runtime.native.compiler.objects import Unlinked
from nodeflow_runtime.native.frames import (
    AT_NODE_SLOT,
    EDGES_SLOT,
    IDENTITY,
    LANES,
    MAX,
    SUM,
    ArrayLayout,
    Layout,
    RecordLayout,
)
from nodeflow_runtime.native.piece import Piece
from nodeflow_runtime.native.stamp import is_ours

F64 = ir.DoubleType()
_NEVER_NEGATIVE = 2**62 - 1  # tells LLVM so, which drops the test for a negative index from every array[v]
_SCALARS: dict[Layout, Any] = {bool: types.boolean, int: types.int64, float: types.float64}


class Entry(NamedTuple):
    library: Unlinked
    returns: str  # as in `Code`


def entry_for(piece: Piece, symbol: str) -> Entry:
    context = registry.cpu_target.target_context
    kinds = [_type_of(layout) for layout in piece.layout]
    taken = kinds if piece.reduction is None else [types.int64, *kinds[1:]]
    callee = _Callee(context, piece.function, taken)
    library = Unlinked(context.codegen(), symbol)
    library.add_linking_library(callee.result.library)
    module = library.create_ir_module(symbol)
    with context.push_code_library(library):
        if piece.reduction is None:
            returned = _define_call(context, module, symbol, kinds, callee)
        else:
            returned = _define_loop(context, module, symbol, kinds, callee, piece)
    library.add_ir_module(module)
    return Entry(library, "".join("d" if isinstance(kind, types.Float) else "q" for kind in returned))


class _Callee:
    """The piece's function, compiled."""

    def __init__(self, context: Any, function: Any, kinds: list[Any]) -> None:
        self._context = context
        dispatcher = dispatcher_for(function.__wrapped__, function.inline)
        self.result, self._python_signature = dispatcher.result_for(kinds, {})
        self._returned = self.result.signature.return_type
        self.lanes = _lanes_of(self._returned)

    def call(self, builder: Any, values: list[Any]) -> tuple[Any, list[Any]]:
        """Returns numba's status, and the numbers that the function returned."""
        context, description = self._context, self.result.fndesc
        kinds = self.result.signature.args
        values = typing.fold_arguments(
            self._python_signature,
            values,
            {},
            normal_handler=lambda index, parameter, value: value,
            default_handler=lambda index, parameter, default: context.get_constant_null(kinds[index]),
            stararg_handler=lambda index, parameter, rest: context.make_tuple(builder, kinds[index], rest),
        )
        function = context.declare_function(builder.module, description)
        status, value = context.call_conv.call_function(builder, function, self._returned, description.argtypes, values)
        if isinstance(self._returned, types.BaseTuple):
            return status, cgutils.unpack_tuple(builder, value)
        return status, [value][: len(self.lanes)]


def _lanes_of(returned: Any) -> list[Any]:
    """The types of the numbers that a function returns."""
    if returned == types.none:
        return []
    lanes = list(returned) if isinstance(returned, types.BaseTuple) else [returned]
    if len(lanes) > LANES or not all(isinstance(kind, types.Number | types.Boolean) for kind in lanes):
        raise errors.TypingError(f"a kernel must return nothing, or 1 to {LANES} numbers, on every path")
    return lanes


def _define_call(context: Any, module: Any, symbol: str, kinds: list[Any], callee: _Callee) -> list[Any]:
    """`failed = symbol(frame, outcome)`"""
    function = ir.Function(module, ir.FunctionType(I32, [I64, I64]), symbol)
    builder = ir.IRBuilder(function.append_basic_block())
    frame, outcome = function.args
    status, numbers = callee.call(builder, _read_frame(context, builder, kinds, frame, worker=I64(0)))
    with cgutils.if_unlikely(builder, status.is_error):
        exception = builder.select(status.is_user_exc, builder.ptrtoint(status.excinfoptr, I64), I64(0))
        builder.store(exception, _slot(builder, outcome, LANES, I64))
        builder.ret(I32(1))
    for lane, (kind, number) in enumerate(zip(callee.lanes, numbers, strict=True)):
        wide = context.cast(builder, number, kind, types.float64 if isinstance(kind, types.Float) else types.int64)
        builder.store(wide, _slot(builder, outcome, lane, wide.type))
    builder.ret(I32(0))
    return callee.lanes


def _define_loop(context: Any, module: Any, symbol: str, kinds: list[Any], callee: _Callee, piece: Piece) -> list[Any]:
    """`symbol(frame, worker, first, last, out)`, which `primitives.call_task` calls."""
    convention = context.call_conv
    function = ir.Function(module, convention.get_function_type(types.none, TASK_SIGNATURE.args), symbol)
    builder = ir.IRBuilder(function.append_basic_block())
    frame, worker, first, last, out = convention.get_arguments(function)
    nodes, *args = _read_frame(context, builder, kinds, frame, worker)

    # Each number that the kernel returns has a slot of the task's row, and a way to be reduced.
    lanes, reduction = callee.lanes, piece.reduction
    assert reduction is not None
    slots = [(lane, reduction) for lane in range(LANES)]
    if piece.function.counts_edges:
        if not lanes:
            raise errors.TypingError('a kernel must return the number of edges that it read, if it is "counted"')
        slots.insert(0, (EDGES_SLOT, SUM))
    totals = [cgutils.alloca_once_value(builder, F64(IDENTITY[how])) for _, how in slots]

    with cgutils.for_range_slice(builder, first, last, I64(1)) as (item, _):
        v = _node_at(context, builder, kinds[0], nodes, item)
        if not is_ours(piece.function.__module__):  # so that an error can name the node
            builder.store(builder.sitofp(v, F64), _slot(builder, out, AT_NODE_SLOT, F64))
        status, numbers = callee.call(builder, [v, *args])
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        for kind, number, total, (_, how) in zip(lanes, numbers, totals, slots, strict=False):
            number = context.cast(builder, number, kind, types.float64)
            builder.store(_reduced(builder, how, builder.load(total), number), total)

    for total, (slot, _) in zip(totals, slots, strict=True):
        builder.store(builder.load(total), _slot(builder, out, slot, F64))
    convention.return_value(builder, context.get_dummy_value())
    return lanes[1:] if piece.function.counts_edges else lanes


def _node_at(context: Any, builder: Any, kind: Any, nodes: Any, item: Any) -> Any:
    if not isinstance(kind, types.Array):
        return builder.and_(item, I64(_NEVER_NEGATIVE))
    listed = builder.load(builder.gep(context.make_array(kind)(context, builder, nodes).data, [item]))
    return context.cast(builder, listed, kind.dtype, types.int64)


def _reduced(builder: Any, reduction: int, total: Any, number: Any) -> Any:
    if reduction == SUM:
        return builder.fadd(total, number)
    return builder.select(builder.fcmp_ordered(">" if reduction == MAX else "<", number, total), number, total)


def _type_of(layout: Any) -> Any:
    if isinstance(layout, ArrayLayout):
        return types.Array(numba.from_dtype(layout.dtype), layout.ndim, "C")
    if isinstance(layout, RecordLayout):
        return numba.from_dtype(layout.dtype)
    if layout in _SCALARS:
        return _SCALARS[layout]
    if not isinstance(layout, tuple):
        return numba.typeof(layout)  # a kernel
    kind, items = layout
    return types.BaseTuple.from_types([_type_of(item) for item in items], kind)


def _slot(builder: Any, address: Any, index: int, kind: Any) -> Any:
    return builder.gep(builder.inttoptr(address, kind.as_pointer()), [I64(index)])


def _read_frame(context: Any, builder: Any, kinds: list[Any], frame: Any, worker: Any) -> list[Any]:
    """The reverse of `FramePacker.frame`."""
    start = builder.inttoptr(frame, I64.as_pointer())
    words = (builder.load(builder.gep(start, [I64(i)])) for i in count())
    return [_read(context, builder, kind, words, worker) for kind in kinds]


def _read(context: Any, builder: Any, kind: Any, words: Iterator[Any], worker: Any) -> Any:
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, [_read(context, builder, item, words, worker) for item in kind])
    if isinstance(kind, types.Array):
        element = context.get_data_type(kind.dtype)
        address = builder.add(next(words), builder.mul(next(words), worker))
        shape = [next(words) for _ in range(kind.ndim)]
        strides = [I64(context.get_abi_sizeof(element))]
        for length in shape[:0:-1]:
            strides.insert(0, builder.mul(strides[0], length))
        return borrowed_array(context, builder, kind, builder.inttoptr(address, element.as_pointer()), shape, strides)
    if isinstance(kind, types.Record):
        return builder.inttoptr(next(words), context.get_value_type(kind))
    if isinstance(kind, types.Dispatcher):
        return context.get_dummy_value()
    if kind == types.float64:
        return builder.bitcast(next(words), F64)
    return builder.trunc(next(words), cgutils.bool_t) if kind == types.boolean else next(words)
