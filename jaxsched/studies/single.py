"""Runs that are made one at a time: those on the host, those against the clock, solvers and rivals."""

import contextlib
import time
from collections.abc import Callable
from dataclasses import asdict

import pandas as pd

import jaxsched
from jaxsched import fronts
from jaxsched.engine.algorithm import Algorithm, Solver
from jaxsched.engine.budget import Budget
from jaxsched.engine.evaluate import counting
from jaxsched.engine.relay import Relay
from jaxsched.errors import Infeasible
from jaxsched.problems.problem import lower_bounds
from jaxsched.results import Result
from jaxsched.stepping import Stepper
from jaxsched.studies.lanes import Stopped, as_points
from jaxsched.studies.rivals import Rival
from jaxsched.studies.trials import MARKS, Job, Outcome, Points


def outcome(job: Job, stopping: Callable[[], bool]) -> Outcome:
    method = job.trial.prepared[1]
    if isinstance(method, Rival):
        return _of_rival(job, method)
    return _of_solver(job) if isinstance(method, Solver) else _stepped(job, stopping)


def _points(table: pd.DataFrame) -> Points:
    return table.astype(object).to_numpy().tolist()


def _of_result(result: Result, marks: list[tuple[int, Points]]) -> Outcome:
    spent = (result.run[name] for name in ("evaluations", "generations", "seconds", "proven"))
    return Outcome(_points(result.front), _points(result.final_set), marks, *spent)


def _of_solver(job: Job) -> Outcome:
    problem, solver = job.trial.prepared
    started = time.monotonic()
    try:
        return _of_result(jaxsched.solve(problem, solver, seed=job.seed, seconds=job.trial.budget.seconds), [])
    except Infeasible as error:
        return Outcome([], [], [], 0, 0, round(time.monotonic() - started, 4), error.proven)


def _stepped(job: Job, stopping: Callable[[], bool]) -> Outcome:
    """A method on the host is watched between its steps. A timed program would lose speed by that."""
    problem, variant, budget = job.trial.case.problem, job.trial.variant, job.trial.budget
    prepared, method = job.trial.prepared
    program = method.then if isinstance(method, Relay) else method
    if job.trial.timed and isinstance(program, Algorithm):  # or the first seed would spend its time compiling
        with contextlib.suppress(Infeasible):
            jaxsched.start(prepared, program, generations=1).step(1).result()
    run = jaxsched.start(problem, variant.method.configured(variant.settings), seed=job.seed, **asdict(budget))
    if isinstance(method, Algorithm):
        marks = []
        run.step(10**9)
    else:
        marks = _watched(run, budget, stopping)
    try:
        return _of_result(run.result(), marks)
    except Infeasible:
        return Outcome([], [], marks, run.evaluations, run.generation, round(run.loop.stopwatch.seconds, 3), False)


def _watched(run: Stepper, budget: Budget, stopping: Callable[[], bool]) -> list[tuple[int, Points]]:
    """Make the run, and note its front at the first step past each mark."""
    marks: list[tuple[int, Points]] = []
    clock = run.step(0).loop.stopwatch
    size = 1
    while len(marks) <= MARKS:
        now = clock.seconds
        share = max(budget.shares(run.generation, run.evaluations, now).values())
        if run.done or len(marks) <= min(share * MARKS, MARKS - 1):
            marks.append((run.evaluations, _points(run.front)))
            continue
        if stopping():
            raise Stopped
        run.step(size)
        if budget.seconds:  # where time counts, brief generations are not watched one by one
            size = 2 * size if clock.seconds - now < budget.seconds / 100 else max(1, size // 2)
    return marks


def _of_rival(job: Job, rival: Rival) -> Outcome:
    problem = job.trial.case.problem
    started = time.monotonic()
    with counting() as tally:
        genomes = rival.genomes(problem, job.seed, job.trial.budget)
    seconds = round(time.monotonic() - started, 4)
    try:
        front = None if genomes is None else fronts.from_population(problem, genomes).values
    except Infeasible:
        front = None
    points = [] if front is None else as_points(problem, front)
    proven = front is not None and front.tolist() == [lower_bounds(problem)]
    return Outcome(points, points, [], tally.count or None, None, seconds, proven)
