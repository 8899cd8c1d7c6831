"""The position matrix as a model that learns across generations."""

from dataclasses import dataclass

import jax.numpy as jnp
from jax import Array

from jaxsched.genome import Sequence
from jaxsched.models import position
from jaxsched.models.model import Cost, ProbabilityModel


@dataclass(frozen=True)
class PositionMatrix(ProbabilityModel):
    """For a Sequence. Each fit moves the matrix towards that of the chosen rows."""

    learning_rate: float = 0.1  # the share of the way; from 1 on, the earlier matrix is forgotten

    def start(self, gene: Sequence) -> Array:
        return position.uniform(gene)

    def fit(self, gene: Sequence, rows: Array, chosen: Array, earlier: Array | None = None) -> Array:
        fresh, share = position.fit(gene, rows, chosen), jnp.minimum(self.learning_rate, 1)
        return fresh if earlier is None else (1 - share) * earlier + share * fresh

    def sample(self, gene: Sequence, fitted: Array, key: Array, count: int) -> Array:
        return position.sample(gene, fitted, key, count)

    def cost(self, gene: Sequence, selected: int, count: int) -> Cost:
        memory = 16 * (gene.length + selected + count) * gene.distinct + 8 * count * gene.length
        return Cost(memory, 4 * count * gene.length * gene.distinct)
