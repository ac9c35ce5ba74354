"""Arithmetic on small matrices, or *tiles*, in vector registers. There is no physics in this file.

An array is a sequence of tiles, each stored row by row. A tile is a square or a single row. Its size must be known when
compiling, so it is given by `form`, a tile of zeros as nested tuples. A tile is worked on in *strips* of as many rows
as the registers hold with room to spare. Most tiles are one strip. LLVM maps a strip to the machine's vector registers.
"""

import operator
import os
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils, codegen
from numba.extending import lower_builtin, models, register_model, type_callable

CACHE_LINE = 64  # bytes
REGISTER, AVX2_REGISTER = 512, 256  # bits in the widest vector registers, and in the usual ones
REGISTERS_PER_STRIP = 8  # at most: half of those that AVX2 has
STRIP = REGISTERS_PER_STRIP * (REGISTER if "+avx512f" in codegen.get_host_cpu_features() else AVX2_REGISTER)
# Callers leave out the first argument of each intrinsic, which numba supplies.
intrinsic: Callable[[Callable[..., Any]], Any] = extending.intrinsic
_FUSED = ("contract",)
_INT = ir.IntType(32)


class Strip(types.Type):
    def __init__(self, number: Any, form: Any, rows: int | None = None) -> None:
        self.number, self.height, self.edge = number, len(form), len(form[0])
        self.rows = rows or min(self.height, STRIP // (self.edge * number.bitwidth))
        self.size, self.tile = self.rows * self.edge, self.height * self.edge
        super().__init__(f"Strip({number}, {self.rows}, {self.height}, {self.edge})")


@register_model(Strip)
class _StripModel(models.PrimitiveModel):
    def __init__(self, manager: Any, strip: Strip) -> None:
        super().__init__(manager, strip, ir.VectorType(manager.lookup(strip.number).get_value_type(), strip.size))


def _shuffle(builder: Any, vector: Any, order: Sequence[int], second: Any = None) -> Any:
    lanes = ir.Constant(ir.VectorType(_INT, len(order)), list(order))
    return builder.shuffle_vector(vector, vector if second is None else second, lanes)


def _vector(builder: Any, numbers: Sequence[Any]) -> Any:
    vector = ir.Constant(ir.VectorType(numbers[0].type, len(numbers)), None)
    for lane, number in enumerate(numbers):
        vector = builder.insert_element(vector, number, _INT(lane))
    return vector


def _interleaved(builder: Any, vectors: Sequence[Any]) -> Any:
    """The first number of each vector, then the second of each, and so on."""
    if len(vectors) == 1:
        return vectors[0]
    even, odd = _interleaved(builder, vectors[::2]), _interleaved(builder, vectors[1::2])
    count = even.type.count
    return _shuffle(builder, even, [lane // 2 + lane % 2 * count for lane in range(2 * count)], odd)


def _address(context: Any, builder: Any, kind: Any, array: Any, *steps: tuple[Any, int]) -> Any:
    """The address of array[Σ index × stride]. Each of the `steps` is a pair (index, stride)."""
    address = context.make_array(kind)(context, builder, array).data
    for index, stride in steps:
        address = builder.gep(address, [builder.mul(index, index.type(stride))])
    return address


def _start(context: Any, builder: Any, kind: Any, values: Sequence[Any], shape: Strip) -> Any:
    """The address of a strip. The `values` begin with the array, the tile, and the strip within it."""
    return _address(context, builder, kind, values[0], (values[1], shape.tile), (values[2], shape.size))


def _read(builder: Any, address: Any, offset: int, count: int) -> Any:
    pointer = ir.VectorType(address.type.pointee, count).as_pointer()
    return builder.load(builder.bitcast(builder.gep(address, [_INT(offset)]), pointer), align=4)


@intrinsic
def strips_in_a_tile(_: Any, array: Any, form: Any) -> Any:
    return types.int64(array, form), lambda *_: ir.IntType(64)(len(form) // Strip(array.dtype, form).rows)


@intrinsic
def zero(_: Any, array: Any, form: Any) -> Any:
    shape = Strip(array.dtype, form)
    return shape(array, form), lambda context, *_: ir.Constant(context.get_value_type(shape), None)


def _loader(rows: int | None = None, transposed: bool = False) -> Any:
    """A function (array, tile, strip, form) that loads that strip of the tile, or of its transpose."""

    @intrinsic
    def load_strip(_: Any, array: Any, tile: Any, strip: Any, form: Any) -> Any:
        shape = Strip(array.dtype, form, rows)

        def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
            if not transposed or shape.height == 1:  # a vector is stored as its transpose is
                return _read(builder, _start(context, builder, array, values, shape), 0, shape.size)
            corner = _address(context, builder, array, values[0], (values[1], shape.tile), (values[2], shape.rows))
            starts = range(0, shape.tile, shape.edge)
            if shape.rows == 1:
                return _vector(builder, [builder.load(builder.gep(corner, [_INT(start)])) for start in starts])
            return _interleaved(builder, [_read(builder, corner, start, shape.rows) for start in starts])

        return shape(array, types.int64, types.int64, form), emit

    return load_strip


load, load_transposed = _loader(), _loader(transposed=True)
load_row, load_column = _loader(rows=1), _loader(rows=1, transposed=True)


@intrinsic
def prefetch(_: Any, array: Any, tile: Any, strip: Any, form: Any) -> Any:
    """Have a strip brought into the cache, without waiting for it."""
    shape = Strip(array.dtype, form)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        start = builder.bitcast(_start(context, builder, array, values, shape), cgutils.voidptr_t)
        signature = ir.FunctionType(ir.VoidType(), [start.type, _INT, _INT, _INT])
        function = builder.module.declare_intrinsic("llvm.prefetch", [start.type], signature)
        to_read, nearest_cache, of_data = _INT(0), _INT(3), _INT(1)
        for offset in range(0, shape.size * shape.number.bitwidth // 8, CACHE_LINE):
            builder.call(function, [builder.gep(start, [_INT(offset)]), to_read, nearest_cache, of_data])

    return types.void(array, types.int64, types.int64, form), emit


@intrinsic
def store(_: Any, array: Any, tile: Any, strip: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        address = _start(context, builder, array, values, value)
        builder.store(values[3], builder.bitcast(address, values[3].type.as_pointer()), align=4)

    return types.void(array, types.int64, types.int64, value), emit


@intrinsic
def add_product(_: Any, value: Any, array: Any, left: Any, strip: Any, right: Any) -> Any:
    """value + that strip of array[left] @ array[right], as a sum of outer products. The right factor is square."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        # A single row is summed by itself, so that successive products need not wait for each other.
        total = values[0] if value.rows > 1 else None
        edge = value.edge
        lanes = range(value.size)
        a = _start(context, builder, array, values[1:], value)
        b = _address(context, builder, array, values[1], (values[4], value.tile))
        whole = _read(builder, a, 0, value.size)
        for k in range(edge):
            if value.rows > 1 and edge * value.number.bitwidth < REGISTER:  # one shuffle serves a register's rows
                column = _shuffle(builder, whole, [lane // edge * edge + k for lane in lanes])
            else:
                entries = [builder.load(builder.gep(a, [_INT(i * edge + k)])) for i in range(value.rows)]
                column = _shuffle(builder, _vector(builder, entries), [lane // edge for lane in lanes])
            row = _shuffle(builder, _read(builder, b, k * edge, edge), [lane % edge for lane in lanes])
            term = builder.fmul(column, row, flags=_FUSED)
            total = term if total is None else builder.fadd(total, term, flags=_FUSED)
        return total if value.rows > 1 else builder.fadd(values[0], total)

    return value(value, array, types.int64, types.int64, types.int64), emit


@intrinsic
def sum_of(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        vector = values[0]
        while (half := vector.type.count // 2) > 0:
            vector = builder.fadd(*(_shuffle(builder, vector, range(first, first + half)) for first in (0, half)))
        return builder.extract_element(vector, _INT(0))

    return value.number(value), emit


def _elementwise(operation: Callable[..., Any], instruction: str) -> None:
    """Define `operation` between two strips, and between a number and a strip."""

    @type_callable(operation)
    def result(_: Any) -> Any:
        return lambda first, second: second if isinstance(second, Strip) else None

    @lower_builtin(operation, Strip, Strip)
    @lower_builtin(operation, types.Number, Strip)
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (first, second), (a, b) = signature.args, values
        if not isinstance(first, Strip):
            a = _shuffle(builder, _vector(builder, [context.cast(builder, a, first, second.number)]), [0] * second.size)
        return getattr(builder, instruction)(a, b, flags=_FUSED)


_elementwise(operator.add, "fadd")
_elementwise(operator.sub, "fsub")
_elementwise(operator.mul, "fmul")


@intrinsic
def atomic_add(_: Any, counters: Any, index: Any, amount: Any) -> Any:
    """Add to a counter that threads share, and return what it held. Earlier writes are then visible to all."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        counter = _address(context, builder, counters, values[0], (values[1], 1))
        return builder.atomic_rmw("add", counter, values[2], "seq_cst")

    return types.int64(counters, types.int64, types.int64), emit


@intrinsic
def give_way(_: Any) -> Any:
    """Let another thread have this core."""

    def emit(context: Any, builder: Any, *_: Any) -> None:
        name = "SwitchToThread" if os.name == "nt" else "sched_yield"
        builder.call(cgutils.get_or_insert_function(builder.module, ir.FunctionType(_INT, []), name), [])

    return types.void(), emit
