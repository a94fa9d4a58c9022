"""Short LLVM code for what kernels do most: counting loops, and reading or writing one entry of an array.

numba copies an array or a range to the stack for each use. Writing that code and optimising it away again is most of
its time. Each shortcut means what numba's own code means, and returns None for types that it leaves to numba.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types

OF_TWO_INTEGERS = types.int64(types.int64, types.int64)

_WORD = ir.IntType(64)
_FIELD = ir.IntType(32)


def member(context: Any, builder: Any, kind: Any, value: Any, name: str) -> Any:
    """A field of one of numba's structures, such as the "data" or the "shape" of an array."""
    field = _element(builder, value, context.data_model_manager[kind].get_field_position(name))
    return _structure(builder, field.type, *parts(builder, field)) if isinstance(field.type, ir.ArrayType) else field


def _element(builder: Any, whole: Any, index: int) -> Any:
    """The very value that went into a structure in this function, or else a load of this part alone."""
    while isinstance(whole, ir.InsertValue) and len(whole.indices) == 1:
        if whole.indices[0] == index:
            return whole.value
        whole = whole.aggregate
    if isinstance(whole, ir.LoadInstr) and "invariant.load" in whole.metadata:
        return load_invariant(builder, builder.gep(whole.operands[0], [_FIELD(0), _FIELD(index)], inbounds=True))
    return builder.extract_value(whole, index)


def parts(builder: Any, value: Any) -> list[Any]:
    """The numbers and addresses in a structure, as which numba passes an array."""
    if not isinstance(value.type, ir.Aggregate):
        return [value]
    return [part for index in range(len(value.type)) for part in parts(builder, _element(builder, value, index))]


def load_invariant(builder: Any, address: Any) -> Any:
    """Load what never changes, so that loops need not load it again."""
    value = builder.load(address)
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def _structure(builder: Any, kind: Any, *members: Any) -> Any:
    value = ir.Constant(kind, None)
    for index, part in enumerate(members):
        value = builder.insert_value(value, part, index)
    return value


def _entry(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """The address of `array[indices]`, if that is one number in an array in C order."""
    array, indices = kinds[:2]
    is_tuple = isinstance(indices, types.BaseTuple)
    if not isinstance(array, types.Array) or array.layout != "C" or not isinstance(array.dtype, types.Number):
        return None
    if not array.aligned or (list(indices) if is_tuple else [indices]) != [types.intp] * array.ndim:
        return None
    shape = member(context, builder, array, values[0], "shape")
    offset = None
    for axis in range(array.ndim):
        size = _element(builder, shape, axis)
        index = _element(builder, values[1], axis) if is_tuple else values[1]
        index = builder.select(builder.icmp_signed("<", index, _WORD(0)), builder.add(index, size), index)
        offset = index if offset is None else builder.add(builder.mul(offset, size), index)
    return builder.gep(member(context, builder, array, values[0], "data"), [offset])


def _getitem(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = _entry(context, builder, signature.args, values)
    return address and builder.load(address)


def _setitem(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = _entry(context, builder, signature.args, values)
    array, _, number = signature.args
    return address and builder.store(context.cast(builder, values[2], number, array.dtype), address)


def _length(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    if not isinstance(signature.args[0], types.Array):
        return None
    return _element(builder, member(context, builder, signature.args[0], values[0], "shape"), 0)


def _range(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    if signature.return_type != types.range_state64_type:
        return None
    start, stop, *step = values if len(values) > 1 else (_WORD(0), *values)
    return _structure(builder, context.get_value_type(signature.return_type), start, stop, *(step or [_WORD(1)]))


def _iterator(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Over a range with a step of 1 or -1. The count is for numba's own code, if that goes on with it."""
    if signature.args != (types.range_state64_type,):
        return None
    start, stop, step = (_element(builder, values[0], index) for index in range(3))
    if not isinstance(step, ir.Constant) or abs(step.constant) != 1:
        return None
    with builder.goto_entry_block():
        position, count = builder.alloca(_WORD), builder.alloca(_WORD)
    builder.store(start, position)
    builder.store(builder.mul(builder.sub(stop, start), step), count)
    return _structure(builder, context.get_value_type(signature.return_type), position, stop, step, count)


def _next(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    if signature.args != (types.range_iter64_type,):
        return None
    position, stop, step = (_element(builder, values[0], index) for index in range(3))
    if not isinstance(step, ir.Constant):
        return None
    value = builder.load(position)
    builder.store(builder.add(value, step, flags=["nsw"]), position)
    is_valid = builder.icmp_signed("<" if step.constant > 0 else ">", value, stop)
    return _structure(builder, context.get_value_type(signature.return_type), value, is_valid)


def _extreme(sign: str) -> Callable[..., Any]:
    def generate(_: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.icmp_signed(sign, *values), *values) if signature == OF_TWO_INTEGERS else None

    return generate


SHORTCUTS: dict[Any, Callable[..., Any]] = {
    operator.getitem: _getitem,
    operator.setitem: _setitem,
    len: _length,
    min: _extreme("<"),
    max: _extreme(">"),
    range: _range,
    "getiter": _iterator,
    "iternext": _next,
}
