"""`evaluate` against a decoder in C on one core, and how its time grows with the operations."""

import functools
import statistics
import time
from collections.abc import Callable, Mapping
from typing import Any

import jax
import numpy as np

import jaxsched

SMALL_CALL = 5_000
MOST_GROWTH = 15
SECONDS = 1.0  # for one comparison, unless its least rounds take longer
LEAST_ROUNDS = 5


def _in_turns(*contenders: Callable[[], Any]) -> list[tuple[float, float]]:
    """The median seconds of each, on the clock and of CPU time. All are warm."""
    taken: list[list[tuple[float, float]]] = [[] for _ in contenders]
    until = time.perf_counter() + SECONDS
    while len(taken[0]) < LEAST_ROUNDS or time.perf_counter() < until:
        for run, own in zip(contenders, taken, strict=True):
            clock, cpu = time.perf_counter(), time.process_time()
            jax.block_until_ready(run())
            own.append((time.perf_counter() - clock, time.process_time() - cpu))
    return [(statistics.median(clock for clock, _ in own), statistics.median(cpu for _, cpu in own)) for own in taken]


def filling(values: np.ndarray, decode: Callable[..., None], *arguments: Any) -> Callable[[], np.ndarray]:
    """A call of a C decoder, whose last argument is the array that it fills."""

    def call() -> np.ndarray:
        decode(*arguments, values)
        return values

    return call


def _drawn(problem: jaxsched.Problem, count: int) -> Any:
    return problem.sample(jax.random.key(0), count)


def against_c(
    problems: Mapping[str, jaxsched.Problem],
    rival: Callable[..., Any],
    large: int,
    target: float,
    sample: Callable[..., Any] = _drawn,
) -> None:
    """`rival(problem, *genomes)` prepares a call of the C decoder, which gives the objectives."""
    print(f"\nMillions of evaluations a second; the target is {target:g} times C on one core")
    print(f"{'instance':>12} {'genomes':>8} {'jaxsched':>9} {'C':>8} {'ratio':>6} {'per CPU second':>15}")
    for name, problem in problems.items():
        many = jax.device_get(sample(problem, large))
        for count in (SMALL_CALL, large):
            genomes = type(many)(*(array[:count] for array in many))
            ours = functools.partial(jaxsched.evaluate, problem, jax.device_put(genomes), ticks=True)
            theirs = rival(problem, *genomes)
            np.testing.assert_array_equal(ours(), theirs())
            (clock, cpu), (c_clock, c_cpu) = _in_turns(ours, theirs)
            rates = f"{count / clock / 1e6:9.2f} {count / c_clock / 1e6:8.2f}"
            verdict = "met" if c_clock / clock >= target else "MISSED"
            print(f"{name:>12} {count:8,} {rates} {c_clock / clock:6.2f} {c_cpu / cpu:15.2f}  {verdict}")


def growth(small: jaxsched.Problem, large: jaxsched.Problem) -> None:
    """The times of two instances, of which one has ten times the operations of the other."""
    calls = [functools.partial(jaxsched.evaluate, p, p.sample(jax.random.key(0), SMALL_CALL)) for p in (small, large)]
    jax.block_until_ready([call() for call in calls])
    (short, _), (long, _) = _in_turns(*calls)
    few, many = (problem.instance.routing.job.size for problem in (small, large))
    verdict = "met" if long / short <= MOST_GROWTH else "MISSED"
    print(f"\nFrom {few:,} to {many:,} operations: {long / short:.1f} times the time, at most {MOST_GROWTH}: {verdict}")
