"""Searching a shop with alike helpers first as if it had any number of them.

That search is several times as fast, and no chance order of a helper's operations holds it back. Where helpers are
seldom short, its result loses little when they are shared out.
"""

from collections.abc import Callable

import numpy as np

from jaxsched.algorithms.search.tabu.choosing import MOVES, Aim
from jaxsched.algorithms.search.tabu.lanes import Lane, for_makespan
from jaxsched.algorithms.search.tabu.network import Network, whole
from jaxsched.algorithms.search.tabu.points import MODE, ORDER

PATIENCE = 3000  # moves without a gain that end the relaxed search
POLISH = 300  # and the search with helpers that follows it
BUSY = 0.85, 0.97  # the share of their time that helpers work, from which relaxing grows rare, and is rarest
CHANCES = 0.8, 0.1


class Relaxation:
    """A lane for a network without its helpers, and with one mode for each machine."""

    def __init__(self, network: Network) -> None:
        is_first = np.diff(network.machine, prepend=-1) != 0
        options = is_first.sum(axis=1)
        firsts = np.argsort(~is_first, axis=1, kind="stable")
        self._mode = np.take_along_axis(firsts, np.minimum(np.arange(options.max()), options[:, None] - 1), axis=1)
        self._relaxed_mode = is_first.cumsum(axis=1) - 1
        self._operations = np.arange(len(options))
        helped = np.where(network.helper < network.helper_count - 1, network.time, 0)
        self._helper_load = helped.min(axis=1).sum() / (network.helper_count - 1)

        def by_mode(array: np.ndarray) -> np.ndarray:
            mode = np.pad(self._mode, ((0, len(array) - len(options)), (0, 0)))
            return whole(np.take_along_axis(array, mode, axis=1))

        setups = network.setups
        self._network = network._replace(
            setups=setups if setups is None or setups.own is None else setups._replace(own=by_mode(setups.own)),
            crew=None,
            options=whole(options),
            machine=by_mode(network.machine),
            time=by_mode(network.time),
            helper=None,
            alike=False,
        )
        self._lane = Lane(self._network)

    def chance(self, makespan: int) -> float:
        """That a search should begin relaxed, if this is the best makespan so far."""
        return float(np.interp(self._helper_load / max(makespan, 1), BUSY, CHANCES))

    def ahead_of(self, lane: Lane, rng: np.random.Generator, moves: int) -> Callable[[], int]:
        """In place of the first stretch of a search that `lane` has begun: up to `moves`, relaxed at first."""
        order, mode = lane.walk.current[ORDER], lane.walk.current[MODE]
        start = np.stack([order, self._relaxed_mode[self._operations, mode]])
        self._lane.begin(start, for_makespan(self._network, rng, PATIENCE))
        self._lane.allow(moves, rng)

        def search() -> int:
            made = self._lane.run()
            best, graph = self._lane.walk.best.copy(), self._lane.graph
            self._lane.settle(best)
            by_start = graph.order[np.argsort((graph.end - graph.duration)[graph.order], kind="stable")]
            point = np.stack([by_start, self._mode[self._operations, best[MODE]]])
            lane.begin(point, Aim(*lane.walk.aim)._replace(patience=POLISH))
            lane.walk.registers[MOVES] = min(lane.walk.registers[MOVES], moves - made)
            return made + lane.run()

        return search
