"""The rules by which an EDA selects the members that its models learn from. Ties go to the lower index.

Each gives members, best first, and a mask of those among them that count.
"""

import jax.numpy as jnp
from jax import Array

from jaxsched.kernels.sorting import order
from jaxsched.selection import nsga2, rank
from jaxsched.selection.tournament import tournament


def first_front(key: Array, values: Array, at_least: int) -> tuple[Array, Array]:
    """The whole first front, equal points included, filled up from the next fronts to `at_least` members."""
    fronts = rank(values, at_least)
    members = order(fronts)
    return members, (fronts[members] == 0) | (jnp.arange(len(values)) < at_least)


def tournaments(key: Array, values: Array, at_least: int) -> tuple[Array, Array]:
    """The winners of half as many binary tournaments on the front as there are members, once for each win."""
    fronts = rank(values)
    winners = tournament(key, len(values) // 2, fronts, jnp.arange(len(values), dtype=jnp.int32))
    return winners[order(fronts[winners])], jnp.ones(len(winners), bool)


def better_half(key: Array, values: Array, at_least: int) -> tuple[Array, Array]:
    """By front, then by crowding distance."""
    return nsga2(values, len(values) // 2), jnp.ones(len(values) // 2, bool)


RULES = {"front": first_front, "tournament": tournaments, "half": better_half}
