"""What a user can say about a file that the file itself leaves open."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from jaxsched.errors import InputError, unknown
from jaxsched.instances import times

DATE_ORDERS = ("dmy", "mdy", "ymd")
_MARKS = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}


@dataclass(frozen=True)
class Hints:
    """The keywords of `load`, each of which is also a flag of the command line."""

    columns: Mapping[str, str] = field(default_factory=dict)  # our name, or "table.name", to the file's header
    sheet: str | None = None  # of the main table
    encoding: str | None = None
    decimal: str | None = None  # "." or ","
    date_order: str | None = None
    unit: str | None = None
    origin: str | date | None = None  # the date and time of time 0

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
