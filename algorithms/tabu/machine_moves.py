"""Moves where an operation needs only a machine. Each is scored from heads and tails, in constant time."""

from typing import Any

import numba

from jaxsched.algorithms.tabu.choosing import MAKESPAN, is_tabu, overload_change, price, promising, propose
from jaxsched.algorithms.tabu.graph import setup
from jaxsched.kernels import inline, kernel
from jaxsched.problems.flexible.calendars import real_twin, working_twin


@inline
def _pauses(calendar: Any, machine: int, start: int, time: int) -> int:
    if calendar is None:
        return 0
    return real_twin(calendar, machine, working_twin(calendar, machine, start) + time, True) - start - time


@kernel
def reassign(routes: Any, graph: Any, machines: Any, aim: Any, memory: Any, chosen: Any, critical: int) -> None:
    """Each of `chosen` to its best place on another machine (Mastrolilli and Gambardella 2000).

    The first `critical` lie on a critical path. The others cannot shorten it, so they move only to save work.
    """
    end, tail, queue, registers, none = (graph.end, graph.tail, machines.queue, memory.registers, len(graph.order))
    for i in range(len(chosen)):
        o = numba.uint32(chosen[i])
        own, own_time = machines.owner[o], graph.time[o]
        ready, rest = end[graph.before[o]], tail[graph.after[o]]
        left, right = machines.before[o], machines.after[o]
        floor = end[left] + setup(routes.setups, own, left, right) + tail[right]
        if i >= critical:
            floor = registers[MAKESPAN]
        for option in range(routes.time.shape[1]):
            machine, time = numba.uint32(routes.machine[o, option]), routes.time[o, option, 0]
            if time < 0:
                break
            overload = overload_change(aim, graph.load, own, own_time, machine, time)
            if machine == own or (i >= critical and time >= own_time and overload >= 0):
                continue
            if not promising(registers, price(aim, max(floor, ready + time + rest), time - own_time, overload)):
                continue
            # No cycle arises between the operations that end by `ready` and those with a tail within `rest`.
            base, top = machines.base[machine], machines.top[machine]
            at, size = base, top - base
            while size > 0:
                half = size >> 1
                done = end[queue[numba.uint32(at + half)]] <= ready
                at, size = (at + half + 1, size - half - 1) if done else (at, half)
            previous = queue[numba.uint32(at - 1)] if at > base else numba.uint32(none)
            shortest, after = 2**40, previous
            while True:
                following = queue[numba.uint32(at)] if at < top else numba.uint32(none)
                start = max(ready, end[previous] + setup(routes.setups, machine, previous, o))
                length = start + time + _pauses(routes.calendar, machine, start, time)
                length += max(rest, tail[following] + setup(routes.setups, machine, o, following))
                if length < shortest:
                    shortest, after = length, previous
                if tail[following] <= rest:
                    break
                previous, at = following, at + 1
            shortest = max(floor, shortest if time else ready + rest)
            cost = price(aim, shortest, time - own_time, overload)
            if promising(registers, cost):
                propose(registers, cost, is_tabu(aim, memory, o, shortest), o, option, after, none)


@kernel
def shift(routes: Any, graph: Any, machines: Any, aim: Any, memory: Any, anchor: int, limit: int, jumps: bool) -> None:
    """Moves inside a block of the critical path, between its end at slot `anchor` and each slot up to `limit`.

    With `jumps` the operation at `anchor` goes past the others; without, each of them goes past `anchor`.
    Together these are the N7 neighbourhood (Zhang, Li, Guan and Rao 2007). The operations that are passed
    form a run that grows by one a move, and four path lengths sum it up (Balas and Vazacopoulos 1998).
    """
    end, tail, queue, registers, none = (graph.end, graph.tail, machines.queue, memory.registers, len(graph.order))
    step = 1 if limit > anchor else -1
    forward = jumps == (step > 0)  # whether the moved operation goes from before the run to after it
    machine = machines.owner[queue[anchor]]
    first = last = queue[anchor + step if jumps else anchor]
    # Longest paths over the run: from its start or from any job, to its end or into any job.
    through = entering = leaving = crossing = 0
    for slot in range(anchor + step, limit + step, step):
        added = queue[numba.uint32(slot if jumps else slot - step)]
        o = queue[numba.uint32(anchor if jumps else slot)]
        ready, time, rest = end[graph.before[added]], graph.duration[added], tail[graph.after[added]]
        if slot == anchor + step:
            through, entering, leaving, crossing = time, ready + time, time + rest, ready + time + rest
        elif step > 0:
            lag = setup(routes.setups, machine, last, added)
            through, entering, last = through + lag + time, max(entering + lag, ready) + time, added
            leaving, crossing = max(leaving, through + rest), max(crossing, entering + rest)
        else:
            lag = setup(routes.setups, machine, added, first)
            through, leaving, first = through + lag + time, max(leaving + lag, rest) + time, added
            entering, crossing = max(entering, ready + through), max(crossing, ready + leaving)

        ready, time, rest = end[graph.before[o]], graph.duration[o], tail[graph.after[o]]
        left, right = machines.before[o if forward else first], machines.after[last if forward else o]
        if forward:
            source, target = graph.after[o], last
            start = end[left] + setup(routes.setups, machine, left, first)
            own = max(ready, max(start + through, entering) + setup(routes.setups, machine, last, o)) + time
            own += max(rest, tail[right] + setup(routes.setups, machine, o, right))
            length = max(own, start + leaving, crossing)
        else:
            source, target = first, graph.before[o]
            finish = tail[right] + setup(routes.setups, machine, last, right)
            own = max(ready, end[left] + setup(routes.setups, machine, left, o)) + time
            own += max(rest, max(finish + through, leaving) + setup(routes.setups, machine, o, first))
            length = max(own, finish + entering, crossing)
        cost = price(aim, length, 0, 0)
        if promising(registers, cost) and not _may_reach(graph, source, target):
            tabu = is_tabu(aim, memory, o, length)
            propose(registers, cost, tabu, o, graph.option[o], last if forward else left, none)


@inline
def _may_reach(graph: Any, source: int, target: int) -> bool:
    """False only if no path leads from one node to the other, so that reversing them makes no cycle."""
    return source == target or (
        graph.position[source] < graph.position[target]
        and graph.end[source] <= graph.end[target] - graph.duration[target]
        and graph.tail[source] - graph.duration[source] >= graph.tail[target]
    )
