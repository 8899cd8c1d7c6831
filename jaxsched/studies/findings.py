"""What a study returns, and the folder that it is saved in."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jax
import pandas as pd

import jaxsched
from jaxsched import files
from jaxsched.errors import InputError
from jaxsched.instances.formats.delimited import as_csv
from jaxsched.studies import latex, page, printing, store, tables
from jaxsched.studies.definition import Study
from jaxsched.studies.designs import Setting
from jaxsched.studies.limits import LIMITS
from jaxsched.studies.scoring import Measured

FORMAT = 2  # of study.json. It has the keys of format 1, whose tables are of runs under the keys of release 0.1.0

TITLES = {
    "tuning": "The tuned setting against the defaults, on fresh seeds",
    "race": "The settings that were raced",
    "effects": "Level means",
    "anova": "Analysis of variance",
    "ranks": "Mean ranks",
    "summary": "Means over the runs, and the best of each objective",
    "tests": "Each algorithm minus the control",
    "scales": "Scales",
}
TABLES = ("fronts", "convergence", "confirmation", "failures", "comparison", *TITLES, "runs")
FILES = (*(f"{name}.csv" for name in TABLES), "tables.md", "tables.tex", "comparison.tex", "report.html", "study.json")


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    """The tables of a study, as DataFrames.

    Each is also the CSV file of its name. One that does not apply is empty, and has no file.

    Attributes:
        made: How many runs this call made. The others were stored.
        tuned: The tuned setting of each algorithm, as keywords for `solve`.
        runs: A row for each run, with its setting and indicators.
        fronts: A row for each point of each run.
        convergence: The hypervolume after each tenth of a run's budget.
        scales: The values that count as 0 and 1, for each instance and objective.
        summary: Means and deviations, for each instance and algorithm.
        comparison: The table for a paper: the response, the best, and the test's verdict.
        tests: Each algorithm's difference from the control, by each test.
        ranks: Mean ranks, and Friedman's test.
        effects: The level means of each factor.
        anova: The analysis of variance.
        race: A row for each setting of a race.
        confirmation: A row for each confirming run.
        tuning: The tuned setting of each algorithm, and whether it beat the defaults.
        failures: The runs that failed, with the cause.
        caveats: Sentences that a reader must know, such as that budgets were unequal.
    """

    study: Study
    made: int
    tuned: dict[str, Setting]
    runs: pd.DataFrame
    fronts: pd.DataFrame
    convergence: pd.DataFrame
    scales: pd.DataFrame
    summary: pd.DataFrame
    tests: pd.DataFrame
    ranks: pd.DataFrame
    effects: pd.DataFrame
    anova: pd.DataFrame
    failures: pd.DataFrame
    confirmation: pd.DataFrame
    tuning: pd.DataFrame
    comparison: pd.DataFrame
    race: pd.DataFrame
    caveats: list[str]
    compared: Measured  # the runs that the statistics and figures are of

    def __repr__(self) -> str:
        return f"Findings of {len(self.runs):,} runs ({len(self.failures):,} failed)\n{self.summary}"

    @property
    def note(self) -> str:
        """How the figures were reached, to be quoted with them."""
        study = self.study
        measured = "own final set" if study.score == "final" else "front"
        return (
            f"Indicators measure each run's {measured}, with each objective scaled from low (0) to high (1) as in "
            f"the table of scales, and the reference point at {study.reference:g}. The response is {study.response}"
            f" ({'larger' if study.larger_is_better else 'smaller'} is better)."
            + "".join(f" {remark}" for remark in self.remarks)
        )

    @property
    def remarks(self) -> list[str]:
        """Which runs are compared, and the caveats."""
        if self.study.race:
            seeds = (
                "seeds that took no part in it" if len(self.confirmation) else "the race's own runs, which favour it"
            )
            return [f"A tuned algorithm has the setting that won its race, and is measured on {seeds}.", *self.caveats]
        averaged = ["Algorithms are compared by their means over the design's settings."] if self.study.design else []
        return [*averaged, *self.caveats]


def claim(study: Study, out: Path, overwrite: bool) -> None:
    """Fail now, and not after the runs, if the folder cannot take the results or something in it would be lost."""
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file, but results go into a folder. Choose another name.")
    present = [name for name in FILES if (out / name).exists()]
    if present and not overwrite and not (out / store.FOLDER).is_dir():  # no study stored them, to make them again
        raise InputError(
            f"{out} already holds {', '.join(present)}. Choose another folder, or replace them with --overwrite."
        )
    printing.kinds(study)
    files.require_writable(out)
    _require_replaceable(out, _written(out), overwrite)


def _written(out: Path) -> list[str]:
    """The files that a study may have left. A user's own among its figures are not of them."""
    figures = [f"{printing.FOLDER}/{path.name}" for path in (out / printing.FOLDER).glob("*") if path.is_file()]
    others = files.edited(out, figures)
    return [*FILES, *(name for name in figures if others is not None and name not in others)]


def _require_replaceable(out: Path, names: list[str], overwrite: bool) -> None:
    files.require_replaceable(out, names)
    if not overwrite:
        if edited := files.edited(out, names):
            raise InputError(
                f"{out} holds changes to {', '.join(edited)} that would be lost. Rename or delete what you changed, "
                "and run again: the stored runs are kept. --overwrite would discard them too."
            )
        files.require_unedited(out, names, [])


def save(findings: Findings, out: Path, overwrite: bool = False) -> None:
    study, note = findings.study, findings.note
    present = {name: table for name in TABLES if len(table := getattr(findings, name))}
    grids = {title: tables.grid(present[name]) for name, title in TITLES.items() if name in present}
    contents: dict[str, files.Content] = {f"{name}.csv": as_csv(table) for name, table in present.items()}
    paper = None
    if "comparison" in present:
        paper = tables.for_a_paper(study, findings.comparison, findings.ranks, " ".join(findings.remarks))
        grids = {"Comparison": paper} | grids
        contents["comparison.tex"] = latex.document({"Comparison": paper}, "", latex.TWO_COLUMN_PAGE)
    contents |= {
        "study.json": json.dumps(_described(study), indent=2, ensure_ascii=False, default=str) + "\n",
        "tables.md": tables.markdown(grids, note),
        "tables.tex": latex.document(grids, note),
        "report.html": page.render(study, present, TITLES, note, findings.compared, paper),
        **printing.render(study, findings.compared, findings.ranks),
    }
    names = list(dict.fromkeys([*_written(out), *contents]))
    _require_replaceable(out, names, overwrite)
    files.write_folder(out, contents, names)


def _described(study: Study) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "versions": {"jaxsched": jaxsched.__version__, "jax": jax.__version__},
        "instances": {
            case.name: {"problem": case.problem.name, "objectives": case.problem.objectives}
            | {"instance_hash": case.problem.instance.document.digest if case.problem.model else None}
            | ({} if case.limits == study.limits else {"budget": case.limits})
            for case in study.cases
        },
        "algorithms": {
            variant.label: {"name": variant.name, "factors": variant.factors}
            | {"settings": variant.method.configured(variant.settings).settings()}
            | {"budget": dict.fromkeys(LIMITS) | dict(variant.limits or study.limits)}
            for variant in study.variants
        },
        "design": study.design and {"name": study.design.name, "settings": study.design.settings},
    } | {name: getattr(study, name) for name in ("seeds", "score", "reference", "response", "control", "test")}
