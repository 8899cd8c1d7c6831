"""Whole genomes crossed and mutated, each array by the operator named for its gene kind."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxsched import draws, kernels, tiles
from jaxsched.genome import Genes, Genome, Sequence, by_kind, keys_for
from jaxsched.variation import choices, sequences
from jaxsched.variation.parents import InPool, Parent


class Operators(NamedTuple):
    """Keys of CROSSOVERS and MUTATIONS in `sequences` and `choices`."""

    sequence_crossover: str = "pox"
    choice_crossover: str = "two-point"
    sequence_mutation: str = "swap"
    choice_mutation: str = "change"


def cross(
    genes: Genes, operators: Operators, key: Array, a: Genome, b: Genome, rate: ArrayLike, second: ArrayLike = False
) -> Genome:
    """One child of `a` and `b` with chance `rate`, else `a`.

    The same key with the parents exchanged and `second` set gives its sibling. Choices of equal length are
    cut at the same places, so an operation inherits, say, its machine and its worker together.
    """
    gate, for_sequences, for_choices = jax.random.split(key, 3)
    active, sibling = draws.coin(gate, rate), jnp.asarray(second)

    def one(gene: Genes, key: Array, a: Parent, b: Parent) -> Array:
        if isinstance(gene, Sequence):
            return sequences.CROSSOVERS[operators.sequence_crossover](gene, key, a, b, sibling, active)
        return choices.CROSSOVERS[operators.choice_crossover](gene, for_choices, a, b, sibling, active)

    return by_kind(one, genes, keys_for(genes, for_sequences), a, b)


def mutate(genes: Genes, operators: Operators, key: Array, genome: Genome, rate: ArrayLike) -> Genome:
    """With chance `rate`, one move on every array of the genome."""
    gate, moves = jax.random.split(key)
    active = draws.coin(gate, rate)

    def one(gene: Genes, key: Array, array: Array) -> Array:
        if isinstance(gene, Sequence):
            return sequences.MUTATIONS[operators.sequence_mutation](gene, key, array, active)
        return choices.MUTATIONS[operators.choice_mutation](gene, key, array, active)

    return by_kind(one, genes, keys_for(genes, moves), genome)


def breed(
    genes: Genes,
    operators: Operators,
    key: Array,
    pool: Genome,
    parents: Array,
    crossover_rate: ArrayLike,
    mutation_rate: ArrayLike,
) -> Genome:
    """One child per entry of `parents`, which indexes `pool`. Entries 2i and 2i + 1 mate and have two."""
    count = len(parents)
    child = jnp.arange(count, dtype=jnp.int32)
    crossing, mutating = jax.random.split(key)

    def one(family: tuple[Array, ...]) -> Genome:
        child, *mates = family
        a, b = (type(pool)(*(InPool(array, at) for array in pool)) for at in mates)
        pair = jax.random.fold_in(crossing, child // 2)
        crossed = cross(genes, operators, pair, a, b, crossover_rate, child % 2 == 1)
        return mutate(genes, operators, jax.random.fold_in(mutating, child), crossed, mutation_rate)

    most = count
    if jax.default_backend() == "cpu" and not kernels.available():
        most = tiles.CACHE_TILE // sum(gene.length for gene in genes)
    return tiles.tiled(one, (child, parents, parents[(child ^ 1) % count]), most)
