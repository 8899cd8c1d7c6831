"""How one table writes its numbers and dates, as told by its own cells or else by the user's flags."""

import datetime as dt
import functools
import re
from collections.abc import Iterable
from typing import Any

from jaxsched.errors import warn
from jaxsched.instances.tables import cells, times
from jaxsched.instances.tables.cells import Unsettled, shown
from jaxsched.instances.tables.grids import Broken, Grid
from jaxsched.instances.tables.headers import Found, key
from jaxsched.instances.tables.measures import Measure, Measured
from jaxsched.instances.tables.reading_flags import ReadingFlags
from jaxsched.instances.tables.vocabulary import words_of
from jaxsched.problems.dates import Calendar
from jaxsched.problems.document import SECONDS, TIMES, Column, Kind, Number, exact, plain

_LONGEST = 100  # no number or date is longer
_PIECES = re.compile(r"(?<=\d) ?(pcs?|pieces?|ea|units?|x)\.?$", re.IGNORECASE)
_COUNTED = {  # what may stand beside a column's numbers
    "quantity": _PIECES,
    "quantity_done": _PIECES,
    "cost": re.compile(r"^[$€£¥] ?| ?[$€£¥]$"),
    "power": re.compile(r" ?kW$"),
    "idle_power": re.compile(r" ?kW$"),
}
_SERIAL = re.compile(r"\d{5}([.,]\d+)?")
_DAY_ZERO = dt.datetime(1899, 12, 30)  # of a spreadsheet
_DAY_AND_MONTH = re.compile(r"(0?[1-9]|[12]\d|3[01])\.(0[1-9]|1[0-2])")


class Notation:
    """`samples` are the table's cells other than names. A cell that reads only one way settles the others."""

    def __init__(self, grid: Grid | None, samples: Iterable[Any], flags: ReadingFlags, calendar: Calendar) -> None:
        self.source, self.separator = (grid.source, grid.separator) if grid else ("", "")
        self.flags, self.calendar = flags, calendar
        self.today = calendar.origin or dt.date.today()
        self._samples = samples
        self.notes: dict[str, None] = {}  # for `info`
        self._mark: str | None = None
        self._orders: set[str] | None = None

    @functools.cached_property
    def texts(self) -> list[str]:
        samples = (raw.raw if isinstance(raw, Measured) else raw for raw in self._samples)
        return [cells.western(raw) for raw in samples if isinstance(raw, str) and len(raw) <= _LONGEST]

    def value(self, column: Column, raw: Any, measure: Measure | None = None) -> Any:
        """The cell's value, or None if it is empty. `measure` is its column's. A ValueError names a fault."""
        if isinstance(raw, Measured):
            raw, measure = raw
        unit = measure.unit if measure else None
        if isinstance(raw, Broken):
            raise ValueError(raw.cause)
        if raw is None:
            return None
        if column.kind is Kind.NAME:
            name = cells.name(raw)
            return next((choice for choice in column.choices if key(choice) == key(name)), name)
        value = cells.plain_number(raw)
        if value is None:
            if cells.is_placeholder(raw) and (column.unless or not column.required):
                if column.name == "quantity":
                    self._once("1 for no quantity", f"the quantity {shown(raw)} is read as 1 piece. Fill it in")
                return None
            if isinstance(raw, str) and column.name in _COUNTED and len(raw) <= _LONGEST:
                raw = _COUNTED[column.name].sub("", raw) or raw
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
        if not measure or measure == (self.calendar.unit, 0, False):
            return value
        if unit and not self.calendar.unit and value:
            cause = f"{shown(raw)} is in {unit}, but the unit of the other times is not given."
            raise Unsettled(f"{cause} Add it, as in --unit hours.", "--unit")
        return measure.converted(value, self.calendar.unit or "hours") if any(measure) else value

    def with_dates(self, found: Found, column: str, given: list[Any], measure: Measure) -> list[Any]:
        """A column of moments, with dates for numbers such as 24.03, 46470 and 20270324 where that is more likely."""
        if measure.unit or found.layout.name == "schedules":
            return given
        numbers = [raw for raw in given if cells.is_number(raw) and raw not in (0, "0")]
        dates = {raw: date for raw in numbers if (date := self._as_date(raw))} if numbers else {}
        if not dates or (found.grid.form == "json" and not any(isinstance(raw, str) for raw in dates)):
            return given
        first, header = next(iter(dates)), found.header[found.columns[column]]
        said = "date" in words_of(str(header)) or column == "date" or found.layout.name == "holidays"
        if len(dates) < len(numbers) or not (said or self.calendar.origin):
            return given
        place, unit = f"{self.source}, {found.label(found.columns[column])}", self.calendar.unit
        # So many minutes are a likely time, and so are 24.03 hours. So many hours are not.
        likely_number = (
            not said
            if isinstance(dates[first], str)
            else unit in ("minutes", "seconds") and _SERIAL.fullmatch(str(first))
        )
        if likely_number or not self.calendar.dated:
            cure = "write it as one, such as 2026-03-02" + ", and give --origin and --unit" * (not self.calendar.dated)
            warn(f"{place}: {shown(first)} is read as a number of {unit or 'units'}. If it is a date, {cure}")
            return given
        read = {
            raw: times.dates(date, self.today)["dmy"].date() if isinstance(date, str) else date
            for raw, date in dates.items()
        }
        warn(
            f"{place}: {shown(first)} is read as the date {read[first].day} {read[first]:%B %Y}. If it is a number of "
            f"{unit}, say so in the header, as in {shown(f'{header} ({unit})')}"
        )
        return [read.get(raw, raw) for raw in given]

    def _as_date(self, raw: Any) -> dt.date | str | None:
        """The date that a number may stand for, if that is near. A day and month come as text."""
        text = str(raw).removesuffix(".0")
        if _DAY_AND_MONTH.fullmatch(text) or (isinstance(raw, float) and _DAY_AND_MONTH.fullmatch(text := f"{text}0")):
            return f"{text}." if "dmy" in times.dates(f"{text}.", self.today) else None
        text = str(raw).removesuffix(".0").replace(",", ".")
        if _SERIAL.fullmatch(text):
            moment = _DAY_ZERO + dt.timedelta(seconds=round(float(text) * SECONDS["days"] / 60) * 60)
            near = abs(moment.toordinal() - self.today.toordinal()) < 1_000
            return (moment if "." in text else moment.date()) if near else None
        if re.fullmatch(r"\d{8}", text) and abs(int(text[:4]) - self.today.year) <= 2:
            return next(
                (date.date() for date in times.dates(f"{text[:4]}-{text[4:6]}-{text[6:]}", self.today).values()), None
            )
        return None

    def _number(self, text: str) -> Number:
        if text.isdigit():
            return cells.number(text)
        marks = self._settled(text) if cells.is_ambiguous(text) else cells.decimal_marks(text)
        if marks == ",":
            self.notes["decimal commas"] = None
        return cells.with_mark(text, marks[0]) if marks else cells.number(text)

    def _settled(self, text: str) -> str:
        if self.flags.decimal:
            return self.flags.decimal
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
                raise Unsettled(f"{cause} Add its date, or write it as a number of {calendar.unit}.", "--origin")
            return exact(seconds / SECONDS[calendar.unit])
        if not (readings := times.dates(raw, self.today)):
            raise ValueError(f"{shown(raw)} is not a number{' or a date' * (column.kind is Kind.MOMENT)}.")
        if column.kind is Kind.DURATION:
            raise ValueError(f"{shown(raw)} is a date, not a duration. Give a number, or hours as in 1:30.")
        if not calendar.dated:
            cures = ["--origin 2026-03-02T06:00"] * (not calendar.origin) + ["--unit hours"] * (not calendar.unit)
            cures += ["--date-order dmy"] * (len(set(readings.values())) > 1 and not self.flags.date_order)
            cause = f"{shown(raw)} is a date, so the date of time 0 and the unit of times are needed."
            raise Unsettled(f"{cause} Add, for instance, {' '.join(cures)}.", "--origin")
        date = self.date(raw, readings)
        if column.name in ("due", "latest_end") and times.is_bare(raw):
            self._once(
                "due dates at 00:00",
                f"a due date without a time of day, such as {shown(raw)}, means 00:00 of that day. "
                "If it is due by the evening, add that time",
            )
        if date.tzinfo and calendar.origin and not calendar.origin.tzinfo:
            cause = f"{shown(date)} has a time zone, and the calendar's start has none."
            raise Unsettled(f"{cause} Name the shop's, as in --timezone Europe/Berlin.", "--timezone")
        time = calendar.time(date)
        return time if column.signed else max(time, 0)  # what was released before time 0 is ready at time 0

    def date(self, raw: Any, readings: dict[str, dt.datetime]) -> dt.datetime:
        """The one of a cell's `readings` that the flag, or else every date of the table, allows."""
        if "" in readings:
            return readings[""]
        if order := self.flags.date_order:
            if order not in readings:
                raise ValueError(f"{shown(raw)} is no date under --date-order {order}.")
            return readings[order]
        if self._orders is None:
            others = (times.dates(text, self.today) for text in self.texts)
            self._orders = set(readings).intersection(*(other for other in others if other and "" not in other))
        allowed = {readings[order] for order in self._orders & set(readings) or readings}
        if len(allowed) > 1:
            either = " or ".join(f"{date.day} {date:%B %Y}" for date in sorted(allowed))
            cures = " or ".join(f"--date-order {order}" for order in readings)
            raise Unsettled(f"{shown(raw)} may be {either}. Give {cures}.", "--date-order")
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
