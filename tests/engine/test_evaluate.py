import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxsched
from jaxsched import InputError, kernels
from jaxsched.engine.evaluate import score
from jaxsched.genome import take
from jaxsched.tiles import tiled
from tests.problems.shop.presets.flexible.shops import random_shop
from tests.support import lowered_for_cuda, run_python


@pytest.fixture(scope="module")
def problem():
    return jaxsched.load("example:flexible")


def test_it_works_inside_jit_and_vmap_and_with_any_leading_axes(problem, key):
    genomes = problem.sample(key, 12)
    values = jaxsched.evaluate(problem, genomes)
    grid = jax.tree.map(lambda array: array.reshape(3, 4, -1), genomes)
    np.testing.assert_array_equal(jax.jit(jaxsched.evaluate)(problem, genomes), values)
    np.testing.assert_array_equal(jax.vmap(lambda one: jaxsched.evaluate(problem, one))(genomes), values)
    np.testing.assert_array_equal(jax.vmap(lambda row: jaxsched.evaluate(problem, row))(grid), values.reshape(3, 4, 2))
    np.testing.assert_array_equal(jax.jit(lambda g: jaxsched.decode(problem, g).end.max(axis=1))(genomes), values[:, 0])
    assert jaxsched.evaluate(problem, take(genomes, slice(0))).shape == (0, 2)


@pytest.mark.parametrize("on", [True, False])
def test_a_gpu_decodes_once_for_both_times_and_totals(problem, key, on):
    with kernels.switched(on):
        program = lowered_for_cuda(jax.vmap(problem.with_decoder("append").schedule), problem.sample(key, 4))
    assert program.count("stablehlo.while") == 1


def test_tiles_change_nothing(problem, key):
    genomes = problem.sample(key, 23)
    in_tiles = jax.jit(lambda genomes: tiled(lambda one: problem.schedule(one).end, genomes, 5))(genomes)
    np.testing.assert_array_equal(in_tiles, jaxsched.decode(problem, genomes).end)


def test_x64_changes_no_result(problem):
    plain = jaxsched.solve(problem, "nsga2", population=20, generations=6)
    with jax.enable_x64():
        assert jaxsched.solve(problem, "nsga2", population=20, generations=6).schedules.equals(plain.schedules)


def test_instances_of_one_shape_share_a_program(key):
    first, second = (random_shop(seed, 5, 4, 3) for seed in (1, 2))
    one = jaxsched.evaluate(first, first.sample(key, 4))
    compiled = score._cache_size()
    assert (jaxsched.evaluate(second, second.sample(key, 4)) != one).any()
    assert score._cache_size() == compiled


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s, c: (s,), "2 arrays"),
        (lambda s, c: (s[:, 1:], c), "32 genes"),
        (lambda s, c: (s * 0, c), "'sequence' must hold each of 0..7"),
        (lambda s, c: (s, c + 5), "'choice' must hold option indices"),
        (lambda s, c: (s, c - 1), "'choice' must hold option indices"),
        (lambda s, c: (s, c.astype(np.int64) + 2**32), "'choice' must hold option indices"),
        (lambda s, c: (s, c / 1), "must hold integers"),
        (lambda s, c: (s, c[:2]), "has 2 genomes"),
    ],
)
def test_a_users_arrays_are_validated(problem, key, change, message):
    with pytest.raises(InputError, match=message):
        problem.genome(*change(*jax.device_get(problem.sample(key, 12))))


def test_an_objective_of_ones_own_is_a_plain_function(key):
    def mean_end(schedule):
        return jnp.mean(schedule.end)

    result = jaxsched.solve(jaxsched.load("example:flexible", ["makespan", mean_end]), "random", generations=1)
    assert list(result.front) == ["makespan", "mean_end"]
    assert result.front["mean_end"][0] == pytest.approx(result.schedule(0)["end"].mean())


SEVERAL_DEVICES = """
import jax, jaxsched
from tests.problems.shop.presets.flexible.shops import random_shop
from tests.support import assert_agreement
for seed in range(5):
    problem = random_shop(seed, 5, 4, 3)
    genomes = problem.sample(jax.random.key(seed), 50)
    values = assert_agreement(problem, genomes)[1]
    for on in (True, False):
        with jaxsched.kernels.switched(on):
            spread = jaxsched.evaluate(problem, genomes)
        assert len(spread.devices()) == 3 and (spread == values).all()
print(jaxsched.solve(jaxsched.load("example:flexible"), "nsga2", population=20, generations=6).schedules.to_csv())
"""


@pytest.mark.slow
def test_several_devices_give_the_same(problem):
    alone = jaxsched.solve(problem, "nsga2", population=20, generations=6).schedules.to_csv()
    assert run_python(SEVERAL_DEVICES, JAX_NUM_CPU_DEVICES="3").strip() == alone.strip()
