"""From a kernel in Python to PTX, with no device. All that leans on the internals of numba-cuda is in this file.

numba only compiles. CuPy loads and launches the result, so there is one context and one stream, and the code that is
inspected without a device is the code that runs on one.
"""

import re
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache
from types import SimpleNamespace
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

if not hasattr(np, "row_stack"):  # NumPy 2.5 has removed this name, which numba-cuda uses on import
    vars(np)["row_stack"] = np.vstack

from llvmlite import ir
from numba import cuda
from numba.cuda import cgutils, cudaimpl, dispatcher, libdevice, nvvmutils, types
from numba.cuda.cudadrv import nvvm
from numba.cuda.descriptor import cuda_target
from numba.cuda.extending import core_models, intrinsic, register_model
from numba.cuda.np import arrayobj
from numba.cuda.np.numpy_support import from_dtype

from blockshop.gpu import intrinsics, lanes
from blockshop.gpu.devices import OLDEST
from blockshop.gpu.intrinsics import QUAD, THREADS
from blockshop.problem import arithmetic
from blockshop.support.compiler import compiles_as
from blockshop.support.numba_internals import global_compiler_lock


class ArrayKind(NamedTuple):
    dtype: str
    dimensions: int


class RecordKind(NamedTuple):
    """All that a kernel is compiled for. A field's kind is one of these two, or `int`, or a constant."""

    record: Any
    fields: tuple[Any, ...]


class _SharedArray(types.Array):
    """The type of an array that is known to lie in shared memory, as are its parts."""

    def __init__(self, dtype: Any, ndim: int, layout: str) -> None:
        super().__init__(dtype, ndim, layout, name=f"shared array({dtype}, {ndim}d, {layout})")

    def copy(self, dtype: Any = None, ndim: int | None = None, layout: str | None = None, readonly: Any = None) -> Any:
        return _SharedArray(dtype or self.dtype, ndim or self.ndim, layout or self.layout)


register_model(_SharedArray)(core_models.ArrayModel)

_INT32 = ir.IntType(32)
_PAIR = types.uint32  # kernels do no other arithmetic in this type
_ALL_THREADS = _INT32(-1)
_ADDRESS = {  # index · stride + start. The assembler makes three instructions of `mad.wide` where all 64 bits count
    nvvm.ADDRSPACE_SHARED: "mad.wide.u32 $0, $1, $2, $3;",
    nvvm.ADDRSPACE_GLOBAL: """{
    .reg .b32 low;
    .reg .b32 high;
    mov.b64 {low, high}, $3;
    mad.lo.cc.u32 low, $1, $2, low;
    madc.hi.u32 high, $1, $2, high;
    mov.b64 $0, {low, high};
    }""",
}
_LOW_HALF_TWICE, _HIGH_HALF_TWICE, _LOW_THEN_HIGH, _SECOND = 0x1010, 0x3232, 0x7610, 0x7654  # what `prmt` picks


def ptx_of(kernel: Callable[..., None], work: Any, size: int) -> str:
    """For the oldest architecture, but with DPX for pairs: `ptx.py` adapts it. Of `work` only the kinds matter."""
    return _ptx(kernel, kind_of(work), size)


@cache
def _ptx(kernel: Callable[..., None], kind: RecordKind, size: int) -> str:
    signature = types.void(_type_of(kind), types.IntegerLiteral(size))
    with global_compiler_lock, _without_a_device(), _without_negative_indices():
        ptx, _ = cuda.compile_ptx(kernel, signature, cc=OLDEST)
    (mangled,) = re.findall(r"\.entry (\w+)", ptx)
    return ptx.replace(mangled, kernel.__name__)


def kind_of(value: Any) -> Any:
    """A subroutine, a dtype and None are constants. Any other field is an integer, an array or a record."""
    if _is_constant(value):
        return value
    if isinstance(value, tuple):
        return RecordKind(type(value), tuple(map(kind_of, value)))
    return int if isinstance(value, int) else ArrayKind(value.dtype.str, value.ndim)


def _is_constant(value: Any) -> bool:
    return value is None or callable(value) or isinstance(value, np.dtype)


def _type_of(kind: Any) -> Any:
    if kind is int:
        return types.int64
    if isinstance(kind, RecordKind):
        return types.BaseTuple.from_types([_type_of(field) for field in kind.fields], kind.record)
    if isinstance(kind, ArrayKind):
        return types.Array(from_dtype(np.dtype(kind.dtype)), kind.dimensions, "C")
    if isinstance(kind, np.dtype):
        return types.DType(from_dtype(kind))
    cuda_target.typing_context.refresh()
    return cuda_target.typing_context.resolve_value_type(kind)


def parameters(work: Any, size: int) -> tuple[np.int64, ...]:
    """The arguments in numba's calling convention."""
    return tuple(map(np.int64, _words((work, size))))


def _words(value: Any) -> list[int]:
    """An array is its fields, of which the first two are for hosts. A constant takes a word that nobody reads."""
    if _is_constant(value):
        return [0]
    if isinstance(value, int):
        return [value]
    if isinstance(value, tuple):
        return [word for field in value for word in _words(field)]
    return [0, 0, value.size, value.itemsize, value.data.ptr, *value.shape, *value.strides]


def nvvm_version() -> tuple[int, int]:
    return nvvm.NVVM().get_version()


def _without_a_device() -> AbstractContextManager[Any]:
    """numba asks the device for its architecture whenever a kernel calls a function."""
    return patch.object(dispatcher, "get_current_device", lambda: SimpleNamespace(compute_capability=OLDEST))


def _without_negative_indices() -> AbstractContextManager[Any]:
    """No kernel and no rule counts from the end of an array. To allow for that would triple the cost of a copy."""

    def widened(context: Any, builder: Any, index_type: Any, index: Any, size: Any) -> Any:
        return context.cast(builder, index, index_type, types.intp if index_type.signed else types.uintp)

    return patch.object(arrayobj, "fix_integer_index", widened)


def _lowers(function: Callable[..., Any]) -> Callable[[Callable[..., Any]], None]:
    """Have kernels call an intrinsic wherever they name `function`."""

    def register(definition: Callable[..., Any]) -> None:
        lowered = intrinsic(definition)
        context = cuda_target.typing_context
        context.refresh()
        context.insert_global(function, context.resolve_value_type(lowered))

    return register


def _assembly(builder: Any, text: str, *operands: Any) -> Any:
    """One instruction on 32-bit registers, which has no effect but its result."""
    form = ir.FunctionType(_INT32, [_INT32] * len(operands))
    result = builder.asm(form, text, "=r" + ",r" * len(operands), operands, side_effect=False)
    result.attributes.add("readnone")
    return result


def _permuted(builder: Any, first: Any, second: Any, selector: Any) -> Any:
    return _assembly(builder, "prmt.b32 $0, $1, $2, $3;", first, second, selector)


@intrinsic
def _add(_: Any, first: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _assembly(builder, "add.s16x2 $0, $1, $2;", *values) if first == _PAIR else builder.add(*values)

    return first(first, first), generate


@intrinsic
def _maximum(_: Any, first: Any, second: Any) -> Any:
    """With DPX, a sum and this are one instruction."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if first == _PAIR:
            return _assembly(builder, "max.s16x2 $0, $1, $2;", *values)
        return builder.select(builder.icmp_signed(">", *values), *values)

    return first(first, first), generate


compiles_as(arithmetic.add, "cuda", lambda first, second: _add(first, second))
compiles_as(arithmetic.maximum, "cuda", lambda first, second: _maximum(first, second))
compiles_as(arithmetic.product, "cuda", lambda first, second: libdevice.dmul_rn(first, second))


@_lowers(intrinsics.at)
def _at(_: Any, array: Any, index: Any) -> Any:
    """In assembly, because the optimiser would otherwise merge nested indices and redo all of them in every loop."""
    if array == types.none:
        return types.none(array, index), lambda context, *_: context.get_dummy_value()

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _indexed(context, builder, array, *values)

    return _part_type(array)(array, types.uint32), generate


def _part_type(array_type: Any) -> Any:
    return array_type.dtype if array_type.ndim == 1 else array_type.copy(ndim=array_type.ndim - 1)


def _indexed(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    whole, space = context.make_array(array_type)(context, builder, array), _space_of(array_type)
    shape, strides = cgutils.unpack_tuple(builder, whole.shape), cgutils.unpack_tuple(builder, whole.strides)
    stride = _INT32(array_type.dtype.bitwidth // 8) if array_type.ndim == 1 else builder.trunc(strides[0], _INT32)
    pointer = whole.data.type.pointee.as_pointer(space)
    form = ir.FunctionType(pointer, [_INT32, _INT32, pointer])
    operands = [index, stride, builder.addrspacecast(whole.data, pointer)]
    address = builder.asm(form, _ADDRESS[space], "=l,r,r,l", operands, side_effect=False)
    address.attributes.add("readnone")
    data = builder.addrspacecast(address, whole.data.type)
    if array_type.ndim == 1:
        return builder.load(data)
    part = context.make_array(_part_type(array_type))(context, builder)
    context.populate_array(part, data=data, shape=shape[1:], strides=strides[1:], itemsize=whole.itemsize, meminfo=None)
    return part._getvalue()


def _space_of(array: Any) -> int:
    return nvvm.ADDRSPACE_SHARED if isinstance(array, _SharedArray) else nvvm.ADDRSPACE_GLOBAL


@_lowers(intrinsics.of_block)
def _of_block(_: Any, whole: Any) -> Any:
    """A `Shared` gets the block's dynamic shared memory."""

    def index(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _indexed(context, builder, whole, values[0], _opaque(builder, nvvmutils.call_sreg(builder, "ctaid.x")))

    if isinstance(whole, types.Array):
        return _part_type(whole)(whole), index
    dtype, dimensions = whole[0].dtype, len(whole[1])

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        memory = cgutils.add_global_variable(
            builder.module, ir.ArrayType(ir.IntType(8), 0), "dynamic", nvvm.ADDRSPACE_SHARED
        )
        memory.linkage, memory.align = "external", 16
        shape = cgutils.unpack_tuple(builder, builder.extract_value(values[0], 1))
        strides = [context.get_constant(types.intp, dtype.bitwidth // 8)]
        for length in reversed(shape[1:]):
            strides.insert(0, builder.mul(strides[0], length))
        array = context.make_array(signature.return_type)(context, builder)
        data = builder.addrspacecast(memory, array.data.type)
        context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
        return array._getvalue()

    return _SharedArray(dtype, dimensions, "C")(whole), generate


@_lowers(intrinsics.of_rows)
def _of_rows(_: Any, array: Any, machines: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        whole = context.make_array(array)(context, builder, values[0])
        row_bytes = intrinsics.width_for(machines.literal_value) * array.dtype.bitwidth // 8
        whole.strides = builder.insert_value(whole.strides, context.get_constant(types.intp, row_bytes), array.ndim - 2)
        return whole._getvalue()

    return (array(array, machines), generate) if _is_literal(machines) else None


@_lowers(intrinsics.anew)
def _anew(_: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _opaque(builder, values[0])

    return types.int32(types.int32), generate


def _opaque(builder: Any, word: Any) -> Any:
    return builder.asm(ir.FunctionType(_INT32, [_INT32]), "mov.b32 $0, $1;", "=r,r", [word], side_effect=True)


@_lowers(intrinsics.divided)
def _divided(_: Any, number: Any, divisor: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.make_tuple(builder, signature.return_type, [builder.udiv(*values), builder.urem(*values)])

    return types.UniTuple(types.uint32, 2)(types.uint32, types.uint32), generate


@_lowers(intrinsics.entry)
def _entry(_: Any, row: Any, k: Any) -> Any:
    if row == types.none:
        return types.int32(row, k), lambda *_: _INT32(0)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word, is_high = _word_of_quad(context, builder, row, *values)
        return _number(builder, row.dtype, word, is_high)

    return _number_type(row)(row, types.int64), generate


@_lowers(lanes.lanes_at)
def _lanes_at(_: Any, row: Any, k: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word, is_high = _word_of_quad(context, builder, row, *values)
        if row.dtype != types.uint16:
            return word
        selector = builder.select(is_high, _INT32(_HIGH_HALF_TWICE), _INT32(_LOW_HALF_TWICE))
        return _permuted(builder, word, word, selector)

    return _lane_type(row)(row, types.int64), generate


@_lowers(intrinsics.copy_entries)
def _copy_entries(_: Any, source: Any, target: Any, k: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        read, written = (
            _words_at(context, builder, row, value, values[2], count.literal_value)
            for row, value in zip((source, target), values, strict=False)
        )
        loaded = builder.load(read, align=_alignment(read))
        words = [builder.extract_element(loaded, _INT32(index)) for index in range(loaded.type.count)]
        stored = written.type.pointee(ir.Undefined)
        for index, word in enumerate(_converted(builder, words, source.dtype, target.dtype)):
            stored = builder.insert_element(stored, word, _INT32(index))
        builder.store(stored, written, align=_alignment(written))
        return context.get_dummy_value()

    return (types.void(source, target, types.int64, count), generate) if _is_literal(count) else None


def _converted(builder: Any, words: list[Any], source: Any, target: Any) -> list[Any]:
    """From the words of one type of row to those of another."""
    if source == target:
        return words
    halves = (cgutils.false_bit, cgutils.true_bit) if source == types.uint16 else (cgutils.false_bit,)
    numbers = [_number(builder, source, word, is_high) for word in words for is_high in halves]
    if target == types.uint16:
        pairs = zip(numbers[::2], numbers[1::2], strict=True)
        return [builder.add(low, builder.shl(high, _INT32(16))) for low, high in pairs]
    return [builder.mul(number, _INT32(0x10001)) for number in numbers] if target == _PAIR else numbers


def _number(builder: Any, dtype: Any, word: Any, is_high: Any) -> Any:
    if dtype.signed:
        return word
    low = _assembly(builder, "and.b32 $0, $1, 0xffff;", word)  # which the optimiser would narrow, and then widen again
    return builder.select(is_high, builder.lshr(word, _INT32(16)), low)


def _word_of_quad(context: Any, builder: Any, row_type: Any, row: Any, k: Any) -> tuple[Any, Any]:
    """The word that holds an entry, and whether that is its high half."""
    within = builder.and_(k, k.type(QUAD - 1))
    pointer = _words_at(context, builder, row_type, row, builder.sub(k, within), QUAD)
    quad, index = builder.load(pointer, align=_alignment(pointer)), builder.trunc(within, _INT32)
    if row_type.dtype != types.uint16:
        return builder.extract_element(quad, index), cgutils.false_bit
    return builder.extract_element(quad, builder.lshr(index, _INT32(1))), builder.trunc(index, cgutils.bool_t)


def _words_at(context: Any, builder: Any, row_type: Any, row: Any, k: Any, count: int) -> Any:
    """A pointer to so many entries, as a vector of whole registers."""
    data, bits = context.make_array(row_type)(context, builder, row).data, row_type.dtype.bitwidth
    vector = ir.VectorType(ir.IntType(max(bits, 32)), count * bits // max(bits, 32))
    return builder.bitcast(builder.gep(data, [k]), vector.as_pointer())


def _alignment(pointer: Any) -> int:
    vector = pointer.type.pointee
    return min(16, vector.count * vector.element.width // 8)


def _number_type(array: Any) -> Any:
    return array.dtype if array.dtype.signed else types.int32


def _lane_type(array: Any) -> Any:
    return array.dtype if array.dtype.signed else _PAIR


def _is_literal(*values: Any) -> bool:
    return all(isinstance(value, types.IntegerLiteral) for value in values)


@_lowers(intrinsics.prefetch)
def _prefetch(_: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if _space_of(row) == nvvm.ADDRSPACE_GLOBAL:
            data = context.make_array(row)(context, builder, values[0]).data
            address = builder.addrspacecast(data, data.type.pointee.as_pointer(nvvm.ADDRSPACE_GLOBAL))
            form = ir.FunctionType(ir.VoidType(), [address.type])
            builder.asm(form, "prefetch.global.L1 [$0];", "l", [address], side_effect=True)
        return context.get_dummy_value()

    return types.void(row), generate


@_lowers(lanes.subtract)
def _subtract(_: Any, first: Any, second: Any) -> Any:
    return first(first, first), lambda context, builder, signature, values: builder.sub(*values)


@_lowers(lanes.lane_count)
def _lane_count(_: Any, table: Any) -> Any:
    return types.int32(table), lambda *_: _INT32(1 if table.dtype.signed else 2)


@_lowers(lanes.in_all_lanes)
def _in_all_lanes(_: Any, table: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return values[1] if table.dtype.signed else builder.mul(values[1], _INT32(0x10001))

    return _lane_type(table)(table, _number_type(table)), generate


@_lowers(lanes.lane_of)
def _lane_of(_: Any, both: Any, lane: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _number(builder, both, *values)

    return (types.int32 if both == _PAIR else both)(both, types.boolean), generate


@_lowers(lanes.from_lane)
def _from_lane(_: Any, lane: Any, old: Any, new: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if new != _PAIR:
            return values[2]
        selector = builder.select(values[0], _INT32(_LOW_THEN_HIGH), _INT32(_SECOND))
        return _permuted(builder, values[1], values[2], selector)

    return new(types.boolean, new, new), generate


@_lowers(intrinsics.of_thread)
def _of_thread(_: Any, thread: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def shuffled(word: Any) -> Any:
            operands = [_ALL_THREADS, word, values[0], _INT32(THREADS - 1)]
            return _of_the_warp(builder, "llvm.nvvm.shfl.sync.idx.i32", operands)

        if value.bitwidth == 32:
            return shuffled(values[1])
        wide = values[1].type
        low, high = (shuffled(builder.trunc(builder.lshr(values[1], wide(bits)), _INT32)) for bits in (0, 32))
        return builder.or_(builder.zext(low, wide), builder.shl(builder.zext(high, wide), wide(32)))

    return value(types.int32, value), generate


@_lowers(intrinsics.votes)
def _votes(_: Any, is_true: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _of_the_warp(builder, "llvm.nvvm.vote.ballot.sync", [_ALL_THREADS, values[0]])

    return types.uint32(types.boolean), generate


def _of_the_warp(builder: Any, name: str, operands: list[Any]) -> Any:
    form = ir.FunctionType(_INT32, [operand.type for operand in operands])
    return builder.call(cgutils.get_or_insert_function(builder.module, form, name), operands)


@_lowers(intrinsics.new_row)
def _new_row(_: Any, like: Any, machines: Any) -> Any:
    if _is_literal(machines):
        return _row(_local_row, _number_type(like), machines.literal_value, like, machines)
    return None


@_lowers(intrinsics.new_part)
def _new_part(_: Any, like: Any, machines: Any, least: Any) -> Any:
    if _is_literal(machines, least):
        length = intrinsics.part_length(machines.literal_value, least.literal_value)
        return _row(_local_row, _number_type(like), length, like, machines, least)
    return None


@_lowers(lanes.new_lane_row)
def _new_lane_row(_: Any, table: Any, machines: Any) -> Any:
    if _is_literal(machines):
        return _row(_local_row, _lane_type(table), machines.literal_value, table, machines)
    return None


@_lowers(lanes.second_lane_row)
def _second_lane_row(_: Any, table: Any, machines: Any) -> Any:
    if _is_literal(machines):
        dtype, length = _lane_type(table), machines.literal_value
        allocate = _shared_row if lanes.shared_row_bytes(length, dtype.bitwidth // 8) else _local_row
        return _row(allocate, dtype, length, table, machines)
    return None


def _row(allocate: Callable[..., Any], dtype: Any, length: int, *arguments: Any) -> Any:
    """A row of this length, in the room that `allocate` makes."""
    row_type = types.Array(dtype, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        row = context.make_array(row_type)(context, builder, allocate(context, builder, dtype, length))
        row.nitems = context.get_constant(types.intp, length)
        row.shape = cgutils.pack_array(builder, [row.nitems])
        return row._getvalue()

    return row_type(*arguments), generate


def _local_row(context: Any, builder: Any, dtype: Any, length: int) -> Any:
    shape = (length + -length % QUAD,)
    return cudaimpl._generic_array(context, builder, shape, dtype, "row", nvvm.ADDRSPACE_LOCAL, alignment=16)


def _shared_row(context: Any, builder: Any, dtype: Any, length: int) -> Any:
    itemsize = dtype.bitwidth // 8
    stride = lanes.shared_row_bytes(length, itemsize) // itemsize
    shape, space = (THREADS * stride,), nvvm.ADDRSPACE_SHARED
    rows = cudaimpl._generic_array(context, builder, shape, dtype, "rows", space, alignment=16)
    row = context.make_array(types.Array(dtype, 1, "C"))(context, builder, rows)
    thread = nvvmutils.call_sreg(builder, "tid.x")
    row.data = builder.gep(row.data, [builder.mul(thread, thread.type(stride))])
    return row._getvalue()


@_lowers(intrinsics.read_anew)
def _read_anew(_: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.asm(ir.FunctionType(ir.VoidType(), []), "", "~{memory}", [], side_effect=True)
        return context.get_dummy_value()

    return types.void(), generate


@_lowers(intrinsics.record_at)
def _record_at(_: Any, words: Any, state: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(words)(context, builder, values[0]).data
        return builder.bitcast(data, context.get_value_type(signature.return_type))

    return state.dtype(words, state), generate
