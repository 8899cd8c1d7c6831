"""The calendar of an instance, which turns dates into its times and back."""

import datetime as dt
import math
from fractions import Fraction
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from jaxsched.problems.document import SECONDS, Document, Number, exact


def milliseconds(span: dt.timedelta) -> int:
    """Below that, a spreadsheet's times are noise."""
    return (span.days * 86_400 + span.seconds) * 1_000 + round(span.microseconds / 1_000)


class Calendar(NamedTuple):
    """The unit of an instance's times and the date of its time 0. It may lack either.

    With the setting `timezone` the origin is in that zone. Times then count the hours that really pass, and dates
    are what the shop's clocks show.
    """

    unit: str | None = None
    origin: dt.datetime | None = None
    ticks: int = 1  # per unit: dates are written to the second, so one that near to a tick is that tick

    @staticmethod
    def of(document: Document) -> "Calendar":
        start = document.setting("start")
        calendar = Calendar(document.setting("unit"), dt.datetime.fromisoformat(start) if start else None)
        return calendar.in_zone(document.setting("timezone"))._replace(ticks=document.ticks_per_unit)

    def in_zone(self, name: str | None) -> "Calendar":
        if name is None or self.origin is None:
            return self
        zone = ZoneInfo(name)
        local = self.origin.astimezone(zone) if self.origin.tzinfo else self.origin.replace(tzinfo=zone)
        return self._replace(origin=local)

    @property
    def dated(self) -> bool:
        return self.unit is not None and self.origin is not None

    @property
    def zone(self) -> ZoneInfo | None:
        """The time zone, if the clocks may change. Without one, every day has 24 hours."""
        zone = self.origin.tzinfo if self.origin else None
        return zone if isinstance(zone, ZoneInfo) else None

    def time(self, date: dt.datetime) -> Number:
        """A date as a time in the unit. A date without an offset is on the shop's clocks."""
        assert self.unit and self.origin
        date = date.replace(tzinfo=date.tzinfo or self.origin.tzinfo)
        gained = (date.utcoffset() or dt.timedelta()) - (self.origin.utcoffset() or dt.timedelta())
        span = milliseconds(date.replace(tzinfo=None) - self.origin.replace(tzinfo=None) - gained)
        per_unit = SECONDS[self.unit] * 1_000
        tick = (span * self.ticks + per_unit // 2) // per_unit
        near = abs(tick * per_unit - span * self.ticks) <= 500 * self.ticks
        return exact(Fraction(tick, self.ticks) if near else Fraction(span, per_unit))

    def dates(self, ticks: np.ndarray) -> np.ndarray:
        """What the shop's clocks show, to the second; NaT outside the years that a spreadsheet holds."""
        assert self.unit and self.origin
        seconds = (np.asarray(ticks, np.int64) * SECONDS[self.unit] + self.ticks // 2) // self.ticks
        found = np.datetime64(self.origin.replace(tzinfo=None), "s") + seconds.astype("timedelta64[s]")
        inside = (found >= np.datetime64("1901-01-01")) & (found < np.datetime64("9999-12-30"))
        if self.zone:
            distinct, where = np.unique(np.where(inside, seconds, 0), return_inverse=True)
            gained = np.array([self._gained(second) for second in distinct.tolist()], "timedelta64[s]")
            found = found + gained[where].reshape(found.shape)
        return np.where(inside, found, np.datetime64("NaT", "s"))

    def day(self, time: Number) -> dt.date | None:
        """The date on which a time in the unit lies; None outside the years of `dates`."""
        seconds = max(-(2**40), min(math.floor(time * SECONDS[str(self.unit)]), 2**40))
        date = self.in_seconds().dates(np.array([seconds])).tolist()[0]
        return date and date.date()

    def in_seconds(self) -> "Calendar":
        """The same calendar with a second for its tick."""
        return self._replace(ticks=SECONDS[str(self.unit)])

    def text(self, ticks: int) -> str | None:
        """One moment for a message, as in 2027-03-22 06:00; None if it has no date."""
        if not self.dated or np.isnat(date := self.dates(np.array([ticks]))[0]):
            return None
        return str(date).replace("T", " ").removesuffix(":00")

    def _gained(self, seconds: int) -> dt.timedelta:
        """How far the clocks have been put forward, so long after time 0."""
        assert self.origin
        then = (self.origin.astimezone(dt.UTC) + dt.timedelta(seconds=seconds)).astimezone(self.zone)
        return (then.utcoffset() or dt.timedelta()) - (self.origin.utcoffset() or dt.timedelta())
