"""Running a study: only what is not stored yet, then the analysis, then the confirming runs."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import pandas as pd

from jaxsched.engine.parameters import number
from jaxsched.errors import InputError, warn
from jaxsched.studies import analysis, cluster, definition, findings, host, scoring, store, trials
from jaxsched.studies.definition import Source, Study
from jaxsched.studies.findings import Findings
from jaxsched.studies.trials import Job, Outcome, Results, Trial

Progress = Callable[[int, int], None]


class Count(NamedTuple):
    instances: int
    algorithms: int
    design: str | None
    settings: int
    seeds: int
    runs: int
    stored: int  # of `runs`
    confirming: int  # further runs, once the design's are in
    impossible: dict[str, int]  # of `runs`, by the reason that they cannot start


class _Ledger:
    """The outcomes so far, stored or new, and the runs that failed."""

    def __init__(self, out: Path | None, progress: Progress | None = None) -> None:
        self.out, self.progress = out, progress
        self.results: Results = {**store.load(out)} if out else {}
        self.refused: dict[Trial, str] = {}
        self.made = self.ended = self.wanted = 0

    def missing(self, jobs: Sequence[Job]) -> list[Job]:
        """The jobs that can start and have no result. Of those that are one and the same run, the first."""
        found: dict[str, Job] = {}
        for job in jobs:
            if job.trial not in self.refused:
                try:
                    found.setdefault(job.key, job)
                except Exception as error:
                    self.refused[job.trial] = trials.cause(error)
        return [job for key, job in found.items() if key not in self.results]

    def keep(self, results: Results) -> None:
        """Failures are not stored, so the next call tries them again."""
        good = {key: result for key, result in results.items() if isinstance(result, Outcome)}
        if self.out and good:
            store.save(self.out, good)
        self.results |= results
        self.made, self.ended = self.made + len(good), self.ended + len(results)
        if self.progress:
            self.progress(self.ended, self.wanted)

    def result(self, job: Job) -> Outcome | str:
        return self.refused[job.trial] if job.trial in self.refused else self.results[job.key]

    def done(self, jobs: Sequence[Job]) -> scoring.Done:
        return [(job, result) for job in jobs if isinstance(result := self.result(job), Outcome)]

    def failures(self, study: Study, jobs: Sequence[Job]) -> pd.DataFrame:
        failed = ((job, result) for job in jobs if isinstance(result := self.result(job), str))
        return scoring.frame(scoring.labels(study, job) | {"error": cause} for job, cause in failed)


def count(study: Source, out: str | Path | None = None) -> Count:
    """Check a study and count its runs. Nothing is run or written."""
    plan = definition.read(study)
    jobs, ledger = trials.planned(plan), _Ledger(None if out is None else Path(out))
    ledger.missing(jobs)
    reasons = [ledger.refused[job.trial] for job in jobs if job.trial in ledger.refused]
    return Count(
        instances=len(plan.cases),
        algorithms=len(plan.variants),
        design=plan.design.name if plan.design else None,
        settings=len(plan.design.settings) if plan.design else 1,
        seeds=len(plan.seeds),
        runs=len(jobs),
        stored=sum(job.trial not in ledger.refused and job.key in ledger.results for job in jobs),
        confirming=2 * len(plan.cases) * len(plan.fresh_seeds) * sum(bool(v.factors) for v in plan.variants),
        impossible={reason: reasons.count(reason) for reason in dict.fromkeys(reasons)},
    )


def run(
    study: Source,
    out: str | Path | None = None,
    *,
    ray: str | None = None,
    lanes: int | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Findings:
    """Run a study, given as the path of its TOML file or as a dict with the same keys.

    With `out`, each batch is stored there as it ends, and runs that are already there are not made again,
    unless `overwrite`. `ray` is "local" or a cluster's address. `lanes` is the most runs that one device makes
    at once. `progress` is called after each batch, with the runs ended and the runs to make so far.
    """
    plan, folder = definition.read(study), None if out is None else Path(out)
    lanes = None if lanes is None else number("lanes", lanes, int, 1, 10**6)
    if folder:
        findings.claim(folder, overwrite)
        if overwrite:
            store.clear(folder)
    ledger = _Ledger(folder, progress)
    with ExitStack() as stack:

        @functools.cache
        def connection(address: str) -> ModuleType:
            return stack.enter_context(cluster.connected(address))

        def complete(jobs: Sequence[Job]) -> scoring.Done:
            missing = ledger.missing(jobs)
            ledger.wanted += len(missing)
            if missing and ray:
                cluster.run_on(connection(ray), missing, lanes, ledger.keep)
            elif missing:
                host.run_here(missing, lanes, ledger.keep)
            return ledger.done(jobs)

        found = _conduct(plan, ledger, complete)
    if folder:
        findings.save(found, folder)
    if len(found.failures):
        first = found.failures.iloc[0]
        warn(f"{len(found.failures):,} runs failed. The first, {first.algorithm} on {first.instance}: {first.error}")
    return found


def _conduct(study: Study, ledger: _Ledger, complete: Callable[[Sequence[Job]], scoring.Done]) -> Findings:
    jobs = trials.planned(study)
    done = complete(jobs)
    if not done:
        raise InputError(f"every run failed. The first: {ledger.result(jobs[0])}")
    scales = scoring.scales(study, done)
    runs = scoring.run_table(study, done, scales)
    tuned = analysis.tuned(study, runs)
    # The confirming runs are measured on the design's scale, so they cannot change what they confirm.
    checks = [job for job in trials.confirming(study, tuned) if job.trial.case.name in scales]
    confirmed = complete(checks)
    found = Findings(
        study=study,
        made=ledger.made,
        tuned=tuned,
        runs=runs,
        fronts=scoring.front_table(study, done),
        convergence=scoring.convergence_table(study, done, scales),
        scales=scoring.scale_table(study, scales),
        summary=scoring.summary_table(study, runs),
        tests=analysis.tests(study, runs),
        ranks=analysis.ranks(study, runs),
        effects=analysis.effect_table(study, runs),
        anova=analysis.anova_table(study, runs),
        failures=ledger.failures(study, [*jobs, *checks]),
        confirmation=scoring.run_table(study, confirmed, scales, done) if confirmed else pd.DataFrame(),
    )
    return dataclasses.replace(found, tuning=analysis.tuning_table(study, tuned, found.confirmation))
