"""Figures of a designed roster."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, MultipleLocator

from network.basics.arrays import Floats
from planner import Plan
from scenarios.outputs.figures.style import (
    BLUE,
    ORANGE,
    PALE,
    WIDE,
    clock_axis,
    legend_below,
    new_axes,
    styled,
)
from scenarios.questions.roster.design import NEW, PRESENT, RosterDesign

_LINES = {
    PRESENT: {"color": ORANGE, "linestyle": "--", "linewidth": 2.5},
    NEW: {"color": BLUE, "linewidth": 1.8},
}


@styled
def runs_against_demand(design: RosterDesign, *, ax: Axes | None = None) -> Figure:
    """Draw the runs that each roster has on duty, over the requests of each hour.

    Args:
        design: What `design_roster` gave. The figure is of the average day of its test.
        ax: The matplotlib axes to draw on. By default a new figure's.
    """
    plans = design.plans[NEW]
    asked = [request.time for plan in plans for request in plan.problem.requests]
    edges = [
        time
        for days in design.plans.values()
        for plan in days
        for shift in _shifts(plan)
        for time in shift
    ]
    hours = 60 * np.arange(min(asked + edges) // 60, max(asked + edges) // 60 + 2)
    figure, demand = new_axes(
        WIDE,
        ax,
        title="Runs on duty against demand, on the average day",
        ylabel="Requests in the hour",
    )
    requests = np.histogram(asked, hours)[0] / len(plans)
    bars = demand.bar(hours[:-1] + 30, requests, 54, color=PALE, label="requests")
    demand.grid(False)
    clock_axis(demand.xaxis)
    demand.xaxis.set_major_locator(MultipleLocator(120))

    runs = demand.twinx()
    times = np.unique([hours[0], *edges, hours[-1]])
    for name, days in design.plans.items():
        runs.step(
            times,
            _on_duty(days, times),
            where="post",
            label=name,
            **_LINES[name],
        )
    runs.set(ylabel="Runs on duty", ylim=(0, 1.05 * max(runs.get_ylim()[1], 1)))
    runs.yaxis.set_major_locator(MaxNLocator(integer=True))
    legend_below(figure, 3, ax, handles=[bars, *runs.lines])
    return figure


def _on_duty(plans: Sequence[Plan], times: Floats) -> Floats:
    on_duty = np.zeros(len(times))
    for plan in plans:
        for start, end in _shifts(plan):
            on_duty += (start <= times) & (times < end)
    return on_duty / len(plans)


def _shifts(plan: Plan) -> list[tuple[float, float]]:
    """Of the day's runs, whether or not they go out."""
    return [
        vehicle_type.shift
        for vehicle_type in plan.problem.fleet
        if vehicle_type.depot is not None
        for _ in range(vehicle_type.count or 0)
    ]
