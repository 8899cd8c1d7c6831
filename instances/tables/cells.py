"""From the text or value of one cell to a name or an exact number."""

import datetime
import re
import unicodedata
from fractions import Fraction
from typing import Any

from jaxsched.problems.document import Number, exact

LONGEST_NAME = 1_000

_NUMBER = re.compile(r"[+-]?(\d{1,30}(\.\d{0,30})?|\.\d{1,30})([eE][+-]?\d{1,3})?", re.ASCII)
_WHOLE = re.compile(r"\d{1,9}([.,]0{1,2}|([.,]\d{1,9})?E\+0\d)?", re.ASCII | re.IGNORECASE)
# Most cells: digits, perhaps with a point that cannot be one between thousands, and too few to be a float's.
_PLAIN = re.compile(r"(?![1-9]\d{0,2}\.\d{3}$)(\d{1,9})(?:\.(\d{1,4}))?", re.ASCII)
_SPACED = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_WRITTEN = {  # by decimal mark
    mark: re.compile(rf"[+-]?([1-9]\d{{0,2}}(\{group}\d{{3}})+|\d*)(\{mark}\d*)?([eE][+-]?\d+)?")
    for mark, group in (".,", ",.")
}
_UNPRINTABLE = re.compile(r"[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_PLACEHOLDERS = {"-", "--", "–", "—", "n/a", "n.a.", "na", "nan", "null", "none", "\\n"}


class Unsettled(ValueError):
    """The cell can be read once a flag is given. One flag settles a whole column, so it is reported once."""

    def __init__(self, cause: str, flag: str) -> None:
        super().__init__(cause)
        self.flag = flag


def shown(raw: Any) -> str:
    """A cell in quotes, for a message."""
    text = _UNPRINTABLE.sub("?", str(raw)[:41]).replace("\n", " ")
    return f"'{text[:40]}{'...' if len(text) > 40 else ''}'"


def is_placeholder(raw: Any) -> bool:
    """Whether the cell is empty, or holds what people put where no number applies."""
    return raw is None or (isinstance(raw, str) and raw.lower() in _PLACEHOLDERS)


def is_numeric(raw: Any) -> bool:
    """Whether the cell holds a number or a time, or begins like one."""
    return not isinstance(raw, str) or raw.lstrip("+-.,")[:1].isdigit()


def is_number(raw: Any) -> bool:
    return isinstance(raw, int | float) or (isinstance(raw, str) and is_numeric(raw) and bool(decimal_marks(raw[:100])))


def as_note(raw: Any) -> str:
    """The text of a cell that is only carried along, and so can be no fault."""
    return name(_UNPRINTABLE.sub(" ", raw[:LONGEST_NAME]) if isinstance(raw, str) else raw)


def letters(column: int) -> str:
    """A spreadsheet's name for a column, counted from 0."""
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def name(raw: Any) -> str:
    if isinstance(raw, float) and raw.is_integer() and abs(raw) < 1e16:
        return str(int(raw))
    if isinstance(raw, datetime.datetime) and raw.time() == datetime.time():
        return str(raw.date())
    text = str(raw)
    if len(text) > LONGEST_NAME:
        raise ValueError(f"{shown(text)} is longer than the limit of {LONGEST_NAME:,} characters.")
    if _UNPRINTABLE.search(text):
        raise ValueError(f"{shown(text)} holds a control character. Type the name afresh.")
    return text


def number(text: str) -> Number:
    """A decimal, exactly. Fourteen or more digits are a float's, so 0.30000000000000004 is 3/10."""
    if text.isascii() and text.isdigit() and len(text) <= 30:
        return int(text)
    if not _NUMBER.fullmatch(text):
        raise ValueError(f"{shown(text)} is not a number.")
    value = Fraction(text)
    if abs(value) >= 10**60:  # so that sums and products of cells still fit a float
        raise ValueError(f"{shown(text)} is too large a number.")
    if len(text.replace(".", "").lstrip("+-0")) >= 14:
        for largest in (60, 3_600, 10**5, 10**6):
            if abs((simple := value.limit_denominator(largest)) - value) <= abs(value) / 10**14:
                return exact(simple)
    return exact(value)


def plain_number(raw: Any) -> Number | None:
    """The value of a cell that reads the same in every notation, found quickly; None for any other."""
    if type(raw) is not str or not (match := _PLAIN.fullmatch(raw)):
        return None
    whole, part = match.groups("")
    return Fraction(int(whole + part), 10 ** len(part)) if part.strip("0") else int(whole)


def western(text: str) -> str:
    """The text with ASCII's digits and signs for those of other scripts, and no spaces between thousands."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("٫", ".")
        text = "".join(str(unicodedata.decimal(letter, letter)) for letter in text)
    return _SPACED.sub("", text)


def decimal_marks(text: str) -> str:
    """The decimal marks under which the text is a number: both for 1,500 or 15, and none for a word."""
    return "".join(mark for mark, pattern in _WRITTEN.items() if pattern.fullmatch(text))


def is_ambiguous(text: str) -> bool:
    return bool(_EITHER.fullmatch(text))


def with_mark(text: str, mark: str) -> Number:
    return number(text.replace(",", "") if mark == "." else text.replace(".", "").replace(",", "."))


def step_names(names: list[str | None]) -> list[str | None]:
    """Operations' names; but if all are whole numbers, 10.0 and 1E+01 are 10, as they were before an export."""
    odd = {text: western(text) for text in names if text and not (text.isascii() and text.isdigit())}
    if not all(_WHOLE.fullmatch(text) for text in odd.values()):
        return names
    numbers = {text: number(spelled.replace(",", ".")) for text, spelled in odd.items()}
    if any(isinstance(value, Fraction) for value in numbers.values()):
        return names
    return [str(numbers[text]) if text in numbers else text for text in names]
