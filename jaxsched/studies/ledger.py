"""Which of a study's runs have been made, now or earlier, and which failed."""

from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

from jaxsched.studies import adoption, first_release, scoring, store
from jaxsched.studies.definition import Study
from jaxsched.studies.own_code import cause
from jaxsched.studies.trials import Job, Outcome, Results, Trial

Progress = Callable[[int, int], None]


class Ledger:
    """With `writing` off, the folder `out` is only read."""

    def __init__(self, out: Path | None, progress: Progress | None = None, writing: bool = True) -> None:
        self.out = out if writing else None
        self.progress = progress
        self.results: Results = {**store.load(out)} if out else {}
        self.former = adoption.Former(out, self.results)
        self.refused: dict[Trial, str] = {}
        self.superseded: set[str] = set()  # the keys of runs by a method that has since been replaced
        self.made = self.ended = self.wanted = 0

    def missing(self, jobs: Sequence[Job]) -> list[Job]:
        """The jobs that can start and have no result. Of those that are one and the same run, the first."""
        found: dict[str, Job] = {}
        for job in jobs:
            if job.trial not in self.refused:
                try:
                    found.setdefault(job.key, job)
                except Exception as error:
                    self.refused[job.trial] = cause(error)
        self._migrate([job for key, job in found.items() if key not in self.results])
        return [job for key, job in found.items() if key not in self.results]

    def _migrate(self, jobs: Sequence[Job]) -> None:
        """Take over what release 0.1.0 stored under other keys."""
        names = {trial: first_release.identity(trial) for trial in {job.trial for job in jobs}}
        for job in jobs:
            if stored := self.results.get(f"{names[job.trial]}-{job.seed}"):
                self.results[job.key] = stored
                self.superseded |= {job.key} if first_release.superseded(job.trial) else set()
        adopted = self.former.adopted([job for job in jobs if names[job.trial] is None])
        self.results |= adopted
        if self.out and adopted:
            store.save(self.out, adopted)

    def keep(self, results: Results) -> None:
        """Failures are not stored, so the next call tries them again."""
        good = {key: result for key, result in results.items() if isinstance(result, Outcome)}
        if self.out and good:
            store.save(self.out, good)
        self.results |= results
        self.made += len(good)
        self.ended += len(results)
        if self.progress:
            self.progress(self.ended, self.wanted)

    def result(self, job: Job) -> Outcome | str:
        return self.refused[job.trial] if job.trial in self.refused else self.results[job.key]

    def done(self, jobs: Sequence[Job]) -> scoring.Done:
        return [(job, result) for job in jobs if isinstance(result := self.result(job), Outcome)]

    def failures(self, study: Study, jobs: Sequence[Job]) -> pd.DataFrame:
        failed = ((job, result) for job in jobs if isinstance(result := self.result(job), str))
        return scoring.frame(scoring.labels(study, job) | {"error": reason} for job, reason in failed)
