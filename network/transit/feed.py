"""The files of a GTFS feed, which is a zip file or a folder."""

import io
import math
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from network.basics.arrays import Floats
from network.basics.errors import InputError
from network.basics.text import MOST_TEXT_BYTES, decode

ZONES = "locations.geojson"
STOPS = "stops.txt"
STOP_TIMES = "stop_times.txt"
NOT_OFFERED = "1"  # a pickup_type or a drop_off_type
WINDOW = ("start_pickup_drop_off_window", "end_pickup_drop_off_window")

_TELLTALES = {ZONES, STOPS, STOP_TIMES}
_MOST_STREAMED_BYTES = 8 * 10**9
_TABLES = {
    f"{name}.txt"
    for name in (
        "stops",
        "stop_times",
        "trips",
        "calendar",
        "calendar_dates",
        "frequencies",
        "shapes",
        "booking_rules",
    )
}
_CHUNK_ROWS = 200_000
_TIME = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?")


def is_feed(path: Path) -> bool:
    """A folder may also be named by one of its files."""
    return path.name in _TELLTALES or any(
        _base(member) in _TELLTALES for member in _members(path)
    )


def _members(path: Path) -> dict[str, int]:
    """The text files of a folder or a zip file, with their sizes."""
    if path.is_dir():
        sizes = {
            file.name: file.stat().st_size for file in path.iterdir() if file.is_file()
        }
    elif zipfile.is_zipfile(path):
        try:
            with zipfile.ZipFile(path) as archive:
                sizes = {
                    member.filename: member.file_size for member in archive.infolist()
                }
        except zipfile.BadZipFile as error:
            raise InputError(f"{path.name} is not readable ({error})") from None
    else:
        return {}
    return {
        name: size
        for name, size in sizes.items()
        if name.endswith((".txt", ".geojson", ".csv")) and "__MACOSX" not in name
    }


def _base(member: str) -> str:
    return member.rpartition("/")[2]


class Feed:
    """Reads the tables of a GTFS feed as text, for its timetable, its stops and its zones.

    `key` is the scenario's, for messages. A table's index has the number of each row in its file.
    """

    def __init__(self, path: Path, key: str) -> None:
        if not path.exists():
            raise InputError(f"{key}: there is no file or folder {path}")
        self._path = path.parent if path.name in _TELLTALES else path
        self.name = self._path.resolve().name
        self.where = f"{key}: {self.name}"
        self._sizes = _members(self._path)
        self._members = {_base(member): member for member in self._sizes}
        for file in self._members:
            proper = f"{file.partition('.')[0]}.txt"
            if proper in _TABLES and self.has(STOP_TIMES) and not self.has(proper):
                raise InputError(
                    f"{self.where} has {file}, which GTFS calls {proper}. Rename it."
                )
        if not _TELLTALES & self._members.keys():
            raise InputError(
                f"{self.where} is no GTFS feed, which is a zip file or a folder with {STOP_TIMES}"
            )
        copies = Counter(map(_base, self._sizes))
        if any(copies[file] > 1 for file in _TELLTALES):
            raise InputError(
                f"{self.where} has several feeds. Unpack it, and name the folder of each that you want."
            )

    def has(self, file: str) -> bool:
        return file in self._members

    def insist_on(self, *files: str) -> None:
        if missing := [file for file in files if not self.has(file)]:
            raise InputError(f"{self.where} has no {' and no '.join(missing)}")

    def others(self, used: Collection[str]) -> list[str]:
        return sorted(self._members.keys() - set(used))

    def fault(self, file: str, row: object, cause: str) -> InputError:
        return InputError(f"{self.where}, {file}, row {row}: {cause}")

    @contextmanager
    def _opened(self, file: str, most_bytes: int) -> Iterator[IO[bytes]]:
        member = self._members[file]
        if self._sizes[member] > most_bytes:
            raise InputError(
                f"{self.where}, {file} is larger than the limit of {most_bytes // 10**6:,} MB"
            )
        try:
            if self._path.is_dir():
                with (self._path / member).open("rb") as stream:
                    yield stream
            else:
                with (
                    zipfile.ZipFile(self._path) as archive,
                    archive.open(member) as stream,
                ):
                    yield stream
        except (
            OSError,
            EOFError,
            RuntimeError,
            zipfile.BadZipFile,
            zlib.error,
        ) as error:
            raise InputError(
                f"{self.where}, {file} is not readable ({error})"
            ) from None

    def text(self, file: str) -> str:
        self.insist_on(file)
        with self._opened(file, MOST_TEXT_BYTES) as stream:
            return decode(stream.read(), f"{self.where}, {file}")

    def table(
        self, file: str, needed: Sequence[str], optional: Sequence[str] = ()
    ) -> pd.DataFrame:
        """All the rows of a small table, or none if there is no such file. A missing column is empty."""
        text = self.text(file) if self.has(file) else ""
        return pd.concat(self._chunks(io.StringIO(text), file, needed, optional))

    def stream(
        self,
        file: str,
        needed: Sequence[str],
        optional: Sequence[str],
        reduce: Callable[[pd.DataFrame], pd.DataFrame],
    ) -> pd.DataFrame:
        """What `reduce` leaves of each part of a large table, which is never in memory as a whole."""
        if not self.has(file):
            return reduce(self.table(file, needed, optional))
        with self._opened(file, _MOST_STREAMED_BYTES) as stream:
            return pd.concat(map(reduce, self._chunks(stream, file, needed, optional)))

    def _chunks(
        self, stream: IO[Any], file: str, needed: Sequence[str], optional: Sequence[str]
    ) -> Iterator[pd.DataFrame]:
        columns = [*needed, *optional]
        try:
            for chunk in pd.read_csv(
                stream,
                dtype=str,
                na_filter=False,
                index_col=False,
                skipinitialspace=True,
                usecols=lambda header: str(header).strip() in columns,
                chunksize=_CHUNK_ROWS,
            ):
                chunk = chunk.rename(columns=str.strip, index=lambda row: row + 2)
                if missing := [column for column in needed if column not in chunk]:
                    raise InputError(
                        f"{self.where}, {file} has no column {missing[0]}, between commas"
                    )
                chunk = chunk.assign(
                    **{
                        column: chunk[column].str.strip()
                        for column in chunk.columns.map(str)
                    }
                )
                is_filled = (chunk != "").any(axis=1)
                yield chunk[is_filled].reindex(columns=columns, fill_value="")
        except pd.errors.EmptyDataError:
            yield pd.DataFrame(columns=columns, dtype=str)
        except (pd.errors.ParserError, UnicodeDecodeError) as error:
            raise InputError(
                f"{self.where}, {file} is not readable as CSV in UTF-8 ({error})"
            ) from None

    def seconds(self, file: str, column: pd.Series) -> Floats:
        """Times such as 25:10:00, from the start of their service day. A blank is NaN."""
        return self._parsed(file, column, _seconds, "time such as 08:05:00")

    def numbers(self, file: str, column: pd.Series) -> Floats:
        """A blank is NaN."""
        return self._parsed(file, column, float, "number")

    def points(self, file: str, lat: pd.Series, lon: pd.Series) -> Floats:
        points = np.column_stack([self.numbers(file, lat), self.numbers(file, lon)])
        for row in lat.index[
            np.flatnonzero(~(np.abs(points) <= (90, 180)).all(axis=1))
        ]:
            raise self.fault(
                file, row, f"{lat[row]!r}, {lon[row]!r} is no latitude and longitude"
            )
        return points

    def _parsed(
        self, file: str, column: pd.Series, parse: Callable[[str], float], what: str
    ) -> Floats:
        codes, texts = pd.factorize(column)
        values = np.full(len(texts), math.nan)
        for code, text in enumerate(texts.tolist()):
            try:
                values[code] = parse(text) if text else math.nan
            except ValueError:
                row = column.index[int(np.argmax(codes == code))]
                raise self.fault(
                    file, row, f"its {column.name} {text!r} is no {what}"
                ) from None
        return values[codes]

    def platforms(self, ids: Collection[str] | None = None) -> pd.DataFrame:
        """By id, the `name`, `lat` and `lon` of these stops, or of all at which riders board.

        One with no position has that of its station.
        """
        optional = [
            "stop_name",
            "stop_lat",
            "stop_lon",
            "location_type",
            "parent_station",
        ]
        table = self.table(STOPS, ["stop_id"], optional)
        by_id = table.drop_duplicates("stop_id").set_index("stop_id")
        is_wanted = (
            table["location_type"].isin(("", "0"))
            if ids is None
            else table["stop_id"].isin(ids)
        )
        table = table[is_wanted].drop_duplicates("stop_id")
        lat, lon = (
            table[axis]
            .where(table[axis] != "", table["parent_station"].map(by_id[axis]))
            .fillna("")
            for axis in ("stop_lat", "stop_lon")
        )
        stops = pd.DataFrame(
            self.points(STOPS, lat, lon), table["stop_id"], ["lat", "lon"]
        )
        return stops.assign(
            name=table["stop_name"]
            .where(table["stop_name"] != "", table["stop_id"])
            .array
        )


def _seconds(text: str) -> float:
    if not (match := _TIME.fullmatch(text)):
        raise ValueError(text)
    hours, minutes, seconds = map(int, match.groups("0"))
    return 3600.0 * hours + 60 * minutes + seconds
