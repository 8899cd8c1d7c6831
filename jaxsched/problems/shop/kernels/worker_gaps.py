"""The twin of the insertion decoder for a shop of machines, workers and transfers alone.

With no setups and no calendar, two gaps are so cheap to weigh that one walk back through both lists, with a booking
that has no branch, beats the search of `placing`. Unsigned indices spare numba its test for negative ones.
"""

from numba import int64, uint32, uint64

from jaxsched.kernels import clamp, inline, kernel
from jaxsched.kernels.branchless import later
from jaxsched.problems.model import Ints
from jaxsched.problems.shop.data import LONG_AGO, NEVER, Crew, Genome, PairedGenome, Shop
from jaxsched.problems.shop.kernels import genes, uses_only
from jaxsched.problems.shop.kernels import start as rule

_JOB, _MACHINE, _WORKER, _TIME, _STEP = map(uint64, range(5))
# A gap links to the one before it in time. A worker's also knows the machines on its two sides.
_OPENS, _CLOSES, _EARLIER, _BEFORE, _AFTER, _GAP = map(uint64, range(6))


def serves(shop: Shop) -> bool:
    return shop.crew is not None and shop.crew.setter is None and uses_only(shop, "crew", "pairs", "transfers")


def scratch(shop: Shop) -> int:
    steps, owners = len(shop.job), len(shop.shortest) + rule.workers_in(shop.crew) + 2
    return (int(_STEP) + 1 + genes.WORDS) * (steps + 1) + len(shop.release) + int(_GAP) * (owners + 2 * steps)


@inline
def _lay_out(shop: Shop, genome: Genome | PairedGenome, cells: Ints, steps: Ints, order: Ints, following: Ints) -> None:
    """Each step's job, machine, worker and time, so that the placing loop knows its addresses early."""
    count, jobs = len(shop.job), len(shop.release)
    for job in range(jobs):
        following[job] = shop.first[job]
    coming = clamp(genome.sequence[0], jobs)
    for step in range(count):
        job, coming = coming, clamp(genome.sequence[clamp(step + 1, count)], jobs)
        order[step] = operation = clamp(following[job], count)
        following[job] += 1
        at = _STEP * uint64(step)
        _, machine, worker, time = genes.task(shop, shop.pairs, genome, cells, operation)
        steps[at + _JOB], steps[at + _MACHINE], steps[at + _WORKER], steps[at + _TIME] = job, machine, worker, time


@inline
def _step(steps: Ints, step: int) -> tuple[int, int, int, int]:
    at = _STEP * uint64(step)
    return uint32(steps[at + _JOB]), uint32(steps[at + _MACHINE]), steps[at + _WORKER], steps[at + _TIME]


@inline
def _opening(shop: Shop, gaps: Ints, of_machine: int, of_worker: int, machine: int, ready: int) -> int:
    arrives = gaps[of_worker + _OPENS] + rule.walk_in(shop, shop.crew, gaps[of_worker + _BEFORE], machine)
    return later(later(ready, gaps[of_machine + _OPENS]), arrives)


@inline
def _search(
    shop: Shop, gaps: Ints, of_machine: int, of_worker: int, machine: int, ready: int, time: int
) -> tuple[int, int, int]:
    """The earliest start and its two gaps. Walks both lists back from their endless gaps, as far as `ready`."""
    found = _opening(shop, gaps, of_machine, of_worker, machine, ready), of_machine, of_worker
    while True:
        if gaps[of_machine + _OPENS] >= gaps[of_worker + _OPENS]:
            of_machine = uint64(gaps[of_machine + _EARLIER])
        else:
            of_worker = uint64(gaps[of_worker + _EARLIER])
        if min(gaps[of_machine + _CLOSES], gaps[of_worker + _CLOSES]) < ready + time:
            return found
        start = _opening(shop, gaps, of_machine, of_worker, machine, ready)
        leaves = gaps[of_worker + _CLOSES] - rule.walk_in(shop, shop.crew, machine, gaps[of_worker + _AFTER])
        if start + time <= min(gaps[of_machine + _CLOSES], leaves):
            found = start, of_machine, of_worker


@inline
def _split(gaps: Ints, gap: int, spare: int, machine: int, start: int, end: int, useful: int) -> None:
    """`gap` keeps what lies after the operation. What lies before joins the list, if it can hold anything."""
    opened, earlier, before = gaps[gap + _OPENS], gaps[gap + _EARLIER], gaps[gap + _BEFORE]
    gaps[spare + _OPENS], gaps[spare + _CLOSES], gaps[spare + _EARLIER] = opened, start, earlier
    gaps[spare + _BEFORE], gaps[spare + _AFTER] = before, machine
    gaps[gap + _OPENS], gaps[gap + _BEFORE] = end, machine
    gaps[gap + _EARLIER] = earlier ^ ((earlier ^ int64(spare)) & -int64(start - opened >= useful))


@kernel
def insertion(
    shop: Shop, genome: Genome | PairedGenome, times: Ints, entry: Ints, load: Ints, completion: Ints, work: Ints
) -> None:
    count = len(shop.job)
    crew: Crew = shop.crew  # type: ignore[assignment]
    steps, order = work, work[int64(_STEP) * (count + 1) :]
    cells = order[count:]
    job_at = cells[genes.WORDS * count :]
    gaps = job_at[len(completion) :]
    genes.find_cells(shop, shop.pairs, genome, cells)
    _lay_out(shop, genome, cells, steps, order, job_at)
    for job in range(len(completion)):
        job_at[job] = genes.task(shop, shop.pairs, genome, cells, shop.first[job])[1]
        completion[job] = shop.release[job]

    # Gap 0 ends every list. Then come the endless gaps of the machines, of NOBODY and of the workers.
    first_worker, spare = 2 + len(shop.shortest), uint64(0)
    for _ in range(first_worker + len(crew.shortest)):
        gaps[spare + _OPENS], gaps[spare + _CLOSES] = LONG_AGO, NEVER
        gaps[spare + _EARLIER] = gaps[spare + _BEFORE] = gaps[spare + _AFTER] = 0
        spare += _GAP
    gaps[_CLOSES] = -NEVER - 1
    for job in range(len(entry)):
        entry[job] = NEVER
    for machine in range(len(load)):
        load[machine] = 0

    coming = _step(steps, 0)
    for step in range(count):
        (job, machine, worker, time), coming = coming, _step(steps, step + 1)
        end = rule.arrival(shop, 0, completion[job], job_at[job], machine)
        job_at[job] = machine
        if time > 0:
            of_machine, of_worker = _GAP * (uint64(1) + machine), _GAP * uint64(first_worker + worker)
            if time < rule.cell(crew.shortcut, gaps[of_worker + _BEFORE], machine):
                end = max(end, gaps[of_worker + _OPENS])
            start, of_machine, of_worker = _search(shop, gaps, of_machine, of_worker, machine, end, time)
            end = start + time
            _split(gaps, of_machine, spare, machine, start, end, shop.shortest[machine])
            if worker >= 0:
                _split(gaps, of_worker, spare + _GAP, machine, start, end, crew.shortest[uint32(worker)])
            spare += _GAP + _GAP
        completion[job] = end
        if len(load):
            entry[job], load[machine] = min(entry[job], end - time), load[machine] + time
            if times.shape[1]:
                times[0, uint32(order[step])], times[1, uint32(order[step])] = end - time, end
