"""A schedule as a graph: an operation follows its predecessors, a node on its machine and perhaps one of its helper.

A field that may be None is passed apart from its tuple, because numba drops a branch only on an argument that is None.
"""

from typing import NamedTuple

import numpy as np
from numba import int64, uint32

from jaxsched.algorithms.search.tabu.network import Arcs, Network
from jaxsched.algorithms.search.tabu.queues import Queues, apart, node_after, node_before
from jaxsched.kernels import clamp, inline, kernel
from jaxsched.problems.model import Ints
from jaxsched.problems.shop.data import Calendar, Setups
from jaxsched.problems.shop.kernels import start as rule


class Graph(NamedTuple):
    """Per node, but for `order` and `load`."""

    before: Ints  # the predecessor whose work arrives last
    after: Ints  # the successor with the longest path
    mode: Ints
    time: Ints
    duration: Ints  # the time with any pauses
    end: Ints
    tail: Ints  # the longest path from its start
    order: Ints  # the operations, each after all that it waits for
    position: Ints  # in that order; -1 for a fixed node that precedes operations
    marked: Ints
    spare: Ints
    load: Ints  # per machine


def new_graph(network: Network) -> Graph:
    count, nodes, arcs = len(network.options), len(network.fixed.end), network.arcs
    before, after, order, spare = apart((4, nodes), np.uint32)
    mode, time, duration, end, tail, position, marked = apart((7, nodes), np.int32)
    for nearest, bounds, linked in (before, arcs.before_from, arcs.before), (after, arcs.after_from, arcs.after):
        nearest[:] = count
        has_any = bounds[1:] > bounds[:-1]
        nearest[:count][has_any] = linked[bounds[:-1][has_any]]
    end[:] = network.fixed.end
    tail[:] = network.fixed.tail
    position[:] = count
    position[arcs.before] = -1
    load = apart((network.machine_count,), np.int32)
    return Graph(before, after, mode, time, duration, end, tail, order[:count], position, marked, spare, load)


@inline
def setup(network: Network, graph: Graph, machine: int, before: int, after: int) -> int:
    """Between two nodes on `machine`."""
    return rule.setup_time(network, machine, uint32(before), after, graph.mode[after])


@inline
def present_setup(network: Network, graph: Graph, machines: Queues, node: int) -> int:
    return setup(network, graph, machines.owner[node], machines.before[node], node)


@inline
def reached(network: Network, graph: Graph, machines: Queues, predecessor: int, machine: int) -> int:
    """When the work of a predecessor is at `machine`."""
    return rule.arrival(network, predecessor, graph.end[predecessor], machines.owner[predecessor], machine)


@inline
def ahead(network: Network, graph: Graph, machines: Queues, o: int, machine: int, successor: int) -> int:
    """The longest path from the end of `o` on `machine` through a successor."""
    return rule.arrival(network, o, graph.tail[successor], machine, machines.owner[successor])


@inline
def helper_free(network: Network, graph: Graph, machines: Queues, previous: int, machine: int) -> int:
    """When a helper who comes from the node `previous` is at `machine`."""
    return graph.end[previous] + rule.walk(network.crew, machines.owner[previous], machine)


@inline
def helper_ahead(network: Network, graph: Graph, machines: Queues, machine: int, following: int) -> int:
    """The longest path that follows a helper from `machine` to the node `following`."""
    way = rule.walk(network.crew, machine, machines.owner[following])
    return way + present_setup(network, graph, machines, following) + graph.tail[following]


@inline
def arrivals(network: Network, graph: Graph, machines: Queues, helpers: Queues | None, o: int) -> tuple[int, int, int]:
    """When the job, the machine and the helper are there for `o`, before its setup."""
    machine = machines.owner[o]
    by_job = reached(network, graph, machines, graph.before[o], machine)
    by_machine = graph.end[machines.before[o]]
    if helpers is None:
        return by_job, by_machine, 0
    return by_job, by_machine, helper_free(network, graph, machines, helpers.before[o], machine)


@inline
def onward(network: Network, graph: Graph, machines: Queues, helpers: Queues | None, o: int) -> int:
    """The longest path from the end of `o`."""
    machine, following = machines.owner[o], machines.after[o]
    by_job = ahead(network, graph, machines, o, machine, graph.after[o])
    longest = max(by_job, graph.tail[following] + setup(network, graph, machine, o, following))
    if helpers is None:
        return longest
    return max(longest, helper_ahead(network, graph, machines, machine, helpers.after[o]))


@inline
def _later(helpers: Queues | None, by_machine: int, by_helper: int) -> int:
    if helpers is None:
        return by_machine
    return max(by_machine, by_helper)


@inline
def find_before(network: Network, branches: Arcs | None, graph: Graph, machines: Queues, o: int) -> None:
    if branches is None:
        return
    first, stop = branches.before_from[o], branches.before_from[o + uint32(1)]
    if stop - first > 1:
        latest = -1
        for arc in range(first, stop):
            arrives = reached(network, graph, machines, branches.before[arc], machines.owner[o])
            if arrives > latest:
                latest = arrives
                graph.before[o] = branches.before[arc]


@inline
def _find_after(network: Network, branches: Arcs | None, graph: Graph, machines: Queues, o: int) -> None:
    if branches is None:
        return
    first, stop = branches.after_from[o], branches.after_from[o + uint32(1)]
    if stop - first > 1:
        longest = -1
        for arc in range(first, stop):
            length = ahead(network, graph, machines, o, machines.owner[o], branches.after[arc])
            if length > longest:
                longest = length
                graph.after[o] = branches.after[arc]


@inline
def finish(
    network: Network, calendar: Calendar | None, graph: Graph, machines: Queues, helpers: Queues | None, o: int
) -> int:
    """Set the end of `o` from those of the nodes before it, and return its start."""
    find_before(network, network.branches, graph, machines, o)
    ready, by_machine, by_helper = arrivals(network, graph, machines, helpers, o)
    free = _later(helpers, by_machine, by_helper)
    set_up = present_setup(network, graph, machines, o)
    if calendar is not None and graph.time[o] == 0:
        graph.end[o] = ready
        return ready
    worker = rule.worker_of(network.crew, o, graph.mode[o])
    start, end, _ = rule.timing(network, o, machines.owner[o], worker, graph.time[o], ready, free, set_up)
    if calendar is not None:
        graph.duration[o] = end - max(ready, free + set_up)
    graph.end[o] = end
    return start


@inline
def _spreads_back(calendar: Calendar | None, setups: Setups | None, helpers: Queues | None) -> bool:
    """Whether a move can change the tails of later operations: by their pauses, or by a setup that holds a helper."""
    return calendar is not None or (setups is not None and helpers is not None)


@kernel
def retime(network: Network, graph: Graph, machines: Queues, helpers: Queues | None, low: int, high: int) -> None:
    """Bring the ends up to date from position `low` of the order on, and the tails from `high` back."""
    order, count = graph.order, len(graph.order)
    coming = order[low]
    for position in range(low, count):
        o, coming = coming, order[clamp(position + 1, count)]
        finish(network, network.calendar, graph, machines, helpers, o)
    if _spreads_back(network.calendar, network.setups, helpers):
        high = count - 1
    coming = order[high]
    for position in range(high, -1, -1):
        o, coming = coming, order[clamp(position - 1, count)]
        _find_after(network, network.branches, graph, machines, o)
        graph.tail[o] = onward(network, graph, machines, helpers, o) + graph.duration[o]


@inline
def _follows_marked(branches: Arcs | None, graph: Graph, o: int, forward: bool) -> int:
    """Whether a predecessor of `o` is marked, or if not `forward` a successor."""
    if branches is None:
        return graph.marked[graph.before[o] if forward else graph.after[o]]
    bounds, linked = (branches.before_from, branches.before) if forward else (branches.after_from, branches.after)
    found = 0
    for arc in range(bounds[o], bounds[o + uint32(1)]):
        found |= graph.marked[linked[arc]]
    return found


@kernel
def mend_order(
    branches: Arcs | None, graph: Graph, machines: Queues, helpers: Queues | None, o: int
) -> tuple[int, int]:
    """Make the order topological again after `o` has moved, and return the range of positions that changed.

    If `o` now follows a later operation, it and whatever depends on it move behind that one; or the reverse.
    """
    order, position, marked, none = graph.order, graph.position, graph.marked, len(graph.order)
    here = latest = earliest = position[o]
    for other in (int64(machines.before[o]), int64(node_before(helpers, o, none))):
        latest = max(latest, position[other]) if other < none else latest
    for other in (int64(machines.after[o]), int64(node_after(helpers, o, none))):
        earliest = min(earliest, position[other])
    forward = latest > here
    step, last = (1, latest) if forward else (-1, earliest)
    on_machine = machines.before if forward else machines.after
    held, free = 0, here
    for at in range(here, last + step, step):
        other = order[uint32(at)]
        of_helper = node_before(helpers, other, none) if forward else node_after(helpers, other, none)
        in_job = _follows_marked(branches, graph, other, forward)
        if (other == o) | in_job | marked[on_machine[other]] | marked[of_helper]:
            marked[other] = 1
            graph.spare[held] = other
            held += 1
        else:
            order[uint32(free)], position[other] = other, free
            free += step
    for i in range(held):
        other = graph.spare[i]
        order[uint32(free)], position[other] = other, free
        marked[other] = 0
        free += step
    return min(here, last), max(here, last)


@kernel
def sort_by_start(graph: Graph) -> None:
    """An insertion sort, as one move leaves the order nearly sorted. It is stable, so the order stays topological."""
    order, starts = graph.order, graph.spare
    for at in range(len(order)):
        o = order[at]
        start = graph.end[o] - graph.duration[o]
        free = uint32(at)
        while free > 0 and starts[free - uint32(1)] > start:
            order[free], starts[free] = order[free - uint32(1)], starts[free - uint32(1)]
            free -= uint32(1)
        order[free], starts[free] = o, start
    for at in range(len(order)):
        graph.position[order[at]] = at
