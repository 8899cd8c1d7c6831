"""The keywords of `load` that say where a shop stands and how sure its times are. They become part of the document."""

import dataclasses
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from jaxsched.errors import InputError
from jaxsched.instances.schedules.previous import previous_table
from jaxsched.instances.tables.notation import Notation
from jaxsched.instances.tables.reading_flags import ReadingFlags
from jaxsched.problems.dates import Calendar
from jaxsched.problems.document import Document, Kind, exact, plain


def situated(document: Document, previous: Any = None, **settings: Any) -> Document:
    """The document with a previous schedule, and with those `settings` that are not None in place of its own."""
    given = {name: raw for name, raw in settings.items() if raw is not None}
    columns = {column.name: column for column in document.schema.own_settings}
    layouts = {layout.name: layout for layout in document.schema.tables}
    for name in [*given, *["previous"] * (previous is not None)]:
        if name not in columns and name not in layouts:
            raise InputError(f"the {document.problem} problem has no --{name}. flexible, pickup and dual-resource do.")
    if not given and previous is None:
        return document

    notation = Notation(None, list(given.values()), ReadingFlags(**document.flags), Calendar.of(document))
    notation.source = document.source
    values = {}
    for name, raw in given.items():
        column, cell = columns[name], _as_cell(raw)
        percent = column.kind is Kind.NUMBER and isinstance(cell, str) and cell.endswith("%")
        try:
            value = notation.value(column, cell.removesuffix("%").strip() if percent else cell)
        except ValueError as error:
            raise InputError(f"--{name}: {error}") from None
        if value is None or value < 0:
            raise InputError(f"--{name} is {'empty' if value is None else plain(value)}. Give 0 or more.")
        values[name] = exact(value / Fraction(100)) if percent else value
    document = dataclasses.replace(document, settings=document.settings | values)
    if previous is None:
        return document
    table = previous_table(document, layouts["previous"], previous)
    return dataclasses.replace(document, tables=document.tables | {"previous": table})


def _as_cell(raw: Any) -> Any:
    if isinstance(raw, np.datetime64 | pd.Timestamp):
        return pd.Timestamp(raw).to_pydatetime()
    if isinstance(raw, np.timedelta64 | pd.Timedelta):
        return pd.Timedelta(raw).to_pytimedelta()
    return raw.strip() if isinstance(raw, str) else plain(raw)
