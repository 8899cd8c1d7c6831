"""What a schedule costs. The search minimises a sum over the nodes, which stands in for a weighing of the measures.

A longest time or load is no sum. It is replaced by all that passes a cap, which lies a little under its best value.
"""

import numpy as np
from numba import int64, uint32

from jaxsched.algorithms.search.graph_annealing.graph import MACHINE, WORKER, Graph, Record, slots
from jaxsched.algorithms.search.graph_annealing.network import Network
from jaxsched.kernels import inline
from jaxsched.problems.model import Ints
from jaxsched.problems.shop.data import NO_LIMIT, Rates, Shop
from jaxsched.problems.shop.kernels.start import arrival, entry, has_setter, setup_time

MEASURES = (
    "makespan",
    "total_flow_time",
    "total_tardiness",
    "mean_tardiness",
    "max_tardiness",
    "late_jobs",
    "max_workload",
    "total_workload",
    "setup_time",
    "cost",
    "energy",
    "changes",
    "violation",
)
MAKESPAN, FLOW_TIME, TARDINESS, PLAIN_TARDINESS, MAX_TARDINESS, LATE_JOBS, MAX_WORKLOAD = range(7)
WORKLOAD, SETUP_TIME, COST, ENERGY, CHANGES, VIOLATION = range(7, len(MEASURES))

AIM = np.dtype(
    [
        ("price", "f8", len(MEASURES)),  # of a unit of each measure
        ("cap", "i8", len(MEASURES)),
        ("margin", "i8"),  # how far under its best value a cap lies
        ("tick", "f8"),  # the mean time of an operation
        ("nudge", "f8"),  # a small price on every weighted completion, which leads off plateaus
        ("choosy", "f8"),  # how often a move takes the more critical of two tasks
        ("faint", "f8"),  # a flow up to this makes no task critical
        ("focus", "f8"),  # the share of moves that begin at a critical task
        ("doubt", "f8"),  # how far a trial may seem to fail before it is given up
        ("hot", "f8"),  # the first temperature
        ("cold", "f8"),  # the last
        ("moves", "i8"),
        ("width", "i8"),  # about how many tasks run at once
        ("lane", "i8"),  # and how many a window has on one machine
        ("pushes", "i8"),  # how often a max_wait may push one task in a trial
        ("least_penalty", "f8"),  # the price of a violation stays above this
        ("tallied", "?"),  # whether the measures that are sums over operations are wanted
        ("windowed", "?"),
        ("overrun", "f8"),  # the price of each tick by which a window delays what comes after it
        ("reach", "f8"),  # up to so many ticks that it frees for what comes after it earn a reward
    ],
    align=True,
)


@inline
def spending(shop: Shop, rates: Rates | None, node: Record) -> tuple[int, int]:
    """The cost and the energy of an operation."""
    if rates is None:
        return 0, 0
    busy = int64(node.setup) + node.time
    attended = int64(node.setup) if has_setter(shop.crew, node.machine) else busy
    cost = busy * rates.machine_cost[node.machine] + attended * rates.worker_cost[uint32(node.worker + 1)]
    return cost, busy * rates.power[node.machine] + int64(node.idle) * rates.idle_power[node.machine]


@inline
def is_changed(shop: Shop, previous: Ints | None, graph: Graph, node: Record) -> bool:
    """Whether an operation has another machine than in the previous plan, or follows another operation."""
    if previous is None:
        return False
    machine = previous[0, uint32(node.operation)]
    followed = graph.nodes[node.before[MACHINE]].follows
    return machine >= 0 and (machine != node.machine or previous[1, uint32(node.operation)] != followed)


@inline
def operation_cost(shop: Shop, network: Network, graph: Graph, aim: Record, node: Record) -> float:
    cost = aim.price[WORKLOAD] * node.time + aim.price[SETUP_TIME] * node.setup
    if slots(shop.crew) > 1 and aim.tallied:
        money, energy = spending(shop, shop.rates, node)
        cost += aim.price[COST] * money + aim.price[ENERGY] * energy
        cost += aim.price[CHANGES] * is_changed(shop, network.previous, graph, node)
    return cost


@inline
def completion_cost(shop: Shop, aim: Record, job: int, end: int) -> tuple[float, float]:
    """The cost of a job that is complete at `end`, and its slope. Half of a late job's price grows with the delay."""
    weight = shop.weight[uint32(job)]
    delay = end - shop.due[uint32(job)]
    always = (aim.price[FLOW_TIME] + aim.nudge) * weight
    late = (aim.price[TARDINESS] * weight + aim.price[PLAIN_TARDINESS]) * (delay > 0)
    cost = always * end + late * delay
    slope = always + late
    if aim.price[MAKESPAN] > 0 and end > aim.cap[MAKESPAN]:
        cost += aim.price[MAKESPAN] * (end - aim.cap[MAKESPAN])
        slope += aim.price[MAKESPAN]
    if aim.price[MAX_TARDINESS] > 0 and delay > aim.cap[MAX_TARDINESS]:
        cost += aim.price[MAX_TARDINESS] * (delay - aim.cap[MAX_TARDINESS])
        slope += aim.price[MAX_TARDINESS]
    if aim.price[LATE_JOBS] > 0 and delay > 0:
        hope = 4 * aim.tick / (4 * aim.tick + delay)
        cost += aim.price[LATE_JOBS] * weight * (1 - hope / 2)
        slope += aim.price[LATE_JOBS] * weight * hope * hope / (8 * aim.tick)
    return cost, slope


@inline
def overdue(shop: Shop, job: int, end: int) -> int:
    return max(end - entry(shop.latest_end, job, NO_LIMIT), 0)


@inline
def load_cost(aim: Record, head: Record) -> float:
    return aim.price[MAX_WORKLOAD] * max(head.time - aim.cap[MAX_WORKLOAD], 0)


@inline
def _pressure(aim: Record, reward: float, overrun: int) -> tuple[float, float]:
    cost = reward * max(overrun + aim.reach, 0.0) + aim.overrun * max(overrun, 0)
    return cost, reward * (overrun + aim.reach > 0) + aim.overrun * (overrun > 0)


@inline
def edge_cost(shop: Shop, network: Network, graph: Graph, aim: Record, node: Record) -> tuple[float, float]:
    """What a task in a window does to its successors beyond it, whose starts stand still; and the slope of that.

    A head's `slope` is what a tick of its resource is worth to the rest of the schedule.
    """
    task = uint32(node.operation)
    last = graph.trial[0].last
    cost = slope = 0.0
    for arc in range(network.after_from[task], network.after_from[task + 1]):
        successor = network.after[arc]
        if graph.place[successor] >= last and successor != network.none:
            waiting = graph.nodes[successor]
            ready = int64(node.end)
            if successor < len(shop.job):
                ready = arrival(shop, task, ready, node.machine, waiting.machine)
            reward = min(graph.flow[successor], aim.overrun / 4)
            more, steeper = _pressure(aim, reward, ready - waiting.start)
            cost += more
            slope += steeper
    for slot in range(slots(shop.crew)):
        successor = node.after[slot]
        if graph.place[successor] >= last and successor < network.machine_heads:
            waiting = graph.nodes[successor]
            setup = int64(waiting.setup)
            if slot == MACHINE:
                setup = setup_time(shop, node.machine, task, successor, waiting.mode)
                cost += aim.price[SETUP_TIME] * setup
            free = node.relieved if slot == WORKER else node.end
            more, steeper = _pressure(aim, graph.nodes[node.head[slot]].slope, free + setup - waiting.start)
            cost += more
            slope += steeper
    return cost, slope


@inline
def measure(shop: Shop, network: Network, graph: Graph, aim: Record, values: Ints) -> None:
    """The true measures of the whole schedule."""
    makespan = flow_time = tardiness = plain_tardiness = max_tardiness = late_jobs = 0
    for job in range(len(shop.due)):
        end = int64(graph.nodes[network.closing[job]].end)
        weight = shop.weight[job]
        delay = max(end - shop.due[job], 0)
        makespan = max(makespan, end)
        flow_time += weight * (end - shop.release[job])
        tardiness += weight * delay
        plain_tardiness += delay
        max_tardiness = max(max_tardiness, delay)
        late_jobs += weight * (delay > 0)
    values[MAKESPAN] = makespan
    values[FLOW_TIME] = flow_time
    values[TARDINESS] = tardiness
    values[PLAIN_TARDINESS] = plain_tardiness
    values[MAX_TARDINESS] = max_tardiness
    values[LATE_JOBS] = late_jobs
    for index in range(MAX_WORKLOAD, len(values)):
        values[index] = 0
    if not aim.tallied:
        return
    for head in range(network.machine_heads, network.worker_heads):
        values[WORKLOAD] += graph.nodes[head].time
        values[MAX_WORKLOAD] = max(values[MAX_WORKLOAD], graph.nodes[head].time)
    setups = cost = energy = changes = violation = 0
    for task in range(network.machine_heads):
        node = graph.nodes[task]
        violation += node.missed
        if task < len(shop.job):
            money, power = spending(shop, shop.rates, node)
            setups += node.setup
            cost += money
            energy += power
            changes += is_changed(shop, network.previous, graph, node)
    values[SETUP_TIME] = setups
    values[COST] = cost
    values[ENERGY] = energy
    values[CHANGES] = changes
    values[VIOLATION] = violation
