"""A job shop's schedule as one order of all operations, in which each comes after those that it waits for.

The nodes are the operations, then one for each job's release, and last one that stands for none.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import uint32

from jaxsched.kernels import inline
from jaxsched.kernels.branchless import later
from jaxsched.kernels.sorting import RADIX, order_rows
from jaxsched.kernels.vectors import CACHE_LINE, LANES, aligned
from jaxsched.problems.model import Ints
from jaxsched.problems.shop.data import Shop

NODE = np.dtype(
    [
        ("job", "u4"),
        ("machine", "u4"),
        ("time", "i4"),
        ("job_before", "u4"),
        ("machine_before", "u4"),
        ("end", "i4"),
        ("place", "i4"),  # in the order
        ("mark", "i4"),  # for whichever pass is under way
    ]
)
JOB = np.dtype([("first", "u4"), ("last", "u4"), ("release", "i4"), ("due", "i4"), ("weight", "i4"), ("next", "u4")])
WALK = np.dtype([("dice", "u8"), ("move", "i8")])


class Graph(NamedTuple):
    """All the memory of one search. Resources are the jobs and then the machines."""

    nodes: Any  # of NODE
    jobs: Any  # of JOB
    walk: Any  # [1] of WALK
    order: Ints
    queue: Ints  # [machines], the operation at one end of each one's queue
    free: Ints  # [resources], from when each is
    free_after: Ints  # the same with a lane for each swap
    lanes: Ints  # [5, LANES], between numbers and vectors
    listed: Ints  # [operations + 1], for whichever pass is under way
    tabu: Ints  # [operations, jobs], until which move each may not go before that job
    keys: Ints  # [operations, 1]
    sorting: Ints


def graph_of(shop: Shop, due: np.ndarray, weight: np.ndarray) -> Graph:
    size, machines = len(shop.job), len(shop.shortest)
    jobs = np.zeros(len(due), JOB)
    jobs["first"], jobs["last"] = shop.first[:-1], shop.first[1:] - 1
    jobs["release"], jobs["due"], jobs["weight"] = shop.release, due, weight

    nodes = np.zeros(size + len(jobs) + 1, NODE)
    nodes["job_before"] = nodes["machine_before"] = len(nodes) - 1
    nodes["end"][size:-1] = shop.release
    operations = nodes[:size]
    operations["job"], operations["machine"], operations["time"] = shop.job, shop.machine[:, 0], shop.time[:, 0]
    operations["job_before"][1:] = np.arange(size - 1)
    operations["job_before"][jobs["first"]] = size + np.arange(len(jobs))

    resources = len(jobs) + machines
    spare = np.zeros(CACHE_LINE + resources * LANES, np.int32)
    return Graph(
        nodes=nodes,
        jobs=jobs,
        walk=np.zeros(1, WALK),
        order=np.zeros(size, np.uint32),
        queue=np.zeros(machines, np.uint32),
        free=np.zeros(resources, np.int32),
        free_after=spare[aligned(spare) :][: resources * LANES],
        lanes=np.zeros((5, LANES), np.int32),
        listed=np.zeros(size + 1, np.uint32),
        tabu=np.zeros((size, len(jobs)), np.int64),
        keys=np.zeros((size, 1), np.int32),
        sorting=np.zeros(size + RADIX, np.uint32),
    )


@inline
def timed(graph: Graph) -> int:
    """Work out the ends and the machines' queues from the order. Returns the cost."""
    nodes = graph.nodes
    for machine in range(len(graph.queue)):
        graph.queue[machine] = len(nodes) - 1
    for place in range(len(graph.order)):
        node = nodes[graph.order[place]]
        before = graph.queue[node.machine]
        graph.queue[node.machine] = graph.order[place]
        node.machine_before, node.place, node.mark = before, place, 0
        node.end = later(nodes[before].end, nodes[node.job_before].end) + node.time
    cost = 0
    for index in range(len(graph.jobs)):
        job = graph.jobs[index]
        cost += job.weight * later(nodes[job.last].end - job.due, 0)
    return cost


@inline
def _book(graph: Graph, operation: int) -> int:
    """Put an operation into the first gap that holds it, and return its start. Here `mark` links a machine's queue."""
    nodes, node, none = graph.nodes, graph.nodes[operation], len(graph.nodes) - 1
    start = nodes[node.job_before].end
    before, after = uint32(none), graph.queue[node.machine]
    while after != none and start + node.time > nodes[after].end - nodes[after].time:
        start = later(start, nodes[after].end)
        before, after = after, uint32(nodes[after].mark)
    node.end, node.mark = start + node.time, after
    if before == none:
        graph.queue[node.machine] = operation
    else:
        nodes[before].mark = operation
    return start


@inline
def arrange(graph: Graph, keys: Ints) -> None:
    """Make an order from any keys. By rising key, each operation gives its job a turn to book the next of its steps."""
    for operation in range(len(keys)):
        graph.keys[operation, 0] = keys[operation]
    order_rows(graph.keys, graph.order, graph.sorting)
    for machine in range(len(graph.queue)):
        graph.queue[machine] = len(graph.nodes) - 1
    for index in range(len(graph.jobs)):
        graph.jobs[index].next = graph.jobs[index].first
    for place in range(len(graph.order)):
        job = graph.jobs[graph.nodes[graph.order[place]].job]
        graph.keys[job.next, 0] = _book(graph, job.next)
        job.next += 1
    order_rows(graph.keys, graph.order, graph.sorting)
