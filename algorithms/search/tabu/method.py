"""What the two ways of driving the tabu search share: the rules that it honours, and the way to and from plans."""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from jaxsched.algorithms.search.tabu import founding
from jaxsched.algorithms.search.tabu.lanes import Lane
from jaxsched.algorithms.search.tabu.network import network_of, units_of
from jaxsched.algorithms.search.tabu.non_delay import Dispatcher
from jaxsched.algorithms.search.tabu.points import MODE
from jaxsched.algorithms.search.tabu.rule_starts import by_every_rule
from jaxsched.engine.host import Found, HostAlgorithm
from jaxsched.engine.parameters import parameter
from jaxsched.engine.plan_archive import PlanArchive
from jaxsched.problems.model import Plan
from jaxsched.problems.problem import Problem
from jaxsched.problems.shop import plans
from jaxsched.problems.shop.data import MOST_CELLS, Shop
from jaxsched.problems.shop.instance import ShopInstance

TOTALS = ("makespan", "total_workload", "max_workload")
LARGE = 1000  # operations


class Timed(NamedTuple):
    point: np.ndarray
    totals: np.ndarray  # in the order of TOTALS


def move_cost(shop: Shop, operations: int) -> int:
    """The work of a move among so many operations, in units of some nanoseconds."""
    modes = int((shop.options * units_of(shop)).max())
    helped = shop.crew is not None or shop.tools is not None
    return (operations * (16 if helped else 1) + 32 * modes) * (1 if shop.calendar is None else 4)


class TabuMethod(HostAlgorithm):
    stops_at_bound = True
    handles_rules = frozenset(
        {"workers", "tools", "setups", "transfers", "calendars", "no_pause", "unlimited"}
        | {"precedences", "waits", "earliest_start", "progress"}
    )

    decoder: str = parameter("append", "which decoder the result's genomes are for")

    def cannot(self, problem: Problem) -> str | None:
        if not problem.model or not isinstance(problem.instance, ShopInstance):
            return "search anything but a shop of jobs and machines"
        if "makespan" not in (goal.source for goal in problem.goals):
            return "do without the objective makespan"
        shop = problem.instance.data
        if shop.crew is not None and shop.tools is not None:
            return "honour workers and tools together"
        if len(shop.job) * (shop.options * units_of(shop)).max() > MOST_CELLS:
            return "choose among so many units of a tool"
        return super().cannot(problem)


class Workshop:
    """A problem as a run sees it.

    Attributes:
        network: The whole shop.
        lane: For timing a point, and no search.
        goals: Each objective's place in TOTALS.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.instance = cast(ShopInstance, problem.instance)
        self.network = network_of(self.instance.data)
        self.lane = Lane(self.network, timed=True)
        self.goals = [TOTALS.index(goal.source) for goal in problem.goals]
        self.count = len(self.network.options)
        self._units = units_of(self.instance.data)

    def point_of(self, plan: Plan) -> np.ndarray:
        """The order and modes. The units of tools are chosen when a search begins."""
        return np.stack([plans.order_of(self.instance, plan), plans.modes_of(self.instance, plan) * self._units])

    def plan_of(self, point: np.ndarray) -> Plan:
        self.lane.settle(point)
        start, end = self.lane.timetable[0], self.lane.graph.end[: self.count]
        if (progress := self.instance.data.progress) is not None:
            start, end = np.where(progress.begun, (progress.start, progress.end), (start, end))
        mode = self.lane.walk.current[MODE] // self._units
        return plans.completed(self.instance, mode, start, end)

    def found(self, met: Sequence[Timed], moves: int) -> Found:
        values = np.array([each.totals for each in met])[:, self.goals]
        return Found(values, lambda row: self.plan_of(met[row].point), moves + len(met))

    def settled(self, point: np.ndarray, refit: bool = True) -> Timed:
        """An order and modes as a whole point. With `refit`, alike helpers are shared out afresh."""
        totals = self.lane.settle(point, refit)
        return Timed(self.lane.walk.current.copy(), totals)

    def starts(self, front: PlanArchive) -> list[Timed]:
        """The schedules of the dispatching rules and the shortest of the front, by their makespans."""
        starts = [self.settled(point, refit=False) for point in by_every_rule(self.instance.data)]
        return sorted(starts + self.shortest(front), key=lambda start: start.totals[0])

    def shortest(self, front: PlanArchive) -> list[Timed]:
        """The point of the front with the least makespan, if there is any."""
        rows = front.values[:, self.goals.index(0)].argsort()[:1]
        return [self.settled(self.point_of(front.plans[row])) for row in rows]

    def dispatcher(self, mode: np.ndarray) -> Dispatcher:
        return Dispatcher(self.network, self.instance.data.links.order, mode)

    def founder(self, rng: np.random.Generator, number: int, greed: float) -> Timed:
        """A point to start from, whose order differs with its number. See `balanced_modes` for `greed`."""
        mode = founding.balanced_modes(self.network, rng, greed)
        if self.count > LARGE:  # the search would take too long to close all gaps by itself
            dispatcher = self.dispatcher(mode)
            dispatcher.priority -= (dispatcher.time * rng.uniform(0, number, self.count)).astype(np.int64)
            return self.settled(np.stack([dispatcher.dispatched(), mode]))
        length = self.network.time.min(axis=1) * rng.uniform(0.5, 1.5, self.count)
        left = founding.work_left(self.network, self.instance.data.links.order, length)
        return self.settled(np.stack([np.argsort(self.network.releases() - left, kind="stable"), mode]))
