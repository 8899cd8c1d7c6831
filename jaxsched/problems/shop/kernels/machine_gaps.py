"""The twin of the insertion decoder for a shop of machines alone, with a machine's gaps side by side in vectors.

With no setups, the start rule is only that the work lies in a gap, on its machine's clock. Gaps are kept in no order,
in blocks: a vector of opening times, and one of closing times. A lane that is not in use closes at 0, so nothing fits
it. A machine's newest block lies in its record, and full ones move to its shelf.

A single time is kept in all lanes of a vector, so that placing an operation takes no branch and no way out of the
vector registers.
"""

from typing import Any

from numba import int64, uint32, uint64

from jaxsched.kernels import clamp, inline, kernel
from jaxsched.kernels.branchless import rolled
from jaxsched.kernels.vectors import (
    CACHE_LINE,
    LANES,
    aligned,
    first_lane,
    lane_numbers_like,
    least,
    lesser,
    load,
    maximum,
    store,
    where,
    zeros_for,
)
from jaxsched.problems.model import Ints
from jaxsched.problems.shop.data import NOBODY, Calendar, Genome, Shop
from jaxsched.problems.shop.kernels import uses_only
from jaxsched.problems.shop.kernels.clocks import clock_of, real, working

_OPENS, _CLOSES, _COUNT, _USEFUL, _RECORD = range(5)  # in vectors
_BLOCK = 2


def serves(shop: Shop) -> bool:
    return uses_only(shop, "calendar")


def scratch(shop: Shop) -> int:
    jobs, machines, count = len(shop.release), len(shop.shortest), len(shop.job)
    # A genome that repeats an operation can overrun its machine's shelf, but not the spare room at the end.
    blocks = (shop.machine.size + count) // LANES + machines + 1
    return 3 * count + jobs + machines + CACHE_LINE + LANES * (_RECORD * machines + jobs + _BLOCK * blocks)


@inline
def _fitting(vectors: Ints, block: int, ready: Any, time: Any) -> Any:
    """When each gap of a block opens, or -1 if the work does not fit it."""
    opens = load(vectors, block + _OPENS)
    return where(maximum(opens, ready) > load(vectors, block + _CLOSES) - time, -1, opens)


@inline
def _cut(vectors: Ints, block: int, opened: Any, end: Any) -> Any:
    """A block's openings, with the gap that `opened` then moved to `end`. Any other that did is unused."""
    opens = load(vectors, block + _OPENS)
    return where(opens == opened, end, opens)


@inline
def _with_shelf(shop: Shop, vectors: Ints, shelved: Ints, record: int, ready: Any, time: Any) -> Any:
    """When the first gap that fits opens, on a machine with more than one block. If it is on the shelf, it is cut."""
    machine = uint64(record) // uint64(_RECORD)
    blocks_before = int64(uint32(shop.eligible[machine]) // uint32(LANES)) + int64(machine)
    shelf = _RECORD * len(shop.shortest) + len(shop.release) + _BLOCK * blocks_before
    top = shelf + _BLOCK * shelved[machine]
    if first_lane(load(vectors, record + _COUNT)) >= LANES * (shelved[machine] + 1):
        store(vectors, top + _OPENS, load(vectors, record + _OPENS))
        store(vectors, top + _CLOSES, load(vectors, record + _CLOSES))
        store(vectors, record + _CLOSES, zeros_for(vectors))
        shelved[machine] += 1
        top += _BLOCK
    fitting, block = _fitting(vectors, record, ready, time), shelf
    while block < top:
        fitting = lesser(fitting, _fitting(vectors, block, ready, time))
        block = rolled(block + _BLOCK)
    opened = least(fitting)
    while block > shelf:
        block = rolled(block - _BLOCK)
        store(vectors, block + _OPENS, _cut(vectors, block, opened, maximum(opened, ready) + time))
    return opened


@inline
def _place(shop: Shop, vectors: Ints, shelved: Ints, record: int, ready: Any, time: Any) -> Any:
    """Take `time` at the earliest start from `ready` on. What is left before it is a new gap, if it can be of use."""
    count = load(vectors, record + _COUNT)
    if first_lane(count) < LANES:
        opened = least(_fitting(vectors, record, ready, time))
    else:
        opened = _with_shelf(shop, vectors, shelved, record, ready, time)
    start = maximum(opened, ready)
    new = lane_numbers_like(count) == (count & (LANES - 1))
    store(vectors, record + _OPENS, where(new, opened, _cut(vectors, record, opened, start + time)))
    store(vectors, record + _CLOSES, where(new, start, load(vectors, record + _CLOSES)))
    store(vectors, record + _COUNT, count + (start - opened >= load(vectors, record + _USEFUL)))
    return start


@inline
def _run(
    shop: Shop, calendar: Calendar | None, vectors: Ints, shelved: Ints, record: int, ready: Any, time: int
) -> tuple[int, Any]:
    """`_place` in real time. Returns the start, and the end as a vector."""
    zeros = zeros_for(vectors)
    if calendar is None:
        start = _place(shop, vectors, shelved, record, ready, zeros + time)
        return first_lane(start), start + time
    clock = clock_of(calendar, record // _RECORD, NOBODY)
    ready = zeros + working(calendar, clock, first_lane(ready))
    worked = first_lane(_place(shop, vectors, shelved, record, ready, zeros + time))
    return real(calendar, clock, worked, False), zeros + real(calendar, clock, worked + time, True)


@inline
def _end(calendar: Calendar | None, machine: int, start: int, time: int) -> int:
    clock = clock_of(calendar, machine, NOBODY)
    return real(calendar, clock, working(calendar, clock, start) + time, True) if time > 0 else start


@kernel
def insertion(shop: Shop, genome: Genome, times: Ints, entry: Ints, loads: Ints, completion: Ints, work: Ints) -> None:
    count, jobs, machines = len(shop.job), len(shop.release), len(shop.shortest)
    tasks, starts = work, work[2 * count :].view(shop.tick.dtype)
    following = work[3 * count :]
    shelved = following[jobs:]
    vectors = shelved[machines + aligned(shelved[machines:]) :].view(shop.tick.dtype)
    readies = vectors[LANES * _RECORD * machines :]

    zeros = zeros_for(vectors)
    endless = where(lane_numbers_like(zeros) == 0, (zeros - 1) >> 1, zeros)
    for machine in range(machines):
        record = _RECORD * machine
        store(vectors, record + _OPENS, zeros)
        store(vectors, record + _CLOSES, endless)
        store(vectors, record + _COUNT, zeros + 1)
        store(vectors, record + _USEFUL, zeros + shop.shortest[machine])
        loads[machine] = shelved[machine] = 0
    for job in range(jobs):
        following[job] = shop.first[job]
        store(readies, job, zeros + shop.release[job])
    for o in range(count):
        mode = clamp(genome.choice[o], shop.machine.shape[1])
        machine, time = uint32(shop.machine[o, mode]), shop.time[o, mode]
        tasks[2 * o], tasks[2 * o + 1] = _RECORD * machine, time
        loads[machine] += time

    for step in range(count):
        job = clamp(genome.sequence[step], jobs)
        operation = clamp(uint32(following[job]), count)
        following[job] += 1
        at = operation + operation
        record, time = int64(uint32(tasks[at])), tasks[at + uint64(1)]
        ready = load(readies, job)
        if time > 0:
            starts[operation], end = _run(shop, shop.calendar, vectors, shelved, record, ready, time)
            store(readies, job, end)
        else:
            starts[operation] = first_lane(ready)

    for job in range(jobs):
        entry[job], completion[job] = starts[uint32(shop.first[job])], first_lane(load(readies, job))
    for o in range(times.shape[1]):
        times[0, o], times[1, o] = starts[o], _end(shop.calendar, tasks[2 * o] // _RECORD, starts[o], tasks[2 * o + 1])
