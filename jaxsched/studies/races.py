"""A study whose design is a race: its runs, round by round."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxsched.studies import scoring
from jaxsched.studies.cases import Case
from jaxsched.studies.definition import Study
from jaxsched.studies.racing import Entrant, Racing
from jaxsched.studies.trials import Job, Trial
from jaxsched.studies.variants import Variant

Complete = Callable[[Sequence[Job]], scoring.Done]  # makes the jobs that are not stored, and gives those that ended


class Raced(NamedTuple):
    jobs: list[Job]
    entrants: dict[str, list[Entrant]]  # by algorithm
    winners: dict[str, Entrant]


def hold(study: Study, complete: Complete) -> Raced:
    """Race each algorithm that has factors. The others run on the same blocks, with an equal share at most."""
    assert study.race is not None
    random = np.random.default_rng(study.race.seed)
    blocks = [(study.cases[i], seed) for seed in study.seeds for i in random.permutation(len(study.cases))]
    share = study.race.runs // len(study.variants)
    fixed = {(c, v.label): Trial(c, v, None, {}) for c in study.cases for v in study.variants if not v.factors}
    jobs = [Job(fixed[case, v.label], seed) for v in study.variants if not v.factors for case, seed in blocks[:share]]
    complete(jobs)
    raced = Raced(jobs, {}, {})
    tuned = [variant for variant in study.variants if variant.factors]
    runs = (study.race.runs - len(jobs)) // max(1, len(tuned))
    for variant in tuned:
        track = _Track(study, variant, blocks, complete)
        factors = {name: study.race.factors[name] for name in variant.factors}
        racing = Racing(factors, runs, len(blocks), study.race.first_test, study.race.seed, track.play)
        if winner := racing.winner():
            raced.winners[variant.label] = winner
        raced.entrants[variant.label] = racing.entrants
        jobs += [job for entrant in racing.entrants for job in track.jobs(entrant, entrant.blocks)]
    places = {item: place for place, item in enumerate([*study.cases, *(v.label for v in study.variants)])}
    jobs.sort(key=lambda job: (places[job.trial.case], places[job.trial.variant.label]))
    return raced


class _Track:
    """Turns one algorithm's entrants into runs, and their outcomes into costs."""

    def __init__(self, study: Study, variant: Variant, blocks: list[tuple[Case, int]], complete: Complete) -> None:
        self.study = study
        self.variant = variant
        self.blocks = blocks
        self.complete = complete
        self.trials: dict[tuple[Case, int], Trial] = {}

    def jobs(self, entrant: Entrant, blocks: int) -> list[Job]:
        for case, _ in self.blocks[:blocks]:
            if (case, entrant.number) not in self.trials:
                arm = self.variant.at(entrant.setting)
                self.trials[case, entrant.number] = Trial(case, arm, entrant.number, entrant.setting)
        return [Job(self.trials[case, entrant.number], seed) for case, seed in self.blocks[:blocks]]

    def play(self, entrants: Sequence[Entrant], blocks: int) -> np.ndarray:
        """The scale is that of these runs alone, so what else is stored cannot change the race."""
        jobs = [job for entrant in entrants for job in self.jobs(entrant, blocks)]
        done = self.complete(jobs)
        # Where no run on an instance is feasible, all tie.
        responses = np.nan_to_num(scoring.responses(self.study, done)) if done else []
        scores = dict(zip((job for job, _ in done), responses, strict=True))
        costs = np.array([scores.get(job, np.nan) for job in jobs]).reshape(len(entrants), blocks)
        return -costs if self.study.larger_is_better else costs


def table(study: Study, raced: Raced, runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each setting that was tried: the winner first, and then by how long each lasted."""
    means = runs.groupby(["algorithm", "setting"])[study.response].mean().to_dict()
    rows = []
    for label, entrants in raced.entrants.items():
        winner = raced.winners.get(label)
        for entrant in sorted(entrants, key=lambda entrant: (entrant is not winner, -entrant.blocks)):
            rows.append(
                {"algorithm": label, "setting": entrant.number, "iteration": entrant.iteration}
                | {scoring.column(factor): level for factor, level in entrant.setting.items()}
                | {"runs": entrant.blocks, f"{study.response}_mean": means.get((label, entrant.number))}
                | {"outcome": "won" if entrant is winner else "failed" if entrant.failed else "lost"}
            )
    return scoring.frame(rows)
