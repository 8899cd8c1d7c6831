"""Each rule: its examples in the manual, a schedule that breaks it, and input that contradicts itself."""

import re

import numpy as np
import pytest

import jaxsched
from jaxsched import InputError, InputWarning, kernels
from tests.problems.shop.cases import MONDAY, posed, rows
from tests.support import ROOT

PAGE = (ROOT / "docs/rules.md").read_text("utf-8")
EXAMPLES = re.findall(r"```csv\n(.*?)```\s+The least makespan is (\d+)", PAGE, re.DOTALL)


def test_every_example_in_the_manual_has_its_value():
    assert len(EXAMPLES) == PAGE.count("```csv") > 10


@pytest.mark.parametrize(("tables", "makespan"), EXAMPLES, ids=range(len(EXAMPLES)))
def test_the_manuals_examples(tables, makespan, tmp_path):
    pytest.importorskip("ortools")
    for table in tables.split("\n\n"):
        name, content = table.split("\n", 1)
        (tmp_path / name).write_text(content)
    problem = jaxsched.load(tmp_path, "makespan", unit="hours", origin=MONDAY["start"])
    result = jaxsched.solve(problem, "exact", workers=1)
    assert (result.front["makespan"].tolist(), result.run["proven"]) == ([int(makespan)], True)


def two(header="", first="", second="", same_job=False):
    """Two operations of 2 hours, on the machines A and B."""
    return rows(
        f"job operation machine time {header}", f"1 1 A 2 {first}", f"{'1 2' if same_job else '2 1'} B 2 {second}"
    )


def violations(problem, start, **columns):
    plan = {"machine": [0, 1], "start": start, "end": np.add(start, 2), "setup": [-1, -1], "setup_start": [-1, -1]}
    plan = {name: np.array(cells) for name, cells in (plan | columns).items()}
    return problem.model.check(problem.instance, plan).violations


SKILLS = rows("worker machine", "W A", "W B")
SETTERS = rows("machine attended", "A setup", "B setup")
BY_W = {"worker": [0, 0]}


@pytest.mark.parametrize(
    ("tables", "columns", "keeps", "breaks", "named"),
    [
        ({"operations": two(), "jobs": rows("job parent", "1 2")}, {}, [0, 2], [0, 1], "precedence: job 2"),
        ({"operations": two("after", "2", "-", True)}, {}, [2, 0], [0, 2], "precedence: job 1, operation 1"),
        ({"operations": two("earliest_start", "-", "3")}, {}, [0, 3], [0, 2], "earliest_start: job 2"),
        ({"operations": two("wait", "3", "-", True)}, {}, [0, 5], [0, 4], "wait: job 1, operation 2 starts 2 after"),
        ({"operations": two("max_wait", "0", "-", True)}, {}, [0, 2], [0, 3], "max_wait: .* at most 0: 1 off"),
        ({"operations": two("latest_end", "-", "4")}, {}, [0, 2], [0, 3], "latest_end: .* 1 after .* 04:00"),
        ({"operations": two("tool", "Jig", "Jig")}, {}, [0, 2], [0, 1], "tool: job 2, .* Jig at 2027-03-01 01:00"),
        ({"operations": two("tool setup", "Jig 0", "Jig 1")}, {}, [0, 3], [0, 2], "tool: job 2"),
        ({"operations": two("setup", "2", "-")}, {}, [2, 0], [1, 0], "setup: job 1, operation 1 needs a setup of 2"),
        ({"operations": two(), "skills": SKILLS}, BY_W, [0, 2], [0, 1], "overlap: .* on worker W"),
        ({"operations": two("setup", "0", "1"), "skills": SKILLS}, BY_W, [0, 3], [0, 2], "overlap: .* on worker W"),
        (
            {"operations": two("setup", "2", "2"), "skills": SKILLS, "machines": SETTERS},
            BY_W,
            [2, 4],
            [2, 3],
            "overlap",
        ),
        (
            {"operations": two(same_job=True), "transfers": rows("from to time", "B A 2")},
            {},
            [0, 4],
            [0, 3],
            "transfer: job 1, operation 2",
        ),
        ({"operations": two(), "holidays": rows("date machine", "30 B")}, {}, [24, 48], [24, 47], "downtime: job 2"),
        (
            {"operations": two(), "shifts": rows("days start end", "Sun 22 6")},
            {},
            [0, 168 * 50 - 2],
            [0, 168 * 50 + 5],
            "downtime: job 2",
        ),
        (
            {"operations": two(), "skills": SKILLS, "shifts": rows("days start end worker", "Mon-Fri 6 14 W")},
            BY_W,
            [6, 8],
            [5, 8],
            "downtime: .* or worker W is away",
        ),
    ],
)
def test_a_schedule_that_breaks_a_rule_is_refused(tables, columns, keeps, breaks, named):
    problem = posed(**tables)
    assert violations(problem, keeps, **columns) == []
    assert any(re.match(named, violation) for violation in violations(problem, breaks, **columns))


def test_work_that_may_not_pause_is_refused_if_it_does():
    downtime = rows("start end", "1 3")
    for pause, found in (("yes", []), ("no", ["pause: job 1, operation 1 may not pause, but does for 2"])):
        assert violations(posed(operations=two("pause", pause, "-"), downtime=downtime), [0, 3], end=[4, 5]) == found


def test_a_worker_must_be_named_and_skilled():
    problem = posed(operations=two(), skills=rows("worker machine", "V A", "W B"))
    assert "cannot run on machine B with worker V" in violations(problem, [0, 2], worker=[0, 0])[0]
    assert "cannot run on machine B without a worker" in violations(problem, [0, 2], worker=[0, -1])[0]
    setters = posed(operations=two("setup", "0", "1"), skills=SKILLS, machines=SETTERS)
    assert violations(setters, [0, 1], worker=[-1, 0]) == []
    assert "needs a worker for its setup" in violations(setters, [0, 1], worker=[-1, -1])[0]


def test_only_an_unlimited_machine_takes_two_at_once():
    operations = rows("job operation machine time", "1 1 A 2", "2 1 A 2")
    for unlimited, faults in (("yes", 0), ("no", 1)):
        problem = posed(operations=operations, machines=rows("machine unlimited", f"A {unlimited}"))
        assert len(violations(problem, [0, 0], machine=[0, 0])) == faults


def test_cost_and_energy_by_hand():
    problem = posed(
        operations=rows("job operation machine time setup", "1 1 A 2 1", "2 1 A 3 0"),
        machines=rows("machine attended cost power idle_power", "A setup 10 5 2"),
        skills=rows("worker machine", "W A"),
        workers=rows("worker cost", "W 7"),
        downtime=rows("start end", "4 6"),
    )
    plan = {
        "machine": [0, 0],
        "worker": [0, -1],
        "start": [1, 8],
        "end": [3, 11],
        "setup": [1, 0],
        "setup_start": [0, 8],
    }
    found, values = problem.model.check(problem.instance, {name: np.array(cells) for name, cells in plan.items()})
    assert (found, values["setup_time"], values["cost"], values["energy"]) == ([], 1, 6 * 10 + 7, 6 * 5 + 3 * 2)


DAY_SHIFT = rows("days start end", "Mon-Fri 6 7")


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (
            {"operations": two(), "jobs": rows("job parent", "1 2", "2 1")},
            r"jobs, row \d: .* cycle: job \d, operation 1 -> job \d, operation 1 -> job \d, operation 1\. Remove",
        ),
        (
            {"operations": rows("part operation machine time", "Axle 1 A 2"), "jobs": rows("job part", "7 axel")},
            "jobs, row 1, column 'part': job 7 has no routing: unknown part 'axel'",
        ),
        ({"operations": two(), "jobs": rows("job due", "3 5")}, "jobs, row 1: job 3 has no operation"),
        (
            {"operations": two("due", "4", "-"), "jobs": rows("job due", "1 5")},
            "has 5 here, and 4 among its operations",
        ),
        ({"operations": two(), "skills": rows("worker machine", "W A", "- B")}, "skills, row 2: nobody can run B"),
        ({"operations": two("worker", "V", "W"), "skills": SKILLS}, "row 1, column 'worker': the skills do not let V"),
        ({"operations": two("after", "9", "-")}, "row 1: job 1, operation 1 comes after '9', which is no operation"),
        ({"operations": two(), "precedences": rows("job after_job", "1 Z")}, "precedences, row 1: unknown job 'Z'"),
        ({"operations": two("wait max_wait", "3 2", "- -", True)}, "row 1: .* has a wait above its max_wait"),
        (
            {"operations": two("pause", "no", "-"), "shifts": DAY_SHIFT},
            "takes 2 and may not pause, but no open stretch",
        ),
        ({"operations": two(), "shifts": rows("days start end", "Often 6 7")}, "'Often' is no days"),
        ({"operations": two(), "shifts": DAY_SHIFT, "settings": {}}, "shifts, row 1: .* --origin"),
        (
            {
                "operations": two(),
                "skills": SKILLS,
                "shifts": [*DAY_SHIFT, *rows("days start end worker", "Sat 6 7 W")],
            },
            "has no worker whose shifts meet those of its machine",
        ),
        ({"operations": two("tool", "Jig", "-"), "tools": rows("tool count", "Jig 0")}, "need the tool Jig"),
        (
            {"operations": two(), "machines": rows("machine group", "A B", "B -")},
            "'B' is a machine here, and also a group",
        ),
        ({"operations": two(), "machines": rows("machine count", "A 1000000")}, "pass the limit of 2,000"),
    ],
)
def test_contradictory_input_is_refused_with_its_place(tables, words):
    with pytest.raises(InputError, match=words):
        posed(**tables)


def test_rows_about_a_machine_without_work_earn_one_warning():
    with pytest.warns(InputWarning, match="no operation uses the machine 'C', machine 'D'") as warned:
        posed(operations=two(), downtime=rows("machine start end", "C 0 1", "D 0 1", "C 2 3"))
    assert len(warned) == 1


def test_work_after_the_last_dated_shift_earns_a_warning():
    problem = posed(operations=two(), shifts=rows("start end", "0 3"))
    with pytest.warns(InputWarning, match="the shifts of B end at 2027-03-01 03:00"):
        assert violations(problem, [0, 2]) == []


@pytest.mark.parametrize(
    ("days", "numbers"),
    [("Mon-Fri", range(5)), ("Sat", [5]), ("Mon, Wed", [0, 2]), ("Sunday to Tuesday", [0, 1, 6]), ("daily", range(7))],
)
def test_days_as_people_write_them(days, numbers):
    problem = posed(operations=two(), shifts=[{"days": days, "start": 0, "end": 1}])
    hours = problem.instance.machine_hours[0]
    assert [day for day in range(7) if hours.open_between(24 * (day + 70), 24 * (day + 71))] == list(numbers)


def test_weekly_shifts_follow_a_change_of_the_clocks():
    settings = {"unit": "hours", "start": "2027-03-27T00:00", "timezone": "Europe/Berlin"}
    problem = posed(
        settings=settings, operations=two(), shifts=rows("days start end", "Mon-Sun 6 14"), holidays=rows("date", "60")
    )
    assert problem.instance.machine_hours[0].closed_until(80).tolist() == [[0, 6], [14, 29], [37, 77]]


@pytest.mark.parametrize("preset", ["flexible", "pickup", "dual-resource"])
def test_the_files_objectives_replace_the_default_and_the_callers_replace_both(preset):
    tables = {"operations": two("due", "1", "1"), "settings": {"objectives": "max_tardiness, max_stay"}}
    assert posed(None, preset, **tables).objectives == ("max_tardiness", "max_stay")
    assert posed("late_jobs", preset, **tables).objectives == ("late_jobs",)


def test_a_genome_reaches_every_order_of_a_jobs_branches(key):
    operations = rows(
        "job operation machine time after", "1 a A 1 -", "1 b A 1 a", "1 c A 1 a", "1 d A 1 a", "1 e A 1 b"
    )
    problem = posed(operations=operations).with_decoder("append")
    with kernels.switched(False):
        starts = np.asarray(jaxsched.decode(problem, problem.sample(key, 500)).start)
    assert len(np.unique(starts, axis=0)) == 12
