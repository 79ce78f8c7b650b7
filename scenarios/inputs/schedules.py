"""A schedule that was made elsewhere, read from a table of stops or of rides."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import planner
from network import InputError
from network.basics.clock import DAY, format_clock
from network.basics.errors import refuse, suggest
from network.basics.notes import keeping_notes, note
from network.basics.text import read_bytes
from planner import Plan, Problem
from planner.model.completion import ESTIMATES, completed
from planner.model.plan import TIMES, Route, Visit, VisitKind
from planner.model.reasons import SAME_DAY
from scenarios.inputs.bookings import LAYOUT as BOOKINGS
from scenarios.inputs.bookings import match_name
from scenarios.inputs.scenario import Scenario
from scenarios.inputs.service_day import service_day
from scenarios.tables import cells
from scenarios.tables.cells import Cells
from scenarios.tables.files import Options, Source, plain
from scenarios.tables.reader import Layout, Row, Table, read_table

_TIMES = ("time", "pickup_time", "dropoff_time")
_LAYOUT = Layout(
    {
        "vehicle": ["run", "run id", "route", "vehicle id"],
        "request": ["id", *BOOKINGS.columns["id"]],
        "kind": ["stop type", "activity"],
        "time": ["scheduled time"],
        "pickup_time": ["pu time", "scheduled pickup"],
        "dropoff_time": ["do time", "scheduled dropoff"],
        "exact_time": (),
        "date": BOOKINGS.columns["date"],
        "service_day": (),
    },
    most_rows=500_000,
)
_KINDS: dict[VisitKind, tuple[str, ...]] = {
    "start": ("start", "pullout"),
    "pickup": ("pickup", "pick", "pu", "p"),
    "dropoff": ("dropoff", "drop", "do", "d"),
    "break": ("break", "lunch"),
    "end": ("end", "pullin"),
}
_NOT_SCHEDULED = "not in the schedule"


def is_plan_file(path: Path) -> bool:
    start = read_bytes(path)[:200]
    start = start.replace(b"\0", b"")  # of UTF-16
    start = start.lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")  # byte order marks, and spaces
    return path.suffix.lower() == ".json" or start.startswith(b"{")


def open_plan(source: Source, scenario: Scenario, outdated: bool = False) -> Plan:
    """A plan.json or a schedule. One that may be `outdated` can name what no longer exists."""
    if isinstance(source, str | Path) and is_plan_file(Path(source)):
        return planner.read_plan(source, scenario.problem)
    return _Reader(_open(source, scenario), scenario, outdated).plan()


def read_schedule(source: Source, scenario: Scenario) -> Plan:
    """Read a schedule that was made elsewhere, as a plan.

    Drives from and to the depot are added, and so are missing drop-offs and owed
    breaks that fit. The plan may well break rules: see `planner.check`.

    Args:
        source: A file or a DataFrame, with a row for each stop or for each ride.
        scenario: The one whose requests and vehicles it names.

    Example:
        >>> scenario = scenarios.load("scenario.toml")
        >>> schedule = scenarios.read_schedule("schedule.csv", scenario)
        >>> len(schedule.routes)
        1
    """
    return _Reader(_open(source, scenario), scenario, False).plan()


def _open(source: Source, scenario: Scenario) -> Table:
    """In the scenario's own headers, or else in ours, as a manifest has them."""
    stated = scenario.export.schedule
    try:
        options = Options(stated.columns, stated.sheet, stated.encoding)
        table = read_table(
            source,
            _LAYOUT,
            options,
        )
    except InputError as error:
        try:
            table = read_table(source, _LAYOUT)
            refuse(_missing_columns(table))
        except InputError:
            raise error from None
    refuse(
        f"{fault} Name others in [schedule.columns]."
        for fault in _missing_columns(table)
    )
    if not table.rows:
        raise InputError(f"{table.name}: no rows below the header")
    return table


def _missing_columns(table: Table) -> Iterator[str]:
    needed = [
        "vehicle",
        "request",
        "time" if "kind" in table.headers else "pickup_time",
    ]
    return (table.missing(column) for column in needed if column not in table.headers)


class _Reader:
    def __init__(self, table: Table, scenario: Scenario, outdated: bool) -> None:
        self._cells = Cells(table)
        self._table = table
        self._is_manifest = "exact_time" in table.headers
        self._outdated = outdated
        self._problem = scenario.problem
        self._export = scenario.export
        self._visits: dict[str, list[Visit]] = defaultdict(list)
        self._seen: dict[tuple[str, str], tuple[Row, str, float]] = {}
        self._passed_over = Counter[str]()
        # The vehicles whose start or end is not the manifest's.
        self._changed_ends = set[str]()

    def plan(self) -> Plan:
        for row, times in self._rows():
            self._add(row, times)
        self._pair_stops()
        refuse(self._cells.faults)
        for why, rows in self._passed_over.items():
            note(
                f"{self._table.name}: {rows:,} rows are passed over, as they are {why}.",
            )
        routes = []
        added = Counter[str]()
        for vehicle, visits in self._visits.items():
            if any(visit.request for visit in visits):
                own_ends = self._is_manifest and vehicle not in self._changed_ends
                route = completed(
                    self._problem,
                    Route(vehicle, tuple(visits)),
                    own_ends,
                )
                routes.append(
                    route,
                )
                added.update(visit.kind for visit in route.stops)
                added.subtract(visit.kind for visit in visits)
        if added["dropoff"] > 0:
            note(
                f"{self._table.name}: {added['dropoff']:,} drop-offs have no time, "
                "and were put where they delay least.",
            )
        if added["break"] > 0:
            note(
                f"{self._table.name}: {added['break']:,} breaks "
                "that are owed were put into gaps of their runs.",
            )
        if any(kind in ("start", "end") for _, kind in self._seen) and (
            self._changed_ends or not self._is_manifest
        ):
            note(
                f"{self._table.name}: its pull-out and pull-in times are not used. Like a "
                "plan's, its runs leave just in time and return at once. To pay for whole "
                'shifts on both sides, set cost.paid = "shift" or "roster".',
            )
        if not self._is_manifest:
            note(
                f"{self._table.name}: drivers keep to its pickup times, and set riders down on arrival.",
            )
        unserved = {}
        for request in self._problem.requests:
            if (request.id, "pickup") not in self._seen:
                usual = _NOT_SCHEDULED if request.booked_at is None else SAME_DAY
                unserved[request.id] = request.unservable or usual
        details = {
            "method": "schedule",
            "times": TIMES,
            ESTIMATES: not self._is_manifest,
        }
        return Plan(self._problem, routes, unserved, details=details)

    def _rows(self) -> list[tuple[Row, dict[str, float]]]:
        if self._is_manifest:  # a manifest, of one day
            return [(row, self._exact_time(row)) for row in self._table.rows]
        calendar = self._export.calendar
        if isinstance(calendar.day, str) and "service_day" not in self._table.headers:
            calendar = replace(calendar, day=None)
        with keeping_notes(
            quiet=True,
        ):  # each time is put on its request's own day below
            day = service_day(self._cells, _TIMES, calendar)
        self._passed_over += Counter({"on other days": len(day.others)})
        return day.rows

    def _exact_time(self, row: Row) -> dict[str, float]:
        """The manifest's own figure, unless someone has changed the clock time beside it."""
        exact = self._cells.get(row, "exact_time", cells.number)
        shown = cells.text(row.cells.get("time", ""))
        if exact is not None and shown == format_clock(
            exact,
        ):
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
        for kind, column in stops:
            if column in times:
                self._visit(row, vehicle, Visit(kind, times[column], name))
            elif kind != "dropoff" and not self._cells.has(row, column):
                self._cells.fault(row, "is empty", column)

    def _visit(self, row: Row, vehicle: str, visit: Visit) -> None:
        """00:30 may be meant for the end of the day."""
        kind, time, name = visit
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
        if kind != "break":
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
        earlier.append(Visit(kind, time, name))

    def _request(self, row: Row) -> str | None:
        known = self._problem.by_id
        if (written := self._cells.need(row, "request", cells.text)) is None:
            return None
        name = written if written in known else written.removeprefix("'")
        if name in known and not known[name].unservable:
            return name
        if name in known:
            self._passed_over["off the map"] += 1
        elif name in self._export.other_days:
            self._passed_over["on other days"] += 1
        else:
            self._unknown(row, "request", f"there is no request {name!r}.", name, known)
        return None

    def _vehicle(self, row: Row, request: str | None) -> str | None:
        if (written := self._cells.get(row, "vehicle", cells.label)) is None:
            self._passed_over["given to no vehicle"] += 1
            return None
        if name := _vehicle_name(self._problem, written):
            return name
        hired = [
            vehicle_type.name
            for vehicle_type in self._problem.fleet
            if vehicle_type.depot is None and vehicle_type.count is None
        ]
        if request and (type_name := match_name(written, hired)):  # one for each ride
            position = list(self._problem.by_id).index(request)
            return f"{type_name}-{100_001 + position}"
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
            note(f"{self._table.where(row, column)}: {cause} The row is passed over.")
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


def _kind(cell: object) -> VisitKind:
    for kind, words in _KINDS.items():
        if plain(cell) in words:
            return kind
    raise ValueError(f"{cell!r} is no kind of stop. Known: {', '.join(_KINDS)}.")


def _vehicles(problem: Problem) -> list[str]:
    names = []
    for vehicle_type in problem.fleet:
        count = 1 if vehicle_type.count is None else min(vehicle_type.count, 1000)
        names += [vehicle_type.vehicle(number) for number in range(count)]
    return names


def _vehicle_name(problem: Problem, written: str) -> str | None:
    for name in (written, written.removeprefix("'"), written.lower()):
        if problem.vehicle_type(name):
            return name
    return match_name(written, _vehicles(problem))
