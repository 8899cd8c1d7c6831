"""Where HEDA-VNS gets its genomes from. Both ways favour sequences that keep a product's jobs together."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxsched import draws
from jaxsched.genome import Genome, Sequence, sample, shuffled
from jaxsched.kernels.sorting import order
from jaxsched.models import position
from jaxsched.problems.problem import Problem

LEAST_SHARE, MOST_SHARE = 0.5, 0.8  # the range of the chance to which the current product is raised


def fresh(problem: Problem, key: Array, grouped: Array) -> Genome:
    """A random genome per entry of `grouped`. Where it holds, the products come as blocks in a random order."""
    for_genomes, for_blocks = jax.random.split(key)
    genomes, product = sample(problem.genes, for_genomes, len(grouped)), jnp.asarray(problem.data.product)

    def gathered(key: Array, sequence: Array, wanted: Array) -> Array:
        block = shuffled(key, len(problem.data.assembly))[product[sequence]]
        return sequence[order(jnp.where(wanted, block, 0))]

    keys = jax.random.split(for_blocks, len(grouped))
    return genomes._replace(sequence=jax.vmap(gathered)(keys, genomes.sequence, grouped))


def raised(chances: Array, favoured: Array, share: Array) -> Array:
    """Rows of `chances`, rescaled so that the `favoured` have `share` in all, if they had some but less."""
    had = jnp.where(favoured, chances, 0).sum(axis=-1, keepdims=True)
    factor = jnp.where(favoured, share / had, (1 - share) / (1 - had))
    return jnp.where((had > 0) & (had < share), chances * factor, chances)


def sampled(problem: Problem, key: Array, matrix: Array, count: int, biased: bool) -> Genome:
    """Sequences from the position matrix, with uniform speeds."""
    genes, product = problem.genes, jnp.asarray(problem.data.product)
    for_sequences, for_speeds = jax.random.split(key)

    def bias(key: Array, chances: Array, previous: Array) -> Array:
        share = LEAST_SHARE + (MOST_SHARE - LEAST_SHARE) * draws.uniform(key, (count, 1))
        return raised(chances, product[None] == product[previous][:, None], share)

    return type(genes)(
        position.sample(genes.sequence, matrix, for_sequences, count, bias if biased else None),
        draws.below(for_speeds, genes.speed.options, (count, genes.speed.length)),
    )


def diversity(gene: Sequence, sequences: Array) -> Array:
    """From 0, if all sequences are the same, to 1, if every place holds as many different jobs as it can."""
    most = min(gene.distinct, len(sequences))
    if most == 1:
        return jnp.float32(1)
    places = jnp.arange(gene.length, dtype=jnp.int32)
    pairs = jnp.zeros((gene.length, gene.distinct), bool).at[places[None], sequences].set(True).sum()
    return (pairs - gene.length).astype(jnp.float32) / float(gene.length * (most - 1))
