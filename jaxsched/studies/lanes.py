"""Runs of one shape, side by side in the lanes of one program, paused at marks of their budgets.

A pause changes no result, and a lane's pauses depend on that lane alone. So a run is the same in any company.
"""

import inspect
import itertools
import math
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import jax
import numpy as np

from jaxsched import draws, fronts, genome, solving
from jaxsched.engine.budget import from_count
from jaxsched.engine.generations import Record, Run, advance, begin, program
from jaxsched.errors import Infeasible
from jaxsched.instances.schedules import in_units
from jaxsched.precision import widened
from jaxsched.problems.problem import Problem, lower_bounds
from jaxsched.selection.archive import Archive
from jaxsched.stepping import final_set
from jaxsched.studies.own_code import cause
from jaxsched.studies.trials import MARKS, Job, Outcome, Points, Results

_begin_all = program(jax.vmap(inspect.unwrap(begin)))
_advance_all = program(jax.vmap(inspect.unwrap(advance)), donate_argnums=3)
_lane = jax.jit(lambda runs, lane: jax.tree.map(lambda leaf: leaf[lane], runs))


class Stopped(BaseException):
    """The study was interrupted, which is no failure of the run."""


class _Pacer:
    """Turns a mark of one run's budget into the generation at which to pause."""

    def __init__(self, job: Job) -> None:
        self.budget, self.target = job.trial.budget, solving.target(*job.trial.prepared)
        self.generation = self.evaluations = 0
        self.pace = math.inf  # evaluations a generation, lately
        self.at_bound = False

    def see(self, record: Record) -> None:
        generation, evaluations = int(record.generation), int(from_count(record.evaluations))
        if generation > self.generation:
            self.pace = max(1, (evaluations - self.evaluations) / (generation - self.generation))
        self.generation, self.evaluations = generation, evaluations
        self.at_bound = self.target is not None and bool(record.best[0] <= self.target)

    def steps(self, mark: int) -> int:
        steps = [0] if self.at_bound else []
        if self.budget.generations is not None:
            steps.append(-(-self.budget.generations * mark // MARKS) - self.generation)
        if self.budget.evaluations is not None:
            left = -(-self.budget.evaluations * mark // MARKS) - self.evaluations
            steps.append(max(1, math.ceil(left / self.pace)) if left > 0 else 0)
        return max(0, min(steps))

    def limits(self, mark: int) -> Any:
        return self.budget.limits(self.generation + self.steps(mark), target=self.target)


def as_points(problem: Problem, ticks: np.ndarray) -> Points:
    """The feasible ones, in the user's unit."""
    ticks = ticks[problem.feasible(ticks)]
    columns = [in_units(ticks[:, i], goal.per_unit).tolist() for i, goal in enumerate(problem.goals)]
    return sorted(map(list, zip(*columns, strict=True)))


def _stacked(trees: Sequence[Any]) -> Any:
    """One lane has no axis for lanes, so that it runs the very programs of `solve`."""
    return trees[0] if len(trees) == 1 else jax.tree.map(lambda *leaves: np.stack(leaves), *trees)


def _unstacked(tree: Any, lanes: int) -> list[Any]:
    host = jax.tree.map(np.array, tree)  # copies, as the next chunk takes over the device's memory
    return [host] if lanes == 1 else [jax.tree.map(lambda leaf, i=i: leaf[i], host) for i in range(lanes)]


def _inputs(jobs: Sequence[Job]) -> Any:
    each = [(j.trial.prepared[0], j.trial.prepared[1].as_arrays(), draws.seed_words(j.seed)) for j in jobs]
    return jax.device_put(_stacked(each))


def _programs(lanes: int) -> tuple[Any, Any]:
    return (begin, advance) if lanes == 1 else (_begin_all, _advance_all)


def warm_up(job: Job, lanes: int) -> None:
    """Compile, so that no run's seconds include it."""
    (start, go_on), inputs = _programs(lanes), _inputs([job] * lanes)
    jax.block_until_ready(go_on(*inputs, start(*inputs), _stacked([job.trial.budget.limits(0)] * lanes)))


def _at_marks(
    jobs: Sequence[Job], pacers: Sequence[_Pacer], stopping: Callable[[], bool]
) -> Iterator[tuple[Run, list[tuple[int, Points]]]]:
    """At each mark: the runs, and each one's evaluations and front."""
    lanes = len(jobs)
    (start, go_on), inputs = _programs(lanes), _inputs(jobs)

    def seen(runs: Run) -> Run:
        for pacer, record in zip(pacers, _unstacked(runs.record, lanes), strict=True):
            pacer.see(record)
        return runs

    runs = seen(start(*inputs))
    for mark in range(MARKS + 1):
        while any(pacer.steps(mark) for pacer in pacers):
            if stopping():
                raise Stopped
            runs = seen(go_on(*inputs, runs, _stacked([pacer.limits(mark) for pacer in pacers]))[0])
        if jobs[0].trial.prepared[1].own_code:
            for job, archive in zip(jobs, _unstacked(runs.archive, lanes), strict=True):
                _require_valid(job, archive)
        archives = _unstacked((runs.archive.values, runs.archive.alive), lanes)
        found = (
            as_points(j.trial.case.problem, values[alive]) for j, (values, alive) in zip(jobs, archives, strict=True)
        )
        yield runs, [(pacer.evaluations, points) for pacer, points in zip(pacers, found, strict=True)]


def _require_valid(job: Job, archive: Archive) -> None:
    """An invalid genome that is gone by the end of the run would still be in its convergence curve."""
    problem, algorithm = job.trial.prepared
    genomes, values = fronts.members(archive)
    if genome.fault(problem.genes, genomes):
        fronts.from_genomes(problem, genomes, values, algorithm)  # which says who is to blame


def first_marks(job: Job) -> list[tuple[int, Points]]:
    """Those of a run's first population, and of the first tenth of its budget."""
    problem, algorithm = job.trial.prepared
    with widened(problem.wide), solving.placed(algorithm):
        return [marks[0] for _, marks in itertools.islice(_at_marks([job], [_Pacer(job)], lambda: False), 2)]


def run_together(jobs: Sequence[Job], lanes: int, stopping: Callable[[], bool]) -> Results:
    """Spare lanes repeat the last job, so that one program serves any number of jobs up to `lanes`."""
    started = time.monotonic()
    filled = [*jobs, *[jobs[-1]] * (lanes - len(jobs))]
    pacers = [_Pacer(job) for job in filled]
    marks = []
    for runs, reached in _at_marks(filled, pacers, stopping):  # noqa: B007 - the last are used
        marks.append(reached)
    seconds = (time.monotonic() - started) / len(jobs)

    results: Results = {}
    for lane, job in enumerate(jobs):
        try:
            run = runs if lanes == 1 else _lane(runs, np.int32(lane))
            results[job.key] = _checked(job, run, [mark[lane] for mark in marks], pacers[lane], seconds)
        except Exception as error:
            results[job.key] = cause(error)
    return results


def _checked(job: Job, run: Run, marks: list[tuple[int, Points]], pacer: _Pacer, seconds: float) -> Outcome:
    problem, algorithm = job.trial.prepared
    spent = pacer.evaluations, pacer.generation, round(seconds, 4)
    try:
        values = fronts.from_run(problem, run, algorithm).values
    except Infeasible:
        return Outcome([], [], marks, *spent, False)
    front = as_points(problem, values)
    final = as_points(problem, final_set(algorithm, run)) or front
    return Outcome(front, final, marks, *spent, values.tolist() == [lower_bounds(problem)])
