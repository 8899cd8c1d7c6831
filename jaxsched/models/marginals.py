"""Univariate marginals of a Choice: every position is drawn on its own."""

from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxsched import draws
from jaxsched.genome import Choice
from jaxsched.models.model import Cost, ProbabilityModel, options, roulette, valid


@dataclass(frozen=True)
class Marginals(ProbabilityModel):
    """The fit is each option's share of the chosen rows, [length, widest]."""

    uniform_share: float = 0.0  # the weight of the uniform distribution, which keeps every option alive

    def fit(self, gene: Choice, rows: Array, chosen: Array, earlier: Any = None) -> Array:
        places = jnp.arange(gene.length, dtype=jnp.int32)[None]
        counts = jnp.zeros((gene.length, gene.widest), jnp.int32)
        counts = counts.at[places, rows].add(chosen[:, None].astype(jnp.int32))
        shares = counts.astype(jnp.float32) / chosen.sum().astype(jnp.float32)
        uniform = valid(gene) / options(gene)[:, None].astype(jnp.float32)
        return (1 - self.uniform_share) * shares + self.uniform_share * uniform

    def sample(self, gene: Choice, fitted: Array, key: Array, count: int) -> Array:
        return roulette(fitted, draws.uniform(key, (count, gene.length)))

    def cost(self, gene: Choice, selected: int, count: int) -> Cost:
        cells = count * gene.length * gene.widest
        return Cost(4 * cells + 12 * selected * gene.length, cells)
