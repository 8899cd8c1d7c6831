"""Moves where an operation needs a machine and a worker.

The operation may take any of its options, at any place in the order of starts between its job's neighbours.
Such a move makes no cycle. Heads and tails are worked out afresh within that window, without the operation.
"""

from typing import Any

import numba

from jaxsched.algorithms.tabu.choosing import MAKESPAN, is_tabu, price, promising, propose
from jaxsched.algorithms.tabu.graph import arrivals, onward, transfer
from jaxsched.kernels import inline, kernel


@kernel
def sort_by_start(graph: Any) -> None:
    """An insertion sort, as one move leaves the order nearly sorted. It is stable, so the order stays topological."""
    order, starts = graph.order, graph.spare
    for at in range(len(order)):
        o = order[at]
        start, free = graph.end[o] - graph.duration[o], numba.uint32(at)
        while free > 0 and starts[free - numba.uint32(1)] > start:
            order[free], starts[free] = order[free - numba.uint32(1)], starts[free - numba.uint32(1)]
            free -= numba.uint32(1)
        order[free], starts[free] = o, start
    for at in range(len(order)):
        graph.position[order[at]] = at


@inline
def _bypass(queues: Any, o: int, back: bool) -> None:
    """Link the neighbours of `o` to each other, or `back` to it."""
    queues.after[queues.before[o]] = o if back else queues.after[o]
    queues.before[queues.after[o]] = o if back else queues.before[o]


@inline
def _around(queues: Any, graph: Any, resource: int, position: int, o: int) -> tuple[int, int]:
    """On `resource`, and leaving out `o`: the last operation up to `position`, and the next."""
    none, base = numba.uint32(len(graph.order)), queues.base[resource]
    at, size = base, queues.top[resource] - base
    while size > 0:
        half = size >> 1
        earlier = graph.position[queues.queue[numba.uint32(at + half)]] <= position
        at, size = (at + half + 1, size - half - 1) if earlier else (at, half)
    following = queues.queue[numba.uint32(at)] if at < queues.top[resource] else none
    previous = queues.queue[numba.uint32(at - 1)] if at > base else none
    return previous, queues.after[o] if following == o else following


@kernel
def relocate(
    routes: Any, graph: Any, machines: Any, workers: Any, aim: Any, memory: Any, o: int, critical: bool
) -> None:
    end, tail, order, position, owner = graph.end, graph.tail, graph.order, graph.position, machines.owner
    registers, transfers, kept = memory.registers, routes.transfers, graph.spare
    earlier, later, own_time = graph.before[o], graph.after[o], graph.time[o]
    low, here, high = position[earlier], position[o], position[later]
    _bypass(machines, o, False)
    _bypass(workers, o, False)
    for at in range(here + 1, high):
        other = order[numba.uint32(at)]
        kept[other] = end[other]
        by_job, by_machine, by_worker = arrivals(routes, end, graph, machines, workers, other)
        end[other] = max(by_job, by_machine, by_worker) + graph.duration[other]
    for at in range(here - 1, low, -1):
        other = order[numba.uint32(at)]
        kept[other] = tail[other]
        tail[other] = onward(routes, tail, graph, machines, workers, other) + graph.duration[other]
    floor = 0 if critical else registers[MAKESPAN]
    floor = max(
        floor, end[machines.before[o]] + tail[machines.after[o]], end[workers.before[o]] + tail[workers.after[o]]
    )

    for a in range(routes.time.shape[1]):
        machine = routes.machine[o, a]
        ready = end[earlier] + transfer(transfers, owner[earlier], machine)
        rest = tail[later] + transfer(transfers, machine, owner[later])
        for b in range(routes.time.shape[2]):
            time, option = routes.time[o, a, b], a * routes.time.shape[2] + b
            if time < 0 or (time >= own_time and not critical):
                continue
            if not promising(registers, price(aim, max(floor, ready + time + rest), time - own_time, 0)):
                continue
            left, right = _around(machines, graph, machine, low, o)
            previous, following = _around(workers, graph, routes.worker[o, b], low, o)
            while True:
                start = max(ready, end[left], end[previous] + transfer(transfers, owner[previous], machine))
                beyond = max(rest, tail[right], tail[following] + transfer(transfers, machine, owner[following]))
                length = max(floor, start + time + beyond)
                cost = price(aim, length, time - own_time, 0)
                same = option == graph.option[o] and left == machines.before[o] and previous == workers.before[o]
                if promising(registers, cost) and not same:
                    tabu = is_tabu(aim, memory, o, length)
                    propose(registers, cost, tabu, o, option, left, previous)
                passing = min(position[right], position[following])
                if passing >= high or beyond == rest:
                    break
                if position[right] == passing:
                    left, right = right, machines.after[right]
                if position[following] == passing:
                    previous, following = following, workers.after[following]

    for at in range(here + 1, high):
        end[order[numba.uint32(at)]] = kept[order[numba.uint32(at)]]
    for at in range(here - 1, low, -1):
        tail[order[numba.uint32(at)]] = kept[order[numba.uint32(at)]]
    if own_time:
        _bypass(machines, o, True)
        _bypass(workers, o, True)
