"""The tabu search. A move swaps two neighbours on a machine, and every swap is timed exactly, one in each vector lane.

A swap is named by the later of the two, `second`. As it starts when `first` ends, and not sooner for its job's sake,
no other path leads from one to the other. So their new ends follow from the old ends of what they wait for, and
all else can be timed in the old order.
"""

from typing import Any

from numba import int64, uint32

from jaxsched.algorithms.search.dice import below
from jaxsched.algorithms.search.job_shop.graph import Graph, arrange, timed
from jaxsched.kernels import inline, kernel
from jaxsched.kernels.branchless import later, sooner
from jaxsched.kernels.vectors import LANES, load, maximum, repeated, store, where
from jaxsched.problems.model import Ints

PATIENCE = 12  # moves without a gain that end a search; crossing does more for the time than a longer one
TENURE, TENURE_SPREAD = 6, 10
NO_COST = 2**62

CRITICAL, LEFT_BY_JOB = 1, 2  # marks: a late job's longest path runs through it; one goes on to its job's next step
FIRST_PLACE, SECOND_PLACE, FIRST_END, SECOND_END, COST = range(5)  # the rows of `Graph.lanes`


@inline
def _list_swaps(graph: Graph) -> int:
    """List the swaps at the ends of the blocks on late jobs' longest paths, from the last. Returns how many."""
    nodes = graph.nodes
    for index in range(len(graph.jobs)):
        job = graph.jobs[index]
        nodes[job.last].mark = (nodes[job.last].end > job.due) * (CRITICAL | LEFT_BY_JOB)
    count = 0
    for place in range(len(graph.order) - 1, -1, -1):
        operation = graph.order[uint32(place)]
        second = nodes[operation]
        first, in_job, mark = nodes[second.machine_before], nodes[second.job_before], second.mark
        by_machine = mark & (first.end > in_job.end)
        first.mark |= by_machine
        in_job.mark |= (mark & CRITICAL ^ by_machine) * (CRITICAL | LEFT_BY_JOB)
        opens_block = nodes[first.machine_before].end <= nodes[first.job_before].end
        graph.listed[uint32(count)] = operation
        count += by_machine & (mark >> 1 | opens_block)
    return count


@inline
def _fill_lanes(graph: Graph, top: int) -> int:
    """With the swaps listed from `top` downwards. Returns the first place that any of them changes."""
    nodes, lanes, earliest = graph.nodes, graph.lanes, len(graph.order)
    for lane in range(LANES):
        second = nodes[graph.listed[uint32(later(top - lane, 0))]]
        first = nodes[second.machine_before]
        second_end = later(nodes[second.job_before].end, nodes[first.machine_before].end) + second.time
        lanes[FIRST_PLACE, lane], lanes[SECOND_PLACE, lane] = first.place, second.place
        lanes[FIRST_END, lane] = later(nodes[first.job_before].end, second_end) + first.time
        lanes[SECOND_END, lane] = second_end
        earliest = sooner(earliest, first.place)
    return earliest


@inline
def _wind(graph: Graph, place: int, target: int) -> None:
    """Bring `free` from one place of the order to another."""
    jobs = len(graph.jobs)
    if place > target:
        place = 0
        for resource in range(len(graph.free)):
            graph.free[resource] = graph.jobs[resource].release if resource < jobs else 0
    for passed in range(uint32(place), uint32(target)):
        node = graph.nodes[graph.order[passed]]
        graph.free[node.job] = graph.free[uint32(jobs + node.machine)] = node.end


@inline
def _time_lanes(graph: Graph, earliest: int) -> None:
    """The cost after each lane's swap."""
    free, lanes, jobs = graph.free_after, graph.lanes, len(graph.jobs)
    for resource in range(len(graph.free)):
        store(free, resource, repeated(graph.free[resource]))
    first_place, second_place = load(lanes, FIRST_PLACE), load(lanes, SECOND_PLACE)
    first_end, second_end = load(lanes, FIRST_END), load(lanes, SECOND_END)
    for place in range(uint32(earliest), uint32(len(graph.order))):
        node = graph.nodes[graph.order[place]]
        job, machine = int64(node.job), jobs + node.machine
        end = maximum(load(free, job), load(free, machine)) + node.time
        is_second = second_place == place
        store(free, job, where(is_second, second_end, where(first_place == place, first_end, end)))
        store(free, machine, where(is_second, first_end, end))
    cost = repeated(0)
    for job in range(jobs):
        cost += maximum(load(free, job) - graph.jobs[job].due, 0) * graph.jobs[job].weight
    store(lanes, COST, cost)


@inline
def _best_swap(graph: Graph, walk: Any, count: int, record: int) -> int:
    """Of those that are not tabu or that beat the record; if there is none, any."""
    chosen, least, wound = below(walk, count), NO_COST, len(graph.order)
    for top in range(count - 1, -1, -LANES):
        earliest = _fill_lanes(graph, top)
        _wind(graph, wound, earliest)
        wound = earliest
        _time_lanes(graph, earliest)
        for lane in range(min(LANES, top + 1)):
            second, cost = graph.listed[uint32(top - lane)], graph.lanes[COST, lane]
            passed = graph.nodes[graph.nodes[second].machine_before].job
            if (cost < least) & ((graph.tabu[second, passed] < walk.move) | (cost < record)):
                chosen, least = top - lane, cost
    return graph.listed[uint32(chosen)]


@inline
def _swap(graph: Graph, second: int) -> None:
    """Mend the order: what lies between the two and waits for the first goes behind both."""
    nodes, order = graph.nodes, graph.order
    first = nodes[second].machine_before
    nodes[first].mark = -1
    place, waiting = int64(nodes[first].place), 0
    for between in range(uint32(place + 1), uint32(nodes[second].place)):
        operation = order[between]
        node = nodes[operation]
        waits = int64((nodes[node.job_before].mark | nodes[node.machine_before].mark) < 0)
        node.mark = -waits
        order[uint32(place)] = graph.listed[uint32(waiting)] = operation
        place += 1 - waits
        waiting += waits
    order[uint32(place)], order[uint32(place + 1)] = second, first
    for index in range(waiting):
        order[uint32(place + 2 + index)] = graph.listed[index]


@inline
def _search(graph: Graph, walk: Any, most: int, places: Ints, ends: Ints) -> int:
    """Time up to `most` schedules. Returns the least cost, and writes that schedule's places and ends."""
    record, gained_at = NO_COST, 0
    for move in range(most):
        walk.move += 1
        cost = timed(graph)
        if cost < record:
            record, gained_at = cost, move
            for operation in range(len(places)):
                places[operation], ends[operation] = graph.nodes[operation].place, graph.nodes[operation].end
        count = _list_swaps(graph)
        if count == 0 or move - gained_at >= PATIENCE:
            break
        second = _best_swap(graph, walk, count, record)
        until = walk.move + TENURE + below(walk, TENURE_SPREAD)
        graph.tabu[graph.nodes[second].machine_before, graph.nodes[second].job] = until
        _swap(graph, second)
    return record


@kernel
def raise_children(graph: Graph, seeds: Ints, most: int, places: Ints, ends: Ints, costs: Ints) -> int:
    """Make a schedule of each row of `places`, taken as keys, and improve it. Returns the number of moves."""
    walk, moves = graph.walk[0], 0
    for child in range(len(costs)):
        walk.dice = seeds[child]
        walk.move += TENURE + TENURE_SPREAD  # so nothing is tabu
        began = walk.move
        arrange(graph, places[child])
        costs[child] = _search(graph, walk, most, places[child], ends[child])
        moves += walk.move - began
    return moves
