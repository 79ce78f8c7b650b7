"""What each column of a user's export is taken for.

The guesses are bolder than the reader's, since they are written down for the user to check.
"""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

from scenarios.inputs.demand.request_table import LAYOUT
from scenarios.inputs.demand.statuses import join_statuses
from scenarios.tables import cells, codes, recognition
from scenarios.tables.columns import Column, Stage
from scenarios.tables.files import plain
from scenarios.tables.recognition import ENDS, ENOUGH, placeholder, present
from scenarios.tables.vocabulary import Word

# Which time is the pickup's, if the table has several.
_STAGES = (
    Stage.PROMISED,
    Stage.REQUESTED,
    Stage.UNSTATED,
    Stage.SCHEDULED,
    Stage.ACTUAL,
)
_RULE = "a promised time counts first, then a requested, a scheduled and an actual one"
_DEADLINES = (Stage.REQUESTED, Stage.PROMISED, Stage.UNSTATED)
# Taken only under our own names.
_SPELT = (
    "alone",
    "standing",
    "max_ride",
    "priority",
    "fare",
    "booked_at",
    "boarding_minutes",
    "alighting_minutes",
    "share_group",
    "pinned_to",
    "service_day",
)


class Guess:
    """Decides what each column of an export is taken for, so that `init` can write it down.

    `found` has the columns by our names, and `remarks` what the user should know of the choice.
    """

    def __init__(self, columns: Sequence[Column], places: Collection[str]) -> None:
        self._columns = columns
        self._places = {plain(name) for name in places}
        self.remarks = list[str]()
        self.found = recognition.ride_locations(columns)
        self.ids = recognition.id_columns(columns)
        self.has_stops = self._lists_stops()
        if statuses := recognition.status_columns(columns):
            self.found["status"] = statuses
        self.is_wanted = self._wanted_rows()
        if self.has_stops:
            self._take_stops()
        else:
            self._take_places()
            self._take_times()
            self.found |= present(return_time=recognition.return_column(columns))
        self.found |= recognition.day_column(columns)
        self._take_riders()
        for column in columns:
            for ours in _SPELT:
                if plain(ours) == plain(column.title):
                    self.found[ours] = [column]

    def first(self, *names: str) -> Column | None:
        return next(
            (self.found[name][0] for name in names if self.found.get(name)),
            None,
        )

    def told_column(self) -> Column | None:
        """The pickup time, if it is one that riders were told and the table has no window of its own."""
        column = self.first("pickup_time", "time")
        if column is None or self.first("pickup_earliest", "pickup_latest"):
            return None
        return column if column.stage in (Stage.PROMISED, Stage.SCHEDULED) else None

    def _lists_stops(self) -> bool:
        """It has one place in a row, and a kind of stop or each id twice."""
        if any(ours.startswith("dropoff") for ours in self.found) or not self.ids:
            return False
        counts = Counter(map(cells.text, self.ids[0].values))
        return bool(recognition.kind_column(self._columns)) or 2 in counts.values()

    def _wanted_rows(self) -> list[bool]:
        """Of the sample."""
        columns = self.found.get("status", [])
        wanted = []
        for index in range(len(self._columns[0].sample)):
            cells_by_title = {column.title: column.sample[index] for column in columns}
            filled = {
                title: cell
                for title, cell in cells_by_title.items()
                if cell is not None
            }
            wanted.append(codes.status(join_statuses(filled)) != "cancelled")
        return wanted

    def _take_stops(self) -> None:
        columns = self._columns
        self.found = {ours: own for ours, own in self.found.items() if ours == "status"}
        self.found |= recognition.coordinates(columns)
        if address := recognition.address_parts(columns):
            self.found["address"] = address
        elif not self.first("lat", "x"):
            others = [
                column
                for column in columns
                if column.says(Word.STOP, Word.ADDRESS) and not column.says(Word.TYPE)
            ]
            self.found |= present(
                place=self._listed(others) or recognition.place_column(others),
            )
        self.found |= present(id=self.ids[0], kind=recognition.kind_column(columns))
        times = recognition.times_at(columns, None, _STAGES)
        if not times:
            return
        # Each ride needs a time at one of its two stops.
        rows = zip(self.is_wanted, self.ids[0].sample, strict=True)
        stops = sum(wanted and name is not None for wanted, name in rows)
        enough = min(0.49 * stops - 1, max(map(self._filled, times)))
        time = next(column for column in times if self._filled(column) >= enough)
        is_asked = time.stage in (Stage.REQUESTED, Stage.PROMISED)
        self.found["time" if is_asked else "pickup_time"] = [time]
        self._tell_of_choice(time, times)

    def _filled(self, *columns: Column | None) -> int:
        """The wanted rows of the sample that have a time in any of these."""
        by_column = [_has_time(column) for column in columns if column]
        return sum(
            wanted and any(flags)
            for wanted, *flags in zip(self.is_wanted, *by_column, strict=True)
        )

    def _listed(self, columns: Sequence[Column]) -> Column | None:
        """The column whose values are in the table of places."""
        return recognition.likeliest(
            columns,
            lambda column: column.reads_as(
                lambda cell: plain(cells.text(cell)) in self._places or None,
            ),
        )

    def _take_places(self) -> None:
        for end in ENDS:
            own = [
                column
                for column in self._columns
                if column.end == end and not column.says(Word.TIME)
            ]
            if not self.first(f"{end}_lat", f"{end}_x") and (
                column := self._listed(own)
            ):
                self.found.pop(f"{end}_address", None)
                self.found[end] = [column]

    def _take_times(self) -> None:
        columns = self._columns
        windows = recognition.window_columns(columns)
        times = recognition.time_columns(columns)
        times = [column for column in times if [column] not in windows.values()]
        # Beside a window, a bare "time stamp" is something else.
        if "pickup_earliest" in windows:
            times = [
                column
                for column in times
                if column.end or column.stage is not Stage.UNSTATED
            ]
        pickups = recognition.times_at(times, "pickup", _STAGES)
        deadline = next(
            iter(recognition.times_at(times, "dropoff", _DEADLINES)),
            None,
        )
        if deadline and pickups and _seems_recorded(deadline):
            self.remarks.append(
                f"{deadline.title} is not used. Nearly every row has one, "
                "so it seems to be a record and not an appointment.",
            )
            deadline = None
        self.found |= present(dropoff_time=deadline)
        self.found |= windows
        if not pickups:
            if "pickup_earliest" in windows and "pickup_latest" not in windows:
                self.found["pickup_time"] = windows["pickup_earliest"]
            return
        fullest = max(self._filled(column, deadline) for column in pickups)
        pickup = next(
            column
            for column in pickups
            if self._filled(column, deadline) >= 0.98 * fullest
        )
        self.found["pickup_time"] = [pickup]
        self._tell_of_choice(pickup, pickups)
        if pickup.end is None and not deadline:
            self.found |= present(anchor=recognition.anchor_column(columns))

    def _tell_of_choice(self, chosen: Column, times: Sequence[Column]) -> None:
        others = [column.title for column in times if column is not chosen]
        if others:
            self.remarks.append(
                f"The pickup time is {chosen.title}, and not {' or '.join(others)}. "
                f"Of the columns that give every ride a time, {_RULE}.",
            )
        if chosen.stage in (Stage.SCHEDULED, Stage.ACTUAL):
            self.remarks.append(
                "The table does not say what times were asked for, "
                f"so the {chosen.stage.name.lower()} ones stand for them. "
                "They already fit the runs that were driven, and riders may have wanted others.",
            )

    def _take_riders(self) -> None:
        columns = self._columns
        self.found |= present(rider=recognition.rider_column(columns))
        self.found |= recognition.party_columns(columns)
        passengers = self.first("passengers")
        companions = self.first("companions")
        if companions and passengers and passengers.says(Word.TOTAL):
            self.remarks.append(
                f"{passengers.title} is taken to include {companions.title}.",
            )
        if (
            passengers
            and "type" in self.found
            and max(passengers.numbers, default=0) > 1
        ):
            self.remarks.append(
                f"Each of a row's {passengers.title} is taken to be of "
                "its type, so two of them may take two wheelchair spaces.",
            )


def _has_time(column: Column) -> list[bool]:
    none = placeholder(column)
    return [
        cell is not None and str(cell).removesuffix(".0") != none
        for cell in column.sample
    ]


def _seems_recorded(column: Column) -> bool:
    if column.stage is Stage.REQUESTED or len(column.values) < ENOUGH:
        return False
    if sum(_has_time(column)) < 0.7 * len(column.sample):
        return False
    is_ours = plain(column.title) in map(
        plain,
        ["dropoff_time", *LAYOUT.columns["dropoff_time"]],
    )
    is_meant = is_ours or column.stage is Stage.PROMISED
    return not (is_meant and column.reads_as(_on_five_minutes, 0.7))


def _on_five_minutes(cell: Any) -> bool | None:
    try:
        return cells.moment(cell).minutes % 5 == 0 or None
    except ValueError:
        return cells.number(cell) % 5 == 0 or None


def time_unit(column: Column) -> str | None:
    """What a column of times is counted in, if it holds numbers."""
    if column.has_clock_times or not column.numbers:
        return None
    if max(column.numbers) > 2880:
        return "seconds"
    could_be_clocks = all(
        number.is_integer() and number % 100 < 60 for number in column.numbers
    )
    is_telling = len(set(column.numbers)) >= ENOUGH
    return "hhmm" if could_be_clocks and is_telling else "minutes"
