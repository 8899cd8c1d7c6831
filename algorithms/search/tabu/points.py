"""Between a graph and a point: the three rows from which appending the operations in order rebuilds it."""

from numba import int64, uint32

from jaxsched.algorithms.search.tabu import graph as g
from jaxsched.algorithms.search.tabu.graph import Graph
from jaxsched.algorithms.search.tabu.network import Arcs, Network
from jaxsched.algorithms.search.tabu.queues import Queues, clear, enter, last_of
from jaxsched.kernels import clamp, inline, kernel
from jaxsched.problems.model import Ints
from jaxsched.problems.shop.kernels import start as rule

# The operations in order; each one's mode; and a number that changes with its machine, time or place there.
ORDER, MODE, MARK = range(3)
# Of alike helpers: the point's own; the one that is free just in time, or else the first to be; the first to be free.
KEPT, SNUG, LOOSE = range(3)
LAST = -1  # in place of a node to follow


@kernel
def place(
    network: Network,
    graph: Graph,
    machines: Queues,
    helpers: Queues | None,
    o: int,
    mode: int,
    left: int,
    previous: int,
) -> None:
    """Put `o` after the node `left` on its machine, and after `previous` with its helper."""
    machine, time, none = network.machine[o, mode], network.time[o, mode], len(graph.order)
    graph.mode[o] = mode
    graph.time[o] = graph.duration[o] = time
    graph.load[machine] += time
    left = int64(last_of(machines, machine)) if left == LAST else left
    enter(machines, o, machine, left, none, time > 0 and not rule.is_unlimited(network, machine))
    if helpers is not None:
        helper = network.helper[o, mode]
        previous = int64(last_of(helpers, helper)) if previous == LAST else previous
        enter(helpers, o, helper, previous, none, time > 0 and helper < network.helper_count - 1)


@kernel
def load(network: Network, graph: Graph, machines: Queues, helpers: Queues | None, point: Ints, refit: int) -> None:
    """Build the graph. Whatever integers `point` holds, each operation is placed once, and after its predecessors.

    `refit` says which of its helpers each takes, if those are alike.
    """
    count, is_placed, waiting = len(graph.order), graph.marked, graph.spare
    clear(machines, count)
    clear(helpers, count)
    for machine in range(len(graph.load)):
        graph.load[machine] = 0
    placed = 0
    for at in range(2 * count):
        waiting[0] = clamp(point[ORDER, at], count) if at < count else uint32(at - count)
        depth = 0 if is_placed[waiting[0]] else 1
        while depth > 0:
            o = waiting[depth - 1]
            missing = _missing_predecessor(network.arcs, is_placed, o, count)
            if missing < count:
                waiting[depth] = missing
                depth += 1
                continue
            depth -= 1
            mode = int64(clamp(point[MODE, o], network.options[o]))
            if refit != KEPT and network.alike:
                mode = _refitted(network, graph, machines, helpers, o, mode, refit)
            place(network, graph, machines, helpers, o, mode, LAST, LAST)
            g.finish(network, network.calendar, graph, machines, helpers, o)
            graph.order[placed], graph.position[o] = o, placed
            is_placed[o] = 1
            placed += 1
    for o in range(count):
        is_placed[o] = 0


@inline
def _missing_predecessor(arcs: Arcs, is_placed: Ints, o: int, none: int) -> int:
    for arc in range(arcs.before_from[o], arcs.before_from[o + uint32(1)]):
        if arcs.before[arc] < none and not is_placed[arcs.before[arc]]:
            return int64(arcs.before[arc])
    return none


@inline
def _refitted(
    network: Network, graph: Graph, machines: Queues, helpers: Queues | None, o: int, mode: int, refit: int
) -> int:
    if helpers is None:
        return mode
    machine = network.machine[o, mode]
    machines.owner[o] = machine
    g.find_before(network, network.branches, graph, machines, o)
    left = last_of(machines, machine)
    ready = g.reached(network, graph, machines, graph.before[o], machine)
    needed = max(ready - rule.setup_time(network, machine, left, o, mode), graph.end[left])
    least = 2**62
    for other in range(network.options[o]):
        if network.machine[o, other] == machine:
            free = graph.end[last_of(helpers, network.helper[o, other])]
            misfit = needed - free if refit == SNUG and free <= needed else 2**32 + free
            if misfit < least:
                least, mode = misfit, other
    return mode


@kernel
def store(graph: Graph, machines: Queues, point: Ints) -> None:
    for o in range(len(graph.order)):
        point[ORDER, o] = graph.order[o]
        point[MODE, o] = graph.mode[o]
        point[MARK, o] = machines.before[o] + 1_000_003 * (machines.owner[o] + 2_003 * graph.time[o])


@kernel
def write_timetable(network: Network, graph: Graph, machines: Queues, helpers: Queues | None, table: Ints) -> None:
    """Fill in two rows: the start of each operation's work, and the length of its setup."""
    for at in range(table.shape[1]):
        o = graph.order[at]
        table[0, o] = g.finish(network, network.calendar, graph, machines, helpers, o)
        table[1, o] = g.present_setup(network, graph, machines, o)
