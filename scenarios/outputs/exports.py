"""Tables and map layers for other programs."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from network import InputError
from network.basics.arrays import Floats
from network.basics.clock import format_clock
from network.basics.storage import write_text
from planner import Plan, Stop

# Requests; beyond that, degrees: about 20 m.
_DRAWN_IN_FULL = 2000
_DETAIL = 2e-4
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NEGATIVE = re.compile(r"-[\d.:]+(, -?[\d.]+)?")  # a number, a time or coordinates


def write_table(table: pd.DataFrame, path: Path) -> None:
    """CSV in which a spreadsheet will take no text for a formula."""
    write_text(
        path,
        table.map(_as_text)
        .rename(columns=_as_text)
        .to_csv(index=False, lineterminator="\n"),
    )


def _as_text(cell: Any) -> Any:
    risky = isinstance(cell, str) and _FORMULA.match(cell)
    return f"'{cell}" if risky and not _NEGATIVE.fullmatch(cell) else cell


def manifest(plan: Plan) -> pd.DataFrame:
    """What the drivers are handed: every stop in clock times, with the request's extra columns."""
    names = plan.problem.travel.names
    rows = []
    doors = []
    notes = []
    for vehicle, _, route in plan.itineraries():
        aboard = 0
        for number, step in enumerate(route, 1):
            visit = step.visit
            request = step.request
            aboard += (visit.kind == "pickup") - (visit.kind == "dropoff")
            who = ["", "", "", ""]
            if request:
                places = ", ".join(
                    f"{count} {place}" for place, count in request.uses.items()
                )
                who = [
                    request.id,
                    request.rider or "",
                    request.type,
                    places + ", alone" * request.alone,
                ]
            where = "" if step.place is None else names[step.place]
            times = format_clock(visit.time), format_clock(visit.time + step.service)
            rows.append(
                (
                    vehicle,
                    number,
                    visit.kind,
                    *times,
                    where,
                    _window(step.stop),
                    *who,
                    aboard,
                ),
            )
            doors.append(_door(step.stop) | {"exact_time": round(visit.time, 7)})
            notes.append(dict(request.notes) if request else {})
    columns = [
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
    table = pd.DataFrame(rows, columns=columns)
    extras = pd.DataFrame(notes).fillna("")
    extras = extras.rename(
        columns=lambda name: (
            f"{name} (request)" if name in (*columns, "exact_time") else name
        ),
    )
    table = table.join(extras)
    own = pd.DataFrame(doors).rename(
        columns=lambda name: name + " (door)" * (name in table),
    )
    return table.join(own[sorted(own, key=lambda name: name == "exact_time")])


def _door(stop: Stop | None) -> dict[str, Any]:
    """Where the rider said, beside the kerb that serves it."""
    door: dict[str, Any] = {"address": stop.address} if stop and stop.address else {}
    return door | (
        dict(zip(("lat", "lon"), stop.point, strict=True))
        if stop and stop.point
        else {}
    )


def _window(stop: Stop | None) -> str:
    if stop:
        opens = format_clock(stop.earliest)
        closes = format_clock(stop.latest)
    else:
        opens = ""
        closes = ""
    if opens and closes:
        return f"{opens}-{closes}"
    return f"from {opens}" if opens else closes and f"by {closes}"


def route_lines(plan: Plan) -> list[Floats]:
    """The (latitude, longitude) points along each route."""
    travel = plan.problem.travel
    visited = [
        [step.place for step in route if step.place is not None]
        for *_, route in plan.itineraries()
    ]
    paths = iter(travel.paths(leg for places in visited for leg in pairwise(places)))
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
            line = shapely.get_coordinates(
                shapely.simplify(shapely.linestrings(line), _DETAIL, False),
            )
        geometry = {
            "type": "LineString",
            "coordinates": line[:, ::-1].round(6 - large).tolist(),
        }
        yield {"type": "Feature", "properties": properties, "geometry": geometry}


def write_geojson(plan: Plan, path: Path) -> None:
    """A line for each route."""
    roads = plan.problem.travel.roads
    layer = {"type": "FeatureCollection", "attribution": roads and roads.credit}
    write_text(
        path,
        json.dumps(
            layer | {"features": list(_route_features(plan))},
            separators=(",", ":"),
        ),
    )


def geodata(plan: Plan) -> tuple[Any, Any]:
    """A plan's routes and its stops, as two GeoDataFrames."""
    import geopandas
    import shapely

    places = [step.place for *_, route in plan.itineraries() for step in route]
    stops = plan.stops[[place is not None for place in places]]
    lat, lon = _coordinates(plan)[[place for place in places if place is not None]].T
    lines = [shapely.LineString(line[:, ::-1]) for line in route_lines(plan)]
    routes = geopandas.GeoDataFrame(plan.vehicles, geometry=lines, crs=4326)
    return routes, geopandas.GeoDataFrame(
        stops,
        geometry=shapely.points(lon, lat),
        crs=4326,
    )
