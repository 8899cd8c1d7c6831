"""An instance as its author wrote it: settings and tables, with exact numbers and the user's own names.

Every reader and generator makes a Document, every writer takes one, and each shop model declares its tables
as a Schema. So a new shop model has JSON, CSV and xlsx forms without code of its own.
"""

import enum
import functools
import hashlib
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

from jaxsched.errors import Faults, InputError

FORMAT = 2  # the newest that is read; a document is written in the oldest that holds it
NOTE = "note: "  # before a header, it marks a column that is only carried along
MOST_TICKS = 2**30
NEVER = 2**31 - 1
MOST_ROWS = 2_000_000
MOST_OPERATIONS = 100_000
MOST_RESOURCES = 2_000
SECONDS = {"seconds": 1, "minutes": 60, "hours": 3_600, "days": 86_400}

Number = int | Fraction


class Kind(enum.Enum):
    NAME = enum.auto()  # text
    DURATION = enum.auto()  # a Number >= 0, in the instance's unit of time
    MOMENT = enum.auto()  # the same, counted from time 0; a file may give it as a date
    COUNT = enum.auto()  # an int >= 0
    NUMBER = enum.auto()  # a Number >= 0 that is not a time


TIMES = (Kind.DURATION, Kind.MOMENT)


@dataclass(frozen=True)
class Column:
    """A column of a table, or a setting. An optional one may be absent, and its cells may be empty (None)."""

    name: str
    kind: Kind
    required: bool = True
    synonyms: tuple[str, ...] = ()
    signed: bool = False
    default: Any = None  # of a setting
    choices: tuple[str, ...] = ()
    unless: tuple[str, ...] = ()  # other columns, any of which can stand in for this required one
    since: int = 1  # the format that brought it


@dataclass(frozen=True)
class Layout:
    """The columns of one table."""

    name: str
    columns: tuple[Column, ...]
    required: bool = True
    since: int = 1  # the format that brought it


@dataclass(frozen=True)
class Schema:
    """A shop model's tables, the main one first, and its settings."""

    tables: tuple[Layout, ...]
    own_settings: tuple[Column, ...] = ()

    @property
    def settings(self) -> tuple[Column, ...]:
        return (*self.own_settings, UNIT, START, TIMEZONE)


UNIT = Column("unit", Kind.NAME, required=False, choices=tuple(SECONDS))
START = Column("start", Kind.NAME, required=False)  # the date and time of time 0, in ISO 8601
TIMEZONE = Column("timezone", Kind.NAME, required=False, since=2)  # of the shop's clocks, such as Europe/Berlin


@dataclass
class Table:
    """Cells by column. `where` and `lines` say where each row came from, as in "shop.csv, line" 7."""

    columns: dict[str, list[Any]]
    where: str = "row"
    lines: Sequence[int] | None = None
    labels: Mapping[str, str | Sequence[str]] = field(default_factory=dict)  # a column's in the file, or per row
    notes: Mapping[str, list[str | None]] = field(default_factory=dict)  # by header, the cells that no rule reads

    @staticmethod
    def of(names: Sequence[str], rows: Sequence[Sequence[Any]], where: str = "row", lines: Any = None) -> "Table":
        return Table({name: [row[i] for row in rows] for i, name in enumerate(names)}, where, lines)

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def __getitem__(self, name: str) -> list[Any]:
        """A column's cells; all None if the table lacks it."""
        return self.columns[name] if name in self.columns else [None] * len(self)

    def has(self, name: str, row: int) -> bool:
        return name in self.columns and self.columns[name][row] is not None

    def uses(self, name: str) -> bool:
        """Whether any cell of a column is filled in."""
        return any(cell is not None for cell in self.columns.get(name, ()))

    def rows(self, *names: str) -> Iterator[tuple[Any, ...]]:
        return zip(*(self[name] for name in names), strict=True)

    def taken(self, rows: Sequence[int]) -> "Table":
        """The table of these rows, each of which keeps its place in the file."""

        def picked(cells: Sequence[Any]) -> list[Any]:
            return [cells[row] for row in rows]

        return Table(
            {name: picked(cells) for name, cells in self.columns.items()},
            self.where,
            picked(range(1, len(self) + 1) if self.lines is None else self.lines),
            {name: label if isinstance(label, str) else picked(label) for name, label in self.labels.items()},
            {header: picked(cells) for header, cells in self.notes.items()},
        )

    def place(self, *rows: int) -> str:
        numbers = dict.fromkeys(str(row + 1 if self.lines is None else self.lines[row]) for row in rows)
        return f"{self.where}{'s' if len(numbers) > 1 else ''} {' and '.join(numbers)}"

    def cell(self, row: int, column: str) -> str:
        """The place of one cell, with its column as the file calls it."""
        label = self.labels.get(column, f"column '{column}'")
        return f"{self.place(row)}, {label if isinstance(label, str) else label[row]}"


class Understood(NamedTuple):
    """What a reader made of one column of a file."""

    table: str
    header: str
    meaning: str


@dataclass(frozen=True, eq=False)
class Document:
    problem: str
    schema: Schema
    tables: dict[str, Table]
    settings: dict[str, Any] = field(default_factory=dict)
    source: str = "the instance"  # for messages
    how: str = ""  # how the file was read, for people
    finer: int = 1  # a multiple that `ticks_per_unit` must have, to hold the times of a given schedule
    workbook: bool = False  # whether it was read from one, so that results go into one too
    flags: Mapping[str, Any] = field(default_factory=dict)  # those it was read with; they serve its schedules too
    understood: tuple[Understood, ...] = ()

    def table(self, name: str) -> Table:
        """A table; an empty one if it is absent."""
        return self.tables.get(name) or Table({})

    def setting(self, name: str) -> Any:
        value = self.settings.get(name)
        return next(c.default for c in self.schema.settings if c.name == name) if value is None else value

    def notes_of(self, job: str, operation: str | None = None) -> dict[str, str]:
        """What the file says of a job that no rule reads, such as its customer, by header.

        Without `operation`, these are the notes on which all the job's rows agree. With it, that operation's too.
        """
        part = self._parts.get(job)
        owners = [("part", part, None), ("job", job, None), ("part", part, operation), ("job", job, operation)]
        return {header: text for owner in owners for header, text in self._notes.get(owner, {}).items()}

    @functools.cached_property
    def _parts(self) -> dict[str, str]:
        return dict(self.table("jobs").rows("job", "part"))

    @functools.cached_property
    def _notes(self) -> dict[tuple[str, str | None, str | None], dict[str, str]]:
        found: dict[tuple[str, str | None, str | None], dict[str, str]] = {}
        for table in (self.table("jobs"), self.table("operations")):
            for header, cells in table.notes.items():
                texts: dict[tuple[str, str], set[str]] = {}
                for (job, part, operation), text in zip(table.rows("job", "part", "operation"), cells, strict=True):
                    if text is not None:
                        owner = ("part", part) if job is None else ("job", job)
                        texts.setdefault(owner, set()).add(text)
                        found.setdefault((*owner, operation), {}).setdefault(header, text)
                for owner, (text, *others) in texts.items():
                    if not others:
                        found.setdefault((*owner, None), {}).setdefault(header, text)
        return found

    def _cells(self) -> Iterator[tuple[Table, Column, list[Any]]]:
        for layout in self.schema.tables:
            table = self.table(layout.name)
            yield from ((table, column, table[column.name]) for column in layout.columns)

    @functools.cached_property
    def ticks_per_unit(self) -> int:
        """The least number of ticks to the user's unit that makes every time whole."""
        times = {self.setting(c.name) for c in self.schema.settings if c.kind in TIMES}
        times.update(*(cells for _, column, cells in self._cells() if column.kind in TIMES))
        ticks = self.finer
        for denominator in {time.denominator for time in times if time is not None}:
            ticks = math.lcm(ticks, denominator)
            if ticks > MOST_TICKS:
                raise InputError(f"{self.source}: the times have too many decimals to be held exactly. Round them.")
        return ticks

    def ticks(self, time: Number) -> int:
        return int(time * self.ticks_per_unit)

    def check_horizon(self, ticks: int, what: str = "a schedule") -> None:
        """Refuse an instance in which a time could pass the limit."""
        if ticks > MOST_TICKS:
            tick = "" if self.ticks_per_unit == 1 else f" of 1/{self.ticks_per_unit} unit"
            raise InputError(
                f"{self.source}: {what} could last {ticks:,} ticks{tick}, and the limit is 2^30 = "
                f"{MOST_TICKS:,}. Use a larger unit of time, or fewer decimals."
            )

    def validate(self, faults: Faults | None = None) -> None:
        """Check all that the schema alone can tell, and raise it together with any earlier `faults`."""
        faults = faults or Faults()
        for layout in self.schema.tables:
            if layout.required and not self.table(layout.name):
                names = ", ".join(column.name for column in layout.columns if column.required)
                faults.add(self.source, f"the table '{layout.name}' is missing or empty. It needs {names}.")
        for column in self.schema.settings:
            if cause := _fault(column, self.setting(column.name)):
                faults.add(f"{self.source}, setting '{column.name}'", cause)
        for table, column, cells in self._cells():
            if any(_fault(column, cell) for cell in set(cells)):
                for row, cell in enumerate(cells):
                    stood_in = cell is None and any(table.has(other, row) for other in column.unless)
                    if not stood_in and (cause := _fault(column, cell)):
                        job = f" (job {table['job'][row]})" if "job" in table.columns and table["job"][row] else ""
                        faults.add(f"{table.cell(row, column.name)}{job}", cause)
        faults.raise_any()

    @property
    def format(self) -> int:
        """The oldest format that holds this content. So a released instance keeps its JSON form and its digest."""
        used = [c.since for c in self.schema.settings if self.setting(c.name) is not None]
        for layout in self.schema.tables:
            if table := self.table(layout.name):
                used += [layout.since, *(c.since for c in layout.columns if c.since > 1 and table.uses(c.name))]
        return max(used, default=1)

    def as_json(self, *, notes: bool = True) -> dict[str, Any]:
        """The JSON form: the settings, and each table as a list of rows without their empty cells."""
        content: dict[str, Any] = {"problem": self.problem, "format": self.format}
        content |= {c.name: plain(self.setting(c.name)) for c in self.schema.settings}
        for layout in self.schema.tables:
            if table := self.table(layout.name):
                columns = {c.name: table[c.name] for c in layout.columns if c.name in table.columns}
                columns |= {NOTE + header: cells for header, cells in table.notes.items() if notes}
                content[layout.name] = [
                    {name: plain(cell) for name, cell in zip(columns, row, strict=True) if cell is not None}
                    for row in zip(*columns.values(), strict=True)
                ]
        return {name: value for name, value in content.items() if value is not None}

    def json_text(self, *, notes: bool = True) -> str:
        """The JSON form with a row to a line."""
        encode = json.JSONEncoder(ensure_ascii=False).encode

        def text(value: Any) -> str:
            return "[\n  " + ",\n  ".join(map(encode, value)) + "\n ]" if isinstance(value, list) else encode(value)

        fields = (f" {encode(name)}: {text(value)}" for name, value in self.as_json(notes=notes).items())
        return "{\n" + ",\n".join(fields) + "\n}\n"

    @functools.cached_property
    def digest(self) -> str:
        """SHA-256 of the JSON form without notes, so the same for the same content in any kind of file."""
        return hashlib.sha256(self.json_text(notes=False).encode()).hexdigest()


def _fault(column: Column, cell: Any) -> str | None:
    if cell is None:
        return (
            f"is empty. Fill it in{''.join(f', or give {other}' for other in column.unless)}."
            if column.required
            else None
        )
    if column.kind is Kind.NAME:
        wrong = column.choices and cell not in column.choices
        return f"'{cell}' is not one of {', '.join(column.choices)}." if wrong else None
    if cell < 0 and not column.signed:
        return f"{plain(cell)} is negative. Give 0 or more."
    if abs(cell) > MOST_TICKS:
        return f"is past the limit of 2^30 = {MOST_TICKS:,}. Use a larger unit."
    return f"{plain(cell)} is not a whole number." if column.kind is Kind.COUNT and cell.denominator != 1 else None


def exact(value: Fraction) -> Number:
    return value.numerator if value.denominator == 1 else value


def plain(cell: Any) -> Any:
    """A cell for JSON or a table: a whole number as an int, and any other as the nearest float."""
    if isinstance(cell, Fraction):
        return cell.numerator if cell.denominator == 1 else float(cell)
    return cell
