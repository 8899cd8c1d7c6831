"""From a genome to a schedule with every hoist move, in the mode that the line has."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxsched.problems.hoist import buffered, strict
from jaxsched.problems.hoist.data import Genome, Line
from jaxsched.problems.model import BLANK


class Schedule(NamedTuple):
    start: Array  # [operations], of the soak
    end: Array
    machine: Array
    hoist: Array  # of the move that brings the rack
    pick: Array  # when that move starts
    drop: Array  # when it ends
    completion: Array  # [jobs]
    load: Array  # [tanks], the sum of the least soaks
    exit_hoist: Array | None = None  # strict mode; [operations], BLANK except on a job's last
    exit_pick: Array | None = None
    exit_drop: Array | None = None
    fallbacks: Array | None = None  # strict mode; how many jobs went after all others for lack of rounds
    makespan: Array | None = None
    max_workload: Array | None = None


def decode(line: Line, genome: Genome) -> Schedule:
    line = jax.tree.map(jnp.asarray, line)
    operations = jnp.arange(len(line.job), dtype=jnp.int32)
    tank, soak = line.machine[operations, genome.machine], line.least[operations, genome.machine]
    target, last = line.position[tank], line.first[1:] - 1

    def carry(origin: Array, target: Array) -> Array:
        return line.lift_time + line.loaded_pace * jnp.abs(target - origin) + line.drop_time

    bringing = carry(jnp.roll(target, 1).at[line.first[:-1]].set(line.load_position), target)
    if line.strict is None:
        pick, start, completion, load = buffered.placement(line, genome)
        makespan, max_workload = buffered.totals(line, genome)
        moves = genome.hoist, pick, pick + bringing
        return Schedule(start, start + soak, tank, *moves, completion, load)._replace(
            makespan=makespan, max_workload=max_workload
        )

    pick, hoist, exit_pick, fallbacks = strict.placement(line, genome)
    start, end = pick + bringing, jnp.roll(pick, -1).at[last].set(exit_pick)
    completion = exit_pick + carry(target[last], line.unload_position)
    load = jnp.zeros_like(line.position).at[tank].add(soak)
    exits = [jnp.full_like(pick, BLANK).at[last].set(own) for own in (hoist[last], exit_pick, completion)]
    return Schedule(start, end, tank, hoist, pick, start, completion, load, *exits)._replace(
        fallbacks=fallbacks, makespan=completion.max(), max_workload=load.max()
    )
