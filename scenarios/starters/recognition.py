"""What the columns and codes of a user's table seem to mean, as lines for a scenario.

The guesses are bolder than the reader's, since they are written down for the user to check.
"""

import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from network import InputError
from scenarios.inputs.bookings import ENDS, LAYOUT, TIMES
from scenarios.inputs.service_day import Calendar, days_of
from scenarios.tables import cells
from scenarios.tables.cells import Cells
from scenarios.tables.files import HEADER_WITHIN, Options, is_empty, plain, raw_rows
from scenarios.tables.reader import Table, read_table

_FROM = "(pickup|pick|pu|origin|orig|from|start|von|abhol)"
_TO = "(dropoff|drop|do|destination|dest|to|end|nach|ziel)"
_NUMBERED = "(id|no|nr|num|number|ref|reference|code)?"
_HEADERS = {
    "id": f"(booking|trip|request|ride|job|order|confirmation|fahrt|auftrag)s?{_NUMBERED}|ref",
    "rider": f"(client|customer|patient|member|rider|kunden?){_NUMBERED}",
    "date": "(service|trip|ride|travel|booking)?(date|datum)",
    "service_day": "(service|week)?day",
    "type": "(space|mobility|passenger|rider)(type|aid|device|code)?|wheelchair|wc|equipment",
    "companions": "(escort|guest|companion|attendant|pca|begleitung)s?(count)?",
    "passengers": "(no|num|number)?(of)?(passengers|pax|seats)",
    "pickup_time": f"(req(uested)?)?{_FROM}(time|zeit)|req(uested)?(time|pickup)?",
    "dropoff_time": f"(req(uested)?)?{_TO}(time|zeit)|(appt|appointment|termin)(time)?|arriveby",
}
for _end, _words in zip(ENDS, (_FROM, _TO), strict=True):
    _HEADERS[f"{_end}_lat"] = f"{_words}(lat|latitude|y)|(lat|latitude){_words}"
    _HEADERS[f"{_end}_lon"] = (
        f"{_words}(lon|lng|long|longitude|x)|(lon|lng|long|longitude){_words}"
    )
    _HEADERS[f"{_end}_address"] = f"{_words}(address|addr|adresse|location|street|ort)?"
_CODES = {
    "ambulatory": "a|am|amb|ambulatory|ambulant|walk|walking|walker|cane|none|no|n|false|0",
    "wheelchair": "w|wc|wh|whc|wch|wheelchair|powerchair|rollstuhl|yes|y|true|x|1",
}
_SAMPLE = 200  # rows


class Recognised(NamedTuple):
    lines: list[str]  # of the section [requests]
    needs_a_map: bool
    depot: str
    busiest: int  # requests in a day, roughly


def quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "")


def recognise(path: Path) -> Recognised:
    header, sample = _header(path)
    columns: dict[str, str] = {}
    for index, title in enumerate(header):
        values = [
            row[index]
            for row in sample
            if index < len(row) and not is_empty(row[index])
        ]
        ours = _meaning(
            title,
            values,
        )
        if ours and (ours not in columns or plain(title) == plain(ours)):
            columns[ours] = title
    if len(columns) < 3:
        raise InputError(
            f"{path.name}: too few of its columns are recognised "
            f"({', '.join(header)}). Rename them as in docs/scenario.md",
        )
    table = read_table(path, LAYOUT, Options(columns))
    days = days_of(Cells(table), TIMES, Calendar())
    lines = []
    if len(days) > 1:
        lines.append(f"day = {quoted(str(days[0]))}  # the first of {len(days)}")
    for ours, title in columns.items():
        if plain(title) != plain(ours):
            lines.append(f"columns.{ours} = {quoted(title)}")
    for title in header:
        if title and title not in columns.values():
            lines.append(
                f"# Not recognised, and only copied to the manifest: {quoted(title)}",
            )
    lines += _lacking(columns)
    located = all(f"{end}_lat" in columns for end in ENDS)
    return Recognised(
        lines=[*lines, *_codes(table)],
        needs_a_map=not located,
        depot=_depot(table),
        busiest=len(table.rows) // max(len(days), 1),
    )


def _header(path: Path) -> tuple[list[str], list[Sequence[Any]]]:
    """The row in which most is recognised, and some rows below it."""
    numbered = raw_rows(path, _AnyHeader(), Options(), LAYOUT.most_rows)
    rows = [
        row
        for _, row in islice(
            numbered,
            _SAMPLE,
        )
    ]
    if not rows:
        raise InputError(f"{path.name}: the table is empty")
    counts = []
    for row in rows[:HEADER_WITHIN]:
        meanings = {_meaning(cell, ()) for cell in row}
        counts.append(len(meanings - {None}))
    best = counts.index(max(counts))
    header = ["" if is_empty(cell) else str(cell).strip() for cell in rows[best]]
    return header, rows[best + 1 :]


class _AnyHeader(dict[str, str]):
    """Lets the reader find the delimiter and the sheet by these bolder guesses."""

    def __contains__(self, title: object) -> bool:
        return _meaning(title, ()) is not None

    def __missing__(self, title: str) -> str | None:
        return _meaning(title, ())


def _meaning(title: object, sample: Sequence[Any]) -> str | None:
    found = _by_header(plain(title))
    if found and found.endswith("_address") and sample and all(map(_is_time, sample)):
        return found.replace("_address", "_time")  # a column that is just called Pickup
    return found


def _by_header(name: str) -> str | None:
    """By the reader's own names, and else by the bolder forms."""
    for ours, others in LAYOUT.columns.items():
        if ours not in ENDS and name in map(plain, [ours, *others]):
            return ours
    for ours, form in _HEADERS.items():
        if re.fullmatch(form, name):
            return ours
    return None


def _is_time(cell: Any) -> bool:
    try:
        return bool(cells.moment(cell))
    except ValueError:
        return False


def _lacking(columns: Mapping[str, str]) -> Iterator[str]:
    needs = [
        ["id"],
        ["pickup_time", *TIMES],
        *([f"{end}_address", f"{end}_lat"] for end in ENDS),
    ]
    for choices in needs:
        if not columns.keys() & set(choices):
            yield f'# columns.{choices[0]} = "?"  # needed, and not recognised'


def _codes(table: Table) -> Iterator[str]:
    codes = Counter(
        cells.text(row.cells["type"]) for row in table.rows if "type" in row.cells
    )
    for code, rows in codes.most_common(50):
        rider_type = next(
            (
                rider_type
                for rider_type, form in _CODES.items()
                if re.fullmatch(form, plain(code))
            ),
            None,
        )
        if rider_type is None:
            yield (
                f'# values.type.{quoted(code)} = "?"  # not recognised, '
                f"in {rows:,} rows: name a type of rider"
            )
        elif rider_type != code:
            yield f"values.type.{quoted(code)} = {quoted(rider_type)}"


def _depot(table: Table) -> str:
    reader = Cells(table)
    points = []
    for row in table.rows:
        lat = reader.get(row, "pickup_lat", cells.number)
        lon = reader.get(row, "pickup_lon", cells.number)
        if lat is not None and lon is not None:
            points.append((lat, lon))
    if points:
        middle_lat = median(lat for lat, _ in points)
        middle_lon = median(lon for _, lon in points)
        away = [abs(lat - middle_lat) + abs(lon - middle_lon) for lat, lon in points]
        lat, lon = points[away.index(min(away))]
        return f"{{ lat = {lat:.6f}, lon = {lon:.6f} }}"
    addresses = Counter(
        str(row.cells["pickup_address"])
        for row in table.rows
        if "pickup_address" in row.cells
    )
    commonest = max(addresses, key=addresses.__getitem__, default="?")
    return f"{{ address = {quoted(commonest)} }}"
