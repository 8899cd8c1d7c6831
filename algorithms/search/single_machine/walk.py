"""The kernel. A move exchanges two runs of jobs, and so shifts each of four stretches of the order by one time.

A stretch's cost is convex in its shift. So running totals bound a move from below in a few steps, and that refuses
most moves. Places count from 1: the idle machine stands at place 0, and again behind the last job.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import int64, uint32

from jaxsched.algorithms.search.dice import below, uniform
from jaxsched.kernels import inline, kernel
from jaxsched.problems.model import Ints

STAGE = 256  # trials between two corrections of the temperature
STEERING = 0.02  # how far an uphill move too many or too few corrects it
LONGEST_RUN = 16

CHAIN = np.dtype(
    [
        ("dice", "u8"),
        ("temperature", "f8"),
        ("hot", "f8"),  # the share of trials that are to go uphill when an anneal begins
        ("cold", "f8"),  # and when it ends
        ("made", "i8"),  # trials of this anneal
        ("length", "i8"),
    ]
)
PLACE = np.dtype(
    [
        ("job", "i8"),
        ("start", "i8"),
        ("end", "i8"),
        ("cost", "i8"),  # of all jobs up to this one
        ("late_weight", "i8"),  # likewise
    ]
)


class Line(NamedTuple):
    """The jobs, and after them the idle machine."""

    time: Ints
    due: Ints
    weight: Ints
    setup: Ints  # from row to column
    near: Ints  # [jobs + 1, a few], the jobs that best follow each


class Memory(NamedTuple):
    places: Any  # [jobs + 2] of PLACE
    place_of: Ints  # [jobs + 1]
    lateness: Ints  # by place, apart from the records so that their sums are vectorised
    weight: Ints


Stretch = tuple[int, int]  # its first place, and the one after its last


@inline
def _time(line: Line, memory: Memory, order: Ints, first: int) -> None:
    """Time the order again from a place on."""
    for place in range(first, len(order) + 2):
        before, here = memory.places[uint32(place - 1)], memory.places[uint32(place)]
        job = uint32(order[uint32(place - 1)] if place <= len(order) else len(order))
        here.job = job
        here.start = before.end + line.setup[uint32(before.job), job]
        here.end = here.start + line.time[job]
        lateness, weight = here.end - line.due[job], line.weight[job]
        here.cost = before.cost + weight * max(lateness, 0)
        here.late_weight = before.late_weight + weight * (lateness > 0)
        memory.place_of[job], memory.lateness[uint32(place)], memory.weight[uint32(place)] = place, lateness, weight


@inline
def _follower(line: Line, memory: Memory, chain: Any, cut: int) -> int:
    """The place of a job that would well follow the one before a cut."""
    rank = below(chain, 1 + below(chain, line.near.shape[1]))
    return int64(memory.place_of[uint32(line.near[uint32(memory.places[uint32(cut - 1)].job), uint32(rank)])])


@inline
def _run_length(chain: Any) -> int:
    return 1 + below(chain, 1 + below(chain, 1 + below(chain, LONGEST_RUN)))


@inline
def _draw(line: Line, memory: Memory, chain: Any, jobs: int) -> tuple[int, int, int, int]:
    """Four cuts in rising order. What lies between the first two is to change places with that between the last two."""
    way = below(chain, 8)
    first = 1 + below(chain, jobs + 1)
    if way < 4 and line.near.shape[1]:  # three cuts that need short setups, as in Lin and Kernighan (1973)
        second = _follower(line, memory, chain, first)
        third = _follower(line, memory, chain, second)
        low, high = min(first, second, third), max(first, second, third)
        middle = first + second + third - low - high
        in_turn = int64(first < second) + (second < third) + (third < first) == 2
        return low, middle, middle, high if in_turn else middle
    run, apart = _run_length(chain), below(chain, 1 + below(chain, jobs))
    if way & 3 == 0:
        return first, first + run, first + run, first + run + apart + 1
    if way & 3 == 1:
        return first - run - apart - 1, first - run, first - run, first
    other = 1 if way & 3 == 2 else _run_length(chain)
    run = 1 if way & 3 == 2 else run
    return first, first + run, first + run + apart, first + run + apart + other


@inline
def _shifted(line: Line, memory: Memory, stretch: Stretch, last: int, clock: int) -> tuple[int, int, int, int]:
    """A stretch that follows the job `last`, which ends at `clock`: its shift, a bound, its last job and its end."""
    first, beyond = stretch
    if first == beyond:
        return 0, 0, last, clock
    before, head, tail = (
        memory.places[uint32(first - 1)],
        memory.places[uint32(first)],
        memory.places[uint32(beyond - 1)],
    )
    shift = clock + line.setup[uint32(last), uint32(head.job)] - head.start
    least = max(shift * (tail.late_weight - before.late_weight), before.cost - tail.cost)
    return shift, least, tail.job, tail.end + shift


@inline
def _change(memory: Memory, stretch: Stretch, shift: int) -> int:
    first, beyond = stretch
    cost = 0
    for place in range(uint32(first), uint32(beyond)):
        cost += memory.weight[place] * max(memory.lateness[place] + shift, 0)
    return cost - (memory.places[uint32(beyond - 1)].cost - memory.places[uint32(first - 1)].cost)


@inline
def _try(line: Line, memory: Memory, chain: Any, order: Ints) -> bool:
    """Draw a move, and make it if the temperature allows. Returns whether that led uphill."""
    jobs = len(order)
    a, b, c, d = _draw(line, memory, chain, jobs)
    if not 1 <= a < b <= c < d <= jobs + 1:
        return False
    stretches = (c, d), (b, c), (a, b), (d, jobs + 2)
    last, clock = memory.places[uint32(a - 1)].job, memory.places[uint32(a - 1)].end
    shift0, least0, last, clock = _shifted(line, memory, stretches[0], last, clock)
    shift1, least1, last, clock = _shifted(line, memory, stretches[1], last, clock)
    shift2, least2, last, clock = _shifted(line, memory, stretches[2], last, clock)
    shift3, least3, last, clock = _shifted(line, memory, stretches[3], last, clock)
    change = least0 + least1 + least2 + least3
    if change > 8 * chain.temperature:
        return False
    limit = -chain.temperature * math.log(uniform(chain))
    shifts, bounds = (shift0, shift1, shift2, shift3), (least0, least1, least2, least3)
    for index in (2, 1, 3, 0):  # what is put off is the likeliest to cost more than its bound
        if change > limit:
            return False
        change += _change(memory, stretches[index], shifts[index]) - bounds[index]
    if change > limit:
        return False
    place = a
    for first, beyond in stretches[:3]:
        for old in range(first, beyond):
            order[uint32(place - 1)] = memory.places[uint32(old)].job
            place += 1
    _time(line, memory, order, a)
    return change > 0


@kernel
def anneal(line: Line, memory: Memory, chains: Any, order: Ints, best: Ints, trials: int) -> int:
    """Go on with the anneal of `order` in `chains[0]`. Returns the cost of the `best` order met on the way."""
    chain, whole = chains[0], memory.places[len(order)]
    memory.places[0].job = len(order)
    _time(line, memory, order, 1)
    least, uphill = whole.cost + 1, 0
    for trial in range(trials + 1):
        if trial:
            uphill += _try(line, memory, chain, order)
            chain.made += 1
        if whole.cost < least:
            least = whole.cost
            for place in range(len(order)):
                best[place] = order[place]
        if trial % STAGE == STAGE - 1:
            wanted = STAGE * chain.hot * (chain.cold / chain.hot) ** min(chain.made / chain.length, 1.0)
            factor = math.exp(STEERING * (wanted - uphill) / max(wanted, 1.0))
            chain.temperature = min(max(chain.temperature * factor, 0.01), 1e15)
            uphill = 0
    return least
