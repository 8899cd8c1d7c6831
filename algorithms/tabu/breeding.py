"""The population that feeds the searches for makespan: its children, and who stays."""

import jax.numpy as jnp
from jax import Array, lax

from jaxsched import draws
from jaxsched.algorithms.tabu.graph import Routes
from jaxsched.algorithms.tabu.search import NO_RECORD, Point
from jaxsched.genome import take
from jaxsched.kernels.sorting import inverse, order


def searched(points: Point) -> Array:
    """A point that has not been searched has the totals NO_RECORD."""
    return points.totals[:, 0] < NO_RECORD


def crossed(routes: Routes, key: Array, a: Point, b: Point) -> Point:
    """Each job keeps the places and the machines that it has in one parent."""
    of_a = draws.coin(key, 0.5, (len(routes.release),))[routes.job]
    place = jnp.where(of_a, inverse(a.order), inverse(b.order))
    return a._replace(order=order(place), option=jnp.where(of_a, a.option, b.option))


def distances(points: Point) -> Array:
    """How many operations have another machine, or follow another operation on it."""
    differ = (points.option[:, None] != points.option[None]) | (points.previous[:, None] != points.previous[None])
    return differ.sum(axis=2, dtype=jnp.int32)


def survivors(pool: Point, slots: int, size: Array, share: Array, spread: Array) -> tuple[Point, Array]:
    """Up to `size` members, in `slots` rows, and the largest mean distance so far, which was `spread`.

    The next to stay is the best that lies `share` of that distance from all who stay, or failing that the
    farthest (Constantino and Segura 2022).
    """
    pool = take(pool, order(pool.totals[:, 0], pool.totals[:, 1]))
    real, distance = searched(pool), distances(pool)
    total = jnp.where(real[:, None] & real[None], distance, 0).sum(dtype=jnp.int32)
    count = real.sum(dtype=jnp.int32)
    spread = jnp.maximum(spread, total // jnp.maximum(count * (count - 1), 1))
    enough = jnp.maximum(share * spread, 1).astype(jnp.int32)

    def admit(nearest: Array, _: None) -> tuple[Array, tuple[Array, Array]]:
        chosen = jnp.minimum(nearest, enough).argmax()
        return jnp.minimum(nearest, distance[chosen]).at[chosen].set(-2), (chosen, nearest[chosen] >= 0)

    chosen, stays = lax.scan(admit, jnp.where(real, NO_RECORD, -1).astype(jnp.int32), length=slots)[1]
    members = take(pool, chosen)
    stays &= jnp.arange(slots) < size
    return members._replace(totals=jnp.where(stays[:, None], members.totals, NO_RECORD)), spread
