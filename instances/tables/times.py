"""Units, durations such as 1:30, and dates, as people write them."""

import datetime as dt
import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from jaxsched.instances.tables.cells import Unsettled, shown
from jaxsched.problems.dates import milliseconds
from jaxsched.problems.document import SECONDS, Number

_SPELLINGS = {
    "seconds": "s sec secs second",
    "minutes": "m min mins minute",
    "hours": "h hr hrs hour std h:mm hh:mm h:mm:ss hh:mm:ss",
    "days": "d day dy tag tage",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}
_MONTHS = "january february march april may june july august september october november december"

_CLOCK = re.compile(r"(?:(\d{1,6}) days?,? )?(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:[.,]\d{1,9})?))?")
_AMOUNT = r"([\d.,]{1,30}) ?([a-z]{1,7})\.? ?"
_WORDED = re.compile(rf"(?:{_AMOUNT}){{1,4}}")
_HALF_DAY = re.compile(r"(0?[1-9]|1[0-2])(?::([0-5]\d))?(?::([0-5]\d))? ?([ap])\.?m\.?", re.IGNORECASE)
_LOOK_BACK = 122  # days
_ISO = re.compile(r"\d{4}-\d\d-\d\d")
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}\.?,? )?"
    r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?([-/. ]{1,2})(\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?"
    r"(?:[-/., ]{1,2}(\d{1,4}))?\.?"
    r"(?:(?:t|,? | at )(\d{1,2}):(\d\d)(?::(\d\d))? ?([ap]m)? ?(z|utc|[+-]\d\d:?\d\d)?)?"
)


def unit_of(word: str) -> str | None:
    return _UNITS.get(word.strip().rstrip(".").lower())


def duration(raw: Any, number: Callable[[str], Number], unit: str | None = None) -> Fraction | None:
    """The seconds of a cell that carries its own unit, such as 1:30 or 90 min; None for any other."""
    if isinstance(raw, dt.time):
        raw = dt.datetime.combine(dt.date.min, raw, None) - dt.datetime.min
    if isinstance(raw, dt.timedelta):
        return Fraction(milliseconds(raw), 1_000)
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


def clock(raw: Any) -> int | None:
    """The seconds since midnight of a time of day, such as 06:00, 24:00 or 2:30 PM; None for anything else."""
    if isinstance(raw, str) and (half := _HALF_DAY.fullmatch(raw)):
        hours = int(half[1]) % 12 + 12 * (half[4].lower() == "p")
        return (hours * 60 + int(half[2] or 0)) * 60 + int(half[3] or 0)
    if isinstance(raw, dt.time | dt.timedelta) or (isinstance(raw, str) and _CLOCK.fullmatch(raw)):
        seconds = duration(raw, len)
        return round(seconds) if seconds is not None and 0 <= seconds <= SECONDS["days"] else None
    return None


def is_bare(raw: Any) -> bool:
    """Whether a date has no time of day."""
    return type(raw) is dt.date or (isinstance(raw, str) and ":" not in raw)


def dates(raw: Any, near: dt.date) -> dict[str, dt.datetime]:
    """Each date that the cell can be, under "dmy", "mdy" or "ymd", or under "" if the order is plain.

    A date without a year lies in the four months before `near`, or in the eight after it.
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
    if not match or (match[4] is None and _is_number(raw)):
        return {}
    a, b, c = match[1], match[3], match[4] or ""
    orders = {"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)}
    if len(a) == 4 and a.isdigit():
        orders = {"": orders["ymd"]} if match[4] else {}
    elif not (a + b).isdigit():
        orders = {"": orders["dmy" if a.isdigit() else "mdy"]}
    if not c:
        yearless = {order: _coming(near, *parts[1:], *match.groups()[4:]) for order, parts in orders.items()}
        return {order: date for order, date in yearless.items() if date and order != "ymd"}
    found = {order: _date(*parts, *match.groups()[4:]) for order, parts in orders.items()}
    # A year of two digits is taken for one only if it is near, so that 03/04/26 is not in 2003.
    return {
        order: date
        for order, date in found.items()
        if date and (len(orders[order][0]) == 4 or abs(date.year - near.year) <= 5)
    }


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"\d+[-. ]+\d+", text.strip()))


def _coming(near: dt.date, month: str, day: str, *clock: str | None) -> dt.datetime | None:
    """The first date with this month and day that is not long past."""
    since = max(near.toordinal() - _LOOK_BACK, 1)
    found = (_date(f"{year:04}", month, day, *clock) for year in range(near.year - 1, near.year + 2))
    return next((date for date in found if date and date.toordinal() >= since), None)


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
