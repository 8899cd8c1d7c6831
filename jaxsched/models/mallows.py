"""The generalized Mallows model of a Sequence under Kendall's distance (Fligner and Verducci 1986).

An order is a central permutation plus an inversion vector V. The entries of V are independent: at position p
of n, V = r has a chance in proportion to exp(-spread[p] * r), for r below n - p. Repeated items are told apart
by their appearance, so the model is one of operations.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched import draws
from jaxsched.genome import Sequence, labelled
from jaxsched.kernels.sorting import inverse, order
from jaxsched.models.inversions import from_inversions, inversions
from jaxsched.models.model import Cost, ProbabilityModel

MOST_SPREAD = 10.0
BISECTIONS = 30


class Centred(NamedTuple):
    centre: Array  # [length], the operation at each position
    spread: Array  # [length], θ: 0 is uniform, and more is closer to the centre. The last has no effect.


class Mallows(ProbabilityModel):
    """The centre is Borda's: operations by their mean position. Each spread is the likeliest for that centre."""

    def fit(self, gene: Sequence, rows: Array, chosen: Array, earlier: Any = None) -> Centred:
        def total(table: Array) -> Array:
            return jnp.where(chosen[:, None], table, 0).astype(jnp.float32).sum(axis=0)

        centre = order(total(jax.vmap(order)(rows)))
        vectors = jax.vmap(inversions)(inverse(centre)[jax.vmap(labelled)(rows)], chosen)
        return Centred(centre, spread_for(total(vectors) / chosen.sum().astype(jnp.float32), _sizes(gene.length)))

    def sample(self, gene: Sequence, fitted: Centred, key: Array, count: int) -> Array:
        vectors = draw_inversions(fitted.spread, draws.uniform(key, (count, gene.length)))
        return jnp.asarray(gene.items)[fitted.centre][jax.vmap(from_inversions)(vectors)]

    def cost(self, gene: Sequence, selected: int, count: int) -> Cost:
        genes = (selected + count) * gene.length
        return Cost(16 * genes, genes * gene.length.bit_length())


def _sizes(length: int) -> Array:
    """How many values each entry of an inversion vector can take."""
    return jnp.arange(length, 0, -1, dtype=jnp.float32)


def mean_inversions(spread: Array, size: Array) -> Array:
    """The mean of an entry with `size` values: 1 / (e^θ - 1) - size / (e^(size θ) - 1)."""

    def without_pole(x: Array) -> Array:
        """1 / (e^x - 1) - 1 / x as a series, since near 0 the two poles cancel and take the digits along."""
        return -1 / 2 + x * (1 / 12 - x**2 * (1 / 720 - x**2 * (1 / 30240 - x**2 / 1209600)))

    near_zero = without_pole(spread) - size * without_pole(size * spread)
    return jnp.where(size * spread < 1, near_zero, 1 / jnp.expm1(spread) - size / jnp.expm1(size * spread))


def spread_for(mean: Array, size: Array) -> Array:
    """The spreads, from 0 to MOST_SPREAD, that give these means."""

    def halve(_: Array, bounds: tuple[Array, Array]) -> tuple[Array, Array]:
        low, high = bounds
        middle = (low + high) / 2
        wide = mean_inversions(middle, size) > mean
        return jnp.where(wide, middle, low), jnp.where(wide, high, middle)

    low, high = lax.fori_loop(0, BISECTIONS, halve, (jnp.zeros_like(mean), jnp.full_like(mean, MOST_SPREAD)))
    return (low + high) / 2


def draw_inversions(spread: Array, uniform: Array) -> Array:
    """For draws [count, length] in [0, 1), the least values whose cumulative chance exceeds them."""
    size, spread = _sizes(len(spread))[None], jnp.maximum(spread, 1e-12)[None]
    value = -jnp.log1p(uniform * jnp.expm1(-size * spread)) / spread
    return jnp.minimum(value, size - 1).astype(jnp.int32)
