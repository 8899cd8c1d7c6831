"""Writing tables as an .xlsx workbook in which every name is text."""

import datetime as dt
import inspect
import io
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from jaxsched.errors import InputError

SHEET_ROWS = 2**20 - 1  # under the header
# pandas 3 calls this type "str". Under that name, pandas 2 would turn an empty cell into the text "None".
TEXT = (
    pd.StringDtype(na_value=np.nan) if "na_value" in inspect.signature(pd.StringDtype).parameters else pd.StringDtype()
)

_WIDEST = 50
_MOST_STREAMED = 200  # sheets; each that is streamed keeps a file open
_A4 = 9


def as_xlsx(sheets: Mapping[str, pd.DataFrame], notes: Mapping[tuple[str, str], str] | None = None) -> bytes:
    """The same tables give the same bytes. `notes`, by sheet and header, are shown when one points at that header."""
    import xlsxwriter

    for name, frame in sheets.items():
        if len(frame) > SHEET_ROWS:
            raise InputError(f"the table '{name}' has {len(frame):,} rows, more than a sheet holds. Use CSV.")
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"constant_memory": len(sheets) <= _MOST_STREAMED}) as book:
        book.set_properties({"created": dt.datetime(2000, 1, 1)})
        styles = {
            "header": book.add_format({"bold": True, "bottom": 1, "bg_color": "#EEF2F7"}),
            "text": book.add_format({"num_format": "@"}),
            "minute": book.add_format({"num_format": "yyyy-mm-dd hh:mm"}),
            "second": book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"}),
        }
        for name, frame in sheets.items():
            sheet = book.add_worksheet(name)
            _set_page(sheet)
            for at, header in enumerate(frame.columns):
                if note := (notes or {}).get((name, header)):
                    sheet.write_comment(0, at, note, {"width": 300, "height": 40 + 18 * (len(note) // 45)})
            _fill(sheet, frame, styles)
    return content.getvalue()


def _set_page(sheet: Any) -> None:
    sheet.set_paper(_A4)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
    sheet.set_header("&L&A&R&P / &N")


def _fill(sheet: Any, frame: pd.DataFrame, styles: dict[str, Any]) -> None:
    columns = [column.astype(object).where(column.notna(), None).tolist() for _, column in frame.items()]
    for at, (header, column) in enumerate(zip(frame.columns, columns, strict=True)):
        width = max(len(str(cell)) for cell in [header, *column[:1_000]])
        # As text, a name such as 007 or 1-2 that is typed in later also stays as typed.
        names = isinstance(frame.dtypes.iloc[at], pd.StringDtype)
        sheet.set_column(at, at, min(width + 4, _WIDEST), styles["text"] if names else None)
        _write_text(sheet, 0, at, str(header), styles["header"])
    seconds = [any(isinstance(cell, dt.datetime) and cell.second for cell in column) for column in columns]
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(frame), len(columns) - 1)
    for row, cells in enumerate(zip(*columns, strict=True), 1):
        for at, cell in enumerate(cells):
            if isinstance(cell, str):
                _write_text(sheet, row, at, cell, styles["text"])
            elif isinstance(cell, dt.datetime):
                sheet.write_datetime(row, at, cell, styles["second" if seconds[at] else "minute"])
            elif cell is not None and math.isfinite(cell):
                sheet.write_number(row, at, cell)


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):  # xlsxwriter would take it for markup of its own
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)
