"""The cells of one sheet, CSV file, DataFrame or JSON table, before anything is known of their meaning."""

import itertools
import unicodedata
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from jaxsched.errors import InputError

MOST_CELLS = 2**26
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060"


@dataclass(frozen=True)
class Broken:
    """A cell that has no value to read, such as a spreadsheet's #REF!."""

    cause: str

    def __str__(self) -> str:
        return "(error)"


@dataclass(frozen=True, eq=False)
class Grid:
    """Each distinct value is held once, so that it is also parsed once. Empty rows are left out."""

    name: str  # of the sheet or table; empty for a file that stands alone
    source: str  # for messages, as in "shop.xlsx, sheet 'Orders'"
    form: str  # "text", "sheet", "frame" or "json"
    codes: np.ndarray  # [rows, columns], indices into `values`; 0 is the empty cell
    values: list[Any]
    lines: np.ndarray  # [rows], the number that the user sees
    separator: str = ""

    @property
    def where(self) -> str:
        return f"{self.source}, {'line' if self.form == 'text' else 'row'}"

    def row(self, index: int) -> list[Any]:
        return [self.values[code] for code in self.codes[index].tolist()]


def tidy(value: Any) -> Any:
    """A value without the differences that no reader of the file could see. Empty becomes None."""
    if isinstance(value, str):
        if not value.isascii():
            value = unicodedata.normalize("NFC", value).replace("\xa0", " ").strip().strip(_INVISIBLE)
        return value.replace("\r\n", "\n").replace("\r", "\n").strip() or None
    return value


def encoded(
    rows: Iterable[Sequence[Any]], source: str, clean: Callable[[Any], Any] = tidy, limit: int = MOST_CELLS
) -> tuple[np.ndarray, list[Any]]:
    """The codes and values of rows, which may differ in length. Cells must be hashable, and not bool."""
    index: dict[Any, int] = defaultdict(itertools.count().__next__)
    flat, widths, widest = array("i"), array("i"), 1
    for count, row in enumerate(rows, 1):
        flat.extend(map(index.__getitem__, row))
        widths.append(width := len(row))
        if width > widest:
            widest = width
        if count * widest > limit:
            raise InputError(f"{source}: the table spans more than the limit of {limit:,} cells.")
    tidied: dict[Any, int] = {None: 0}
    recode = np.array([tidied.setdefault(clean(value), len(tidied)) for value in index], np.int32)
    codes = np.zeros((len(widths), widest), np.int32)
    codes[np.arange(widest) < np.asarray(widths)[:, None]] = recode[np.asarray(flat)]
    return codes, list(tidied)


def grid(
    name: str, source: str, form: str, codes: np.ndarray, values: list[Any], lines: Any, separator: str = ""
) -> Grid:
    filled = codes.any(axis=1)
    return Grid(name, source, form, codes[filled], values, np.asarray(lines, np.int64)[filled], separator)


def scalar(value: Any) -> Any:
    """A cell that `encoded` can take: True would otherwise count as 1."""
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    if isinstance(value, list | dict | set | tuple | np.ndarray):
        return Broken("holds a list or an object. Give one name or number.")
    if isinstance(value, np.floating):
        return float(str(value))  # by its shortest digits, so that a float32's 0.3 stays 0.3
    return value.item() if isinstance(value, np.integer) else value


def from_frame(frame: pd.DataFrame, name: str = "") -> Grid:
    """A DataFrame, with its rows counted from 1. The named levels of its index are columns too."""
    source = f"the DataFrame '{name}'" if name else "the DataFrame"
    frame = frame.reset_index([level for level in frame.index.names if level and level not in frame.columns])
    known: dict[Any, int] = {None: 0}
    codes = np.zeros((len(frame) + 1, max(1, frame.shape[1])), np.int32)
    for at, (header, column) in enumerate(frame.items()):
        if column.dtype == object:
            column = column.map(scalar)
        numbers, distinct = pd.factorize(column.to_numpy() if column.dtype.kind == "f" else column)
        recode = [known.setdefault(tidy(scalar(value)), len(known)) for value in (str(header), *distinct)]
        codes[0, at], codes[1:, at] = recode[0], np.array([*recode[1:], 0])[numbers]
    return grid(name, source, "frame", codes, list(known), np.arange(len(codes)))
