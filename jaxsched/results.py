"""What a solve returns, and the folder that it is saved in."""

import functools
import json
import operator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxsched.engine.budget import from_count
from jaxsched.engine.generations import Record
from jaxsched.errors import InputError
from jaxsched.files import replacing
from jaxsched.fronts import Front
from jaxsched.instances.schedules import as_csv, in_units, plan_frame
from jaxsched.problems.model import Plan
from jaxsched.problems.problem import Problem

FORMAT = 1
FILES = ("front.csv", "schedules.csv", "history.csv", "instance.json", "report.html", "run.json")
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
        return (
            f"Result of {self.run['algorithm']} after {self.run['evaluations']:,} evaluations\n{self.front}"
        )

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
        return pd.DataFrame(
            counts | {"front_size": rows.front_size} | self._objectives(np.asarray(rows.best))
        )

    def plan(self, solution: int) -> Plan:
        """One schedule as arrays over the operations, with times in ticks and names as indices."""
        if not -len(self._front.plans) <= operator.index(solution) < len(self._front.plans):
            raise InputError(
                f"there is no solution {solution}; they run from 0 to {len(self._front.plans) - 1}"
            )
        return self._front.plans[solution]

    def schedule(self, solution: int) -> pd.DataFrame:
        """One schedule, a row per operation, in the user's names and unit."""
        return plan_frame(self.problem, [self.plan(solution)]).drop(columns="solution")

    @property
    def schedules(self) -> pd.DataFrame:
        """Every schedule, as in schedules.csv."""
        return plan_frame(self.problem, self._front.plans)

    def summary(self) -> dict[str, Any]:
        """`run` with the front as a list of objects."""
        return self.run | {"front": self.front.to_dict("records")}

    def save(self, folder: str | Path, *, overwrite: bool = False) -> None:
        """Write the result's files into `folder`. Another run's results there are kept unless `overwrite`."""
        folder = Path(folder)
        if not overwrite:
            claim(folder, self.run)
        contents = {
            "front.csv": as_csv(self.front.reset_index()),
            "schedules.csv": as_csv(self.schedules),
            "history.csv": as_csv(self.history),
        }
        if self.problem.model is not None:
            contents["instance.json"] = self.problem.instance.document.json_text()
        contents["run.json"] = json.dumps(self.run, indent=2, ensure_ascii=False) + "\n"
        # No file takes its place before all are written, and run.json goes last.
        with ExitStack() as stack:
            for name, text in reversed(contents.items()):
                stack.enter_context(replacing(folder / name)).write_bytes(text.encode())
        for name in set(FILES) - set(contents):
            (folder / name).unlink(missing_ok=True)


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
        raise InputError(
            f"{folder} already holds {cause}. Choose another folder, or replace them with --overwrite."
        )
