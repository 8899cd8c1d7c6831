"""Progress, pins and a previous schedule, on cases that are worked out by hand. CP-SAT gives the optima."""

import warnings

import pandas as pd
import pytest

import jaxsched
from jaxsched.instances.schedules import check_table
from tests.problems.shop.cases import MONDAY, posed, rows

pytest.importorskip("ortools")
pytestmark = pytest.mark.filterwarnings("error::jaxsched.InputWarning")

TWO_JOBS = rows("job operation machine time", "X 1 A 4", "X 2 B 3", "Y 1 A 2", "Y 1 B 5", "Y 2 B 2")
YESTERDAY = rows("job operation machine start end", "X 1 A 0 4", "X 2 B 4 7", "Y 1 A 4 6", "Y 2 B 7 9")
REPORT = "job operation status machine start end"


def shop(objectives="makespan", operations=TWO_JOBS, problem="flexible", **given):
    settings = {name: given.pop(name) for name in ("now", "freeze", "unit", "start") if name in given}
    return posed(objectives, problem, settings, operations=operations, **given)


def best(problem, solution=0):
    """By job and operation, as in X1: the machine, start and end."""
    result = jaxsched.solve(problem, "exact", workers=1)
    assert result.run["proven"]
    return {
        row.job + row.operation: (row.machine, row.start, row.end) for row in result.schedule(solution).itertuples()
    }


def repaired(problem):
    plan, routing = problem.instance.starts[0], problem.instance.routing
    names = [routing.jobs[job] + name for job, name in zip(routing.job, routing.operations, strict=True)]
    return dict(zip(names, plan["start"].tolist(), strict=True))


def violations(problem, *lines, header="job operation machine start end"):
    return check_table(problem, pd.DataFrame(rows(header, *lines)))[1][0].violations


def test_nothing_starts_or_is_set_up_before_now():
    problem = shop(operations=rows("job operation machine time setup", "X 1 A 4 2"), now=10)
    assert best(problem) == {"X1": ("A", 12, 16)}
    assert "needs a setup of 2" in violations(problem, "X 1 A 10 14")[0]
    assert any(line.startswith("now: ") for line in violations(problem, "X 1 A 2 6"))


@pytest.mark.parametrize(
    ("report", "downtime", "times"),
    [
        ({"end": 9}, [], (5, 9)),
        ({"start": 3}, [], (3, 7)),
        ({"start": 3, "quantity_done": 1}, [], (3, 8)),
        ({"quantity_done": 3}, [], (5, 6)),
        ({}, [], (5, 9)),
        ({"start": 3}, [{"machine": "A", "start": 6, "end": 16}], (3, 17)),
        ({"start": 2}, [{"machine": "A", "start": 4, "end": 8}], (2, 10)),
    ],
)
def test_running_work_holds_its_machine_for_what_is_left(report, downtime, times):
    operations = rows("job operation machine time setup quantity", "X 1 A 4 9 4", "Y 1 A 1 0 1")
    operations[1]["time_per_piece"] = 0
    progress = [{"job": "X", "operation": "1", "status": "running"} | report]
    plan = best(shop(operations=operations, now=5, progress=progress, downtime=downtime))
    assert plan == {"X1": ("A", *times), "Y1": ("A", times[1], times[1] + 1)}


def test_the_work_that_pieces_leave_is_exact():
    operations = rows(
        "job operation machine time quantity quantity_done status", "X 1 A 5 2 1 running", "Y 1 B 5 4 1 -"
    )
    with pytest.warns(jaxsched.InputWarning, match="quantities change no time"):
        assert best(shop(operations=operations)) == {"X1": ("A", 0, 2.5), "Y1": ("B", 0, 3.75)}


def test_weekly_shifts_have_held_for_work_that_started_before_time_0():
    shifts = [{"days": "Mon-Fri", "start": 8, "end": 16}]
    progress = rows(REPORT, "X 1 running A -58 -")  # on Friday at 14:00
    problem = shop(operations=rows("job operation machine time", "X 1 A 5"), shifts=shifts, progress=progress, **MONDAY)
    assert best(problem) == {"X1": ("A", -58, 11)}


def test_done_work_is_never_checked_and_is_listed_only_with_times():
    progress = rows(REPORT, "X 1 done B -7 -1", "Y 1 done - - -")
    problem = shop("total_flow_time", progress=progress, downtime=rows("machine start end", "B 0 1"))
    assert best(problem) == {"X1": ("B", -7, -1), "X2": ("B", 3, 6), "Y2": ("B", 1, 3)}
    assert violations(problem, "X 1 B -7 -1", "X 2 B 3 6", "Y 2 B 1 3") == []
    assert violations(problem, "X 1 B -7 -1", "X 2 B 3 6", "Y 2 B 1 3", "Y 1 A 0 2") == []
    (violation,) = violations(problem, "X 1 B -7 0", "X 2 B 3 6", "Y 2 B 1 3")
    assert violation == "progress: job X, operation 1 is done, on B from -7 to -1, and must stay so"


def test_a_job_that_is_done_without_times_counts_in_no_objective():
    jobs = rows("job release due", "X 0 -5", "Y 0 3")
    problem = shop(
        "total_tardiness,total_flow_time,max_stay", jobs=jobs, now=2, progress=rows(REPORT, "X - done - - -")
    )
    assert jaxsched.solve(problem, "exact", workers=1).front.to_numpy().tolist() == [[3, 6, 4]]


def test_a_wait_and_a_transfer_count_from_a_known_end_only():
    operations = rows("job operation machine time wait", "X 1 A 4 6", "X 2 B 1 -")
    tables = {"operations": operations, "transfers": rows("from to time", "A B 2"), "now": 5}
    assert best(shop(**tables, progress=rows(REPORT, "X 1 done A 0 4")))["X2"] == ("B", 12, 13)
    assert best(shop(**tables, progress=rows(REPORT, "X 1 done - - 4"))) == {"X2": ("B", 12, 13)}
    assert best(shop(**tables, progress=rows(REPORT, "X 1 done - - -"))) == {"X2": ("B", 5, 6)}


def test_work_that_was_passed_over_is_planned_before_what_follows():
    operations = rows("job operation machine time", "X 1 A 4", "X 2 B 3", "X 3 C 1")
    with pytest.warns(jaxsched.InputWarning, match="job X, operation 1 has not begun, though work that follows it has"):
        problem = shop(operations=operations, now=5, progress=rows(REPORT, "X 2 done B 0 3"))
    assert best(problem) == {"X1": ("A", 5, 9), "X2": ("B", 0, 3), "X3": ("C", 9, 10)}


def test_running_work_takes_a_free_machine_of_its_group_and_a_free_worker():
    tables = {
        "operations": rows(
            "job operation machine time status", "X 1 Mill 4 running", "Y 1 Mill 6 running", "Z 1 S 1 -"
        ),
        "machines": rows("machine count", "Mill 2", "S 1"),
        "skills": rows("worker machine", "U Mill", "V Mill", "U S", "V S"),
    }
    with pytest.warns(jaxsched.InputWarning, match="one is assumed"):
        problem = shop("total_flow_time", **tables)
    assert best(problem) == {"X1": ("Mill 1", 0, 4), "Y1": ("Mill 2", 0, 6), "Z1": ("S", 4, 5)}


def test_running_work_holds_its_tool_and_its_worker_who_then_walks():
    operations = rows("job operation machine worker time tool", "X 1 A U 4 Jig", "Y 1 B V 1 Jig", "Z 1 C U 1 -")
    tables = {"operations": operations, "transfers": rows("from to time", "A C 3"), "problem": "dual-resource"}
    problem = shop("total_flow_time", **tables, progress=rows(REPORT, "X 1 running - 0 -"), now=1)
    assert best(problem) == {"X1": ("A", 0, 4), "Y1": ("B", 4, 5), "Z1": ("C", 7, 8)}
    header = "job operation machine worker start end"
    found = violations(problem, "X 1 A U 0 4", "Y 1 B V 2 3", "Z 1 C U 6 7", header=header)
    assert sorted(line.split(":")[0] for line in found) == ["overlap", "tool"]


def test_the_next_setup_starts_from_the_last_family():
    operations = rows("job operation machine time family", "X 1 A 1 f", "Y 1 A 1 f", "Z 1 A 1 g")
    setups = rows("from to time", "f g 2", "g f 1", "- f 9", "- g 0")
    plan = best(shop(operations=operations, setups=setups, now=1, progress=rows(REPORT, "X 1 done A 0 1")))
    assert (plan["Y1"], plan["Z1"]) == (("A", 1, 2), ("A", 4, 5))


def test_a_max_wait_that_has_passed_is_lifted_and_any_other_holds():
    operations = rows("job operation machine time max_wait", "X 1 A 4 2", "X 2 B 9 -", "Y 1 B 3 -")
    tables = {"operations": operations, "progress": rows(REPORT, "X 1 done A 0 4")}
    assert best(shop("total_flow_time", **tables, now=5))["X2"] == ("B", 5, 14)
    with pytest.warns(jaxsched.InputWarning, match="that limit is lifted"):
        assert best(shop("total_flow_time", **tables, now=7))["X2"] == ("B", 10, 19)


def test_a_pin_holds_its_machine_its_start_or_both():
    assert best(shop(progress=rows(REPORT, "Y 1 pinned B - -")))["Y1"][0] == "B"
    problem = shop(progress=rows(REPORT, "Y 1 pinned A 1 -"))
    assert best(problem)["Y1"] == ("A", 1, 3)
    assert violations(problem, "X 1 A 0 4", "X 2 B 4 7", "Y 1 A 4 6", "Y 2 B 7 9") == [
        "pinned: job Y, operation 1 starts at 4, but is pinned to 1: 3 off"
    ]
    assert "as it is pinned to A" in violations(problem, "X 1 A 0 4", "X 2 B 6 9", "Y 1 B 1 6", "Y 2 B 9 11")[0]
    impossible = shop(progress=rows(REPORT, "X 2 pinned - 3 -"))
    assert "must start at 3, but cannot before 4" in impossible.model.impossible(impossible.instance)[0]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"progress": rows(REPORT, "X 1 running A - -", "Y 1 running A - -")}, "row 2: .* and so is job X"),
        ({"progress": rows(REPORT, "X 9 done - - -")}, "row 1: unknown operation of job X '9'"),
        ({"progress": rows(REPORT, "Q 1 running - - -")}, "unknown job 'Q'"),
        ({"progress": rows(REPORT, "X 1 done C - -")}, "unknown machine 'C'"),
        ({"progress": rows(REPORT, "X 1 done A 3 2")}, "ends before it starts"),
        ({"progress": rows(REPORT, "X 1 done - - -", "X 1 running - - -")}, "also reported at progress, row 1"),
        ({"progress": rows(REPORT, "X 1 pinned - - -")}, "pinned, but to nothing"),
        ({"progress": rows(REPORT, "X 1 pinned B - -")}, "cannot do it. Its machines are A"),
        ({"progress": rows("job operation status quantity_done", "X 1 running 2")}, "the job's quantity is 1"),
        ({"freeze": 3}, "Give it with --previous"),
        ({"objectives": "changes"}, "Give it with --previous"),
        ({"previous": [*YESTERDAY, YESTERDAY[0]]}, "rows 1 and 5: .* twice"),
    ],
)
def test_a_wrong_report_is_refused_with_its_place(given, message):
    with pytest.raises(jaxsched.InputError, match=message):
        shop(**given)


def test_what_the_previous_schedule_began_went_as_planned():
    plan = best(shop(previous=YESTERDAY, now=5, downtime=rows("machine start end", "A 5 8")))
    assert plan == {"X1": ("A", 0, 4), "X2": ("B", 4, 7), "Y1": ("A", 4, 9), "Y2": ("B", 9, 11)}


def test_late_work_holds_up_what_was_to_begin_and_moves_frozen_work_later():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        problem = shop(previous=YESTERDAY, now=5, freeze=3, progress=rows(REPORT, "X 1 running A 0 8"))
    assert "job X, operation 2 was to start before now" in str(caught[0].message)
    assert "moves later: job X, operation 2 from 4 to 8; job Y, operation 1 from 4 to 8" in str(caught[1].message)
    assert best(problem) == {"X1": ("A", 0, 8), "X2": ("B", 8, 11), "Y1": ("A", 8, 10), "Y2": ("B", 11, 13)}


def test_only_work_within_the_freeze_is_pinned():
    slack = rows("job operation machine start end", "X 1 A 2 6", "X 2 B 10 13", "Y 1 A 6 8", "Y 2 B 13 15")
    plan = best(shop(previous=slack, now=1, freeze=5))
    assert (plan["X1"], plan["X2"][1] < 10) == (("A", 2, 6), True)
    assert best(shop(previous=slack, now=1))["X1"] == ("A", 1, 5)


def test_frozen_work_makes_way_for_a_pin():
    operations = [*TWO_JOBS, *rows("job operation machine time", "Z 1 A 3")]
    with pytest.warns(jaxsched.InputWarning, match="moves later"):
        problem = shop(operations=operations, previous=YESTERDAY, freeze=5, progress=rows(REPORT, "Z 1 pinned A 1 -"))
    assert repaired(problem) == {"X1": 4, "X2": 8, "Y1": 8, "Y2": 11, "Z1": 1}


def test_a_setup_under_way_is_not_done_again_and_keeps_its_machine():
    operations = rows("job operation machine time setup", "X 1 A 4 0", "X 2 B 3 3", "Y 1 B 1 0")
    previous = rows("job operation machine start end setup setup_start", "X 1 A 0 4 0 0", "X 2 B 4 7 3 1")
    schedule = jaxsched.solve(shop("total_flow_time", operations, previous=previous, now=3), "exact").schedule(0)
    assert schedule[["start", "end", "setup", "setup_start"]].to_numpy().tolist() == [
        [0, 4, 0, 0],
        [4, 7, 3, 1],
        [7, 8, 0, 7],
    ]


def test_the_repair_holds_work_back_for_a_max_wait():
    operations = rows("job operation machine time max_wait", "X 1 A 4 0", "X 2 B 3 -")
    problem = shop(operations=operations, previous=YESTERDAY[:2], downtime=rows("machine start end", "B 0 9"))
    assert repaired(problem) == {"X1": 5, "X2": 9}


@pytest.mark.parametrize(
    ("lines", "count"),
    [
        (["X 1 A 1 5", "X 2 B 5 8", "Y 1 A 6 8", "Y 2 B 8 10", "Z 1 A 5 6"], 0),
        (["X 1 A 2 6", "X 2 B 6 9", "Y 1 A 0 2", "Y 2 B 9 11", "Z 1 A 6 7"], 2),
        (["X 1 A 0 4", "X 2 B 5 8", "Y 1 B 0 5", "Y 2 B 8 10", "Z 1 A 6 7"], 2),
    ],
)
def test_changes_counts_another_machine_or_another_operation_followed(lines, count):
    operations = [*TWO_JOBS, *rows("job operation machine time", "Z 1 A 1")]
    previous = [*YESTERDAY, *rows("job operation machine start end", "gone 1 B 0 4")]
    problem = shop("changes", operations, previous=previous)
    (checked,) = check_table(problem, pd.DataFrame(rows("job operation machine start end", *lines)))[1]
    assert (checked.violations, checked.values["changes"]) == ([], count)


def test_the_front_of_lateness_against_changes():
    jobs = rows("job due", "X 99", "Y 4")
    front = jaxsched.solve(shop("total_tardiness,changes", jobs=jobs, previous=YESTERDAY), "exact", workers=1).front
    assert front.to_numpy().tolist() == [[0, 4], [3, 3], [4, 2], [5, 0]]
