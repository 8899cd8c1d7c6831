"""The CPU twins of NIMA's moves.

The sequence without the moving batch is laid out once. A place then costs a few steps for its setup time and
makespan, and its late jobs are counted only for as long as it can still win.
"""

from typing import Any

import numba

from jaxsched.kernels import clamp, copy, inline, kernel
from jaxsched.problems.serial_batch.twin import run, setup_of, totals

SETUP, LATE, DOMINANCE = range(3)  # the modes; the first two are also the columns of their objectives

# Row p of a layout: the mill after p batches, then the work from batch p's start on and the earliest it can end.
_FAMILY, _CLOCK, _LATE, _TAIL, _FORCED, _WIDTH = range(6)


def scratch(batches: int) -> int:
    return _WIDTH * (batches + 2)


@inline
def _cell(position: int, column: int) -> int:
    return numba.uint64(_WIDTH * position + column)


@kernel
def _lay_out(batches: Any, sequence: Any, count: int, layout: Any) -> int:
    """Fill in the layout of the first `count` batches, and return their setup time."""
    idle = len(batches.setup) - 1
    family, clock, setup_time, late = idle, numba.int64(batches.opens), 0, 0
    for position in range(count + 1):
        layout[_cell(position, _FAMILY)], layout[_cell(position, _CLOCK)] = family, clock
        layout[_cell(position, _LATE)] = late
        if position < count:
            family, clock, setup, own = run(batches, sequence[position], family, clock)
            setup_time, late = setup_time + setup, late + own
    layout[_cell(count + 1, _FAMILY)] = idle
    return setup_time


@inline
def _added_setup(batches: Any, layout: Any, place: int, family: int) -> int:
    before, after = layout[_cell(place, _FAMILY)], layout[_cell(place + 1, _FAMILY)]
    return setup_of(batches, before, family) + setup_of(batches, family, after) - setup_of(batches, before, after)


@inline
def _late_jobs(batches: Any, sequence: Any, layout: Any, batch: int, place: int, limit: int) -> int:
    """The late jobs with `batch` at `place`, or any number above `limit` if they pass it."""
    count = len(sequence) - 1
    family, clock, _, late = run(batches, batch, layout[_cell(place, _FAMILY)], layout[_cell(place, _CLOCK)])
    late += layout[_cell(place, _LATE)]
    for position in range(place, count):
        family, clock, _, own = run(batches, sequence[position], family, clock)
        late += own
        # From here on the batches are those of the layout, and a delay cannot put any job on time.
        delay = clock - layout[_cell(position + 1, _CLOCK)]
        least = late + layout[_cell(count, _LATE)] - layout[_cell(position + 1, _LATE)]
        if delay == 0 or (delay > 0 and least > limit):
            return least
    return late


@inline
def _put(sequence: Any, count: int, place: int, batch: int) -> None:
    """Insert into the first `count` entries."""
    copy(sequence[place:count], sequence[place + 1 :])
    sequence[place] = batch


@kernel
def insertion_pass(batches: Any, point: Any, visits: Any, mode: int, active: bool, new: Any, layout: Any) -> None:
    sequence, values = new
    copy(point.sequence, sequence)
    copy(point.values, values)
    count = len(sequence) - 1
    for number in range(len(visits) if active else 0):
        batch, mark = visits[number], 0
        while mark < count and sequence[mark] != batch:
            mark += 1
        copy(sequence[mark + 1 :], sequence[mark:])
        others, family = _lay_out(batches, sequence, count, layout), batches.family[clamp(batch, count + 1)]
        for place in range(count + 1):
            setup_time = others + _added_setup(batches, layout, place, family)
            if setup_time > values[SETUP] and mode != LATE:
                continue
            limit = values[LATE] - (setup_time >= values[SETUP])  # the most late jobs with which it wins
            if setup_time < values[SETUP] and mode == SETUP:
                limit = 2**31
            late = _late_jobs(batches, sequence, layout, batch, place, limit)
            if late <= limit:
                mark, values[SETUP], values[LATE] = place, setup_time, late
        _put(sequence, count, mark, batch)


@kernel
def _best_place(batches: Any, sequence: Any, count: int, batch: int, mode: int, layout: Any) -> int:
    _lay_out(batches, sequence, count, layout)
    layout[_cell(count, _TAIL)] = layout[_cell(count, _FORCED)] = 0
    for position in range(count - 1, -1, -1):
        other = clamp(sequence[position], len(sequence))
        onward = setup_of(batches, batches.family[other], layout[_cell(position + 2, _FAMILY)])
        tail = batches.length[other] + onward + layout[_cell(position + 1, _TAIL)]
        layout[_cell(position, _TAIL)] = tail
        layout[_cell(position, _FORCED)] = max(layout[_cell(position + 1, _FORCED)], batches.release[other] + tail)

    best, least = 0, 2**62
    for place in range(count + 1):
        family, clock, _, _ = run(batches, batch, layout[_cell(place, _FAMILY)], layout[_cell(place, _CLOCK)])
        clock += setup_of(batches, family, layout[_cell(place + 1, _FAMILY)]) + layout[_cell(place, _TAIL)]
        makespan, added = (max(clock, layout[_cell(place, _FORCED)]), _added_setup(batches, layout, place, family))
        # Times stay within 2^30, so one word holds both criteria in order.
        key = added * (2**31 + 1) + makespan if mode == SETUP else makespan * (2**31 + 1) + added
        if key < least:
            best, least = place, key
    return best


@kernel
def rebuild(batches: Any, point: Any, removed: Any, mode: int, active: bool, new: Any, layout: Any) -> None:
    sequence, count = new.sequence, 0
    copy(point.sequence, sequence)
    copy(point.values, new.values)
    if not active:
        return
    for batch in point.sequence:
        if not removed[clamp(batch, len(removed))]:
            sequence[count] = batch
            count += 1
    for batch in point.sequence:
        if removed[clamp(batch, len(removed))]:
            _put(sequence, count, _best_place(batches, sequence, count, batch, mode, layout), batch)
            count += 1
    totals(batches, sequence, layout, layout)
    copy(layout, new.values)
