"""The fleet of a scenario, with the runs of its roster."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

from network import InputError
from network.basics.clock import format_clock
from network.basics.errors import refuse, suggest
from network.basics.geodesy import MILE_KM
from network.basics.notes import note
from planner import Break, Cost, VehicleType
from scenarios.inputs.bookings import match_name
from scenarios.inputs.settings import Fleet, Settings
from scenarios.tables import cells
from scenarios.tables.cells import Cells
from scenarios.tables.files import Source
from scenarios.tables.reader import Layout, Row, read_table

_BREAK = ("break_earliest", "break_latest", "break_minutes")
_LAYOUT = Layout(
    {
        "run": ["run id", "run name", "run no", "vehicle", "duty"],
        "type": ["vehicle type"],
        "start": ["start time", "shift start", "pull out"],
        "end": ["end time", "shift end", "pull in"],
        **dict.fromkeys(_BREAK, ()),
    },
    most_rows=50_000,
)

_Hours = tuple[tuple[float, float], Break | None]


def build_fleet(
    settings: Settings,
    name: str,
    depots: Mapping[tuple[str, str], int],
) -> list[VehicleType]:
    """Runs with the same hours make one type, whose vehicles have the runs' names."""
    if settings.roster is None:
        runs = {}
    else:
        runs = _read_roster(settings.roster, list(settings.fleet))
    uncounted = [
        type_name
        for type_name, vehicles in settings.fleet.items()
        if "count" not in vehicles.model_fields_set
    ]
    refuse(
        f"{name}: fleet.{type_name}.count is missing"
        for type_name in uncounted
        if not runs
    )
    fleet = list[VehicleType]()
    for type_name, vehicles in settings.fleet.items():
        plain = _vehicle_type(type_name, vehicles, depots)
        if type_name in runs and type_name not in uncounted:
            note(
                f"{name}: fleet.{type_name}.count is not used, since the roster lists that type's runs.",
            )
        elif type_name in uncounted and type_name not in runs:
            note(
                f"{name}: fleet.{type_name} has no count and no run in the roster, so it is not used.",
            )
        if type_name in runs:
            fleet += _rostered(plain, runs[type_name])
        else:
            fleet.append(plain)
    return fleet


def _vehicle_type(
    name: str,
    vehicles: Fleet,
    depots: Mapping[tuple[str, str], int],
) -> VehicleType:
    stated = vehicles.cost
    overtime = stated.overtime
    cost = Cost(
        fixed=stated.fixed,
        per_hour=stated.per_hour,
        per_km=stated.per_km + stated.per_mile / MILE_KM,
        per_ride=stated.per_ride,
        min_hours=stated.min_hours,
        overtime=(overtime.after, overtime.per_hour) if overtime else None,
        paid=stated.paid,
    )
    max_duration = vehicles.max_duration
    return VehicleType(
        name=name,
        count=vehicles.count,
        capacity=vehicles.capacity,
        depot=depots.get((name, "depot")),
        end_depot=depots.get((name, "end_depot")),
        shift=vehicles.shift or (0.0, math.inf),
        max_duration=math.inf if max_duration is None else max_duration,
        break_=vehicles.break_.rule() if vehicles.break_ else None,
        cost=cost,
        breaks=tuple(rest.rule() for rest in vehicles.breaks),
        max_km=math.inf if vehicles.max_km is None else vehicles.max_km,
    )


def _rostered(
    vehicle_type: VehicleType,
    runs: Mapping[_Hours, list[str]],
) -> Iterator[VehicleType]:
    for (shift, rest), names in runs.items():
        named = replace(vehicle_type, count=len(names), ids=tuple(names), shift=shift)
        yield replace(named, break_=rest, breaks=()) if rest else named


def _read_roster(
    source: Source,
    types: list[str],
) -> dict[str, dict[_Hours, list[str]]]:
    table = read_table(source, _LAYOUT)
    refuse(
        table.missing(column)
        for column in ("run", "type", "start", "end")
        if column not in table.headers
    )
    if not table.rows:
        raise InputError(f"{table.name}: no runs below the header")
    for warning in table.warnings:
        note(warning)
    reader = Cells(table)
    first = dict[str, int]()
    runs: dict[str, dict[_Hours, list[str]]] = defaultdict(lambda: defaultdict(list))
    for row in table.rows:
        run = reader.need(row, "run", cells.text)
        written = reader.need(row, "type", cells.text)
        type_name = written and match_name(written, types)
        if written and not type_name:
            reader.fault(
                row,
                f"the fleet has no type {written!r}. {suggest(written, types)}",
                "type",
            )
        if run and first.setdefault(run, row.number) != row.number:
            reader.fault(row, f"{run!r} is repeated from row {first[run]}", "run")
        hours = _hours(reader, row)
        if hours and run and type_name:
            runs[type_name][hours].append(run)
    refuse(reader.faults)
    return dict(runs)


def _hours(reader: Cells, row: Row) -> _Hours | None:
    shift = _period(reader, row, "start", "end")
    minutes = reader.get(row, "break_minutes", cells.amount)
    has_window = any(reader.has(row, column) for column in _BREAK[:2])
    if not (minutes or has_window):
        return (shift, None) if shift else None
    window = _period(reader, row, *_BREAK[:2])
    if reader.need(row, "break_minutes", cells.amount) is None or not (
        shift and window
    ):
        return None
    if window[1] < shift[0] or window[0] > shift[1]:
        reader.fault(row, "the break lies outside the run's hours", *_BREAK[:2])
    return shift, Break(minutes, window) if minutes else None


def _period(reader: Cells, row: Row, *columns: str) -> tuple[float, float] | None:
    first, last = (reader.need(row, column, cells.moment) for column in columns)
    if first is None or last is None:
        return None
    if last.minutes < first.minutes:
        ends = format_clock(last.minutes)
        starts = format_clock(first.minutes)
        reader.fault(
            row,
            f"{ends} is before {starts}. After midnight, write 25:10",
            *columns,
        )
    return first.minutes, last.minutes
