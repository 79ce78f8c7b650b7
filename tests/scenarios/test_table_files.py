"""Tables as other programs write them, and as they read ours."""

import codecs
import io
import zipfile
from decimal import Decimal

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from villages import SAMPLES, faults, read
from workbooks import HEADER, RIDES, ods, ods_row, xlsx

import scenarios
from scenarios.inputs.demand.request_table import LAYOUT
from scenarios.outputs.exports import write_table
from scenarios.tables.files import HiddenRows, Options
from scenarios.tables.reader import open_grid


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
    assert "unreadable" in said.pop()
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


@pytest.mark.parametrize("as_file", [True, False])
def test_a_databases_decimals_are_plain_numbers(village, as_file):
    table = pd.DataFrame(RIDES, columns=HEADER).assign(
        id=[Decimal("70.000"), Decimal("12345678901234567891.000"), Decimal("9.000")],
        priority=[Decimal("1.500"), None, None],
        Firm=[Decimal("1.000"), Decimal("1.000"), Decimal("2.000")],
    )
    table.to_parquet(village / "rides.parquet")
    changes = {
        "requests.file": "rides.parquet" if as_file else table,
        "requests.where_not": {"Firm": [2]},
    }
    requests = scenarios.load(village / "scenario.toml", changes).problem.requests
    assert [(request.id, request.priority) for request in requests] == [
        ("70", 1.5),
        ("12345678901234567891", 1),
    ]


@pytest.mark.parametrize("piece", ["x", "8.69 49.41, ", "12"])
def test_a_very_long_cell_is_carried_along(dialaride, village, tmp_path, piece):
    text = (piece * 140_000)[:140_000] + "."
    table = pd.DataFrame(RIDES, columns=HEADER).assign(Shape=[text, "", ""])
    table.to_csv(village / "requests.csv", index=False)
    dialaride("plan", village / "scenario.toml")
    manifest = pd.read_csv("out/manifest.csv", dtype=str)
    assert set(manifest["Shape"].dropna()) == {text}
    book = openpyxl.load_workbook(tmp_path / "out/results.xlsx")
    cells = {cell for sheet in book for row in sheet.values for cell in row}
    assert text[:32_000] in cells
    dialaride("check", village / "scenario.toml", "out/manifest.csv")


def test_our_csv_is_marked_as_utf_8_and_reads_back(village):
    table = pd.DataFrame(RIDES, columns=HEADER).assign(id=["Zoë", "Łucja", "李"])
    path = village / "written.csv"
    write_table(table, path)
    assert path.read_bytes().startswith(codecs.BOM_UTF8 + b"id,")
    assert pd.read_csv(path).equals(table)
    assert list(read(village, path.read_bytes()).by_id) == ["Zoë", "Łucja", "李"]


def hiding(*numbers):
    def hide(sheet):
        for number in numbers:
            sheet.row_dimensions[number].hidden = True

    return hide


FURTHER = [[name, "mill", "school", "09:00"] for name in "de"]
WITH_HIDDEN_ROWS = {
    "xlsx": xlsx([HEADER, *RIDES, *FURTHER], hiding(5, 6, 9)),
    "ods": ods(
        ods_row(FURTHER[0], visibility="filter"),
        ods_row(FURTHER[1], visibility="collapse"),
    ),
}


@pytest.mark.parametrize("form", WITH_HIDDEN_ROWS)
def test_hidden_rows_are_asked_about(village, form):
    content = WITH_HIDDEN_ROWS[form]
    with pytest.raises(HiddenRows, match=r'\[requests\], add hidden = "read"') as error:
        read(village, content)
    assert error.value.numbers == [5, 6]
    assert list(read(village, content, requests__hidden="read").by_id) == list("abcde")
    assert list(read(village, content, requests__hidden="leave out").by_id) == list(
        "abc",
    )
    grid = open_grid(village / "requests.csv", LAYOUT, Options(hidden="leave out"))
    assert grid.left_out == [(5, FURTHER[0]), (6, FURTHER[1])]


def test_an_old_workbooks_hidden_row_is_left_out():
    options = Options(sheet="Good", hidden="leave out")
    grid = open_grid(SAMPLES / "workbooks/trips.xls", LAYOUT, options)
    assert (len(grid.rows), len(grid.left_out)) == (1, 1)


def test_a_hidden_title_header_or_empty_row_raises_no_question(village):
    content = xlsx([["Monday"], HEADER, [" "], *RIDES, HEADER], hiding(1, 2, 3, 7))
    assert list(read(village, content).by_id) == list("abc")


@pytest.mark.parametrize(
    ("key", "rows"),
    [
        ("roster", [["run", "start", "end"], ["101", "06:00", "14:00"]]),
        ("network.matrix", [["from", "to", "minutes"], ["mill", "school", 5]]),
    ],
)
def test_a_table_with_no_key_for_hidden_rows_has_to_be_mended(village, key, rows):
    (village / "book.xlsx").write_bytes(xlsx(rows, hiding(2)))
    with pytest.raises(HiddenRows, match="book.xlsx: row 2 .* Unhide"):
        scenarios.load(village / "scenario.toml", {key: "book.xlsx"})


def test_a_dated_cell_that_shows_only_its_time_reads_as_it_shows(village):
    cells = ods_row(["d", "mill", "school"]).removesuffix("</table:table-row>")
    row = (
        f'{cells}<table:table-cell office:value-type="time" '
        'office:time-value="PT1106006H04M59.999998882S">'
        "<text:p>2:05 PM</text:p></table:table-cell></table:table-row>"
    )
    assert read(village, ods(row)).by_id["d"].pickup.earliest == 14 * 60 + 5


@pytest.mark.parametrize(
    "opening",
    ["", "<html><body>", "\n<!DOCTYPE html>\n", '<?xml version="1.0"?>'],
)
def test_a_web_page_that_poses_as_a_workbook_is_named(village, opening):
    page = opening + pd.DataFrame(RIDES, columns=HEADER).to_html(index=False)
    assert "web page or XML" in faults(village, page)


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("=1+1", "'=1+1"),
        ("@home", "'@home"),
        ("-a", "'-a"),
        ("'=1+1", "''=1+1"),
        ("'t Hof", "'t Hof"),
        ("-5", "-5"),
    ],
)
def test_a_guarded_text_reads_back_as_it_was(village, name, written):
    path = village / "written.csv"
    write_table(pd.DataFrame(RIDES, columns=HEADER).assign(id=[name, "b", "c"]), path)
    assert pd.read_csv(path)["id"][0] == written
    assert list(read(village, path.read_bytes()).by_id) == [name, "b", "c"]
