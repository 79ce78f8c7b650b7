import datetime as dt
import io
import zipfile

import openpyxl
import pandas as pd
import pytest
from villages import CLEAN, faults, read

import scenarios
from network import InputError
from scenarios.tables import cells, sizes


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
            [
                times(*map(int, cell.split(":"))) if ":" in cell else cell or None
                for cell in row
            ],
        )
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def dated(date):
    return CLEAN.replace(",08:", f",{date}08:").replace(",13:", f",{date}13:")


FRAME = pd.read_csv(io.StringIO(CLEAN), dtype=str, keep_default_na=False)


AS_SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16, big-endian": ("\ufeff" + CLEAN).encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows-1252": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "sep= line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title and gaps": "Monday's trips\n\n" + CLEAN.replace("\n", ",,\n,,,\n"),
    "case and spaces": CLEAN.replace("pickup_time", " Pickup Time")
    .replace("wheelchair", "Wheelchair ")
    .replace("mill", "MILL"),
    "other names": CLEAN.replace("id,rider", "Trip ID,Client").replace(
        "dropoff_time",
        "Appointment",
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
        read(
            village,
            CLEAN.replace("Zoë", "Зоя").encode("cp1251"),
            requests__encoding="cp1251",
        )
        .requests[3]
        .id
        == "Зоя"
    )


def test_utf_16_without_a_mark_needs_the_key(village):
    content = CLEAN.encode("utf-16-le")
    assert "[requests] encoding" in faults(village, content)
    stated = read(village, content, requests__encoding="utf-16-le")
    assert stated.requests == read(village).requests


def test_decimal_commas_and_common_names_of_coordinates(town, tmp_path):
    table = scenarios.generate_requests(town, 6)
    names = {"pickup_lat": "pickup_latitude", "pickup_lon": "origin_lng"}
    table.rename(columns=names).to_csv(
        tmp_path / "de.csv",
        sep=";",
        decimal=",",
        index=False,
    )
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
    assert [
        r.id for r in read(village, week, requests__day=dt.date(2024, 3, 6)).requests
    ] == ["Zoë"]
    assert "3 rows are on other days" in caplog.text


def test_all_faults_of_a_table_come_at_once(village):
    table = (
        CLEAN.replace("wheelchair", "wheelchiar")
        .replace("Zoë", "7")
        .replace("08:05", "8.05")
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
        'To do without the rows that cannot be read: [requests] unreadable = "leave out"',
        'To do without the rows that cannot be placed: [requests] outside = "leave out"',
    ]


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("phone", "Rider", "row 1: the column rider is repeated"),
        ("type,pickup,", "type,pikcup,", "no column pickup"),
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


def test_a_column_that_nearly_spells_a_known_one_is_asked_about(village):
    content = CLEAN.replace("phone", "priorty")
    assert 'columns.priority = "priorty"' in faults(village, content)
    problem = read(village, content, requests__columns={"priority": []})
    assert {request.priority for request in problem.requests} == {1}


def test_swapped_and_zero_coordinates(town):
    table = scenarios.generate_requests(town, 2)
    table.loc[0, ["pickup_lat", "pickup_lon"]] = table.loc[
        0,
        ["pickup_lon", "pickup_lat"],
    ].tolist()
    table.loc[1, ["dropoff_lat", "dropoff_lon"]] = 0
    with pytest.raises(
        InputError,
        match=r"(?s)row 3, dropoff_lat and dropoff_lon: both are zero.*row 2, pickup_lat.*swapped",
    ):
        scenarios.load(
            {
                "network": town,
                "requests": table,
                "fleet": {"taxi": {"count": 1, "capacity": {}}},
            },
        )


def test_a_missing_pair_is_named(village):
    matrix = village / "travel.csv"
    matrix.write_text(matrix.read_text().replace("mill,school,4,2\n", ""))
    assert faults(village) == "travel.csv: the pair from mill to school is missing"


def test_sizes_past_the_limits_are_refused(village, monkeypatch):
    assert "limit of 200,000 rows" in faults(village, CLEAN + "x\n" * 200_000)
    monkeypatch.setattr(sizes, "MOST_TEXT_BYTES", 10**6)
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 2 * 10**6)
    assert "unpacks to more than the limit" in faults(village, buffer.getvalue())


@pytest.mark.parametrize("written", ["12²", "1½", "②"])
def test_a_footnotes_mark_is_no_digit(written):
    assert cells.number("１２") == 12
    with pytest.raises(ValueError):
        cells.number(written)
