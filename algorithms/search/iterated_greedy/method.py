"""The host's side of iterated greedy: what each walk aims at, where it starts, and how long it goes on."""

import math
from typing import NamedTuple

import numpy as np

from jaxsched.algorithms.search.iterated_greedy.insertion import QUICK_EVALUATIONS, REACH
from jaxsched.algorithms.search.iterated_greedy.records import REGISTERS, STANDING, Aim, Memory, Walk
from jaxsched.algorithms.search.iterated_greedy.walk import go_on
from jaxsched.engine.budget import Budget
from jaxsched.engine.host import Found, HostAlgorithm, HostClock, State
from jaxsched.engine.parameters import parameter
from jaxsched.kernels import direct
from jaxsched.kernels.vectors import LANES
from jaxsched.problems.flow_shop import twin
from jaxsched.problems.flow_shop.checker import order_of
from jaxsched.problems.flow_shop.data import NO_WAIT, Jobs
from jaxsched.problems.model import Plan
from jaxsched.problems.problem import Problem

STEP_NANOSECONDS = 1.5e8  # roughly, for all walks together on one core
DEFAULT_STEPS = 40
FRONT_GENES = 2**19  # in one walk's own front


class Bench(NamedTuple):
    problem: Problem
    jobs: Jobs
    columns: list[int]  # each objective's place among the twin's TOTALS
    memories: list[Memory]  # of each walk


class IteratedGreedy(HostAlgorithm):
    """Walks side by side, each of which minimises a weighted sum of the objectives.

    With one objective, the worst walk joins the best after each step. With more, each objective has a walk of its
    own, and the others draw new weights for each step and start from the front. All complete orders that a walk tries
    compete for the front, so it also gets points that no weighted sum favours.
    """

    stops_at_bound = True

    searches: int = parameter(4, "walks side by side, beside one for each of several objectives", low=1, high=200)
    removed: int = parameter(4, "jobs that an iteration takes out and puts back", low=1)
    temperature: float = parameter(0.4, "how readily a worse order is accepted", high=1000)

    def cannot(self, problem: Problem) -> str | None:
        if problem.name != "flow-shop":
            return f"solve the {problem.name} problem"
        return super().cannot(problem) if direct.available() else "run without the CPU kernels"

    def budget(self, problem: Problem) -> Budget:
        return Budget(generations=DEFAULT_STEPS)

    def memory(self, problem: Problem) -> int:
        return (self.searches + len(problem.goals)) * 4 * (FRONT_GENES + 3 * problem.data.jobs.time.size)

    def workspace(self, problem: Problem) -> Bench:
        jobs = Jobs(*map(np.asarray, problem.data.jobs))
        columns = [twin.TOTALS.index(goal.source) for goal in problem.goals]
        walks = self.searches + (len(columns) if len(columns) > 1 else 0)
        return Bench(problem, jobs, columns, [_memory(jobs) for _ in range(walks)])

    def warm_up(self, bench: Bench) -> None:
        order = np.arange(len(bench.jobs.time), dtype=np.int32)
        walk = Walk(np.zeros(1, STANDING), order, order, order)
        direct.Call(go_on, bench.jobs, self._aim(bench, _alone(0)), walk, bench.memories[0], 0, False)
        _values(bench, order[None])
        _plan(bench, order)

    def init(self, bench: Bench, rng: np.random.Generator, clock: HostClock, /) -> tuple[State, Found]:
        """NEH for each objective, as far as one step gets; or the best of the schedules to start from."""
        goals, walks, count = len(bench.columns), len(bench.memories), len(bench.jobs.time)
        columns = [bench.columns[walk % goals] for walk in range(walks)]
        orders = np.stack([_first_order(bench.jobs, column) for column in columns])
        state: State = {name: np.zeros(walks, STANDING[name]) for name in STANDING.names or ()}
        state["accepted_cost"][:] = np.inf
        state |= {"order": orders, "accepted": orders.copy(), "weights": np.stack(list(map(_alone, columns)))}
        state["visits"] = rng.permuted(orders, axis=1)
        found = self._walk(bench, state, rng, clock, goals)
        for walk in range(goals, walks):
            _join(state, walk, walk % goals)
        for walk in range(walks * bool(clock.front.plans)):
            given = (clock.front.values @ state["weights"][walk, bench.columns]).min()
            if state["placed"][walk] < count or given < state["cost"][walk]:
                _restart(bench, state, walk, clock)
        return state, found

    def step(self, bench: Bench, state: State, rng: np.random.Generator, clock: HostClock, /) -> tuple[State, Found]:
        goals, walks = len(bench.columns), len(bench.memories)
        costs = state["accepted_cost"]
        if goals == 1 and np.isfinite(costs).all():
            _join(state, int(costs.argmax()), int(costs.argmin()))
        span = np.ptp(clock.front.values, axis=0) + 0.01 * clock.front.values.min(axis=0) + 1
        for walk in range(goals, walks * (goals > 1)):
            state["weights"][walk, bench.columns] = rng.dirichlet(np.full(goals, 0.7)) / span
            _restart(bench, state, walk, clock, int(rng.integers(len(clock.front.plans))) if walk % 2 else None)
        return state, self._walk(bench, state, rng, clock, walks)

    def _aim(self, bench: Bench, weights: np.ndarray) -> Aim:
        """The makespan's temperature is that of Ruiz and Stützle. A delay costs the sums once for many jobs."""
        jobs = bench.jobs
        many = jobs.weight.mean() * len(jobs.time) ** 0.5 * 2
        temperature = self.temperature * jobs.time.mean() / 10 * (weights @ [1, many, many])
        wanted = np.isin(range(len(twin.TOTALS)), bench.columns).astype(np.int64)
        return Aim(weights, wanted, float(temperature), self.removed, not weights[1:].any() and not jobs.release.any())

    def _walk(self, bench: Bench, state: State, rng: np.random.Generator, clock: HostClock, walks: int) -> Found:
        """Let the first so many walks go on."""
        building = clock.generation == 0
        nanoseconds = min(STEP_NANOSECONDS, 0.5e9 * clock.seconds_left) / walks
        standing = np.zeros(walks, STANDING)
        names = STANDING.names or ()
        for name in names:
            standing[name] = state[name][:walks]
        calls = []
        for number, memory in enumerate(bench.memories[:walks]):
            aim = self._aim(bench, state["weights"][number])
            walk = Walk(standing[number : number + 1], *(state[name][number] for name in Walk._fields[1:]))
            memory.registers["random"] = rng.integers(2**63)
            share = min(_evaluations(bench.jobs, aim.quick, nanoseconds), math.ceil(clock.evaluations_left / walks))
            calls.append(direct.Call(go_on, bench.jobs, aim, walk, memory, share, building))
        evaluations = sum(direct.side_by_side(calls))
        for name in names:
            state[name][:walks] = standing[name]
        # An order that is still being built counts too, with its waiting jobs at the end.
        fronts = [memory.front_orders[: memory.registers["kept"][0]] for memory in bench.memories[:walks]]
        orders = np.concatenate([*fronts, state["order"][:walks]])
        return Found(_values(bench, orders), lambda row: _plan(bench, orders[row]), evaluations)


def _memory(jobs: Jobs) -> Memory:
    count, stages = jobs.time.shape
    rows = min(1_000, FRONT_GENES // count)
    return Memory(
        registers=np.zeros(1, REGISTERS),
        heads=np.zeros((count + 1, stages), np.int32),
        tails=np.zeros((count + 1, stages), np.int32),
        words=np.zeros((2, twin.scratch(jobs)), np.int32),
        front_values=np.zeros((rows, len(twin.TOTALS)), np.int64),
        front_orders=np.zeros((rows, count), np.int32),
    )


def _alone(column: int) -> np.ndarray:
    """The weights of one of the TOTALS alone."""
    return np.eye(len(twin.TOTALS))[column]


def _first_order(jobs: Jobs, column: int) -> np.ndarray:
    """As NEH takes the jobs: the longest first, the shortest for their weight, or the earliest due."""
    length = jobs.time.sum(axis=1)
    shortest = length / np.maximum(jobs.weight, 1e-9)
    keys = [(-length, jobs.release), (shortest, jobs.release), (shortest, jobs.due)][column]
    return np.lexsort(keys).astype(np.int32)


def _evaluations(jobs: Jobs, quick: bool, nanoseconds: float) -> int:
    """How many fill about so much time. A small shop gets fewer, as it is soon solved."""
    count, stages = jobs.time.shape
    cells = 1 if jobs.mode == NO_WAIT else stages
    if quick:
        each, insertion = (100 + 3 * count * (2 + cells)) / QUICK_EVALUATIONS, QUICK_EVALUATIONS
    else:
        each, insertion = 10 + count * (25 + cells) / LANES, min(count, REACH)
    return int(max(1, min(nanoseconds / each, 50 * count**2 * insertion)))


def _join(state: State, walk: int, leader: int) -> None:
    for array in state.values():
        array[walk] = array[leader]


def _restart(bench: Bench, state: State, walk: int, clock: HostClock, member: int | None = None) -> None:
    """Start a walk's local search from a member of the front: by default, the best for its weights."""
    costs = clock.front.values @ state["weights"][walk, bench.columns]
    member = int(costs.argmin()) if member is None else member
    state["order"][walk] = order_of(bench.problem.instance, clock.front.plans[member])
    state["placed"][walk] = len(bench.jobs.time)
    state["fruitless"][walk] = 0
    state["cost"][walk] = costs[member]
    state["accepted_cost"][walk] = np.inf


def _values(bench: Bench, orders: np.ndarray) -> np.ndarray:
    totals = np.zeros((len(orders) + LANES, len(twin.TOTALS)), np.int64)
    for first in range(0, len(orders), LANES):
        direct.run(twin.totals, bench.jobs, orders, first, totals[first:], bench.memories[0].words[0])
    return totals[: len(orders), bench.columns]


def _plan(bench: Bench, order: np.ndarray) -> Plan:
    time = bench.jobs.time
    start = np.zeros(time.shape, np.int64)
    direct.run(twin.starts, bench.jobs, order, start, bench.memories[0].words[0])
    machine = np.tile(bench.problem.data.machine, len(time)).astype(np.int64)
    return {"machine": machine, "start": start.ravel(), "end": (start + time).ravel()}
