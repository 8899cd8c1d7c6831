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
from jaxsched.models import wheels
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
        table, row_of = self._seen_table(gene, fitted, position)
        return table[row_of]

    def _seen_table(self, gene: Gene, fitted: Network, position: Array) -> tuple[Array, Array]:
        """The same, and each context's row in it. If contexts outnumber members, those that none has share a row."""
        given, size = context(gene, fitted.columns, fitted.parents[position]), options(gene)[position]
        members, contexts = len(given), self.contexts(gene, len(given))
        row_of = jnp.arange(contexts, dtype=jnp.int32)
        if contexts > members:
            row_of = jnp.full_like(row_of, members).at[given].min(jnp.arange(members, dtype=jnp.int32))
        counts = jnp.zeros((min(contexts, members + 1), width(gene)), jnp.float32)
        counts = counts.at[row_of[given], fitted.columns[position]].add(fitted.chosen.astype(jnp.float32))
        counts += (jnp.arange(width(gene)) < size)[None] / size.astype(jnp.float32)
        return counts / counts.sum(axis=1, keepdims=True), row_of

    def sample(self, gene: Gene, fitted: Network, key: Array, count: int) -> Array:
        def draw(state: Any, position: Array) -> Any:
            columns, left = state
            chances, row_of = self._seen_table(gene, fitted, position)
            given = row_of[context(gene, columns, fitted.parents[position])]
            uniform = draws.uniform(jax.random.fold_in(key, position), (count,))
            if left is None:
                values = roulette(chances[given], uniform)
            else:
                values, left = wheels.draw(wheels.dealt(chances), given, left, uniform)
            return (columns.at[position].set(values), left), None

        quota = None
        if isinstance(gene, Sequence):
            occurrences = jnp.zeros(gene.distinct, jnp.int32).at[gene.items].add(1)
            quota = wheels.dealt(jnp.tile(occurrences, (count, 1)))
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
