"""Crowding distance, and the survival of NSGA-II (Deb, Pratap, Agarwal and Meyarivan 2002)."""

import functools

import jax
import jax.numpy as jnp
from jax import Array

from jaxsched.errors import InputError
from jaxsched.kernels.sorting import order
from jaxsched.precision import exact
from jaxsched.selection.dominance import as_points, finite
from jaxsched.selection.ranking import rank


@exact
@jax.jit
def crowding(values: Array, ranks: Array | None = None) -> Array:
    """The crowding distance of each point within its front.

    It is the gap between the point's two neighbours over the front's range, summed over the objectives. An objective
    without a range adds 0.

    Args:
        values: A row for each point, and a column for each objective.
        ranks: The result of `rank`, if you have it already.

    Returns:
        A distance for each point. The ends of a front get infinity.

    Raises:
        InputError: If `values` is not a table of points.
    """
    points = as_points(values)
    count = len(points)
    fronts = rank(points) if ranks is None else jnp.asarray(ranks, jnp.int32)
    points = jnp.where(finite(points)[:, None], points, 0)
    total = jnp.zeros(count, jnp.float32)
    if count == 0:
        return total
    # Every objective's order lists the fronts in the same places.
    sizes = jnp.zeros(count + 1, jnp.int32).at[fronts].add(1)
    places = jnp.arange(count, dtype=jnp.int32)
    for objective, column in enumerate(points.T):
        rows = order(fronts, column)
        if objective == 0:
            front = fronts[rows]
            first = jnp.zeros(count + 1, jnp.int32).at[front].max(count - places)
            first = count - first[front]
            last = first + sizes[front] - 1
        ordered = column[rows]
        span = _difference(ordered[last], ordered[first])
        gap = _difference(jnp.roll(ordered, -1), jnp.roll(ordered, 1)) / jnp.where(span > 0, span, 1)
        share = jnp.where((places == first) | (places == last), jnp.inf, gap)
        total = total.at[rows].add(share.astype(jnp.float32), unique_indices=True)
    return total


def _difference(high: Array, low: Array) -> Array:
    if jnp.issubdtype(high.dtype, jnp.floating):
        return high / 2 - low / 2  # only ratios are used, and halves cannot overflow
    return (high - low).astype(f"uint{8 * high.dtype.itemsize}").astype(jnp.float32)


def check_survivors(count: int, k: int) -> None:
    if not 0 <= k <= count:
        raise InputError(f"cannot keep {k} of {count} points")


def best_first(values: Array, needed: int | None = None, mask: Array | None = None) -> tuple[Array, Array, Array]:
    """The points ordered by front, then larger crowding distance, then index; their fronts; their distances."""
    ranks = rank(values, needed, mask)
    distance = crowding(values, ranks)
    return order(ranks, -distance), ranks, distance


@exact
@functools.partial(jax.jit, static_argnames="k")
def nsga2(values: Array, k: int) -> Array:
    """The survivors of NSGA-II: by front, and within a front by crowding distance.

    Args:
        values: A row for each point, and a column for each objective.
        k: How many to keep. It is static under jit.

    Returns:
        The indices of the survivors, best first.

    Raises:
        InputError: If `values` is not a table of points, or has fewer than `k`.
    """
    check_survivors(len(values), k)
    return best_first(values, k)[0][:k]
