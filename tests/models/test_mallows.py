import collections
import itertools

import jax
import numpy as np
import pytest

from jaxsched.genome import Sequence, labelled
from jaxsched.models import Mallows
from jaxsched.models.inversions import from_inversions, inversions
from jaxsched.models.mallows import Centred, draw_inversions, mean_inversions, spread_for
from tests.models.samples import assert_follows, drawn, fitted
from tests.support import both_ways

SPREAD = np.array([1, 0.5, 0.25, 0], np.float32)


def by_definition(order, centre):
    ranks = [list(centre).index(item) for item in order]
    return [sum(later < rank for later in ranks[place + 1 :]) for place, rank in enumerate(ranks)]


def weights(centre, spread):
    orders = itertools.permutations(range(len(centre)))
    return {order: np.exp(-spread.astype(float) @ by_definition(order, centre)) for order in orders}


@pytest.mark.parametrize(
    ("centre", "vector", "built"),
    [([0, 1, 2, 3], [3, 1, 1, 0], [2, 0, 3, 1]), ([2, 0, 3, 1], [2, 2, 0, 0], [3, 2, 1, 0])],
)
def test_worked_inversions(centre, vector, built):
    centre = np.array(centre, np.int32)
    assert inversions(np.argsort(centre).astype(np.int32)[[3, 1, 2, 0]], True).tolist() == vector
    assert centre[np.asarray(from_inversions(np.array([2, 0, 1, 0], np.int32)))].tolist() == built


def test_repeated_jobs_are_labelled_by_appearance():
    gene = Sequence.of([2, 2])
    assert labelled(np.array([1, 0, 1, 0], np.int32)).tolist() == [2, 0, 3, 1]
    fit = Centred(np.array([3, 2, 1, 0], np.int32), np.full(4, 50, np.float32))
    assert drawn(Mallows(), gene, fit)[0].tolist() == [1, 1, 0, 0]


@pytest.mark.parametrize("length", [1, 16, 37])
def test_inversions_and_their_twins_follow_the_definition(length):
    orders = np.random.default_rng(0).permuted(np.tile(np.arange(length, dtype=np.int32), (40, 1)), axis=1)
    wanted = np.arange(40) % 4 > 0

    def there_and_back(order, wanted):
        return inversions(order, wanted), from_inversions(inversions(order, wanted))

    vectors, rebuilt = both_ways(jax.vmap(there_and_back), orders, wanted)
    assert vectors[wanted].tolist() == [by_definition(order, range(length)) for order in orders[wanted]]
    assert not vectors[~wanted].any()
    np.testing.assert_array_equal(rebuilt[wanted], orders[wanted])


def test_worked_chances_and_draws():
    grid = np.repeat((np.arange(200_000, dtype=np.float32)[:, None] + 0.5) / 200_000, 4, axis=1)
    vectors = np.asarray(jax.jit(draw_inversions)(SPREAD, grid))
    constants = 1 / (vectors == 0).mean(axis=0)
    assert constants == pytest.approx([1.553002, 1.974410, 1.778801, 1], abs=1e-4)
    assert [constants.prod(), sum(weights(range(4), SPREAD).values())] == pytest.approx([5.454270] * 2, abs=1e-4)
    assert (vectors == [3, 1, 1, 0]).mean(axis=0).prod() == pytest.approx(0.004312, abs=1e-5)
    uniform = np.array([[0.9, 0.2, 0.7, 0.99], [1 - 2**-24] * 4, [0] * 4], np.float32)
    assert jax.jit(draw_inversions)(SPREAD, uniform).tolist() == [[2, 0, 1, 0], [3, 2, 1, 0], [0] * 4]


def test_worked_fit_ignores_the_rows_that_are_not_chosen():
    rows = [[0, 1, 2, 3], [1, 0, 2, 3], [3, 2, 1, 0], [0, 2, 1, 3], [2, 0, 3, 1]]
    centre, spread = fitted(Mallows(), Sequence.of(4), rows, np.arange(5) != 2)
    assert centre.tolist() == [0, 2, 1, 3]
    assert spread[:3].tolist() == pytest.approx([0.673996, 1.513231, 1.098612], abs=1e-4)


def test_the_mean_and_its_inverse():
    assert jax.jit(mean_inversions)(1.0, 4.0) == pytest.approx(0.507347, abs=1e-5)
    spreads = jax.jit(spread_for)(np.array([0, 1.5, 2, 0.507347], np.float32), np.full(4, 4, np.float32))
    assert spreads.tolist() == pytest.approx([10, 0, 0, 1], abs=1e-4)

    spread, size = (grid.ravel() for grid in np.meshgrid(np.geomspace(1e-8, 10, 60), [2, 3, 10, 225, 5000]))
    sums = [np.average(np.arange(k), weights=np.exp(-s * np.arange(k))) for s, k in zip(spread, size, strict=True)]
    found = jax.jit(mean_inversions)(spread.astype(np.float32), size.astype(np.float32))
    np.testing.assert_allclose(found, sums, rtol=2e-5)


@pytest.mark.parametrize("counts", [[1, 1, 1, 1], [2, 1, 1]])
def test_samples_follow_the_enumerated_distribution(counts):
    gene, centre, chances = Sequence.of(counts), np.array([2, 0, 3, 1], np.int32), collections.Counter()
    table = weights(centre, SPREAD)
    for order, weight in table.items():
        chances[tuple(gene.items[list(order)].tolist())] += weight / sum(table.values())
    assert_follows(drawn(Mallows(), gene, Centred(centre, SPREAD)), chances)


def test_a_fit_recovers_the_centre_and_the_spreads():
    gene = Sequence.of(7)
    true = Centred(np.array([4, 0, 6, 2, 5, 1, 3], np.int32), np.array([1.5, 0.6, 1, 2, 0.8, 1.2, 0], np.float32))
    centre, spread = fitted(Mallows(), gene, drawn(Mallows(), gene, true))
    assert centre.tolist() == true.centre.tolist()
    np.testing.assert_allclose(spread[:-1], true.spread[:-1], atol=0.06)
