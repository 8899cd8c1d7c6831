"""Opening hours in a column for each day of the week."""

from jaxsched.errors import InputError
from jaxsched.instances.exports.book import Book, line
from jaxsched.instances.exports.names import answer
from jaxsched.instances.exports.periods import NEEDS_START, ranges, since_midnight
from jaxsched.instances.tables import cells
from jaxsched.instances.tables.cells import shown
from jaxsched.instances.tables.vocabulary import WEEKDAYS
from jaxsched.problems.document import MOST_ROWS, Number

_CLOSED = ("closed", "off", "free")


def as_shifts(book: Book) -> None:
    """A column for each weekday holds that day's hours, or a mark for whether the row's hours hold on it."""
    for name in ("shifts", "machines", "workers"):
        table = book.table(name)
        days = [day for day in WEEKDAYS if day in table.columns]
        if not days:
            continue
        if not book.calendar.dated:
            raise InputError(f"{table.place(0)}: these are hours by weekday. {NEEDS_START}")
        rows, lines = [], []
        for row in range(len(table)):
            owner = {column: table[column][row] for column in ("machine", "worker") if table.has(column, row)}
            for (start, end), own in _hours_by_day(book, name, row, days).items():
                rows.append(owner | {"days": ", ".join(own), "start": start, "end": end})
                lines.append(line(table, row))
            if len(rows) > MOST_ROWS:
                raise InputError(f"{table.place(row)}: the shifts pass the limit of {MOST_ROWS:,} rows.")
        if name == "shifts":
            del book.tables[name]
        if rows:
            book.add_rows("shifts", rows, table, lines)


def _hours_by_day(book: Book, name: str, row: int, days: list[str]) -> dict[tuple[Number, Number], list[str]]:
    table = book.table(name)
    found: dict[tuple[Number, Number], list[str]] = {}
    for day in days:
        text = table[day][row]
        if cells.is_placeholder(text) or text.casefold() in _CLOSED or answer(text) is False:
            continue
        spans = [since_midnight(book.calendar, span) for span in ranges(text)]
        if answer(text) and table.has("start", row) and table.has("end", row):
            spans = [(table["start"][row], table["end"][row])]
        if not spans:
            cure = f"Write it as 06:00-14:00, or leave the column out with --column ignore={book.header(day, name)}."
            book.faults.add(table.cell(row, day), f"{shown(text)} is no span of hours. {cure}")
        for span in spans:
            found.setdefault(span, []).append(day[:3].title())
    return found
