"""How much a step may do, and how much is left of the phase that it belongs to."""

import math
from typing import NamedTuple

import numpy as np

from jaxsched.algorithms.search.graph_annealing.walker import Scored


class Effort(NamedTuple):
    """All in moves."""

    step: int  # for this step
    whole: float  # for the phase, as far as it can be foreseen
    progress: float  # the share of the phase that lies behind, from 0 to 1
    searches: int  # short anneals or groups of windows side by side
    rivals: int  # walks from one schedule, of which only the best goes on
    menu: np.ndarray  # the kinds of move to draw from
    front: np.ndarray  # the objectives of the points that are known

    def shared_out(self, length: int) -> tuple[int, int]:
        """How many anneals of about a length this step makes, so that all searches are busy; and their length."""
        count = self.searches * max(1, round(self.step / (length * self.searches)))
        return count, max(1, min(length, math.ceil(self.whole * (1 - self.progress) / count)))

    def cooled(self, hot: float, cold: float, moves: float = 0) -> float:
        """The temperature after so many more moves, if it falls from `hot` to `cold` over the phase."""
        return float(hot * (cold / hot) ** min(1.0, self.progress + moves / self.whole))


class Outcome(NamedTuple):
    met: list[Scored]
    moves: int
    yields: np.ndarray | float = 0.0
