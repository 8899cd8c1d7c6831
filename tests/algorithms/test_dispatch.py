"""The dispatching rules, against cases worked by hand and a plain simulation."""

import random

import pytest

import jaxsched
from jaxsched.algorithms.search.dispatching.simulation import SHORTLIST
from tests.problems.shop import cases

# Each rule starts with another job. All have a second step on a machine of their own.
FIVE = cases.rows(
    "job operation machine time due weight",
    *("Due 1 M 9 20 1", "Due 2 A 1 20 1"),
    *("Short 1 M 2 90 1", "Short 2 B 1 90 1"),
    *("Ratio 1 M 10 22 1", "Ratio 2 C 30 22 1"),
    *("Slack 1 M 10 60 1", "Slack 2 D 80 60 1"),
    *("Heavy 1 M 5 25 50", "Heavy 2 E 5 25 50"),
)


@pytest.mark.parametrize(
    ("rule", "first"),
    [
        ("due-date", "Due"),
        ("shortest-time", "Short"),
        ("critical-ratio", "Ratio"),
        ("least-slack", "Slack"),
        ("apparent-cost", "Heavy"),
    ],
)
def test_each_rule_picks_its_job(rule, first):
    problem = cases.posed("total_tardiness", settings={}, operations=FIVE)
    schedule = jaxsched.solve(problem, "dispatch", rule=rule).schedules
    assert schedule.loc[schedule["start"] == 0, "job"].tolist() == [first]


@pytest.mark.parametrize(("rule", "key"), [("due-date", "due"), ("shortest-time", "time")])
def test_a_queue_beyond_the_shortlist_is_served_in_order(rule, key):
    draw = random.Random(1)
    count = 5 * SHORTLIST
    times = draw.sample(range(1, 2 * count), count)
    dues = draw.sample(range(10**6), count)
    jobs = [
        {"job": f"J{j}", "operation": "1", "machine": "M", "time": times[j], "due": dues[j]}
        | {"release": draw.choice([0, draw.randrange(500_000)])}
        for j in range(count)
    ]
    now = 0
    starts = {}
    while len(starts) < count:
        waiting = [job for job in jobs if job["job"] not in starts]
        now = max(now, min(job["release"] for job in waiting))
        job = min((job for job in waiting if job["release"] <= now), key=lambda job: job[key])
        starts[job["job"]] = now
        now += job["time"]
    problem = cases.posed("total_tardiness", settings={}, operations=jobs)
    schedule = jaxsched.solve(problem, "dispatch", rule=rule).schedules
    assert dict(zip(schedule["job"], schedule["start"], strict=True)) == starts


def test_a_part_takes_the_due_date_of_its_assembly():
    operations = cases.rows(
        "job operation machine time due parent", "Other 1 M 5 50 -", "Part 1 M 5 - Whole", "Whole 1 N 1 6 -"
    )
    problem = cases.posed("total_tardiness", settings={}, operations=operations)
    assert jaxsched.solve(problem, "dispatch", rule="due-date").front["total_tardiness"].tolist() == [0]
