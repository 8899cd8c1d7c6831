"""The CPU twins of the buffered decoder: one for a whole schedule, and one for the totals of LANES genomes."""

from typing import Any

from numba import uint32, uint64

from jaxsched.kernels import clamp, inline, kernel
from jaxsched.kernels.lanes import RECORD, columns, gathered, put_columns, read_genes, write_results
from jaxsched.kernels.vectors import (
    CACHE_LINE,
    LANES,
    aligned,
    clamped,
    distance,
    lane_numbers,
    load,
    maximum,
    repeated,
    store,
    store_where,
    where,
)
from jaxsched.problems.hoist.data import Line

_RECORDS = LANES * RECORD  # the words of one job, tank or hoist
_HALF = 16  # bits: there are fewer tanks, and fewer hoists, than these can count


@kernel
def placement(line: Any, genome: Any, pick: Any, start: Any, completion: Any, loads: Any, work: Any) -> None:
    (count, width), jobs, hoists = line.machine.shape, len(completion), len(line.home)
    following, job_at, hoist_free = work, work[jobs:], work[2 * jobs :]
    hoist_at, tank_free = hoist_free[hoists:], hoist_free[2 * hoists :]
    for j in range(jobs):
        completion[j], job_at[j], following[j] = 0, line.load_position, line.first[j]
    for k in range(len(loads)):
        tank_free[k] = loads[k] = 0
    for h in range(hoists):
        hoist_free[h], hoist_at[h] = 0, line.home[h]
    for step in range(count):
        job = clamp(genome.sequence[step], jobs)
        operation = clamp(following[job], count)
        option, hoist = clamp(genome.machine[operation], width), clamp(genome.hoist[operation], hoists)
        tank, soak = uint32(line.machine[operation, option]), line.least[operation, option]
        origin, target, picked = job_at[job], line.position[tank], completion[job]
        carry = line.lift_time + line.loaded_pace * abs(target - origin) + line.drop_time
        if carry > 0:
            picked = max(picked, hoist_free[hoist] + line.empty_pace * abs(hoist_at[hoist] - origin))
            hoist_free[hoist], hoist_at[hoist] = picked + carry, target
        begins = max(picked + carry, tank_free[tank])
        pick[operation], start[operation] = picked, begins
        completion[job] = tank_free[tank] = begins + soak
        job_at[job] = target
        following[job] += 1
        loads[tank] += soak


def scratch(line: Line) -> int:
    """The int32 words that `totals` needs."""
    return CACHE_LINE + 2 * LANES * len(line.job) + _RECORDS * (len(line.first) + len(line.position) + len(line.home))


@inline
def _record(number: Any) -> Any:
    """Where each lane keeps its record of a job or a tank."""
    return number * _RECORDS + lane_numbers() * RECORD


@inline
def _read_choices(line: Any, genomes: Any, first: int, choices: Any) -> None:
    """Lane after lane, each operation's option and hoist in one word."""
    count, width = line.machine.shape
    for lane in range(LANES):
        row, own = uint64(min(first + lane, len(genomes.machine) - 1)), choices[lane * count :]
        for o in range(count):  # in 32 bits, so that it is vectorised
            option = min(uint32(genomes.machine[row, o]), uint32(width - 1))
            hoist = min(uint32(genomes.hoist[row, o]), uint32(len(line.home) - 1))
            own[o] = hoist << _HALF | option


@inline
def _carried(line: Any, hoists: Any, hoist: Any, ready: Any, origin: Any, target: Any, carry: Any) -> Any:
    """When each rack is dropped. The hoist -1 is none. Hoists are few, so it is fastest to try them all."""
    dropped = ready
    for h in range(len(line.home)):
        free, at, moves = load(hoists, 2 * h), load(hoists, 2 * h + 1), hoist == h
        done = maximum(ready, free + line.empty_pace * distance(at, origin)) + carry
        store_where(moves, hoists, 2 * h, done)
        store_where(moves, hoists, 2 * h + 1, target)
        dropped = where(moves, done, dropped)
    return dropped


@kernel
def totals(tables: Any, genomes: Any, first: int, results: Any, work: Any) -> None:
    """The makespan and the largest load of one genome in each lane.

    An option's record has its tank, soak and position. A job's has when and where its rack is ready, and its next
    operation with that one's choice. A tank's has when it is free, and its load.
    """
    line, options = tables
    (count, width), job_count = line.machine.shape, len(line.first) - 1
    genes = work[aligned(work) :]
    choices, jobs = genes[LANES * count :], genes[2 * LANES * count :]
    tanks = jobs[_RECORDS * job_count :]
    hoists = tanks[_RECORDS * len(line.position) :]
    read_genes(genomes.sequence, first, genes)
    _read_choices(line, genomes, first, choices)
    for j in range(job_count):
        choice = gathered(choices, lane_numbers() * count + line.first[j])
        put_columns(jobs, _record(j), (0, line.load_position, line.first[j], choice))
    for k in range(len(line.position)):
        put_columns(tanks, _record(k), (0, 0, 0, 0))
    for h in range(len(line.home)):
        store(hoists, 2 * h, repeated(0))
        store(hoists, 2 * h + 1, repeated(line.home[h]))

    makespan = workload = repeated(0)
    for step in range(count):
        job = _record(clamped(load(genes, step), job_count))
        ready, origin, operation, choice = columns(jobs, job, 0)
        option = operation * width + (choice & (2**_HALF - 1))
        number, soak, target, _ = columns(options, option * RECORD, 0)
        following = clamped(operation + 1, count)
        next_choice = gathered(choices, lane_numbers() * count + following)
        tank = _record(number)
        carry = line.lift_time + line.drop_time + line.loaded_pace * distance(target, origin)
        dropped = _carried(line, hoists, where(carry > 0, choice >> _HALF, -1), ready, origin, target, carry)
        tank_free, soaked, _, _ = columns(tanks, tank, 0)
        end = maximum(dropped, tank_free) + soak
        put_columns(jobs, job, (end, target, following, next_choice))
        put_columns(tanks, tank, (end, soaked + soak, 0, 0))
        makespan, workload = maximum(makespan, end), maximum(workload, soaked + soak)
    write_results(results, (makespan, workload))
