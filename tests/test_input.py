import datetime as dt
import io
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import planner
import scenarios
from network import InputError
from scenarios.tables import files as table_files

SAMPLES = Path(__file__).parent / "samples"
CLEAN = (SAMPLES / "village/requests.csv").read_text(encoding="utf-8")


def read(village, content=CLEAN, **changes):
    (village / "requests.csv").write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    return scenarios.load(
        village / "scenario.toml", {k.replace("__", "."): v for k, v in changes.items()}
    ).problem


def faults(village, content=CLEAN, **changes):
    with pytest.raises(InputError) as error:
        read(village, content, **changes)
    return str(error.value)


def test_a_table_becomes_these_requests(village):
    first, second, third, _ = read(village).requests
    assert [first.id, second.id, third.id] == ["007", "7", "NA"]
    assert (
        first.pickup.earliest,
        first.pickup.latest,
        second.dropoff.earliest,
        second.dropoff.latest,
    ) == (485, 495, 515, 525)
    assert (second.uses, second.pickup.service, first.notes) == (
        {"wheelchair": 1},
        4,
        {"phone": "0171"},
    )


def workbook(times):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Trips")
    sheet.append(["Trips for Monday"])
    for row in (line.split(",") for line in CLEAN.splitlines()):
        sheet.append(
            [times(*map(int, cell.split(":"))) if ":" in cell else cell or None for cell in row]
        )
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def dated(date):
    return CLEAN.replace(",08:", f",{date}08:").replace(",13:", f",{date}13:")


FRAME = pd.read_csv(io.StringIO(CLEAN), dtype=str, keep_default_na=False)
AS_SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "Windows-1252": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "sep= line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title and gaps": "Monday's trips\n\n" + CLEAN.replace("\n", ",,\n,,,\n"),
    "case and spaces": CLEAN.replace("pickup_time", " Pickup Time")
    .replace("wheelchair", "Wheelchair ")
    .replace("mill", "MILL"),
    "other names": CLEAN.replace("id,rider", "Trip ID,Client").replace(
        "dropoff_time", "Appointment"
    ),
    "clock styles": CLEAN.replace("08:05", "8:05")
    .replace("13:30", "1:30 PM")
    .replace("13:35", "13:35:00"),
    "ISO dates": dated("2024-03-05T"),
    "dates either way round": dated("03/05/2024 "),
    "names of months": dated("5 Mar 2024 "),
    "Excel times": workbook(dt.time),
    "Excel dates": workbook(lambda *time: dt.datetime(2024, 3, 5, *time)),
    "Excel fractions": workbook(lambda hour, minute: (hour * 60 + minute) / 1440),
    "Parquet": FRAME.to_parquet(),
}


@pytest.mark.parametrize("form", AS_SAVED)
def test_an_ordinary_file_reads_as_a_clean_one(village, form):
    assert read(village, AS_SAVED[form]).requests == read(village).requests


def test_data_frames_mappings_and_stated_encodings(village):
    wanted = read(village).requests
    assert read(village, requests__file=FRAME.set_index("id")).requests == wanted
    assert (
        read(
            village,
            CLEAN.replace("pickup_time", "Abholung"),
            requests__columns={"pickup_time": "Abholung"},
        ).requests
        == wanted
    )
    assert (
        read(village, CLEAN.replace("Zoë", "Зоя").encode("cp1251"), requests__encoding="cp1251")
        .requests[3]
        .id
        == "Зоя"
    )


@pytest.mark.parametrize(
    "content", [CLEAN.replace("Zoë", "Зоя").encode("cp1251"), CLEAN.encode() + b"\xe9"]
)
def test_a_code_page_that_cannot_be_told_is_not_guessed(village, content):
    assert "line 5: neither UTF-8 nor Western" in faults(village, content)


def test_decimal_commas_and_common_names_of_coordinates(town, tmp_path):
    table = scenarios.generate_requests(town, 6)
    names = {"pickup_lat": "pickup_latitude", "pickup_lon": "origin_lng"}
    table.rename(columns=names).to_csv(tmp_path / "de.csv", sep=";", decimal=",", index=False)
    fleet = {"taxi": {"count": 1, "capacity": {"seat": 1}}}
    clean, saved = (
        scenarios.load({"network": town, "requests": t, "fleet": fleet}).problem
        for t in (table, tmp_path / "de.csv")
    )
    assert saved.requests == clean.requests


def test_service_goes_on_past_midnight(village):
    night = dated("2024-03-05 ").replace("2024-03-05 13:35", "2024-03-06 01:10")
    assert read(village, night).requests[3].pickup.earliest == 25 * 60 + 10


def test_one_day_is_picked_from_several(village, caplog):
    week = dated("2024-03-05 ").replace("2024-03-05 13:35", "2024-03-06 13:35")
    assert "requests.day=2024-03-05" in faults(village, week)
    assert [r.id for r in read(village, week, requests__day=dt.date(2024, 3, 6)).requests] == [
        "Zoë"
    ]
    assert "3 rows are on other days" in caplog.text


def test_all_faults_of_a_table_come_at_once(village):
    table = (
        CLEAN.replace("wheelchair", "wheelchiar").replace("Zoë", "7").replace("08:05", "8.05")
        + "x,,,moon,mill,09:00,,\n"
    )
    assert faults(village, table).splitlines() == [
        "requests.csv, row 2, pickup_time: '8.05' is not a clock time. Write it as 08:05",
        "requests.csv, row 3, type: unknown rider type 'wheelchiar'. Did you mean wheelchair?",
        "requests.csv, row 5, id: '7' is repeated from row 3",
        (
            "requests.csv, row 6, pickup (request x): "
            "travel.csv has no place 'moon'. Known: yard, mill, school, hospital."
        ),
    ]


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("phone", "Rider", "row 1: the column rider is repeated"),
        ("id,", "idd,", "no column id"),
        ("13:35,,", "13:35,,a,b", "row 5: 'b' lies beyond the last column"),
        ("bob", '"bob', "row 3: .* quotation mark"),
        (",08:45,", ",,", "row 3, pickup_time and dropoff_time: both are empty"),
        (
            "08:05,,",
            ",14:00,",
            "row 4, pickup_time: the return at 13:30 comes before its outward trip 007",
        ),
        ("NA,ann", "NA,Ann", "also written"),
    ],
)
def test_what_is_wrong_is_named(village, old, new, fault):
    with pytest.raises(InputError, match=fault):
        read(village, CLEAN.replace(old, new))


def test_a_column_that_nearly_spells_a_known_one_is_flagged(village, caplog):
    read(village, CLEAN.replace("phone", "priorty"))
    assert "priorty is not used, but nearly spells priority" in caplog.text


def test_swapped_and_zero_coordinates(town):
    table = scenarios.generate_requests(town, 2)
    table.loc[0, ["pickup_lat", "pickup_lon"]] = table.loc[0, ["pickup_lon", "pickup_lat"]].tolist()
    table.loc[1, ["dropoff_lat", "dropoff_lon"]] = 0
    with pytest.raises(
        InputError,
        match=r"(?s)row 3, dropoff_lat and dropoff_lon: both are zero.*row 2, pickup_lat.*swapped",
    ):
        scenarios.load(
            {"network": town, "requests": table, "fleet": {"taxi": {"count": 1, "capacity": {}}}}
        )


def test_a_missing_pair_is_named(village):
    matrix = village / "travel.csv"
    matrix.write_text(matrix.read_text().replace("mill,school,4,2\n", ""))
    assert faults(village) == "travel.csv: the pair from mill to school is missing"


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"service__max_rid": 3}, "unknown key service.max_rid. Did you mean max_ride?"),
        ({"fleet__bus__cost__per_hr": 3}, "Did you mean per_hour?"),
        ({"fleet__bus__count": -1}, "fleet.bus.count: should be greater than or equal to 0"),
        ({"fleet__bus__shift": ["22:00", "02:00"]}, 'After midnight, write "25:10"'),
        ({"fleet__bus__depot": {"lat": 1, "lng": 2}}, "unknown key fleet.bus.depot.lng"),
        ({"simulation__no_show": 5}, "simulation.no_show: should be less than or equal to 1"),
        ({"simulation__replications": 10**9}, "less than or equal to 100000"),
        (
            {"network__file": "a.osm", "network__matrix": "b.csv"},
            "exactly one of file, place, bbox, matrix",
        ),
        ({"requests__file": "gone.csv"}, "gone.csv: cannot be read"),
    ],
)
def test_faults_of_a_scenario(village, changes, fault):
    assert fault in faults(village, **changes)


def test_the_forms_of_a_ride_limit_and_chevriers_windows(village):
    def limits(**changes):
        # Direct: 16 and 12.
        return [request.max_ride for request in read(village, **changes).requests[:2]]

    assert limits(service__max_ride={"factor": 2, "plus": 14, "cap": 30}) == [30, 26]
    assert read(village, service__max_daily_ride={"factor": 1.5}).max_daily_ride["ann"] == 48
    first = read(village, service__window_factor=0.25, service__arrival_factor=1.5).requests[0]
    assert (first.pickup.latest, first.dropoff.latest) == (485 + 4, 485 + 1 + 24)


def test_a_calibration_overrides_the_file_and_yields_to_changes(village):
    scenario = scenarios.load(
        village / "scenario.toml", {"calibration": "calibration.toml", "simulation.day_cv": 0.2}
    )
    assert (
        scenario.problem.travel.congestion.at(800),
        scenario.conditions.travel_cv,
        scenario.conditions.day_cv,
    ) == (1.25, 0.3, 0.2)


def test_sizes_past_the_limits_are_refused(village, monkeypatch):
    assert "limit of 200,000 rows" in faults(village, CLEAN + "x\n" * 200_000)
    monkeypatch.setattr(table_files, "MOST_TEXT_BYTES", 10**6)
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 2 * 10**6)
    assert "unpacks to more than the limit" in faults(village, buffer.getvalue())


@pytest.mark.parametrize("file", ["plain.txt", "mixed.txt", "matrix.txt"])
def test_each_benchmark_layout(file):
    assert (
        planner.solve(planner.read_benchmark(SAMPLES / file), iterations=10).cost == 12
    )  # a 3-4-5 triangle


@pytest.mark.parametrize("edit", [("1 2 ", "1 1 "), ("-1 0 480\n", "-1 0 480\n3 0 0 0 0 0 480\n")])
def test_either_header_and_an_end_depot_row_mean_the_same(tmp_path, edit):
    (tmp_path / "copy").write_text((SAMPLES / "plain.txt").read_text().replace(*edit))
    assert (
        planner.read_benchmark(tmp_path / "copy").requests
        == planner.read_benchmark(SAMPLES / "plain.txt").requests
    )


PIECES = [
    b"",
    b",",
    b"\n",
    b'"',
    b"-",
    b"9" * 30,
    b"1e400",
    b"nan",
    b"\0",
    b"\xff",
    b"[",
    b"{",
    b".",
    b":",
    b" ",
    b"0",
    b"=",
    b"true",
    "²".encode(),
]
edits = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 6), st.sampled_from(PIECES)), min_size=1, max_size=3
)


def open_plan(path):
    plan = planner.read_plan(path, scenarios.load(SAMPLES / "village/scenario.toml").problem)
    return planner.check(plan) or plan.cost


@pytest.mark.parametrize(
    "name",
    [
        "plain.txt",
        "mixed.txt",
        "matrix.txt",
        "trips.csv",
        *(
            f"village/{n}"
            for n in ["requests.csv", "travel.csv", "scenario.toml", "study.toml", "plan.json"]
        ),
    ],
)
def test_a_mangled_file_raises_only_an_input_error(village, name):
    from scenarios.studies.design import read_design

    original, path = (SAMPLES / name).read_bytes(), village / Path(name).name
    readers = {"plan.json": open_plan, "study.toml": read_design, "trips.csv": scenarios.read_trips}
    reader = readers.get(
        path.name,
        lambda _: scenarios.load(path if path.suffix == ".txt" else village / "scenario.toml"),
    )
    refused = []

    @settings(max_examples=150)
    @given(edits)
    def mangle(edits):
        content = original
        for share, length, piece in edits:
            at = int(share * len(content))
            content = content[:at] + piece + content[at + length :]
        path.write_bytes(content)
        try:
            reader(path)
        except InputError as error:
            refused.append(error)

    mangle()
    assert refused
