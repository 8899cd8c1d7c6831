"""The makespan of a large shop: one schedule, improved in windows of time that are searched side by side.

A move then costs what it would in a shop of the window's size. Each window knows the longest paths into it and out of
it. Its search first wanders, and brings back the best that it meets after that, so the whole can leave a local optimum.
The wandering shrinks to nothing over the budget.
"""

import functools
import time
from typing import NamedTuple

import numpy as np

from jaxsched.algorithms.search.tabu.cutting import Cutter
from jaxsched.algorithms.search.tabu.lanes import Lane, for_makespan
from jaxsched.algorithms.search.tabu.method import TabuMethod, Timed, Workshop, move_cost
from jaxsched.algorithms.search.tabu.points import MODE, ORDER
from jaxsched.engine.budget import Budget
from jaxsched.engine.host import Found, HostClock, State
from jaxsched.engine.parameters import parameter
from jaxsched.kernels import direct
from jaxsched.problems.problem import Problem

GREEDS = 2, 8, 32, 128, 512, 1e12  # of the founders; see balanced_modes
MENDING = 2_000_000  # operations that one step may dispatch
SMALLEST = 1000  # operations in a window
DEPTH = 20  # operations in a window for each machine
GAP = 0.5  # between two windows, as a share of one
STRETCH = 4000  # the most moves in a window
WORK = 12_000_000  # and their most work; see move_cost
WANDERING = 0.5  # the share of a stretch at first
CALM = 0.85  # the share of the budget after which there is none
ASTRAY = 0.005  # how much worse than the best the schedule may get; then it goes back there, and wanders less

# The ways to cut. Where jobs hold each other up, slack is local, and every window can use nearly all that it sees.
# Where machines are full, all windows see the same slack. They must then share it, or leave it to one.
GREEDY, SHARING, SINGLE, WHOLE = range(4)
EVEN = 0.3  # the share of the steps that take any of the ways; the others go by the recent gains of each


class Cuts(NamedTuple):
    spans: list[tuple[int, int]]  # where each window begins and ends in the order of starts
    held_back: float  # see Cutter


class PacedWorkshop(Workshop):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        # By way, the seconds for a move in every window when it was last taken. It serves only to end on time.
        self.pace = np.full(WHOLE + 1, 1e-8 * move_cost(self.instance.data, self.count))


class Windows(TabuMethod):
    handles_objectives = frozenset({"makespan"})

    searches: int = parameter(2, "the fewest searches side by side; a shop may have more windows", low=2, high=200)

    def budget(self, problem: Problem) -> Budget:
        return Budget(evaluations=40 * _stretch(problem, _size(problem)))

    def memory(self, problem: Problem) -> int:
        return (400 + 24 * problem.data.time.shape[1]) * self.searches * len(problem.data.job)

    def workspace(self, problem: Problem) -> PacedWorkshop:
        return PacedWorkshop(problem)

    def init(self, shop: Workshop, rng: np.random.Generator, clock: HostClock, /) -> tuple[State, Found]:
        starts = [shop.founder(rng, number, greed) for number, greed in enumerate(GREEDS)] + shop.starts(clock.front)
        # The search evens out loads far more readily than it saves work, so the mean load counts too.
        best = min(starts, key=lambda start: start.totals[0] + 2 * start.totals[1] / shop.network.machine_count)
        state: State = {"wandering": WANDERING, "gains": np.ones(WHOLE + 1), "shortest": best.totals[0]}
        state["point"] = state["best"] = best.point
        network = shop.network
        if all(rule is None for rule in (network.setups, network.calendar, network.helper, network.transfers)):
            state["priority"] = shop.dispatcher(best.point[MODE]).priority
        return state, shop.found(starts, 0)

    def step(
        self, shop: PacedWorkshop, state: State, rng: np.random.Generator, clock: HostClock, /
    ) -> tuple[State, Found]:
        if "priority" in state:
            return state, _mend(shop, state, clock)
        gains = state["gains"] + 1e-9
        way = rng.choice(len(gains), p=EVEN / len(gains) + (1 - EVEN) * gains / gains.sum())
        shop.lane.settle(state["point"])
        point, moves = self._searched(shop, rng, clock, way, state["wandering"] * max(0, 1 - clock.progress / CALM))
        reached = shop.settled(point)
        state["gains"][way] += 0.25 * (max(state["shortest"] - reached.totals[0], 0) - state["gains"][way])
        if not _go_on(state, reached, ASTRAY * (clock.progress < CALM)):
            state["wandering"] *= 0.9
        return state, shop.found([reached], moves)

    def _searched(
        self, shop: PacedWorkshop, rng: np.random.Generator, clock: HostClock, way: int, wandering: float
    ) -> tuple[np.ndarray, int]:
        """The schedule in the shop's lane after a stretch in each window, and the moves made."""
        began = time.monotonic()
        spans, held_back = _cuts(shop, rng, way)
        cutter = Cutter(shop.network, shop.lane, held_back)
        point = np.stack([cutter.order, shop.lane.walk.current[MODE]])
        tries = -(-self.searches // len(spans))
        largest = max(high - low for low, high in spans)
        allowed = -(-clock.evaluations_left // (tries * len(spans))), max(1, clock.seconds_left / shop.pace[way])
        moves = int(min(_stretch(shop.problem, largest), *allowed))
        lanes, searches = [], []
        for low, high in spans:
            window = cutter.window(low, high)
            start = np.stack([np.arange(high - low), point[MODE, cutter.order[low:high]]])
            own = -(-moves * (high - low) // largest)
            for _ in range(tries):
                lanes.append(Lane(window))
                lanes[-1].begin(start, for_makespan(window, rng, STRETCH), refit=False)
                lanes[-1].allow(own, rng)
                searches.append(functools.partial(lanes[-1].run_after_wandering, int(own * wandering)))
        made = sum(direct.side_by_side(searches))
        for number, (low, high) in enumerate(spans):
            best = min(lanes[number * tries :][:tries], key=lambda lane: tuple(lane.walk.totals)).walk.best
            inside = cutter.order[low:high]
            point[ORDER, low:high], point[MODE, inside] = inside[best[ORDER]], best[MODE]
        shop.pace[way] = max(time.monotonic() - began, 1e-6) / moves
        return point, made


def _go_on(state: State, reached: Timed, leeway: float) -> bool:
    """From `reached`, if it is at most a share `leeway` worse than the best; or else from the best."""
    if reached.totals[0] <= state["shortest"]:
        state["best"], state["shortest"] = reached.point, reached.totals[0]
    near = bool(reached.totals[0] <= state["shortest"] * (1 + leeway))
    state["point"] = reached.point if near else state["best"]
    return near


def _mend(shop: Workshop, state: State, clock: HostClock) -> Found:
    """The run begins by mending the priorities of dispatching, for as long as that helps."""
    mode = state["point"][MODE]
    dispatcher = shop.dispatcher(mode)
    dispatcher.priority[:] = state.pop("priority")
    if dispatcher.mend(MENDING) and clock.progress < 0.5:
        state["priority"] = dispatcher.priority
    reached = shop.settled(np.stack([dispatcher.dispatched(), mode]))
    _go_on(state, reached, 0)
    return shop.found([reached], 0)


def _size(problem: Problem) -> int:
    return max(SMALLEST, DEPTH * len(problem.data.shortest))


def _stretch(problem: Problem, operations: int) -> int:
    return min(STRETCH, max(50, WORK // move_cost(problem.data, operations)))


def _cuts(shop: Workshop, rng: np.random.Generator, way: int) -> Cuts:
    size = int(_size(shop.problem) * rng.uniform(0.7, 1.4))
    if way == WHOLE or size >= shop.count:
        return Cuts([(0, shop.count)], 0)
    stride = int(size * (1 + GAP))
    lows = range(-int(rng.integers(stride)), shop.count, stride)
    spans = [(max(low, 0), min(low + size, shop.count)) for low in lows if low + size > 0]
    if way == SINGLE:
        return Cuts([spans[rng.integers(len(spans))]], 0)
    return Cuts(spans, 0.1 if way == GREEDY else (1 - 1 / len(spans)) / 2)
