"""What a number of a time column counts, as told by its header, a row of units or a column of them."""

import dataclasses
import re
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from jaxsched.instances.tables import cells, times
from jaxsched.instances.tables.grids import Grid
from jaxsched.instances.tables.vocabulary import words_of
from jaxsched.instances.tables.words import PIECES, UNITS
from jaxsched.problems.document import SECONDS, Number, exact

MASSES = frozenset({"kg", "kgs", "g", "t", "lb", "lbs", "oz", "ton", "tons", "tonne", "tonnes", "kilos", "grams"})

# The codes of production standards: hours or minutes per piece, and pieces per hour or minute.
_STANDARDS = {"hp": "h/pc", "mp": "min/pc", "ph": "pcs/h", "pm": "pcs/min"}
_OTHER_UNITS = re.compile(r"(date|text|number|piece|each|count|percent|[dmy]{1,4}\b|hh\b| )+")
_RATES = re.compile(r"([$€£¥%]|eur|usd|gbp|chf|kwh?)(/\w+)?", re.IGNORECASE)
_ROWS_SEARCHED = 100


class Measure(NamedTuple):
    unit: str | None = None
    pieces: int = 0  # the time is that of so many pieces; 0 if it is not said to be per piece
    rate: bool = False  # the number is the pieces made in one unit

    def converted(self, value: Number, unit: str) -> Number:
        """A number in `unit`, and for one piece."""
        seconds = Fraction(SECONDS[self.unit or unit])
        if self.rate and value > 0:
            # To a tenth of a second, as the exact times of a few odd rates have no common tick.
            return exact(Fraction(max(1, round(10 * seconds / value)), 10 * SECONDS[unit]))
        return exact(value * seconds / SECONDS[unit] / (self.pieces or 1))


class Measured(NamedTuple):
    """A cell whose row gives it a measure of its own."""

    raw: Any
    measure: Measure


def in_header(text: str) -> Measure:
    found = words_of(text)
    _, per, after = " ".join(found).partition(" per ")
    amount = after.split()[0] if per else ""
    unit = next((word for word in reversed(found) if word in UNITS), None)
    if amount in UNITS:
        return Measure(amount, 1, rate=True)
    if amount.isdecimal() and int(amount) in (1, 10, 100, 1000):
        return Measure(unit, int(amount))
    return Measure(unit, int(amount in PIECES or "each" in found))


def in_cell(raw: Any) -> Measure | None:
    """The measure that a cell such as MIN, [h] or min/pc names, and nothing but that."""
    if not isinstance(raw, str) or len(raw) > 40:
        return None
    text = raw.strip("()[] ").lower().removeprefix("in ")
    if unit := times.unit_of(text):
        return Measure(unit)
    text = _STANDARDS.get(text, text)
    measure = in_header(text)
    plain = set(words_of(text)) <= {*UNITS, *PIECES, "per", "1", "10", "100", "1000"}
    return measure if plain and measure.unit else None


def is_mass(raw: Any) -> bool:
    """Whether a header or a cell has a unit of mass."""
    return isinstance(raw, str) and bool(MASSES & set(re.findall(r"[a-z]+", raw[:200].lower())))


def with_units_in_header(grid: Grid) -> Grid:
    """The grid with a row of units joined to the header above it, so that Time over min is Time (min)."""
    if grid.form == "json":
        return grid
    for row in range(1, min(_ROWS_SEARCHED, len(grid.codes))):
        filled = np.flatnonzero(grid.codes[row])
        if not grid.codes[row - 1, filled].all() or np.count_nonzero(grid.codes[row - 1]) < 2:
            continue
        if not all(is_unit(grid.values[code]) for code in grid.codes[row, filled]):
            continue
        above, units = grid.row(row - 1), grid.row(row)
        told = [at for at in filled.tolist() if in_cell(units[at]) or is_mass(units[at])]
        lettered = all(isinstance(header, str | None) and not str(header)[0].isdigit() for header in above)
        if told and lettered and any(len(str(header)) > 2 for header in above if header):
            codes, values = grid.codes.copy(), list(grid.values)
            for at in told:
                codes[row - 1, at] = len(values)
                values.append(f"{above[at]} ({units[at].strip('()[] ')})")
            kept = np.arange(len(codes)) != row
            return dataclasses.replace(grid, codes=codes[kept], values=values, lines=grid.lines[kept])
    return grid


def is_unit(raw: Any) -> bool:
    """Whether a cell could stand in a row of units."""
    if not isinstance(raw, str):
        return False
    if len(raw) < 12 and _RATES.fullmatch(raw.strip("()[] ")):
        return True
    other = _OTHER_UNITS.fullmatch(" ".join(words_of(raw))) and len(raw) > 1
    return bool(in_cell(raw) or raw.strip("()[] ").lower() in MASSES or cells.is_placeholder(raw) or other)
