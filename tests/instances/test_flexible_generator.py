"""Order books and factories."""

import pytest

import jaxsched
from jaxsched.instances.generators.factories import RULES

HONOURED = {
    "setups": "setups",
    "outside": "unlimited",
    "assemblies": "precedences",
    "branches": "precedences",
    "waits": "waits",
    "max_wait": "max_wait",
    "materials": "earliest_start",
    "shifts": "calendars",
    "holidays": "calendars",
    "no_pause": "no_pause",
    "skills": "workers",
    "setters": "setters",
    "tools": "tools",
    "transfers": "transfers",
    "deadlines": "latest_end",
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rule", RULES)
def test_a_factory_has_the_rule_that_is_asked_for(rule):
    problem = jaxsched.generate("flexible", seed=2, rules=rule)
    assert HONOURED[rule] in problem.instance.rules if rule in HONOURED else problem.data.rates is not None


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("jobs", "machines", "operations"), [(1, 1, 1), (2, 3, 2), (12, 1, 3), (41, 7, 9)])
def test_factories_and_books_come_in_any_size(jobs, machines, operations):
    size = {"jobs": jobs, "machines": machines, "operations": operations}
    for settings in ({"rules": "all"}, {"book": True}):
        assert len(jaxsched.generate("flexible", **size, **settings).data.job) == jobs * operations


def test_a_rule_can_be_left_out_and_must_be_known():
    assert jaxsched.generate("flexible", rules="all,-max_wait").instance.rules == set(HONOURED.values()) - {"max_wait"}
    with pytest.raises(jaxsched.InputError, match="shifts"):
        jaxsched.generate("flexible", rules="shift")


@pytest.mark.parametrize(("jobs", "machines"), [(80, 10), (400, 20)])
def test_dispatching_leaves_about_half_of_a_book_late(jobs, machines):
    problem = jaxsched.generate("flexible", "total_tardiness", book=True, jobs=jobs, machines=machines, families=6)
    ends = jaxsched.solve(problem, "dispatch").schedules.groupby("job")["end"].max()
    assert 0.3 < (ends[list(problem.instance.routing.jobs)] > problem.data.due).mean() < 0.7
