"""Units, durations such as 1:30, dates, and the calendar that turns dates into times and back."""

import datetime as dt
import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from jaxsched.instances.cells import Unsettled, exact, shown
from jaxsched.problems.document import Document, Number

SECONDS = {"seconds": 1, "minutes": 60, "hours": 3_600, "days": 86_400}
_SPELLINGS = {
    "seconds": "s sec secs second",
    "minutes": "m min mins minute",
    "hours": "h hr hrs hour std h:mm hh:mm h:mm:ss hh:mm:ss",
    "days": "d day",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}
_MONTHS = "january february march april may june july august september october november december"

_CLOCK = re.compile(r"(?:(\d{1,6}) days?,? )?(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:[.,]\d{1,9})?))?")
_AMOUNT = r"([\d.,]{1,30}) ?([a-z]{1,7})\.? ?"
_WORDED = re.compile(rf"(?:{_AMOUNT}){{1,4}}")
_ISO = re.compile(r"\d{4}-\d\d-\d\d")
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}\.?,? )?"
    r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?([-/. ]{1,2})(\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?"
    r"(?:[-/., ]{1,2}(\d{1,4})\.?)?"
    r"(?:(?:t|,? | at )(\d{1,2}):(\d\d)(?::(\d\d))? ?([ap]m)? ?(z|utc|[+-]\d\d:?\d\d)?)?"
)


def unit_of(word: str) -> str | None:
    return _UNITS.get(word.strip().rstrip(".").lower())


def duration(raw: Any, number: Callable[[str], Number], unit: str | None = None) -> Fraction | None:
    """The seconds of a cell that carries its own unit, such as 1:30 or 90 min; None for any other."""
    if isinstance(raw, dt.time):
        raw = dt.datetime.combine(dt.date.min, raw, None) - dt.datetime.min
    if isinstance(raw, dt.timedelta):
        return Fraction(_milliseconds(raw), 1_000)
    if not isinstance(raw, str) or _ISO.match(raw):
        return None
    if clock := _CLOCK.fullmatch(raw):
        days, hours, minutes, seconds = clock.groups()
        if seconds is None and unit in ("minutes", "seconds"):
            cause = f"{shown(raw)} may be hours and minutes, or minutes and seconds, as the unit is {unit}."
            raise Unsettled(f"{cause} Write it as h:mm:ss, or give --unit hours.", "--unit")
        whole = (int(days or 0) * 24 + int(hours)) * 3_600 + int(minutes) * 60
        return whole + Fraction((seconds or "0").replace(",", "."))
    text = raw.lower()
    if re.fullmatch(r"p(\d+d)?(t[\d.hms]+)?", text):  # ISO 8601, as in PT1H30M
        text = text[1:].replace("t", "")
    text = re.sub(r"(\d ?h ?[0-5]\d)$", r"\1m", text)
    amounts = re.findall(_AMOUNT, text) if _WORDED.fullmatch(text) else []
    if not amounts or not all(word in _UNITS for _, word in amounts):
        return None
    return Fraction(sum(number(amount) * SECONDS[_UNITS[word]] for amount, word in amounts))


def _milliseconds(span: dt.timedelta) -> int:
    """Below that, a spreadsheet's times are noise."""
    return (span.days * 86_400 + span.seconds) * 1_000 + round(span.microseconds / 1_000)


def dates(raw: Any, year: int) -> dict[str, dt.datetime]:
    """Each date that the cell can be, under "dmy", "mdy" or "ymd", or under "" if the order is plain.

    A date without a year is in `year`.
    """
    if isinstance(raw, dt.date):
        return {"": raw if isinstance(raw, dt.datetime) else dt.datetime(raw.year, raw.month, raw.day)}
    if not isinstance(raw, str):
        return {}
    try:
        if _ISO.match(raw):
            return {"": dt.datetime.fromisoformat(raw)}
    except ValueError:
        pass
    match = _DATE.fullmatch(" ".join(re.sub("[年月]", "-", raw.lower().replace("日", " ")).split()))
    if not match or (match[4] is None and match[2] != "/" and (match[1] + match[3]).isdigit()):
        return {}
    a, b, c = match[1], match[3], match[4] or str(year)
    orders = {"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)}
    if len(a) == 4 and a.isdigit():
        orders = {"": orders["ymd"]} if match[4] else {}
    elif not (a + b).isdigit():
        orders = {"": orders["dmy" if a.isdigit() else "mdy"]}
    found = {order: _date(*parts, *match.groups()[4:]) for order, parts in orders.items()}
    # A year of two digits is taken for one only if it is near, so that 03/04/26 is not in 2003.
    return {
        order: date
        for order, date in found.items()
        if date and (len(orders[order][0]) == 4 or abs(date.year - year) <= 5)
    }


def _date(year: str, month: str, day: str, *clock: str | None) -> dt.datetime | None:
    hour, minute, second, half, zone = clock
    hours = int(hour or 0) % 12 + 12 * (half == "pm") if half else int(hour or 0)
    if not month.isdigit():
        month = next((str(i) for i, name in enumerate(_MONTHS.split(), 1) if name.startswith(month)), "0")
    try:
        date = dt.datetime(int(year) + 2000 * (len(year) == 2), int(month), int(day))
        if zone:
            date = date.replace(tzinfo=dt.datetime.strptime(zone if zone[0] in "+-" else "Z", "%z").tzinfo)
        if (hours, minute, second or "00") == (24, "00", "00"):
            return date + dt.timedelta(days=1)
        return date.replace(hour=hours, minute=int(minute or 0), second=int(second or 0))
    except (ValueError, OverflowError):
        return None


class Calendar(NamedTuple):
    """The unit of an instance's times and the date of its time 0. It may lack either."""

    unit: str | None = None
    origin: dt.datetime | None = None
    ticks: int = 1  # per unit: dates are written to the second, so one that near to a tick is that tick

    @staticmethod
    def of(document: Document) -> "Calendar":
        start = document.setting("start")
        origin = dt.datetime.fromisoformat(start) if start else None
        return Calendar(document.setting("unit"), origin, document.ticks_per_unit)

    @property
    def dated(self) -> bool:
        return self.unit is not None and self.origin is not None

    def time(self, date: dt.datetime) -> Number:
        assert self.unit and self.origin
        if date.tzinfo and not self.origin.tzinfo:
            cause = f"{shown(date)} has a time zone, and the calendar's start has none."
            raise Unsettled(f"{cause} Give one, as in --origin {self.origin.isoformat()}+01:00.", "--origin")
        span = date.replace(tzinfo=date.tzinfo or self.origin.tzinfo) - self.origin
        milliseconds, per_unit = _milliseconds(span), SECONDS[self.unit] * 1_000
        tick = (milliseconds * self.ticks + per_unit // 2) // per_unit
        near = abs(tick * per_unit - milliseconds * self.ticks) <= 500 * self.ticks
        return exact(Fraction(tick, self.ticks) if near else Fraction(milliseconds, per_unit))

    def dates(self, ticks: np.ndarray) -> np.ndarray:
        """To the second, in the origin's time zone; NaT outside the years that a spreadsheet holds."""
        assert self.unit and self.origin
        seconds = (ticks.astype(np.int64) * SECONDS[self.unit] + self.ticks // 2) // self.ticks
        found = np.datetime64(self.origin.replace(tzinfo=None), "s") + seconds.astype("timedelta64[s]")
        inside = (found >= np.datetime64("1901-01-01")) & (found < np.datetime64("9999-12-31"))
        return np.where(inside, found, np.datetime64("NaT", "s"))
