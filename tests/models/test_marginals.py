import itertools

import jax
import numpy as np
import pytest

from jaxsched.genome import Choice, Sequence
from jaxsched.models import Marginals, PositionMatrix, position
from jaxsched.models.model import roulette
from tests.models.samples import assert_follows, drawn, fitted

GENE = Choice.of([3, 1, 2, 3])
SHARES = np.array([[0.5, 0, 0.5], [1, 0, 0], [0.2, 0.8, 0], [0.1, 0.3, 0.6]], np.float32)


def test_the_papers_counts():
    shares = fitted(Marginals(), Choice.of([10, 2]), np.transpose([[3, 0, 9, 3, 3, 3], [1, 0, 0, 1, 1, 1]]))
    np.testing.assert_allclose(6 * shares, [[1, 0, 0, 4, 0, 0, 0, 0, 0, 1], [2, 4, *[0] * 8]], rtol=1e-6)


def test_samples_follow_the_shares_and_a_fit_recovers_them():
    rows = drawn(Marginals(), GENE, SHARES)
    assert_follows(rows, {row: SHARES[range(4), row].prod() for row in itertools.product(range(3), repeat=4)})
    np.testing.assert_allclose(fitted(Marginals(), GENE, rows), SHARES, atol=0.015)


def test_the_uniform_share_reaches_valid_options_only():
    shares = fitted(Marginals(0.3), GENE, [[0, 0, 0, 0], [2, 0, 1, 1]], np.array([True, False]))
    np.testing.assert_allclose(shares, [[0.8, 0.1, 0.1], [1, 0, 0], [0.85, 0.15, 0], [0.8, 0.1, 0.1]], rtol=1e-6)


@pytest.mark.parametrize("uniform", [0, 0.5, 1 - 2**-24])
def test_the_roulette_never_lands_on_a_weight_of_zero(uniform):
    random = np.random.default_rng(0)
    weights = (random.random((500, 70)) * (random.random((500, 70)) < 0.3)).astype(np.float32)
    assert weights[range(500), jax.jit(roulette)(weights, np.full(500, uniform, np.float32))].min() > 0


def test_the_position_matrix_moves_towards_the_chosen_rows():
    gene, rows = Sequence.of([2, 1]), np.array([[1, 0, 0], [0, 0, 1]], np.int32)
    matrix = fitted(PositionMatrix(0.2), gene, rows, np.array([True, False]), position.uniform(gene))
    np.testing.assert_allclose(matrix, [[0.4, 0.6], [0.5, 0.5], [0.5, 0.5]], rtol=1e-6)
    assert_follows(drawn(PositionMatrix(), gene, matrix), {(1, 0, 0): 0.6, (0, 1, 0): 0.2, (0, 0, 1): 0.2})
