"""Models in which each position is a categorical variable that depends on a few others, its parents.

They differ only in how the parents are found. A position of c values adds 1 / c to each count. In a Sequence,
an item that has occurred as often as it may is ruled out, and the rest share its chance.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched import draws
from jaxsched.genome import Sequence
from jaxsched.models.counting import Tally
from jaxsched.models.model import Cost, Gene, ProbabilityModel, options, roulette, width

NO_PARENT = -1


class Network(NamedTuple):
    """The rows stand in for the tables of chances, which are made one at a time as they are needed."""

    order: Array  # [length], the positions with parents before children
    parents: Array  # [length, most parents]; NO_PARENT where there are fewer
    columns: Array  # [length, rows]
    chosen: Array


def context(gene: Gene, columns: Array, parents: Array) -> Array:
    """Per row, the values at the positions `parents` as one number."""
    number = jnp.zeros_like(columns[0])
    for parent in parents:
        number = jnp.where(parent == NO_PARENT, number, number * options(gene)[parent] + columns[parent])
    return number


class NetworkModel(ProbabilityModel):
    def structure(self, gene: Gene, tally: Tally) -> tuple[Array, Array]:
        """A Network's order and parents."""
        raise NotImplementedError

    def contexts(self, gene: Gene, selected: int) -> int:
        """A bound on the combinations of one position's parents."""
        return width(gene)

    def fit(self, gene: Gene, rows: Array, chosen: Array, earlier: Any = None) -> Network:
        return Network(*self.structure(gene, Tally(rows.T, chosen, width(gene))), rows.T, chosen)

    def table(self, gene: Gene, fitted: Network, position: Array) -> Array:
        """The chance of each value at `position` in each context of its parents, [contexts, width]."""
        given, size = context(gene, fitted.columns, fitted.parents[position]), options(gene)[position]
        counts = jnp.zeros((self.contexts(gene, len(given)), width(gene)), jnp.float32)
        counts = counts.at[given, fitted.columns[position]].add(fitted.chosen.astype(jnp.float32))
        counts += (jnp.arange(width(gene)) < size)[None] / size.astype(jnp.float32)
        return counts / counts.sum(axis=1, keepdims=True)

    def sample(self, gene: Gene, fitted: Network, key: Array, count: int) -> Array:
        def draw(state: Any, position: Array) -> Any:
            columns, left = state
            chances = self.table(gene, fitted, position)[context(gene, columns, fitted.parents[position])]
            uniform = draws.uniform(jax.random.fold_in(key, position), (count,))
            values = roulette(chances if left is None else jnp.where(left > 0, chances, 0), uniform)
            if left is not None:
                left -= jax.nn.one_hot(values, width(gene), dtype=jnp.int32)
            return (columns.at[position].set(values), left), None

        quota = None
        if isinstance(gene, Sequence):
            quota = jnp.tile(jnp.zeros(gene.distinct, jnp.int32).at[gene.items].add(1), (count, 1))
        return lax.scan(draw, (jnp.zeros((gene.length, count), jnp.int32), quota), fitted.order)[0][0].T

    def cost(self, gene: Gene, selected: int, count: int) -> Cost:
        cells, pairs = (self.contexts(gene, selected) + 4 * count) * width(gene), gene.length**2
        memory = 12 * cells + 12 * pairs + 8 * (selected + count) * gene.length
        return Cost(memory, gene.length * cells + selected * pairs)


class Independent(NetworkModel):
    """No parents. These are the marginals of a Sequence, drawn from the first position to the last."""

    def structure(self, gene: Gene, tally: Tally) -> tuple[Array, Array]:
        return jnp.arange(gene.length, dtype=jnp.int32), jnp.zeros((gene.length, 0), jnp.int32)

    def contexts(self, gene: Gene, selected: int) -> int:
        return 1

    def cost(self, gene: Gene, selected: int, count: int) -> Cost:
        cells = 4 * count * width(gene)
        return Cost(12 * cells + 8 * (selected + count) * gene.length, gene.length * (cells + selected))
