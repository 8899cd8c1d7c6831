"""Where a shop stands at `now`: what has begun, what is pinned, and the schedule that held so far.

All arrays have an entry per operation, and times are in ticks.
"""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from jaxsched.problems.shop.data import NO_LIMIT, NOBODY

OPEN, DONE, RUNNING, PINNED = range(4)
UNKNOWN = NO_LIMIT  # in place of a time


class PreviousPlan(NamedTuple):
    known: np.ndarray  # whether it has the operation
    machine: np.ndarray  # NOBODY if that has gone
    worker: np.ndarray
    start: np.ndarray
    end: np.ndarray
    setup: np.ndarray  # or UNKNOWN
    setup_start: np.ndarray


@dataclass(eq=False)
class Situation:
    now: int
    status: np.ndarray
    machine: np.ndarray  # of work that has begun
    worker: np.ndarray
    start: np.ndarray  # of work that has begun or is pinned by the user; else UNKNOWN
    end: np.ndarray
    work: np.ndarray  # all that a running operation takes
    omitted: np.ndarray  # done, but nobody knows when or where, so that no schedule lists it
    assumed: np.ndarray  # begun because the previous schedule says so
    stalled: np.ndarray  # not begun, though the previous schedule says so
    frozen: np.ndarray  # pinned to its place in the previous schedule, from which it may only move later
    prepared: np.ndarray  # frozen because its setup has begun. It needs no other
    left: dict[int, Fraction] = field(default_factory=dict)  # the share of the pieces that is still to do
    choices: dict[int, tuple[int, ...]] = field(default_factory=dict)  # the machines that a report may mean
    places: dict[int, str] = field(default_factory=dict)  # of each report

    @staticmethod
    def untouched(now: int, count: int) -> "Situation":
        numbers = (np.full(count, value, np.int64) for value in (OPEN, NOBODY, NOBODY, UNKNOWN, UNKNOWN, 0))
        return Situation(now, *numbers, *np.zeros((5, count), bool))  # type: ignore[arg-type]

    @property
    def begun(self) -> np.ndarray:
        return (self.status == DONE) | (self.status == RUNNING)
