"""Mapping a function over a population a tile at a time, to bound its working memory."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

# Genes to a tile. Pure JAX on a CPU wants its tile in the cache; a GPU wants all that memory allows.
CACHE_TILE = 2**16
KERNEL_TILE = 2**22
DEVICE_TILE = 2**26


def tiled(function: Callable[[Any], Any], rows: tuple[Array, ...], most: int) -> Any:
    """`vmap(function)(rows)`, at `most` so many at a time. The last tile overlaps another, so one shape serves."""
    count = len(rows[0])
    if count <= max(most, 1):
        return jax.vmap(function)(rows)
    tiles = -(-count // max(most, 1))
    size = -(-count // tiles)
    whole_tile = jax.jit(jax.vmap(function))

    def fill(tile: Array, results: Any) -> Any:
        at = jnp.minimum(tile * size, count - size)
        part = whole_tile(jax.tree.map(lambda array: lax.dynamic_slice_in_dim(array, at, size), rows))
        return jax.tree.map(lambda all_, some: lax.dynamic_update_slice_in_dim(all_, some, at, 0), results, part)

    shapes = whole_tile.eval_shape(jax.tree.map(lambda a: jax.ShapeDtypeStruct((size, *a.shape[1:]), a.dtype), rows))
    return lax.fori_loop(0, tiles, fill, jax.tree.map(lambda s: jnp.zeros((count, *s.shape[1:]), s.dtype), shapes))
