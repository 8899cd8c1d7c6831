"""How a vulture's position acts on its sequence (He et al. 2022, sections 4.3, 4.6 and 4.7)."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched import draws
from jaxsched.genome import labelled, take, where
from jaxsched.kernels.sorting import inverse, order
from jaxsched.variation.sequences import swap


class Trail(NamedTuple):
    """A sequence, and the position's value for each of its slots."""

    sequence: Array
    position: Array


def _anywhere(key: Array, reach: int, shape: tuple[int, ...]) -> Array:
    return (2 * draws.uniform(key, shape) - 1) * reach


def ranked_like(sequence: Array, values: Array) -> Array:
    """`values` so arranged that each slot's rank is the number of its operation."""
    return values[order(values)[labelled(sequence)]]


def first_position(key: Array, sequence: Array, reach: int) -> Array:
    return ranked_like(sequence, _anywhere(key, reach, sequence.shape))


def merge(moved: Trail, leader: Trail, leader_labels: Array, threshold: Array) -> Trail:
    """The operations whose values pass `threshold`, by value; then the others, as the leader has them."""
    slots = jnp.arange(len(moved.position), dtype=jnp.int32)
    ascending, head = order(moved.position), (moved.position > threshold).sum(dtype=jnp.int32)
    # The head is the end of that order. XLA may work a float out twice and round it differently, so which
    # slots are in it is read from the order too, and not from a second comparison.
    from_moved = ascending[jnp.minimum(slots + len(slots) - head, len(slots) - 1)]
    taken = take(inverse(ascending) >= len(slots) - head, take(order(moved.sequence), leader_labels))
    from_leader = order(~taken)  # those that the head has come first, and so fall under it
    return where(slots < head, take(moved, from_moved), take(leader, from_leader))


def stagnant(position: Array, reach: int) -> Array:
    """Whether one value fills more than 60% of the position, or all its values lie on the bounds."""
    votes = position, jnp.ones(len(position), jnp.int32)
    candidate, _ = lax.reduce(votes, (jnp.float32(0), jnp.int32(0)), _outvote, (0,))
    return (5 * (position == candidate).sum() > 3 * len(position)) | (jnp.abs(position) == reach).all()


def _outvote(one: tuple[Array, Array], other: tuple[Array, Array]) -> tuple[Array, Array]:
    """Votes for different values cancel. In whatever order they meet, a value with a majority is left."""
    (a, for_a), (b, for_b) = one, other
    return lax.select(for_a >= for_b, a, b), lax.select(a == b, for_a + for_b, lax.abs(for_a - for_b))


def swapped(trail: Trail, pairs: Array, values: Array) -> Trail:
    """Exchange the genes of each pair of slots in turn, and give both slots new values."""

    def exchange(trail: Trail, step: tuple[Array, Array]) -> tuple[Trail, None]:
        (u, v), (at_u, at_v) = step
        return Trail(swap(trail.sequence, u, v), trail.position.at[u].set(at_u).at[v].set(at_v)), None

    return lax.scan(exchange, trail, (pairs, values))[0]


def shaken(key: Array, trail: Trail, swaps: int, reach: int) -> Trail:
    """The neighbourhood search."""
    for_slots, for_values = jax.random.split(key)
    pairs = jax.vmap(lambda key: jnp.stack(draws.two_distinct(key, len(trail.sequence))))
    return swapped(trail, pairs(jax.random.split(for_slots, swaps)), _anywhere(for_values, reach, (swaps, 2)))
