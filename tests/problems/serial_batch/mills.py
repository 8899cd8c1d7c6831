"""Small mills, and what their sequences are worth by plain loops over every order of the jobs."""

import functools
import itertools

import numpy as np

from jaxsched import problems
from jaxsched.problems.document import Document, Table

ALL = ("setup_time", "late_jobs", "makespan")


class Plain:
    def __init__(self, family, release, setup, first, batch, time, due):
        self.family, self.release, self.setup, self.first = family, release, setup, first
        self.batch, self.time, self.due = batch, time, due
        self.jobs = [[j for j, own in enumerate(batch) if own == b] for b in range(len(family))]
        self.late = functools.cache(self._late)

    def document(self, **settings):
        jobs = [
            (str(j), str(b), str(self.family[b]), self.time[j], self.due[j], self.release[b])
            for j, b in enumerate(self.batch)
        ]
        setups = [(str(f), str(g), t) for f, row in enumerate(self.setup) for g, t in enumerate(row)]
        setups += [(None, str(f), t) for f, t in enumerate(self.first)]
        tables = {
            "jobs": Table.of(("job", "batch", "family", "time", "due", "release"), jobs),
            "setups": Table.of(("from", "to", "time"), setups),
        }
        return Document("serial-batch", problems.model("serial-batch").schema, tables, settings)

    def problem(self, objectives=None):
        return problems.from_document(self.document(), objectives)

    def _late(self, batch, start):
        return min(
            sum(start + end > self.due[j] for j, end in zip(jobs, self._ends(jobs), strict=True))
            for jobs in itertools.permutations(self.jobs[batch])
        )

    def _ends(self, jobs):
        return itertools.accumulate(self.time[j] for j in jobs)

    def totals(self, sequence):
        clock, setup_time, late, setups = min(self.release), 0, 0, self.first
        for batch in sequence:
            setup, setups = setups[self.family[batch]], self.setup[self.family[batch]]
            start = max(self.release[batch], clock + setup)
            setup_time, late = setup_time + setup, late + self.late(batch, start)
            clock = start + sum(self.time[j] for j in self.jobs[batch])
        return setup_time, late, clock

    def every_total(self):
        return np.array([self.totals(each) for each in itertools.permutations(range(len(self.family)))])


TINY = Plain(
    family=[0, 1, 0, 2, 1],
    release=[4, 10, 3, 13, 2],
    setup=[[0, 2, 5], [3, 0, 4], [6, 3, 0]],
    first=[1, 0, 2],
    batch=[0, 0, 0, 1, 1, 2, 2, 3, 4, 4],
    time=[5, 3, 4, 3, 4, 1, 5, 2, 1, 1],
    due=[10, 12, 12, 29, 20, 21, 10, 28, 15, 13],
)
TINY_FRONT = [(7, 6), (8, 5), (11, 4), (13, 3)]


def awkward(seed, batches=5, families=3):
    """Two jobs a batch on average, so TINY's shapes by default. A detour can beat a setup, a family can need a
    setup after itself, the mill can wait for a release, and a job can take no time.
    """
    random = np.random.RandomState(seed)

    def draw(high, *shape):
        return random.randint(high, size=shape).tolist()

    return Plain(
        family=[*range(families), *draw(families, batches - families)],
        release=draw(7 * batches, batches),
        setup=(random.randint(4, size=(families, families)) ** 2).tolist(),
        first=draw(5, families),
        batch=[*range(batches), *draw(batches, batches)],
        time=[1 + time for time in draw(6, batches)] + draw(6, batches),
        due=draw(13 * batches, 2 * batches),
    )
