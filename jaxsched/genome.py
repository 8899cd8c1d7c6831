"""Gene kinds. A problem's genes are a named tuple of these, and a genome is the same tuple of int32 arrays."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsched import draws
from jaxsched.errors import InputError
from jaxsched.kernels.sorting import inverse, order

T = TypeVar("T")
Genes = Any  # a named tuple of Sequence and Choice
Genome = Any  # the same named tuple, of arrays; a leading axis makes it a population


def _counts(values: Any, what: str) -> np.ndarray:
    counts = np.asarray(values)
    if counts.ndim != 1 or not counts.size or counts.dtype.kind not in "iu" or counts.min() < 1:
        raise InputError(f"{what} must be a non-empty list of whole numbers, each at least 1")
    return counts.astype(np.int32)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Sequence:
    """An order of items in which an item may occur several times. Build one with `Sequence.of`.

    The k-th appearance of a job stands for its k-th operation, so every order respects every routing.

    Attributes:
        items: The genes in ascending order.
        distinct: How many different items there are.
    """

    items: Any
    distinct: int = field(metadata={"static": True})

    @staticmethod
    def of(counts: Any) -> "Sequence":
        """Make the gene kind of an order.

        Args:
            counts: How often each item occurs, as in `[2, 1, 3]`. One number n gives the orders of n items.

        Returns:
            A gene kind for `define`.

        Raises:
            InputError: If a count is not a whole number of at least 1.
        """
        plain = isinstance(counts, int | np.integer)
        counts = _counts([1] * int(counts) if plain else counts, "a Sequence's counts")
        return Sequence(np.repeat(np.arange(len(counts), dtype=np.int32), counts), len(counts))

    @property
    def length(self) -> int:
        """How many genes the order has."""
        return len(self.items)

    def sample(self, key: Array) -> Array:
        return jnp.asarray(self.items)[shuffled(key, self.length)]

    def faults(self, genes: np.ndarray) -> tuple[Any, str]:
        rule = f"must hold each of 0..{self.distinct - 1} as often as {_brief(np.bincount(self.items))} says"
        return (np.sort(genes, axis=-1) != np.asarray(self.items)).any(axis=-1), rule


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Choice:
    """One index per position, into that position's options. Build one with `Choice.of`.

    Attributes:
        options: How many options each position has.
        widest: The most options of any position.
    """

    options: Any
    widest: int = field(metadata={"static": True})

    @staticmethod
    def of(options: Any) -> "Choice":
        """Make the gene kind of a choice at each position.

        Args:
            options: How many options each position has, as in `[3, 3, 2]`.

        Returns:
            A gene kind for `define`.

        Raises:
            InputError: If a count is not a whole number of at least 1.
        """
        options = _counts(options, "a Choice's options")
        return Choice(options, int(options.max()))

    @property
    def length(self) -> int:
        """How many positions there are."""
        return len(self.options)

    def sample(self, key: Array) -> Array:
        return draws.below(key, self.options, (self.length,))

    def faults(self, genes: np.ndarray) -> tuple[Any, str]:
        rule = f"must hold option indices, from 0 and below the option counts {_brief(self.options)}"
        return ((genes < 0) | (genes >= np.asarray(self.options))).any(axis=-1), rule


def _brief(numbers: Any) -> str:
    return np.array2string(np.asarray(numbers), separator=", ", threshold=12, max_line_width=200)


def shuffled(key: Array, length: int) -> Array:
    """A uniform permutation of 0..length-1."""
    return order(draws.words(key, (length,)))


def labelled(sequence: Array) -> Array:
    """A sequence with repeats as a plain permutation: each gene becomes the number of its operation."""
    return inverse(order(sequence))


def by_kind(function: Callable[..., Any], genes: Genes, *genomes: Genome) -> Genome:
    """The genome whose arrays are `function(gene, *arrays)`."""
    return type(genes)(*(function(*parts) for parts in zip(genes, *genomes, strict=True)))


def keys_for(genes: Genes, key: Array) -> Genome:
    """A key of its own for each array of a genome."""
    return type(genes)(*jax.random.split(key, len(genes)))


def sample(genes: Genes, key: Array, count: int) -> Genome:
    """`count` uniform random genomes."""

    def one(key: Array) -> Genome:
        return by_kind(lambda gene, key: gene.sample(key), genes, keys_for(genes, key))

    return jax.vmap(one)(jax.random.split(key, count))


def take(rows: T, index: Any) -> T:
    """Pick rows of a population.

    Args:
        rows: Genomes, a `Population`, or any pytree with one leading axis.
        index: The rows to pick. They must be in range, which is not checked.

    Returns:
        The same kind of thing as `rows`.
    """
    return jax.tree.map(lambda array: jnp.asarray(array).at[index].get(mode="promise_in_bounds"), rows)


def row(table: Array, index: Array) -> Array:
    """`table[index]` for an index that is in range, without the tests that would cost a decoder's step more."""
    return table.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def with_row(table: Array, index: Array, new: Array) -> Array:
    return table.at[index].set(new, mode="promise_in_bounds", wrap_negative_indices=False)


def join(*parts: T) -> T:
    """Put populations one after another.

    Args:
        *parts: Genomes, `Population`s, or any pytrees of one structure.

    Returns:
        One of that kind, with the rows of all.
    """
    return jax.tree.map(lambda *arrays: jnp.concatenate(arrays), *parts)


def where(mask: Array, chosen: T, other: T) -> T:
    """Choose between two populations, row by row.

    Args:
        mask: A truth value for each row, or one for all.
        chosen: The rows to take where `mask` holds.
        other: The rows to take elsewhere.

    Returns:
        A population of the same size.
    """

    def pick(a: Array, b: Array) -> Array:
        return jnp.where(mask.reshape(mask.shape + (1,) * (jnp.ndim(a) - mask.ndim)), a, b)

    return jax.tree.map(pick, chosen, other)


def validated(genes: Genes, arrays: tuple[Any, ...]) -> Genome:
    """A user's own arrays as a population. One genome becomes a population of one."""
    names = genes._fields
    if len(arrays) != len(genes):
        raise InputError(f"a genome of this problem is {len(genes)} arrays ({', '.join(names)}), not {len(arrays)}")
    checked: list[np.ndarray] = []
    for name, gene, given in zip(names, genes, arrays, strict=True):
        try:
            array = np.atleast_2d(np.asarray(given))
        except ValueError as error:
            raise InputError(f"'{name}' must be an array with rows of {gene.length} genes") from error
        if array.dtype.kind not in "iu":
            raise InputError(f"'{name}' must hold integers, not {array.dtype}")
        if array.ndim != 2 or array.shape[1] != gene.length:
            raise InputError(f"'{name}' must have {gene.length} genes a genome, but its shape is {np.shape(given)}")
        if checked and len(array) != len(checked[0]):
            raise InputError(f"'{name}' has {len(array)} genomes, but '{names[0]}' has {len(checked[0])}")
        checked.append(array)
    if cause := fault(genes, checked):
        raise InputError(cause)
    return type(genes)(*(jax.device_put(array.astype(np.int32)) for array in checked))


def fault(genes: Genes, population: Genome) -> str | None:
    """The first way in which a population of NumPy arrays breaks its gene kinds, if it does."""
    for name, gene, array in zip(genes._fields, genes, population, strict=True):
        bad, rule = gene.faults(array)
        if bad.any():
            return f"'{name}' {rule}; genome {bad.argmax()} is {_brief(array[bad.argmax()])}"
    return None
