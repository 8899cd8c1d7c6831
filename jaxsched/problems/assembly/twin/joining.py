"""The kernel that runs all stages, and the memory that they share."""

from typing import Any, NamedTuple

from jaxsched.kernels import inline, kernel
from jaxsched.kernels.vectors import CACHE_LINE, LANES, aligned, at, repeated, store
from jaxsched.problems.assembly.data import Genome, Plant
from jaxsched.problems.assembly.twin.delivery import assemble, drive
from jaxsched.problems.assembly.twin.loading import load_trips
from jaxsched.problems.assembly.twin.machines import process, turn_off
from jaxsched.problems.model import Ints

_TOTALS = 6
_LISTS = 7  # the most that a stage needs for itself


class Timetable(NamedTuple):
    """What the rules decide."""

    totals: Ints  # the makespan and the five terms of energy
    start: Ints  # [operations]
    machine: Ints
    turned_off: Ints
    completion: Ints  # [jobs]
    trip: Ints
    vehicle: Ints
    depart: Ints
    assembly_start: Ints  # [products]


def scratch(plant: Plant, genome: Genome) -> int:
    """The int32 words for a timetable, the stages' lists, and gaps enough for all operations on any one machine."""
    count, machines = plant.time.shape
    timetable = ends(count, len(plant.mass), len(plant.assembly))[-1]
    lists = _LISTS * _longest(count, machines, len(genome.speed))
    return CACHE_LINE + LANES * (timetable + lists + machines + 2 * machines * (count + 2))


@inline
def ends(operations: int, jobs: int, products: int) -> tuple[int, ...]:
    """Where each field of a timetable ends, if they are joined in one row."""
    done = _TOTALS + 3 * operations
    by_operation = _TOTALS + operations, _TOTALS + 2 * operations, done
    by_job = done + jobs, done + 2 * jobs, done + 3 * jobs, done + 4 * jobs
    return (_TOTALS, *by_operation, *by_job, done + 4 * jobs + products)


@inline
def _longest(operations: int, machines: int, vehicles: int) -> int:
    """The vectors that any list needs at most."""
    return max(operations, machines, vehicles) + 8


@kernel
def timetable(plant: Any, genomes: Any, first: int, rows: Any, work: Any) -> None:
    """Each lane's timetable as one row, or as much of it as the row has room for."""
    (count, machines), memory = plant.time.shape, work[aligned(work) :]
    end, size = (
        ends(count, len(plant.mass), len(plant.assembly)),
        LANES * _longest(count, machines, genomes.speed.shape[1]),
    )
    out = Timetable(
        memory,
        memory[LANES * end[0] :],
        memory[LANES * end[1] :],
        memory[LANES * end[2] :],
        memory[LANES * end[3] :],
        memory[LANES * end[4] :],
        memory[LANES * end[5] :],
        memory[LANES * end[6] :],
        memory[LANES * end[7] :],
    )
    rest = memory[LANES * end[8] :]
    lists = rest, rest[size:], rest[2 * size :], rest[3 * size :], rest[4 * size :], rest[5 * size :], rest[6 * size :]
    slots, gaps = rest[_LISTS * size :], rest[_LISTS * size + LANES * machines :]
    detailed = rows.shape[1] > _TOTALS
    for i in range(end[-1] if detailed else 0):
        store(memory, i, repeated(0))

    waited, processing = process(plant, genomes.sequence, first, out, slots, gaps, lists)
    idle = turn_off(plant, out, slots, gaps, lists, detailed)
    trips = load_trips(plant, out, lists)
    transport = drive(plant, genomes.speed, first, out, trips, lists, detailed)
    makespan, paused = assemble(plant, out, lists)
    totals = makespan, waited * plant.rates.release, processing, idle, transport, paused * plant.rates.assembly
    for i, total in enumerate(totals):
        store(out.totals, i, total)
    for lane in range(LANES):
        for i in range(rows.shape[1]):
            rows[lane, i] = memory[at(i, lane)]
