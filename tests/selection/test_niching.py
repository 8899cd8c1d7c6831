import jax
import numpy as np
import pytest

from jaxsched import InputError, draws, selection
from jaxsched.selection.directions import neighbourhoods
from tests.selection import plain
from tests.support import both_ways

slow = pytest.mark.slow
KEY = draws.seed_words(5)


def sets_with_duplicates(objectives):
    random = np.random.default_rng(objectives)
    sets = np.concatenate([random.random((10, 36, objectives)), random.dirichlet(np.ones(objectives), (10, 36))])
    sets[10:] += random.random((10, 36, 1)) / 20
    sets[::2, 30:] = sets[::2, :6]
    sets[[3, 13], :, 0] = 1
    return (sets * random.integers(500, 50_000, (20, 1, objectives))).astype(np.int32)


@pytest.mark.parametrize("objectives", [2, *(pytest.param(m, marks=slow) for m in (1, 3, 5))])
def test_every_admission_is_one_that_the_papers_loop_could_make(objectives):
    sets, directions = sets_with_duplicates(objectives), selection.reference_directions(13, objectives)
    survivors = both_ways(jax.vmap(lambda v: selection.nsga3(v, 13, draws.as_key(KEY))), sets)
    for points, admitted in zip(sets.tolist(), survivors.tolist(), strict=True):
        kept, waiting, distance = plain.nsga3_niches(points, 13, directions)
        assert admitted[: len(kept)] == kept
        for point in admitted[len(kept) :]:
            assert any(point in queue for queue in plain.nsga3_choices(kept, waiting, distance))
            kept.append(point)
            waiting.remove(point)


@slow
def test_points_survive_as_often_as_in_the_papers_loop():
    points, directions = sets_with_duplicates(2)[11], selection.reference_directions(5, 2)
    keys = jax.random.split(draws.as_key(KEY), 4000)
    ours = np.asarray(jax.jit(jax.vmap(lambda key: selection.nsga3(points, 8, key, directions)))(keys))
    whole, last, distance = plain.nsga3_niches(points.tolist(), 8, directions)
    random, theirs = np.random.default_rng(0), []
    for _ in range(2000):
        kept = list(whole)
        while len(kept) < 8:
            queues = plain.nsga3_choices(kept, [i for i in last if i not in kept], distance)
            kept.append(random.choice(queues[random.integers(len(queues))]))
        theirs += kept
    expected = np.bincount(theirs, minlength=36) / 2000
    assert ((expected > 0.05) & (expected < 0.95)).sum() > 5
    np.testing.assert_allclose(np.bincount(ours.ravel(), minlength=36) / 4000, expected, atol=0.05)


def test_directions_of_the_wrong_shape_are_refused():
    with pytest.raises(InputError, match=r"\(any, 2\)"):
        selection.nsga3(np.zeros((4, 2), np.int32), 2, directions=np.eye(3, dtype=np.float32))


@pytest.mark.parametrize("objectives", [2, 3, 5, 8])
def test_any_number_of_directions_are_distinct_weights(objectives):
    for count in (1, 2, 3, 7, 91, 100, 1001):
        directions = selection.reference_directions(count, objectives)
        assert np.unique(directions, axis=0).shape == (count, objectives)
        assert (directions >= 0).all()
        np.testing.assert_allclose(directions.sum(axis=1), 1, rtol=1e-6)
        assert count < objectives or (directions.max(axis=0) == 1).all()


def test_a_whole_lattice_is_das_and_denniss():
    np.testing.assert_allclose(selection.reference_directions(100, 2)[:, 0], np.arange(100) / 99, rtol=1e-6)
    lattice = [[a, b, 12 - a - b] for a in range(13) for b in range(13 - a)]
    np.testing.assert_allclose(selection.reference_directions(91, 3) * 12, lattice, atol=1e-5)


def test_neighbourhoods_hold_the_nearest_first():
    for size in (5, 20, 30):
        expected = [sorted(range(30), key=lambda j: abs(j - i))[:size] for i in range(30)]
        assert neighbourhoods(30, 2, size).tolist() == expected
    directions = selection.reference_directions(30, 3)
    apart = np.linalg.norm(directions[:, None] - directions[None], axis=2)
    found = np.take_along_axis(apart, neighbourhoods(30, 3, 7), axis=1)
    np.testing.assert_allclose(found, np.sort(apart, axis=1)[:, :7], atol=1e-6)


def test_tchebycheff_takes_the_largest_weighted_gap():
    values = np.float32([[14, 7], [10, 9], [np.nan, 5]])
    weights = np.float32([[[0.25, 0.75]], [[1, 0]]])
    costs = selection.tchebycheff(values, weights, np.float32([10, 5]), np.float32([1, 2]))
    np.testing.assert_allclose(costs, [[1, 1.5, np.inf], [4, 2e-6, np.inf]], rtol=1e-6)
    assert selection.tchebycheff(np.int32([2**30 + 1]), np.float32([1]), np.int32([2**30])) == 1
