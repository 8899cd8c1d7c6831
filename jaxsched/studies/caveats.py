"""What a reader of a study's tables must be told: unequal budgets, and runs that are not like the others."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Set

import pandas as pd

from jaxsched.engine.budget import Budget
from jaxsched.errors import warn
from jaxsched.studies.definition import Study
from jaxsched.studies.scoring import Done

TOLERANCE = 1.05  # evaluations within this ratio count as equal


def of(study: Study, done: Done, compared: pd.DataFrame, failures: pd.DataFrame, superseded: Set[str]) -> list[str]:
    """Sentences about all the runs that are `done`, of which the statistics use those in `compared`."""
    notes = [*_unequal(done, compared), *_overspent(done)]
    if empty := Counter(job.trial.variant.label for job, outcome in done if not outcome.front):
        notes.append(f"Runs that found no feasible point count as the worst: {_counts(empty)}.")
    if len(failures):
        notes.append(f"Runs that failed are left out: {_counts(Counter(failures.algorithm))}.")
    return [*notes, *_replaced(done, superseded)]


def _counts(counts: Counter[str]) -> str:
    return ", ".join(f"{count:,} of {label}" for label, count in counts.items())


def _unequal(done: Done, compared: pd.DataFrame) -> Iterator[str]:
    """Equal time is an equal budget, whatever it buys. So is a budget that a run had no need to use up."""
    limits = defaultdict(set)
    for job, _ in done:
        limits[job.trial.case.name].add(job.trial.budget)
    uneven = []
    for instance, own in compared.groupby("instance", sort=False):
        budgets = limits[str(instance)]
        if len(budgets) == 1 and all(budget == Budget(seconds=budget.seconds) for budget in budgets):
            continue
        counted = own[~own.proven] if len(budgets) == 1 else own
        spent = counted.evaluations.astype(float).groupby(counted.algorithm, sort=False).mean().dropna()
        if len(spent) > 1 and spent.max() > TOLERANCE * spent.min():
            uneven.append((instance, spent))
    if uneven:
        instance, spent = max(uneven, key=lambda pair: pair[1].max() / max(1, pair[1].min()))
        means = "; ".join(f"{label} {mean:,.0f}" for label, mean in spent.items())
        where = f"on {instance}" if len(uneven) == 1 else f"on {len(uneven)} instances, and most on {instance}"
        yield f"The budgets spent are unequal {where}. Mean evaluations: {means}."
    if uncounted := [job for job, outcome in done if outcome.evaluations is None and not job.trial.timed]:
        labels = ", ".join(dict.fromkeys(job.trial.variant.label for job in uncounted))
        yield f"The evaluations of {labels} could not be counted, so the budgets may be unequal."


def _overspent(done: Done) -> Iterator[str]:
    worst: dict[tuple[str, str], tuple[float, float, float]] = {}
    for job, outcome in done:
        for name, slack in (("evaluations", 0), ("seconds", 0.5)):
            spent, limit = getattr(outcome, name), getattr(job.trial.budget, name)
            if spent and limit and spent > TOLERANCE * limit + slack:
                key = job.trial.variant.label, name
                worst[key] = max(worst.get(key, (0, 0, 0)), (spent / limit, spent, limit))
    for (label, name), (_, spent, limit) in worst.items():
        yield f"{label} spent up to {round(spent, 1):,} {name} of a budget of {limit:,}."


def _replaced(done: Done, superseded: Set[str]) -> Iterator[str]:
    old = [job for job, _ in done if job.key in superseded]
    if old:
        total = sum(job.trial.variant.algorithm == "auto" for job, _ in done)
        note = f"{len(old):,} of the {total:,} runs of auto were made by jaxsched 0.1.0, whose auto was another method."
        if len(old) < total:
            warn(f"{note} The tables mix the two. To make all runs anew, add --overwrite.")
        yield note
