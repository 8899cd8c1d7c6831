"""The CPU twin of the strict decoder.

A place is held as the ticks of empty travel from the load station, less one gap for each hoist to the left.
Two hoists are then clear of each other exactly when their places are in order, and the rail rule is a loop of
32-bit sums and comparisons, which the CPU runs several at a time.
"""

from typing import Any

from numba import int32, uint32

from jaxsched.kernels import clamp, inline, kernel
from jaxsched.problems.hoist.data import Line

# The rows of the table of moves. The homes come first, then each job's moves in the order of insertion.
_START, _END, _HOIST, _ORIGIN, _TARGET, _CARRY, _TANK, _LEAST, _MOST, _EARLIER, _TESTED, _ROWS = range(12)
_NONE = -1
_TOO_LATE = 2**30


def scratch(line: Line) -> int:
    jobs = len(line.first) - 1
    return _ROWS * (len(line.home) + len(line.job) + jobs) + len(line.position)


@inline
def _place(line: Any, position: int, hoist: int) -> int:
    return line.empty_pace * (position - line.load_position - hoist * line.strict.gap)


@kernel
def _rail_bound(work: Any, width: int, placed: int, move: int, start: int) -> int:
    """The latest time that `move` must wait for, among the placed moves that it cannot precede from `start`."""
    starts, ends, hoists = work[_START * width :], work[_END * width :], work[_HOIST * width :]
    origins, targets = work[_ORIGIN * width :], work[_TARGET * width :]
    hoist, origin, target = hoists[move], origins[move], targets[move]
    left, right, zero = min(origin, target), max(origin, target), int32(0)
    end, bound = int32(min(start + work[_CARRY * width + move], _TOO_LATE)), zero
    for at in range(uint32(placed)):
        source, goal = origins[at], targets[at]
        on_left, on_right = hoist <= hoists[at], hoist >= hoists[at]
        clash = (on_left & (on_right | (right > min(source, goal)))) | (on_right & (max(source, goal) > left))
        ahead = max(int32(target - source) if on_left else zero, int32(source - target) if on_right else zero)
        behind = max(int32(origin - goal) if on_left else zero, int32(goal - origin) if on_right else zero)
        after, late = int32(ends[at] + behind), end > int32(starts[at] - ahead)
        bound = max(bound, after if clash & late else zero)
    return bound


@inline
def _tank_bound(line: Any, work: Any, width: int, move: int, leaves: int) -> int:
    """The same for the stay that `move` begins, if the rack is picked up again at `leaves`."""
    tank, bound = work[_TANK * width + move], 0
    other = _NONE if tank == _NONE else work[_ROWS * width + tank]
    while other != _NONE:
        if leaves + line.lift_time > work[_END * width + other] - line.drop_time:
            bound = max(bound, work[_START * width + other + 1] + line.lift_time + line.drop_time)
        other = work[_EARLIER * width + other]
    return bound - work[_CARRY * width + move]


@kernel
def _lay_out(line: Any, genome: Any, job: int, work: Any, width: int, move: int) -> int:
    """Enter a job's moves from `move` on, at their soonest. Returns the number of its last."""
    begin, end = line.first[job], line.first[job + 1]
    hoist, here, start, least = 0, line.load_position, 0, 0
    for operation in range(begin, end + 1):
        tank, there, most = _NONE, line.unload_position, 0
        if operation < end:
            wanted = int32(clamp(genome.hoist[operation], len(line.home)))
            if operation == begin or line.empty_pace * line.strict.gap * abs(wanted - hoist) <= least:
                hoist = wanted
            option = clamp(genome.machine[operation], line.machine.shape[1])
            tank, least = line.machine[operation, option], line.least[operation, option]
            there, most = line.position[tank], line.most[operation, option]
        carry = line.lift_time + line.loaded_pace * abs(there - here) + line.drop_time
        cells = work[move + operation - begin :]
        cells[_START * width], cells[_HOIST * width], cells[_CARRY * width] = start, hoist, carry
        cells[_ORIGIN * width], cells[_TARGET * width] = _place(line, here, hoist), _place(line, there, hoist)
        cells[_TANK * width], cells[_LEAST * width], cells[_MOST * width] = tank, least, most
        cells[_TESTED * width] = _NONE
        here, start = there, start + carry + least
    return move + end - begin


@kernel
def _settle(line: Any, work: Any, width: int, first: int, last: int) -> bool:
    """Raise the starts of the moves first..last until no rule fires. False if the rounds run out before."""
    starts, carry, tested = work[_START * width :], work[_CARRY * width :], work[_TESTED * width :]
    least, most = work[_LEAST * width :], work[_MOST * width :]
    for _ in range(line.strict.rounds):
        changed, ready = False, 0
        for move in range(first, last + 1):
            start = raised = starts[move] + 0
            # A rule that was tested at the same time in the round before has nothing new to say.
            if start != tested[move]:
                raised = max(raised, _rail_bound(work, width, first, move, start))
            if move < last and starts[move + 1] != tested[move + 1]:
                raised = max(raised, _tank_bound(line, work, width, move, starts[move + 1]))
            changed |= raised > start
            tested[move], starts[move] = start, max(raised, ready)
            ready = starts[move] + carry[move] + least[move]
        if not changed:
            return True
        for move in range(last - 1, first - 1, -1):
            starts[move] = max(starts[move], starts[move + 1] - carry[move] - most[move])
    return False


@kernel
def _fall_back(line: Any, work: Any, width: int, first: int, last: int) -> None:
    """Put the moves first..last, at the least soaks, after all that they could clash with."""
    starts, carry, least = work[_START * width :], work[_CARRY * width :], work[_LEAST * width :]
    soonest = shift = 0
    for move in range(first, last + 1):
        by_rail = _rail_bound(work, width, first, move, _TOO_LATE)
        shift = max(shift, max(by_rail, _tank_bound(line, work, width, move, _TOO_LATE)) - soonest)
        starts[move] = soonest
        soonest += carry[move] + least[move]
    for move in range(first, last + 1):
        starts[move] += shift


@kernel
def place_all(line: Any, genome: Any, placement: Any, work: Any) -> None:
    jobs, placed = len(placement.exit_pick), len(line.home)
    width = placed + len(line.job) + jobs
    starts, ends, hoists = work[_START * width :], work[_END * width :], work[_HOIST * width :]
    newest = work[_ROWS * width :]  # per tank, the head of the list of its stays
    for hoist in range(placed):
        starts[hoist], ends[hoist], hoists[hoist] = 0, 0, hoist
        work[_ORIGIN * width + hoist] = work[_TARGET * width + hoist] = _place(line, line.home[hoist], hoist)
    for tank in range(len(line.position)):
        newest[tank] = _NONE
    for job in range(jobs):
        placement.exit_pick[job] = _NONE
    placement.fallbacks[0] = 0
    for gene in genome.sequence:
        named = int32(clamp(gene, jobs))
        if placement.exit_pick[named] != _NONE:
            continue
        last = _lay_out(line, genome, named, work, width, placed)
        if not _settle(line, work, width, placed, last):
            _fall_back(line, work, width, placed, last)
            placement.fallbacks[0] += 1
        for move in range(placed, last + 1):
            ends[move] = starts[move] + work[_CARRY * width + move]
        for move in range(placed, last):
            operation, used = line.first[named] + move - placed, work[_TANK * width + move]
            placement.pick[operation], placement.hoist[operation] = starts[move], hoists[move]
            work[_EARLIER * width + move], newest[used] = newest[used], move
        placement.exit_pick[named], placed = starts[last], last + 1
