"""The CPU twin of the strict decoder.

A place is held as the ticks of empty travel from the load station, less one gap for each hoist to the left.
Two hoists are then clear of each other exactly when their places are in order, and the rail rule is a loop of
32-bit sums and comparisons, which the CPU runs several at a time.
"""

from typing import Any

from numba import int32, int64, uint64

from jaxsched.kernels import clamp, inline, kernel
from jaxsched.problems.hoist.data import Line

# `work` is a table with these rows and a column per move: the homes, then the jobs in the order of insertion.
# After it comes each tank's newest stay, from which _EARLIER leads to the others.
_START, _END, _HOIST, _ORIGIN, _TARGET, _CARRY, _TANK, _LEAST, _MOST, _EARLIER, _TESTED, _ROWS = range(12)
_LANES = 8
_NONE = -1
_TOO_LATE = 2**30


def scratch(line: Line) -> int:
    return _ROWS * (len(line.home) + len(line.job) + len(line.first) + _LANES) + len(line.position)


@inline
def _at(line: Any, row: int, move: int) -> int:
    return uint64(row * (len(line.home) + len(line.job) + len(line.first) + _LANES) + move)


@inline
def _place(line: Any, position: int, hoist: int) -> int:
    return line.empty_pace * (position - line.load_position - hoist * line.strict.gap)


@inline
def _rail_bound(line: Any, work: Any, placed: int, move: int, start: int) -> int:
    """The latest time that `move` must wait for, among the placed moves that it cannot precede from `start`."""
    hoist, origin = work[_at(line, _HOIST, move)], work[_at(line, _ORIGIN, move)]
    target, end = work[_at(line, _TARGET, move)], int32(min(start + work[_at(line, _CARRY, move)], _TOO_LATE))
    left, right, zero = min(origin, target), max(origin, target), int32(0)
    bound = zero
    for other in range((placed + _LANES - 1) & -_LANES):  # whole vectors, as a scalar tail would cost most
        source, goal = work[_at(line, _ORIGIN, other)], work[_at(line, _TARGET, other)]
        on_left, on_right = hoist <= work[_at(line, _HOIST, other)], hoist >= work[_at(line, _HOIST, other)]
        clash = (on_left & (on_right | (right > min(source, goal)))) | (on_right & (max(source, goal) > left))
        ahead = max(int32(target - source) if on_left else zero, int32(source - target) if on_right else zero)
        behind = max(int32(origin - goal) if on_left else zero, int32(goal - origin) if on_right else zero)
        late = (end > int32(work[_at(line, _START, other)] - ahead)) & (int32(other) < int32(placed))
        after = int32(work[_at(line, _END, other)] + behind)
        bound = max(bound, after if clash & late else zero)
    return bound


@inline
def _tank_bound(line: Any, work: Any, move: int, leaves: int) -> int:
    """The same for the stay that `move` begins, if the rack is picked up again at `leaves`."""
    tank, handling, bound = work[_at(line, _TANK, move)], line.lift_time + line.drop_time, 0
    other = _NONE if tank == _NONE else work[_at(line, _ROWS, tank)]
    while other != _NONE:
        late = int64(leaves + handling > work[_at(line, _END, other)])
        bound = max(bound, (work[_at(line, _START, other + 1)] + handling) & -late)
        other = work[_at(line, _EARLIER, other)]
    return bound - work[_at(line, _CARRY, move)]


@kernel
def _lay_out(line: Any, genome: Any, work: Any, job: int, first: int) -> int:
    """Enter a job's moves from the column `first` on, at their soonest. Returns the column of its last."""
    begin, end = line.first[job], line.first[job + 1]
    hoist, here, start, least = 0, line.load_position, 0, 0
    for operation in range(begin, end + 1):
        move, tank, there, most = first + operation - begin, _NONE, line.unload_position, 0
        if operation < end:
            wanted = int32(clamp(genome.hoist[operation], len(line.home)))
            if operation == begin or line.empty_pace * line.strict.gap * abs(wanted - hoist) <= least:
                hoist = wanted
            option = clamp(genome.machine[operation], line.machine.shape[1])
            tank, least = line.machine[operation, option], line.least[operation, option]
            there, most = line.position[tank], line.most[operation, option]
        carry = line.lift_time + line.loaded_pace * abs(there - here) + line.drop_time
        work[_at(line, _START, move)], work[_at(line, _TESTED, move)] = start, _NONE
        work[_at(line, _HOIST, move)], work[_at(line, _TANK, move)] = hoist, tank
        work[_at(line, _ORIGIN, move)] = _place(line, here, hoist)
        work[_at(line, _TARGET, move)] = _place(line, there, hoist)
        work[_at(line, _LEAST, move)], work[_at(line, _MOST, move)] = least, most
        work[_at(line, _CARRY, move)] = carry
        here, start = there, start + carry + least
    return first + end - begin


@kernel
def _settle(line: Any, work: Any, first: int, last: int) -> bool:
    """Raise the starts of the moves first..last until no rule fires. False if the rounds run out before."""
    for _ in range(line.strict.rounds):
        changed, ready = False, 0
        for move in range(first, last + 1):
            start, leaves = int64(work[_at(line, _START, move)]), work[_at(line, _START, move + 1)]
            raised = start
            # A rule that was tested at the same time in the round before has nothing new to say.
            if start != work[_at(line, _TESTED, move)]:
                raised = max(raised, _rail_bound(line, work, first, move, start))
            if move < last and leaves != work[_at(line, _TESTED, move + 1)]:
                raised = max(raised, _tank_bound(line, work, move, leaves))
            changed |= raised > start
            raised = max(raised, ready)
            work[_at(line, _TESTED, move)], work[_at(line, _START, move)] = start, raised
            ready = raised + work[_at(line, _CARRY, move)] + work[_at(line, _LEAST, move)]
        if not changed:
            return True
        pulled = int64(work[_at(line, _START, last)])
        for move in range(last - 1, first - 1, -1):
            pulled -= work[_at(line, _CARRY, move)] + work[_at(line, _MOST, move)]
            work[_at(line, _START, move)] = pulled = max(pulled, work[_at(line, _START, move)])
    return False


@kernel
def _fall_back(line: Any, work: Any, first: int, last: int) -> None:
    """Put the moves first..last, at the least soaks, after all that they could clash with."""
    soonest = shift = 0
    for move in range(first, last + 1):
        after = max(_rail_bound(line, work, first, move, _TOO_LATE), _tank_bound(line, work, move, _TOO_LATE))
        work[_at(line, _START, move)], shift = soonest, max(shift, after - soonest)
        soonest += work[_at(line, _CARRY, move)] + work[_at(line, _LEAST, move)]
    for move in range(first, last + 1):
        work[_at(line, _START, move)] += shift


@kernel
def place_all(line: Any, genome: Any, placement: Any, work: Any) -> None:
    jobs, placed = len(placement.exit_pick), len(line.home)
    for hoist in range(placed):
        work[_at(line, _START, hoist)] = work[_at(line, _END, hoist)] = 0
        work[_at(line, _ORIGIN, hoist)] = work[_at(line, _TARGET, hoist)] = _place(line, line.home[hoist], hoist)
        work[_at(line, _HOIST, hoist)] = hoist
    for tank in range(len(line.position)):
        work[_at(line, _ROWS, tank)] = _NONE
    for job in range(jobs):
        placement.exit_pick[job] = _NONE
    placement.fallbacks[0] = 0
    for gene in genome.sequence:
        named = int32(clamp(gene, jobs))
        if placement.exit_pick[named] != _NONE:
            continue
        last = _lay_out(line, genome, work, named, placed)
        if not _settle(line, work, placed, last):
            _fall_back(line, work, placed, last)
            placement.fallbacks[0] += 1
        for move in range(placed, last + 1):
            work[_at(line, _END, move)] = work[_at(line, _START, move)] + work[_at(line, _CARRY, move)]
        for move in range(placed, last):
            operation, newest = (line.first[named] + move - placed, _at(line, _ROWS, work[_at(line, _TANK, move)]))
            placement.pick[operation] = work[_at(line, _START, move)]
            placement.hoist[operation] = work[_at(line, _HOIST, move)]
            work[_at(line, _EARLIER, move)], work[newest] = work[newest], move
        placement.exit_pick[named], placed = work[_at(line, _START, last)], last + 1
