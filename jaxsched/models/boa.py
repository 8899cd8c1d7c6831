"""A Bayesian network, as in BOA (Pelikan, Goldberg and Cantú-Paz 1999)."""

import math
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxsched.kernels.sorting import order
from jaxsched.models.counting import Tally, scale
from jaxsched.models.model import Cost, Gene, options, width
from jaxsched.models.network import NO_PARENT, NetworkModel, context


class _Search(NamedTuple):
    gain: Array  # [child, parent], of adding that edge; 0 where it is there, or would be a third
    parents: Array  # [length, 2]
    reaches: Array  # [from, to], along the edges so far; every position reaches itself
    best: Array  # per child, its most gain by an edge that closes no cycle


class Boa(NetworkModel):
    """From no edges, keep adding the one that raises the BIC most, with no cycle and at most two parents each."""

    def contexts(self, gene: Gene, selected: int) -> int:
        """Also bounds the cells of one position's table: for a larger one, the penalty passes any gain."""
        values, rows = max(width(gene), 2), max(selected, 4)
        return min(values**2, math.ceil(4 * rows / math.log(rows) * values * math.log(values) / (values - 1)))

    def structure(self, gene: Gene, tally: Tally) -> tuple[Array, Array]:
        length, selected, pairs = gene.length, len(tally.chosen), tally.pairs()
        alone, sizes = jnp.diagonal(pairs), options(gene).astype(jnp.float32)
        whole = tally._replace(columns=jnp.zeros_like(tally.columns[:1])).concentration(0 * tally.columns[0], 1)[0]
        per_parameter = jnp.log(tally.chosen.sum().astype(jnp.float32)) * (scale(selected) / 2)

        def second_parents(child: Array, parent: Array) -> Array:
            family = context(gene, tally.columns, jnp.stack([parent, child]))
            triples = tally.concentration(family, self.contexts(gene, selected))
            likelihood = (triples - pairs[parent]) - (pairs[child, parent] - alone[parent])
            return likelihood.astype(jnp.float32) - per_parameter * (sizes[child] - 1) * sizes[parent] * (sizes - 1)

        def searching(gain: Array, parents: Array, reaches: Array) -> _Search:
            return _Search(gain, parents, reaches, jnp.where(reaches, 0, gain).max(axis=1))

        def add_edge(search: _Search) -> _Search:
            child = search.best.argmax().astype(jnp.int32)
            parent = jnp.where(search.reaches[child], 0, search.gain[child]).argmax().astype(jnp.int32)
            is_first = search.parents[child, 0] == NO_PARENT
            gains = jnp.where(is_first, second_parents(child, parent), 0).at[parent].set(0)
            return searching(
                search.gain.at[child].set(gains),
                search.parents.at[child, jnp.where(is_first, 0, 1)].set(parent),
                search.reaches | (search.reaches[:, parent, None] & search.reaches[None, child]),
            )

        likelihood = ((pairs - alone[None]) - (alone[:, None] - whole)).astype(jnp.float32)
        gain = likelihood - per_parameter * ((sizes[:, None] - 1) * (sizes[None] - 1))
        empty = searching(gain, jnp.full((length, 2), NO_PARENT, jnp.int32), jnp.eye(length, dtype=bool))
        found = lax.while_loop(lambda search: search.best.max() > 0, add_edge, empty)
        return order(found.reaches.sum(axis=0, dtype=jnp.int32)), found.parents  # a child has more ancestors

    def cost(self, gene: Gene, selected: int, count: int) -> Cost:
        memory, steps = super().cost(gene, selected, count)
        return Cost(memory + 12 * gene.length**2, steps + 2 * gene.length**2 * (gene.length + selected))
