"""How one table writes its numbers and dates, as told by its own cells or else by the user's flags."""

import datetime as dt
import functools
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from jaxsched.errors import warn
from jaxsched.instances import cells, times
from jaxsched.instances.cells import Unsettled, shown
from jaxsched.instances.grids import Broken, Grid
from jaxsched.instances.hints import Hints
from jaxsched.instances.times import SECONDS, Calendar
from jaxsched.problems.document import TIMES, Column, Kind, Number, plain

_LONGEST = 100  # no number or date is longer


class Notation:
    """`samples` are the table's cells other than names. A cell that reads only one way settles the others."""

    def __init__(self, grid: Grid | None, samples: Iterable[Any], hints: Hints, calendar: Calendar) -> None:
        self.source, self.separator = (grid.source, grid.separator) if grid else ("", "")
        self.hints, self.calendar = hints, calendar
        self.year = (calendar.origin or dt.date.today()).year
        self._samples = samples
        self.notes: dict[str, None] = {}  # for `info`
        self._mark: str | None = None
        self._orders: set[str] | None = None

    @functools.cached_property
    def texts(self) -> list[str]:
        return [cells.western(raw) for raw in self._samples if isinstance(raw, str) and len(raw) <= _LONGEST]

    def value(self, column: Column, raw: Any, unit: str | None = None) -> Any:
        """The cell's value, or None if it is empty. `unit` is its column's. A ValueError says what is wrong."""
        if isinstance(raw, Broken):
            raise ValueError(raw.cause)
        if raw is None:
            return None
        if column.kind is Kind.NAME:
            name = cells.name(raw)
            return next((choice for choice in column.choices if choice.lower() == name.lower()), name)
        value = cells.plain_number(raw)
        if value is None:
            if cells.is_placeholder(raw) and not column.required:
                return None
            if not isinstance(raw, str):
                if isinstance(raw, dt.date | dt.time | dt.timedelta):
                    return self._time(column, raw, unit)
                value = cells.number(str(raw))
            elif len(raw) > _LONGEST:
                raise ValueError(f"{shown(raw)} is not a number.")
            elif ":" in (text := cells.western(raw)) or not cells.decimal_marks(text):
                return self._time(column, text, unit)
            else:
                value = self._number(text)
        if column.name in ("release", "due") and self._like_a_date(value):
            cure = "If it is a date, format it as one, such as 2026-03-02"
            self._once(
                "numbers that look like dates", f"{shown(raw)} is read as a number of {self.calendar.unit}. {cure}"
            )
        if unit and self.calendar.unit and unit != self.calendar.unit:
            return cells.exact(Fraction(value * SECONDS[unit], SECONDS[self.calendar.unit]))
        return value

    def _like_a_date(self, value: Number) -> bool:
        """Whether a number is a spreadsheet's count of days, or 20260302, for a date near the origin."""
        origin = self.calendar.origin
        if origin is None or self.calendar.unit not in ("hours", "days"):
            return False
        return (
            abs(float(value) - (origin.date() - dt.date(1899, 12, 30)).days) < 1_000
            or abs(value // 10_000 - origin.year) <= 1
        )

    def _number(self, text: str) -> Number:
        if text.isdigit():
            return cells.number(text)
        marks = self._settled(text) if cells.is_ambiguous(text) else cells.decimal_marks(text)
        if marks == ",":
            self.notes["decimal commas"] = None
        return cells.with_mark(text, marks[0]) if marks else cells.number(text)

    def _settled(self, text: str) -> str:
        if self.hints.decimal:
            return self.hints.decimal
        if self._mark is None:
            seen = {cells.decimal_marks(other) for other in self.texts} & {".", ","}
            self._mark = "".join(seen)
            if len(seen) == 1 and self._mark not in text:
                value = plain(cells.with_mark(text, self._mark))
                warn(f"{self.source}: '{text}' is read as {value}, to suit its other numbers. If not, give --decimal")
        if len(self._mark) == 1:
            return self._mark
        if not self._mark and "." in text and self.separator in ("", ","):
            return "."
        readings = " or ".join(str(plain(cells.with_mark(text, mark))) for mark in ".,")
        raise Unsettled(f"'{text}' may be {readings}. Give --decimal point or --decimal comma.", "--decimal")

    def _time(self, column: Column, raw: Any, unit: str | None) -> Number:
        calendar = self.calendar
        if column.kind not in TIMES:
            raise ValueError(f"{shown(raw)} is not a number.")
        if (seconds := times.duration(raw, self._number, unit or calendar.unit)) is not None:
            if calendar.unit is None:
                cause = f"{shown(raw)} is a span of time, but the unit of the plain numbers is not given."
                raise Unsettled(f"{cause} Add it, as in --unit hours.", "--unit")
            clock = isinstance(raw, dt.time) or (isinstance(raw, str) and ":" in raw)
            if clock and column.kind is Kind.MOMENT and calendar.origin and calendar.origin.time() != dt.time():
                cause = f"{shown(raw)} may be a time of day, or the time since {calendar.origin}."
                raise Unsettled(f"{cause} Add its date, or give an --origin at midnight.", "--origin")
            return cells.exact(seconds / SECONDS[calendar.unit])
        if not (readings := times.dates(raw, self.year)):
            raise ValueError(f"{shown(raw)} is not a number{' or a date' * (column.kind is Kind.MOMENT)}.")
        if column.kind is Kind.DURATION:
            raise ValueError(f"{shown(raw)} is a date, not a duration. Give a number, or hours as in 1:30.")
        if not calendar.dated:
            flags = ["--origin 2026-03-02T06:00"] * (not calendar.origin) + ["--unit hours"] * (not calendar.unit)
            flags += ["--date-order dmy"] * (len(set(readings.values())) > 1 and not self.hints.date_order)
            cause = f"{shown(raw)} is a date, so the date of time 0 and the unit of times are needed."
            raise Unsettled(f"{cause} Add, for instance, {' '.join(flags)}.", "--origin")
        date = self.date(raw, readings)
        if column.name == "due" and (type(raw) is dt.date or (isinstance(raw, str) and ":" not in raw)):
            self._once(
                "due dates at 00:00", f"a due date without a time of day, such as {shown(raw)}, means 00:00 of that day"
            )
        time = calendar.time(date)
        return time if column.signed else max(time, 0)  # what was released before time 0 is ready at time 0

    def date(self, raw: Any, readings: dict[str, dt.datetime]) -> dt.datetime:
        """The one of a cell's `readings` that the flag, or else every date of the table, allows."""
        if "" in readings:
            return readings[""]
        if order := self.hints.date_order:
            if order not in readings:
                raise ValueError(f"{shown(raw)} is no date under --date-order {order}.")
            return readings[order]
        if self._orders is None:
            others = (times.dates(text, self.year) for text in self.texts)
            self._orders = set(readings).intersection(*(other for other in others if other and "" not in other))
        allowed = {readings[order] for order in self._orders & set(readings) or readings}
        if len(allowed) > 1:
            either = " or ".join(f"{date.day} {date:%B %Y}" for date in sorted(allowed))
            flags = " or ".join(f"--date-order {order}" for order in readings)
            raise Unsettled(f"{shown(raw)} may be {either}. Give {flags}.", "--date-order")
        if not self._orders:
            cause = f"{shown(raw)} is one of dates that put the day and the month in different orders."
            raise Unsettled(f"{cause} Write them alike; --date-order finds the odd ones.", "--date-order")
        if len(self._orders) == 1:
            self.notes[f"dates as {''.join(self._orders)}"] = None
        return allowed.pop()

    def _once(self, note: str, message: str) -> None:
        if note not in self.notes:
            self.notes[note] = None
            warn(f"{self.source}: {message}")
