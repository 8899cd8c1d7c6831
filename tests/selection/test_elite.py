import jax
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from jaxsched.selection import elite
from tests.support import pareto

SLOTS, BATCH = 5, 12
founded, offer = jax.jit(elite.founded, static_argnums=2), jax.jit(elite.offer)
draw = jax.jit(elite.draw, static_argnums=2)


def members(archive):
    """By point, its genome."""
    genomes, values, alive = jax.device_get(archive)
    assert len(np.unique(values[alive], axis=0)) == alive.sum()
    return dict(zip(map(tuple, values[alive].tolist()), genomes[alive].tolist(), strict=True))


def batch(points, first=0):
    values = np.array([*points, *[(np.nan, 0)] * (BATCH - len(points))], np.float32)
    return np.arange(first, first + BATCH, dtype=np.int32), values


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4)), max_size=2 * BATCH))
def test_it_holds_the_oldest_of_each_non_dominated_point(points):
    archive = offer(founded(*batch(points[:BATCH]), SLOTS), *batch(points[BATCH:], BATCH))
    assert members(archive) == {point: points.index(point) for point in pareto(points)}


def test_overflow_sheds_the_most_crowded_and_of_equals_the_higher_first_objective():
    # The inner points have neighbours 2, 9, 12, 9 and 8 apart.
    line = [(x, 22 - x) for x in (22, 19, 14, 10, 2, 1, 0)]
    assert sorted(x for x, _ in members(founded(*batch(line), SLOTS))) == [0, 2, 10, 14, 22]
    even = [(x, 8 - x) for x in range(8, -1, -1)]
    assert sorted(x for x, _ in members(founded(*batch(even), SLOTS))) == [0, 1, 2, 3, 8]


def test_a_draw_repeats_no_member_before_all_have_come():
    archive = founded(*batch([(0, 2), (5, 5), (1, 1), (2, 0)]), SLOTS)
    drawn = [draw(archive, jax.random.key(seed), 6)[0].tolist() for seed in range(40)]
    assert all(sorted(own[:3]) == sorted(own[3:]) == [0, 2, 3] for own in drawn)
    assert len({tuple(own) for own in drawn}) == 6
