import io

import openpyxl
import pytest


@pytest.fixture
def saved(tmp_path):
    """Save text or bytes as a file, and return its path."""

    def save(content, name="shop.csv"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def workbook(saved):
    """Save sheets of rows through openpyxl, which jaxsched itself does not use. `edit` gets the last sheet."""

    def save(edit=None, **sheets):
        book, content = openpyxl.Workbook(), io.BytesIO()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        if edit:
            edit(sheet)
        book.save(content)
        return saved(content.getvalue(), "shop.xlsx")

    return save
