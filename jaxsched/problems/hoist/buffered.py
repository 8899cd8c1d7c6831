"""The buffered decoder and its CPU twin: racks may wait between tanks, and each hoist has its own track.

Operations are placed in the order of the sequence, each after the last move of its hoist and the last soak in
its tank. A move that takes no time needs no hoist.
"""

from typing import Any

import jax.numpy as jnp
import numba
from jax import Array, lax

from jaxsched.genome import labelled
from jaxsched.kernels import clamp, kernel, twinned
from jaxsched.kernels.sorting import order
from jaxsched.problems.hoist.data import Genome, Line


def times(line: Line, genome: Genome) -> tuple[Array, Array]:
    """Per operation, when its rack is picked up and when its soak starts."""
    return _twinned(_place_all, line, genome)[:2]


def totals(line: Line, genome: Genome) -> tuple[Array, Array]:
    """Each job's completion and each tank's load, from a call that writes nothing per operation."""
    return _twinned(_totals_only, line, genome)[2:]


def _twinned(definition: Any, line: Line, genome: Genome) -> Any:
    scratch = 2 * len(line.first) + len(line.position) + 2 * len(line.home)
    return twinned(definition, _loop, line, genome, scratch=scratch, nanoseconds=4 * len(line.job))


def _place_all(line: Line, genome: Genome) -> tuple[Array, ...]:
    operations = jnp.arange(len(line.job), dtype=jnp.int32)
    tank, soak = line.machine[operations, genome.machine], line.least[operations, genome.machine]
    target = line.position[tank]
    origin = jnp.roll(target, 1).at[line.first[:-1]].set(line.load_position)
    carry = line.lift_time + line.loaded_pace * jnp.abs(target - origin) + line.drop_time

    def place(state: Any, step: Any) -> Any:
        job_free, tank_free, hoist_free, hoist_at = state
        job, tank, hoist, origin, target, carry, soak = step
        arrives = hoist_free[hoist] + line.empty_pace * jnp.abs(hoist_at[hoist] - origin)
        pick = jnp.maximum(job_free[job], jnp.where(carry > 0, arrives, 0))
        start = jnp.maximum(pick + carry, tank_free[tank])
        moved = (jnp.arange(len(hoist_at)) == hoist) & (carry > 0)
        hoists = jnp.where(moved, pick + carry, hoist_free), jnp.where(moved, target, hoist_at)
        return (job_free.at[job].set(start + soak), tank_free.at[tank].set(start + soak), *hoists), (
            pick,
            start,
        )

    visited, place_of = labelled(genome.sequence), order(genome.sequence)
    steps = genome.sequence, *(a[visited] for a in (tank, genome.hoist, origin, target, carry, soak))
    idle = jnp.zeros_like(line.first[1:]), jnp.zeros_like(line.position), jnp.zeros_like(line.home), line.home
    (completion, *_), (pick, start) = lax.scan(place, idle, steps)
    return pick[place_of], start[place_of], completion, jnp.zeros_like(line.position).at[tank].add(soak)


def _totals_only(line: Line, genome: Genome) -> tuple[Array, ...]:
    nothing = jnp.zeros(0, jnp.int32)
    return nothing, nothing, *_place_all(line, genome)[2:]


@kernel
def _loop(line: Any, genome: Any, pick: Any, start: Any, completion: Any, load: Any, work: Any) -> None:
    count, jobs, hoists = len(line.job), len(completion), len(line.home)
    following, job_at, hoist_free = work, work[jobs:], work[2 * jobs :]
    hoist_at, tank_free = hoist_free[hoists:], hoist_free[2 * hoists :]
    for j in range(jobs):
        following[j], job_at[j], completion[j] = line.first[j], line.load_position, 0
    for h in range(hoists):
        hoist_free[h], hoist_at[h] = 0, line.home[h]
    for k in range(len(load)):
        tank_free[k] = load[k] = 0
    handling = line.lift_time + line.drop_time
    for step in range(count):
        job = clamp(genome.sequence[step], jobs)
        operation = clamp(following[job], count)
        following[job] += 1
        option, hoist = (
            clamp(genome.machine[operation], line.machine.shape[1]),
            clamp(genome.hoist[operation], hoists),
        )
        tank, soak = numba.uint32(line.machine[operation, option]), line.least[operation, option]
        origin, target, picked = job_at[job], line.position[tank], numba.int64(completion[job])
        carry = handling + line.loaded_pace * abs(target - origin)
        if carry > 0:
            picked = max(picked, hoist_free[hoist] + line.empty_pace * abs(hoist_at[hoist] - origin))
            hoist_free[hoist], hoist_at[hoist] = picked + carry, target
        begins = max(picked + carry, tank_free[tank])
        completion[job] = tank_free[tank] = begins + soak
        job_at[job] = target
        load[tank] += soak
        if len(start):
            pick[operation], start[operation] = picked, begins
