"""Between real time and a clock's working time, for the CPU. Without a calendar the two are the same."""

from numba import int64, uint32

from jaxsched.kernels import inline, kernel
from jaxsched.problems.model import Ints
from jaxsched.problems.shop.data import NEVER, Calendar


@inline
def clock_of(calendar: Calendar | None, machine: int, worker: int) -> int:
    """The clock that runs while both are open. `worker` may be NOBODY."""
    if calendar is None:
        return 0
    return calendar.clock[uint32(machine), uint32(worker + 1)]


@inline
def _count_up_to(rows: Ints, row: int, value: int) -> int:
    """How many entries of a sorted row are at most `value`. The loop has no branch that depends on them."""
    low, size = 0, rows.shape[1]
    while size > 1:
        half = size >> 1
        low += half & -int64(rows[uint32(row), uint32(low + half - 1)] <= value)
        size -= half
    return low + (rows[uint32(row), uint32(low)] <= value)


@inline
def _weeks(calendar: Calendar, time: int) -> int:
    """How many whole weeks `time` lies past the first that repeats."""
    return 0 if time < int64(calendar.repeats) + calendar.week else (time - calendar.repeats) // calendar.week


@inline
def working(calendar: Calendar | None, clock: int, time: int) -> int:
    """The reading of a clock at `time`."""
    if calendar is None:
        return time
    weeks = _weeks(calendar, time)
    within = time - weeks * calendar.week
    begun = _count_up_to(calendar.closes, clock, within)
    ahead = max(calendar.reopens[clock, begun - 1] - within, 0) if begun else 0
    return within - calendar.lost[clock, begun] + ahead + weeks * calendar.worked_weekly[clock]


@inline
def real(calendar: Calendar | None, clock: int, worked: int, ending: bool) -> int:
    """The time at which a clock reads `worked`: before a pause if `ending`, and else after it."""
    if calendar is None:
        return worked
    beyond = worked - ending - calendar.worked_before[clock]
    weekly = calendar.worked_weekly[clock]
    weeks = 0 if beyond < weekly else beyond // weekly
    within = worked - weeks * weekly
    return within + calendar.lost[clock, _count_up_to(calendar.worked, clock, within - ending)] + weeks * calendar.week


@inline
def stretch(calendar: Calendar, clock: int, time: int) -> tuple[int, int]:
    """The first open moment from `time` on, and when the clock next stops."""
    shift = _weeks(calendar, time) * calendar.week
    begun = _count_up_to(calendar.closes, clock, min(time - shift, NEVER - 1))
    opens = max(time, calendar.reopens[clock, begun - 1] + shift) if begun else time
    return opens, calendar.closes[clock, begun] + shift


@kernel
def _end_after_pauses(calendar: Calendar, clock: int, start: int, length: int) -> int:
    return real(calendar, clock, working(calendar, clock, start) + length, True)


@inline
def run(calendar: Calendar | None, clock: int, earliest: int, length: int, unbroken: bool) -> tuple[int, int]:
    """The start and end of a `length` above 0 of work, as early as it can be.

    `unbroken` work waits for a stretch that holds it. If none comes any more it pauses, and so misses a hard limit.
    """
    if calendar is None:
        return earliest, earliest + length
    start, closes = stretch(calendar, clock, earliest)
    if start + length <= closes:
        return start, start + length
    if unbroken:
        opens, last = start, max(start, int64(calendar.repeats)) + calendar.week
        while opens <= last and closes < NEVER:
            opens, closes = stretch(calendar, clock, closes)
            if opens + length <= closes:
                return opens, opens + length
    return start, _end_after_pauses(calendar, clock, start, length)
