import numpy as np
import pytest

from jaxsched.problems.model import BLANK
from jaxsched.problems.serial_batch import MODEL
from tests.problems.serial_batch.mills import TINY

INSTANCE = TINY.problem().instance


def plan(**starts):
    """The batches 2, 4, 1, 3, 0, written out, with the starts of some jobs changed: j3=20."""
    start = np.array([32, 37, 40, 17, 13, 8, 3, 24, 12, 11])
    for job, moved in starts.items():
        start[int(job[1:])] = moved
    blank = {name: np.full(10, BLANK) for name in ("batch", "family", "setup", "setup_start")}
    return blank | {"machine": np.zeros(10, int), "start": start, "end": start + TINY.time}


def rules(plan):
    return [violation.split(":")[0] for violation in MODEL.check(INSTANCE, plan).violations]


def test_a_feasible_plan_is_valued_and_encoded():
    assert MODEL.check(INSTANCE, plan()) == ([], {"setup_time": 13, "late_jobs": 3, "makespan": 44})
    assert MODEL.encode(INSTANCE, plan()).sequence.tolist() == [2, 4, 1, 3, 0]


def test_idle_time_between_batches_and_any_order_of_jobs_are_feasible():
    assert MODEL.check(INSTANCE, plan(j2=50, j0=54, j1=59)).violations == []
    assert MODEL.check(INSTANCE, plan(j5=3, j6=4)).values["late_jobs"] == 3
    assert MODEL.check(INSTANCE, plan(j3=13, j4=16, j8=11, j9=12)).violations == []


def test_a_missed_setup():
    violations = MODEL.check(INSTANCE, plan(j7=23)).violations
    assert violations == ["setup: job 7, operation 1 needs a setup of 4, but has 3"]


def test_the_first_setup_cannot_run_before_the_earliest_release():
    early = plan(j6=2, j5=7)
    assert rules(early) == ["release", "setup"]


def test_a_batch_split_by_a_pause_or_by_another_batch():
    assert rules(plan(j2=41)) == ["split batch"]
    assert "split batch" in rules(plan(j5=44))


def test_an_overlap():
    assert rules(plan(j2=39)) == ["overlap"]


@pytest.mark.parametrize(
    ("column", "job", "cell", "rule"),
    [
        ("end", 2, 45, "duration"),
        ("batch", 0, 1, "batch"),
        ("family", 0, 1, "family"),
        ("setup", 7, 3, "setup"),
        ("setup", 1, 2, "setup"),
        ("setup_start", 7, 19, "setup"),
        ("setup_start", 7, 21, "setup"),
    ],
)
def test_a_wrong_cell(column, job, cell, rule):
    wrong = plan()
    wrong[column][job] = cell
    assert rules(wrong) == [rule]
