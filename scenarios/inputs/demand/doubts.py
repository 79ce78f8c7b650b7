"""Columns of a request table that are not used, though they may well change the answer.

Each is asked about, until `requests.columns` says what it is.
"""

import json
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

from network.basics.errors import refuse
from network.basics.notes import note
from scenarios.inputs.demand import doubtful_times
from scenarios.inputs.demand.parties import NEED_COLUMNS, Parties, usual_type
from scenarios.inputs.demand.request_table import LAYOUT, RequestTable
from scenarios.inputs.demand.statuses import status_of
from scenarios.inputs.notes import RequestNote
from scenarios.inputs.settings.riders import AMBULATORY, NEEDS, RiderTypes, takes_a_seat
from scenarios.tables import cells, codes, recognition
from scenarios.tables.columns import Column, Stage
from scenarios.tables.faults import Cells
from scenarios.tables.files import Options, plain
from scenarios.tables.grid import cell_at
from scenarios.tables.reader import Row, Table, named_anyway
from scenarios.tables.vocabulary import Word

_MOST_TYPES = 8


class Doubt(NamedTuple):
    """Describes an unused column that may be `ours`, so that `load` and `init` can ask about it.

    `cause` goes on from its title.
    """

    ours: str
    title: str
    cause: str
    remedy: str = ""  # where naming the column would not do

    def question(self, table: Table) -> str:
        """With the two ways to settle it."""
        own = [table.grid.titles[index] for index in table.indices.get(self.ours, ())]
        key = f"columns.{self.ours}"
        remedy = (
            self.remedy or f"To use it, say [requests] {key} = {_as_toml([self.title])}"
        )
        return (
            f"{table.name}: the column {self.title} {self.cause}. {remedy}. "
            f"To do without it, say [requests] {key} = {_as_toml(own)}"
        )


def _as_toml(titles: Sequence[str]) -> str:
    return json.dumps(titles[0] if len(titles) == 1 else titles, ensure_ascii=False)


def doubts(
    requests: RequestTable,
    riders: RiderTypes,
    decided: Collection[str],
) -> list[Doubt]:
    """One at most for each of our columns, but for those that are `decided`."""
    table = requests.table
    unused = (table.grid.whole_column(index) for index in table.unused)
    free = [column for column in unused if column.is_filled]
    found = [
        *_near_misses(table, free),
        *_types(table, free),
        *_needs(requests, riders, free, decided),
        *_statuses(table, free),
        *_completions(table, free),
        *_days(requests, free),
        *_promises(table, free),
        *_pickups(table, free),
        *_anchors(table, free),
        *_returns(table, free),
        *_bookings(requests, free),
    ]
    firsts = {
        doubt.ours: doubt for doubt in reversed(found) if doubt.ours not in decided
    }
    return list(reversed(firsts.values()))


def insist_on_no_doubts(requests: RequestTable, riders: RiderTypes) -> None:
    found = doubts(requests, riders, requests.asked.columns)
    refuse(
        [
            *(doubt.question(requests.table) for doubt in found),
            *doubtful_times.questions(requests),
        ],
    )


def tell_of_unused_fares(requests: RequestTable) -> None:
    """Such a column may be the whole party's fare, or what a funder is billed."""
    table = requests.table
    if "fare" in {*table.headers, *requests.asked.columns}:
        return
    for column in map(table.grid.whole_column, table.unused):
        if re.search("(?<!wel)fare|copay", plain(column.title)) and column.readings(
            cells.money,
        ):
            note(RequestNote.FARE_UNUSED(table=table.name, title=column.title))


def _filled(table: Table, column: Column) -> Iterator[tuple[Row, object]]:
    """The rows that are to be planned and have a cell in a column, each with that cell."""
    index = table.grid.titles.index(column.title)
    for row in table.rows:
        cell = cell_at(row.written, index)
        if not cells.is_nothing(cell) and status_of(row) != "cancelled":
            yield row, cell


def _near_misses(table: Table, free: Sequence[Column]) -> Iterator[Doubt]:
    by_title = {column.title: column for column in free}
    for title, ours in table.near_misses:
        if title in by_title and _could_be(ours, by_title[title]):
            yield Doubt(ours, title, f"is not used, but nearly spells {ours}")


def _could_be(ours: str, column: Column) -> bool:
    """By its values. What only names or labels a ride changes no answer."""
    if ours in LAYOUT.times:
        is_a_record = column.stage in (Stage.SCHEDULED, Stage.ACTUAL)
        return not is_a_record and (column.has_clock_times or column.has_counted_times)
    if ours.endswith(("_lat", "_lon")):
        return column.has_degrees
    if ours == "date":
        return column.has_dates
    if ours in ("rider", "type", "share_group", "pinned_to", "service_day"):
        return True
    is_a_label = ours in ("id", *recognition.ENDS) or ours.endswith("_address")
    return not is_a_label and (column.has_flags or bool(column.numbers))


def _types(table: Table, free: Sequence[Column]) -> Iterator[Doubt]:
    """Codes such as 0 and 1 may well say who uses a wheelchair."""
    if table.headers.keys() & set(NEED_COLUMNS):
        return
    for column in free:
        is_named = column.says(Word.TYPE) and column.says_only(Word.TYPE, Word.RIDER)
        if is_named and 1 < len(column.distinct) <= _MOST_TYPES:
            yield Doubt("type", column.title, "may say who needs more than a seat")


def _needs(
    requests: RequestTable,
    riders: RiderTypes,
    free: Sequence[Column],
    decided: Collection[str],
) -> Iterator[Doubt]:
    """Where a row that states a need would be planned for seats alone."""
    table = requests.table
    parties = Parties(Cells(table), riders, requests.options)
    declined = _declined(
        table,
        free,
        [ours for ours in decided if ours not in table.headers],
    )
    for column in free:
        is_a_place = column.says(
            Word.ADDRESS,
            Word.STREET,
            Word.CITY,
            Word.STOP,
            Word.NAME,
        )
        if column.title in declined or is_a_place or column.says(Word.CAPACITY):
            continue
        needs = _needs_in(column)
        for row, cell in _filled(table, column) if needs else ():
            if cells.text(cell) in needs and all(
                takes_a_seat(riders[name]) for name in parties.of(row)
            ):
                cause = f"seems to state a need in row {row.number}, which would be planned for a seat"
                remedy = 'Say who needs a wheelchair space with a yes in a column "wheelchair"'
                yield Doubt("wheelchair", column.title, cause, remedy)
                break


def _declined(table: Table, free: Sequence[Column], names: Collection[str]) -> set[str]:
    """The titles of the columns that would have been these of ours."""
    meant = recognition.titles_of(recognition.need_columns(free))
    meant |= named_anyway(table.grid, table.layout, Options())
    return {title for ours in names for title in meant.get(ours, ())}


def _needs_in(column: Column) -> set[str]:
    """Its values that state a need."""
    is_named = recognition.is_named_for_needs(column) or codes.NEED_IN_TEXT.search(
        column.title,
    )
    is_a_measure = not is_named and column.reads_as(cells.number, 1)
    return (
        set() if is_a_measure else set(filter(_test_for_needs(column), column.distinct))
    )


def _test_for_needs(column: Column) -> Callable[[str], object]:
    """Whether a value states a need, going by what sort of column it is in."""
    if recognition.has_space_codes(column):
        return _lists_a_need
    if recognition.is_named_for_needs(column):
        return lambda text: usual_type(text, column.title) != AMBULATORY
    if recognition.has_wheelchair_codes(column):
        return lambda text: usual_type(text) in NEEDS
    is_of_time = column.says(Word.TIME, Word.DURATION, Word.ASIDE)
    if codes.NEED_IN_TEXT.search(column.title) and column.has_flags and not is_of_time:
        return codes.is_set
    return codes.NEED_IN_TEXT.search


def _lists_a_need(text: str) -> bool:
    try:
        return any(usual_type(code) in NEEDS for code in codes.spaces(text))
    except ValueError:
        return False


def _statuses(table: Table, free: Sequence[Column]) -> Iterator[Doubt]:
    """A column that may be about something else, or a second one, which cancels further rides."""
    column = recognition.status_column(free)
    if column is None:
        return
    filled = _filled(table, column)
    cancelled = (row for row, cell in filled if codes.status(cell) == "cancelled")
    if row := next(cancelled, None):
        cause = f"seems to mark row {row.number} as cancelled"
        yield Doubt("status", column.title, cause)


def _completions(table: Table, free: Sequence[Column]) -> Iterator[Doubt]:
    """A no under "Completed" may be a cancellation, a no-show or a denial."""
    for column in free:
        last_word = re.split(r"[ _]", column.title)[-1]
        if codes.status(last_word) != "completed" or not column.has_flags:
            continue
        undriven = (
            row
            for row, cell in _filled(table, column)
            if codes.is_set(cell) is False and status_of(row) is None
        )
        if row := next(undriven, None):
            cause = f"seems to say that row {row.number} was not driven"
            yield Doubt("status", column.title, cause)


def _days(requests: RequestTable, free: Sequence[Column]) -> Iterator[Doubt]:
    if requests.days.all:
        return
    found = recognition.day_column(free)
    dated = [
        column for column in recognition.time_columns(free) if column.has_dated_times
    ]
    for ours, (column, *_) in (found or ({"date": dated} if dated else {})).items():
        written = [cell for _, cell in _filled(requests.table, column)]
        if column in dated:
            moments = Column("", written).readings(cells.moment)
            days = {
                moment.dates
                for moment in moments
                if moment.minutes > requests.calendar.night_ends
            }
        else:
            days = set(map(cells.text, written))
        if len(days) > 1:
            yield Doubt(
                ours,
                column.title,
                "seems to name several days, whose rows would be planned as one",
            )


def _promises(table: Table, free: Sequence[Column]) -> Iterator[Doubt]:
    """What a rider was promised counts before what they asked for."""
    clocks = [column for column in free if column.has_clock_times]
    for column in recognition.times_at(clocks, "pickup", [Stage.PROMISED]):
        if "pickup_time" in table.headers:
            cause = f"seems to hold what riders were promised, unlike {table.headers['pickup_time']}"
            yield Doubt("pickup_time", column.title, cause)


def _pickups(table: Table, free: Sequence[Column]) -> Iterator[Doubt]:
    """Where appointments are the only times that are used."""
    if table.headers.keys() & {"pickup_time", "pickup_earliest", "pickup_latest"}:
        return
    stages = [Stage.PROMISED, Stage.REQUESTED, Stage.UNSTATED]
    if any("dropoff_time" not in row.cells for row in table.rows):
        stages.append(Stage.SCHEDULED)
    clocks = [column for column in free if column.has_clock_times]
    for column in recognition.times_at(clocks, "pickup", stages):
        yield Doubt("pickup_time", column.title, "may hold the times of the pickups")


def _anchors(table: Table, free: Sequence[Column]) -> Iterator[Doubt]:
    if "dropoff_time" not in table.headers and (
        column := recognition.anchor_column(free)
    ):
        yield Doubt(
            "anchor",
            column.title,
            "seems to say that some of the times are appointments",
        )


def _returns(table: Table, free: Sequence[Column]) -> Iterator[Doubt]:
    """A round trip with no row for its way back would lose that ride."""
    if "return_time" in table.headers:
        return
    for column in free:
        if not column.says(Word.RETURN):
            continue
        if column.has_clock_times:
            yield Doubt("return_time", column.title, "may say when a ride back begins")
        elif "round" in plain(column.title) and any(map(codes.is_set, column.distinct)):
            cause = "marks round trips, of which only the way out would be planned"
            remedy = 'Give the ways back rows of their own, or their times in a column "return_time"'
            yield Doubt("return_time", column.title, cause, remedy)


def _bookings(requests: RequestTable, free: Sequence[Column]) -> Iterator[Doubt]:
    """A plan that knows of the day's calls beforehand is flattered."""
    table = requests.table
    if "booked_at" in table.headers:
        return
    calls = [
        column
        for column in free
        if column.says(Word.BOOKING)
        and not (column.says(Word.ASIDE, Word.CANCELLED) or column.end)
    ]
    dates = next((column for column in calls if column.has_dates), None)
    for column in filter(lambda column: column.has_clock_times, calls):
        dated = column if column.has_dated_times else dates
        if dated and requests.days.all:
            rows = (
                row
                for row, cell in _filled(table, dated)
                if requests.days.day_of(row) in _dates_in(cell)
            )
        else:
            rows = (row for row, _ in _filled(table, column))
        if row := next(rows, None):
            cause = f"may say that row {row.number} was booked on the day, too late for the plan"
            yield Doubt("booked_at", column.title, cause)


def _dates_in(cell: object) -> Sequence[object]:
    try:
        return cells.date(cell)
    except ValueError:
        return ()
