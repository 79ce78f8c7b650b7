"""Whether the condition of a timed restriction can hold during some hours of a day.

Conditions are in OpenStreetMap's `opening_hours` syntax. Wherever there is doubt, as with
holidays, daylight, the weather or text that cannot be read, the answer is that it can.
"""

import calendar
import datetime as dt
import re

from opening_hours import OpeningHours, ParserError, State  # type: ignore[attr-defined]

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")  # fmt: skip
_MONTH = f"({'|'.join(_MONTHS)})"
_WEEKDAY = "(?:Mo|Tu|We|Th|Fr|Sa|Su)"
_ANY_WEEK = [dt.date(2024, 1, day) for day in range(1, 8)]

_EXCEPTION = re.compile(r"[^:]*\b(off|closed)\s*", re.I)  # of whole days
_HOLIDAY = re.compile(r"\b[PS]H\b", re.I)
_HOLIDAY_ON_WEEKDAYS = re.compile(rf"\b[PS]H\s+(?={_WEEKDAY})", re.I)
# The library would take fixed hours for the sun's, and 2100-2300 for years.
_MISREAD = re.compile(r"sunrise|sunset|dawn|dusk|\b\d\d[03]0\s*-\s*\d\d[03]0\b", re.I)
_WEEKLY = re.compile(rf"(?:{_WEEKDAY}|[PS]H|off|closed|\d\d?:\d\d|[-,;\s])*", re.I)
_ISO_DATE = re.compile(r"\b(\d{4})-(0[1-9]|1[0-2])-(\d\d)\b")
_SPAN_OF_MONTHS = re.compile(
    rf"\b(\d{{4}}) {_MONTH}\s*-\s*(?:(\d{{4}}) )?{_MONTH}\b(?!\s*\d\d?\b(?!:))",
)


def can_hold(condition: str, day: dt.date | None, hours: tuple[float, float]) -> bool:
    """`hours` are minutes after the day's midnight. A `day` of None may be any."""
    text = re.sub(r"[()]", " ", condition)
    parts = re.split(r"\sAND\s", text, flags=re.I)
    # Mappers list hours or days with "and" too, as in 07:00-09:00 and 16:00-18:00.
    by_sort: dict[tuple[bool, bool], list[bool]] = {}
    for part in parts:
        sort = ":" in part, bool(re.search(_WEEKDAY, part))
        by_sort.setdefault(sort, []).append(_part_can_hold(part.strip(), day, hours))
    return all(map(any, by_sort.values()))


def _part_can_hold(text: str, day: dt.date | None, hours: tuple[float, float]) -> bool:
    if _MISREAD.search(text) or (day is None and not _WEEKLY.fullmatch(text)):
        return True
    days = [day] if day else _ANY_WEEK
    try:
        schedules = [OpeningHours(rule) for rule in _rules(_in_standard_form(text))]
        return any(
            _meets(schedule, each, hours) for schedule in schedules for each in days
        )
    except (ParserError, OverflowError):
        return True


def _in_standard_form(text: str) -> str:
    """Mappers also write dates as 2026-03-01, and spans as 2026 Nov-2027 Mar."""

    def date(match: re.Match[str]) -> str:
        return f"{match[1]} {_MONTHS[int(match[2]) - 1]} {match[3]}"

    def span(match: re.Match[str]) -> str:
        year, first, last_year, last = match.groups()
        if last_year is None:
            passes_new_year = _MONTHS.index(last) < _MONTHS.index(first)
            last_year = int(year) + 1 if passes_new_year else year
        _, length = calendar.monthrange(int(last_year), _MONTHS.index(last) + 1)
        return f"{year} {first} 01-{last_year} {last} {length}"

    return _SPAN_OF_MONTHS.sub(span, _ISO_DATE.sub(date, text))


def _rules(text: str) -> list[str]:
    """Each rule by itself, with the days that later ones except.

    By the letter, a rule for Saturday would cut short Friday's night, which no mapper means.
    Any day may be a holiday, and none surely is.
    """
    rules = [rule for rule in text.split(";") if rule.strip()]
    found = []
    for index, rule in enumerate(rules):
        if _EXCEPTION.fullmatch(rule):
            continue
        exceptions = list(filter(_EXCEPTION.fullmatch, rules[index:]))
        on_a_holiday = _HOLIDAY.sub("Mo-Su", _HOLIDAY_ON_WEEKDAYS.sub("", rule))
        for reading in {rule, on_a_holiday}:
            found.append(";".join([reading, *exceptions]).strip())
    return found or ["24/7"]


def _meets(schedule: OpeningHours, day: dt.date, hours: tuple[float, float]) -> bool:
    midnight = dt.datetime.combine(day, dt.time())
    start, end = (midnight + dt.timedelta(minutes=minutes) for minutes in hours)
    return any(
        state != State.CLOSED for _, _, state, _ in schedule.intervals(start, end)
    )
