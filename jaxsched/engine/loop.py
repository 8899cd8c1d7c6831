"""The one loop: stop rules, progress, history and checkpoints, between the stretches of a search."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from jaxsched.engine import checkpoint as checkpoints
from jaxsched.engine.budget import ENDLESS, Budget
from jaxsched.engine.checkpoint import Checkpoint, Stored
from jaxsched.engine.generations import CHUNK, Record
from jaxsched.engine.search import Allowance, Search, Spent, ahead_of, shifted
from jaxsched.engine.stopwatch import Stopwatch

CHUNK_SECONDS = 0.2
_HISTORY = ("history.generation", "history.evaluations", "history.front_size", "history.best")


class Status(NamedTuple):
    generation: int
    evaluations: int
    front_size: int
    seconds: float
    share: float  # of the budget


class Loop:
    """Drives a search.

    Args:
        search: The method under way.
        budget: Its limits, which also pace a method that cools or narrows over a run.
        stopwatch: The time that the run has taken.
        target: The value of a single objective at which to stop, as nothing can be better.
        closing: The seconds for each point of the front that are kept back from a time limit.
        endless: Whether to go on past the budget, which then only paces the method.
    """

    def __init__(
        self, search: Search, budget: Budget, stopwatch: Stopwatch, target: int | None, closing: float, endless: bool
    ) -> None:
        self.search = search
        self.budget = budget
        self.stopwatch = stopwatch
        self.spent = Spent()
        self.resumed_from = 0
        self._target = target
        self._closing = closing
        self._endless = endless
        self._rows: list[Record] = []
        self._compiling = 0.0  # schedules that fall over a run count their time from the first generation on

    @property
    def history(self) -> Record:
        """NumPy arrays with a row per generation."""
        columns: Any = map(np.concatenate, zip(*self._rows, strict=True))
        self._rows = [Record(*columns)]
        return self._rows[0]

    def resume(self, stored: Stored, objectives: int) -> None:
        """Take over a checkpoint's history and time. The search is restored apart."""
        generation = stored.array(_HISTORY[0], (None,))
        if not len(generation):
            raise stored.misfit(_HISTORY[0])
        columns: Any = [
            stored.array(name, (len(generation), *shape), kinds)
            for name, shape, kinds in zip(_HISTORY, ((), (2,), (), (objectives,)), ("i", "i", "i", "if"), strict=True)
        ]
        self._note(Record(*columns))
        self.resumed_from = self.spent.generation
        self.stopwatch.add(stored.seconds)

    def run(
        self,
        until: int = ENDLESS,
        *,
        checkpoint: Checkpoint | None = None,
        progress: Callable[[Status], None] | None = None,
        interrupted: Callable[[], bool] = lambda: False,
    ) -> None:
        """Go on until a limit is reached, or generation `until` is made."""
        if not self._rows:
            self.advance(self.search.advance, 1, interrupted)
        saved = self.stopwatch.seconds
        pace = math.inf  # the seconds of a generation, lately
        size = 0
        while True:
            if progress:
                share = min(1, max(self._shares().values(), default=0))
                progress(Status(*self.spent, self._front_size, self.stopwatch.seconds, share))
            stopping = bool(self.stopped_by) or interrupted() or self.spent.generation >= until
            if checkpoint and (stopping or self.stopwatch.seconds - saved >= checkpoint.every):
                history: Any = dict(zip(_HISTORY, self.history, strict=True))
                checkpoints.save(checkpoint, history | self.search.arrays(), self.stopwatch.seconds)
                saved = self.stopwatch.seconds
            if stopping:
                return
            # Chunks grow until they take CHUNK_SECONDS, and shrink to end on time.
            allowed = min(CHUNK_SECONDS, self._seconds_left())
            size = int(max(1, min(CHUNK, 8 * size, allowed / pace, until - self.spent.generation)))
            before = self.stopwatch.seconds
            made = self.advance(self.search.advance, size, interrupted)
            pace = max(self.stopwatch.seconds - before, 1e-6) / made

    def advance(
        self, make: Callable[[Allowance], Record], generations: int, interrupted: Callable[[], bool] = lambda: False
    ) -> int:
        """Let `make` add up to so many generations to the search, and return how many it did."""
        ahead, allowance = ahead_of(self.search, self.spent, self.allowance(generations))
        rows = shifted(make(allowance._replace(interrupted=interrupted)), ahead)
        self._note(rows)
        return len(rows.generation)

    def allowance(self, generations: int) -> Allowance:
        if self._endless and max(self._shares().values()) >= 1:
            return Allowance(Budget(), generations, time_share=1.0, target=self._target)
        if self.budget.seconds is None:
            return Allowance(self.budget, generations, target=self._target)
        seconds, left = self.stopwatch.seconds, max(0.0, self._seconds_left())
        if self.spent.generation <= 1:
            self._compiling = seconds
        used = seconds - self._compiling
        return Allowance(self.budget, generations, used / max(used + left, 1e-9), left, self._target)

    @property
    def stopped_by(self) -> str | None:
        """Why the run is over, if it is: bound, generations, evaluations, seconds or finished."""
        if not self._rows:
            return None
        if self._target is not None and self._front_size and self._rows[-1].best[-1, 0] <= self._target:
            return "bound"
        reached = [name for name, share in self._shares().items() if share >= 1 and not self._endless]
        return reached[0] if reached else "finished" if self.search.finished else None

    def _note(self, rows: Record) -> None:
        self._rows.append(rows)
        self.spent = Spent.of(rows)

    @property
    def _front_size(self) -> int:
        return int(self._rows[-1].front_size[-1]) if self._rows else 0

    def _seconds_needed(self) -> float:
        return self.stopwatch.seconds + self._closing * self._front_size

    def _seconds_left(self) -> float:
        return (self.budget.seconds or math.inf) - self._seconds_needed()

    def _shares(self) -> dict[str, float]:
        return self.budget.shares(*self.spent, self._seconds_needed())
