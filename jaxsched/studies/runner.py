"""Running a study: only what is not stored yet, then the confirming runs, then the analysis."""

import contextlib
import functools
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import pandas as pd

from jaxsched.engine.parameters import number
from jaxsched.errors import InputError, warn
from jaxsched.studies import (
    analysis,
    caveats,
    cluster,
    definition,
    findings,
    first_release,
    host,
    races,
    scoring,
    store,
    trials,
)
from jaxsched.studies.definition import Source, Study
from jaxsched.studies.findings import Findings
from jaxsched.studies.ledger import Ledger, Progress
from jaxsched.studies.scoring import Done, Measured
from jaxsched.studies.trials import Job


class Count(NamedTuple):
    """The size of a study, as `count` gives it.

    Attributes:
        instances: How many instances it has.
        algorithms: How many algorithms.
        design: The name of its design, if it has one.
        settings: How many settings the design has. It is 0 for a race, which draws them as it goes.
        seeds: How many seeds.
        runs: How many runs that makes. For a race, it is the most.
        stored: How many of those runs are in the folder already.
        confirming: The further runs that confirm the tuned settings.
        impossible: How many of the runs cannot start, by the reason.
    """

    instances: int
    algorithms: int
    design: str | None
    settings: int
    seeds: int
    runs: int
    stored: int
    confirming: int
    impossible: dict[str, int]


class _Unfinished(Exception):
    """A race has come to the first round that is not stored."""


def count(study: Source, out: str | Path | None = None) -> Count:
    """Check a study and count its runs. None is made, and nothing is written.

    Args:
        study: The path of its TOML file, or a dict with the same keys.
        out: Its folder, to count the runs that are stored there.

    Returns:
        The numbers of instances, settings and runs.

    Raises:
        InputError: If the study or one of its instances is faulty.
    """
    folder = None if out is None else Path(out)
    plan = first_release.continued(definition.read(study), folder)
    ledger = Ledger(folder, writing=False)
    jobs = _raced_so_far(plan, ledger) if plan.race else trials.planned(plan)
    ledger.missing(jobs)
    confirmed = sum(2 if variant.factors else bool(plan.race) for variant in plan.variants)
    return Count(
        instances=len(plan.cases),
        algorithms=len(plan.variants),
        design=plan.design.name if plan.design else None,
        settings=len(plan.design.settings) if plan.design else 1,
        seeds=len(plan.seeds),
        runs=plan.race.runs if plan.race else len(jobs),
        stored=sum(job.trial not in ledger.refused and job.key in ledger.results for job in jobs),
        confirming=confirmed * len(plan.cases) * len(plan.fresh_seeds),
        impossible=dict(Counter(ledger.refused[job.trial] for job in jobs if job.trial in ledger.refused)),
    )


def _raced_so_far(study: Study, ledger: Ledger) -> list[Job]:
    asked: dict[Job, None] = {}

    def stored(jobs: Sequence[Job]) -> Done:
        asked.update(dict.fromkeys(jobs))
        if ledger.missing(jobs):
            raise _Unfinished
        return ledger.done(jobs)

    with contextlib.suppress(_Unfinished):
        races.hold(study, stored)
    return list(asked)


def run(
    study: Source,
    out: str | Path | None = None,
    *,
    ray: str | None = None,
    lanes: int | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Findings:
    """Run a study, and give its tables.

    Args:
        study: The path of its TOML file, or a dict with the same keys.
        out: A folder. Each batch is stored there as it ends, and runs that are already there are not made again.
        ray: "local", or a cluster's address.
        lanes: The most runs that one device makes at once.
        overwrite: Whether to discard the stored runs, and any edits to the folder's tables.
        progress: Called after each batch, with the runs ended and the runs to make so far.

    Returns:
        The runs, their statistics and the tuned settings.

    Raises:
        InputError: If the study is faulty, or every run fails. If only some do, they are in `failures`.
    """
    plan = definition.read(study)
    folder = None if out is None else Path(out)
    lanes = None if lanes is None else number("lanes", lanes, int, 1, 10**6)
    if folder:
        findings.claim(plan, folder, overwrite)
        if overwrite:
            store.clear(folder)
    plan = first_release.continued(plan, folder)
    ledger = Ledger(folder, progress)
    with contextlib.ExitStack() as stack:

        @functools.cache
        def connection(address: str) -> ModuleType:
            return stack.enter_context(cluster.connected(address))

        def complete(jobs: Sequence[Job]) -> Done:
            missing = ledger.missing(jobs)
            ledger.wanted = max(ledger.wanted, ledger.ended + len(missing))
            if missing and ray:
                cluster.run_on(connection(ray), missing, lanes, ledger.keep)
            elif missing:
                host.run_here(missing, lanes, ledger.keep)
            return ledger.done(jobs)

        found = _conduct(plan, ledger, complete)
    if folder:
        findings.save(found, folder, overwrite)
    if len(found.failures):
        first = found.failures.iloc[0]
        warn(f"{len(found.failures):,} runs failed. The first, {first.algorithm} on {first.instance}: {first.error}")
    return found


def _conduct(study: Study, ledger: Ledger, complete: races.Complete) -> Findings:
    raced = races.hold(study, complete) if study.race else None
    jobs = raced.jobs if raced else trials.planned(study)
    done = complete(jobs)
    if not done:
        raise InputError(f"every run failed. The first: {ledger.result(jobs[0])}")
    scales = scoring.scales(study, done)
    measured = scoring.measured(study, done, scales)
    if raced:
        tuned = {label: winner.setting for label, winner in raced.winners.items()}
    else:
        tuned = analysis.tuned(study, measured.counted)

    failed = {job.trial.case for job in jobs} - {job.trial.case for job, _ in done}
    checks = [job for job in trials.confirming(study, tuned) if job.trial.case not in failed]
    confirmed = complete(checks)
    # The confirming runs are measured on the design's scale, so they cannot change what they confirm.
    scales = scoring.scales(study, confirmed) | scales
    confirmation = scoring.measured(study, confirmed, scales, done)
    compared = _at_their_best(raced, measured, confirmation) if raced else measured

    failures = ledger.failures(study, [*jobs, *checks])
    tests = analysis.tests(study, compared.counted)
    return Findings(
        study=study,
        made=ledger.made,
        tuned={v.label: v.resolved(tuned[v.label]) for v in study.variants if v.label in tuned},
        caveats=caveats.of(study, [*done, *confirmed], compared.runs, failures, ledger.superseded),
        compared=compared,
        runs=measured.runs,
        fronts=measured.fronts,
        convergence=measured.convergence,
        scales=scoring.scale_table(study, scales),
        summary=scoring.summary_table(study, compared),
        comparison=analysis.comparison_table(study, compared.counted, tests),
        tests=tests,
        ranks=analysis.ranks(study, compared.counted),
        effects=analysis.effect_table(study, measured.counted),
        anova=analysis.anova_table(study, measured.counted),
        race=races.table(study, raced, measured.counted) if raced else pd.DataFrame(),
        failures=failures,
        confirmation=confirmation.runs,
        tuning=analysis.tuning_table(study, tuned, confirmation.counted),
    )


def _at_their_best(raced: races.Raced, measured: Measured, confirmation: Measured) -> Measured:
    """After a race, an algorithm stands at its winning setting: on fresh seeds, if there are confirming runs."""
    if len(confirmation.runs):
        return confirmation.at(dict.fromkeys(raced.entrants, "tuned"))
    return measured.at({label: winner.number for label, winner in raced.winners.items()})
