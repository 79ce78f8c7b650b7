"""Tables and map layers for other programs."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from network import InputError
from network.basics.arrays import Floats
from network.basics.clock import format_clock
from network.basics.notebooks import with_clock_text, with_clocks
from network.basics.storage import write_text
from planner import Plan, Request, Stop
from planner.model.routes import BOARDINGS, Step
from scenarios.inputs.overview import spaces_of, window_of
from scenarios.inputs.schedules.schedule_table import PAUSE_COLUMNS
from scenarios.tables.formulas import write_csv
from sim import Outcome
from sim.replay.conditions import Conditions
from sim.replay.standards import boards_from, pickup_due

if TYPE_CHECKING:
    import geopandas
# Requests; beyond that, degrees: about 20 m.
_DRAWN_IN_FULL = 2000
_DETAIL = 2e-4
_MANIFEST = [
    "vehicle",
    "stop",
    "kind",
    "time",
    "leave",
    "place",
    "window",
    "request",
    "rider",
    "type",
    "needs",
    "aboard",
]


def write_table(table: pd.DataFrame, path: Path) -> None:
    """As guarded CSV, with its times on the clock."""
    write_csv(with_clock_text(table), path)


def manifest(plan: Plan, conditions: Conditions | None = None) -> pd.DataFrame:
    """List what the drivers are handed: every stop, in clock times.

    Args:
        plan: Any plan.
        conditions: If they have a `promise`, each pickup shows its promised window.

    Returns:
        A row for each stop, with the request's extra columns. `read_schedule` reads it back.

    Example:
        >>> scenarios.manifest(plan)["time"].tolist()
        ['08:00', '08:00', '08:10', '08:22']
    """
    names = plan.problem.travel.names
    rows = []
    doors = []
    notes = []
    for vehicle, _, route in plan.itineraries():
        aboard = 0
        for number, step in enumerate(route, 1):
            visit = step.visit
            request = step.request
            aboard += BOARDINGS.get(visit.kind, 0)
            row = {
                "vehicle": vehicle,
                "stop": number,
                "kind": visit.kind,
                "time": format_clock(visit.time),
                "leave": format_clock(visit.time + (visit.minutes or step.service)),
                "place": "" if step.place is None else names[step.place],
                "window": window_of(step.stop),
                "request": request.id if request else "",
                "rider": (request.rider or "") if request else "",
                "type": request.type if request else "",
                "needs": needs_of(request) if request else "",
                "aboard": aboard,
            }
            if conditions and conditions.promise:
                row["promised"] = promised_window(conditions, step)
            if visit.charger is not None:
                row |= {
                    "charger": visit.charger,
                    "charge_minutes": round(visit.minutes, 7),
                }
            if visit.place is not None:
                row["break_place"] = visit.place
            rows.append(row)
            doors.append(_door(step.stop) | {"exact_time": round(visit.time, 7)})
            notes.append(dict(request.notes) if request else {})
    columns = list(_MANIFEST)
    if conditions and conditions.promise:
        columns.insert(columns.index("window"), "promised")
    of_pauses = [name for name in PAUSE_COLUMNS if any(name in row for row in rows)]
    table = pd.DataFrame(rows, columns=columns + of_pauses)
    extras = pd.DataFrame(notes).fillna("")
    taken = (*columns, *PAUSE_COLUMNS, "exact_time")
    extras = extras.rename(columns={name: f"{name} (request)" for name in taken})
    table = table.join(extras)
    own = pd.DataFrame(doors)
    own = own.rename(columns={name: f"{name} (door)" for name in table})
    exact_time_last = sorted(own, key=lambda name: name == "exact_time")
    return table.join(own[exact_time_last])


def promised_window(conditions: Conditions, step: Step) -> str:
    """The window that the rider is told."""
    if step.request is None or step.visit.kind != "pickup":
        return ""
    opens = boards_from(conditions, step.request, step.visit.time)
    closes = pickup_due(conditions, step.request, step.visit.time)
    return f"{format_clock(opens)}-{format_clock(closes)}"


def needs_of(request: Request) -> str:
    needs = spaces_of(request.uses)
    return f"{needs}, alone" if request.alone else needs


def _door(stop: Stop | None) -> dict[str, Any]:
    """Where the rider said, beside the kerb that serves it."""
    door = dict[str, Any]()
    if stop and stop.address:
        door["address"] = stop.address
    if stop and stop.point:
        door["lat"], door["lon"] = stop.point
    return door


def route_lines(plan: Plan) -> list[Floats]:
    """The (latitude, longitude) points along each route."""
    travel = plan.problem.travel
    routes = [
        [step for step in route if step.place is not None]
        for *_, route in plan.itineraries()
    ]
    visited = [
        [step.place for step in route if step.place is not None] for route in routes
    ]
    drives = [leg for places in visited for leg in pairwise(places)]
    leaves = [step.visit.time + step.service for route in routes for step in route[:-1]]
    paths = iter(travel.paths(drives, leaves))
    lines = []
    for places in visited:
        legs = [next(paths) for _ in places[1:]] or [_coordinates(plan)[places]]
        line = np.concatenate([legs[0][:1], *(leg[1:] for leg in legs)])
        lines.append(line if len(line) > 1 else np.repeat(line, 2, axis=0))
    return lines


def _coordinates(plan: Plan) -> Floats:
    if (coordinates := plan.problem.travel.coordinates) is None:
        raise InputError(
            "a map needs a road network, and this problem has only a matrix",
        )
    return coordinates


def _route_features(plan: Plan) -> Iterator[dict[str, Any]]:
    import shapely

    large = len(plan.problem.requests) > _DRAWN_IN_FULL
    for properties, line in zip(
        plan.vehicles.to_dict("records"),
        route_lines(plan),
        strict=True,
    ):
        if large:
            simple = shapely.simplify(shapely.linestrings(line), _DETAIL, False)
            line = shapely.get_coordinates(simple)
        coordinates = line[:, ::-1].round(5 if large else 6)
        geometry = {
            "type": "LineString",
            "coordinates": coordinates.tolist(),
        }
        yield {"type": "Feature", "properties": properties, "geometry": geometry}


def write_geojson(plan: Plan, path: Path) -> None:
    """A line for each route."""
    roads = plan.problem.travel.roads
    layer = {
        "type": "FeatureCollection",
        "attribution": roads.credit if roads else None,
        "features": list(_route_features(plan)),
    }
    write_text(path, json.dumps(layer, separators=(",", ":")))


def geodata(
    result: Plan | Outcome,
    days: int | None = None,
) -> tuple[geopandas.GeoDataFrame, geopandas.GeoDataFrame]:
    """Put a plan on the map, for GeoPandas, and with an outcome the lateness at each stop.

    Args:
        result: A plan on roads or on straight lines, or what `sim.simulate` found for one.
        days: How many of an outcome's first days count. By default all. Each is run again.

    Returns:
        The plan's routes as lines, and its stops as points, in degrees (EPSG:4326).

        With an outcome, each pickup and drop-off has `days_made`, the number of days on which
        any vehicle made it. Over those days, `late_share` is the share on which it was late, and
        `late_minutes` the mean, with 0 for a day on time. Requests that are in no route, such as
        those booked on the day, follow with `in_plan` false and no vehicle or time.

    Example:
        >>> plan = planner.solve(scenarios.load("scenario.toml").problem, iterations=10)
        >>> routes, stops = scenarios.geodata(sim.simulate(plan, replications=2))
        >>> stops.query("kind == 'pickup'")["late_share"].tolist()
        [0.0, 0.0]
    """
    import geopandas
    import shapely

    if not isinstance(result, Outcome | Plan):
        raise InputError(
            f"geodata takes a plan or the outcome of sim.simulate, not a {type(result).__name__}"
        )
    plan = result if isinstance(result, Plan) else result.plan
    coordinates = _coordinates(plan)
    visited = [step.place for *_, route in plan.itineraries() for step in route]
    stops = plan.stops.loc[[place is not None for place in visited]]
    places = [place for place in visited if place is not None]
    if isinstance(result, Outcome):
        others, other_places = _stops_in_no_route(plan)
        places += other_places
        stops = pd.concat([stops.assign(in_plan=True), others], ignore_index=True)
        stops = with_clocks(_with_lateness(stops, result, days), "time")
    lat, lon = coordinates[places].T
    lines = [shapely.LineString(line[:, ::-1]) for line in route_lines(plan)]
    routes = geopandas.GeoDataFrame(plan.vehicles, geometry=lines, crs=4326)
    points = shapely.points(lon, lat)
    return routes, geopandas.GeoDataFrame(stops, geometry=points, crs=4326)


def _stops_in_no_route(plan: Plan) -> tuple[pd.DataFrame, list[int]]:
    """A row for each end of the requests that the plan does not carry, and their places."""
    carried = {request.id for request, *_ in plan.timed_requests()}
    names = plan.problem.travel.names
    rows = []
    places = []
    for request in plan.problem.requests:
        if request.id in carried:
            continue
        for kind, stop in [("pickup", request.pickup), ("dropoff", request.dropoff)]:
            rows.append((kind, request.id, names[stop.place]))
            places.append(stop.place)
    table = pd.DataFrame(rows, columns=["kind", "request", "place"], dtype="str")
    return table.assign(in_plan=False), places


def _with_lateness(
    stops: pd.DataFrame, outcome: Outcome, days: int | None
) -> pd.DataFrame:
    """A stop goes by its request, since a dispatcher may give it to another vehicle."""
    if days is not None and days < 1:
        raise InputError(f"days must be at least 1, not {days}")
    late = defaultdict[tuple[str, str], list[float]](list)
    for day in range(len(outcome.days))[:days]:
        made = outcome.events(day).query("event in ['pickup', 'dropoff']")
        for request, kind, minutes in made[["request", "event", "late"]].to_numpy():
            late[request, kind].append(minutes)
    rows: list[tuple[float, float, float]] = []
    for request, kind in stops[["request", "kind"]].to_numpy():
        if each_day := late.get((request, kind)):
            share = np.count_nonzero(each_day) / len(each_day)
            rows.append((len(each_day), fmean(each_day), share))
        else:
            rows.append((0 if kind in BOARDINGS else np.nan, np.nan, np.nan))
    columns = ["days_made", "late_minutes", "late_share"]
    return stops.join(pd.DataFrame(rows, columns=columns))
