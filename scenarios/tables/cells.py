"""The values of cells. Each function raises a ValueError that says what is wrong."""

import datetime as dt
import math
import numbers
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from network.basics.clock import DAY, parse_clock
from scenarios.tables.files import plain
from scenarios.tables.sheets import DAY_ZERO, NO_VALUE

_NUMBER = re.compile(
    r"[-+]?(\d+([.,]\d*)?|[.,]\d+)(e[-+]?\d+)?",
    re.IGNORECASE | re.ASCII,
)
_DATED = re.compile(r"(\d{1,4})([-/.])(\d{1,2})\2(\d{1,4})(?:T|,?\s+)(.+)", re.ASCII)
_OFFSET = re.compile(
    r"(.*:\d\d(?:[.,]\d+)?(?: ?[AaPp][Mm])?) ?(?:Z|UTC|GMT|(?:UTC|GMT)?([-+])(\d\d?)(?::?(\d\d))?)",
)
_MONTHS = [
    "jan",
    "feb",
    "mar",
    "apr",
    "may",
    "jun",
    "jul",
    "aug",
    "sep",
    "oct",
    "nov",
    "dec",
]
_NAMED_MONTH = re.compile(
    (
        rf"^(\d\d?[ -])?({'|'.join(_MONTHS)})[a-z]*\.?[ "
        rf"-](\d\d?,? )?(\d{{4}}|\d\d)\b"
    ),
    re.IGNORECASE | re.ASCII,
)
_TRUTHS = dict.fromkeys(
    ["yes", "y", "true", "t", "1", "x", "ja", "j", "oui", "si", "sí", "✓", "✔"],
    True,
)
_TRUTHS |= dict.fromkeys(["no", "n", "false", "f", "0", "nein", "non"], False)
_WEEKDAYS = [
    "monday|mon|mo|montag|lundi|lunes",
    "tuesday|tues|tue|tu|dienstag|di|mardi|martes",
    "wednesday|wed|we|mittwoch|mi|mercredi|mi[eé]rcoles",
    "thursday|thurs|thur|thu|th|donnerstag|jeudi|jueves",
    "friday|fri|fr|freitag|vendredi|viernes",
    "saturday|sat|sa|samstag|samedi|s[aá]bado",
    "sunday|sun|su|sonntag|so|dimanche|domingo",
]
_LEADING_WEEKDAY = re.compile(
    rf"^({'|'.join(_WEEKDAYS)})\.?,? (?=\w+[ ./-])",
    re.IGNORECASE,
)
_UNIX_TIMES = 10**9  # seconds from 1970 to 2001
_EXCEL_YEARS = 36_526, 51_136  # its numbers for the start of 2000 and of 2040
_NOTHING = {"na", "n/a", "nan", "nat", "null", "none", "-", "–", "—"}
_ERROR = re.compile(
    r"#(N/A|NV|(REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC|WERT|BEZUG|ZAHL)!|NAME\?)",
    re.IGNORECASE,
)


class Moment(NamedTuple):
    """Holds a clock time with its possible dates, for `LocalClock` to settle.

    01/02/2024 has two, and a plain time none.
    """

    minutes: float
    dates: tuple[dt.date, ...] = ()
    offset: float | None = None  # minutes ahead of UTC, if it says


@dataclass(frozen=True)
class Flawed:
    """Stands in a cell for a value that could not be made, so that `Cells` reports it with its row."""

    cause: str

    def __str__(self) -> str:
        return self.cause


def is_nothing(cell: Any) -> bool:
    """Whether a cell is empty, or says so."""
    return cell is None or (isinstance(cell, str) and cell.lower() in _NOTHING)


def text(cell: Any) -> str:
    """Ids stay as written. A spreadsheet's whole number has no decimals."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell)


def label(cell: Any) -> str:
    """As `text`, in a column where `NA` and `-` mean that there is none."""
    return text(cell)


def number(cell: Any) -> float:
    written = str(cell).replace("−", "-")
    # Wide digits are digits. A raised one marks a footnote, and 12² is not 122.
    if not written.isascii() and "No" not in map(unicodedata.category, written):
        written = unicodedata.normalize("NFKC", written)
    written = written.lstrip("'").rstrip("° ")
    if isinstance(cell, bool) or not _NUMBER.fullmatch(written):
        raise ValueError(f"{text(cell)!r} is not a number")
    value = float(written.replace(",", "."))
    if not math.isfinite(value):
        raise ValueError(f"{cell} is too large")
    return value


def amount(cell: Any) -> float:
    value = number(cell)
    if not 0 <= value <= 1e6:
        raise ValueError(f"{text(cell)} must be from 0 to a million")
    return value


def money(cell: Any) -> float:
    """An amount, which may bear the sign of its currency, or be the word "free"."""
    if not isinstance(cell, str):
        return amount(cell)
    return 0.0 if plain(cell) == "free" else amount(cell.strip("$€£¥ \xa0"))


def count(cell: Any) -> int:
    value = amount(cell)
    if not value.is_integer() or value > 1000:
        raise ValueError(f"{text(cell)} is not a whole number of people")
    return int(value)


def truth(cell: Any) -> bool:
    word = plain(text(cell).removesuffix(".0")) or text(cell)
    if word not in _TRUTHS:
        raise ValueError(f"{text(cell)!r} is neither yes nor no")
    return _TRUTHS[word]


def weekday(cell: Any) -> int:
    """0 for Monday."""
    for day, names in enumerate(_WEEKDAYS):
        if re.fullmatch(names, plain(cell)):
            return day
    raise ValueError(f"{text(cell)!r} is not a day of the week")


def are_excel_times(values: Sequence[float]) -> bool:
    """Whether numbers are fractions of a day, alone or with a date within a year or two."""
    if all(value.is_integer() for value in values):
        return False
    first, last = _EXCEL_YEARS
    are_dated = first < min(values) and max(values) < min(last, min(values) + 800)
    return are_dated or (min(values) >= 0 and max(values) < 2)


def counted_time(cell: Any, unit: str) -> Any:
    """A number of minutes or seconds, or 805 for 08:05, as a time. Any other cell stays."""
    try:
        value = number(cell)
    except ValueError:
        return cell
    if unit == "hhmm":
        return f"{int(value // 100)}:{int(value % 100):02d}"
    seconds = 60 * value if unit == "minutes" else value
    if _UNIX_TIMES < seconds < 4 * _UNIX_TIMES:
        return dt.datetime.fromtimestamp(seconds, dt.UTC)
    return dt.timedelta(seconds=seconds) if 0 <= seconds < _UNIX_TIMES else cell


def moment(cell: Any) -> Moment:
    """A clock time as text or as a spreadsheet holds it, with or without a date."""
    if isinstance(cell, dt.timedelta):
        return _within_two_days(cell.total_seconds() / 60, cell)
    if isinstance(cell, dt.time):
        seconds = (
            cell.hour * 3600 + cell.minute * 60 + cell.second + cell.microsecond / 1e6
        )
        return Moment(round(seconds) / 60)
    if isinstance(cell, dt.datetime):
        ahead = cell.utcoffset()
        found = _dated(moment(cell.time()).minutes, (cell.date(),))
        if ahead is None:
            return found
        return found._replace(offset=ahead.total_seconds() / 60)
    written = " ".join(str(cell).split()).lstrip("'")
    if isinstance(cell, numbers.Real) or _NUMBER.fullmatch(written):
        return _serial(number(cell), written)
    if zoned := _OFFSET.fullmatch(written):
        offset = 60 * int(zoned[3] or 0) + int(zoned[4] or 0)
        return moment(zoned[1])._replace(offset=-offset if zoned[2] == "-" else offset)
    if days := re.fullmatch(r"([01]) days?,? (.+)", written):
        return Moment(int(days[1]) * DAY + parse_clock(days[2]))
    written = _with_a_plain_date(written)
    dated = _DATED.fullmatch(written)
    if not dated:
        return Moment(parse_clock(written))
    first, separator, second, last, clock = dated.groups()
    dates = _readings(first, separator, second, last)
    if not dates:
        raise ValueError(f"{written!r} has no possible date")
    return _dated(parse_clock(clock), dates)


@lru_cache(4096, typed=True)
def time_of_day(cell: Any) -> float:
    """Minutes after midnight, by the local clock."""
    found = moment(cell)
    if found.offset == 0:
        raise ValueError(f"{cell} is in UTC. Give the local clock time, as in 07:00")
    return found.minutes


def has_clock_times(column: Sequence[Any]) -> bool:
    """Whether a column's first filled cell is one, with or without a date."""
    cell = next((cell for cell in column if not is_nothing(cell)), None)
    if isinstance(cell, str):
        return re.match(r"([-/.\d]+[ T])?\d\d?:\d\d", cell) is not None
    return isinstance(cell, dt.time | dt.datetime | dt.timedelta)


def _readings(
    first: str,
    separator: str,
    second: str,
    last: str,
) -> tuple[dt.date, ...]:
    """The dates that three numbers may mean. Only 1/2/24 and 1-2-24 can have two."""
    year = int(last) + 2000 if len(last) <= 2 else int(last)
    if len(first) > 2:
        readings = [_date(int(first), int(second), int(last))]
    else:
        readings = [_date(year, int(second), int(first))]
        if separator != ".":
            readings.append(_date(year, int(first), int(second)))
    return tuple(dict.fromkeys(filter(None, readings)))


def date(cell: Any) -> tuple[dt.date, ...]:
    """The possible readings of a date."""
    if isinstance(cell, dt.date):
        return (cell.date() if isinstance(cell, dt.datetime) else cell,)
    return _written_date(text(cell))


@lru_cache(maxsize=4096)
def _written_date(written: str) -> tuple[dt.date, ...]:
    try:
        if re.fullmatch(r"(19|20)\d{6}", written):
            return (dt.date.fromisoformat(written),)
        if written.isdecimal():  # Excel's own number
            return moment(f"{written}.5").dates
        in_figures = _with_a_plain_date(written)
        day = re.split(r"\s|(?<=\d)T", in_figures)[0]
        return moment(f"{day} 12:00").dates
    except ValueError:
        raise ValueError(f"{written!r} is not a date. Write it as 2024-03-05") from None


def _with_a_plain_date(written: str) -> str:
    """Without the weekday before it, and with a number for a month's name."""
    return _NAMED_MONTH.sub(_in_figures, _LEADING_WEEKDAY.sub("", written))


def _in_figures(date: re.Match[str]) -> str:
    """`6 Mar 2024` and `March 6, 2024` as `6.3.2024`."""
    day = (date[1] or date[3] or "0").strip(" ,-")
    return f"{day}.{_MONTHS.index(date[2].lower()) + 1}.{date[4]}"


def _date(year: int, month: int, day: int) -> dt.date | None:
    try:
        return dt.date(year, month, day) if 1800 < year < 3000 else None
    except ValueError:
        return None


def _dated(minutes: float, dates: tuple[dt.date, ...]) -> Moment:
    """Excel shows a plain time on its day zero, in 1899 or 1904, and 25:10 on the day after."""
    if dates[0].year > 1904:
        return Moment(minutes, dates)
    zero = dt.date(1904, 1, 1) if dates[0].year == 1904 else dt.date(1899, 12, 31)
    days = max(0, (dates[0] - zero).days)
    return _within_two_days(minutes + DAY * days, dates[0])


def _within_two_days(minutes: float, cell: object) -> Moment:
    if not 0 <= minutes < 2 * DAY:
        raise ValueError(f"{cell} is not a time of this day or the next")
    return Moment(round(minutes * 60) / 60)


def _serial(days: float, written: str) -> Moment:
    """Excel's own numbers: a fraction of a day, or days since 1900. 8.30 and 830 are neither."""
    if 20_000 < days < 80_000 and not days.is_integer():
        since = dt.timedelta(seconds=round(days * 86_400))
        return moment(DAY_ZERO + since)
    clock_like = re.fullmatch(r"0\d[.,]\d\d|1([.,]\d\d?)?|0\d+", written)
    if 0 <= days < 2 and not clock_like:
        return _within_two_days(days * DAY, written)
    raise ValueError(f"{written!r} is not a clock time. Write it as 08:05")


def calculated(cell: Any) -> Any:
    if isinstance(cell, Flawed):
        raise ValueError(cell.cause)
    if isinstance(cell, str) and cell.startswith("#"):
        if cell == NO_VALUE:
            raise ValueError(
                "a formula with no stored value. Open the file in a spreadsheet, and save it",
            )
        if _ERROR.fullmatch(cell):
            raise ValueError(
                f"{cell} is a formula that failed. Mend it, or empty the cell",
            )
    return cell
