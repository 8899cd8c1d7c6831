"""From a genome to a schedule of all three stages, with its energy term by term."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxsched.kernels import lanes
from jaxsched.problems.assembly import stages, twin
from jaxsched.problems.assembly.data import Genome, Plant
from jaxsched.problems.assembly.twin import Timetable


class Schedule(NamedTuple):
    start: Array  # [operations], down to `energy_assembly`
    end: Array
    machine: Array
    product: Array
    trip: Array  # from 1, in the order of loading
    vehicle: Array
    speed: Array
    depart: Array
    arrive: Array
    back: Array
    assembly_start: Array
    assembly_end: Array
    turned_off: Array  # 1 if the machine is off in the gap before this operation
    energy_release: Array  # the whole schedule's, repeated
    energy_processing: Array
    energy_idle: Array
    energy_transport: Array
    energy_assembly: Array
    completion: Array  # [jobs], the end of processing
    makespan: Array
    energy: Array


def decode(plant: Plant, genome: Genome) -> Schedule:
    plant, genome = jax.tree.map(jnp.asarray, (plant, genome))
    count, job = len(plant.job), plant.job
    cost = {"scratch": twin.scratch(plant, genome), "nanoseconds": 400 * count}
    row = lanes.twinned(_row, twin.timetable, plant, genome, **cost)
    table = Timetable(*jnp.split(row, twin.ends(count, len(plant.mass), len(plant.assembly))[:-1]))
    # The objectives need only this call, and XLA drops the other.
    totals = lanes.twinned(_totals, twin.timetable, plant, genome, **cost)
    product, vehicle = plant.product[job], table.vehicle[job]
    arrive = table.depart[job] + plant.travel[genome.speed[vehicle]]
    return Schedule(
        table.start,
        table.start + plant.time[jnp.arange(count, dtype=jnp.int32), table.machine],
        table.machine,
        product,
        table.trip[job] + 1,
        vehicle,
        genome.speed[vehicle],
        table.depart[job],
        arrive,
        arrive + plant.return_time,
        table.assembly_start[product],
        (table.assembly_start + plant.assembly)[product],
        table.turned_off,
        *(jnp.broadcast_to(term, count) for term in totals[1:]),
        completion=table.completion,
        makespan=totals[0],
        energy=totals[1:].sum(dtype=jnp.int32),
    )  # type: ignore[misc]


def _row(plant: Plant, genome: Genome) -> Array:
    return jnp.concatenate(_timetable(plant, genome))


def _totals(plant: Plant, genome: Genome) -> Array:
    return _timetable(plant, genome).totals


@jax.jit
def _timetable(plant: Plant, genome: Genome) -> Timetable:
    start, end, machine = stages.process(plant, genome.sequence)
    gap, off = stages.turn_off(plant, start, end, machine)
    completion = end[plant.first[1:] - 1]
    trip = stages.load(plant, completion)
    vehicle, depart, transport = stages.drive(plant, completion, trip, genome.speed)
    assembly_start = stages.assemble(plant, depart + plant.travel[genome.speed[vehicle]])

    makespan, rates = (assembly_start + plant.assembly).max(), plant.rates
    releases = jnp.take_along_axis(plant.release, machine[plant.first[:-1], None], axis=1)
    totals = [
        makespan,
        (rates.release * releases).sum(),
        (rates.processing[machine] * (end - start)).sum(),
        jnp.where(off, rates.switch, rates.idle * gap).sum(),
        transport,
        rates.assembly * (makespan - assembly_start.min() - plant.assembly.sum()),
    ]
    decided = jnp.stack(totals), start, machine, off, completion, trip, vehicle, depart, assembly_start
    return Timetable(*(array.astype(jnp.int32) for array in decided))
