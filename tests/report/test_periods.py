"""Sums and differences of periods, against sets of ticks."""

from collections import Counter

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from jaxsched.report.lanes import MOST_LANES, lay_out
from jaxsched.report.periods import Periods, covered, crowded, last_end, merged, without

spans = st.lists(st.tuples(st.integers(0, 2), st.integers(-5, 20), st.integers(0, 12)), max_size=14)


def periods(rows):
    lane, start, length = np.array(rows, np.int64).reshape(-1, 3).T
    return Periods(lane, start, start + length)


def ticks(own):
    return [(lane, tick) for lane, start, end in zip(*own, strict=True) for tick in range(start, end)]


@given(spans, st.integers(1, 3))
def test_crowded_times_are_those_with_so_many_at_once(rows, depth):
    counts = Counter(ticks(periods(rows)))
    assert ticks(crowded(periods(rows), depth)) == sorted(tick for tick, count in counts.items() if count >= depth)


@given(spans, spans)
def test_pieces_cover_exactly_the_ticks_outside_the_holes(rows, holes):
    whole, shut = periods(rows), set(ticks(periods(holes)))
    pieces = without(whole._replace(lane=np.arange(len(rows))), merged(periods(holes)), whole.lane)
    expected = [(row, t) for row, (lane, a, n) in enumerate(rows) for t in range(a, a + n) if (lane, t) not in shut]
    assert ticks(pieces) == expected


@given(spans, st.integers(0, 2), st.integers(-8, 20), st.integers(0, 20))
def test_the_time_covered_and_the_last_end(rows, lane, start, length):
    own, lanes, times = periods(rows), np.array([lane, lane]), np.array([start, start + length])
    inside = {(lane, tick) for tick in range(*times)} & set(ticks(own))
    assert np.diff(covered(merged(own), lanes, times))[0] == len(inside)
    ends = [a + n for where, a, n in rows if where == lane and a + n <= start]
    assert max(last_end(own, lanes, times)[0], -99) == max(ends, default=-99)


@given(st.lists(st.tuples(st.just(1), st.integers(0, 9), st.integers(1, 9)), max_size=30))
def test_work_at_a_supplier_never_hides_other_work(rows):
    held = periods([(0, 0, 30), *rows])
    lanes = lay_out({"Outside": [1], "Saw": [0]}, ["Saw", "Outside"], held, np.array([False, True]))
    most = max(Counter(ticks(periods(rows))).values(), default=1)
    assert lanes.names == ["Outside", *[""] * (min(most, MOST_LANES) - 1), "Saw"]
    for a in range(len(held.lane)):
        for b in range(a):
            apart = abs(lanes.place[a] - lanes.place[b]) + 1e-9 >= (lanes.thickness[a] + lanes.thickness[b]) / 2
            assert apart or held.end[a] <= held.start[b] or held.end[b] <= held.start[a]
