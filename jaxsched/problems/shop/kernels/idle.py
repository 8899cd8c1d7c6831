"""The idle gaps of machines, workers and tools, each owner's in a row of its own and sorted by when they close."""

from typing import NamedTuple

from numba import int64, uint64

from jaxsched.kernels import inline
from jaxsched.problems.model import Ints
from jaxsched.problems.shop.data import NEVER, NOBODY

OPENS, CLOSES, BEFORE, AFTER = map(uint64, range(4))  # the last two are the operations on its sides
SPARE = uint64(4)  # it is longer than the shortest gap of use in its place by no more than this
GAP = uint64(5)  # words; a gap is known by its first
ENTRY = 5  # words in the log for each booking
_LOWEST = -(2**31)


class Idle(NamedTuple):
    gaps: Ints
    top: Ints  # per owner, the end of its row; before its first gap lies one that nothing fits
    log: Ints  # the bookings that may have to be undone, after their count in words


@inline
def open_row(idle: Idle, owner: int, at: int) -> None:
    idle.gaps[uint64(at) + CLOSES] = _LOWEST
    idle.top[owner] = uint64(at) + GAP


@inline
def add_endless(idle: Idle, owner: int, opens: int, before: int) -> None:
    gap = uint64(idle.top[owner])
    idle.gaps[gap + OPENS], idle.gaps[gap + CLOSES], idle.gaps[gap + SPARE] = opens, NEVER, NEVER
    idle.gaps[gap + BEFORE], idle.gaps[gap + AFTER] = before, NOBODY
    idle.top[owner] = gap + GAP


@inline
def last(idle: Idle, owner: int) -> int:
    return uint64(idle.top[uint64(owner)]) - GAP


@inline
def first_until(idle: Idle, owner: int, time: int) -> int:
    """The first gap that is still open at `time`."""
    gap = last(idle, owner)
    while idle.gaps[gap - GAP + CLOSES] >= time:
        gap -= GAP
    return gap


@inline
def first_to_spare(idle: Idle, owner: int, time: int, wanted: int) -> int:
    """The first gap that is still open at `time`, and may have so much to spare."""
    gap = found = last(idle, owner)
    while idle.gaps[gap - GAP + CLOSES] >= time:
        gap -= GAP
        found = gap if idle.gaps[gap + SPARE] >= wanted else found
    return found


@inline
def next_to_spare(idle: Idle, gap: int, wanted: int) -> int:
    gap += GAP
    while idle.gaps[gap + SPARE] < wanted:
        gap += GAP
    return gap


@inline
def first_to_open(idle: Idle, owner: int, since: int) -> int:
    """Among the units of a tool, from the gap `since` on."""
    found, gap = since, since
    while gap < last(idle, owner):
        gap += GAP
        found = gap if idle.gaps[gap + OPENS] < idle.gaps[found + OPENS] else found
    return found


@inline
def tightest(idle: Idle, owner: int, begin: int, until: int) -> int:
    """Among the units of a tool, the gap around some work that opens last."""
    gap = found = first_until(idle, owner, until)
    opened = _LOWEST
    while gap <= last(idle, owner):
        if opened < idle.gaps[gap + OPENS] <= begin:
            found, opened = gap, int64(idle.gaps[gap + OPENS])
        gap += GAP
    return found


@inline
def _move(gaps: Ints, source: int, target: int) -> None:
    opens, closes, before, after = gaps[source], gaps[source + CLOSES], gaps[source + BEFORE], gaps[source + AFTER]
    gaps[target], gaps[target + CLOSES], gaps[target + BEFORE], gaps[target + AFTER] = opens, closes, before, after
    gaps[target + SPARE] = gaps[source + SPARE]


@inline
def book(idle: Idle, owner: int, gap: int, operation: int, begin: int, until: int, useful: int, logged: bool) -> None:
    """`gap` keeps what lies after the work. What lies before becomes a gap of its own, unless shorter than `useful`."""
    gaps, new = idle.gaps, uint64(0)
    opened, before = gaps[gap + OPENS], gaps[gap + BEFORE]
    gaps[gap + OPENS], gaps[gap + BEFORE] = until, operation
    if begin - opened >= useful:
        new = uint64(idle.top[uint64(owner)])
        idle.top[uint64(owner)] = new + GAP
        while gaps[new - GAP + CLOSES] > begin:
            _move(gaps, new - GAP, new)
            new -= GAP
        gaps[new + OPENS], gaps[new + CLOSES], gaps[new + BEFORE], gaps[new + AFTER] = opened, begin, before, operation
        gaps[new + SPARE] = begin - opened - useful
    if logged:
        log = idle.log[1 + idle.log[0] :]
        log[0], log[1], log[2], log[3], log[4] = owner, gap, new, opened, before
        idle.log[0] += ENTRY


@inline
def use_up(idle: Idle, owner: int, gap: int, operation: int, begin: int, useful: int) -> None:
    """`book` for work after which too little is left of its gap. This cannot be undone."""
    gaps = idle.gaps
    spare = begin - gaps[gap + OPENS] - useful
    if spare >= 0:
        gaps[gap + CLOSES], gaps[gap + AFTER], gaps[gap + SPARE] = begin, operation, spare
    else:
        _remove(idle, owner, gap)


@inline
def _remove(idle: Idle, owner: int, gap: int) -> None:
    end = last(idle, owner)
    idle.top[uint64(owner)] = end
    while gap < end:
        _move(idle.gaps, gap + GAP, gap)
        gap += GAP


@inline
def undo_last(idle: Idle) -> tuple[int, int]:
    """Take back the last booking in the log. Returns its owner, and the gap that is whole again."""
    idle.log[0] -= ENTRY
    log = idle.log[1 + idle.log[0] :]
    owner, gap, new = log[0], uint64(log[1]), uint64(log[2])
    if new:
        _remove(idle, owner, new)
    idle.gaps[gap + OPENS], idle.gaps[gap + BEFORE] = log[3], log[4]
    return owner, gap
