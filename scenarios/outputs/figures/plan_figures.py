"""Figures of a plan."""

from itertools import cycle, pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MultipleLocator

from planner import Plan
from planner.model.routes import BOARDINGS
from scenarios.outputs.exports import route_lines
from scenarios.outputs.figures.map_figures import crs_of, finish_map, new_map
from scenarios.outputs.figures.streets import StreetMap
from scenarios.outputs.figures.style import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    PALE,
    SERIES,
    SKY,
    WIDE,
    clock_axis,
    legend_above,
    new_axes,
    styled,
)

MOST_TIMELINE_ROWS = 40

_STATES = {
    "Two or more requests aboard": BLUE,
    "One aboard": SKY,
    "Empty": PALE,
    "Break": ORANGE,
}


@styled
def routes(plan: Plan, *, ax: Axes | None = None, crs: Any = None) -> Figure:
    """Draw the routes on the streets, by vehicle type, or by vehicle if there is one type.

    Args:
        plan: One on roads or on straight lines.
        ax: The matplotlib axes to draw on. By default a new figure's.
        crs: That of your own layers on `ax`. By default the CRS of a map that `ax` has
            already, or else a transverse Mercator in km around the map's middle.

    Returns:
        The figure. It and the axes have the map's CRS as `.crs`, to pass to `to_crs`.

    Example:
        >>> plan = planner.solve(scenarios.load("scenario.toml").problem, iterations=10)
        >>> from scenarios import figures
        >>> figure = figures.routes(plan)
        >>> stops = scenarios.geodata(plan)[1].to_crs(figure.crs)
        >>> axes = stops.plot(ax=figure.axes[0])
    """
    paths = route_lines(plan)
    streets = StreetMap(plan.problem.travel, routes=paths, crs=crs_of(ax, crs))
    figure, axes = new_map(streets, ax)
    table = plan.vehicles
    by_type = table["type"].nunique() > 1 or len(table) > len(SERIES)
    names = table["type" if by_type else "vehicle"]
    colours = dict(zip(names.unique(), cycle(SERIES), strict=False))
    lines = [streets.line(path) for path in paths]
    line_colours = [colours[name] for name in names]
    axes.add_collection(
        LineCollection(
            lines[::-1],
            colors=line_colours[::-1],
            linewidths=1.3,
            alpha=0.7,
        ),
    )
    stops = {
        step.place
        for *_, route in plan.itineraries()
        for step in route
        if step.request and step.place is not None
    }
    depots = {
        vehicle_type.depot
        for vehicle_type in plan.problem.fleet
        if vehicle_type.depot is not None
    }
    axes.scatter(
        *streets.places[sorted(stops)].T,
        s=7,
        color=INK,
        zorder=3,
        linewidths=0,
    )
    axes.scatter(
        *streets.places[sorted(depots)].T,
        s=70,
        marker="s",
        color="white",
        edgecolors=INK,
        linewidths=2,
        zorder=4,
    )
    legend = {name: Line2D([], [], color=colour) for name, colour in colours.items()}
    if chargers := [charger.place for charger in plan.problem.chargers]:
        legend["chargers"] = axes.scatter(
            *streets.places[chargers].T, s=45, marker="^", color=GREEN, zorder=5
        )
    axes.legend(list(legend.values()), list(legend), loc="upper left")
    finish_map(axes, streets)
    return figure


@styled
def timeline(
    plan: Plan,
    most: int = MOST_TIMELINE_ROWS,
    hours: tuple[float, float] | None = None,
    *,
    ax: Axes | None = None,
) -> Figure:
    """Draw each vehicle's planned day.

    Args:
        plan: Any plan.
        most: Of a large fleet, so many vehicles with the most rides are shown.
        hours: The minutes after midnight at which the axis begins and ends.
        ax: The matplotlib axes to draw on. By default a new figure's.
    """
    shown = plan.vehicles.nlargest(most, "rides").index.sort_values()
    itineraries = list(plan.itineraries())
    figure, axes = new_axes((WIDE[0], 1.1 + 0.21 * max(len(shown), 2)), ax)
    colours = list(_STATES.values())
    for row, index in enumerate(shown):
        aboard = 0
        spans = []
        fills = []
        _, _, route = itineraries[index]
        for step, following in pairwise(route):
            aboard += BOARDINGS.get(step.visit.kind, 0)
            spans.append((step.visit.time, following.visit.time - step.visit.time))
            fills.append(colours[2 - min(aboard, 2)])
            if step.visit.kind == "break":
                spans.append((step.visit.time, step.service))
                fills.append(ORANGE)
        axes.broken_barh(
            spans,
            (row - 0.36, 0.72),
            facecolors=fills,
            linewidth=0,
            antialiased=False,
        )
        charges = [
            (step.visit.time, step.visit.minutes)
            for step in route
            if step.visit.charger
        ]
        axes.broken_barh(charges, (row, 0.36), facecolors=GREEN, linewidth=0)
    names = [itineraries[index][0] for index in shown]
    axes.set_yticks(
        range(len(shown)),
        names,
        size=8.5,
    )
    axes.set_ylim(max(len(shown), 1) - 0.4, -0.6)
    axes.set_xlim(hours)
    axes.grid(axis="y", visible=False)
    tick_minutes = 120 if np.ptp(axes.get_xlim()) > 600 else 60
    axes.xaxis.set_major_locator(MultipleLocator(tick_minutes))
    clock_axis(axes.xaxis)
    legend = _STATES | ({"Charging": GREEN} if plan.problem.is_electric else {})
    handles = [Patch(color=colour) for colour in legend.values()]
    legend_above(figure, len(legend), ax, handles=handles, labels=list(legend))
    return figure
