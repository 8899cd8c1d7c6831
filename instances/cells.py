"""From the text or value of one cell to a name or an exact number."""

import math
import re
from fractions import Fraction
from typing import Any

from jaxsched.problems.document import Column, Kind, Number

_NUMBER = re.compile(r"[+-]?(\d{1,30}\.?\d{0,30}|\.\d{1,30})([eE][+-]?\d{1,2})?", re.ASCII)


def number(text: str) -> Number:
    """A decimal, exactly. Fifteen or more digits are a float's, so 0.30000000000000004 is 3/10."""
    if text.isascii() and text.isdigit() and len(text) <= 30:
        return int(text)
    if not _NUMBER.fullmatch(text):
        raise ValueError(f"'{text[:40]}' is not a number.")
    value = Fraction(text)
    if len(text.replace(".", "").lstrip("+-0")) >= 15:
        simple = value.limit_denominator(10**6)
        value = simple if abs(simple - value) <= abs(value) / 10**14 else value
    return value.numerator if value.denominator == 1 else value


def parse(column: Column, raw: Any) -> Any:
    """The cell's value, or None if it is empty. A ValueError says what is wrong with it."""
    if raw is None or (isinstance(raw, float) and math.isnan(raw)):
        return None
    text = str(int(raw) if isinstance(raw, float) and raw.is_integer() else raw).strip()
    return None if not text else text if column.kind is Kind.NAME else number(text)
