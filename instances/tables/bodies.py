"""From a grid with a known header to a table: which rows count, and what stands in their cells."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from jaxsched.errors import Faults, warn
from jaxsched.instances.tables import cells, measures, unused
from jaxsched.instances.tables.cells import Unsettled, shown
from jaxsched.instances.tables.headers import BY_WORDS, Found, heading, key
from jaxsched.instances.tables.measures import Measure
from jaxsched.instances.tables.notation import Notation
from jaxsched.instances.tables.reading_flags import ReadingFlags
from jaxsched.problems.dates import Calendar
from jaxsched.problems.document import NOTE, TIMES, Kind, Table

_TOTALS = ("total", "totals", "sum", "grandtotal", "subtotal")


class Cells(NamedTuple):
    """One column. Row i holds `values[codes[i]]`."""

    codes: np.ndarray
    values: list[Any]
    measure: Measure = Measure()

    @staticmethod
    def of(codes: np.ndarray, values: list[Any], measure: Measure | None = None) -> "Cells":
        used = np.bincount(codes, minlength=1) > 0
        return Cells(
            (np.cumsum(used) - 1)[codes], [values[i] for i in np.flatnonzero(used).tolist()], measure or Measure()
        )

    @staticmethod
    def from_list(values: list[Any]) -> "Cells":
        return Cells(np.arange(len(values)), values)

    def listed(self) -> list[Any]:
        return list(map(self.values.__getitem__, self.codes.tolist()))


@dataclass(frozen=True)
class Body:
    found: Found
    columns: dict[str, Cells]
    places: Table  # it has no cells, and names the place of each
    how: list[str]  # how it was read

    def table(self) -> Table:
        """An optional column that is empty throughout is as good as absent."""
        required = {column.name for column in self.found.layout.columns if column.required}
        kept = [name for name, own in self.columns.items() if name in required or set(own.values) - {None}]
        return replace(self.places, columns={name: self.columns[name].listed() for name in kept})


def report_missing(found: Found, faults: Faults) -> None:
    missing, headers = found.missing, [shown(header) for header in found.header if header is not None]
    place = f"{found.grid.where} {found.grid.lines[found.row]}" if found.grid.lines[found.row] else found.grid.source
    faults.add(
        place,
        f"there is no column for {', '.join(map(repr, missing))} among {', '.join(headers[:30])}"
        f"{', ...' * (len(headers) > 30)}. Add it, or name it as in --column {missing[0]}=HEADER.",
    )


def extract(found: Found, faults: Faults) -> Body:
    """The rows under the header, with their cells as the file has them."""
    grid, header, positions = found.grid, found.header, found.columns
    codes, lines = _rows(found)
    _report_strays(found, codes, lines, faults)
    carried = unused.report_columns(found, codes)
    headed = codes[:, grid.codes[found.row] > 0].any(axis=1)  # other rows belong to a table at the side
    codes, lines = codes[headed], lines[headed]
    how = [f"header on row {grid.lines[found.row]}"] * (found.row > 0)
    how += [f"{shown(header[at])} as {name}" for name, at in positions.items() if key(header[at]) != key(name)]
    taken = {name: codes[:, at] for name, at in positions.items()}
    taken |= {NOTE + text: codes[:, at] for text, at in carried.items()}
    if grid.form != "json" and "operation" in taken and _fill_down(found, taken, lines):
        how.append("empty job cells repeat the job above")
    labels: dict[str, Any] = {name: found.label(at) for name, at in positions.items()}
    units = {}
    for column in found.layout.columns:
        if column.kind in TIMES and column.name in positions:
            text = str(header[positions[column.name]])
            _, _, unit, aside = heading(text)
            measure = measures.in_header(text) if column.kind is Kind.DURATION else Measure()
            measure = measure._replace(unit=unit or measure.unit)
            units[column.name] = measure if column.name == "time_per_piece" else Measure(measure.unit)
            if measure.pieces and column.name == "time" and found.claims["time"][0][0] > 0:
                warn(f"{grid.source}, {labels['time']}: this problem has no quantities, so it is read as a whole time")
            elif aside and not measure.unit and not measure.pieces and column.kind is Kind.DURATION:
                warn(f"{grid.source}, {labels[column.name]}: '{aside}' is no unit that jaxsched knows")
    columns = {}
    if found.across:
        rows, across = _wide_cells(found, codes, lines, faults)
        taken = {name: own[rows] for name, own in taken.items()}
        taken["time"], lines = codes[rows, np.array(found.spread)[across]], lines[rows]
        names, unit = spread_names(found)
        units["time"] = Measure(unit)
        columns[found.across] = Cells.of(across, names)
        each = np.array([found.label(at) for at in found.spread], object)[across].tolist()
        labels |= {"time": each, found.across: each}
        how.append(f"a column of times for each of {', '.join(map(str, names[:12]))}{', ...' * (len(names) > 12)}")
    columns |= {name: Cells.of(own, grid.values, units.get(name)) for name, own in taken.items()}
    return Body(found, columns, Table({}, grid.where, lines.tolist(), labels), how)


def _rows(found: Found) -> tuple[np.ndarray, np.ndarray]:
    """The rows under the header, without repeats of the header, comments and totals."""
    grid = found.grid
    codes, lines = grid.codes[found.row + 1 :], grid.lines[found.row + 1 :]
    if grid.form == "json" or np.count_nonzero(grid.codes[found.row]) < 2:
        return codes, lines
    keep = (codes != grid.codes[found.row]).any(axis=1)
    required = [found.columns[c.name] for c in found.layout.columns if c.required and c.name in found.claims]
    names = [
        found.columns[c.name]
        for c in found.layout.columns
        if c.required and c.kind is Kind.NAME and c.name in found.claims
    ]
    for row in np.flatnonzero(~codes[:, required].all(axis=1)).tolist():
        given = codes[row][codes[row] > 0]
        first = str(grid.values[given[0]])
        if first.startswith("#") and len(given) == 1:
            keep[row] = False
        elif key(first) in _TOTALS and not codes[row, names].all():
            keep[row] = False
            warn(f"{grid.where} {lines[row]}: the row of totals is left out")
    if len(codes) and _names_units(found, codes[0]):
        keep[0] = False
    if len(codes) > 2 and keep[-1] and _adds_up(found, codes):
        keep[-1] = False
        warn(f"{grid.where} {lines[-1]}: the row of totals is left out")
    return codes[keep], lines[keep]


def _names_units(found: Found, row: np.ndarray) -> bool:
    """Whether a row has only units such as pcs, and dashes. Units of time have been joined to the header before."""
    values, header = found.grid.values, found.columns
    names = [
        row[header[c.name]] for c in found.layout.columns if c.kind is Kind.NAME and c.required and c.name in header
    ]
    dashed = np.count_nonzero(row) > 1 and all(cells.is_placeholder(values[code]) for code in names)
    return (dashed or not any(names)) and all(measures.is_unit(values[code]) for code in row[row > 0].tolist())


def _adds_up(found: Found, codes: np.ndarray) -> bool:
    """Whether the last row says Total, and has only numbers after that, of which one is the sum of its column."""
    values = found.grid.values
    first, *others = np.flatnonzero(codes[-1]).tolist()
    if key(values[codes[-1, first]]) not in _TOTALS or not all(cells.is_number(values[codes[-1, at]]) for at in others):
        return False
    numbers = np.array([_roughly(raw) for raw in values])
    return any(np.isclose(numbers[codes[:-1, at]].sum(), numbers[codes[-1, at]], rtol=1e-3) for at in others[:20])


def _roughly(raw: Any) -> float:
    try:
        return float(str(raw).replace(",", ".").strip("$€£¥ "))
    except ValueError:
        return 0.0


def _report_strays(found: Found, codes: np.ndarray, lines: np.ndarray, faults: Faults) -> None:
    grid = found.grid
    for name, ((rank, at), *others) in found.claims.items():
        if others and others[0][0] == rank < BY_WORDS - 1:
            both = f"{found.label(at)} and {found.label(others[0][1])}"
            faults.add(f"{grid.where} {grid.lines[found.row]}", f"{both} both give '{name}'. Rename one.")
    last = int(np.flatnonzero(grid.codes[found.row])[-1])
    if grid.form == "text":  # most often a separator that was meant as part of a cell
        for row in np.flatnonzero(codes[:, last + 1 :].any(axis=1)).tolist():
            extra = shown(grid.values[codes[row, last + 1 :].max()])
            cure = f"Put quotes round a cell that holds {grid.separator!r}, or add a header."
            faults.add(f"{grid.where} {lines[row]}", f"{extra} lies beyond the last header. {cure}")
        codes = codes[:, : last + 1]
    for at in np.flatnonzero(codes.any(axis=0) & (grid.codes[found.row, : codes.shape[1]] == 0))[:20].tolist():
        warn(f"{grid.source}: column {cells.letters(at)} has no header, and is not used")


def _fill_down(found: Found, taken: dict[str, np.ndarray], lines: np.ndarray) -> bool:
    """A row without a job goes on with the job above, and with its operation too if it has none."""
    owner = "job" if "job" in taken and (taken["job"].any() or "part" not in taken) else "part"
    if owner not in taken or taken[owner].all() or found.layout.name == "precedences":
        return False
    job, operation = taken[owner], taken["operation"]
    if owner == "job" and "part" in taken:  # a row that names a further part begins that part's routing
        part = taken["part"]
        if (~job.astype(bool) & (part > 0) & (part != np.r_[0, part[:-1]])).any():
            return False
    # Where the file repeats names as a rule, an empty cell may be a slip.
    if job[0] and ((job[1:] == job[:-1]) & (job[1:] > 0)).any():
        warn(f"{found.grid.where} {lines[job.argmin()]}: the job is empty, and is taken to be the one above")
    rows = np.arange(len(job))
    taken[owner] = job[np.maximum.accumulate(np.where(job > 0, rows, 0))]
    taken["operation"] = operation[np.maximum.accumulate(np.where((job > 0) | (operation > 0), rows, 0))]
    return True


def spread_names(found: Found) -> tuple[list[Any], str | None]:
    """The headers of a wide table's columns, and the unit that they all end with in brackets, if any."""
    header = found.header
    names = [header[at] for at in found.spread]
    units = {parts.unit if parts.aside else None for parts in map(heading, map(str, names))}
    if len(units) > 1 or None in units:
        return names, None
    return [name[: max(map(name.rfind, "([（［"))].strip() for name in names], units.pop()


def _wide_cells(found: Found, codes: np.ndarray, lines: np.ndarray, faults: Faults) -> tuple[np.ndarray, ...]:
    """The row, and the index among the spread columns, of each time in a wide table."""
    grid, block = found.grid, codes[:, found.spread]
    given = ~np.array([cells.is_placeholder(value) for value in grid.values])[block]
    if found.across == "machine":
        for row in np.flatnonzero(~given.any(axis=1)).tolist():
            job = grid.values[codes[row, found.columns["job"]]] if "job" in found.claims else None
            owner = "the operation" if job is None else f"an operation of job {shown(job)}"
            faults.add(f"{grid.where} {lines[row]}", f"{owner} has a time on no machine. Fill one in.")
        for at in np.array(found.spread)[given.all(axis=0)][:5].tolist():
            warn(
                f"{grid.source}: the {found.label(at)} is read as a machine that can do every operation. If it "
                "is none, leave it out with --column ignore=HEADER"
            )
        if np.array([value in ("0", 0) for value in grid.values])[block].any():
            warn(f"{grid.source}: a 0 is read as an operation of no length. Where a machine cannot do one, put -")
    return np.nonzero(given)


def parse(body: Body, flags: ReadingFlags, calendar: Calendar, faults: Faults) -> Body:
    """The body with names and exact numbers. A faulty cell gets a harmless value, so as to be named once."""
    present = [column for column in body.found.layout.columns if column.name in body.columns]
    samples = (raw for c in present if c.kind is not Kind.NAME for raw in body.columns[c.name].values)
    notation, parsed = Notation(body.found.grid, samples, flags, calendar), {}
    for column in present:
        codes, given, measure = body.columns[column.name]
        if column.kind is Kind.MOMENT and column.name in body.found.claims and not flags.verbatim:
            given = notation.with_dates(body.found, column.name, given, measure)
        values, errors = [], {}
        for code, raw in enumerate(given):
            try:
                values.append(notation.value(column, raw, measure))
            except ValueError as error:
                errors[code] = error
                values.append(next(iter(column.choices), "?") if column.kind is Kind.NAME else 0)
        asked = set()
        for row in np.flatnonzero(np.isin(codes, list(errors))).tolist():
            cause = errors[codes[row]]
            if not isinstance(cause, Unsettled) or cause.flag not in asked:
                faults.add(body.places.cell(row, column.name), str(cause))
                asked.add(getattr(cause, "flag", None))
        parsed[column.name] = Cells(codes, cells.step_names(values) if column.name == "operation" else values)
    for name, own in body.columns.items():
        if name.startswith(NOTE):
            parsed[name] = Cells(own.codes, [None if raw is None else cells.as_note(raw) for raw in own.values])
    return replace(body, columns=parsed, how=[*body.how, *notation.notes])
