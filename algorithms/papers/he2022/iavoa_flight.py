"""How a vulture's position moves: its hunger, and the two moves of each phase (He et al. 2022, equations 8-21)."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched import draws

TINY = 1e-9


class Luck(NamedTuple):
    """The draws of one flight, all uniform in [0, 1)."""

    coin: Array
    a: Array
    b: Array
    u: Array  # [operations]
    v: Array

    @staticmethod
    def drawn(key: Array, length: int) -> "Luck":
        scalars, vectors = jax.random.split(key)
        return Luck(*draws.uniform(scalars, (3,)), *draws.uniform(vectors, (2, length)))


def hunger(uniforms: Array, progress: Array, omega: float) -> Array:
    """The paper's F, from three uniform draws. It shrinks as the run goes on, but for a disturbance."""
    e, z, h = uniforms[0], 2 * uniforms[1] - 1, 4 * uniforms[2] - 2
    angle = jnp.pi / 2 * progress
    return (2 * e + 1) * z * (1 - progress) + h * (jnp.sin(angle) ** omega + jnp.cos(angle) - 1)


def choose(hunger: Array, coin: Array, bands: tuple[float, float], chances: tuple[float, ...]) -> Array:
    """Which move is made: 0 or 1 to explore, 2 or 3 to co-operate, 4 or 5 to compete."""
    phase = jnp.where(jnp.abs(hunger) >= bands[0], 0, jnp.where(jnp.abs(hunger) >= bands[1], 1, 2))
    return (2 * phase + (coin >= jnp.stack(chances)[phase])).astype(jnp.int32)


def fly(move: Array, x: Array, leader: Array, two: Array, hunger: Array, luck: Luck, reach: int, beta: float) -> Array:
    """The position after `move`, within -reach..reach. `two` holds the positions of both leaders."""
    distance = jnp.abs(2 * luck.a * leader - x)
    first, second = (best - _divide(hunger * best * x, best - x * x) for best in two)
    moves = (
        leader - distance * hunger,
        leader - hunger + luck.a * (2 * reach * luck.b - reach),
        distance * (hunger + luck.b) - (leader - x),
        leader - leader * x * (luck.a * jnp.cos(x) + luck.b * jnp.sin(x)) / (2 * jnp.pi),
        (first + second) / 2,
        leader - jnp.abs(leader - x) * hunger * _levy(luck, beta),
    )
    return jnp.clip(lax.select_n(move, *moves), -reach, reach)


def _levy(luck: Luck, beta: float) -> Array:
    beta32 = jnp.asarray(beta, jnp.float32)
    above, below = jnp.exp(lax.lgamma(jnp.stack([1 + beta32, (1 + beta32) / 2])))
    sigma = (above * jnp.sin(jnp.pi * beta32 / 2) / (below * beta32 * 2 ** ((beta32 - 1) / 2))) ** (1 / beta32)
    # XLA vectorises exp and log on a CPU, and not a power.
    return _divide(0.01 * luck.u * sigma, jnp.exp(jnp.log(luck.v) / beta32))


def _divide(numerator: Array, divisor: Array) -> Array:
    return numerator / jnp.where(jnp.abs(divisor) < TINY, TINY, divisor)
