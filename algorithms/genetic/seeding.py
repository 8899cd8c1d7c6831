"""Ways to make a first population: each maps a problem, a key and a size to genomes."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched import draws
from jaxsched.errors import InputError
from jaxsched.genome import Genome, labelled
from jaxsched.precision import INT32_MAX
from jaxsched.problems.problem import Problem
from jaxsched.problems.shop.data import Shop


def balanced(shop: Shop, sequence: Array) -> Array:
    """YWB: in the order of `sequence`, each operation takes the machine that it leaves least loaded.

    Ties go to the shorter time, then to the lower machine.
    """

    def choose(load: Array, options: tuple[Array, Array]) -> tuple[Array, Array]:
        machine, time = options
        after = load[machine] + time
        option = jnp.where(after == after.min(), time, INT32_MAX).argmin().astype(jnp.int32)
        return load.at[machine[option]].add(time[option]), option

    visited = labelled(sequence)
    options = jnp.asarray(shop.machine)[visited], jnp.asarray(shop.time)[visited]
    _, chosen = lax.scan(choose, jnp.zeros_like(shop.shortest), options)
    return jnp.zeros_like(chosen).at[visited].set(chosen, unique_indices=True)


def fastest(shop: Shop, key: Array) -> Array:
    """MPT: each operation takes its fastest machine, and ties are drawn at random."""
    real = jnp.arange(shop.time.shape[1])[None] < shop.options[:, None]
    tied = jnp.cumsum(real & (shop.time == shop.time.min(axis=1, keepdims=True)), axis=1, dtype=jnp.int32)
    return (tied <= draws.below(key, tied[:, -1], (len(tied),))[:, None]).sum(axis=1, dtype=jnp.int32)


def by_rules(problem: Problem, key: Array, count: int) -> Genome:
    """Random sequences, with machines by YWB, by MPT and at random, a third each (Wang et al. 2024)."""
    sampling, ties = jax.random.split(key)
    genomes, third = problem.sample(sampling, count), count // 3
    if not third:
        return genomes
    choices = [
        jax.vmap(balanced, (None, 0))(problem.data, genomes.sequence[:third]),
        jax.vmap(fastest, (None, 0))(problem.data, jax.random.split(ties, third)),
        genomes.choice[2 * third :],
    ]
    return genomes._replace(choice=jnp.concatenate(choices))


STARTS: dict[str, Callable[[Problem, Array, int], Genome]] = {"random": Problem.sample, "rules": by_rules}


def check_start(name: str, problem: Problem) -> None:
    """Refuse a start that does not suit the problem."""
    if name == "rules" and not (isinstance(problem.data, Shop) and problem.data.pairs is None):
        raise InputError(
            f"seeding=rules chooses the machines of a flexible or pickup problem, not of {problem.name}. "
            "Use seeding=random."
        )
