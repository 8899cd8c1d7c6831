"""Timing again only what a move has changed, and giving up as soon as the move is bound to fail.

The cost is convex in the tasks' ends. So it rises by at least the change in the tasks timed so far, plus the shift of
each times the flow that it passes on to tasks not yet timed. Most moves break that bound within a few tasks,
however large the shop is. Calendars and a few objectives are not convex, and `Aim.doubt` then turns the bound off.
"""

import math

from numba import int64, uint32

from jaxsched.algorithms.search.graph_annealing.costs import (
    ENERGY,
    VIOLATION,
    completion_cost,
    edge_cost,
    load_cost,
    operation_cost,
    overdue,
)
from jaxsched.algorithms.search.graph_annealing.graph import MACHINE, TOOL, WORKER, Graph, Record, slots, touch
from jaxsched.algorithms.search.graph_annealing.network import Network
from jaxsched.kernels import inline
from jaxsched.problems.shop.data import LONG_AGO, NO_LIMIT, NOBODY, Pins, Shop
from jaxsched.problems.shop.kernels import start as rule
from jaxsched.problems.shop.kernels.clocks import clock_of, working


@inline
def _make_stale(graph: Graph, task: int) -> None:
    trial = graph.trial[0]
    graph.stale[uint32(min(int64(graph.place[task]), trial.last))] = trial.number


@inline
def _pin(pins: Pins | None, operation: int) -> int:
    if pins is None:
        return NO_LIMIT
    return pins.start[uint32(operation)]


@inline
def _time_closing(network: Network, graph: Graph, node: Record) -> None:
    task = uint32(node.operation)
    node.end = LONG_AGO
    for arc in range(network.before_from[task], network.before_from[task + 1]):
        if graph.nodes[network.before[arc]].end >= node.end:
            node.parent = network.before[arc]
            node.start = node.end = graph.nodes[node.parent].end


@inline
def _time_operation(shop: Shop, network: Network, graph: Graph, node: Record) -> None:
    """The start rule, with note taken of what the operation waits for."""
    nodes = graph.nodes
    task = uint32(node.operation)
    ready = int64(max(rule.not_before(shop, task), node.hold))
    parent = uint32(network.none)
    for arc in range(network.before_from[task], network.before_from[task + 1]):
        other = network.before[arc]
        if slots(shop.crew) == 1 or other != network.none:
            arrives = rule.arrival(shop, other, int64(nodes[other].end), nodes[other].machine, node.machine)
            parent = other if arrives >= ready else parent
            ready = max(ready, arrives)
    if node.time == 0:
        node.start, node.end = rule.instant(shop.progress, task, ready)
        node.parent = parent if node.start == ready else network.none
        node.setup = 0
        return
    holder = node.before[MACHINE]
    setup = int64(rule.setup_time(shop, node.machine, nodes[holder].operation, task, node.mode))
    free = max(network.now, nodes[holder].end)
    attended = rule.needs_worker(shop.crew, node.machine, node.worker, setup)
    if slots(shop.crew) > 1:
        if nodes[node.before[TOOL]].end > free:
            holder = node.before[TOOL]
            free = int64(nodes[holder].end)
        errand = nodes[node.before[WORKER]]
        node.relieved = errand.relieved
        node.stands = errand.stands
        arrives = int64(errand.relieved) + rule.walk(shop.crew, errand.stands, node.machine)
        if attended and arrives > free:
            holder = node.before[WORKER]
            free = arrives
        node.free = free
    start, end, relieved = rule.timing(shop, task, node.machine, node.worker, node.time, ready, free, setup)
    node.start = start
    node.end = end
    node.setup = setup
    node.parent = holder if free + setup > ready else parent
    if attended:
        node.relieved = relieved
        node.stands = node.machine


@inline
def _note_sequence(shop: Shop, network: Network, graph: Graph, aim: Record, node: Record) -> None:
    """What `changes` and `energy` need to know of an operation's place on its machine."""
    before = graph.nodes[node.before[MACHINE]]
    node.follows = node.operation if rule.cell(network.previous, 2, node.operation) else before.follows
    node.idle = 0
    if aim.price[ENERGY] > 0 and node.time > 0:
        since = int64(before.end)
        if node.before[MACHINE] >= network.machine_heads:
            since = rule.setup_start(shop, node.machine, node.worker, node.free, node.start, node.setup)
        clock = clock_of(shop.calendar, node.machine, NOBODY)
        opened = working(shop.calendar, clock, int64(node.end)) - working(shop.calendar, clock, since)
        node.idle = opened - node.setup - node.time


@inline
def _is_coupled(shop: Shop, task: int, successor: int) -> bool:
    """Whether a max_wait ties an operation to a successor."""
    if task >= len(shop.job) or rule.entry(shop.max_wait, task, NO_LIMIT) == NO_LIMIT:
        return False
    return shop.job[task] == shop.job[successor]


@inline
def _free_holds(shop: Shop, network: Network, graph: Graph, node: Record, cursor: int) -> int:
    """Once in a trial, let go of what max_wait held back for an operation. Returns the place to go on from."""
    task = uint32(node.operation)
    if not node.pushes and _is_coupled(shop, task, task):
        node.pushes = 1
        node.hold = 0
    for arc in range(network.before_from[task], network.before_from[task + 1]):
        other = network.before[arc]
        if _is_coupled(shop, other, task) and graph.nodes[other].hold and not graph.nodes[other].pushes:
            touch(graph, other)
            _make_stale(graph, other)
            cursor = min(cursor, int64(graph.place[other]))
    return cursor


@inline
def _push(shop: Shop, network: Network, graph: Graph, aim: Record, node: Record, cursor: int) -> int:
    """Hold back the predecessors that an operation keeps waiting too long. Returns the place to go on from.

    Pushes that never end show a cycle of limits. The wait then counts as missed.
    """
    task = uint32(node.operation)
    for arc in range(network.before_from[task], network.before_from[task + 1]):
        other = network.before[arc]
        if _is_coupled(shop, other, task):
            end = int64(node.start) - rule.entry(shop.max_wait, other, NO_LIMIT)
            if graph.nodes[other].end < end:
                early = touch(graph, other)
                hold = rule.start_to_end_by(shop, early.machine, early.worker, early.time, end)
                if early.pushes < aim.pushes and early.hold < hold < shop.horizon:
                    early.pushes = max(early.pushes, 1) + 1
                    early.hold = hold
                    _make_stale(graph, other)
                    _make_stale(graph, task)
                    cursor = min(cursor, int64(graph.place[other]))
                else:
                    node.missed += end - early.end
    return cursor


@inline
def _relinked(shop: Shop, graph: Graph, aim: Record, node: Record, old: Record) -> bool:
    differs = node.mode != old.mode or node.hold != old.hold
    for slot in range(slots(shop.crew)):
        differs |= node.before[slot] != old.before[slot]
        if aim.windowed and node.after[slot] != old.after[slot]:
            differs |= max(graph.place[node.after[slot]], graph.place[old.after[slot]]) >= graph.trial[0].last
    return differs


@inline
def retime(shop: Shop, network: Network, graph: Graph, aim: Record, limit: float, afresh: bool) -> float:
    """The change in cost that this trial makes, or infinity if it changes nothing or is bound to pass `limit`.

    With `afresh`, all of the window is timed.
    """
    nodes = graph.nodes
    trial = graph.trial[0]
    moved = trial.logged
    cursor = trial.last
    settled = 0  # the last place of a task whose links have changed
    change = 0.0
    if afresh:
        cursor = trial.first
        for place in range(trial.first, trial.last):
            graph.stale[uint32(place)] = trial.number
    for entry in range(moved):
        index = graph.log_index[entry]
        node = nodes[index]
        place = int64(graph.place[index])
        if network.machine_heads <= index < network.worker_heads:
            node.cost = load_cost(aim, node)
            change += node.cost - graph.log[entry].cost
        elif trial.first <= place < trial.last and _relinked(shop, graph, aim, node, graph.log[entry]):
            graph.stale[uint32(place)] = trial.number
            cursor = min(cursor, place)
            settled = max(settled, place)
            node.logged = 2
    if cursor == trial.last:
        return math.inf

    foreseen = 0.0
    bounded = False
    while cursor < trial.last:
        if graph.stale[uint32(cursor)] != trial.number:
            cursor += 1
            continue
        if cursor > settled:
            if not bounded:  # a relinked task may have been timed before its old parent
                bounded = True
                for entry in range(moved):
                    if nodes[graph.log_index[entry]].logged == 2:
                        foreseen -= graph.flow[graph.log_index[entry]] * nodes[graph.log[entry].parent].shift
            if change + foreseen > limit + aim.doubt:
                return math.inf
        task = graph.order[uint32(cursor)]
        node = touch(graph, task)
        is_operation = task < len(shop.job)
        coupled = slots(shop.crew) > 1 and aim.pushes > 0 and is_operation
        if coupled and not afresh:
            earlier = _free_holds(shop, network, graph, node, cursor)
            if earlier < cursor:
                cursor = earlier
                continue
        graph.stale[uint32(cursor)] = 0
        cursor += 1
        trial.work += 12 * slots(shop.crew)

        end = node.end
        handed_on = (node.relieved, node.stands, node.follows)
        if node.logged == 1:
            foreseen -= graph.flow[task] * nodes[node.parent].shift
        cost = slope = 0.0
        if is_operation:
            _time_operation(shop, network, graph, node)
            if slots(shop.crew) > 1 and aim.tallied:
                _note_sequence(shop, network, graph, aim, node)
            cost = operation_cost(shop, network, graph, aim, node)
        else:
            _time_closing(network, graph, node)
        job = network.closes[task]
        if job >= 0:
            more, steeper = completion_cost(shop, aim, job, int64(node.end))
            cost += more
            slope += steeper
        if slots(shop.crew) > 1 and aim.tallied:
            missed = node.missed
            node.missed = 0
            if coupled:
                cursor = _push(shop, network, graph, aim, node, cursor)
                if node.missed > 0 and missed == 0 and not afresh:
                    return math.inf
            if is_operation:
                node.missed += max(node.start - _pin(shop.pins, task), 0)
                if rule.entry(shop.unbroken, task, 0) and node.time > 0:
                    node.missed += node.end - node.start - node.time
            if job >= 0:
                node.missed += overdue(shop, job, int64(node.end))
            cost += aim.price[VIOLATION] * node.missed
            slope += aim.price[VIOLATION] * (node.missed > 0)
        if aim.windowed:
            more, steeper = edge_cost(shop, network, graph, aim, node)
            cost += more
            slope += steeper
        shift = node.end - end
        change += cost - node.cost
        foreseen += (graph.flow[task] - node.slope) * shift
        node.shift += shift
        node.cost = cost
        node.slope = slope

        # In a plain shop only the end is handed on. In others a new machine changes the transfers, for one.
        differs = shift != 0
        if slots(shop.crew) > 1:
            differs |= node.logged == 2 or handed_on != (node.relieved, node.stands, node.follows)
        if differs:
            for arc in range(network.after_from[task], network.after_from[task + 1]):
                _make_stale(graph, network.after[arc])
            for slot in range(slots(shop.crew)):
                _make_stale(graph, node.after[slot])
    return change
