"""Figures of fronts."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from planner import Front
from planner.model.criteria import CRITERIA
from scenarios.outputs.figures.style import (
    BLUE,
    GREY,
    label_axis,
    legend_of,
    new_axes,
    ring,
    series_styles,
    styled,
)

_KNEE = "Best balance"


@styled
def front(
    fronts: Front | Mapping[str, Front],
    x: str | None = None,
    y: str | None = None,
    *,
    ax: Axes | None = None,
) -> Figure:
    """Draw one front with its knee, or several by name.

    Args:
        fronts: What `planner.front` found.
        x: A criterion. By default the first.
        y: Another. By default the second.
        ax: The matplotlib axes to draw on. By default a new figure's.
    """
    named = {"Plans": fronts} if isinstance(fronts, Front) else fronts
    criteria = next(iter(named.values())).criteria
    x = x or criteria[0]
    y = y or criteria[1]
    figure, axes = new_axes(ax=ax, xlabel=CRITERIA[x], ylabel=CRITERIA[y])
    drawn = {}
    for (name, one), style in zip(named.items(), series_styles(), strict=False):
        drawn[name] = axes.scatter(
            one.table[x],
            one.table[y],
            s=16,
            alpha=0.8,
            linewidths=0,
            label=name,
            **style,
        )
    if isinstance(fronts, Front):
        knee = fronts.table.iloc[fronts.plans.index(fronts.pick())]
        drawn[_KNEE] = ring(axes, knee[x], knee[y], _KNEE)
    for axis, name in [(axes.xaxis, x), (axes.yaxis, y)]:
        axis.set_major_locator(MaxNLocator(6, integer=name == "vehicles"))
    axes.legend(**legend_of(drawn))
    return figure


@styled
def front_under_delays(
    replayed: pd.DataFrame, metric: str = "on_time_share", *, ax: Axes | None = None
) -> Figure:
    """Draw a simulated metric of a front's plans against their planned cost.

    Args:
        replayed: A table from `simulate_front`.
        metric: "on_time_share", "cost", "wait_mean" or "ride_mean".
        ax: The matplotlib axes to draw on. By default a new figure's.
    """
    figure, axes = new_axes(ax=ax, title="In simulation", xlabel="Planned cost")
    values = replayed[f"simulated_{metric}"]
    errors = (replayed[f"simulated_{metric}_ci_high"] - values).clip(lower=0)
    axes.errorbar(
        replayed["planned_cost"],
        values,
        errors,
        color=BLUE,
        ecolor="#bcd7e8",
        marker="o",
        markersize=3.5,
        linestyle="none",
    )
    if metric == "cost":
        least = replayed["planned_cost"].min()
        axes.axline(
            (least, least),
            slope=1,
            color=GREY,
            linewidth=0.8,
            label="As planned",
        )
        axes.legend()
    label_axis(axes.yaxis, metric)
    return figure
