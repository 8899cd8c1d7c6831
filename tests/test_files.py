"""Nothing of a user's is lost when results are written again."""

import errno
import os
import shutil
import stat
import sys
from pathlib import Path

import openpyxl
import pytest

import jaxsched
from jaxsched import InputError, Result, files, results
from tests.support import ROOT

RELEASED = ROOT / "tests/stored/1/nsga2"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def result():
    return Result.load(RELEASED)


@pytest.fixture
def saved(result, tmp_path):
    result.save(tmp_path, xlsx=True)
    return tmp_path


@pytest.fixture
def hold(monkeypatch):
    """Make a file behave as on Windows while Excel has it open: it cannot be moved, replaced or deleted."""

    def holding(name):
        def guarded(call):
            def refuse(*paths, **keywords):
                if name in [Path(path).name for path in paths]:
                    raise PermissionError(errno.EACCES, "Access is denied")
                return call(*paths, **keywords)

            return refuse

        for call in ("replace", "rename", "unlink"):
            monkeypatch.setattr(os, call, guarded(getattr(os, call)))

    return holding


def solve_again(result, folder, **flags):
    budget = {"generations": result.run["generations"]}
    return jaxsched.solve(result.problem, "nsga2", out=folder, **budget, **flags)


@pytest.mark.parametrize("name", ["schedules.csv", "schedules.xlsx", "report.html", "front.csv", "run.json"])
def test_an_edited_file_is_replaced_only_on_request(result, saved, name):
    original = contents(saved)
    (saved / name).write_bytes(original[name] + b"\n")
    before = contents(saved)
    with pytest.raises(InputError, match=f"changes to {name} .*--overwrite"):
        result.save(saved, xlsx=False)
    assert contents(saved) == before
    result.save(saved, overwrite=True)
    assert contents(saved)[name] == original[name]


@pytest.mark.parametrize("resume", [False, True])
def test_a_solve_refuses_an_edited_folder_before_it_searches(result, saved, resume):
    (saved / "schedules.csv").write_text("mine")
    before = contents(saved)
    with pytest.raises(InputError, match=r"changes to schedules\.csv"):
        solve_again(result, saved, resume=resume)
    assert contents(saved) == before


def test_an_edit_during_the_search_is_kept_too(result, saved):
    with pytest.raises(InputError, match=r"changes to schedules\.csv.*--resume"):
        solve_again(result, saved, progress=lambda status: (saved / "schedules.csv").write_text("mine"))
    assert (saved / "schedules.csv").read_text() == "mine"
    (saved / "schedules.csv").rename(saved / "mine.csv")
    assert solve_again(result, saved, resume=True).run["resumed_from"] == result.run["generations"]


def test_a_workbook_is_kept_up_to_date_and_not_deleted(result, saved):
    other = jaxsched.solve(result.problem, "nsga2", generations=0, out=saved, overwrite=True)
    _, *rows = openpyxl.load_workbook(saved / "schedules.xlsx")["front"].values
    assert [list(row[1:]) for row in rows] == other.front.to_numpy().tolist() != result.front.to_numpy().tolist()


def test_a_file_that_the_user_added_is_not_replaced(result, tmp_path):
    result.save(tmp_path)
    (tmp_path / "schedules.xlsx").write_text("mine")
    with pytest.raises(InputError, match=r"changes to schedules\.xlsx"):
        result.save(tmp_path)


def note_in_workbook(folder):
    book = openpyxl.load_workbook(folder / "schedules.xlsx")
    book["front"]["H1"] = "mine"
    book.save(folder / "schedules.xlsx")


def note_in_table(folder):
    path = folder / "schedules.csv"
    path.write_text(path.read_text().replace("\n", ",note\n"))


def report_saved_later(folder):
    os.utime(folder / "report.html", (0, (folder / "run.json").stat().st_mtime + 60))


@pytest.mark.parametrize("edit", [note_in_workbook, note_in_table, report_saved_later])
def test_edits_are_noticed_in_a_folder_of_the_first_release(result, saved, edit):
    (saved / files.CHECKSUMS).unlink()
    shutil.copytree(RELEASED, saved, dirs_exist_ok=True, copy_function=shutil.copy)
    results.claim(saved, result.run)
    edit(saved)
    with pytest.raises(InputError, match="holds changes to"):
        result.save(saved)


@pytest.mark.parametrize("held", ["a", "b", "gone"])
def test_files_are_replaced_all_or_not_at_all(tmp_path, hold, held):
    files.write_all({tmp_path / name: "old" for name in ("a", "b", "gone", "also gone")})
    before = contents(tmp_path)
    hold(held)
    with pytest.raises(InputError, match=f"{held} cannot be replaced.*Close the file"):
        files.write_all(
            {tmp_path / name: "new" for name in ("new", "a", "b")}, remove=[tmp_path / "also gone", tmp_path / "gone"]
        )
    assert contents(tmp_path) == before


def test_a_held_workbook_stops_a_solve_before_it_searches(result, saved, hold):
    before = contents(saved)
    hold("schedules.xlsx")
    with pytest.raises(InputError, match=r"schedules\.xlsx .*Close the file"):
        solve_again(result, saved, seed=1, overwrite=True)
    assert contents(saved) == before


@pytest.mark.parametrize("mark", ["~$schedules.xlsx", ".~lock.schedules.csv#"])
def test_a_file_that_is_marked_as_open_is_replaced_only_on_request(result, saved, mark):
    (saved / mark).touch()
    with pytest.raises(InputError, match="Close the file"):
        result.save(saved)
    result.save(saved, overwrite=True)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such modes")
@pytest.mark.parametrize("mode", [0o600, 0o664, 0o444])
def test_a_replaced_file_keeps_its_permissions(result, saved, mode):
    for path in saved.iterdir():
        path.chmod(mode)
    result.save(saved)
    with files.replacing(saved / "front.csv") as scratch:
        scratch.write_text("new")
    assert {stat.S_IMODE(path.stat().st_mode) for path in saved.iterdir()} == {mode}
