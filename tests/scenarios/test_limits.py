"""Small inputs that stand for very large ones are refused before they are unfolded."""

import io

import pyarrow
import pytest
from openpyxl.styles import Font
from pyarrow import parquet
from villages import faults, read
from workbooks import HEADER, RIDES, ods, ods_row, xlsx

import scenarios
from network import InputError
from scenarios.inputs.demand import scaling
from scenarios.inputs.period import Period
from scenarios.tables import sizes

TOO_DEEP = "deeper than the limit of 20 levels"
DEEP_KEY = ".".join(["a"] * 3000)
DEEP_LINES = {
    "dotted key": f"{DEEP_KEY} = [1]",
    "quoted parts": " . ".join(['"a b"', "'c'"] * 1500) + " = [1]",
    "key in quotes": f'"{DEEP_KEY}" = [1]',
    "header": f"[{DEEP_KEY}]",
    "lists": "a = " + "[" * 3000 + "]" * 3000,
    "tables": "a = " + "{ a.a.a.a.a.a.a.a = " * 150 + "1" + " }" * 150,
}


@pytest.mark.parametrize("form", DEEP_LINES)
@pytest.mark.parametrize(
    ("command", "file"),
    [("run", "scenario.toml"), ("study", "study.toml")],
)
def test_a_file_that_is_nested_too_deeply(dialaride, village, command, file, form):
    path = village / file
    path.write_text(f"{path.read_text()}{DEEP_LINES[form]}\n")
    assert f"{file}: keys or lists" in dialaride(command, path, status=2)


@pytest.mark.parametrize("form", ["dotted key", "lists", "tables"])
def test_a_change_that_is_nested_too_deeply(dialaride, village, form):
    scenario = village / "scenario.toml"
    said = dialaride("run", scenario, "--set", DEEP_LINES[form], status=2)
    assert TOO_DEEP in " ".join(said.split())


def test_a_mapping_that_is_nested_too_deeply(village):
    vary = {"a": [1]}
    for _ in range(3000):
        vary = {"a": vary}
    with pytest.raises(InputError, match=TOO_DEEP):
        scenarios.study({"base": village / "scenario.toml", "vary": vary})


def test_a_scale_past_the_limit_copies_no_rider(village, monkeypatch):
    monkeypatch.delattr(scaling, "_copy")
    rows = [f"{number},mill,school,08:00" for number in range(2501)]
    table = "\n".join(["id,pickup,dropoff,pickup_time", *rows])
    assert "requests.scale = 20 makes 50,020 requests" in faults(
        village,
        table,
        requests__scale=20,
    )


LABELS = [f"day {number}" for number in range(400)]
MANY_VARIANTS = {"vary": {"fleet.bus.cost.fixed": list(range(1000))}, "repeats": 100}


@pytest.mark.parametrize(
    ("design", "changes", "plans"),
    [
        (MANY_VARIANTS | {"days": "all"}, {}, "40,000,000"),
        (MANY_VARIANTS | {"days": LABELS[:2]}, {}, "200,000"),
        (MANY_VARIANTS, {"requests.days": "all"}, "40,000,000"),
        ({"fewest": {"type": "bus"}, "days": "all", "repeats": 10}, {}, "64,000"),
    ],
)
def test_a_study_of_too_many_plans_builds_no_day(
    village,
    monkeypatch,
    design,
    changes,
    plans,
):
    monkeypatch.delattr(Period, "scenario")
    rows = [f"a,mill,school,08:00,{label}" for label in LABELS]
    table = "\n".join(["id,pickup,dropoff,pickup_time,service_day", *rows])
    (village / "requests.csv").write_text(table)
    with pytest.raises(InputError, match=f"needs {plans} plans.*limit of 50,000"):
        scenarios.study({"base": village / "scenario.toml", **design}, changes=changes)


def test_generated_days_count_towards_a_studys_plans(town):
    base = {
        "network": town,
        "requests": {"generate": {"count": 2}},
        "fleet": {"bus": {"count": 1, "capacity": {"seat": 4}}},
    }
    with pytest.raises(InputError, match="needs 40,000,000 plans"):
        scenarios.study({"base": base, "days": 400, **MANY_VARIANTS})


@pytest.fixture
def small_limits(monkeypatch):
    monkeypatch.setattr(sizes, "MOST_CELLS", 100_000)
    monkeypatch.setattr(sizes, "MOST_TEXT_BYTES", 10**6)


def as_parquet(columns, **options):
    parquet.write_table(pyarrow.table(columns), buffer := io.BytesIO(), **options)
    return buffer.getvalue()


def fill_the_last_column(sheet):
    for row in range(2, 20):
        sheet.cell(row, 16_384, "x")


def merge_the_last_column(sheet):
    sheet["XFD2"] = "x"
    sheet.merge_cells("XFD2:XFD20")


def merge_a_long_text(sheet):
    sheet["E2"] = "x" * 30_000
    sheet.merge_cells("E2:E60")


LONG_TEXTS = pyarrow.array(["x" * 1000] * 2000)
UNFOLDING = {
    "ods, cells": (ods(ods_row("x", columns=16_384, rows=10**6)), "100,000 cells"),
    "ods, text": (ods(ods_row(["x" * 10_000], rows=10**6)), "1 MB"),
    "ods, hidden": (ods(ods_row("x", rows=10**12, visibility="filter")), "100,000"),
    "xlsx, far cells": (xlsx(change=fill_the_last_column), "100,000 cells"),
    "xlsx, merged": (
        xlsx([HEADER, *RIDES * 9], merge_the_last_column),
        "100,000 cells",
    ),
    "xlsx, text": (xlsx([HEADER, *RIDES * 20], merge_a_long_text), "1 MB"),
    "Parquet, cells": (
        as_parquet({str(number): [None] * 2000 for number in range(51)}),
        "100,000 cells",
    ),
    "Parquet, lists": (as_parquet({"id": [[True] * 100_001]}), "100,000 cells"),
    "Parquet, text": (as_parquet({"id": LONG_TEXTS}), "1 MB"),
    "Parquet, categories": (as_parquet({"id": LONG_TEXTS.dictionary_encode()}), "1 MB"),
}


@pytest.mark.parametrize("form", UNFOLDING)
def test_a_small_file_that_unfolds_past_a_limit(village, small_limits, form):
    content, limit = UNFOLDING[form]
    assert len(content) < 20_000
    assert f"more than the limit of {limit}" in faults(village, content)


def test_repeated_rows_count_as_rows(village):
    assert "limit of 200,000 rows" in faults(village, ods(ods_row("x", rows=10**12)))


def format_far_cells(sheet):
    for row in [*range(1, 20), 1_048_576]:
        sheet.cell(row, 16_384).font = Font(bold=True)


@pytest.mark.parametrize(
    "content",
    [
        ods(ods_row(["<text:s/>"], columns=1024, rows=10**12)),
        xlsx(change=format_far_cells),
    ],
    ids=["ods", "xlsx"],
)
def test_cells_that_show_nothing_count_for_nothing(village, small_limits, content):
    assert [request.id for request in read(village, content).requests] == list("abc")
