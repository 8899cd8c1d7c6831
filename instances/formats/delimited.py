"""CSV, read as people save it and written so that no spreadsheet takes a name for a formula."""

import csv
import io
import itertools
import re
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from jaxsched.errors import InputError, warn
from jaxsched.instances.tables import grids
from jaxsched.instances.tables.grids import Grid
from jaxsched.problems.document import MOST_ROWS

SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}

_DECLARED = re.compile(r'"?sep=([^"\r\n ])"?[,;\t ]*\n', re.IGNORECASE)
# A name that already looks escaped gets a further apostrophe, or it could not be told from an escaped one.
_FORMULA = re.compile(r"'*[=+\-@]")
_NEEDS_QUOTES = re.compile(r'[",;\t|\n\r]')
_AS_TEXT = re.compile(r'="([^"]*)"')  # how exports keep the zeros of 007
_FENCE = re.compile(r"\A```\w*$|^```\s*\Z", re.MULTILINE)  # round a table that was copied from a web page
_END = "\0"  # text holds none, so this row is missing only if an open quote swallowed it


def as_csv(frame: pd.DataFrame) -> str:
    """UTF-8 text with commas. Text that starts with = + - or @ gets an apostrophe, which reading removes."""
    columns = []
    for _, column in frame.items():
        codes, distinct = pd.factorize(column.to_numpy() if column.dtype.kind == "f" else column)
        columns.append(np.array([*_fields(distinct), ""], object)[codes].tolist())
    header = ",".join(map(_field, frame.columns))
    return "\n".join([header, *map(",".join, zip(*columns, strict=True)), ""])


def _fields(distinct: Any) -> Iterable[str]:
    if distinct.dtype in (np.float64, np.int64):
        return map(str, distinct.tolist())
    if distinct.dtype == "datetime64[s]":
        return (text.replace("T", " ") for text in np.datetime_as_string(np.asarray(distinct)).tolist())
    return map(_field, distinct)


def _field(value: Any) -> str:
    text = f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else str(value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _unescaped(field: str) -> str | None:
    text = grids.tidy(field)
    if text and text[0] == "'" and _FORMULA.match(text):
        return text[1:]
    if text and text[0] == "=" and (kept := _AS_TEXT.fullmatch(text)):
        return grids.tidy(kept[1])
    return text


def read(text: str, source: str, name: str = "", most_rows: int = MOST_ROWS) -> Grid:
    if text.count("\n") > most_rows + 1:
        raise InputError(f"{source}: the file has more than the limit of {most_rows:,} rows.")
    text = _FENCE.sub("", text) if "```" in text else text
    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = max(SEPARATORS, key=lambda candidate: _fit(text[:50_000], candidate))
    lines = array("i")
    rows = _rows(text, separator, source, lines)
    codes, values = grids.encoded(rows, source, _unescaped, max(grids.MOST_CELLS, 16 * most_rows))
    for code, value in enumerate(values):
        if value and "\n" in value and value.count(separator) >= codes.shape[1] > 1:
            line = lines[int((codes == code).any(axis=1).argmax())]
            warn(f"{source}, line {line}: a quoted cell runs over what look like further rows. Check its quotes")
            break
    return grids.grid(name, source, "text", codes, values, lines, separator)


def _fit(sample: str, separator: str) -> int:
    """How many cells the separator cuts out, if every row that it splits is as wide as most."""
    rows = csv.reader(io.StringIO(sample), delimiter=separator, skipinitialspace=True)
    widths = Counter(len(row) for row in itertools.islice(rows, 200) if len(row) > 1)
    return widths.total() * widths.most_common(1)[0][0] if widths else 0


def _rows(text: str, separator: str, source: str, lines: "array[int]") -> Iterator[list[str]]:
    """The rows of the text. The line on which each begins is added to `lines`."""
    line = 1
    try:
        physical = itertools.chain(io.StringIO(text), [_END])
        reader = csv.reader(physical, delimiter=separator, skipinitialspace=True)
        for row in reader:
            if row == [_END]:
                return
            lines.append(line)
            line = reader.line_num + 1
            yield row
        line = lines[-1]
    except csv.Error:
        pass
    raise InputError(f'{source}, line {line}: a cell is too long, or a quote (") is never closed. Mend the line.')
