import numpy as np
import pytest

from tests.problems.shop.presets.flexible.shops import shop

PROBLEM = shop(
    [(1, 1, "A", 3, 1, "x"), (1, 2, "B", 4, 1, "x"), (2, 1, "A", 2, 0, "y"), (2, 1, "C", 2, 0, "y")],
    columns=("release", "family"),
    setups=[("x", "y", 2, None)],
    downtime=[("B", 6, 8)],
)
FEASIBLE = {"machine": [0, 1, 0], "start": [1, 4, 6], "end": [4, 10, 8], "setup": [0, 0, 2], "setup_start": [1, 4, 4]}


def verdict(**changes):
    return PROBLEM.model.check(PROBLEM.instance, {name: np.array(own) for name, own in (FEASIBLE | changes).items()})


def test_a_feasible_plan_gets_its_objectives():
    violations, values = verdict()
    assert violations == []
    assert values.items() >= {"makespan": 10, "total_workload": 9, "max_workload": 5, "total_flow_time": 17}.items()


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"machine": [0, 2, 0]}, "eligibility: job 1, operation 2 cannot run on machine C"),
        ({"end": [4, 8, 8]}, "duration: job 1, operation 2 lasts 2 on machine B, where it takes 4"),
        ({"start": [0, 4, 6], "end": [3, 10, 8]}, "release: job 1, operation 1 starts at 0"),
        ({"start": [1, 3, 6], "end": [4, 9, 8]}, "precedence: job 1, operation 2 starts at 3"),
        ({"start": [1, 4, 3], "end": [4, 10, 5]}, "overlap: job 2, operation 1 starts at 3 on machine A"),
        (
            {"start": [1, 4, 5], "end": [4, 10, 7]},
            "setup: job 2, operation 1 needs a setup of 2 on machine A, but has 1",
        ),
        ({"start": [1, 7, 6], "end": [4, 12, 8]}, "downtime: job 1, operation 2"),
        ({"setup_start": [1, 4, 5]}, "setup columns"),
        ({"setup": [0, 0, 1]}, "setup columns"),
    ],
)
def test_each_violation_is_named(changes, named):
    assert any(named in violation for violation in verdict(**changes).violations)
