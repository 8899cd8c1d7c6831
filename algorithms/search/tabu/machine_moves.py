"""Moves where an operation needs only a machine. Each is scored from heads and tails, in constant time."""

from numba import uint32

from jaxsched.algorithms.search.tabu import choosing as c
from jaxsched.algorithms.search.tabu.choosing import Aim, Memory
from jaxsched.algorithms.search.tabu.graph import Graph, ahead, reached, setup
from jaxsched.algorithms.search.tabu.network import Arcs, Network
from jaxsched.algorithms.search.tabu.queues import Queues, at_slot, before_slot
from jaxsched.kernels import inline, kernel
from jaxsched.problems.model import Ints
from jaxsched.problems.shop.data import NOBODY
from jaxsched.problems.shop.kernels import start as rule


@kernel
def reassign(
    network: Network, graph: Graph, machines: Queues, aim: Aim, memory: Memory, chosen: Ints, critical: int
) -> None:
    """Each of `chosen` to its best place on another machine (Mastrolilli and Gambardella 2000).

    The first `critical` lie on a critical path. The others cannot shorten it, so they move only to save work.
    """
    end, tail, registers, none = graph.end, graph.tail, memory.registers, len(graph.order)
    for i in range(len(chosen)):
        o = uint32(chosen[i])
        own, own_time = machines.owner[o], graph.time[o]
        # No cycle arises behind the operations that end by `head`, and before those with a tail within `trail`.
        head = reached(network, graph, machines, graph.before[o], own)
        trail = ahead(network, graph, machines, o, own, graph.after[o])
        left, right = machines.before[o], machines.after[o]
        floor = end[left] + setup(network, graph, own, left, right) + tail[right]
        if i >= critical:
            floor = registers[c.MAKESPAN]
        for mode in range(network.options[o]):
            machine, time = uint32(network.machine[o, mode]), network.time[o, mode]
            overload = c.overload_change(aim, graph.load, own, own_time, machine, time)
            if machine == own or (i >= critical and time >= own_time and overload >= 0):
                continue
            ready = reached(network, graph, machines, graph.before[o], machine)
            rest = ahead(network, graph, machines, o, machine, graph.after[o])
            if not c.promising(registers, c.price(aim, max(floor, ready + time + rest), time - own_time, overload)):
                continue
            at = _first_to_end_after(machines, end, machine, head)
            previous = before_slot(machines, machine, at)
            shortest, after = 2**40, previous
            while True:
                following = at_slot(machines, machine, at)
                set_up = rule.setup_time(network, machine, previous, o, mode)
                length = rule.timing(network, o, machine, NOBODY, time, ready, end[previous], set_up)[1]
                length += max(rest, tail[following] + setup(network, graph, machine, o, following))
                if length < shortest:
                    shortest, after = length, previous
                if tail[following] <= trail or following > none:
                    break
                previous = following
                at += 1
            shortest = max(floor, shortest if time else ready + rest)
            cost = c.price(aim, shortest, time - own_time, overload)
            if c.promising(registers, cost):
                c.propose(registers, cost, c.is_tabu(aim, memory, o, shortest), o, mode, after, none)


@inline
def _first_to_end_after(machines: Queues, end: Ints, machine: int, time: int) -> int:
    at = machines.base[machine]
    size = machines.top[machine] - at
    while size > 0:
        half = size >> 1
        done = end[machines.queue[uint32(at + half)]] <= time
        at, size = (at + half + 1, size - half - 1) if done else (at, half)
    return at


@inline
def shift(
    network: Network, graph: Graph, machines: Queues, aim: Aim, memory: Memory, anchor: int, limit: int, jumps: bool
) -> None:
    """Moves inside a block of the critical path, between its end at slot `anchor` and each slot up to `limit`.

    With `jumps` the operation at `anchor` goes past the others; without, each of them goes past `anchor`.
    Together these are the N7 neighbourhood (Zhang, Li, Guan and Rao 2007). The operations that are passed
    form a run that grows by one a move, and four path lengths sum it up (Balas and Vazacopoulos 1998).
    """
    end, tail, queue, registers = graph.end, graph.tail, machines.queue, memory.registers
    step = 1 if limit > anchor else -1
    forward = jumps == (step > 0)  # whether the moved operation goes from before the run to after it
    machine = machines.owner[queue[anchor]]
    first = last = queue[anchor + step if jumps else anchor]
    # Longest paths over the run: from its start or from any job, to its end or into any job.
    through = entering = leaving = crossing = 0
    for slot in range(anchor + step, limit + step, step):
        added = queue[uint32(slot if jumps else slot - step)]
        ready, time, rest = _in_job(network, graph, machines, added, machine)
        if slot == anchor + step:
            through = time
            entering = ready + time
            leaving = time + rest
            crossing = ready + time + rest
        elif step > 0:
            lag = setup(network, graph, machine, last, added)
            through += lag + time
            entering = max(entering + lag, ready) + time
            leaving = max(leaving, through + rest)
            crossing = max(crossing, entering + rest)
            last = added
        else:
            lag = setup(network, graph, machine, added, first)
            through += lag + time
            leaving = max(leaving + lag, rest) + time
            entering = max(entering, ready + through)
            crossing = max(crossing, ready + leaving)
            first = added

        o = queue[uint32(anchor if jumps else slot)]
        ready, time, rest = _in_job(network, graph, machines, o, machine)
        left, right = machines.before[o if forward else first], machines.after[last if forward else o]
        if forward:
            start = end[left] + setup(network, graph, machine, left, first)
            own = max(ready, max(start + through, entering) + setup(network, graph, machine, last, o)) + time
            own += max(rest, tail[right] + setup(network, graph, machine, o, right))
            length = max(own, start + leaving, crossing)
        else:
            finish = tail[right] + setup(network, graph, machine, last, right)
            own = max(ready, end[left] + setup(network, graph, machine, left, o)) + time
            own += max(rest, max(finish + through, leaving) + setup(network, graph, machine, o, first))
            length = max(own, finish + entering, crossing)
        cost = c.price(aim, length, 0, 0)
        if c.promising(registers, cost) and _may_pass(network.branches, graph, o, last if forward else first, forward):
            tabu = c.is_tabu(aim, memory, o, length)
            c.propose(registers, cost, tabu, o, graph.mode[o], last if forward else left, len(graph.order))


@inline
def _in_job(network: Network, graph: Graph, machines: Queues, o: int, machine: int) -> tuple[int, int, int]:
    """When the job is ready for `o`, how long that takes, and the longest path from its end through a successor."""
    ready = reached(network, graph, machines, graph.before[o], machine)
    return ready, graph.duration[o], ahead(network, graph, machines, o, machine, graph.after[o])


@inline
def _may_pass(branches: Arcs | None, graph: Graph, o: int, other: int, forward: bool) -> bool:
    """Whether it surely makes no cycle if `o` goes `forward` past `other` on their machine, or else back past it."""
    if branches is None:
        return not (_may_reach(graph, graph.after[o], other) if forward else _may_reach(graph, other, graph.before[o]))
    bounds, linked = (branches.after_from, branches.after) if forward else (branches.before_from, branches.before)
    for arc in range(bounds[o], bounds[o + uint32(1)]):
        if _may_reach(graph, linked[arc], other) if forward else _may_reach(graph, other, linked[arc]):
            return False
    return True


@inline
def _may_reach(graph: Graph, source: int, target: int) -> bool:
    """False only if no path leads from one node to the other."""
    return source == target or (
        graph.position[source] < graph.position[target]
        and graph.end[source] <= graph.end[target] - graph.duration[target]
        and graph.tail[source] - graph.duration[source] >= graph.tail[target]
    )
