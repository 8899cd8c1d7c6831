"""From the runs' fronts to tidy tables of indicators, on one scale for each instance."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from jaxsched import indicators
from jaxsched.indicators import Scale
from jaxsched.studies.definition import LIMITS, Study
from jaxsched.studies.lanes import MARKS
from jaxsched.studies.trials import Job, Outcome, Points

Done = Sequence[tuple[Job, Outcome]]


def column(factor: str) -> str:
    """A factor's column. A limit's differs from that of what a run spent."""
    return f"max_{factor}" if factor in LIMITS else factor


def frame(rows: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    """A table in which whole numbers stay whole beside empty cells."""
    cells = pd.DataFrame(list(rows), dtype=object)
    tidy = cells.infer_objects()
    for name in cells.columns[cells.isna().any()]:
        if pd.api.types.infer_dtype(cells[name]) == "integer":
            tidy[name] = cells[name].astype("Int64")
    return tidy


def labels(study: Study, job: Job) -> dict[str, Any]:
    trial = job.trial
    named = {"instance": trial.case.name, "algorithm": trial.variant.label, "seed": job.seed}
    if study.design is None:
        return named
    return named | {"setting": trial.setting} | {column(f): trial.levels.get(f) for f in study.design.levels}


def _scored(study: Study, outcome: Outcome) -> Points:
    return outcome.final if study.score == "final" else outcome.front


def _by_instance(study: Study, done: Done) -> dict[str, list[Points]]:
    sets = defaultdict(list)
    for job, outcome in done:
        sets[job.trial.case.name].append(_scored(study, outcome))
    return sets


def scales(study: Study, done: Done) -> dict[str, Scale]:
    sets, found = _by_instance(study, done), {}
    for case in study.cases:
        if case.name in sets:
            spanned = indicators.common_scale(sets[case.name])
            found[case.name] = Scale(case.low or spanned.low, case.high or spanned.high, study.reference)
    return found


def scale_table(study: Study, found: Mapping[str, Scale]) -> pd.DataFrame:
    return frame(
        {"instance": case.name, "objective": name, "low": low, "high": high, "reference": study.reference}
        for case in study.cases
        if case.name in found
        for name, low, high in zip(case.problem.objectives, found[case.name].low, found[case.name].high, strict=True)
    )


def run_table(study: Study, done: Done, found: Mapping[str, Scale], others: Done = ()) -> pd.DataFrame:
    """A row per run. The reference front of an instance is that of `done` and `others` together."""
    pools = _by_instance(study, [*done, *others])
    references = {name: found[name](indicators.pooled_front(sets)) for name, sets in pools.items()}
    sets = [np.array(_scored(study, outcome), float) for _, outcome in done]
    rows = []
    for (job, outcome), points in zip(done, sets, strict=True):
        case = job.trial.case
        scaled, reference = found[case.name](points), references[case.name]
        best = map(min, zip(*_scored(study, outcome), strict=True))
        rows.append(
            labels(study, job)
            | {"hypervolume": indicators.hypervolume(scaled, study.reference)}
            | {name: getattr(indicators, name)(scaled, reference) for name in ("igd", "igd_plus", "gd")}
            | {"spacing": indicators.spacing(scaled), "front_size": len(points)}
            | {f"best_{name}": value for name, value in zip(case.problem.objectives, best, strict=False)}
            | {name: getattr(outcome, name) for name in ("proven", "generations", "evaluations", "seconds")}
        )
    runs = frame(rows)
    pooled = {n: runs.groupby("instance").hypervolume.transform(getattr(indicators, n)) for n in ("rpi", "mae", "mse")}
    count, share = np.zeros(len(runs), int), np.zeros(len(runs))
    for members in runs.groupby(["instance", "seed"]).indices.values():
        count[members] = indicators.nondominated_count(sets[i] for i in members)
        share[members] = indicators.nondominated_share(sets[i] for i in members)
    runs = runs.assign(**pooled, nondominated_count=count, nondominated_share=share)
    last = ["proven", "generations", "evaluations", "seconds"]
    return runs[[*runs.columns.drop(last), *last]]


def front_table(study: Study, done: Done) -> pd.DataFrame:
    return frame(
        named | dict(zip(job.trial.case.problem.objectives, point, strict=True))
        for job, outcome in done
        for named in [labels(study, job)]
        for point in _scored(study, outcome)
    )


def convergence_table(study: Study, done: Done, found: Mapping[str, Scale]) -> pd.DataFrame:
    """The hypervolume of all that a run had evaluated by each mark of its budget."""
    return frame(
        labels(study, job)
        | {"share": mark / MARKS, "evaluations": evaluations}
        | {"hypervolume": found[job.trial.case.name].hypervolume(np.array(points, float))}
        for job, outcome in done
        for mark, (evaluations, points) in enumerate(outcome.marks)
    )


def summary_table(study: Study, runs: pd.DataFrame) -> pd.DataFrame:
    """For each instance and algorithm: the response's spread, the indicators' means, each objective's best."""
    groups = runs.groupby(["instance", "algorithm"], sort=False)
    spread = groups[study.response].agg(["size", "std", "median"])
    spread.columns = pd.Index(["runs", f"{study.response}_sd", f"{study.response}_median"])
    means = ["hypervolume", "igd", "rpi", "mae", "mse", "nondominated_share", "nondominated_count"]
    first = groups[study.response].mean().rename(f"{study.response}_mean")
    rest = groups[[name for name in (*means, "evaluations") if name != study.response]].mean()
    bests = groups[[name for name in runs.columns if name.startswith("best_")]].min()
    return pd.concat([spread.iloc[:, :1], first, spread.iloc[:, 1:], rest, bests], axis=1).reset_index()
