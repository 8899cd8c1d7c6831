"""An instance's settings, among them its unit and calendar start, from the file and the user's flags."""

import datetime as dt
from collections.abc import Iterable
from typing import Any, NamedTuple

from jaxsched import problems
from jaxsched.errors import Faults, InputError, unknown, warn
from jaxsched.instances.tables import cells, times, zones
from jaxsched.instances.tables.bodies import Body, Cells
from jaxsched.instances.tables.cells import shown
from jaxsched.instances.tables.grids import Grid
from jaxsched.instances.tables.headers import key
from jaxsched.instances.tables.notation import Notation
from jaxsched.instances.tables.reading_flags import ReadingFlags
from jaxsched.problems.dates import Calendar
from jaxsched.problems.document import FORMAT, TIMES, Column, Kind, Schema

_ALIASES = {
    "origin": "start",
    "calendarstart": "start",
    "units": "unit",
    "timeunit": "unit",
    "tz": "timezone",
    "zone": "timezone",
}
_WORK = ("time", "time_per_piece", "total")
_CLOCK_TIMES = ("wait", "max_wait", "lead")  # often in days, which tells nothing of the work
_FORMATS = [str(number) for number in range(1, FORMAT + 1)]


class Setting(NamedTuple):
    name: str  # as the file spells it
    raw: Any
    place: str


def gathered(entries: Iterable[Setting]) -> dict[str, Setting]:
    """The settings that have a value, by the keys of their names."""
    given: dict[str, Setting] = {}
    for entry in entries:
        name = _ALIASES.get(key(entry.name), key(entry.name))
        if entry.raw is not None and str(given.setdefault(name, entry).raw) != str(entry.raw):
            raise InputError(f"{entry.place}: the setting has two different values. Keep one.")
    return given


def from_grid(grid: Grid) -> dict[str, Setting]:
    """A name and a value to a row. A header, a title and a column of remarks may stand with them."""
    filled = grid.codes > 0
    pairs = filled[filled.sum(axis=1) > 1]
    entries = []
    turned = [
        row for row in range(min(len(grid.codes), 5)) if [key(text) for text in grid.row(row) if text][:1] == ["value"]
    ]
    for at in [int(pairs.any(axis=0).argmax())] if len(pairs) else []:
        for line, (name, raw) in zip(
            grid.lines.tolist(), grid.codes[:, [at + 1, at] if turned else [at, at + 1]].tolist(), strict=True
        ):
            if name and key(grid.values[raw]) != "value":
                place = f"{grid.where} {line}, setting {shown(grid.values[name])}"
                entries.append(Setting(str(grid.values[name]), grid.values[raw], place))
    return gathered(entries)


def problem_of(given: dict[str, Setting]) -> str | None:
    """The problem that the file names, after checking that this jaxsched reads its format."""
    if (entry := given.get("format")) and str(entry.raw).removesuffix(".0") not in _FORMATS:
        raise InputError(f"{entry.place}: the format is {shown(entry.raw)}, and this jaxsched reads 1 to {FORMAT}.")
    if not (entry := given.get("problem")):
        return None
    for name in problems.NAMES:
        if key(name) == key(entry.raw):
            return name
    raise InputError(f"{entry.place}: {unknown('problem', shown(entry.raw)[1:-1], problems.NAMES)}")


def calendar_of(given: dict[str, Setting], sheets: list[Body], flags: ReadingFlags, source: str) -> Calendar:
    unit = None
    if entry := given.get("unit"):
        if not (unit := times.unit_of(str(entry.raw))):
            raise InputError(f"{entry.place}: {unknown('unit', shown(entry.raw)[1:-1], times.SECONDS)}")
        if flags.unit not in (None, unit):
            warn(f"{source} gives its times in {unit}, but they are read as {flags.unit}, as --unit says")
    unit = flags.unit or unit or _unit_in(sheets, source)
    entry = given.get("start") if flags.origin is None else Setting("origin", flags.origin, "--origin")
    if entry is None:
        return Calendar(unit)
    if unit is None:
        raise InputError(f"{entry.place}: dates need the unit of the times too. Add it, as in --unit hours.")
    notation = Notation(None, [], flags, Calendar())
    raw = cells.western(entry.raw.strip()[:100]) if isinstance(entry.raw, str) else entry.raw
    readings = times.dates(raw, notation.today)
    if not readings or readings != times.dates(raw, notation.today + dt.timedelta(days=366)):
        raise InputError(f"{entry.place}: {shown(raw)} is not a whole date. Write it as 2026-03-02T06:00.")
    try:
        origin = notation.date(raw, readings)
    except ValueError as error:
        raise InputError(f"{entry.place}: {error}") from None
    origin = dt.datetime.fromisoformat(origin.isoformat(timespec="seconds"))
    if not 1 < origin.year < 9999:
        raise InputError(f"{entry.place}: the year {origin.year} is out of range. Give the date of time 0.")
    return Calendar(unit, origin).in_zone(_zone(given, sheets, flags, origin, source))


def _zone(
    given: dict[str, Setting], sheets: list[Body], flags: ReadingFlags, origin: dt.datetime, source: str
) -> str | None:
    """The time zone that is named; or else one that explains why the offsets of the dates differ."""
    if flags.timezone:
        return flags.timezone
    if entry := given.get("timezone"):
        try:
            return zones.named(str(entry.raw))
        except InputError as error:
            raise InputError(f"{entry.place}: {error}") from None
    if origin.tzinfo is None or flags.verbatim:
        return None
    moments = (raw for column, own in _timed(sheets) if column.kind is Kind.MOMENT for raw in own.values)
    if zone := zones.shown_by([origin, *(date for raw in moments for date in times.dates(raw, origin).values())]):
        warn(f"{source}: the offsets change as in {zone}, whose clocks are used. If wrong, give --timezone")
    return zone


def _timed(sheets: list[Body]) -> list[tuple[Column, Cells]]:
    return [
        (column, body.columns[column.name])
        for body in sheets
        for column in body.found.layout.columns
        if column.kind in TIMES and column.name in body.columns
    ]


def _unit_in(sheets: list[Body], source: str) -> str | None:
    """The unit of the first header that has one; or hours, if no time is a plain number."""
    timed = sorted(_timed(sheets), key=lambda pair: (pair[0].kind is Kind.MOMENT, pair[0].name not in _WORK))
    unstated = [
        column.name
        for column, own in timed
        if column.name in _WORK and not own.measure.unit and any(map(cells.is_number, own.values))
    ]
    for column, own in timed:
        if own.measure.unit and not (unstated and column.name in _CLOCK_TIMES):
            if unstated:
                warn(
                    f"{source}: '{unstated[0]}' names no unit, and is read in {own.measure.unit}, like "
                    f"'{column.name}'. If it is in another, give --unit"
                )
            return own.measure.unit
    spans = []
    for raw in (raw for _, own in timed for raw in own.values if raw not in (None, 0, "0")):
        text = cells.western(raw[:100]) if isinstance(raw, str) else raw
        if isinstance(text, int | float) or (isinstance(text, str) and text != "-" and cells.decimal_marks(text)):
            return None
        if times.duration(text, len) is not None:
            spans.append(raw)
    if clock := next((raw for raw in spans if isinstance(raw, str) and raw.count(":") == 1), None):
        warn(f"{source}: {shown(clock)} is read as hours and minutes. Give --unit hours to confirm it")
    return "hours" if spans else None


def parse(
    given: dict[str, Setting],
    schema: Schema,
    grid: Grid | None,
    flags: ReadingFlags,
    calendar: Calendar,
    faults: Faults,
) -> dict[str, Any]:
    left = {
        name: entry for name, entry in given.items() if name not in ("problem", "format", "unit", "start", "timezone")
    }
    notation = Notation(grid, [entry.raw for entry in left.values()], flags, calendar)
    values: dict[str, Any] = {"unit": calendar.unit, "start": calendar.origin and calendar.origin.isoformat()}
    values["timezone"] = calendar.zone and calendar.zone.key
    if not calendar.origin and (flags.timezone or "timezone" in given):
        warn("the time zone is not used, as there is no date of time 0. Give it with --origin")
    for column in schema.own_settings:
        name = next((key(word) for word in (column.name, *column.synonyms) if key(word) in left), None)
        if name is not None:
            entry = left.pop(name)
            try:
                values[column.name] = notation.value(column, entry.raw)
            except ValueError as error:
                faults.add(entry.place, str(error))
                values[column.name] = next(iter(column.choices), "?") if column.kind is Kind.NAME else 0
    for entry in list(left.values())[:20]:
        warn(f"{entry.place} is not used")
    return {name: value for name, value in values.items() if value is not None}
