"""Runs of one shape, side by side in the lanes of one program, paused at marks of their budgets.

A pause changes no result, and a lane's pauses depend on that lane alone. So a run is the same in any company.
"""

import inspect
import math
import time
from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np

from jaxsched import draws, fronts, solving
from jaxsched.engine.budget import from_count
from jaxsched.engine.generations import Record, Run, advance, begin, program
from jaxsched.instances.schedules import in_units
from jaxsched.problems.problem import Problem
from jaxsched.studies.trials import Job, Outcome, Points, Results, cause

MARKS = 10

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


def run_together(jobs: Sequence[Job], lanes: int, stopping: Callable[[], bool]) -> Results:
    """Spare lanes repeat the last job, so that one program serves any number of jobs up to `lanes`."""
    started, filled = time.monotonic(), [*jobs, *[jobs[-1]] * (lanes - len(jobs))]
    (start, go_on), inputs, pacers = _programs(lanes), _inputs(filled), [_Pacer(job) for job in filled]

    def seen(runs: Run) -> Run:
        for pacer, record in zip(pacers, _unstacked(runs.record, lanes), strict=True):
            pacer.see(record)
        return runs

    runs = seen(start(*inputs))
    marks: list[list[tuple[int, Points]]] = [[] for _ in jobs]
    for mark in range(MARKS + 1):
        while any(pacer.steps(mark) for pacer in pacers):
            if stopping():
                raise Stopped
            runs = seen(go_on(*inputs, runs, _stacked([pacer.limits(mark) for pacer in pacers]))[0])
        archives = _unstacked((runs.archive.values, runs.archive.alive), lanes)
        for job, own, pacer, (values, alive) in zip(jobs, marks, pacers, archives, strict=False):
            own.append((pacer.evaluations, as_points(job.trial.case.problem, values[alive])))
    seconds = (time.monotonic() - started) / len(jobs)

    results: Results = {}
    for lane, job in enumerate(jobs):
        try:
            run = runs if lanes == 1 else _lane(runs, np.int32(lane))
            results[job.key] = _checked(job, run, marks[lane], pacers[lane], seconds)
        except Exception as error:
            results[job.key] = cause(error)
    return results


def _checked(job: Job, run: Run, marks: list[tuple[int, Points]], pacer: _Pacer, seconds: float) -> Outcome:
    problem, algorithm = job.trial.prepared
    solving.report_trouble(run)
    front = fronts.from_genomes(problem, *fronts.members(run.archive)).values
    proven = front.tolist() == [solving.lower_bounds(problem)]
    points = as_points(problem, front), as_points(problem, solving.final_set(algorithm, run))
    return Outcome(*points, marks, pacer.evaluations, pacer.generation, round(seconds, 4), proven)
