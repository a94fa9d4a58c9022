"""Explicit vectors for numba, whose automatic vectoriser cannot find them in these kernels.

A `Vector` is an LLVM vector of integers, which LLVM lowers to AVX-512, AVX2, SSE or NEON. Vectors take `+`, `-`, `*`,
`&`, `|`, comparisons, `max`, `min` and the recurrence's own arithmetic. A scalar operand stands for itself in every
lane, and sums wrap. Arrays from `vectors` hold them between uses. A mask of None holds in every lane. Nothing here
checks an index.
"""

import operator
import platform
from collections.abc import Callable
from functools import cache
from math import prod
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike, NDArray

from blockshop.problem import arithmetic
from blockshop.problem.tables import ROW_BYTES
from blockshop.support.compiler import compiles_as, cpu_features, inlined
from blockshop.support.numba_internals import alloca_once
from blockshop.support.shortcuts import member

Lanes = Any  # a Vector, in annotations
Vectors = NDArray[Any]  # an array of them
MASKS_ARE_FREE = "avx512bw" in cpu_features()
LOCAL_VECTORS = 21 if MASKS_ARE_FREE else 11  # in a `local_row`: about two thirds of the registers
TILE_BYTES = ROW_BYTES  # `transpose` reads rows in pieces of this size

_INDEX = ir.IntType(32)

binding.initialize_native_asmparser()  # for `_branchless_maximum`


def register_bytes() -> int:
    return 64 if "avx512bw" in cpu_features() else 32 if "avx2" in cpu_features() else 16


def narrowest_type(largest: int) -> np.dtype[Any]:
    """The narrowest integers that hold a number and its negative."""
    return next(np.dtype(kind) for kind in (np.int16, np.int32, np.int64) if largest <= np.iinfo(kind).max)


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """It begins on a cache line. A vector that is stored across two is slow to read back, as `gather` reads offsets."""
    size = prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, np.uint8)
    skip = -memory.ctypes.data % 64
    return memory[skip : skip + size].view(dtype).reshape(shape)


def vectors(count: int, dtype: DTypeLike, registers: int = 2) -> NDArray[Any]:
    """Zeroed, aligned room for `count` vectors. `array["lanes"]` is the same memory, indexed `[vector, lane]`."""
    return aligned_zeros((count,), _record(np.dtype(dtype), registers * register_bytes() // np.dtype(dtype).itemsize))


def vector_rows(table: NDArray[Any] | None, count: int, registers: int) -> Any:
    """Room for `count` rows of a table in each lane. For no table it is None."""
    return None if table is None else vectors(count * table.shape[1], table.dtype, registers).reshape(count, -1)


def tiles(table: NDArray[Any]) -> Vectors:
    """The same memory, with each row as vectors of TILE_BYTES."""
    return table.view(_record(table.dtype, TILE_BYTES // table.itemsize))


def broadcast_table(table: NDArray[Any]) -> NDArray[Any]:
    """A table of numbers that are not negative, as `spread` reads it.

    Putting 32 bits into every lane is a plain load, but 16 bits take a shuffle as well. So those are stored twice.
    """
    return table.astype(np.int32) * 0x10001 if table.itemsize == 2 else table.copy()


@cache
def _record(dtype: np.dtype[Any], lanes: int) -> np.dtype[Any]:
    return np.dtype([("lanes", dtype, (lanes,))], align=True)


class Vector(types.Type):
    def __init__(self, bits: int, lanes: int) -> None:
        self.bits, self.lanes = bits, lanes  # a comparison gives a mask, whose lanes have one bit
        super().__init__(f"Vector({bits}, {lanes})")

    @property
    def llvm(self) -> ir.VectorType:
        return ir.VectorType(ir.IntType(self.bits), self.lanes)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, vector.llvm)


class Column(types.Type):
    """The address of an entry of a table, and the bytes from one row to the next."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Column({dtype})")


@register_model(Column)
class _ColumnModel(models.StructModel):
    def __init__(self, manager: Any, kind: Column) -> None:
        super().__init__(manager, kind, [("data", types.voidptr), ("stride", types.intp)])


def _held_by(array: Any) -> Vector:
    lanes = array.dtype.typeof("lanes")
    return Vector(lanes.dtype.bitwidth, lanes.shape[0])


def _holds_vectors(array: Any) -> bool:
    return isinstance(array.dtype, types.Record)


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any, unit: Any) -> Any:
    """The address `index` units into an array, or into a row of one. In a column, a unit is a row."""
    if isinstance(kind, Column):
        offset = builder.mul(index, builder.extract_value(array, 1))
        return builder.bitcast(builder.gep(builder.extract_value(array, 0), [offset], inbounds=True), unit.as_pointer())
    data = array if isinstance(kind, types.CPointer) else member(context, builder, kind, array, "data")
    return builder.gep(builder.bitcast(data, unit.as_pointer()), [index], inbounds=True)


def _shuffle(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INDEX, len(picks)), picks))


def _as_vector(context: Any, builder: Any, value: Any, kind: Any, vector: Vector) -> Any:
    if isinstance(kind, Vector):
        return value
    scalar = context.cast(builder, value, kind, types.Integer.from_bitwidth(vector.bits))
    first = builder.insert_element(ir.Constant(vector.llvm, None), scalar, _INDEX(0))
    return _shuffle(builder, first, first, [0] * vector.lanes)


def _call(builder: Any, name: str, result: Any, *operands: Any) -> Any:
    """Call the LLVM intrinsic of this name for the first operand's type."""
    kind = operands[0].type
    signature = ir.FunctionType(result, [operand.type for operand in operands])
    return builder.call(_declared(builder, f"llvm.{name}.v{kind.count}{kind.element}", signature), operands)


def _declared(builder: Any, name: str, signature: Any) -> Any:
    return builder.module.globals.get(name) or ir.Function(builder.module, signature, name)


@intrinsic
def lane_count(_: Any, array: Any) -> Any:
    """The lanes of each vector in an array, as a constant."""
    return types.intp(array), lambda context, *_: context.get_constant(types.intp, _held_by(array).lanes)


@intrinsic
def row(_: Any, table: Any, index: Any) -> Any:
    """`table[index]` as a bare address, which the functions here take in place of an array. A row of None is None."""
    if table == types.none:
        return types.none(table, types.intp), lambda context, *_: context.get_dummy_value()

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        width = builder.extract_value(member(context, builder, table, values[0], "shape"), 1)
        offset = builder.mul(values[1], width)
        return _address(context, builder, table, values[0], offset, context.get_data_type(table.dtype))

    return types.CPointer(table.dtype)(table, types.intp), generate


@intrinsic
def rest_of(_: Any, values: Any, index: Any) -> Any:
    """`values[index:]`, for a row or a column."""

    def generate(context: Any, builder: Any, _: Any, operands: Any) -> Any:
        address = _address(context, builder, values, operands[0], operands[1], context.get_data_type(values.dtype))
        if isinstance(values, Column):
            return builder.insert_value(operands[0], builder.bitcast(address, ir.IntType(8).as_pointer()), 0)
        return address

    return values(values, types.intp), generate


@intrinsic
def local_row(_: Any, like: Any) -> Any:
    """Room on the stack for vectors like those in an array. If every index is a constant, they stay in registers."""

    def generate(context: Any, builder: Any, signature: Any, _: Any) -> Any:
        room = alloca_once(builder, ir.ArrayType(_held_by(like).llvm, LOCAL_VECTORS))
        return builder.bitcast(room, context.get_value_type(signature.return_type))

    return types.CPointer(like.dtype)(like), generate


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """A vector, or from an array of plain integers an int64. None reads as zeros, which the compiler folds away."""
    if array == types.none:
        return types.int64(array, types.intp), lambda context, *_: context.get_constant(types.int64, 0)
    if not _holds_vectors(array):
        return _load_integer(array)
    vector = _held_by(array)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, values[0], values[1], vector.llvm), align=1)

    return vector(array, types.intp), generate


@intrinsic
def column(_: Any, table: Any, index: Any, like: Any) -> Any:
    """`table[:, index]`, to be used as a `row` is. A column of None is None.

    If `like` is an array of vectors, an entry is such a vector, whose further lanes come from the next columns.
    """
    if table == types.none:
        return types.none(table, types.intp, like), lambda context, *_: context.get_dummy_value()
    kind = Column(table.dtype if like == types.none else like.dtype)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        address = _address(context, builder, table, values[0], values[1], context.get_data_type(table.dtype))
        stride = builder.extract_value(member(context, builder, table, values[0], "strides"), 0)
        result = ir.Constant(context.get_value_type(kind), None)
        result = builder.insert_value(result, builder.bitcast(address, ir.IntType(8).as_pointer()), 0)
        return builder.insert_value(result, stride, 1)

    return kind(table, types.intp, like), generate


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """The reverse of `load`. What is stored in None is dropped, and a vector twice as long fills two entries."""
    if array == types.none:
        return types.void(array, types.intp, value), lambda *_: None
    if not _holds_vectors(array):
        return _store_integer(array, value)
    vector = _held_by(array)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        address = _address(context, builder, array, values[0], values[1], vector.llvm)
        lanes = _as_vector(context, builder, values[2], value, vector)
        builder.store(lanes, builder.bitcast(address, lanes.type.as_pointer()), align=1)

    fits = value in (vector, Vector(vector.bits, 2 * vector.lanes)) or isinstance(value, types.Integer)
    return (types.void(array, types.intp, value), generate) if fits else None


@intrinsic
def store_where(_: Any, array: Any, index: Any, value: Any, mask: Any) -> Any:
    """Store only the lanes where the mask holds. Before AVX-512, LLVM would do that one lane at a time."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        address = _address(context, builder, array, values[0], values[1], value.llvm)
        if mask == types.none:
            builder.store(values[2], address, align=1)
        elif MASKS_ARE_FREE:
            _call(builder, "masked.store", ir.VoidType(), values[2], address, _INDEX(1), values[3])
        else:
            builder.store(builder.select(values[3], values[2], builder.load(address, align=1)), address, align=1)

    return types.void(array, types.intp, value, mask), generate


@intrinsic
def splat(_: Any, array: Any, value: Any) -> Any:
    """A vector like those in the array, with `value` in every lane."""
    vector = _held_by(array)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return _as_vector(context, builder, values[1], value, vector)

    return vector(array, value), generate


@intrinsic
def spread(_: Any, like: Any, values: Any, index: Any) -> Any:
    """A vector like those in an array, from a row of vectors or of a `broadcast_table`. An entry repeats to fill it."""
    vector = _held_by(like)

    def generate(context: Any, builder: Any, _: Any, operands: Any) -> Any:
        if _holds_vectors(values):
            held = _held_by(values)
            entry = builder.load(_address(context, builder, values, operands[1], operands[2], held.llvm), align=1)
            return _shuffle(builder, entry, entry, [k % held.lanes for k in range(vector.lanes)])
        entries = Vector(values.dtype.bitwidth, vector.bits * vector.lanes // values.dtype.bitwidth)
        entry = builder.load(_address(context, builder, values, operands[1], operands[2], entries.llvm.element))
        return builder.bitcast(_as_vector(context, builder, entry, values.dtype, entries), vector.llvm)

    return vector(like, values, types.intp), generate


@intrinsic
def store_for_spread(_: Any, values: Any, index: Any, vector: Any) -> Any:
    """Make the lanes of a vector the entries of a `broadcast_table` from an index on."""
    copies = values.dtype.bitwidth // vector.bits

    def generate(context: Any, builder: Any, _: Any, operands: Any) -> None:
        address = _address(context, builder, values, operands[0], operands[1], context.get_data_type(values.dtype))
        entries = _shuffle(builder, operands[2], operands[2], [k // copies for k in range(copies * vector.lanes)])
        builder.store(entries, builder.bitcast(address, entries.type.as_pointer()), align=1)

    return types.void(values, types.intp, vector), generate


@intrinsic
def next_lanes(_: Any, vector: Any, following: Any) -> Any:
    """Each lane gets the value of the one after it, and the last that of the first lane of the following vector."""
    picks = list(range(1, vector.lanes + 1))
    return vector(vector, following), lambda _, builder, __, values: _shuffle(builder, values[0], values[1], picks)


@intrinsic
def running_maximum(_: Any, vector: Any) -> Any:
    """In each lane, the largest up to there. Where that is negative, it may be 0."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        maxima, zeros = values[0], ir.Constant(vector.llvm, None)
        for doublings in range(vector.lanes.bit_length() - 1):
            earlier = _shuffle(builder, zeros, maxima, [vector.lanes + k - 2**doublings for k in range(vector.lanes)])
            maxima = _vector_maximum(builder, maxima, earlier)
        return maxima

    return vector(vector), generate


@intrinsic
def last_lane(_: Any, vector: Any) -> Any:
    """A vector with the last lane of this one in every lane."""
    picks = [vector.lanes - 1] * vector.lanes
    return vector(vector), lambda _, builder, __, values: _shuffle(builder, values[0], values[0], picks)


@intrinsic
def side_by_side(_: Any, like: Any, first: Any, second: Any) -> Any:
    """A vector like those in an array: the lanes of the first vector, and if there is room those of the second."""
    vector = _held_by(like)

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return _shuffle(builder, values[1], values[2], list(range(vector.lanes)))

    return vector(like, first, second), generate


@intrinsic
def prefetch(_: Any, values: Any, index: Any) -> Any:
    """Start to fetch the cache line of an entry."""

    def generate(context: Any, builder: Any, _: Any, operands: Any) -> None:
        address = _address(context, builder, values, operands[0], operands[1], context.get_data_type(values.dtype))
        address = builder.bitcast(address, ir.IntType(8).as_pointer())
        signature = ir.FunctionType(ir.VoidType(), [address.type, _INDEX, _INDEX, _INDEX])
        to_read, into_nearest_cache, as_data = _INDEX(0), _INDEX(3), _INDEX(1)
        builder.call(_declared(builder, "llvm.prefetch.p0", signature), [address, to_read, into_nearest_cache, as_data])

    return types.void(values, types.intp), generate


@intrinsic
def at(_: Any, array: Any, index: Any) -> Any:
    """`array.flat[index]` as an int64, without numba's test for a negative index."""
    return _load_integer(array)


@intrinsic
def put(_: Any, array: Any, index: Any, value: Any) -> Any:
    """`array.flat[index] = value`, likewise."""
    return _store_integer(array, value)


def _load_integer(array: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        address = _address(context, builder, array, values[0], values[1], context.get_data_type(array.dtype))
        return context.cast(builder, builder.load(address), array.dtype, types.int64)

    return types.int64(array, types.intp), generate


def _store_integer(array: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        address = _address(context, builder, array, values[0], values[1], context.get_data_type(array.dtype))
        builder.store(context.cast(builder, values[2], value, array.dtype), address)

    return types.void(array, types.intp, value), generate


@intrinsic
def lane(_: Any, array: Any, index: Any) -> Any:
    """One lane of an array of vectors, with the lanes of all its vectors counted in a row."""
    number = types.Integer.from_bitwidth(_held_by(array).bits)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        address = _address(context, builder, array, values[0], values[1], ir.IntType(number.bitwidth))
        return context.cast(builder, builder.load(address), number, types.int64)

    return types.int64(array, types.intp), generate


@intrinsic
def set_lane(_: Any, array: Any, index: Any, value: Any) -> Any:
    number = types.Integer.from_bitwidth(_held_by(array).bits)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        address = _address(context, builder, array, values[0], values[1], ir.IntType(number.bitwidth))
        builder.store(context.cast(builder, values[2], value, number), address)

    return types.void(array, types.intp, value), generate


@intrinsic
def largest(_: Any, array: Any) -> Any:
    """The largest number that a lane of the array holds, as a constant."""
    number = 2 ** (_held_by(array).bits - 1) - 1
    return types.int64(array), lambda context, *_: context.get_constant(types.int64, number)


@intrinsic
def select(_: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """`chosen` in the lanes where the mask holds, and `other` elsewhere. Either may be a scalar, or all three."""
    if mask == types.none:
        return chosen(mask, chosen, other), lambda _, __, ___, values: values[1]
    if isinstance(mask, types.Boolean):
        return types.int64(mask, types.int64, types.int64), lambda _, builder, __, values: builder.select(*values)
    vector = chosen if isinstance(chosen, Vector) else other

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        pairs = zip(values[1:], (chosen, other), strict=True)
        return builder.select(values[0], *(_as_vector(context, builder, *pair, vector) for pair in pairs))

    return vector(mask, chosen, other), generate


@intrinsic
def bits(_: Any, mask: Any) -> Any:
    """A mask of up to 64 lanes as an integer, with lane 0 in the lowest bit."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(mask.lanes)), ir.IntType(64))

    return types.int64(mask), generate


@intrinsic
def lowest_bit(_: Any, number: Any) -> Any:
    """The index of the lowest set bit of a number that is not 0."""
    return types.int64(types.int64), lambda _, builder, __, values: builder.cttz(values[0], ir.IntType(1)(1))


@intrinsic
def least(_: Any, vector: Any) -> Any:
    """The least of the lanes."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.sext(_call(builder, "vector.reduce.smin", vector.llvm.element, values[0]), ir.IntType(64))

    return types.int64(vector), generate


@intrinsic
def transpose(_: Any, table: Any, offsets: Any, shift: Any, array: Any, index: Any) -> Any:
    """Turn a piece of one table row for each lane into vectors, several times faster than a gather.

    Lane `l` of `array[index + k]` becomes `table.flat[offsets[l] + shift + k]`, for the `k` that fill TILE_BYTES.
    """
    vector = _held_by(array)
    tile = 8 * TILE_BYTES // vector.bits
    piece = ir.VectorType(vector.llvm.element, tile)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        def piece_of(lane: int) -> Any:
            offset = builder.load(_address(context, builder, offsets, values[1], _INDEX(lane), ir.IntType(64)))
            address = _address(context, builder, table, values[0], builder.add(offset, values[2]), piece.element)
            return builder.load(builder.bitcast(address, piece.as_pointer()), align=1)

        def joined(parts: list[Any]) -> Any:
            if len(parts) == 1:
                return parts[0]
            halves = joined(parts[: len(parts) // 2]), joined(parts[len(parts) // 2 :])
            return _shuffle(builder, *halves, list(range(len(parts) * tile)))

        def zipped(first: Any, second: Any, half: int) -> Any:
            picks = [k // tile * tile + half + k % tile // 2 + k % 2 * vector.lanes for k in range(vector.lanes)]
            return _shuffle(builder, first, second, picks)

        rows = [joined([piece_of(lane) for lane in range(row, vector.lanes, tile)]) for row in range(tile)]
        for _ in range(tile.bit_length() - 1):  # perfect shuffles transpose every square of pieces at once
            rows = [zipped(rows[k // 2], rows[(k + tile) // 2], k % 2 * tile // 2) for k in range(tile)]
        for k, row in enumerate(rows):
            place = builder.add(values[4], context.get_constant(types.intp, k))
            builder.store(row, _address(context, builder, array, values[3], place, vector.llvm), align=1)

    fits = table.dtype.bitwidth == vector.bits and offsets.dtype == types.int64
    return (types.void(table, offsets, types.intp, array, types.intp), generate) if fits else None


@inlined
def gather(table: Any, offsets: NDArray[np.int64], m: int, vectors: NDArray[Any], first: int) -> None:
    """Lane `l` of `vectors[first + k]` becomes entry k of the row at `offsets[l]`. May write up to a tile beyond m."""
    for k in range(0, m, TILE_BYTES // table.itemsize):
        transpose(table, offsets, k, vectors, first + k)


Emit = Callable[[Any, Any, Any], Any]  # takes a builder and two operands


def _define(function: Any, emit: Emit, compares: bool = False) -> None:
    """Give a Python operator its meaning between two vectors, or a vector and a scalar."""

    def result(*kinds: Any) -> Vector | None:
        vector = next((kind for kind in kinds if isinstance(kind, Vector)), None)
        if vector is None or not all(isinstance(kind, types.Integer) or kind == vector for kind in kinds):
            return None
        return Vector(1, vector.lanes) if compares else vector

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = next(kind for kind in signature.args if isinstance(kind, Vector))
        operands = zip(values, signature.args, strict=True)
        return emit(builder, *(_as_vector(context, builder, *operand, vector) for operand in operands))

    type_callable(function)(lambda _: lambda first, second: result(first, second))
    for kinds in ((Vector, Vector), (Vector, types.Integer), (types.Integer, Vector)):
        lower_builtin(function, *kinds)(generate)


def _comparison(sign: str) -> Emit:
    return lambda builder, first, second: builder.icmp_signed(sign, first, second)


def _vector_maximum(builder: Any, first: Any, second: Any) -> Any:
    return _call(builder, "smax", first.type, first, second)


def _vector_minimum(builder: Any, first: Any, second: Any) -> Any:
    return _call(builder, "smin", first.type, first, second)


@intrinsic
def _branchless_maximum(_: Any, first: Any, second: Any) -> Any:
    """On x86, LLVM turns a plain maximum of scalars in a chain into a branch, which mispredicts."""
    vector = next((kind for kind in (first, second) if isinstance(kind, Vector)), None)

    def of_vectors(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        assert vector
        operands = zip(values, signature.args, strict=True)
        return _vector_maximum(builder, *(_as_vector(context, builder, *operand, vector) for operand in operands))

    def of_scalars(_: Any, builder: Any, __: Any, values: Any) -> Any:
        if platform.machine().lower() not in ("x86_64", "amd64"):
            return builder.select(builder.icmp_signed(">", *values), *values)
        signature = ir.FunctionType(values[0].type, [value.type for value in values])
        return builder.asm(signature, "cmpq $2, $0\n\tcmovlq $2, $0", "=r,0,r,~{flags}", values, side_effect=False)

    return (vector(first, second), of_vectors) if vector else (types.int64(types.int64, types.int64), of_scalars)


for _name, _instruction in {"add": "add", "sub": "sub", "mul": "mul", "and": "and_", "or": "or_"}.items():
    _define(getattr(operator, f"__{_name}__"), getattr(ir.IRBuilder, _instruction))
    _define(getattr(operator, f"__i{_name}__"), getattr(ir.IRBuilder, _instruction))
for _name, _sign in {"lt": "<", "le": "<=", "eq": "==", "ne": "!=", "ge": ">=", "gt": ">"}.items():
    _define(getattr(operator, _name), _comparison(_sign), compares=True)
_define(max, _vector_maximum)
_define(min, _vector_minimum)
compiles_as(arithmetic.add, "cpu", arithmetic.add)
compiles_as(arithmetic.maximum, "cpu", lambda first, second: _branchless_maximum(first, second))
compiles_as(arithmetic.product, "cpu", arithmetic.product)
compiles_as(arithmetic.select, "cpu", lambda condition, chosen, other: select(condition, chosen, other))
compiles_as(arithmetic.in_lanes_of, "cpu", lambda model, value: model - model + value)
compiles_as(arithmetic.load, "cpu", lambda row, k: load(row, k))
compiles_as(arithmetic.store, "cpu", lambda row, k, value: store(row, k, value))
