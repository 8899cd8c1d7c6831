"""The parsed tables of one file, while they are rewritten."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from jaxsched.errors import Faults
from jaxsched.instances.tables.cells import shown
from jaxsched.instances.tables.headers import Found
from jaxsched.instances.tables.reading_flags import ReadingFlags
from jaxsched.problems.dates import Calendar
from jaxsched.problems.document import Table


@dataclass
class Book:
    tables: dict[str, Table]  # with their interim columns, and with their notes as columns
    found: dict[str, Found]
    calendar: Calendar
    flags: ReadingFlags
    faults: Faults
    meanings: dict[tuple[str, str], str] = field(default_factory=dict)  # of columns that turned out otherwise

    @property
    def operations(self) -> Table:
        return self.table("operations")

    @property
    def source(self) -> str:
        """Of the main table, for messages."""
        return next(iter(self.found.values())).grid.source

    def table(self, name: str) -> Table:
        return self.tables.get(name) or Table({})

    def header(self, column: str, table: str = "operations") -> str:
        """A column as the file calls it, in quotes."""
        found = self.found[table]
        return shown(found.header[found.columns[column]] if column in found.claims else column)

    def is_named(self, column: str, table: str = "operations") -> bool:
        return self.found[table].is_named(column)

    def add_rows(self, name: str, rows: Sequence[dict[str, Any]], source: Table, lines: Sequence[int]) -> None:
        """Add rows that were made from those `lines` of `source` to a table, which need not exist yet."""
        table = self.table(name)
        names = dict.fromkeys([*table.columns, *(column for row in rows for column in row)])
        columns = {column: [*table[column], *(row.get(column) for row in rows)] for column in names}
        places = table if table else Table({}, source.where, [])
        self.tables[name] = replace(places, columns=columns, lines=[*(places.lines or ()), *lines])


def owners(table: Table) -> list[str | None]:
    """Per row of the operations, its job, or else its part."""
    return [job or part for job, part in table.rows("job", "part")] if "part" in table.columns else table["job"]


def rows_by(keys: Iterable[Any]) -> dict[Any, list[int]]:
    found: dict[Any, list[int]] = {}
    for row, key in enumerate(keys):
        found.setdefault(key, []).append(row)
    return found


def line(table: Table, row: int) -> int:
    return row + 1 if table.lines is None else table.lines[row]


def some(names: Iterable[Any], most: int = 5) -> str:
    """The first few of some names, for a message."""
    listed = list(dict.fromkeys(names))
    return ", ".join(map(shown, listed[:most])) + f" and {len(listed) - most:,} more" * (len(listed) > most)
