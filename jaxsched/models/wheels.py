"""A roulette over many items, some of which are spent, for a whole population at once.

A running sum over all items would take most of a generation. So items are dealt into blocks, and the draw finds its
block first and then its item. Sums are rounded as in XLA's own running sum, which has blocks of the same size, so
this draws what `roulette` does.
"""

import functools
import itertools

import jax.numpy as jnp
from jax import Array

from jaxsched.models.model import first_past

BLOCK = 16


def dealt(values: Array) -> Array:
    """[rows, items] as [BLOCK, rows, blocks], filled up with zeros."""
    padded = jnp.pad(values, ((0, 0), (0, -values.shape[1] % BLOCK)))
    return padded.reshape(len(values), -1, BLOCK).transpose(2, 0, 1)


def draw(chances: Array, contexts: Array, left: Array, uniform: Array) -> tuple[Array, Array]:
    """An item for each member, and what is then left.

    Args:
        chances: Dealt, a row for each context.
        contexts: Each member's.
        left: Dealt, a row for each member: how often each item may still be drawn.
        uniform: Each member's draw in [0, 1).
    """
    members = jnp.arange(len(contexts), dtype=jnp.int32)
    in_blocks = [jnp.where(left[place] > 0, chances[place][contexts], 0) for place in range(BLOCK)]
    totals = functools.reduce(jnp.add, in_blocks)
    before = jnp.pad(jnp.cumsum(totals, axis=1)[:, :-1], ((0, 0), (1, 0)))
    mark = uniform * (before[:, -1] + totals[:, -1])
    block = first_past(before + totals, totals, mark)

    weights = jnp.where(left[:, members, block] > 0, chances[:, contexts, block], 0)
    running = jnp.stack(list(itertools.accumulate(weights))) + before[members, block][None]
    place = first_past(running.T, weights.T, mark)
    return block * BLOCK + place, left.at[place, members, block].add(-1, unique_indices=True)
