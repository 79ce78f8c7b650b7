"""Which column of a table holds what, going by its header and by its values."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from scenarios.tables import cells, codes
from scenarios.tables.columns import Column, Stage
from scenarios.tables.files import plain
from scenarios.tables.vocabulary import Word

ENDS = ("pickup", "dropoff")
# By our name for it. Several columns are joined.
Found = dict[str, list[Column]]

_NO_RIDE_TIME = (
    Word.ASIDE,
    Word.BOOKING,
    Word.CANCELLED,
    Word.NO_SHOW,
    Word.RETURN,
    Word.DURATION,
    Word.BREAK,
)
_PLACE_WORDS = (
    Word.ADDRESS,
    Word.STREET,
    Word.HOUSE,
    Word.CITY,
    Word.POSTCODE,
    Word.STOP,
)
_MOST_WHEELCHAIRS = 4  # in the usual party
ENOUGH = 10  # values, to see a pattern in
_EDGES = {"earliest": Word.EARLIEST, "latest": Word.LATEST}
_END_WORDS = (Word.FROM, Word.TO, Word.DEPART, Word.ARRIVE)


def likeliest(
    columns: Iterable[Column],
    test: Callable[[Column], object],
) -> Column | None:
    """Of the filled columns that pass, the first with the plainest header."""
    passing = [column for column in columns if column.is_filled and test(column)]
    return min(passing, key=lambda column: column.obscurity, default=None)


def likeliest_saying(columns: Iterable[Column], word: Word) -> Column | None:
    return likeliest(columns, lambda column: column.says(word))


def present(**choices: Column | None) -> Found:
    return {ours: [column] for ours, column in choices.items() if column}


def titles_of(found: Found) -> dict[str, list[str]]:
    return {
        ours: [column.title for column in columns] for ours, columns in found.items()
    }


def time_columns(columns: Sequence[Column]) -> list[Column]:
    """Those with times of a ride. Numbers count only where there are no clock times."""
    possible = [
        column
        for column in columns
        if not column.says(*_NO_RIDE_TIME) and not _ends_an_appointment(column)
    ]
    clocks = [column for column in possible if column.has_clock_times]
    return clocks or [column for column in possible if column.has_counted_times]


def _ends_an_appointment(column: Column) -> bool:
    return column.says(Word.APPOINTMENT) and bool(
        re.search("end|finish", column.title, re.IGNORECASE),
    )


def times_at(
    columns: Sequence[Column],
    end: str | None,
    stages: Sequence[Stage],
) -> list[Column]:
    """The columns that could be the time at an end, in the order of these stages.

    One that names no end is taken for the pickup. With no `end`, as in a table of stops,
    any will do.
    """
    found = []
    for column in time_columns(columns):
        is_bound = column.says(Word.EARLIEST, Word.LATEST)
        if (
            end in (None, column.end or "pickup")
            and column.stage in stages
            and not is_bound
        ):
            found.append(column)

    def rank(column: Column) -> tuple[bool, int, bool, bool, int]:
        is_vague = column.end is None and column.stage is Stage.UNSTATED
        return (
            is_vague and column.obscurity > 0,
            stages.index(column.stage),
            not column.says(Word.APPOINTMENT),
            column.end is None,
            column.obscurity,
        )

    return sorted(found, key=rank)


def is_leaving(column: Column) -> bool:
    """Whether it tells when the vehicle left a stop, as "Actual Pickup Depart" does."""
    has_left = column.says(Word.DEPART) or column.words.count(Word.ACTUAL) > 1
    return has_left and column.says(Word.FROM, Word.TO)


def window_columns(columns: Sequence[Column]) -> Found:
    """The earliest and the latest time at each end."""
    times = [
        column for column in time_columns(columns) if column.stage is not Stage.ACTUAL
    ]
    found = Found()
    for end in ENDS:
        own = [column for column in times if (column.end or "pickup") == end]
        named = {name: likeliest_saying(own, edge) for name, edge in _EDGES.items()}
        # "Origin Pickup Time" is no bound, so these count only as a pair.
        paired = {
            name: _plainest(column for column in own if column.edge is edge)
            for name, edge in _EDGES.items()
        }
        bounds = paired if all(paired.values()) and not any(named.values()) else named
        found |= {
            f"{end}_{name}": [column] for name, column in bounds.items() if column
        }
    return found


def _plainest(columns: Iterable[Column]) -> Column | None:
    return likeliest(columns, bool)


def anchor_column(columns: Sequence[Column]) -> Column | None:
    """Of a table with one time for each ride: it says whether that is the pickup's or the drop-off's."""
    column = kind_column(columns)
    return column if column and column.reads_as(codes.kind) else None


def placeholder(column: Column) -> str | None:
    """The midnight or the number with which a column of times says that it has none."""
    if len(column.values) < ENOUGH:
        return None
    cell, count = Counter(column.values).most_common(1)[0]
    try:
        is_midnight = cells.text(cell) in ("0", "-1") or cells.moment(
            cell,
        ) == cells.Moment(0)
    except ValueError:
        return None
    is_common = count > 0.1 * len(column.values)
    return str(cell).removesuffix(".0") if is_midnight and is_common else None


def day_column(columns: Sequence[Column]) -> Found:
    """The `date` of the rides, or else a `service_day` that labels them."""
    possible = [
        column for column in columns if not column.says(Word.ASIDE, Word.CANCELLED)
    ]
    of_rides = [column for column in possible if not column.says(Word.BOOKING)]
    date = likeliest(
        of_rides,
        lambda column: column.has_dates and column.says(Word.DATE, Word.DAY),
    )
    if date:
        return {"date": [date]}
    if any(column.has_dated_times for column in time_columns(columns)):
        return {}
    if date := likeliest(of_rides, _has_dates) or likeliest(possible, _has_dates):
        return {"date": [date]}
    return present(service_day=likeliest(of_rides, _has_day_labels))


def _has_dates(column: Column) -> bool:
    return column.has_dates


def _has_day_labels(column: Column) -> bool:
    if column.has_clock_times or column.has_degrees or column.says(Word.TIME):
        return False
    return column.says(Word.DATE, Word.DAY) or column.reads_as(cells.weekday)


def id_columns(columns: Sequence[Column]) -> list[Column]:
    """Those that could name a request, the likeliest first."""
    own_words = (Word.TRIP, Word.BOOKING, Word.ID, Word.REQUESTED)
    found = []
    for column in columns:
        is_else = column.has_clock_times or column.has_dates or column.has_degrees
        is_named = column.says_only(*own_words, Word.UNKNOWN) and column.says(Word.ID)
        is_named = is_named or column.says_only(Word.TRIP, Word.BOOKING)
        if is_named and column.is_filled and not is_else:
            found.append(column)
    return sorted(
        found,
        key=lambda column: (column.obscurity, not column.says(Word.TRIP, Word.BOOKING)),
    )


def rider_column(columns: Sequence[Column]) -> Column | None:
    """By a number if there is one, since two riders may share a name."""
    numbered = likeliest(columns, lambda column: _names_riders(column, Word.ID))
    return numbered or likeliest(
        columns,
        lambda column: _names_riders(column, Word.NAME),
    )


def _names_riders(column: Column, by: Word) -> bool:
    if not column.says_only(Word.RIDER, by):
        return False
    is_a_count = (
        bool(column.numbers) and max(column.numbers) < 10 and len(column.values) > 30
    )
    return column.says(Word.RIDER) and not is_a_count


def run_column(columns: Sequence[Column]) -> Column | None:
    def names(column: Column, word: Word) -> bool:
        allowed = (
            Word.RUN,
            Word.VEHICLE,
            Word.ID,
            Word.NAME,
            Word.SCHEDULED,
            Word.ACTUAL,
        )
        return (
            column.says(word)
            and column.says_only(*allowed)
            and not column.has_clock_times
        )

    run = likeliest(columns, lambda column: names(column, Word.RUN))
    return run or likeliest(columns, lambda column: names(column, Word.VEHICLE))


def kind_column(columns: Sequence[Column]) -> Column | None:
    """Of a table with a row for each stop."""

    def has_both_kinds(column: Column) -> bool:
        return {"pickup", "dropoff"} <= set(column.readings(codes.kind))

    def is_named(column: Column) -> bool:
        words = (Word.ACTIVITY, Word.STOP, Word.TYPE)
        return column.says_only(*words) and (
            column.says(Word.ACTIVITY) or len(set(column.words)) > 1
        )

    return likeliest(columns, has_both_kinds) or likeliest(columns, is_named)


def status_columns(columns: Sequence[Column]) -> list[Column]:
    """The one that words the statuses, and those that mark cancellations and no-shows."""
    worded = status_column(columns)
    marks = [column for column in columns if marks_an_absence(column)]
    return [worded, *marks] if worded else marks


def status_column(columns: Sequence[Column]) -> Column | None:
    """One whose values are statuses, or else one so named."""
    others = (
        Word.RIDER,
        Word.ASIDE,
        Word.VEHICLE,
        Word.CANCELLED,
        Word.NO_SHOW,
        Word.REASON,
    )
    columns = [column for column in columns if not column.says(*others)]

    def cancels(column: Column) -> bool:
        return "cancelled" in map(codes.status, column.distinct)

    def has_statuses(column: Column) -> bool:
        if column.says(Word.STATUS):
            return column.reads_as(codes.status, 0.3)
        return column.reads_as(codes.status) and max(map(len, column.distinct)) > 3

    def is_named(column: Column) -> bool:
        if not column.says(Word.STATUS) or column.has_clock_times:
            return False
        return len(column.distinct) > 1 or None in column.sample

    return (
        likeliest(columns, lambda column: has_statuses(column) and cancels(column))
        or likeliest(columns, has_statuses)
        or likeliest(columns, is_named)
    )


def marks_an_absence(column: Column) -> bool:
    """With a yes, or with a date or a reason that only such rides have."""
    absences = (Word.CANCELLED, Word.NO_SHOW)
    details = (
        Word.TRIP,
        Word.BOOKING,
        Word.DATE,
        Word.TIME,
        Word.REASON,
        Word.ID,
        Word.LATEST,
    )
    is_named = column.says(*absences) and column.says_only(*absences, *details)
    return is_named and (
        column.has_flags or 0 < len(column.values) < len(column.sample)
    )


def return_column(columns: Sequence[Column]) -> Column | None:
    """Of a table with a row for each round trip: when the way back begins."""
    words = (Word.RETURN, Word.TIME, Word.FROM, Word.REQUESTED, Word.TRIP)
    return likeliest(
        columns,
        lambda column: (
            column.says(Word.RETURN)
            and column.says_only(*words)
            and column.has_clock_times
        ),
    )


def party_columns(columns: Sequence[Column]) -> Found:
    """All that tells who travels on a ride."""
    found = need_columns(columns) | present(passengers=passengers_column(columns))
    if companions := companion_columns(columns):
        found["companions"] = companions
    return found


def need_columns(columns: Sequence[Column]) -> Found:
    """All that tells who needs more than a seat: codes, counts, and yes or no."""
    found = present(spaces=likeliest(columns, has_space_codes))
    for column in filter(is_a_wheelchair_flag, columns):
        found.setdefault(codes.need_in(column.title), []).append(column)
    found |= present(ambulatory=likeliest(columns, _counts_walkers))
    taken = [column for own in found.values() for column in own]
    rest = [column for column in columns if column not in taken]
    coded = likeliest(rest, has_wheelchair_codes)
    if not coded and not found:
        coded = likeliest(rest, is_named_for_needs)
    return found | present(type=coded)


def _counts_walkers(column: Column) -> bool:
    words = (
        Word.AMBULATORY,
        Word.COUNT,
        Word.ID,
        Word.PASSENGERS,
        Word.SEATS,
        Word.RIDER,
        Word.TOTAL,
    )
    return (
        column.says(Word.AMBULATORY) and column.says_only(*words) and column.has_flags
    )


def has_space_codes(column: Column) -> bool:
    def known(cell: object) -> bool | None:
        return any(map(codes.rider_type, codes.spaces(cell))) or None

    if (
        not column.has_text
        or column.says(Word.ID, Word.RUN, Word.VEHICLE)
        or column.end
    ):
        return False
    is_worded = any(
        len(code) > 1 for counts in column.readings(codes.spaces) for code in counts
    )
    if not (is_worded and column.reads_as(known)):
        return False
    return any(character.isdigit() for code in column.distinct for character in code)


def has_wheelchair_codes(column: Column) -> bool:
    if not column.has_text or column.says(Word.VEHICLE, Word.RUN, Word.ASIDE):
        return False
    is_named = column.says(Word.SPACE, Word.WHEELCHAIR)
    if not column.reads_as(codes.rider_type, 0.1 if is_named else 0.6):
        return False
    types = {codes.rider_type(code) for code in column.distinct[:200]}
    is_worded = (
        is_named
        or column.says(Word.TYPE)
        or any(len(code) > 1 for code in column.distinct)
    )
    return bool(types & {"wheelchair", "stretcher"}) and is_worded


def is_a_wheelchair_flag(column: Column) -> bool:
    """Or a count of them, unlike a wheelchair's weight."""
    others = (
        Word.VEHICLE,
        Word.RUN,
        Word.CAPACITY,
        Word.ASIDE,
        Word.TIME,
        Word.DURATION,
    )
    is_named = column.says(Word.WHEELCHAIR) and not column.says(*others)
    is_a_measure = column.obscurity and column.middle > _MOST_WHEELCHAIRS
    return is_named and column.has_flags and not is_a_measure


def _sets_walkers_apart(column: Column) -> bool:
    """Whatever a column has beside "Ambulatory" is likely to be a need."""
    if not column.has_text or column.says(Word.VEHICLE, Word.RUN):
        return False
    written = set(map(plain, column.distinct[:200]))
    has_walkers = bool(written & {"amb", "ambulatory"}) and len(written) > 1
    return has_walkers or written == {"a", "w"}


def is_named_for_needs(column: Column) -> bool:
    words = (
        Word.SPACE,
        Word.WHEELCHAIR,
        Word.AMBULATORY,
        Word.TYPE,
        Word.RIDER,
        Word.ID,
    )
    if column.says_only(*words) and column.says(Word.SPACE, Word.WHEELCHAIR):
        return True
    if _sets_walkers_apart(column):
        return True
    return (
        column.says_only(*words)
        and column.says(Word.TYPE)
        and column.reads_as(codes.rider_type)
    )


def passengers_column(columns: Sequence[Column]) -> Column | None:
    def counts(column: Column) -> bool:
        words = (
            Word.PASSENGERS,
            Word.SEATS,
            Word.RIDER,
            Word.COUNT,
            Word.TOTAL,
            Word.ID,
            Word.NAME,
            Word.REQUESTED,
        )
        is_counted = column.says(Word.RIDER) and column.says(Word.COUNT, Word.TOTAL)
        is_named = column.says_only(*words) and (
            column.says(Word.PASSENGERS, Word.SEATS) or is_counted
        )
        is_a_seat_number = column.words == (Word.SEATS, Word.ID)
        return is_named and not is_a_seat_number and column.reads_as(cells.count)

    return likeliest(columns, counts)


def companion_columns(columns: Sequence[Column]) -> list[Column]:
    """An export may count attendants and guests apart."""
    words = (
        Word.COMPANION,
        Word.COUNT,
        Word.TOTAL,
        Word.ID,
        Word.NAME,
        Word.PASSENGERS,
        Word.SEATS,
    )
    return [
        column
        for column in columns
        if column.says(Word.COMPANION) and column.says_only(*words) and column.has_flags
    ]


def ride_locations(columns: Sequence[Column]) -> Found:
    """Where rides begin and end: by coordinates, addresses or the names of places."""
    found = Found()
    unclaimed = [column for column in columns if column.end is None]
    for end in ENDS:
        own = [column for column in columns if column.end == end]
        found |= {f"{end}_{axis}": part for axis, part in coordinates(own).items()}
    for end in ENDS:
        if not found.keys() & {f"{end}_lat", f"{end}_x"}:
            pair = coordinates(unclaimed)
            found |= {f"{end}_{axis}": part for axis, part in pair.items()}
            unclaimed = [
                column for column in unclaimed if [column] not in pair.values()
            ]
    located = {end for end in ENDS if found.keys() & {f"{end}_lat", f"{end}_x"}}
    for end in ENDS:
        own = [column for column in columns if column.end == end]
        if address := address_parts(own):
            found[f"{end}_address"] = address
        elif end not in located:
            found |= present(**{end: place_column(own)})
    return found


def coordinates(columns: Sequence[Column]) -> Found:
    """One pair: `lat` and `lon`, or `x` and `y` where they are not degrees."""
    numeric = [
        column for column in columns if column.numbers and not column.says(Word.ASIDE)
    ]
    numeric.sort(key=lambda column: column.stage is Stage.ACTUAL)
    north = likeliest_saying(numeric, Word.LAT) or likeliest_saying(numeric, Word.Y)
    east = likeliest_saying(numeric, Word.LON) or likeliest_saying(numeric, Word.X)
    if not (north and east):
        unnamed = [
            column
            for column in numeric
            if column.has_degrees and not column.says(Word.TIME, Word.DURATION)
        ]
        if len(unnamed) < 2:
            return {}
        north, east = unnamed[:2]
    if max(abs(north.middle), abs(east.middle)) > 180:
        return {"x": [east], "y": [north]}
    if abs(north.middle) > 90:
        north, east = east, north
    return {"lat": [north], "lon": [east]}


def address_parts(columns: Sequence[Column]) -> list[Column]:
    """The columns that make up an address, in the order in which it is written."""
    possible = [
        column for column in columns if not column.says(Word.ASIDE, Word.LAT, Word.LON)
    ]
    text = [column for column in possible if column.has_text]
    city = likeliest_saying(text, Word.CITY)
    text = [column for column in text if not column.says(Word.CITY, Word.POSTCODE)]
    whole = likeliest(
        text,
        lambda column: (
            column.says(Word.ADDRESS)
            and not column.says(Word.NAME, Word.ID, Word.TYPE)
            and column.has_addresses
        ),
    )
    street = likeliest(
        text,
        lambda column: column.says(Word.STREET) and not column.says(Word.ID),
    )
    bare = likeliest(
        text,
        lambda column: (
            column.says_only(*_END_WORDS, Word.ADDRESS, Word.NAME)
            and column.has_addresses
        ),
    )
    main = whole or street or bare
    if main is None:
        return []
    parts = [main]
    if main is street:
        house = likeliest(
            possible,
            lambda column: (
                column.says(Word.HOUSE)
                or (column.says(Word.STREET) and column.says(Word.ID))
            ),
        )
        house = house or likeliest(
            possible,
            lambda column: (
                column.says_only(*_END_WORDS, Word.ID)
                and column.says(Word.ID)
                and column.middle < 10_000
            ),
        )
        parts = [house, main] if house and house is not main else parts
    has_its_town = main.reads_as(lambda cell: "," in cells.text(cell) or None)
    return [*parts, city] if city and not has_its_town else parts


def place_column(columns: Sequence[Column]) -> Column | None:
    """One that names stops or sites."""
    words = (*_END_WORDS, *_PLACE_WORDS, Word.ID, Word.NAME)
    possible = [
        column
        for column in columns
        if column.says_only(*words) and not column.has_clock_times
    ]
    possible = [column for column in possible if not column.says(Word.POSTCODE)]
    return likeliest_saying(possible, Word.ID) or _plainest(possible)
