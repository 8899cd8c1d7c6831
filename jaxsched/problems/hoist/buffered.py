"""The buffered decoder and its CPU twin: racks may wait between tanks, and each hoist has its own track.

Operations are placed in the order of the sequence, each after the last move of its hoist and the last soak in
its tank. A move that takes no time needs no hoist.
"""

from typing import Any

import jax.numpy as jnp
from jax import Array, lax
from numba import int64, uint32, uint64

from jaxsched.genome import labelled
from jaxsched.kernels import clamp, inline, kernel, twinned
from jaxsched.kernels.sorting import order
from jaxsched.problems.hoist.data import Genome, Line

_FREE, _PLACE, _NEXT, _LOAD, _RECORD = range(5)  # the twin keeps a record for each job, tank and hoist


def times(line: Line, genome: Genome) -> tuple[Array, Array]:
    """Per operation, when its rack is picked up and when its soak starts."""
    return _twinned(_place_all, line, genome)[:2]


def totals(line: Line, genome: Genome) -> tuple[Array, Array]:
    """Each job's completion and each tank's load, from a call that writes nothing per operation."""
    return _twinned(_totals_only, line, genome)[2:]


def _twinned(definition: Any, line: Line, genome: Genome) -> Any:
    scratch = _RECORD * (len(line.first) + len(line.position) + len(line.home))
    return twinned(definition, _loop, line, genome, scratch=scratch, nanoseconds=7 * len(line.job))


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


@inline
def _at(number: int, field: int) -> int:
    return uint64(number) * uint64(_RECORD) + uint64(field)


@inline
def _next_of(line: Any, genome: Any, jobs: Any, job: int) -> tuple[int, int, int, int, int]:
    """A job's next operation, with its tank, hoist and soak."""
    operation = clamp(jobs[_at(job, _NEXT)], len(line.job))
    jobs[_at(job, _NEXT)] = operation + uint64(1)
    option = clamp(genome.machine[operation], line.machine.shape[1])
    tank, soak = uint32(line.machine[operation, option]), line.least[operation, option]
    return job, operation, tank, clamp(genome.hoist[operation], len(line.home)), soak


@kernel
def _loop(line: Any, genome: Any, pick: Any, start: Any, completion: Any, load: Any, work: Any) -> None:
    count, job_count = len(line.job), len(completion)
    jobs, tanks, hoists = work, work[_RECORD * job_count :], work[_RECORD * (job_count + len(load)) :]
    for j in range(job_count):
        jobs[_at(j, _FREE)], jobs[_at(j, _PLACE)], jobs[_at(j, _NEXT)] = 0, line.load_position, line.first[j]
    for k in range(len(load)):
        tanks[_at(k, _FREE)], tanks[_at(k, _PLACE)], tanks[_at(k, _LOAD)] = 0, line.position[k], 0
    for h in range(len(line.home)):
        hoists[_at(h, _FREE)], hoists[_at(h, _PLACE)] = 0, line.home[h]
    handling = line.lift_time + line.drop_time
    # Steps are looked up ahead, since a store whose address is not yet known holds back all later loads.
    coming = _next_of(line, genome, jobs, clamp(genome.sequence[0], job_count))
    later = clamp(genome.sequence[clamp(1, count)], job_count)
    for step in range(count):
        job, operation, tank, hoist, soak = coming
        following, later = later, clamp(genome.sequence[clamp(step + 2, count)], job_count)
        origin, target, picked = (
            jobs[_at(job, _PLACE)],
            tanks[_at(tank, _PLACE)],
            int64(jobs[_at(job, _FREE)]),
        )
        coming = _next_of(line, genome, jobs, following)
        carry = handling + line.loaded_pace * abs(target - origin)
        if carry > 0:
            travel = line.empty_pace * abs(hoists[_at(hoist, _PLACE)] - origin)
            picked = max(picked, hoists[_at(hoist, _FREE)] + travel)
            hoists[_at(hoist, _FREE)], hoists[_at(hoist, _PLACE)] = picked + carry, target
        begins = max(picked + carry, tanks[_at(tank, _FREE)])
        jobs[_at(job, _FREE)] = tanks[_at(tank, _FREE)] = begins + soak
        jobs[_at(job, _PLACE)] = target
        tanks[_at(tank, _LOAD)] += soak
        if len(start):
            pick[operation], start[operation] = picked, begins
    for j in range(job_count):
        completion[j] = jobs[_at(j, _FREE)]
    for k in range(len(load)):
        load[k] = tanks[_at(k, _LOAD)]
