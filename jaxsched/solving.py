"""The entries `solve` and `start`: from a problem and an algorithm's name to a checked result."""

import dataclasses
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from jaxsched import fronts, results
from jaxsched.engine import checkpoint as checkpoints
from jaxsched.engine import interrupts
from jaxsched.engine.algorithm import Algorithm, Method, Solver
from jaxsched.engine.budget import Budget
from jaxsched.engine.checkpoint import Checkpoint, Stored
from jaxsched.engine.loop import Status
from jaxsched.engine.parameters import number
from jaxsched.engine.stopwatch import Stopwatch
from jaxsched.errors import Infeasible, InputError, infeasible, warn
from jaxsched.files import require_writable
from jaxsched.problems.problem import Problem
from jaxsched.problems.problem import lower_bounds as lower_bounds
from jaxsched.results import Result
from jaxsched.stepping import Stepper
from jaxsched.tasks import Task, task_of
from jaxsched.tasks import placed as placed

BRIEF_SEARCH = 10  # generations, to find the nearest attempt where no schedule can be feasible
OVERSPENT = 1.1  # of the evaluations, from which a run says that it passed them


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a solve. `result` holds the front so far, which was saved if there is an `out` folder."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


def solve(
    problem: Problem,
    algorithm: str | Method | type[Method] = "auto",
    *,
    generations: int | None = None,
    evaluations: int | None = None,
    seconds: float | None = None,
    seed: int = 0,
    start: Any = None,
    device: str | None = None,
    out: str | Path | None = None,
    xlsx: bool | None = None,
    overwrite: bool = False,
    checkpoint_every: float = 30.0,
    resume: bool = False,
    progress: Callable[[Status], None] | None = None,
    **settings: Any,
) -> Result:
    """Search for the front of a problem, and check every schedule on it.

    The first limit that is reached stops the run. With none, the algorithm's own fixed budget is spent.

    Args:
        problem: From `load`, `generate` or `define`.
        algorithm: A name, or a subclass of `Algorithm` or an instance of one.
        generations: How many to make after the first population.
        evaluations: How many schedules to score. A generation that has begun is finished.
        seconds: The time for the whole call, but for building machine code that is then cached.
        seed: The same seed repeats a run that is not limited by `seconds`.
        start: Schedules to begin from, as a file or a DataFrame, or genomes. The front is never worse than they are.
        device: "cpu" or "gpu". By default, a GPU if JAX has one and the algorithm can use it.
        out: A folder for the result and for checkpoints.
        xlsx: Whether to write schedules.xlsx too; see `Result.save`.
        overwrite: Whether to replace another run's results in `out`, or files that were edited.
        checkpoint_every: The seconds between checkpoints.
        resume: Whether to go on from the checkpoint in `out`.
        progress: Called a few times a second, with the generation, evaluations, size of the front and time so far.
        settings: The algorithm's parameters, such as `population`.

    Returns:
        The front with its schedules, and the history of the run.

    Raises:
        InputError: If an argument is wrong, the algorithm does not suit the problem, or the device is missing.
        Infeasible: If no schedule was found that keeps the hard limits.
        Interrupted: On Ctrl-C. It holds the result so far.
    """
    stopwatch = Stopwatch()
    if xlsx and out is None:
        raise InputError("--xlsx needs --out, the folder for the workbook")
    if resume and out is not None:
        settings = _as_it_began(Path(out) / results.CHECKPOINT, algorithm, settings)
    task = task_of(problem, algorithm, settings, Budget(generations, evaluations, seconds), seed, start, device)
    every = number("checkpoint_every", checkpoint_every, float, 0, 10**9)
    checkpoint, stored = _claim(out, task.described(), every, resume, overwrite)
    if task.problem.model and (proofs := task.problem.model.impossible(task.problem.instance)):
        raise infeasible(_nearest_misses(task), proofs)

    with interrupts.deferred() as interrupted:
        if isinstance(task.method, Solver):
            result = _prove(task, task.method, stopwatch, interrupted)
        else:
            run = Stepper(task, stopwatch, saved=out is not None)
            if stored:
                run.resume(stored)
            run.finish(checkpoint, progress, interrupted)
            _warn_of_budget(task, run)
            result = run.result()
        if out is not None:
            results.store(result, Path(out), overwrite=overwrite, xlsx=xlsx)
        if interrupted():
            raise Interrupted(result)
    return result


def start(
    problem: Problem,
    algorithm: str | Method | type[Method] = "auto",
    *,
    generations: int | None = None,
    evaluations: int | None = None,
    seconds: float | None = None,
    seed: int = 0,
    start: Any = None,
    device: str | None = None,
    **settings: Any,
) -> Stepper:
    """Begin a run that you drive, by `step` or by `ask` and `tell`. It gives what `solve` gives with that seed.

    Args:
        problem: From `load`, `generate` or `define`.
        algorithm: A name, or a subclass of `Algorithm` or an instance of one.
        generations: A limit, at which the run is `done`. A method that cools over a run paces itself by the limits,
            or with none by its own budget, past which it may then go on.
        evaluations: Another limit.
        seconds: Another limit, counted from this call.
        seed: As in `solve`.
        start: As in `solve`.
        device: As in `solve`.
        settings: The algorithm's parameters, such as `population`.

    Returns:
        The run, before its first population.

    Raises:
        InputError: If an argument is wrong, or the algorithm does not suit the problem or has no generations.
    """
    stopwatch = Stopwatch()
    task = task_of(problem, algorithm, settings, Budget(generations, evaluations, seconds), seed, start, device)
    return Stepper(task, stopwatch, endless=not task.limits)


def target(problem: Problem, algorithm: Algorithm) -> int | None:
    """The value at which a run of one objective may stop, as nothing can be better."""
    return algorithm.target(lower_bounds(problem))


def _as_it_began(path: Path, algorithm: object, settings: dict[str, Any]) -> dict[str, Any]:
    """The settings of a resumed run, which keeps a default that has changed since it began."""
    if not isinstance(algorithm, str) or algorithm not in checkpoints.FORMER_DEFAULTS or not path.exists():
        return settings
    former = checkpoints.read(path).former_defaults
    for name in former.keys() - settings.keys():
        warn(f"the run goes on as it began, with {name}={former[name]}. That is no longer the default of {algorithm}.")
    return former | settings


def _claim(
    out: str | Path | None, run: dict[str, Any], every: float, resume: bool, overwrite: bool
) -> tuple[Checkpoint | None, Stored | None]:
    """Make sure, before any work is done, that the folder can take this run and that nothing would be lost.

    Returns where checkpoints go, and the one to resume from.
    """
    if out is None:
        if resume:
            raise InputError("--resume needs --out, the folder that holds the checkpoint")
        return None, None
    folder = Path(out)
    checkpoint = Checkpoint(folder / results.CHECKPOINT, {key: run[key] for key in results.IDENTITY}, every)
    stored = checkpoints.read(checkpoint.path) if checkpoint.path.exists() and (resume or not overwrite) else None
    if resume and stored:
        stored.verify(checkpoint.identity)
    results.claim(folder, run, resume=resume, overwrite=overwrite)
    if resume and not stored:
        warn(f"{folder} holds no checkpoint, so the run starts at generation 0")
    if stored and not resume:
        stored.verify(checkpoint.identity)
        if not (folder / "run.json").exists():
            raise InputError(
                f"{folder} holds an unfinished run. Go on with --resume, or start afresh with --overwrite."
            )
    require_writable(folder)
    return checkpoint, stored if resume else None


def _warn_of_budget(task: Task, run: Stepper) -> None:
    if run.loop.stopped_by == "seconds" and run.generation <= 1 and isinstance(task.method, Algorithm):
        warn("the time ran out before the search had begun, most likely on compiling. Run again, or allow longer.")
    allowed = task.limits.evaluations
    if allowed and run.evaluations > OVERSPENT * allowed and not run.loop.resumed_from and not task.method.on_host:
        warn(
            f"{task.label} spent {run.evaluations:,} evaluations where {allowed:,} were asked for, as it finishes each "
            "generation. To compare at equal budgets, choose a population that divides the budget."
        )


def _prove(task: Task, solver: Solver, stopwatch: Stopwatch, interrupted: Callable[[], bool]) -> Result:
    problem, seconds = task.problem, task.budget.seconds
    if seconds is None:
        raise InputError(f"{task.label} has no generations or evaluations. Limit it with --seconds.")
    proof = solver.solve(problem, time.monotonic() + seconds - stopwatch.seconds, task.seed, interrupted)
    plans = proof.plans + task.plans + ([] if task.genomes is None else fronts.plans_of(problem, task.genomes))
    if not plans:
        if interrupted():
            raise KeyboardInterrupt
        if proof.proven:
            raise infeasible(_nearest_misses(task), [f"{task.label} has ruled out every schedule"])
        advice = f"{task.label} found no schedule in {seconds:g} s. Give it longer, or use auto."
        raise Infeasible(f"{advice} It is not proven that there is none.") if problem.limited else InputError(advice)
    front = fronts.with_plans(problem, None, plans)
    run = task.described() | {
        "evaluations": proof.calls,
        "generations": 0,
        "seconds": round(stopwatch.seconds, 3),
        "stopped_by": "proof" if proof.proven else "interrupt" if interrupted() else "seconds",
        "resumed_from": 0,
        "proven": proof.proven,
    }
    return Result(problem, run, front, front.values, None)


def _nearest_misses(task: Task) -> list[str]:
    """The limits that a brief search misses, on a problem that is proven to have no feasible schedule."""
    budget = dataclasses.replace(task.limits, generations=BRIEF_SEARCH)
    brief = task_of(task.problem, "auto", {}, budget, task.seed, None, "cpu")
    try:
        Stepper(brief, Stopwatch()).step(BRIEF_SEARCH).result()
    except Infeasible as error:
        return error.missed
    raise RuntimeError("jaxsched found a schedule where it had proven that there is none, which is a fault of its own")
