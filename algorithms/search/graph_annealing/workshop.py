"""A problem as dispatching and the search see it, with a bench of scratch memory for each thread."""

import functools
import queue
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from jaxsched.algorithms.search.dispatching.rules import Dispatcher, Rule
from jaxsched.algorithms.search.graph_annealing.aims import Aims
from jaxsched.algorithms.search.graph_annealing.conversions import solution_from
from jaxsched.algorithms.search.graph_annealing.costs import ENERGY, MEASURES, VIOLATION
from jaxsched.algorithms.search.graph_annealing.graph import HOLD
from jaxsched.algorithms.search.graph_annealing.network import in_standard_form, network_of
from jaxsched.algorithms.search.graph_annealing.placer import Placer
from jaxsched.algorithms.search.graph_annealing.walk import find_setup_starts
from jaxsched.algorithms.search.graph_annealing.walker import Scored, Walker
from jaxsched.engine.host import Found
from jaxsched.kernels import direct
from jaxsched.problems.model import Plan
from jaxsched.problems.problem import Problem
from jaxsched.problems.shop import plans
from jaxsched.problems.shop.data import Shop
from jaxsched.problems.shop.instance import ShopInstance

T = TypeVar("T")
R = TypeVar("R")

OBJECTIVES = frozenset(MEASURES) - {"violation"}
TRAIL = 24  # new points of the front that one walk can bring back
TRAIL_UP_TO = 1500  # operations; a larger shop would drown in them


class Bench(NamedTuple):
    walker: Walker
    dispatcher: Dispatcher
    placer: Placer | None  # for the hard limits that dispatching does not see


class Workshop:
    """The workspace of a run.

    Args:
        problem: A shop whose objectives are among `OBJECTIVES`.
        threads: The most that may work at once. No result depends on it.
    """

    def __init__(self, problem: Problem, threads: int) -> None:
        assert isinstance(problem.instance, ShopInstance)
        self.instance = problem.instance
        self.shop: Shop = self.instance.data
        self.standard = in_standard_form(self.shop)
        self.network = network_of(self.shop)
        self.objectives = [goal.source for goal in problem.goals]
        self.aims = Aims(self.shop, self.objectives)
        self.goals = self.aims.goals
        self.size = len(self.shop.job)
        self.even_aim = self.aims.aim(self.aims.prices(1 / self.aims.units[self.goals]))
        self.threads = min(threads, direct.cores())
        self.own = self._bench()  # of the thread that drives the search

    def _bench(self) -> Bench:
        trail = TRAIL if len(self.goals) > 1 and self.size <= TRAIL_UP_TO else 0
        limited = self.shop.max_wait is not None or self.shop.pins is not None
        return Bench(
            Walker(self.standard, self.network, self.goals, trail),
            Dispatcher(self.standard, self.network, self.aims),
            Placer(self.shop, self.standard, self.network) if limited else None,
        )

    @functools.cached_property
    def _benches(self) -> list[Bench]:
        return [self._bench() for _ in range(self.threads)]

    def side_by_side(self, job: Callable[[Bench, T], R], arguments: Iterable[T]) -> list[R]:
        """The result of `job` for each argument. It must not depend on what a bench was used for before."""
        waiting: queue.SimpleQueue[tuple[int, T] | None] = queue.SimpleQueue()
        for numbered in (*enumerate(arguments), *[None] * self.threads):
            waiting.put(numbered)
        results: dict[int, R] = {}

        def work(bench: Bench) -> int:
            for number, argument in iter(waiting.get, None):
                results[number] = job(bench, argument)
            return 0

        direct.side_by_side(functools.partial(work, bench) for bench in self._benches)
        return [results[number] for number in range(len(results))]

    def scored(self, bench: Bench, solution: np.ndarray) -> Scored:
        return Scored(solution, bench.walker.survey(solution, self.even_aim))

    def within_limits(self, bench: Bench, solution: np.ndarray) -> np.ndarray:
        """A dispatched solution, put through the decoder if there are pins or limits on waits."""
        return solution if bench.placer is None else bench.placer.placed(solution)

    def dispatched(
        self, bench: Bench, rule: Rule, due: np.ndarray | None = None, weight: np.ndarray | None = None
    ) -> Scored:
        """What a rule makes of the jobs' own due dates and weights, or of those given."""
        due = self.shop.due if due is None else due
        weight = self.shop.weight if weight is None else weight
        return self.scored(bench, self.within_limits(bench, bench.dispatcher.by_rule(rule, due, weight)))

    def from_plan(self, plan: Plan) -> Scored:
        mode = plans.modes_of(self.instance, plan)
        start = plan["start"]
        solution = solution_from(self.shop, self.network, mode, start, plan["end"], plan.get("setup_start", start))
        early = self.scored(self.own, solution)
        if ENERGY not in self.goals:
            return early
        # Its machines may be switched on late, to idle less.
        nodes = self.own.walker.graph.nodes[: self.size]
        opens_the_day = nodes["before"][:, 0] >= self.network.machine_heads
        solution[HOLD, : self.size][opens_the_day] = start[opens_the_day]
        return self.scored(self.own, solution)

    def plan(self, solution: np.ndarray) -> Plan:
        self.scored(self.own, solution)
        nodes = self.own.walker.graph.nodes[: self.size]
        setup_start = np.zeros(self.size, np.int64)
        direct.run(find_setup_starts, self.standard, self.own.walker.graph, setup_start)
        return plans.completed(self.instance, nodes["mode"], nodes["start"], nodes["end"], setup_start)

    def warm_up(self) -> None:
        direct.Call(find_setup_starts, self.standard, self.own.walker.graph, np.zeros(0, np.int64))

    def found(self, results: Sequence[Scored], evaluations: int, finished: bool = False) -> Found:
        measures = np.array([result.measures for result in results]).reshape(-1, len(MEASURES))
        values = measures[:, self.goals]
        return Found(
            values, lambda row: self.plan(results[row].solution), evaluations, measures[:, VIOLATION], finished
        )


def rank(prices: np.ndarray, measures: np.ndarray) -> tuple[int, float]:
    """What to sort by: feasible first."""
    return int(measures[VIOLATION]), float(prices[:VIOLATION] @ measures[:VIOLATION])


def best_of(prices: np.ndarray, results: Iterable[Scored]) -> Scored:
    return min(results, key=lambda result: rank(prices, result.measures))
