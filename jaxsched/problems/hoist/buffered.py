"""The buffered decoder: racks may wait between tanks, and each hoist has its own track.

Operations are placed in the order of the sequence, each after the last move of its hoist and the last soak in
its tank. A move that takes no time needs no hoist.
"""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxsched.genome import labelled
from jaxsched.kernels import lanes, platforms, twinned
from jaxsched.kernels.sorting import order
from jaxsched.problems.hoist import buffered_twin
from jaxsched.problems.hoist.data import Genome, Line


def placement(line: Line, genome: Genome) -> tuple[Array, ...]:
    """Per operation, when its rack is picked up and when its soak starts; each job's completion; each tank's load."""
    scratch = 2 * (len(line.first) + len(line.home)) + len(line.position)
    return twinned(_place_all, buffered_twin.placement, line, genome, scratch=scratch, nanoseconds=10 * len(line.job))


def totals(line: Line, genome: Genome) -> Array:
    """The makespan and the largest load. The objectives need only this call, and XLA drops the other."""
    options = jnp.stack([line.machine, line.least, line.position[line.machine], jnp.zeros_like(line.least)], axis=-1)
    cost = {"scratch": buffered_twin.scratch(line), "nanoseconds": 60 * len(line.job)}
    return lanes.twinned(_totals, buffered_twin.totals, (line, options), genome, **cost)


def _totals(tables: tuple[Line, Array], genome: Genome) -> Array:
    *_, completion, load = _place_all(tables[0], genome)
    return jnp.stack([completion.max(), load.max()])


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
        free = platforms.put(job_free, job, start + soak), platforms.put(tank_free, tank, start + soak)
        return (*free, *hoists), (pick, start)

    visited, place_of = labelled(genome.sequence), order(genome.sequence)
    steps = genome.sequence, *(a[visited] for a in (tank, genome.hoist, origin, target, carry, soak))
    idle = jnp.zeros_like(line.first[1:]), jnp.zeros_like(line.position), jnp.zeros_like(line.home), line.home
    (completion, *_), (pick, start) = platforms.scan(place, idle, steps)
    return pick[place_of], start[place_of], completion, jnp.zeros_like(line.position).at[tank].add(soak)
