"""One small random move of a genome, for searches that walk."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxsched import draws
from jaxsched.genome import Choice, Genes, Genome, Sequence, by_kind, keys_for
from jaxsched.variation.choices import other_option
from jaxsched.variation.sequences import insert, pox


def gathered(gene: Sequence, genes: Array, item: Array, at: Array) -> Array:
    """All appearances of `item` together from place `at` on, or as near to it as there is room."""
    places, size = jnp.arange(gene.length, dtype=jnp.int32), (genes == item).sum(dtype=jnp.int32)
    at = jnp.minimum(at, gene.length - size)
    pattern = jnp.where((at <= places) & (places < at + size), item, (item + 1) % gene.distinct)
    return pox(pattern, genes, jnp.arange(gene.distinct) == item)


def _move_sequence(gene: Sequence, key: Array, genes: Array, active: Array) -> Array:
    """One gene, or one job as a whole, moves by a distance whose logarithm is uniform."""
    where, how = jax.random.split(key)
    u, (reach, side, whole) = draws.below(where, gene.length), draws.uniform(how, (3,))
    distance = (2 * (gene.length / 2) ** reach).astype(jnp.int32) - 1
    v = jnp.clip(jnp.where(side < 0.5, u - distance, u + distance), 0, gene.length - 1)
    moved = insert(genes, u, v)
    if gene.distinct < gene.length:
        moved = jnp.where(whole < 0.25, gathered(gene, genes, genes[u], v), moved)
    return jnp.where(active, moved, genes)


def _move_choice(gene: Choice, key: Array, genes: Array, active: Array) -> Array:
    """One position that has a choice, or two, takes another option."""
    where, what, twice = jax.random.split(key, 3)
    options, tried = jnp.asarray(gene.options), draws.below(where, gene.length, (2, 3))
    at = jnp.take_along_axis(tried, (options[tried] > 1).argmax(axis=1, keepdims=True), axis=1)[:, 0]
    new, places = other_option(what, genes[at], options[at]), jnp.arange(gene.length, dtype=jnp.int32)
    at = jnp.where(jnp.stack([active, active & draws.coin(twice, 0.3)]), at, -1)
    return jnp.where(places == at[0], new[0], jnp.where(places == at[1], new[1], genes))


def neighbour(genes: Genes, key: Array, genome: Genome, spill: ArrayLike) -> Genome:
    """A move on one array, a long one more likely than a short. Each other array moves too with chance `spill`."""
    free = [gene.distinct > 1 if isinstance(gene, Sequence) else gene.widest > 1 for gene in genes]
    shares = np.cumsum([gene.length**0.5 * can + 1e-9 for gene, can in zip(genes, free, strict=True)])
    which, also, moves = jax.random.split(key, 3)
    main = (draws.uniform(which) >= (shares[:-1] / shares[-1]).astype(np.float32)).sum()
    active = type(genes)(*((jnp.arange(len(genes)) == main) | draws.coin(also, spill, (len(genes),))))

    def one(gene: Sequence | Choice, *arguments: Array) -> Array:
        return _move_sequence(gene, *arguments) if isinstance(gene, Sequence) else _move_choice(gene, *arguments)

    return by_kind(one, genes, keys_for(genes, moves), genome, active)
