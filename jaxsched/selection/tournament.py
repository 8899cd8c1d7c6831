"""Choosing parents."""

import jax.numpy as jnp
from jax import Array

from jaxsched import draws


def tournament(key: Array, count: int, *criteria: Array) -> Array:
    """Hold binary tournaments between members that are drawn with replacement.

    Args:
        key: A JAX random key.
        count: How many tournaments.
        *criteria: Arrays with a number for each member. Lower wins, by the first that differs, and the first drawn wins
            a tie.

    Returns:
        The indices of the winners.
    """
    first, second = draws.below(key, len(criteria[0]), (2, count))
    second_wins = jnp.zeros(count, bool)
    for criterion in reversed(criteria):
        a, b = criterion[first], criterion[second]
        second_wins = (b < a) | ((b == a) & second_wins)
    return jnp.where(second_wins, second, first)
