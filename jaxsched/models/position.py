"""The position matrix of an order with repeats (Deng, Hu, Qian and Jin 2021).

Entry [i, j] weighs item j at place i. It counts the orders that have met j by that place, so an item that was
passed over stays likely.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched import draws
from jaxsched.genome import Sequence

FLOOR = 1e-12  # keeps every order possible

# From a key, one place's chances [count, items] and the picks at the place before [count], to new weights.
Bias = Callable[[Array, Array, Array], Array]


def uniform(gene: Sequence) -> Array:
    return jnp.full((gene.length, gene.distinct), 1 / gene.distinct, jnp.float32)


def fit(gene: Sequence, sequences: Array, mask: Array | None = None) -> Array:
    """The matrix [length, items] of the `sequences` in `mask`. Its rows sum to 1; without data it is uniform."""
    places, items = jnp.arange(gene.length, dtype=jnp.int32), jnp.arange(gene.distinct, dtype=jnp.int32)
    counted = jnp.ones(len(sequences), bool) if mask is None else mask
    first = jax.vmap(lambda row: jnp.full_like(items, gene.length - 1).at[row].min(places))(sequences)
    debuts = jnp.zeros((gene.length, gene.distinct), jnp.int32)
    debuts = debuts.at[first, items[None]].add(counted[:, None].astype(jnp.int32))
    met = jnp.cumsum(debuts, axis=0, dtype=jnp.int32).astype(jnp.float32)
    return jnp.where(counted.any(), met / met.sum(axis=1, keepdims=True), uniform(gene))


def sample(gene: Sequence, matrix: Array, key: Array, count: int, bias: Bias | None = None) -> Array:
    """`count` orders, place by place. Each pick is among the items not used up, in proportion to their entries.

    `bias` may reweigh the chances at every place but the first.
    """
    items = jnp.arange(gene.distinct, dtype=jnp.int32)

    def pick(carry: tuple[Array, Array], step: tuple[Array, Array]) -> tuple[tuple[Array, Array], Array]:
        (left, previous), (place, row) = carry, step
        racing, biasing = jax.random.split(jax.random.fold_in(key, place))
        weights = jnp.where(left > 0, row[None] + FLOOR, 0)
        if bias is not None:
            chances = weights / weights.sum(axis=1, keepdims=True)
            weights = jnp.where(place > 0, bias(biasing, chances, previous), chances)
        # A race of exponential clocks is a roulette that needs no running sum, and cannot land on a spent item.
        pace = weights / -jnp.log(draws.uniform(racing, weights.shape))
        picks = lax.argmax(jnp.where(left > 0, pace, -1), 1, jnp.int32)
        return (left - (items[None] == picks[:, None]), picks), picks

    stock = jnp.zeros_like(items).at[jnp.asarray(gene.items)].add(1)
    begin = jnp.tile(stock, (count, 1)), jnp.zeros(count, jnp.int32)
    return lax.scan(pick, begin, (jnp.arange(gene.length, dtype=jnp.int32), matrix))[1].T
