"""A schedule that was made elsewhere, read from a table of stops or of rides."""

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import cast

import planner
from network import InputError
from network.basics.clock import DAY, format_clock
from network.basics.errors import nearest_word, refuse, suggest
from network.basics.notes import keeping_notes, note
from network.basics.text import read_bytes
from planner import Plan, Problem, Request
from planner.model.completion import completed
from planner.model.details import Details
from planner.model.fleet import break_places
from planner.model.problem import offered_shifts
from planner.model.rounding import unrounded
from planner.model.routes import PAUSES, Route, Visit, VisitKind
from planner.model.unserved import Reason
from scenarios.inputs.demand.parties import match_name
from scenarios.inputs.fleet.rosters import part_name
from scenarios.inputs.notes import ScheduleNote
from scenarios.inputs.scenario import Export, Scenario, as_known_to
from scenarios.inputs.schedules.schedule_table import TIMES as SCHEDULE_TIMES
from scenarios.inputs.schedules.schedule_table import charge_in, open_schedule
from scenarios.inputs.settings.clocks import Calendar
from scenarios.inputs.settings.service_day import Day, Days
from scenarios.tables import cells, codes
from scenarios.tables.faults import Cells
from scenarios.tables.files import Source
from scenarios.tables.reader import Row

_OPENS_JSON = re.compile(rb"[\s\0\xbb\xbf\xef\xfe\xff]*\{")  # after any byte-order mark
_ROUNDING = 0.5  # minutes, by which a time in a table may be off
_NOT_SCHEDULED = "not in the schedule"


def is_plan_file(path: Path) -> bool:
    return path.suffix.lower() == ".json" or bool(_OPENS_JSON.match(read_bytes(path)))


def read_schedule(source: Source, scenario: Scenario) -> Plan:
    """Read a schedule that was made elsewhere, as a plan.

    Drives from and to the depot are added, and so are missing drop-offs and owed
    breaks that fit. The plan may well break rules: see `planner.check`. If it gives
    a run to cancelled rows, its problem has those too.

    Args:
        source: A file or a DataFrame, with a row for each stop or for each ride.
        scenario: The one whose requests and vehicles it names.

    Example:
        >>> scenario = scenarios.load("scenario.toml")
        >>> schedule = scenarios.read_schedule("schedule.csv", scenario)
        >>> len(schedule.routes)
        1
    """
    file = ScheduleFile(source, scenario.export)
    return file.plan(as_known_to(scenario, file.given_a_run(scenario)))


class ScheduleFile:
    """Reads a schedule's table once, and gives a replay, a comparison or a back-test its plan for any day."""

    def __init__(
        self,
        source: Source,
        export: Export,
        is_for_a_period: bool = False,
        with_history: bool = False,
        is_a_log: bool = False,
    ) -> None:
        self.table = open_schedule(
            source,
            export.schedule,
            export.requests,
            export.calendar,
            with_history,
            is_a_log,
        )
        self._calendar = replace(export.calendar, offset=None)
        self.with_history = with_history
        self.is_manifest = "exact_time" in self.table.headers
        # Then the rows of other days are worth no note.
        self.is_for_a_period = is_for_a_period

    @cached_property
    def days(self) -> Days:
        return Days(self.table, SCHEDULE_TIMES, self._calendar)

    def day_of(self, calendar: Calendar) -> Day | None:
        """Its own day that is a scenario's."""
        return self.days.pick(calendar.day if self._can_name(calendar.day) else None)

    def plan(self, scenario: Scenario, outdated: bool = False) -> Plan:
        """Of the scenario's day. A plan that may be `outdated` may also have nothing for it."""
        day = scenario.export.calendar.day
        if day is None or self._covers(day):
            return _Reader(self, scenario, outdated).plan()
        first = self.days.all[0]
        last = self.days.all[-1]
        own = first if first == last else f"{first} to {last}"
        lack = f"{self.table.name} has nothing for {day}: its rows are for {own}."
        if scenario.problem.requests and not outdated:
            raise InputError(f"{lack} Name the days that it has in requests.days.")
        if scenario.problem.requests:
            note(ScheduleNote.NO_START(lack=lack))
        return Plan(
            scenario.problem,
            [],
            dict.fromkeys(scenario.problem.by_id, _NOT_SCHEDULED),
            details=Details(method="schedule"),
        )

    def given_a_run(self, scenario: Scenario) -> set[str]:
        """The requests to which its rows of the day give a time and a real run.

        Some systems move a cancelled ride to a run of its own, such as "CXL".
        """
        problem = scenario.problem
        day = scenario.export.calendar.day
        if day is not None and not self._covers(day):
            return set()
        rows = self.table.rows
        if not self.is_manifest:
            rows = self.days.rows_of(self.day_of(scenario.export.calendar))
        runs = {
            cells.text(row.cells["request"]): cells.text(row.cells["vehicle"])
            for row in rows
            if {"request", "vehicle"} <= row.cells.keys()
            and {"time", "pickup_time"} & row.cells.keys()
        }
        real = {run for name, run in runs.items() if name in problem.by_id}
        for run in set(runs.values()) - real:
            if vehicle_name(problem, run) or match_name(run, _hired(problem)):
                real.add(run)
        return {name for name, run in runs.items() if run in real}

    def _covers(self, day: Day) -> bool:
        """One that names no day is for any. A manifest is for one, and may go past its midnight."""
        if not self.days.all or not self._can_name(day):
            return True
        if self.is_manifest:
            return self.days.begins_on(day)
        return bool(self.days.rows_of(day))

    def _can_name(self, day: Day | None) -> bool:
        return not isinstance(day, str) or "service_day" in self.table.headers


class _Reader:
    """Makes the plan of one day's rows for `ScheduleFile`, and raises all their faults at once."""

    def __init__(self, file: ScheduleFile, scenario: Scenario, outdated: bool) -> None:
        table = file.table
        self._file = file
        self._cells = Cells(table)
        self._table = table
        self._is_manifest = file.is_manifest
        self._outdated = outdated
        self._problem = scenario.problem
        self._export = scenario.export
        self._visits: dict[str, list[Visit]] = defaultdict(list)
        self._seen: dict[tuple[str, str], tuple[Row, str, float]] = {}
        self._passed_over = Counter[ScheduleNote]()
        # The fleet's vehicle for each run that it does not name.
        self._lent: dict[str, str] = {}
        # By request: the part of a split shift that picks it up.
        self._parts: dict[str, str] = {}
        # The vehicles whose start or end is not the manifest's.
        self._changed_ends = set[str]()

    def plan(self) -> Plan:
        rows = self._rows()
        self._lend_vehicles([row for row, _ in rows])
        for row, times in rows:
            self._add(row, times)
        self._pair_stops()
        refuse(self._cells.faults)
        for wording, count in (+self._passed_over).items():
            note(wording(table=self._table.name, count=count))
        written = [
            Route(vehicle, tuple(visits))
            for vehicle, visits in self._visits.items()
            if any(visit.request for visit in visits)
        ]
        plan = self._as_negotiated(self._completed(written))
        plan = self._with_nearest_times(written, plan)
        added = Counter(visit.kind for route in plan.routes for visit in route.stops)
        added.subtract(visit.kind for route in written for visit in route.stops)
        if added["dropoff"] > 0:
            note(
                ScheduleNote.DROPOFFS_ADDED(
                    table=self._table.name,
                    count=added["dropoff"],
                ),
            )
        if added["break"] > 0:
            note(
                ScheduleNote.BREAKS_ADDED(table=self._table.name, count=added["break"]),
            )
        if any(kind in ("start", "end") for _, kind in self._seen) and (
            self._changed_ends or not self._is_manifest
        ):
            note(ScheduleNote.OWN_ENDS(table=self._table.name))
        if not self._is_manifest:
            note(ScheduleNote.PICKUPS_KEPT(table=self._table.name))
        return plan

    def _as_negotiated(self, plan: Plan) -> Plan:
        """An operator may move a rider's time as far as our plans may."""
        if self._file.with_history:
            return plan
        shifts = {
            request.id: shift
            for request, _, pickup, _ in plan.timed_requests()
            if (shift := _agreed_shift(request, pickup, self._problem.negotiation))
        }
        if shifts:
            note(ScheduleNote.NEGOTIATED(table=self._table.name, count=len(shifts)))
        return replace(plan, shifts=shifts)

    def _with_nearest_times(self, written: Sequence[Route], plan: Plan) -> Plan:
        """Rounding alone breaks no rule. But actual times are judged by what riders were told."""
        if self._is_manifest or self._file.with_history:
            return plan
        faults = len(planner.check(plan))
        if not faults:
            return plan
        retimed = replace(plan, routes=unrounded(plan.agreed, written, plan.routes))
        mended = faults - len(planner.check(retimed))
        if mended <= 0:
            return plan
        note(ScheduleNote.ROUNDED(table=self._table.name, count=mended))
        return retimed

    def _completed(self, written: Sequence[Route]) -> Plan:
        routes = []
        for route in written:
            own_ends = self._is_manifest and route.vehicle not in self._changed_ends
            routes.append(completed(self._problem, route, own_ends))
        unserved = {}
        for request in self._problem.requests:
            if (request.id, "pickup") not in self._seen:
                usual = (
                    _NOT_SCHEDULED if request.booked_at is None else Reason.SAME_DAY()
                )
                unserved[request.id] = usual
        details = Details(
            method="schedule",
            dropoff_times_are_estimates=not self._is_manifest,
        )
        return Plan(self._problem, routes, unserved, details=details)

    def _rows(self) -> list[tuple[Row, dict[str, float]]]:
        if self._is_manifest:  # a manifest, of one day
            return [(row, self._exact_time(row)) for row in self._table.rows]
        if not self._problem.requests:  # a schedule need not have such a day
            return []
        days = self._file.days
        calendar = self._export.calendar
        day = self._file.day_of(calendar)
        of_the_day = days.rows_of(day)
        rows = [row for row in of_the_day if not self._is_unplanned(row)]
        if not self._file.is_for_a_period:
            self._passed_over[ScheduleNote.OTHER_DAYS] = len(self._table.rows) - len(
                of_the_day,
            )
            self._passed_over[ScheduleNote.UNPLANNED] = len(of_the_day) - len(rows)
        # Each time is put on its request's own day below.
        with keeping_notes(quiet=True):
            return days.timed(self._cells, day, rows, calendar.offset).rows

    def _is_unplanned(self, row: Row) -> bool:
        """Whether it is for a row of the request table that is not among the day's requests."""
        name = cells.text(row.cells.get("request", ""))
        return (
            bool(name) and name in self._export.ids and name not in self._problem.by_id
        )

    def _lend_vehicles(self, rows: Sequence[Row]) -> None:
        """With no roster, runs that have names of their own are driven by the fleet's own type."""
        problem = self._problem
        names = (self._cells.get(row, "vehicle", cells.label) for row in rows)
        hired = _hired(problem)
        runs = [
            name
            for name in dict.fromkeys(names)
            if name and not match_name(name, hired)
        ]
        own = [
            vehicle_type
            for vehicle_type in problem.fleet
            if vehicle_type.depot is not None
        ]
        if len(own) != 1 or own[0].ids or self._is_manifest or self._outdated:
            return
        (vehicle_type,) = own
        unknown = [run for run in runs if not problem.vehicle_type(run)]
        seem_misspelt = any(
            nearest_word(run, [vehicle_type.vehicle(0)]) or vehicle_name(problem, run)
            for run in runs
        )
        if not unknown or (seem_misspelt and vehicle_type.count is not None):
            return
        if vehicle_type.count is not None and len(runs) > vehicle_type.count:
            raise InputError(
                f"{self._table.name}: it has {len(runs)} runs, and the fleet has no vehicle {runs[0]!r}. "
                f"Give a roster, or enough vehicles: --set fleet.{vehicle_type.name}.count={len(runs)}",
            )
        self._lent = {
            run: vehicle_type.vehicle(number) for number, run in enumerate(runs)
        }
        pairs = ", ".join(f"{run} is {vehicle}" for run, vehicle in self._lent.items())
        note(
            ScheduleNote.NO_ROSTER(
                table=self._table.name,
                type=vehicle_type.name,
                runs=pairs,
            ),
        )

    def _exact_time(self, row: Row) -> dict[str, float]:
        """The manifest's own figure, unless someone has changed the clock time beside it."""
        exact = self._cells.get(row, "exact_time", cells.number)
        shown = cells.text(row.cells.get("time", ""))
        if exact is not None and shown == format_clock(exact):
            return {"time": exact}
        moment = self._cells.get(row, "time", cells.moment)
        if not moment:
            return {}
        if exact and abs(exact - moment.minutes) <= 0.5:
            return {"time": exact}
        return {"time": moment.minutes}

    def _add(self, row: Row, times: Mapping[str, float]) -> None:
        stops: list[tuple[VisitKind, str]] = [
            ("pickup", "pickup_time"),
            ("dropoff", "dropoff_time"),
        ]
        if "kind" in self._table.headers:
            if "request" not in row.cells and not codes.kind(row.cells.get("kind", "")):
                self._passed_over[ScheduleNote.OTHER_STOPS] += 1
                return
            kind = self._cells.need(row, "kind", _kind)
            stops = [(kind, "time")] if kind else []
        name = None
        if any(kind in ("pickup", "dropoff") for kind, _ in stops):
            name = self._request(row)
            if not name:
                return
        vehicle = self._vehicle(row, name)
        if not vehicle:
            return
        if times and not self._is_manifest:
            vehicle = self._part(vehicle, name, min(times.values()))
        for kind, column in stops:
            if column in times and kind in PAUSES:
                self._pause(row, vehicle, Visit(kind, times[column]))
            elif column in times:
                self._visit(row, vehicle, Visit(kind, times[column], name))
            elif kind != "dropoff" and not self._cells.has(row, column):
                self._cells.fault(row, "is empty", column)

    def _pause(self, row: Row, vehicle: str, visit: Visit) -> None:
        vehicle_type = self._problem.vehicle_type(vehicle)
        assert vehicle_type is not None
        if visit.kind == "break":
            places = break_places(vehicle_type)
            written = cells.text(row.cells.get("break_place", "")).removeprefix("'")
            place = match_name(written, places)
            if written and not place:
                fault = f"{written!r} is no place for the breaks of {vehicle}."
                self._cells.fault(
                    row,
                    f"{fault} Add it to its break.place, or empty the cell",
                    "break_place",
                )
            self._visit(row, vehicle, visit._replace(place=place))
        elif not vehicle_type.battery:
            self._passed_over[ScheduleNote.OTHER_STOPS] += 1
        elif charge := charge_in(row, self._cells, self._problem, visit.time):
            self._visit(row, vehicle, charge)

    def _part(self, run: str, request: str | None, time: float) -> str:
        """A ride stays with one part of a split shift."""
        nearest = nearest_part(self._problem, run, time)
        is_split = len(self._problem.parts_of(run)) > 1
        return (
            self._parts.setdefault(request, nearest)
            if request and is_split
            else nearest
        )

    def _visit(self, row: Row, vehicle: str, visit: Visit) -> None:
        """00:30 may be meant for the end of the day."""
        kind, time, name, *_ = visit
        earlier = self._visits[vehicle]
        if name:
            near = self._problem.by_id[name].time
        elif earlier:
            near = earlier[-1].time
        else:
            near = time
        in_doubt = not self._is_manifest and (time < near or time >= DAY)
        if in_doubt and (name or near - time > 0.75 * DAY):
            time += DAY * round((near - time) / DAY)
        if kind not in PAUSES:
            once = (name or f"\0{vehicle}", kind)
            first, _, _ = self._seen.setdefault(once, (row, vehicle, time))
            if first is not row:
                cause = f"the {kind} of {name or vehicle} is repeated from row {first.number}"
                self._cells.fault(row, cause)
        if kind in ("start", "end") and time != self._cells.get(
            row,
            "exact_time",
            cells.number,
        ):
            self._changed_ends.add(vehicle)
        earlier.append(visit._replace(time=time))

    def _request(self, row: Row) -> str | None:
        known = self._problem.by_id
        if (written := self._cells.need(row, "request", cells.text)) is None:
            return None
        name = (
            written
            if written in known
            else written.removeprefix("'").removesuffix(".0")
        )
        if name in known:
            return name
        if name in self._export.ids:
            self._passed_over[ScheduleNote.UNPLANNED] += 1
        else:
            self._unknown(row, "request", f"there is no request {name!r}.", name, known)
        return None

    def _vehicle(self, row: Row, request: str | None) -> str | None:
        if (written := self._cells.get(row, "vehicle", cells.label)) is None:
            self._passed_over[ScheduleNote.NO_VEHICLE] += 1
            return None
        if name := self._lent.get(written) or vehicle_name(
            self._problem, written, request
        ):
            return name
        self._unknown(
            row,
            "vehicle",
            f"the fleet has no vehicle {written!r}.",
            written,
            _vehicles(self._problem),
        )
        return None

    def _unknown(
        self,
        row: Row,
        column: str,
        cause: str,
        name: str,
        known: Iterable[str],
    ) -> None:
        if self._outdated:
            note(
                ScheduleNote.OUTDATED_ROW(
                    where=self._table.where(row, column),
                    cause=cause,
                ),
            )
        else:
            hint = suggest(name, known) if len(self._cells.faults) < 50 else ""
            self._cells.fault(row, f"{cause} {hint}", column)

    def _pair_stops(self) -> None:
        for (name, kind), (row, vehicle, time) in self._seen.items():
            if kind == "dropoff":
                _, carrier, boards = self._seen.get((name, "pickup"), (row, None, time))
                if carrier != vehicle or boards > time:
                    self._cells.fault(
                        row,
                        f"{name} is set down, but {vehicle} has not picked it up by then",
                    )


def _agreed_shift(request: Request, pickup: float, limit: float) -> int:
    """Of the shifts whose window holds the pickup, the one whose window opens nearest to it."""
    opens = request.pickup.earliest
    closes = request.pickup.latest
    is_within = opens - _ROUNDING <= pickup <= closes + _ROUNDING
    if is_within or request.told is not None:
        return 0
    fitting = [
        shift
        for shift in offered_shifts(request, limit)
        if opens + shift <= pickup <= closes + shift
    ]
    return min(fitting, key=lambda shift: abs(request.time + shift - pickup), default=0)


def _kind(cell: object) -> VisitKind:
    if kind := codes.kind(cell):
        return cast(VisitKind, kind)
    raise ValueError(
        f"{cell!r} is no kind of stop. Known: {', '.join(codes.KINDS)}. "
        "Give your own codes in schedule.values.",
    )


def _hired(problem: Problem) -> list[str]:
    """The types whose name stands for a vehicle for each ride."""
    return [
        vehicle_type.name
        for vehicle_type in problem.fleet
        if vehicle_type.depot is None and vehicle_type.count is None
    ]


def _vehicles(problem: Problem) -> list[str]:
    names = []
    for vehicle_type in problem.fleet:
        count = 1 if vehicle_type.count is None else min(vehicle_type.count, 1000)
        names += [vehicle_type.vehicle(number) for number in range(count)]
    return names


def vehicle_name(
    problem: Problem, written: str, request: str | None = None
) -> str | None:
    """The fleet's name for a run in a table. For a `request`, a type of taxi stands for one of its own."""
    for name in (written, written.removeprefix("'"), written.lower()):
        if problem.vehicle_type(name):
            return name
    if found := match_name(written, _vehicles(problem)):
        return found
    if request and (type_name := match_name(written, _hired(problem))):
        position = list(problem.by_id).index(request)
        return f"{type_name}-{100_001 + position}"
    return None


def nearest_part(problem: Problem, run: str, time: float) -> str:
    """Of a split shift, the one whose hours are nearest."""
    gaps = {}
    for number in itertools.count(1):
        vehicle_type = problem.vehicle_type(part_name(run, number))
        if vehicle_type is None:
            break
        opens, closes = vehicle_type.shift
        gaps[part_name(run, number)] = max(opens - time, time - closes)
    return min(gaps, key=gaps.__getitem__, default=run)
