"""The buffered decoder and its CPU twin: racks may wait between tanks, and each hoist has its own track.

Operations are placed in the order of the sequence, each after the last move of its hoist and the last soak in
its tank. A move that takes no time needs no hoist.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numba import int32, uint32, uint64

from jaxsched.genome import labelled
from jaxsched.kernels import clamp, inline, kernel, twinned_apart
from jaxsched.kernels.sorting import order
from jaxsched.problems.hoist.data import Genome, Line

# The twin's record i describes job i, tank i and hoist i. One array for all leaves the CPU enough registers.
_RECORD = 8
_JOB_FREE, _JOB_AT, _JOB_NEXT, _TANK_FREE, _TANK_AT, _TANK_LOAD, _HOIST_FREE, _HOIST_AT = np.arange(8, dtype=np.uint64)


def placement(line: Line, genome: Genome) -> tuple[Array, ...]:
    """Per operation, when its rack is picked up and when its soak starts; each job's completion; each tank's load."""
    scratch = _RECORD * max(len(line.first), len(line.position), len(line.home)) + 2 * len(line.job)
    return twinned_apart(_place_all, _loop, line, genome, details=2, scratch=scratch, nanoseconds=7 * len(line.job))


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
        return (job_free.at[job].set(start + soak), tank_free.at[tank].set(start + soak), *hoists), (pick, start)

    visited, place_of = labelled(genome.sequence), order(genome.sequence)
    steps = genome.sequence, *(a[visited] for a in (tank, genome.hoist, origin, target, carry, soak))
    idle = jnp.zeros_like(line.first[1:]), jnp.zeros_like(line.position), jnp.zeros_like(line.home), line.home
    (completion, *_), (pick, start) = lax.scan(place, idle, steps)
    return pick[place_of], start[place_of], completion, jnp.zeros_like(line.position).at[tank].add(soak)


@inline
def _record(number: int) -> int:
    return uint64(number) * uint64(_RECORD)


@inline
def _next_of(line: Any, genome: Any, work: Any, choices: Any, step: int) -> tuple[int, int, int, int, int]:
    """A step's operation; the records of its job, tank and hoist; and its soak."""
    job = _record(clamp(genome.sequence[uint64(step)], len(line.first) - 1))
    operation = clamp(work[job + _JOB_NEXT], len(line.job))
    work[job + _JOB_NEXT] = operation + uint64(1)
    cell, hoist = uint32(choices[operation + operation]), uint32(choices[operation + operation + uint64(1)])
    return operation, job, _record(uint32(line.machine.flat[cell])), uint64(hoist), line.least.flat[cell]


@inline
def _place(line: Any, work: Any, step: Any) -> tuple[int, int]:
    """When the rack is picked up, and when its soak begins."""
    _, job, tank, hoist, soak = step
    origin, target, picked = work[job + _JOB_AT], work[tank + _TANK_AT], work[job + _JOB_FREE]
    carry = int32(line.lift_time + line.drop_time + line.loaded_pace * abs(int32(target - origin)))
    if carry > 0:
        travel = line.empty_pace * abs(int32(work[hoist + _HOIST_AT] - origin))
        picked = max(picked, int32(work[hoist + _HOIST_FREE] + travel))
        work[hoist + _HOIST_FREE], work[hoist + _HOIST_AT] = picked + carry, target
    begins = max(int32(picked + carry), work[tank + _TANK_FREE])
    work[job + _JOB_FREE] = work[tank + _TANK_FREE] = begins + soak
    work[job + _JOB_AT] = target
    work[tank + _TANK_LOAD] += soak
    return picked, begins


@kernel
def _loop(line: Any, genome: Any, pick: Any, start: Any, completion: Any, load: Any, work: Any) -> None:
    count, width = line.machine.shape
    choices = work[len(work) - 2 * count :]
    for o in range(count):  # in 32 bits, so that it is vectorised
        choices[2 * o] = uint32(o * width) + min(uint32(genome.machine[o]), uint32(width - 1))
        choices[2 * o + 1] = min(uint32(genome.hoist[o]), uint32(len(line.home) - 1)) * uint32(_RECORD)
    for j in range(len(completion)):
        at = _record(j)
        work[at + _JOB_FREE], work[at + _JOB_AT], work[at + _JOB_NEXT] = 0, line.load_position, line.first[j]
    for k in range(len(load)):
        at = _record(k)
        work[at + _TANK_FREE], work[at + _TANK_AT], work[at + _TANK_LOAD] = 0, line.position[k], 0
    for h in range(len(line.home)):
        work[_record(h) + _HOIST_FREE], work[_record(h) + _HOIST_AT] = 0, line.home[h]
    if len(start):
        for number in range(count):
            step = _next_of(line, genome, work, choices, number)
            pick[step[0]], start[step[0]] = _place(line, work, step)
    else:  # steps are looked up ahead, since a store whose address is not yet known holds back all later loads
        step = _next_of(line, genome, work, choices, 0)
        for number in range(1, count):
            current, step = step, _next_of(line, genome, work, choices, number)
            _place(line, work, current)
        _place(line, work, step)
    for j in range(len(completion)):
        completion[j] = work[_record(j) + _JOB_FREE]
    for k in range(len(load)):
        load[k] = work[_record(k) + _TANK_LOAD]
