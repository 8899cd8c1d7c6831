"""The search on a shop's graph, as a method. It shares the budget out among phases, each with prices of its own.

One objective is one phase. A front has a phase for each of its ends, and then some for its middle.
"""

import math
import time

import numpy as np

from jaxsched.algorithms.search.dispatching.rules import passes
from jaxsched.algorithms.search.graph_annealing import breeding, cooling, filling, windows
from jaxsched.algorithms.search.graph_annealing.effort import Effort, Outcome
from jaxsched.algorithms.search.graph_annealing.graph import NODE
from jaxsched.algorithms.search.graph_annealing.moves import KINDS
from jaxsched.algorithms.search.graph_annealing.network import is_plain
from jaxsched.algorithms.search.graph_annealing.workshop import OBJECTIVES, TRAIL_UP_TO, Workshop
from jaxsched.engine.budget import Budget
from jaxsched.engine.host import UNLIMITED, Found, HostAlgorithm, HostClock, State
from jaxsched.engine.parameters import parameter, part, rate
from jaxsched.kernels import direct
from jaxsched.problems.problem import Problem
from jaxsched.problems.shop.data import Shop

STEP = 200_000  # moves in a plain shop, which take about a tenth of a second on two cores
SPEED = 700_000  # of those a second on a core, until it has been measured
ENDS = 0.6  # their share of a front's budget
MIDDLES = 4  # phases for the middle of a large shop's front
COOLING, BREEDING, FILLING = range(3)


class GraphAnnealing(HostAlgorithm):
    """It starts from the dispatching rules and from the run's front, and so is never worse than any of them."""

    stops_at_bound = True
    handles_objectives = OBJECTIVES

    population: int = parameter(40, "the most members; a run uses as many as its budget can improve", low=2, high=10**6)
    searches: int = parameter(8, "anneals side by side, and so the most cores in use", low=1, high=200)
    crossover_rate: float = rate(0.9, "the chance that an anneal starts from a child, not a member")
    mutation_rate: float = rate(0.3, "the chance that a job of a child is first moved far")
    settled: tuple[str, ...] = part(())  # objectives whose end of the front an earlier method has searched

    def budget(self, problem: Problem) -> Budget:
        size = len(problem.data.job)
        return Budget(evaluations=min(300 * size**2, 10 * _step(problem.data)))

    def memory(self, problem: Problem) -> int:
        shop = problem.data
        benches = 1 + min(self.searches, direct.cores())
        return benches * (4 * NODE.itemsize * len(shop.job) + 32 * int(shop.eligible[-1]))

    def workspace(self, problem: Problem) -> Workshop:
        return Workshop(problem, self.searches)

    def warm_up(self, workspace: Workshop) -> None:
        workspace.warm_up()

    def init(self, workshop: Workshop, rng: np.random.Generator, clock: HostClock) -> tuple[State, Found]:
        speed = SPEED * workshop.threads * _step(workshop.shop) / max(STEP, 6 * workshop.size)
        state = {"phase": -1, "way": COOLING, "own": {}, "yields": np.zeros((3, KINDS)), "speed": speed}
        return state, workshop.found(workshop.side_by_side(workshop.dispatched, passes()), len(passes()))

    def step(self, workshop: Workshop, state: State, rng: np.random.Generator, clock: HostClock) -> tuple[State, Found]:
        began = time.perf_counter()
        ends = [index for index, goal in enumerate(workshop.objectives) if goal not in self.settled]
        phase, effort = self._effort(workshop, state, clock, len(ends))
        if phase != state["phase"] or (state["way"] == FILLING and not clock.front.plans):
            state["phase"] = phase
            end = ends[phase] if phase < len(ends) else None
            state["way"], state["own"] = _begin(workshop, clock, effort, rng, end)
        habits = breeding.Habits(self.population, self.crossover_rate, self.mutation_rate)
        outcome: Outcome
        if state["way"] == COOLING:
            outcome = cooling.advance(workshop, state["own"], effort, rng)
        elif state["way"] == BREEDING:
            outcome = breeding.advance(workshop, state["own"], effort, rng, habits)
        else:
            outcome = filling.advance(workshop, clock.front.plans, effort, rng, habits)
        state["yields"] = 0.8 * state["yields"] + outcome.yields
        if _is_timed(clock):
            state["speed"] = math.sqrt(state["speed"] * outcome.moves / (time.perf_counter() - began))
        return state, workshop.found(outcome.met, outcome.moves)

    def _effort(self, workshop: Workshop, state: State, clock: HostClock, ends: int) -> tuple[int, Effort]:
        """The phase that the run is in. The clock counts only where the budget has no other limit."""
        step = _step(workshop.shop)
        searches = self.searches
        rivals = workshop.threads if _is_timed(clock) else max(1, searches // 4)
        progress = min(clock.progress, 1 - 1e-9)
        if clock.evaluations_left < UNLIMITED:
            left = float(clock.evaluations_left)
        elif _is_timed(clock):
            left = clock.seconds_left * state["speed"]
            searches = workshop.threads if not windows.suits(workshop) else searches
            step = min(step * max(2, workshop.threads) // 2, int(max(0.2, workshop.size / 1e5) * state["speed"]))
        else:
            left = step * ((clock.generation - 1) * (1 - progress) / progress if progress else 1)
        edges = np.array([0.0, 1.0])
        if len(workshop.goals) > 1:
            share = ENDS if ends else 0
            edges = np.concatenate([np.linspace(0, share, ends + 1)[:-1], np.linspace(share, 1, MIDDLES + 1)])
        phase = int(np.searchsorted(edges, progress, side="right")) - 1
        share = edges[phase + 1] - edges[phase]
        whole = max(left, 1) / (1 - progress) * share
        done = (progress - edges[phase]) / share
        if clock.evaluations_left < UNLIMITED or _is_timed(clock):
            step = min(step, int(max(whole / 16, 2 * workshop.size, 2000)), math.ceil(whole * (1 - done)))
        menu = workshop.aims.menu(state["yields"])
        return phase, Effort(max(1, step), whole, done, searches, rivals, menu, clock.front.values)


def _is_timed(clock: HostClock) -> bool:
    return clock.evaluations_left >= UNLIMITED and math.isfinite(clock.seconds_left)


def _step(shop: Shop) -> int:
    slower = 1 if is_plain(shop) else 2 if shop.calendar is None else 3
    if shop.max_wait is not None:  # no trial is given up early there
        slower *= 1 + len(shop.job) // 100
    return max(STEP, 6 * len(shop.job)) // slower


def _begin(
    workshop: Workshop, clock: HostClock, effort: Effort, rng: np.random.Generator, end: int | None
) -> tuple[int, State]:
    """How a phase is to search, and its state. It is for an end of the front, or else for the middle."""
    front = clock.front
    if end is not None or not front.plans:
        prices = filling.at_an_end(workshop, end or 0)
    elif effort.whole >= 4 * breeding.walk_length(workshop) and workshop.size <= TRAIL_UP_TO:
        return FILLING, {}
    else:
        prices = filling.into_a_gap(workshop, front.values, rng)[0]
    plan = front.plans[int((front.values @ prices[workshop.goals]).argmin())] if front.plans else front.nearest
    assert plan is not None
    start = workshop.from_plan(plan)
    if breeding.suits(workshop, effort.whole):
        return BREEDING, breeding.begin(prices, start)
    return COOLING, cooling.begin(prices, start)
