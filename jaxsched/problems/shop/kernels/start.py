"""When an operation may start, for the CPU. The twins and the searches all call this; `decoding.start` is the same.

An operation of a time above 0 is placed behind its neighbours in four steps:

    ready = max(not_before(...), arrival(...) from each predecessor)
    setup = setup_time(...) after the operation before it on the machine
    free = the latest of: that operation's end, unless is_unlimited(...); the end of the one before it on its unit
           of the tool; and, if needs_worker(...), when the worker was relieved, plus walk(...)
    start, end, relieved = timing(...)

It then holds its machine and tool from setup_start(...) to `end`, and its worker until `relieved`. One of time 0
takes `instant(...)` and holds nothing. numba drops a branch only for an argument that is None, so each optional
field of the shop passes through a small function of its own.
"""

from numba import int64, uint32

from jaxsched.kernels import clamp, inline
from jaxsched.kernels.branchless import later
from jaxsched.problems.model import Ints
from jaxsched.problems.shop.data import NOBODY, Calendar, Crew, Progress, Setups, Shop, Tools
from jaxsched.problems.shop.kernels.clocks import clock_of, real, run, working


@inline
def entry(array: Ints | None, index: int, default: int) -> int:
    if array is None:
        return default
    return array[uint32(index)]


@inline
def cell(matrix: Ints | None, row: int, column: int) -> int:
    if matrix is None:
        return 0
    return matrix[uint32(row), uint32(column)]


@inline
def not_before(shop: Shop, operation: int) -> int:
    return entry(shop.earliest, operation, shop.release[uint32(shop.job[uint32(operation)])])


@inline
def arrival(shop: Shop, predecessor: int, end: int, origin: int, machine: int) -> int:
    """When the work of a predecessor that ends at `end` on `origin` is at `machine`."""
    return end + entry(shop.wait, predecessor, 0) + cell(shop.transfers, origin, machine)


@inline
def is_unlimited(shop: Shop, machine: int) -> bool:
    return entry(shop.unlimited, machine, 0) != 0


@inline
def _family(setups: Setups, operation: int) -> int:
    return setups.family[uint32(operation)] if operation >= 0 else setups.time.shape[1] - 1


@inline
def changeover(setups: Setups | None, machine: int, before: int, operation: int) -> int:
    """The setup between the families of two operations; `before` is NOBODY for a machine's first."""
    if setups is None:
        return 0
    row, column = uint32(_family(setups, before)), uint32(setups.family[uint32(operation)])
    return setups.time[clamp(machine, len(setups.time)), row, column]


@inline
def detour(setups: Setups, machine: int, before: int, operation: int) -> int:
    """No operation between these two needs less for its own changeover and the one after it."""
    tables, rows, columns = setups.detour.shape
    row, column = clamp(_family(setups, before), rows), clamp(setups.family[uint32(operation)], columns)
    return setups.detour[clamp(machine, tables), row, column]


@inline
def own_setup(setups: Setups | None, operation: int, mode: int) -> int:
    if setups is None:
        return 0
    return cell(setups.own, operation, mode)


@inline
def setup_time(shop: Shop, machine: int, before: int, operation: int, mode: int) -> int:
    if is_unlimited(shop, machine):
        return 0
    return changeover(shop.setups, machine, before, operation) + own_setup(shop.setups, operation, mode)


@inline
def worker_of(crew: Crew | None, operation: int, mode: int) -> int:
    if crew is None:
        return NOBODY
    return crew.worker[uint32(operation), uint32(mode)]


@inline
def tool_of(tools: Tools | None, operation: int) -> int:
    if tools is None:
        return NOBODY
    return tools.tool[uint32(operation)]


@inline
def has_setter(crew: Crew | None, machine: int) -> bool:
    """Whether a worker on `machine` is needed for the setup alone."""
    if crew is None:
        return False
    return entry(crew.setter, machine, 0) != 0


@inline
def needs_worker(crew: Crew | None, machine: int, worker: int, setup: int) -> bool:
    if crew is None:
        return False
    return worker >= 0 and (setup > 0 or not has_setter(crew, machine))


@inline
def walk(crew: Crew | None, origin: int, machine: int) -> int:
    """A worker's way between two machines."""
    if crew is None:
        return 0
    return cell(crew.walks, origin, machine)


@inline
def _walking(walks: Ints | None) -> bool:
    return walks is not None


@inline
def walk_in(shop: Shop, crew: Crew | None, origin: int, machine: int) -> int:
    """`walk`, read from the jobs' equal matrix. A tight loop then needs registers for only one."""
    if crew is None:
        return 0
    return cell(shop.transfers, origin, machine) if _walking(crew.walks) else 0


@inline
def work_clock(shop: Shop, machine: int, worker: int) -> int:
    return clock_of(shop.calendar, machine, NOBODY if has_setter(shop.crew, machine) else worker)


@inline
def _set_up(calendar: Calendar | None, machine: int, worker: int, free: int, setup: int) -> int:
    if calendar is None:
        return free + setup
    return run(calendar, clock_of(calendar, machine, worker), free, setup, False)[1] if setup > 0 else free


@inline
def timing(
    shop: Shop, operation: int, machine: int, worker: int, time: int, ready: int, free: int, setup: int
) -> tuple[int, int, int]:
    """The earliest start and end, and when the worker is then relieved. No later input gives an earlier result."""
    set_up = _set_up(shop.calendar, machine, worker, int64(free), setup)
    unbroken = entry(shop.unbroken, operation, 0) != 0
    start, end = run(shop.calendar, work_clock(shop, machine, worker), later(ready, set_up), time, unbroken)
    return start, end, set_up if has_setter(shop.crew, machine) else end


@inline
def late_setup_start(shop: Shop, machine: int, worker: int, start: int, setup: int) -> int:
    """When a setup begins if it is to be done just by `start`."""
    if setup == 0:
        return start
    clock = clock_of(shop.calendar, machine, worker)
    return real(shop.calendar, clock, working(shop.calendar, clock, start) - setup, False)


@inline
def setup_start(shop: Shop, machine: int, worker: int, free: int, start: int, setup: int) -> int:
    """A setter sets up at once, to be free for the next. Any other setup runs as late as it can."""
    if setup > 0 and worker >= 0 and has_setter(shop.crew, machine):
        return run(shop.calendar, clock_of(shop.calendar, machine, worker), int64(free), setup, False)[0]
    return late_setup_start(shop, machine, worker, start, setup)


@inline
def instant(progress: Progress | None, operation: int, ready: int) -> tuple[int, int]:
    """The start and end of an operation of time 0. One that has begun has its own."""
    if progress is None:
        return ready, ready
    if progress.begun[operation]:
        return int64(progress.start[operation]), int64(progress.end[operation])
    return ready, ready


@inline
def start_to_end_by(shop: Shop, machine: int, worker: int, time: int, end: int) -> int:
    """The first start from which work of `time` ends at `end` or later. It holds work back for a `max_wait`."""
    clock = work_clock(shop, machine, worker)
    if time == 0:
        return end
    return real(shop.calendar, clock, max(working(shop.calendar, clock, end - 1) + 1 - time, 0), False)


@inline
def latest(shop: Shop, machine: int, worker: int, time: int, end: int) -> tuple[int, int]:
    """The latest start and end of work that may pause and must be done by `end`."""
    if time == 0:
        return end, end
    clock = work_clock(shop, machine, worker)
    worked = working(shop.calendar, clock, end)
    return real(shop.calendar, clock, worked - time, False), real(shop.calendar, clock, worked, True)


@inline
def workers_in(crew: Crew | None) -> int:
    if crew is None:
        return 0
    return len(crew.shortest)
