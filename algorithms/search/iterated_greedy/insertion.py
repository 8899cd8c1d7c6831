"""The best place for one job, which stands at position `placed`, among the jobs before it."""

import numba
import numpy as np

from jaxsched.algorithms.search.iterated_greedy.keeping import below, keep
from jaxsched.algorithms.search.iterated_greedy.records import Aim, Memory
from jaxsched.kernels import copy, inline, kernel
from jaxsched.kernels.vectors import LANES
from jaxsched.problems.flow_shop.data import BLOCKING, NO_WAIT, Jobs
from jaxsched.problems.flow_shop.twin import advance, empty_lines, totals_of

QUICK_EVALUATIONS = 3  # what trying every place with the speed-up costs, in decoded orders
REACH = 8 * LANES  # without it, the most places that are tried


@kernel
def best_place(
    jobs: Jobs, aim: Aim, memory: Memory, order: np.ndarray, placed: int, near: int, draw: bool
) -> tuple[int, float]:
    """The place and its cost. Of equal places it is the first, or with `draw` any. Complete orders go to the front."""
    if not aim.quick:
        return _by_decoding(jobs, aim, memory, order, placed, near, draw)
    memory.registers[0].evaluations += QUICK_EVALUATIONS
    if jobs.mode == NO_WAIT:
        place, makespan = _by_lags(jobs, memory, order, placed, draw)
    else:
        place, makespan = _by_heads_and_tails(jobs, memory, order, placed, draw)
    if placed + 1 == len(order):
        keep(memory, (makespan, makespan * 0, makespan * 0), order, place)
    return place, makespan * aim.weights[0]


@inline
def _chosen(memory: Memory, cost: float, least: float, ties: int, draw: bool) -> tuple[bool, int]:
    """Whether a place of this cost replaces the best so far, and how many places then share the least cost."""
    if cost == least and draw:
        return below(memory, ties + 1) == 0, ties + 1
    return cost < least, 1 if cost < least else ties


@inline
def _follow(blocking: bool, time: np.ndarray, before: np.ndarray, after: np.ndarray) -> None:
    """When the stages are free after one more job. On reversed views, this is the same for the reversed line."""
    clock = numba.int64(0)
    last = len(time) - 1
    if blocking:
        clock += before[0]
        for stage in range(last):
            clock = max(clock + time[stage], before[stage + 1])
            after[stage] = clock
        after[last] = clock + time[last]
    else:
        for stage in range(last + 1):
            clock = max(clock, before[stage]) + time[stage]
            after[stage] = clock


@inline
def _by_heads_and_tails(jobs: Jobs, memory: Memory, order: np.ndarray, placed: int, draw: bool) -> tuple[int, int]:
    """Taillard's (1990) speed-up. A blocking line can be reversed too, so it serves there as well."""
    registers, heads, tails = memory.registers[0], memory.heads, memory.tails
    blocking = jobs.mode == BLOCKING
    for i in range(registers.heads, placed):
        _follow(blocking, jobs.time[order[i]], heads[i], heads[i + 1])
    for i in range(registers.tails, placed):
        _follow(blocking, jobs.time[order[placed - 1 - i]][::-1], tails[i], tails[i + 1])
    registers.heads = registers.tails = placed

    time = jobs.time[order[placed]]
    last = len(time) - 1
    place, least, ties = 0, 2**62, 0
    for at in range(placed + 1):
        head, tail = heads[at], tails[placed - at]
        clock = makespan = numba.int64(0)
        for stage in range(last + 1):
            clock = max(clock, head[stage]) + time[stage]
            if blocking and stage < last:
                clock = max(clock, head[stage + 1])
            makespan = max(makespan, clock + tail[numba.uint64(last - stage)])
            if makespan > least:
                break
        better, ties = _chosen(memory, makespan, least, ties, draw)
        if better:
            place, least = at, makespan
    return place, least


@inline
def _by_lags(jobs: Jobs, memory: Memory, order: np.ndarray, placed: int, draw: bool) -> tuple[int, int]:
    """Without waiting, the makespan is the length of a path through the table of lags."""
    job, lag = numba.uint32(order[placed]), jobs.lag
    place, least, ties = 0, 2**62, 0
    length = before = numba.int64(0)
    for at in range(placed + 1):
        detour = numba.int64(lag[numba.uint64(before), job])
        if at < placed:
            after = numba.uint32(order[at])
            direct = lag[numba.uint64(before), after]
            detour += numba.int64(lag[job + 1, after]) - direct
            length += direct
            before = numba.int64(after) + 1
        better, ties = _chosen(memory, detour, least, ties, draw)
        if better:
            place, least = at, detour
    return place, length + least


@inline
def _by_decoding(
    jobs: Jobs, aim: Aim, memory: Memory, order: np.ndarray, placed: int, near: int, draw: bool
) -> tuple[int, float]:
    """Each place around `near` is decoded in a vector lane, from where the jobs before all of those places end."""
    first = max(0, min(near - REACH // 2, placed + 1 - REACH))
    end = min(first + REACH, placed + 1)
    memory.registers[0].evaluations += end - first
    shared, lines = empty_lines(jobs, memory.words[0]), empty_lines(jobs, memory.words[1])
    place, least, ties = first, np.inf, 0
    done = 0
    for window in range(first, end, LANES):
        for position in range(done, window):
            for lane in range(LANES):
                shared.entering[lane] = order[position]
            advance(jobs, shared)
        done = window
        copy(shared.free, lines.free)
        copy(shared.sums, lines.sums)
        for position in range(window, placed + 1):
            stays, moves_on, new = order[position], order[max(position - 1, 0)], order[placed]
            for lane in range(LANES):
                at = window + lane
                lines.entering[lane] = stays if position < at else new if position == at else moves_on
            advance(jobs, lines)
        for lane in range(min(LANES, end - window)):
            makespan, flow_time, tardiness = totals_of(lines, lane)
            if placed + 1 == len(order):
                values = makespan * aim.wanted[0], flow_time * aim.wanted[1], tardiness * aim.wanted[2]
                keep(memory, values, order, window + lane)
            cost = makespan * aim.weights[0] + flow_time * aim.weights[1] + tardiness * aim.weights[2]
            better, ties = _chosen(memory, cost, least, ties, draw)
            if better:
                place, least = window + lane, cost
    return place, least
