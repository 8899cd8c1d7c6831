"""From grids and settings, whatever file they came from, to a Document."""

from collections.abc import Sequence
from dataclasses import replace

from jaxsched import problems
from jaxsched.errors import Faults, InputError, unknown, warn
from jaxsched.instances import cells, settings, tables
from jaxsched.instances.grids import Grid
from jaxsched.instances.headers import IGNORE, heading, key
from jaxsched.instances.hints import Hints
from jaxsched.instances.recognition import SETTINGS, Assignment, assign, is_called, recognise
from jaxsched.instances.settings import Setting
from jaxsched.instances.slips import warn_of_slips
from jaxsched.instances.tables import Body
from jaxsched.problems.document import MOST_ROWS, Document, Table


def assemble(
    grids: Sequence[Grid],
    source: str,
    how: str,
    problem: str | None,
    hints: Hints,
    given: dict[str, Setting] | None = None,
) -> Document:
    """`given` are the settings of a file that does not hold them as a table."""
    grids = [grid for grid in grids if len(grid.codes)]
    sheet = next((grid for grid in grids if is_called(grid.name, SETTINGS)), None) if given is None else None
    given = settings.from_grid(sheet) if sheet else given or {}
    grids = [grid for grid in grids if grid is not sheet]
    if not grids:
        raise InputError(f"{source}: it holds no table. jaxsched convert example:flexible start.xlsx makes one.")
    hints = _with_sheet(hints, grids, source)
    declared = settings.problem_of(given)
    name = problem or declared
    assignment = assign(problems.model(name), grids, hints) if name else recognise(grids, hints)
    model = assignment.model
    if declared not in (None, model.name) and not assignment.complete:
        raise InputError(
            f"{source} holds a {declared} instance, which lacks what {model.name} needs. Leave out --problem."
        )
    _check_columns_named(assignment, hints, source)

    faults = Faults()
    bodies = _bodies(assignment, grids, source, faults)
    if model.schema.tables[0].name not in bodies:
        Document(model.name, model.schema, {}, source=source).validate(faults)
    calendar = settings.calendar_of(given, list(bodies.values()), hints, source)
    bodies = {name: tables.parse(body, hints, calendar, faults) for name, body in bodies.items()}
    values = settings.parse(given, model.schema, sheet, hints, calendar, faults)
    read = {name: body.table() for name, body in bodies.items()}
    _add_idle_machines(assignment, read)
    notes = [_described(name, body) for name, body in bodies.items()]
    notes += [f"times in {calendar.unit}" + (f" from {calendar.origin}" if calendar.origin else "")] * bool(
        calendar.unit
    )
    document = Document(model.name, model.schema, read, values, source, "; ".join(filter(None, [how, *notes])))
    document.validate(faults)
    warn_of_slips(read, source)
    return document


def _with_sheet(hints: Hints, grids: Sequence[Grid], source: str) -> Hints:
    if hints.sheet is None:
        return hints
    names = [grid.name for grid in grids if grid.name]
    if len(names) < len(grids):
        raise InputError(f"{source} has no sheets to choose from. Leave out --sheet.")
    alike = [name for name in names if name.strip().casefold() == hints.sheet.strip().casefold()]
    if not alike:
        raise InputError(f"{source}: {unknown('sheet', hints.sheet, names)}")
    return replace(hints, sheet=alike[0])


def _check_columns_named(assignment: Assignment, hints: Hints, source: str) -> None:
    layouts = assignment.model.schema.tables
    known = {IGNORE, *(column.name for layout in layouts for column in layout.columns)}
    qualified = {f"{layout.name}.{column.name}" for layout in layouts for column in layout.columns}
    headers = [str(text) for found in assignment.tables.values() for text in found.header if text is not None]
    keys = {word for header in headers for word in heading(header)[:2]}
    for ours, theirs in hints.columns.items():
        if ours.lower().startswith("schedules."):
            continue
        if ours.lower() not in known | qualified:
            raise InputError(f"--column: {unknown(f'column of {assignment.model.name}', ours, sorted(known))}")
        for header in theirs.split(",") if ours == IGNORE and key(theirs) not in keys else [theirs]:
            if key(header) not in keys:
                raise InputError(f"{source}, --column {ours}: {unknown('header', header, headers[:30])}")


def _bodies(assignment: Assignment, grids: Sequence[Grid], source: str, faults: Faults) -> dict[str, Body]:
    found = assignment.tables
    if assignment.rivals:
        names = ", ".join(f"'{grid.name}'" for grid in (next(iter(found.values())).grid, *assignment.rivals))
        raise InputError(f"{source}: each of {names} could be the main table. Choose one with --sheet.")
    for grid in grids:
        if not any(grid is one.grid for one in found.values()):
            known = ", ".join(layout.name for layout in assignment.model.schema.tables)
            warn(f"{grid.source} is not used; the tables of {assignment.model.name} are {known}")
    for one in found.values():
        if one.missing:
            tables.report_missing(one, faults)
    faults.raise_any()
    bodies = {name: tables.extract(one, faults) for name, one in found.items()}
    for body in bodies.values():
        if len(body.places.lines or ()) > MOST_ROWS:
            raise InputError(f"{body.found.grid.source}: the table passes the limit of {MOST_ROWS:,} rows.")
    return {name: body for name, body in bodies.items() if body.places.lines}


def _add_idle_machines(assignment: Assignment, read: dict[str, Table]) -> None:
    """An empty column of a wide table is a machine that nothing uses."""
    main, *others = assignment.model.schema.tables
    lists = any(one.name == "machines" and sum(c.required for c in one.columns) == 1 for one in others)
    if lists and "machines" not in read and main.name in read and assignment.tables[main.name].across:
        headers = tables.spread_names(assignment.tables[main.name])[0]
        try:
            names = [cells.name(header) for header in headers]
        except ValueError as error:
            raise InputError(f"{assignment.tables[main.name].grid.source}, the header: {error}") from None
        if set(names) - set(read[main.name]["machine"]):
            read["machines"] = Table({"machine": names})


def _described(name: str, body: Body) -> str:
    grid = body.found.grid
    origin = [] if is_called(grid.name, name) or not grid.name else [f"from '{grid.name}'"]
    notes = ", ".join(origin + body.notes)
    return name * bool(grid.name) if not notes else f"{name} ({notes})"
