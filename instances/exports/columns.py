"""Settling by their cells what the headers of a table leave open."""

from typing import Any

from jaxsched.errors import warn
from jaxsched.instances.exports.periods import ranges
from jaxsched.instances.tables import cells, measures, times
from jaxsched.instances.tables.cells import shown
from jaxsched.instances.tables.headers import BY_WORDS, Claims, Found
from jaxsched.instances.tables.interim import Interim
from jaxsched.instances.tables.reading_flags import ReadingFlags
from jaxsched.instances.tables.unused import quoted
from jaxsched.instances.tables.vocabulary import WEEKDAYS, words_of
from jaxsched.problems.document import Kind

_RUN_WORDS = {"run", "processing", "production", "machining"}


class _Sheet:
    """A table's claims, while they are moved."""

    def __init__(self, found: Found) -> None:
        self.found, self.header = found, found.header
        self.claims: Claims = {name: list(own) for name, own in found.claims.items()}
        self.refused: dict[int, str] = {}

    def has(self, name: str) -> bool:
        return any(column.name == name for column in self.found.layout.columns)

    def positions(self, name: str) -> list[int]:
        return [at for _, at in self.claims.get(name, ())]

    def words(self, at: int) -> set[str]:
        return set(words_of(str(self.header[at])))

    def given(self, at: int) -> list[Any]:
        return [raw for raw in self.found.distinct(at) if not cells.is_placeholder(raw)]

    def numeric(self, at: int) -> bool:
        return bool(given := self.given(at)) and all(map(cells.is_number, given))

    def move(self, at: int, name: str | None, reason: str | None = None) -> None:
        """Make a column the first choice for `name`, or leave it unused."""
        claims = {own: [claim for claim in claims if claim[1] != at] for own, claims in self.claims.items()}
        if name:
            claims[name] = [(BY_WORDS - 1, at), *claims.get(name, ())]
        self.claims = {own: kept for own, kept in claims.items() if kept}
        if reason:
            self.refused[at] = reason


def settle(tables: dict[str, Found], flags: ReadingFlags) -> dict[str, Found]:
    sheets = {name: _Sheet(found) for name, found in tables.items()}
    for name, sheet in sheets.items():
        for step in (_words_for_numbers, _mass, _units, _sequence, _totals, _weekdays):
            step(sheet)
        for at in sheet.positions("priority") if flags.priority is None or "weight" in sheet.claims else ():
            taken = flags.priority and f", as {shown(sheet.header[sheet.positions('weight')[0]])} gives the weights"
            sheet.move(at, None, taken)
        if name == "machines" and sheet.has("group"):
            _work_centres(sheet)
    if main := sheets.get("operations"):
        _parts(main, sheets.get("jobs"))
        for table, column in (("machines", "machine"), ("jobs", "job")):
            if table in sheets:
                _same_names(sheets[table], main, column)
    return {name: own.found._replace(claims=own.claims, refused=own.refused) for name, own in sheets.items()}


def _words_for_numbers(sheet: _Sheet) -> None:
    """A column such as Setup that has only words is not the number that its header promises."""
    for column in sheet.found.layout.columns:
        if column.kind is Kind.NAME or column.required or sheet.found.grid.form == "json":
            continue
        for rank, at in sheet.claims.get(column.name, ()):
            new = rank >= BY_WORDS or (column.since > 1 and rank > 0)
            given = sheet.given(at) if new else []
            if given and all(isinstance(raw, str) and not any(map(str.isdigit, raw)) for raw in given):
                cure = f"If it should give '{column.name}', put numbers in it"
                sheet.move(at, None, f", as it holds words such as {shown(given[0])}. {cure}")


def _mass(sheet: _Sheet) -> None:
    for rank, at in sheet.claims.get("weight", ()):
        beside = sheet.given(at + 1) if at + 1 < len(sheet.header) else []
        unit_beside = beside and all(str(raw).lower() in measures.MASSES for raw in beside)
        if rank > 0 and (unit_beside or any(map(measures.is_mass, [sheet.header[at], *sheet.given(at)]))):
            cure = f"If it is how much a job's lateness counts, give --column weight={quoted(sheet.header[at])}"
            sheet.move(at, None, f", as it is a mass. {cure}")


def _units(sheet: _Sheet) -> None:
    """A column of units may be that of the quantities, and each time may be followed by its own."""
    for name in ("unit", "setup_unit"):
        for rank, at in sheet.claims.get(name, ()):
            if "time" in sheet.words(at) and sheet.numeric(at) and sheet.has("time_per_piece"):  # as in "Unit time"
                sheet.move(at, "time_per_piece")
                continue
            timed = [raw for raw in sheet.given(at) if measures.in_cell(raw) and raw.lower() != "m"]
            beside_time = at - 1 in (*sheet.positions("time"), *sheet.positions("setup"))
            if rank > 0 and not timed and not (beside_time and "m" in map(str.lower, map(str, sheet.given(at)))):
                cure = f", as it names no unit of time. Give --unit, or {', '.join(times.SECONDS)} in its cells"
                sheet.move(at, None, cure if beside_time and sheet.given(at) else None)
    for at in sheet.positions("unit") if len(sheet.positions("unit")) > 1 else ():
        if at - 1 in sheet.positions("setup"):
            sheet.move(at, "setup_unit")
        elif at - 1 in sheet.positions("time"):
            sheet.move(at, "unit")


def _sequence(sheet: _Sheet) -> None:
    """Of a number and a name for each operation, the number gives the order."""
    first, *others = sheet.positions("operation") or [0]
    numbered = [at for at in others if sheet.numeric(at) and len(sheet.given(at)) > 1]
    numbered = numbered or [at for at in others if sheet.numeric(at) and not sheet.numeric(first)]
    if not numbered or not sheet.has("sequence") or "sequence" in sheet.claims:
        return
    number = next((at for at in numbered if "sequence" in sheet.words(at)), numbered[0])
    if "code" in sheet.words(first) and sheet.claims["operation"][0][0] > 0:  # it names a kind of work, not a step
        sheet.move(first, None)
        sheet.move(number, "operation")
    elif "sequence" in sheet.words(number) or not sheet.numeric(first):
        sheet.move(number, "sequence")


def _totals(sheet: _Sheet) -> None:
    """Beside a setup and a run time, a further duration is likely their sum."""
    claimed = sheet.positions("time")
    runs = [at for at in claimed if sheet.words(at) & _RUN_WORDS]
    others = [at for at in claimed if at not in runs]
    if runs and others and "setup" in sheet.claims and "total" not in sheet.claims and not sheet.found.is_named("time"):
        sheet.move(others[0], "total")


def _work_centres(sheet: _Sheet) -> None:
    """A table of machines may name their work centres too, and one of work centres may count its machines."""
    for at in sheet.positions("machine")[1:]:
        if "machines" in sheet.words(at) and sheet.numeric(at) and "count" not in sheet.claims:
            sheet.move(at, "count")
    centres = [at for at in sheet.positions("machine") if "center" in sheet.words(at)]
    machines = [at for at in sheet.positions("machine") if at not in centres]
    if centres and machines and "group" not in sheet.claims:
        sheet.move(centres[0], "group")


def _weekdays(sheet: _Sheet) -> None:
    """Five to seven neighbouring columns of opening hours are the days of a week, whatever their language."""
    if not any(isinstance(column, Interim) and column.name == WEEKDAYS[0] for column in sheet.found.layout.columns):
        return
    known = {at: WEEKDAYS.index(day) for day in WEEKDAYS for at in sheet.positions(day)}
    free = sorted({*sheet.found.unused[:50], *known})
    hours = [at for at in free if sheet.given(at) and all(ranges(str(raw)) for raw in sheet.given(at))]
    if len(hours) < 5 or set(hours) <= set(known):
        return
    week = [at for at in range(hours[0], hours[0] + 7) if at in hours or (at in free and not sheet.given(at))]
    if week == list(range(hours[0], hours[0] + len(week))) and set(hours) <= set(week):
        for day, at in zip(WEEKDAYS, week, strict=False):
            sheet.move(at, day)
        warn(
            f"{sheet.found.grid.source}: the columns {shown(sheet.header[week[0]])} to {shown(sheet.header[week[-1]])} "
            f"are read as the shifts of Monday to {WEEKDAYS[len(week) - 1].title()}. If they are other days, head them "
            "Mon, Tue and so on"
        )


def _parts(operations: _Sheet, jobs: _Sheet | None) -> None:
    """A part number is only a label where the operations name their jobs."""
    if "job" not in operations.claims or "part" not in operations.claims:
        return
    rank, at = operations.claims["part"][0]
    rows = operations.found.grid.codes[operations.found.row + 1 :]
    named, labelled = rows[:, operations.positions("job")[0]] > 0, rows[:, at] > 0
    routings = (labelled & ~named).any() and jobs is not None and "part" in jobs.claims
    if routings or not named.any() or rank <= 0 or operations.header[at] == "part":
        return
    for at in operations.positions("part"):
        operations.move(at, None)
    if jobs and not jobs.found.is_named("part"):
        routed = set(operations.given(operations.positions("job")[0]))
        for at in jobs.positions("part"):
            if routed.isdisjoint(jobs.given(at)):
                jobs.move(at, None)


def _same_names(sheet: _Sheet, operations: _Sheet, column: str) -> None:
    """Of a code and a name, the operations use one."""
    if len(sheet.positions(column)) > 1 and column in operations.claims and sheet.claims[column][0][0] > 0:
        used = set(operations.given(operations.positions(column)[0]))
        best = max(sheet.positions(column), key=lambda at: len(used.intersection(sheet.given(at))))
        if best != sheet.positions(column)[0]:
            sheet.move(best, column)
