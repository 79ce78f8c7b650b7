"""Figures of a study."""

from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox

from scenarios.outputs.reports.findings import Findings
from scenarios.outputs.reports.style import (
    BLUE,
    GREY,
    INK,
    MARKERS,
    PALE,
    SERIES,
    SMALL,
    label_axis,
    new_axes,
    styled,
)
from scenarios.studies.study import Study

_MOST_SERIES = 16  # in a legend
_MOST_LABELS = 20
_CORNERS = [(x * far, y * far) for far in (1, 3, 6) for y in (1, -1) for x in (1, -1)]


def main_key(result: Study) -> str:
    """The numeric key with the most values, if there is one."""
    table = result.results
    return max(
        result.keys,
        key=lambda key: (
            pd.api.types.is_numeric_dtype(table[key]),
            table[key].nunique(),
        ),
    )


def _label(result: Study, keys: Sequence[str], values: Sequence[Any]) -> str:
    """Keys go by their last word, unless two share it."""
    ends = [key.rpartition(".")[2] for key in result.keys]
    short = {
        key: end if ends.count(end) == 1 else key
        for key, end in zip(result.keys, ends, strict=True)
    }
    return ", ".join(
        str(value) if key == "variant" else f"{short[key]} {value}"
        for key, value in zip(keys, values, strict=True)
    )


def _series(
    result: Study,
    rows: pd.DataFrame,
    keys: list[str],
) -> Iterator[tuple[str, pd.DataFrame]]:
    if not keys:
        yield "", rows
        return
    for values, part in rows.groupby(keys, sort=False):
        yield _label(result, keys, values), part


def _errors(rows: pd.DataFrame) -> list[pd.Series]:
    below = (rows["mean"] - rows["ci_low"]).clip(lower=0)
    above = (rows["ci_high"] - rows["mean"]).clip(lower=0)
    return [
        below,
        above,
    ]


@styled
def study(result: Study, metric: str = "cost", key: str | None = None) -> Figure:
    """Draw a metric against one varied key, with a line for each value of the others.

    Args:
        result: What `scenarios.study` found.
        metric: One of its metrics, which gets 95% intervals.
        key: By default the numeric key with the most values.
    """
    key = key or main_key(result)
    rows = result.results[result.results["metric"] == metric]
    others = [other for other in result.keys if other != key]
    series = list(
        _series(result, rows, others),
    )
    listed = 1 < len(series) <= _MOST_SERIES
    numeric = pd.api.types.is_numeric_dtype(rows[key])
    longest_name = max((len(name) for name, _ in series), default=0)
    columns = 2 if longest_name < 26 else 1
    width, height = SMALL
    if listed:
        height += 0.2 * len(series) / columns
    figure, axes = new_axes((width, height), xlabel="" if key == "variant" else key)
    for (name, part), colour, marker in zip(
        series,
        cycle(SERIES),
        cycle(MARKERS),
        strict=False,
    ):
        part = part.sort_values(key) if numeric else part
        style = {
            "color": colour,
            "marker": marker,
            "linestyle": "-" if numeric else "none",
        }
        positions = part[key] if numeric else part[key].astype(str)
        axes.errorbar(
            positions,
            part["mean"],
            _errors(part),
            markersize=4,
            capsize=3,
            linewidth=1.2,
            label=name,
            **style,
        )
    if not numeric:
        axes.margins(x=0.15 if rows[key].nunique() < 8 else 0.03)
        crowded = rows[key].nunique() > 6
        axes.tick_params(
            axis="x",
            rotation=90 if crowded else 20,
            labelrotation_mode="xtick",
            labelsize=7 if crowded else 10,
        )
    elif pd.api.types.is_integer_dtype(rows[key]):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    label_axis(axes.yaxis, metric)
    if listed:
        figure.legend(
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            fontsize=8,
        )
    return figure


@styled
def cost_against_punctuality(result: Study) -> Figure:
    """Draw a point for each variant, with 95% intervals, and mark those worth choosing.

    Args:
        result: What `scenarios.study` found.
    """
    figure, axes = new_axes((8.0, 4.6))
    cost = result.results.query("metric == 'cost'").reset_index()
    share = result.results.query("metric == 'on_time_share'").reset_index()
    worthy = cost.index.isin(Findings(result).worth_choosing)
    for rows, colour, name in [
        (~worthy, GREY, "Clearly beaten by another"),
        (worthy, BLUE, "Worth choosing"),
    ]:
        if rows.any():
            x = cost[rows]
            y = share[rows]
            style = {
                "color": colour,
                "ecolor": PALE,
                "markerfacecolor": BLUE if colour == BLUE else "white",
            }
            axes.errorbar(
                x["mean"],
                y["mean"],
                _errors(y),
                _errors(x),
                "o",
                markersize=5,
                label=name,
                **style,
            )
    axes.margins(0.12)
    label_axis(axes.xaxis, "cost")
    label_axis(axes.yaxis, "on_time_share")
    figure.legend(loc="outside upper right", ncols=2, frameon=False)
    named = sorted(cost.index, key=lambda row: not worthy[row])
    if len(named) > 12:
        named = named[: min(worthy.sum(), _MOST_LABELS)]
    points = list(zip(cost["mean"], share["mean"].fillna(0.0), strict=True))
    labels = {
        row: _label(result, result.keys, cost.loc[row, result.keys].tolist())
        for row in named
    }
    _annotate(
        axes,
        points,
        labels,
    )
    return figure


def _annotate(
    axes: Any,
    points: Sequence[tuple[float, float]],
    labels: dict[int, str],
) -> None:
    """Each label takes the nearest free corner of its point. One that finds none is left out."""
    axes.figure.draw_without_rendering()
    frame = axes.get_window_extent()
    taken = [Bbox([spot - 4, spot + 4]) for spot in axes.transData.transform(points)]
    for row, label in labels.items():
        for x, y in _CORNERS:
            alignment = {
                "ha": "left" if x > 0 else "right",
                "va": "bottom" if y > 0 else "top",
            }
            offset = (4 * x, 4 * y)
            text = axes.annotate(
                label,
                points[row],
                offset,
                textcoords="offset points",
                size=8,
                color=INK,
                in_layout=False,
                **alignment,
            )
            box = text.get_window_extent()
            if frame.count_contains(box.corners()) == 4 and not box.count_overlaps(
                taken,
            ):
                taken.append(box)
                if abs(x) > 1:
                    axes.annotate(
                        "",
                        points[row],
                        offset,
                        textcoords="offset points",
                        arrowprops={"arrowstyle": "-", "color": GREY, "lw": 0.5},
                    )
                break
            text.remove()
