"""What the loop drives: a method under way, whether on the device, on the host, or one after the other."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from jaxsched.engine.budget import BASE, Budget, from_count
from jaxsched.engine.checkpoint import Arrays, Stored
from jaxsched.engine.generations import Record
from jaxsched.problems.model import Plan


class Spent(NamedTuple):
    generation: int = -1  # the last that was made
    evaluations: int = 0

    @staticmethod
    def of(rows: Record) -> "Spent":
        """By the last row of a history."""
        return Spent(int(rows.generation[-1]), int(from_count(rows.evaluations[-1])))


class Allowance(NamedTuple):
    """What a search may spend next."""

    budget: Budget  # of the whole search
    generations: int  # the most to make now
    time_share: float = 0.0  # of the budget's seconds, so far
    seconds_left: float = math.inf
    target: int | None = None  # stop once a single objective is this low
    interrupted: Callable[[], bool] = lambda: False


class Search(Protocol):
    @property
    def spent(self) -> Spent: ...

    @property
    def finished(self) -> bool:
        """Whether the method has nothing more to try."""

    def advance(self, allowance: Allowance) -> Record:
        """Make one generation or more, and give a row of NumPy arrays for each."""

    def take(self, plans: Sequence[Plan]) -> None:
        """Let feasible plans from elsewhere join the front."""

    def points(self) -> np.ndarray:
        """The values of the front so far, in ticks and in any order."""

    def arrays(self) -> Arrays:
        """All that `restore` needs, under names that never change."""

    def restore(self, stored: Stored) -> None: ...


def row(spent: Spent, points: np.ndarray) -> Record:
    """A history of one generation."""
    best = points.min(axis=0) if len(points) else np.zeros(points.shape[1], points.dtype)
    counts = np.array([divmod(spent.evaluations, BASE)], np.int32)
    return Record(np.array([spent.generation], np.int32), counts, np.array([len(points)], np.int32), best[None])  # type: ignore[arg-type]


def ahead_of(search: Search, spent: Spent, allowance: Allowance) -> tuple[Spent, Allowance]:
    """For a search that joined a run under way: how far the run's `spent` is ahead, and the search's own allowance."""
    ahead = Spent(spent.generation - search.spent.generation, spent.evaluations - search.spent.evaluations)
    whole = allowance.budget
    own = Budget(
        None if whole.generations is None else max(0, whole.generations - ahead.generation),
        None if whole.evaluations is None else max(1, whole.evaluations - ahead.evaluations),
        whole.seconds,
    )
    return ahead, allowance._replace(budget=own)


def shifted(rows: Record, ahead: Spent) -> Record:
    """A search's own rows, as those of a run that is `ahead` of it."""
    counts = np.stack(np.divmod(from_count(rows.evaluations) + ahead.evaluations, BASE), axis=1).astype(np.int32)
    return rows._replace(generation=rows.generation + ahead.generation, evaluations=counts)  # type: ignore[arg-type]
