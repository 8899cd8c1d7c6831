"""The dispatching rules by name, and the running of one."""

from typing import NamedTuple

import numpy as np

from jaxsched.algorithms.search.dispatching import simulation
from jaxsched.algorithms.search.dispatching.simulation import RULE, empty_floor, simulate
from jaxsched.algorithms.search.graph_annealing.aims import Aims
from jaxsched.algorithms.search.graph_annealing.graph import MODE, WORKER, empty_graph
from jaxsched.algorithms.search.graph_annealing.network import Network
from jaxsched.kernels import direct
from jaxsched.problems.shop.data import NO_LIMIT, Shop


class Rule(NamedTuple):
    """A rule. The other fields shape the apparent tardiness cost, and have no unit.

    Their defaults give that of Lee, Bhaskaran and Pinedo (1997), with the due dates for operations of Vepsalainen
    and Morton (1987). `simulation.RULE` says what each is for.
    """

    kind: int = simulation.APPARENT_COST
    slack: float = 1 / 3  # 1 / k1, per mean time
    setup: float = 2.0  # 1 / k2, per mean setup
    time: float = 1.0
    rest: float = 0.0
    misfit: float = 0.0
    lead: float = 2.0
    thrift: float = 0.0
    foresight: float = 0.0
    absence: float = 4.0


RULES = {
    "due-date": [Rule(simulation.DUE_DATE, setup=0)],
    "shortest-time": [Rule(simulation.SHORTEST_TIME, setup=0)],
    "critical-ratio": [Rule(simulation.CRITICAL_RATIO, setup=0)],
    "least-slack": [Rule(simulation.LEAST_SLACK, setup=0)],
    "apparent-cost": [Rule(slack=1 / 2), Rule(slack=1 / 6)],  # for a short queue, and for a long one
}


def passes(name: str = "all") -> list[Rule]:
    return [rule for own, rules in RULES.items() for rule in rules if name in ("all", own)]


class Dispatcher:
    """The memory for one thread's simulations.

    Args:
        shop: In standard form.
        network: Of that shop.
        aims: Its scales.
    """

    def __init__(self, shop: Shop, network: Network, aims: Aims) -> None:
        self._aims = aims
        self._rule = np.zeros(1, RULE)
        self._floor = empty_floor(shop, network)
        self._shop = shop
        heads = empty_graph(shop, network).nodes[network.machine_heads : network.none]
        is_worker = heads["mode"] == WORKER
        self._outset = np.zeros_like(self._floor.resources)
        self._outset["free"] = np.where(is_worker, heads["relieved"], heads["end"])
        self._outset["last"] = np.where(is_worker, heads["stands"], heads["operation"])
        self._simulate = direct.Call(simulate, shop, network, self._floor, self._rule)

    def by_rule(self, rule: Rule, due: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """The solution that a rule makes of these due dates and weights. A hard deadline outweighs them all."""
        self._floor.due[:] = due
        self._floor.weight[:] = weight
        if (latest := self._shop.latest_end) is not None:
            hard = latest < NO_LIMIT
            self._floor.due[hard] = np.minimum(due, latest)[hard]
            self._floor.weight[hard] = 100.0 * max(weight.max(), 1)
        return self._solution(rule)

    def by_keys(self, keys: np.ndarray, modes: np.ndarray, foresight: float) -> np.ndarray:
        """The solution in which each task has its mode, and of those that wait the one with the lowest key starts."""
        self._floor.keys[:] = keys
        self._floor.solution[MODE] = modes
        return self._solution(Rule(simulation.GIVEN, setup=0, foresight=foresight, absence=0))

    def _solution(self, rule: Rule) -> np.ndarray:
        tick = self._aims.tick
        for name, value in rule._asdict().items():
            if name in ("slack", "misfit", "absence"):
                value /= tick
            elif name == "setup":
                value /= max(self._aims.setup, 1e-9)
            elif name == "foresight":
                value = min(value * tick, 2**29)
            self._rule[name] = value
        self._floor.resources[:] = self._outset
        self._simulate()
        return self._floor.solution.copy()
