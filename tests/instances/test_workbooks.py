import datetime as dt
import io
import zipfile

import pytest
import xlsxwriter

from jaxsched.instances.formats import workbooks
from tests.instances.shops import HEADER, ROWS, SHOP, cells, quietly, refusal, shop_of, warned

TABLE = [HEADER, *ROWS]


def test_the_table_is_found_under_a_title_on_any_sheet(workbook):
    rows = [["Week 9"], [], *([None, *row] for row in TABLE)]
    rows[3][4] = "0,75"
    assert shop_of(warned("sheet 'Notes' is not used", workbook(Notes=[["Ask Ann"]], Routing=rows))) == SHOP


def test_two_tables_need_a_choice(workbook):
    path = workbook(May=[HEADER, ROWS[0]], June=TABLE)
    assert "'May', 'June'" in refusal(path) and "--sheet" in refusal(path)
    assert shop_of(warned("'May' is not used", path, sheet="june")) == SHOP
    assert "Choose from: May, June" in refusal(path, sheet="July")


def test_merged_cells(workbook):
    def merge(sheet):
        for cells_ in ("A1:D1", "A3:A5", "B4:B5"):
            sheet.merge_cells(cells_)

    assert shop_of(quietly(workbook(merge, Plan=[["Job"], *TABLE]))) == SHOP


def test_real_dates_times_and_durations(workbook):
    spans = [dt.time(0, 45), dt.timedelta(hours=26, minutes=30), 27.5 / 24]
    rows = [[f"J{i}", 1, "M", span, dt.datetime(2026, 3, 3, 12, 20)] for i, span in enumerate(spans)]

    def as_clock(sheet):
        sheet["D4"].number_format = "h:mm"

    settings = [["Setting", "Value"], ["Start", dt.datetime(2026, 3, 2, 6, 20)]]
    problem = quietly(workbook(as_clock, Settings=settings, Plan=[[*HEADER, "due"], *rows]))
    assert (cells(problem, "time"), cells(problem, "due")) == ([0.75, 26.5, 27.5], [30] * 3)


def test_faults_name_sheet_row_and_column(workbook):
    rows = [["A", 1, "M", -1, None], ["B", 1, "M", "=1+1", None], ["C", 1, "M", 1, "#REF!"], ["D", 1, "M", True]]
    message = refusal(workbook(Plan=[["Title"], ["Order", "Step", "Machine", "Duration", "Due"], *rows]))
    assert message.startswith("4 faults")
    assert "sheet 'Plan', row 3, column D ('Duration') (job A): -1 is negative" in message
    assert "row 4, column D ('Duration'): holds a formula without a result" in message
    assert "row 5, column E ('Due'): holds the error #REF!" in message
    assert "row 6, column D ('Duration'): 'TRUE' is not a number" in message


def test_a_formula_counts_by_its_stored_result(tmp_path):
    def made(*result):
        with xlsxwriter.Workbook(tmp_path / "shop.xlsx") as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, HEADER)
            sheet.write_row(1, 0, ["A", 1, "M"])
            sheet.write_formula(1, 3, "=2*3", None, *result)
        return tmp_path / "shop.xlsx"

    assert cells(quietly(made(6)), "time") == [6]
    assert "without a result" in refusal(made())


def test_a_stray_cell_far_away_is_named(workbook):
    message = refusal(workbook(lambda sheet: sheet.cell(1_048_576, 16_384, "x"), Plan=TABLE))
    assert "column XFD and row 1,048,576" in message


def test_formatting_far_away_is_harmless(workbook):
    def paint(sheet):
        sheet.cell(1_048_576, 16_384).number_format = "0.00"

    assert shop_of(quietly(workbook(paint, Plan=TABLE))) == SHOP


def test_a_workbook_that_unpacks_past_the_limit(workbook, monkeypatch):
    path = workbook(Plan=TABLE)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/filler.xml", b" " * 2**21)
    monkeypatch.setattr(workbooks, "MOST_UNPACKED", 2**20)
    assert "unpacks to more than the limit" in refusal(path)


@pytest.mark.parametrize("kind", ["cut", "other zip", "old", "text"])
def test_what_is_no_workbook(workbook, saved, kind):
    other = io.BytesIO()
    with zipfile.ZipFile(other, "w") as archive:
        archive.writestr("content.xml", "<a/>")
    whole = workbook(Plan=TABLE).read_bytes()
    content = {
        "cut": whole[:900],
        "other zip": other.getvalue(),
        "old": b"\xd0\xcf\x11\xe0" + bytes(99),
        "text": "<html>",
    }
    assert "xlsx" in refusal(saved(content[kind], "shop.xlsx")).partition(": ")[2]


def test_a_long_duration_in_a_workbook_that_counts_from_1904(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "shop.xlsx", {"date_1904": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER)
        for row, style in enumerate(["h:mm", "[h]:mm"], 1):
            sheet.write_row(row, 0, ["A", row, "M"])
            sheet.write_number(row, 3, 26 / 24, book.add_format({"num_format": style}))
    assert cells(quietly(tmp_path / "shop.xlsx"), "time") == [26, 26]


def open_document(rows, last=""):
    """An .ods workbook of one sheet, which ends with the markup `last`."""

    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    spaces = [
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    ]
    spaces.append('xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"')
    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {' '.join(spaces)}><office:body><office:spreadsheet>"
            f'<table:table table:name="Plan">{body}{last}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return content.getvalue()


def test_an_open_document(saved):
    def with_row(repeats, cell):
        last = f'<table:table-row table:number-rows-repeated="{repeats}"><table:table-cell {cell}/></table:table-row>'
        return saved(open_document(TABLE, last), "shop.ods")

    wide = 'table:number-columns-repeated="1024"'
    assert shop_of(quietly(with_row(1_000_000, wide))) == SHOP
    assert "limit of 16,777,216 cells" in refusal(
        with_row(1_000_000, f'{wide} office:value-type="float" office:value="1"')
    )
    assert "row 7, column A ('job'): holds the error" in refusal(with_row(1, 'calcext:value-type="error"'))
