"""Tables as other programs write them, and as they read ours."""

import io
import zipfile

import xlsxwriter
from villages import faults, read
from workbooks import HEADER, RIDES


def uncalculated(fill):
    """As XlsxWriter leaves it: a formula's value is 0, unless one is given."""
    with xlsxwriter.Workbook(buffer := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([[*HEADER, "companions"], *RIDES]):
            sheet.write_row(number, 0, row)
        fill(sheet)
    return buffer.getvalue()


def test_a_formula_that_was_never_calculated_is_no_zero(village):
    def fill(sheet):
        sheet.write_formula("D2", "=TIME(8,0,0)")
        sheet.write_formula("E2", "=1+1", value=2)
        sheet.write_array_formula("E3:E4", "{=E2*{1;1}}")

    said = faults(village, uncalculated(fill)).splitlines()
    assert [
        fault.partition(": a formula with no stored value")[0] for fault in said
    ] == [
        "requests.csv, row 2, pickup_time",
        "requests.csv, row 3, companions",
        "requests.csv, row 4, companions",
    ]


def test_a_formula_that_was_calculated_may_be_zero(village):
    written = uncalculated(lambda sheet: sheet.write_formula("E2", "=1-1"))
    source = zipfile.ZipFile(io.BytesIO(written))
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as copy:
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(b' fullCalcOnLoad="1"', b""))
    assert read(village, saved.getvalue()).requests[0].people == 1
