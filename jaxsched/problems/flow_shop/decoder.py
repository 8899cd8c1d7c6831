"""From an order of jobs to a schedule, in pure JAX and with no loop over the jobs.

A recurrence `x[i] = max(x[i - 1] + step[i], floor[i])` is a running sum and a running maximum. That serves along the
jobs on one machine, along all jobs if none may wait, and along the stages for one job.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched import kernels
from jaxsched.kernels import lanes, platforms
from jaxsched.problems.document import MOST_TICKS
from jaxsched.problems.flow_shop import twin
from jaxsched.problems.flow_shop.data import BLOCKING, NO_WAIT, PERMUTATION, Genome, Jobs, Line

_NEVER = -MOST_TICKS  # minus infinity: no path is long enough to bring it above 0
_SHORTEST_STRETCH = 16


class Schedule(NamedTuple):
    start: Array  # [operations], job by job
    end: Array
    machine: Array
    completion: Array  # [jobs]
    totals: Array  # the objectives in ticks, in the order of twin.TOTALS


def decode(line: Line, genome: Genome) -> Schedule:
    jobs = jax.tree.map(jnp.asarray, line.jobs)
    count, stages = jobs.time.shape
    starts, totals = (functools.partial(function, line.mode.number) for function in (_starts, _totals))
    start = kernels.twinned(starts, twin.starts, jobs, genome.sequence, scratch=stages + 1)
    end = start + jobs.time
    # The objectives need only this call, and XLA drops the other.
    cost = {"scratch": twin.scratch(jobs), "nanoseconds": 100 + count * (10 + stages)}
    summed = lanes.twinned(totals, twin.totals, jobs, genome.sequence, **cost)
    return Schedule(start.ravel(), end.ravel(), jnp.tile(line.machine, count), end[:, -1], summed)


def _starts(mode: int, jobs: Jobs, sequence: Array) -> Array:
    start, _ = _TIMES[mode](jobs, sequence)
    return jnp.zeros_like(start).at[sequence].set(start)


def _totals(mode: int, jobs: Jobs, sequence: Array) -> Array:
    _, end = _TIMES[mode](jobs, sequence)
    weight = jobs.weight[sequence].astype(int)
    flow_time = weight * (end - jobs.release[sequence])
    tardiness = weight * jnp.maximum(end - jobs.due[sequence], 0)
    return jnp.stack([end[-1].astype(int), flow_time.sum(), tardiness.sum()])


def _pushed(step: Array, floor: Array) -> Array:
    """The least x with `x[i] >= floor[i]` and `x[i] >= x[i - 1] + step[i]`."""
    reached = jnp.cumsum(step, dtype=jnp.int32)
    return reached + lax.cummax(floor - reached)


def _permutation(jobs: Jobs, sequence: Array) -> tuple[Array, Array]:
    """By position, as for the other modes: the starts at each stage, and the completions."""

    def stage(arrival: Array, times: Array) -> tuple[Array, Array]:
        time = times[sequence]
        end = _pushed(time, arrival + time)
        return end, end - time

    end, start = platforms.scan(stage, jobs.release[sequence], jobs.time.T)
    return start.T, end


def _no_wait(jobs: Jobs, sequence: Array) -> tuple[Array, Array]:
    before = jnp.roll(sequence + 1, 1).at[0].set(0)
    end = _pushed(jobs.lag[before, sequence], (jobs.release + jobs.lag[0])[sequence])
    return end[:, None] - lax.cumsum(jobs.time, 1, reverse=True)[sequence], end


def _blocking(jobs: Jobs, sequence: Array) -> tuple[Array, Array]:
    """Here each stage waits for the next, so no order of stages will do.

    But a job is a max-plus linear map of the times at which the stages are free, with one more entry for time 0. So
    the order is cut into stretches, whose length depends on the stages alone. Each stretch's matrix is made side by
    side with the others', and an associative scan tells how the line stands when each stretch begins.
    """
    count, stages = jobs.time.shape
    length = min(count, max(2 * stages, _SHORTEST_STRETCH))
    stretches = jnp.pad(sequence, (0, -count % length)).reshape(-1, length)

    def enter(free: Array, job: Array) -> tuple[Array, Array]:
        floor = free.at[0].max(free[-1] + jobs.release[job]).at[-1].set(_NEVER)
        moves = _pushed(jnp.pad(jobs.time[job], (1, 0)), floor)  # onto each stage, and off the last
        return jnp.append(moves[1:], free[-1]), moves

    def run(free: Array, stretch: Array) -> tuple[Array, Array]:
        return platforms.scan(enter, free, stretch)

    def product(a: Array, b: Array) -> Array:
        return (a[..., None] + b[..., None, :, :]).max(axis=-2).clip(_NEVER)

    free = jnp.zeros((1, stages + 1), jnp.int32)
    if len(stretches) > 1:
        identity = jnp.where(jnp.eye(stages + 1, dtype=bool), jnp.int32(0), jnp.int32(_NEVER))
        matrices, _ = jax.vmap(jax.vmap(run, (0, None)), (None, 0))(identity, stretches[:-1])
        free = jnp.concatenate([free, lax.associative_scan(product, matrices).max(axis=1)])
    moves = jax.vmap(run)(free, stretches)[1].reshape(-1, stages + 1)[:count]
    return moves[:, :-1], moves[:, -1]


_TIMES = {PERMUTATION: _permutation, NO_WAIT: _no_wait, BLOCKING: _blocking}
