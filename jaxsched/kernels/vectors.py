"""A type for kernels that holds LANES integers in a vector register.

Vectors have `+`, `-`, `*`, `&`, `|`, `>>` and comparisons, which give 1 or 0. One side may be a plain integer.
Loads and stores take arrays as flat. Like numba's own, they check bounds only under NUMBA_BOUNDSCHECK.
"""

import operator
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from jaxsched.kernels.compiler import inline
from jaxsched.kernels.memory import WORD, hidden

LANES = 16
CACHE_LINE = 16  # in int32

_INT = ir.IntType(32)


class Vector(types.Type):
    """LANES integers of one type."""

    def __init__(self, dtype: types.Integer) -> None:
        self.dtype = dtype
        super().__init__(f"Vector({dtype})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, vector_type(kind.dtype))


def vector_type(dtype: types.Integer, length: int = LANES) -> ir.VectorType:
    return ir.VectorType(ir.IntType(dtype.bitwidth), length)


def shuffled(builder: Any, a: ir.Value, b: ir.Value, picks: list[int]) -> ir.Value:
    return builder.shuffle_vector(a, b, ir.VectorType(_INT, len(picks))(picks))


def _spread(builder: Any, number: ir.Value) -> ir.Value:
    first = builder.insert_element(ir.VectorType(number.type, LANES)(None), number, _INT(0))
    return shuffled(builder, first, first, [0] * LANES)


def as_vectors(context: Any, builder: Any, kinds: Any, values: Any, dtype: types.Integer) -> list[ir.Value]:
    """The values, with each plain integer repeated in all lanes."""
    return [
        value if isinstance(kind, Vector) else _spread(builder, context.cast(builder, value, kind, dtype))
        for kind, value in zip(kinds, values, strict=True)
    ]


def _common(*kinds: Any) -> Any:
    """The one type of the vectors among these, if the others are integers; else None."""
    vectors = {kind for kind in kinds if not isinstance(kind, types.Integer)}
    return only if len(vectors) == 1 and isinstance(only := vectors.pop(), Vector) else None


def _lanewise(emit: Callable[..., ir.Value]) -> Callable[..., ir.Value]:
    """The lowering of `emit(builder, dtype, *vectors)`."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> ir.Value:
        dtype = signature.return_type.dtype
        return emit(builder, dtype, *as_vectors(context, builder, signature.args, args, dtype))

    return lower


def _compared(builder: Any, dtype: types.Integer, sign: str, a: ir.Value, b: ir.Value) -> ir.Value:
    return (builder.icmp_signed if dtype.signed else builder.icmp_unsigned)(sign, a, b)


def _define(function: Any, instruction: str) -> None:
    def emit(builder: Any, dtype: types.Integer, a: ir.Value, b: ir.Value) -> ir.Value:
        if instruction.isidentifier():
            return getattr(builder, instruction)(a, b)
        return builder.zext(_compared(builder, dtype, instruction, a, b), a.type)

    type_callable(function)(lambda context: lambda a, b: _common(a, b))
    for sides in ((Vector, Vector), (Vector, types.Integer), (types.Integer, Vector)):
        lower_builtin(function, *sides)(_lanewise(emit))


_ARITHMETIC = {"add": "add", "iadd": "add", "sub": "sub", "isub": "sub", "mul": "mul"}
_BITS = {"and_": "and_", "or_": "or_", "rshift": "lshr"}
_COMPARISONS = {"lt": "<", "le": "<=", "eq": "==", "ge": ">=", "gt": ">"}
for _name, _instruction in (_ARITHMETIC | _BITS | _COMPARISONS).items():
    _define(getattr(operator, _name), _instruction)


@intrinsic
def maximum(_: Any, a: Any, b: Any) -> Any:
    def emit(builder: Any, dtype: types.Integer, a: ir.Value, b: ir.Value) -> ir.Value:
        return builder.select(_compared(builder, dtype, ">", a, b), a, b)

    return _common(a, b)(a, b), _lanewise(emit)


@intrinsic
def distance(_: Any, a: Any, b: Any) -> Any:
    def emit(builder: Any, dtype: types.Integer, a: ir.Value, b: ir.Value) -> ir.Value:
        apart = builder.sub(a, b)
        return builder.select(builder.icmp_signed("<", apart, a.type(None)), builder.sub(a.type(None), apart), apart)

    return _common(a, b)(a, b), _lanewise(emit)


@intrinsic
def where(_: Any, condition: Any, a: Any, b: Any) -> Any:
    def emit(builder: Any, dtype: types.Integer, condition: ir.Value, a: ir.Value, b: ir.Value) -> ir.Value:
        return builder.select(builder.icmp_signed("!=", condition, a.type(None)), a, b)

    return _common(condition, a, b)(condition, a, b), _lanewise(emit)


@intrinsic
def clamped(_: Any, value: Any, size: Any) -> Any:
    """`kernels.clamp` in each lane."""

    def emit(builder: Any, dtype: types.Integer, value: ir.Value, size: ir.Value) -> ir.Value:
        last = builder.sub(size, size.type([1] * LANES))
        return builder.select(builder.icmp_unsigned("<", value, last), value, last)

    return value(value, size), _lanewise(emit)


@intrinsic
def count_lanes(_: Any, condition: Any) -> Any:
    """In how many lanes a condition holds."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> ir.Value:
        bits = builder.bitcast(builder.icmp_signed("!=", args[0], args[0].type(None)), ir.IntType(LANES))
        return builder.zext(builder.ctpop(bits), WORD)

    return types.int64(condition), emit


@intrinsic
def least(_: Any, value: Any) -> Any:
    """The least of all lanes, in every lane. A negative number counts as more than any other."""

    def emit(builder: Any, dtype: types.Integer, value: ir.Value) -> ir.Value:
        kind = ir.FunctionType(value.type.element, [value.type])
        name = f"llvm.vector.reduce.umin.v{LANES}i{dtype.bitwidth}"
        found = builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [value])
        # Hidden, or LLVM would spread it by shuffles, and not use the instruction that x86 has for 16 bits.
        return _spread(builder, hidden(builder, found))

    return value(value), _lanewise(emit)


@intrinsic
def lesser(_: Any, a: Any, b: Any) -> Any:
    """In each lane. As for `least`, a negative number counts as more than any other."""

    def emit(builder: Any, dtype: types.Integer, a: ir.Value, b: ir.Value) -> ir.Value:
        return builder.select(builder.icmp_unsigned("<", a, b), a, b)

    return _common(a, b)(a, b), _lanewise(emit)


@intrinsic
def first_lane(_: Any, value: Any) -> Any:
    return value.dtype(value), lambda context, builder, signature, args: builder.extract_element(args[0], _INT(0))


@intrinsic
def repeated(_: Any, number: Any) -> Any:
    """An int32 in every lane."""
    return Vector(types.int32)(number), _lanewise(lambda builder, dtype, vector: vector)


@intrinsic
def lane_numbers(_: Any) -> Any:
    return Vector(types.int32)(), lambda *_: vector_type(types.int32)(list(range(LANES)))


@intrinsic
def lane_numbers_like(_: Any, value: Any) -> Any:
    return value(value), lambda *_: vector_type(value.dtype)(list(range(LANES)))


@intrinsic
def zeros_for(_: Any, array: Any) -> Any:
    """A vector of zeros, of an array's type."""
    return Vector(array.dtype)(array), lambda context, builder, signature, args: vector_type(array.dtype)(None)


@intrinsic
def widened(_: Any, value: Any) -> Any:
    """A vector of numbers that are not negative, as int64."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> ir.Value:
        return builder.zext(args[0], vector_type(types.int64))

    return Vector(types.int64)(value), emit


def pointer_to(context: Any, builder: Any, kind: types.Array, array: ir.Value, index: ir.Value, count: int) -> ir.Value:
    """To `count` entries from a flat index on."""
    array = context.make_array(kind)(context, builder, array)
    if context.enable_boundscheck:
        for entry in (index, builder.add(index, index.type(count - 1))):
            with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", entry, array.nitems)):
                context.call_conv.return_user_exc(builder, IndexError, ("a lane is out of bounds",))
    return builder.bitcast(builder.gep(array.data, [index]), vector_type(kind.dtype, count).as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The vector number `index` of an array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> ir.Value:
        first = builder.mul(args[1], WORD(LANES))
        return builder.load(pointer_to(context, builder, array, args[0], first, LANES), align=1)

    return Vector(array.dtype)(array, types.int64), emit


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Overwrite the vector number `index` of an array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        first = builder.mul(args[1], WORD(LANES))
        builder.store(args[2], pointer_to(context, builder, array, args[0], first, LANES), align=1)

    return types.void(array, types.int64, Vector(array.dtype)), emit


@intrinsic
def store_where(_: Any, condition: Any, array: Any, index: Any, value: Any) -> Any:
    """`store` in the lanes whose condition holds."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pointer = pointer_to(context, builder, array, args[1], builder.mul(args[2], WORD(LANES)), LANES)
        holds = builder.icmp_signed("!=", args[0], args[0].type(None))
        mixed = builder.select(holds, args[3], builder.load(pointer, align=1))
        # Hidden, or LLVM would make a masked store of it, which takes some CPUs twenty times as long.
        builder.store(mixed, hidden(builder, pointer), align=1)

    return types.void(condition, array, types.int64, Vector(array.dtype)), emit


@inline
def aligned(work: Any) -> int:
    """The index, below CACHE_LINE, at which the first whole cache line of the scratch memory begins."""
    return -(numba.int64(work.ctypes.data) >> 2) & (CACHE_LINE - 1)


@intrinsic
def at(_: Any, index: Any, lane: Any) -> Any:
    """The flat index of one lane of the vector number `index`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> ir.Value:
        return builder.add(builder.mul(args[0], WORD(LANES)), args[1])

    return types.uint64(types.int64, types.int64), emit
