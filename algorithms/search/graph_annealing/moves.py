"""The moves. Each is drawn as a few legs, and a leg puts a run of tasks beside another task, perhaps in a new mode.

A kind of move is a way to draw legs, a reach, and whether it is loose: see `graph.carry`.
"""

import numpy as np
from numba import int64, uint32

from jaxsched.algorithms.search.dice import below, uniform
from jaxsched.algorithms.search.graph_annealing.graph import (
    LANE,
    MACHINE,
    TOOL,
    Graph,
    Record,
    carry,
    lift,
    set_mode,
    slots,
    touch,
)
from jaxsched.algorithms.search.graph_annealing.network import Network
from jaxsched.kernels import inline
from jaxsched.problems.model import Ints
from jaxsched.problems.shop.data import NOBODY, Setups, Shop, Tools
from jaxsched.problems.shop.kernels.start import changeover, worker_of

(
    ADVANCE,  # a task goes before one that it waits behind
    POSTPONE,  # the task that it waits for goes later
    ADVANCE_RUN,  # the same for a run of tasks on a machine
    POSTPONE_RUN,
    SWAP,  # two tasks of a resource change places
    SPLICE,  # two runs that follow each other on a machine do, cut where that saves setups
    OVERTAKE,  # a job goes before another on every machine that they share
    GIVE_WAY,  # the other goes behind it
    SWAP_JOBS,  # both
    ADVANCE_JOB,  # all of a job goes earlier
    POSTPONE_JOB,
    REASSIGN,  # a task gets another mode
    JOIN_FAMILY,  # and a place that needs no changeover
    REASSIGN_RUN,  # a run of tasks goes to another machine
    EXCHANGE,  # two tasks change machines
    RETOOL,  # a task gets another unit of its tool
    HOLD_BACK,  # a task waits though it could start, or stops doing so
) = range(17)
WAYS = 17
REACHES = 3  # to a neighbour; over two to four tasks of a resource; further
KINDS = 2 * REACHES * WAYS
MOST_LEGS = 64

LEG = np.dtype([("task", "u4"), ("run", "i4"), ("anchor", "u4"), ("behind", "i4"), ("mode", "i4")])


@inline
def _inside(graph: Graph, task: int) -> bool:
    return graph.trial[0].first <= graph.place[task] < graph.trial[0].last


@inline
def _along(graph: Graph, task: int, slot: int, steps: int) -> int:
    """The task so many steps later on a resource, or earlier if negative; or the furthest in the window."""
    for _ in range(abs(steps)):
        node = graph.nodes[task]
        neighbour = node.after[slot] if steps > 0 else node.before[slot]
        if not _inside(graph, neighbour):
            break
        task = neighbour
    return task


@inline
def _near(graph: Graph, task: int, places: int) -> int:
    trial = graph.trial[0]
    return graph.order[uint32(min(max(graph.place[task] + places, trial.first), trial.last - 1))]


@inline
def _add(legs: Ints, count: int, task: int, run: int, anchor: int, behind: bool, mode: int) -> int:
    leg = legs[uint32(count)]
    leg.task = task
    leg.run = run
    leg.anchor = anchor
    leg.behind = behind
    leg.mode = mode
    return count + 1


@inline
def _pick(graph: Graph, aim: Record, slot_count: int, queued: bool) -> tuple[int, int, bool]:
    """A task; the slot of the resource that it waits for; and whether it does wait for one, as `queued` asks."""
    trial = graph.trial[0]
    critical = trial.critical > 0 and uniform(trial) < aim.focus
    task = uint32(0)
    for _ in range(4 if queued else 1):
        if critical:
            task = graph.critical[uint32(below(trial, trial.critical))]
            if uniform(trial) < aim.choosy:
                rival = graph.critical[uint32(below(trial, trial.critical))]
                task = rival if graph.flow[rival] > graph.flow[task] else task
        else:
            task = graph.order[uint32(trial.first + below(trial, trial.last - trial.first))]
        node = graph.nodes[task]
        for slot in range(slot_count):
            if node.before[slot] == node.parent and _inside(graph, node.parent):
                return task, slot, True
        if not critical:
            break
    return task, MACHINE, False


@inline
def _run_from(setups: Setups, graph: Graph, task: int, step: int) -> tuple[int, int]:
    """The far end and the length of a run: the rest of the task's family, or a random number of tasks."""
    trial = graph.trial[0]
    by_family = below(trial, 2) == 0
    length = 1
    for _ in range(16 if by_family else 1 + below(trial, 1 + below(trial, 16))):
        neighbour = _along(graph, task, MACHINE, step)
        if neighbour == task or (by_family and length > 1 and setups.family[neighbour] != setups.family[task]):
            break
        if by_family and setups.family[neighbour] != setups.family[task]:
            by_family = False
            if setups.time.shape[2] < len(setups.family):
                return neighbour, 2
        task = neighbour
        length += 1
    return task, length


@inline
def _mode_on(shop: Shop, graph: Graph, task: int, machine: int, worker_too: int) -> int:
    """One of an operation's modes on a machine, at random unless `worker_too` is one of them; or NOBODY."""
    chosen = NOBODY
    seen = 0
    for mode in range(shop.options[task]):
        if shop.machine[task, mode] == machine:
            if worker_of(shop.crew, task, mode) == worker_too:
                return mode
            seen += 1
            if below(graph.trial[0], seen) == 0:
                chosen = mode
    return chosen


@inline
def _other_mode(shop: Shop, graph: Graph, task: int) -> int:
    """Another mode of an operation that has several: often the quicker of two."""
    trial = graph.trial[0]
    count = shop.options[task]
    own = graph.nodes[task].mode
    mode = (own + 1 + below(trial, count - 1)) % count
    rival = (own + 1 + below(trial, count - 1)) % count
    return rival if shop.time[task, rival] < shop.time[task, mode] and below(trial, 2) else mode


@inline
def _first_on(graph: Graph, task: int, machine: int, step: int) -> int:
    """The nearest task on a machine, from the place of `task` on; or `task` if the window has none."""
    trial = graph.trial[0]
    for place in range(int64(graph.place[task]), trial.last if step > 0 else trial.first - 1, step):
        other = graph.order[uint32(place)]
        if graph.nodes[other].machine == machine and graph.nodes[other].time > 0:
            return other
    return task


@inline
def _draw_sequence(shop: Shop, graph: Graph, legs: Ints, way: int, task: int, slot: int, steps: int) -> int:
    if way == SWAP:
        other = _along(graph, task, slot, -steps)
        _add(legs, 0, task, 1, other, False, NOBODY)
        return _add(legs, 1, other, 1, _along(graph, task, slot, -1), True, NOBODY)
    later = way in (POSTPONE, POSTPONE_RUN)
    far = task
    run = 1
    if way >= ADVANCE_RUN:
        far, run = _run_from(shop.setups, graph, task, -1 if later else 1)
    anchor = _along(graph, task, slot, steps if later else -steps)
    if anchor == task:
        return 0
    return _add(legs, 0, far if later else task, run, anchor, later, NOBODY)


@inline
def _bridge(setups: Setups, lane: Ints, machine: int, tail: int, head: int) -> int:
    """The changeover from the task before one cut of a lane to the task after another."""
    after = lane[uint32(head)]
    return 0 if after < 0 else changeover(setups, machine, lane[uint32(tail - 1)], after)


@inline
def _draw_splice(setups: Setups, graph: Graph, legs: Ints, task: int, span: int) -> int:
    """Cut a machine's order before `task`, and then at the best of a few places, twice, as Lin and Kernighan do."""
    trial = graph.trial[0]
    machine = graph.nodes[task].machine
    lane = graph.lane
    other = _along(graph, task, MACHINE, -span)
    lane[0] = graph.nodes[graph.nodes[other].before[MACHINE]].operation
    cuts = own = 1
    while _inside(graph, other) and cuts <= own + span:
        own = cuts if other == task or graph.place[other] < graph.place[task] else own
        lane[uint32(cuts)] = other
        other = graph.nodes[other].after[MACHINE]
        cuts += 1
    lane[uint32(cuts)] = other if other < len(graph.order) else NOBODY
    if cuts < 3:
        return 0
    tries = 1 + below(trial, cuts // 2)
    trial.work += 3 * cuts + 12 * tries
    second = third = 0  # the three cuts come in this order, counted round the lane
    least = 2**62
    for _ in range(tries):
        offset = 1 + below(trial, cuts - 2)
        cut = own + offset - cuts * (own + offset > cuts)
        added = _bridge(setups, lane, machine, own, cut) - _bridge(setups, lane, machine, cut, cut)
        if added < least:
            least = added
            second = cut
    least = 2**62
    room = own - second - 1 + cuts * (own < second)
    for _ in range(min(tries, room)):
        offset = 1 + below(trial, room)
        cut = second + offset - cuts * (second + offset > cuts)
        added = _bridge(setups, lane, machine, second, cut) + _bridge(setups, lane, machine, cut, own)
        added -= _bridge(setups, lane, machine, cut, cut)
        if added < least:
            least = added
            third = cut
    low = min(own, second, third)
    high = max(own, second, third)
    middle = own + second + third - low - high
    if high - middle < middle - low:
        return _add(legs, 0, lane[middle], high - middle, lane[low], False, NOBODY)
    return _add(legs, 0, lane[low], middle - low, lane[high - 1], True, NOBODY)


@inline
def _draw_jobs(shop: Shop, graph: Graph, legs: Ints, way: int, task: int, rival: int, places: int) -> int:
    """Legs for the operations of the job of `task` that lie near it, and for those of the job of `rival`."""
    count = 0
    span = MOST_LEGS // 4
    job = shop.job[task]
    low = max(int64(shop.first[job]), task - span)
    high = min(int64(shop.first[job + 1]), task + span)
    for index in range(high - low):
        own = uint32(high - 1 - index if way in (POSTPONE_JOB, GIVE_WAY) else low + index)
        if not _inside(graph, own):
            continue
        if way >= ADVANCE_JOB:
            later = way == POSTPONE_JOB
            count = _add(legs, count, own, 1, _near(graph, own, places if later else -places), later, NOBODY)
            continue
        rivals = shop.job[rival]
        for number in range(max(shop.first[rivals], rival - span), min(shop.first[rivals + 1], rival + span)):
            other = uint32(number)
            same = graph.nodes[other].machine == graph.nodes[own].machine
            if same and graph.trial[0].first <= graph.place[other] < graph.place[own]:
                if way != GIVE_WAY:
                    count = _add(legs, count, own, 1, other, False, NOBODY)
                if way != OVERTAKE:
                    anchor = own if way == GIVE_WAY else _along(graph, own, MACHINE, -1)
                    count = _add(legs, count, other, 1, anchor, True, NOBODY)
                break
    return count


@inline
def _draw_mode(shop: Shop, graph: Graph, legs: Ints, way: int, task: int, places: int) -> int:
    if shop.options[task] == 1:
        return 0
    trial = graph.trial[0]
    node = graph.nodes[task]
    mode = _other_mode(shop, graph, task)
    machine = shop.machine[task, mode]
    anchor = _near(graph, task, below(trial, 2 * places + 1) - places)
    step = 2 * below(trial, 2) - 1
    run = 1
    if way == REASSIGN_RUN:
        run = _run_from(shop.setups, graph, task, 1)[1]
    elif way != REASSIGN:
        anchor = _first_on(graph, anchor, machine, step)
        if graph.nodes[anchor].machine != machine or anchor == task or anchor >= len(shop.job):
            return 0
        for _ in range(6):
            if way == JOIN_FAMILY and changeover(shop.setups, machine, anchor, task) == 0:
                return _add(legs, 0, task, 1, anchor, step < 0, mode)
            if way == EXCHANGE:
                in_return = _mode_on(shop, graph, anchor, node.machine, node.worker)
                if in_return >= 0:
                    _add(legs, 0, task, 1, anchor, step < 0, mode)
                    return _add(legs, 1, anchor, 1, _near(graph, task, -1), True, in_return)
            anchor = _along(graph, anchor, MACHINE, step)
        return 0
    return _add(legs, 0, task, run, anchor, step < 0, mode)


@inline
def _retool(tools: Tools | None, network: Network, graph: Graph, task: int) -> None:
    if tools is None:
        return
    tool = tools.tool[task]
    if tool >= 0:
        unit = tools.first[tool] + below(graph.trial[0], tools.first[tool + 1] - tools.first[tool])
        touch(graph, task).unit = network.unit_heads + unit


@inline
def _hold_back(graph: Graph, task: int, steps: int) -> None:
    """Close the next gaps on a machine from the left, by holding back the task that begins its day."""
    node = graph.nodes[task]
    if node.hold and below(graph.trial[0], 2):
        touch(graph, task).hold = 0
        return
    while _inside(graph, node.before[MACHINE]):
        task = node.before[MACHINE]
        node = graph.nodes[task]
    gaps = 0
    other = task
    while steps > 0 and _inside(graph, graph.nodes[other].after[MACHINE]):
        other = graph.nodes[other].after[MACHINE]
        gaps += graph.nodes[other].idle
        steps -= graph.nodes[other].idle > 0
    if below(graph.trial[0], 2):
        gaps = below(graph.trial[0], 2 * gaps + 3) - gaps - 1
    touch(graph, task).hold = max(node.start + gaps, 0)


@inline
def _travel(shop: Shop, network: Network, graph: Graph, leg: Record, loose: bool) -> None:
    task = leg.task
    first = last = int64(graph.place[task])
    for index in range(leg.run):
        following = graph.nodes[task].after[MACHINE]
        last = int64(graph.place[task])
        lift(graph, task, slots(shop.crew))
        node = graph.nodes[task]
        mode = int64(leg.mode)
        if mode >= 0 and index > 0:
            leader = graph.nodes[leg.task]
            mode = _mode_on(shop, graph, task, leader.machine, leader.worker)
        if mode >= 0:
            touch(graph, network.machine_heads + node.machine).time -= node.time
            set_mode(shop, node, mode)
            touch(graph, network.machine_heads + node.machine).time += node.time
        task = following
    gap = graph.place[leg.anchor] + leg.behind  # the run goes just before this place
    origin = last if gap <= first else first
    target = gap if gap <= first else max(gap - 1, last)
    carry(shop, network, graph, origin, target, loose)


@inline
def make_move(shop: Shop, network: Network, graph: Graph, aim: Record, legs: Ints, kind: int) -> None:
    """Draw a move of a kind, and make it. Some draws change nothing."""
    trial = graph.trial[0]
    way = kind // (2 * REACHES)
    reach = kind // 2 % REACHES
    task, slot, queued = _pick(graph, aim, slots(shop.crew), way < REASSIGN and way != SPLICE)
    if task >= len(shop.job):
        return
    steps = 1 if reach == 0 else 2 + below(trial, 3)
    if reach == 2:
        steps = 4 + below(trial, 1 + below(trial, aim.lane))
    places = 1 + below(trial, steps * aim.width) if way >= REASSIGN else steps * aim.width
    if queued and way in (POSTPONE, POSTPONE_RUN, POSTPONE_JOB):
        task = graph.nodes[task].parent
    count = 0
    if way <= SWAP:
        count = _draw_sequence(shop, graph, legs, way, task, slot, steps)
    elif way == SPLICE:
        count = _draw_splice(shop.setups, graph, legs, task, (4, 12, LANE // 2 - 2)[reach])
    elif way <= POSTPONE_JOB:
        count = _draw_jobs(shop, graph, legs, way, task, _along(graph, task, slot, -steps), places)
    elif way <= EXCHANGE:
        count = _draw_mode(shop, graph, legs, way, task, places)
    elif slots(shop.crew) > 1 and way == RETOOL:
        _retool(shop.tools, network, graph, task)
        count = _add(legs, 0, task, 1, _along(graph, task, TOOL, 1 - steps), False, NOBODY)
    elif slots(shop.crew) > 1:
        _hold_back(graph, task, steps)
    for index in range(count):
        _travel(shop, network, graph, legs[index], kind % 2 == 1)
