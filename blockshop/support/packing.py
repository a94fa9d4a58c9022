"""Records for the CPU's kernels: a named tuple that compiled code gets as one pointer.

numba would pass a named tuple as all the fields of all its arrays, which is hundreds of arguments to convert at each
call from Python, to copy at each call of a subroutine, and to compile. `packed` lays them out in memory once.
"""

import hashlib
import struct
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import NativeValue, infer_getattr, lower_getattr_generic, models, register_model, unbox

from blockshop.support.numba_internals import AttributeTemplate
from blockshop.support.shortcuts import load_invariant

Record = TypeVar("Record", bound=tuple[Any, ...])

_WORD = ir.IntType(64)


class Constant(int):
    """A field whose value the compiler knows. Each value makes a kernel of its own."""


def packed(record: Record) -> Record:
    """The record as a kernel takes it. Python can still read its fields.

    A field may be an array in C order, an integer, a float, another record, a `Constant`, a subroutine or None. The
    last three are known to the compiler, and take no room.
    """
    return cast(Record, _Packed(record))


class _Packed:
    def __init__(self, record: Any) -> None:
        words: list[int] = []
        self._record = record
        self._numba_type_ = _lay_out(record, words)
        self._words = np.array(words, np.int64)
        self._address = self._words.ctypes.data

    def __getattr__(self, name: str) -> Any:
        return getattr(self._record, name)


class _RecordType(types.Type):
    def __init__(self, instance_class: Any, fields: tuple[tuple[Any, int], ...]) -> None:
        self.instance_class = instance_class
        self.fields = dict(zip(instance_class._fields, fields, strict=True))  # each field's kind and its first word
        kinds = [_full_name(instance_class), *(_full_name(kind) for kind, _ in fields)]
        super().__init__(f"{instance_class.__name__}_{hashlib.sha256(repr(kinds).encode()).hexdigest()[:16]}")

    @property
    def key(self) -> Any:
        return self.instance_class, tuple(self.fields.values())

    def __hash__(self) -> int:
        return hash(self.name)


def _full_name(kind: Any) -> str:
    return str(kind) if isinstance(kind, types.Type) else f"{kind.__module__}.{kind.__qualname__}"


_record_types: dict[tuple[Any, ...], _RecordType] = {}


def _record_type(instance_class: Any, fields: list[tuple[Any, int]]) -> _RecordType:
    """numba's types are slow to hash. Each exists once, and is kept here, so its identity serves as a key."""
    key = (instance_class, *(id(kind) for kind, _ in fields))
    if key not in _record_types:
        _record_types[key] = _RecordType(instance_class, tuple(fields))
    return _record_types[key]


_literal_type = cache(types.IntegerLiteral)


@cache
def _array_type(dtype: np.dtype[Any], dimensions: int) -> Any:
    return types.Array(numba.from_dtype(dtype), dimensions, "C")


def _lay_out(value: Any, words: list[int]) -> Any:
    """Append a value's words, and return its numba type. A subroutine stands for its own type."""
    if isinstance(value, _Packed):
        return _lay_out(value._record, words)
    if isinstance(value, np.ndarray):
        assert value.flags.c_contiguous
        words += [0, 0, value.size, value.itemsize, value.ctypes.data, *value.shape, *value.strides]  # as numba has it
        return _array_type(value.dtype, value.ndim)
    if isinstance(value, tuple):
        start = len(words)
        fields = []
        for field in value:
            offset = len(words) - start
            fields.append((_lay_out(field, words), offset))
        return _record_type(type(value), fields)
    if isinstance(value, float):
        words += struct.unpack("q", struct.pack("d", value))
        return types.float64
    if isinstance(value, Constant):
        return _literal_type(int(value))
    if isinstance(value, int | np.integer):
        words.append(int(value))
        return types.int64
    return types.none if value is None else value


@register_model(_RecordType)
class _RecordModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _RecordType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@unbox(_RecordType)
def _unbox(_: Any, record: Any, converter: Any) -> Any:
    address = converter.pyapi.object_getattr_string(record, "_address")
    pointer = converter.pyapi.long_as_voidptr(address)
    converter.pyapi.decref(address)
    return NativeValue(converter.builder.bitcast(pointer, _WORD.as_pointer()))


@infer_getattr
class _Fields(AttributeTemplate):
    key = _RecordType

    def generic_resolve(self, record: _RecordType, name: str) -> Any:
        if name not in record.fields:
            return None
        kind, _ = record.fields[name]
        return types.unliteral(kind) if isinstance(kind, types.Type) else self.context.resolve_value_type(kind)


@lower_getattr_generic(_RecordType)
def _load_field(context: Any, builder: Any, record: _RecordType, pointer: Any, name: str) -> Any:
    kind, offset = record.fields[name]
    if isinstance(kind, types.IntegerLiteral):
        return _WORD(kind.literal_value)
    if not isinstance(kind, _RecordType | types.Array | types.Number):
        return context.get_dummy_value()
    address = builder.gep(pointer, [_WORD(offset)], inbounds=True)
    if isinstance(kind, _RecordType):
        return address
    value = load_invariant(builder, builder.bitcast(address, context.get_value_type(kind).as_pointer()))
    if isinstance(kind, types.Array) and isinstance(kind.dtype, types.Number):  # the compiler is to know its itemsize
        return context.data_model_manager[kind].set(builder, value, _WORD(kind.dtype.bitwidth // 8), "itemsize")
    return value
