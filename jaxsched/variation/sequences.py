"""Operators on a Sequence. Each keeps how often every item occurs."""

from typing import Any

import jax
import jax.numpy as jnp
import numba
from jax import Array, lax
from numba.cpython.unsafe.numbers import trailing_zeros

from jaxsched import draws
from jaxsched.genome import Sequence, labelled, row
from jaxsched.kernels import clamp, copy, inline, kernel, twinned
from jaxsched.variation.parents import InPool, Parent, genes_of, in_pool, safe_row


def pox(a: Parent, b: Parent, keep: Array) -> Array:
    """Precedence-preserving crossover: the items in `keep` stay where `a` has them; the rest follow `b`."""
    a, b = in_pool(a), in_pool(b)
    return twinned(_pox, _pox_loop, a, b, keep, scratch=a.pool.shape[1] + 1)


def _pox(mother: InPool, father: InPool, keep: Array) -> Array:
    a, b = genes_of(mother), genes_of(father)
    # Packing ends XLA's fusion, which would otherwise draw an item's coin again for each of its genes.
    bits = jnp.pad(keep, (0, -len(keep) % 32)).reshape(-1, 32).astype(jnp.int32) << jnp.arange(32, dtype=jnp.int32)
    words = bits.sum(axis=1, dtype=jnp.int32)
    stays, given = ((row(words, genes >> 5) >> (genes & 31)) & 1 == bit for genes, bit in ((a, 1), (b, 0)))
    places = jnp.where(given, jnp.cumsum(given, dtype=jnp.int32) - 1, len(b))
    rest = jnp.zeros_like(b).at[places].set(b, mode="drop", wrap_negative_indices=False)
    return jnp.where(stays, a, row(rest, jnp.maximum(jnp.cumsum(~stays, dtype=jnp.int32) - 1, 0)))


@kernel
def _pox_loop(mother: Any, father: Any, keep: Any, child: Any, rest: Any) -> None:
    """The places that move are found as bit masks, so that no branch and no address waits for a gene."""
    a, b = mother.pool[safe_row(mother)], father.pool[safe_row(father)]
    copy(a, child)
    at = 0
    for first in range(0, len(b), 64):
        places = _moving(b, keep, first)
        while places:
            rest[numba.uint64(at)] = b[numba.uint64(first) + trailing_zeros(places)]
            places, at = places & (places - numba.uint64(1)), at + 1
    at = 0
    for first in range(0, len(a), 64):
        places = _moving(a, keep, first)
        while places:
            child[numba.uint64(first) + trailing_zeros(places)] = rest[numba.uint64(at)]
            places, at = places & (places - numba.uint64(1)), at + 1


@inline
def _moving(genes: Any, keep: Any, first: int) -> int:
    """A bit for each of up to 64 genes from `first` on, set if its item is not kept."""
    places = numba.uint64(0)
    for at in range(min(first + 64, len(genes)) - 1, first - 1, -1):
        places += places + numba.uint64(not keep[clamp(genes[numba.uint64(at)], len(keep))])
    return places


def pmx(a: Array, b: Array, low: Array, high: Array) -> Array:
    """Partially mapped crossover of plain permutations: b[low:high] in place, and `a` mapped around it."""
    return twinned(_pmx, _pmx_loop, a, b, low, high, scratch=len(a))


def _pmx(a: Array, b: Array, low: Array, high: Array) -> Array:
    places = jnp.arange(len(a), dtype=jnp.int32)
    inside = (low <= places) & (places < high)
    follow = places.at[b].set(jnp.where(inside, a, b), unique_indices=True)
    follow = lax.fori_loop(0, len(a).bit_length(), lambda _, f: f[f], follow)  # to the end of each chain
    return jnp.where(inside, b, follow[a])


@kernel
def _pmx_loop(a: Any, b: Any, low: int, high: int, child: Any, place: Any) -> None:
    size = len(a)
    for i in range(size):
        child[i] = a[i]
        place[clamp(a[i], size)] = i
    # Swapping each of b's genes into its place gives the same child as following the chains.
    for i in range(max(low, 0), min(high, size)):
        other = clamp(place[clamp(b[i], size)], size)
        child[other], child[i] = child[i], b[i]
        place[clamp(child[other], size)] = other


def ox(a: Array, b: Array, low: Array, high: Array) -> Array:
    """Order crossover: a[low:high] stays, and from `high` on, wrapping round, the rest follow as in `b` from there.

    The appearances of one item are told apart by their order, so it serves sequences with repeats too.
    """
    places, own = jnp.arange(len(a), dtype=jnp.int32), labelled(a)
    keep = jnp.zeros(len(a), bool).at[own].set((low <= places) & (places < high), unique_indices=True)
    child = jnp.roll(pox(jnp.roll(own, -high), jnp.roll(labelled(b), -high), keep), high)
    return jnp.zeros_like(a).at[own].set(a, unique_indices=True)[child]


def invert(genes: Array, u: Array, v: Array) -> Array:
    """Reverse the genes from `u` to `v`, both included."""
    places = jnp.arange(len(genes), dtype=jnp.int32)
    inside = (jnp.minimum(u, v) <= places) & (places <= jnp.maximum(u, v))
    return genes[jnp.where(inside, u + v - places, places)]


def swap(genes: Array, u: Array, v: Array) -> Array:
    places = jnp.arange(len(genes), dtype=jnp.int32)
    return jnp.where(places == u, genes[v], jnp.where(places == v, genes[u], genes))


def insert(genes: Array, u: Array, v: Array) -> Array:
    """Take out the gene at `u`, and put it back so that it stands at `v`."""
    places = jnp.arange(len(genes), dtype=jnp.int32)
    shifted = jnp.where((u <= places) & (places < v), jnp.roll(genes, -1), genes)
    shifted = jnp.where((v < places) & (places <= u), jnp.roll(genes, 1), shifted)
    return jnp.where(places == v, genes[u], shifted)


def _cross_pox(gene: Sequence, key: Array, a: Parent, b: Parent, second: Array, active: Array) -> Array:
    return pox(a, b, (draws.coin(key, 0.5, (gene.distinct,)) ^ second) | ~active)


def _cross_pmx(gene: Sequence, key: Array, a: Parent, b: Parent, second: Array, active: Array) -> Array:
    u, v = draws.two_distinct(key, gene.length + 1)
    return pmx(genes_of(a), genes_of(b), jnp.minimum(u, v), jnp.where(active, jnp.maximum(u, v), 0))


def _cross_ox(gene: Sequence, key: Array, a: Parent, b: Parent, second: Array, active: Array) -> Array:
    u, v = draws.two_distinct(key, gene.length + 1)
    return jnp.where(active, ox(genes_of(a), genes_of(b), jnp.minimum(u, v), jnp.maximum(u, v)), genes_of(a))


def _places(gene: Sequence, key: Array, active: Array) -> tuple[Array, Array]:
    u, v = draws.two_distinct(key, gene.length)
    return u, jnp.where(active, v, u)


def _mutate_swap(gene: Sequence, key: Array, genes: Array, active: Array) -> Array:
    return swap(genes, *_places(gene, key, active))


def _mutate_insert(gene: Sequence, key: Array, genes: Array, active: Array) -> Array:
    return insert(genes, *_places(gene, key, active))


def _mutate_inversion(gene: Sequence, key: Array, genes: Array, active: Array) -> Array:
    return invert(genes, *_places(gene, key, active))


def _mutate_either(gene: Sequence, key: Array, genes: Array, active: Array) -> Array:
    where, which = jax.random.split(key)
    places = _places(gene, where, active)
    return jnp.where(draws.coin(which), swap(genes, *places), insert(genes, *places))


CROSSOVERS = {"pox": _cross_pox, "pmx": _cross_pmx, "ox": _cross_ox}
MUTATIONS = {"swap": _mutate_swap, "insert": _mutate_insert, "either": _mutate_either, "inversion": _mutate_inversion}
