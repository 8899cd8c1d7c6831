"""Tchebycheff decomposition, the cost of MOEA/D's subproblems (Zhang and Li 2007)."""

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxsched.precision import exact
from jaxsched.selection.dominance import finite
from jaxsched.selection.scaling import offsets

LEAST_WEIGHT = 1e-6


@exact
@jax.jit
def tchebycheff(values: ArrayLike, weights: ArrayLike, ideal: ArrayLike, scale: ArrayLike = 1) -> Array:
    """The largest of weight × |value - ideal| / scale over the objectives, which are the last axis.

    Args:
        values: One point or many. The leading axes of all arguments broadcast.
        weights: A weight for each objective. 0 counts as 1e-6, so that every objective matters.
        ideal: The best value of each objective.
        scale: What each objective's gap is divided by.

    Returns:
        A cost for each point. That of an infinite or NaN point is infinite.
    """
    values, ideal = jnp.asarray(values), jnp.asarray(ideal)
    gaps = offsets(jnp.maximum(values, ideal), jnp.minimum(values, ideal))
    # XLA rounds a division in one of two ways, depending on shapes, and equal points must cost the same.
    per_unit = lax.optimization_barrier(1 / jnp.asarray(scale, gaps.dtype))
    shares = jnp.maximum(jnp.asarray(weights, gaps.dtype), LEAST_WEIGHT) * (gaps * per_unit)
    return jnp.where(finite(values), shares.max(axis=-1), jnp.inf)
