"""Figures of a back-test."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from scenarios.outputs.figures.period_figures import day_axis
from scenarios.outputs.figures.style import (
    BLUE,
    GREY,
    INK,
    label_axis,
    legend_below,
    new_axes,
    styled,
    whole_ticks,
)
from scenarios.questions.backtest.result import Backtest

_LINES: dict[str, dict[str, Any]] = {
    "uncalibrated": {
        "label": "As assumed",
        "color": GREY,
        "linestyle": "--",
        "linewidth": 1,
    },
    "simulated": {"label": "Fitted", "color": BLUE, "linewidth": 1.5},
    "observed": {
        "label": "What happened",
        "color": INK,
        "marker": "o",
        "markersize": 3.5,
        "linestyle": "none",
    },
}
_DISTRIBUTIONS = {
    "behind": ("Lateness", "Minutes after the scheduled pickup"),
    "ride": ("Ride time", "Minutes aboard"),
}


def _draw(figure: Figure, axes: Any, table: pd.DataFrame) -> None:
    for version, style in _LINES.items():
        axes.plot(table[version], **style)
    legend_below(figure, 4, fontsize=7.5, columnspacing=1)


@styled
def predicted_days(found: Backtest, metric: str) -> Figure:
    figure, axes = new_axes(title="Day by day")
    rows = found.days[found.days["metric"] == metric].reset_index(drop=True)
    axes.fill_between(
        rows.index,
        rows["low"],
        rows["high"],
        color=BLUE,
        alpha=0.15,
        linewidth=0,
        label="80% interval",
    )
    _draw(figure, axes, rows)
    day_axis(axes, rows["day"].tolist())
    label_axis(axes.yaxis, metric)
    return figure


@styled
def predicted_hours(found: Backtest, metric: str) -> Figure:
    figure, axes = new_axes(
        title="By hour of the day",
        xlabel="The hour of the scheduled pickup",
    )
    _draw(figure, axes, found.hours[found.hours["metric"] == metric].set_index("hour"))
    whole_ticks(axes.xaxis)
    label_axis(axes.yaxis, metric)
    return figure


@styled
def predicted_spread(found: Backtest, name: str) -> Figure:
    title, label = _DISTRIBUTIONS[name]
    figure, axes = new_axes(title=title, xlabel=label, ylabel="Share of rides")
    _draw(figure, axes, found.distribution(name))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return figure
