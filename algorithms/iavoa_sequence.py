"""How a vulture's position acts on its sequence (He et al. 2022, sections 4.3, 4.6 and 4.7)."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxsched import draws
from jaxsched.genome import labelled, take, where
from jaxsched.kernels.sorting import order, ordinal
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
    passes = moved.position > threshold
    slots, head = jnp.arange(len(passes), dtype=jnp.int32), passes.sum(dtype=jnp.int32)
    # The head is the end of the moved slots in ascending order.
    from_moved = order(moved.position)[jnp.minimum(slots + len(slots) - head, len(slots) - 1)]
    taken = take(passes, take(order(moved.sequence), leader_labels))
    from_leader = order(~taken)  # those that the head has come first, and so fall under it
    return where(slots < head, take(moved, from_moved), take(leader, from_leader))


def stagnant(position: Array, reach: int) -> Array:
    """Whether one value fills more than 60% of the position, or all its values lie on the bounds."""
    # A value with a majority has it in each of its bits, so a vote finds it without a sort.
    words, bits = ordinal(position), jnp.arange(32, dtype=jnp.int32)
    votes = ((words[None, :] >> bits[:, None]) & 1).sum(axis=1, dtype=jnp.int32)
    commonest = jnp.where(2 * votes > len(words), 1 << bits, 0).sum(dtype=jnp.int32)
    return (5 * (words == commonest).sum() > 3 * len(words)) | (jnp.abs(position) == reach).all()


def swapped(trail: Trail, pairs: Array, values: Array) -> Trail:
    """Exchange the genes of each pair of slots in turn, and give both slots new values."""

    def exchange(trail: Trail, step: tuple[Array, Array]) -> tuple[Trail, None]:
        (u, v), (at_u, at_v) = step
        return Trail(swap(trail.sequence, u, v), trail.position.at[u].set(at_u).at[v].set(at_v)), None

    return jax.lax.scan(exchange, trail, (pairs, values))[0]


def shaken(key: Array, trail: Trail, swaps: int, reach: int) -> Trail:
    """The neighbourhood search."""
    for_slots, for_values = jax.random.split(key)
    pairs = jax.vmap(lambda key: jnp.stack(draws.two_distinct(key, len(trail.sequence))))
    return swapped(trail, pairs(jax.random.split(for_slots, swaps)), _anywhere(for_values, reach, (swaps, 2)))
