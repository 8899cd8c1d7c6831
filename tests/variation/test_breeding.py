from collections import namedtuple

import jax
import numpy as np
import pytest

from jaxsched import genome, tiles
from jaxsched.genome import Choice, Sequence
from jaxsched.variation.breeding import Operators, breed
from tests.support import both_ways

Genes = namedtuple("Genes", "order choice")
REPEATS = Genes(Sequence.of([3, 1, 2, 4]), Choice.of([1, 2, 5, 3, 3, 1, 4]))
PLAIN = Genes(Sequence.of(9), Choice.of([3] * 40))
SINGLE = Genes(Sequence.of(1), Choice.of([1]))


def bred(genes, operators, key, *rates):
    pool = jax.jit(genome.sample, static_argnums=2)(genes, key, 101)
    children = both_ways(lambda *rates: breed(genes, operators, key, pool, jax.numpy.arange(101), *rates), *rates)
    return jax.device_get(pool), children


@pytest.mark.parametrize(
    ("genes", "operators"),
    [
        (REPEATS, Operators("pox", "two-point", "swap", "change")),
        (REPEATS, Operators("pox", "uniform", "insert", "redraw")),
        (PLAIN, Operators("pmx", "uniform", "either", "one")),
        (PLAIN, Operators("pmx", "two-point", "swap", "each")),
        (SINGLE, Operators()),
    ],
)
def test_children_are_valid_genomes(genes, operators, key):
    pool, children = bred(genes, operators, key, 1.0, 1.0)
    genome.validated(genes, children)
    for before, after in zip(pool, children, strict=True):
        assert (before != after).any() == (genes is not SINGLE)


def test_tiles_breed_the_same_children(key, monkeypatch):
    many_jobs = Genes(Sequence.of([2] * 70), REPEATS.choice)
    whole = bred(many_jobs, Operators(), key, 0.9, 0.5)
    monkeypatch.setattr(tiles, "CACHE_TILE", 1000)
    jax.tree.map(np.testing.assert_array_equal, whole, bred(many_jobs, Operators(), key, 0.9, 0.5))


def test_rates_of_zero_copy_the_parents(key):
    jax.tree.map(np.testing.assert_array_equal, *bred(REPEATS, Operators(), key, 0.0, 0.0))


def test_siblings_share_out_their_parents_choices(key):
    pool, children = bred(PLAIN, Operators(choice_crossover="uniform"), key, 1.0, 0.0)
    np.testing.assert_array_equal(*(np.sort(each.choice[:100].reshape(50, 2, -1), axis=1) for each in (pool, children)))
