"""A run under way, which `solve` drives to its end and `start` hands to the user."""

import dataclasses
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import jax
import numpy as np
import pandas as pd

from jaxsched import fronts, results
from jaxsched.engine import asking, interrupts
from jaxsched.engine.algorithm import Algorithm, Population
from jaxsched.engine.checkpoint import Checkpoint, Stored
from jaxsched.engine.device import DeviceSearch, encoded, stored_genomes
from jaxsched.engine.evaluate import evaluate, spread
from jaxsched.engine.generations import Run
from jaxsched.engine.host import HostAlgorithm, HostSearch
from jaxsched.engine.loop import Loop, Status
from jaxsched.engine.memory import make_room, require_memory
from jaxsched.engine.parameters import number
from jaxsched.engine.relay import Relay, RelaySearch
from jaxsched.engine.stopwatch import Stopwatch
from jaxsched.errors import Infeasible, InputError
from jaxsched.fronts import Front
from jaxsched.genome import Genome
from jaxsched.kernels import platforms
from jaxsched.precision import widened
from jaxsched.problems.problem import Problem
from jaxsched.problems.shop.risk import rescored
from jaxsched.problems.shop.scenarios import EXPECTED
from jaxsched.results import Result
from jaxsched.tasks import Task

# Roughly what one operation of one schedule takes after the search.
CHECK_SECONDS = 3e-7
WRITE_SECONDS = 1.2e-6


class Stepper:
    """A run that goes on when it is told to. Made by `jaxsched.start`."""

    def __init__(self, task: Task, stopwatch: Stopwatch, *, endless: bool = False, saved: bool = False) -> None:
        self._task = task
        self._told = False
        self._asked: Genome | None = None
        with self._running():
            self._search = _search_for(task)
            if task.budget.seconds and isinstance(self._last_leg, DeviceSearch):
                fronts.warm_up(task.problem)
        closing = (CHECK_SECONDS + WRITE_SECONDS * saved) * task.problem.genes[0].length
        self.loop = Loop(self._search, task.budget, stopwatch, task.target, closing, endless)

    def __repr__(self) -> str:
        return f"Run of {self._task.label} after {self.evaluations:,} evaluations"

    @property
    def generation(self) -> int:
        """The last that was made: 0 for the first population, and -1 before it."""
        return self.loop.spent.generation

    @property
    def evaluations(self) -> int:
        """How many it has spent."""
        return self.loop.spent.evaluations

    @property
    def done(self) -> bool:
        """Whether a limit given to `start` is reached, or the method can gain no more."""
        return self.loop.stopped_by is not None

    @property
    def front(self) -> pd.DataFrame:
        """The best feasible trade-offs so far, as in `Result.front`, but not checked yet. It may be empty."""
        points = self._search.points()
        return results.front_frame(self._task.problem, points[np.lexsort(points.T[::-1])])

    def step(self, generations: int = 1) -> "Stepper":
        """Make so many more generations, after the first population if there is none yet. Returns this run.

        Args:
            generations: Fewer are made if the run is `done` sooner.
        """
        until = max(self.generation, 0) + number("generations", generations, int, 0, 10**9)
        self._asked = None
        with interrupts.deferred() as interrupted, self._running():
            self.loop.run(until, interrupted=interrupted)
            if interrupted():  # between two generations, so that the run can still go on or give its result
                raise KeyboardInterrupt
        return self

    def ask(self) -> Genome:
        """The genomes that the next generation needs values for. The first ask gives the first population.

        Raises:
            InputError: If the algorithm does not score exactly one batch a generation.
        """
        if not isinstance(self._search, DeviceSearch):
            raise asking.not_in_one_batch(self._task.label)
        if self._asked is None:
            with self._running():
                self._asked = self._search.ask(self.loop.allowance(1))
        return self._asked

    def tell(self, genomes: Genome, values: Any) -> "Stepper":
        """Make the next generation from the values of the genomes that `ask` gave. Returns this run.

        Args:
            genomes: Those genomes, or as many valid ones in their place, such as repairs of them.
            values: A row for each, and a column for each objective, in the unit of `evaluate`.
        """
        search = self._search
        if self._asked is None or not isinstance(search, DeviceSearch):
            raise InputError("tell answers an ask. Call ask first.")
        problem = self._task.problem
        genomes = problem.population(genomes)
        if len(genomes[0]) != len(self._asked[0]):
            raise InputError(f"tell needs the {len(self._asked[0])} genomes that ask gave, not {len(genomes[0])}")
        with self._running():
            points = Population(genomes, jax.device_put(_in_ticks(problem, genomes, values)))
            self.loop.advance(lambda allowance: search.tell(allowance, points), 1)
        self._asked = None
        self._told = True
        return self

    def result(self) -> Result:
        """The front so far, with every schedule checked. The run may go on afterwards.

        Raises:
            Infeasible: If nothing feasible has been found.
        """
        if self.generation < 0:
            self.step(0)
        task, leg = self._task, self._last_leg
        with self._running():
            front = self._checked_front()
            final = final_set(leg.algorithm, leg.run) if isinstance(leg, DeviceSearch) and leg.run else front.values
        run = task.described() | {
            "evaluations": self.evaluations,
            "generations": self.generation,
            "seconds": round(self.loop.stopwatch.seconds, 3),
            "stopped_by": self.loop.stopped_by or "interrupt",
            "resumed_from": self.loop.resumed_from,
            "proven": front.values.tolist() == [task.floors],
        }
        if any(goal.source.startswith(EXPECTED) for goal in task.problem.goals):
            run["rescored"] = rescored(task.problem, front.plans)
        final = final[task.problem.feasible(final)]
        return Result(task.problem, run, front, final if len(final) else front.values, self.loop.history)

    def finish(
        self, checkpoint: Checkpoint | None, progress: Callable[[Status], None] | None, interrupted: Callable[[], bool]
    ) -> None:
        """Go on until the run is done, as `solve` does."""
        with self._running():
            self.loop.run(checkpoint=checkpoint, progress=progress, interrupted=interrupted)

    def resume(self, stored: Stored) -> None:
        """Go on from a checkpoint of this run."""
        problem = self._task.problem
        self.loop.resume(stored, len(problem.goals))
        with self._running():
            if not stored.superseded:
                self._search.restore(stored)
                return
            settings = stored.identity.get("settings")
            decoder = settings.get("decoder") if isinstance(settings, dict) else None
            decoding = problem.with_decoder(decoder) if decoder else problem
            self._search.take(fronts.plans_of(decoding, stored_genomes(problem, stored)))

    @contextmanager
    def _running(self) -> Iterator[None]:
        with widened(self._task.problem.wide), platforms.on(self._task.device):
            yield

    @property
    def _last_leg(self) -> DeviceSearch | HostSearch:
        return self._search.then if isinstance(self._search, RelaySearch) else self._search

    def _checked_front(self) -> Front:
        """Of what the search found, and of what it was given: a start need not have survived in it."""
        task, leg = self._task, self._last_leg
        problem = task.problem
        given = []
        plans = task.plans + (self._search.first.archive.plans if isinstance(self._search, RelaySearch) else [])
        if plans and not problem.own_code:
            given.append(fronts.with_plans(problem, None, plans))
        if task.genomes is not None and not self._told:
            with suppress(Infeasible):
                given.append(fronts.from_population(problem, task.genomes))
        try:
            if isinstance(leg, HostSearch):
                found = fronts.from_archive(problem, leg.archive)
            else:
                assert leg.run is not None
                found = fronts.from_run(problem, leg.run, leg.algorithm, self._told)
        except Infeasible:
            if not given:
                raise
            return fronts.merged(given)
        return fronts.merged([found, *given]) if given else found


def final_set(algorithm: Algorithm, run: Run) -> np.ndarray:
    """The algorithm's own result, in ticks."""
    values, mask = algorithm.final(run.state) or (run.archive.values, run.archive.alive)
    points = np.asarray(values) if mask is None else np.asarray(values)[np.asarray(mask)]
    return points[fronts.efficient(points)]


def _search_for(task: Task) -> DeviceSearch | HostSearch | RelaySearch:
    """The method at its beginning, with what it is to start from."""
    problem, method = task.problem, task.method
    make_room()
    if isinstance(method, Algorithm):
        searched = problem if method.on_host else spread(problem)
        known = encoded(problem, task.plans) if task.plans else task.genomes
        searched = dataclasses.replace(searched, known=known and problem.genome(*known))
        require_memory(searched, method)
        return DeviceSearch(searched, method, task.seed)
    if not isinstance(method, HostAlgorithm | Relay):
        raise InputError(f"{task.label} has no generations to step through. Use solve.")
    require_memory(problem, method)
    search = (
        RelaySearch(problem, method, task.seed) if isinstance(method, Relay) else HostSearch(problem, method, task.seed)
    )
    if plans := task.plans if task.genomes is None else fronts.plans_of(problem, task.genomes):
        search.take(plans)
    return search


def _in_ticks(problem: Problem, genomes: Genome, values: Any) -> np.ndarray:
    """Told values as the search compares them. Limits are applied here, whatever was told."""
    shape = len(genomes[0]), len(problem.goals)
    if isinstance(values, pd.DataFrame) and set(values.columns) == set(problem.objectives):
        values = values[list(problem.objectives)]
    told = np.asarray(values)
    told = told[:, None] if told.ndim == 1 and shape[1] == 1 else told
    if told.shape != shape or told.dtype.kind not in "biuf":
        raise InputError(f"tell needs numbers of the shape {shape}, a row a genome, not {told.dtype} {told.shape}")
    per_unit = np.array([goal.per_unit for goal in problem.goals])
    settled = np.zeros(shape, bool)
    exact = np.zeros(shape, problem.dtype)
    if problem.limited or (per_unit != 1).any():  # `evaluate` rounds such values, so its own are recognised
        exact = np.asarray(evaluate(problem, genomes, ticks=True))
        settled = ~problem.feasible(exact)[:, None] | (told == np.asarray(evaluate(problem, genomes)))
    wanted = np.where(settled, 0, told) * per_unit
    with np.errstate(all="ignore"):
        ticks = (wanted if exact.dtype.kind == "f" or wanted.dtype.kind != "f" else np.rint(wanted)).astype(exact.dtype)
    if exact.dtype.kind != "f" and not np.allclose(ticks, wanted, rtol=0, atol=1e-3):
        raise InputError(
            f"the objectives of this problem are whole numbers ({problem.dtype}), but tell got others. "
            "Define objectives that return floats."
        )
    return np.where(settled, exact, ticks)
