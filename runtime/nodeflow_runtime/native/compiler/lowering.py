"""LLVM code for `primitives`. It holds no pointer of this process, so it can be cached and shipped."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, errors, types
from numba.extending import lower_builtin, type_callable

from nodeflow_runtime.native import primitives, target
from nodeflow_runtime.system import CPU_TIME, host
from nodeflow_runtime.system.interface import FUTEX_WAIT, FUTEX_WAKE

I8, I32, I64 = ir.IntType(8), ir.IntType(32), ir.IntType(64)
TASK_SIGNATURE = types.none(*[types.int64] * 5)

_EVERYONE = 2**31 - 1
_ARM_YIELD = 1


class Call:
    """One call being lowered: its arguments, and the idioms that the primitives share."""

    def __init__(self, context: Any, builder: Any, signature: Any, args: Any) -> None:
        self.context, self.builder, self.signature, self.args = context, builder, signature, args

    def arg(self, i: int, as_type: Any = types.int64) -> Any:
        return self.context.cast(self.builder, self.args[i], self.signature.args[i], as_type)

    @property
    def dtype(self) -> Any:
        return self.signature.args[0].dtype

    @property
    def array(self) -> Any:
        return self.context.make_array(self.signature.args[0])(self.context, self.builder, self.args[0])

    def element(self, checked: bool = True) -> Any:
        """The address of `args[0][args[1]]`."""
        check = checked and self.context.enable_boundscheck
        return cgutils.get_item_pointer(
            self.context, self.builder, self.signature.args[0], self.array, [self.arg(1)], boundscheck=check
        )

    def external(self, name: str, returns: Any, *args: Any) -> Any:
        kind = ir.FunctionType(returns, [arg.type for arg in args])
        return self.builder.call(cgutils.get_or_insert_function(self.builder.module, kind, name), args)

    def view(self, data: Any, length: Any, stride: Any) -> Any:
        return borrowed_array(self.context, self.builder, self.signature.return_type, data, [length], [stride])


def borrowed_array(context: Any, builder: Any, kind: Any, data: Any, shape: Any, strides: Any) -> Any:
    """An array that owns nothing, so that LLVM drops its reference counting."""
    items = functools.reduce(builder.mul, shape) if shape else I64(1)
    fields = {
        "nitems": items,
        "itemsize": I64(context.get_abi_sizeof(context.get_data_type(kind.dtype))),
        "data": data,
        "shape": cgutils.pack_array(builder, shape, I64),
        "strides": cgutils.pack_array(builder, strides[: len(shape)], I64),
    }
    # Field by field in a register, which takes a third of the instructions of numba's way through memory.
    model = context.data_model_manager[kind]
    array = context.get_constant_null(kind)
    for name, value in fields.items():
        array = model.set(builder, array, value, name)
    return array


def lowers(function: Any, returns: Any) -> Callable[[Callable[[Call], Any]], None]:
    """Register code for a primitive; `returns` is a type, or a function from argument types to one."""

    def register(generate: Callable[[Call], Any]) -> None:
        @type_callable(function)
        def infer(context: Any) -> Any:
            def typer(*args: Any) -> Any:
                return returns if isinstance(returns, types.Type) else returns(*args)

            typer.pysig = inspect.signature(function)  # type: ignore[attr-defined]
            return typer

        @lower_builtin(function, types.VarArg(types.Any))
        def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            result = generate(Call(context, builder, signature, args))
            return context.get_dummy_value() if result is None else result

    return register


def _element_type(array: Any, *_: Any) -> Any:
    return array.dtype if isinstance(array, types.Array) and array.ndim == 1 else None


def _updated_type(array: Any, index: Any, *values: Any) -> Any:
    kind = _element_type(array)
    if kind and not array.mutable:
        raise errors.TypingError("a kernel must not change the graph")
    if isinstance(kind, types.Integer) and any(isinstance(value, types.Float) for value in values):
        raise errors.TypingError("a kernel must give whole numbers to an atomic on an array of integers")
    return kind


def _flag(*args: Any) -> Any:
    return _updated_type(*args) and types.boolean


@lowers(primitives.atomic_add, _updated_type)
def _atomic_add(call: Call) -> Any:
    operation = "fadd" if isinstance(call.dtype, types.Float) else "add"
    return call.builder.atomic_rmw(operation, call.element(), call.arg(2, call.dtype), "seq_cst")


@lowers(primitives.atomic_min, _flag)
def _atomic_min(call: Call) -> Any:
    builder, pointer, value = call.builder, call.element(), call.arg(2, call.dtype)
    if isinstance(call.dtype, types.Float):
        operation, less = "fmin", builder.fcmp_ordered
    elif call.dtype.signed:
        operation, less = "min", builder.icmp_signed
    else:
        operation, less = "umin", builder.icmp_unsigned
    lowered = cgutils.alloca_once_value(builder, cgutils.false_bit)
    # Most calls lose, and a plain look first keeps the cache line shared.
    with builder.if_then(less("<", value, builder.load(pointer))):
        builder.store(less("<", value, builder.atomic_rmw(operation, pointer, value, "seq_cst")), lowered)
    return builder.load(lowered)


@lowers(primitives.compare_and_swap, _flag)
def _compare_and_swap(call: Call) -> Any:
    builder, pointer = call.builder, call.element()
    bits = ir.IntType(getattr(call.dtype, "bitwidth", 8))  # LLVM swaps integers only
    expected, value = (
        builder.bitcast(call.context.get_value_as_data(builder, call.dtype, call.arg(i, call.dtype)), bits)
        for i in (2, 3)
    )
    outcome = builder.cmpxchg(builder.bitcast(pointer, bits.as_pointer()), expected, value, "seq_cst")
    return builder.extract_value(outcome, 1)


@lowers(primitives.atomic_or, _updated_type)
def _atomic_or(call: Call) -> Any:
    return call.builder.atomic_rmw("or", call.element(), call.arg(2, call.dtype), "seq_cst")


@lowers(primitives.lowest_bit, types.int64)
def _lowest_bit(call: Call) -> Any:
    return call.builder.cttz(call.arg(0), cgutils.true_bit)


@lowers(primitives.count_bits, types.int64)
def _count_bits(call: Call) -> Any:
    return call.builder.ctpop(call.arg(0))


@lowers(primitives.atomic_load, _element_type)
def _atomic_load(call: Call) -> Any:
    return call.builder.load_atomic(call.element(), "seq_cst", call.dtype.bitwidth // 8)


@lowers(primitives.prefetch, types.none)
def _prefetch(call: Call) -> None:
    pointer = call.builder.bitcast(call.element(checked=False), I8.as_pointer())
    # L2 can wait for many more lines at once than L1, which nearly halves a scattered sweep.
    for_reading, into_l2, data_cache = I32(0), I32(2), I32(1)
    call.external("llvm.prefetch.p0", ir.VoidType(), pointer, for_reading, into_l2, data_cache)


@lowers(primitives.prefetch_once, types.none)
def _prefetch_once(call: Call) -> None:
    pointer = call.builder.bitcast(call.element(checked=False), I8.as_pointer())
    call.external("llvm.prefetch.p0", ir.VoidType(), pointer, I32(0), I32(0), I32(1))


@lowers(primitives.prefetch_to_write, types.none)
def _prefetch_to_write(call: Call) -> None:
    pointer = call.builder.bitcast(call.element(checked=False), I8.as_pointer())
    call.external("llvm.prefetch.p0", ir.VoidType(), pointer, I32(1), I32(3), I32(1))


@lowers(primitives.sum_of_last, types.float64)
def _sum_of_last(call: Call) -> Any:
    builder, context, kinds = call.builder, call.context, call.signature.args
    indices = context.make_array(kinds[1])(context, builder, call.args[1])
    term_type = types.float32 if call.dtype == types.float32 else types.float64  # four of those widen at once
    terms = ir.Constant(ir.VectorType(context.get_value_type(term_type), 4), None)
    counts = ir.Constant(ir.VectorType(I64, 4), None)
    for lane in range(4):
        index = builder.load(builder.gep(indices.data, [builder.sub(call.arg(2), I64(lane + 1))]))
        index = context.cast(builder, index, kinds[1].dtype, types.int64)
        item = cgutils.get_item_pointer(
            context, builder, kinds[0], call.array, [index], boundscheck=context.enable_boundscheck
        )
        value = context.cast(builder, context.unpack_value(builder, call.dtype, item), call.dtype, term_type)
        terms = builder.insert_element(terms, value, I32(lane))
        counts = builder.insert_element(counts, call.arg(3), I32(lane))
    if term_type == types.float32:
        terms = builder.fpext(terms, ir.VectorType(ir.DoubleType(), 4))
    wanted = builder.icmp_signed(">", counts, ir.Constant(counts.type, [I64(lane) for lane in range(4)]))
    terms = builder.select(wanted, terms, ir.Constant(terms.type, None))
    a, b, c, d = (builder.extract_element(terms, I32(lane)) for lane in range(4))
    return builder.fadd(builder.fadd(a, c), builder.fadd(b, d))


@lowers(primitives.count_below, types.int64)
def _count_below(call: Call) -> Any:
    """LLVM's own vectoriser would spend more on its set-up than a short row takes."""
    builder, vector = call.builder, ir.VectorType(I32, 16)
    first = builder.insert_element(ir.Constant(vector, None), call.arg(2, types.uint32), I32(0))
    node, count = (
        builder.shuffle_vector(first, first, ir.Constant(vector, None)),
        cgutils.alloca_once_value(builder, ir.Constant(vector, None)),
    )
    with cgutils.for_range(builder, builder.lshr(call.arg(1), I64(4))) as loop:
        others = builder.load(builder.gep(builder.bitcast(call.array.data, vector.as_pointer()), [loop.index]), align=4)
        builder.store(
            builder.sub(builder.load(count), builder.sext(builder.icmp_unsigned("<", others, node), vector)), count
        )
    return builder.zext(call.external("llvm.vector.reduce.add.v16i32", I32, builder.load(count)), I64)


@lowers(primitives.dot, types.float64)
def _dot(call: Call) -> Any:
    builder, context = call.builder, call.context
    total = cgutils.alloca_once_value(builder, ir.DoubleType()(0.0))
    kinds = call.signature.args
    arrays = [context.make_array(kind)(context, builder, value) for kind, value in zip(kinds, call.args, strict=True)]
    with cgutils.for_range(builder, arrays[0].nitems) as loop:
        factors = []
        for kind, array in zip(kinds, arrays, strict=True):
            item = cgutils.get_item_pointer(
                context, builder, kind, array, [loop.index], boundscheck=context.enable_boundscheck
            )
            factors.append(context.cast(builder, builder.load(item), kind.dtype, types.float64))
        builder.store(builder.fadd(builder.load(total), builder.fmul(*factors), flags=["reassoc"]), total)
    return builder.load(total)


@lowers(primitives.span, lambda array, *_: array)
def _span(call: Call) -> Any:
    length = call.builder.sub(call.arg(2), call.arg(1))
    return call.view(call.element(checked=False), length, call.array.itemsize)


@lowers(primitives.read_only, lambda array: array.copy(readonly=True))
def _read_only(call: Call) -> Any:
    return call.view(call.array.data, call.array.nitems, call.array.itemsize)


@lowers(primitives.span_or_ones, types.Array(types.float64, 1, "A", readonly=True))
def _span_or_ones(call: Call) -> Any:
    builder = call.builder
    one = call.context.insert_unique_const(builder.module, ".one", ir.DoubleType()(1.0))
    empty = cgutils.is_scalar_zero(builder, call.array.nitems)
    data = builder.select(empty, one, call.element(checked=False))
    return call.view(data, builder.sub(call.arg(2), call.arg(1)), builder.select(empty, I64(0), I64(8)))


@lowers(primitives.clock, types.int64)
def _clock(call: Call) -> Any:
    builder = call.builder
    words = cgutils.alloca_once(builder, I64, size=2)
    first, second = (builder.gep(words, [I64(i)]) for i in (0, 1))
    if host.clock_ids:
        wall, cpu = host.clock_ids
        which = builder.select(builder.icmp_signed("==", call.arg(0), I64(CPU_TIME)), I32(cpu), I32(wall))
        call.external("nodeflow_clock", I32, which, words)
        seconds, nanoseconds = builder.load(first), builder.load(second)
    else:  # Windows counts CPU time in steps of some 15 ms, so the wall's clock stands in for it
        call.external("nodeflow_ticks", I32, first)
        call.external("nodeflow_ticks_per_second", I32, second)
        ticks, rate = builder.load(first), builder.load(second)
        seconds = builder.udiv(ticks, rate)
        nanoseconds = builder.udiv(builder.mul(builder.urem(ticks, rate), I64(10**9)), rate)
    return builder.add(builder.mul(seconds, I64(10**9)), nanoseconds)


@lowers(primitives.pause, types.none)
def _pause(call: Call) -> None:
    if target.architecture() == "x86_64":
        call.external("llvm.x86.sse2.pause", ir.VoidType())
    elif target.architecture() in ("aarch64", "arm64"):
        call.external("llvm.aarch64.hint", ir.VoidType(), I32(_ARM_YIELD))


@lowers(primitives.give_way, types.none)
def _give_way(call: Call) -> None:
    call.external("nodeflow_give_way", I32)


def _futex(call: Call, operation: int, value: Any) -> None:
    """Linux's `syscall`, or what `host.functions` has in its place. So one piece of code serves both pools."""
    # A futex is 32 bits wide: on a little-endian CPU, the low half of our word.
    word = call.builder.ptrtoint(call.element(), I64)
    call.external("nodeflow_futex", I64, I64(host.futex_number), word, I64(operation), value, I64(0))


@lowers(primitives.sleep_while, types.none)
def _sleep_while(call: Call) -> None:
    _futex(call, FUTEX_WAIT, call.arg(2))


@lowers(primitives.wake, types.none)
def _wake(call: Call) -> None:
    _futex(call, FUTEX_WAKE, I64(_EVERYONE))


@lowers(primitives.call_task, types.none)
def _call_task(call: Call) -> None:
    convention, returns, takes = call.context.call_conv, TASK_SIGNATURE.return_type, TASK_SIGNATURE.args
    task = call.builder.inttoptr(call.arg(0), convention.get_function_type(returns, takes).as_pointer())
    status, _ = convention.call_function(call.builder, task, returns, takes, [call.arg(i) for i in range(1, 6)])
    with cgutils.if_unlikely(call.builder, status.is_error):
        convention.return_status_propagate(call.builder, status)


@lowers(primitives.store_row, types.none)
def _store_row(call: Call) -> None:
    builder = call.builder
    for i, kind in enumerate(call.signature.args[1]):
        value = call.context.cast(builder, builder.extract_value(call.args[1], i), kind, types.float64)
        builder.store(value, builder.gep(call.array.data, [I64(i)]))
