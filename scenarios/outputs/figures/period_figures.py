"""Figures of a period."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from scenarios.experiment.results import PeriodOutcome
from scenarios.outputs.figures.style import (
    label_axis,
    legend_of,
    new_axes,
    series_styles,
    styled,
    whole_ticks,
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


def _draw(axes: Any, lines: Mapping[str, Any], metric: str) -> None:
    drawn = {}
    for (name, line), style in zip(lines.items(), series_styles(), strict=False):
        (drawn[name],) = axes.plot(line, markersize=3, linewidth=1, label=name, **style)
    label_axis(axes.yaxis, metric)
    if len(lines) > 1:
        axes.legend(**legend_of(drawn))


@styled
def by_day(outcomes: Mapping[str, PeriodOutcome], metric: str) -> Figure:
    figure, axes = new_axes(title="Day by day")
    lines = {}
    for name, outcome in outcomes.items():
        rows = outcome.days[outcome.days["metric"] == metric]
        lines[name] = rows["mean"].to_numpy()
    _draw(axes, lines, metric)
    day_axis(axes, rows["day"].tolist())
    if metric == "cost":
        axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    return figure


@styled
def over_the_hours(outcomes: Mapping[str, PeriodOutcome], metric: str) -> Figure:
    figure, axes = new_axes(
        title="By hour of the day",
        xlabel="The hour for which a ride was asked",
    )
    lines = {name: outcome.hours[metric] for name, outcome in outcomes.items()}
    _draw(axes, lines, metric)
    whole_ticks(axes.xaxis)
    return figure
