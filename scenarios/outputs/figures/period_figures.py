"""Figures of a period."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from scenarios.experiment.results import PeriodOutcome
from scenarios.outputs.figures.style import (
    MARKERS,
    SERIES,
    label_axis,
    new_axes,
    styled,
)


def day_axis(axes: Any, days: Sequence[str]) -> None:
    """For a line that is drawn over the days' numbers."""
    axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
    axes.xaxis.set_major_formatter(
        FuncFormatter(
            lambda number, _: days[int(number)] if 0 <= number < len(days) else "",
        ),
    )
    axes.tick_params(axis="x", labelsize=8)


@styled
def by_day(outcomes: Mapping[str, PeriodOutcome], metric: str) -> Figure:
    figure, axes = new_axes(title="Day by day")
    for (name, outcome), colour, marker in zip(
        outcomes.items(),
        cycle(SERIES),
        cycle(MARKERS),
        strict=False,
    ):
        rows = outcome.days[outcome.days["metric"] == metric]
        axes.plot(
            rows["mean"].to_numpy(),
            color=colour,
            marker=marker,
            markersize=3,
            linewidth=1,
            label=name,
        )
        day_axis(axes, rows["day"].tolist())
    if metric == "cost":
        axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    label_axis(axes.yaxis, metric)
    if len(outcomes) > 1:
        axes.legend()
    return figure


@styled
def over_the_hours(outcomes: Mapping[str, PeriodOutcome], metric: str) -> Figure:
    figure, axes = new_axes(
        title="By hour of the day",
        xlabel="The hour for which a ride was asked",
    )
    for (name, outcome), colour, marker in zip(
        outcomes.items(),
        cycle(SERIES),
        cycle(MARKERS),
        strict=False,
    ):
        by_hour = outcome.measures_by(outcome.accounts["hour"].tolist())
        axes.plot(
            by_hour[metric],
            color=colour,
            marker=marker,
            markersize=3,
            linewidth=1,
            label=name,
        )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    label_axis(axes.yaxis, metric)
    if len(outcomes) > 1:
        axes.legend()
    return figure
