"""Batches: runs that share their compiled programs, and are made by one worker and stored together."""

import contextlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxsched import solving
from jaxsched.engine import memory
from jaxsched.engine.algorithm import Algorithm, Solver
from jaxsched.precision import widened
from jaxsched.studies import lanes, single
from jaxsched.studies.own_code import cause
from jaxsched.studies.rivals import Rival
from jaxsched.studies.trials import Job, Results, Trial

# A CPU's batch is a few seconds of work, or one run, which is all that a crash can lose.
CPU_RUNS = 32
CPU_GENES = 5 * 10**8
MOST_LANES = 256


class Batch(NamedTuple):
    jobs: list[Job]
    size: int  # the same for all batches of one shape; the last may hold fewer
    lanes: int | None  # the most runs at once; None leaves it to the worker
    accelerated: bool  # whether it is for a GPU
    shape: int = 0  # counts the distinct shapes

    @property
    def trial(self) -> Trial:
        return self.jobs[0].trial

    @property
    def timed(self) -> bool:
        return self.trial.timed


def fitting(trial: Trial, wanted: int) -> int:
    """How many such runs at once, up to `wanted`, half of the memory that they run in holds."""
    problem, method = trial.prepared
    if wanted == 1 or isinstance(method, Rival | Solver):
        return wanted
    room = (memory.present_bytes(method) or 2**32) // 2
    with solving.placed(method):
        return max(1, min(wanted, room // max(1, memory.needed_bytes(problem, method, room // wanted))))


def _shape(trial: Trial) -> Any:
    problem, algorithm = trial.prepared
    leaves, structure = jax.tree.flatten((problem, algorithm.as_arrays()))
    return structure, tuple((np.shape(leaf), np.asarray(leaf).dtype) for leaf in leaves)


def _work(trial: Trial) -> int:
    """Roughly the genes that a run decodes."""
    budget, population = trial.budget, getattr(trial.prepared[1], "population", 1)
    by_generations = None if budget.generations is None else (budget.generations + 1) * population
    genes = sum(gene.length for gene in trial.case.problem.genes)
    return genes * min((limit for limit in (budget.evaluations, by_generations) if limit), default=1)


def split(jobs: Iterable[Job], workers: int, accelerated: bool, most_lanes: int | None) -> list[Batch]:
    """Batches of one shape each, enough of them for all `workers`, which are GPUs if `accelerated` and else cores.

    A run against the clock is a batch alone. So is a run of a method that only a CPU can make.
    """
    by_trial: dict[Trial, list[Job]] = defaultdict(list)
    by_shape: dict[Any, list[Job]] = defaultdict(list)
    alone = []
    for job in jobs:
        by_trial[job.trial].append(job)
    for index, (trial, own) in enumerate(by_trial.items()):
        if trial.timed or trial.on_host:
            alone += [Batch([job], 1, 1, accelerated and not trial.on_host, index) for job in own]
        else:
            by_shape[_shape(trial)] += own
    batches = []
    for shape, alike in enumerate(by_shape.values()):
        work = max(map(_work, {job.trial for job in alike}))
        most = most_lanes or (MOST_LANES if accelerated else max(1, min(CPU_RUNS, CPU_GENES // work)))
        rounds = -(-len(alike) // (most * workers))
        size = -(-len(alike) // (rounds * workers))
        starts = range(0, len(alike), size)
        batches += [Batch(alike[at : at + size], size, most_lanes, accelerated, shape) for at in starts]
    return sorted([*batches, *alone], key=lambda batch: batch.shape)


def execute(batch: Batch, stopping: Callable[[], bool] = lambda: False) -> Results:
    """Make the runs on the default device, or on the CPU if they must. One that fails has its cause for a result."""
    try:
        problem, method = batch.trial.prepared
        if batch.timed or not isinstance(method, Algorithm):
            return {job.key: single.outcome(job, stopping) for job in batch.jobs}
        with widened(problem.wide), solving.placed(method):
            memory.require_memory(problem, method)
            # On a CPU, lanes lose: each generation of a mapped loop copies every lane's whole archive.
            wanted = batch.lanes or (1 if jax.default_backend() == "cpu" else MOST_LANES)
            groups = -(-batch.size // fitting(batch.trial, min(wanted, batch.size)))
            return _in_lanes(batch.jobs, -(-batch.size // groups), stopping)
    except Exception as error:
        return {job.key: cause(error) for job in batch.jobs}


def side_by_side(batches: Iterable[Batch], cores: int) -> int:
    """How many of these batches the CPU's memory lets run at once."""
    for batch in {(batch.shape, batch.trial.on_host): batch for batch in batches}.values():
        width = min(batch.lanes or 1, batch.size)
        with contextlib.suppress(Exception):  # a fault in a user's code is reported by its runs
            cores = max(1, fitting(batch.trial, cores * width) // width)
    return cores


def _in_lanes(jobs: Sequence[Job], width: int, stopping: Callable[[], bool]) -> Results:
    """What fails together, for want of memory or by one run's fault, is tried again one at a time."""
    results: Results = {}
    for first in range(0, len(jobs), width):
        group = jobs[first : first + width]
        try:
            if first == 0:
                lanes.warm_up(group[0], width)
            results |= lanes.run_together(group, width, stopping)
        except Exception as error:
            results |= {group[0].key: cause(error)} if width == 1 else _in_lanes(group, 1, stopping)
    return results
