"""One long anneal, for a shop that the budget can anneal only once. It starts from the best dispatching it can find."""

import functools

import numpy as np

from jaxsched.algorithms.search.graph_annealing import tuning, windows
from jaxsched.algorithms.search.graph_annealing.costs import VIOLATION
from jaxsched.algorithms.search.graph_annealing.effort import Effort, Outcome
from jaxsched.algorithms.search.graph_annealing.walker import Scored, Walked
from jaxsched.algorithms.search.graph_annealing.workshop import Bench, Workshop, best_of, rank
from jaxsched.engine.host import State

HOT = 1.5  # for a budget of AMPLE moves an operation or more; a smaller one could not cool from there
AMPLE = 2000
COLD = 0.05
ROUGHER = 2.5  # the factor on both with a calendar, where a small delay can cost a night
TUNING = 0.15  # its share of the phase
MOST_PASSES = 600
PASS = 1  # a pass of dispatching counts as so many moves for each operation


def begin(prices: np.ndarray, start: Scored) -> State:
    return {
        "prices": prices,
        "solution": start.solution,
        "measures": start.measures,
        "settings": tuning.STARTS[0],
        "tuned": np.full_like(start.measures, 2**60),  # the measures of those settings
        "passes": 0,
        "dispatched": False,  # whether tuning has beaten the start. One that it cannot beat is heated less
        "tuning_ended": -1.0,  # at this progress
    }


def advance(workshop: Workshop, state: State, effort: Effort, rng: np.random.Generator) -> Outcome:
    if state["tuning_ended"] < 0:
        passes = min(MOST_PASSES, int(TUNING * effort.whole) // (PASS * workshop.size)) - state["passes"]
        if passes > 0 and effort.progress < 2 * TUNING:
            return _tune(workshop, state, min(passes, max(2, effort.step // (PASS * workshop.size))), rng)
        state["tuning_ended"] = min(effort.progress, 0.5)
    rest = 1 - state["tuning_ended"]
    effort = effort._replace(progress=(effort.progress - state["tuning_ended"]) / rest, whole=effort.whole * rest)
    prices = state["prices"]
    aim = workshop.aims.aim(prices)
    hot = HOT * min(1, effort.whole / (AMPLE * workshop.size)) ** 0.5 * (1 if state["dispatched"] else 0.4)
    hot = max(hot, 2 * COLD)
    scale = 1 if workshop.shop.calendar is None else ROUGHER
    aim["hot"] = scale * effort.cooled(hot, COLD)
    aim["cold"] = scale * effort.cooled(hot, COLD, effort.step)
    if windows.suits(workshop):
        last, yields = windows.search_windows(workshop, aim, state["solution"], effort, rng)
        met = [last]
    else:
        aim["moves"] = -(-effort.step // effort.rivals)

        def walk(bench: Bench, seed: int) -> tuple[Walked, Scored]:
            walked = bench.walker.anneal(state["solution"], aim, effort.menu, seed, effort.front)
            return walked, workshop.scored(bench, walked.last)

        walks, ends = zip(*workshop.side_by_side(walk, rng.integers(2**63, size=effort.rivals)), strict=True)
        last = best_of(prices, ends)
        met = [each for walk in walks for each in walk.met]
        yields = np.sum([walk.yields for walk in walks], axis=0)
    penalty = prices[VIOLATION] * (3 if last.measures[VIOLATION] else 0.8)
    least = aim["least_penalty"][0]
    prices[VIOLATION] = np.clip(penalty, least, 1e4 * least)
    state["solution"], state["measures"] = last
    return Outcome(met, effort.step, yields)


def _tune(workshop: Workshop, state: State, passes: int, rng: np.random.Generator) -> Outcome:
    """An evolution strategy on the rule's settings, with one parent and a few children."""
    prices = state["prices"]
    met = []
    for done in range(0, passes, 4):
        trials = [tuning.varied(rng, state["settings"], 0.8) for _ in range(min(4, passes - done))]
        if state["passes"] == 0:
            trials[: len(tuning.STARTS)] = tuning.STARTS
        results = workshop.side_by_side(functools.partial(tuning.dispatched, workshop, prices), trials)
        state["passes"] += len(trials)
        for settings, result in zip(trials, results, strict=True):
            if rank(prices, result.measures) <= rank(prices, state["tuned"]):
                state["settings"] = settings
                state["tuned"] = result.measures
                met.append(result)
    if met and rank(prices, met[-1].measures) < rank(prices, state["measures"]):
        state["solution"], state["measures"] = met[-1]
        state["dispatched"] = True
    return Outcome(met, passes * PASS * workshop.size)
