"""Moves where an operation may need a helper as well as a machine.

The operation may take any of its modes, at any place in the order of starts between its predecessors and successors.
Such a move makes no cycle. Heads and tails are worked out afresh within that range, without the operation.
"""

from numba import uint32

from jaxsched.algorithms.search.tabu import choosing as c
from jaxsched.algorithms.search.tabu import graph as g
from jaxsched.algorithms.search.tabu.choosing import Aim, Memory
from jaxsched.algorithms.search.tabu.graph import Graph
from jaxsched.algorithms.search.tabu.network import Arcs, Network
from jaxsched.algorithms.search.tabu.queues import Queues, at_slot, before_slot, bypass
from jaxsched.kernels import inline, kernel
from jaxsched.problems.shop.kernels import start as rule


@kernel
def relocate(
    network: Network, graph: Graph, machines: Queues, helpers: Queues, aim: Aim, memory: Memory, o: int, critical: bool
) -> None:
    """Propose every other mode and place of `o`. One that is not `critical` moves only to save work."""
    end, tail, order, kept = graph.end, graph.tail, graph.order, graph.spare
    low, high = _range(network.branches, graph, o)
    here = graph.position[o]
    bypass(machines, o, False)
    bypass(helpers, o, False)
    for at in range(here + 1, high):
        other = order[uint32(at)]
        kept[other] = end[other]
        by_job, by_machine, by_helper = g.arrivals(network, graph, machines, helpers, other)
        set_up = max(by_machine, by_helper) + g.present_setup(network, graph, machines, other)
        end[other] = max(by_job, set_up) + graph.duration[other]
    for at in range(here - 1, low, -1):
        other = order[uint32(at)]
        kept[other] = tail[other]
        tail[other] = g.onward(network, graph, machines, helpers, other) + graph.duration[other]

    right = machines.after[o]
    on_machine = end[machines.before[o]] + g.present_setup(network, graph, machines, right) + tail[right]
    floor = max(on_machine, end[helpers.before[o]] + tail[helpers.after[o]])
    if not critical:
        floor = max(floor, memory.registers[c.MAKESPAN])
    for mode in range(network.options[o]):
        _try_places(network, graph, machines, helpers, aim, memory, o, mode, critical, floor, low, high)

    for at in range(here + 1, high):
        end[order[uint32(at)]] = kept[order[uint32(at)]]
    for at in range(here - 1, low, -1):
        tail[order[uint32(at)]] = kept[order[uint32(at)]]
    bypass(machines, o, True)
    bypass(helpers, o, True)


@inline
def _range(branches: Arcs | None, graph: Graph, o: int) -> tuple[int, int]:
    """The positions of the last predecessor of `o` and of its first successor."""
    none = len(graph.order)
    if branches is None:
        return graph.position[graph.before[o]] if graph.before[o] < none else -1, graph.position[graph.after[o]]
    low, high = -1, none
    for arc in range(branches.before_from[o], branches.before_from[o + uint32(1)]):
        low = max(low, graph.position[branches.before[arc]])
    for arc in range(branches.after_from[o], branches.after_from[o + uint32(1)]):
        high = min(high, graph.position[branches.after[arc]])
    return low, high


@inline
def _around(queues: Queues, graph: Graph, resource: int, position: int, o: int) -> tuple[int, int]:
    """On `resource`, and leaving out `o`: the last node up to `position`, and the next."""
    at = queues.base[resource]
    size = queues.top[resource] - at
    while size > 0:
        half = size >> 1
        earlier = graph.position[queues.queue[uint32(at + half)]] <= position
        at, size = (at + half + 1, size - half - 1) if earlier else (at, half)
    following = at_slot(queues, resource, at)
    return before_slot(queues, resource, at), queues.after[o] if following == o else following


@inline
def _try_places(
    network: Network,
    graph: Graph,
    machines: Queues,
    helpers: Queues,
    aim: Aim,
    memory: Memory,
    o: int,
    mode: int,
    critical: bool,
    floor: int,
    low: int,
    high: int,
) -> None:
    position, registers = graph.position, memory.registers
    machine, time = uint32(network.machine[o, mode]), network.time[o, mode]
    overload = c.overload_change(aim, graph.load, machines.owner[o], graph.time[o], machine, time)
    more_work = time - graph.time[o]
    if more_work >= 0 and overload >= 0 and not critical:
        return
    ready = g.reached(network, graph, machines, graph.before[o], machine)
    rest = g.ahead(network, graph, machines, o, machine, graph.after[o])
    if not c.promising(registers, c.price(aim, max(floor, ready + time + rest), more_work, overload)):
        return
    worker = rule.worker_of(network.crew, o, mode)
    left, right = _around(machines, graph, machine, low, o)
    previous, following = _around(helpers, graph, uint32(network.helper[o, mode]), low, o)
    while True:
        free = max(graph.end[left], g.helper_free(network, graph, machines, previous, machine))
        set_up = rule.setup_time(network, machine, left, o, mode)
        by_machine = g.setup(network, graph, machine, o, right) + graph.tail[right]
        by_helper = 0 if following == right else g.helper_ahead(network, graph, machines, machine, following)
        beyond = max(rest, by_machine, by_helper)
        length = rule.timing(network, o, machine, worker, time, ready, free, set_up)[1] + beyond
        length = max(floor, length if time else ready + rest)
        cost = c.price(aim, length, more_work, overload)
        if c.promising(registers, cost):
            stays = mode == graph.mode[o] and _stays(machines, o, left) and _stays(helpers, o, previous)
            # Going from one alike helper to the next would fill the search with moves that change nothing.
            idles = network.alike and length == registers[c.MAKESPAN] and more_work == 0
            if not stays and not idles:
                c.propose(registers, cost, c.is_tabu(aim, memory, o, length), o, mode, left, previous)
        passing = min(position[right], position[following])
        if passing >= high or beyond == rest:
            break
        if position[right] == passing:
            left, right = right, machines.after[right]
        if position[following] == passing:
            previous, following = following, helpers.after[following]


@inline
def _stays(queues: Queues, o: int, previous: int) -> bool:
    return previous == queues.before[o] or queues.slot[o] < 0
