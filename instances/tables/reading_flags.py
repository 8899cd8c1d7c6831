"""What a user can say about a file that the file itself leaves open."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from jaxsched.errors import InputError, unknown
from jaxsched.instances.tables import times, zones

DATE_ORDERS = ("dmy", "mdy", "ymd")
PRIORITIES = ("low-first", "high-first")
_MARKS = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}


@dataclass(frozen=True)
class ReadingFlags:
    """The keywords of `load`, each of which is also a flag of the command line."""

    columns: Mapping[str, str] = field(default_factory=dict)  # our name, or "table.name", to the file's header
    sheet: str | None = None  # of the main table
    encoding: str | None = None
    decimal: str | None = None  # "." or ","
    date_order: str | None = None
    unit: str | None = None
    origin: str | date | None = None  # the date and time of time 0
    timezone: str | None = None
    priority: str | None = None  # which end of a column of priorities is the most urgent
    verbatim: bool = False  # of a stored instance, which must come back just as it was solved

    def __post_init__(self) -> None:
        if not isinstance(self.columns, Mapping):
            raise InputError("columns takes a dict from our name to the file's, such as {'job': 'Auftrag'}")
        if self.decimal is not None:
            if self.decimal not in _MARKS:
                raise InputError(f"--decimal takes point or comma, not '{self.decimal}'.")
            object.__setattr__(self, "decimal", _MARKS[self.decimal])
        if self.date_order is not None:
            object.__setattr__(self, "date_order", self.date_order.lower())
            if self.date_order not in DATE_ORDERS:
                raise unknown("--date-order", self.date_order, DATE_ORDERS)
        if self.unit is not None:
            if not (unit := times.unit_of(self.unit)):
                raise unknown("--unit", self.unit, times.SECONDS)
            object.__setattr__(self, "unit", unit)
        if self.timezone is not None:
            object.__setattr__(self, "timezone", zones.named(self.timezone))
        if self.priority is not None:
            way = "-".join(self.priority.lower().replace("est", "").replace("_", " ").split())
            if way not in PRIORITIES:
                raise unknown("--priority", self.priority, PRIORITIES)
            object.__setattr__(self, "priority", way)
