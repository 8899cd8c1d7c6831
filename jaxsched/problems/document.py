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
from typing import Any

from jaxsched.errors import Faults, InputError

FORMAT = 1
MOST_TICKS = 2**30
MOST_ROWS = 2_000_000
MOST_OPERATIONS = 100_000
MOST_RESOURCES = 2_000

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


@dataclass(frozen=True)
class Layout:
    """The columns of one table."""

    name: str
    columns: tuple[Column, ...]
    required: bool = True


@dataclass(frozen=True)
class Schema:
    """A shop model's tables, the main one first, and its settings."""

    tables: tuple[Layout, ...]
    own_settings: tuple[Column, ...] = ()

    @property
    def settings(self) -> tuple[Column, ...]:
        return (*self.own_settings, UNIT, START)


UNIT = Column("unit", Kind.NAME, required=False, choices=("seconds", "minutes", "hours", "days"))
START = Column("start", Kind.NAME, required=False)  # the date and time of time 0, in ISO 8601


@dataclass
class Table:
    """Cells by column. `where` and `lines` say where each row came from, as in "shop.csv, line" 7."""

    columns: dict[str, list[Any]]
    where: str = "row"
    lines: Sequence[int] | None = None
    labels: Mapping[str, str | Sequence[str]] = field(default_factory=dict)  # a column's in the file, or per row

    @staticmethod
    def of(names: Sequence[str], rows: Sequence[Sequence[Any]], where: str = "row", lines: Any = None) -> "Table":
        return Table({name: [row[i] for row in rows] for i, name in enumerate(names)}, where, lines)

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def __getitem__(self, name: str) -> list[Any]:
        """A column's cells; all None if the table lacks it."""
        return self.columns[name] if name in self.columns else [None] * len(self)

    def rows(self, *names: str) -> Iterator[tuple[Any, ...]]:
        return zip(*(self[name] for name in names), strict=True)

    def place(self, *rows: int) -> str:
        numbers = dict.fromkeys(str(row + 1 if self.lines is None else self.lines[row]) for row in rows)
        return f"{self.where}{'s' if len(numbers) > 1 else ''} {' and '.join(numbers)}"

    def cell(self, row: int, column: str) -> str:
        """The place of one cell, with its column as the file calls it."""
        label = self.labels.get(column, f"column '{column}'")
        return f"{self.place(row)}, {label if isinstance(label, str) else label[row]}"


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
    hints: Mapping[str, Any] = field(default_factory=dict)  # the flags it was read with; they serve its schedules

    def table(self, name: str) -> Table:
        """A table; an empty one if it is absent."""
        return self.tables.get(name) or Table({})

    def setting(self, name: str) -> Any:
        value = self.settings.get(name)
        return next(c.default for c in self.schema.settings if c.name == name) if value is None else value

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
                    if cause := _fault(column, cell):
                        job = f" (job {table['job'][row]})" if "job" in table.columns and table["job"][row] else ""
                        faults.add(f"{table.cell(row, column.name)}{job}", cause)
        faults.raise_any()

    def as_json(self) -> dict[str, Any]:
        """The JSON form: the settings, and each table as a list of rows without their empty cells."""
        content: dict[str, Any] = {"problem": self.problem, "format": FORMAT}
        content |= {c.name: plain(self.setting(c.name)) for c in self.schema.settings}
        for layout in self.schema.tables:
            if table := self.table(layout.name):
                names = [column.name for column in layout.columns if column.name in table.columns]
                content[layout.name] = [
                    {name: plain(cell) for name, cell in zip(names, row, strict=True) if cell is not None}
                    for row in table.rows(*names)
                ]
        return {name: value for name, value in content.items() if value is not None}

    def json_text(self) -> str:
        """The JSON form with a row to a line."""
        encode = json.JSONEncoder(ensure_ascii=False).encode

        def text(value: Any) -> str:
            return "[\n  " + ",\n  ".join(map(encode, value)) + "\n ]" if isinstance(value, list) else encode(value)

        return "{\n" + ",\n".join(f" {encode(k)}: {text(v)}" for k, v in self.as_json().items()) + "\n}\n"

    @functools.cached_property
    def digest(self) -> str:
        """SHA-256 of the JSON form, so the same for the same content in any kind of file."""
        return hashlib.sha256(self.json_text().encode()).hexdigest()


def _fault(column: Column, cell: Any) -> str | None:
    if cell is None:
        return "is empty. Fill it in." if column.required else None
    if column.kind is Kind.NAME:
        wrong = column.choices and cell not in column.choices
        return f"'{cell}' is not one of {', '.join(column.choices)}." if wrong else None
    if cell < 0 and not column.signed:
        return f"{plain(cell)} is negative. Give 0 or more."
    if abs(cell) > MOST_TICKS:
        return f"is past the limit of 2^30 = {MOST_TICKS:,}. Use a larger unit."
    return f"{plain(cell)} is not a whole number." if column.kind is Kind.COUNT and cell.denominator != 1 else None


def plain(cell: Any) -> Any:
    """A cell for JSON or a table: a whole number as an int, and any other as the nearest float."""
    if isinstance(cell, Fraction):
        return cell.numerator if cell.denominator == 1 else float(cell)
    return cell
