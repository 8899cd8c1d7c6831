"""Methods in plain Python on NumPy arrays. They make plans and not genomes, and XLA compiles nothing for them."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxsched import draws
from jaxsched.engine.algorithm import Method
from jaxsched.engine.checkpoint import Arrays, Stored, prefixed
from jaxsched.engine.generations import Record
from jaxsched.engine.plan_archive import PlanArchive, checked_values
from jaxsched.engine.search import Allowance, Spent, row
from jaxsched.problems.model import Plan
from jaxsched.problems.problem import Problem

UNLIMITED = 2**60

# NumPy arrays, numbers and further such dicts. The keys name them in a checkpoint, and hold no dot.
State = dict[str, Any]


class Found(NamedTuple):
    """What a step hands to the run's archive."""

    values: np.ndarray  # [plans, objectives], in ticks
    plan: Callable[[int], Plan]  # of a row. It is asked only for those that enter, before the next step
    evaluations: int
    violation: np.ndarray | None = None  # [plans]; 0 for one that keeps the hard limits
    finished: bool = False  # whether the method has nothing more to try


class HostClock(NamedTuple):
    """What a step may know of its run."""

    generation: int  # the one being made
    progress: float  # the share of the budget that was spent before it, from 0 to 1
    evaluations_left: int
    seconds_left: float  # infinite without a time limit
    front: PlanArchive  # to read. In `init` it holds the schedules to start from, if there are any
    interrupted: Callable[[], bool] = lambda: False


class HostAlgorithm(Method):
    """A step does a tenth of a second or two of work, measured by counts so that a seed repeats a run.

    It may change the state in place. All that a later step depends on must be in the state, and not the workspace.
    """

    on_host = True

    def cannot(self, problem: Problem) -> str | None:
        if own := [goal.name for goal in problem.goals if goal.own]:
            return f"minimise your own objective {own[0]}"
        return super().cannot(problem)

    def workspace(self, problem: Problem) -> Any:
        """What the steps read of the problem, and their scratch memory. It is made once a run, and never stored."""
        return problem

    def warm_up(self, workspace: Any) -> None:
        """Build or load the machine code that the steps call."""

    def init(self, workspace: Any, rng: np.random.Generator, clock: HostClock, /) -> tuple[State, Found]:
        raise NotImplementedError

    def step(self, workspace: Any, state: State, rng: np.random.Generator, clock: HostClock, /) -> tuple[State, Found]:
        raise NotImplementedError


class HostSearch:
    """A `HostAlgorithm` under way. Generation g draws from the seed and g alone, so a resume changes nothing."""

    def __init__(self, problem: Problem, algorithm: HostAlgorithm, seed: int) -> None:
        self.problem = problem
        self.algorithm = algorithm
        self.archive = PlanArchive(problem)
        self.spent = Spent()
        self.finished = False
        self.entered: list[Plan] = []  # in the last generation
        self._seed = draws.seed_words(seed).tolist()
        self._state: State = {}
        self._workspace = algorithm.workspace(problem)
        algorithm.warm_up(self._workspace)

    def advance(self, allowance: Allowance) -> Record:
        clock = self._clock(allowance)
        rng = np.random.default_rng([*self._seed, clock.generation])
        if clock.generation == 0:
            self._state, found = self.algorithm.init(self._workspace, rng, clock)
        else:
            self._state, found = self.algorithm.step(self._workspace, self._state, rng, clock)
        self.entered = self.archive.offer(found.values, found.plan, found.violation)
        self.finished = bool(found.finished)
        self.spent = Spent(clock.generation, self.spent.evaluations + int(found.evaluations))
        return row(self.spent, self.points())

    def _clock(self, allowance: Allowance) -> HostClock:
        budget, (generation, evaluations) = allowance.budget, self.spent
        shares = budget.shares(max(generation, 0), evaluations, 0)
        shares.pop("seconds", None)  # the time counts only where nothing else does, so that counts repeat a run
        return HostClock(
            generation=generation + 1,
            progress=min(1.0, max(shares.values(), default=allowance.time_share)),
            evaluations_left=UNLIMITED if budget.evaluations is None else max(1, budget.evaluations - evaluations),
            seconds_left=allowance.seconds_left,
            front=self.archive,
            interrupted=allowance.interrupted,
        )

    def take(self, plans: Sequence[Plan]) -> None:
        self.archive.offer(np.array([checked_values(self.problem, plan) for plan in plans]), plans.__getitem__)

    def points(self) -> np.ndarray:
        return self.archive.values

    def arrays(self) -> Arrays:
        progress = {
            name: np.array(value) for name, value in (*self.spent._asdict().items(), ("finished", self.finished))
        }
        return prefixed("progress.", progress) | prefixed("front.", self.archive.arrays()) | _flat("state", self._state)

    def restore(self, stored: Stored) -> None:
        self.spent = Spent(*(int(stored.array(f"progress.{name}", ())) for name in ("generation", "evaluations")))
        self.finished = bool(stored.array("progress.finished", (), "b"))
        self.archive.restore(stored.under("front."))
        for name, array in stored.under("state.").arrays.items():
            *parents, key = name.split(".")
            within = self._state
            for parent in parents:
                within = within.setdefault(parent, {})
            within[key] = array if array.ndim else array.item()


def _flat(name: str, value: Any) -> Arrays:
    if isinstance(value, dict):
        return {path: array for key, part in value.items() for path, array in _flat(f"{name}.{key}", part).items()}
    if not isinstance(value, np.ndarray | np.generic | int | float):
        raise TypeError(f"{name} is a {type(value).__name__}, but a state holds arrays, numbers and dicts of them")
    return {name: np.asarray(value)}
