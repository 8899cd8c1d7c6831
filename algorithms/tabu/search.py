"""One stretch of a tabu search: from a schedule, up to a number of moves."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numba
import numpy as np
from jax import Array

from jaxsched import kernels
from jaxsched.algorithms.tabu import choosing as c
from jaxsched.algorithms.tabu import graph as g
from jaxsched.algorithms.tabu.choosing import Aim, Memory, is_record, random_below
from jaxsched.algorithms.tabu.graph import Routes
from jaxsched.algorithms.tabu.machine_moves import reassign, shift
from jaxsched.algorithms.tabu.worker_moves import relocate, sort_by_start
from jaxsched.kernels import clamp, copy, inline, kernel

MOST_CRITICAL = 64  # operations of the path that one step tries to reassign
MOST_OTHERS = 4  # and operations off the path
NO_RECORD = 2**31 - 1


class Point(NamedTuple):
    """A schedule as the search sees it. Appending the operations in `order` rebuilds it."""

    order: Any  # operations
    option: Any
    previous: Any  # on each one's machine
    totals: Any  # makespan, workload and largest load


class Walk(NamedTuple):
    """A search between two stretches."""

    current: Point
    best: Point
    record: Any  # the best point's lateness, overload and workload
    stalled: Any  # moves since the record


class Known(NamedTuple):
    """The front so far, which a point must extend to be worth keeping."""

    totals: Any  # [points, 3]; 0 in the totals that are no objective
    count: Any
    counted: Any  # [3], 1 for the totals that are objectives


def search(routes: Routes, aim: Aim, walk: Walk, seed: Array, moves: Array, known: Known, trail: int) -> Any:
    """The walk after up to `moves` more; up to `trail` new points of the front that it met; their count; its moves."""
    count = len(routes.job)
    met = jax.tree.map(lambda array: jax.ShapeDtypeStruct((trail, *array.shape), jnp.int32), walk.best)
    number = jax.ShapeDtypeStruct((), jnp.int32)
    room = g.scratch(routes) + 2 * c.REGISTERS + 2 * count + MOST_CRITICAL + MOST_OTHERS
    inputs = routes, aim, walk, seed, moves, known
    return kernels.call(_search, *inputs, outputs=(walk, met, number, number), scratch=room, nanoseconds=10**6)


@kernel
def _search(
    routes: Any,
    aim: Any,
    given: Any,
    seed: int,
    moves: int,
    known: Any,
    walk: Any,
    met: Any,
    found: Any,
    made: Any,
    work: Any,
) -> None:
    count, at = len(routes.job), 2 * c.REGISTERS
    for i in range(at + count):
        work[i] = 0
    registers = work[: 2 * c.REGISTERS].view(np.int64)
    memory = Memory(registers, work[at : at + count])
    path, chosen = work[at + count : at + 2 * count], work[at + 2 * count :]
    graph, rest = g.new_graph(routes, chosen[MOST_CRITICAL + MOST_OTHERS :])
    machines, rest = g.new_queues(routes.machine, len(routes.machines), len(graph.end), rest)
    workers = g.worker_queues(routes.worker, len(routes.workers), len(graph.end), rest)
    registers[c.RANDOM] = seed
    registers[c.BEST_LATE], registers[c.BEST_OVERLOAD] = given.record[0], given.record[1]
    registers[c.BEST_WORKLOAD] = given.record[2]
    _load(routes, graph, machines, workers, given.current, path)
    _copy(given.best, walk.best)
    stalled, found[0], low, high = given.stalled, 0, 0, count - 1
    for i in range(len(met.order)):
        _store(graph, machines, (0, 0, 0), Point(met.order[i], met.option[i], met.previous[i], met.totals[i]))

    while True:
        g.retime(routes, routes.calendar, graph, machines, workers, low, high)
        length = _critical_path(routes, graph, machines, workers, registers, path)
        totals = _totals(graph, aim, registers)
        if is_record(aim, registers, totals[0], totals[1], registers[c.OVERLOAD]):
            registers[c.BEST_LATE] = max(totals[0] - aim.deadline, 0)
            registers[c.BEST_OVERLOAD], registers[c.BEST_WORKLOAD] = registers[c.OVERLOAD], totals[1]
            _store(graph, machines, totals, walk.best)
            stalled = 0
        if len(met.order):
            slot = _slot_for(known, met.totals, found, totals, registers)
            if slot >= 0:
                _store(
                    graph,
                    machines,
                    totals,
                    Point(met.order[slot], met.option[slot], met.previous[slot], met.totals[slot]),
                )
        if registers[c.STEP] >= moves or stalled >= aim.patience:
            break
        registers[c.STEP] += 1
        stalled += 1
        registers[c.COST] = 2**62
        _look(routes, routes.setups, graph, machines, workers, aim, memory, path[:length], chosen)
        if registers[c.COST] == 2**62:  # this path has no move, though another critical path may
            stalled += aim.patience // 16
            low, high = count - 1, 0
        else:
            low, high = _move(routes, graph, machines, workers, aim, memory, length)

    _store(graph, machines, totals, walk.current)
    for i in range(3):
        walk.record[i] = registers[c.BEST_LATE + i]
    walk.stalled[0], made[0] = stalled, registers[c.STEP]


@kernel
def _load(routes: Any, graph: Any, machines: Any, workers: Any, point: Any, placed: Any) -> None:
    """Build the graph. Whatever integers `point` holds, each operation is placed once and in its job's order."""
    count, width = len(routes.job), routes.time.shape[2]
    for job in range(len(routes.release)):
        placed[job] = routes.first[job]
    fallback = 0
    for at in range(count):
        job = routes.job[clamp(point.order[at], count)]
        while placed[job] == routes.first[job + 1]:
            job, fallback = fallback, fallback + (placed[fallback] == routes.first[fallback + 1])
        o = placed[job]
        placed[job] += 1
        option = numba.int64(clamp(point.option[o], routes.time.shape[1] * width))
        while routes.time[o, option // width, option % width] < 0:
            option = (option + 1) % (routes.time.shape[1] * width)
        on_machine = g.last_of(machines, routes.machine, o, option // width)
        _place(
            routes,
            graph,
            machines,
            workers,
            o,
            option,
            on_machine,
            g.last_of(workers, routes.worker, o, option % width),
        )
        graph.order[at], graph.position[o] = o, at


@kernel
def _place(
    routes: Any, graph: Any, machines: Any, workers: Any, o: int, option: int, on_machine: int, on_worker: int
) -> None:
    a, b = divmod(option, routes.time.shape[2])
    time = routes.time[o, a, b]
    graph.option[o], graph.time[o], graph.duration[o] = option, time, time
    graph.load[routes.machine[o, a]] += time
    g.enter(machines, routes.machine, o, a, on_machine, time > 0)
    g.enter(workers, routes.worker, o, b, on_worker, time > 0)


@inline
def _copy(source: Any, target: Any) -> None:
    copy(source.order, target.order)
    copy(source.option, target.option)
    copy(source.previous, target.previous)
    copy(source.totals, target.totals)


@kernel
def _store(graph: Any, machines: Any, totals: Any, point: Any) -> None:
    for o in range(len(graph.order)):
        point.order[o], point.option[o], point.previous[o] = (graph.order[o], graph.option[o], machines.before[o])
    point.totals[0], point.totals[1], point.totals[2] = totals


@inline
def _totals(graph: Any, aim: Any, registers: Any) -> tuple[int, int, int]:
    workload = largest = overload = 0
    for machine in range(len(graph.load)):
        load = graph.load[machine]
        workload, largest, overload = (workload + load, max(largest, load), overload + max(load - aim.load_cap, 0))
    registers[c.WORKLOAD], registers[c.OVERLOAD] = workload, overload
    return registers[c.MAKESPAN], workload, largest


@kernel
def _slot_for(known: Any, met: Any, found: Any, totals: Any, registers: Any) -> int:
    """Where to keep a point, or -1 if a known one is as good. It takes the slot of one that it beats."""
    a, b, d = totals[0] * known.counted[0], totals[1] * known.counted[1], totals[2] * known.counted[2]
    for i in range(min(known.count, len(known.totals))):
        if (known.totals[i, 0] <= a) & (known.totals[i, 1] <= b) & (known.totals[i, 2] <= d):
            return -1
    slot = found[0]
    for i in range(found[0]):
        x, y, z = met[i, 0] * known.counted[0], met[i, 1] * known.counted[1], met[i, 2] * known.counted[2]
        if x <= a and y <= b and z <= d:
            return -1
        if a <= x and b <= y and d <= z:
            slot = i
    if slot == len(met):
        return random_below(registers, len(met))
    found[0] = max(found[0], slot + 1)
    return slot


@kernel
def _critical_path(routes: Any, graph: Any, machines: Any, workers: Any, registers: Any, path: Any) -> int:
    """One critical path at random, from its last operation back. Sets the makespan, and returns the length."""
    none, jobs = len(graph.order), len(routes.release)
    makespan, o, job = -1, 0, random_below(registers, jobs)
    for _ in range(jobs):
        job = job + 1 if job + 1 < jobs else 0
        last = numba.uint32(routes.first[numba.uint32(job + 1)] - 1)
        if graph.end[last] > makespan:
            makespan, o = graph.end[last], numba.int64(last)
    registers[c.MAKESPAN], length = makespan, 0
    while o < none and length < none:
        path[length], here = o, numba.uint32(o)
        length += 1
        by_job, by_machine, by_worker = g.arrivals(routes, graph.end, graph, machines, workers, here)
        coins = random_below(registers, 4)
        o = numba.int64(machines.before[here] if 2 * by_machine + (coins & 1) > 2 * by_job else graph.before[here])
        if 2 * by_worker + (coins >> 1) > 2 * max(by_job, by_machine):
            o = numba.int64(g.worker_before(workers, here, none))
    return length


@kernel
def _look(
    routes: Any, setups: Any, graph: Any, machines: Any, workers: Any, aim: Any, memory: Any, path: Any, chosen: Any
) -> None:
    """Propose the moves of one step."""
    registers, count, length = memory.registers, len(graph.order), len(path)
    critical = min(length, MOST_CRITICAL)
    at = random_below(registers, length)
    for i in range(critical):
        chosen[i], at = path[at], at + 1 if at + 1 < length else 0
    others = MOST_OTHERS if aim.workload_weight > 0 else 0
    for i in range(critical, critical + others):
        chosen[i] = random_below(registers, count)
    if workers is not None:
        sort_by_start(graph)
        for i in range(critical + others):
            relocate(routes, graph, machines, workers, aim, memory, numba.uint32(chosen[i]), i < critical)
        return

    at = 0
    while at < length:
        last = at
        while at + 1 < length and machines.before[path[at]] == path[at + 1]:
            at += 1
        low, high = numba.int64(machines.slot[path[at]]), numba.int64(machines.slot[path[last]])
        if high > low:
            # Nothing is gained at the very start or end of the path, unless by a release or a setup.
            front, back = graph.end[path[at]] > graph.duration[path[at]], last > 0
            for side in range(4):
                anchor, limit = (low, high) if side < 2 else (high, low)
                if (front if side < 2 else back) or setups is not None:
                    shift(routes, graph, machines, aim, memory, anchor, limit, side % 2 == 0)
            if setups is not None:
                anchor = low + random_below(registers, high - low + 1)
                for limit in (low, high):
                    if limit != anchor:
                        shift(routes, graph, machines, aim, memory, anchor, limit, True)
        at += 1
    if routes.time.shape[1] > 1:
        reassign(routes, graph, machines, aim, memory, chosen[: critical + others], critical)


@kernel
def _move(routes: Any, graph: Any, machines: Any, workers: Any, aim: Any, memory: Any, length: int) -> tuple[int, int]:
    """Make the chosen move, and forbid its undoing for a while."""
    registers, none = memory.registers, len(graph.order)
    o, previous = registers[c.OPERATION], registers[c.AFTER_MACHINE]
    reassigned = registers[c.OPTION] != graph.option[o]
    longest = length * aim.tenure // 16 + routes.time.shape[1] if reassigned else length + 2
    memory.frozen[o] = registers[c.STEP] + 2 + random_below(registers, longest)
    graph.load[machines.owner[o]] -= graph.time[o]
    g.leave(machines, o, none)
    g.leave(workers, o, none)
    _place(routes, graph, machines, workers, o, registers[c.OPTION], previous, registers[c.AFTER_WORKER])
    return g.mend_order(graph, machines, workers, o)
