"""Dispatching: whenever a machine falls free, a rule picks the most urgent operation that waits for it.

An operation waits in the queue of each machine that can do it. Once picked, it goes to the mode in which it ends
first. If that would keep a free machine waiting, for a worker, a tool or a shift, it steps aside until then.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import int64, uint32

from jaxsched.algorithms.search.graph_annealing.graph import HOLD, MODE, ORDER, UNIT, Record
from jaxsched.algorithms.search.graph_annealing.network import Network
from jaxsched.kernels import inline, kernel
from jaxsched.problems.model import Ints
from jaxsched.problems.shop.data import NOBODY, Shop, Tools
from jaxsched.problems.shop.kernels import start as rule

DUE_DATE, SHORTEST_TIME, CRITICAL_RATIO, LEAST_SLACK, APPARENT_COST, GIVEN = range(6)

RULE = np.dtype(
    [
        ("kind", "i8"),
        ("slack", "f8"),  # the terms of the apparent cost's logarithm: per tick of slack,
        ("setup", "f8"),  # per tick of setup,
        ("time", "f8"),  # per logarithm of the operation's time,
        ("rest", "f8"),  # per logarithm of the work left in its job,
        ("misfit", "f8"),  # per tick that it takes longer here than on its fastest machine,
        ("absence", "f8"),  # and per tick until it arrives
        ("lead", "f8"),  # how many times their work the later operations are expected to take
        ("thrift", "f8"),  # a mode may end so many ticks later for each tick of setup and work that it saves
        ("foresight", "i8"),  # an operation joins the queues so long before it arrives
    ]
)
TASK = np.dtype(
    [
        ("due", "f8"),  # of the most urgent job that waits for it
        ("weight", "f8"),
        ("rest", "f8"),  # the work from its start to that job's end
        ("quickest", "i4"),
        ("waiting", "i4"),  # predecessors that are not placed
        ("ready", "i4"),
        ("wakes", "i4"),  # it has stepped aside until then
        ("end", "i4"),
        ("machine", "i4"),
        ("stage", "i4"),
    ],
    align=True,
)
EXPECTED, QUEUED, PLACED = range(3)

# A ticket's index at time t is base + scale * max(due - t, least), plus its setup and absence. The lowest wins.
TICKET = np.dtype(
    [("base", "f8"), ("due", "f8"), ("scale", "f8"), ("index", "f8"), ("task", "u4"), ("mode", "u4")], align=True
)
RESOURCE = np.dtype([("free", "i8"), ("last", "i8"), ("queued", "i8"), ("listed", "i8"), ("gone", "i8")])

SHORTLIST = 192  # of a longer queue only the most urgent are looked at, and chosen again when half have gone
REFUSALS = 4  # so many operations may step aside before the machine itself waits
_CODE = 20  # the bits of an event that say whose it is
_NO_EVENT = 2**62


class Floor(NamedTuple):
    """The memory of one simulation."""

    due: Ints  # [jobs], as the rule is to see them
    weight: Ints
    keys: Ints  # [tasks], for the rule GIVEN: the lowest goes first, in the mode that `solution` has
    tasks: Ints  # of TASK
    tickets: Ints  # of TICKET, machine by machine, and one to spare
    resources: Ints  # of RESOURCE, as the heads of a graph; a worker's `last` is a machine
    events: Ints  # a tournament tree over each task's and each machine's next event
    solution: Ints


def empty_floor(shop: Shop, network: Network) -> Floor:
    tasks = network.machine_heads
    return Floor(
        due=np.zeros(len(shop.due)),
        weight=np.zeros(len(shop.due)),
        keys=np.zeros(tasks),
        tasks=np.zeros(tasks, TASK),
        tickets=np.zeros(shop.eligible[-1] + 1, TICKET),
        resources=np.zeros(network.none - tasks, RESOURCE),
        events=np.zeros(2 * network.worker_heads, np.int64),
        solution=np.zeros((4, tasks), np.int32),
    )


@inline
def _announce(events: Ints, code: int, time: int) -> None:
    """Set the next event of a task, or of the machine with this head."""
    index = len(events) // 2 + code
    events[uint32(index)] = _NO_EVENT if time == _NO_EVENT else (time << _CODE) + code
    while index > 1:
        index >>= 1
        events[uint32(index)] = min(events[uint32(2 * index)], events[uint32(2 * index + 1)])


@inline
def _look_ahead(shop: Shop, floor: Floor, lead: float) -> None:
    """Hand each job's due date and weight back to the operations that it waits for, those of its parts too."""
    for place in range(len(shop.job) - 1, -1, -1):
        operation = shop.links.order[place]
        task = floor.tasks[operation]
        task.quickest = shop.time[operation, 0]
        for mode in range(shop.options[operation]):
            task.quickest = min(task.quickest, shop.time[operation, mode])
        task.due = floor.due[shop.job[operation]]
        task.weight = floor.weight[shop.job[operation]]
        task.rest = 0.0
        for link in range(shop.links.after_from[operation], shop.links.after_from[operation + 1]):
            later = floor.tasks[shop.links.after[link]]
            rest = later.rest + rule.entry(shop.wait, operation, 0)
            task.weight = max(task.weight, later.weight)
            if later.due - lead * rest <= task.due - lead * task.rest:
                task.due = later.due
                task.rest = rest
        task.rest += task.quickest


@inline
def _fill_in(ticket: Record, priority: Record, task: Record, time: int) -> None:
    ticket.base = ticket.scale = 0.0
    ticket.due = task.due
    if priority.kind == DUE_DATE:
        ticket.base = task.due
    elif priority.kind == SHORTEST_TIME:
        ticket.base = time
    elif priority.kind == CRITICAL_RATIO:
        ticket.scale = 1 / task.rest
    elif priority.kind == LEAST_SLACK:
        ticket.base = task.due - task.rest
    elif priority.kind == APPARENT_COST:
        ticket.base = priority.time * math.log(time) + priority.rest * math.log(task.rest)
        ticket.base += priority.misfit * (time - task.quickest) - math.log(task.weight + 1e-9)
        ticket.due -= time + priority.lead * (task.rest - task.quickest)
        ticket.scale = priority.slack


@inline
def _swap(tickets: Ints, one: int, other: int) -> None:
    spare = uint32(len(tickets) - 1)
    tickets[spare] = tickets[uint32(one)]
    tickets[uint32(one)] = tickets[uint32(other)]
    tickets[uint32(other)] = tickets[spare]


@inline
def _modes(shop: Shop, floor: Floor, priority: Record, operation: int) -> tuple[int, int]:
    """The range of the modes that are open to an operation."""
    if priority.kind == GIVEN and floor.tasks[operation].quickest > 0:
        return int64(floor.solution[MODE, operation]), floor.solution[MODE, operation] + 1
    return 0, int64(shop.options[operation])


@inline
def _enqueue(shop: Shop, network: Network, floor: Floor, priority: Record, operation: int, now: int) -> None:
    """Give an operation a ticket at each of its machines, unless it has them, and call those machines."""
    task = floor.tasks[operation]
    fastest, beyond = _modes(shop, floor, priority, operation)
    for mode in range(fastest, beyond):
        machine = shop.machine[operation, mode]
        if machine != shop.machine[operation, fastest] or shop.time[operation, mode] < shop.time[operation, fastest]:
            fastest = mode
        if mode + 1 < beyond and shop.machine[operation, mode + 1] == machine:
            continue
        queue = floor.resources[machine]
        if task.stage == EXPECTED:
            ticket = floor.tickets[shop.eligible[machine] + queue.queued]
            ticket.task = operation
            ticket.mode = fastest
            _fill_in(ticket, priority, task, shop.time[operation, fastest])
            if priority.kind == GIVEN:
                ticket.base = floor.keys[operation]
            _swap(floor.tickets, shop.eligible[machine] + queue.queued, shop.eligible[machine] + queue.listed)
            queue.queued += 1
            queue.listed += 1
        _announce(floor.events, network.machine_heads + machine, max(now, queue.free))
    task.stage = QUEUED


@inline
def _urgency(ticket: Record, priority: Record, now: int) -> float:
    slack = ticket.due - now
    return ticket.base + ticket.scale * (max(slack, 0.0) if priority.kind == APPARENT_COST else slack)


@inline
def _shortlist(floor: Floor, priority: Record, first: int, queue: Record, now: int) -> None:
    """Bring the most urgent tickets to the front of a queue, by Hoare's selection."""
    tickets = floor.tickets
    for place in range(first, first + queue.queued):
        tickets[uint32(place)].index = _urgency(tickets[uint32(place)], priority, now)
    queue.listed = min(queue.queued, SHORTLIST)
    queue.gone = 0
    low = first
    high = first + queue.queued - 1
    border = first + queue.listed - 1
    while low < high:
        pivot = tickets[(low + high) // 2].index
        left = low
        right = high
        while left <= right:
            while tickets[left].index < pivot:
                left += 1
            while tickets[right].index > pivot:
                right -= 1
            if left <= right:
                _swap(tickets, left, right)
                left += 1
                right -= 1
        if border >= left:
            low = left
        else:
            high = right if border <= right else low


@inline
def _most_urgent(shop: Shop, floor: Floor, priority: Record, machine: int, now: int) -> int:
    """The operation that a machine's queue offers, or NOBODY. Tickets of placed operations are thrown away."""
    queue = floor.resources[machine]
    first = int64(shop.eligible[machine])
    while True:
        chosen = NOBODY
        lowest = math.inf
        place = first
        while place < first + queue.listed:
            ticket = floor.tickets[uint32(place)]
            task = floor.tasks[ticket.task]
            if task.stage == PLACED:
                queue.listed -= 1
                queue.queued -= 1
                queue.gone += 1
                floor.tickets[uint32(place)] = floor.tickets[uint32(first + queue.listed)]
                floor.tickets[uint32(first + queue.listed)] = floor.tickets[uint32(first + queue.queued)]
                continue
            place += 1
            index = _urgency(ticket, priority, now)
            if index <= lowest and task.wakes <= now:
                index += priority.setup * rule.setup_time(shop, machine, queue.last, ticket.task, ticket.mode)
                index += priority.absence * max(task.ready - now, 0)
                if index < lowest or (index == lowest and ticket.task < chosen):
                    lowest = index
                    chosen = int64(ticket.task)
        if queue.listed <= 2 * SHORTLIST and (queue.listed == queue.queued or queue.gone < SHORTLIST // 2):
            return chosen
        _shortlist(floor, priority, first, queue, now)


@inline
def _first_free_unit(tools: Tools | None, network: Network, floor: Floor, operation: int) -> int:
    """As an index into `floor.resources`, or NOBODY."""
    if tools is None:
        return NOBODY
    chosen = NOBODY
    tool = tools.tool[operation]
    if tool >= 0:
        offset = network.unit_heads - network.machine_heads
        for unit in range(offset + tools.first[tool], offset + tools.first[tool + 1]):
            if chosen < 0 or floor.resources[unit].free < floor.resources[chosen].free:
                chosen = unit
    return chosen


@inline
def _try_mode(
    shop: Shop, network: Network, floor: Floor, operation: int, mode: int, unit: int
) -> tuple[int, int, int, int]:
    """The setup, start and end of an operation if it comes next, and when its worker is then free."""
    machine = shop.machine[operation, mode]
    ready = int64(rule.not_before(shop, operation))
    for link in range(shop.links.before_from[operation], shop.links.before_from[operation + 1]):
        other = shop.links.before[link]
        ready = max(ready, rule.arrival(shop, other, floor.tasks[other].end, floor.tasks[other].machine, machine))
    if shop.time[operation, mode] == 0:
        start, end = rule.instant(shop.progress, operation, ready)
        return 0, start, end, 0
    setup = int64(rule.setup_time(shop, machine, floor.resources[machine].last, operation, mode))
    free = floor.resources[machine].free
    if unit >= 0:
        free = max(free, floor.resources[unit].free)
    worker = rule.worker_of(shop.crew, operation, mode)
    if rule.needs_worker(shop.crew, machine, worker, setup):
        hand = floor.resources[len(shop.shortest) + worker]
        free = max(free, hand.free + rule.walk(shop.crew, hand.last, machine))
    start, end, relieved = rule.timing(shop, operation, machine, worker, shop.time[operation, mode], ready, free, setup)
    return setup, start, end, relieved


@inline
def _place(shop: Shop, network: Network, floor: Floor, priority: Record, operation: int, now: int) -> bool:
    """Book an operation in its best mode, unless it must step aside."""
    task = floor.tasks[operation]
    unit = _first_free_unit(shop.tools, network, floor, operation)
    lowest = math.inf
    chosen = 0
    booking = (0, 0, 0, 0)
    first, beyond = _modes(shop, floor, priority, operation)
    for mode in range(first, beyond):
        if task.quickest > 0 or shop.time[operation, mode] == 0:
            times = _try_mode(shop, network, floor, operation, mode, unit)
            price = times[2] + (priority.thrift + 1e-3) * (times[0] + shop.time[operation, mode])
            if price < lowest:
                lowest = price
                chosen = mode
                booking = times
    setup, start, end, relieved = booking
    machine = shop.machine[operation, chosen]
    if task.quickest > 0:
        worker = rule.worker_of(shop.crew, operation, chosen)
        queue = floor.resources[machine]
        wakes = rule.late_setup_start(shop, machine, worker, start, setup) - priority.foresight
        if wakes > max(now, queue.free):
            task.wakes = wakes
            _announce(floor.events, operation, wakes)
            return False
        if not rule.is_unlimited(shop, machine):
            queue.free = end
            queue.last = operation
        if unit >= 0:
            floor.resources[unit].free = end
        if rule.needs_worker(shop.crew, machine, worker, setup):
            floor.resources[len(shop.shortest) + worker].free = relieved
            floor.resources[len(shop.shortest) + worker].last = machine
    task.end = end
    task.machine = machine
    floor.solution[MODE, operation] = chosen
    floor.solution[UNIT, operation] = network.none if unit < 0 else network.machine_heads + unit
    return True


@kernel
def simulate(shop: Shop, network: Network, floor: Floor, rules: Ints) -> None:
    """Fill `floor.solution` under `rules[0]`. `floor.resources` must be as they are at the outset."""
    priority = rules[0]
    _look_ahead(shop, floor, priority.lead)
    for index in range(len(floor.events)):
        floor.events[index] = _NO_EVENT
    for index in range(len(floor.tasks)):
        task = floor.tasks[index]
        task.stage = EXPECTED
        task.waiting = network.before_from[index + 1] - network.before_from[index]
        task.ready = rule.not_before(shop, index) if index < len(shop.job) else 0
        task.wakes = -(2**31)
        floor.solution[HOLD, index] = 0
        floor.solution[UNIT, index] = network.none
        if network.before[network.before_from[index]] == network.none:
            _announce(floor.events, index, task.ready - priority.foresight)

    placed = 0
    refusals = 0
    soonest = _NO_EVENT
    while floor.events[1] != _NO_EVENT:
        now = floor.events[1] >> _CODE
        code = floor.events[1] & (2**_CODE - 1)
        chosen = code
        if code >= network.machine_heads:
            machine = code - network.machine_heads
            free = floor.resources[machine].free
            chosen = _most_urgent(shop, floor, priority, machine, now) if free <= now else NOBODY
            if chosen == NOBODY or refusals >= REFUSALS:
                _announce(floor.events, code, free if free > now else _NO_EVENT if chosen == NOBODY else soonest)
                refusals = 0
                soonest = _NO_EVENT
                continue
        else:
            _announce(floor.events, code, _NO_EVENT)
            if floor.tasks[code].stage == PLACED:
                continue
            if code < len(shop.job) and floor.tasks[code].quickest > 0:
                _enqueue(shop, network, floor, priority, code, now)
                continue
        task = floor.tasks[chosen]
        if chosen < len(shop.job) and not _place(shop, network, floor, priority, chosen, now):
            refusals += 1
            soonest = min(soonest, task.wakes)
            continue
        task.stage = PLACED
        floor.solution[ORDER, placed] = chosen
        placed += 1
        for arc in range(network.after_from[chosen], network.after_from[chosen + 1]):
            if network.after[arc] != network.none:
                later = floor.tasks[network.after[arc]]
                wait = rule.entry(shop.wait, chosen, 0) if chosen < len(shop.job) else 0
                later.ready = max(later.ready, task.end + wait)
                later.waiting -= 1
                if later.waiting == 0:
                    _announce(floor.events, network.after[arc], max(later.ready - priority.foresight, now))
