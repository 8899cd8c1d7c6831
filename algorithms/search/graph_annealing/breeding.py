"""Many short anneals, for a shop that is small beside the budget. Each starts from a child of two members.

Members must differ by a distance that shrinks to nothing over the phase.
"""

from typing import NamedTuple

import numpy as np

from jaxsched.algorithms.search.diversity import fading, kept_apart
from jaxsched.algorithms.search.graph_annealing import tuning
from jaxsched.algorithms.search.graph_annealing.effort import Effort, Outcome
from jaxsched.algorithms.search.graph_annealing.graph import MODE, ORDER
from jaxsched.algorithms.search.graph_annealing.walker import Scored, Walked
from jaxsched.algorithms.search.graph_annealing.workshop import Bench, Workshop, rank
from jaxsched.engine.host import State

LENGTH = 150  # moves of one anneal, for each operation; twice as many with setups
HOT = 1.2
COLD = 0.3
FINER = 0.35  # the factor on both where setups count, as these differ by less than a job's time
MEMBERS = 0.6  # times the square root of the number of anneals
APART = 0.5  # the distance that members keep at first, as a share of that between the founders
LEAST_CHILDREN = 250  # for 200 operations; a budget that buys fewer is better spent on one anneal


class Habits(NamedTuple):
    population: int
    crossover_rate: float
    mutation_rate: float


def walk_length(workshop: Workshop) -> int:
    return min(LENGTH * (2 if workshop.aims.setup else 1), 4 * workshop.size + 20) * workshop.size


def suits(workshop: Workshop, moves: float) -> bool:
    return moves >= max(4, LEAST_CHILDREN * (workshop.size / 200) ** 2) * walk_length(workshop)


def begin(prices: np.ndarray, start: Scored) -> State:
    return {
        "prices": prices,
        "solutions": start.solution[None],
        "measures": start.measures[None],
        "founded": 0,
        "spread": 0.0,  # the mean distance between the founders
    }


def advance(workshop: Workshop, state: State, effort: Effort, rng: np.random.Generator, habits: Habits) -> Outcome:
    children, length = effort.shared_out(walk_length(workshop))
    size = int(np.clip(MEMBERS * np.sqrt(effort.whole / walk_length(workshop)), 2, habits.population))
    prices = state["prices"]
    aim = workshop.aims.aim(prices)
    aim["moves"] = length
    aim["nudge"] = 0  # crossing leads off plateaus too, and misleads less
    if workshop.aims.setup:  # setups saved where nothing is late make room for later gains
        aim["focus"] /= 3
        aim["choosy"] = 0
    scale = workshop.aims.heat(prices, state["measures"][0]) * (FINER if workshop.aims.setup else 1)
    met: list[Scored] = []
    yields = []

    def raise_child(bench: Bench, seed: int) -> Walked:
        own = np.random.default_rng(seed)
        heated = aim.copy()
        heat = 2 ** own.uniform(-1, 1) * scale
        heated["hot"] = HOT * heat
        heated["cold"] = COLD * heat
        if founding:
            settings = tuning.varied(own, tuning.STARTS[seed % 2], 1)
            favour = np.exp(own.normal(0, 2 * own.random(), len(workshop.shop.due)))
            start = tuning.dispatched(workshop, prices, bench, settings, favour).solution
        else:
            parents = state["solutions"][own.choice(len(state["solutions"]), 2, replace=False)]
            start = child_of(workshop, bench, own, habits, *parents)
        return bench.walker.anneal(start, heated, effort.menu, seed, effort.front)

    for brood in np.array_split(rng.integers(2**63, size=children), -(-children // max(size, effort.searches))):
        founding = state["founded"] < size or len(state["solutions"]) < 2
        walks = workshop.side_by_side(raise_child, brood)
        entrants = [walk.met[0] for walk in walks] + list(map(Scored, state["solutions"], state["measures"]))
        entrants.sort(key=lambda entrant: rank(prices, entrant.measures))
        solutions, measures = map(np.array, zip(*entrants, strict=True))
        distances = _distances(workshop, solutions)
        if founding:
            state["founded"] += len(walks)
            state["spread"] = float(distances.mean())
        kept = kept_apart(distances, size, APART * state["spread"] * fading(effort.progress))
        state["solutions"] = solutions[kept]
        state["measures"] = measures[kept]
        met += [each for walk in walks for each in walk.met]
        yields += [walk.yields for walk in walks]
    return Outcome(met, children * length, sum(yields))


def child_of(
    workshop: Workshop, bench: Bench, rng: np.random.Generator, habits: Habits, one: np.ndarray, other: np.ndarray
) -> np.ndarray:
    """Each task takes its place and its mode from either parent. Dispatching by those places closes the gaps."""
    tasks = one.shape[1]
    jobs = len(workshop.shop.due)
    job = np.concatenate([workshop.shop.job, workshop.network.closes[workshop.size :]])
    places = np.empty((2, tasks))
    places[0, one[ORDER]] = places[1, other[ORDER]] = np.arange(tasks)
    way = rng.integers(3) if rng.random() < habits.crossover_rate else -1
    inherited = np.zeros(tasks, bool)  # from the other
    keys = places[0]
    if way == 0:  # some of the jobs
        inherited = (rng.random(jobs) < rng.uniform(0.1, 0.5))[job]
        keys = np.where(inherited, places[1], places[0])
    elif way == 1:  # all from some time on
        inherited = places[0] >= rng.integers(tasks)
        keys = np.where(inherited, tasks + places[1], places[0])
    elif way == 2:  # part of the way there
        share = rng.uniform(0.2, 0.5)
        inherited = np.less(rng.random(tasks), share)
        keys = (1 - share) * places[0] + share * places[1]
    if way < 0 or rng.random() < habits.mutation_rate:
        keys = keys + (job == rng.integers(jobs)) * rng.normal(0, tasks / 3)
    modes = np.where(inherited, other[MODE], one[MODE])
    return workshop.within_limits(bench, bench.dispatcher.by_keys(keys, modes, rng.random()))


def _distances(workshop: Workshop, solutions: np.ndarray) -> np.ndarray:
    """Between each two: how far apart their jobs end, which shows what jobs each lets wait.

    With setups it is how many operations have another machine, or follow another operation on it.
    """
    count = workshop.size
    if not workshop.aims.setup:
        ends = np.argsort(solutions[:, ORDER], axis=1)[:, workshop.network.closing]
        return np.abs(ends[:, None] - ends[None]).sum(axis=2) + (solutions[:, None, MODE] != solutions[:, MODE]).sum(2)
    order = solutions[:, ORDER][solutions[:, ORDER] < count].reshape(-1, count)
    machine = workshop.shop.machine[order, np.take_along_axis(solutions[:, MODE], order, axis=1)]
    by_machine = np.argsort(machine.astype(np.int16), axis=1, kind="stable")
    order = np.take_along_axis(order, by_machine, axis=1)
    machine = np.take_along_axis(machine, by_machine, axis=1)
    before = np.where(np.diff(machine, axis=1, prepend=-1) == 0, np.roll(order, 1, axis=1), count)
    marks = np.empty_like(order)
    np.put_along_axis(marks, order, before + (count + 1) * machine, axis=1)
    return np.count_nonzero(marks[:, None] != marks[None], axis=2)
