"""One order as several kinds of system export it, and the advice that comes with what is not used."""

import json
import re
import shlex
from fractions import Fraction

import pytest

import jaxsched
from jaxsched.instances.writing import write
from tests.instances.shops import cells, links, quietly, refusal, said, steps, warned

START = {"origin": "2027-03-22T06:00", "unit": "hours"}

# 20 pieces, due after 58 hours: a setup of 30 minutes and 3 minutes a piece, and then 60 minutes and 6 a piece.
EXPORTS = {
    "totals beside setup and run": (
        "Job,Part_Number,Sequence,Work_Center,Est_Setup_Hrs,Est_Run_Hrs,Est_Total_Hrs,Order_Quantity,Promised_Date",
        "A,77,1,Saw,0.5,1,1.5,20,{due}",
        "A,77,2,Mill,1,2,3,20,{due}",
    ),
    "a total that holds the setup": (
        "WO#,Oper Num,W/C,Set-up (h),Total Hours,Need By",
        "A,10,Saw,0.5,1.5,{due}",
        "A,20,Mill,1,3,{due}",
    ),
    "a standard beside its product": (
        "JOBNUM,OPRSEQ,OPCODE,RESOURCEGRPID,RUNQTY,ESTSETHOURS,PRODSTANDARD,STDFORMAT,ESTPRODHOURS,REQDUEDATE",
        "A,20,MI,Mill,20,1,10,PH,2,{due}",
        "A,10,SA,Saw,20,0.5,3,MP,1,{due}",
    ),
    "a standard alone": (
        "JobNum,OprSeq,ResourceID,ProdQty,EstSetHours,ProdStandard,StdFormat,DueDate",
        "A,10,Saw,20,0.5,0.05,HP,{due}",
        "A,20,Mill,20,1,10,PH,{due}",
    ),
    "a duration that sums a rate up": (
        "Order,Step,Machine,Qty,Setup (min),Run Rate (Min/Unit),Expected Duration (min),Ship Date",
        "A,1,Saw,20,30,3,90,{due}",
        "A,2,Mill,20,60,6,180,{due}",
    ),
    "a duration beside a run": (
        "Order,Step,Machine,Setup Hrs,Run Hrs,Duration (h),Delivery date",
        "A,1,Saw,0.5,1,1.5,{due}",
        "A,2,Mill,1,2,3,{due}",
    ),
    "a run that its total shows to be per piece": (
        "Order,Step,Machine,Qty Open,SU Hrs,Run Hrs,Total Hrs,Target Date",
        "A,1,Saw,20,0.5,0.05,1.5,{due}",
        "A,2,Mill,20,1,0.1,3,{due}",
    ),
    "a unit at the end": (
        "Job,Op,WC,Qty,Setup,Time per pc (min),Due",
        "A,1,Saw,20,0.5,3,{due}",
        "A,2,Mill,20,1,6,{due}",
    ),
    "a rate alone": ("Job,Op,WC,Qty,Setup,PPH,Due", "A,1,Saw,20,0.5,20,{due}", "A,2,Mill,20,1,10,{due}"),
    "a unit on each row": (
        "Prod. Order No.,Operation/Activity,Work ctr,Setup,Processing time,Unit,Basic finish date",
        "A,0010,Saw,30,60,MIN,{due}",
        "A,0020,Mill,1,2,H,{due}",
    ),
    "a unit after each time": (
        "Order,Op,Machine,Quantity,Unit,Setup,Unit,Time per piece,Unit,Due",
        "A,1,Saw,20,PC,0.5,H,3,MIN,{due}",
        "A,2,Mill,20,PC,60,MIN,360,S,{due}",
    ),
    "a row of units": (
        "Job,Op,Machine,Qty,Setup,Time,Due",
        "-,,,pcs,[min],min/pc,",
        "A,1,Saw,20,30,3,{due}",
        "A,2,Mill,20,60,6,{due}",
    ),
    "rates, and units in the cells": (
        "Job,Op,Machine,Lot size,Setup time,Time,Due",
        "A,1,Saw,20 pcs,30 min,3 min/pc,{due}",
        "A,2,Mill,20 pcs,1 h,10 pcs/h,{due}",
    ),
    "hours for a hundred": (
        "Shop Order,Routing Step,Equipment,Order Qty,Setup Hrs,Run Hrs/100 pcs,Required Date",
        "A,1,Saw,20,0.5,5,{due}",
        "A,2,Mill,20,1,10,{due}",
    ),
    "a quantity that shrinks": (
        "Job,Op,Machine,Operation quantity,Setup,Cycle time (s),Due",
        "A,1,Saw,25,0.5,144,{due}",
        "A,2,Mill,20,1,360,{due}",
    ),
    "work orders as steps": (
        "Manufacturing Order,Work Order,Work Center,Setup Time,Expected Duration,Deadline",
        "A,Cutting,Saw,0.5,1,{due}",
        "A,Milling,Mill,1,2,{due}",
    ),
    "unknown words": ("Acme Job No,Op,Machine,Setup,Hours,Due", "A,1,Saw,0.5,1,{due}", "A,2,Mill,1,2,{due}"),
}


@pytest.mark.parametrize("export", EXPORTS)
def test_an_export_gives_the_same_order(saved, export):
    problem, _ = said(saved("\n".join(EXPORTS[export]).format(due="2027-03-24 16:00")), **START)
    assert problem.instance.routing.jobs == ("A",)
    assert [step[1:] for step in steps(problem)] == [("Saw", 0.5, 1), ("Mill", 1, 2)]
    assert problem.instance.data.due.tolist() == [58 * problem.ticks_per_unit]


def test_the_columns_of_our_own_names_are_added_whatever_they_hold(saved):
    problem = quietly(saved("job,operation,machine,quantity,time,time_per_piece\nA,1,M,10,5,0.5\n"))
    assert steps(problem)[0][3] == 10


@pytest.mark.parametrize(
    ("header", "cell", "part"),
    [
        ("Qty,Time,Hrs/pc", "10,7,0.5", "plus the quantity times"),
        ("Setup,Run time,Total time", "1,2,9", "is not the sum"),
        ("Min/pc", "3", "no column gives a quantity"),
        ("Time,Setup (min)", "3,4", "names no unit"),
        ("Qty,Min/pc", "n/a,3", "read as 1 piece"),
    ],
)
def test_times_that_leave_a_doubt(saved, header, cell, part):
    assert any(part in warning for warning in said(saved(f"Job,Op,Machine,{header}\nA,1,M,{cell}\n"))[1])


def test_units_that_cannot_be_known(saved):
    assert "line 3, column 'Unit': 'WK'" in refusal(saved("Job,Op,Machine,Time,Unit\nA,1,M,1,H\nA,2,M,1,WK\n"))
    assert "--unit" in refusal(saved("Job,Op,Machine,Time,Wait (days)\nA,1,M,1,2\n"))


def test_a_lead_time_is_spent_outside_or_waited(saved):
    rows = "Job,Op,Machine,Hours,Lead Days\nA,1,Saw,1,\nA,2,Plater,0,3\nA,3,Saw,1,0.5\nB,1,Saw,1,\nB,2,Saw,1,\n"
    problem = warned("clock time", saved(rows))
    assert [step[3] for step in steps(problem)] == [1, 72, 1]
    assert problem.instance.data.unlimited.tolist() == [1, 0]
    assert problem.instance.data.wait.tolist() == [0, 0, 12, 0, 0]
    whole = warned("whole order's", saved("Job,Op,Machine,Hours,Lead Days\nA,1,Saw,1,9\nA,2,Mill,1,9\n"))
    assert whole.instance.data.wait is None


@pytest.fixture
def book(workbook):
    routing = [
        ["Order", "Item No", "Customer", "Seq", "Work Center", "Hours", "Due", "Prio", "Parent Order"],
        ["A", "007", "Dairy", 10, "LATHE", 2, 5, 1, "B"],
        ["B", "008", "<b>", 10, "SAW", 1, 9, 3, None],
    ]
    sheets = {
        "Open Orders": routing,
        "Work Centres": [["Work Centre", "Machines"], ["LATHE", 2], ["SAW", 1]],
        "Operators": [["Name", "Skill"], ["Early shift", "Lathe"]],
    }
    return workbook(**sheets)


def test_a_book_under_its_own_names(book):
    problem, warnings = said(book)
    assert steps(problem) == [("10", "LATHE 1+LATHE 2", 0, 2)]
    assert links(problem) == {("A/10", "B/10")}
    assert problem.instance.data.weight.tolist() == [1, 1]
    assert [sum(word in warning for warning in warnings) for word in ("Prio", "Operators")] == [1, 1]
    assert sum("'Item No', 'Customer' are not used" in warning for warning in warnings) == 1 == len(warnings) - 2


def test_the_advice_followed_to_the_letter(book, cli, tmp_path):
    advice = " ".join(said(book)[1])
    flags = shlex.split(" ".join(re.findall(r"--column skills\S+|--priority low-first", advice)))
    assert cli("convert", book, tmp_path / "a.json", *flags)[0] == 0
    problem = quietly(tmp_path / "a.json")
    assert problem.instance.names["worker"] == ("Early shift",)
    assert problem.instance.data.crew.worker[:, 0].tolist() == [0, -1]
    assert problem.instance.data.weight.tolist() == [3, 1]
    assert said(book, priority="high-first")[0].instance.data.weight.tolist() == [1, 3]


@pytest.mark.parametrize("form", ["a.json", "a.csv", "a.xlsx"])
def test_harmless_columns_are_carried_along_and_change_no_digest(book, tmp_path, form):
    document = said(book)[0].instance.document
    again = quietly(write(document, tmp_path / form)[0]).instance.document
    assert again.notes_of("B") == again.notes_of("B", "10") == {"Item No": "008", "Customer": "<b>"}
    bare = said(book, columns={"ignore": "Item No,Customer"})[0].instance.document
    assert (bare.notes_of("B"), bare.digest) == ({}, again.digest)


@pytest.mark.parametrize(
    ("header", "cell", "cure"),
    [
        ("Move Hrs", "2", "--column wait='Move Hrs'"),
        ("Planned Start", "2", "--column release='Planned Start'"),
        ("Customer Ack Date,Our End", "x,2", "--column due='Our End'"),
        ("Setup", "red", "holds words"),
        ("Scrap %", "2", "no rule"),
        ("Menge", "2", "--column NAME=Menge"),
        ("Subcontract", "yes", "unlimited"),
    ],
)
def test_a_column_that_may_matter_gets_a_warning_of_its_own(saved, header, cell, cure):
    _, warnings = said(saved(f"Job,Op,Machine,Time,Description,{header}\nA,1,M,1,Frame,{cell}\n"))
    assert len(warnings) == 2 and cure in warnings[0] and "Description" not in warnings[0]


FOREIGN = "Auftrag;AG;Platz;Dauer;Rang\nA;1;M;1,500;2\nB;1;M;1,500;1\n"
MAPPING = {"job": "Auftrag", "operation": "AG", "machine": "Platz", "time": "Dauer", "priority": "Rang"}


def test_a_mapping_is_kept_in_the_settings_or_in_a_file(saved, cli, tmp_path):
    flags = [f"--column={ours}={theirs}" for ours, theirs in MAPPING.items()]
    flags += ["--decimal=comma", "--unit=min", "--priority=low-first", "--save-mapping", tmp_path / "erp.csv"]
    code, out, _ = cli("info", saved(FOREIGN), *flags)
    assert code == 0 and re.search(r"Dauer +time\n", out) and re.search(r"First job: A\n.*\n +1 +M +1.5\n", out)
    assert cli("info", saved(FOREIGN), *flags)[0] == 2

    kept = {"columns": MAPPING, "decimal": ",", "unit": "min", "priority": "low-first"}
    by_file = [
        quietly(saved(FOREIGN), mapping=one) for one in (tmp_path / "erp.csv", saved(json.dumps(kept), "m.json"))
    ]
    saved((tmp_path / "erp.csv").read_text("utf-8"), "day.settings.csv")
    for problem in (*by_file, quietly(saved(FOREIGN, "day.csv"))):
        assert (cells(problem, "time"), cells(problem, "weight")) == ([Fraction(3, 2)] * 2, [1, 2])
        assert problem.instance.document.setting("unit") == "minutes"
    assert cells(quietly(saved(FOREIGN), mapping=tmp_path / "erp.csv", decimal="."), "time") == [1500] * 2
    assert "holds no mapping" in refusal(saved(FOREIGN), mapping=saved(FOREIGN))


def test_hours_by_weekday_and_a_table_at_the_side(workbook):
    week = ["ma", "di", "wo", "do", "vr", "za", "zo"]
    path = workbook(
        machines=[["Machine ID", "Machine name", *week], ["M1", "Saw", *["8:00 - 12:00; 13:00 – 17:00"] * 4, "8-12"]],
        tasks=[
            ["Task ID", "Job ID", "Runtime", "Machine", "Predecessor Task ID"],
            ["T1", "J1", 1, "Saw"],
            [*[None] * 6, "a key"],
            ["T2", "J2", 1, "Saw", "T1"],
        ],
    )
    problem, warnings = said(path, **START)
    assert problem.name == "flexible" and links(problem) == {("J1/T1", "J2/T2")}
    assert problem.instance.machine_hours[0].weekly == 36 and any("Monday to Sunday" in one for one in warnings)


def test_the_joinery(data):
    for suffix in ("xlsx", "xls"):
        problem, _ = said(data / f"workbooks/joinery.{suffix}", origin="2019-11-04T08:00", unit="minutes")
        assert (problem.name, len(problem.instance.routing.job)) == ("flexible", 55)
        assert {("J2/T10", "J3/T11"), ("J3/T17", "J4/T18")} <= links(problem)
        assert problem.instance.moment(problem.instance.data.due[0]) == "2019-11-13 16:00"


def test_the_factory_is_a_template_with_a_note_on_each_column(tmp_path):
    import openpyxl

    document = quietly("example:factory").instance.document
    for form in ("a.xlsx", "a.csv", "a.json", "a/"):
        write(document, f"{tmp_path}/{form}")
        assert quietly(f"{tmp_path}/{form}").instance.document.json_text() == document.json_text()
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    for layout in document.schema.tables:
        if layout.name in book.sheetnames:
            assert {column.name for column in layout.columns} <= {cell.value for cell in book[layout.name][1]}
    assert [(sheet.title, cell.value) for sheet in book for cell in sheet[1] if not cell.comment] == []
    assert jaxsched.load("example:factory").objectives[0] == "total_tardiness"


def test_a_total_beyond_any_float_is_refused_with_its_place(saved):
    with pytest.raises(jaxsched.InputError, match=r"Total time.*too large"):
        jaxsched.load(saved("Job,Op,Machine,Setup,Run time,Total time\nA,1,M,1,2,3\nA,2,M,1,2,1e400\n"))
