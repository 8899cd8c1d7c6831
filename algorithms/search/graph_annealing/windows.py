"""A round of annealing on a large shop, cut into windows of time that are searched side by side.

A move then costs the same in any size of shop. What lies before a window is fixed. What lies after it stands still
too, and is felt through prices: one for each tick that the window delays it, and a lower one for each that it frees.
"""

import numpy as np

from jaxsched.algorithms.search.graph_annealing.effort import Effort
from jaxsched.algorithms.search.graph_annealing.graph import ORDER, Graph, solution_of
from jaxsched.algorithms.search.graph_annealing.network import Network
from jaxsched.algorithms.search.graph_annealing.walker import Scored
from jaxsched.algorithms.search.graph_annealing.workshop import Bench, Workshop

DEPTH = 20  # tasks in a window for each machine
SMALLEST = 300
REWARD = 0.4  # for a tick that a window frees, as a share of what the flow across its edge says that it is worth
OVERRUN = 8.0  # the price of a tick that it takes, likewise: one late resource can delay all that follows


def window_size(workshop: Workshop) -> int:
    return max(SMALLEST, DEPTH * int(workshop.even_aim["width"][0]))


def suits(workshop: Workshop) -> bool:
    """A max_wait can reach back across the edge of a window, and a night there upsets its prices."""
    shop = workshop.shop
    return workshop.size >= 3 * window_size(workshop) and shop.max_wait is None and shop.calendar is None


def search_windows(
    workshop: Workshop, aim: np.ndarray, solution: np.ndarray, effort: Effort, rng: np.random.Generator
) -> tuple[Scored, np.ndarray]:
    """The solution after one round, and the yields of its moves. `aim` has the round's temperatures."""
    walker = workshop.own.walker
    measures = walker.survey(solution, aim)
    aim = aim.copy()
    aim["cap"] = np.maximum(measures - aim["margin"] * 4, 0)
    walker.survey(solution, aim)
    whole = walker.graph
    tasks = len(whole.order)
    heads = whole.nodes[tasks:-1]
    heads["parent"] = heads["before"][np.arange(len(heads)), heads["mode"]]  # walks go back from each one's last task
    size = window_size(workshop)
    inner = np.arange(rng.integers(size // 4, size * 5 // 4), tasks - size // 4, size)
    edges = np.concatenate([[0], inner, [tasks]])
    crossing = _flow_across(whole)[edges[1:]]
    shares = _shares(workshop.network, whole)
    seeds = rng.integers(2**63, size=len(crossing))
    aim["windowed"] = True
    aim["lane"] = max(1, size // aim["width"][0])

    def search(bench: Bench, windows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        own = bench.walker
        for name in ("nodes", "order", "kept_order", "place", "flow"):
            np.copyto(getattr(own.graph, name), getattr(whole, name))
        own.notes.menu[:] = effort.menu
        own.notes.yields[:] = 0
        for window in windows[::-1]:
            first, last = edges[window : window + 2]
            worth = crossing[window] / aim["width"][0]
            own.aim[:] = aim
            own.aim["moves"] = effort.step * last // tasks - effort.step * first // tasks
            own.aim["overrun"] = OVERRUN * worth + 2 / aim["tick"]
            own.aim["reach"] = 2 * aim["tick"]
            own.graph.nodes["slope"][tasks:-1] = REWARD * crossing[window] * shares
            own.graph.trial["first"] = first
            own.graph.trial["last"] = last
            own.graph.trial["dice"] = seeds[window]
            own.walk()
        order = own.graph.order[edges[windows[0]] : edges[windows[-1] + 1]]
        nodes = own.graph.nodes
        return np.array(
            [order, nodes["mode"][order], nodes["unit"][order], nodes["hold"][order]]
        ), own.notes.yields.copy()

    groups = np.array_split(np.arange(len(crossing)), min(effort.searches, len(crossing)))
    parts, yields = zip(*workshop.side_by_side(search, groups), strict=True)
    joined = np.concatenate(parts, axis=1)
    merged = np.empty_like(solution)
    merged[ORDER] = joined[ORDER]
    merged[1:, joined[ORDER]] = joined[1:]
    aim["windowed"] = False
    measures = walker.survey(merged, aim)
    return Scored(solution_of(whole), measures), np.sum(yields, axis=0)


def _flow_across(graph: Graph) -> np.ndarray:
    """Per place, and one more: what it costs to delay all that lies before it by a tick."""
    tasks = len(graph.order)
    parent = graph.place[graph.nodes["parent"][:tasks]]
    waits = parent < tasks
    flow = graph.flow[:tasks][waits]
    begins = np.bincount(parent[waits] + 1, flow, tasks + 1)
    ends = np.bincount(graph.place[:tasks][waits] + 1, flow, tasks + 1)
    return np.maximum(np.cumsum(begins - ends), 0)


def _shares(network: Network, graph: Graph) -> np.ndarray:
    """Per resource, its share of that cost: half by how much flow waits for it, and half even."""
    tasks = len(graph.order)
    nodes = graph.nodes[:tasks]
    held = (nodes["before"] == nodes["parent"][:, None]) & (nodes["head"] < network.none)
    task, slot = np.nonzero(held)
    waited = np.bincount(nodes["head"][task, slot] - tasks, graph.flow[task], network.none - tasks) + 1e-12
    waited /= waited.sum()
    kind = graph.nodes["mode"][tasks:-1]
    even = (np.bincount(kind, waited) / np.bincount(kind).clip(min=1))[kind]
    return (waited + even) / 2
