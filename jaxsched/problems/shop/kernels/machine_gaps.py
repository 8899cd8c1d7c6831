"""The twin of the insertion decoder for a shop of machines alone, with a machine's gaps side by side in vectors.

With no setups, the start rule is only that the work lies in a gap, on its machine's clock. What is kept of a job or
a machine lies together in one record, so that the loop needs few registers.
"""

from numba import int32, int64, uint64

from jaxsched.kernels import clamp, gaps, inline, kernel
from jaxsched.kernels.gaps import BLOCK, LANES, NEVER
from jaxsched.problems.model import Ints
from jaxsched.problems.shop.data import NOBODY, Genome, Shop
from jaxsched.problems.shop.kernels import uses_only
from jaxsched.problems.shop.kernels.clocks import clock_of, real, working

_JOB, _MACHINE = 4, 4  # words to a record
_NEXT, _READY, _ENTRY = range(3)
_LOAD, _BASE, _COUNT, _USEFUL = range(4)


def serves(shop: Shop) -> bool:
    return uses_only(shop, "calendar")


def scratch(shop: Shop) -> int:
    machines = len(shop.shortest)
    room = 2 * shop.machine.size + 2 * BLOCK * machines
    return _JOB * len(shop.release) + _MACHINE * machines + room + 4 * len(shop.job) + 2 * BLOCK


@inline
def _next(shop: Shop, genome: Genome, tasks: Ints, jobs: Ints, step: int) -> tuple[int, int, int, int]:
    """The operation of a step, where its job's and its machine's records begin, and its time."""
    job = int64(clamp(genome.sequence[clamp(step, len(shop.job))], len(shop.release))) * _JOB
    following = jobs[uint64(job + _NEXT)]
    jobs[uint64(job + _NEXT)] = following + 1
    operation = int64(clamp(following, len(shop.job)))
    return operation, job, int64(tasks[uint64(2 * operation)]), tasks[uint64(2 * operation + 1)]


@kernel
def insertion(shop: Shop, genome: Genome, times: Ints, entry: Ints, load: Ints, completion: Ints, work: Ints) -> None:
    count = len(shop.job)
    tasks, jobs = work, work[2 * count :]
    machines = jobs[_JOB * len(completion) :]
    idle = machines[_MACHINE * len(load) :].view(shop.tick.dtype)
    for j in range(len(completion)):
        jobs[_JOB * j + _NEXT], jobs[_JOB * j + _READY], jobs[_JOB * j + _ENTRY] = shop.first[j], shop.release[j], NEVER
    # A genome that repeats an operation can overrun its machine's room, but not the spare room at the end.
    for m in range(len(load)):
        at, base = _MACHINE * m, (shop.eligible[m] // LANES + 2 * m) * BLOCK
        machines[at + _LOAD], machines[at + _USEFUL] = 0, shop.shortest[m]
        machines[at + _BASE], machines[at + _COUNT] = base, gaps.reset(idle, base)
    for o in range(count):
        mode = clamp(genome.choice[o], shop.machine.shape[1])
        tasks[2 * o], tasks[2 * o + 1] = _MACHINE * shop.machine[o, mode], shop.time[o, mode]

    coming = _next(shop, genome, tasks, jobs, 0)
    for step in range(count):
        (operation, job, machine, time), coming = coming, _next(shop, genome, tasks, jobs, step + 1)
        start = end = jobs[uint64(job + _READY)]
        if time > 0:
            clock = clock_of(shop.calendar, machine // _MACHINE, NOBODY)
            base, slots = machines[uint64(machine + _BASE)], machines[uint64(machine + _COUNT)]
            ready, useful = working(shop.calendar, clock, start), machines[uint64(machine + _USEFUL)]
            worked, machines[uint64(machine + _COUNT)] = gaps.place(idle, base, slots, ready, time, useful)
            machines[uint64(machine + _LOAD)] += time
            start = real(shop.calendar, clock, worked, False)
            end = real(shop.calendar, clock, worked + time, True)
        jobs[uint64(job + _ENTRY)] = min(jobs[uint64(job + _ENTRY)], int32(start))
        jobs[uint64(job + _READY)] = end
        if times.shape[1]:
            times[0, operation], times[1, operation] = start, end

    for j in range(len(completion)):
        entry[j], completion[j] = jobs[_JOB * j + _ENTRY], jobs[_JOB * j + _READY]
    for m in range(len(load)):
        load[m] = machines[_MACHINE * m + _LOAD]
