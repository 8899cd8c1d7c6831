import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxsched.report.compromise import spread, suggest
from tests.support import pareto

points = st.integers(1, 4).flatmap(
    lambda width: st.lists(st.tuples(*[st.integers(-5, 30)] * width), min_size=1, max_size=25)
)


def frame(rows, columns="abcd"):
    return pd.DataFrame(rows, columns=list(columns)[: len(rows[0])]).rename_axis("solution")


@given(points)
def test_no_solution_has_a_smaller_product(rows):
    rows = pareto([[value + 10 for value in row] for row in rows])
    assert math.prod(rows[suggest(frame(rows))[0]]) == min(map(math.prod, rows))


@pytest.mark.parametrize(
    ("columns", "rows", "wanted"),
    [
        ("makespan total_tardiness", [(300, 400), (301, 168), (304, 41)], 2),
        ("makespan total_tardiness", [(299, 20_000), (301, 168), (304, 41)], 2),
        ("makespan total_tardiness", [(100, 5), (110, 0)], 1),
        ("makespan total_tardiness", [(100, 0.5), (200, 0)], 0),
        ("makespan late_jobs", [(100, 9), (104, 1), (300, 0)], 1),
        ("changes total_tardiness", [(0, 500), (10, 100), (60, 90)], 1),
        ("changes total_tardiness", [(0, 100), (2, 60)], 1),
        ("changes total_tardiness", [(0, 100), (60, 95)], 0),
    ],
)
def test_much_is_never_given_up_for_little(columns, rows, wanted):
    assert suggest(frame(rows, columns.split()))[0] == wanted


@given(points)
def test_units_do_not_affect_the_choice(rows):
    front = frame(pareto(rows))
    assert suggest(front.assign(a=front["a"] * 64))[0] == suggest(front)[0]


def test_the_reason_gives_the_balance_and_the_price_of_more():
    front = frame([(40, 200), (43, 160), (50, 150)], ["makespan", "total_workload"]).set_axis([5, 6, 7])
    solution, reason = suggest(front)
    assert solution == 6
    assert "makespan 7.5% above the best found and total workload 6.7% above" in reason
    assert "Solution 5 would cut makespan by 3, but raise total workload by 40." in reason


def test_of_two_solutions_the_one_that_loses_less_in_proportion_wins():
    assert suggest(frame([(1400, 1020), (1416, 900)]))[0] == 1
    assert suggest(frame([(900, 1416), (1020, 1400)]))[0] == 0


def test_a_single_solution_has_nothing_to_trade():
    assert "nothing to trade" in suggest(frame([(7,)]))[1]


def test_a_subset_keeps_the_extremes_and_spreads_over_a_lopsided_front():
    x = np.linspace(0, 1, 3000) ** 6
    rows = spread(frame(list(zip(x, 1 - x, strict=True))), 21, 1500)
    assert rows[:3] == [1500, 0, 2999]
    assert len(set(rows)) == 21
    assert np.diff(np.sort(x[rows])).max() < 2 / 20
