"""Figures of many plans: fronts and studies."""

from collections.abc import Iterator, Mapping
from itertools import cycle

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from planner import Front
from planner.model.criteria import CRITERIA
from scenarios.outputs.reports.style import (
    BLUE,
    GREY,
    INK,
    RED,
    SERIES,
    label_axis,
    new_axes,
    styled,
)
from scenarios.studies.study import Study

_MARKERS = "os^Dv<>"
_MOST_LABELS = 12


@styled
def front(
    fronts: Front | Mapping[str, Front], x: str | None = None, y: str | None = None
) -> Figure:
    """One front with its knee, or several by name. By default, the second criterion against the first."""
    named = {"Plans": fronts} if isinstance(fronts, Front) else fronts
    criteria = next(iter(named.values())).criteria
    x, y = x or criteria[0], y or criteria[1]
    figure, axes = new_axes(xlabel=CRITERIA[x], ylabel=CRITERIA[y])
    for (name, one), colour, marker in zip(
        named.items(), cycle(SERIES), cycle(_MARKERS), strict=False
    ):
        axes.scatter(
            one.table[x],
            one.table[y],
            s=16,
            color=colour,
            marker=marker,
            alpha=0.8,
            linewidths=0,
            label=name,
        )
    if isinstance(fronts, Front):
        knee = fronts.table.iloc[fronts.plans.index(fronts.pick())]
        axes.scatter(
            knee[x], knee[y], s=150, facecolors="none", edgecolors=RED, linewidths=2, label="Knee"
        )
    for axis, name in [(axes.xaxis, x), (axes.yaxis, y)]:
        axis.set_major_locator(MaxNLocator(6, integer=name == "vehicles"))
    axes.legend()
    return figure


@styled
def front_under_delays(replayed: pd.DataFrame, metric: str = "on_time_share") -> Figure:
    """A simulated metric against planned cost, for a table from `simulate_front`."""
    figure, axes = new_axes(title="In simulation", xlabel="Planned cost")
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
        axes.axline(
            (replayed["planned_cost"].min(),) * 2,
            slope=1,
            color=GREY,
            linewidth=0.8,
            label="As planned",
        )
        axes.legend()
    label_axis(axes.yaxis, metric)
    return figure


def _series(rows: pd.DataFrame, keys: list[str]) -> Iterator[tuple[str, pd.DataFrame]]:
    """The rows for each combination of these keys."""
    for values, part in rows.groupby(keys, sort=False) if keys else [((), rows)]:
        yield (
            ", ".join(
                str(value) if key == "variant" else f"{key.rpartition('.')[2]} {value}"
                for key, value in zip(keys, values, strict=True)
            ),
            part,
        )


@styled
def study(result: Study, metric: str = "cost", key: str | None = None) -> Figure:
    """A metric against one varied key, with 95% intervals, and a line for each value of the others."""
    key = key or result.keys[0]
    rows = result.results[result.results["metric"] == metric]
    figure, axes = new_axes(xlabel="" if key == "variant" else key)
    numeric = pd.api.types.is_numeric_dtype(rows[key])
    others = [other for other in result.keys if other != key]
    for (name, part), colour, marker in zip(
        _series(rows, others), cycle(SERIES), cycle(_MARKERS), strict=False
    ):
        ordered = part.sort_values(key) if numeric else part
        errors = [
            (ordered["mean"] - ordered["ci_low"]).clip(lower=0),
            (ordered["ci_high"] - ordered["mean"]).clip(lower=0),
        ]
        positions = ordered[key] if numeric else ordered[key].astype(str)
        axes.errorbar(
            positions,
            ordered["mean"],
            errors,
            color=colour,
            marker=marker,
            markersize=5,
            capsize=3,
            linestyle="-" if numeric else "none",
            label=name,
        )
    if not numeric:
        axes.margins(x=0.15)
        axes.tick_params(axis="x", rotation=20, labelrotation_mode="xtick")
    elif pd.api.types.is_integer_dtype(rows[key]):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    label_axis(axes.yaxis, metric)
    if others and len(axes.containers) <= _MOST_LABELS:
        axes.legend()
    return figure


@styled
def cost_against_punctuality(result: Study) -> Figure:
    """A point for each variant of a study."""
    figure, axes = new_axes((7.0, 4.0))
    means = result.means(["cost", "on_time_share"])
    for (name, part), colour, marker in zip(
        _series(means, result.keys[1:]), cycle(SERIES), cycle(_MARKERS), strict=False
    ):
        axes.scatter(part["cost"], part["on_time_share"], color=colour, marker=marker, label=name)
    labelled = means[[result.keys[0], "cost", "on_time_share"]].itertuples(index=False)
    for label, cost, share in labelled if len(means) <= 3 * _MOST_LABELS else ():
        axes.annotate(
            str(label),
            (cost, share),
            xytext=(5, 4),
            textcoords="offset points",
            size=8.5,
            color=INK,
        )
    axes.set_title(
        "" if result.keys[0] == "variant" else f"Labelled by {result.keys[0]}",
        size=9,
        weight="normal",
    )
    axes.margins(0.12)
    label_axis(axes.xaxis, "cost")
    label_axis(axes.yaxis, "on_time_share")
    if result.keys[1:] and len(axes.collections) <= _MOST_LABELS:
        axes.legend()
    return figure
