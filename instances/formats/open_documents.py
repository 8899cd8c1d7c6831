"""Looking over an .ods workbook before it is read: its extent, and its error cells.

One row or cell there may stand for a million alike, so a small file can fill the memory.
"""

from typing import IO
from xml.etree import ElementTree

from jaxsched.errors import InputError
from jaxsched.instances.tables.grids import Broken

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_CELLS = (f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell")

Errors = dict[tuple[int, int], Broken]  # by row and column


def survey(content: IO[bytes], source: str, most_cells: int) -> dict[str, Errors]:
    """Each sheet's error cells. All sheets together may span `most_cells`, from A1 to their last filled cells."""
    sheets: dict[str, Errors] = {}
    errors: Errors = {}
    row = column = width = height = spanned = 0
    filled = False
    for _, element in ElementTree.iterparse(content):
        if element.tag in _CELLS:
            repeats = abs(int(element.get(f"{_TABLE}number-columns-repeated", 1)))
            if element.get(_CALC_TYPE) == "error":
                errors[row, column] = Broken(f"holds the error {''.join(element.itertext())[:20]}. Mend its formula.")
            elif element.get(f"{_TABLE}formula") and element.get(_VALUE_TYPE) is None and not len(element):
                errors[row, column] = Broken("holds a formula without a result. Recalculate the workbook and save it.")
            column += repeats
            if element.get(_VALUE_TYPE) or element.get(f"{_TABLE}formula") or len(element):
                filled = True
                width = max(width, column)
        elif element.tag == f"{_TABLE}table-row":
            row += abs(int(element.get(f"{_TABLE}number-rows-repeated", 1)))
            height = row if filled else height
            if spanned + width * height > most_cells:
                raise InputError(
                    f"{source}: its sheets span more than the limit of {most_cells:,} cells. Delete the stray cells."
                )
            column = 0
            filled = False
            element.clear()
        elif element.tag == f"{_TABLE}table":
            sheets[element.get(f"{_TABLE}name", "")] = errors
            errors = {}
            spanned += width * height
            row = width = height = 0
    return sheets
