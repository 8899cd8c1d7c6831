"""Objective values as floats, for the methods that measure distances. Dominance never goes through these."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxsched.selection.dominance import finite


def float_type(values: Array) -> Any:
    return jnp.float64 if values.dtype.itemsize == 8 else jnp.float32


def ideal_point(values: Array, earlier: Array | None = None) -> Array:
    """The least of each objective over the finite points, and over an `earlier` ideal point."""
    if jnp.issubdtype(values.dtype, jnp.floating):
        values = jnp.where(finite(values)[:, None], values, jnp.finfo(values.dtype).max)
    least = values.min(axis=0)
    return least if earlier is None else jnp.minimum(least, earlier)


def offsets(values: Array, origin: Array) -> Array:
    """How far the points lie above `origin`; 0 for an infinite or NaN point.

    Integers are subtracted before they are rounded, so small differences of large values survive.
    """
    kind = float_type(values)
    if not jnp.issubdtype(values.dtype, jnp.floating):
        return (values - origin).astype(f"uint{8 * values.dtype.itemsize}").astype(kind)
    most = jnp.finfo(kind).max / 16  # so that differences and their reciprocals are normal floats
    high, low = (jnp.clip(each.astype(kind), -most, most) for each in (values, origin))
    return jnp.where(finite(values)[..., None], high - low, 0)


def divisor(span: Array) -> Array:
    """Ranges to divide by: 1 for an objective that has none."""
    return jnp.where(span >= jnp.finfo(span.dtype).tiny, span, 1)


def product(a: Array, b: Array, cap: Any) -> Array:
    """`a * b`, at most `cap`. The cap keeps XLA from fusing it with a sum, which rounds unlike a twin."""
    return jnp.minimum(a * b, cap)
