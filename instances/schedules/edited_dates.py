"""Schedules whose dates were edited, while the numbers beside them were left as they were."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from jaxsched.instances.tables.bodies import Body, Cells
from jaxsched.problems.dates import Calendar
from jaxsched.problems.document import SECONDS, Number, exact

DATE = "{}_date"  # the column that repeats a moment as a date

_NEAR = 59.9  # seconds: a spreadsheet may drop those of a date
_FURTHEST = 2.0**40


def disagreements(body: Body, calendar: Calendar) -> dict[str, np.ndarray]:
    """For each moment that is given both ways, the rows in which its number and its date differ."""
    found = {}
    for name in (name for name in body.columns if DATE.format(name) in body.columns):
        numbers, dates = (_seconds(body.columns[own], calendar) for own in (name, DATE.format(name)))
        differs = np.abs(dates - numbers) >= _NEAR
        if calendar.zone:  # when the clocks go back, two times have one date
            shown = [calendar.in_seconds().dates(own[differs].round()) for own in (numbers, dates)]
            differs[differs] = ~(np.abs(shown[0] - shown[1]) < np.timedelta64(60, "s"))
        found[name] = differs
    return found


def by_dates(body: Body, differing: dict[str, np.ndarray], calendar: Calendar) -> Body:
    """The table with the dates in place of the numbers that they differ from."""
    columns, minute = dict(body.columns), Fraction(60, SECONDS[str(calendar.unit)])
    assert calendar.origin
    lag = minute * Fraction(calendar.origin.second, 60)
    for name, differs in differing.items():
        numbers, dates = body.columns[name], body.columns[DATE.format(name)]
        cut = all(date is None or (date + lag) % minute == 0 for date in dates.values)
        codes, values = numbers.codes.copy(), list(numbers.values)
        for row in np.flatnonzero(differs).tolist():
            # Where the seconds were dropped, an operation that is moved keeps its own, and so its length.
            seconds: Number = (values[codes[row]] + lag) % minute if cut else 0
            codes[row] = len(values)
            values.append(exact(Fraction(dates.values[dates.codes[row]] + seconds)))
        columns[name] = Cells(codes, values)
    return replace(body, columns=columns)


def _seconds(column: Cells, calendar: Calendar) -> np.ndarray:
    times = np.array(
        [np.nan if time is None else float(max(-_FURTHEST, min(time, _FURTHEST))) for time in column.values]
    )
    return times[column.codes] * SECONDS[str(calendar.unit)]
