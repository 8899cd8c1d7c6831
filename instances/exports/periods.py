"""Shifts and downtime as people write them: in clock times and whole days."""

import datetime as dt
import re
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

from jaxsched.errors import Faults, InputError, warn
from jaxsched.instances.tables import times
from jaxsched.instances.tables.bodies import Body, Cells, parse
from jaxsched.instances.tables.cells import shown
from jaxsched.instances.tables.reading_flags import ReadingFlags
from jaxsched.problems.dates import Calendar
from jaxsched.problems.document import SECONDS, Number, Table, exact

TABLES = ("shifts", "downtime")

_DAY = SECONDS["days"]
_CLOCK = r"\d{1,2}(?:[:.h]\d\d(?::\d\d)?)? ?(?:[ap]\.?m\.?)?"
_RANGE = re.compile(rf"({_CLOCK}) ?(?:[-–—]|to) ?({_CLOCK})")
NEEDS_START = "Give the date of time 0 and the unit, as in --origin 2026-03-02T06:00 --unit hours."

Span = tuple[int, int]  # in seconds since midnight


def ranges(text: str) -> list[Span]:
    """The seconds since midnight in a text such as "08:00-12:00; 13:00-17:00"; none if it is anything else."""
    found = []
    for part in re.split(r"\s*(?:[,;/&\n]|\band\b)\s*", text[:200].lower().strip(" ,;")):
        match = _RANGE.fullmatch(" ".join(part.split()))
        ends = [re.sub(r"(?<=\d)[.h](?=\d)", ":", end) for end in match.groups()] if match else ["", ""]
        start, end = (times.clock(f"{end}:00" if end.strip().isdecimal() else end.strip()) for end in ends)
        if start is None or end is None:
            return []
        found.append((start, end))
    return found


def since_midnight(calendar: Calendar, span: Span) -> tuple[Number, Number]:
    """The start and end of a weekly shift, in the unit."""
    unit = SECONDS[str(calendar.unit)]
    return exact(Fraction(span[0] % _DAY, unit)), exact(Fraction(span[1], unit))


class _Period(NamedTuple):
    row: int
    days: str | None
    start: Number | None
    end: Number | None


def parsed(body: Body, flags: ReadingFlags, calendar: Calendar, faults: Faults) -> Body:
    """A table of shifts or downtime, parsed. Weekly rows count from midnight, and all others from time 0."""
    written = body.table()
    ends = {name: body.columns[name] for name in ("start", "end") if name in body.columns}
    clocks = _times_of_day(body, written, calendar)
    blanked = {
        name: own._replace(values=[None if raw in clocks else raw for raw in own.values]) for name, own in ends.items()
    }
    body = parse(replace(body, columns=body.columns | blanked), flags, calendar, faults)
    if not calendar.dated:
        if clocks or written.uses("hours") or written.uses("date"):
            raise InputError(f"{written.place(0)}: these are days and times of day. {NEEDS_START}")
        return body

    table, periods = body.table(), []
    given = zip(table.rows("days", "date", "hours", "start", "end"), written.rows("start", "end"), strict=True)
    for row, ((days, date, hours, start, end), (first, last)) in enumerate(given):
        spans = [(clocks[first], clocks[last])] if first in clocks and last in clocks else []
        if hours and first is None and not (spans := ranges(hours)):
            faults.add(table.cell(row, "hours"), f"{shown(hours)} is no span of hours. Write it as 06:00-14:00.")
        if date is not None and first is None and last is None and not hours:
            spans = [(0, _DAY)]
        elif date is not None and not spans:
            spans = _as_span(calendar, start, end)
        if spans and date is not None:
            periods += [_Period(row, None, *_on_date(calendar, date, span)) for span in spans]
        elif spans and "days" in (column.name for column in body.found.layout.columns):
            periods += [_Period(row, days or "Mon-Sun", *since_midnight(calendar, span)) for span in spans]
        else:
            periods.append(_Period(row, days, start, end))
    _warn_of_short_days(body, [period for period in periods if written["end"][period.row] not in clocks], calendar)
    periods = _with_whole_days(body, periods, written["end"], calendar)

    table = table.taken([period.row for period in periods])
    table.columns.update({name: [getattr(period, name) for period in periods] for name in ("days", "start", "end")})
    columns = {name: Cells.from_list(own) for name, own in table.columns.items()}
    return replace(body, columns=columns, places=replace(table, columns={}))


def _times_of_day(body: Body, written: Table, calendar: Calendar) -> dict[Any, int]:
    """The cells that are times of day, with their seconds. Where they can be none, they count from time 0."""
    seconds = {raw: times.clock(raw) for raw in {*written["start"], *written["end"]}}
    clocks = {raw: own for raw, own in seconds.items() if own is not None}
    if not clocks or written.uses("days") or written.uses("date"):
        return clocks
    if any(own is None and times.duration(raw, len) for raw, own in seconds.items()):  # such as 30:00
        return {}
    shifts = body.found.layout.name == "shifts"
    if shifts and calendar.dated:
        return clocks
    cure = NEEDS_START if shifts else "Give each its date. For a break on every day, leave a gap between two shifts."
    pairs = [(clocks.get(start, 0), clocks.get(end, _DAY)) for start, end in written.rows("start", "end")]
    place = written.place(next(row for row, own in enumerate(written.rows("start", "end")) if clocks.keys() & own))
    if any(end < start for start, end in pairs) or (calendar.origin and calendar.origin.time() != dt.time()):
        raise InputError(f"{place}: these are times of day without a date. {cure}")
    warn(f"{place}: the clock times count from time 0, and hold once. If they hold on every day: {cure[:-1]}")
    return {}


def _warn_of_short_days(body: Body, periods: list[_Period], calendar: Calendar) -> None:
    """Weekly shifts within the first hour are hours in a plan in minutes, or a spreadsheet's fractions of a day."""
    weekly = [period for period in periods if period.days and period.start is not None and period.end is not None]
    latest = max((max(period.start or 0, period.end or 0) for period in weekly), default=0)
    if 0 < latest * SECONDS[str(calendar.unit)] <= SECONDS["hours"]:
        warn(
            f"{body.places.place(weekly[0].row)}: the shifts are read as {calendar.unit} since midnight, so all lie "
            "within the first hour. Write them as times of day, such as 06:00"
        )


def _as_span(calendar: Calendar, start: Number | None, end: Number | None) -> list[Span]:
    """Beside a date, plain numbers within a day count from its midnight."""
    if start is None or end is None:
        return []
    span = int(start * SECONDS[str(calendar.unit)]), int(end * SECONDS[str(calendar.unit)])
    return [span] if min(span) >= 0 and max(span) <= _DAY else []


def _on_date(calendar: Calendar, time: Number, span: Span) -> tuple[Number, Number]:
    """The times of a span on the day of `time`. One that ends no later than it starts ends on the next."""
    day = calendar.day(time)
    if day is None:
        return time, time
    midnight = dt.datetime.combine(day, dt.time())
    start, end = (midnight + dt.timedelta(seconds=own) for own in (span[0], span[1] + _DAY * (span[1] <= span[0])))
    return calendar.time(start), calendar.time(end)


def _with_whole_days(body: Body, periods: list[_Period], written: list[Any], calendar: Calendar) -> list[_Period]:
    """One date twice is that whole day. Any other date without a time ends a period as that day begins."""
    assert calendar.origin
    dated = {raw for raw in set(written) if times.dates(raw, calendar.origin)}
    found, left_open = [], []
    for period in periods:
        if written[period.row] in dated and (end := period.end) is not None:
            whole = _on_date(calendar, end, (0, _DAY)) if period.start == end else None
            if whole and whole[0] == period.start:
                period = period._replace(end=whole[1])
            elif times.is_bare(written[period.row]):
                left_open.append((period.row, end))
        found.append(period)
    if left_open:
        (row, end), more = left_open[0], len(left_open) - 1
        fate = "stays open" if body.found.layout.name == "downtime" else "is not in the shift"
        fate += f", and likewise on {more:,} more rows" * (more > 0)
        warn(
            f"{body.places.cell(row, 'end')}: {shown(written[row])} has no time of day and means 00:00, so "
            f"{calendar.day(end)} {fate}. To include that day, add the time 24:00"
        )
    return found
