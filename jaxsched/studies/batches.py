"""Batches: runs that share their compiled programs, and are made by one worker and stored together."""

import dataclasses
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxsched import solving
from jaxsched.engine.algorithm import Algorithm
from jaxsched.engine.memory import device_bytes, require_memory
from jaxsched.precision import widened
from jaxsched.selection.archive import MOST_GENES, MOST_POINTS
from jaxsched.studies import lanes
from jaxsched.studies.trials import Job, Outcome, Results, Trial, cause

# A CPU's batch is a few seconds of work, which is all that a crash can lose.
CPU_RUNS = 32
CPU_GENES = 5 * 10**8
MOST_LANES = 256


class Batch(NamedTuple):
    jobs: list[Job]
    size: int  # the same for all batches of one shape; the last may hold fewer
    lanes: int | None  # the most runs at once; None leaves it to the worker
    shape: int = 0  # counts the distinct shapes

    @property
    def timed(self) -> bool:
        return self.jobs[0].trial.timed


def _genes(trial: Trial) -> int:
    return sum(gene.length for gene in trial.case.problem.genes)


def run_bytes(trial: Trial) -> int:
    """A mapped loop holds the archive twice: before and after each generation."""
    problem, algorithm = trial.prepared
    data = sum(np.asarray(leaf).nbytes for leaf in jax.tree.leaves(problem))
    return algorithm.memory(problem) + data + 2 * 4 * min(MOST_POINTS * _genes(trial), MOST_GENES)


def fitting(trial: Trial) -> int:
    """How many such runs half of the device's memory holds."""
    return max(1, (device_bytes() or 2**32) // 2 // run_bytes(trial))


def _shape(trial: Trial) -> Any:
    problem, algorithm = trial.prepared
    leaves, structure = jax.tree.flatten((problem, algorithm.as_arrays()))
    return structure, tuple((np.shape(leaf), np.asarray(leaf).dtype) for leaf in leaves)


def _work(trial: Trial) -> int:
    """Roughly the genes that a run decodes."""
    budget, population = trial.budget, getattr(trial.prepared[1], "population", 1)
    by_generations = None if budget.generations is None else (budget.generations + 1) * population
    return _genes(trial) * min(limit for limit in (budget.evaluations, by_generations) if limit)


def split(jobs: Iterable[Job], workers: int, accelerated: bool, most_lanes: int | None) -> list[Batch]:
    """Batches of one shape each, enough of them for all `workers`. A run against the clock is a batch alone."""
    by_trial: dict[Trial, list[Job]] = defaultdict(list)
    by_shape: dict[Any, list[Job]] = defaultdict(list)
    batches = []
    for job in jobs:
        by_trial[job.trial].append(job)
    for trial, own in by_trial.items():
        if trial.timed:
            batches += [Batch([job], 1, 1) for job in own]
        else:
            by_shape[_shape(trial)] += own
    for shape, alike in enumerate(by_shape.values()):
        work = max(map(_work, {job.trial for job in alike}))
        most = most_lanes or (MOST_LANES if accelerated else max(1, min(CPU_RUNS, CPU_GENES // work)))
        rounds = -(-len(alike) // (most * workers))
        size = -(-len(alike) // (rounds * workers))
        batches += [Batch(alike[at : at + size], size, most_lanes, shape) for at in range(0, len(alike), size)]
    return batches


def execute(batch: Batch, stopping: Callable[[], bool] = lambda: False) -> Results:
    """Make the runs on the default device. A run that fails has its cause for a result."""
    trial = batch.jobs[0].trial
    try:
        if batch.timed:
            return {job.key: _by_the_clock(job) for job in batch.jobs}
        require_memory(*trial.prepared)
        # On a CPU, lanes lose: each generation of a mapped loop copies every lane's whole archive.
        on_cpu = jax.default_backend() == "cpu" or trial.prepared[1].on_host
        wanted = batch.lanes or (1 if on_cpu else MOST_LANES)
        groups = -(-batch.size // min(wanted, fitting(trial)))
        with widened(trial.case.problem.wide), solving.placed(trial.prepared[1]):
            return _in_lanes(batch.jobs, -(-batch.size // groups), stopping)
    except Exception as error:
        return {job.key: cause(error) for job in batch.jobs}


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


def _by_the_clock(job: Job) -> Outcome:
    problem, variant = job.trial.case.problem, job.trial.variant
    method = variant.method.configured(variant.settings)
    if isinstance(job.trial.prepared[1], Algorithm):
        solving.solve(problem, method, generations=1)  # or the first seed would spend its time compiling
    result = solving.solve(problem, method, seed=job.seed, **dataclasses.asdict(job.trial.budget))
    front, final = (frame.astype(object).to_numpy().tolist() for frame in (result.front, result.final_set))
    run = result.run
    return Outcome(front, final, [], run["evaluations"], run["generations"], run["seconds"], run["proven"])
