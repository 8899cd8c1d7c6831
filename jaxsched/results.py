"""What a solve returns, and the folder that it is saved in."""

import dataclasses
import functools
import json
import operator
import warnings
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxsched import files, fronts, problems
from jaxsched.engine.budget import as_count, from_count
from jaxsched.engine.generations import Record
from jaxsched.errors import InputError
from jaxsched.fronts import Front
from jaxsched.genome import Genome
from jaxsched.instances import reading
from jaxsched.instances.formats import json_form
from jaxsched.instances.formats.text import read_text
from jaxsched.instances.formats.workbook_writing import SHEET_ROWS, as_xlsx
from jaxsched.instances.schedules import as_csv, check_table, in_units, plan_frame
from jaxsched.problems.model import Plan
from jaxsched.problems.problem import Problem
from jaxsched.report import figures, handout, page
from jaxsched.report.compromise import suggest

FORMAT = 1
FILES = (
    "front.csv",
    "schedules.csv",
    "schedules.xlsx",
    "history.csv",
    "final_set.csv",
    "instance.json",
    "report.html",
    "run.json",
)
CHECKPOINT = "checkpoint.npz"
IDENTITY = ("problem", "instance_hash", "objectives", "algorithm", "settings", "seed", "start_hash")
_WRITING_SECONDS = 10  # the longest that it may take to write or copy a folder


class _NotSaved(InputError):
    """The run had a user's own functions, so its result cannot be opened."""


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The best trade-offs that a run evaluated. Solutions are numbered from 0, in the order of `front`.

    Attributes:
        problem: The problem that was solved.
        run: The settings, seed, versions and counts, as in run.json.
    """

    problem: Problem
    run: dict[str, Any]
    _front: Front
    _final: np.ndarray
    _history: Record | None

    def __repr__(self) -> str:
        return f"Result of {self.run['algorithm']} after {self.run['evaluations']:,} evaluations\n{self.front}"

    @functools.cached_property
    def front(self) -> pd.DataFrame:
        """A row per solution and a column per objective, indexed by `solution`."""
        return front_frame(self.problem, self._front.values)

    @functools.cached_property
    def genomes(self) -> Genome:
        """A population with a row for each row of `front`, to decode with `problem` or to give as `start`.

        A schedule that no genome made, as from `exact`, `auto` on a job shop or a saved folder, gets one near it.
        """
        return fronts.genomes_of(self.problem, self._front)

    @functools.cached_property
    def final_set(self) -> pd.DataFrame:
        """The algorithm's own result as its paper defines it, such as the front of its last population."""
        return front_frame(self.problem, self._final).rename_axis(None)

    @functools.cached_property
    def history(self) -> pd.DataFrame:
        """A row per generation: the evaluations so far, the size of the front, and each objective's best.

        The objectives are blank while nothing feasible has been found.
        """
        rows = self._history
        if rows is None:
            return pd.DataFrame(columns=["generation", "evaluations", "front_size", *self.problem.objectives])
        counts = {"generation": rows.generation, "evaluations": from_count(rows.evaluations)}
        empty = np.asarray(rows.front_size) == 0
        best = front_frame(self.problem, np.where(empty[:, None], 0, rows.best)).rename_axis(None)
        best = best.astype(float).mask(pd.Series(empty), axis=0) if empty.any() else best
        return pd.DataFrame(counts | {"front_size": rows.front_size}).join(best)

    def _plan(self, solution: int) -> Plan:
        """One schedule as arrays over the operations, with times in ticks and names as indices."""
        if not -len(self._front.plans) <= operator.index(solution) < len(self._front.plans):
            raise InputError(f"there is no solution {solution}; they run from 0 to {len(self._front.plans) - 1}")
        return self._front.plans[solution]

    def schedule(self, solution: int) -> pd.DataFrame:
        """One schedule, in your names and unit.

        Args:
            solution: Its row in `front`.

        Returns:
            A row for each operation, with its job, machine, start and end, and the problem's own columns.

        Raises:
            InputError: If there is no such solution.
        """
        return plan_frame(self.problem, [self._plan(solution)]).drop(columns="solution")

    @property
    def schedules(self) -> pd.DataFrame:
        """Every schedule, as in schedules.csv."""
        return plan_frame(self.problem, self._front.plans)

    def plot_front(self, path: str | Path | None = None) -> Any:
        """Draw the front.

        Args:
            path: A .png, .pdf or .svg file, to save a figure for print too. That needs the extra `plots`.

        Returns:
            A plotly figure.

        Raises:
            InputError: If the file is of another kind, or the extra is missing.
        """
        return figures.plot_front(self, path)

    def plot_gantt(self, solution: int = 0, path: str | Path | None = None) -> Any:
        """Draw one schedule as a Gantt chart.

        Args:
            solution: Its row in `front`.
            path: A .png, .pdf or .svg file, to save a figure for print too. That needs the extra `plots`.

        Returns:
            A plotly figure.

        Raises:
            InputError: If there is no such solution, the file is of another kind, or the extra is missing.
        """
        return figures.plot_gantt(self, solution, path)

    def hand_out(self, path: str | Path, solution: int | None = None, *, overwrite: bool = False) -> tuple[Path, Path]:
        """Write one schedule as a workbook of orders and work lists, and beside it as a page to print.

        Args:
            path: The workbook, whose name ends in .xlsx.
            solution: Its row in `front`. The default is the suggested one.
            overwrite: Whether to replace files that are there.

        Returns:
            The paths of the workbook and of the page.

        Raises:
            InputError: If a file would be lost, there is no such solution, or the problem is one of your own.
        """
        if self.problem.model is None:
            raise InputError("a problem of your own has no machines to hand out work lists for")
        number = suggest(self.front)[0] if solution is None else solution
        plan = self._plan(number)
        return handout.hand_out(
            self.problem, plan, Path(path), number % len(self.front), self.run["instance"], overwrite
        )

    def save(self, folder: str | Path, *, overwrite: bool = False, xlsx: bool | None = None) -> None:
        """Write the result's files, all of them or none.

        Args:
            folder: Where they go. It is made if need be.
            overwrite: Whether to replace another run's results, and files that were edited since they were written.
            xlsx: Whether to write schedules.xlsx. By default it is written if the instance was read from a workbook,
                or if the folder has one already.

        Raises:
            InputError: If something would be lost, or a file is open in another program.
        """
        claim(Path(folder), self.run, overwrite=overwrite)
        _write(self, Path(folder), xlsx)

    def _tables(self) -> dict[str, files.Content]:
        return {
            "front.csv": as_csv(self.front.reset_index()),
            "schedules.csv": as_csv(self.schedules),
            "history.csv": as_csv(self.history),
            "final_set.csv": as_csv(self.final_set),
        }

    def _workbook(self) -> bytes:
        """Schedules that pass the rows of one sheet go on to further sheets, each with whole solutions."""
        schedules = self.schedules
        each = max(1, len(schedules) // len(self.front))
        step = max(1, SHEET_ROWS // each) * each
        sheets = {"front": self.front.reset_index()}
        for number, first in enumerate(range(0, len(schedules), step), 1):
            sheets["schedules" if number == 1 else f"schedules {number}"] = schedules[first : first + step]
        return as_xlsx(sheets)

    @staticmethod
    def load(folder: str | Path) -> "Result":
        """Open a saved result, and check every schedule again.

        Args:
            folder: Where `save` or `jaxsched solve --out` wrote it.

        Returns:
            The result.

        Raises:
            InputError: If a file is missing, damaged or no longer fits the others. Also if the run had a problem or an
                objective of your own, as functions are not saved.
        """
        folder = Path(folder)
        run = json_form.parsed(read_text(folder / "run.json"), str(folder / "run.json"))
        if not isinstance(run, dict) or run.get("format") != FORMAT:
            raise InputError(f"{folder / 'run.json'}: this jaxsched opens results of format {FORMAT} only.")
        try:
            return _opened(folder, run)
        except InputError:
            raise
        except (OSError, ValueError, LookupError, TypeError, AttributeError, OverflowError) as error:
            raise InputError(f"{folder}: a file of the result is missing or damaged ({error}).") from error


def front_frame(problem: Problem, values: np.ndarray) -> pd.DataFrame:
    """Values in ticks as a table in the user's unit."""
    columns = {goal.name: in_units(values[:, i], goal.per_unit) for i, goal in enumerate(problem.goals)}
    return pd.DataFrame(columns).rename_axis("solution")


def store(result: Result, folder: Path, *, overwrite: bool, xlsx: bool | None) -> None:
    """Save a run into the folder that it claimed at its start. A file may have been edited or opened since."""
    try:
        _protect(folder, overwrite)
        _write(result, folder, xlsx)
    except InputError as error:
        kept = " The run is in the folder's checkpoint: add --resume, and it need not search again."
        raise InputError(f"{error}{kept if result._history is not None else ''}") from error


def _write(result: Result, folder: Path, xlsx: bool | None) -> None:
    problem = result.problem
    contents = result._tables()
    if problem.model is not None:
        contents["instance.json"] = problem.instance.document.json_text()
    contents["report.html"] = page.render(result)
    if xlsx is None:
        xlsx = (folder / "schedules.xlsx").exists() or bool(problem.model and problem.instance.document.workbook)
    if xlsx:
        contents["schedules.xlsx"] = result._workbook()
    contents["run.json"] = json.dumps(result.run | _posing(problem), indent=2, ensure_ascii=False) + "\n"
    files.write_folder(folder, contents, FILES)


def summary(result: Result) -> dict[str, Any]:
    """The content of run.json, with the front as a list of objects."""
    return result.run | _posing(result.problem) | {"front": result.front.to_dict("records")}


def _posing(problem: Problem) -> dict[str, Any]:
    """What it takes beyond instance.json and the objectives' names to pose the problem again; mostly nothing."""
    if problem.model is None:
        return {}
    sources, finer = [goal.source for goal in problem.goals], problem.instance.document.finer
    renamed = {"objective_sources": sources} if sources != list(problem.objectives) else {}
    return renamed | ({"finer_ticks": finer} if finer != 1 else {})


def _opened(folder: Path, run: dict[str, Any]) -> Result:
    sources, finer = run.pop("objective_sources", run["objectives"]), run.pop("finer_ticks", 1)
    if run["problem"] == "custom" or not all(sources):
        raise _NotSaved(
            f"{folder}: the run had a problem or an objective of your own, which is not saved. Read its CSV "
            "files with pandas."
        )
    document = reading.read_stored(folder / "instance.json")
    if document.digest != run["instance_hash"]:
        raise InputError(f"{folder / 'instance.json'} is not the instance of this run. Solve it afresh.")
    problem = problems.from_document(
        dataclasses.replace(document, finer=finer, workbook=(folder / "schedules.xlsx").exists()),
        dict(zip(run["objectives"], sources, strict=True)),
    )

    def read(name: str) -> tuple[pd.DataFrame, np.ndarray]:
        frame = pd.read_csv(folder / name)
        if name == "history.csv":
            frame.loc[frame["front_size"] == 0, list(problem.objectives)] = 0
        values = frame.iloc[:, -len(problem.goals) :].to_numpy(float) * [goal.per_unit for goal in problem.goals]
        if frame.isna().any(axis=None) or (np.abs(values) >= 2.0**63).any():
            raise ValueError(f"{name} has a cell that is empty or too large")
        return frame, np.rint(values).astype(np.int64)

    checked, values = check_table(problem, folder / "schedules.csv")[1], read("front.csv")[1]
    recomputed = [[one.values[source] for source in sources] for one in checked if not one.violations]
    if len(recomputed) < len(checked) or recomputed != values.tolist():
        raise InputError(f"{folder}: schedules.csv no longer gives front.csv. jaxsched check shows what it holds.")
    rows, best = read("history.csv")
    counts = np.array([as_count(count) for count in rows["evaluations"].tolist()])
    generation, size = (np.array(list(map(int, rows[name])), np.int32) for name in ("generation", "front_size"))
    columns: list[Any] = [generation, counts, size, best]
    front = Front(values, [one.plan for one in checked if one.plan is not None])
    return Result(problem, run, front, read("final_set.csv")[1], Record(*columns) if len(rows) else None)


def claim(folder: Path, run: dict[str, Any], *, resume: bool = False, overwrite: bool = False) -> None:
    """Refuse a folder in which `run` would destroy something unasked, or whose files cannot be replaced."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, but results go into a folder. Choose another name.")
    if not overwrite:
        _require_same_run(folder, run, resume)
    _protect(folder, overwrite)


def _protect(folder: Path, overwrite: bool) -> None:
    files.require_replaceable(folder, FILES)
    if not overwrite:
        changed = files.edited(folder, FILES)
        files.require_unedited(folder, FILES, _seemingly_edited(folder) if changed is None else changed)


def _seemingly_edited(folder: Path) -> list[str]:
    """In a folder without checksums, as the first release wrote them, the files that show signs of an edit."""
    present = [name for name in FILES if (folder / name).exists()]
    if "run.json" not in present:
        return []
    written = (folder / "run.json").stat().st_mtime + _WRITING_SECONDS
    changed = {name for name in present if (folder / name).stat().st_mtime > written}
    if "schedules.xlsx" in present and not _saved_by_us(folder / "schedules.xlsx"):
        changed.add("schedules.xlsx")
    try:
        with warnings.catch_warnings(action="ignore"):
            tables = Result.load(folder)._tables()
        changed |= {name for name, text in tables.items() if (folder / name).read_bytes() != str(text).encode()}
    except _NotSaved:
        pass
    except InputError:
        changed |= {"schedules.csv"}.intersection(present)
    return [name for name in present if name in changed]


def _saved_by_us(workbook: Path) -> bool:
    """Our workbooks are dated to the year 2000. A spreadsheet program puts in the day on which it saves."""
    try:
        with zipfile.ZipFile(workbook) as parts:
            return b"2000-01-01T00:00:00Z</dcterms:modified>" in parts.read("docProps/core.xml")
    except (OSError, KeyError, zipfile.BadZipFile):
        return False


def _require_same_run(folder: Path, run: dict[str, Any], resume: bool) -> None:
    """A resumed run may have another budget. Its settings are held against its checkpoint, if there is one."""
    present = [name for name in FILES if (folder / name).exists()]
    if not present:
        return
    try:
        stored = json.loads((folder / "run.json").read_bytes())
        differing = [key for key in (*IDENTITY, *(() if resume else ("budget",))) if stored[key] != run[key]]
        if resume and (folder / CHECKPOINT).exists():
            differing = [key for key in differing if key != "settings"]
        cause = f"the results of a run that differs in: {', '.join(differing)}" if differing else None
    except (OSError, ValueError, KeyError, TypeError):
        cause = None if resume and (folder / CHECKPOINT).exists() else ", ".join(present)
    if cause:
        raise InputError(f"{folder} already holds {cause}. Choose another folder, or replace them with --overwrite.")
