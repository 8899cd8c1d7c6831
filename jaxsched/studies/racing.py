"""Iterated racing (López-Ibáñez et al. 2016), apart from what a run is.

Settings run on one block after another, and one that Friedman's test shows to be worse drops out. The next race
is between the best that were left, which keep their results, and new settings drawn near them.
"""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.stats import qmc

from jaxsched.studies.comparison import LEVEL
from jaxsched.studies.designs import Factor, Setting

DRAWS = 60  # tries for a setting that has not been tried
FINAL_SHARE = 0.15  # of the runs, kept back so that the last survivors can be told apart


@dataclass(eq=False)
class Entrant:
    number: int  # from 1
    iteration: int  # from 1
    shares: np.ndarray  # [factors], its place in each, from 0 to 1
    setting: Setting
    blocks: int = 0  # it has run on this many, which are the first
    failed: bool = False


# Makes the runs that the entrants lack on so many blocks, as one batch. Gives their costs [entrants, blocks], in
# which smaller is better and NaN is a failed run.
Play = Callable[[Sequence[Entrant], int], np.ndarray]


def beaten(costs: np.ndarray) -> np.ndarray:
    """The rows that are worse than the best, by Friedman's test and then Conover's comparison of rank sums."""
    entrants, blocks = costs.shape
    ranks = stats.rankdata(np.round(costs, 12), axis=0)
    sums = ranks.sum(axis=1)
    spread = (ranks**2).sum() - blocks * entrants * (entrants + 1) ** 2 / 4
    if blocks < 2 or spread <= 0:
        return np.zeros(entrants, bool)
    statistic = (entrants - 1) * ((sums - blocks * (entrants + 1) / 2) ** 2).sum() / spread
    if stats.chi2.sf(statistic, entrants - 1) >= LEVEL:
        return np.zeros(entrants, bool)
    freedom = (blocks - 1) * (entrants - 1)
    variance = max(0, 2 * (blocks * (ranks**2).sum() - (sums**2).sum()) / freedom)
    return sums - sums.min() > stats.t.isf(LEVEL / 2, freedom) * math.sqrt(variance)


class Racing:
    """One algorithm's races. All that it does follows from `seed` and the costs, so it can be replayed.

    Args:
        factors: What to vary.
        runs: The most runs in all.
        blocks: How many pairs of instance and seed there are.
        first_test: The blocks that a setting runs on before it can drop out.
        seed: For drawing settings.
        play: Makes the runs.
    """

    def __init__(
        self, factors: Mapping[str, Factor], runs: int, blocks: int, first_test: int, seed: int, play: Play
    ) -> None:
        self.factors = factors
        self.left = runs
        self.blocks = blocks
        self.first_test = min(first_test, blocks, runs // 2)
        self.play = play
        self.random = np.random.default_rng(seed)
        self.iterations = self.survivors = 2 + int(math.log2(len(factors)))
        self.entrants: list[Entrant] = []
        self._tried: set[tuple[object, ...]] = set()

    def winner(self) -> Entrant | None:
        """Hold all the races. None if every setting failed."""
        kept_back = min(int(FINAL_SHARE * self.left), self.survivors * (self.blocks - self.first_test))
        elites: list[Entrant] = []
        spread = 0.5
        for iteration in itertools.count(1):
            free = self.left - kept_back
            allowance = free // max(1, self.iterations - iteration + 1)
            wanted = allowance // min(self.blocks, self.first_test + min(5, iteration))
            wanted = max(wanted, min(2, self.left // self.first_test) if not elites else 0)
            if not wanted and iteration >= self.iterations:
                break
            if elites and wanted:
                spread *= (wanted + len(elites)) ** (-0.5 / len(self.factors))
            new = self._near(elites, wanted, iteration, spread) if elites else self._anywhere(wanted, iteration)
            if new:
                elites = self._race([*elites, *new], allowance, self.survivors)
            elif wanted:
                break
        best = next(iter(self._race(elites, self.left, 1)), None)
        # What the races did not need goes to the best's neighbours, while one of them could still catch up with it.
        while best and self.left >= best.blocks:
            wanted = 1 + (self.left - best.blocks) // (2 * self.first_test)
            new = self._near([best], wanted, self.entrants[-1].iteration + 1, spread)
            if not new:
                break
            leaders = self._race([best, *new], self.left, 1)
            best = next((leader for leader in leaders if leader.blocks >= best.blocks), None)
        return best

    def _race(self, alive: list[Entrant], allowance: int, survivors: int) -> list[Entrant]:
        """The best few, in order. None drops out on fewer blocks than it has already run on."""
        if not alive:
            return []
        floor = self.left - allowance
        reached = 0
        for blocks in range(self.first_test, self.blocks + 1):
            needed = sum(max(0, blocks - entrant.blocks) for entrant in alive)
            if reached and needed > max(0, self.left - floor):
                break
            costs = self.play(alive, blocks)
            self.left -= needed
            reached = blocks
            for entrant, own in zip(alive, costs, strict=True):
                entrant.blocks = max(entrant.blocks, blocks)
                entrant.failed = bool(np.isnan(own).any())
            rows = [row for row in np.argsort(costs.mean(axis=1), kind="stable") if not alive[row].failed]
            if not rows:
                return []
            lost = beaten(costs[rows])
            lost[0] = False  # the best mean stays, even where its ranks are not the best
            alive = [alive[row] for row, out in zip(rows, lost, strict=True) if not out or alive[row].blocks > blocks]
            if len(alive) <= survivors and blocks >= max(entrant.blocks for entrant in alive):
                break
        if survivors == 1:
            return alive
        proven = max(alive, key=lambda entrant: entrant.blocks)  # a race cut short is no reason to lose it
        return list(dict.fromkeys([*alive[:survivors], proven]))

    def _enter(self, shares: np.ndarray, iteration: int) -> Entrant | None:
        """A new entrant, unless its setting has been tried."""
        setting = {name: f.at(share) for (name, f), share in zip(self.factors.items(), shares.tolist(), strict=True)}
        if tuple(setting.values()) in self._tried:
            return None
        self._tried.add(tuple(setting.values()))
        self.entrants.append(Entrant(len(self.entrants) + 1, iteration, shares, setting))
        return self.entrants[-1]

    def _anywhere(self, count: int, iteration: int) -> list[Entrant]:
        cube = qmc.LatinHypercube(len(self.factors), rng=self.random)
        draws = (shares for _ in range(DRAWS) for shares in cube.random(count))
        return list(itertools.islice(filter(None, (self._enter(shares, iteration) for shares in draws)), count))

    def _near(self, elites: Sequence[Entrant], count: int, iteration: int, spread: float) -> list[Entrant]:
        """Better elites are parents more often. Where all nearby is tried, the draws reach further."""
        weights = np.arange(len(elites), 0, -1)
        ordered = np.array([factor.ordered for factor in self.factors.values()])
        loyalty = min(0.8, (iteration - 1) / self.iterations)

        def draw(attempt: int) -> np.ndarray:
            parent = elites[self.random.choice(len(elites), p=weights / weights.sum())].shares
            moved = self.random.normal(parent, spread + attempt / DRAWS / 2)
            mirrored = np.minimum(np.abs((moved + 1) % 2 - 1), np.nextafter(1, 0))
            loyal = self.random.random(len(parent)) < loyalty
            return np.where(ordered, mirrored, np.where(loyal, parent, self.random.random(len(parent))))

        found = (
            next(filter(None, (self._enter(draw(attempt), iteration) for attempt in range(DRAWS))), None)
            for _ in range(count)
        )
        return [entrant for entrant in itertools.takewhile(bool, found) if entrant]
