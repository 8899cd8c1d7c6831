"""The twin of both decoders under every rule. `decoding.gaps` says how it searches, and `decoding.visiting` how it
holds a train back. Appending is the same with no gaps kept but the endless ones.

The owners of gaps are numbered through: the machines, then the workers, then the tools.
"""

from typing import NamedTuple

from numba import int64, uint32, uint64

from jaxsched.kernels import inline, kernel
from jaxsched.problems.model import Ints
from jaxsched.problems.shop.data import (
    LONG_AGO,
    NEVER,
    NOBODY,
    Crew,
    Genome,
    PairedGenome,
    Progress,
    Setups,
    Shop,
    Strands,
    Tools,
    most_tries,
)
from jaxsched.problems.shop.kernels import genes, ordering
from jaxsched.problems.shop.kernels import idle as rows
from jaxsched.problems.shop.kernels import start as rule
from jaxsched.problems.shop.kernels.clocks import clock_of, working
from jaxsched.problems.shop.kernels.idle import AFTER, BEFORE, CLOSES, GAP, OPENS, SPARE, Idle

# The words that are kept of an operation.
MODE, MACHINE, WORKER, TIME, START, END, SETUP_START, SETUP, _WORDS = map(uint64, range(9))
_NO_GAPS = 2**40  # as the shortest gap that is of use

_most_tries = inline(most_tries)


class Room(NamedTuple):
    """The scratch memory, cut up."""

    operations: Ints  # [operations, _WORDS]
    held: Ints  # per operation, the time until which it is held back
    idle: Idle


def scratch(shop: Shop) -> int:
    """Words enough for `place` and for either decoder."""
    count, workers = len(shop.job), 0 if shop.crew is None else len(shop.crew.shortest)
    tools, units = (0, 0) if shop.tools is None else (len(shop.tools.first), len(shop.tools.kind))
    owners = len(shop.shortest) + workers + tools
    gaps = int(GAP) * (3 * count + 2 * owners + units)
    return (int(_WORDS) + 2 + genes.WORDS + 3 * rows.ENTRY + ordering.WORDS) * count + owners + gaps + 2


@inline
def _tools_in(tools: Tools | None) -> int:
    if tools is None:
        return 0
    return len(tools.first) - 1


@inline
def _units(tools: Tools | None, tool: int) -> tuple[int, int]:
    if tools is None:
        return 0, 0
    return int64(tools.first[tool]), int64(tools.first[tool + 1])


@inline
def _at_first(progress: Progress | None, machine: int, worker: int, unit: int) -> tuple[int, int, int, int, int]:
    """From when a machine is free and after what; the same of a worker; and from when a unit of a tool is."""
    if progress is None:
        return 0, NOBODY, LONG_AGO, NOBODY, 0
    of_machine = int64(progress.machine_free[machine]), int64(progress.machine_last[machine])
    of_worker = int64(progress.worker_free[worker]), int64(progress.worker_last[worker])
    return (*of_machine, *of_worker, int64(progress.tool_free[unit]))


@inline
def cut(shop: Shop, work: Ints) -> Room:
    count = len(shop.job)
    owners = len(shop.shortest) + rule.workers_in(shop.crew) + _tools_in(shop.tools)
    held = work[int64(_WORDS) * count :]
    log = held[count + owners :]
    return Room(work, held, Idle(log[3 * rows.ENTRY * count + 1 :], held[count:], log))


@inline
def _lay_out(shop: Shop, room: Room) -> None:
    """Give each owner a row with its endless gaps, and room for one more for each of its operations."""
    idle, machines, workers = room.idle, len(shop.shortest), rule.workers_in(shop.crew)
    owners = machines + workers + _tools_in(shop.tools)
    for owner in range(owners):
        idle.top[owner] = 0
    for o in range(len(shop.job)):
        at, tool = uint64(o) * _WORDS, rule.tool_of(shop.tools, o)
        idle.top[uint32(room.operations[at + MACHINE])] += 1
        if workers and room.operations[at + WORKER] != NOBODY:
            idle.top[uint32(machines + room.operations[at + WORKER])] += 1
        if tool != NOBODY:
            idle.top[machines + workers + tool] += 1
    at = 0
    for owner in range(owners):
        users = idle.top[owner]
        rows.open_row(idle, owner, at)
        if owner < machines:
            free, last, _, _, _ = _at_first(shop.progress, owner, 0, 0)
            rows.add_endless(idle, owner, free, last)
        elif owner < machines + workers:
            _, _, free, last, _ = _at_first(shop.progress, 0, owner - machines, 0)
            rows.add_endless(idle, owner, free, last)
        else:
            first, beyond = _units(shop.tools, owner - machines - workers)
            for unit in range(first, beyond):
                rows.add_endless(idle, owner, _at_first(shop.progress, 0, 0, unit)[4], NOBODY)
        at = idle.top[owner] + int64(GAP) * users


@inline
def _word(room: Room, operation: int, word: int) -> int:
    return int64(room.operations[uint64(operation) * _WORDS + word])


@inline
def _walk(shop: Shop, room: Room, other: int, machine: int, there: bool) -> int:
    """A worker's way from the `other` operation to `machine` if `there`, and else back."""
    if other < 0:
        return 0
    place = _word(room, other, MACHINE)
    return rule.walk(shop.crew, place, machine) if there else rule.walk(shop.crew, machine, place)


@inline
def _short_cut(crew: Crew | None, origin: int, machine: int) -> int:
    if crew is None:
        return 0
    return rule.cell(crew.shortcut, origin, machine)


@inline
def _least_of_worker(crew: Crew | None, worker: int) -> int:
    if crew is None:
        return 0
    return crew.shortest[uint32(worker)]


@inline
def _setups_move(shop: Shop) -> bool:
    return rule.workers_in(shop.crew) + _tools_in(shop.tools) == 0


@inline
def _least_gap(shop: Shop, setups: Setups | None, room: Room, machine: int, before: int, after: int) -> int:
    """No shorter gap between two operations on a machine can hold a third."""
    shortest = int64(shop.shortest[uint32(machine)])
    if setups is None:
        return shortest
    if not _setups_move(shop):  # the gap closes where the setup behind it begins
        return shortest
    own = rule.own_setup(setups, after, _word(room, after, MODE))
    return shortest + rule.detour(setups, machine, before, after) + own


@inline
def _fits_machine(shop: Shop, setups: Setups | None, room: Room, gap: int, o: int, machine: int, end: int) -> bool:
    gaps = room.idle.gaps
    if setups is None:
        return end <= gaps[gap + CLOSES] or gaps[gap + AFTER] < 0
    closes, after = gaps[gap + CLOSES], gaps[gap + AFTER]
    if after < 0 or end > closes:
        return after < 0
    if _setups_move(shop):
        clock = clock_of(shop.calendar, machine, NOBODY)
        setup = rule.setup_time(shop, machine, o, after, _word(room, after, MODE))
        return setup <= closes - end and setup <= working(shop.calendar, clock, closes) - working(
            shop.calendar, clock, end
        )
    return rule.changeover(setups, machine, o, after) == rule.changeover(setups, machine, gaps[gap + BEFORE], after)


@inline
def _place_one(shop: Shop, room: Room, o: int, ready: int, inserting: bool, logged: bool) -> None:
    idle, gaps, at = room.idle, room.idle.gaps, uint64(o) * _WORDS
    mode, machine, worker, time = (
        _word(room, o, MODE),
        _word(room, o, MACHINE),
        _word(room, o, WORKER),
        _word(room, o, TIME),
    )
    tool = int64(rule.tool_of(shop.tools, o))
    of_worker, of_tool = len(shop.shortest) + worker, len(shop.shortest) + rule.workers_in(shop.crew) + tool
    may_staff = rule.needs_worker(shop.crew, machine, worker, 1)
    if may_staff and inserting:
        last = rows.last(idle, of_worker)
        if gaps[last + BEFORE] >= 0 and time < _short_cut(
            shop.crew, _word(room, gaps[last + BEFORE], MACHINE), machine
        ):
            ready = max(ready, gaps[last + OPENS])

    wanted = time - shop.shortest[uint32(machine)]
    machine_gap = worker_gap = tools_from = tool_gap = rows.first_to_spare(idle, machine, ready + time, wanted)
    if may_staff:
        needed = gaps[machine_gap + OPENS] + 1 if rule.has_setter(shop.crew, machine) else ready + time
        worker_gap = rows.first_until(idle, of_worker, needed)
    if tool != NOBODY:
        tools_from = rows.first_until(idle, of_tool, ready + time)
    while True:
        setup = rule.setup_time(shop, machine, gaps[machine_gap + BEFORE], o, mode)
        staffed, free = rule.needs_worker(shop.crew, machine, worker, setup), int64(gaps[machine_gap + OPENS])
        if staffed:
            free = max(free, gaps[worker_gap + OPENS] + _walk(shop, room, gaps[worker_gap + BEFORE], machine, True))
        if tool != NOBODY:
            tool_gap = rows.first_to_open(idle, of_tool, tools_from)
            free = max(free, gaps[tool_gap + OPENS])
        start, end, relieved = rule.timing(shop, o, machine, worker, time, ready, free, setup)

        machine_closes = worker_closes = tool_closes = NEVER  # of those that fail
        if not _fits_machine(shop, shop.setups, room, machine_gap, o, machine, end):
            machine_closes = gaps[machine_gap + CLOSES]
        if (
            staffed
            and relieved + _walk(shop, room, gaps[worker_gap + AFTER], machine, False) > gaps[worker_gap + CLOSES]
        ):
            worker_closes = gaps[worker_gap + CLOSES]
        if tool != NOBODY and end > gaps[tool_gap + CLOSES]:
            tool_closes = gaps[tool_gap + CLOSES]
        first = min(machine_closes, worker_closes, tool_closes)
        if first == NEVER:
            break
        if machine_closes == first:
            machine_gap = rows.next_to_spare(idle, machine_gap, wanted)
        worker_gap += GAP * uint64(worker_closes == first)
        tools_from = tool_gap + GAP if tool_closes == first else tools_from

    begins = start if _setups_move(shop) else rule.setup_start(shop, machine, worker, free, start, setup)
    words = room.operations
    words[at + START], words[at + END], words[at + SETUP_START], words[at + SETUP] = start, end, begins, setup
    if not rule.is_unlimited(shop, machine):
        before, after = gaps[machine_gap + BEFORE], gaps[machine_gap + AFTER]
        useful = _least_gap(shop, shop.setups, room, machine, before, o) if inserting else _NO_GAPS
        _set_up_after(shop, shop.setups, room, machine, o, after)
        if after >= 0 and not logged:
            least = _least_gap(shop, shop.setups, room, machine, o, after)
            gaps[machine_gap + SPARE] = gaps[machine_gap + CLOSES] - end - least
        if gaps[machine_gap + SPARE] < 0:
            rows.use_up(idle, machine, machine_gap, o, begins, useful)
        else:
            rows.book(idle, machine, machine_gap, o, begins, end, useful, logged)
    if staffed:
        useful = _least_of_worker(shop.crew, worker) if inserting else _NO_GAPS
        rows.book(idle, of_worker, worker_gap, o, begins, relieved, useful, logged)
    if tool != NOBODY:
        tool_gap = rows.tightest(idle, of_tool, begins, end)
        rows.book(idle, of_tool, tool_gap, o, begins, end, 1 if inserting else _NO_GAPS, logged)


@inline
def _set_up_after(shop: Shop, setups: Setups | None, room: Room, machine: int, before: int, operation: int) -> None:
    """Give an operation, if there is one, the setup that it needs after `before`."""
    if setups is None:
        return
    if operation >= 0:
        mode = _word(room, operation, MODE)
        room.operations[uint64(operation) * _WORDS + SETUP] = rule.setup_time(shop, machine, before, operation, mode)


@inline
def _take_back(shop: Shop, room: Room) -> None:
    """Undo a train's bookings, and what they did to the setups behind them."""
    idle = room.idle
    while idle.log[0]:
        owner, gap = rows.undo_last(idle)
        if owner < len(shop.shortest):
            _set_up_after(shop, shop.setups, room, owner, idle.gaps[gap + BEFORE], idle.gaps[gap + AFTER])


@inline
def _head(strands: Strands | None, operation: int) -> int:
    if strands is None:
        return operation
    return int64(strands.head[operation])


@inline
def _visit(shop: Shop, max_wait: Ints | None, room: Room, order: Ints, inserting: bool) -> None:
    count, links, words = len(shop.job), shop.links, room.operations
    most, trains = _most_tries(count), rule.entry(max_wait, 0, -1) >= 0
    place = tries = room.idle.log[0] = 0
    for o in range(count if trains else 0):
        room.held[o] = 0
    while place < count:
        o = int64(order[uint64(place)])
        at, head, machine = uint64(o) * _WORDS, _head(shop.strands, o), _word(room, o, MACHINE)
        ready = int64(rule.not_before(shop, o))
        for link in range(uint32(links.before_from[uint64(o)]), uint32(links.before_from[uint64(o + 1)])):
            before = links.before[link]
            ready = max(
                ready, rule.arrival(shop, before, _word(room, before, END), _word(room, before, MACHINE), machine)
            )
        if trains:
            ready = max(ready, room.held[o]) if tries < most else ready
            room.idle.log[0] *= head != o
        if words[at + TIME] > 0:
            _place_one(shop, room, o, ready, inserting, trains)
        else:
            words[at + START], words[at + END] = rule.instant(shop.progress, o, ready)
            words[at + SETUP_START], words[at + SETUP] = words[at + START], 0
        place += 1

        if trains and head != o and tries < most:
            longest, origin = rule.entry(max_wait, o - 1, 0), _word(room, o - 1, MACHINE)
            due = words[at + START] - longest
            if _word(room, o - 1, END) < due and rule.arrival(shop, o - 1, 0, origin, machine) <= longest:
                later = rule.start_to_end_by(shop, origin, _word(room, o - 1, WORKER), _word(room, o - 1, TIME), due)
                tries = most if later <= room.held[o - 1] or later > shop.horizon // 2 else tries + 1
                room.held[o - 1] = later
                place -= o - head + 1
                _take_back(shop, room)
                continue
        if trains and _head(shop.strands, min(o + 1, count - 1)) != head:
            tries = 0


@inline
def _write(shop: Shop, room: Room, times: Ints) -> None:
    for o in range(times.shape[1]):
        times[0, o], times[1, o] = _word(room, o, START), _word(room, o, END)
        if len(times) > 2:
            times[2, o], times[3, o] = _word(room, o, SETUP), _word(room, o, SETUP_START)
            if _setups_move(shop):
                times[3, o] = rule.late_setup_start(shop, _word(room, o, MACHINE), NOBODY, times[0, o], times[2, o])


@inline
def _choose(room: Room, operation: int, task: tuple[int, int, int, int]) -> None:
    at, words = uint64(operation) * _WORDS, room.operations
    words[at + MODE], words[at + MACHINE], words[at + WORKER], words[at + TIME] = task


@kernel
def place(shop: Shop, order: Ints, mode: Ints, inserting: bool, times: Ints, work: Ints) -> None:
    """For a search. `order` must be as `ordering.in_order` gives it: by the links, and with each train whole.

    The rows of `times` are start, end and, if it has four, setup and setup_start.
    """
    room = cut(shop, work)
    for o in range(len(shop.job)):
        _choose(room, o, genes.in_mode(shop, o, mode[o]))
    _lay_out(shop, room)
    _visit(shop, shop.max_wait, room, order, inserting)
    _write(shop, room, times)


@inline
def _decode(
    shop: Shop,
    genome: Genome | PairedGenome,
    inserting: bool,
    times: Ints,
    entry: Ints,
    load: Ints,
    ends: Ints,
    work: Ints,
) -> None:
    count = len(shop.job)
    order, cells, room = work, work[count:], cut(shop, work[(1 + genes.WORDS) * count :])
    ordering.in_order(shop, shop.strands, genome.sequence, inserting, order, cells)
    genes.find_cells(shop, shop.pairs, genome, cells)
    for o in range(count):
        _choose(room, o, genes.task(shop, shop.pairs, genome, cells, o))
    _lay_out(shop, room)
    _visit(shop, shop.max_wait, room, order, inserting)

    _write(shop, room, times)
    for job in range(len(ends)):
        first, last = NEVER, LONG_AGO
        for o in range(shop.first[job], shop.first[job + 1]):
            first, last = min(first, _word(room, o, START)), max(last, _word(room, o, END))
        ends[job] = last
        if len(entry):
            entry[job] = first
    for machine in range(len(load)):
        load[machine] = 0
    for o in range(count if len(load) else 0):
        load[uint64(_word(room, o, MACHINE))] += _word(room, o, TIME)


@kernel
def append(
    shop: Shop, genome: Genome | PairedGenome, times: Ints, entry: Ints, load: Ints, ends: Ints, work: Ints
) -> None:
    _decode(shop, genome, False, times, entry, load, ends, work)


@kernel
def insertion(
    shop: Shop, genome: Genome | PairedGenome, times: Ints, entry: Ints, load: Ints, ends: Ints, work: Ints
) -> None:
    _decode(shop, genome, True, times, entry, load, ends, work)
