"""Explicit SIMD for numba: a `Vector` value is an LLVM vector that fills 64 bytes.

LLVM lowers a vector to whatever the processor has (AVX-512, AVX2, SSE2, NEON), so speed does not depend on
the auto-vectoriser. The usual operators work lane by lane and do not widen. A scalar operand is converted and
broadcast. Comparisons give lanes of booleans.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

Vector = Any  # This name is only for annotations.
VECTOR_BITS = 512
INT32_LANES = VECTOR_BITS // 32
MULHI_BITS = 16  # `mulhi_u16` drops this many low bits of a product.
OPPOSITES = {"<=": ">", ">=": "<"}
I32 = ir.IntType(32)


class VectorType(types.Type):
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype = dtype
        self.count = count
        super().__init__(name=f"Lanes({dtype} x {count})")

    @property
    def is_float(self) -> bool:
        return isinstance(self.dtype, types.Float)

    def broadcast(self, context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
        """Put a scalar in every lane. A vector is returned as it is."""
        if isinstance(numba_type, VectorType):
            return value
        empty = ir.Constant(context.get_value_type(self), ir.Undefined)
        single = builder.insert_element(empty, context.cast(builder, value, numba_type, self.dtype), I32(0))
        return builder.shuffle_vector(single, empty, ir.Constant(ir.VectorType(I32, self.count), None))


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        element = ir.IntType(1) if vector.dtype == types.boolean else manager[vector.dtype].get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.count))


def _filling(dtype: Any) -> VectorType:
    return VectorType(dtype, VECTOR_BITS // dtype.bitwidth)


def _first_vector(*operands: Any) -> Any:
    return next((operand for operand in operands if isinstance(operand, VectorType)), None)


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
        a, b = (vector.broadcast(context, builder, *operand) for operand in zip(values, signature.args))
        return emit(context, builder, vector.is_float, a, b)

    type_callable(function)(lambda context: typer)
    for operands in ((VectorType, VectorType), (VectorType, types.Number), (types.Number, VectorType)):
        lower_builtin(function, *operands)(lower)


def shuffle(builder: Any, a: Any, b: Any, order: Sequence[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(I32, len(order)), list(order)))


def _registers(context: Any) -> int:
    """How many of the processor's registers a vector takes."""
    features = context.codegen().magic_tuple()[2]
    return 1 if "+avx512bw" in features else 2 if "+avx2" in features else 4


def _by_register(builder: Any, registers: int, emit: Callable[..., Any], *vectors: Any) -> Any:
    if registers == 1:
        return emit(*vectors)
    count = vectors[0].type.count
    low, high = (
        _by_register(builder, registers // 2, emit, *(shuffle(builder, each, each, half) for each in vectors))
        for half in (range(count // 2), range(count // 2, count))
    )
    return shuffle(builder, low, high, range(count))


def _instruction(for_integers: str, for_floats: str = "") -> Callable[..., Any]:
    return lambda _, builder, floats, a, b: getattr(builder, for_floats if floats else for_integers)(a, b)


def fenced(context: Any, builder: Any, vector: Any) -> Any:
    """Return the same lanes. On a processor without mask registers, hide from LLVM how they were made."""
    if _registers(context) == 1:
        return vector
    floats = ir.VectorType(ir.FloatType(), vector.type.count * vector.type.element.width // I32.width)
    hidden = _llvm(builder, f"arithmetic.fence.{_suffix(floats)}", floats, builder.bitcast(vector, floats))
    return builder.bitcast(hidden, vector.type)


def _compare(context: Any, builder: Any, symbol: str, a: Any, b: Any) -> Any:
    if not isinstance(a.type.element, ir.IntType):
        return builder.fcmp_ordered(symbol, a, b)
    if _registers(context) == 1:
        return builder.icmp_signed(symbol, a, b)
    if symbol in OPPOSITES:  # These have no instruction, and negating the opposite is often free.
        return builder.not_(_compare(context, builder, OPPOSITES[symbol], a, b))
    # To join boolean lanes, LLVM would pack them into bytes and unpack them. As signs, they stay in place.
    signs = fenced(context, builder, builder.sext(builder.icmp_signed(symbol, a, b), a.type))
    return builder.icmp_signed("<", signs, a.type(None))


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda context, builder, _, a, b: _compare(context, builder, symbol, a, b)


def _extreme(symbol: str) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, floats: bool, a: Any, b: Any) -> Any:
        compare = builder.fcmp_ordered if floats else builder.icmp_signed
        return builder.select(compare(symbol, a, b), a, b)

    return emit


def _high_half(context: Any, builder: Any, floats: bool, a: Any, b: Any) -> Any:
    if not context.codegen().magic_tuple()[0].startswith("x86_64"):
        wide = ir.VectorType(I32, a.type.count)
        product = builder.mul(builder.zext(a, wide), builder.zext(b, wide))
        return builder.trunc(builder.lshr(product, ir.Constant(wide, [MULHI_BITS] * wide.count)), a.type)
    # LLVM does not find this instruction by itself once an operand is hoisted out of a loop.
    registers = _registers(context)
    name = {1: "avx512.pmulhu.w.512", 2: "avx2.pmulhu.w", 4: "sse2.pmulhu.w"}[registers]
    return _by_register(builder, registers, lambda a, b: _llvm(builder, f"x86.{name}", a.type, a, b), a, b)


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
_binary(operator.or_, _instruction("or_"))
_binary(operator.xor, _instruction("xor"))
_binary(operator.lshift, _instruction("shl"))
_binary(operator.rshift, _instruction("lshr"))  # The shift fills with zeros.
_binary(operator.lt, _comparison("<"), compares=True)
_binary(operator.le, _comparison("<="), compares=True)
_binary(operator.gt, _comparison(">"), compares=True)
_binary(operator.ge, _comparison(">="), compares=True)
_binary(operator.eq, _comparison("=="), compares=True)
_binary(vmax, _extreme(">"))
_binary(max, _extreme(">"))
_binary(vmin, _extreme("<"))
_binary(mulhi_u16, _high_half)


def address_of(context: Any, builder: Any, numba_type: Any, array: Any, index_type: Any, index: Any) -> Any:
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
        address = address_of(context, builder, array, values[0], index, values[1])
        return builder.load(builder.bitcast(address, context.get_value_type(vector).as_pointer()), align=1)

    return vector(array, index), emit


@intrinsic
def load_widened(typing: Any, array: Any, index: Any) -> Any:
    """As many 16-bit items as fill the 32-bit lanes, from array[index] on."""
    narrow = VectorType(array.dtype, INT32_LANES)
    vector = _filling(types.int32)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = address_of(context, builder, array, values[0], index, values[1])
        items = builder.load(builder.bitcast(address, context.get_value_type(narrow).as_pointer()), align=1)
        return builder.sext(items, context.get_value_type(vector))

    return vector(array, index), emit


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = address_of(context, builder, array, values[0], index, values[1])
        builder.store(values[2], builder.bitcast(address, values[2].type.as_pointer()), align=1)

    return (types.none(array, index, vector), emit) if vector == _filling(array.dtype) else None


@intrinsic
def broadcast(typing: Any, value: Any) -> Any:
    """`value` in every lane of its own type."""
    vector = _filling(value)
    return vector(value), lambda context, builder, _, values: vector.broadcast(
        context, builder, values[0], value
    )


@intrinsic
def iota(typing: Any, start: Any) -> Any:
    """start, start + 1, ... in lanes of its own type."""
    vector = _filling(start)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        steps = ir.Constant(context.get_value_type(vector), list(range(vector.count)))
        return builder.add(vector.broadcast(context, builder, values[0], start), steps)

    return vector(start), emit


@intrinsic
def where(typing: Any, condition: Any, yes: Any, no: Any) -> Any:
    """`yes if condition else no`, for lanes and for plain integers."""
    if not isinstance(condition, VectorType):
        scalars = types.int64(types.boolean, types.int64, types.int64)
        return scalars, lambda context, builder, _, values: builder.select(*values)
    vector = _first_vector(yes, no)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sides = (vector.broadcast(context, builder, *side) for side in zip(values[1:], (yes, no)))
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


def _lanes_of_bits(context: Any, builder: Any, bits: Any) -> Any:
    count = bits.type.width
    registers = _registers(context)
    if registers == 1:
        return builder.bitcast(bits, ir.VectorType(ir.IntType(1), count))
    # With no mask registers, LLVM would move each bit on its own. Here each lane tests its bit of a word.
    width = VECTOR_BITS // count
    lanes = ir.VectorType(ir.IntType(width), count)
    words = ir.VectorType(lanes.element, max(1, count // width))
    source = builder.bitcast(builder.zext(bits, ir.IntType(width * words.count)), words)
    spread = shuffle(builder, source, source, [lane // width for lane in range(count)])
    own = ir.Constant(lanes, [1 << lane % width for lane in range(count)])
    return _compare(context, builder, "==", builder.and_(spread, own), own)


@intrinsic
def from_bits(typing: Any, bits: Any) -> Any:
    """One boolean lane for each bit of an integer."""
    vector = VectorType(types.boolean, bits.bitwidth)
    return vector(bits), lambda context, builder, _, values: _lanes_of_bits(context, builder, values[0])


def _reduction(operation: str) -> Any:
    def reduce(typing: Any, vector: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            vector = values[0].type
            return _llvm(builder, f"vector.reduce.{operation}.{_suffix(vector)}", vector.element, values[0])

        return vector.dtype(vector), emit

    reduce.__name__ = reduce.__qualname__ = f"reduce_{operation}"
    return intrinsic(reduce)


reduce_min = _reduction("smin")
reduce_max = _reduction("smax")
reduce_sum = _reduction("add")


@intrinsic
def paired_max(typing: Any, high: Any, low: Any) -> Any:
    """Join two sets of 16-bit lanes as `high << 16 | low`, and keep the greater of each pair of results."""
    vector = _filling(types.int32)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        halves = []
        for half in (0, 4):  # This order is one unpack instruction on x86.
            sources = [8 * group + half + lane for group in range(4) for lane in range(4)]
            order = [index for source in sources for index in (source, source + high.count)]
            pairs = shuffle(builder, values[1], values[0], order)
            halves.append(builder.bitcast(pairs, context.get_value_type(vector)))
        return _extreme(">")(context, builder, False, *halves)

    return vector(high, low), emit


@intrinsic
def lowest_bit(typing: Any, bits: Any) -> Any:
    """The position of the lowest set bit."""
    return types.int64(types.int64), lambda _, builder, __, values: builder.cttz(values[0], ir.IntType(1)(0))


@intrinsic
def count_bits(typing: Any, bits: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, _, values: builder.ctpop(values[0])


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
        address = address_of(context, builder, array, values[0], index, values[1])
        address = builder.bitcast(address, cgutils.voidptr_t)
        _llvm(builder, "prefetch.p0", ir.VoidType(), address, I32(0), I32(2), I32(1))

    return types.none(array, index), emit
