"""Whole genomes crossed and mutated, each array by the operator named for its gene kind."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxsched import draws, kernels, tiles
from jaxsched.errors import unknown
from jaxsched.genome import Choice, Genes, Genome, Sequence, by_kind, keys_for
from jaxsched.kernels import platforms
from jaxsched.variation import choices, sequences
from jaxsched.variation.parents import InPool, Parent, genes_of

Operator = str | Callable[..., Array]  # a name, or a user's `f(key, row)` or `f(key, a, b)`

NAMED: dict[str, Mapping[str, Callable[..., Array]]] = {
    "sequence_crossover": sequences.CROSSOVERS,
    "choice_crossover": choices.CROSSOVERS,
    "sequence_mutation": sequences.MUTATIONS,
    "choice_mutation": choices.MUTATIONS,
}


class Operators(NamedTuple):
    sequence_crossover: Operator = "pox"
    choice_crossover: Operator = "two-point"
    sequence_mutation: Operator = "swap"
    choice_mutation: Operator = "change"

    def crossover(self, gene: Sequence | Choice) -> Callable[..., Array]:
        """A function of the gene, a key, two parents, whether the child is the second, and whether to cross."""
        role = "sequence_crossover" if isinstance(gene, Sequence) else "choice_crossover"
        if isinstance(own := getattr(self, role), str):
            return NAMED[role][own]
        return lambda gene, key, a, b, second, active: _if(active, own(key, genes_of(a), genes_of(b)), genes_of(a))

    def mutation(self, gene: Sequence | Choice) -> Callable[..., Array]:
        """A function of the gene, a key, its array, and whether to mutate."""
        role = "sequence_mutation" if isinstance(gene, Sequence) else "choice_mutation"
        if isinstance(own := getattr(self, role), str):
            return NAMED[role][own]
        return lambda gene, key, array, active: _if(active, own(key, array), array)


def _if(active: Array, changed: Array, array: Array) -> Array:
    return jnp.where(active, jnp.asarray(changed).astype(array.dtype), array)


def known_operators(given: Mapping[str, Operator]) -> Operators:
    """Operators from a user's keywords."""
    for role, operator in given.items():
        if role not in NAMED:
            raise unknown("kind of operator", role, NAMED)
        if not callable(operator) and operator not in NAMED[role]:
            raise unknown(role, operator, NAMED[role])
    return Operators(**given)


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
        return operators.crossover(gene)(
            gene, key if isinstance(gene, Sequence) else for_choices, a, b, sibling, active
        )

    return by_kind(one, genes, keys_for(genes, for_sequences), a, b)


def mutate(genes: Genes, operators: Operators, key: Array, genome: Genome, rate: ArrayLike) -> Genome:
    """With chance `rate`, one move on every array of the genome."""
    gate, moves = jax.random.split(key)
    active = draws.coin(gate, rate)

    def one(gene: Genes, key: Array, array: Array) -> Array:
        return operators.mutation(gene)(gene, key, array, active)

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
    if platforms.default_platform() == "cpu" and not kernels.available():
        most = tiles.CACHE_TILE // sum(gene.length for gene in genes)
    return tiles.tiled(one, (child, parents, parents[(child ^ 1) % count]), most)
