"""What a probability model is: `fit` and `sample` over whole populations of one array of a genome."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxsched.genome import Choice, Sequence

Gene = Sequence | Choice


class Cost(NamedTuple):
    """Roughly what one fit and one sample take."""

    memory: int  # in bytes
    steps: int


class ProbabilityModel:
    """It holds only settings. What it has learnt is a pytree of arrays, which `fit` returns."""

    def start(self, gene: Any) -> Any:
        """What is known before the first fit; None for a model that forgets between generations."""
        return None

    def fit(self, gene: Any, rows: Array, chosen: Array, earlier: Any = None) -> Any:
        """Learn from the `rows` [genomes, length], best first, where `chosen` holds; it must for at least one.

        `earlier` is the last fit, or `start`.
        """
        raise NotImplementedError

    def sample(self, gene: Any, fitted: Any, key: Array, count: int) -> Array:
        """`count` valid rows of int32 genes."""
        raise NotImplementedError

    def cost(self, gene: Any, selected: int, count: int) -> Cost:
        raise NotImplementedError


def width(gene: Gene) -> int:
    """The most values that one position can take."""
    return gene.distinct if isinstance(gene, Sequence) else gene.widest


def options(gene: Gene) -> Array:
    """How many values each position can take."""
    if isinstance(gene, Sequence):
        return jnp.full(gene.length, gene.distinct, jnp.int32)
    return jnp.asarray(gene.options)


def valid(gene: Gene) -> Array:
    """Which values each position can take, [length, width]."""
    return jnp.arange(width(gene), dtype=jnp.int32)[None] < options(gene)[:, None]


def roulette(weights: Array, uniform: Array) -> Array:
    """For draws in [0, 1), indices in proportion to the last axis of `weights`. Weight 0 is never drawn."""
    running, places = jnp.cumsum(weights, axis=-1), jnp.arange(weights.shape[-1], dtype=jnp.int32)
    # Rounding can make the running sum rise where a weight is 0, so those places are ruled out by name.
    last = jnp.where(weights > 0, places, 0).max(axis=-1, keepdims=True)
    passed = (running > uniform[..., None] * running[..., -1:]) & (weights > 0)
    return jnp.where(passed, places, last).min(axis=-1)
