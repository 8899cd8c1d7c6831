"""The survival of NSGA-III (Deb and Jain 2014): whole fronts, then the last one by reference directions."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numba
from jax import Array, lax

from jaxsched import draws
from jaxsched.errors import InputError
from jaxsched.kernels import in_use, kernel, twinned
from jaxsched.kernels.sorting import inverse, order
from jaxsched.precision import exact
from jaxsched.selection.crowding import check_survivors
from jaxsched.selection.directions import reference_directions
from jaxsched.selection.distances import PAIRS
from jaxsched.selection.dominance import as_points, finite
from jaxsched.selection.ranking import rank
from jaxsched.selection.scaling import divisor, ideal_point, offsets, product

BLOCK = 128
SMALL = 1e-6
LARGE = 1e30  # beyond any square of a normalised value


@exact
@functools.partial(jax.jit, static_argnames="k")
def nsga3(values: Array, k: int, key: Array | None = None, directions: Array | None = None) -> Array:
    """The survivors of NSGA-III: by front, and within the last front by reference direction.

    Args:
        values: A row for each point, and a column for each objective.
        k: How many to keep. It is static under jit.
        key: A JAX random key. Without one, the random choices are fixed.
        directions: A row for each direction. The default is `reference_directions(k, objectives)`.

    Returns:
        The indices of the survivors, in the order in which they were admitted.

    Raises:
        InputError: If there are fewer than `k` points, or `values` or `directions` has the wrong shape.
    """
    points = as_points(values)
    check_survivors(len(points), k)
    if k == 0:
        return jnp.zeros(0, jnp.int32)
    lines = jnp.asarray(reference_directions(k, points.shape[1]) if directions is None else directions)
    if lines.shape[1:] != points.shape[1:] or not len(lines):
        raise InputError(f"directions must have the shape (any, {points.shape[1]}), not {lines.shape}")
    key = draws.as_key(draws.seed_words(0)) if key is None else key
    return select_by_niche(points, k, key, lines, ideal_point(points))[0]


def select_by_niche(values: Array, k: int, key: Array, directions: Array, ideal: Array) -> tuple[Array, Array]:
    """The `k` >= 1 survivors, and the fronts of all. No finite point may lie below `ideal`."""
    ranks = rank(values, k)
    last = (jnp.cumsum(jnp.zeros_like(ranks).at[ranks].add(1)) < k).sum(dtype=jnp.int32)
    points = normalised(values, (ranks <= last) & finite(values), ideal)
    niche, distance = associate(points, directions)
    waiting = ranks == last
    queueing, drawing = draws.words(key, (2, len(values)))
    turn = _turns(niche, distance, ranks < last, waiting, len(directions), queueing)
    return order(ranks, jnp.where(waiting, turn, 0), jnp.where(waiting, drawing, 0))[:k], ranks


def _turns(niche: Array, distance: Array, kept: Array, waiting: Array, niches: int, luck: Array) -> Array:
    """For each waiting point, how many members its niche will have when its turn comes.

    The paper serves a least crowded niche, one point at a time. Each niche's queue can be drawn beforehand:
    its nearest first if it is empty, and the rest at random. Serving is then a sort by this number.
    """
    count = len(niche)
    rows = jnp.arange(count, dtype=jnp.int32)
    members = jnp.zeros(niches + 1, jnp.int32).at[niche].add(kept.astype(jnp.int32))
    niche = jnp.where(waiting, niche, niches)

    def least_in_niche(numbers: Array) -> Array:
        return jax.ops.segment_min(numbers, niche, niches + 1)[niche]

    nearest = rows == least_in_niche(jnp.where(distance == least_in_niche(distance), rows, count))
    place = inverse(order(niche, ~(nearest & (members[niche] == 0)), luck))
    return members[niche] + place - least_in_niche(place)


def normalised(values: Array, among: Array, ideal: Array) -> Array:
    """The points in `among` above `ideal`, over the intercepts of the plane through their extreme points.

    If there is no such plane, or an intercept is not positive, they are divided by their maxima.
    """
    above = jnp.where(among[:, None], offsets(values, ideal), 0)
    scaled = above / divisor(above.max(axis=0))
    weights = jnp.where(jnp.eye(len(ideal), dtype=bool), SMALL, 1).astype(above.dtype)
    achievement = (above[None] * weights[:, None]).max(axis=2)
    slopes = _plane(scaled[jnp.where(among[None], achievement, jnp.inf).argmin(axis=1)])
    usable = ((slopes > SMALL) & (slopes < 1 / SMALL)).all()
    return (scaled * jnp.where(usable, slopes, 1)[None]).astype(jnp.float32)


def _plane(extremes: Array) -> Array:
    """The x with `extremes @ x = 1`, by Gauss-Jordan elimination; NaN if the matrix is singular."""
    size = len(extremes)
    table, rows = jnp.pad(extremes, ((0, 0), (0, 1)), constant_values=1), jnp.arange(size)

    def eliminate(column: Array, table: Array) -> Array:
        best = jnp.where(rows >= column, abs(table[:, column]), -1).argmax()
        pivot = table[best] / jnp.where(abs(table[best, column]) > SMALL, table[best, column], jnp.nan)
        table = table.at[best].set(table[column])
        return (table - table[:, column, None] * pivot[None]).at[column].set(pivot)

    return lax.fori_loop(0, size, eliminate, table)[:, -1]


def associate(points: Array, directions: Array) -> tuple[Array, Array]:
    """Each point's nearest direction, the lowest on a tie, and its squared distance from that line."""
    lines = directions.astype(jnp.float32)
    units = lines / divisor(jnp.linalg.norm(lines, axis=1, keepdims=True))
    count, size = len(points), min(BLOCK, len(points))
    blocks = jnp.pad(points, ((0, -count % size), (0, 0))).reshape(-1, size, points.shape[1])

    def nearest(block: Array) -> tuple[Array, Array]:
        # As tuples, the objectives are known when the twin is compiled, and it keeps a distance in registers.
        return twinned(_associate, _associate_loop, tuple(block.T), tuple(units.T), nanoseconds=size * len(units))

    # The twin takes all blocks, on every core. Pure JAX takes some at a time, as it needs a row per direction.
    at_once = len(blocks) if in_use() else max(1, PAIRS // (size * len(units)))
    niche, distance = (
        jax.vmap(nearest)(blocks) if at_once >= len(blocks) else lax.map(nearest, blocks, batch_size=at_once)
    )
    return niche.reshape(-1)[:count], distance.reshape(-1)[:count]


def _associate(columns: tuple[Array, ...], units: tuple[Array, ...]) -> tuple[Array, Array]:
    def one(point: tuple[Array, ...]) -> tuple[Array, Array]:
        pairs = list(zip(point, units, strict=True))
        along = sum(product(value, unit, LARGE) for value, unit in pairs)
        residuals = [value - product(along, unit, LARGE) for value, unit in pairs]  # type: ignore[arg-type]
        squares = jnp.asarray(sum(product(each, each, LARGE) for each in residuals))
        return squares.argmin().astype(jnp.int32), squares.min()

    return jax.vmap(one)(columns)


@kernel
def _associate_loop(columns: Any, units: Any, niche: Any, distance: Any, work: Any) -> None:
    for i in range(len(niche)):
        niche[i], distance[i] = 0, LARGE
    for line in range(len(units[0])):
        for i in range(len(niche)):
            along = squares = numba.float32(0)
            for objective in range(len(columns)):
                along += columns[objective][i] * units[objective][line]
            for objective in range(len(columns)):
                residual = columns[objective][i] - along * units[objective][line]
                squares += residual * residual
            nearer = squares < distance[i]
            niche[i] ^= (niche[i] ^ numba.int32(line)) & -numba.int32(nearer)
            distance[i] = squares if nearer else distance[i]
