"""The insertion decoder, for a search. It puts pinned work first, and places what max_wait couples as one."""

import numpy as np

from jaxsched.algorithms.search.graph_annealing.conversions import solution_from
from jaxsched.algorithms.search.graph_annealing.graph import MODE, ORDER
from jaxsched.algorithms.search.graph_annealing.network import Network
from jaxsched.kernels import direct, kernel
from jaxsched.problems.model import Ints
from jaxsched.problems.shop.data import Shop, Strands
from jaxsched.problems.shop.kernels.ordering import in_order
from jaxsched.problems.shop.kernels.placing import place, scratch


@kernel
def insert(shop: Shop, sequence: Ints, mode: Ints, order: Ints, times: Ints, work: Ints) -> None:
    in_order(shop, shop.strands, sequence, True, order, work)
    place(shop, order, mode, True, times, work)


class Placer:
    """The memory for one thread's decoding.

    Args:
        shop: As the problem has it.
        standard: The same in standard form.
        network: Of that shop.
    """

    def __init__(self, shop: Shop, standard: Shop, network: Network) -> None:
        count = len(shop.job)
        strands = shop.strands or Strands(shop.first, np.arange(count, dtype=np.int32))
        self._shop = shop
        self._network = network
        self._strand = np.repeat(np.arange(len(strands.first) - 1), np.diff(strands.first))
        self._sequence = np.zeros(count, np.int32)
        self._mode = np.zeros(count, np.int32)
        self.times = np.zeros((4, count), np.int32)  # start, end, setup and setup_start
        arrays = (
            self._sequence,
            self._mode,
            np.zeros(count, np.int32),
            self.times,
            np.zeros(scratch(standard), np.int32),
        )
        self._insert = direct.Call(insert, standard._replace(strands=strands), *arrays)

    def placed(self, solution: np.ndarray) -> np.ndarray:
        """The solution that the decoder makes of the order and the modes of another."""
        count = len(self._mode)
        self._sequence[:] = self._strand[solution[ORDER][solution[ORDER] < count]]
        self._mode[:] = solution[MODE, :count]
        self._insert()
        start, end, _, setup_start = self.times
        return solution_from(self._shop, self._network, self._mode, start, end, setup_start)
