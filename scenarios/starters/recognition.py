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
        ours = _meaning(
            title,
            [
                row[index]
                for row in sample
                if index < len(row) and not is_empty(row[index])
            ],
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
    if days[1:]:
        lines = [f"day = {quoted(str(days[0]))}  # the first of {len(days)}"]
    else:
        lines = []
    lines += [
        f"columns.{ours} = {quoted(title)}"
        for ours, title in columns.items()
        if plain(title) != plain(ours)
    ]
    lines += [
        f"# Not recognised, and only copied to the manifest: {quoted(t)}"
        for t in header
        if t and t not in columns.values()
    ]
    lines += _lacking(columns)
    located = all(f"{end}_lat" in columns for end in ENDS)
    return Recognised(
        [*lines, *_codes(table)],
        not located,
        _depot(table),
        len(table.rows) // max(len(days), 1),
    )


def _header(path: Path) -> tuple[list[str], list[Sequence[Any]]]:
    """The row in which most is recognised, and some rows below it."""
    rows = [
        row
        for _, row in islice(
            raw_rows(path, _AnyHeader(), Options(), LAYOUT.most_rows),
            _SAMPLE,
        )
    ]
    if not rows:
        raise InputError(f"{path.name}: the table is empty")
    at = max(
        range(min(len(rows), HEADER_WITHIN)),
        key=lambda n: len({_meaning(c, ()) for c in rows[n]} - {None}),
    )
    return ["" if is_empty(cell) else str(cell).strip() for cell in rows[at]], rows[
        at + 1 :
    ]


class _AnyHeader(dict[str, str]):
    """Lets the reader find the delimiter and the sheet by these bolder guesses."""

    def __contains__(self, title: object) -> bool:
        return _meaning(title, ()) is not None

    def __missing__(self, title: str) -> str | None:
        return _meaning(title, ())


def _meaning(title: object, sample: Sequence[Any]) -> str | None:
    name = plain(title)
    own = (
        ours
        for ours, others in LAYOUT.columns.items()
        if ours not in ENDS and name in map(plain, [ours, *others])
    )
    found = next(own, None) or next(
        (ours for ours, form in _HEADERS.items() if re.fullmatch(form, name)),
        None,
    )
    if found and found.endswith("_address") and sample and all(map(_is_time, sample)):
        return found.replace("_address", "_time")  # a column that is just called Pickup
    return found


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
    for code, rows in Counter(
        cells.text(r.cells["type"]) for r in table.rows if "type" in r.cells
    ).most_common(50):
        kind = next(
            (kind for kind, form in _CODES.items() if re.fullmatch(form, plain(code))),
            None,
        )
        if kind is None:
            yield (
                f'# values.type.{quoted(code)} = "?"  # not recognised, '
                f"in {rows:,} rows: name a type of rider"
            )
        elif kind != code:
            yield f"values.type.{quoted(code)} = {quoted(kind)}"


def _depot(table: Table) -> str:
    reader = Cells(table)
    points = [
        [reader.get(row, f"pickup_{axis}", cells.number) for axis in ("lat", "lon")]
        for row in table.rows
    ]
    if known := [
        (lat, lon) for lat, lon in points if lat is not None and lon is not None
    ]:
        middle = [median(axis) for axis in zip(*known, strict=True)]
        lat, lon = min(
            known,
            key=lambda point: abs(point[0] - middle[0]) + abs(point[1] - middle[1]),
        )
        return f"{{ lat = {lat:.6f}, lon = {lon:.6f} }}"
    addresses = Counter(
        str(row.cells["pickup_address"])
        for row in table.rows
        if "pickup_address" in row.cells
    )
    return f"{{ address = {quoted(max(addresses, key=addresses.__getitem__, default='?'))} }}"
