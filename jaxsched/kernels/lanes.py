"""One genome to a vector lane: a type for kernels that holds LANES integers, and the call that fills it.

Vectors have `+`, `-`, `*`, `&`, `|`, `>>` and comparisons, which give 1 or 0. One side may be a plain integer.
Loads and stores take arrays as flat. Like numba's own, they check bounds only under NUMBA_BOUNDSCHECK.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numba
from jax import Array
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from jaxsched.kernels import bridge
from jaxsched.kernels.compiler import inline
from jaxsched.kernels.memory import WORD, hidden

LANES = 16
BLOCK_BYTES = 16  # a processor shuffles fastest within blocks of this size
RECORD = BLOCK_BYTES // 4  # the int32 that `columns` moves at once
CACHE_LINE = 16  # in int32

_INT = ir.IntType(32)
_ZERO = WORD(0)


class Vector(types.Type):
    """LANES integers of one type."""

    def __init__(self, dtype: types.Integer) -> None:
        self.dtype = dtype
        super().__init__(f"Vector({dtype})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, _vector(kind.dtype))


def _vector(dtype: types.Integer, length: int = LANES) -> ir.VectorType:
    return ir.VectorType(ir.IntType(dtype.bitwidth), length)


def _shuffled(builder: Any, a: ir.Value, b: ir.Value, picks: list[int]) -> ir.Value:
    return builder.shuffle_vector(a, b, ir.VectorType(_INT, len(picks))(picks))


def _as_vectors(context: Any, builder: Any, kinds: Any, values: Any, dtype: types.Integer) -> list[ir.Value]:
    """The values, with each plain integer repeated in all lanes."""

    def spread(kind: Any, number: ir.Value) -> ir.Value:
        first = builder.insert_element(_vector(dtype)(None), context.cast(builder, number, kind, dtype), _INT(0))
        return _shuffled(builder, first, first, [0] * LANES)

    return [v if isinstance(kind, Vector) else spread(kind, v) for kind, v in zip(kinds, values, strict=True)]


def _common(*kinds: Any) -> Any:
    """The one type of the vectors among these, if the others are integers; else None."""
    vectors = {kind for kind in kinds if not isinstance(kind, types.Integer)}
    return only if len(vectors) == 1 and isinstance(only := vectors.pop(), Vector) else None


def _lanewise(emit: Callable[..., ir.Value]) -> Callable[..., ir.Value]:
    """The lowering of `emit(builder, dtype, *vectors)`."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> ir.Value:
        dtype = signature.return_type.dtype
        return emit(builder, dtype, *_as_vectors(context, builder, signature.args, args, dtype))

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
def any_lane(_: Any, condition: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> ir.Value:
        bits = builder.bitcast(builder.icmp_signed("!=", args[0], args[0].type(None)), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(condition), emit


@intrinsic
def repeated(_: Any, number: Any) -> Any:
    """An int32 in every lane."""
    return Vector(types.int32)(number), _lanewise(lambda builder, dtype, vector: vector)


@intrinsic
def lane_numbers(_: Any) -> Any:
    return Vector(types.int32)(), lambda *_: _vector(types.int32)(list(range(LANES)))


@intrinsic
def zeros_for(_: Any, array: Any) -> Any:
    """A vector of zeros, of an array's type."""
    return Vector(array.dtype)(array), lambda context, builder, signature, args: _vector(array.dtype)(None)


@intrinsic
def widened(_: Any, value: Any) -> Any:
    """A vector of numbers that are not negative, as int64."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> ir.Value:
        return builder.zext(args[0], _vector(types.int64))

    return Vector(types.int64)(value), emit


def _pointer(context: Any, builder: Any, kind: types.Array, array: ir.Value, index: ir.Value, count: int) -> ir.Value:
    """To `count` entries from a flat index on."""
    array = context.make_array(kind)(context, builder, array)
    if context.enable_boundscheck:
        for entry in (index, builder.add(index, index.type(count - 1))):
            with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", entry, array.nitems)):
                context.call_conv.return_user_exc(builder, IndexError, ("a lane is out of bounds",))
    return builder.bitcast(builder.gep(array.data, [index]), _vector(kind.dtype, count).as_pointer())


def _pointers(
    context: Any, builder: Any, signature: Any, args: Any, count: int, first: Any = _ZERO
) -> Callable[[int], ir.Value]:
    """A function that gives a lane's `_pointer`, for a call that begins with an array and a vector of indices."""

    def pointer(lane: int) -> ir.Value:
        index = builder.zext(builder.extract_element(args[1], _INT(lane)), WORD)
        return _pointer(context, builder, signature.args[0], args[0], builder.add(index, first), count)

    return pointer


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The vector number `index` of an array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> ir.Value:
        first = builder.mul(args[1], WORD(LANES))
        return builder.load(_pointer(context, builder, array, args[0], first, LANES), align=1)

    return Vector(array.dtype)(array, types.int64), emit


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Overwrite the vector number `index` of an array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        first = builder.mul(args[1], WORD(LANES))
        builder.store(args[2], _pointer(context, builder, array, args[0], first, LANES), align=1)

    return types.void(array, types.int64, Vector(array.dtype)), emit


@intrinsic
def store_where(_: Any, condition: Any, array: Any, index: Any, value: Any) -> Any:
    """`store` in the lanes whose condition holds."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pointer = _pointer(context, builder, array, args[1], builder.mul(args[2], WORD(LANES)), LANES)
        holds = builder.icmp_signed("!=", args[0], args[0].type(None))
        mixed = builder.select(holds, args[3], builder.load(pointer, align=1))
        # Hidden, or LLVM would make a masked store of it, which takes some CPUs twenty times as long.
        builder.store(mixed, hidden(builder, pointer), align=1)

    return types.void(condition, array, types.int64, Vector(array.dtype)), emit


def _joined(builder: Any, parts: list[ir.Value]) -> ir.Value:
    if len(parts) == 1:
        return parts[0]
    left, right = _joined(builder, parts[: len(parts) // 2]), _joined(builder, parts[len(parts) // 2 :])
    return _shuffled(builder, left, right, list(range(2 * left.type.count)))


def _transposed(builder: Any, vectors: list[ir.Value]) -> list[ir.Value]:
    """Transpose each square that the same block of all these vectors makes."""
    width = len(vectors)

    def zipped(a: ir.Value, b: ir.Value, half: int) -> ir.Value:
        places = [start + half + i for start in range(0, LANES, width) for i in range(width // 2)]
        return _shuffled(builder, a, b, [place + side for place in places for side in (0, LANES)])

    for _ in range(width.bit_length() - 1):
        pairs = zip(vectors[: width // 2], vectors[width // 2 :], strict=True)
        vectors = [zipped(a, b, half) for a, b in pairs for half in (0, width // 2)]
    return vectors


@intrinsic
def gathered(_: Any, table: Any, places: Any) -> Any:
    """Each lane's entry of a table."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> ir.Value:
        pointer = _pointers(context, builder, signature, args, 1)
        return _joined(builder, [builder.load(pointer(lane), align=1) for lane in range(LANES)])

    return Vector(table.dtype)(table, Vector(types.int32)), emit


@intrinsic
def columns(_: Any, table: Any, starts: Any, first: Any) -> Any:
    """BLOCK_BYTES' worth of columns from `first` on, each as a vector, of the rows that begin at these flat indices.

    Blocks are loaded and transposed, which is several times as fast as gathering each column.
    """
    width = 8 * BLOCK_BYTES // table.dtype.bitwidth
    kind = types.UniTuple(Vector(table.dtype), width)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> ir.Value:
        pointer = _pointers(context, builder, signature, args, width, args[2])
        rows = [[builder.load(pointer(lane), align=1) for lane in range(row, LANES, width)] for row in range(width)]
        return context.make_tuple(builder, kind, _transposed(builder, [_joined(builder, row) for row in rows]))

    return kind(table, Vector(types.int32), types.int64), emit


@intrinsic
def put_columns(_: Any, table: Any, starts: Any, values: Any) -> Any:
    """The reverse of `columns`, for RECORD values, of which any may be a plain integer."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        vectors = _as_vectors(context, builder, values, cgutils.unpack_tuple(builder, args[2]), table.dtype)
        pointer, rows = _pointers(context, builder, signature, args, RECORD), _transposed(builder, vectors)
        for lane in range(LANES):
            row, start = rows[lane % RECORD], lane - lane % RECORD
            builder.store(_shuffled(builder, row, row, list(range(start, start + RECORD))), pointer(lane), align=1)

    return types.void(table, Vector(types.int32), values), emit


@intrinsic
def write_results(_: Any, results: Any, values: Any) -> Any:
    """Fill `results[lane, i]` from the i-th of some vectors."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        vectors = cgutils.unpack_tuple(builder, args[1])
        rows = _vector(results.dtype, LANES * len(vectors))(None)
        for cell in range(rows.type.count):
            lane, column = divmod(cell, len(vectors))
            rows = builder.insert_element(rows, builder.extract_element(vectors[column], _INT(lane)), _INT(cell))
        builder.store(rows, _pointer(context, builder, results, args[0], _ZERO, rows.type.count), align=1)

    return types.void(results, types.UniTuple(Vector(results.dtype), len(values))), emit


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


@inline
def read_rows(table: Any, rows: Any, vectors: Any) -> None:
    """Fill the vector i of `vectors` from the column i of a table, in each lane from that lane's row."""
    length = table.shape[1]
    starts = rows * length
    if length < RECORD:
        for column in range(length):
            store(vectors, column, gathered(table, starts + column))
        return
    for block in range(0, length, RECORD):
        column = min(block, length - RECORD)
        a, b, c, d = columns(table, starts, column)
        store(vectors, column, a)
        store(vectors, column + 1, b)
        store(vectors, column + 2, c)
        store(vectors, column + 3, d)


@inline
def read_genes(genomes: Any, first: int, genes: Any) -> None:
    """`read_rows` for the LANES genomes from `first` on. Lanes that are left over repeat the last genome."""
    own = genomes[first : first + LANES]
    read_rows(own, clamped(lane_numbers(), len(own)), genes)


@inline
def sort_pairs(keys: Any, values: Any, count: int) -> None:
    """Sort the first `count` vectors in each lane, by key and then by value, with Batcher's (1968) network."""
    top = 1
    while 2 * top < count:
        top *= 2
    bit = top
    while bit:
        limit, wanted, apart = top, 0, bit
        while apart > 0:
            for i in range(count - apart):
                if i & bit == wanted:
                    key, value = load(keys, i), load(values, i)
                    other_key, other_value = load(keys, i + apart), load(values, i + apart)
                    swap = (other_key < key) | ((other_key == key) & (other_value < value))
                    store_where(swap, keys, i, other_key)
                    store_where(swap, keys, i + apart, key)
                    store_where(swap, values, i, other_value)
                    store_where(swap, values, i + apart, value)
            apart, limit, wanted = limit - bit, limit // 2, bit
        bit //= 2


def twinned(definition: Callable[[Any, Any], Array], loop: Any, shared: Any, row: Any, **cost: int) -> Array:
    """`definition(shared, row)`, which under vmap the twin `loop` computes for LANES rows at a time on a CPU.

    Args:
        definition: The pure JAX function of one row. It gives one array.
        loop: The kernel `loop(shared, rows, first, results, work)`. It fills `results[lane]` from
            `rows[first + lane]`, and must mind that the last rows may not fill all lanes.
        shared: Arrays in named tuples, which are the same for all rows.
        row: What vmap maps over: an array, or a named tuple of them.
        cost: `scratch` and `nanoseconds` for one call of `loop`, as for `kernels.call`.
    """
    if not bridge.in_use():
        return definition(shared, row)
    once = jax.jit(definition)
    result = once.eval_shape(shared, row)
    group = functools.partial(bridge.call, loop, outputs=result.update(shape=(LANES, *result.shape)), **cost)

    def every(shared: Any, rows: Any) -> Array:
        count = len(jax.tree.leaves(rows)[0])
        firsts = jnp.arange(0, count, LANES, dtype=jnp.int32)
        return jax.vmap(group, (None, None, 0))(shared, rows, firsts).reshape(-1, *result.shape)[:count]

    def one(shared: Any, row: Any) -> Array:
        return every(shared, jax.tree.map(lambda array: array[None], row))[0]

    def mapped(count: int, varies: list[Any], shared: Any, rows: Any) -> tuple[Array, bool]:
        if any(jax.tree.leaves(varies[0])):
            axes = jax.tree.map(lambda does: 0 if does else None, tuple(varies))
            return jax.vmap(one, axes)(shared, rows), True
        rows = jax.tree.map(lambda does, a: a if does else jnp.broadcast_to(a, (count, *a.shape)), varies[1], rows)
        return every(shared, rows), True

    twin = jax.custom_batching.custom_vmap(one)
    twin.def_vmap(mapped)
    return bridge.on_cpu(twin, once, (shared, row))
