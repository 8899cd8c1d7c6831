import jax
import numpy as np
from scipy import stats

from jaxsched import draws
from jaxsched.genome import shuffled

KEY = draws.as_key(draws.seed_words(0))


def uniform_enough(cells, size):
    return stats.chisquare(np.bincount(np.ravel(cells), minlength=size)).pvalue > 1e-4


def test_neighbouring_counters_keys_and_generations_are_independent():
    @jax.jit
    def digits(key):
        def stream(generation):
            return jax.vmap(lambda key: draws.words(key, (16,)))(
                jax.random.split(jax.random.fold_in(key, generation), 64)
            )

        return jax.vmap(stream)(np.arange(256))

    words = np.asarray(digits(KEY))
    assert len(np.unique(words)) > words.size - 30
    for shift in (0, 14, 28):
        digit = (words >> shift) & 15
        for axis in range(3):
            lined = np.moveaxis(digit, axis, 0)
            assert uniform_enough(16 * lined[::2] + lined[1::2], 256)


def test_shuffles_and_pairs_are_uniform():
    keys = jax.random.split(KEY, 24_000)
    orders = np.asarray(jax.jit(jax.vmap(lambda key: shuffled(key, 4)))(keys))
    assert uniform_enough(np.unique(orders, axis=0, return_inverse=True)[1], 24)
    first, second = jax.device_get(jax.jit(jax.vmap(lambda key: draws.two_distinct(key, 5)))(keys))
    assert (first != second).all()
    assert uniform_enough(4 * first + second - (second > first), 20)
