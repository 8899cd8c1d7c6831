"""A graph with its kernels bound to it: all the memory that one thread needs."""

from typing import NamedTuple

import numpy as np

from jaxsched.algorithms.search.graph_annealing.aims import MENU
from jaxsched.algorithms.search.graph_annealing.costs import AIM, MEASURES, VIOLATION
from jaxsched.algorithms.search.graph_annealing.graph import empty_graph, load, solution_of
from jaxsched.algorithms.search.graph_annealing.moves import KINDS, LEG, MOST_LEGS
from jaxsched.algorithms.search.graph_annealing.network import Network
from jaxsched.algorithms.search.graph_annealing.walk import UNKNOWN, Notes, walk
from jaxsched.kernels import direct
from jaxsched.problems.shop.data import Shop

KNOWN = 512  # points of the front that a walk compares with


class Scored(NamedTuple):
    solution: np.ndarray
    measures: np.ndarray


class Walked(NamedTuple):
    met: list[Scored]  # the best, and then new points of the front
    last: np.ndarray  # the solution at which it ended
    yields: np.ndarray


class Walker:
    """The memory for one thread's walks.

    Args:
        shop: In standard form.
        network: Of that shop.
        goals: The measures that are objectives.
        trail: How many new points of the front one walk can bring back.
    """

    def __init__(self, shop: Shop, network: Network, goals: np.ndarray, trail: int = 0) -> None:
        tasks = network.machine_heads
        self.graph = empty_graph(shop, network)
        self.aim = np.zeros(1, AIM)
        self.notes = Notes(
            menu=np.zeros(MENU, np.uint8),
            legs=np.zeros(MOST_LEGS, LEG),
            yields=np.zeros((3, KINDS)),
            current=np.zeros(len(MEASURES), np.int64),
            solutions=np.zeros((1 + trail, 4, tasks), np.int32),
            values=np.zeros((1 + trail, len(MEASURES)), np.int64),
            goals=goals.astype(np.int64),
            front=np.zeros((KNOWN + trail, len(goals)), np.int64),
            counts=np.zeros(2, np.int64),
        )
        self._solution = np.zeros((4, tasks), np.int32)
        self._load = direct.Call(load, shop, network, self.graph, self._solution)
        self.walk = direct.Call(walk, shop, network, self.graph, self.aim, self.notes)

    def begin(self, solution: np.ndarray, aim: np.ndarray) -> None:
        """Load a solution to walk on all of it, and forget what earlier walks met."""
        self._solution[:] = solution
        self._load()
        self.aim[:] = aim
        self.graph.trial["first"] = 0
        self.graph.trial["last"] = solution.shape[1]
        self.notes.values[:, VIOLATION] = UNKNOWN
        self.notes.yields[:] = 0
        self.notes.front[:] = UNKNOWN
        self.notes.counts[:] = len(self.notes.values) - 1, 0

    def anneal(self, solution: np.ndarray, aim: np.ndarray, menu: np.ndarray, seed: int, front: np.ndarray) -> Walked:
        """Walk from a solution as the aim says. `front` has the objectives of the points that are known."""
        self.begin(solution, aim)
        notes = self.notes
        known = front[:: -(-len(front) // KNOWN) or 1]
        notes.front[: len(known)] = known
        notes.counts[0] += len(known)
        notes.menu[:] = menu
        self.graph.trial["dice"] = seed
        self.walk()
        rows = np.flatnonzero(notes.values[:, VIOLATION] != UNKNOWN)
        met = [Scored(notes.solutions[row].copy(), notes.values[row].copy()) for row in rows]
        return Walked(met, solution_of(self.graph), notes.yields.copy())

    def survey(self, solution: np.ndarray, aim: np.ndarray) -> np.ndarray:
        """The measures of a solution. The graph then holds its times and flows."""
        self.begin(solution, aim)
        self.aim["moves"] = 0
        self.walk()
        return self.notes.current.copy()
