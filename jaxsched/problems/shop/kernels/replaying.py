"""The twin of `decoding.replaying`: a schedule's queues, timed again for each of many draws of the work.

Scenarios are the inner loop, so all that is the same in each is worked out once. It also runs as plain Python.
"""

from numba import int64, uint64

from jaxsched.kernels import clamp, inline, kernel
from jaxsched.problems.model import Ints
from jaxsched.problems.shop.data import LONG_AGO, NEVER, NOBODY, Crew, Progress, Shop, Tools
from jaxsched.problems.shop.kernels import start as rule

# The words that are kept of an operation: its setup, or -1 before it has joined its queues; its worker's walk; and
# the rows of the table of times from which its machine, worker and tool are free.
_SETUP, _WALK, _MACHINE_ROW, _WORKER_ROW, _TOOL_ROW, _WORDS = range(6)


def visits_twice(shop: Shop) -> bool:
    """Whether an operation must join its queues when its setup begins, and be timed when its work does."""
    return shop.setups is not None and (
        shop.tools is not None or (shop.crew is not None and shop.crew.setter is not None)
    )


def bare(shop: Shop) -> Shop:
    """Without what a replay does not read, so that fewer kinds of shop need machine code of their own."""
    shop = shop._replace(strands=None, pairs=None, max_wait=None, latest_end=None, pins=None, tick=shop.first)
    return shop._replace(rates=None, previous=None, scenarios=None)


def scratch(shop: Shop, scenarios: int) -> int:
    count, machines = len(shop.job), len(shop.shortest)
    owners = machines + (0 if shop.crew is None else len(shop.crew.shortest))
    owners += 0 if shop.tools is None else len(shop.tools.kind)
    return _WORDS * count + 2 * owners + (_rows_of_each(shop.crew) * count + owners + 3) * scenarios


@inline
def _rows_of_each(crew: Crew | None) -> int:
    """How many rows of times an operation has: its end and, with setters, when its worker is relieved."""
    if crew is None:
        return 1
    return 1 + (crew.setter is not None)


@inline
def _units(tools: Tools | None, tool: int) -> tuple[int, int]:
    """The first of a tool and of the next; for NOBODY, the number of all units twice."""
    if tools is None:
        return 0, 0
    if tool == NOBODY:
        return len(tools.kind), len(tools.kind)
    return int64(tools.first[tool]), int64(tools.first[tool + 1])


@inline
def _at_first(progress: Progress | None, owner: int, machines: int, workers: int) -> tuple[int, int]:
    """From when a machine, a worker or a unit of a tool is free, and the operation that it comes from."""
    if progress is None:
        return LONG_AGO if machines <= owner < machines + workers else 0, NOBODY
    if owner < machines:
        return int64(progress.machine_free[owner]), int64(progress.machine_last[owner])
    if owner < machines + workers:
        return int64(progress.worker_free[owner - machines]), int64(progress.worker_last[owner - machines])
    return int64(progress.tool_free[owner - machines - workers]), NOBODY


@inline
def _mode(shop: Shop, mode: Ints, operation: int) -> int:
    return int64(clamp(mode[operation], shop.machine.shape[1]))


@inline
def _join(shop: Shop, o: int, mode: Ints, planned_end: Ints, words: Ints, last: Ints, row: Ints, free: Ints) -> None:
    """Put an operation at the end of the queues of its machine, its worker and the unit of its tool that is free first.

    Per owner, `last` is its last operation, `row` the row of times that frees it, and `free` when it was at first.
    """
    count, machines, own = len(shop.job), len(shop.shortest), _mode(shop, mode, o)
    machine, worker = int64(shop.machine[o, own]), int64(rule.worker_of(shop.crew, o, own))
    setup = rule.setup_time(shop, machine, last[machine], o, own)
    words[_SETUP], words[_WALK] = setup, 0
    words[_MACHINE_ROW] = words[_WORKER_ROW] = words[_TOOL_ROW] = row[machine]
    if not rule.is_unlimited(shop, machine):
        last[machine] = row[machine] = o
    if rule.needs_worker(shop.crew, machine, worker, setup):
        before = int64(last[machines + worker])
        if before != NOBODY:
            words[_WALK] = rule.walk(shop.crew, shop.machine[before, _mode(shop, mode, before)], machine)
        words[_WORKER_ROW] = row[machines + worker]
        last[machines + worker] = o
        row[machines + worker] = count + o if rule.has_setter(shop.crew, machine) else o
    first, beyond = _units(shop.tools, rule.tool_of(shop.tools, o))
    chosen, soonest = NOBODY, int64(NEVER) + 1
    for unit in range(machines + rule.workers_in(shop.crew) + first, machines + rule.workers_in(shop.crew) + beyond):
        since = free[unit] if last[unit] == NOBODY else planned_end[last[unit]]
        if since < soonest:
            chosen, soonest = unit, int64(since)
    if chosen != NOBODY:
        words[_TOOL_ROW] = row[chosen]
        last[chosen] = row[chosen] = o


@kernel
def replay(
    shop: Shop,
    steps: Ints,
    mode: Ints,
    planned_end: Ints,
    drawn: Ints,
    times: Ints,
    entry: Ints,
    completion: Ints,
    work: Ints,
) -> None:
    """`drawn` is [operations, modes or 1, scenarios]. `times` is [3, operations, scenarios], or empty on its last axis.

    Its rows are setup_start, start and end.
    """
    count, size, links = len(shop.job), drawn.shape[2], shop.links
    machines, workers, rows = len(shop.shortest), rule.workers_in(shop.crew), _rows_of_each(shop.crew)
    owners = machines + workers + _units(shop.tools, NOBODY)[0]
    last, row = work[_WORDS * count :], work[_WORDS * count + owners :]
    table = row[owners:]  # rows of times, with an entry per scenario
    ready = table[(rows * count + owners) * size :]
    free, starts = ready[size:], ready[2 * size :]
    at_first = table[rows * count * size :: size]
    for owner in range(owners):
        since, last[owner] = _at_first(shop.progress, owner, machines, workers)
        row[owner] = rows * count + owner
        for s in range(size):
            table[(rows * count + owner) * size + s] = since
    for o in range(count):
        work[_WORDS * o + _SETUP] = -1
    for job in range(len(completion)):
        for s in range(size):
            entry[job, s], completion[job, s] = NEVER, LONG_AGO

    for step in range(len(steps)):
        o = int64(clamp(steps[step], count))
        words, own = work[_WORDS * o :], _mode(shop, mode, o)
        machine, worker = int64(shop.machine[o, own]), int64(rule.worker_of(shop.crew, o, own))
        busy, joins = shop.time[o, own] > 0, words[_SETUP] < 0
        if joins and busy:
            _join(shop, o, mode, planned_end, words, last, row, at_first)
        setup = words[_SETUP] = max(words[_SETUP], 0)
        setting_up = joins and len(steps) > count
        if setting_up and not (setup > 0 and rule.has_setter(shop.crew, machine)):
            continue

        since = rule.not_before(shop, o)
        for s in range(uint64(size)):
            ready[s] = since
        for link in range(links.before_from[o], links.before_from[o] if setting_up else links.before_from[o + 1]):
            before = int64(links.before[link])
            ends = table[before * size :]
            way = rule.arrival(shop, before, 0, shop.machine[before, _mode(shop, mode, before)], machine)
            for s in range(uint64(size)):
                ready[s] = max(ready[s], ends[s] + way)

        ends, relieved = table[o * size :], table[((rows - 1) * count + o) * size :]
        if busy:
            of_machine, of_tool = table[words[_MACHINE_ROW] * size :], table[words[_TOOL_ROW] * size :]
            of_worker, walk = table[words[_WORKER_ROW] * size :], words[_WALK]
            draws = drawn[o, clamp(own, drawn.shape[1])]
            for s in range(uint64(size)):
                free[s] = max(of_machine[s], of_tool[s], of_worker[s] + walk)
            for s in range(uint64(size)):
                start, end, leaves = rule.timing(shop, o, machine, worker, draws[s], ready[s], free[s], setup)
                relieved[s] = leaves
                starts[s], ends[s] = start, end
        else:
            for s in range(uint64(size)):
                starts[s], ends[s] = rule.instant(shop.progress, o, int64(ready[s]))
        if setting_up:
            continue

        enters, completes = entry[shop.job[o]], completion[shop.job[o]]
        for s in range(uint64(size)):
            enters[s], completes[s] = min(enters[s], starts[s]), max(completes[s], ends[s])
        for s in range(uint64(times.shape[2])):
            times[0, o, s] = rule.setup_start(shop, machine, worker, free[s], int64(starts[s]), setup)
            times[1, o, s], times[2, o, s] = starts[s], ends[s]
