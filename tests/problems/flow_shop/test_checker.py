import itertools

import numpy as np
import pytest

from jaxsched.problems.flow_shop.data import MODES
from tests.problems.flow_shop.lines import line

TIME = [[1, 1, 4], [1, 1, 5], [1, 1, 1]]
EARLIEST = {
    "permutation": [[0, 1, 2], [1, 2, 6], [2, 3, 11]],
    "blocking": [[0, 1, 2], [1, 2, 6], [2, 6, 11]],
    "no-wait": [[0, 1, 2], [4, 5, 6], [9, 10, 11]],
}


def broken_rules(problem, starts, **changes):
    start = np.ravel(starts)
    plan = {"machine": np.tile(problem.data.machine, len(starts)), "start": start}
    plan["end"] = start + problem.data.jobs.time.ravel()
    return {text.partition(":")[0] for text in problem.model.check(problem.instance, plan | changes).violations}


@pytest.mark.parametrize(
    ("mode", "schedule", "rules"),
    [
        *((mode, mode, set()) for mode in MODES),
        ("blocking", "no-wait", set()),
        ("blocking", "permutation", {"blocking"}),
        ("no-wait", "blocking", {"no-wait"}),
    ],
)
def test_each_mode_has_its_own_rule(mode, schedule, rules):
    assert broken_rules(line(TIME, mode), EARLIEST[schedule]) == rules


@pytest.mark.parametrize(
    ("starts", "changes", "rule"),
    [
        ([[0, 1, 2], [1, 2, 5], [2, 3, 11]], {}, "overlap"),
        ([[0, 1, 2], [1, 2, 7], [2, 3, 6]], {}, "order"),
        ([[0, 0, 2], [1, 2, 6], [2, 3, 11]], {}, "precedence"),
        (EARLIEST["permutation"], {"machine": np.zeros(9, int)}, "machine"),
        (EARLIEST["permutation"], {"end": np.array([1, 2, 6, 2, 3, 11, 3, 4, 13])}, "duration"),
    ],
)
def test_a_broken_rule_is_named(starts, changes, rule):
    assert broken_rules(line(TIME), starts, **changes) == {rule}


def test_a_start_before_the_release():
    assert broken_rules(line(TIME, release=[0, 2, 0]), EARLIEST["permutation"]) == {"release"}


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("time", [[[1, 2], [1, 1]], [[0, 1], [1, 0]]])
def test_it_passes_just_the_schedules_that_some_order_allows(mode, time):
    def allowed(starts, first, second):
        ends = np.add(starts, time)
        waits = starts[:, 1] - ends[:, 0]
        leaves = [starts[first, 1] if mode == "blocking" else ends[first, 0], ends[first, 1]]
        return (waits >= 0).all() and not (mode == "no-wait" and waits.any()) and (starts[second] >= leaves).all()

    problem = line(time, mode)
    for starts in np.reshape(list(itertools.product(range(5), repeat=4)), (-1, 2, 2)):
        assert (not broken_rules(problem, starts)) == (allowed(starts, 0, 1) or allowed(starts, 1, 0))
