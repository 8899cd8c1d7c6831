"""A stable lexicographic sort. XLA's CPU sort calls a comparator per pair, so this one has a radix twin."""

from typing import Any

import jax.numpy as jnp
import numba
from jax import Array, lax

from jaxsched.kernels.bridge import twinned
from jaxsched.kernels.compiler import kernel

RADIX = 256


def ordinal(values: Array) -> Array:
    """Signed integers, 32 or 64 bits wide, in the same order as `values`. NaN comes last."""
    values = jnp.asarray(values)
    kind = jnp.int64 if values.dtype.itemsize == 8 else jnp.int32
    if jnp.issubdtype(values.dtype, jnp.floating):
        floats = values if values.dtype.itemsize >= 4 else values.astype(jnp.float32)
        bits = lax.bitcast_convert_type(floats, kind)
        magnitude = bits & jnp.iinfo(kind).max
        return jnp.where(jnp.isnan(floats), jnp.iinfo(kind).max, jnp.where(bits < 0, -magnitude, magnitude))
    if jnp.issubdtype(values.dtype, jnp.unsignedinteger) and values.dtype.itemsize >= 4:
        return lax.bitcast_convert_type(values, kind) ^ jnp.iinfo(kind).min
    return values.astype(kind)


def order(*keys: Array) -> Array:
    """The int32 indices that sort by the first key, then the second, and so on; ties keep their order."""
    table = jnp.stack([ordinal(key) for key in keys], axis=1)
    count = len(table)
    if count < 2:
        return jnp.arange(count, dtype=jnp.int32)
    return twinned(_order, order_rows, table, scratch=count + RADIX, nanoseconds=12 * table.size)


def inverse(permutation: Array) -> Array:
    """Where each of 0..n-1 stands in `permutation`."""
    places = jnp.arange(len(permutation), dtype=jnp.int32)
    return jnp.zeros_like(places).at[permutation].set(places, unique_indices=True)


def _order(table: Array) -> Array:
    rows = jnp.arange(len(table), dtype=jnp.int32)
    return lax.sort((*table.T, rows), num_keys=table.shape[1], is_stable=True)[-1]


@kernel
def order_rows(table: Any, rows: Any, work: Any) -> None:
    """`sort_rows` for all the rows of `table`."""
    for i in range(len(rows)):
        rows[i] = i
    sort_rows(table, rows, work)


@kernel
def sort_rows(table: Any, rows: Any, work: Any) -> None:
    """Sort the row numbers in `rows` by the columns of `table`. `work` holds len(rows) + RADIX words."""
    count = len(rows)
    if count < 2:
        return
    source, target, starts = rows, work[:count], work[count : count + RADIX]
    in_place = True
    for column in range(table.shape[1] - 1, -1, -1):
        low = high = table[source[0], column]
        for i in range(count):
            value = table[numba.uint32(source[i]), column]
            low, high = min(low, value), max(high, value)
        span, shift = numba.uint64(high) - numba.uint64(low), numba.uint64(0)
        while shift < 64 and span >> shift:
            digits = min(span >> shift, numba.uint64(RADIX - 1)) + numba.uint64(1)
            for digit in range(digits):
                starts[digit] = 0
            for i in range(count):
                offset = numba.uint64(table[numba.uint32(source[i]), column]) - numba.uint64(low)
                starts[numba.uint8(offset >> shift)] += 1
            total = 0
            for digit in range(digits):
                starts[digit], total = total, total + starts[digit]
            for i in range(count):
                offset = numba.uint64(table[numba.uint32(source[i]), column]) - numba.uint64(low)
                bucket = numba.uint8(offset >> shift)
                target[numba.uint32(starts[bucket])] = source[i]
                starts[bucket] += 1
            source, target, in_place = target, source, not in_place
            shift += numba.uint64(8)
    if not in_place:
        for i in range(count):
            rows[i] = source[i]
