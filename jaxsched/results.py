"""What a solve returns, and the folder that it is saved in."""

import dataclasses
import functools
import json
import operator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxsched import problems
from jaxsched.engine.budget import as_count, from_count
from jaxsched.engine.generations import Record
from jaxsched.errors import InputError
from jaxsched.files import replacing
from jaxsched.fronts import Front
from jaxsched.instances import json_form, reading
from jaxsched.instances.schedules import as_csv, check_table, in_units, plan_frame
from jaxsched.instances.text import read_text
from jaxsched.instances.workbook_writing import SHEET_ROWS, as_xlsx
from jaxsched.problems.model import Plan
from jaxsched.problems.problem import Problem
from jaxsched.report import figures, page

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


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The best trade-offs that a run evaluated. Solutions are numbered from 0, in the order of `front`."""

    problem: Problem
    run: dict[str, Any]  # as in run.json
    _front: Front
    _final: np.ndarray
    _history: Record | None

    def __repr__(self) -> str:
        return f"Result of {self.run['algorithm']} after {self.run['evaluations']:,} evaluations\n{self.front}"

    def _objectives(self, values: np.ndarray) -> dict[str, np.ndarray]:
        return {goal.name: in_units(values[:, i], goal.per_unit) for i, goal in enumerate(self.problem.goals)}

    @functools.cached_property
    def front(self) -> pd.DataFrame:
        """A row per solution and a column per objective, indexed by `solution`."""
        return pd.DataFrame(self._objectives(self._front.values)).rename_axis("solution")

    @functools.cached_property
    def final_set(self) -> pd.DataFrame:
        """The algorithm's own result as its paper defines it, such as the front of its last population."""
        return pd.DataFrame(self._objectives(self._final))

    @functools.cached_property
    def history(self) -> pd.DataFrame:
        """A row per generation: the evaluations so far, the size of the front, and each objective's best."""
        rows = self._history
        if rows is None:
            return pd.DataFrame(columns=["generation", "evaluations", "front_size", *self.problem.objectives])
        counts = {"generation": rows.generation, "evaluations": from_count(rows.evaluations)}
        return pd.DataFrame(counts | {"front_size": rows.front_size} | self._objectives(np.asarray(rows.best)))

    def _plan(self, solution: int) -> Plan:
        """One schedule as arrays over the operations, with times in ticks and names as indices."""
        if not -len(self._front.plans) <= operator.index(solution) < len(self._front.plans):
            raise InputError(f"there is no solution {solution}; they run from 0 to {len(self._front.plans) - 1}")
        return self._front.plans[solution]

    def schedule(self, solution: int) -> pd.DataFrame:
        """One schedule, a row per operation, in the user's names and unit."""
        return plan_frame(self.problem, [self._plan(solution)]).drop(columns="solution")

    @property
    def schedules(self) -> pd.DataFrame:
        """Every schedule, as in schedules.csv."""
        return plan_frame(self.problem, self._front.plans)

    def plot_front(self, path: str | Path | None = None) -> Any:
        """The front as a plotly figure. With a `path` (.png, .pdf or .svg), a print figure is saved too."""
        return figures.plot_front(self, path)

    def plot_gantt(self, solution: int = 0, path: str | Path | None = None) -> Any:
        """One schedule's Gantt chart, as `plot_front` gives the front."""
        return figures.plot_gantt(self, solution, path)

    def save(self, folder: str | Path, *, overwrite: bool = False, xlsx: bool | None = None) -> None:
        """Write the result's files into `folder`. Another run's results there are kept unless `overwrite`.

        `xlsx` adds schedules.xlsx; by default it is written if the instance was read from a workbook.
        """
        folder = Path(folder)
        if not overwrite:
            claim(folder, self.run)
        contents: dict[str, str | bytes] = {
            "front.csv": as_csv(self.front.reset_index()),
            "schedules.csv": as_csv(self.schedules),
            "history.csv": as_csv(self.history),
            "final_set.csv": as_csv(self.final_set),
        }
        if self.problem.model is not None:
            contents["instance.json"] = self.problem.instance.document.json_text()
            xlsx = self.problem.instance.document.workbook if xlsx is None else xlsx
        contents["report.html"] = page.render(self)
        if xlsx:
            contents["schedules.xlsx"] = self._workbook()
        contents["run.json"] = json.dumps(self.run | _posing(self.problem), indent=2, ensure_ascii=False) + "\n"
        # No file takes its place before all are written, and run.json goes last.
        with ExitStack() as stack:
            for name, content in reversed(contents.items()):
                stack.enter_context(replacing(folder / name)).write_bytes(
                    content.encode() if isinstance(content, str) else content
                )
        for name in set(FILES) - set(contents):
            (folder / name).unlink(missing_ok=True)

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
        """A result as `save` wrote it, with every schedule checked again."""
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
        raise InputError(
            f"{folder}: the run had a problem or an objective of your own, which is not saved. Read its CSV "
            "files with pandas."
        )
    document = reading.read(folder / "instance.json")
    if document.digest != run["instance_hash"]:
        raise InputError(f"{folder / 'instance.json'} is not the instance of this run. Solve it afresh.")
    problem = problems.from_document(
        dataclasses.replace(document, finer=finer, workbook=(folder / "schedules.xlsx").exists()),
        dict(zip(run["objectives"], sources, strict=True)),
    )

    def read(name: str) -> tuple[pd.DataFrame, np.ndarray]:
        frame = pd.read_csv(folder / name)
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


def claim(folder: Path, run: dict[str, Any], *, resume: bool = False) -> None:
    """Refuse a folder with the results of another run. A resumed run may have another budget."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, but results go into a folder. Choose another name.")
    present = [name for name in FILES if (folder / name).exists()]
    if not present:
        return
    try:
        stored = json.loads((folder / "run.json").read_bytes())
        differing = [key for key in (*IDENTITY, *(() if resume else ("budget",))) if stored[key] != run[key]]
        cause = f"the results of a run that differs in: {', '.join(differing)}" if differing else None
    except (OSError, ValueError, KeyError, TypeError):
        cause = None if resume and (folder / CHECKPOINT).exists() else ", ".join(present)
    if cause:
        raise InputError(f"{folder} already holds {cause}. Choose another folder, or replace them with --overwrite.")
