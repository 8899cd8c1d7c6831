"""The schedules of the dispatching rules as points, so that the tabu search is never worse than any of them."""

import numpy as np

from jaxsched.algorithms.search.dispatching.rules import Dispatcher, passes
from jaxsched.algorithms.search.graph_annealing.aims import Aims
from jaxsched.algorithms.search.graph_annealing.graph import MODE, ORDER, UNIT
from jaxsched.algorithms.search.graph_annealing.network import in_standard_form, network_of
from jaxsched.algorithms.search.tabu.network import units_of
from jaxsched.problems.shop.data import NOBODY, Shop


def by_every_rule(shop: Shop) -> list[np.ndarray]:
    """One more pass has all jobs due at once, so that least slack means most work left."""
    count, network = len(shop.job), network_of(shop)
    dispatcher = Dispatcher(in_standard_form(shop), network, Aims(shop, ["makespan"]))
    solutions = [dispatcher.by_rule(rule, shop.due, shop.weight) for rule in passes()]
    solutions += [dispatcher.by_rule(rule, 0 * shop.due, np.ones_like(shop.weight)) for rule in passes("least-slack")]
    points = []
    for solution in solutions:
        mode = solution[MODE, :count] * units_of(shop)
        if shop.tools is not None:
            unit = solution[UNIT, :count].astype(np.int64) - network.unit_heads - shop.tools.first[shop.tools.tool]
            mode += np.where((shop.tools.tool == NOBODY) | (solution[UNIT, :count] == network.none), 0, unit)
        points.append(np.stack([solution[ORDER][solution[ORDER] < count], mode]))
    return points
