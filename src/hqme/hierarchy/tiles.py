"""Small square matrices that live in the processor's vector registers. There is no physics in this file.

An array is a row of tiles, each stored row by row. Their size must be known when compiling, so it is the length of
the tuple `edge`. LLVM maps a tile to whatever vector instructions the machine has.
"""

import operator
import os
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

REGISTER = 512  # bits, in the widest that there are
# Callers leave out the first argument of each, which is numba's own.
intrinsic: Callable[[Callable[..., Any]], Any] = extending.intrinsic
_FUSED = ("contract",)
_INT = ir.IntType(32)


class Tile(types.Type):
    def __init__(self, number: Any, edge: int) -> None:
        self.number, self.edge = number, edge
        super().__init__(f"Tile({number}, {edge})")


@register_model(Tile)
class _TileModel(models.PrimitiveModel):
    def __init__(self, manager: Any, tile: Tile) -> None:
        super().__init__(manager, tile, ir.VectorType(manager.lookup(tile.number).get_value_type(), tile.edge**2))


def _shuffle(builder: Any, vector: Any, order: Sequence[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INT, len(order)), list(order)))


def _vector(builder: Any, numbers: Sequence[Any]) -> Any:
    vector = ir.Constant(ir.VectorType(numbers[0].type, len(numbers)), None)
    for lane, number in enumerate(numbers):
        vector = builder.insert_element(vector, number, _INT(lane))
    return vector


def _start(context: Any, builder: Any, kind: Any, array: Any, index: Any, edge: int) -> Any:
    """The address of tile number `index`."""
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(data, [builder.mul(index, index.type(edge**2))])


def _read(builder: Any, address: Any, offset: int, count: int) -> Any:
    pointer = ir.VectorType(address.type.pointee, count).as_pointer()
    return builder.load(builder.bitcast(builder.gep(address, [_INT(offset)]), pointer), align=4)


@intrinsic
def zero(_: Any, array: Any, edge: Any) -> Any:
    tile = Tile(array.dtype, len(edge))
    return tile(array, edge), lambda context, *_: ir.Constant(context.get_value_type(tile), None)


@intrinsic
def load(_: Any, array: Any, index: Any, edge: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return _read(builder, _start(context, builder, array, values[0], values[1], len(edge)), 0, len(edge) ** 2)

    return Tile(array.dtype, len(edge))(array, types.int64, edge), emit


@intrinsic
def store(_: Any, array: Any, index: Any, tile: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        address = _start(context, builder, array, values[0], values[1], tile.edge)
        builder.store(values[2], builder.bitcast(address, values[2].type.as_pointer()), align=4)

    return types.void(array, types.int64, tile), emit


@intrinsic
def add_product(_: Any, tile: Any, array: Any, left: Any, right: Any) -> Any:
    """tile + array[left] @ array[right], as a sum of outer products."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        total = values[0]
        edge = tile.edge
        lanes = range(tile.edge**2)
        a, b = (_start(context, builder, array, values[1], index, edge) for index in values[2:])
        whole = _read(builder, a, 0, edge**2)
        for k in range(edge):
            if edge * tile.number.bitwidth < REGISTER:  # several rows share a register, and one shuffle serves them all
                column = _shuffle(builder, whole, [lane // edge * edge + k for lane in lanes])
            else:
                entries = [builder.load(builder.gep(a, [_INT(i * edge + k)])) for i in range(edge)]
                column = _shuffle(builder, _vector(builder, entries), [lane // edge for lane in lanes])
            row = _shuffle(builder, _read(builder, b, k * edge, edge), [lane % edge for lane in lanes])
            total = builder.fadd(total, builder.fmul(column, row, flags=_FUSED), flags=_FUSED)
        return total

    return tile(tile, array, types.int64, types.int64), emit


@intrinsic
def transposed(_: Any, tile: Any) -> Any:
    order = [lane % tile.edge * tile.edge + lane // tile.edge for lane in range(tile.edge**2)]
    return tile(tile), lambda context, builder, _, values: _shuffle(builder, values[0], order)


@intrinsic
def sum_of(_: Any, tile: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        vector = values[0]
        while (half := vector.type.count // 2) > 0:
            vector = builder.fadd(*(_shuffle(builder, vector, range(first, first + half)) for first in (0, half)))
        return builder.extract_element(vector, _INT(0))

    return tile.number(tile), emit


def _elementwise(operation: Callable[..., Any], instruction: str) -> None:
    """Define `operation` between two tiles, and between a number and a tile."""

    @intrinsic
    def apply(_: Any, first: Any, second: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
            a, b = values
            if not isinstance(first, Tile):
                a = _shuffle(builder, _vector(builder, [a]), [0] * second.edge**2)
            return getattr(builder, instruction)(a, b, flags=_FUSED)

        return second(first if isinstance(first, Tile) else second.number, second), emit

    @overload(operation, inline="always")
    def define(first, second):  # type: ignore[no-untyped-def]  # numba compares the two signatures
        return (lambda first, second: apply(first, second)) if isinstance(second, Tile) else None


_elementwise(operator.add, "fadd")
_elementwise(operator.mul, "fmul")


@intrinsic
def atomic_add(_: Any, counters: Any, index: Any, amount: Any) -> Any:
    """Add to a counter that threads share, and return what it held. Earlier writes are then visible to all."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.atomic_rmw(
            "add", _start(context, builder, counters, values[0], values[1], 1), values[2], "seq_cst"
        )

    return types.int64(counters, types.int64, types.int64), emit


@intrinsic
def give_way(_: Any) -> Any:
    """Let another thread have this core."""

    def emit(context: Any, builder: Any, *_: Any) -> None:
        name = "SwitchToThread" if os.name == "nt" else "sched_yield"
        builder.call(cgutils.get_or_insert_function(builder.module, ir.FunctionType(_INT, []), name), [])

    return types.void(), emit
