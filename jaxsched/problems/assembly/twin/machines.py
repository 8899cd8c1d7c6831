"""Placing operations in the idle gaps of machines, and turning machines off.

A machine's gaps lie in slots, in no order. A slot is a vector of opening times and one of closing times. Slot 0 has
the endless gap after the last operation. `slots` counts, for each machine, those that any lane uses. The next one is
kept empty.
"""

from typing import Any

from numba import uint32

from jaxsched.kernels import clamp, inline
from jaxsched.kernels.lanes import read_genes, read_rows, sort_pairs
from jaxsched.kernels.vectors import LANES, at, count_lanes, load, maximum, repeated, store, store_where, where
from jaxsched.problems.document import NEVER

# The vectors that describe the step at hand.
_JOB, _OPERATION, _READY, _END, _MACHINE, _GAP = range(6)
_UNRELEASED = -1  # in place of the time at which a job is ready, before its first operation


@inline
def _gap(plant: Any, machine: int, slot: int) -> int:
    """The number of the vector of a slot's opening times."""
    return 2 * (slot * plant.time.shape[1] + machine)


@inline
def _empty(gaps: Any, gap: int, closes: int) -> None:
    store(gaps, gap, repeated(0))
    store(gaps, gap + 1, repeated(closes))


@inline
def process(plant: Any, sequences: Any, first: int, out: Any, slots: Any, gaps: Any, lists: Any) -> tuple[Any, Any]:
    """Fill in starts, machines and completions. Returns the time spent waiting for releases, and the energy."""
    jobs, (count, machines) = len(plant.mass), plant.time.shape
    genes, following, step, times, releases, used, _ = lists
    read_genes(sequences, first, genes)
    for j in range(jobs):
        store(following, j, repeated(plant.first[j]))
        store(out.completion, j, repeated(_UNRELEASED))
    for m in range(machines):
        slots[m] = 1
        store(used, m, repeated(1))
        _empty(gaps, _gap(plant, m, 0), NEVER)
        _empty(gaps, _gap(plant, m, 1), 0)
    waited = energy = repeated(0)
    for position in range(count):
        for lane in range(LANES):
            job = clamp(genes[at(position, lane)], jobs)
            step[at(_JOB, lane)], step[at(_READY, lane)] = job, out.completion[at(job, lane)]
            step[at(_OPERATION, lane)] = clamp(following[at(job, lane)], count)
            following[at(job, lane)] += 1
        read_rows(plant.time, load(step, _OPERATION), times)
        read_rows(plant.release, load(step, _JOB), releases)
        release, work = _choose(plant, step, times, releases, slots, gaps)
        waited, energy = waited + release, energy + work
        for lane in range(LANES):
            _place(plant, out, lane, step, times, used, slots, gaps)
    return waited, energy


@inline
def _choose(plant: Any, step: Any, times: Any, releases: Any, slots: Any, gaps: Any) -> tuple[Any, Any]:
    """Find the machine on which each lane's operation ends first, and the gap. One of length 0 needs no gap.

    Returns the release there, which is 0 but for a first operation, and the energy.
    """
    done = load(step, _READY)
    end = repeated(NEVER)
    machine = gap = release = energy = repeated(0)
    for m in range(plant.time.shape[1]):
        time = load(times, m)
        if not count_lanes(time >= 0):
            continue
        ready, own_gap = where(done == _UNRELEASED, load(releases, m), done), repeated(_gap(plant, m, 0))
        soonest = where(time == 0, ready, maximum(ready, load(gaps, _gap(plant, m, 0))))
        for slot in range(1, slots[m]):
            start = maximum(ready, load(gaps, _gap(plant, m, slot)))
            better = (start < soonest) & (start <= load(gaps, _gap(plant, m, slot) + 1) - time)
            soonest, own_gap = where(better, start, soonest), where(better, _gap(plant, m, slot), own_gap)
        better = (time >= 0) & (soonest + time < end)
        end, machine, gap = where(better, soonest + time, end), where(better, m, machine), where(better, own_gap, gap)
        release, energy = where(better, ready, release), where(better, time * plant.rates.processing[m], energy)
    store(step, _END, end)
    store(step, _MACHINE, machine)
    store(step, _GAP, gap)
    return where(done == _UNRELEASED, release, 0), energy


@inline
def _place(plant: Any, out: Any, lane: int, step: Any, times: Any, used: Any, slots: Any, gaps: Any) -> None:
    """The chosen gap keeps what lies after the operation, and what lies before goes into the lane's next slot."""
    machine, end = uint32(step[at(_MACHINE, lane)]), step[at(_END, lane)]
    time, operation = times[at(machine, lane)], at(step[at(_OPERATION, lane)], lane)
    out.start[operation], out.machine[operation] = end - time, machine
    out.completion[at(step[at(_JOB, lane)], lane)] = end
    if time > 0:
        chosen, slot = at(step[at(_GAP, lane)], lane), used[at(machine, lane)]
        opened, new = gaps[chosen], _gap(plant, machine, slot)
        gaps[chosen], gaps[at(new, lane)], gaps[at(new + 1, lane)] = end, opened, end - time
        used[at(machine, lane)] = slot = slot + (end - time > opened)
        if slot > slots[machine]:
            slots[machine] = slot
            _empty(gaps, _gap(plant, machine, slot), 0)


@inline
def turn_off(plant: Any, out: Any, slots: Any, gaps: Any, lists: Any, detailed: bool) -> Any:
    """Returns the energy that the machines need between operations."""
    closes, lengths, worth = lists[:3]
    waited = switches = repeated(0)
    for m in range(plant.time.shape[1]):
        count = slots[m] - 1
        for i in range(count):
            opened, closed = load(gaps, _gap(plant, m, i + 1)), load(gaps, _gap(plant, m, i + 1) + 1)
            between = (opened > 0) & (opened < closed)
            store(closes, i, where(between, closed, NEVER))
            store(lengths, i, where(between, closed - opened, 0))
            waited += load(lengths, i)
        sort_pairs(closes, lengths, count)
        _weigh(plant, closes, lengths, count, worth)
        for _ in range(min(plant.turn_offs, count)):
            longest, when = repeated(0), repeated(0)
            for i in range(count):
                when, longest = where(load(worth, i) > longest, load(closes, i), when), maximum(longest, load(worth, i))
            for i in range(count):
                store_where(load(closes, i) == when, worth, i, repeated(0))
            waited, switches = waited - longest, switches + (longest > 0)
            for o in range(len(plant.job) if detailed else 0):
                follows = (longest > 0) & (load(out.start, o) == when) & (load(out.machine, o) == m)
                store_where(follows & (repeated(plant.time[o, m]) > 0), out.turned_off, o, repeated(1))
    return waited * plant.rates.idle + switches * plant.rates.switch


@inline
def _weigh(plant: Any, closes: Any, lengths: Any, count: int, worth: Any) -> None:
    """A gap is worth its length if it is long enough, but of two that are too close only the longer is."""
    store(closes, count, repeated(NEVER))
    store(lengths, count, repeated(0))
    barred = repeated(0)
    for i in range(count):
        length, following = load(lengths, i), load(lengths, i + 1)
        usable = (length > 0) & (length >= plant.long_gap) & (barred == 0)
        contest = usable & (load(closes, i + 1) - following - load(closes, i) <= plant.switch_spacing)
        barred = contest & (following <= length)
        store(worth, i, where(where(contest, barred, usable), length, 0))
