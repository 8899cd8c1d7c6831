"""From grids and settings, whatever file they came from, to a Document."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from jaxsched import problems
from jaxsched.errors import Faults, InputError, unknown, warn
from jaxsched.instances import exports
from jaxsched.instances.exports import columns, periods, units
from jaxsched.instances.tables import bodies, cells, mappings, measures, settings, unused
from jaxsched.instances.tables.bodies import Body
from jaxsched.instances.tables.grids import Grid
from jaxsched.instances.tables.headers import IGNORE, heading, key, with_guesses
from jaxsched.instances.tables.interim import Interim, widened
from jaxsched.instances.tables.reading_flags import ReadingFlags
from jaxsched.instances.tables.recognition import SETTINGS, Assignment, assign, is_called, recognise
from jaxsched.instances.tables.settings import Setting
from jaxsched.instances.tables.suspect_names import warn_of_slips
from jaxsched.instances.tables.vocabulary import names_table
from jaxsched.problems.document import MOST_OPERATIONS, MOST_ROWS, NOTE, Document, Kind, Layout, Table, Understood


def assemble(
    grids: Sequence[Grid],
    source: str,
    how: str,
    problem: str | None,
    flags: ReadingFlags,
    given: dict[str, Setting] | None = None,
) -> Document:
    """`given` are the settings of a file that does not hold them as a table."""
    for grid in grids:
        if not len(grid.codes) and grid.form == "text":
            if is_called(grid.name, "operations"):
                raise InputError(f"{grid.source}: the file is empty. Export it again.")
            warn(f"{grid.source} is empty, and is not used. If it should have rows, export it again")
    grids = [grid for grid in grids if len(grid.codes)]
    sheet = next((grid for grid in grids if is_called(grid.name, SETTINGS)), None) if given is None else None
    given = settings.from_grid(sheet) if sheet else given or {}
    given, flags = mappings.applied(given, flags)
    grids = [measures.with_units_in_header(grid) for grid in grids if grid is not sheet]
    if not grids:
        raise InputError(f"{source}: it holds no table. jaxsched convert example:factory start.xlsx makes one.")
    flags = _with_sheet(flags, grids, source)
    declared = settings.problem_of(given)
    name = problem or declared
    assignment = assign(problems.model(name), grids, flags) if name else recognise(grids, flags)
    model = assignment.model
    if declared not in (None, model.name) and not assignment.complete:
        raise InputError(
            f"{source} holds a {declared} instance, which lacks what {model.name} needs. Leave out --problem."
        )
    _check_columns_named(assignment, flags, source)

    faults = Faults()
    sheets = _bodies(assignment, grids, flags, source, faults)
    if model.schema.tables[0].name not in sheets:
        Document(model.name, model.schema, {}, source=source).validate(faults)
    calendar = settings.calendar_of(given, list(sheets.values()), flags, source)
    for name, body in sheets.items():
        timed = name in periods.TABLES and not flags.verbatim
        sheets[name] = (periods.parsed if timed else bodies.parse)(body, flags, calendar, faults)
    values = settings.parse(given, model.schema, sheet, flags, calendar, faults)
    found = {name: body.found for name, body in sheets.items()}
    book = exports.Book({name: body.table() for name, body in sheets.items()}, found, calendar, flags, faults)
    if not flags.verbatim:
        exports.rewrite(book)
    read = {one.name: _finished(book.tables[one.name], one) for one in model.schema.tables if book.table(one.name)}
    _add_idle_machines(assignment, read)
    told = [how, *(_described(name, body) for name, body in sheets.items())]
    if calendar.unit:
        told.append(f"times in {calendar.unit}" + (f" from {calendar.origin}" if calendar.origin else ""))
    document = Document(
        model.name,
        model.schema,
        read,
        values,
        source,
        "; ".join(filter(None, told)),
        flags=vars(flags),
        understood=tuple(one for name, body in sheets.items() for one in _understood(name, body, book)),
    )
    document.validate(faults)
    warn_of_slips(read, source)
    return document


def _finished(table: Table, layout: Layout) -> Table:
    """The table with the schema's columns alone, and the notes apart. An empty optional column is left out."""
    always = {column.name for column in layout.columns if column.required and not column.unless}
    kept = [column.name for column in layout.columns if column.name in always or table.uses(column.name)]
    notes = {name.removeprefix(NOTE): own for name, own in table.columns.items() if name.startswith(NOTE)}
    # A table without any column would have no rows to find fault with.
    return replace(table, columns={name: table[name] for name in kept or [layout.columns[0].name]}, notes=notes)


def _understood(name: str, body: Body, book: exports.Book) -> Iterator[Understood]:
    found = body.found
    if found.grid.form == "json" and all(map(found.is_named, found.claims)):
        return
    names = {at: own for own, at in found.columns.items()}
    about = {column.name: column.about for column in found.layout.columns if isinstance(column, Interim)}
    for at, header in enumerate(found.header):
        if header is None:
            continue
        text = cells.as_note(header)
        if column := names.get(at):
            timed = any(own.name == column and own.kind is Kind.DURATION for own in found.layout.columns)
            unit = measures.in_header(text).unit if timed else None
            meaning = book.meanings.get((name, column)) or (about.get(column) or column) + f", in {unit}" * bool(unit)
        elif at in found.spread:
            meaning = f"the times for this {found.across}"
        else:
            noted = NOTE + text.removeprefix(NOTE) in body.columns
            meaning = "a note for the work lists" if noted else "not used"
        yield Understood(name, text, meaning)


def _with_sheet(flags: ReadingFlags, grids: Sequence[Grid], source: str) -> ReadingFlags:
    if flags.sheet is None:
        return flags
    names = [grid.name for grid in grids if grid.name]
    if len(names) < len(grids):
        raise InputError(f"{source} has no sheets to choose from. Leave out --sheet.")
    alike = [name for name in names if name.strip().casefold() == flags.sheet.strip().casefold()]
    if not alike:
        raise InputError(f"{source}: {unknown('sheet', flags.sheet, names)}")
    return replace(flags, sheet=alike[0])


def _check_columns_named(assignment: Assignment, flags: ReadingFlags, source: str) -> None:
    layouts = [widened(layout) for layout in assignment.model.schema.tables]
    known = {IGNORE, *(column.name for layout in layouts for column in layout.columns)}
    qualified = {f"{layout.name}.{column.name}" for layout in layouts for column in layout.columns}
    headers = [str(text) for found in assignment.tables.values() for text in found.header if text is not None]
    keys = {word for header in headers for word in heading(header)[:2]}
    for ours, theirs in flags.columns.items():
        if ours.lower().startswith("schedules."):
            continue
        if ours.lower() not in known | qualified:
            raise InputError(f"--column: {unknown(f'column of {assignment.model.name}', ours, sorted(known))}")
        for header in theirs.split(",") if ours == IGNORE and key(theirs) not in keys else [theirs]:
            if key(header) not in keys:
                raise InputError(f"{source}, --column {ours}: {unknown('header', header, headers[:30])}")


def _bodies(
    assignment: Assignment, grids: Sequence[Grid], flags: ReadingFlags, source: str, faults: Faults
) -> dict[str, Body]:
    found = assignment.tables
    if assignment.rivals:
        names = ", ".join(f"'{grid.name}'" for grid in (next(iter(found.values())).grid, *assignment.rivals))
        raise InputError(f"{source}: each of {names} could be the main table. Choose one with --sheet.")
    for grid in grids:
        if not any(grid is one.grid for one in found.values()):
            unused.report_grid(grid, assignment.model.schema.tables, found, assignment.model.name)
    for name, one in found.items():
        optional = not one.layout.required and not is_called(one.grid.name, name)
        if optional and not names_table(one.grid.name, name) and not any(f"{name}." in ours for ours in flags.columns):
            warn(f"{one.grid.source} is read as the table '{name}'. If it is not that, rename it")
    found = {name: with_guesses(one) if one.missing else one for name, one in found.items()}
    for one in found.values():
        if one.missing:
            bodies.report_missing(one, faults)
    faults.raise_any()
    found = found if flags.verbatim else columns.settle(found, flags)
    sheets = {name: units.per_row(bodies.extract(one, faults), faults) for name, one in found.items()}
    for body in sheets.values():
        if len(body.places.lines or ()) > MOST_ROWS:
            raise InputError(f"{body.found.grid.source}: the table passes the limit of {MOST_ROWS:,} rows.")
    if "operations" in sheets:
        _limit_operations(sheets["operations"])
    return {name: body for name, body in sheets.items() if body.places.lines}


def _limit_operations(body: Body) -> None:
    """Refuse too many before any is parsed. Cells such as 1 and 1.0 may be one name, so the count has a margin."""
    if {"job", "operation"} <= body.columns.keys() and len(body.places.lines or ()) > 2 * MOST_OPERATIONS:
        job, operation = body.columns["job"], body.columns["operation"]
        count = len(np.unique(job.codes.astype(np.int64) * len(operation.values) + operation.codes))
        if count > 2 * MOST_OPERATIONS:
            raise InputError(f"{body.found.grid.source}: {count:,} operations pass the limit of {MOST_OPERATIONS:,}.")


def _add_idle_machines(assignment: Assignment, read: dict[str, Table]) -> None:
    """An empty column of a wide table is a machine that nothing uses."""
    main, *others = assignment.model.schema.tables
    lists = any(one.name == "machines" and sum(c.required for c in one.columns) == 1 for one in others)
    if lists and "machines" not in read and main.name in read and assignment.tables[main.name].across:
        headers = bodies.spread_names(assignment.tables[main.name])[0]
        try:
            names = [cells.name(header) for header in headers]
        except ValueError as error:
            raise InputError(f"{assignment.tables[main.name].grid.source}, the header: {error}") from None
        if set(names) - set(read[main.name]["machine"]):
            read["machines"] = Table({"machine": names})


def _described(name: str, body: Body) -> str:
    grid = body.found.grid
    origin = [] if is_called(grid.name, name) or not grid.name else [f"from '{grid.name}'"]
    notes = ", ".join(origin + body.how)
    return name * bool(grid.name) if not notes else f"{name} ({notes})"
