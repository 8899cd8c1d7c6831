"""From a plan, or from any feasible times, to a solution."""

import graphlib

import numpy as np

from jaxsched.algorithms.search.graph_annealing.graph import HOLD, MODE, ORDER, UNIT
from jaxsched.algorithms.search.graph_annealing.network import Network
from jaxsched.problems.shop.data import NO_LIMIT, Shop


def solution_from(
    shop: Shop, network: Network, mode: np.ndarray, start: np.ndarray, end: np.ndarray, setup_start: np.ndarray
) -> np.ndarray:
    """The solution with the same order on every resource. What a max_wait holds back stays where it is.

    Args:
        shop: As the problem has it.
        network: Of that shop.
        mode: Per operation, as are the three times.
    """
    operations = len(mode)
    solution = np.zeros((4, network.machine_heads), np.int32)
    order = shop.links.order[np.argsort(start[shop.links.order], kind="stable")]
    by_setup = order[np.argsort(setup_start[order], kind="stable")]
    if shop.crew is not None and shop.crew.setter is not None:
        order = _in_setters_order(shop, mode, order, by_setup[(setup_start < start)[by_setup]])
    place = np.argsort(order)
    closed = np.maximum.reduceat(place, shop.first[:-1])[network.closes[operations:]]
    solution[ORDER] = np.argsort(np.concatenate([place, closed]), kind="stable")
    solution[MODE, :operations] = mode
    solution[UNIT] = network.none
    if shop.tools is not None:
        solution[UNIT, :operations] = _units(shop, network, by_setup, end)
    if shop.max_wait is not None:
        solution[HOLD, :operations] = np.where(shop.max_wait < NO_LIMIT, start, 0)
    return solution


def _units(shop: Shop, network: Network, order: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Each operation takes the unit of its tool that has been free for longest."""
    tools = shop.tools
    assert tools is not None
    free = [0] * len(tools.kind) if shop.progress is None else shop.progress.tool_free.tolist()
    heads = np.full(len(order), network.none)
    for operation in order[tools.tool[order] >= 0].tolist():
        tool = tools.tool[operation]
        unit = min(range(tools.first[tool], tools.first[tool + 1]), key=free.__getitem__)
        free[unit] = max(free[unit], end[operation])
        heads[operation] = network.unit_heads + unit
    return heads


def _in_setters_order(shop: Shop, mode: np.ndarray, order: np.ndarray, set_up: np.ndarray) -> np.ndarray:
    """An order that also has each worker's setups in turn, if there is one, and else `order`."""
    assert shop.crew is not None and shop.crew.setter is not None
    chosen = np.arange(len(mode)), mode
    machine = shop.machine[chosen]
    links = shop.links
    before = {o: links.before[links.before_from[o] : links.before_from[o + 1]].tolist() for o in order.tolist()}
    for resource, rows in ((machine, order[shop.time[chosen][order] > 0]), (shop.crew.worker[chosen], set_up)):
        last: dict[int, int] = {}
        for operation, own in zip(rows.tolist(), resource[rows].tolist(), strict=True):
            if own in last and own >= 0:
                before[operation].append(last[own])
            last[own] = operation
    try:
        graphlib.TopologicalSorter(before).prepare()
    except graphlib.CycleError:
        return order
    # Depth first, so that it leaves `order` only where it must.
    placed: dict[int, None] = {}
    waiting = order[::-1].tolist()
    while waiting:
        missing = [other for other in before[waiting[-1]] if other not in placed]
        if missing:
            waiting += missing
        else:
            placed.setdefault(waiting.pop())
    return np.array(list(placed))
