import jax
import numpy as np
import pytest

from jaxsched import draws, selection
from jaxsched.algorithms.genetic.nsga import log_fitness, universal_sample


def by_definition(values, radius, decay):
    scaled = (values - values.min(axis=0)) / np.maximum(np.ptp(values, axis=0), 1)
    fronts, fitness, raw = np.asarray(selection.rank(values)), np.zeros(len(values)), 0.0
    for front in range(fronts.max() + 1):
        points = scaled[fronts == front]
        shares = np.maximum(0, 1 - ((points[:, None] - points) ** 2).sum(axis=2) / radius**2)
        fitness[fronts == front] = raw - np.log(shares.sum(axis=1))
        raw = np.log(decay) + fitness[fronts == front].min()
    return fitness


@pytest.mark.parametrize("shape", ["cloud", "one front", "constant objective", "many fronts"])
def test_shared_fitness_follows_the_definition(shape):
    a, b = np.random.default_rng(0).integers(0, 40, (2, 300), np.int32)
    columns = {
        "cloud": (a, b),
        "one front": (a, -a),
        "constant objective": (a, 0 * a),
        "many fronts": (a * 40 + b,) * 2,
    }
    values = np.stack(columns[shape], axis=1)
    found = jax.jit(log_fitness)(values, 0.1, 0.9)
    np.testing.assert_allclose(found, by_definition(values, 0.1, 0.9), rtol=1e-4, atol=1e-4)


def test_a_point_without_a_value_is_the_least_fit():
    fitness = np.asarray(jax.jit(log_fitness)(np.array([[1, 2], [np.nan, 0], [2, 3]], np.float32), 0.1, 0.9))
    np.testing.assert_allclose(np.exp(fitness), [1, 0.81, 0.9], rtol=1e-5)


def test_sharing_holds_no_matrix_of_all_pairs():
    values = jax.ShapeDtypeStruct((50_000, 2), np.int32)
    assert jax.jit(log_fitness).lower(values, 0.1, 0.9).compile().memory_analysis().temp_size_in_bytes < 200 * 50_000


def test_universal_sampling_gives_each_its_expected_count_rounded_either_way():
    weights = np.random.default_rng(0).random(40).astype(np.float32) ** 3
    keys = jax.random.split(draws.as_key(draws.seed_words(0)), 2000)
    picks = np.asarray(jax.jit(jax.vmap(universal_sample, (0, None)))(keys, weights))
    counts, expected = (np.array([np.bincount(row, minlength=40) for row in picks]), 40 * weights / weights.sum())
    assert np.abs(counts - expected).max() < 1
    np.testing.assert_allclose(counts.mean(axis=0), expected, atol=0.05)
