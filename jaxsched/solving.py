"""The `solve` entry: from a problem and an algorithm's name to a checked result."""

import dataclasses
import hashlib
import operator
import os
import platform
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from fractions import Fraction
from pathlib import Path
from typing import Any

import jax
import numpy as np

import jaxsched
from jaxsched import algorithms, fronts, kernels, results
from jaxsched.engine import checkpoint as checkpoints
from jaxsched.engine import interrupts
from jaxsched.engine.algorithm import Algorithm, Solver
from jaxsched.engine.budget import Budget, from_count
from jaxsched.engine.checkpoint import Checkpoint
from jaxsched.engine.evaluate import spread
from jaxsched.engine.generations import Run
from jaxsched.engine.loop import Status, run_loop
from jaxsched.engine.memory import make_room, require_memory
from jaxsched.engine.parameters import number
from jaxsched.errors import InputError, warn
from jaxsched.files import require_writable
from jaxsched.instances.schedules import read_starts
from jaxsched.precision import widened
from jaxsched.problems.document import plain
from jaxsched.problems.model import Plan
from jaxsched.problems.problem import Problem
from jaxsched.results import Result

# Roughly what one operation of one schedule takes after the search.
CHECK_SECONDS, WRITE_SECONDS = 3e-7, 1.2e-6


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a solve. `result` holds the front so far, which was saved if there is an `out` folder."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


def solve(
    problem: Problem,
    algorithm: str | Algorithm | Solver = "auto",
    *,
    generations: int | None = None,
    evaluations: int | None = None,
    seconds: float | None = None,
    seed: int = 0,
    start: Any = None,
    out: str | Path | None = None,
    xlsx: bool | None = None,
    overwrite: bool = False,
    checkpoint_every: float = 30.0,
    resume: bool = False,
    progress: Callable[[Status], None] | None = None,
    **settings: Any,
) -> Result:
    """Search for the front of `problem`. Further keywords, such as `population`, go to the algorithm.

    The first of `generations`, `evaluations` and `seconds` that is reached stops the run; with none, the
    algorithm's own fixed budget is spent. `start` is a file or DataFrame of schedules to begin from, and the
    front is never worse than they are. With `out`, the result is saved there, and a checkpoint every
    `checkpoint_every` seconds lets `resume` go on after a crash. `xlsx` is that of `Result.save`.
    """
    started = time.monotonic()
    if not isinstance(problem, Problem):
        raise InputError(f"solve takes a problem from jaxsched.load, not a {type(problem).__name__}")
    if not isinstance(seed, int | np.integer):
        raise InputError(f"the seed must be a whole number, not '{seed}'")
    if xlsx and out is None:
        raise InputError("--xlsx needs --out, the folder for the workbook")
    problem, known = (problem, []) if start is None else read_starts(problem, start)
    problem, method = algorithms.prepare(problem, algorithm, settings)
    budget = Budget(generations, evaluations, seconds) or method.budget(problem)
    run = _describe(problem, algorithm, method, budget, operator.index(seed), known)
    every = number("checkpoint_every", checkpoint_every, float, 0, 10**9)
    checkpoint = _claim(out, run, every, resume, overwrite)

    with interrupts.deferred() as interrupted, widened(problem.wide), placed(method):
        if isinstance(method, Solver):
            result = _prove(problem, method, budget, run, known, started, interrupted)
        else:
            watch = {"checkpoint": checkpoint, "progress": progress, "interrupted": interrupted}
            result = _search(problem, method, budget, run, known, started, watch)
        run["seconds"] = round(run["seconds"] + time.monotonic() - started, 3)
        if out is not None:
            result.save(out, overwrite=True, xlsx=xlsx)
        if interrupted():
            raise Interrupted(result)
    return result


def _describe(
    problem: Problem, algorithm: Any, method: Algorithm | Solver, budget: Budget, seed: int, known: list[Plan]
) -> dict[str, Any]:
    def digest(tree: Any) -> str:
        return hashlib.sha256(b"".join(np.asarray(leaf).tobytes() for leaf in jax.tree.leaves(tree))).hexdigest()

    document = problem.instance.document if problem.model else None
    floors = zip(problem.goals, lower_bounds(problem), strict=True)
    versions = {module.__name__: module.__version__ for module in (jaxsched, jax, np)}
    return {
        "format": results.FORMAT,
        "problem": problem.name,
        "instance": document.source if document else None,
        "instance_hash": document.digest if document else digest((problem.data, problem.genes)),
        "objectives": list(problem.objectives),
        "algorithm": algorithm if isinstance(algorithm, str) else type(algorithm).__name__,
        "settings": method.settings(),
        "seed": seed,
        "start_hash": digest(known) if known else None,
        "budget": dataclasses.asdict(budget),
        "lower_bounds": {g.name: plain(Fraction(floor, g.per_unit)) for g, floor in floors if floor is not None},
        "versions": versions | {"python": platform.python_version()},
        "device": jax.devices()[0].device_kind,
        "devices": jax.local_device_count(),
        "cores": os.cpu_count(),
        "kernels": kernels.available(),
    }


def placed(method: Algorithm | Solver) -> AbstractContextManager[Any]:
    """A block in which the default device is one that `method` can run on."""
    elsewhere = isinstance(method, Algorithm) and method.on_host and jax.default_backend() != "cpu"
    return jax.default_device(jax.devices("cpu")[0]) if elsewhere else nullcontext()


def lower_bounds(problem: Problem) -> list[int | None]:
    """In ticks, for each objective; None for a user's own."""
    known = problem.model.objectives if problem.model else {}
    return [None if goal.own else known[goal.source].floor(problem.instance) for goal in problem.goals]


def target(problem: Problem, algorithm: Algorithm) -> int | None:
    """The value at which a run of one objective may stop, as nothing can be better."""
    return lower_bounds(problem)[0] if algorithm.stops_at_bound and len(problem.goals) == 1 else None


def _claim(
    out: str | Path | None, run: dict[str, Any], every: float, resume: bool, overwrite: bool
) -> Checkpoint | None:
    """Make sure, before any work is done, that the folder can take this run and that nothing would be lost."""
    if out is None:
        if resume:
            raise InputError("--resume needs --out, the folder that holds the checkpoint")
        return None
    folder = Path(out)
    checkpoint = Checkpoint(folder / results.CHECKPOINT, {key: run[key] for key in results.IDENTITY}, every, resume)
    if not overwrite:
        results.claim(folder, run, resume=resume)
    if not checkpoint.path.exists():
        if resume:
            warn(f"{folder} holds no checkpoint, so the run starts at generation 0")
    elif resume or not overwrite:
        checkpoints.verify(checkpoint)
        if not resume and not (folder / "run.json").exists():
            raise InputError(
                f"{folder} holds an unfinished run. Go on with --resume, or start afresh with --overwrite."
            )
    require_writable(folder)
    return checkpoint


def _search(
    problem: Problem,
    algorithm: Algorithm,
    budget: Budget,
    run: dict[str, Any],
    known: list[Plan],
    started: float,
    watch: dict[str, Any],
) -> Result:
    searched = problem if algorithm.on_host else spread(problem)
    if known and problem.model:
        genomes = [problem.model.encode(problem.instance, plan) for plan in known]
        searched = dataclasses.replace(searched, known=problem.genome(*map(np.stack, zip(*genomes, strict=True))))
    make_room()
    require_memory(searched, algorithm)
    if budget.seconds:
        fronts.warm_up(problem)
    per_row = CHECK_SECONDS + (WRITE_SECONDS if watch["checkpoint"] else 0)
    watch |= {"target": target(problem, algorithm), "closing": per_row * problem.genes[0].length}
    outcome = run_loop(searched, algorithm, budget, run["seed"], started=started, **watch)
    report_trouble(outcome.run)
    if outcome.stopped_by == "seconds" and outcome.history.generation[-1] <= 1:
        warn("the time ran out before the search had begun, most likely on compiling. Run again, or allow longer.")
    front = fronts.from_genomes(problem, *fronts.members(outcome.run.archive))
    final = final_set(algorithm, outcome.run)
    if known and not any(goal.own for goal in problem.goals):
        front = fronts.with_plans(problem, front, known)
    floors = lower_bounds(problem)
    run |= {
        "evaluations": int(from_count(outcome.history.evaluations[-1])),
        "generations": int(outcome.history.generation[-1]),
        "seconds": outcome.earlier_seconds,
        "stopped_by": outcome.stopped_by,
        "resumed_from": outcome.resumed_from,
        "proven": front.values.tolist() == [floors],
    }
    return Result(problem, run, front, final, outcome.history)


def final_set(algorithm: Algorithm, run: Run) -> np.ndarray:
    """The algorithm's own result, in ticks."""
    values, mask = algorithm.final(run.state) or (run.archive.values, run.archive.alive)
    points = np.asarray(values) if mask is None else np.asarray(values)[np.asarray(mask)]
    return points[fronts.efficient(points)]


def report_trouble(run: Run) -> None:
    members, _, lost = np.asarray(run.archive.census).tolist()
    if not members:
        raise InputError("every genome had an infinite or NaN objective, so there is no front. Check the objectives.")
    if run.saw_invalid:
        warn("some genomes had an infinite or NaN objective; they ranked last and are not in the front")
    if lost:
        warn(f"the front passed the cap of {len(run.archive.alive):,} points, so {lost:,} were left out")


def _prove(
    problem: Problem,
    solver: Solver,
    budget: Budget,
    run: dict[str, Any],
    known: list[Plan],
    started: float,
    interrupted: Callable[[], bool],
) -> Result:
    if budget.seconds is None:
        raise InputError(f"{run['algorithm']} has no generations or evaluations. Limit it with --seconds.")
    proof = solver.solve(problem, started + budget.seconds, run["seed"], interrupted)
    if not proof.plans and not known:
        if interrupted():
            raise KeyboardInterrupt
        raise InputError(f"{run['algorithm']} found no schedule in {budget.seconds:g} s. Give it longer, or use auto.")
    front = fronts.with_plans(problem, None, proof.plans + known)
    stopped_by = "proof" if proof.proven else "interrupt" if interrupted() else "seconds"
    run |= {"evaluations": proof.calls, "generations": 0, "seconds": 0.0, "stopped_by": stopped_by}
    run |= {"resumed_from": 0, "proven": proof.proven}
    return Result(problem, run, front, front.values, None)
