"""Columns that exports have and the schemas do not. They are read, and then turned into the schema's own."""

import functools
from dataclasses import dataclass, replace

from jaxsched.instances.tables.vocabulary import WEEKDAYS
from jaxsched.problems.document import Column, Kind, Layout


@dataclass(frozen=True)
class Interim(Column):
    required: bool = False
    tables: tuple[str, ...] = ("operations",)
    serves: str = ""  # a table has it if it has this column
    replaces: tuple[str, ...] = ()  # the required columns that it can stand in for
    about: str = ""  # for `info`


_MAIN = ("operations", "jobs")
_PERIOD = ("start", "end")
_LINK = ("job", "after_job")

INTERIM = (
    Interim("sequence", Kind.NAME, serves="operation", about="the order of the operations"),
    Interim("unit", Kind.NAME, tables=_MAIN, serves="time", about="the unit of the row's times"),
    Interim("setup_unit", Kind.NAME, serves="setup", about="the unit of the row's setup"),
    Interim("total", Kind.DURATION, serves="setup", replaces=("time",), about="setup and time together"),
    Interim("lead", Kind.DURATION, serves="wait", about="the time at an outside supplier"),
    Interim("done", Kind.NAME, serves="status", about="whether it is done"),
    Interim("priority", Kind.NAME, tables=_MAIN, serves="weight", about="weight"),
    Interim("predecessor", Kind.NAME, tables=("precedences",), serves="job", replaces=_LINK, about="what comes first"),
    Interim("successor", Kind.NAME, tables=("precedences",), serves="job", replaces=_LINK, about="what follows"),
    Interim("date", Kind.MOMENT, tables=("shifts", "downtime"), serves="start", signed=True, replaces=_PERIOD),
    Interim("hours", Kind.NAME, tables=("shifts",), serves="days", replaces=_PERIOD, about="start and end"),
    *(
        Interim(day, Kind.NAME, tables=(table,), serves=serves, replaces=_PERIOD, about=f"shifts on {day.title()}")
        for table, serves in (("shifts", "days"), ("machines", "group"), ("workers", "worker"))
        for day in WEEKDAYS
    ),
)


@functools.cache
def widened(layout: Layout) -> Layout:
    """The layout with the interim columns that it can make use of."""
    names = {column.name for column in layout.columns}
    more = [one for one in INTERIM if layout.name in one.tables and one.serves in names and one.name not in names]
    own = (
        replace(column, unless=(*column.unless, *(one.name for one in more if column.name in one.replaces)))
        for column in layout.columns
    )
    return replace(layout, columns=(*own, *more))
