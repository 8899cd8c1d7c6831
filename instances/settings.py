"""An instance's settings, among them its unit and calendar start, from the file and the user's flags."""

import datetime as dt
from collections.abc import Iterable
from typing import Any, NamedTuple

from jaxsched import problems
from jaxsched.errors import Faults, InputError, unknown, warn
from jaxsched.instances import cells, times
from jaxsched.instances.cells import shown
from jaxsched.instances.grids import Grid
from jaxsched.instances.headers import key
from jaxsched.instances.hints import Hints
from jaxsched.instances.notation import Notation
from jaxsched.instances.tables import Body
from jaxsched.instances.times import Calendar
from jaxsched.problems.document import FORMAT, TIMES, Kind, Schema

_ALIASES = {"origin": "start", "calendarstart": "start", "units": "unit", "timeunit": "unit"}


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
    for at in [int(pairs.any(axis=0).argmax())] if len(pairs) else []:
        for line, (name, raw) in zip(grid.lines.tolist(), grid.codes[:, at : at + 2].tolist(), strict=True):
            if name and key(grid.values[raw]) != "value":
                place = f"{grid.where} {line}, setting {shown(grid.values[name])}"
                entries.append(Setting(str(grid.values[name]), grid.values[raw], place))
    return gathered(entries)


def problem_of(given: dict[str, Setting]) -> str | None:
    """The problem that the file names, after checking that this jaxsched reads its format."""
    if (entry := given.get("format")) and str(entry.raw) not in (f"{FORMAT}", f"{FORMAT}.0"):
        raise InputError(f"{entry.place}: the format is {shown(entry.raw)}, and this jaxsched reads {FORMAT}.")
    if not (entry := given.get("problem")):
        return None
    for name in problems.NAMES:
        if key(name) == key(entry.raw):
            return name
    raise InputError(f"{entry.place}: {unknown('problem', shown(entry.raw)[1:-1], problems.NAMES)}")


def calendar_of(given: dict[str, Setting], bodies: list[Body], hints: Hints, source: str) -> Calendar:
    unit = None
    if entry := given.get("unit"):
        if not (unit := times.unit_of(str(entry.raw))):
            raise InputError(f"{entry.place}: {unknown('unit', shown(entry.raw)[1:-1], times.SECONDS)}")
        if hints.unit not in (None, unit):
            warn(f"{source} gives its times in {unit}, but they are read as {hints.unit}, as --unit says")
    unit = hints.unit or unit or _unit_in(bodies, source)
    entry = given.get("start") if hints.origin is None else Setting("origin", hints.origin, "--origin")
    if entry is None:
        return Calendar(unit)
    if unit is None:
        raise InputError(f"{entry.place}: dates need the unit of the times too. Add it, as in --unit hours.")
    notation = Notation(None, [], hints, Calendar())
    raw = cells.western(entry.raw.strip()[:100]) if isinstance(entry.raw, str) else entry.raw
    readings = times.dates(raw, notation.year)
    if not readings or readings != times.dates(raw, notation.year + 1):
        raise InputError(f"{entry.place}: {shown(raw)} is not a whole date. Write it as 2026-03-02T06:00.")
    try:
        origin = notation.date(raw, readings)
    except ValueError as error:
        raise InputError(f"{entry.place}: {error}") from None
    return Calendar(unit, dt.datetime.fromisoformat(origin.isoformat(timespec="seconds")))


def _unit_in(bodies: list[Body], source: str) -> str | None:
    """The unit of the first header that has one; or hours, if no time is a plain number."""
    timed = [
        (column.kind, body.columns[column.name])
        for body in bodies
        for column in body.found.layout.columns
        if column.kind in TIMES and column.name in body.columns
    ]
    if headed := [own.unit for _, own in sorted(timed, key=lambda pair: pair[0] is Kind.MOMENT) if own.unit]:
        return headed[0]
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
    given: dict[str, Setting], schema: Schema, grid: Grid | None, hints: Hints, calendar: Calendar, faults: Faults
) -> dict[str, Any]:
    left = {name: entry for name, entry in given.items() if name not in ("problem", "format", "unit", "start")}
    notation = Notation(grid, [entry.raw for entry in left.values()], hints, calendar)
    values: dict[str, Any] = {"unit": calendar.unit, "start": calendar.origin and calendar.origin.isoformat()}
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
