"""Tabu searches that run side by side, a stretch of moves each generation.

Some minimise the makespan: each starts from a child of two members, and its best competes for a place. The
others start from a point of the front, and lower the workload under a deadline and a cap on loads near it.
"""

import math
import time
from collections.abc import Callable

import numpy as np

from jaxsched.algorithms.search.tabu import choosing as c
from jaxsched.algorithms.search.tabu.breeding import crossed, survivors
from jaxsched.algorithms.search.tabu.choosing import NO_RECORD, UNIT, Aim
from jaxsched.algorithms.search.tabu.founding import greed_of
from jaxsched.algorithms.search.tabu.lanes import TENURE, Lane, for_makespan, new_known
from jaxsched.algorithms.search.tabu.method import LARGE, TOTALS, TabuMethod, Timed, Workshop, move_cost
from jaxsched.algorithms.search.tabu.points import MODE
from jaxsched.algorithms.search.tabu.relaxation import Relaxation
from jaxsched.engine.budget import Budget
from jaxsched.engine.host import Found, HostClock, State
from jaxsched.engine.parameters import parameter, rate
from jaxsched.engine.plan_archive import PlanArchive
from jaxsched.kernels import direct
from jaxsched.problems.problem import Problem

TRAIL = 16  # new points of the front that one stretch can bring back; a large shop would drown in them
KNOWN = 2048  # points of the front that a search compares with
MOST_MEMBERS = 64
RELAXED = 8  # moves of a search without helpers that take the time of one with them

PATIENCE, JOB_SHOP_PATIENCE, FRONT_PATIENCE = 1200, 3000, 300  # moves without a gain that end a search
APART = 0.9  # the distance that members keep at first, as a share of their mean distance
PRICES = 0.15, 16  # the range for a tick past a deadline or a cap, in ticks of workload


class Lanes(Workshop):
    """With a lane for each search. The first `for_front` of them work on the front."""

    def __init__(self, problem: Problem, searches: int) -> None:
        super().__init__(problem)
        self.stretch = _stretch(problem)
        self.pace = 0.0  # the seconds of a whole stretch in every lane, lately; it serves only to end on time
        self.for_front = searches // 2 if len(self.goals) > 1 else 0
        trail = TRAIL if self.for_front and self.count <= LARGE else 0
        self.known = new_known(KNOWN if trail else 0)
        self.known.counted[self.goals] = 1
        self.lanes = [Lane(self.network, self.known, trail) for _ in range(searches)]
        self.relaxations = [Relaxation(self.network) for _ in range(searches * self.network.alike)]
        shop = self.instance.data
        first = shop.first if shop.strands is None else shop.strands.first
        self.strand = np.repeat(np.arange(len(first) - 1), np.diff(first))

    def learn(self, front: PlanArchive) -> None:
        values = front.values[: len(self.known.totals)]
        self.known.totals[: len(values), self.goals] = values
        self.known.size[0] = len(values)


class Memetic(TabuMethod):
    handles_objectives = frozenset(TOTALS)

    population: int = parameter(
        32, "the most members; a run uses as many as its budget can improve", low=2, high=MOST_MEMBERS
    )
    searches: int = parameter(8, "tabu searches side by side, and so the most cores in use", low=2, high=200)
    crossover_rate: float = rate(1.0, "the chance that a search for makespan starts from a child, not a member")
    mutation_rate: float = rate(0.0, "the chance that two of its operations first get random modes")

    def budget(self, problem: Problem) -> Budget:
        stretches = 80 if problem.data.crew is None and problem.data.tools is None else 160
        effort = 300 if problem.data.calendar is None else 1500  # closed hours make a move's score a guess
        return Budget(evaluations=min(effort * len(problem.data.job) ** 2, stretches * _stretch(problem)))

    def memory(self, problem: Problem) -> int:
        per_operation = 36 * self.population + (12 * TRAIL + 200 + 8 * problem.data.time.shape[1]) * self.searches
        return per_operation * len(problem.data.job)

    def workspace(self, problem: Problem) -> Lanes:
        return Lanes(problem, self.searches)

    def init(self, shop: Lanes, rng: np.random.Generator, clock: HostClock, /) -> tuple[State, Found]:
        starts = shop.starts(clock.front)
        founders = [shop.founder(rng, number, greed_of(number)) for number in range(self.population - 1)]
        state = {
            "founders": np.array([each.point for each in (starts[0], *founders)]),
            "founded": 0,  # how many of them have been handed to a search
            "finished": 0,  # how many searches for makespan have ended
            "spread": 0,  # the largest mean distance between members so far
            "members": np.zeros((0, 3, shop.count), np.int32),
            "totals": np.zeros((0, 3), np.int64),
            "walks": {str(number): lane.walk._asdict() for number, lane in enumerate(shop.lanes)},
        }
        return state, shop.found(starts + founders, 0)

    def step(self, shop: Lanes, state: State, rng: np.random.Generator, clock: HostClock, /) -> tuple[State, Found]:
        # Half the square root of all the searches that the budget will pay for.
        size = int(math.sqrt(state["finished"] / max(clock.progress, 1e-6)) / 2)
        size = min(max(size, self.searches // 2, 2), self.population)
        allowed = -(-clock.evaluations_left // self.searches)
        stretch = shop.stretch
        if max(clock.seconds_left, 0) < shop.pace:
            stretch = max(1, int(stretch * clock.seconds_left / shop.pace))
        shop.learn(clock.front)
        shortest = clock.front.values[:, shop.goals.index(0)].min()
        searches: list[Callable[[], int]] = []
        for number, lane in enumerate(shop.lanes):
            state["walks"][str(number)] = lane.adopt(state["walks"][str(number)])
            searches.append(lane.run)
            if lane.idle and number < shop.for_front:
                lane.begin(*_for_front(shop, rng, clock.front))
            elif lane.idle:
                lane.begin(self._next_start(shop, state, rng, size), for_makespan(shop.network, rng, _patience(shop)))
                if shop.relaxations and rng.random() < shop.relaxations[number].chance(shortest):
                    searches[-1] = shop.relaxations[number].ahead_of(lane, rng, min(RELAXED * stretch, allowed))
            lane.allow(min(stretch, allowed), rng)
        began = time.monotonic()
        made = sum(direct.side_by_side(searches))
        shop.pace = max(time.monotonic() - began, 0.8 * shop.pace)

        if ended := [lane.walk for lane in shop.lanes[shop.for_front :] if lane.idle]:
            pool = np.concatenate([[walk.best for walk in ended], state["members"]])
            totals = np.concatenate([[walk.totals for walk in ended], state["totals"]])
            staying, state["spread"] = survivors(pool, totals, size, APART * (1 - clock.progress), state["spread"])
            state["members"], state["totals"] = pool[staying], totals[staying]
            state["finished"] += len(ended)
        met = [Timed(lane.walk.best, lane.walk.totals) for lane in shop.lanes]
        for lane in shop.lanes:
            met += map(Timed, lane.trail.points[: lane.walk.registers[c.FOUND]], lane.trail.totals)
        return state, shop.found(met, made)

    def _next_start(self, shop: Lanes, state: State, rng: np.random.Generator, size: int) -> np.ndarray:
        members = state["members"]
        if state["founded"] < size or len(members) < 2:
            state["founded"] += 1
            return state["founders"][(state["founded"] - 1) % self.population]
        first, second = rng.permutation(len(members))[:2]
        crosses, mutates = rng.random(2) < (self.crossover_rate, self.mutation_rate)
        child = crossed(shop.strand, rng, members[first], members[second]) if crosses else members[first].copy()
        if mutates:
            changed = rng.integers(shop.count, size=2)
            child[MODE, changed] = rng.integers(shop.network.options[changed])
        return child


def _for_front(shop: Lanes, rng: np.random.Generator, front: PlanArchive) -> tuple[np.ndarray, Aim]:
    """From a point of the front, or its child with the nearest of five others, towards limits near its own."""
    own, *others = rng.integers(len(front.plans), size=6)
    start = shop.point_of(front.plans[own])
    if rng.random() < 0.5:
        apart = np.abs(front.values[others] - front.values[own]).max(axis=1)
        mate = others[np.where(apart > 0, apart, NO_RECORD).argmin()]
        start = crossed(shop.strand, rng, start, shop.point_of(front.plans[mate]))
    values = {TOTALS[goal]: int(value) for goal, value in zip(shop.goals, front.values[own], strict=True)}

    def near(name: str) -> int:
        return values[name] + int(rng.uniform(-1, 1) * max(2, values[name] * 0.01))

    cap = near("max_workload") if "max_workload" in values and rng.random() >= 0.2 else NO_RECORD
    late, heavy = (UNIT * PRICES[0] * (PRICES[1] / PRICES[0]) ** rng.random(2)).astype(int)
    thrift = UNIT if "total_workload" in values else UNIT // 16
    return start, Aim(near("makespan"), cap, late, thrift, heavy, FRONT_PATIENCE, TENURE)


def _patience(shop: Lanes) -> int:
    return min(JOB_SHOP_PATIENCE if shop.network.time.shape[1] == 1 else PATIENCE, 40 * shop.count)


def _stretch(problem: Problem) -> int:
    """Moves of one search in one generation, which then takes some hundredths of a second on a core."""
    return max(20, min(10_000, 4_000_000 // move_cost(problem.data, len(problem.data.job))))
