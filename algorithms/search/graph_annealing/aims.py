"""From objectives and their weights to an aim, in units that make one temperature suit every shop."""

from collections.abc import Sequence

import numpy as np

from jaxsched.algorithms.search.graph_annealing import costs, moves
from jaxsched.algorithms.search.graph_annealing.costs import AIM, MEASURES
from jaxsched.problems.shop.data import NO_LIMIT, Shop

TIMED = slice(costs.MAKESPAN, costs.MAX_WORKLOAD)  # the measures that grow with completion times
CAPPED = [costs.MAKESPAN, costs.MAX_TARDINESS, costs.MAX_WORKLOAD]
TINY = 40  # operations, up to which a trial is never given up early
MENU = 1024


class Aims:
    """The scales of one shop and its objectives.

    Args:
        shop: As the problem has it, with None for the rules that it does not use.
        objectives: Names among `MEASURES`. The makespan stands in for any other.
    """

    def __init__(self, shop: Shop, objectives: Sequence[str]) -> None:
        self.shop = shop
        self.goals = np.array([MEASURES.index(name) if name in MEASURES else 0 for name in objectives])
        quickest = shop.time.min(axis=1)
        self.setup = mean_setup(shop)
        self.tick = max(float(quickest[quickest > 0].mean()) if quickest.any() else 0.0, 1.0) + self.setup / 2
        self.weight = max(float(shop.weight.mean()), 1e-9)
        self.machines = max(1, int(np.count_nonzero(np.diff(shop.eligible))))
        self.limited = any(field is not None for field in (shop.latest_end, shop.max_wait, shop.pins, shop.unbroken))

        # What a middling move changes each measure by.
        self.units = np.full(len(MEASURES), self.tick)
        self.units[[costs.FLOW_TIME, costs.TARDINESS]] *= self.weight
        self.units[[costs.MAKESPAN, costs.MAX_TARDINESS, costs.MAX_WORKLOAD, costs.WORKLOAD]] /= 2
        self.units[costs.LATE_JOBS] = self.weight / 4
        self.units[costs.SETUP_TIME] = max(self.setup, 1) / 2
        self.units[costs.CHANGES] = 0.5
        if (rates := shop.rates) is not None:
            self.units[costs.COST] *= max(rates.machine_cost.mean() + rates.worker_cost.mean(), 1) / 4
            self.units[costs.ENERGY] *= max(rates.power.mean() + rates.idle_power.mean(), 1) / 4

    def prices(self, weights: np.ndarray) -> np.ndarray:
        """Per measure, from a weight per tick of each objective. A middling move then costs about 1."""
        prices = np.zeros(len(MEASURES))
        np.add.at(prices, self.goals, weights)
        prices /= prices @ self.units
        prices[costs.VIOLATION] = 10 / self.tick
        return prices

    def aim(self, prices: np.ndarray) -> np.ndarray:
        shop = self.shop
        timed = prices[TIMED] @ self.units[TIMED]
        aim = np.zeros(1, AIM)
        aim["price"] = prices
        aim["least_penalty"] = 1 / self.tick
        aim["margin"] = max(1, self.tick / 2)
        aim["tick"] = self.tick
        aim["nudge"] = 0.01 * timed / (self.tick * self.weight)
        aim["faint"] = 0.1 * timed / self.tick
        aim["choosy"] = 1
        aim["focus"] = 0.9 * max(timed, 0.5 * self.limited)
        aim["doubt"] = 0 if self._may_give_up(prices) else np.inf
        aim["hot"] = aim["cold"] = 1
        aim["width"] = min(self.machines, len(shop.due) if shop.strands is None else len(shop.job))
        aim["lane"] = max(1, len(shop.job) // self.machines)
        aim["pushes"] = 0 if shop.max_wait is None else 4 + 2 * _longest_train(shop.max_wait)
        aim["tallied"] = self.limited or self.goals.max() >= costs.MAX_WORKLOAD
        return aim

    def _may_give_up(self, prices: np.ndarray) -> bool:
        """With calendars and setters the bound on a trial is only an estimate, but one that is worth its speed."""
        blind = self.shop.max_wait is not None or prices[costs.LATE_JOBS] * self.units[costs.LATE_JOBS] > 0.1
        return not blind and len(self.shop.job) > TINY

    def heat(self, prices: np.ndarray, measures: np.ndarray) -> float:
        """A factor on the temperature. Where few jobs are late, and only a little, moves must be weighed finely."""
        tardy = [costs.TARDINESS, costs.PLAIN_TARDINESS]
        for_each_job = prices[tardy] @ measures[tardy] / len(self.shop.due)
        return float(np.clip(np.sqrt(for_each_job + max(0, 1 - prices[tardy] @ self.units[tardy])), 0.1, 1.5))

    def menu(self, yields: np.ndarray) -> np.ndarray:
        """Kinds of move, each with a share of the time that follows what it has gained for its work so far.

        The rows of `yields` are tries, work and gain.
        """
        tries, work, gain = yields
        useful = np.repeat(self._useful_ways(), 2 * moves.REACHES)
        mean = (gain.sum() + 1e-9) / (work.sum() + 1)
        rate = (gain + mean * 2e4) / (work + 2e4)
        share = useful * (rate + 0.03 * mean) / ((work + 300) / (tries + 1))
        return np.searchsorted(np.cumsum(share), (np.arange(MENU) + 0.5) / MENU * share.sum()).astype(np.uint8)

    def _useful_ways(self) -> np.ndarray:
        shop = self.shop
        useful = np.ones(moves.WAYS, bool)
        useful[moves.OVERTAKE : moves.REASSIGN] = len(shop.job) > len(shop.due)
        useful[moves.REASSIGN : moves.RETOOL] = shop.options.max() > 1
        useful[[moves.SPLICE, moves.JOIN_FAMILY]] &= shop.setups is not None
        useful[moves.RETOOL] = shop.tools is not None and len(shop.tools.kind) >= len(shop.tools.first)
        useful[moves.HOLD_BACK] = costs.ENERGY in self.goals and shop.rates is not None and shop.rates.idle_power.any()
        return useful


def mean_setup(shop: Shop) -> float:
    if shop.setups is None:
        return 0.0
    share = np.bincount(shop.setups.family, minlength=shop.setups.time.shape[2]) / len(shop.job)
    between = share @ shop.setups.time[:, :-1].mean(axis=0) @ share
    return float(between + (0 if shop.setups.own is None else shop.setups.own.mean()))


def _longest_train(max_wait: np.ndarray) -> int:
    return int(np.diff(np.flatnonzero(max_wait == NO_LIMIT), prepend=-1).max(initial=1))
