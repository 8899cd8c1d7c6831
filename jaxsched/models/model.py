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
    """The base of all models. It holds only settings: what it has learnt is a pytree, which `fit` returns."""

    def start(self, gene: Any) -> Any:
        """What is known before the first fit.

        Args:
            gene: A `Sequence` or a `Choice`.

        Returns:
            The first `earlier` for `fit`, or None for a model that forgets between generations.
        """
        return None

    def fit(self, gene: Any, rows: Array, chosen: Array, earlier: Any = None) -> Any:
        """Learn from a selection.

        Args:
            gene: A `Sequence` or a `Choice`.
            rows: [genomes, length], best first.
            chosen: Which rows count. At least one must.
            earlier: The last fit, or what `start` gave.

        Returns:
            What was learnt, as a pytree of arrays.
        """
        raise NotImplementedError

    def sample(self, gene: Any, fitted: Any, key: Array, count: int) -> Array:
        """Draw new rows.

        Args:
            gene: A `Sequence` or a `Choice`.
            fitted: What `fit` gave.
            key: A JAX random key.
            count: How many.

        Returns:
            [count, length] of int32, each row valid for `gene`.
        """
        raise NotImplementedError

    def cost(self, gene: Any, selected: int, count: int) -> Cost:
        """Roughly what a generation takes, so that a run which is too large can be refused.

        Args:
            gene: A `Sequence` or a `Choice`.
            selected: How many rows are fitted.
            count: How many are drawn.

        Returns:
            Its `memory` in bytes, and its `steps`.
        """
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
    running = jnp.cumsum(weights, axis=-1)
    return first_past(running, weights, uniform * running[..., -1])


def first_past(running: Array, weights: Array, mark: Array) -> Array:
    """The first place with a weight where their `running` sum is above `mark`, or else the last with a weight."""
    places = jnp.arange(weights.shape[-1], dtype=jnp.int32)
    # Rounding can make the running sum rise where a weight is 0, so those places are ruled out by name.
    last = jnp.where(weights > 0, places, 0).max(axis=-1, keepdims=True)
    passed = (running > mark[..., None]) & (weights > 0)
    return jnp.where(passed, places, last).min(axis=-1)
