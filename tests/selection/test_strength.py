import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxsched import selection
from jaxsched.selection.strength import LOW_BITS, select_archive
from tests.selection import plain
from tests.support import both_ways

slow = pytest.mark.slow


def test_a_worked_example():
    points = np.array([[10, 9], [11, 7], [12, 6], [16, 4], [12, 9], [17, 10]], np.int32)

    def everything(v):
        return (
            select_archive(v, 2, 2, False),
            selection.spea2_fitness(v),
            selection.spea2(v, 5),
            selection.spea2(v, 3),
        )

    (two, parts), fitness, five, three = jax.jit(everything)(points)
    assert parts.low.tolist() == [0, 0, 0, 0, 6, 8]
    assert (-parts.density).tolist() == [5, 5, 9, 34, 5, 37]
    np.testing.assert_allclose(fitness, [0.2361, 0.2361, 0.2, 0.1277, 6.2361, 8.1237], atol=5e-5)
    assert [five.tolist(), three.tolist(), two.tolist()] == [[0, 1, 2, 3, 4], [0, 2, 3], [0, 3]]


def test_a_tie_is_broken_by_the_next_nearest():
    assert selection.spea2(np.int32([[0, 10], [3, 7], [4, 6], [10, 0]]), 3).tolist() == [0, 2, 3]


@pytest.mark.parametrize("objectives", [2, *(pytest.param(m, marks=slow) for m in (1, 3, 5))])
def test_fitness_and_survivors_equal_a_plain_loops(objectives):
    sets = plain.point_sets(36, objectives)
    survivors, fitness = both_ways(jax.vmap(lambda v: select_archive(v, 11, None, False)), sets)
    for points, kept, raw, density in zip(sets.tolist(), survivors, *fitness[1:], strict=True):
        assert (raw.tolist(), (-density).tolist()) == plain.spea2_fitness(points, 6)
        assert kept.tolist() == plain.spea2(points, 11)


def test_normalised_distances_ignore_each_objectives_unit():
    random = np.random.default_rng(1)
    sets = np.concatenate([random.random((6, 36, 3)), random.dirichlet(np.ones(3), (6, 36))])
    sets = (sets * [1e-3, 7, 1e25] + [0, -3, 0]).astype(np.float32)
    survivors, _ = both_ways(jax.vmap(lambda v: select_archive(v, 11, None, True)), sets)
    for points, kept in zip(sets.astype(float), survivors, strict=True):
        assert kept.tolist() == plain.spea2((points / np.ptp(points, axis=0)).tolist(), 11)


@slow
def test_64_bit_values_are_not_rounded():
    for points in plain.point_sets(36, 2)[-4:].astype(np.int64) * 10_001 + 2**60:
        assert selection.spea2(points, 11).tolist() == plain.spea2(points.tolist(), 11)


@slow
def test_raw_fitness_passes_32_bits():
    count = 70_000
    chain = jnp.arange(count, dtype=jnp.int32)[:, None]
    _, fitness = jax.jit(lambda v: select_archive(v, 1, 1, False))(chain)
    raw = (np.asarray(fitness.high, np.int64) << LOW_BITS) + np.asarray(fitness.low)
    assert raw[-1] == count * (count - 1) // 2 > 2**31
    assert (np.diff(raw) > 0).all()


@slow
def test_both_versions_agree_over_several_blocks():
    sets = plain.point_sets(300, 2)[[10, 16, 26, 29]]
    survivors, _ = both_ways(jax.vmap(lambda v: select_archive(v, 250, None, True)), sets)
    assert all(len(set(kept)) == 250 for kept in survivors.tolist())
