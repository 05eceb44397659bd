"""One function for one playout, or for eight at once with a lane for each.

A function that takes a slot can also take a mask of slots. Its integers are then vectors of int64, and an
array that they index is gathered. A store changes only the chosen slots. The other slots' fields read as 0,
which is a safe index. The function must not branch on a vector: see `simd.where`.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_cast, lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, models, overload, register_model

from .simd import I32, INT32_LANES, VECTOR_BITS, VectorType, address_of, fenced, shuffle

SLOTS = VECTOR_BITS // 64
FIELD_BYTES = 8
I64 = ir.IntType(64)
INTEGERS = VectorType(types.int64, SLOTS)
MASK = VectorType(types.boolean, SLOTS)
_INLINE = {"forceinline": True, "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def by_field(fields: list[tuple[str, str]]) -> np.dtype:
    """A dtype that holds these 8-byte fields for `SLOTS` slots, with each field's values side by side."""
    names, formats = zip(*fields)
    size = SLOTS * FIELD_BYTES
    offsets = [size * place for place in range(len(fields))]
    return np.dtype({"names": names, "formats": formats, "offsets": offsets, "itemsize": size * len(fields)})


class _Records(types.Type):
    """One struct for each lane: the slots of `by_field` under a mask, or any structs by their indices."""

    def __init__(self, record: Any, is_by_field: bool) -> None:
        self.record = record
        self.is_by_field = is_by_field
        super().__init__(name=f"Records({record}, {is_by_field})")


@register_model(_Records)
class _RecordsModel(models.StructModel):
    def __init__(self, manager: Any, records: _Records) -> None:
        lanes = MASK if records.is_by_field else INTEGERS  # The lanes hold a mask of slots, or indices.
        super().__init__(manager, records, [("base", types.voidptr), ("lanes", lanes)])


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Records

    def generic_resolve(self, records: _Records, name: str) -> Any:
        return INTEGERS if isinstance(records.record.typeof(name), types.Integer) else None


def _constants(value: int) -> Any:
    return ir.Constant(ir.VectorType(I64, SLOTS), [value] * SLOTS)


def _resized(builder: Any, vector: Any, bits: int) -> Any:
    resize = builder.sext if vector.type.element.width < bits else builder.trunc
    return resize(vector, ir.VectorType(ir.IntType(bits), SLOTS))


def _lanes(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
    return INTEGERS.broadcast(context, builder, value, numba_type)


def _product(builder: Any, indices: Any, lengths: Any) -> Any:
    """Both factors fit 32 bits. Knowing that, LLVM picks a multiplication that takes a third of the time."""
    low = _constants(2**32 - 1)
    return builder.mul(builder.and_(indices, low), builder.and_(lengths, low))


def _gather(builder: Any, base: Any, indices: Any, bits: int) -> Any:
    """Load lane by lane, because the gather instruction is several times slower on many processors."""
    items = builder.bitcast(base, ir.IntType(bits).as_pointer())
    values = ir.VectorType(ir.IntType(bits), SLOTS)(ir.Undefined)
    for lane in map(I32, range(SLOTS)):
        item = builder.load(builder.gep(items, [builder.extract_element(indices, lane)]))
        values = builder.insert_element(values, item, lane)
    return _resized(builder, values, 64)


def _row(builder: Any, address: Any, bits: int) -> Any:
    return builder.bitcast(address, ir.VectorType(ir.IntType(bits), SLOTS).as_pointer())


def _store(context: Any, builder: Any, row: Any, mask: Any, values: Any) -> None:
    # Without the fence, LLVM would use AVX2's slow masked store.
    kept = fenced(context, builder, builder.load(row, align=1))
    values = _resized(builder, values, kept.type.element.width)
    builder.store(builder.select(mask, values, kept), row, align=1)


@lower_cast(types.Integer, INTEGERS)
def _in_every_lane(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    return _lanes(context, builder, value, source)


@lower_getattr_generic(_Records)
def _get_field(context: Any, builder: Any, records: _Records, value: Any, name: str) -> Any:
    base, lanes = cgutils.unpack_tuple(builder, value, 2)
    address = builder.gep(base, [I64(records.record.offset(name))])
    bits = records.record.typeof(name).bitwidth
    if records.is_by_field:
        values = builder.load(_row(builder, address, bits), align=1)
        return builder.select(lanes, values, _constants(0))
    return _gather(builder, address, builder.mul(lanes, _constants(records.record.size * 8 // bits)), bits)


@lower_setattr_generic(_Records)
def _set_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    records = signature.args[0]
    base, mask = cgutils.unpack_tuple(builder, values[0], 2)
    address = builder.gep(base, [I64(records.record.offset(name))])
    _store(context, builder, _row(builder, address, 64), mask, values[1])


def _first_byte(context: Any, builder: Any, array_type: Any, array: Any) -> Any:
    return builder.bitcast(context.make_array(array_type)(context, builder, array).data, cgutils.voidptr_t)


@intrinsic
def state_of(typing: Any, array: Any, slot: Any) -> Any:
    """The state of one slot, or of a mask of slots. `array` holds one item of a `by_field` dtype."""
    result = _Records(array.dtype, True) if slot == MASK else array.dtype

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        base = _first_byte(context, builder, array, values[0])
        if slot == MASK:
            return cgutils.pack_struct(builder, [base, values[1]])
        address = builder.gep(base, [builder.mul(values[1], I64(FIELD_BYTES))])
        return builder.bitcast(address, context.get_value_type(result))

    return result(array, slot if slot == MASK else types.int64), emit


@intrinsic
def row_maxima(typing: Any, array: Any) -> Any:
    """The maximum of each row of int32 [slot, lane], in a third of the steps of taking each row alone."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        base = _first_byte(context, builder, array, values[0])
        rows = builder.bitcast(base, ir.VectorType(I32, INT32_LANES).as_pointer())
        vectors = [builder.load(builder.gep(rows, [I64(slot)]), align=1) for slot in range(SLOTS)]
        run = INT32_LANES  # This many lanes in a row come from one slot. Each pass halves the run.
        while run > 1:
            pairs = zip(vectors[::2], vectors[1::2] or vectors)
            run //= 2
            halves = [[lane for lane in range(2 * INT32_LANES) if lane // run % 2 == half] for half in (0, 1)]
            vectors = []
            for pair in pairs:
                low, high = (shuffle(builder, *pair, half) for half in halves)
                vectors.append(builder.select(builder.icmp_signed(">", low, high), low, high))
        return _resized(builder, shuffle(builder, vectors[0], vectors[0], range(SLOTS)), 64)

    return INTEGERS(array), emit


def _parts(index: Any) -> tuple[Any, ...]:
    return tuple(index) if isinstance(index, types.BaseTuple) else (index,)


def has_lanes(index: Any) -> bool:
    return any(isinstance(part, VectorType) for part in _parts(index))


def _masked_row(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, Any]:
    """The address and the mask of `array[row, mask]`."""
    array, index = signature.args[:2]
    row, mask = cgutils.unpack_tuple(builder, values[1])
    start_type = types.Tuple([index[0], types.int64])
    start = context.make_tuple(builder, start_type, [row, I64(0)])
    address = address_of(context, builder, array, values[0], start_type, start)
    return _row(builder, address, array.dtype.bitwidth), mask


@intrinsic
def _read(typing: Any, array: Any, index: Any) -> Any:
    are_records = isinstance(array.dtype, types.Record)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if MASK in _parts(index):
            row, _ = _masked_row(context, builder, signature, values)
            return _resized(builder, builder.load(row, align=1), 64)
        base = _first_byte(context, builder, array, values[0])
        if are_records:
            return cgutils.pack_struct(builder, [base, values[1]])
        if array.ndim == 1:
            return _gather(builder, base, values[1], array.dtype.bitwidth)
        parts = zip(cgutils.unpack_tuple(builder, values[1]), index)
        rows, columns = (_lanes(context, builder, *part) for part in parts)
        width = builder.extract_value(context.make_array(array)(context, builder, values[0]).shape, 1)
        starts = _product(builder, rows, _lanes(context, builder, width, types.int64))
        return _gather(builder, base, builder.add(starts, columns), array.dtype.bitwidth)

    return (_Records(array.dtype, False) if are_records else INTEGERS)(array, index), emit


@intrinsic
def _write(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        _store(context, builder, *_masked_row(context, builder, signature, values), values[2])

    return types.none(array, index, INTEGERS), emit


@overload(operator.getitem, jit_options=_INLINE, strict=False)
def _getitem(array: Any, index: Any) -> Any:
    if isinstance(array, types.Array) and array.layout == "C" and has_lanes(index):
        return lambda array, index: _read(array, index)
    return None


@overload(operator.setitem, jit_options=_INLINE, strict=False)
def _setitem(array: Any, index: Any, value: Any) -> Any:
    if isinstance(array, types.Array) and array.layout == "C" and MASK in _parts(index):
        return lambda array, index, value: _write(array, index, value)
    return None
