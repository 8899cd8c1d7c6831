"""One genome to a vector lane: moving rows into lanes and back, and the call that fills all lanes."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from jaxsched.kernels import bridge
from jaxsched.kernels.compiler import inline
from jaxsched.kernels.memory import WORD
from jaxsched.kernels.vectors import (
    LANES,
    Vector,
    as_vectors,
    clamped,
    lane_numbers,
    load,
    pointer_to,
    shuffled,
    store,
    store_where,
    vector_type,
)

BLOCK_BYTES = 16  # a processor shuffles fastest within blocks of this size
RECORD = BLOCK_BYTES // 4  # the int32 that `columns` moves at once

_INT = ir.IntType(32)
_ZERO = WORD(0)


def _pointers(
    context: Any, builder: Any, signature: Any, args: Any, count: int, first: Any = _ZERO
) -> Callable[[int], ir.Value]:
    """A function that gives a lane's `pointer_to`, for a call that begins with an array and a vector of indices."""

    def pointer(lane: int) -> ir.Value:
        index = builder.zext(builder.extract_element(args[1], _INT(lane)), WORD)
        return pointer_to(context, builder, signature.args[0], args[0], builder.add(index, first), count)

    return pointer


def _joined(builder: Any, parts: list[ir.Value]) -> ir.Value:
    if len(parts) == 1:
        return parts[0]
    left, right = _joined(builder, parts[: len(parts) // 2]), _joined(builder, parts[len(parts) // 2 :])
    return shuffled(builder, left, right, list(range(2 * left.type.count)))


def _transposed(builder: Any, vectors: list[ir.Value]) -> list[ir.Value]:
    """Transpose each square that the same block of all these vectors makes."""
    width = len(vectors)

    def zipped(a: ir.Value, b: ir.Value, half: int) -> ir.Value:
        places = [start + half + i for start in range(0, LANES, width) for i in range(width // 2)]
        return shuffled(builder, a, b, [place + side for place in places for side in (0, LANES)])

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
        vectors = as_vectors(context, builder, values, cgutils.unpack_tuple(builder, args[2]), table.dtype)
        pointer, rows = _pointers(context, builder, signature, args, RECORD), _transposed(builder, vectors)
        for lane in range(LANES):
            row, start = rows[lane % RECORD], lane - lane % RECORD
            builder.store(shuffled(builder, row, row, list(range(start, start + RECORD))), pointer(lane), align=1)

    return types.void(table, Vector(types.int32), values), emit


@intrinsic
def write_results(_: Any, results: Any, values: Any) -> Any:
    """Fill `results[lane, i]` from the i-th of some vectors."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        vectors = cgutils.unpack_tuple(builder, args[1])
        rows = vector_type(results.dtype, LANES * len(vectors))(None)
        for cell in range(rows.type.count):
            lane, column = divmod(cell, len(vectors))
            rows = builder.insert_element(rows, builder.extract_element(vectors[column], _INT(lane)), _INT(cell))
        builder.store(rows, pointer_to(context, builder, results, args[0], _ZERO, rows.type.count), align=1)

    return types.void(results, types.UniTuple(Vector(results.dtype), len(values))), emit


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
