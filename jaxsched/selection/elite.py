"""A small archive of distinct non-dominated points that sheds its most crowded when it overflows."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxsched import draws
from jaxsched.genome import join, take
from jaxsched.kernels.sorting import inverse, order
from jaxsched.selection.crowding import crowding
from jaxsched.selection.dominance import comparable, finite
from jaxsched.selection.ranking import rank


class Elite(NamedTuple):
    genomes: Any
    values: Array  # [slots, objectives]
    alive: Array  # [slots]


def founded(genomes: Any, values: Array, slots: int) -> Elite:
    """An archive of `slots` that has been offered these points."""
    return offer(take(Elite(genomes, values, jnp.zeros(1, bool)), jnp.zeros(slots, jnp.int32)), genomes, values)


def offer(elite: Elite, genomes: Any, values: Array) -> Elite:
    """Take in a batch. Of equal points the oldest stays.

    On overflow the largest crowding distances stay, computed once; a tie goes to the lower first objective.
    """
    pool = join(elite, Elite(genomes, values, finite(values)))
    keys = comparable(pool.values, pool.alive)
    rows = order(*keys.T)
    repeats = (keys[rows] == jnp.roll(keys[rows], 1, axis=0)).all(axis=1).at[0].set(False)
    kept = pool.alive & ~repeats[inverse(rows)] & (rank(keys, 1) == 0)
    best = order(~kept, -crowding(pool.values, ~kept), keys[:, 0])
    return take(pool._replace(alive=kept), best[: len(elite.alive)])


def draw(elite: Elite, key: Array, count: int) -> tuple[Any, Array]:
    """The genomes and values of `count` random members. None comes twice before all have come once."""
    shuffled = order(~elite.alive, draws.words(key, elite.alive.shape))
    turns = jnp.arange(count, dtype=jnp.int32) % jnp.maximum(elite.alive.sum(dtype=jnp.int32), 1)
    return take((elite.genomes, elite.values), shuffled[turns])
