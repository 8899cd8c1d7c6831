"""A permutation of 0..n-1 and its inversion vector: per position, how many later entries are smaller.

The twins keep the unused numbers in a Fenwick tree, which one walk from the root both reads and updates.
"""

from typing import Any

import jax.numpy as jnp
import numba
from jax import Array, lax

from jaxsched.kernels import clamp, inline, kernel, twinned


def inversions(permutation: Array, wanted: Array) -> Array:
    """The inversion vector; zeros, at no cost on a CPU, unless `wanted`. The last entry is always 0."""
    return twinned(_inversions, _inversions_loop, permutation, wanted, **_cost(len(permutation)))


def from_inversions(vector: Array) -> Array:
    """The permutation in which position p takes the number of rank vector[p] among those still unused."""
    return twinned(_from_inversions, _from_inversions_loop, vector, **_cost(len(vector)))


def _cost(length: int) -> dict[str, int]:
    return {"scratch": 2 * length, "nanoseconds": 2 * length * length.bit_length()}


def _inversions(permutation: Array, wanted: Array) -> Array:
    places = jnp.arange(len(permutation), dtype=jnp.int32)

    def smaller_after(place: Array) -> Array:
        return ((places > place) & (permutation < permutation[place])).sum(dtype=jnp.int32)

    return jnp.where(wanted, lax.map(smaller_after, places), 0)


def _from_inversions(vector: Array) -> Array:
    places = jnp.arange(len(vector), dtype=jnp.int32)

    def make_room(ranks: Array, place: Array) -> tuple[Array, None]:
        return ranks + ((places > place) & (ranks >= ranks[place])), None

    return lax.scan(make_room, vector, places, reverse=True)[0]


@inline
def _plant(tree: Any, length: int) -> int:
    """Mark every number as unused. Returns the first stride of a walk."""
    size = 1
    while size < length:
        size *= 2
    for node in range(size):
        tree[node] = node & -node
    return size >> 1


@kernel
def _inversions_loop(permutation: Any, wanted: bool, vector: Any, tree: Any) -> None:
    top = _plant(tree, len(vector)) if wanted else 0
    for place in range(len(vector)):
        number, smaller, stride = numba.int64(clamp(permutation[place], len(vector))), 0, top
        while stride:
            node, right = numba.uint64(number & -stride | stride), numba.int64(number & stride != 0)
            smaller += tree[node] & -right
            tree[node] += right - 1
            stride >>= 1
        vector[place] = smaller


@kernel
def _from_inversions_loop(vector: Any, permutation: Any, tree: Any) -> None:
    top = _plant(tree, len(vector))
    for place in range(len(vector)):
        number, rank, stride = 0, numba.int64(vector[place]), top
        while stride:
            node = numba.uint64(number + stride)
            left = numba.int64(tree[node] > rank)  # a branch here would be wrong half of the time
            rank -= tree[node] & (left - 1)
            number += stride & (left - 1)
            tree[node] -= left
            stride >>= 1
        permutation[place] = number
