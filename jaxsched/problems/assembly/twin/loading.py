"""Which trip takes which job. Lanes part ways here, so they go one after another."""

from typing import Any

from numba import int64, uint32, uint64

from jaxsched.kernels import inline
from jaxsched.kernels.lanes import sort_pairs
from jaxsched.kernels.vectors import LANES, at, load, repeated, store
from jaxsched.problems.document import NEVER


@inline
def load_trips(plant: Any, out: Any, lists: Any) -> int:
    """Fill in each job's trip. Returns the most trips that a lane has."""
    jobs = len(plant.mass)
    times, queue, by_time, by_product, mass, trip, turns = lists
    for j in range(jobs):
        store(times, j, load(out.completion, j))
        store(queue, j, repeated(j))
    sort_pairs(times, queue, jobs)
    most, lightest = 0, NEVER
    for j in range(jobs):
        lightest = min(lightest, plant.mass[j])
    for lane in range(LANES):
        for j in range(jobs):
            by_time[j], mass[j] = queue[at(j, lane)], plant.mass[j]
        _group(plant, by_time, by_product, turns, times)
        most = max(most, _fill(plant, by_time[:jobs], by_product, times, mass, trip, lightest))
        for j in range(jobs):
            out.trip[at(j, lane)] = trip[j]
    return most


@inline
def _group(plant: Any, by_time: Any, by_product: Any, turn: Any, ends: Any) -> None:
    """The jobs by product, in the order of the products' first jobs; and where each product's jobs end."""
    jobs, products = len(plant.mass), len(plant.assembly)
    for product in range(products):
        turn[product], ends[product] = products, 0
    seen = 0
    for i in range(jobs):
        product = uint32(plant.product[uint32(by_time[i])])
        seen, turn[product] = seen + (turn[product] == products), min(turn[product], seen)
        ends[uint32(turn[product])] += 1
    total = 0
    for i in range(products):
        ends[i], total = total, total + ends[i]
    for i in range(jobs):
        group = uint32(turn[uint32(plant.product[uint32(by_time[i])])])
        by_product[uint32(ends[group])] = by_time[i]
        ends[group] += 1


@inline
def _fill(plant: Any, by_time: Any, by_product: Any, ends: Any, mass: Any, trip: Any, least: int) -> int:
    """Returns the number of trips. No job that waits is lighter than `least`."""
    trips = loaded = next_due = next_filler = 0
    while loaded < len(by_time):
        due, room = by_product[: ends[min(trips, len(plant.assembly) - 1)]], int64(plant.capacity)
        next_due, room, own = _board(due, next_due, mass, trip, trips, room, least)
        # A job that was due and did not fit cannot fit now, so the fillers need no test of their product.
        next_filler, room, fillers = _board(by_time, next_filler, mass, trip, trips, room, least)
        least = max(least, room + 1)  # whatever still waits is heavier than the room that was left
        trips, loaded = trips + 1, loaded + own + fillers
    return trips


@inline
def _board(queue: Any, head: int, mass: Any, trip: Any, number: int, room: int, least: int) -> Any:
    """Load all of `queue` that fits. Returns a place before which none waits, the room left, and how many."""
    while head < len(queue) and mass[uint32(queue[uint64(head)])] == NEVER:
        head += 1
    place, boarded = head, 0
    while place < len(queue) and room >= least:
        job = uint32(queue[uint64(place)])
        if mass[job] <= room:
            room, mass[job], trip[job], boarded = room - mass[job], NEVER, number, boarded + 1
        place += 1
    return head, room, boarded
