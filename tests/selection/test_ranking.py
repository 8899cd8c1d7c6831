import jax
import moocore
import numpy as np
import pytest

from jaxsched import InputError, selection
from tests.selection import plain
from tests.support import both_ways


def oracle(points):
    ranks = moocore.pareto_rank(np.pad(points, ((0, 0), (0, 1))) if points.shape[1] == 1 else points)
    return ranks - ranks.min()


@pytest.mark.parametrize("objectives", [1, 2, 3, 4, 5])
def test_ranks_equal_moocores(objectives):
    sets = plain.point_sets(150, objectives)
    np.testing.assert_array_equal(both_ways(jax.vmap(selection.rank), sets), [oracle(each) for each in sets])


@pytest.mark.parametrize("objectives", [1, 2, 5])
def test_ranks_of_no_one_and_two_points(objectives):
    pairs = plain.point_sets(2, objectives)

    def ranks(pairs):
        return [jax.vmap(selection.rank)(pairs[:, :count]) for count in range(3)]

    none, one, two = both_ways(ranks, pairs)
    assert none.shape == (len(pairs), 0)
    assert one.tolist() == [[0]] * len(pairs)
    np.testing.assert_array_equal(two, [oracle(pair) for pair in pairs])


@pytest.mark.parametrize(
    "objectives", [2, pytest.param(1, marks=pytest.mark.slow), pytest.param(4, marks=pytest.mark.slow)]
)
def test_crowding_and_nsga2_follow_the_definition(objectives):
    sets = plain.point_sets(40, objectives)
    found = both_ways(jax.vmap(lambda v: (selection.crowding(v), selection.nsga2(v, 15))), sets)
    for points, distance, kept in zip(sets, *found, strict=True):
        np.testing.assert_allclose(distance, plain.crowding(points.tolist()), rtol=1e-5)
        ranks = oracle(points)
        assert kept.tolist() == sorted(range(40), key=lambda i: (ranks[i], -distance[i]))[:15]


def test_whole_numbers_beyond_a_float_are_ranked_exactly():
    assert selection.rank([[2**53 + 1, 5], [2**53, 5], [2**53 + 2, 4]]).tolist() == [1, 0, 0]


def test_values_must_be_a_table():
    with pytest.raises(InputError, match="points, objectives"):
        selection.rank(np.zeros(3, np.int32))
