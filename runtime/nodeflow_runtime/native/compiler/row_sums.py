"""LLVM code for `primitives.add_rows`.

LLVM's own vectoriser would load and store the total for every edge. Here a tile of columns stays in registers while
the edges go by, so an edge costs only the loads of its row.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, errors, types

from nodeflow_runtime.native import primitives
from nodeflow_runtime.native.compiler.lowering import I8, I32, I64, Call, lowers
from nodeflow_runtime.thresholds import PREFETCH_ROWS

_VECTOR_BYTES, _LINE_BYTES = 32, 64
_TILES = 8, 4, 2, 1  # in vectors. AVX2 has 16 registers
_ROWS, _TOTAL, _TARGETS, _START, _WEIGHTS = range(5)  # the arguments


def _checked_types(rows: Any, total: Any, *_: Any) -> Any:
    for array, dimensions in ((rows, 2), (total, 1)):
        if not isinstance(array, types.Array) or array.ndim != dimensions or array.layout != "C":
            raise errors.TypingError("a kernel must add whole rows of a two-dimensional array to one row")
    if not isinstance(total.dtype, types.Float) or rows.dtype not in (total.dtype, types.int8) or not total.mutable:
        raise errors.TypingError("a kernel must add rows to a row of floats, and they must be of its type or int8")
    return types.none


class _RowSum:
    def __init__(self, call: Call) -> None:
        self.call, self.builder = call, call.builder
        self.rows, self.total, self.targets, self.weights = map(self._array, (_ROWS, _TOTAL, _TARGETS, _WEIGHTS))
        self.width = self.builder.extract_value(self.rows.shape, 1)
        self.dtype = call.signature.args[_TOTAL].dtype
        self.lanes = _VECTOR_BYTES * 8 // self.dtype.bitwidth
        self.vector = ir.VectorType(call.context.get_value_type(self.dtype), self.lanes)
        self.suffix = f"v{self.lanes}f{self.dtype.bitwidth}"

    def _array(self, i: int) -> Any:
        return self.call.context.make_array(self.call.signature.args[i])(
            self.call.context, self.builder, self.call.args[i]
        )

    def _in_every_lane(self, value: Any) -> Any:
        vector = ir.Constant(ir.VectorType(value.type, self.lanes), None)
        first = self.builder.insert_element(vector, value, I32(0))
        return self.builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(I32, self.lanes), None))

    def _vector_at(self, items: Any, i: int) -> Any:
        vector = ir.VectorType(items.type.pointee, self.lanes)
        return self.builder.bitcast(self.builder.gep(items, [I64(i * self.lanes)]), vector.as_pointer())

    def _load(self, items: Any, i: int, mask: Any) -> Any:
        address, are_bytes = self._vector_at(items, i), items.type.pointee == I8
        if mask is None:
            vector = self.builder.load(address, align=1)
        else:
            kind, suffix = address.type.pointee, f"v{self.lanes}i8" if are_bytes else self.suffix
            args = address, I32(1), mask, ir.Constant(kind, None)
            vector = self.call.external(f"llvm.masked.load.{suffix}.p0", kind, *args)
        return self.builder.sitofp(vector, self.vector) if are_bytes else vector

    def _store(self, value: Any, items: Any, i: int, mask: Any) -> None:
        if mask is None:
            self.builder.store(value, self._vector_at(items, i), align=1)
        else:
            args = value, self._vector_at(items, i), I32(1), mask
            self.call.external(f"llvm.masked.store.{self.suffix}.p0", ir.VoidType(), *args)

    def _row(self, edge: Any, column: Any, checked: bool) -> Any:
        """The address of that column in the row of the edge's target."""
        builder, context = self.builder, self.call.context
        node = builder.load(builder.gep(self.targets.data, [edge]))
        node = context.cast(builder, node, self.call.signature.args[_TARGETS].dtype, types.int64)
        if checked and context.enable_boundscheck:
            cgutils.do_boundscheck(context, builder, node, builder.extract_value(self.rows.shape, 0), 0)
        return builder.gep(self.rows.data, [builder.add(builder.mul(node, self.width), column)])

    def _prefetch(self, edge: Any, column: Any, vectors: int) -> None:
        builder = self.builder
        ahead = builder.add(edge, I64(PREFETCH_ROWS))
        ahead = builder.select(builder.icmp_signed("<", ahead, self.targets.nitems), ahead, edge)
        row = builder.bitcast(self._row(ahead, column, checked=False), I8.as_pointer())
        for_reading, into_l1, data_cache = I32(0), I32(3), I32(1)
        for offset in range(0, vectors * self.lanes * self.call.dtype.bitwidth // 8, _LINE_BYTES):
            line = builder.gep(row, [I64(offset)])
            self.call.external("llvm.prefetch.p0", ir.VoidType(), line, for_reading, into_l1, data_cache)

    def add_tile(self, column: Any, vectors: int, mask: Any = None) -> None:
        builder, context, kind = self.builder, self.call.context, self.call.signature.args[_WEIGHTS]
        total = builder.gep(self.total.data, [column])
        sums = [cgutils.alloca_once_value(builder, self._load(total, i, mask)) for i in range(vectors)]
        with cgutils.for_range(builder, self.weights.nitems) as loop:
            edge = builder.add(self.call.arg(_START), loop.index)
            self._prefetch(edge, column, vectors)
            weight = builder.load(cgutils.get_item_pointer(context, builder, kind, self.weights, [loop.index]))
            weight = self._in_every_lane(context.cast(builder, weight, kind.dtype, self.dtype))
            row = self._row(edge, column, checked=True)
            for i, partial in enumerate(sums):
                terms = weight, self._load(row, i, mask), builder.load(partial)
                builder.store(self.call.external(f"llvm.fmuladd.{self.suffix}", self.vector, *terms), partial)
        for i, partial in enumerate(sums):
            self._store(builder.load(partial), total, i, mask)

    def add_rest(self, column: Any) -> None:
        """The last columns, which do not fill a vector."""
        left = self._in_every_lane(self.builder.sub(self.width, column))
        lanes = ir.Constant(left.type, [I64(lane) for lane in range(self.lanes)])
        self.add_tile(column, 1, self.builder.icmp_signed("<", lanes, left))


@lowers(primitives.add_rows, _checked_types)
def _add_rows(call: Call) -> None:
    builder, row_sum = call.builder, _RowSum(call)
    with cgutils.if_unlikely(builder, builder.icmp_signed("!=", row_sum.width, row_sum.total.nitems)):
        call.context.call_conv.return_user_exc(builder, ValueError, ("the total must be as wide as the rows",))
    done = I64(0)
    for vectors in _TILES:
        columns = I64(vectors * row_sum.lanes)
        tiles = builder.udiv(builder.sub(row_sum.width, done), columns)
        with cgutils.for_range(builder, tiles) as loop:
            row_sum.add_tile(builder.add(done, builder.mul(loop.index, columns)), vectors)
        done = builder.add(done, builder.mul(tiles, columns))
    with builder.if_then(builder.icmp_signed("<", done, row_sum.width)):
        row_sum.add_rest(done)
