"""The host's side of the loop: stop rules, progress, history and checkpoints, between chunks of generations."""

import time
from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np

from jaxsched import draws
from jaxsched.engine import checkpoint as checkpoints
from jaxsched.engine.algorithm import Algorithm
from jaxsched.engine.budget import Budget, from_count
from jaxsched.engine.checkpoint import Checkpoint
from jaxsched.engine.generations import CHUNK, Record, Run, advance, begin
from jaxsched.problems.problem import Problem

CHUNK_SECONDS = 0.2


class Status(NamedTuple):
    generation: int
    evaluations: int
    front_size: int
    seconds: float
    share: float  # of the budget


class Outcome(NamedTuple):
    run: Run
    history: Record  # of NumPy arrays, a row per generation
    stopped_by: str  # generations, evaluations, seconds, bound or interrupt
    resumed_from: int
    earlier_seconds: float  # taken before a resume


def run_loop(
    problem: Problem,
    algorithm: Algorithm,
    budget: Budget,
    seed: int,
    *,
    started: float,
    target: int | None = None,
    closing: float = 0.0,
    checkpoint: Checkpoint | None = None,
    progress: Callable[[Status], None] | None = None,
    interrupted: Callable[[], bool] = lambda: False,
) -> Outcome:
    """Run until a limit is reached. `started` is when the solve began, by time.monotonic.

    `closing` seconds for each point of the front are kept back from a time limit.
    """
    words, algorithm, problem = draws.seed_words(seed), algorithm.as_arrays(), jax.device_put(problem)
    if checkpoint and checkpoint.resume and checkpoint.path.exists():
        run, earlier_rows, earlier = checkpoints.restore(checkpoint, begin.eval_shape(problem, algorithm, words))
    else:
        run, earlier = begin(problem, algorithm, words), 0.0
        earlier_rows = jax.tree.map(lambda leaf: np.array(leaf)[None], run.record)
    history, resumed_from = [earlier_rows], int(earlier_rows.generation[-1])
    saved, pace, size = time.monotonic(), np.inf, 0
    compiling = 0.0  # schedules that fall over a run count their time from the first generation on

    def joined() -> Record:
        history[:] = [jax.tree.map(lambda *rows: np.concatenate(rows), *history)]
        return history[0]

    while True:
        last, seconds = history[-1], earlier + time.monotonic() - started
        generation, evaluations = int(last.generation[-1]), int(from_count(last.evaluations[-1]))
        shares = budget.shares(generation, evaluations, seconds + closing * int(last.front_size[-1]))
        if progress:
            progress(Status(generation, evaluations, int(last.front_size[-1]), seconds, min(1, max(shares.values()))))
        reasons = ["bound"] if target is not None and last.best[-1, 0] <= target else []
        reasons += [name for name, share in shares.items() if share >= 1] + ["interrupt"] * interrupted()
        if checkpoint and (reasons or time.monotonic() - saved >= checkpoint.every):
            checkpoints.save(checkpoint, run, joined(), seconds)
            saved = time.monotonic()
        if reasons:
            return Outcome(run, joined(), reasons[0], resumed_from, earlier)

        # Chunks grow until they take CHUNK_SECONDS, and shrink to end on time.
        allowed = CHUNK_SECONDS if budget.seconds is None else min(CHUNK_SECONDS, budget.seconds - seconds)
        size = int(max(1, min(CHUNK, 8 * size, allowed / pace)))
        before = time.monotonic()
        compiling = seconds if generation <= 1 else compiling
        share = (seconds - compiling) / (budget.seconds - compiling) if budget.seconds else 0
        run, rows = advance(problem, algorithm, words, run, budget.limits(generation + size, share, target))
        rows = jax.tree.map(np.asarray, rows)
        made = np.count_nonzero(rows.generation)
        history.append(Record(*(column[:made].copy() for column in rows)))
        pace = max(time.monotonic() - before, 1e-6) / made
