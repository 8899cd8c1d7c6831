"""What a study returns, and the folder that it is saved in."""

import dataclasses
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jax
import pandas as pd

import jaxsched
from jaxsched import files
from jaxsched.errors import InputError
from jaxsched.instances.delimited import as_csv
from jaxsched.studies import page, store, tables
from jaxsched.studies.definition import FORMAT, Study
from jaxsched.studies.designs import Setting

TITLES = {
    "tuning": "The tuned setting against the defaults, on fresh seeds",
    "effects": "Level means",
    "anova": "Analysis of variance",
    "ranks": "Mean ranks",
    "summary": "Means over the runs, and the best of each objective",
    "tests": "Each algorithm minus the control",
    "scales": "Scales",
}
TABLES = ("fronts", "convergence", "confirmation", "failures", *TITLES, "runs")
FILES = (*(f"{name}.csv" for name in TABLES), "tables.md", "tables.tex", "report.html", "study.json")


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    """Each table is also the CSV file of its name. One that does not apply is empty, and has no file."""

    study: Study
    made: int  # the runs that this call made; the others were stored
    tuned: dict[str, Setting]  # by algorithm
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
    confirmation: pd.DataFrame = field(default_factory=pd.DataFrame)
    tuning: pd.DataFrame = field(default_factory=pd.DataFrame)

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
            + (" Algorithms are compared by their means over the design's settings." if study.design else "")
        )


def claim(out: Path, overwrite: bool) -> None:
    """Refuse a folder with results that no study stored, as those could not be made again."""
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file, but results go into a folder. Choose another name.")
    present = [name for name in FILES if (out / name).exists()]
    if present and not overwrite and not (out / store.FOLDER).is_dir():
        raise InputError(
            f"{out} already holds {', '.join(present)}. Choose another folder, or replace them with --overwrite."
        )
    files.require_writable(out)


def save(findings: Findings, out: Path) -> None:
    present = {name: table for name in TABLES if len(table := getattr(findings, name))}
    titled = {title: present[name] for name, title in TITLES.items() if name in present}
    contents = {
        "study.json": json.dumps(_described(findings.study), indent=2, ensure_ascii=False, default=str) + "\n",
        "tables.md": tables.markdown(titled, findings.note),
        "tables.tex": tables.latex(titled, findings.note),
        "report.html": page.render(findings.study, present, TITLES, findings.note),
    } | {f"{name}.csv": as_csv(table) for name, table in present.items()}
    for name, text in contents.items():
        files.write(out / name, text)
    for name in set(FILES) - set(contents):
        (out / name).unlink(missing_ok=True)


def _described(study: Study) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "versions": {"jaxsched": jaxsched.__version__, "jax": jax.__version__},
        "instances": {
            case.name: {"problem": case.problem.name, "objectives": case.problem.objectives}
            | {"instance_hash": case.problem.instance.document.digest if case.problem.model else None}
            for case in study.cases
        },
        "algorithms": {
            variant.label: {"name": variant.algorithm, "factors": variant.factors}
            | {"settings": variant.method.configured(variant.settings).settings()}
            | {"budget": dataclasses.asdict(variant.budget)}
            for variant in study.variants
        },
        "design": study.design and {"name": study.design.name, "settings": study.design.settings},
    } | {name: getattr(study, name) for name in ("seeds", "score", "reference", "response", "control")}
