"""Fitting the apparent tardiness cost to a shop. In a large one this gains more than any number of single moves."""

import numpy as np

from jaxsched.algorithms.search.dispatching.rules import Rule
from jaxsched.algorithms.search.graph_annealing import costs
from jaxsched.algorithms.search.graph_annealing.walker import Scored
from jaxsched.algorithms.search.graph_annealing.workshop import Bench, Workshop
from jaxsched.problems.shop.data import NOT_DUE

FIELDS = ("slack", "setup", "time", "rest", "misfit", "lead", "thrift", "foresight", "absence")
# Their logarithms are searched. The first is near the textbook's rule, and the second suits a long backlog.
STARTS = np.log([[0.3, 2, 1, 0.1, 0.2, 2, 0.3, 0.1, 4], [0.1, 2, 0.2, 0.8, 1.5, 2, 2, 0.1, 4]])


def varied(rng: np.random.Generator, settings: np.ndarray, spread: float) -> np.ndarray:
    changed = rng.random(len(settings)) < 0.4
    changed[rng.integers(len(settings))] = True
    return np.clip(settings + changed * rng.normal(0, spread, len(settings)), -7, 4)


def dispatched(
    workshop: Workshop, prices: np.ndarray, bench: Bench, settings: np.ndarray, favour: np.ndarray | float = 1.0
) -> Scored:
    """The schedule of these settings, with due dates and weights that stand for what has the highest price.

    `favour` is a factor on each job's weight.
    """
    shop = workshop.shop
    leading = int((prices * workshop.aims.units)[: costs.VIOLATION].argmax())
    due = shop.due
    weight = shop.weight
    if leading in (costs.MAKESPAN, costs.PLAIN_TARDINESS, costs.MAX_TARDINESS):
        weight = np.ones_like(weight)
    if leading == costs.MAKESPAN:
        due = np.full_like(due, NOT_DUE)
    elif leading == costs.FLOW_TIME:
        due = shop.release
    rule = Rule()._replace(**dict(zip(FIELDS, np.exp(settings), strict=True)))
    return workshop.dispatched(bench, rule, due, weight * favour)
