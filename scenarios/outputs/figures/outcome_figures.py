"""Figures of a simulated plan."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from network import InputError
from planner import Plan
from scenarios.outputs.figures.style import (
    BLUE,
    GREY,
    INK,
    RED,
    error_bars,
    label_axis,
    new_axes,
    ring,
    styled,
    whole_ticks,
)
from sim import Outcome


@styled
def planned_against_realised(
    outcome: Outcome, measure: str = "ride_mean", *, ax: Axes | None = None
) -> Figure:
    """Draw a point for each request: its simulated mean against its planned figure.

    Args:
        outcome: What `sim.simulate` found.
        measure: "ride_mean" or "wait_mean".
        ax: The matplotlib axes to draw on. By default a new figure's.
    """
    what = measure.removesuffix("_mean")
    rides = outcome.rides.dropna(subset=measure)
    figure, axes = new_axes(
        ax=ax,
        title=f"{what.capitalize()} of each request",
        xlabel=f"Planned {what} (min)",
        ylabel="Simulated mean (min)",
    )
    axes.axline((0, 0), slope=1, color=GREY, linewidth=0.8, label="As planned")
    axes.scatter(
        rides[f"{measure}_planned"],
        rides[measure],
        s=12,
        color=BLUE,
        alpha=0.55,
        linewidths=0,
    )
    axes.legend(loc="lower right")
    return figure


@styled
def days(
    outcome: Outcome, metric: str = "on_time_share", *, ax: Axes | None = None
) -> Figure:
    """Draw how a metric varies from day to day.

    Args:
        outcome: What `sim.simulate` found.
        metric: A row of its summary.
        ax: The matplotlib axes to draw on. By default a new figure's.
    """
    figure, axes = new_axes(ax=ax, title="From day to day", ylabel="Simulated days")
    values = outcome.days[metric].dropna()
    summary = outcome.summary
    span = None
    if len(values) and values.max() - values.min() <= 1e-9:
        span = (values.min() * 0.99 - 1e-3, values.max() * 1.01 + 1e-3)
    axes.hist(values, bins=21, range=span, color=BLUE, rwidth=0.9)
    if outcome.plan.routes:
        axes.axvline(
            summary["planned"][metric],
            color=INK,
            linestyle="--",
            linewidth=1,
            label="Planned",
        )
    axes.axvline(
        summary["mean"][metric],
        color=RED,
        linewidth=1.5,
        label="Simulated mean",
    )
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    label_axis(axes.xaxis, metric)
    axes.legend()
    return figure


def _with_intervals(
    axes: Any,
    positions: Any,
    table: pd.DataFrame,
    measure: str,
    **style: Any,
) -> None:
    errors = error_bars(table, measure, f"{measure}_")
    axes.errorbar(
        positions,
        table[measure],
        errors,
        color=BLUE,
        marker="o",
        capsize=3,
        **style,
    )
    label_axis(axes.yaxis, measure)


@styled
def by_hour(
    outcome: Outcome, measure: str = "on_time_share", *, ax: Axes | None = None
) -> Figure:
    """Draw a measure by the hour for which rides were asked, with 95% intervals.

    Args:
        outcome: What `sim.simulate` found.
        measure: A column of its `hours`.
        ax: The matplotlib axes to draw on. By default a new figure's.
    """
    figure, axes = new_axes(ax=ax, title="By hour of the day", xlabel="Hour")
    _with_intervals(axes, outcome.hours["hour"], outcome.hours, measure, markersize=4)
    whole_ticks(axes.xaxis)
    return figure


@styled
def by_rider_type(
    outcome: Outcome, measure: str = "on_time_share", *, ax: Axes | None = None
) -> Figure:
    """Draw a measure for each type of rider, with 95% intervals.

    Args:
        outcome: What `sim.simulate` found.
        measure: A column of its `rider_types`.
        ax: The matplotlib axes to draw on. By default a new figure's.
    """
    figure, axes = new_axes(ax=ax, title="By type of rider")
    table = outcome.rider_types
    axes.margins(y=0.5)
    _with_intervals(axes, table.index, table, measure, linestyle="none")
    axes.set_xticks(table.index, [name or "all riders" for name in table["type"]])
    axes.set_xlim(-0.6, len(table) - 0.4)
    return figure


@styled
def reliability(plan: Plan, *, ax: Axes | None = None) -> Figure:
    """Draw cost against punctuality, for each plan tried on the way to a reliable one.

    Args:
        plan: One that was made for a reliability target.
        ax: The matplotlib axes to draw on. By default a new figure's.
    """
    found = plan.details.get("reliability")
    if not found:
        raise InputError("this plan was not made for a reliability target")
    curve = pd.DataFrame(found["curve"])
    # A stored plan may have been made for the share of carried rides that are on time.
    share = "kept_share" if "kept_share" in curve else "on_time_share"
    curve = curve.sort_values(share)
    figure, axes = new_axes(ax=ax, title="What punctuality costs")
    axes.axvline(
        found["target"],
        color=GREY,
        linestyle="--",
        linewidth=1,
        label="Target",
    )
    axes.scatter(curve[share], curve["cost"], color=BLUE, label="Plans tried")
    chosen = curve[curve["chosen"]]
    ring(axes, chosen[share], chosen["cost"], "Chosen")
    label_axis(axes.xaxis, share)
    label_axis(axes.yaxis, "cost")
    axes.legend()
    return figure
