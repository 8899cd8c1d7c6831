"""From the runs' fronts to tidy tables of indicators, on one scale for each instance."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxsched import indicators
from jaxsched.indicators import Scale
from jaxsched.studies.definition import Study
from jaxsched.studies.limits import LIMITS
from jaxsched.studies.trials import MARKS, Job, Outcome, Points

Done = Sequence[tuple[Job, Outcome]]

DISTANCES = ("igd", "igd_plus", "gd")


class Measured(NamedTuple):
    """Some runs as tables."""

    runs: pd.DataFrame
    counted: pd.DataFrame  # `runs`, in which one with no feasible point has the worst value of each objective
    fronts: pd.DataFrame
    convergence: pd.DataFrame

    def at(self, settings: Mapping[str, int | str]) -> "Measured":
        """With only one setting of each of these algorithms."""

        def kept(table: pd.DataFrame) -> pd.DataFrame:
            if table.empty:
                return table
            pairs = zip(table.algorithm, table.setting.astype(str), strict=True)
            return table[[label not in settings or str(settings[label]) == setting for label, setting in pairs]]

        return Measured(*map(kept, self))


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
    """The sets that are not empty."""
    sets = defaultdict(list)
    for job, outcome in done:
        if points := _scored(study, outcome):
            sets[job.trial.case.name].append(points)
    return sets


def scales(study: Study, done: Done) -> dict[str, Scale]:
    """For each instance on which some run found a feasible point. A given reference front lies within the scale."""
    sets, found = _by_instance(study, done), {}
    for case in study.cases:
        if case.name in sets:
            given = [] if case.reference_front is None else [case.reference_front]
            spanned = indicators.common_scale([*sets[case.name], *given])
            found[case.name] = Scale(case.low or spanned.low, case.high or spanned.high, study.reference)
    return found


def scale_table(study: Study, found: Mapping[str, Scale]) -> pd.DataFrame:
    return frame(
        {"instance": case.name, "objective": name, "low": low, "high": high, "reference": study.reference}
        for case in study.cases
        if case.name in found
        for name, low, high in zip(case.problem.objectives, found[case.name].low, found[case.name].high, strict=True)
    )


def measured(study: Study, done: Done, found: Mapping[str, Scale], others: Done = ()) -> Measured:
    """An instance's reference front is the one given, or else that of `done` and `others` together."""
    if not done:
        return Measured(*[pd.DataFrame()] * 4)
    runs = _run_table(study, done, found, others)
    counted = _with_worst_objectives(study, runs, found)
    return Measured(runs, counted, _front_table(study, done), _convergence_table(study, done, found))


def responses(study: Study, done: Done) -> np.ndarray:
    """The response of each run, on the scale of these runs."""
    found = scales(study, done)
    if study.response == "hypervolume":  # which needs no other run
        return np.array([_hypervolume(found, job, _scored(study, outcome)) for job, outcome in done])
    runs = _with_worst_objectives(study, _run_table(study, done, found, ()), found)
    return runs[study.response].to_numpy(float, na_value=np.nan)


def _hypervolume(found: Mapping[str, Scale], job: Job, points: Points) -> float:
    scale = found.get(job.trial.case.name)
    return scale.hypervolume(np.array(points, float)) if scale and points else 0.0


def _run_table(study: Study, done: Done, found: Mapping[str, Scale], others: Done) -> pd.DataFrame:
    pools = _by_instance(study, [*done, *others])
    references = {
        case.name: found[case.name](
            indicators.pooled_front(pools[case.name]) if case.reference_front is None else case.reference_front
        )
        for case in study.cases
        if case.name in pools
    }
    sets = [np.array(_scored(study, outcome), float) for _, outcome in done]
    rows = []
    for (job, outcome), points in zip(done, sets, strict=True):
        case = job.trial.case
        row = labels(study, job) | {"hypervolume": _hypervolume(found, job, _scored(study, outcome))}
        row |= dict.fromkeys((*DISTANCES, "spacing"), np.nan) | {"front_size": len(points)}
        if case.name in references:  # a run with no point is measured as if it had only the reference point
            scaled = found[case.name](points) if len(points) else np.full((1, len(case.problem.goals)), study.reference)
            row |= {name: getattr(indicators, name)(scaled, references[case.name]) for name in DISTANCES}
            row["spacing"] = indicators.spacing(scaled) if len(points) else study.reference
        for index, name in enumerate(case.problem.objectives):
            row[f"best_{name}"] = min((point[index] for point in _scored(study, outcome)), default=np.nan)
        rows.append(
            row | {name: getattr(outcome, name) for name in ("proven", "generations", "evaluations", "seconds")}
        )
    runs = frame(rows)
    for name in (*DISTANCES, "spacing"):
        runs[name] = runs[name].mask(runs.front_size == 0, runs.groupby("instance")[name].transform("max"))
    pooled = {n: runs.groupby("instance").hypervolume.transform(getattr(indicators, n)) for n in ("rpi", "mae", "mse")}
    count, share = np.zeros(len(runs), int), np.zeros(len(runs))
    for members in runs.groupby(["instance", "seed"]).indices.values():
        count[members] = indicators.nondominated_count(sets[i] for i in members)
        share[members] = indicators.nondominated_share(sets[i] for i in members)
    runs = runs.assign(**pooled, nondominated_count=count, nondominated_share=share)
    last = ["proven", "generations", "evaluations", "seconds"]
    return runs[[*runs.columns.drop(last), *last]]


def _with_worst_objectives(study: Study, runs: pd.DataFrame, found: Mapping[str, Scale]) -> pd.DataFrame:
    """A run with no point gets the reference point's value, or the worst run's if that is worse."""
    if not study.response.startswith("best_") or runs.front_size.all():
        return runs
    corners = {}
    for case in study.cases:
        if scale := found.get(case.name):
            index = case.problem.objectives.index(study.response.removeprefix("best_"))
            corners[case.name] = scale.low[index] + study.reference * (scale.high[index] - scale.low[index] or 1)
    values = runs[study.response].astype(float)
    worst = np.fmax(runs.instance.map(corners).astype(float), values.groupby(runs.instance).transform("max"))
    return runs.assign(**{study.response: values.mask(runs.front_size == 0, worst)})


def _front_table(study: Study, done: Done) -> pd.DataFrame:
    return frame(
        named | dict(zip(job.trial.case.problem.objectives, point, strict=True))
        for job, outcome in done
        for named in [labels(study, job)]
        for point in _scored(study, outcome)
    )


def _convergence_table(study: Study, done: Done, found: Mapping[str, Scale]) -> pd.DataFrame:
    """The hypervolume of all that a run had evaluated by each mark of its budget."""
    return frame(
        labels(study, job)
        | {"share": mark / MARKS, "evaluations": evaluations, "hypervolume": _hypervolume(found, job, points)}
        for job, outcome in done
        for mark, (evaluations, points) in enumerate(outcome.marks)
    )


def summary_table(study: Study, compared: Measured) -> pd.DataFrame:
    """For each instance and algorithm: the response's spread, the indicators' means, each objective's best."""
    runs, keys = compared.runs, ["instance", "algorithm"]
    groups = compared.counted.astype({"evaluations": float}).groupby(keys, sort=False)
    spread = groups[study.response].agg(["size", "mean", "std", "median"])
    spread.columns = pd.Index(["runs", *(f"{study.response}_{name}" for name in ("mean", "sd", "median"))])
    means = ["hypervolume", "igd", "rpi", "mae", "mse", "nondominated_share", "nondominated_count", "evaluations"]
    parts = [spread, groups[[name for name in means if name != study.response]].mean()]
    parts.append(runs.groupby(keys, sort=False)[[name for name in runs.columns if name.startswith("best_")]].min())
    if not runs.front_size.all():
        parts.append(groups[["front_size"]].agg(np.count_nonzero).set_axis(["feasible_runs"], axis=1))
    return pd.concat(parts, axis=1).reset_index()
