"""The workbook and the printed lists of jaxsched handout, read back by other libraries."""

import datetime as dt

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxsched.instances.schedules import as_csv, check_table
from jaxsched.report.compromise import suggest
from jaxsched.report.handout import hand_out
from jaxsched.report.lists import sheet_names
from tests.report.cases import checked


def test_every_problem_has_a_plan_that_reads_back(each_example, tmp_path):
    plan = each_example._plan(0)
    workbook, _ = hand_out(each_example.problem, plan, tmp_path / "plan.xlsx", 7, "shop.csv")
    (found,) = check_table(each_example.problem, workbook)[1]
    assert (found.solution, found.violations, found.values) == ("7", [], checked(each_example))


def test_each_machine_and_worker_gets_its_work_in_order_and_each_order_its_date(factory, tmp_path):
    instance, schedule = factory.problem.instance, factory.schedule(0)
    workbook, _ = hand_out(factory.problem, factory._plan(0), tmp_path / "plan.xlsx", 0, "factory.xlsx")
    sheets = pd.read_excel(workbook, None, dtype={"Operation": str}, engine="openpyxl")
    for column in ("machine", "worker"):
        for name in instance.names[column]:
            own = schedule[schedule[column] == name].sort_values(["setup_start", "start", "end"], kind="stable")
            expected = own[["job", "operation", "start_date", "end_date"]].to_numpy().tolist()
            assert sheets[name][["Job", "Operation", "Start", "End"]].to_numpy().tolist() == expected
    orders = sheets["orders"].set_index("Job")
    assert orders["Promised"].to_dict() == schedule.groupby("job")["end_date"].max().to_dict()
    tardiness = (orders["Late by (hours)"] * orders["Weight"]).sum()
    assert tardiness == pytest.approx(factory.front["total_tardiness"][0])
    assert (orders["Why it is late"].notna() == (orders["Late by (hours)"] > 0)).all()
    customers = {job: instance.document.notes_of(job).get("Customer", "") for job in orders.index}
    assert orders["Customer"].fillna("").to_dict() == customers
    assert "Customer" in sheets[instance.names["machine"][0]]


def test_the_command_takes_a_result_or_a_table_and_overwrites_nothing(awkward, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    awkward.save("result")
    suggested, source = suggest(awkward.front)[0], awkward.run["instance"]
    assert cli("handout", "result")[0] == 0
    assert f"solution {suggested}: feasible" in cli("check", source, f"plan-{suggested}.xlsx")[1]
    code, _, error = cli("handout", "result")
    assert (code, "--overwrite" in error) == (2, True)

    assert "--solution 0" in cli("handout", source, "result/schedules.csv")[2]
    assert cli("handout", source, "result/schedules.csv", "--solution", suggested, "--out", "same.xlsx")[0] == 0
    for suffix in ("xlsx", "html"):
        assert (tmp_path / f"same.{suffix}").read_bytes() == (tmp_path / f"plan-{suggested}.{suffix}").read_bytes()


def test_the_command_refuses_what_it_cannot_hand_out(awkward, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    awkward.save("result")
    broken = awkward.schedule(0)[["job", "operation", "machine", "start", "end"]].assign(start=0)
    (tmp_path / "broken.csv").write_text(as_csv(broken), "utf-8")
    for arguments, cure in (
        ((awkward.run["instance"], "broken.csv"), "is not feasible"),
        ((awkward.run["instance"],), "an instance and then its schedules"),
        (("result", "--solution", "999"), "they run from 0"),
        (("result", "--out", "plan.pdf"), "must end in .xlsx"),
        (("result", "--unit", "days"), "Leave out those flags"),
    ):
        code, _, error = cli("handout", *arguments)
        assert (code, cure in error) == (2, True), error
    assert not list(tmp_path.glob("plan*"))


def test_names_stay_text_in_the_workbook(awkward, tmp_path):
    instance = awkward.problem.instance
    workbook, _ = hand_out(awkward.problem, awkward._plan(0), tmp_path / "plan.xlsx", 0, "shop.csv")
    book = openpyxl.load_workbook(workbook)
    assert {cell.data_type for page in book for row in page.iter_rows() for cell in row} <= {"s", "n", "d"}
    assert sorted(row[0] for row in list(book["orders"].values)[1:]) == sorted(instance.routing.jobs)
    assert isinstance(book["orders"]["C2"].value, dt.datetime)


@given(
    st.lists(st.sampled_from(["Orders", "SCHEDULES 2", "History", "a/b", "a?b", "''", "😀" * 20, "x" * 40]) | st.text())
)
def test_sheets_get_names_that_a_spreadsheet_accepts(titles):
    names = sheet_names(titles, ["orders"])
    assert len({name.lower() for name in names} - {"orders", "history"}) == len(titles)
    for name in names:
        assert 0 < len(name.encode("utf-16-le")) <= 62
        assert not set(name) & set("[]:*?/\\")
        assert "'" not in (name[0], name[-1])
        assert not name.lower().startswith("schedules")
