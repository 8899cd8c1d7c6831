import numpy as np
import pytest

from tests.problems.shop.presets.dual_resource.shops import posed

ROWS = [
    ("Axle", "1", "Lathe", "Ada", 4, 1, 6),
    ("Axle", "2", "Mill", "Bo", 2, 1, 6),
    ("Gear", "1", "Mill", "Ada", 3, 0, 20),
    ("Gear", "1", "Lathe", "Bo", 3, 0, 20),
]
ADA, BO, LATHE, MILL = 0, 1, 0, 1


def verdict(changes=()):
    problem = posed(ROWS, [("Lathe", "Mill", 2)])
    rows = {0: (LATHE, ADA, 1, 5), 1: (MILL, BO, 11, 13), 2: (MILL, ADA, 7, 10)} | dict(changes)
    plan = dict(zip(("machine", "worker", "start", "end"), np.array(list(rows.values())).T, strict=True))
    return problem.model.check(problem.instance, plan)


def test_a_feasible_plan_gets_its_objectives():
    violations, values = verdict()
    assert (violations, values["makespan"], values["mean_tardiness"]) == ([], 13, 7)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({2: (MILL, ADA, 2, 5)}, "overlap: job Gear, operation 1 starts at 2 on worker Ada, which job Axle"),
        ({2: (MILL, ADA, 9, 12)}, "overlap: job Axle, operation 2 starts at 11 on machine Mill"),
        ({2: (MILL, ADA, 6, 9)}, "transfer: job Gear, operation 1 starts at 6 on machine Mill, but worker Ada"),
        ({1: (MILL, BO, 5, 7)}, "but the job leaves machine Lathe at 5 and needs 2"),
        ({1: (MILL, BO, 4, 6)}, "precedence: job Axle, operation 2"),
        ({0: (LATHE, ADA, 0, 4)}, "release: job Axle, operation 1"),
        ({1: (MILL, BO, 11, 14)}, "duration: job Axle, operation 2 lasts 3"),
        ({1: (MILL, ADA, 11, 13)}, "eligibility: job Axle, operation 2 cannot run on machine Mill with worker Ada"),
        ({2: (MILL, BO, 7, 10)}, "eligibility: job Gear, operation 1 cannot run on machine Mill with worker Bo"),
        ({1: (LATHE, BO, 11, 13)}, "eligibility: job Axle, operation 2 cannot run on machine Lathe"),
    ],
)
def test_each_fault_is_named_once(changes, words):
    (violation,) = verdict(changes).violations
    assert words in violation
