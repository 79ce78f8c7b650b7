"""A table of actual times, as the day so far."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import pandas as pd

from network import InputError
from network.basics.clock import DAY, format_clock
from network.basics.errors import refuse, suggest
from network.basics.notebooks import with_clocks
from network.basics.notes import note
from planner import Request
from planner.underway.log import Entry
from scenarios.inputs.notes import ScheduleNote
from scenarios.inputs.scenario import Scenario
from scenarios.inputs.schedules.reading import ScheduleFile, nearest_part, vehicle_name
from scenarios.inputs.schedules.schedule_table import charge_in, ends_in
from scenarios.tables import cells, codes
from scenarios.tables.faults import Cells
from scenarios.tables.files import Source
from scenarios.tables.reader import Row

_ACTUAL = {"actual_time", "actual_pickup_time"}
_COLUMNS = ["time", "event", "vehicle", "request", "until"]
_FURTHEST = (
    9 * 60.0
)  # minutes from its request's time, beyond which a stop has probably lost its AM or PM


def read_actual(source: Source, scenario: Scenario) -> pd.DataFrame:
    """Read what has happened on a scenario's day so far, for `planner.solve(now=...)`.

    Args:
        source: A file or a DataFrame in the columns of a back-test: each ride's run, its id and
            its actual times, and perhaps a status. A stop with no time has not been made.
        scenario: The one whose requests and vehicles it names.

    Returns:
        A row for each stop, charge, no-show and cancellation, in the columns of `Outcome.events`.
    """
    file = ScheduleFile(source, scenario.export, with_history=True, is_a_log=True)
    if not _ACTUAL & file.table.headers.keys():
        raise InputError(
            f"{file.table.name}: no column has actual times. Name one actual_time if a row is a stop. If it "
            "is a ride, name actual_pickup_time and actual_dropoff_time. Or give their headers in "
            "schedule.columns.",
        )
    entries = _Log(file, scenario).entries()
    entries.sort(key=lambda entry: entry.time)
    table = pd.DataFrame(
        [entry[: len(_COLUMNS)] for entry in entries], columns=_COLUMNS
    )
    if any(entry.pause for entry in entries):
        table["charger"] = [entry.pause and entry.pause.charger for entry in entries]
    return with_clocks(table, "time", "until")


class _Call(NamedTuple):
    """Holds what one row says of one stop, for `_Log`."""

    row: Row
    begins: float
    until: float
    scheduled: float


class _Log:
    """Makes the entries of one day's rows for `read_actual`, and raises all their faults at once."""

    def __init__(self, file: ScheduleFile, scenario: Scenario) -> None:
        self._file = file
        self._scenario = scenario
        self._cells = Cells(file.table)
        self._calls = dict[str, dict[str, _Call]]()  # by request and end
        self._statuses = dict[str, str]()
        self._estimated = list[str]()

    def entries(self) -> list[Entry]:
        calendar = self._scenario.export.calendar
        rows = self._file.table.rows
        if not self._file.is_manifest:
            rows = self._file.days.rows_of(self._file.day_of(calendar))
        if self._file.table.rows and not rows:
            raise InputError(f"{self._file.table.name} has nothing for {calendar.day}.")
        entries = list[Entry]()
        for row in rows:
            if codes.kind(row.cells.get("kind", "")) == "charge":
                entries += self._charge(row)
            else:
                self._read(row)
        entries += [
            entry
            for name, calls in self._calls.items()
            for entry in self._of_ride(name, calls)
        ]
        refuse(self._cells.faults)
        if self._estimated:
            count = len(self._estimated)
            note(
                ScheduleNote.TIMES_ESTIMATED(
                    table=self._file.table.name, count=count, first=self._estimated[0]
                )
            )
        return entries

    def _charge(self, row: Row) -> Iterator[Entry]:
        """It lasts until its departure, or else for its minutes. One with no time has not begun."""
        day = self._scenario.export.calendar.day
        begins, ends = (
            self._file.days.clock.moment(self._cells, row, column, day)
            for column in ("actual_time", "actual_departure")
        )
        if begins is None:
            return
        if ends is None and not self._cells.has(row, "charge_minutes"):
            self._cells.fault(
                row,
                "a charge needs its actual_departure, or the charge_minutes that it is to last",
            )
            return
        minutes = None if ends is None else (ends.minutes - begins.minutes) % DAY
        charge = charge_in(
            row, self._cells, self._scenario.problem, begins.minutes, minutes
        )
        if charge and (vehicle := self._vehicle(row, charge.time)):
            yield Entry(
                charge.time,
                "charge",
                vehicle,
                None,
                charge.time + charge.minutes,
                charge,
            )

    def _read(self, row: Row) -> None:
        known = self._scenario.problem.by_id
        name = cells.text(row.cells.get("request", ""))
        if name not in known:
            name = name.removeprefix("'").removesuffix(".0")
        if name not in known:
            if name and name not in self._scenario.export.ids:
                self._cells.fault(
                    row,
                    f"there is no request {name!r}. {suggest(name, known)}",
                    "request",
                )
            return
        if status := codes.status(row.cells.get("status", "")):
            self._statuses[name] = status
        calls = self._calls.setdefault(name, {})
        for end, prefix in ends_in(row, self._cells):
            scheduled = "time" if prefix == "actual" else f"{end}_time"
            columns = f"{prefix}_time", f"{prefix}_departure", scheduled
            call = _Call(
                row, *(self._time(row, column, known[name]) for column in columns)
            )
            if end in calls and not math.isnan(calls[end].begins):
                self._cells.fault(
                    row,
                    f"the {end} of {name} is repeated from row {calls[end].row.number}",
                )
            calls[end] = call

    def _time(self, row: Row, column: str, request: Request) -> float:
        """On the day that is nearest to the request's, since a clock starts again at midnight."""
        day = self._scenario.export.calendar.day
        moment = self._file.days.clock.moment(self._cells, row, column, day)
        if moment is None:
            return math.nan
        time = moment.minutes + DAY * round((request.time - moment.minutes) / DAY)
        is_in_window = (
            -math.inf
            < request.pickup.earliest
            <= time
            <= request.pickup.latest
            < math.inf
        )
        if abs(time - request.time) > _FURTHEST and not is_in_window:
            due = format_clock(request.time)
            self._cells.fault(
                row,
                f"{format_clock(time % DAY)} is far from {due}, when {request.id} is due. "
                "Use the 24-hour clock",
                column,
            )
        return time

    def _of_ride(self, name: str, calls: Mapping[str, _Call]) -> Iterator[Entry]:
        if not calls:
            return
        request = self._scenario.problem.by_id[name]
        status = self._statuses.get(name)
        row = next(iter(calls.values())).row
        unknown = _Call(row, math.nan, math.nan, math.nan)
        pickup = calls.get("pickup", unknown)
        dropoff = calls.get("dropoff", unknown)
        if status == "cancelled" or (status == "no_show" and math.isnan(pickup.begins)):
            yield Entry(0.0, status, None, name)
            return
        if status != "no_show":
            pickup, dropoff = self._with_gaps_filled(
                request, pickup, dropoff, status == "completed"
            )
        if math.isnan(pickup.begins) or not (
            vehicle := self._vehicle(pickup.row, pickup.begins, name)
        ):
            return
        if status == "no_show":
            waited = pickup.begins + self._scenario.conditions.no_show_wait
            leaves = waited if math.isnan(pickup.until) else pickup.until
            yield Entry(pickup.begins, "knock", vehicle, name, leaves)
            return
        yield Entry(pickup.begins, "pickup", vehicle, name, pickup.until)
        if dropoff.begins < pickup.begins:
            self._cells.fault(dropoff.row, f"{name} is set down before it is picked up")
        elif not math.isnan(dropoff.begins):
            yield Entry(dropoff.begins, "dropoff", vehicle, name, dropoff.until)

    def _with_gaps_filled(
        self, request: Request, pickup: _Call, dropoff: _Call, is_completed: bool
    ) -> tuple[_Call, _Call]:
        """A ride that must be over is taken to have been direct, and if need be to have begun on time."""
        has_pickup = not math.isnan(pickup.begins)
        has_dropoff = not math.isnan(dropoff.begins)
        if (has_pickup and has_dropoff) or not (has_dropoff or is_completed):
            return pickup, dropoff
        self._estimated.append(request.id)
        direct = request.pickup.service + self._scenario.problem.direct_minutes(request)
        if has_dropoff:
            return pickup._replace(begins=dropoff.begins - direct), dropoff
        if not has_pickup:
            pickup = pickup._replace(begins=pickup.scheduled)
        if math.isnan(pickup.begins):
            self._cells.fault(pickup.row, f"{request.id} is completed, but has no time")
        return pickup, dropoff._replace(begins=pickup.begins + direct)

    def _vehicle(self, row: Row, time: float, request: str | None = None) -> str | None:
        problem = self._scenario.problem
        written = self._cells.need(row, "vehicle", cells.label)
        if written is None:
            return None
        run = vehicle_name(problem, written, request)
        if run is None:
            self._cells.fault(row, f"the fleet has no vehicle {written!r}.", "vehicle")
            return None
        return nearest_part(problem, run, time)
