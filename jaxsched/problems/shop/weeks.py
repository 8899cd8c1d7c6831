"""Days and weeks on a shop's axis of time."""

import math
import re
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from jaxsched.problems.dates import Calendar
from jaxsched.problems.document import SECONDS, Document

WEEKS_IN_ZONE = 53

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_GERMAN = ("mo", "di", "mi", "do", "fr", "sa", "so")
_SPANS = {"daily|every ?day|all( days)?": "mon-sun", "weekdays?|workdays?": "mon-fri", "weekends?": "sat-sun"}


def weekdays(text: str) -> list[int] | None:
    """The days of "Mon-Fri" or "Mon, Wed", with Monday as 0; None if the text is not understood."""
    text = text.casefold().replace(".", "")
    for words, span in _SPANS.items():
        text = re.sub(rf"\b({words})\b", span, text)
    text = re.sub(r"\s*(?:[-–—]|\bto\b|\bthrough\b)\s*", "-", text)
    days: set[int] = set()
    for part in re.split(r"(?:[\s,;/+&]|\band\b)+", text.strip(" ,;")):
        ends = [_weekday(word) for word in part.split("-")]
        if len(ends) > 2 or min(ends) < 0:
            return None
        days.update((ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1))
    return sorted(days)


def _weekday(word: str) -> int:
    if word in _GERMAN:
        return _GERMAN.index(word)
    return next((number for number, day in enumerate(_DAYS) if len(word) > 1 and f"{day}s".startswith(word)), -1)


def since_monday(document: Document) -> Fraction:
    """How long after a Monday's midnight time 0 lies, in the unit; 0 without a calendar start."""
    unit, origin, _ = Calendar.of(document)
    if not origin or not unit:
        return Fraction(0)
    return Fraction(((origin.weekday() * 24 + origin.hour) * 60 + origin.minute) * 60 + origin.second, SECONDS[unit])


def ticks_for_days(document: Document) -> int:
    """How many ticks to the unit make every midnight whole."""
    calendar = Calendar.of(document)
    change = Fraction(3_600, SECONDS[calendar.unit]) if calendar.unit and calendar.zone else 1
    return math.lcm(since_monday(document).denominator, change.denominator)


class Days(NamedTuple):
    """In ticks. A wall time counts what the shop's clocks show, as if every day had 24 hours."""

    calendar: Calendar
    day: int
    offset: int  # of time 0 after a Monday's midnight

    @staticmethod
    def of(document: Document) -> "Days":
        day = document.ticks(Fraction(SECONDS["days"], SECONDS[document.setting("unit")]))
        return Days(Calendar.of(document), day, document.ticks(since_monday(document)))

    @property
    def week(self) -> int:
        return 7 * self.day

    @property
    def settled(self) -> int:
        """Until when weekly shifts follow changes of the clocks."""
        return WEEKS_IN_ZONE * self.week if self.calendar.zone else 0

    def whole(self, first: int, last: int) -> tuple[int, int]:
        """From the midnight before one time to the midnight after another."""
        times = np.array([first, last])
        wall = times + self._gained(times)
        start, end = self._real(wall - (wall + self.offset) % self.day + [0, self.day]).tolist()
        return start, end

    def every_week(self, periods: list[tuple[int, int]], repeats: int) -> np.ndarray:
        """Periods counted from a Monday's midnight, from the week before time 0 to the one after `repeats`."""
        mondays = self.week * np.arange(-1, repeats // self.week + 4) - self.offset
        return self._real(
            (np.array(periods, np.int64)[None] + mondays[:, None, None]).reshape(-1, 2), repeats - self.day
        )

    def _real(self, wall: np.ndarray, last_change: int | None = None) -> np.ndarray:
        early = wall.clip(max=last_change) if last_change is not None else wall
        return wall - self._gained(early - self._gained(early))

    def _gained(self, times: np.ndarray) -> np.ndarray:
        """How far the clocks have been put forward since time 0."""
        if self.calendar.zone is None:
            return np.zeros_like(times)
        unchanging = self.calendar._replace(origin=self.calendar.origin and self.calendar.origin.replace(tzinfo=None))
        seconds = (self.calendar.dates(times) - unchanging.dates(times)).astype(np.int64)
        return seconds.clip(-SECONDS["days"], SECONDS["days"]) * self.day // SECONDS["days"]
