"""One stretch of a tabu search: from a schedule, up to a number of moves."""

from typing import NamedTuple

from numba import int64, uint32

from jaxsched.algorithms.search.tabu import choosing as c
from jaxsched.algorithms.search.tabu import graph as g
from jaxsched.algorithms.search.tabu import points
from jaxsched.algorithms.search.tabu.choosing import Aim, Memory, random_below
from jaxsched.algorithms.search.tabu.graph import Graph
from jaxsched.algorithms.search.tabu.helper_moves import relocate
from jaxsched.algorithms.search.tabu.machine_moves import reassign, shift
from jaxsched.algorithms.search.tabu.network import Network
from jaxsched.algorithms.search.tabu.queues import Queues, last_of, leave, node_before
from jaxsched.kernels import inline, kernel
from jaxsched.problems.model import Ints
from jaxsched.problems.shop.data import Setups

MOST_CRITICAL = 64  # operations of the path that one step tries to reassign
MOST_OTHERS = 4  # and operations off the path
LOOSENING = 12  # moves after which alike helpers are shared out afresh, so that the order of each leaves most slack


class Walk(NamedTuple):
    """A search between two stretches."""

    current: Ints  # a point
    best: Ints
    totals: Ints  # of the best: makespan, workload and largest load
    aim: Ints  # the fields of an Aim
    registers: Ints


class Known(NamedTuple):
    """The front so far, which a point must extend to be worth keeping."""

    totals: Ints  # [points, 3]; 0 in the totals that are no objective
    size: Ints  # [1], how many of the rows count
    counted: Ints  # [3], 1 for the totals that are objectives


class Trail(NamedTuple):
    """Room for the new points of the front that a stretch meets; it may have no rows."""

    points: Ints
    totals: Ints


class Scratch(NamedTuple):
    frozen: Ints  # [operations]
    path: Ints  # [operations]
    chosen: Ints  # [MOST_CRITICAL + MOST_OTHERS]
    timetable: Ints  # see points.write_timetable; it may have no columns


@kernel
def tabu_search(
    network: Network,
    graph: Graph,
    machines: Queues,
    helpers: Queues | None,
    walk: Walk,
    known: Known,
    trail: Trail,
    scratch: Scratch,
) -> int:
    """Go on with `walk` for the moves that its registers allow, or until its patience ends. Returns the moves made."""
    registers, count = walk.registers, len(graph.order)
    aim = _as_aim(walk.aim)
    memory = Memory(registers, scratch.frozen)
    for o in range(count):
        memory.frozen[o] = 0
    registers[c.STEP] = registers[c.FOUND] = 0
    points.load(network, graph, machines, helpers, walk.current, registers[c.REFIT])
    registers[c.REFIT] = points.KEPT
    low, high = count - 1, count - 1

    while True:
        g.retime(network, graph, machines, helpers, low, high)
        if helpers is not None:
            g.sort_by_start(graph)
            if network.alike and not network.windowed and registers[c.STEP] % LOOSENING == LOOSENING - 1:
                points.store(graph, machines, walk.current)
                points.load(network, graph, machines, helpers, walk.current, points.LOOSE)
                g.retime(network, graph, machines, helpers, count - 1, count - 1)
        length = _critical_path(network, graph, machines, helpers, registers, scratch.path)
        _keep(graph, machines, aim, walk, known, trail)
        if registers[c.STEP] >= registers[c.MOVES] or registers[c.STALLED] >= aim.patience:
            break
        registers[c.STEP] += 1
        registers[c.STALLED] += 1
        registers[c.COST] = c.NO_MOVE
        _look(network, graph, machines, helpers, aim, memory, scratch.path[:length], scratch.chosen)
        if registers[c.COST] == c.NO_MOVE:  # this path has none, though another critical path may
            registers[c.STALLED] += aim.patience // 16
            low, high = count - 1, 0
        else:
            low, high = _move(network, graph, machines, helpers, aim, memory, length)

    points.store(graph, machines, walk.current)
    points.write_timetable(network, graph, machines, helpers, scratch.timetable)
    return registers[c.STEP]


@inline
def _as_aim(fields: Ints) -> Aim:
    return Aim(fields[0], fields[1], fields[2], fields[3], fields[4], fields[5], fields[6], fields[7])


@inline
def _keep(graph: Graph, machines: Queues, aim: Aim, walk: Walk, known: Known, trail: Trail) -> None:
    """Store the schedule if it is the walk's best, and if it extends the front."""
    registers = walk.registers
    workload = largest = overload = 0
    for machine in range(len(graph.load)):
        workload += graph.load[machine]
        largest = max(largest, graph.load[machine])
        overload += max(graph.load[machine] - aim.load_cap, 0)
    makespan = registers[c.MAKESPAN]
    if c.is_record(aim, registers, makespan, workload, overload):
        registers[c.BEST_LATE] = max(makespan - aim.deadline, 0)
        registers[c.BEST_OVERLOAD] = overload
        registers[c.BEST_WORKLOAD] = workload
        registers[c.STALLED] = 0
        points.store(graph, machines, walk.best)
        walk.totals[0], walk.totals[1], walk.totals[2] = makespan, workload, largest
    if len(trail.totals):
        slot = _slot_for(known, trail.totals, (makespan, workload, largest), registers)
        if slot >= 0:
            points.store(graph, machines, trail.points[slot])
            trail.totals[slot, 0], trail.totals[slot, 1], trail.totals[slot, 2] = makespan, workload, largest


@inline
def _slot_for(known: Known, met: Ints, totals: tuple[int, int, int], registers: Ints) -> int:
    """Where to keep a point, or -1 if a known one is as good. It takes the slot of one that it beats."""
    a, b, d = totals[0] * known.counted[0], totals[1] * known.counted[1], totals[2] * known.counted[2]
    for i in range(known.size[0]):
        if (known.totals[i, 0] <= a) & (known.totals[i, 1] <= b) & (known.totals[i, 2] <= d):
            return -1
    slot = registers[c.FOUND]
    for i in range(registers[c.FOUND]):
        x, y, z = met[i, 0] * known.counted[0], met[i, 1] * known.counted[1], met[i, 2] * known.counted[2]
        if x <= a and y <= b and z <= d:
            return -1
        if a <= x and b <= y and d <= z:
            slot = i
    if slot == len(met):
        return random_below(registers, len(met))
    registers[c.FOUND] = max(registers[c.FOUND], slot + 1)
    return slot


@kernel
def _critical_path(
    network: Network, graph: Graph, machines: Queues, helpers: Queues | None, registers: Ints, path: Ints
) -> int:
    """One critical path at random, from its last operation back. Sets the makespan, and returns the length."""
    none = len(graph.order)
    makespan, o = _last_in_jobs(network, graph, machines, registers)
    if network.windowed:
        makespan, o = _last_in_queues(network, graph, machines, machines, makespan, o)
        makespan, o = _last_in_queues(network, graph, machines, helpers, makespan, o)
    registers[c.MAKESPAN] = makespan
    length = 0
    while o < none and length < none:
        path[length] = o
        length += 1
        here = uint32(o)
        by_job, by_machine, by_helper = g.arrivals(network, graph, machines, helpers, here)
        by_job -= g.present_setup(network, graph, machines, here)
        coins = random_below(registers, 4)
        o = int64(machines.before[here] if 2 * by_machine + (coins & 1) > 2 * by_job else graph.before[here])
        if helpers is not None and 2 * by_helper + (coins >> 1) > 2 * max(by_job, by_machine):
            o = int64(node_before(helpers, here, none))
    return length


@inline
def _last_in_jobs(network: Network, graph: Graph, machines: Queues, registers: Ints) -> tuple[int, int]:
    """The longest path that leaves the operations along a job, and its last operation."""
    longest, last, count = -1, 0, len(network.last)
    at = random_below(registers, count)
    for _ in range(count):
        at = at + 1 if at + 1 < count else 0
        o = network.last[uint32(at)]
        length = int64(graph.end[o])
        if network.windowed:
            length += g.ahead(network, graph, machines, o, machines.owner[o], graph.after[o])
        if length > longest:
            longest, last = length, int64(o)
    return longest, last


@inline
def _last_in_queues(
    network: Network, graph: Graph, machines: Queues, queues: Queues | None, longest: int, last: int
) -> tuple[int, int]:
    """The same, or a longer path that leaves them at the end of a queue."""
    if queues is None:
        return longest, last
    for resource in range(len(queues.base)):
        o, closing = last_of(queues, resource), queues.closing[resource]
        length = graph.end[o] + g.helper_ahead(network, graph, machines, machines.owner[o], closing)
        if length > longest and o < len(graph.order):
            longest, last = length, int64(o)
    return longest, last


@inline
def _look(
    network: Network,
    graph: Graph,
    machines: Queues,
    helpers: Queues | None,
    aim: Aim,
    memory: Memory,
    path: Ints,
    chosen: Ints,
) -> None:
    """Propose the moves of one step."""
    critical = min(len(path), MOST_CRITICAL)
    at = random_below(memory.registers, len(path))
    for i in range(critical):
        chosen[i] = path[at]
        at = at + 1 if at + 1 < len(path) else 0
    tried = critical + (MOST_OTHERS if aim.workload_weight > 0 else 0)
    for i in range(critical, tried):
        chosen[i] = random_below(memory.registers, len(graph.order))
    if helpers is not None:
        for i in range(tried):
            relocate(network, graph, machines, helpers, aim, memory, uint32(chosen[i]), i < critical)
    else:
        _shift_in_blocks(network, network.setups, graph, machines, aim, memory, path)
        if network.time.shape[1] > 1:
            reassign(network, graph, machines, aim, memory, chosen[:tried], critical)


@kernel
def _shift_in_blocks(
    network: Network, setups: Setups | None, graph: Graph, machines: Queues, aim: Aim, memory: Memory, path: Ints
) -> None:
    at = 0
    while at < len(path):
        last = uint32(path[at])
        while at + 1 < len(path) and machines.before[path[at]] == path[at + 1]:
            at += 1
        first = uint32(path[at])
        at += 1
        low, high = int64(machines.slot[first]), int64(machines.slot[last])
        if high == low:
            continue
        # Nothing is gained at the very start or end of the schedule, unless by a setup.
        if setups is not None or graph.end[first] > graph.duration[first]:
            shift(network, graph, machines, aim, memory, low, high, True)
            shift(network, graph, machines, aim, memory, low, high, False)
        if setups is not None or graph.tail[last] > graph.duration[last]:
            shift(network, graph, machines, aim, memory, high, low, True)
            shift(network, graph, machines, aim, memory, high, low, False)
        if setups is not None:
            anchor = low + random_below(memory.registers, high - low + 1)
            for limit in (low, high):
                if limit != anchor:
                    shift(network, graph, machines, aim, memory, anchor, limit, True)


@inline
def _move(
    network: Network, graph: Graph, machines: Queues, helpers: Queues | None, aim: Aim, memory: Memory, length: int
) -> tuple[int, int]:
    """Make the chosen move, and forbid its undoing for a while. Returns the positions between which it changed."""
    registers, none = memory.registers, len(graph.order)
    o, mode = uint32(registers[c.OPERATION]), registers[c.NEW_MODE]
    if mode == graph.mode[o]:
        longest = length * aim.shift_tenure // 16 + 2
    else:
        longest = length * aim.tenure // 16 + network.widest
    memory.frozen[o] = registers[c.STEP] + 2 + random_below(registers, longest)
    graph.load[machines.owner[o]] -= graph.time[o]
    leave(machines, o, none)
    leave(helpers, o, none)
    points.place(network, graph, machines, helpers, o, mode, registers[c.ON_MACHINE], registers[c.ON_HELPER])
    return g.mend_order(network.branches, graph, machines, helpers, o)
