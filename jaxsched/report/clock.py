"""Ticks as people read them: in the instance's unit, or as dates if it has a start."""

from datetime import datetime, timedelta

import numpy as np

from jaxsched.instances.times import SECONDS, Calendar
from jaxsched.problems.document import Document
from jaxsched.report.html import number


class Clock:
    def __init__(self, document: Document, last: int) -> None:
        """`last` is the latest tick to be shown. If it is near the year 9999, times stay numbers."""
        self.unit, origin, self.per_unit = Calendar.of(document)
        self.origin: datetime | None = None
        self._seconds = SECONDS.get(self.unit or "", 1) / self.per_unit
        self._texts: dict[int, str] = {}
        if self.unit and origin and 2 * last * self._seconds < (9999 - origin.year) * 365 * SECONDS["days"]:
            self.origin = origin.replace(tzinfo=None)

    @property
    def title(self) -> str:
        """Of the time axis."""
        return "" if self.origin else self.heading("Time")

    def heading(self, name: str) -> str:
        return f"{name} ({self.unit})" if self.unit else name

    def places(self, ticks: np.ndarray) -> np.ndarray:
        """On the time axis: numbers in the unit, or dates. NaN becomes NaT."""
        if self.origin is None:
            return ticks / self.per_unit
        return np.datetime64(self.origin, "ms") + np.round(ticks * self._seconds * 1000).astype("m8[ms]")

    def length(self, ticks: float) -> str:
        value = float(ticks) / self.per_unit
        return f"{number(value)} {(self.unit or '').removesuffix('s' * (value == 1))}".rstrip()

    def moment(self, tick: int) -> str:
        if tick not in self._texts:
            self._texts[tick] = self._date(tick) or number(tick / self.per_unit)
        return self._texts[tick]

    def _date(self, tick: int) -> str | None:
        if self.origin is None:
            return None
        try:
            date = self.origin + timedelta(seconds=round(tick * self._seconds))
        except OverflowError:  # a due date far in the past
            return None
        year = "" if date.year == self.origin.year else f" {date.year}"
        return f"{date:%a} {date.day} {date:%b}{year} {date:%H:%M:%S}".removesuffix(":00")

    def periods(self, start: np.ndarray, end: np.ndarray) -> list[str]:
        moment = self.moment
        return [f"{moment(a)} to {moment(b)}" for a, b in zip(start.tolist(), end.tolist(), strict=True)]
