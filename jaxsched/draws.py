"""Random keys and the few draws that operators need.

A run's keys use a counter hash of four multiplications a word in place of JAX's threefry, which costs more
to compile and to run than a small generation does. Every function here takes any JAX key.
"""

import hashlib
import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.extend.random import define_prng_impl
from jax.typing import ArrayLike

_U = np.uint32
_BITS, _SPLIT, _FOLD = _U(0x9E3779B9), _U(0x7F4A7C15), _U(0xF39CC061)


def _mix(word: Array) -> Array:
    """A bijection of 32-bit words with full avalanche, on the constants of Wellons's lowbias32."""
    word = (word ^ (word >> _U(16))) * _U(0x7FEB352D)
    word = (word ^ (word >> _U(15))) * _U(0x846CA68B)
    return word ^ (word >> _U(16))


def _counters(shape: tuple[int, ...]) -> Array:
    return lax.iota(jnp.uint32, math.prod(shape)).reshape(shape)


def _derive(key: Array, counter: Array, purpose: np.uint32) -> Array:
    # The two halves are hashed apart and meet only in `_bits`. If each read both, XLA's work on a fused chain
    # of keys would double with every link.
    word = _mix(_mix(counter[..., None] * purpose + key) ^ purpose)
    # This is `word` itself. LLVM's vectoriser follows every path back through plain arithmetic, 64 times as many
    # with each link, and would never finish a long chain. It stops at a maximum.
    return lax.max(word, lax.population_count(word))


def _bits(key: Array, width: int, shape: tuple[int, ...]) -> Array:
    if width == 64:
        words = _bits(key, 32, (*shape, 2))
        return lax.bitcast_convert_type(words, jnp.uint64)
    return _mix(_mix(_counters(shape) * _BITS + key[0]) ^ key[1]).astype(f"uint{width}")


HASH = define_prng_impl(
    key_shape=(2,),
    seed=lambda seed: _derive(jnp.array([1, 2], jnp.uint32), seed.astype(jnp.uint32), _BITS),
    split=lambda key, shape: _derive(key, _counters(tuple(shape)), _SPLIT),
    fold_in=lambda key, data: _derive(key, jnp.asarray(data, jnp.uint32), _FOLD),
    random_bits=lambda key, width, shape: _bits(key, width, tuple(shape)),
    name="jaxsched-hash",
    tag="hash",
)


def seed_words(seed: int) -> np.ndarray:
    """The two words of a run's key. Any integer is a seed."""
    return np.frombuffer(hashlib.sha256(str(seed).encode()).digest()[:8], "<u4").astype(np.uint32)


def as_key(words: ArrayLike) -> Array:
    return jax.random.wrap_key_data(jnp.asarray(words), impl=HASH)


def words(key: Array, shape: tuple[int, ...] = ()) -> Array:
    return jax.random.bits(key, shape, jnp.uint32)


def below(key: Array, bound: ArrayLike, shape: tuple[int, ...] = ()) -> Array:
    """Uniform int32 in 0..bound-1, or 0 where `bound` is 0. The bias is below bound / 2^32."""
    return lax.rem(words(key, shape), jnp.broadcast_to(jnp.maximum(bound, 1), shape).astype(jnp.uint32)).astype(
        jnp.int32
    )


def uniform(key: Array, shape: tuple[int, ...] = ()) -> Array:
    """Uniform float32 in [0, 1), the same with x64 on or off."""
    return (words(key, shape) >> _U(8)).astype(jnp.int32).astype(jnp.float32) * np.float32(2**-24)


def coin(key: Array, chance: ArrayLike = 0.5, shape: tuple[int, ...] = ()) -> Array:
    return uniform(key, shape) < jnp.asarray(chance, jnp.float32)


def two_distinct(key: Array, bound: ArrayLike) -> tuple[Array, Array]:
    """A uniform ordered pair of different integers in 0..bound-1; (0, 0) if there is only one."""
    first, second = below(key, jnp.stack([bound, bound - 1]), (2,))
    return first, jnp.minimum(second + (second >= first), jnp.asarray(bound - 1, jnp.int32))
