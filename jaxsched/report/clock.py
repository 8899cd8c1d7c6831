"""Ticks as people read them: in the instance's unit, or as dates if it has a start."""

import functools
from datetime import datetime, timedelta

import numpy as np

from jaxsched.problems.dates import Calendar
from jaxsched.problems.document import SECONDS, Document
from jaxsched.report.html import number

DAY = SECONDS["days"]
_MOST_PROBES = 5_000


class Clock:
    def __init__(self, document: Document, last: int) -> None:
        """`last` is the latest tick to be shown. If it is near the year 9999, times stay numbers."""
        self._calendar = calendar = Calendar.of(document)
        self.unit = calendar.unit
        self.per_unit = calendar.ticks
        self.seconds = SECONDS.get(self.unit or "", 1) / self.per_unit  # in a tick
        self.origin: datetime | None = None
        if self.unit and calendar.origin and 2 * last * self.seconds < (9999 - calendar.origin.year) * 365 * DAY:
            self.origin = calendar.origin.replace(tzinfo=None)
        self._last = last
        self.moment = functools.cache(self._moment)
        self.length = functools.cache(self._length)
        self._midnight = functools.cache(self._day_begins)

    @property
    def title(self) -> str:
        """Of the time axis."""
        return "" if self.origin else self.heading("Time")

    def heading(self, name: str) -> str:
        return f"{name} ({self.unit})" if self.unit else name

    @functools.cached_property
    def changes(self) -> list[tuple[int, int]]:
        """Each tick at which the clocks change, and by how many seconds they are ahead of time 0's from then on."""
        if self.origin is None:
            return []

        def ahead(ticks: np.ndarray) -> np.ndarray:
            shown = (self._calendar.dates(ticks) - np.datetime64(self.origin, "s")) / np.timedelta64(1, "s")
            return np.nan_to_num(np.round((shown - ticks * self.seconds) / 60) * 60).astype(np.int64)

        count = min(_MOST_PROBES, int(self._last * self.seconds / (7 * DAY)) + 2)
        probes = np.linspace(0, self._last, count).astype(np.int64)
        found = np.flatnonzero(np.diff(ahead(probes)))
        before, after = probes[found], probes[found + 1]
        while (after - before > 1).any():
            middle = (before + after) // 2
            changed = ahead(middle) != ahead(before)
            before, after = np.where(changed, before, middle), np.where(changed, middle, after)
        return list(zip(after.tolist(), ahead(after).tolist(), strict=True))

    def places(self, ticks: np.ndarray) -> np.ndarray:
        """On the time axis: numbers in the unit, or dates. NaN becomes NaT."""
        if self.origin is None:
            return ticks / self.per_unit
        at, ahead = np.array([(-np.inf, 0), *self.changes]).T
        seconds = ticks * self.seconds + ahead[np.searchsorted(at, ticks, "right") - 1]
        return np.datetime64(self.origin, "ms") + np.round(seconds * 1000).astype("m8[ms]")

    def column(self, ticks: np.ndarray, given: np.ndarray | bool = True) -> np.ndarray:
        """Moments for a table: dates to the second, or numbers in the unit. Those not `given` are blank."""
        if self.origin is None:
            return np.where(given, ticks / self.per_unit, np.nan)
        return np.where(given, self._calendar.dates(ticks), np.datetime64("NaT", "s"))

    def midnights(self, first: int, last: int, every: int) -> tuple[np.ndarray, list[str]]:
        """The edges of periods of `every` days that reach from `first` to `last`, and a name for each period.

        Periods of several days begin on a Monday. Without dates, days are counted from time 0.
        """
        if self.origin is None:
            length = every * DAY / self.seconds
            periods = np.arange(first // length, max(-(-last // length), first // length + 1) + 1).astype(np.int64)
            return np.ceil(periods * length).astype(np.int64), [f"Day {every * day + 1}" for day in periods[:-1]]
        begin, end = self._calendar.dates(np.array([first, max(first, last - 1)])).astype("M8[D]").tolist()
        begin -= timedelta(begin.weekday() * (every > 1))
        days = [begin + timedelta(day) for day in range(0, (end - begin).days + every + 1, every)]
        edges, names = zip(*map(self._midnight, days), strict=True)
        return np.array(edges), list(names[:-1])

    def _day_begins(self, day: datetime) -> tuple[int, str]:
        return int(self._calendar.time(datetime(day.year, day.month, day.day)) * self.per_unit), self._day(day)

    def _length(self, ticks: float) -> str:
        value = float(ticks) / self.per_unit
        value = round(value, 2) if abs(value) >= 1 else float(f"{value:.2g}")
        return f"{number(value)} {(self.unit or '').removesuffix('s' * (value == 1))}".rstrip()

    def _moment(self, tick: int) -> str:
        date = self._calendar.dates(np.array([tick]))[0].item() if self.origin else None
        return number(tick / self.per_unit) if date is None else self.date(date)  # also None if far in the past

    def date(self, date: datetime) -> str:
        return f"{self._day(date)} {date:%H:%M:%S}".removesuffix(":00")

    def _day(self, date: datetime) -> str:
        assert self.origin is not None
        return f"{date:%a} {date.day} {date:%b}{'' if date.year == self.origin.year else f' {date.year}'}"

    def periods(self, start: np.ndarray, end: np.ndarray) -> list[str]:
        moment = self.moment
        return [f"{moment(a)} to {moment(b)}" for a, b in zip(start.tolist(), end.tolist(), strict=True)]
