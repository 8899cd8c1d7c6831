"""The parts that algorithms are made of, for your own.

A mutation is `f(key, row)` and a crossover `f(key, a, b)`, on one array of one genome. Those here keep how often each
item of a Sequence occurs. The functions that take a problem work on whole populations. All work inside jit and vmap.
"""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxsched import draws
from jaxsched.engine.algorithm import Offer, Population, first_population, scored
from jaxsched.genome import Choice, Genome, Sequence, join, labelled, take, where
from jaxsched.problems.problem import Problem
from jaxsched.variation import breeding, choices, sequences
from jaxsched.variation.breeding import Operator, Operators
from jaxsched.variation.neighbours import neighbour

__all__ = [
    "Offer",
    "Population",
    "breed",
    "change",
    "first_population",
    "insert",
    "inversion",
    "join",
    "mutate",
    "neighbours",
    "order_crossover",
    "pmx",
    "pox",
    "scored",
    "swap",
    "take",
    "two_point",
    "uniform",
    "where",
]


def swap(key: Array, row: ArrayLike) -> Array:
    """Mutate an order: two genes change places.

    Args:
        key: A JAX random key.
        row: One array of one genome.

    Returns:
        The changed row.
    """
    return _mutated("swap", key, row)


def insert(key: Array, row: ArrayLike) -> Array:
    """Mutate an order: one gene moves to another place.

    Args:
        key: A JAX random key.
        row: One array of one genome.

    Returns:
        The changed row.
    """
    return _mutated("insert", key, row)


def inversion(key: Array, row: ArrayLike) -> Array:
    """Mutate an order: a stretch of two genes or more is reversed.

    Args:
        key: A JAX random key.
        row: One array of one genome.

    Returns:
        The changed row.
    """
    return _mutated("inversion", key, row)


def change(key: Array, row: ArrayLike, gene: Choice) -> Array:
    """Mutate a Choice: two positions each take another option.

    Args:
        key: A JAX random key.
        row: One array of one genome.
        gene: That array's Choice, from `problem.genes`.

    Returns:
        The changed row.
    """
    return choices.MUTATIONS["change"](gene, key, jnp.asarray(row, jnp.int32), jnp.bool_(True))


def order_crossover(key: Array, a: ArrayLike, b: ArrayLike) -> Array:
    """OX (Davis 1985): a stretch of `a` stays, and from its end on the other genes follow in the order of `b`.

    Args:
        key: A JAX random key.
        a: One array of the first parent.
        b: The same array of the second parent.

    Returns:
        That array of one child.
    """
    return _crossed("ox", key, a, b)


def pmx(key: Array, a: ArrayLike, b: ArrayLike) -> Array:
    """Partially mapped crossover (Goldberg and Lingle 1985): a stretch of `b`, with `a` mapped around it.

    Args:
        key: A JAX random key.
        a: One array of the first parent.
        b: The same array of the second parent.

    Returns:
        That array of one child.
    """
    a, b = jnp.asarray(a, jnp.int32), jnp.asarray(b, jnp.int32)
    return jnp.sort(a)[_crossed("pmx", key, labelled(a), labelled(b))]


def pox(key: Array, a: ArrayLike, b: ArrayLike) -> Array:
    """Cross two orders: about half of the items stay where `a` has them, and the rest follow in the order of `b`.

    Args:
        key: A JAX random key.
        a: One array of the first parent.
        b: The same array of the second parent.

    Returns:
        That array of one child.
    """
    return _crossed("pox", key, a, b)


def two_point(key: Array, a: ArrayLike, b: ArrayLike) -> Array:
    """Cross two Choices: `a` with a stretch of `b`.

    Args:
        key: A JAX random key.
        a: One array of the first parent.
        b: The same array of the second parent.

    Returns:
        That array of one child.
    """
    cuts = draws.below(key, jnp.shape(a)[0], (2,))
    return choices.two_point(jnp.asarray(a), jnp.asarray(b), cuts.min(), cuts.max())


def uniform(key: Array, a: ArrayLike, b: ArrayLike) -> Array:
    """Cross two Choices: each gene comes from either parent.

    Args:
        key: A JAX random key.
        a: One array of the first parent.
        b: The same array of the second parent.

    Returns:
        That array of one child.
    """
    return jnp.where(draws.coin(key, 0.5, jnp.shape(a)), a, b)


def breed(
    problem: Problem,
    key: Array,
    genomes: Genome,
    parents: ArrayLike,
    *,
    crossover_rate: ArrayLike = 0.9,
    mutation_rate: ArrayLike = 0.8,
    **operators: Operator,
) -> Genome:
    """Children as the genetic algorithms make them, one for each entry of `parents`.

    Args:
        problem: Its gene kinds decide which operator each array gets.
        key: A random key.
        genomes: The population that `parents` indexes.
        parents: Entries 2i and 2i + 1 mate, and have two children.
        crossover_rate: The chance that a pair is crossed.
        mutation_rate: The chance that a child is mutated.
        **operators: `sequence_crossover`, `choice_crossover`, `sequence_mutation` and `choice_mutation`, each a name
            or a function.

    Returns:
        The children's genomes, not yet scored.

    Raises:
        InputError: If an operator's keyword or name is unknown.
    """
    mates = jnp.asarray(parents, jnp.int32)
    return breeding.breed(problem.genes, _chosen(operators), key, genomes, mates, crossover_rate, mutation_rate)


def mutate(problem: Problem, key: Array, genomes: Genome, *, rate: ArrayLike = 1.0, **operators: Operator) -> Genome:
    """Mutate a population.

    Args:
        problem: Its gene kinds decide which operator each array gets.
        key: A JAX random key.
        genomes: The population.
        rate: The chance that a genome is mutated, by one move on each of its arrays.
        **operators: `sequence_mutation` and `choice_mutation`, each a name or a function.

    Returns:
        The mutants, in the order of `genomes`.

    Raises:
        InputError: If an operator's keyword or name is unknown.
    """
    chosen, keys = _chosen(operators), jax.random.split(key, len(genomes[0]))
    return jax.vmap(lambda key, genome: breeding.mutate(problem.genes, chosen, key, genome, rate))(keys, genomes)


def neighbours(problem: Problem, key: Array, genomes: Genome) -> Genome:
    """Each genome after one small move on one of its arrays, as a local search wants it.

    Args:
        problem: The problem that the genomes are of.
        key: A JAX random key.
        genomes: The population.

    Returns:
        A neighbour of each genome.
    """
    keys = jax.random.split(key, len(genomes[0]))
    return jax.vmap(lambda key, genome: neighbour(problem.genes, key, genome, 0.0))(keys, genomes)


def _chosen(operators: dict[str, Operator]) -> Operators:
    return breeding.known_operators({"choice_crossover": "uniform"} | operators)


def _any_order(row: Array) -> Sequence:
    """A gene kind for a row whose items are not known. There cannot be more of them than genes."""
    return Sequence(row, len(row))


def _mutated(name: str, key: Array, row: ArrayLike) -> Array:
    row = jnp.asarray(row, jnp.int32)
    return sequences.MUTATIONS[name](_any_order(row), key, row, jnp.bool_(True))


def _crossed(name: str, key: Array, a: ArrayLike, b: ArrayLike) -> Array:
    a, b = jnp.asarray(a, jnp.int32), jnp.asarray(b, jnp.int32)
    return sequences.CROSSOVERS[name](_any_order(a), key, a, b, jnp.bool_(False), jnp.bool_(True))
