"""Writing tables as an .xlsx workbook in which every name is text."""

import datetime as dt
import io
import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from jaxsched.errors import InputError

SHEET_ROWS = 2**20 - 1  # under the header
_WIDEST = 50


def as_xlsx(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """The same tables give the same bytes."""
    import xlsxwriter

    for name, frame in sheets.items():
        if len(frame) > SHEET_ROWS:
            raise InputError(f"the table '{name}' has {len(frame):,} rows, more than a sheet holds. Use CSV.")
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"constant_memory": True}) as book:
        book.set_properties({"created": dt.datetime(2000, 1, 1)})
        styles = {
            "header": book.add_format({"bold": True, "bottom": 1, "bg_color": "#EEF2F7"}),
            "text": book.add_format({"num_format": "@"}),
            "date": book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"}),
        }
        for name, frame in sheets.items():
            _fill(book.add_worksheet(name), frame, styles)
    return content.getvalue()


def _fill(sheet: Any, frame: pd.DataFrame, styles: dict[str, Any]) -> None:
    columns = [column.astype(object).where(column.notna(), None).tolist() for _, column in frame.items()]
    for at, (header, column) in enumerate(zip(frame.columns, columns, strict=True)):
        width = max(len(str(cell)) for cell in [header, *column[:1_000]])
        # As text, a name such as 007 or 1-2 that is typed in later also stays as typed.
        names = isinstance(frame.dtypes.iloc[at], pd.StringDtype)
        sheet.set_column(at, at, min(width + 4, _WIDEST), styles["text"] if names else None)
        _write_text(sheet, 0, at, str(header), styles["header"])
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(frame), len(columns) - 1)
    for row, cells in enumerate(zip(*columns, strict=True), 1):
        for at, cell in enumerate(cells):
            if isinstance(cell, str):
                _write_text(sheet, row, at, cell, styles["text"])
            elif isinstance(cell, dt.datetime):
                sheet.write_datetime(row, at, cell, styles["date"])
            elif cell is not None and math.isfinite(cell):
                sheet.write_number(row, at, cell)


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):  # xlsxwriter would take it for markup of its own
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)
