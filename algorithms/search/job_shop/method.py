"""The host's side: which shops are plain job shops, and the generations of the population."""

import itertools
from typing import NamedTuple

import numpy as np

from jaxsched.algorithms.search import tardiness
from jaxsched.algorithms.search.diversity import fading, kept_apart
from jaxsched.algorithms.search.graph_annealing.network import is_plain
from jaxsched.algorithms.search.job_shop import breeding
from jaxsched.algorithms.search.job_shop.graph import Graph, graph_of
from jaxsched.algorithms.search.job_shop.swaps import raise_children
from jaxsched.engine.budget import Budget
from jaxsched.engine.host import UNLIMITED, Found, HostAlgorithm, HostClock, State
from jaxsched.engine.parameters import parameter, rate
from jaxsched.kernels import direct
from jaxsched.problems.model import Plan
from jaxsched.problems.problem import Problem
from jaxsched.problems.shop import plans
from jaxsched.problems.shop.data import Shop
from jaxsched.problems.shop.instance import ShopInstance

MOST_OPERATIONS = 600
MOST_JOBS = 35  # with 50, the search on the graph does better in runs of a few seconds
STEP = 50_000  # moves, which take about a tenth of a second on two cores
MEMBERS = 0.06  # times the square root of the moves that the budget buys
FEWEST = 16  # members
FOUNDERS = 200
APART = 0.25  # the distance that members keep at first, as a share of that between the founders
USUAL, LONGEST = 50, 1000  # moves of one search


class Bench(NamedTuple):
    instance: ShopInstance
    graphs: list[Graph]  # of each thread


class Brood(NamedTuple):
    places: np.ndarray  # [schedules, operations]
    ends: np.ndarray
    costs: np.ndarray


class JobShop(HostAlgorithm):
    """Members must differ by a distance that shrinks to nothing over the budget. The run's front joins the founders."""

    stops_at_bound = True
    handles_objectives = tardiness.OBJECTIVES

    population: int = parameter(
        200, "the most members; a run uses as many as its budget can improve", low=2, high=10**6
    )
    searches: int = parameter(8, "the most cores in use", low=1, high=200)
    crossover_rate: float = rate(1.0, "the chance that a child takes jobs from a second member")
    mutation_rate: float = rate(0.15, "the chance that a job of a child is moved far")

    def cannot(self, problem: Problem) -> str | None:
        if len(problem.goals) > 1:
            return "minimise several objectives"
        if not isinstance(problem.data, Shop) or not _is_a_job_shop(problem.data):
            return f"plan other than a plain job shop of up to {MOST_JOBS} jobs and {MOST_OPERATIONS} operations"
        if _highest_cost(problem.data, problem.goals[0].source) >= 2**31:
            return "count such high costs"
        return super().cannot(problem)

    def budget(self, problem: Problem) -> Budget:
        return Budget(evaluations=min(100 * len(problem.data.job) ** 2, 20 * STEP))

    def memory(self, problem: Problem) -> int:
        return 8 * len(problem.data.job) * len(problem.data.due) * min(self.searches, direct.cores())

    def workspace(self, problem: Problem) -> Bench:
        assert isinstance(problem.instance, ShopInstance)
        shop = problem.instance.data
        terms = tardiness.terms(shop, problem.goals[0].source)
        return Bench(problem.instance, [graph_of(shop, *terms) for _ in range(min(self.searches, direct.cores()))])

    def warm_up(self, bench: Bench) -> None:
        brood, _ = _raised(bench, np.zeros((1, len(bench.instance.data.job)), np.int32), np.random.default_rng(0), 1)
        _distances(bench, brood)

    def init(self, bench: Bench, rng: np.random.Generator, clock: HostClock, /) -> tuple[State, Found]:
        count = min(self.population, FOUNDERS, max(1, clock.evaluations_left // LONGEST))
        drawn = breeding.founders(bench.instance.data, bench.graphs[0].jobs["weight"], rng, count)
        keys = np.array([*(plan["start"] for plan in clock.front.plans), *drawn], np.int32)
        brood, moves = _raised(bench, keys, rng, clock.evaluations_left)
        state = brood._asdict() | {"moves": moves, "spread": float(_distances(bench, brood).mean())}
        return state, _found(bench, brood, moves)

    def step(self, bench: Bench, state: State, rng: np.random.Generator, clock: HostClock, /) -> tuple[State, Found]:
        size = self._size(state["moves"], clock)
        apart = APART * state["spread"] * fading(clock.progress)
        entrants, moves = Brood(*(state[name] for name in Brood._fields)), 0
        rates = self.crossover_rate, self.mutation_rate
        while moves < min(STEP, clock.evaluations_left):
            members, distances = _survivors(bench, entrants, size, apart)
            left = clock.evaluations_left - moves
            count = min(max(size, 4 * FEWEST), max(1, left // USUAL))
            keys = breeding.children(bench.instance.data.job, members.places, distances, rng, count, rates)
            brood, made = _raised(bench, keys, rng, left)
            entrants = Brood(*map(np.concatenate, zip(brood, members, strict=True)))
            moves += made
        state |= entrants._asdict() | {"moves": state["moves"] + moves}
        return state, _found(bench, entrants, moves)

    def _size(self, moves: int, clock: HostClock) -> int:
        """How many members the budget can improve. Without a count, the pace so far foretells it."""
        counted = clock.evaluations_left < UNLIMITED
        whole = moves + clock.evaluations_left if counted else max(moves, STEP) / max(clock.progress, 1e-4)
        return min(self.population, max(FEWEST, int(MEMBERS * whole**0.5)))


def _is_a_job_shop(shop: Shop) -> bool:
    """Whether it is small, its jobs are independent chains, and each step has its one machine and takes time."""
    small = len(shop.job) <= MOST_OPERATIONS and len(shop.due) <= MOST_JOBS
    chains = shop.strands is None and (shop.earliest is None or (shop.earliest == shop.release[shop.job]).all())
    fixed = shop.options.max() == 1 and shop.time.min() > 0
    return bool(small and chains and fixed and is_plain(shop) and shop.setups is None)


def _highest_cost(shop: Shop, objective: str) -> int:
    due, weight = tardiness.terms(shop, objective)
    return (int(shop.horizon) - min(0, int(due.min()))) * int(weight.sum(dtype=np.int64))


def _raised(bench: Bench, keys: np.ndarray, rng: np.random.Generator, allowed: int) -> tuple[Brood, int]:
    """The improved schedules of these keys, which they overwrite, and the moves made of those allowed."""
    brood = Brood(keys, np.empty_like(keys), np.empty(len(keys), np.int64))
    seeds = rng.integers(2**63, size=len(keys))
    most = min(LONGEST, max(1, allowed // len(keys)))
    cuts = [len(keys) * thread // len(bench.graphs) for thread in range(len(bench.graphs) + 1)]
    moves = direct.side_by_side(
        direct.Call(raise_children, graph, seeds[low:high], most, *(field[low:high] for field in brood))
        for graph, (low, high) in zip(bench.graphs, itertools.pairwise(cuts), strict=True)
    )
    return brood, sum(moves)


def _distances(bench: Bench, brood: Brood, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
    return breeding.distances_of(brood.ends[:, bench.graphs[0].jobs["last"]][rows])


def _survivors(bench: Bench, entrants: Brood, size: int, apart: float) -> tuple[Brood, np.ndarray]:
    """And the distances between them."""
    ranked = np.argsort(entrants.costs, kind="stable")
    distances = _distances(bench, entrants, ranked)
    kept = kept_apart(distances, size, apart)
    return Brood(*(field[ranked[kept]] for field in entrants)), distances[kept][:, kept]


def _found(bench: Bench, brood: Brood, moves: int) -> Found:
    best = brood.costs.argmin()
    return Found(brood.costs[best].reshape(1, 1), lambda row: _plan(bench, brood.ends[best]), moves)


def _plan(bench: Bench, end: np.ndarray) -> Plan:
    return plans.completed(bench.instance, np.zeros_like(end), end - bench.instance.data.time[:, 0], end)
