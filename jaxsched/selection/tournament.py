"""Choosing parents."""

import jax.numpy as jnp
from jax import Array

from jaxsched import draws


def tournament(key: Array, count: int, *criteria: Array) -> Array:
    """The winners of `count` binary tournaments, drawn with replacement.

    Lower wins, by the first criterion that differs. The first drawn wins a tie.
    """
    first, second = draws.below(key, len(criteria[0]), (2, count))
    second_wins = jnp.zeros(count, bool)
    for criterion in reversed(criteria):
        a, b = criterion[first], criterion[second]
        second_wins = (b < a) | ((b == a) & second_wins)
    return jnp.where(second_wins, second, first)
