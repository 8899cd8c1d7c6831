"""Reading flags that are kept: in an instance's settings, or in a file that serves each day's export."""

import re
from dataclasses import replace
from typing import Any

import pandas as pd

from jaxsched.errors import InputError
from jaxsched.instances.tables.headers import IGNORE, key
from jaxsched.instances.tables.reading_flags import ReadingFlags
from jaxsched.instances.tables.settings import Setting
from jaxsched.problems.document import Document

FLAGS = ("sheet", "encoding", "decimal", "date_order", "priority")
CALENDAR = {"unit": "unit", "start": "origin", "timezone": "timezone"}  # settings, and the flags that outrank them

_COLUMN = re.compile(r"columns?[ ._:]+(.+)|(ignore)", re.IGNORECASE)


def applied(
    given: dict[str, Setting], flags: ReadingFlags, *, calendar: bool = False
) -> tuple[dict[str, Setting], ReadingFlags]:
    """The settings that are no flags, and the flags with the others added. What `flags` has already stays.

    With `calendar`, the unit, the start and the time zone count as flags too.
    """
    names = {key(name): name for name in FLAGS} | (CALENDAR if calendar else {})
    left, columns = {}, {}
    for name, entry in given.items():
        if column := _COLUMN.fullmatch(entry.name):
            columns[re.sub(r"[ -]", "_", (column[1] or column[2]).lower())] = str(entry.raw)
        elif name not in names:
            left[name] = entry
        elif getattr(flags, names[name]) is None:
            value: Any = entry.raw if name == "start" else str(entry.raw)
            try:
                flags = replace(flags, **{names[name]: value})
            except InputError as error:
                raise InputError(f"{entry.place}: {error}") from None
    ignored = ",".join(own[IGNORE] for own in (columns, flags.columns) if IGNORE in own)
    columns |= {**flags.columns, **({IGNORE: ignored} if ignored else {})}
    return left, replace(flags, columns=columns)


def as_frame(document: Document) -> pd.DataFrame:
    """The flags that a document was read with, as settings. The origin is left out, as it changes from day to day."""
    flags = ReadingFlags(**document.flags)
    rows = [(f"column {ours}", theirs) for ours, theirs in flags.columns.items()]
    rows += [(name, getattr(flags, name)) for name in FLAGS]
    rows += [(name, document.setting(name)) for name in ("unit", "timezone")]
    return pd.DataFrame([row for row in rows if row[1] is not None], columns=["setting", "value"], dtype=object)
