"""The schedule that held so far, as the table `previous` of an instance."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from jaxsched.errors import Faults, InputError, warn
from jaxsched.instances.schedules.edited_dates import by_dates, disagreements
from jaxsched.instances.schedules.plans import mended_value
from jaxsched.instances.schedules.schedule_reading import SOLUTION, read_sheets
from jaxsched.problems.dates import Calendar
from jaxsched.problems.document import TIMES, Document, Layout, Table


def previous_table(document: Document, layout: Layout, source: Any) -> Table:
    """One schedule from a CSV file, a workbook or a DataFrame. Its dates count, as time 0 may have moved since."""
    faults, calendar = Faults(), Calendar.of(document)
    sheets = read_sheets(document, (SOLUTION, *layout.columns), source, faults)
    faults.raise_any()
    body, name = sheets[0], "the DataFrame" if isinstance(source, pd.DataFrame) else source
    count = sum(len(set(sheet.table()[SOLUTION.name])) for sheet in sheets)
    if count > 1:
        raise InputError(
            f"{name} holds {count:,} schedules, and --previous takes the one that was followed. Give the workbook "
            "that jaxsched handout wrote, a download from the report, or only the rows of one solution."
        )
    differing = disagreements(body, calendar)
    if (rows := np.flatnonzero(np.any(list(differing.values()), axis=0))).size:
        if len(rows) < len(body.places.lines or ()):
            warn(
                f"{body.places.place(int(rows[0]))}: a time and its date disagree, and the dates count. To go by the "
                "numbers, delete the columns of dates"
            )
        body = by_dates(body, differing, calendar)
    table, columns = body.table(), {}
    for column in (column for column in layout.columns if table.uses(column.name)):
        cells = table[column.name]
        if column.kind in TIMES:
            mended = {cell: cell and mended_value(cell, document.ticks_per_unit) for cell in set(cells)}
            cells = [mended[cell] for cell in cells]
        columns[column.name] = cells
    return dataclasses.replace(table, columns=columns, notes={})
