"""Driving the trips, and assembling the products."""

from typing import Any

from jaxsched.kernels import inline
from jaxsched.kernels.lanes import gathered, read_genes, sort_pairs
from jaxsched.kernels.vectors import LANES, at, clamped, lane_numbers, load, maximum, repeated, store, where
from jaxsched.problems.document import NEVER

_UNUSED = -(2**31)  # a trip that a lane does not make is ready at this time


@inline
def drive(plant: Any, speeds: Any, first: int, out: Any, trips: int, lists: Any, detailed: bool) -> Any:
    """Vehicles take the trips in turn. Leaves each product's arrival as its start, and returns the energy."""
    jobs, vehicles = len(plant.mass), speeds.shape[1]
    depart, queue, levels, home, arrive, turn, _ = lists
    _line_up(plant, out, trips, depart, queue)
    read_genes(speeds, first, levels)
    energy = repeated(plant.rates.cargo)
    for i in range(trips):
        vehicle, ready = i % vehicles, load(depart, i)
        level = clamped(load(levels, vehicle), len(plant.travel))
        store(depart, i, maximum(ready, load(home, vehicle)) if i >= vehicles else ready)
        store(arrive, i, load(depart, i) + gathered(plant.travel, level))
        store(home, vehicle, load(arrive, i) + plant.return_time)
        energy += where(ready < NEVER, gathered(plant.rates.trip, level), 0)
        for lane in range(LANES):
            turn[at(queue[at(i, lane)], lane)] = i
    for product in range(len(plant.assembly)):
        store(out.assembly_start, product, repeated(0))
    for j in range(jobs):
        own = gathered(turn, load(out.trip, j) * LANES + lane_numbers()) * LANES + lane_numbers()
        product = plant.product[j]
        store(out.assembly_start, product, maximum(load(out.assembly_start, product), gathered(arrive, own)))
        for lane in range(LANES if detailed else 0):
            i = turn[at(out.trip[at(j, lane)], lane)]
            out.depart[at(j, lane)], out.vehicle[at(j, lane)] = depart[at(i, lane)], i % vehicles
    return energy


@inline
def _line_up(plant: Any, out: Any, trips: int, ready: Any, queue: Any) -> None:
    """The trips in the order in which they get ready, and when they do. Those not made come last, at NEVER."""
    for i in range(trips):
        store(ready, i, repeated(_UNUSED))
        store(queue, i, repeated(i))
    for j in range(len(plant.mass)):
        for lane in range(LANES):
            own = at(out.trip[at(j, lane)], lane)
            ready[own] = max(ready[own], out.completion[at(j, lane)])
    for i in range(trips):
        store(ready, i, where(load(ready, i) == _UNUSED, NEVER, load(ready, i)))
    sort_pairs(ready, queue, trips)


@inline
def assemble(plant: Any, out: Any, lists: Any) -> tuple[Any, Any]:
    """Put off each product until the station is free. Returns the makespan, and how long the station paused."""
    products, (starts, queue) = len(plant.assembly), lists[:2]
    for product in range(products):
        store(starts, product, load(out.assembly_start, product))
        store(queue, product, repeated(product))
    sort_pairs(starts, queue, products)
    free, paused = load(starts, 0), repeated(0)
    for i in range(products):
        start = maximum(free, load(starts, i))
        paused, free = paused + start - free, start + gathered(plant.assembly, load(queue, i))
        store(starts, i, start)
        for lane in range(LANES):
            out.assembly_start[at(queue[at(i, lane)], lane)] = starts[at(i, lane)]
    return free, paused
