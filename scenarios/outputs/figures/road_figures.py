"""The map of the roads that lateness comes from."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Ellipse

from network import TravelTimes
from network.basics.arrays import Floats
from network.basics.geodesy import MILE_KM
from scenarios.outputs.figures.map_figures import crs_of, finish_map, new_map
from scenarios.outputs.figures.streets import StreetMap
from scenarios.outputs.figures.style import BLUE, ORANGE, RED, legend_below, styled
from sim import Incident, Outcome

# The colour and the width of each grade of road, from the worst down.
_GRADES = [("#7a1f00", 5.5), (RED, 3.6), (ORANGE, 2.2), ("#f0cd7a", 1.2)]
_STEP = 3.5  # the ratio of one grade to the next
_ENDS = ["from_lat", "from_lon", "to_lat", "to_lon"]
_LEAST_STREET_KM = (
    1.0  # of both directions, so that a few metres are not the worst street
)
_MOST_LEGS = 200  # on straight lines, beyond which they hide each other


@styled
def late_roads(
    outcome: Outcome,
    days: int = 50,
    units: str = "km",
    *,
    ax: Axes | None = None,
    crs: Any = None,
) -> Figure:
    """Draw the roads that lateness comes from, or on straight lines the legs, and the incidents.

    Args:
        outcome: What `sim.simulate` found, on roads or on straight lines.
        days: How many of its first days are traced, as in `Outcome.late_roads`.
        units: "km" or "miles".
        ax: The matplotlib axes to draw on. By default a new figure's.
        crs: That of your own layers on `ax`. By default the CRS of a map that `ax` has
            already, or else a transverse Mercator in km around the map's middle.

    Returns:
        The figure. It and the axes have the map's CRS as `.crs`, to pass to `to_crs`.
    """
    travel = outcome.plan.problem.travel
    stretches = _both_ways(outcome.late_roads(days))
    if travel.roads is None:
        stretches = stretches.nlargest(_MOST_LEGS, "late_minutes")
        values = stretches["late_minutes"].to_numpy()
        title = "Late minutes a day, from the drives between two stops"
    else:
        # A map cuts its roads into stretches of any length, so only minutes by length compare.
        unit, unit_km = ("mile", MILE_KM) if units == "miles" else ("km", 1.0)
        values = (stretches["late_minutes"] / stretches["km"]).to_numpy() * unit_km
        title = f"Late minutes a day, from each {unit} of road"
    bounds = _lower_bounds(values)
    grades = (values[:, np.newaxis] < bounds).sum(axis=1)
    ends = _ends(stretches)
    shown = ends[grades < len(bounds)].reshape(-1, 2)
    streets = StreetMap(travel, shown if len(shown) else None, crs=crs_of(ax, crs))
    figure, axes = new_map(streets, ax)
    legend = {}
    for grade in reversed(range(len(bounds))):
        colour, width = _GRADES[grade]
        graded = ends[grades == grade]
        lines = LineCollection(
            [streets.line(line) for line in _joined(graded)],
            colors=colour,
            linewidths=width,
            capstyle="round",
            joinstyle="round",
            zorder=3,
        )
        axes.add_collection(lines, autolim=False)
        legend[_label(bounds, grade)] = Line2D([], [], color=colour, linewidth=width)
    incidents = [each for each in outcome.conditions.incidents if each.probability]
    if incidents:
        legend["An incident"] = _add_incidents(axes, streets, incidents)
    if legend:
        legend_below(
            figure,
            len(legend),
            ax,
            handles=list(legend.values()),
            labels=list(legend),
            title=title,
            title_fontsize=9,
        )
    finish_map(axes, streets, units, clear_of=ends[grades == 0].reshape(-1, 2))
    return figure


def minutes_by_main_street(travel: TravelTimes, stretches: pd.DataFrame) -> pd.Series:
    """The worst for its length comes first, as that one stands out on the map.

    A side street goes unnamed, since its name may be as good as a rider's address.
    """
    by_way = stretches.groupby("way")[["km", "late_minutes"]].sum()
    names = StreetMap(travel).main_street_names(by_way.index.to_numpy("int64"))
    streets = by_way.groupby(by_way.index.map(names.get)).sum()
    per_km = streets["late_minutes"] / streets["km"].clip(lower=_LEAST_STREET_KM)
    return streets["late_minutes"].loc[per_km.sort_values(ascending=False).index]


def _ends(stretches: pd.DataFrame) -> Floats:
    return stretches[_ENDS].to_numpy().reshape(-1, 2, 2)


def _both_ways(stretches: pd.DataFrame) -> pd.DataFrame:
    """With one row for the two directions of a stretch, which are drawn as one line."""
    stretches = stretches[stretches["km"] > 0]
    ends = _ends(stretches)
    north, east = (ends[:, 1] - ends[:, 0]).T
    is_reversed = (north < 0) | ((north == 0) & (east < 0))
    in_order = np.where(is_reversed[:, None, None], ends[:, ::-1], ends)
    turned = stretches.copy()
    turned[_ENDS] = in_order.reshape(-1, 4)
    pairs = turned.groupby(_ENDS, as_index=False)
    return pairs.agg({"km": "max", "late_minutes": "sum"})


def _lower_bounds(values: Floats) -> list[float]:
    """A round number for each grade, from the worst down. Roads below the last are not drawn."""
    if not len(values):
        return []
    bounds = [values.max() / 2 / _STEP**grade for grade in range(len(_GRADES))]
    return [float(f"{bound:.1g}") for bound in bounds]


def _label(bounds: Sequence[float], grade: int) -> str:
    if grade == 0:
        return f"{bounds[0]:,g} or more"
    return f"{bounds[grade]:,g} to {bounds[grade - 1]:,g}"


def _joined(ends: Floats) -> list[Floats]:
    """Stretches that meet become one line, which keeps the page small."""
    if not len(ends):
        return []
    merged = shapely.line_merge(shapely.multilinestrings(shapely.linestrings(ends)))
    return [shapely.get_coordinates(line) for line in shapely.get_parts(merged)]


def _add_incidents(
    axes: Any, streets: StreetMap, incidents: Sequence[Incident]
) -> Line2D:
    """Returns their entry in the legend."""
    for incident in incidents:
        ((x, y),) = streets.flatten(np.array([[incident.lat, incident.lon]]))
        width, height = 2 * incident.km * streets.projection.per_km
        circle = Ellipse((x, y), width, height, fill=False, color=BLUE, linewidth=1.5)
        circle.set(zorder=4, in_layout=False)
        axes.add_artist(circle)
    return Line2D([], [], color=BLUE, marker="o", ms=10, fillstyle="none", linestyle="")
