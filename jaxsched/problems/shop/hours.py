"""Opening hours on the host, from which the decoders' clocks are built and against which plans are checked."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike


def merged(periods: Iterable[tuple[int, int]] | np.ndarray) -> np.ndarray:
    """The union of periods from time 0 on, as sorted rows of start and end that do not touch."""
    rows = np.array(periods if isinstance(periods, np.ndarray) else list(periods), np.int64).reshape(-1, 2).clip(min=0)
    rows = rows[rows[:, 0] < rows[:, 1]]
    if not len(rows):
        return rows
    starts, ends = np.sort(rows[:, 0]), np.sort(rows[:, 1])
    apart = starts[1:] > ends[:-1]
    return np.stack([starts[np.r_[True, apart]], ends[np.r_[apart, True]]], axis=1)


def between(periods: np.ndarray, until: int) -> np.ndarray:
    """What merged `periods` leave of the time from 0 to `until`."""
    return merged(np.r_[0, periods.ravel(), until].clip(max=until).reshape(-1, 2))


@dataclass(frozen=True, eq=False)
class Hours:
    """When a machine or a worker is closed. With a `week`, the one that begins at `repeats` comes again for good."""

    closed: np.ndarray  # [periods, 2], merged; with a week, up to the end of that one
    repeats: int = 0
    week: int = 0

    def __and__(self, other: "Hours") -> "Hours":
        """Open when both are. All hours of one shop have the same week."""
        return Hours(merged(np.concatenate([self.closed, other.closed])), self.repeats, self.week)

    @functools.cached_property
    def _lost(self) -> np.ndarray:
        return np.r_[0, np.cumsum(self.closed[:, 1] - self.closed[:, 0])]

    @functools.cached_property
    def weekly(self) -> int:
        """The open time in a week that repeats."""
        return self.week - int((self.closed[:, 1] - self.closed[:, 0].clip(min=self.repeats)).clip(min=0).sum())

    def closed_until(self, until: int) -> np.ndarray:
        """The closed periods from time 0 to `until`, as rows of start and end."""
        periods = self.closed
        if self.week and until > self.repeats + self.week:
            shifts = self.week * np.arange(1, (until - self.repeats) // self.week + 1)
            again = merged(self.closed.clip(min=self.repeats))
            periods = np.concatenate([periods, (again[None] + shifts[:, None, None]).reshape(-1, 2)])
        return merged(periods.clip(max=until))

    def open_until(self, time: ArrayLike) -> np.ndarray:
        """The open time from 0 to `time`."""
        time = np.asarray(time, np.int64)
        weeks = ((time - self.repeats) // self.week).clip(min=0) if self.week else 0
        time = time - weeks * self.week
        begun = np.searchsorted(self.closed[:, 0], time)
        ahead = np.where(begun > 0, np.r_[0, self.closed[:, 1]][begun] - time, 0).clip(min=0)
        return time - self._lost[begun] + ahead + weeks * self.weekly

    def open_between(self, begin: ArrayLike, end: ArrayLike) -> np.ndarray:
        return self.open_until(end) - self.open_until(begin)

    def after(self, begin: ArrayLike, length: ArrayLike) -> np.ndarray:
        """When work of a `length` above 0 ends, if it may go on from `begin`."""
        return self._open_tick(self.open_until(begin) + np.asarray(length) - 1) + 1

    def before(self, end: ArrayLike, length: ArrayLike) -> np.ndarray:
        """The latest start of work of a `length` above 0 that is done by `end`."""
        return self._open_tick(self.open_until(end) - np.asarray(length))

    def _open_tick(self, number: np.ndarray) -> np.ndarray:
        """When the open tick begins that has `number` others before it."""
        weeks = ((number - self.open_until(self.repeats)) // self.weekly).clip(min=0) if self.week else 0
        number = number - weeks * self.weekly
        passed = np.searchsorted(self.closed[:, 0] - self._lost[:-1], number, "right")
        return number + self._lost[passed] + weeks * self.week

    def longest_stretch(self, since: int = 0) -> float:
        """The longest time without a closing, from `since` on; infinite if it is open for good in the end."""
        if self.weekly == self.week:
            return np.inf
        until = max(since, self.repeats) + 2 * self.week
        stretches = between(self.closed_until(until), until).clip(min=since)
        return int((stretches[:, 1] - stretches[:, 0]).max(initial=0))
