"""Stop rules. The first limit reached stops a run, and a generation that has begun is finished."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxsched.engine.parameters import number

BASE = 2**30
ENDLESS = 2**31 - 1


@dataclass(frozen=True)
class Budget:
    generations: int | None = None  # after the first population, which is generation 0
    evaluations: int | None = None
    seconds: float | None = None

    def __post_init__(self) -> None:
        for name, kind, low, high in (
            ("generations", int, 0, 2 * 10**9),
            ("evaluations", int, 1, 10**15),
            ("seconds", float, 0.001, 10**9),
        ):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, number(name, getattr(self, name), kind, low, high))

    def __bool__(self) -> bool:
        return self != Budget()

    def shares(self, generation: int, evaluations: int, seconds: float) -> dict[str, float]:
        """How much of each limit is used."""
        used = {"generations": generation, "evaluations": evaluations, "seconds": seconds}
        limits = {name: getattr(self, name) for name in used}
        return {name: used[name] / limit if limit else 1.0 for name, limit in limits.items() if limit is not None}

    def limits(self, pause: int = ENDLESS, time_share: float = 0.0, target: int | None = None) -> "Limits":
        """For a chunk that runs up to generation `pause`, and begins with `time_share` of the time used."""
        by_clock = self.generations is None and self.evaluations is None
        return Limits(
            np.int32(min(pause, ENDLESS)),
            np.int32(ENDLESS if self.generations is None else self.generations),
            as_count(ENDLESS * BASE if self.evaluations is None else self.evaluations),
            np.float32(time_share if by_clock else 0),
            np.int32(-1 if target is None else min(target, ENDLESS)),
        )


class Limits(NamedTuple):
    """A budget as arrays, so that changing it compiles nothing."""

    pause: ArrayLike
    generations: ArrayLike
    evaluations: ArrayLike  # a count
    time_share: ArrayLike
    target: ArrayLike  # stop once a single objective is this low; -1 for never


class Clock(NamedTuple):
    """What a step may know of its run."""

    generation: Array  # the one being made, from 1
    progress: Array  # the share of the budget that was spent before it, from 0 to 1
    evaluations_left: ArrayLike = BASE  # at most BASE
    front: Any = None  # the run's Archive, to read


def as_count(whole: int) -> np.ndarray:
    """A count is two int32 digits in base 2^30, as a long run's evaluations pass 32 bits."""
    return np.array(divmod(whole, BASE), np.int32)


def from_count(count: ArrayLike) -> np.ndarray:
    return np.asarray(count, np.int64) @ np.array([BASE, 1])


def added(count: Array, more: ArrayLike) -> Array:
    low = count[1] + jnp.asarray(more, jnp.int32)
    return jnp.stack([count[0] + low // BASE, low % BASE])


def unspent(limits: Limits, generation: Array, evaluations: Array) -> Array:
    high, low = jnp.asarray(limits.evaluations)
    below = (evaluations[0] < high) | ((evaluations[0] == high) & (evaluations[1] < low))
    return below & (generation < limits.generations)


def clock(limits: Limits, generation: Array, evaluations: Array, front: Any) -> Clock:
    def size(count: ArrayLike) -> Array:
        high, low = jnp.asarray(count, jnp.float32)
        return high * BASE + low

    by_generations = generation.astype(jnp.float32) / jnp.maximum(limits.generations, 1).astype(jnp.float32)
    share = jnp.maximum(by_generations, size(evaluations) / size(limits.evaluations))
    high, low = jnp.asarray(limits.evaluations) - evaluations
    left = jnp.where(high > 1, BASE, jnp.minimum(high * BASE + low, BASE))
    return Clock(generation + 1, jnp.minimum(jnp.maximum(share, limits.time_share), 1), left, front)
