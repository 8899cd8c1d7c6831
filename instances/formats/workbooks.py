"""Reading .xlsx, .xls and .ods workbooks.

calamine gives the values. It lays each sheet out in full, and gives an empty cell for an error or for a formula
that was never calculated, so the sheets' XML is looked over first for those and for their extent.
"""

import datetime as dt
import io
import math
import posixpath
import re
import struct
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

import numpy as np

from jaxsched.errors import InputError, warn
from jaxsched.instances.formats import open_documents
from jaxsched.instances.tables import grids
from jaxsched.instances.tables.cells import letters
from jaxsched.instances.tables.grids import Broken, Grid

MOST_UNPACKED = 2**29
MOST_SPANNED = 2**24  # cells from A1 to the last filled row and column of one sheet

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_RESAVE = "Open it in a spreadsheet program and save it as .xlsx, without a password."
_REFERENCE = re.compile(rb"""<(?:\w+:)?c\s(?:[^<>]*?\s)?r\s*=\s*["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")
_ROW = re.compile(rb"""<(?:\w+:)?row\s(?:[^<>]*?\s)?r\s*=\s*["'](\d+)["'][^<>]*(?<!/)>""")
_BARE = re.compile(rb"<(?:\w+:)?c(?:\s(?![^<>]*\br\s*=)[^<>]*)?>")
_SUSPECT = re.compile(rb"""\st=["']e["']|<(?:\w+:)?f[\s>/]""")
# The records BOOLERR and FORMULA with an error for their value. Each begins with its row and column.
_XLS_ERROR = re.compile(
    rb"\x05\x02\x08\x00(...\x00)..[\x00\x07\x0f\x17\x1d\x24\x2a]\x01"
    rb"|\x06\x00.\x00(...\x00)..\x02\x00[\x00\x07\x0f\x17\x1d\x24\x2a]\x00\x00\x00\xff\xff",
    re.DOTALL,
)
_CELL_END = re.compile(rb"</(?:\w+:)?c>")
_VALUE = re.compile(rb"<(?:\w+:)?v(?:\s[^<>]*)?>([^<]*)<")


def recognises(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND))


def read(content: bytes, source: str) -> list[Grid]:
    try:
        return _read_xls(content, source) if content.startswith(_COMPOUND) else _read(content, source)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine is no Exception
        raise InputError(f"{source}: this is no .xlsx, .xls or .ods workbook, or it is damaged. {_RESAVE}") from error


def _read_xls(content: bytes, source: str) -> list[Grid]:
    """Error cells come as empty ones, so they are sought in the bytes."""
    if error := _XLS_ERROR.search(content):
        row, column = struct.unpack("<HH", error[1] or error[2])
        warn(
            f"{source}: the cell {letters(column)}{row + 1} of one sheet holds an error, and is read as empty. Mend it"
        )
    return _all_sheets(content, source, {})


def _all_sheets(content: bytes, source: str, broken: dict[str, open_documents.Errors]) -> list[Grid]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    found, spanned = [], 0
    with CalamineWorkbook.from_filelike(io.BytesIO(content)) as workbook:
        for name in (one.name for one in workbook.sheets_metadata if one.typ == SheetTypeEnum.WorkSheet):
            sheet = workbook.get_sheet_by_name(name)
            spanned += math.prod(last + 1 for last in sheet.end or ())
            if spanned > MOST_SPANNED:
                raise InputError(f"{source}: its sheets span more than the limit of {MOST_SPANNED:,} cells.")
            found.append(_grid(name, f"{source}, sheet '{name}'", sheet, broken.get(name, {})))
    return found


def _read(content: bytes, source: str) -> list[Grid]:
    from python_calamine import CalamineWorkbook

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED:
            raise InputError(f"{source}: it unpacks to more than the limit of {MOST_UNPACKED // 2**20} MiB.")
        if archive.testzip():  # this also holds each part to the size that it declares
            raise zipfile.BadZipFile
        parts = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
        if "content.xml" in parts:
            with archive.open(parts["content.xml"]) as part:
                return _all_sheets(content, source, open_documents.survey(part, source, MOST_SPANNED))
        if shared := parts.get("xl/sharedstrings.xml"):
            with archive.open(shared) as part:
                if re.search(rb"uniqueCount\s*=\s*.0*[1-9]\d{8}", part.read(2**16)):
                    raise zipfile.BadZipFile
        book = archive.read(parts["xl/workbook.xml"])
        unsaved = bool(re.search(rb"""fullCalcOnLoad=["'](1|true)""", book))
        found, spanned = [], 0
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as workbook:
            for name, path in _sheets(book, archive.read(parts["xl/_rels/workbook.xml.rels"])):
                place, xml = f"{source}, sheet '{name}'", archive.read(parts[path.lower()])
                spanned += _span(xml, place)
                if spanned > grids.MOST_CELLS:
                    raise InputError(f"{source}: its sheets span more than the limit of {grids.MOST_CELLS:,} cells.")
                found.append(_grid(name, place, workbook.get_sheet_by_name(name), dict(_broken(xml, unsaved))))
    return found


def _sheets(book: bytes, relations: bytes) -> Iterator[tuple[str, str]]:
    targets = {
        relation.attrib["Id"]: relation.attrib["Target"]
        for relation in ElementTree.fromstring(relations)
        if relation.attrib["Type"].endswith("/worksheet")
    }
    for sheet in ElementTree.fromstring(book).iterfind(".//{*}sheets/{*}sheet"):
        link = next(value for name, value in sheet.attrib.items() if name.endswith("}id"))
        if link in targets:
            yield sheet.attrib["name"], posixpath.normpath(posixpath.join("/xl", targets[link]))[1:]


def _column(name: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(name.upper()[:8]))) - 1


def _span(xml: bytes, place: str) -> int:
    """How many cells the sheet covers, which must be within the limit."""
    columns, rows = {b"A"}, {b"1"}
    for reference in _REFERENCE.finditer(xml):
        columns.add(reference[1])
        rows.add(reference[2])
    width, height = max(map(_column, columns)) + 1, max(map(int, rows))
    if _BARE.search(xml):  # cells without a reference follow one another
        lines = re.split(rb"</(?:\w+:)?row>", xml)
        width += max(len(_BARE.findall(line)) for line in lines)
        height = max(height, *map(int, _ROW.findall(xml)), 0) + len(lines)
    if width * height > MOST_SPANNED:
        raise InputError(
            f"{place}: it is filled as far as column {letters(width - 1)} and row {height:,}, which spans more than "
            f"the limit of {MOST_SPANNED:,} cells. Delete the stray cells."
        )
    return width * height


def _broken(xml: bytes, unsaved: bool) -> Iterator[tuple[tuple[int, int], Broken]]:
    """Error cells, and formulas without a result. Programs that cannot calculate store 0, and mark the file."""
    if not _SUSPECT.search(xml):
        return
    for cell in _REFERENCE.finditer(xml):
        end = _CELL_END.search(xml, cell.end())
        if end is None:
            return
        if not _SUSPECT.search(xml, cell.start(), end.start()):
            continue
        stored = _VALUE.search(xml, cell.end(), end.end())
        value, at = stored[1] if stored else b"", (int(cell[2]) - 1, _column(cell[1]))
        if re.search(rb"""\st=["']e["']""", cell[0]):
            yield at, Broken(f"holds the error {value[:20].decode('ascii', 'replace')}. Mend its formula.")
        elif (unsaved and value in (b"", b"0")) or (not value and not re.search(rb"""\st=["']str""", cell[0])):
            yield at, Broken("holds a formula without a result. Recalculate the workbook and save it.")


def _value(value: Any) -> Any:
    if isinstance(value, dt.date) and value.year <= 1904:  # a span of a day or more, in a clock's format
        moment = value if isinstance(value, dt.datetime) else dt.datetime.combine(value, dt.time())
        if moment.year == 1904:  # where some workbooks begin to count
            return moment - dt.datetime(1904, 1, 1)
        return moment - dt.datetime(1899, 12, 31 if moment < dt.datetime(1900, 3, 1) else 30)
    return grids.tidy(value)


def _grid(name: str, place: str, sheet: Any, broken: dict[tuple[int, int], Broken]) -> Grid:
    rows = sheet.to_python(skip_empty_area=False)
    for (row, column), cell in broken.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = cell
    rows = (list(map(grids.scalar, row)) if bool in map(type, row) else row for row in rows)
    codes, values = grids.encoded(rows, place, _value)
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if top < len(codes) and left < codes.shape[1]:
            # Text merged sideways is a title, and a number is meant for each of its columns.
            right = left if isinstance(values[codes[top, left]], str) else right
            codes[top : bottom + 1, left : right + 1] = codes[top, left]
    return grids.grid(name, place, "sheet", codes, values, np.arange(1, len(codes) + 1))
