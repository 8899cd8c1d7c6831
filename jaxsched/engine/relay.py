"""One method after another: a host method for the objectives that it is good at, and then one for all of them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxsched.engine.algorithm import Algorithm, Method
from jaxsched.engine.budget import Budget
from jaxsched.engine.checkpoint import Arrays, Stored, prefixed
from jaxsched.engine.device import DeviceSearch
from jaxsched.engine.generations import Record
from jaxsched.engine.host import HostAlgorithm, HostSearch
from jaxsched.engine.parameters import part
from jaxsched.engine.search import Allowance, Spent, ahead_of, row, shifted
from jaxsched.problems.model import Plan
from jaxsched.problems.problem import Problem, lower_bounds, pose


class Relay(Method):
    """Each plan that `first` finds is scored on all objectives, and joins the front that `then` draws on."""

    on_host = True
    stops_at_bound = True

    first: HostAlgorithm = part(HostAlgorithm())
    then: Algorithm | HostAlgorithm = part(HostAlgorithm())
    share: float = part(0.25)  # of the budget, for `first`. It hands over sooner if it finishes or meets its bound
    objectives: tuple[str, ...] = part(())  # of `first`; by default, those of the problem that it handles

    @property
    def decoder(self) -> str:
        return getattr(self.then, "decoder", "")

    def settings(self) -> dict[str, Any]:
        return {"first": self.first.settings(), "then": self.then.settings()}

    def narrowed(self, problem: Problem) -> Problem:
        """The problem as `first` sees it."""
        assert problem.model is not None
        handled = self.first.handles_objectives or problem.model.objectives
        names = self.objectives or [goal.source for goal in problem.goals if goal.source in handled]
        return pose(problem.model, problem.instance, names)

    def cannot(self, problem: Problem) -> str | None:
        return self.then.cannot(problem) or self.first.cannot(self.narrowed(problem))

    def budget(self, problem: Problem) -> Budget:
        return self.then.budget(problem)

    def memory(self, problem: Problem) -> int:
        return self.first.memory(self.narrowed(problem)) + self.then.memory(problem)


class RelaySearch:
    def __init__(self, problem: Problem, relay: Relay, seed: int) -> None:
        narrowed = relay.narrowed(problem)
        self.first = HostSearch(narrowed, relay.first, seed)
        self.then: HostSearch | DeviceSearch = (
            DeviceSearch(problem, relay.then, seed)
            if isinstance(relay.then, Algorithm)
            else HostSearch(problem, relay.then, seed)
        )
        self.spent = Spent()
        self._share = relay.share
        self._floor = lower_bounds(narrowed) if relay.first.stops_at_bound else None
        self._handed_at = math.nan  # the share of the time at which `then` took over

    @property
    def finished(self) -> bool:
        return self.then.finished

    def advance(self, allowance: Allowance) -> Record:
        leg = self._first_leg(allowance)
        if math.isnan(self._handed_at) and not self._is_over(leg):
            self.first.advance(leg)
            self._pass_on()
            self.spent = Spent(self.first.spent.generation, self.first.spent.evaluations + self.then.spent.evaluations)
            return row(self.spent, self.points())
        if math.isnan(self._handed_at):
            self._handed_at = allowance.time_share
        ahead, own = ahead_of(self.then, self.spent, allowance)
        share = (allowance.time_share - self._handed_at) / (1 - self._handed_at) if self._handed_at < 1 else 1.0
        rows = shifted(self.then.advance(own._replace(time_share=max(0.0, share))), ahead)
        self.spent = Spent.of(rows)
        return rows

    def _pass_on(self) -> None:
        found = self.first.archive
        self.then.take(self.first.entered)
        if isinstance(self.then, HostSearch) and (nearest := found.nearest):
            values = np.zeros(len(self.then.problem.goals))
            self.then.archive.offer(values, lambda row: nearest, np.array([found.violation]))

    def _first_leg(self, allowance: Allowance) -> Allowance:
        whole = allowance.budget
        counts = [None if n is None else math.ceil(n * self._share) for n in (whole.generations, whole.evaluations)]
        leg = allowance._replace(budget=Budget(*counts), time_share=allowance.time_share / self._share)
        if whole.seconds is None or allowance.time_share >= 1:
            return leg
        left = allowance.seconds_left * (self._share - allowance.time_share) / (1 - allowance.time_share)
        return leg._replace(seconds_left=max(0.0, left))

    def _is_over(self, leg: Allowance) -> bool:
        if self.first.spent.generation < 0:
            return False
        used = max([leg.time_share, *leg.budget.shares(*self.first.spent, 0).values()])
        return used >= 1 or self.first.finished or self.first.points().tolist() == [self._floor]

    def take(self, plans: Sequence[Plan]) -> None:
        self.first.take(plans)
        self.then.take(plans)

    def points(self) -> np.ndarray:
        return self.then.points()

    def arrays(self) -> Arrays:
        own = {"progress.spent": np.array(self.spent), "progress.handed_at": np.array(self._handed_at)}
        return own | prefixed("first.", self.first.arrays()) | prefixed("then.", self.then.arrays())

    def restore(self, stored: Stored) -> None:
        self.spent = Spent(*stored.array("progress.spent", (2,)).tolist())
        self._handed_at = float(stored.array("progress.handed_at", (), "f"))
        self.first.restore(stored.under("first."))
        self.then.restore(stored.under("then."))
