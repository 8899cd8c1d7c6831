"""Re-planning under any rules, and from day to day."""

import json
import random

import numpy as np
import pandas as pd
import pytest

import jaxsched
from jaxsched.problems.shop import repair
from tests.problems.shop.cases import MONDAY, objectives_for, posed
from tests.problems.shop.days import SOFT_RULES, as_rows, first_day, second_day, some_rules
from tests.problems.shop.test_agreement import decoded
from tests.support import both_ways, plans_of

PRESETS = "flexible", "dual-resource"
KEPT = ["job", "operation", "machine", "worker", "start", "end", "setup"]


@pytest.mark.filterwarnings("error::jaxsched.InputWarning")
@pytest.mark.parametrize("seed", range(30))
def test_with_no_news_the_repair_is_the_previous_schedule(seed):
    tables, previous = first_day(seed, some_rules(seed), PRESETS[seed % 2], jobs=4)
    draw = random.Random(seed)
    for now in draw.sample(range(max(row["end"] for row in previous) + 3), 2):
        settings = MONDAY | {"now": now, "freeze": draw.choice([0, 4])}
        problem = posed("changes", PRESETS[seed % 2], settings, **tables, previous=previous)
        (plan,) = problem.instance.starts
        assert problem.model.check(problem.instance, plan).values["changes"] == 0
        for old, new in zip(previous, as_rows(problem, plan), strict=True):
            assert [old.get(name) for name in KEPT] == [new.get(name) for name in KEPT]


@pytest.mark.parametrize("seed", [*range(20), 109, 174, 244])
def test_any_news_is_repaired_by_moving_work_later(seed):
    instance = second_day(seed, some_rules(seed), "changes", PRESETS[seed % 2], jobs=4).instance
    (plan,) = instance.starts
    kept = instance.previous.known & ~instance.situation.begun
    assert (plan["start"] >= instance.previous.start)[kept].all()


@pytest.mark.slow
def test_the_compiled_repair_is_the_interpreted_one(monkeypatch):
    (interpreted,) = second_day(1, SOFT_RULES, "changes", "dual-resource", jobs=4).instance.starts
    monkeypatch.setattr(repair, "MOST_INTERPRETED", 0)
    np.testing.assert_equal(
        second_day(1, SOFT_RULES, "changes", "dual-resource", jobs=4).instance.starts[0], interpreted
    )


@pytest.mark.parametrize("seed", range(12))
def test_exact_agrees_with_the_checker_and_is_no_worse_than_the_repair(seed):
    pytest.importorskip("ortools")
    rules = tuple(rule for rule in some_rules(seed) if rule != "weekly")
    problem = second_day(seed, rules, "total_flow_time,changes", PRESETS[seed % 2])
    found = jaxsched.algorithms.prepare(problem, "exact", {"workers": 1})[1].solve(problem, np.inf, 0, lambda: False)
    verdicts = [problem.model.check(problem.instance, plan) for plan in (*found.plans, *problem.instance.starts)]
    assert found.proven
    assert [verdict.violations for verdict in verdicts] == [[]] * len(verdicts)
    *front, start = np.array([[verdict.values[name] for name in problem.objectives] for verdict in verdicts])
    assert (np.array(front) <= start).all(axis=1).any()


@pytest.mark.slow
@pytest.mark.parametrize("decoder", ["insertion", "append"])
def test_decoders_twins_and_checker_agree_on_the_second_day(decoder, key):
    names = objectives_for(SOFT_RULES) + ",changes"
    problem = second_day(1, SOFT_RULES, names, "dual-resource", jobs=4).with_decoder(decoder)
    assert {"progress", "pins"} <= problem.instance.rules
    schedules, values = both_ways(decoded, problem, problem.sample(key, 60))
    assert (schedules.violation == 0).any()
    for row, plan in enumerate(plans_of(problem, schedules)):
        violations, recomputed = problem.model.check(problem.instance, plan)
        assert all(violation.startswith("pinned") for violation in violations), violations
        assert bool(violations) == (schedules.violation[row] > 0)
        assert [recomputed[name] for name in problem.objectives] == [column[row] for column in values]


def test_the_previous_schedule_goes_by_its_dates_and_is_kept_with_the_result(cli, tmp_path):
    pytest.importorskip("ortools")
    book, previous, out = tmp_path / "book.csv", tmp_path / "previous.csv", tmp_path / "out"
    book.write_text("job,operation,machine,time\nX,1,A,30\nX,2,B,3\nY,1,B,2\n")
    monday = jaxsched.load(book, "total_flow_time", unit="hours", origin="2027-03-01T06:00")
    jaxsched.solve(monday, "exact").schedules.to_csv(previous, index=False)
    flags = "--unit", "hours", "--origin", "2027-03-02T06:00", "--now", "2027-03-02 06:20", "--previous", previous
    solving = "--freeze", "8h", "--objectives", "makespan,changes", "--algorithm", "exact", "--out", out
    assert cli("solve", book, *flags, *solving)[::2] == (0, "")
    result = jaxsched.Result.load(out)
    assert result.schedule(0)[["start", "end"]].to_numpy().tolist() == [[-24, 6], [6, 9], [-24, -22]]
    assert result.front.to_numpy().tolist() == [[9, 0]]
    assert cli("check", book, out / "schedules.csv", *flags, "--freeze", "8h")[0] == 0
    assert cli("check", out / "instance.json", out / "schedules.csv")[0] == 0

    pd.concat([result.schedules, result.schedules.assign(solution=1)]).to_csv(previous, index=False)
    code, _, error = cli("check", book, out / "schedules.csv", *flags)
    assert (code, "holds 2 schedules" in error) == (2, True)
    assert "--now: 'soon' is not a number or a date" in cli("info", book, "--now", "soon")[2]
    assert "the hoist problem has no --now" in cli("info", "example:hoist", "--now", 3)[2]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::jaxsched.InputWarning")
def test_five_days_of_the_factory(cli, tmp_path):
    content = jaxsched.load("example:factory").instance.document.as_json()
    book, step = tmp_path / "book.json", ["job", "operation"]
    plan = jaxsched.solve(jaxsched.load("example:factory", "total_tardiness"), evaluations=20_000).schedule(0)

    for day, news in enumerate(["none", "progress", "breakdown", "rush order", "cancelled"], 1):
        now, previous, reported = 24 * day - 19, tmp_path / f"day-{day - 1}.csv", plan[:0]
        plan.to_csv(previous, index=False)
        running = plan[(plan["start"] < now) & (plan["end"] > now) & (plan["machine"] != "Hardening shop")]
        content.pop("progress", None)
        if news == "progress":
            reported = running[:1].assign(end=running["end"] + 3)
            content["progress"] = (
                reported[[*step, "machine", "start", "end"]].assign(status="running").to_dict("records")
            )
        elif news == "breakdown":
            busiest = plan[plan["start"].between(now, now + 24)]["machine"].mode()[0]
            content["downtime"].append({"machine": busiest, "start": now, "end": now + 24})
        elif news == "rush order":
            content["jobs"].append({"job": "Rush", "part": "Shaft", "quantity": 6, "due": now + 40, "weight": 9})
        elif news == "cancelled":
            tied = {name for job in content["jobs"] if "parent" in job for name in (job["job"], job["parent"])}
            gone = plan[~plan["job"].isin({*tied, "Rush"})].groupby("job")["end"].max().idxmax()
            content["jobs"] = [job for job in content["jobs"] if job["job"] != gone]
            plan = plan[plan["job"] != gone]
        book.write_text(json.dumps(content))

        flags = "--now", now, "--previous", previous, "--freeze", 4
        problem = jaxsched.load(book, "total_tardiness,changes", now=now, previous=previous, freeze=4)
        result = jaxsched.solve(problem, evaluations=20_000, out=tmp_path / f"out-{day}")
        assert cli("check", book, tmp_path / f"out-{day}" / "schedules.csv", *flags)[0] == 0
        assert result.front["changes"].min() == 0 or news != "none"
        for solution in result.front.index:
            new = result.schedule(solution)
            both = plan.merge(new, on=step, suffixes=("", " now"), how="left")
            assert set(new["job"]) == {job["job"] for job in content["jobs"]}
            past, ended = both[both["start"] < now], both[both["end"] <= now]
            for rows, name in ((past, "machine"), (past, "start"), (past, "setup_start"), (ended, "end")):
                assert rows[name].tolist() == rows[f"{name} now"].tolist(), (news, name)
            assert both[both["setup_start"] >= now]["setup_start now"].min() >= now
            frozen = both[both["setup_start"].between(now, now + 4, "left")]
            assert frozen["machine"].tolist() == frozen["machine now"].tolist()
            assert (frozen["start now"] >= frozen["start"]).all()
            assert news != "none" or frozen["start"].tolist() == frozen["start now"].tolist()
            assert reported["end"].tolist() == reported[step].merge(new)["end"].tolist()
        assert (len(past) > 0, len(reported)) == (True, news == "progress")
        plan = result.schedule(0)
    assert "Rush" in set(plan["job"])
