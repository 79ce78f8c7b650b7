"""The one chart that a page opens with."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from scenarios.experiment.results import PeriodOutcome
from scenarios.outputs.figures.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    RED,
    Picture,
    error_bars,
    label_axis,
    legend_below,
    new_axes,
    styled,
    whole_ticks,
)
from sim.replay.day import NOT_CARRIED

_SIZE = (6.4, 3.0)


@styled
def rides_by_hour(outcome: PeriodOutcome) -> Figure:
    figure, axes = new_axes(
        _SIZE,
        title="What becomes of the rides of an average day",
        xlabel="The hour for which a ride was asked",
        ylabel="Rides",
    )
    hours = outcome.hours
    on_time = hours["served"] * hours["on_time_share"].fillna(0.0)
    layers = [
        ("On time", on_time, BLUE),
        ("Late", hours["served"] - on_time, ORANGE),
        ("Handed on", hours["handed_on"], GREY),
        ("Not carried", hours[list(NOT_CARRIED)].sum(axis=1), RED),
    ]
    below = np.zeros(len(hours))
    for name, rides, colour in layers:
        if rides.sum() > 1e-9:
            axes.bar(hours.index, rides, bottom=below, color=colour, label=name)
            below = below + rides
    axes.grid(axis="x", visible=False)
    whole_ticks(axes.xaxis)
    if below.any():
        axes.set_ylim(0, 1.05 * below.max())
        legend_below(figure, len(layers))
    return figure


@styled
def side_by_side(outcomes: Mapping[str, PeriodOutcome], first: str = "cost") -> Figure:
    """Bars from zero, with 95% intervals. The first is the one that the others are held against."""
    figure = Picture((_SIZE[0], 1.2 + 0.45 * len(outcomes)), layout="constrained")
    rows = range(len(outcomes))
    colours = [BLUE if row else GREY for row in rows]
    panels = figure.subplots(1, 2, sharey=True)
    for axes, metric in zip(panels, [first, "kept_share"], strict=True):
        table = pd.DataFrame(
            [outcome.summary.loc[metric] for outcome in outcomes.values()],
        )
        axes.barh(
            rows,
            table["mean"],
            0.6,
            xerr=error_bars(table),
            color=colours,
            ecolor=INK,
        )
        axes.grid(axis="y", visible=False)
        label_axis(axes.xaxis, metric)
        axes.locator_params(axis="x", nbins=4)
    panels[0].set_yticks(rows, list(outcomes))
    panels[0].invert_yaxis()
    return figure
