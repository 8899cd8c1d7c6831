"""The fitness and the survival of SPEA2 (Zitzler, Laumanns and Thiele 2001), in memory that grows with N."""

import functools
import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsched.errors import InputError
from jaxsched.kernels import kernel, twinned
from jaxsched.kernels.sorting import inverse, order
from jaxsched.precision import INT32_MAX, exact
from jaxsched.selection.crowding import check_survivors
from jaxsched.selection.distances import Cloud, block_of, cloud_of, kth_distance
from jaxsched.selection.dominance import as_points, comparable, dominates, finite
from jaxsched.selection.truncation import truncate

LOW_BITS = 24


class Fitness(NamedTuple):
    """Lower is better, by the first field that differs: the order of R + 1 / (σ + 2), without its rounding."""

    high: Array  # R is two digits, as it passes 32 bits from 65,537 points on
    low: Array
    density: Array  # -σ²


@exact
@functools.partial(jax.jit, static_argnames=("neighbour", "normalise"))
def spea2_fitness(values: Array, *, neighbour: int | None = None, normalise: bool = False) -> Array:
    """SPEA2's fitness R + 1 / (σ + 2), of which less is better.

    R sums, over a point's dominators, how many points each dominates. σ is the distance to a near neighbour.

    Args:
        values: A row for each point, and a column for each objective.
        neighbour: Which nearest neighbour sets the density. The default is the square root of the number of points.
        normalise: Whether to divide each objective by its range before distances are taken.

    Returns:
        A fitness for each point: below 1 if it is non-dominated, and infinite if it is infinite or NaN.

    Raises:
        InputError: If `values` is not a table of points, or `neighbour` is below 1.
    """
    points = as_points(values)
    if not len(points):
        return jnp.zeros(0, jnp.float32)
    high, low, density = _fitness(points, cloud_of(points, normalise), neighbour)
    raw = high.astype(density.dtype) * 2**LOW_BITS + low.astype(density.dtype)
    return jnp.where(finite(points), raw + 1 / (jnp.sqrt(-density) + 2), jnp.inf)


@exact
@functools.partial(jax.jit, static_argnames=("k", "neighbour", "normalise"))
def spea2(values: Array, k: int, *, neighbour: int | None = None, normalise: bool = False) -> Array:
    """The survivors of SPEA2: the non-dominated points, thinned out or filled up by `spea2_fitness`.

    Args:
        values: A row for each point, and a column for each objective.
        k: How many to keep. It is static under jit.
        neighbour: Which nearest neighbour sets the density. The default is the square root of the number of points.
        normalise: Whether to divide each objective by its range before distances are taken.

    Returns:
        The indices of the survivors, in ascending order.

    Raises:
        InputError: If `values` is not a table of at least `k` points, or `neighbour` is below 1.
    """
    points = as_points(values)
    check_survivors(len(points), k)
    return select_archive(points, k, neighbour, normalise)[0] if k else jnp.zeros(0, jnp.int32)


def select_archive(
    values: Array, k: int, neighbour: int | None, normalise: bool, places: Array | None = None
) -> tuple[Array, Fitness]:
    """The non-dominated points, truncated or filled up by fitness to `k` >= 1; and the fitness of all.

    Distances are taken between `places`, by default the values.
    """
    cloud = cloud_of(values if places is None else places, normalise)
    fitness = _fitness(values, cloud, neighbour)
    free = (fitness.high == 0) & (fitness.low == 0)
    kept = truncate(cloud, free[cloud.source], k)[inverse(cloud.source)]
    best = order(~kept, *fitness)[:k]
    return best[order(best)], fitness


def _fitness(values: Array, cloud: Cloud, neighbour: int | None) -> Fitness:
    count, usable, keys = len(values), finite(values), comparable(values)
    neighbour = math.isqrt(count) if neighbour is None else neighbour
    if neighbour < 1:
        raise InputError(f"neighbour must be at least 1, not {neighbour}")
    rows = order(~usable, *keys.T)
    cost = {"scratch": 3 * count, "nanoseconds": count * count // 4 + 100}
    high, low = twinned(_raw, _raw_loop, keys[rows].T, usable.sum(dtype=jnp.int32), **cost)
    distance = kth_distance(cloud, usable[cloud.source], min(neighbour, count))[inverse(cloud.source)]
    places = inverse(rows)
    return Fitness(jnp.where(usable, high[places], INT32_MAX), low[places], -distance)


def _raw(columns: Array, usable: Array) -> tuple[Array, Array]:
    """The digits of R for the first `usable` points, which are in lexicographic order."""
    keys, count = columns.T, columns.shape[1]
    size = block_of(count)

    def add(block: Array, digits: tuple[Array, Array]) -> tuple[Array, Array]:
        rows = block * size + jnp.arange(size, dtype=jnp.int32)
        beats = dominates(keys.at[rows].get(mode="clip")[:, None], keys[None])
        beats &= (rows < usable)[:, None] & (jnp.arange(count) < usable)[None]
        strength = beats.sum(axis=1, dtype=jnp.int32, keepdims=True)
        low = digits[1] + jnp.where(beats, strength, 0).sum(axis=0, dtype=jnp.int32)
        return digits[0] + (low >> LOW_BITS), low & (2**LOW_BITS - 1)

    zeros = jnp.zeros(count, jnp.int32)
    return lax.fori_loop(0, -(-count // size), add, (zeros, zeros))


@kernel
def _raw_loop(columns: Any, usable: int, high: Any, low: Any, work: Any) -> None:
    objectives, count = columns.shape
    raw, flags = work[: 2 * count].view(np.int64), work[2 * count :]
    for row in range(count):
        raw[row] = 0
    end, later = min(usable, count), 0
    for row in range(end):
        # A point can dominate only those that follow it and its equals.
        while later < end and _equal(columns, row, later):
            later += 1
        beaten, sums, strength = flags[: end - later], raw[later:end], 0
        for i in range(len(beaten)):
            beaten[i] = 1
        for objective in range(1, objectives):
            own, others = columns[objective, row], columns[objective][later:end]
            for i in range(len(beaten)):
                beaten[i] &= own <= others[i]
        for i in range(len(beaten)):
            strength += beaten[i]
        for i in range(len(beaten)):
            sums[i] += strength if beaten[i] else 0
    for row in range(count):
        high[row], low[row] = raw[row] >> LOW_BITS, raw[row] & (2**LOW_BITS - 1)


@kernel
def _equal(columns: Any, a: int, b: int) -> bool:
    same = True
    for objective in range(len(columns)):
        same &= columns[objective, a] == columns[objective, b]
    return same
