import json
import shutil

import jax
import numpy as np
import openpyxl
import pandas as pd
import pytest

import jaxsched
from jaxsched import InputError, Result, kernels, problems, results
from jaxsched.instances.formats.workbook_writing import as_xlsx
from jaxsched.instances.schedules import as_csv, check_table, plan_frame, read_starts
from jaxsched.instances.writing import write
from tests.instances.shops import CLEAN, quietly
from tests.support import plans_of

SHOP = CLEAN.replace("Bügel", "=1+1").replace("Laser", "<script>") + "042,2,Presse A,4\n"
PLAN = (
    "job,operation,machine,start,end\n'=1+1,1,<script>,0,0.75\n'=1+1,2,Presse A,0.75,2.75\n"
    "042,1,Presse B,0,1.25\n042,2,<script>,1.25,4.25\n"
)
MARCH = {"origin": "2026-03-02T06:00", "unit": "hours"}


@pytest.fixture
def check(saved, cli):
    return lambda plan, *flags: cli("check", saved(SHOP), saved(plan, "plan.csv"), *flags)


@pytest.mark.parametrize("name", problems.NAMES)
def test_every_problem_reads_its_schedules_back(saved, key, name):
    problem = jaxsched.load(
        f"example:{name}", origin="2026-03-02", unit=quietly(f"example:{name}").instance.document.setting("unit") or "s"
    )
    with kernels.switched(False):
        plans = plans_of(problem, jax.jit(lambda key: jax.vmap(problem.schedule)(problem.sample(key, 2)))(key))
    frame = plan_frame(problem, plans)
    only_dates = frame.drop(columns=["start", "end"])
    for source in (frame, only_dates, saved(as_csv(frame)), saved(as_xlsx({"plan": frame}), "plan.xlsx")):
        posed, read = read_starts(problem, source)
        assert posed is problem
        jax.tree.map(np.testing.assert_array_equal, read, plans)


def test_a_schedule_as_a_planner_saves_it(check):
    saved_again = "Today\n" + PLAN.replace(",", ";").replace(".", ",").replace("start;end", "Begin;Finish")
    for plan in (PLAN, saved_again.encode("utf-16"), PLAN.replace("1.25,4.25", "1.3,4.3")):
        code, out, err = check(plan)
        assert (code, err) == (0, "") and "1 of 1" in out


@pytest.mark.parametrize(
    ("plan", "violation"),
    [
        (PLAN.replace("1.25,4.25", "1,4"), "job 042, operation 2"),
        (PLAN.replace("Presse B", "Oven"), "unknown machine Oven"),
        (PLAN.rpartition("042")[0], "missing: job 042, operation 2"),
        (PLAN + "042,1,Presse B,0,1.25\n", "lines 4 and 6"),
        (PLAN + "043,1,Presse B,5,6\n", "unknown operation: job 043"),
    ],
    ids=range(5),
)
def test_tampering_is_named(check, plan, violation):
    code, out, _ = check(plan)
    assert code == 1 and violation in out


@pytest.mark.parametrize(
    ("plan", "cause"),
    [
        (PLAN.replace(",0.75,2.75", ",,2.75"), "line 3, column 'start': is empty"),
        (PLAN.replace("Presse A", ""), "line 3, column 'machine': is empty"),
        (PLAN.replace("4.25", "late"), "line 5, column 'end': 'late'"),
        (PLAN.replace("4.25", "1e30"), "line 5, column 'end': is too large"),
        (PLAN.replace("4.25", "4.2500000001"), "too many decimals"),
        (PLAN.replace("4.25", "2026-03-02 10:15"), "--origin"),
        (PLAN.replace(",end", ",stop"), "no column for 'end'"),
        (PLAN.partition("\n")[0], "holds no schedule"),
        ("", "holds no schedule"),
    ],
    ids=range(9),
)
def test_an_unreadable_table_is_an_error(check, plan, cause):
    code, _, err = check(plan)
    assert code == 2 and "plan.csv" in err and cause in err, err


def test_dates_beside_or_in_place_of_times(saved):
    problem = quietly(saved(SHOP), **MARCH)
    frame = plan_frame(problem, read_starts(problem, saved(PLAN, "plan.csv"))[1])
    assert as_csv(frame).splitlines()[:2] == [
        "solution,job,operation,machine,start,end,start_date,end_date",
        "0,042,1,Presse B,0.0,1.25,2026-03-02 06:00:00,2026-03-02 07:15:00",
    ]
    dated = frame.assign(start=frame.start_date, end=frame.end_date).iloc[:, :6]
    assert check_table(problem, saved(as_csv(dated)))[1][0].values["makespan"] == 17


def test_a_schedule_in_which_only_the_dates_were_edited(saved, cli):
    shop = saved(SHOP.replace("time\n", "time,due\n").replace("Presse B,1.25", "Presse B,1.25,2026-03-02 11:00"))
    problem = quietly(shop, **MARCH)
    frame = plan_frame(problem, read_starts(problem, saved(PLAN, "plan.csv"))[1])

    def checked(columns, hours):
        edited = frame.copy()
        for column in columns:
            edited.loc[1, column] += pd.Timedelta(hours=hours) if "date" in column else hours
        return cli("check", shop, saved(as_csv(edited), "plan.csv"), "--unit=h", f"--origin={MARCH['origin']}")

    assert "every job is on time" in checked([], 0)[1]
    code, out, err = checked(["start_date", "end_date"], 2)
    assert code == 0 and "makespan 6.25" in out and "the dates are taken to be the edited ones" in err
    assert "job 042 ends at 2026-03-02 12:15, 1.25 hours after its due date, 2026-03-02 11:00" in out
    code, out, _ = checked(["start_date", "end_date"], -1)
    assert code == 1 and "starts at 2026-03-02 06:15, before operation 1 ends at 2026-03-02 07:15" in out
    code, out, _ = checked(["start", "end"], -1)
    assert code == 1 and "start and start_date of job 042, operation 2 disagree" in out


def test_an_operation_that_is_moved_by_dates_without_seconds_keeps_its_length(saved):
    problem = quietly(saved("job,operation,machine,time\nA,1,M,0.52\n"), **MARCH)
    plan = saved("job,machine,start,end,start_date,end_date\nA,M,0,0.52,2026-03-02 08:00,2026-03-02 08:31\n", "a.csv")
    with pytest.warns(jaxsched.InputWarning, match="disagree"):
        assert read_starts(problem, plan)[1][0]["end"] == [2.52 * problem.ticks_per_unit]


def test_thirds_that_a_spreadsheet_cut_short(saved):
    problem = quietly(saved("job,operation,machine,time (h)\nA,1,M,0:20\n"))
    assert read_starts(problem, saved("job,machine,start,end\nA,M,0.333333333,0.666666667\n"))[1][0]["end"] == [2]


def test_flags_for_the_instance_do_not_spoil_our_own_schedules(saved):
    shop = saved("job;operation;machine;time\nÄ;1;M;1,125\n".encode("cp1252"))
    problem = quietly(shop, encoding="cp1252", decimal=",")
    assert read_starts(problem, saved("job,machine,start,end\nÄ,M,0,1.125\n"))[1][0]["end"] == [9]


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    """A workbook with odd names and a calendar, solved into a folder."""
    folder = tmp_path_factory.mktemp("solved")
    (folder / "shop.csv").write_text(SHOP + "C,1,<script>,3\nC,1,Presse B,3.5\n", "utf-8")
    write(quietly(folder / "shop.csv", **MARCH).instance.document, folder / "shop.xlsx")
    problem = quietly(folder / "shop.xlsx")
    return folder, jaxsched.solve(problem, "random", population=32, generations=3, out=folder / "plan")


def test_a_workbook_gives_a_workbook_that_check_reads(solved, cli):
    folder, result = solved
    book = openpyxl.load_workbook(folder / "plan" / "schedules.xlsx")
    assert [list(row[1:]) for row in book["front"].values][1:] == result.front.to_numpy().tolist()
    assert {(cell.value, cell.data_type) for cell in book["schedules"]["B"][1:]} == {
        (n, "s") for n in ("=1+1", "042", "C")
    }
    assert book["schedules"]["G2"].is_date and len(result.front) > 1
    for name in ("schedules.csv", "schedules.xlsx"):
        code, out, err = cli("check", folder / "shop.xlsx", folder / "plan" / name)
        assert (code, err) == (0, "") and f"{len(result.front)} of {len(result.front)}" in out


def test_the_xlsx_flag_with_a_start_in_a_workbook(solved, cli, tmp_path):
    folder, _ = solved
    flags = ["--algorithm=random", "--population=32", "--generations=3", "--unit=hours", "--origin=2026-03-02T06:00"]
    flags += ["--xlsx", "--start", folder / "plan" / "schedules.xlsx"]
    assert cli("solve", folder / "shop.csv", *flags)[0] == 2
    assert cli("solve", folder / "shop.csv", *flags, "--out", tmp_path)[0] == 0
    assert (tmp_path / "schedules.xlsx").exists()


def test_schedules_go_on_over_further_sheets(solved, tmp_path, monkeypatch):
    _, result = solved
    monkeypatch.setattr(results, "SHEET_ROWS", 7)
    result.save(tmp_path)
    assert openpyxl.load_workbook(tmp_path / "schedules.xlsx").sheetnames[:3] == ["front", "schedules", "schedules 2"]
    assert len(read_starts(result.problem, tmp_path / "schedules.xlsx")[1]) == len(result.front)
    result.save(tmp_path, xlsx=False)
    assert not (tmp_path / "schedules.xlsx").exists()


def test_a_saved_result_opens_whole(solved, tmp_path):
    folder, result = solved
    opened = Result.load(folder / "plan")
    assert opened.run == json.loads(json.dumps(result.run))
    for part in ("front", "schedules", "history", "final_set"):
        pd.testing.assert_frame_equal(getattr(opened, part), getattr(result, part), check_dtype=False)
    opened.save(tmp_path)
    for name in ("front.csv", "schedules.csv", "schedules.xlsx", "history.csv", "instance.json", "run.json"):
        assert (tmp_path / name).read_bytes() == (folder / "plan" / name).read_bytes()


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("run.json", '"format": 1', '"format": 2', "format 1"),
        ("run.json", '"format": 1', '"objective_sources": ["makespan", ""], "format": 1', "of your own"),
        ("instance.json", "0.75", "0.5", "not the instance of this run"),
        ("front.csv", "\n0,", "\n0,1", "no longer gives front.csv"),
        ("history.csv", "evaluations", "evils", "damaged"),
    ],
)
def test_a_result_that_cannot_be_opened(solved, tmp_path, name, old, new, cause):
    shutil.copytree(solved[0] / "plan", tmp_path, dirs_exist_ok=True)
    (tmp_path / name).write_text((tmp_path / name).read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(InputError, match=cause):
        Result.load(tmp_path)
