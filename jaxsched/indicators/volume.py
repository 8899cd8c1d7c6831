"""The hypervolume (Zitzler and Thiele 1998)."""

from typing import Any

import jax.numpy as jnp
import moocore
import numpy as np
from jax import Array, lax

from jaxsched.errors import InputError
from jaxsched.indicators.points import as_point, finite_points, names_of
from jaxsched.kernels.sorting import order
from jaxsched.precision import traced

MARGIN = 0.1


def hypervolume(values: Any, reference: Any = None) -> Any:
    """The volume that points dominate below a reference point. More is better.

    Args:
        values: A row for each point, and a column for each objective.
        reference: A point, or one number for all objectives. The default lies beyond each objective's worst value by a
            tenth of its range, or by 1 if it has none. So give one, or use `common_scale`, to compare fronts.

    Returns:
        The exact volume as a float. Inside jit or vmap, where one or two objectives work, it is an array of JAX's
        default float type.

    Raises:
        InputError: If `values` is not a table of points, or the reference does not fit it or is not finite.
    """
    if traced((values, reference)):
        return _traced(jnp.asarray(values), None if reference is None else jnp.asarray(reference))
    points = finite_points(values)
    if not len(points):
        return 0.0
    if reference is None:
        span = np.ptp(points, axis=0)
        reference = points.max(axis=0) + np.where(span > 0, MARGIN * span, 1)
    corner = as_point(reference, "the reference", names_of(values))
    if corner.shape not in ((), points.shape[1:]) or not np.isfinite(corner).all():
        raise InputError(f"the reference must be {points.shape[1]} finite numbers, not {corner.tolist()}")
    corner = np.full(points.shape[1], corner)
    inside = points[(points < corner).all(axis=1)]
    if not len(inside):
        return 0.0
    return float(corner[0] - inside.min() if len(corner) == 1 else moocore.hypervolume(inside, ref=corner))


def _gap(high: Array, low: Array) -> Array:
    """`high - low` as a float, or 0 if negative. Integers are subtracted first, so large ones keep their digits."""
    gap = high - low
    if jnp.issubdtype(gap.dtype, jnp.integer):
        gap = gap.astype(f"uint{8 * gap.dtype.itemsize}")
    return jnp.where(high > low, gap.astype(float), 0)


def _traced(values: Array, reference: Array | None) -> Array:
    if values.ndim != 2 or values.shape[1] not in (1, 2):
        raise InputError(
            f"inside jit or vmap, hypervolume takes the shape (points, 1 or 2), not {values.shape}. "
            "For more objectives, call it outside."
        )
    if reference is not None and reference.shape not in ((), values.shape[1:]):
        raise InputError(f"the reference must be {values.shape[1]} numbers, not the shape {reference.shape}")
    if not len(values):
        return jnp.zeros((), float)
    usable = jnp.isfinite(values).all(axis=1, keepdims=True)
    values = jnp.where(usable, values, values[usable.argmax()][None])  # a duplicate adds nothing
    if reference is None:
        worst = values.max(axis=0, keepdims=True)
        span = _gap(worst, values.min(axis=0, keepdims=True))
        sides = _gap(worst, values) + jnp.where(span > 0, MARGIN * span, 1)
    else:
        sides = _gap(jnp.broadcast_to(reference, values.shape), values)
    sides = jnp.where(usable, sides, 0)
    if values.shape[1] == 1:
        return sides.max()
    # From the widest box to the narrowest, each adds the strip by which it tops all before it.
    width, height = sides[order(-sides[:, 0])].T
    return (width * jnp.diff(lax.cummax(height), prepend=jnp.zeros(1, height.dtype))).sum()
