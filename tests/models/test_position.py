import itertools
from collections import Counter

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.stats import chisquare

from jaxsched.genome import Sequence
from jaxsched.models import position
from tests.support import lowered_for_cuda

GENE = Sequence.of([2, 1, 2])
MATRIX = np.random.default_rng(0).uniform(0.3, 1, (5, 3)).astype(np.float32)
ORDERS = sorted(set(itertools.permutations(GENE.items.tolist())))
COUNT = 20_000

fit = jax.jit(position.fit)
sample = jax.jit(position.sample, static_argnums=(3, 4))


def repeating(key, chances, previous):
    return jnp.where(jnp.arange(3) == previous[:, None], 3 * chances, chances)


def probability(order, repeat=1):
    left, total = np.bincount(order), 1.0
    for place, item in enumerate(order):
        weights = MATRIX[place].astype(float) * (left > 0)
        weights[order[place - 1]] *= repeat if place else 1
        total *= weights[item] / weights.sum()
        left[item] -= 1
    return total


@pytest.mark.parametrize(("bias", "repeat"), [(None, 1), (repeating, 3)])
def test_samples_follow_the_enumerated_distribution(bias, repeat, key):
    seen = Counter(map(tuple, sample(GENE, MATRIX, key, COUNT, bias).tolist()))
    assert sorted(seen) == ORDERS

    def fits(repeat):
        return chisquare([seen[o] for o in ORDERS], [COUNT * probability(o, repeat) for o in ORDERS]).pvalue

    assert fits(repeat) > 0.01
    assert fits(1.2 * repeat) < 1e-6


def test_a_fit_recovers_how_likely_each_item_is_to_have_come(key):
    met = sum(probability(o) * np.maximum.accumulate(np.eye(3)[list(o)]) for o in ORDERS)
    fitted = fit(GENE, sample(GENE, MATRIX, key, COUNT, None))
    np.testing.assert_allclose(fitted, met / met.sum(axis=1, keepdims=True), atol=0.01)
    np.testing.assert_allclose(fitted[0], MATRIX[0] / MATRIX[0].sum(), atol=0.01)


def test_a_fit_to_one_permutation_gives_it_back(key):
    gene, order = Sequence.of(6), np.array([[4, 0, 5, 2, 1, 3]], np.int32)
    np.testing.assert_array_equal(sample(gene, fit(gene, order), key, 50, None), np.repeat(order, 50, axis=0))


def test_a_worked_fit_with_a_mask():
    gene, orders = Sequence.of([2, 1, 1]), np.array([[0, 0, 1, 2], [2, 1, 0, 0], [1, 0, 2, 0]], np.int32)
    fitted, counts = (fit(gene, orders, np.array([True, False, True])), [[1, 1, 0], [2, 1, 0], [2, 2, 1], [2, 2, 2]])
    np.testing.assert_allclose(fitted, counts / np.sum(counts, axis=1, keepdims=True), rtol=1e-6)
    learnt = 300 * (0.7 * np.asarray(position.uniform(gene)) + 0.3 * np.asarray(fitted))
    np.testing.assert_allclose(learnt, [[115, 115, 70], [130, 100, 70], [106, 106, 88], [100] * 3], rtol=1e-5)
    np.testing.assert_array_equal(fit(gene, orders, np.zeros(3, bool)), position.uniform(gene))


def test_a_matrix_of_zeros_still_gives_every_order_and_no_other(key):
    assert sorted(set(map(tuple, sample(GENE, 0 * MATRIX, key, COUNT, None).tolist()))) == ORDERS


def test_it_lowers_for_cuda(key):
    assert "while" in lowered_for_cuda(lambda key: position.fit(GENE, position.sample(GENE, MATRIX, key, 9)), key)
