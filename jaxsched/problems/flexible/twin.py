"""The CPU twins of the two decoders. Shops without setups or a calendar compile without those parts.

What is kept of a job or a machine lies together in one record, so that the loop needs few registers.
"""

from typing import Any

import numba

from jaxsched.kernels import clamp, gaps, inline, kernel
from jaxsched.kernels.gaps import BLOCK, LANES, NEVER
from jaxsched.problems.flexible.calendars import real_twin, working_twin
from jaxsched.problems.flexible.data import Shop

_JOB, _MACHINE = 4, 4  # words to a record
_NEXT, _READY, _ENTRY = range(3)
_LOAD, _BASE, _COUNT, _USEFUL = range(4)
_FREE, _LAST = _BASE, _COUNT  # what appending keeps instead
_OPENS, _CLOSES, _BEFORE, _AFTER, _GAP = range(5)  # with setups, a gap knows the operations on its sides


def scratch(shop: Shop) -> int:
    machines = len(shop.shortest)
    room = _GAP * shop.machine.size + 2 * BLOCK * machines
    return _JOB * len(shop.release) + _MACHINE * machines + room + (2 + 2 * _GAP) * len(shop.job) + BLOCK


@inline
def setup_twin(setups: Any, machine: int, before: int, after: int) -> int:
    """The setup between two operations; `before` is -1 for a machine's first."""
    if setups is None:
        return 0
    family = setups.family[before] if before >= 0 else setups.time.shape[1] - 1
    return setups.time[clamp(machine, len(setups.time)), family, setups.family[after]]


@inline
def _begin(shop: Any, genome: Any, work: Any) -> tuple[Any, Any, Any, Any]:
    """Each operation's machine and time; the records of the jobs and of the machines; and the room for gaps."""
    count, jobs = len(shop.job), work[2 * len(shop.job) :]
    machines = jobs[_JOB * len(shop.release) :]
    for j in range(len(shop.release)):
        job = _JOB * j
        jobs[job + _NEXT], jobs[job + _READY], jobs[job + _ENTRY] = shop.first[j], shop.release[j], NEVER
    for m in range(len(shop.shortest)):
        machines[_MACHINE * m + _LOAD] = 0
    for o in range(count):
        option = clamp(genome.choice[o], shop.machine.shape[1])
        work[2 * o], work[2 * o + 1] = _MACHINE * shop.machine[o, option], shop.time[o, option]
    return work, jobs, machines, machines[_MACHINE * len(shop.shortest) :]


@inline
def _next(shop: Any, genome: Any, tasks: Any, jobs: Any, step: int) -> tuple[int, int, int, int]:
    """The operation of a step, where its job's and its machine's records begin, and its time."""
    job = numba.int64(clamp(genome.sequence[clamp(step, len(shop.job))], len(shop.release))) * _JOB
    following = jobs[_at(job + _NEXT)]
    jobs[_at(job + _NEXT)] = following + 1
    operation = numba.int64(clamp(following, len(shop.job)))
    return operation, job, numba.int64(tasks[_at(2 * operation)]), tasks[_at(2 * operation + 1)]


@inline
def _finish(jobs: Any, machines: Any, entry: Any, completion: Any, load: Any) -> None:
    for j in range(len(entry)):
        entry[j], completion[j] = jobs[_JOB * j + _ENTRY], jobs[_JOB * j + _READY]
    for m in range(len(load)):
        load[m] = machines[_MACHINE * m + _LOAD]


@kernel
def append(shop: Any, genome: Any, times: Any, entry: Any, completion: Any, load: Any, work: Any) -> None:
    tasks, jobs, machines, _ = _begin(shop, genome, work)
    for m in range(len(load)):
        machines[_MACHINE * m + _FREE], machines[_MACHINE * m + _LAST] = 0, -1
    coming = _next(shop, genome, tasks, jobs, 0)
    for step in range(len(shop.job)):
        (operation, job, machine, time), coming = coming, _next(shop, genome, tasks, jobs, step + 1)
        begins = ends = jobs[_at(job + _READY)]
        if time > 0:
            number = machine // _MACHINE
            setup = setup_twin(shop.setups, number, machines[_at(machine + _LAST)], operation)
            worked = max(working_twin(shop.calendar, number, begins), machines[_at(machine + _FREE)] + setup)
            machines[_at(machine + _FREE)], machines[_at(machine + _LAST)] = worked + time, operation
            machines[_at(machine + _LOAD)] += time
            begins = real_twin(shop.calendar, number, worked, False)
            ends = real_twin(shop.calendar, number, worked + time, True)
        _record(times, jobs, job, operation, machine, begins, ends)
    _finish(jobs, machines, entry, completion, load)


@kernel
def insertion(shop: Any, genome: Any, times: Any, entry: Any, completion: Any, load: Any, work: Any) -> None:
    tasks, jobs, machines, room = _begin(shop, genome, work)
    idle = room.view(shop.tick.dtype)
    # A genome that repeats an operation can overrun its machine's room, but not the spare room at the end.
    for m in range(len(load)):
        base = machines[_MACHINE * m + _BASE] = _room_before(shop.setups, shop.eligible[m], m)
        machines[_MACHINE * m + _COUNT], machines[_MACHINE * m + _USEFUL] = (
            _reset(shop.setups, idle, base),
            shop.shortest[m],
        )
    coming = _next(shop, genome, tasks, jobs, 0)
    for step in range(len(shop.job)):
        (operation, job, machine, time), coming = coming, _next(shop, genome, tasks, jobs, step + 1)
        begins = ends = jobs[_at(job + _READY)]
        if time > 0:
            number, base, count = (machine // _MACHINE, machines[_at(machine + _BASE)], machines[_at(machine + _COUNT)])
            ready, useful = working_twin(shop.calendar, number, begins), machines[_at(machine + _USEFUL)]
            worked, count = _insert(shop.setups, idle, base, count, number, operation, ready, time, useful)
            machines[_at(machine + _COUNT)] = count
            machines[_at(machine + _LOAD)] += time
            begins = real_twin(shop.calendar, number, worked, False)
            ends = real_twin(shop.calendar, number, worked + time, True)
        _record(times, jobs, job, operation, machine, begins, ends)
    _finish(jobs, machines, entry, completion, load)


@inline
def _at(index: int) -> int:
    """An index that is known not to be negative, so that numba does not test it."""
    return numba.uint64(index)


@inline
def _record(times: Any, jobs: Any, job: int, operation: int, machine: int, begins: int, ends: int) -> None:
    jobs[_at(job + _ENTRY)], jobs[_at(job + _READY)] = min(jobs[_at(job + _ENTRY)], numba.int32(begins)), ends
    if times.shape[1]:
        times[0, operation], times[1, operation], times[2, operation] = begins, ends, machine // _MACHINE


@inline
def _room_before(setups: Any, operations: int, machines: int) -> int:
    if setups is None:
        return (operations // LANES + 2 * machines) * BLOCK
    return _GAP * (operations + machines)


@inline
def _reset(setups: Any, idle: Any, base: int) -> int:
    if setups is None:
        return gaps.reset(idle, base)
    idle[base + _OPENS], idle[base + _CLOSES], idle[base + _BEFORE], idle[base + _AFTER] = 0, NEVER, -1, -1
    return 1


@inline
def _insert(
    setups: Any, idle: Any, base: int, count: int, machine: int, operation: int, ready: int, time: int, useful: int
) -> tuple[int, int]:
    """Place an operation among a machine's gaps. Returns its start, and the new count of gaps."""
    if setups is None:
        return gaps.place(idle, base, count, ready, time, useful)
    best, chosen, spare = NEVER, base, base + _GAP * count
    for gap in range(base, spare, _GAP):
        if idle[gap + _CLOSES] - time >= ready and idle[gap + _OPENS] < best:
            begins = max(ready, idle[gap + _OPENS] + setup_twin(setups, machine, idle[gap + _BEFORE], operation))
            after = idle[gap + _AFTER]
            onward = setup_twin(setups, machine, operation, after) if after >= 0 else 0
            if begins + time + onward <= idle[gap + _CLOSES] and begins < best:
                best, chosen = begins, gap
    opened = idle[chosen + _OPENS]
    idle[spare + _OPENS], idle[spare + _CLOSES] = opened, best
    idle[spare + _BEFORE], idle[spare + _AFTER] = idle[chosen + _BEFORE], operation
    idle[chosen + _OPENS], idle[chosen + _BEFORE] = best + time, operation
    return best, count + (best - opened >= useful)
