"""Taking over the runs of users' own code that release 0.1.0 stored.

It knew such runs by the text of their compiled programs, which no later release can repeat. So the folder's tables
say which stored run is which, and a replay of the start of one seed shows that the code still does the same.
"""

import functools
import json
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from jaxsched.engine.algorithm import Algorithm
from jaxsched.engine.checkpoint import FORMER_DEFAULTS
from jaxsched.errors import warn
from jaxsched.studies import lanes, scoring
from jaxsched.studies.limits import LIMITS
from jaxsched.studies.trials import Job, Outcome, Results, Trial


class Former:
    """The folder `out`, if its tables are still those that 0.1.0 wrote. `stored` are its runs."""

    def __init__(self, out: Path | None, stored: Results) -> None:
        self.out = out
        self.stored = stored

    @functools.cached_property
    def _tables(self) -> tuple[dict[str, Any], pd.DataFrame] | None:
        try:
            described = json.loads((self.out / "study.json").read_bytes()) if self.out else {}
            if not self.out or described["format"] != 1:
                return None
            paths = [self.out / "runs.csv", *self.out.glob("confirmation.csv")]
            return described, pd.concat(pd.read_csv(path, dtype=object, keep_default_na=False) for path in paths)
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def adopted(self, jobs: Sequence[Job]) -> dict[str, Outcome]:
        """The stored outcomes of those jobs that have one."""
        by_trial: dict[Trial, list[Job]] = defaultdict(list)
        for job in jobs if jobs and self._tables else ():
            by_trial[job.trial].append(job)
        found: dict[str, Outcome] = {}
        for trial, own in by_trial.items():
            try:
                name = self._name(trial)
            except Exception:  # tables that were edited, or a run that fails: it is made again, and says so then
                continue
            found |= {j.key: run for j in own if isinstance(run := self.stored.get(f"{name}-{j.seed}"), Outcome)}
        if found:
            warn(
                f"{len(found):,} runs of your own code were stored by jaxsched 0.1.0. They are kept, as they start "
                "as they do now. If you have edited that code since, make them again with --overwrite."
            )
        return found

    def _name(self, trial: Trial) -> str | None:
        """The stored trial that the tables show in this one's place, if it starts as this one does."""
        assert self._tables is not None
        described, runs = self._tables
        if trial.timed or not isinstance(trial.prepared[1], Algorithm) or not _as_described(trial, described):
            return None
        rows = runs[(runs.instance == trial.case.name) & (runs.algorithm == trial.variant.label)]
        if trial.setting is not None:
            rows = rows[rows.setting == str(trial.setting)]
        for factor, level in trial.levels.items():
            rows = rows[[cell == str(level) or float(cell) == level for cell in rows[scoring.column(factor)]]]
        seconds = {int(seed): float(spent) for seed, spent in zip(rows.seed, rows.seconds, strict=True)}
        seed = min(seconds)
        start = lanes.first_marks(Job(trial, seed))
        for name in (key.rpartition("-")[0] for key in self.stored if key.endswith(f"-{seed}")):
            outcomes = {each: self.stored.get(f"{name}-{each}") for each in seconds}
            if all(isinstance(run, Outcome) and run.seconds == seconds[each] for each, run in outcomes.items()):
                first = outcomes[seed]
                if isinstance(first, Outcome) and list(map(tuple, first.marks[: len(start)])) == start:
                    return name
        return None


def _as_described(trial: Trial, described: dict[str, Any]) -> bool:
    """Whether all that is not a factor is as it was."""
    variant, problem = trial.variant, trial.case.problem
    instance, algorithm = described["instances"][trial.case.name], described["algorithms"][variant.label]
    now = variant.method.configured(variant.settings).settings() | {
        name: getattr(trial.limits, name) for name in LIMITS
    }
    then = FORMER_DEFAULTS.get(variant.name, {}) | algorithm["settings"] | algorithm["budget"]
    return (
        instance["objectives"] == list(problem.objectives)
        and instance["instance_hash"] == (problem.instance.document.digest if problem.model else None)
        and algorithm["name"].partition("(")[0].rpartition(".")[2] == variant.name
        and all(name in then for name in variant.changed)
        and all(now[name] == value for name, value in then.items() if name not in trial.levels)
    )
