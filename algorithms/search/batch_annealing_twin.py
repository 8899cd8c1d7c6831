"""The CPU twin of the annealing walk. It draws a move's allowance first, and drops the move once it must fail."""

from typing import Any

import numba
import numpy as np

from jaxsched.kernels import clamp, copy, inline, kernel
from jaxsched.problems.serial_batch.twin import run, setup_of

EMPTY = 2**31 - 1
MOST_COST = 2**28  # of one total
HEAT, STAGES = 1024, 16
# Quantiles of how much dearer a sequence may be, and be accepted, at the temperature HEAT.
ALLOWANCES = (-HEAT * np.log((np.arange(256) + 0.5) / 256)).astype(np.int32)

# Row p of the layout: the mill after p batches, and where the family run that holds batch p starts and ends.
_FAMILY, _CLOCK, _SETUP, _LATE, _RUN_START, _RUN_END, _WIDTH = range(7)


def scratch(batches: int, kept: int) -> int:
    return 2 * batches + kept + _WIDTH * (batches + 2)


@inline
def _cell(position: int, column: int) -> int:
    return numba.uint64(_WIDTH * position + column)


@inline
def _term(aim: Any, total: int, value: int) -> int:
    gap = value - aim.anchor[total]
    term = numba.float32(gap) * (aim.above[total] if gap > 0 else aim.below[total])
    return min(max(numba.int64(term), -MOST_COST), MOST_COST)


@inline
def _cost(aim: Any, counted: Any, setup_time: int, late: int, makespan: int) -> int:
    cost = _term(aim, 0, setup_time * counted[0]) + _term(aim, 1, late * counted[1])
    return cost + _term(aim, 2, makespan * counted[2])


@inline
def _xorshift(word: int) -> int:
    word = (word ^ word << 13) & 0xFFFFFFFF
    word ^= word >> 17
    return (word ^ word << 5) & 0xFFFFFFFF


@inline
def _rest(number: int, divisor: int) -> int:
    return numba.int64(numba.uint32(number) % numba.uint32(divisor))


@inline
def _stretch(layout: Any, count: int, at: int, bits: int) -> tuple[int, int]:
    last = min(at + (bits & 12 == 0) * (1 + (bits >> 4 & 7)), count - 1)
    run_start, run_end = layout[_cell(at, _RUN_START)], layout[_cell(last, _RUN_END)]
    return at + (bits & 1) * (run_start - at), last + 1 + (bits >> 1 & 1) * (run_end - last - 1)


@inline
def _cuts(layout: Any, count: int, scales: int, here: int, there: int, bits: int) -> tuple[int, int, int, int]:
    reach = max(count >> _rest(bits >> 16 & 255, scales), 2) - 1
    a = _rest(here, count)
    b = a + 1 + _rest(there, reach)
    b -= count * (b >= count)
    a, b = min(a, b), max(a, b)
    (i, j), (k, m) = _stretch(layout, count, a, bits), _stretch(layout, count, b, bits >> 7)
    if j > k:
        i, j, k, m = a, a + (a < b), b, b + 1
    kind = bits >> 14 & 3
    return i, (k if kind == 1 else j), (j if kind >= 2 else k), m


@inline
def _join(batches: Any, layout: Any, end: int, start: int) -> int:
    """The setup if the batch at `start` came straight after the first `end`."""
    return setup_of(batches, layout[_cell(end, _FAMILY)], layout[_cell(start + 1, _FAMILY)])


@inline
def _added_setup(batches: Any, layout: Any, i: int, j: int, k: int, m: int) -> int:
    added = _join(batches, layout, i, k) + _join(batches, layout, j, m)
    added -= _join(batches, layout, i, i) + _join(batches, layout, j, j) + _join(batches, layout, m, m)
    around = _join(batches, layout, m, j) + _join(batches, layout, k, i) - _join(batches, layout, k, k)
    return added + (around if j < k else _join(batches, layout, m, i))


@kernel
def _lay_out(batches: Any, sequence: Any, layout: Any, first: int) -> None:
    """Bring the layout up to date from position `first` on."""
    family, clock = numba.int64(layout[_cell(first, _FAMILY)]), numba.int64(layout[_cell(first, _CLOCK)])
    setup_time, late = numba.int64(layout[_cell(first, _SETUP)]), numba.int64(layout[_cell(first, _LATE)])
    edge = numba.int64(layout[_cell(first - 1, _RUN_START)]) if first else 0
    for position in range(first, len(sequence)):
        before = family
        family, clock, setup, own = run(batches, sequence[numba.uint64(position)], family, clock)
        setup_time, late, edge = setup_time + setup, late + own, max(edge, position * (family != before))
        layout[_cell(position + 1, _FAMILY)], layout[_cell(position + 1, _CLOCK)] = family, clock
        layout[_cell(position + 1, _SETUP)], layout[_cell(position + 1, _LATE)] = setup_time, late
        layout[_cell(position, _RUN_START)] = edge
    lowest = layout[_cell(first - 1, _RUN_START)] if first else 0
    for position in range(len(sequence) - 1, lowest - 1, -1):
        ends = layout[_cell(position + 1, _FAMILY)] != layout[_cell(position + 2, _FAMILY)]
        edge += ends * (position + 1 - edge)
        layout[_cell(position, _RUN_END)] = edge


@inline
def _affordable(batches: Any, sequence: Any, layout: Any, aim: Any, counted: Any, cuts: Any, limit: int) -> bool:
    """Whether the move costs at most `limit`. The cost rises with every total, so bounds can rule it out."""
    (i, j, k, m), count = cuts, len(sequence)
    setup_time = layout[_cell(count, _SETUP)] + _added_setup(batches, layout, i, j, k, m)
    family, clock = numba.int64(layout[_cell(i, _FAMILY)]), numba.int64(layout[_cell(i, _CLOCK)])
    late = numba.int64(layout[_cell(i, _LATE)])
    if _cost(aim, counted, setup_time, late, clock) > limit:
        return False
    for step in range(i, min(m + 1, count)):
        shift = k - i if step < i + m - k else j - i - m + k if step < i + m - j else (j - m) * (step < m)
        family, clock, _, own = run(batches, sequence[numba.uint64(step + shift)], family, clock)
        late += own
    if m < count:
        # The rest is unchanged, so if it is delayed it gets no better, and if brought forward no worse.
        delay = clock - layout[_cell(m + 1, _CLOCK)]
        as_before = late + layout[_cell(count, _LATE)] - layout[_cell(m + 1, _LATE)]
        passes = _cost(aim, counted, setup_time, as_before, layout[_cell(count, _CLOCK)]) <= limit
        if (delay <= 0 and passes) or (delay >= 0 and not passes):
            return passes
    for position in range(m + 1, count):
        family, clock, _, own = run(batches, sequence[numba.uint64(position)], family, clock)
        late += own
    return _cost(aim, counted, setup_time, late, clock) <= limit


@inline
def _dominator(rows: Any, first: int, values: Any) -> int:
    """A row that dominates `values`, looking at `first` before the others; else -1."""
    for turn in range(-1, len(rows)):
        row = numba.uint64(first if turn < 0 else turn)
        a, b, c = values[0] - rows[row, 0], values[1] - rows[row, 1], values[2] - rows[row, 2]
        if a | b | c > 0:  # none is negative, and not all are 0
            return numba.int64(row)
    return -1


@inline
def _keep(kept: Any, costs: Any, sequence: Any, values: Any, cost: int) -> None:
    slot, rows = 0, kept.values
    for row in range(len(costs)):
        if values[0] <= rows[row, 0] and values[1] <= rows[row, 1] and values[2] <= rows[row, 2]:
            costs[row] = rows[row, 0] = rows[row, 1] = rows[row, 2] = EMPTY
        if costs[row] > costs[slot]:
            slot = row
    copy(sequence, kept.sequences[slot])
    costs[slot], rows[slot, 0], rows[slot, 1], rows[slot, 2] = cost, values[0], values[1], values[2]


@inline
def _totals(layout: Any, count: int, counted: Any) -> tuple[int, int, int]:
    setup_time, late = layout[_cell(count, _SETUP)], layout[_cell(count, _LATE)]
    return setup_time * counted[0], late * counted[1], layout[_cell(count, _CLOCK)] * counted[2]


@kernel
def anneal(
    batches: Any, front: Any, counted: Any, moves: int, start: Any, aim: Any, seed: int, kept: Any, work: Any
) -> None:
    count, slots = len(start), len(kept.values)
    sequence, spare = work[:count], work[count : 2 * count]
    costs, layout = work[2 * count : 2 * count + slots], work[2 * count + slots :]
    copy(start, sequence)
    for slot in range(slots):
        copy(start, kept.sequences[slot])
        costs[slot] = kept.values[slot, 0] = kept.values[slot, 1] = kept.values[slot, 2] = EMPTY
    layout[_FAMILY] = layout[_cell(count + 1, _FAMILY)] = len(batches.setup) - 1
    layout[_CLOCK], layout[_SETUP], layout[_LATE] = batches.opens, 0, 0
    _lay_out(batches, sequence, layout, 0)
    values = _totals(layout, count, counted)
    cost, word, scales, hint = (_cost(aim, counted, values[0], values[1], values[2]), numba.int64(seed) | 1, 1, 0)
    while count >> (scales + 2):
        scales += 1

    for number in range(moves):
        here = _xorshift(word)
        there = _xorshift(here)
        bits = _xorshift(there)
        word = _xorshift(bits)
        i, j, k, m = cuts = _cuts(layout, count, scales, here >> 1, there >> 1, bits >> 1)
        stage = numba.int64(numba.uint32(number) // numba.uint32(moves // STAGES + 1))
        allowance = ALLOWANCES[clamp(word >> 1 & 255, len(ALLOWANCES))] * (STAGES - stage) // STAGES
        if count > 1 and not _affordable(batches, sequence, layout, aim, counted, cuts, cost + allowance):
            continue
        copy(sequence[i:m], spare)
        copy(spare[k - i : m - i], sequence[i:])
        copy(spare[j - i : k - i], sequence[i + m - k :])
        copy(spare[: j - i], sequence[i + m - j :])
        _lay_out(batches, sequence, layout, i)
        values = _totals(layout, count, counted)
        cost = _cost(aim, counted, values[0], values[1], values[2])
        beaten_by = _dominator(front, hint, values)
        hint = max(beaten_by, 0)
        if beaten_by < 0 and _dominator(kept.values, 0, values) < 0:
            _keep(kept, costs, sequence, values, cost)
