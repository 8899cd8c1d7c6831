import itertools

import jax
import numpy as np
import optax
import pytest

from jaxsched.genome import Choice, Sequence
from jaxsched.models import Logits, PlackettLuce
from jaxsched.models.gradient import OPTIMISERS, Training, rank_weights
from tests.models.samples import assert_follows, drawn, fitted
from tests.support import run_python

ORDER, SCORES = Sequence.of(4), np.array([0.5, -1, 1, -0.5], np.float32)
CHOICE, CHANCES = Choice.of([3, 1, 2]), np.array([[0.2, 0.1, 0.7], [1, 0, 0], [0.6, 0.4, 0]], np.float32)


def test_plackett_luce_draws_scores_and_recovers_its_distribution():
    model, orders = PlackettLuce(steps=100), np.array(list(itertools.permutations(range(4))), np.int32)
    worth = np.exp(SCORES.astype(float))[orders]
    chances = (worth / np.cumsum(worth[:, ::-1], axis=1)[:, ::-1]).prod(axis=1)
    rows = drawn(model, ORDER, Training(SCORES, None))
    assert_follows(rows, dict(zip(map(tuple, orders.tolist()), chances, strict=True)))

    weights = np.linspace(0, 1, 24, dtype=np.float32)
    found = jax.jit(lambda scores: model.likelihood(ORDER, orders, weights)(scores))(SCORES)
    assert found == pytest.approx(weights @ np.log(chances), rel=1e-5)
    scores = np.asarray(fitted(model, ORDER, rows).scores)
    np.testing.assert_allclose(scores - scores.mean(), SCORES, atol=0.05)


def test_logits_draw_and_recover_their_distribution():
    model = Logits(steps=200)
    rows = drawn(model, CHOICE, Training(np.log(np.where(CHANCES > 0, CHANCES, 9)), None))
    assert_follows(rows, {row: CHANCES[range(3), row].prod() for row in itertools.product(range(3), repeat=3)})
    worth = np.exp(fitted(model, CHOICE, rows).scores) * (CHANCES > 0)
    np.testing.assert_allclose(worth / worth.sum(axis=1, keepdims=True), CHANCES, atol=0.02)


def test_better_rows_weigh_more_and_unchosen_ones_nothing():
    raw = np.log(3.5 / np.array([1, 3.5, 2, 3]))
    np.testing.assert_allclose(jax.jit(rank_weights)(np.array([True, False, True, True])), raw / raw.sum(), rtol=1e-5)


def test_training_goes_on_across_fits_with_any_transformation():
    rows, momentum = [[2, 0, 1], [0, 0, 1]], lambda rate: optax.sgd(rate, momentum=0.9)
    halfway = fitted(Logits(momentum, steps=2), CHOICE, rows)
    resumed = fitted(Logits(momentum, steps=2), CHOICE, rows, earlier=halfway)
    np.testing.assert_allclose(resumed.scores, fitted(Logits(momentum, steps=4), CHOICE, rows).scores, rtol=1e-5)
    assert not np.allclose(resumed.scores, halfway.scores)


@pytest.mark.slow
@pytest.mark.parametrize("optimiser", OPTIMISERS)
def test_every_optimiser_moves_towards_the_data(optimiser):
    scores = np.asarray(fitted(Logits(optimiser), CHOICE, [[2, 0, 1]]).scores)
    assert np.isfinite(scores).all()
    assert scores.argmax(axis=1).tolist() == [2, 0, 1]


@pytest.mark.slow
def test_optax_is_imported_only_for_these_models():
    assert run_python("import sys, jaxsched.algorithms.eda.estimation; print('optax' in sys.modules)") == "False\n"
