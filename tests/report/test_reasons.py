"""Why a job is late: worked cases, and random shops against a count of single ticks."""

from collections import Counter

import numpy as np

from jaxsched.report.reasons import Cause, accounts
from tests.problems.shop.cases import posed, rows
from tests.report.cases import planned, review, sheet

PLAN = "job operation machine start end"


def why(result):
    jobs = result.problem.instance.routing.jobs
    return {jobs[job]: sentence for job, sentence in review(result).reasons.sentences.items()}


def test_a_queue_and_a_night():
    operations = rows("job operation machine time due", "A 1 Saw 5 99", "B 1 Saw 2 9", "B 2 Mill 3 -")
    problem = posed(operations=operations, downtime=rows("start end", "8 16"))
    result = planned(problem, PLAN, "A 1 Saw 0 5", "B 1 Saw 5 7", "B 2 Mill 7 18")
    assert why(result) == {"B": "It waits 8 hours in closed time and 5 hours for Saw, beside 5 hours of work."}


def test_a_worker_and_a_tool_are_blamed_while_the_machine_is_free():
    header = "job operation machine worker tool time due"
    operations = rows(header, "A 1 Saw Kim - 4 -", "B 1 Mill - Jig 7 -", "C 1 Lathe Kim Jig 1 2")
    result = planned(
        posed(operations=operations, downtime=rows("worker start end", "Kim 7 9")),
        "job operation machine worker start end",
        "A 1 Saw Kim 0 4",
        "B 1 Mill - 0 7",
        "C 1 Lathe Kim 9 10",
    )
    waits = "4 hours for Kim, 3 hours for the tool Jig and 2 hours for the shift of Kim"
    assert why(result) == {"C": f"It waits {waits}, beside 1 hour of work."}


def test_the_path_leads_through_the_part_that_comes_last():
    steps = "Pump 1 Saw 1", "Pump 2 Bench 2", "Shaft 1 Lathe 3", "Other 1 Lathe 6"
    jobs = rows("job due parent", "Pump 5 -", "Shaft - Pump")
    problem = posed(operations=rows("job operation machine time", *steps), jobs=jobs)
    result = planned(problem, PLAN, "Other 1 Lathe 0 6", "Shaft 1 Lathe 6 9", "Pump 1 Saw 9 10", "Pump 2 Bench 10 12")
    sentence = "It waits 9 hours for its part Shaft, beside 3 hours of work. Shaft in turn waits 6 hours for Lathe."
    assert why(result) == {"Pump": sentence}


def test_a_queue_before_late_material_is_not_the_cause():
    header = "job operation machine time earliest_start wait due"
    operations = rows(header, "A 1 Saw 3 - - -", "B 1 Saw 1 - - 9", "B 2 Oven 1 10 2 -", "B 3 Saw 1 - - -")
    lines = "A 1 Saw 0 3", "B 1 Saw 3 4", "B 2 Oven 10 11", "B 3 Saw 13 14"
    sentence = "It waits 10 hours for its material and 2 hours in required waits, beside 2 hours of work."
    assert why(planned(posed(operations=operations), PLAN, *lines)) == {"B": sentence}


def test_weighted_and_plain_lateness_are_told_apart():
    operations = rows("job operation machine time due weight", "A 1 Saw 4 2 3", "B 1 Saw 1 1 1", "C 1 Saw 1 9 1")
    result = planned(posed("total_tardiness", operations=operations), PLAN, "A 1 Saw 0 4", "B 1 Saw 4 5", "C 1 Saw 5 6")
    late = sheet(review(result), "Late jobs")
    assert result.front["total_tardiness"][0] == 10
    assert "2 of 3 jobs are late, by 6 hours in all. With each job's lateness times its weight, that is 10." in (
        late.summary
    )
    assert [(row[0], *row[3:]) for row in late.rows] == [("B", 4, 1, 4), ("A", 2, 3, 6)]
    assert late.remarks[1] == "It never waits, but needs 4 hours of work."


def counted(instance, plan, job):
    """Back along the job's critical path, a tick at a time. Ticks that nothing takes are counted under None."""
    shop, (machine, worker, start, end) = instance.data, (plan[n] for n in ("machine", "worker", "start", "end"))
    begin, found = shop.release[job], Counter()
    own = np.flatnonzero(shop.job == job)
    operation = own[end[own] == end[own].max()][-1]

    def shut(hours, tick):
        return hours.open_between(tick, tick + 1) == 0

    while True:
        on, who, setter = machine[operation], worker[operation], instance.has_setter(machine[operation])
        arrivals = [
            (end[before] + shop.wait[before] + shop.transfers[machine[before], on], before)
            for before, after in zip(*instance.links, strict=True)
            if after == operation
        ]
        material = shop.earliest[operation] * (shop.earliest[operation] > begin)
        ready, before = max([(material, -1), *arrivals], key=lambda arrival: (arrival[0], arrival[1] >= 0))
        if [arrival[0] for arrival in arrivals].count(ready) > 1:
            return None  # two paths are critical
        for tick in range(max(ready, begin), end[operation]):
            holding = (plan["setup_start"] <= tick) & (tick < end) & (end > start) & (machine == on)
            if shut(instance.machine_hours[on], tick):
                found[Cause.CLOSED] += 1
            elif tick >= start[operation]:
                away = who >= 0 and not setter and shut(instance.worker_hours[who], tick)
                found[None if away else Cause.WORK] += 1
            elif who >= 0 and shut(instance.worker_hours[who], tick):
                found[None] += 1
            else:
                taken = holding.any() and not holding[operation] and not instance.is_unlimited(on)
                found[Cause.MACHINE if taken else None] += 1
        if before < 0 or shop.job[before] != job:
            found[Cause.MATERIAL if before < 0 else Cause.JOB] += max(ready - begin, 0)
            return found
        found[Cause.WAIT] += shop.wait[before]
        found[Cause.TRANSFER] += shop.transfers[machine[before], on]
        operation = before


def test_accounts_add_up_and_agree_with_a_count_of_ticks(crowded_shops):
    seen, compared = set(), 0
    for result in crowded_shops:
        instance, jobs = result.problem.instance, list(range(len(result.problem.instance.routing.jobs)))
        for solution in result.front.index[:3]:
            plan = result._plan(solution)
            for job, account in accounts(review(result, solution).usage, jobs).items():
                by_cause = Counter()
                for (cause, _), ticks in account.items():
                    by_cause[cause] += ticks
                seen |= set(by_cause)
                assert by_cause.total() == plan["end"][instance.data.job == job].max() - instance.data.release[job]
                if (expected := counted(instance, plan, job)) is not None:
                    compared += 1
                    for cause in (Cause.WORK, Cause.CLOSED, Cause.JOB, Cause.MATERIAL, Cause.WAIT, Cause.TRANSFER):
                        assert by_cause[cause] == expected[cause], cause
                    assert 0 <= by_cause[Cause.MACHINE] - expected[Cause.MACHINE] <= expected[None]
    assert compared > 40
    assert seen >= set(Cause) - {Cause.COUPLED, Cause.PINNED, Cause.NOTHING, Cause.STRETCH}
