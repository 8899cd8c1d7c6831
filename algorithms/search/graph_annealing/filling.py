"""The middle of a front: anneals under weights that point into the gaps between its points."""

import numpy as np

from jaxsched.algorithms.search.graph_annealing import breeding
from jaxsched.algorithms.search.graph_annealing.effort import Effort, Outcome
from jaxsched.algorithms.search.graph_annealing.walker import Walked
from jaxsched.algorithms.search.graph_annealing.workshop import Bench, Workshop
from jaxsched.problems.model import Plan

SLIGHT = 1e-3  # the weight of an objective that only breaks ties


def at_an_end(workshop: Workshop, goal: int) -> np.ndarray:
    """The prices that put one objective first."""
    weights = np.where(np.arange(len(workshop.goals)) == goal, 1, SLIGHT)
    return workshop.aims.prices(weights / workshop.aims.units[workshop.goals])


def into_a_gap(workshop: Workshop, front: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, int, int]:
    """Prices under which two near points are about as good as each other, and those points. Wide gaps come first."""
    units = workshop.aims.units[workshop.goals]
    ranges = np.maximum(np.ptp(front, axis=0), units / 4)
    scaled = front / ranges
    pairs = []
    for point in rng.integers(len(front), size=3):
        # Its nearest neighbour on the side where one objective is better.
        column = rng.integers(front.shape[1])
        distance = np.where(front[:, column] < front[point, column], np.abs(scaled - scaled[point]).sum(axis=1), np.inf)
        other = int(distance.argmin())
        pairs.append((distance[other], point, other) if distance[other] < np.inf else (0.0, point, point))
    _, point, other = max(pairs)
    apart = np.abs(scaled[point] - scaled[other])
    weights = np.exp(rng.normal(0, 0.5 if point != other else 2, len(ranges))) / (apart + 0.05 * apart.max() + 1e-9)
    return workshop.aims.prices(weights / ranges), int(point), int(other)


def advance(
    workshop: Workshop, plans: list[Plan], effort: Effort, rng: np.random.Generator, habits: breeding.Habits
) -> Outcome:
    """Short anneals, each from a point of the front or from a child of two."""
    count, length = effort.shared_out(breeding.walk_length(workshop) // 3)
    gaps = [into_a_gap(workshop, effort.front, rng) for _ in range(count)]
    starts = {point: workshop.from_plan(plans[point]).solution for point in {p for _, *pair in gaps for p in pair}}

    def walk(bench: Bench, task: tuple[tuple[np.ndarray, int, int], int]) -> Walked:
        (prices, point, other), seed = task
        own = np.random.default_rng(seed)
        start = starts[point]
        if own.random() < 0.5:
            start = breeding.child_of(workshop, bench, own, habits, start, starts[other])
        aim = workshop.aims.aim(prices)
        aim["moves"] = length
        aim["hot"] = 0.2 * 8 ** own.random()
        aim["cold"] = aim["hot"] / 5
        return bench.walker.anneal(start, aim, effort.menu, seed, effort.front)

    walks = workshop.side_by_side(walk, zip(gaps, rng.integers(2**63, size=len(gaps)), strict=True))
    return Outcome([each for walk in walks for each in walk.met], len(gaps) * length, sum(w.yields for w in walks))
