"""A GTFS feed: a zip file, or a folder."""

import io
import zipfile
from collections.abc import Collection, Sequence
from pathlib import Path

import pandas as pd

from network import InputError
from network.basics.text import MOST_TEXT_BYTES, decode, read_bytes

ZONES = "locations.geojson"
STOPS = "stops.txt"


def is_feed(path: Path) -> bool:
    """A folder goes by one of its files. A workbook is a zip file too."""
    is_workbook = path.suffix.lower() in (".xlsx", ".xlsm", ".ods")
    return path.name in (ZONES, STOPS) or (zipfile.is_zipfile(path) and not is_workbook)


class Feed:
    """Reads the files of a GTFS feed, zipped or not, for `Area`, `FlexHours` and `Stops`.

    `key` is the scenario's, for messages.
    """

    def __init__(self, path: Path, key: str) -> None:
        self._archive = None
        self._folder = path.parent
        if path.name in (ZONES, STOPS):
            self.name = path.resolve().parent.name
            files = [*path.parent.glob("*.txt"), *path.parent.glob(ZONES)]
            self._members = {file.name: file.name for file in files}
        else:
            self.name = path.name
            self._archive = zipfile.ZipFile(io.BytesIO(read_bytes(path)))
            self._members = {
                member.rpartition("/")[2]: member
                for member in self._archive.namelist()
                if member.endswith((".txt", ".geojson")) and "__MACOSX" not in member
            }
        self.where = f"{key}: {self.name}"

    def has(self, file: str) -> bool:
        return file in self._members

    def others(self, used: Collection[str]) -> list[str]:
        return sorted(self._members.keys() - set(used))

    def text(self, file: str) -> str:
        if not self.has(file):
            raise InputError(f"{self.where} has no {file}")
        if not self._archive:
            return decode(read_bytes(self._folder / file), f"{self.where}, {file}")
        if self._archive.getinfo(self._members[file]).file_size > MOST_TEXT_BYTES:
            raise InputError(f"{self.where}, {file} is too large to read")
        try:
            return decode(
                self._archive.read(self._members[file]),
                f"{self.where}, {file}",
            )
        except (zipfile.BadZipFile, NotImplementedError) as error:
            raise InputError(
                f"{self.where}, {file} is not readable ({error})",
            ) from None

    def table(self, file: str, columns: Sequence[str]) -> pd.DataFrame:
        """These columns as text, by the number of each row. Those that it lacks are empty."""
        text = self.text(file) if self.has(file) else ""
        if not text.strip():
            return pd.DataFrame(columns=list(columns), dtype=str)
        try:
            table = pd.read_csv(
                io.StringIO(text),
                dtype=str,
                keep_default_na=False,
                index_col=False,
                usecols=lambda header: str(header).strip() in columns,
            )
        except ValueError as error:
            raise InputError(
                f"{self.where}, {file} is not readable ({error})",
            ) from None
        table = (
            table.rename(columns=str.strip)
            .fillna("")
            .reindex(columns=list(columns), fill_value="")
        )
        table.index += 2
        return table.astype(str).apply(lambda column: column.str.strip())
