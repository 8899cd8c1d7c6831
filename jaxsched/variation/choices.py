"""Operators on a Choice. Each keeps every index within its position's options."""

from typing import Any

import jax
import jax.numpy as jnp
import numba
from jax import Array

from jaxsched import draws
from jaxsched.genome import Choice
from jaxsched.kernels import kernel, twinned
from jaxsched.variation.parents import InPool, Parent, genes_of, in_pool, safe_row


def two_point(a: Array, b: Array, low: Array, high: Array) -> Array:
    """`a` with the genes of `b` at low..high, both included."""
    places = jnp.arange(len(a), dtype=jnp.int32)
    return jnp.where((low <= places) & (places <= high), b, a)


def uniform(a: Parent, b: Parent, bits: Array) -> Array:
    """`a` with the gene of `b` wherever `bits`, 32 to a word, has a 1."""
    return twinned(_uniform, _uniform_loop, in_pool(a), in_pool(b), bits, nanoseconds=16 * len(bits) + 20)


def _uniform(mother: InPool, father: InPool, bits: Array) -> Array:
    a, b = genes_of(mother), genes_of(father)
    each = (bits[:, None] >> jnp.arange(32, dtype=jnp.uint32)) & 1
    return jnp.where(each.reshape(-1)[: len(a)] == 1, b, a)


@kernel
def _uniform_loop(mother: Any, father: Any, bits: Any, child: Any, work: Any) -> None:
    a, b = mother.pool[safe_row(mother)], father.pool[safe_row(father)]
    for word in range(len(bits)):
        chosen = bits[word]
        for bit in range(min(32, len(a) - 32 * word)):
            at = numba.uint64(32 * word + bit)
            child[at] = a[at] ^ ((a[at] ^ b[at]) & -((chosen >> bit) & 1))


def other_option(key: Array, current: Array, options: Array) -> Array:
    """A uniform option other than `current`; the same if there is no other."""
    drawn = draws.below(key, options - 1, jnp.shape(current))
    return jnp.minimum(drawn + (drawn >= current), options - 1)


def _cross_two_point(gene: Choice, key: Array, a: Parent, b: Parent, second: Array, active: Array) -> Array:
    cuts = draws.below(key, gene.length, (2,))
    return two_point(genes_of(a), genes_of(b), cuts.min(), jnp.where(active, cuts.max(), -1))


def _cross_uniform(gene: Choice, key: Array, a: Parent, b: Parent, second: Array, active: Array) -> Array:
    return uniform(a, b, jnp.where(active, draws.words(key, (-(-gene.length // 32),)), 0))


def _set_two(gene: Choice, key: Array, genes: Array, active: Array, differ: bool) -> Array:
    where, what = jax.random.split(key)
    at = jnp.stack(draws.two_distinct(where, gene.length))
    options = jnp.asarray(gene.options)[at]
    new = other_option(what, genes[at], options) if differ else draws.below(what, options, (2,))
    at, places = jnp.where(active, at, -1), jnp.arange(gene.length, dtype=jnp.int32)
    return jnp.where(places == at[0], new[0], jnp.where(places == at[1], new[1], genes))


def _mutate_change(gene: Choice, key: Array, genes: Array, active: Array) -> Array:
    """Two positions each take another option."""
    return _set_two(gene, key, genes, active, differ=True)


def _mutate_redraw(gene: Choice, key: Array, genes: Array, active: Array) -> Array:
    """Two positions are drawn afresh, and may come up the same."""
    return _set_two(gene, key, genes, active, differ=False)


def _mutate_one(gene: Choice, key: Array, genes: Array, active: Array) -> Array:
    """One position is drawn afresh."""
    where, what = jax.random.split(key)
    at = draws.below(where, gene.length)
    return genes.at[at].set(jnp.where(active, draws.below(what, jnp.asarray(gene.options)[at]), genes[at]))


def _mutate_each(gene: Choice, key: Array, genes: Array, active: Array) -> Array:
    """Each position is drawn afresh with chance 1 / length, whatever the mutation rate."""
    where, what = jax.random.split(key)
    return jnp.where(draws.coin(where, 1 / gene.length, (gene.length,)), gene.sample(what), genes)


def _mutate_all(gene: Choice, key: Array, genes: Array, active: Array) -> Array:
    """Every position is drawn afresh, whatever the mutation rate."""
    return gene.sample(key)


CROSSOVERS = {"two-point": _cross_two_point, "uniform": _cross_uniform}
MUTATIONS = {
    "change": _mutate_change,
    "redraw": _mutate_redraw,
    "one": _mutate_one,
    "each": _mutate_each,
    "all": _mutate_all,
}
