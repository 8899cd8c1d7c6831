"""Networks in which a position has one parent at most. Every tie goes to the lower position."""

from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from jaxsched.models.counting import Tally
from jaxsched.models.model import Gene
from jaxsched.models.network import NO_PARENT, NetworkModel

_WORST = -(2**31)


class Mimic(NetworkModel):
    """A chain (De Bonet, Isbell and Viola 1997).

    It starts at the position of least entropy, and goes on to the one of least entropy given the last.
    """

    def structure(self, gene: Gene, tally: Tally) -> tuple[Array, Array]:
        pairs = tally.pairs()

        def extend(state: Any, _: None) -> Any:
            unused, concentration = state
            position = jnp.where(unused, concentration, _WORST).argmax().astype(jnp.int32)
            return (unused.at[position].set(False), pairs[position]), position

        chain = lax.scan(extend, (jnp.ones(gene.length, bool), jnp.diagonal(pairs)), length=gene.length)[1]
        return chain, jnp.full_like(chain, NO_PARENT).at[chain[1:]].set(chain[:-1])[:, None]


class Comit(NetworkModel):
    """The spanning tree of most mutual information (Baluja and Davies 1997), by Prim's method from position 0."""

    def structure(self, gene: Gene, tally: Tally) -> tuple[Array, Array]:
        pairs = tally.pairs()
        alone = jnp.diagonal(pairs)

        def grow(state: Any, _: None) -> Any:
            unused, best, parent = state
            position = jnp.where(unused, best, _WORST).argmax().astype(jnp.int32)
            unused = unused.at[position].set(False)
            shared = pairs[position] - alone[position] - alone  # the mutual information, less a constant
            better = unused & ((shared > best) | ((shared == best) & (position < parent)))
            return (unused, jnp.where(better, shared, best), jnp.where(better, position, parent)), position

        seed = jnp.ones(gene.length, bool), jnp.full_like(alone, _WORST), jnp.full_like(alone, NO_PARENT)
        (_, _, parent), grown = lax.scan(grow, seed, length=gene.length)
        return grown, parent[:, None]
