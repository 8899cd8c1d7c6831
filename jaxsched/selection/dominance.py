"""Pareto dominance on exact values."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxsched.errors import InputError
from jaxsched.kernels import inline
from jaxsched.kernels.sorting import ordinal


def as_points(values: Any) -> Array:
    points = jnp.asarray(values)
    if points.ndim != 2 or points.shape[1] == 0:
        raise InputError(f"values must have the shape (points, objectives), not {points.shape}")
    return points


def finite(values: Array) -> Array:
    """Which points have a number for every objective."""
    return jnp.isfinite(values).all(axis=-1)


def comparable(values: Array, mask: Array | None = None) -> Array:
    """Integers with the same dominance as `values`. Masked-out, infinite and NaN points are worst in all."""
    keys = ordinal(values)
    usable = finite(values) if mask is None else finite(values) & mask
    return jnp.where(usable[..., None], keys, jnp.iinfo(keys.dtype).max)


def no_worse(a: Array, b: Array) -> Array:
    """Whether `a` is no worse than `b` in every objective; broadcasts over leading axes."""
    # Unrolled, so that XLA vectorises over points and not over the two or three objectives.
    answer = a[..., 0] <= b[..., 0]
    for objective in range(1, a.shape[-1]):
        answer &= a[..., objective] <= b[..., objective]
    return answer


def dominates(a: Array, b: Array) -> Array:
    return no_worse(a, b) & ~no_worse(b, a)


@inline
def row_no_worse(a: Any, i: int, b: Any, j: int) -> bool:
    """`no_worse(a[i], b[j])` for kernels."""
    answer = True
    for objective in range(a.shape[1]):
        answer &= a[i, objective] <= b[j, objective]
    return answer
