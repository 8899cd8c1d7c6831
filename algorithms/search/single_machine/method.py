"""The host's side: which shops are one line of jobs, and how long each chain anneals."""

import math
from typing import NamedTuple

import numpy as np

from jaxsched.algorithms.search import tardiness
from jaxsched.algorithms.search.graph_annealing.network import is_plain
from jaxsched.algorithms.search.single_machine.walk import CHAIN, PLACE, Line, Memory, anneal
from jaxsched.engine.budget import Budget
from jaxsched.engine.host import UNLIMITED, Found, HostAlgorithm, HostClock, State
from jaxsched.engine.parameters import parameter
from jaxsched.kernels import direct
from jaxsched.problems.model import Plan
from jaxsched.problems.problem import Problem
from jaxsched.problems.shop import plans
from jaxsched.problems.shop.data import Shop
from jaxsched.problems.shop.instance import ShopInstance

MOST_JOBS = 500
NEAR = 10  # jobs that a move may choose from to follow another
LENGTH = 2000  # trials of one anneal, for each pair of jobs
HOT, COLD = 0.015, 0.0005  # the shares of trials that go uphill when an anneal begins and ends
STEP = 1_000_000  # trials of all chains, which take under a tenth of a second on two cores


class Bench(NamedTuple):
    instance: ShopInstance
    line: Line
    memories: list[Memory]  # of each chain


class SingleMachine(HostAlgorithm):
    """Chains that anneal again and again, each from where it stands. They start from the run's front."""

    stops_at_bound = True
    handles_objectives = tardiness.OBJECTIVES

    searches: int = parameter(4, "anneals side by side, and so the most cores in use", low=1, high=200)

    def cannot(self, problem: Problem) -> str | None:
        if len(problem.goals) > 1:
            return "minimise several objectives"
        if not isinstance(problem.data, Shop) or not _is_a_line(problem.data):
            return f"plan other than one machine with up to {MOST_JOBS} jobs that are ready at once"
        return super().cannot(problem)

    def budget(self, problem: Problem) -> Budget:
        return Budget(evaluations=min(self.searches * LENGTH * len(problem.data.job) ** 2, 40 * STEP))

    def memory(self, problem: Problem) -> int:
        return 32 * len(problem.data.job) ** 2

    def workspace(self, problem: Problem) -> Bench:
        assert isinstance(problem.instance, ShopInstance)
        size = len(problem.data.job) + 2
        memories = [Memory(np.zeros(size, PLACE), *np.zeros((3, size), np.int64)) for _ in range(self.searches)]
        return Bench(problem.instance, _line(problem.instance.data, problem.goals[0].source), memories)

    def warm_up(self, bench: Bench) -> None:
        order = np.zeros(0, np.int64)
        direct.Call(anneal, bench.line, bench.memories[0], np.zeros(1, CHAIN), order, order, 0)

    def init(self, bench: Bench, rng: np.random.Generator, clock: HostClock, /) -> tuple[State, Found]:
        known = clock.front.plans
        order = np.argsort(known[0]["start"] if known else bench.line.due[:-1], kind="stable")
        state: State = {name: np.zeros(self.searches, CHAIN[name]) for name in ("temperature", "hot", "made")}
        state["temperature"][:] = max(1, bench.line.time.mean() * bench.line.weight.mean())
        state["order"] = np.tile(order.astype(np.int64), (self.searches, 1))
        return self.step(bench, state, rng, clock)

    def step(self, bench: Bench, state: State, rng: np.random.Generator, clock: HostClock, /) -> tuple[State, Found]:
        whole = LENGTH * state["order"].shape[1] ** 2
        state["made"] %= whole
        beginning = state["made"] == 0
        state["hot"][beginning] = HOT * 2 ** rng.uniform(-1, 1, beginning.sum())

        chains, best = np.zeros(self.searches, CHAIN), np.zeros_like(state["order"])
        for name in state.keys() - {"order"}:
            chains[name] = state[name]
        chains["dice"], chains["cold"] = rng.integers(2**63, size=self.searches), COLD
        chains["length"] = np.minimum(whole, chains["made"] + self._trials_left(clock))
        trials = np.minimum(chains["length"] - chains["made"], STEP // self.searches)
        costs = direct.side_by_side(
            direct.Call(anneal, bench.line, memory, chains[i : i + 1], state["order"][i], best[i], trials[i])
            for i, memory in enumerate(bench.memories)
        )
        state["temperature"], state["made"] = chains["temperature"].copy(), chains["made"].copy()
        return state, Found(np.array(costs)[:, None], lambda row: _plan(bench, best[row]), int(trials.sum()))

    def _trials_left(self, clock: HostClock) -> int:
        """For each chain, so that its last anneal ends cold. Without a count, the pace so far foretells them."""
        left = float(clock.evaluations_left)
        if left >= UNLIMITED and clock.generation and clock.progress:
            left = min(left, STEP * clock.generation * (1 - clock.progress) / clock.progress)
        return max(1, math.ceil(left / self.searches))


def _is_a_line(shop: Shop) -> bool:
    """Whether the order of the jobs is all that there is to choose, and the machine never waits for one."""
    jobs = len(shop.release)
    alone = len(shop.job) == jobs <= MOST_JOBS and len(shop.links.before) == 1 and shop.options.max() == 1
    ready = shop.earliest is None and not shop.release.any()
    return bool(alone and ready and is_plain(shop) and np.ptp(shop.machine) == 0 and shop.time.min() > 0)


def _line(shop: Shop, objective: str) -> Line:
    jobs = len(shop.release)
    due, weight = tardiness.terms(shop, objective)
    time, due, weight = (np.append(each, 0).astype(np.int64) for each in (shop.time[:, 0], due, weight))
    setup, near = np.zeros((jobs + 1, jobs + 1), np.int32), np.zeros((jobs + 1, 0), np.int32)
    if shop.setups is not None:
        table = shop.setups.time[min(shop.machine[0, 0], len(shop.setups.time) - 1)]
        setup[:, :jobs] = table[np.ix_(np.append(shop.setups.family, -1), shop.setups.family)]
        itself = np.eye(jobs + 1, jobs)
        ranked = np.lexsort((abs(due[:, None] - due[:jobs]), setup[:, :jobs], itself))
        near = np.ascontiguousarray(ranked[:, :NEAR], np.int32)
    return Line(time, due, weight, setup, near)


def _plan(bench: Bench, order: np.ndarray) -> Plan:
    line, end = bench.line, np.zeros_like(order)
    end[order] = np.cumsum(line.setup[np.append(len(order), order[:-1]), order] + line.time[order])
    return plans.completed(bench.instance, np.zeros_like(order), end - line.time[:-1], end)
