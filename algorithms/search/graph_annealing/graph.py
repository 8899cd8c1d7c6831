"""A schedule as a graph: one order of all tasks, which the order on each machine, worker and tool follows.

A trial changes the graph in place. It logs each node before it first changes it, and ends in `keep` or `undo`.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numba import int64, uint32

from jaxsched.algorithms.search.graph_annealing.network import Network
from jaxsched.kernels import inline, kernel
from jaxsched.problems.model import Ints
from jaxsched.problems.shop.data import LONG_AGO, NOBODY, Crew, Shop
from jaxsched.problems.shop.kernels.start import is_unlimited, worker_of

Record: TypeAlias = Any  # one entry of a structured array; its fields are attributes, which no checker knows

MACHINE, WORKER, TOOL = range(3)  # the slots of a node: the resources that it may hold
ORDER, MODE, UNIT, HOLD = range(4)  # the rows of a solution, which is all that decides a schedule
LANE = 84  # the most tasks of one machine that a move looks at
OUTSIDE = 2**31 - 1  # the place of a head

NODE = np.dtype(
    [
        ("cost", "f8"),  # its own share of what the search minimises
        ("slope", "f8"),  # how fast that grows with its end
        ("start", "i4"),
        ("end", "i4"),
        ("shift", "i4"),  # how far this trial has moved its end
        ("setup", "i4"),
        ("time", "i4"),  # of a machine's head: the load
        ("machine", "u4"),
        ("operation", "i4"),  # itself; of a head, the one that the first setup starts from
        ("parent", "u4"),  # the node that it waits for; of a head, the last task before the window
        ("logged", "u1"),
        ("lifted", "u1"),  # whether a move has taken it off its resources
        ("pushes", "u2"),  # 0 until this trial frees its hold, and then 1 + how often a max_wait pushed it
        ("hold", "i4"),  # it starts no earlier: for a max_wait, or to keep a machine off
        ("before", "u4", 3),  # by slot; each resource is a ring through its head
        ("after", "u4", 3),
        ("head", "u4", 3),
        ("mode", "u4"),  # of a head: its slot
        ("worker", "i4"),
        ("unit", "u4"),  # the head of its unit of a tool
        ("relieved", "i4"),  # when its worker is free again
        ("stands", "u4"),  # the machine at which that worker then is
        ("follows", "i4"),  # the last operation on its machine, up to itself, that the previous plan has too
        ("free", "i4"),  # when its setup could begin
        ("missed", "i4"),  # by how much it misses hard limits
        ("idle", "i4"),  # its machine's open time since the operation before, other than its setup and work
    ],
    align=True,
)

TRIAL = np.dtype(
    [
        ("first", "i8"),  # the window: only the places from `first` up to `last` are searched
        ("last", "i8"),
        ("number", "i8"),
        ("logged", "i8"),
        ("low", "i8"),  # the places whose order has changed
        ("high", "i8"),
        ("stamp", "i8"),
        ("work", "i8"),  # roughly in nanoseconds, but counted and not timed
        ("critical", "i8"),
        ("dice", "u8"),
    ]
)


class Graph(NamedTuple):
    nodes: Ints  # of NODE
    order: Ints  # [tasks]
    place: Ints  # [nodes], the inverse
    kept_order: Ints  # the order before this trial
    flow: Ints  # [nodes], what a tick's delay of each costs, over all the paths that wait for it
    inflow: Ints
    critical: Ints  # the window's tasks whose delay costs something
    stale: Ints  # [tasks + 1], by place: this trial's number where a task must be timed again
    marks: Ints  # [nodes], the stamp of the last move that carried each
    carried: Ints
    lane: Ints
    log: Ints  # of NODE
    log_index: Ints
    trial: Ints  # one TRIAL


def empty_graph(shop: Shop, network: Network) -> Graph:
    """A graph that knows the state of the resources at the outset, and has yet to be loaded."""
    tasks = network.machine_heads
    count = network.none + 1
    nodes = np.zeros(count, NODE)
    nodes["operation"] = np.where(np.arange(count) < tasks, np.arange(count), NOBODY)
    nodes["follows"] = nodes["worker"] = NOBODY
    nodes["relieved"] = nodes["end"][-1] = LONG_AGO
    machines, workers, units, _ = np.split(nodes, [tasks, network.worker_heads, network.unit_heads, network.none])[1:]
    workers["mode"] = WORKER
    units["mode"] = TOOL
    if (progress := shop.progress) is not None:
        machines["end"] = progress.machine_free
        machines["operation"] = progress.machine_last
        workers["relieved"] = progress.worker_free[: len(workers)]
        workers["stands"] = shop.machine[progress.worker_last[: len(workers)], 0]
        units["end"] = progress.tool_free[: len(units)]
    return Graph(
        nodes=nodes,
        order=np.zeros(tasks, np.uint32),
        place=np.full(count, OUTSIDE, np.uint32),
        kept_order=np.zeros(tasks, np.uint32),
        flow=np.zeros(count),
        inflow=np.zeros(count),
        critical=np.zeros(tasks + 1, np.uint32),
        stale=np.zeros(tasks + 1, np.int64),
        marks=np.zeros(count, np.int64),
        carried=np.zeros(tasks, np.uint32),
        lane=np.zeros(LANE, np.int32),
        log=np.zeros(count, NODE),
        log_index=np.zeros(count, np.uint32),
        trial=np.zeros(1, TRIAL),
    )


def solution_of(graph: Graph) -> np.ndarray:
    tasks = graph.nodes[: len(graph.order)]
    return np.array([graph.order, tasks["mode"], tasks["unit"], tasks["hold"]], np.int32)


@inline
def slots(crew: Crew | None) -> int:
    """A constant of each build, as only a plain shop has no crew in the standard form."""
    if crew is None:
        return 1
    return 3


@inline
def touch(graph: Graph, index: int) -> Record:
    """A node, ready to be changed."""
    node = graph.nodes[uint32(index)]
    if not node.logged:
        trial = graph.trial[0]
        graph.log[uint32(trial.logged)] = node
        graph.log_index[uint32(trial.logged)] = index
        trial.logged += 1
        node.logged = 1
    return node


@inline
def keep(graph: Graph) -> None:
    trial = graph.trial[0]
    for entry in range(trial.logged):
        node = graph.nodes[graph.log_index[entry]]
        node.logged = node.pushes = node.shift = 0
    for place in range(trial.low, trial.high + 1):
        graph.kept_order[uint32(place)] = graph.order[uint32(place)]


@inline
def undo(graph: Graph) -> None:
    trial = graph.trial[0]
    for entry in range(trial.logged):
        graph.nodes[graph.log_index[entry]] = graph.log[entry]
    for place in range(trial.low, trial.high + 1):
        task = graph.kept_order[uint32(place)]
        graph.order[uint32(place)] = task
        graph.place[task] = place


@inline
def head_for(shop: Shop, network: Network, node: Record, slot: int) -> int:
    """The head of the resource that a task needs in a slot, if any."""
    if node.time == 0:
        return network.none
    if slot == MACHINE:
        return network.none if is_unlimited(shop, node.machine) else network.machine_heads + node.machine
    if slot == WORKER:
        return network.none if node.worker < 0 else network.worker_heads + node.worker
    return int64(node.unit)


@inline
def set_mode(shop: Shop, node: Record, mode: int) -> None:
    operation = uint32(node.operation)
    node.mode = mode
    node.machine = shop.machine[operation, uint32(mode)]
    node.time = shop.time[operation, uint32(mode)]
    node.worker = worker_of(shop.crew, operation, mode)


@kernel
def load(shop: Shop, network: Network, graph: Graph, solution: Ints) -> None:
    """Link the graph as a solution says. Its times are then still to be worked out."""
    nodes = graph.nodes
    for index in range(network.machine_heads, network.none + 1):
        nodes[index].time = 0
        for slot in range(3):
            nodes[index].before[slot] = nodes[index].after[slot] = index
    for place in range(network.machine_heads):
        task = solution[ORDER, place]
        graph.order[place] = graph.kept_order[place] = task
        graph.place[task] = place
        node = nodes[task]
        node.unit = solution[UNIT, task]
        node.hold = solution[HOLD, task]
        if task < len(shop.job):
            set_mode(shop, node, solution[MODE, task])
            nodes[network.machine_heads + node.machine].time += node.time
        for slot in range(3):
            head = head_for(shop, network, node, slot)
            last = nodes[head].before[slot]
            node.head[slot] = node.after[slot] = head
            node.before[slot] = last
            if head != network.none:
                nodes[last].after[slot] = nodes[head].before[slot] = task
    for head in range(network.machine_heads, network.none):
        nodes[head].parent = nodes[head].before[nodes[head].mode]


@inline
def lift(graph: Graph, task: int, slot_count: int) -> None:
    """Take a task off its resources."""
    none = len(graph.nodes) - 1
    node = touch(graph, task)
    node.lifted = 1
    for slot in range(slot_count):
        if node.head[slot] != none:
            touch(graph, node.before[slot]).after[slot] = node.after[slot]
            touch(graph, node.after[slot]).before[slot] = node.before[slot]
            node.head[slot] = node.before[slot] = node.after[slot] = none


@inline
def _settle(shop: Shop, network: Network, graph: Graph, task: int) -> None:
    """Put a lifted task on its resources, where its place in the order says."""
    nodes = graph.nodes
    node = nodes[task]
    node.lifted = 0
    for slot in range(slots(shop.crew)):
        head = head_for(shop, network, node, slot)
        if head != network.none:
            before = nodes[uint32(head)].parent
            for place in range(int64(graph.place[task]) - 1, graph.trial[0].first - 1, -1):
                if nodes[graph.order[uint32(place)]].head[slot] == head:
                    before = graph.order[uint32(place)]
                    break
            after = nodes[before].after[slot]
            node.head[slot] = head
            node.before[slot] = before
            node.after[slot] = after
            touch(graph, before).after[slot] = task
            touch(graph, after).before[slot] = task


@inline
def carry(shop: Shop, network: Network, graph: Graph, origin: int, target: int, loose: bool) -> None:
    """Bring the lifted tasks, which lie from `origin` to `target`, to the target, with all that cannot stay behind.

    Those that their precedences force along keep their order on every resource, and so take others with them. If
    `loose`, they are lifted too, and overtake the others instead.
    """
    trial = graph.trial[0]
    trial.stamp += 1
    trial.low = min(trial.low, origin, target)
    trial.high = max(trial.high, origin, target)
    trial.work += 30 + 4 * abs(target - origin)
    stamp = trial.stamp
    earlier = target < origin
    step = -1 if earlier else 1
    begins = network.before_from if earlier else network.after_from
    linked = network.before if earlier else network.after
    count = 0
    vacant = origin
    for place in range(origin, target + step, step):
        task = graph.order[uint32(place)]
        node = graph.nodes[task]
        if node.lifted or graph.marks[task] == stamp:
            if loose:
                lift(graph, task, slots(shop.crew))
            for arc in range(begins[task], begins[task + 1]):
                graph.marks[linked[arc]] = stamp
            for slot in range(slots(shop.crew)):
                graph.marks[node.before[slot] if earlier else node.after[slot]] = stamp
            graph.carried[uint32(count)] = task
            count += 1
        else:
            graph.order[uint32(vacant)] = task
            graph.place[task] = vacant
            vacant += step
    for entry in range(count):
        graph.order[uint32(vacant + step * entry)] = graph.carried[entry]
        graph.place[graph.carried[entry]] = vacant + step * entry
    for entry in range(count):
        task = graph.carried[uint32(count - 1 - entry if earlier else entry)]
        if graph.nodes[task].lifted:
            _settle(shop, network, graph, task)
            trial.work += 30


@inline
def sort_by_start(graph: Graph) -> None:
    """Sort the window by start, so that near places mean near times. It is almost sorted, and no link changes.

    A setter may prepare the later of two operations first, and so keeps them in that order.
    """
    trial = graph.trial[0]
    for place in range(trial.first + 1, trial.last):
        task = graph.order[uint32(place)]
        node = graph.nodes[task]
        vacant = place
        while vacant > trial.first:
            other = graph.order[uint32(vacant - 1)]
            if graph.nodes[other].start <= node.start or other == node.before[WORKER]:
                break
            graph.order[uint32(vacant)] = other
            graph.place[other] = vacant
            vacant -= 1
        graph.order[uint32(vacant)] = task
        graph.place[task] = vacant
    trial.low = trial.first
    trial.high = trial.last - 1


@inline
def trace_flow(graph: Graph, faint: float) -> None:
    """Sum each task's slope into all that it waits for, and list those whose flow is above `faint`."""
    trial = graph.trial[0]
    count = 0
    for place in range(trial.last - 1, trial.first - 1, -1):
        task = graph.order[uint32(place)]
        node = graph.nodes[task]
        flow = graph.inflow[task] + node.slope
        graph.inflow[task] = 0.0
        graph.inflow[node.parent] += flow
        graph.flow[task] = flow
        graph.critical[uint32(count)] = task
        count += flow > faint
    trial.critical = count
    trial.work += 3 * (trial.last - trial.first)
