"""The backdrop of a drawn map, and the maps of lateness."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from network import TravelTimes
from network.basics.arrays import Floats
from network.basics.geodesy import MILE_KM
from scenarios.inputs.geography.zones import Zone
from scenarios.outputs.figures.squares import squares_of
from scenarios.outputs.figures.streets import StreetMap
from scenarios.outputs.figures.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PALE,
    PURPLE,
    RED,
    legend_below,
    new_axes,
    styled,
)

_MOST_STREET_NAMES = 12
_LARGEST_DOT = 600  # square points
_ALL_DOTS = 12_000  # square points: a few hundredths of the map
_MOST_DOORS = 1000  # beyond which they run together
_WORST_DOORS = 15  # of each end, that are shown then
_SHADES = LinearSegmentedColormap.from_list("late", [PALE, ORANGE, RED, "#7a1f00"])
# An outline would turn a name into shapes, in a font that lacks most scripts.
_BACKING = {
    "boxstyle": "round,pad=0.1",
    "facecolor": "white",
    "linewidth": 0,
    "alpha": 0.7,
}


def crs_of(ax: Axes | None, crs: Any) -> Any:
    """The one that is asked for, or else that of a map which `ax` already has."""
    return getattr(ax, "crs", None) if crs is None else crs


def new_map(streets: StreetMap, ax: Axes | None = None) -> tuple[Figure, Any]:
    """With its rivers and streets, its credit, and its CRS."""
    projection = streets.projection
    x_per_km, y_per_km = projection.per_km
    width, height = (streets.high - streets.low) / projection.per_km
    inches = float(np.clip(8 * height / width, 3, 8))
    figure, axes = new_axes((8.0, inches), ax)
    for owner in (axes, axes.get_figure(root=True)):
        owner.crs = projection.crs
    axes.add_collection(
        LineCollection(
            streets.rivers(),
            colors="#cfe6f5",
            linewidths=6,
            capstyle="round",
        ),
    )
    axes.add_collection(
        LineCollection(
            streets.streets(main=False),
            colors="#e3e6eb",
            linewidths=0.5,
            rasterized=True,
        ),
    )
    axes.add_collection(
        LineCollection(streets.streets(main=True), colors="#c5cbd4", linewidths=1.0),
    )
    spare = x_per_km * max(0.0, height * 8 / inches - width) / 2
    axes.set(
        xlim=(streets.low[0] - spare, streets.high[0] + spare),
        ylim=(streets.low[1], streets.high[1]),
        aspect=x_per_km / y_per_km if projection.crs.is_geographic else "equal",
    )
    axes.set_axis_off()
    axes.text(
        1,
        0,
        streets.credit,
        transform=axes.transAxes,
        ha="right",
        va="bottom",
        size=8,
        color=GREY,
    )
    axes.annotate(
        f"CRS: {projection.name}",
        (1, 0),
        (0, 11),
        xycoords="axes fraction",
        textcoords="offset points",
        ha="right",
        va="bottom",
        size=6,
        color=GREY,
        in_layout=False,
    )
    return figure, axes


def finish_map(
    axes: Any, streets: StreetMap, units: str = "km", clear_of: Floats | None = None
) -> None:
    """Add a scale, and the names of towns and main streets as far as there is room.

    No name covers the small print, the legend, or one of the points `clear_of`, which are
    latitudes and longitudes.
    """
    _add_scale(axes, streets, units)
    axes.get_figure(root=True).draw_without_rendering()
    written = [*axes.texts, axes.get_legend()]
    taken = [each.get_window_extent() for each in written if each]
    kept_clear = np.empty((0, 2))
    if clear_of is not None:
        kept_clear = axes.transData.transform(streets.flatten(clear_of))
    for names, most, style in [
        (streets.towns(), math.inf, {"size": 9, "weight": "bold", "color": INK}),
        (streets.main_streets(), _MOST_STREET_NAMES, {"size": 7, "color": GREY}),
    ]:
        before = len(taken)
        for name in names:
            if len(taken) - before >= most:
                break
            text = axes.text(
                name.x,
                name.y,
                name.text,
                rotation=name.angle,
                ha="center",
                va="center",
                bbox=_BACKING,
                zorder=6,
                in_layout=False,
                **style,
            )
            box = text.get_window_extent().padded(3)
            if box.count_overlaps(taken) or box.count_contains(kept_clear):
                text.remove()
            else:
                taken.append(box)


def _add_scale(axes: Any, streets: StreetMap, units: str) -> None:
    unit_km = MILE_KM if units == "miles" else 1.0
    unit_width = unit_km * streets.projection.per_km[0]
    west, east = axes.get_xlim()
    south, north = axes.get_ylim()
    room = (east - west) / 5 / unit_width
    power = 10.0 ** math.floor(math.log10(room))
    length = max(step * power for step in (1, 2, 5) if step * power <= room)
    x = west + 0.02 * (east - west)
    y = south + 0.02 * (north - south)
    axes.plot(
        [x, x + length * unit_width],
        [y, y],
        color=INK,
        linewidth=2,
        solid_capstyle="butt",
        zorder=6,
    )
    unit = "mile" if units == "miles" and length == 1 else units
    axes.annotate(
        f"{length:g} {unit}",
        (x, y),
        (0, 4),
        textcoords="offset points",
        size=8,
        bbox=_BACKING,
    )


def _add_zone(axes: Any, streets: StreetMap, zone: Zone) -> None:
    rings = [streets.line(ring) for ring in zone.outline]
    axes.add_collection(
        LineCollection(rings, colors=PURPLE, linestyles="--"),
        autolim=False,
    )
    stops = streets.in_sight(zone.stops)
    axes.scatter(
        *stops.T,
        s=16,
        marker="s",
        color="white",
        edgecolors=PURPLE,
        zorder=2.5,
    )


@styled
def zone_map(travel: TravelTimes, zone: Zone, units: str) -> Figure:
    streets = StreetMap(travel, outline=zone.outline)
    figure, axes = new_map(streets)
    _add_zone(axes, streets, zone)
    finish_map(axes, streets, units)
    return figure


@styled
def corridor_map(
    travel: TravelTimes, routes: Sequence[Floats], km: float, units: str
) -> Figure:
    """The buses' routes, and all that is within so many km of one."""
    streets = StreetMap(travel)
    figure, axes = new_map(streets)
    lines = [streets.line(route) for route in routes]
    corridor = shapely.union_all(
        [shapely.LineString(line).buffer(km) for line in lines]
    )
    rings = shapely.get_rings(shapely.get_parts(corridor.normalize()))
    if len(rings):
        outline = Path.make_compound_path(
            *(Path(shapely.get_coordinates(ring), closed=True) for ring in rings)
        )
        axes.add_artist(
            PathPatch(outline, color=BLUE, alpha=0.15, linewidth=0, zorder=2)
        )
    axes.add_collection(
        LineCollection(lines, colors=BLUE, linewidths=1.3, zorder=3), autolim=False
    )
    finish_map(axes, streets, units)
    return figure


def _late_stops(accounts: pd.DataFrame) -> dict[str, pd.Series]:
    """For each end, the late stops that each request can expect there."""
    return {
        "pickup": accounts["pickups_judged"] - accounts["pickups_on_time"],
        "dropoff": accounts["appointments"] - accounts["appointments_met"],
    }


@styled
def lateness_by_area(travel: TravelTimes, accounts: pd.DataFrame, units: str) -> Figure:
    """A shade for each square, by its late stops. Not even the map's edges depend on a door."""
    figure, axes, streets = _shaded_map(travel, accounts, units)
    finish_map(axes, streets, units)
    return figure


def _shaded_map(
    travel: TravelTimes,
    accounts: pd.DataFrame,
    units: str,
) -> tuple[Figure, Any, StreetMap]:
    late = _late_stops(accounts)
    doors = np.concatenate([accounts[[f"{end}_lat", f"{end}_lon"]] for end in late])
    stops = np.concatenate(list(late.values()))
    is_placed = ~np.isnan(doors).any(axis=1)
    squares = squares_of(doors[is_placed], stops[is_placed])
    streets = StreetMap(travel, squares.corners.reshape(-1, 2))
    figure, axes = new_map(streets)
    shades = PolyCollection(
        list(streets.places.reshape(-1, 4, 2)),
        array=squares.totals,
        cmap=_SHADES,
        clim=(0, squares.totals.max()),
        edgecolors="white",
        linewidths=0.5,
        alpha=0.7,
        zorder=3,
    )
    axes.add_collection(shades, autolim=False)
    side = squares.km / (MILE_KM if units == "miles" else 1.0)
    figure.colorbar(
        shades,
        location="bottom",
        shrink=0.5,
        aspect=30,
        pad=0.02,
        label=f"Late stops in a square of {side:.3g} {units}",
    )
    return figure, axes, streets


def _points(doors: pd.Series) -> Floats:
    return np.reshape(list(doors.index), (-1, 2))


@styled
def lateness_at_doors(
    travel: TravelTimes,
    accounts: pd.DataFrame,
    units: str,
) -> Figure:
    """A dot for each door, by the late stops that it can expect over all the days.

    Where the doors are too many to tell apart, the worst are drawn over the shades of the areas.
    """
    late = _late_stops(accounts)
    doors = {
        end: stops.groupby([accounts[f"{end}_lat"], accounts[f"{end}_lon"]]).sum()
        for end, stops in late.items()
    }
    points = np.concatenate([_points(stops) for stops in doors.values()])
    is_crowded = len(np.unique(points, axis=0)) > _MOST_DOORS
    if is_crowded:
        figure, axes, streets = _shaded_map(travel, accounts, units)
        doors = {end: stops.nlargest(_WORST_DOORS) for end, stops in doors.items()}
    else:
        streets = StreetMap(travel, points)
        figure, axes = new_map(streets)
        axes.scatter(
            *streets.places.T,
            s=5,
            color=GREY,
            linewidths=0,
            zorder=3,
            rasterized=True,
            label="A stop",
        )
    dot = _LARGEST_DOT / 3 if is_crowded else _LARGEST_DOT
    most = max(stops.max() for stops in doors.values())
    total = sum(stops.sum() for stops in doors.values())
    for end, colour, name in [
        ("dropoff", RED, "Late for an appointment"),
        ("pickup", BLUE, "Late pickups"),
    ]:
        seen = doors[end][doors[end] > most / 200]
        if seen.empty:
            continue
        largest = f"{seen.max():.2g}" if seen.max() < 10 else f"{seen.max():,.0f}"
        axes.scatter(
            *streets.flatten(_points(seen)).T,
            s=seen * min(dot / most, _ALL_DOTS / total),
            color=colour,
            alpha=0.8 if is_crowded else 0.55,
            edgecolors="white",
            linewidths=0.6,
            zorder=4,
            label=f"{name} (the largest is {largest})",
        )
    title = "Dots are for the worst doors only" if is_crowded else None
    legend = legend_below(figure, 3, fontsize=8, title=title, title_fontsize=8)
    handles: Any = legend.legend_handles
    for handle in handles if is_crowded else handles[1:]:
        handle.set_sizes([60])
    finish_map(axes, streets, units)
    return figure
