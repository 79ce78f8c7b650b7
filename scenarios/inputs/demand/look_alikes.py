"""Columns of a request table that are plainly ours, though they go by other names.

Each would change the answer, so it is used unless `requests.columns` says otherwise. Those that
only may be ours are asked about, in `doubts.py`.
"""

import re
from collections.abc import Collection, Sequence

from scenarios.tables import cells, recognition
from scenarios.tables.columns import Column, Stage
from scenarios.tables.files import Options, plain
from scenarios.tables.grid import Grid
from scenarios.tables.reader import Layout, named_anyway, with_guesses
from scenarios.tables.recognition import ENDS, ENOUGH, Found, present
from scenarios.tables.vocabulary import Word

# Several columns add up to each of these, so one that has our name does not stand for all.
_ADDED_UP = ("companions", "wheelchair", "stretcher", "status")
_STANDING = re.compile(r"(is)?(subscription|standing)(order|trip|ride)?(flag|yn)?")
_ASKED_FOR = (Stage.PROMISED, Stage.REQUESTED)


def with_look_alikes(grid: Grid, layout: Layout, options: Options) -> Options:
    """The options with these columns named, which a note says."""
    used = named_anyway(grid, layout, options)
    used |= {ours: options.titles(ours) for ours in options.columns}
    own = {
        ours: [
            grid.whole_column(index)
            for index in map(grid.index, titles)
            if index is not None
        ]
        for ours, titles in used.items()
    }
    taken = [column for columns in own.values() for column in columns]
    others = (grid.whole_column(index) for index in range(len(grid.titles)))
    free = [column for column in others if column.is_filled and column not in taken]
    found = {
        ours: [*own.get(ours, ()), *columns]
        for ours, columns in _look_alikes(free, own).items()
        if ours in layout.columns and (ours not in own or ours in _ADDED_UP)
    }
    # Where each row is a stop, its times belong to its own end.
    if "kind" in layout.columns:
        found = {ours: found[ours] for ours in found if ours not in layout.times}
    return with_guesses(grid, layout, options, found, overruling=_ADDED_UP)


def _look_alikes(free: Sequence[Column], own: Found) -> Found:
    found = recognition.party_columns(free)
    found |= present(rider=_rider(free), return_time=recognition.return_column(free))
    found |= present(standing=_standing(free))
    if statuses := _statuses(free, own):
        found["status"] = statuses
    found |= _times(free, own)
    times = [
        column
        for ours, columns in (found | own).items()
        if ours.endswith(("_time", "_earliest", "_latest"))
        for column in columns
    ]
    has_dates = any(column.has_dated_times for column in times)
    if not has_dates and not own.keys() & {"date", "service_day"}:
        found |= _day(free)
    return found


def _statuses(free: Sequence[Column], own: Found) -> list[Column]:
    """A "Billing Status" or a "Subscription" may be cancelled though the ride is not."""
    marks = [column for column in free if recognition.marks_an_absence(column)]
    named = [
        column for column in free if column.says(Word.STATUS) and not column.obscurity
    ]
    worded = None if "status" in own else recognition.status_column(named)
    return [worded, *marks] if worded else marks


def _standing(free: Sequence[Column]) -> Column | None:
    """Americans say subscription trip. A column of that name may also hold an id."""
    for column in free:
        is_named = _STANDING.fullmatch(plain(column.title))
        if is_named and column.reads_as(cells.truth, 1.0):
            return column
    return None


def _rider(free: Sequence[Column]) -> Column | None:
    return recognition.rider_column(list(filter(_may_name_riders, free)))


def _may_name_riders(column: Column) -> bool:
    """A "User" may be the clerk, a "Customer" the county, and a "Passenger" a count."""
    if "user" in plain(column.title) or not column.says(Word.RIDER):
        return False
    if column.says(Word.ID, Word.NAME):
        return max(column.numbers, default=ENOUGH) >= ENOUGH
    has_many = len(column.distinct) >= min(ENOUGH, max(2, len(column.values) / 3))
    return has_many and not column.has_flags


def _times(free: Sequence[Column], own: Found) -> Found:
    clocks = [
        column for column in free if column.has_clock_times and not column.obscurity
    ]
    unplanned = [column for column in clocks if column.stage is not Stage.SCHEDULED]
    found = recognition.window_columns(unplanned)
    rest = [column for column in clocks if [column] not in found.values()]
    for end in ENDS:
        asked = [
            column
            for column in recognition.times_at(rest, end, _ASKED_FOR)
            if column.end
            or not column.has_dated_times  # which may be when it was requested
        ]
        if asked and not _has_window(end, own):
            found[f"{end}_time"] = asked[:1]
    names_no_end = any(
        column.end is None for column in (found | own).get("pickup_time", ())
    )
    if names_no_end and "dropoff_time" not in {*own, *found}:
        found |= present(anchor=recognition.anchor_column(free))
    return found


def _has_window(end: str, names: Collection[str]) -> bool:
    return f"{end}_earliest" in names and f"{end}_latest" in names


def _day(free: Sequence[Column]) -> Found:
    """One whose header says no more than that it is the day of the trip."""
    words = (
        Word.DATE,
        Word.DAY,
        Word.TRIP,
        Word.DURATION,
        Word.FROM,
        Word.APPOINTMENT,
        Word.SCHEDULED,
    )
    named = [
        column
        for column in free
        if column.says(Word.DATE, Word.DAY) and column.says_only(*words)
    ]
    return recognition.day_column(named)
