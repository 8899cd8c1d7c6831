"""The CPU twins of the two decoders. Shops without setups or a calendar compile without those parts.

Each first lays out the machine and time of every step, so that in the placing loop all addresses are known
early and the CPU can work on several operations at once.
"""

from typing import Any

import numba

from jaxsched.kernels import clamp, gaps, inline, kernel
from jaxsched.kernels.gaps import BLOCK, LANES, NEVER
from jaxsched.problems.flexible.calendars import real_twin, working_twin
from jaxsched.problems.flexible.data import Shop

_JOB, _OPERATION, _MACHINE, _TIME, _STEP = range(5)
_OPENS, _CLOSES, _BEFORE, _AFTER, _GAP = range(5)  # with setups, a gap knows the operations on its sides


def scratch(shop: Shop) -> int:
    machines = len(shop.shortest)
    room = _GAP * shop.machine.size + 2 * BLOCK * machines
    return _STEP * (len(shop.job) + 1) + len(shop.release) + 2 * machines + room + 2 * _GAP * len(shop.job)


@inline
def setup_twin(setups: Any, machine: int, before: int, after: int) -> int:
    """The setup between two operations; `before` is -1 for a machine's first."""
    if setups is None:
        return 0
    family = setups.family[before] if before >= 0 else setups.time.shape[1] - 1
    return setups.time[clamp(machine, len(setups.time)), family, setups.family[after]]


@kernel
def _lay_out(shop: Any, genome: Any, steps: Any, following: Any) -> None:
    count, jobs = len(shop.job), len(shop.release)
    for job in range(jobs):
        following[job] = shop.first[job]
    coming = clamp(genome.sequence[0], jobs)
    for step in range(count):
        job, coming = coming, clamp(genome.sequence[clamp(step + 1, count)], jobs)
        operation = clamp(following[job], count)
        following[job] += 1
        option, at = clamp(genome.choice[operation], shop.machine.shape[1]), numba.uint64(_STEP * step)
        steps[at], steps[at + numba.uint64(_OPERATION)] = job, operation
        steps[at + numba.uint64(_MACHINE)] = shop.machine[operation, option]
        steps[at + numba.uint64(_TIME)] = shop.time[operation, option]


@inline
def _step(steps: Any, step: int) -> tuple[int, int, int, int]:
    at = numba.uint64(_STEP * step)
    job, operation = numba.uint32(steps[at]), numba.uint32(steps[at + numba.uint64(_OPERATION)])
    return job, operation, numba.uint32(steps[at + numba.uint64(_MACHINE)]), steps[at + numba.uint64(_TIME)]


@inline
def _begin(shop: Any, genome: Any, entry: Any, completion: Any, load: Any, work: Any) -> tuple[Any, Any]:
    """The steps, and the rest of the scratch array."""
    steps, rest = work, work[_STEP * (len(shop.job) + 1) :]
    _lay_out(shop, genome, steps, rest)
    for job in range(len(completion)):
        entry[job], completion[job] = NEVER, shop.release[job]
    for machine in range(len(load)):
        load[machine] = 0
    return steps, rest


@kernel
def append(
    shop: Any, genome: Any, start: Any, end: Any, used: Any, entry: Any, completion: Any, load: Any, work: Any
) -> None:
    steps, free = _begin(shop, genome, entry, completion, load, work)
    last = free[len(load) :]
    for m in range(len(load)):
        free[m], last[m] = 0, -1
    coming = _step(steps, 0)
    for step in range(len(shop.job)):
        (job, operation, machine, time), coming = coming, _step(steps, step + 1)
        begins = ends = completion[job]
        if time > 0:
            setup = setup_twin(shop.setups, machine, last[machine], operation)
            worked = max(working_twin(shop.calendar, machine, begins), free[machine] + setup)
            free[machine], last[machine] = worked + time, operation
            load[machine] += time
            begins = real_twin(shop.calendar, machine, worked, False)
            ends = real_twin(shop.calendar, machine, worked + time, True)
        entry[job], completion[job] = min(entry[job], begins), ends
        if len(start):
            start[operation], end[operation], used[operation] = begins, ends, machine


@kernel
def insertion(
    shop: Any, genome: Any, start: Any, end: Any, used: Any, entry: Any, completion: Any, load: Any, work: Any
) -> None:
    steps, count = _begin(shop, genome, entry, completion, load, work)
    base, idle = count[len(load) :], count[2 * len(load) :]
    # A genome that repeats an operation can overrun its machine's room, but not the spare room at the end.
    for m in range(len(load)):
        base[m] = _room_before(shop.setups, shop.eligible[m], m)
        count[m] = _reset(shop.setups, idle, base[m])
    coming = _step(steps, 0)
    for step in range(len(shop.job)):
        (job, operation, machine, time), coming = coming, _step(steps, step + 1)
        begins = ends = completion[job]
        if time > 0:
            ready, useful = working_twin(shop.calendar, machine, begins), shop.shortest[machine]
            worked, count[machine] = _insert(
                shop.setups, idle, base[machine], count[machine], machine, operation, ready, time, useful
            )
            load[machine] += time
            begins = real_twin(shop.calendar, machine, worked, False)
            ends = real_twin(shop.calendar, machine, worked + time, True)
        entry[job], completion[job] = min(entry[job], begins), ends
        if len(start):
            start[operation], end[operation], used[operation] = begins, ends, machine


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
    setups: Any,
    idle: Any,
    base: int,
    count: int,
    machine: int,
    operation: int,
    ready: int,
    time: int,
    useful: int,
) -> tuple[int, int]:
    """Place an operation among a machine's gaps. Returns its start, and the new count of gaps."""
    if setups is None:
        begins = gaps.earliest(idle, base, count, ready, time)
        return numba.int64(begins), gaps.occupy(idle, base, count, ready, begins, time, useful)
    best, chosen, spare = NEVER, base, base + _GAP * count
    for gap in range(base, spare, _GAP):
        if idle[gap + _CLOSES] - time >= ready and idle[gap + _OPENS] < best:
            begins = max(
                ready, idle[gap + _OPENS] + setup_twin(setups, machine, idle[gap + _BEFORE], operation)
            )
            after = idle[gap + _AFTER]
            onward = setup_twin(setups, machine, operation, after) if after >= 0 else 0
            if begins + time + onward <= idle[gap + _CLOSES] and begins < best:
                best, chosen = begins, gap
    opened = idle[chosen + _OPENS]
    idle[spare + _OPENS], idle[spare + _CLOSES] = opened, best
    idle[spare + _BEFORE], idle[spare + _AFTER] = idle[chosen + _BEFORE], operation
    idle[chosen + _OPENS], idle[chosen + _BEFORE] = best + time, operation
    return best, count + (best - opened >= useful)
