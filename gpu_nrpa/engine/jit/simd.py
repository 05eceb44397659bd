"""Explicit SIMD for numba: a `Vector` value is an LLVM vector that fills 64 bytes.

LLVM lowers it to whatever the processor has (AVX-512, AVX2, SSE2, NEON), so speed does not hang
on the auto-vectoriser. The usual operators work lane by lane and do not widen; a scalar operand
is converted and broadcast. Comparisons give lanes of booleans.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

Vector = Any  # for annotations
VECTOR_BITS = 512
INT32_LANES = VECTOR_BITS // 32
MULHI_BITS = 16  # the low bits of a product that `mulhi_u16` drops
I32 = ir.IntType(32)


class VectorType(types.Type):
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype = dtype
        self.count = count
        super().__init__(name=f"Lanes({dtype} x {count})")

    @property
    def is_float(self) -> bool:
        return isinstance(self.dtype, types.Float)


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        element = ir.IntType(1) if vector.dtype == types.boolean else manager[vector.dtype].get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.count))


def _filling(dtype: Any) -> VectorType:
    return VectorType(dtype, VECTOR_BITS // dtype.bitwidth)


def _first_vector(*operands: Any) -> Any:
    return next((operand for operand in operands if isinstance(operand, VectorType)), None)


def _broadcast(context: Any, builder: Any, value: Any, numba_type: Any, vector: VectorType) -> Any:
    if isinstance(numba_type, VectorType):
        return value
    empty = ir.Constant(context.get_value_type(vector), ir.Undefined)
    single = builder.insert_element(empty, context.cast(builder, value, numba_type, vector.dtype), I32(0))
    return builder.shuffle_vector(single, empty, ir.Constant(ir.VectorType(I32, vector.count), None))


def _llvm(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}"), arguments)


def _suffix(vector: Any) -> str:
    return f"v{vector.count}{vector.element.intrinsic_name}"


def _binary(function: Callable[..., Any], emit: Callable[..., Any], compares: bool = False) -> None:
    """Teach numba `function(a, b)` where either operand is lanes."""

    def typer(a: Any, b: Any) -> Any:
        vector = _first_vector(a, b)
        if vector is None or any(
            numba_type != vector and not isinstance(numba_type, types.Number) for numba_type in (a, b)
        ):
            return None
        return VectorType(types.boolean, vector.count) if compares else vector

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _first_vector(*signature.args)
        a, b = (_broadcast(context, builder, *operand, vector) for operand in zip(values, signature.args))
        return emit(context, builder, vector.is_float, a, b)

    type_callable(function)(lambda context: typer)
    for operands in ((VectorType, VectorType), (VectorType, types.Number), (types.Number, VectorType)):
        lower_builtin(function, *operands)(lower)


def _instruction(for_integers: str, for_floats: str = "") -> Callable[..., Any]:
    return lambda _, builder, floats, a, b: getattr(builder, for_floats if floats else for_integers)(a, b)


def _comparison(symbol: str) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, floats: bool, a: Any, b: Any) -> Any:
        return (builder.fcmp_ordered if floats else builder.icmp_signed)(symbol, a, b)

    return emit


def _extreme(symbol: str) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, floats: bool, a: Any, b: Any) -> Any:
        return builder.select(_comparison(symbol)(context, builder, floats, a, b), a, b)

    return emit


def _shuffle(builder: Any, a: Any, b: Any, order: Sequence[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(I32, len(order)), list(order)))


def _high_half(context: Any, builder: Any, floats: bool, a: Any, b: Any) -> Any:
    triple, _, features = context.codegen().magic_tuple()
    if not triple.startswith("x86_64"):
        wide = ir.VectorType(I32, a.type.count)
        product = builder.mul(builder.zext(a, wide), builder.zext(b, wide))
        return builder.trunc(builder.lshr(product, ir.Constant(wide, [MULHI_BITS] * wide.count)), a.type)
    # LLVM does not find this instruction by itself once an operand is hoisted out of a loop.
    native = 32 if "+avx512bw" in features else 16 if "+avx2" in features else 8
    count = a.type.count
    if count == native:
        name = {32: "avx512.pmulhu.w.512", 16: "avx2.pmulhu.w", 8: "sse2.pmulhu.w"}[native]
        return _llvm(builder, f"x86.{name}", a.type, a, b)
    low, high = (
        _high_half(context, builder, floats, _shuffle(builder, a, a, half), _shuffle(builder, b, b, half))
        for half in (range(count // 2), range(count // 2, count))
    )
    return _shuffle(builder, low, high, range(count))


def vmax(a: Vector, b: Vector) -> Vector:
    """The lane-wise maximum."""


def vmin(a: Vector, b: Vector) -> Vector:
    """The lane-wise minimum."""


def mulhi_u16(a: Vector, b: Vector) -> Vector:
    """(a × b) >> MULHI_BITS, with 16-bit lanes read as unsigned."""


_binary(operator.add, _instruction("add", "fadd"))
_binary(operator.sub, _instruction("sub", "fsub"))
_binary(operator.mul, _instruction("mul", "fmul"))
_binary(operator.and_, _instruction("and_"))
_binary(operator.lshift, _instruction("shl"))
_binary(operator.rshift, _instruction("lshr"))  # fills with zeros
_binary(operator.lt, _comparison("<"), compares=True)
_binary(operator.le, _comparison("<="), compares=True)
_binary(operator.gt, _comparison(">"), compares=True)
_binary(operator.eq, _comparison("=="), compares=True)
_binary(vmax, _extreme(">"))
_binary(vmin, _extreme("<"))
_binary(mulhi_u16, _high_half)


def _address(context: Any, builder: Any, numba_type: Any, array: Any, index_type: Any, index: Any) -> Any:
    """The address of array[index], with no check and no wrap-around."""
    tupled = isinstance(index_type, types.BaseTuple)
    pairs = zip(cgutils.unpack_tuple(builder, index), index_type) if tupled else [(index, index_type)]
    indices = [context.cast(builder, value, source, types.intp) for value, source in pairs]
    return cgutils.get_item_pointer(
        context, builder, numba_type, context.make_array(numba_type)(context, builder, array), indices
    )


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The lanes that start at array[index]."""
    vector = _filling(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, array, values[0], index, values[1])
        return builder.load(builder.bitcast(address, context.get_value_type(vector).as_pointer()), align=1)

    return vector(array, index), emit


@intrinsic
def load_widened(typing: Any, array: Any, index: Any) -> Any:
    """As many 16-bit items as fill the 32-bit lanes, from array[index] on."""
    narrow = VectorType(array.dtype, INT32_LANES)
    vector = _filling(types.int32)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, array, values[0], index, values[1])
        items = builder.load(builder.bitcast(address, context.get_value_type(narrow).as_pointer()), align=1)
        return builder.sext(items, context.get_value_type(vector))

    return vector(array, index), emit


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, array, values[0], index, values[1])
        builder.store(values[2], builder.bitcast(address, values[2].type.as_pointer()), align=1)

    return (types.none(array, index, vector), emit) if vector == _filling(array.dtype) else None


@intrinsic
def broadcast(typing: Any, value: Any) -> Any:
    """`value` in every lane of its own type."""
    vector = _filling(value)
    return vector(value), lambda context, builder, _, values: _broadcast(
        context, builder, values[0], value, vector
    )


@intrinsic
def iota(typing: Any, start: Any) -> Any:
    """start, start + 1, ... in lanes of its own type."""
    vector = _filling(start)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        steps = ir.Constant(context.get_value_type(vector), list(range(vector.count)))
        return builder.add(_broadcast(context, builder, values[0], start, vector), steps)

    return vector(start), emit


@intrinsic
def where(typing: Any, condition: Any, yes: Any, no: Any) -> Any:
    vector = _first_vector(yes, no)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sides = (_broadcast(context, builder, *side, vector) for side in zip(values[1:], (yes, no)))
        return builder.select(values[0], *sides)

    return vector(condition, yes, no), emit


@intrinsic
def zero_extend(typing: Any, vector: Any) -> Any:
    """Unsigned 16-bit lanes as 32-bit ones."""
    result = VectorType(types.int32, vector.count)
    return result(vector), lambda context, builder, _, values: builder.zext(
        values[0], context.get_value_type(result)
    )


@intrinsic
def to_bits(typing: Any, condition: Any) -> Any:
    """Boolean lanes as the low bits of an integer."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(condition.count)), ir.IntType(64))

    return types.int64(condition), emit


@intrinsic
def from_bits(typing: Any, bits: Any) -> Any:
    """One boolean lane for each bit of an integer."""
    vector = VectorType(types.boolean, bits.bitwidth)
    return vector(bits), lambda context, builder, _, values: builder.bitcast(
        values[0], context.get_value_type(vector)
    )


def _reduction(operation: str) -> Any:
    def reduce(typing: Any, vector: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            vector = values[0].type
            return _llvm(builder, f"vector.reduce.{operation}.{_suffix(vector)}", vector.element, values[0])

        return vector.dtype(vector), emit

    reduce.__name__ = reduce.__qualname__ = f"reduce_{operation}"
    return intrinsic(reduce)


reduce_max = _reduction("smax")
reduce_sum = _reduction("add")


@intrinsic
def interleave(typing: Any, high: Any, low: Any) -> Any:
    """32-bit lanes `high << 16 | low` from two sets of 16-bit lanes, in whatever order is cheapest."""
    vector = VectorType(types.int32, high.count)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # This order is one unpack instruction per half on x86.
        sources = [8 * group + half + lane for half in (0, 4) for group in range(4) for lane in range(4)]
        order = [index for source in sources for index in (source, source + high.count)]
        return builder.bitcast(_shuffle(builder, values[1], values[0], order), context.get_value_type(vector))

    return vector(high, low), emit


@intrinsic
def lowest_bit(typing: Any, bits: Any) -> Any:
    """The position of the lowest set bit."""
    return types.int64(types.int64), lambda _, builder, __, values: builder.cttz(values[0], ir.IntType(1)(0))


@intrinsic
def copy(typing: Any, source: Any, target: Any) -> Any:
    """target[:] = source, for contiguous arrays of one type and size."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        origin, goal = (
            context.make_array(numba_type)(context, builder, value)
            for numba_type, value in zip(signature.args, values)
        )
        cgutils.raw_memmove(builder, goal.data, origin.data, goal.nitems, goal.itemsize)

    alike = source.dtype == target.dtype and source.layout == target.layout == "C"
    return (types.none(source, target), emit) if alike else None


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start loading array[index] into the cache."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, array, values[0], index, values[1])
        address = builder.bitcast(address, cgutils.voidptr_t)
        _llvm(builder, "prefetch.p0", ir.VoidType(), address, I32(0), I32(2), I32(1))

    return types.none(array, index), emit
