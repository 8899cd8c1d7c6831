"""The CPU twin of the decoder. Of its outputs, all but the totals may have length 0 and are then skipped.

Every part is inlined: on a small plant, handing its many arrays to a call costs as much as a stage does.
"""

from typing import Any

from numba import int32, int64, uint32, uint64

from jaxsched.kernels import clamp, copy, gaps, inline
from jaxsched.kernels.gaps import BLOCK, LANES, NEVER
from jaxsched.problems.assembly.data import Genome, Plant

_MAKESPAN, _RELEASE, _PROCESSING, _IDLE, _TRANSPORT, _ASSEMBLY = range(6)


def scratch(plant: Plant, genome: Genome) -> int:
    count, machines = plant.time.shape
    # A genome that repeats an operation can overrun its machine's room, but not the spare room at the end.
    room = gaps.words(plant.machine.size) + 2 * BLOCK * machines + gaps.words(count)
    return 9 * len(plant.mass) + 3 * count + 2 * machines + len(genome.speed) + room


@inline
def timetable(plant: Any, genome: Any, out: Any, work: Any) -> None:
    jobs, (count, machines) = len(plant.mass), plant.time.shape
    completion, trip, rest = work[:jobs], work[jobs:], work[2 * jobs :]
    base, slots, lists, idle = rest, rest[machines:], rest[2 * machines :], rest[2 * machines + 3 * count :]
    _process(plant, genome.sequence, out, completion, base, slots, idle, lists)
    _turn_off(plant, out, base, slots, idle, lists)
    _deliver(plant, genome.speed, out, completion, trip, _load(plant, completion, trip, rest), rest)
    copy(completion, out.completion)
    copy(trip, out.trip)


@inline
def _process(plant: Any, sequence: Any, out: Any, completion: Any, base: Any, slots: Any, idle: Any, work: Any) -> None:
    jobs, (count, machines) = len(plant.mass), plant.time.shape
    steps, following = work, work[count:]
    for job in range(jobs):
        completion[job], following[job] = 0, plant.first[job]
    for step in range(count):
        job = clamp(sequence[step], jobs)
        steps[step] = clamp(following[job], count)
        following[job] += 1
    for m in range(machines):
        base[m] = (plant.eligible[m] // LANES + 2 * m) * BLOCK
        slots[m] = gaps.reset(idle, base[m])
    waited = processing = 0
    for step in range(count):
        operation = uint32(steps[step])
        job = uint32(plant.job[operation])
        is_first, done, best = int32(operation == plant.first[job]), completion[job], 2**63 - 1
        for option in range(plant.options[operation]):
            machine = uint32(plant.machine[operation, option])
            time, start = plant.time[operation, machine], max(done, plant.release[job, machine] & -is_first)
            if time > 0:
                start = gaps.earliest(idle, base[machine], slots[machine], start, time)
            best = min(best, (start + time) << 32 | int64(machine))  # the end, then the machine
        machine = uint32(best)
        time = plant.time[operation, machine]
        start, completion[job] = (best >> 32) - time, best >> 32
        if time > 0:
            slots[machine] = gaps.place(idle, base[machine], slots[machine], start, time, 1)[1]
        waited += plant.release[job, machine] & -is_first
        processing += time * plant.rates.processing[machine]
        if len(out.start):
            out.start[operation], out.machine[operation], out.turned_off[operation] = start, machine, 0
    out.totals[_RELEASE], out.totals[_PROCESSING] = waited * plant.rates.release, processing


@inline
def _turn_off(plant: Any, out: Any, base: Any, slots: Any, idle: Any, work: Any) -> None:
    count, machines = plant.time.shape
    closes, length, worth = work, work[count:], work[2 * count :]
    waited = switches = 0
    for machine in range(machines):
        found = 0
        for slot in range(1, slots[machine]):  # slot 0 is the endless gap after the last operation
            at = uint64(base[machine] + slot // LANES * BLOCK + slot % LANES)
            opened, closed = idle[at], idle[at + uint64(LANES)]
            if 0 < opened < closed:
                i = found
                while i > 0 and closes[i - 1] > closed:
                    closes[i], length[i] = closes[i - 1], length[i - 1]
                    i -= 1
                closes[i], length[i] = closed, closed - opened
                waited += closed - opened
                found += 1
        barred = False
        for i in range(found):
            worth[i] = length[i] if length[i] >= plant.long_gap and not barred else 0
            barred = False
            if worth[i] and i + 1 < found and closes[i + 1] - length[i + 1] - closes[i] <= plant.switch_spacing:
                barred = length[i + 1] <= length[i]
                worth[i] *= barred
        for _ in range(min(plant.turn_offs, found)):
            longest = 0
            for i in range(1, found):
                longest = i if worth[i] > worth[longest] else longest
            if not worth[longest]:
                break
            waited, switches, worth[longest] = waited - worth[longest], switches + 1, 0
            for o in range(len(out.start)):
                if out.start[o] == closes[longest] and out.machine[o] == machine and plant.time[o, machine] > 0:
                    out.turned_off[o] = 1
    out.totals[_IDLE] = waited * plant.rates.idle + switches * plant.rates.switch


@inline
def _sort(keys: Any, count: int, queue: Any) -> None:
    """A stable sort by counting who goes before whom, which runs in vectors and mispredicts no branch."""
    for i in range(count):
        key, ahead = keys[i], int32(0)
        for k in range(count):
            ahead = int32(ahead + ((keys[k] < key) | ((keys[k] == key) & (int32(k) < int32(i)))))
        queue[uint32(ahead)] = i


@inline
def _board(queue: Any, head: int, mass: Any, trip: Any, number: int, room: int, least: int) -> Any:
    """Load all of `queue` that fits. Returns a place before which none waits, the room left, and how many."""
    while head < len(queue) and mass[uint32(queue[uint64(head)])] == NEVER:
        head += 1
    at, boarded = head, 0
    while at < len(queue) and room >= least:
        job = uint32(queue[uint64(at)])
        if mass[job] <= room:
            room, mass[job], trip[job], boarded = room - mass[job], NEVER, number, boarded + 1
        at += 1
    return head, room, boarded


@inline
def _load(plant: Any, completion: Any, trip: Any, work: Any) -> int:
    """Returns the number of trips."""
    jobs, products = len(plant.mass), len(plant.assembly)
    by_time, by_product, mass, turn, ends = (work, work[jobs:], work[2 * jobs :], work[3 * jobs :], work[4 * jobs :])
    _sort(completion, jobs, by_time)
    for product in range(products):
        turn[product], ends[product] = products, 0
    seen, least = 0, NEVER
    for i in range(jobs):
        product = uint32(plant.product[uint32(by_time[i])])
        seen, turn[product] = seen + (turn[product] == products), min(turn[product], seen)
        ends[uint32(turn[product])] += 1
        mass[i], least = plant.mass[i], min(least, plant.mass[i])
    total = 0
    for i in range(products):
        ends[i], total = total, total + ends[i]
    for i in range(jobs):
        group = uint32(turn[uint32(plant.product[uint32(by_time[i])])])
        by_product[uint32(ends[group])] = by_time[i]
        ends[group] += 1
    trips = loaded = next_due = next_filler = 0
    while loaded < jobs:
        due, room = by_product[: ends[min(trips, products - 1)]], int64(plant.capacity)
        next_due, room, own = _board(due, next_due, mass, trip, trips, room, least)
        # A job that was due and did not fit cannot fit now, so the fillers need no test of their product.
        next_filler, room, fillers = _board(by_time[:jobs], next_filler, mass, trip, trips, room, least)
        trips, loaded = trips + 1, loaded + own + fillers
    return trips


@inline
def _deliver(plant: Any, speed: Any, out: Any, completion: Any, trip: Any, trips: int, work: Any) -> None:
    jobs, products = len(plant.mass), len(plant.assembly)
    depart, arrive, driver, queue = work, work[jobs:], work[2 * jobs :], work[3 * jobs :]
    arrival, home = work[4 * jobs :], work[5 * jobs :]
    for i in range(jobs):
        depart[i] = arrival[i] = 0
    for job in range(jobs):
        depart[uint32(trip[job])] = max(depart[uint32(trip[job])], completion[job])
    _sort(depart, trips, queue)
    vehicle, energy = 0, int64(plant.rates.cargo)
    for i in range(trips):
        number, level = uint32(queue[i]), clamp(speed[vehicle], len(plant.travel))
        if i >= len(speed):
            depart[number] = max(depart[number], home[vehicle])
        arrive[number], driver[number] = depart[number] + plant.travel[level], vehicle
        home[vehicle] = arrive[number] + plant.return_time
        energy += plant.rates.trip[level]
        vehicle = vehicle + 1 if vehicle + 1 < len(speed) else 0
    for job in range(jobs):
        number, product = uint32(trip[job]), uint32(plant.product[job])
        arrival[product] = max(arrival[product], arrive[number])
        if len(out.depart):
            out.depart[job], out.vehicle[job] = depart[number], driver[number]
    _sort(arrival, products, queue)
    free, waited = int64(arrival[queue[0]]), 0
    for i in range(products):
        product = uint32(queue[i])
        arrival[product] = start = max(free, arrival[product])
        waited, free = waited + start - free, start + plant.assembly[product]
    copy(arrival, out.assembly_start)
    out.totals[_MAKESPAN], out.totals[_TRANSPORT] = free, energy
    out.totals[_ASSEMBLY] = waited * plant.rates.assembly
