"""Ordinary files that are easy to misread, each with its right value."""

import datetime as dt
import json

import numpy as np
import pytest

from jaxsched.instances import reading
from jaxsched.instances.schedules import check_table, plan_frame, read_starts
from jaxsched.problems.dates import Calendar
from tests.instances.shops import cells, links, quietly, refusal, said, steps, warned

HEAD = "job,operation,machine,time"
MONDAY = {"origin": "2027-03-01T06:00", "unit": "hours"}


def names(problem):
    return [step[0] for step in steps(problem)]


@pytest.mark.parametrize(
    ("given", "order"),
    [
        ("1.8|1.9|1.10", "1.8|1.9|1.10"),
        ("1.10|1.8|1.9", "1.8|1.9|1.10"),
        ("1.5|1.25|2", "1.5|1.25|2"),
        ("2|1.5|1.25", "1.25|1.5|2"),
        ("1.2.10|1.2.9|1.1", "1.1|1.2.9|1.2.10"),
        ("20 Mill|100-Pack|10 Saw", "10 Saw|20 Mill|100-Pack"),
        ("Op 20: Mill|Op 10: Saw", "Op 10: Saw|Op 20: Mill"),
        ("Coat 2|Bake 1", "Coat 2|Bake 1"),
    ],
)
def test_the_order_of_steps(saved, given, order):
    problem, _ = said(saved(HEAD + "".join(f"\nA,{name},M,1" for name in given.split("|"))))
    assert names(problem) == order.split("|")


def test_a_tenth_step_that_a_spreadsheet_took_for_a_number(saved):
    warned("If it was 1.10", saved(f"{HEAD}\nA,1.8,M,1\nA,1.9,M,1\nA,1.1,M,1\n"))


def test_a_sequence_orders_and_a_name_names(saved):
    rows = "A,30,Turn,L,3,20\nA,10,Turn,L,1,\nA,20,Harden,F,2,10\nA,20,Harden,G,2,10\nB,1,Op 9,L,1,\nB,2,Op 5,F,1,\n"
    problem = quietly(saved("Job,Seq,Operation,Machine,Time,After\n" + rows))
    assert steps(problem) == [("Turn (10)", "L", 0, 1), ("Harden", "F+G", 0, 2), ("Turn (30)", "L", 0, 3)]
    assert [step[1] for step in steps(problem, 1)] == ["L", "F"]
    assert ("A/Harden", "A/Turn (30)") in links(problem)


def test_a_step_that_comes_again(saved):
    again = warned("further step", saved(f"{HEAD}\nA,Check,B,1\nA,Weld,W,5\nA,Check,B,2\nA,Check,C,2\n"))
    assert steps(again) == [("Check", "B", 0, 1), ("Weld", "W", 0, 5), ("Check (2)", "B+C", 0, 2)]
    elsewhere = warned("further step", saved(f"{HEAD}\nA,Turn,L,2\nA,Harden,F,8\nA,Turn,H,3\n"))
    assert sum(step[3] for step in steps(elsewhere)) == 13
    appended = warned("another way", saved(f"{HEAD}\nA,Turn,L,2\nA,Harden,F,8\nB,Turn,L,1\nA,Turn,H,2\n"))
    assert steps(appended)[0][1] == "H+L"
    assert names(warned("counts once", saved(f"{HEAD}\nA,Coat,P,2\nA,Coat,P,2\n"))) == ["Coat"]
    assert names(quietly(saved(f"{HEAD}\nA,1,L,2\nA,2,F,8\nA,1,H,3\n"))) == ["1", "2"]


def test_a_stored_instance_keeps_the_meaning_that_it_was_solved_with(saved):
    rows = [("Turn", "L, H"), ("Harden", "L"), ("Turn", "H")]
    operations = [{"job": "A", "operation": name, "machine": machine, "time": 1} for name, machine in rows]
    content = {"problem": "flexible", "format": 1, "operations": operations}
    assert reading.read_stored(saved(json.dumps(content), "instance.json")).as_json() == content


@pytest.mark.parametrize("cell", ["Mill 1, Mill 2", "Mill 1; Mill 2", "Mill 1/Mill 2", "Mill 1 or Mill 2", "Mill 1, 2"])
def test_a_list_of_machines(saved, cell):
    assert steps(quietly(saved(f'{HEAD}\nA,1,"{cell}",4\n')))[0][1] == "Mill 1+Mill 2"


def test_what_only_looks_like_a_list(saved):
    assert steps(quietly(saved(f"{HEAD}\nA,1,Cut/Drill,4\nB,1,Drill,1\n")))[0][1] == "Cut/Drill"
    assert steps(warned("one machine", saved(f'{HEAD}\nA,1,"Saw, large",4\n')))[0][1] == "Saw, large"
    saved('machine\n"Saw, Mill"\n', "shop.machines.csv")
    assert steps(quietly(saved(f'{HEAD}\nA,1,"Saw, Mill",4\nB,1,Saw,1\n')))[0][1] == "Saw, Mill"


@pytest.mark.parametrize(("header", "cell"), [("Weight (kg)", "250"), ("Weight", "250 lb"), ("Weight,UoM", "250,KG")])
def test_a_mass_is_no_importance(saved, header, cell):
    problem, warnings = said(saved(f"{HEAD},due,{header}\nA,1,M,2,1,{cell}\n"))
    assert cells(problem, "weight") == [None] and "a mass" in warnings[0]


@pytest.mark.parametrize("cell", ["24.03", "24.03.", "46470", "20270324", "24 Mar"])
def test_a_date_that_looks_like_a_number(saved, cell):
    problem, warnings = said(saved(f"Job;Op;Machine;Time;Due date\nA;1;M;2;{cell}\n"), **MONDAY)
    assert cells(problem, "due") == [23 * 24 - 6] and warnings


def test_a_number_that_looks_like_a_date(saved):
    assert cells(warned("If it is a date", saved(f"{HEAD},due\nA,1,M,2,24.03\n"), **MONDAY), "due")[0] * 100 == 2403
    assert cells(quietly(saved(f"{HEAD},Due date (h)\nA,1,M,2,46470\n"), **MONDAY), "due") == [46470]
    warned("--origin", saved(f"{HEAD},Due date\nA,1,M,2,24.03\n"))


def test_a_date_without_a_year_is_near(saved):
    path = saved(f"{HEAD},due\nA,1,M,2,8 Jan 06:00\nB,1,M,2,28 Nov 06:00\n")
    assert cells(quietly(path, origin="2026-12-01T06:00", unit="days"), "due") == [38, -3]
    assert cells(quietly(path, origin="2027-01-04T06:00", unit="days"), "due") == [4, -37]


def test_dates_on_each_step(saved):
    problem, warnings = said(saved(f"{HEAD},due,release\nA,20,M,2,9,5\nA,10,M,2,12,1\n"))
    shop = problem.instance.data
    assert (shop.due.tolist(), shop.release.tolist(), shop.earliest.tolist()) == ([9], [1], [1, 5])
    assert "last step's" in warnings[0] and "earliest start" in warnings[1]
    assert cells(quietly(saved(f"{HEAD},Earliest start\nA,1,M,2,3\nA,2,M,2,3\n")), "release") == [3, 3]


@pytest.fixture
def ends(saved):
    """When so many hours of work end, with a further table beside them, and the warnings."""

    def end(hours, table, content, **keywords):
        side = saved(content, f"shop.{table}.csv")
        try:
            problem, warnings = said(saved(f"{HEAD}\nA,1,M,{hours}\n"), **(keywords or MONDAY))
        finally:
            side.unlink()
        instance, per_hour = problem.instance, problem.ticks_per_unit
        work = np.array([hours * per_hour])
        last = instance.machine_hours[0].after(0 * work, work)[0] if instance.machine_hours else work[0]
        return last / per_hour, " ".join(warnings)

    return end


@pytest.mark.parametrize(
    ("table", "content"),
    [
        ("downtime", "start,end\n2027-03-02,2027-03-02\n"),
        ("downtime", "date\n2 Mar 2027\n"),
        ("downtime", "date,from,to\n2027-03-02,00:00,24:00\n"),
        ("Downtimes", "start,end\n2027-03-02 00:00,2027-03-03 00:00\n"),
        ("dowtime", "start,end\n2027-03-02 00:00,2027-03-02 24:00\n"),
        ("maintenance", "Machine,Start Date,End Date\nm,2027-03-02,2027-03-02\n"),
        ("public holidays", "First day,Last day\n2027-03-02,2027-03-02\n"),
    ],
)
def test_a_closed_day(ends, table, content):
    assert ends(30, table, content)[0] == 54


def test_a_bare_date_as_the_end_of_downtime(ends):
    end, warnings = ends(30, "downtime", "start,end\n2027-03-02,2027-03-03\n")
    assert end == 54 and "2027-03-03 stays open" in warnings


@pytest.mark.parametrize(
    "content",
    [
        "start,end\n09:00,13:00\n14:00,18:00\n",
        "Day,From,To\nMon-Fri,9:00 AM,1 pm\nMon-Fri,2 PM,6:00 PM\n",
        "days,hours\nMon-Fri,09:00-13:00; 14:00-18:00\n",
        "Mon,Tue,Wed,start,end\nx,x,,09:00,13:00\nx,,,14:00,18:00\n",
        "machine,Monday,Tuesday\nM,9-13 / 14-18,9.00-13.00\n",
        "date,start,end\n2027-03-01,09:00,13:00\n2027-03-01,14:00,18:00\n2027-03-02,09:00,13:00\n",
    ],
)
def test_shifts_in_clock_times(ends, content):
    assert ends(12, "shifts", content) == (31, "")


def test_a_night_shift(ends, saved):
    night = "start,end\n22:00,06:00\n"
    assert ends(4, "shifts", night, origin="2027-03-01", unit="hours") == (4, "")
    assert ends(4, "shifts", "date,start,end\n2027-03-01,22:00,06:00\n")[0] == 20
    saved(night, "shop.shifts.csv")
    assert "--origin" in refusal(saved(f"{HEAD}\nA,1,M,4\n"), unit="hours")
    problem = quietly(saved(f"{HEAD}\nA,1,M,4\n"), origin="2027-03-01", unit="minutes")
    assert list(problem.instance.document.table("shifts").rows("start", "end")) == [(1320, 360)]


def test_shifts_in_plain_numbers(ends):
    assert ends(4, "shifts", "days,start,end\nMon-Fri,9,17\n") == (7, "")
    assert "within the first hour" in ends(4, "shifts", "days,start,end\nMon-Fri,0.25,0.75\n")[1]


def test_clock_times_that_cannot_repeat(ends, saved):
    end, warnings = ends(2, "shifts", "start,end\n09:00,13:00\n", unit="hours")
    assert end == 11 and "hold once" in warnings
    saved("start,end\n12:00,12:30\n", "shop.downtime.csv")
    assert "gap between two shifts" in refusal(saved(f"{HEAD}\nA,1,M,4\n"), **MONDAY)


@pytest.mark.parametrize("name", ["shop.breaks.csv", "shop_shifts.csv", "shop.shifts.xlsx"])
def test_a_side_file_that_is_not_used(saved, name):
    saved("start,end\n1,2\n", name)
    saved("start,end\n1,2\n", "shop-plan.csv")
    assert [name in warning for warning in said(saved(f"{HEAD}\nA,1,M,4\n"))[1]] == [True]


@pytest.mark.parametrize(
    "content",
    [
        "before,after\nLeg,Table\n",
        "Predecessor,Successor\nLeg,Table\n",
        "from,to\nT1,T2\n",
        "parent,child\nTable,Leg\n",
        "job,after\nTable,Leg\n",
        "job,before\nLeg,Table\n",
        "job,predecessor\nTable,Leg\n",
        "job,successor\nLeg,Table\n",
        "before job,after job\nLeg,Table\n",
        "From job,From op,To job,To op\nLeg,T1,Table,T2\n",
    ],
)
def test_which_way_a_precedence_runs(saved, content):
    saved(content, "shop.precedences.csv")
    assert links(quietly(saved(f"{HEAD}\nLeg,T1,L,3\nTable,T2,B,2\n"))) == {("Leg/T1", "Table/T2")}


def test_an_operator_and_shifts_both_hold(saved):
    saved("start,end\n2,9\n", "shop.shifts.csv")
    problem = quietly(saved("Job,Op,Machine,Time,Operator\nA,1,M,2,Early shift\n"))
    assert problem.name == "dual-resource" and {"workers", "calendars"} <= problem.instance.rules


@pytest.mark.parametrize("offsets", [True, False])
def test_the_clocks_go_forward(saved, offsets):
    shifts = "start,end\n2027-03-26T06:00+01:00,2027-03-26T14:00+01:00\n2027-03-29T06:00+02:00,2027-03-29T14:00+02:00\n"
    saved(shifts if offsets else "days,start,end\nMon-Fri,06:00,14:00\n", "shop.shifts.csv")
    flags = {"origin": "2027-03-26T06:00+01:00"} if offsets else {"origin": "2027-03-26T06:00", "timezone": "paris"}
    problem, _ = said(saved(f"{HEAD}\nA,1,M,8\nA,2,M,8\n"), unit="hours", **flags)
    plan = "job,operation,machine,start_date,end_date\nA,1,M,2027-03-26 06:00,2027-03-26 14:00\n"
    plan += "A,2,M,2027-03-29 06:00,2027-03-29 14:00\n"
    (read,) = read_starts(problem, saved(plan, "plan.csv"))[1]
    assert read["start"].tolist() == [0, 71]
    assert plan_frame(problem, [read]).start_date[1] == dt.datetime(2027, 3, 29, 6)
    (late,) = check_table(problem, saved(plan.replace("29 06", "29 05").replace("29 14", "29 13"), "plan.csv"))[1]
    assert late.violations and problem.instance.moment(71) == "2027-03-29 06:00"


def test_the_hour_that_comes_twice(saved):
    problem = quietly(saved(f"{HEAD}\nA,1,M,3\n"), origin="2027-10-31", unit="hours", timezone="Europe/Berlin")
    calendar = Calendar.of(problem.instance.document)
    assert [calendar.text(hours)[11:] for hours in range(5)] == ["00:00", "01:00", "02:00", "02:00", "03:00"]
    plan = {"machine": np.array([0]), "start": np.array([0]), "end": np.array([3])}
    assert check_table(problem, plan_frame(problem, [plan]))[1][0].violations == []
    assert "unknown time zone" in refusal(saved(f"{HEAD}\nA,1,M,3\n"), timezone="../Mars")


def test_rows_that_are_no_data(saved):
    saved("```csv\nmachine,cost\n-,$\nM,$2\nN,3\nTotal,5\n```\n", "shop.machines.csv")
    saved("value,setting\ndays,unit\n", "shop.settings.csv")
    saved("", "shop.shifts.csv")
    problem, warnings = said(saved(f"{HEAD}\nA,1,M,3\n"))
    assert (problem.instance.names["machine"], problem.instance.document.setting("unit")) == (("M", "N"), "days")
    assert len(warnings) == 2 and "shifts.csv is empty" in warnings[0] and "totals" in warnings[1]


def test_yes_and_no_in_other_words(workbook):
    machines = [["Machine", "Work centre", "Outside"], ["M", "Hall", True], ["N", "Hall", "n"]]
    problem = quietly(workbook(Plan=[[*HEAD.split(","), "Tool"], ["A", 1, "Hall", 1, "-"]], Machines=machines))
    assert (steps(problem)[0][1], problem.instance.data.unlimited.tolist()) == ("M+N", [1, 0])
    assert problem.instance.data.tools is None
