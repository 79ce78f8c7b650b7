"""Figures of a study."""

import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter
from matplotlib.transforms import Bbox

from scenarios.outputs.figures.style import (
    BLUE,
    GREY,
    INK,
    PALE,
    SMALL,
    error_bars,
    label_axis,
    legend_above,
    legend_below,
    legend_of,
    new_axes,
    series_styles,
    styled,
    whole_ticks,
)
from scenarios.outputs.pages.study import Findings
from scenarios.questions.study.names import SHARES
from scenarios.questions.study.study import Study

_MOST_SERIES = 16  # in a legend
_MOST_NAMED = 12  # points, beyond which they go by their numbers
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


def _rows(result: Study, metric: str) -> pd.DataFrame:
    """A row for each variant. Under `key name` is what a page calls its value of that key."""
    rows = result.results[result.results["metric"] == metric].reset_index(drop=True)
    return rows.assign(
        **{
            f"{key} name": [case.variant.names[key] for case in result.cases]
            for key in result.keys
        },
    )


def _series(rows: pd.DataFrame, keys: list[str]) -> Iterator[tuple[str, pd.DataFrame]]:
    if not keys:
        yield "", rows
        return
    for names, part in rows.groupby([f"{key} name" for key in keys], sort=False):
        yield ", ".join(map(str, names)), part


def _wrapped(name: str) -> str:
    return textwrap.fill(name, 22)


@styled
def study(
    result: Study,
    metric: str = "cost",
    key: str | None = None,
    *,
    ax: Axes | None = None,
) -> Figure:
    """Draw a metric against one varied key, with a line for each value of the others.

    Args:
        result: What `scenarios.study` found.
        metric: One of its metrics, which gets 95% intervals.
        key: By default the numeric key with the most values.
        ax: The matplotlib axes to draw on. By default a new figure's.
    """
    key = key or main_key(result)
    rows = _rows(result, metric)
    others = [other for other in result.keys if other != key]
    series = list(_series(rows, others))
    listed = 1 < len(series) <= _MOST_SERIES
    numeric = pd.api.types.is_numeric_dtype(rows[key])
    longest_name = max((len(name) for name, _ in series), default=0)
    columns = 2 if longest_name < 26 else 1
    width, height = SMALL
    if listed:
        height += 0.2 * len(series) / columns
    title = result.design.key_title(key)
    figure, axes = new_axes(
        (width, height),
        ax,
        xlabel=title[:1].upper() + title[1:] if numeric else "",
    )
    drawn = {}
    for (name, part), style in zip(series, series_styles(), strict=False):
        part = part.sort_values(key) if numeric else part
        style["linestyle"] = "-" if numeric else "none"
        positions = part[key] if numeric else part[f"{key} name"].map(_wrapped)
        drawn[name] = axes.errorbar(
            positions,
            part["mean"],
            error_bars(part),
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
            rotation=90 if crowded else 0,
            labelsize=7 if crowded else 8,
        )
    elif pd.api.types.is_integer_dtype(rows[key]):
        whole_ticks(axes.xaxis)
    if numeric and key.endswith(SHARES):
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(PercentFormatter(1))
    label_axis(axes.yaxis, metric)
    if listed:
        legend_below(figure, columns, ax, fontsize=8, **legend_of(drawn))
    return figure


@styled
def cost_against_punctuality(result: Study, *, ax: Axes | None = None) -> Figure:
    """Draw a point for each variant, with 95% intervals, and mark those worth choosing.

    Args:
        result: What `scenarios.study` found.
        ax: The matplotlib axes to draw on. By default a new figure's.
    """
    figure, axes = new_axes((8.0, 4.6), ax)
    findings = Findings(result)
    cost = _rows(result, findings.cost)
    share = _rows(result, "on_time_share")
    worthy = cost.index.isin(findings.worth_choosing)
    if findings.demand_differs:  # then they are no alternatives
        worthy[:] = True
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
                error_bars(y),
                error_bars(x),
                "o",
                markersize=5,
                label=name,
                **style,
            )
    axes.margins(0.12)
    label_axis(axes.xaxis, findings.cost)
    label_axis(axes.yaxis, "on_time_share")
    if not findings.demand_differs:
        legend_above(figure, 2, ax, frameon=False)
    points = list(zip(cost["mean"].fillna(0.0), share["mean"].fillna(0.0), strict=True))
    _annotate(axes, points, findings.names)
    return figure


def _annotate(
    axes: Any,
    points: Sequence[tuple[float, float]],
    names: Sequence[str],
) -> None:
    """Each point gets its name, or where that has no room its number. Equal points share a label."""
    axes.get_figure(root=True).draw_without_rendering()
    taken = [Bbox([spot - 4, spot + 4]) for spot in axes.transData.transform(points)]
    rows_at: dict[tuple[float, float], list[int]] = {}
    for row, point in enumerate(points):
        rows_at.setdefault(point, []).append(row)
    for point, rows in rows_at.items():
        numbers = ", ".join(str(row + 1) for row in rows)
        named = "\n".join(textwrap.fill(f"{row + 1}. {names[row]}", 36) for row in rows)
        labels = [named, numbers] if len(points) <= _MOST_NAMED else [numbers]
        if not any(_place(axes, point, label, taken) for label in labels):
            axes.annotate(
                numbers,
                point,
                (3, 3),
                textcoords="offset points",
                size=7,
                color=INK,
                in_layout=False,
            )


def _place(
    axes: Any,
    point: tuple[float, float],
    label: str,
    taken: list[Bbox],
) -> bool:
    """In the nearest free corner of its point, if there is one."""
    frame = axes.get_window_extent()
    for x, y in _CORNERS:
        alignment = {
            "ha": "left" if x > 0 else "right",
            "va": "bottom" if y > 0 else "top",
        }
        offset = (4 * x, 4 * y)
        text = axes.annotate(
            label,
            point,
            offset,
            textcoords="offset points",
            size=8,
            color=INK,
            in_layout=False,
            **alignment,
        )
        box = text.get_window_extent()
        if frame.count_contains(box.corners()) == 4 and not box.count_overlaps(taken):
            taken.append(box)
            if abs(x) > 1 or len(label) > 3:
                axes.annotate(
                    "",
                    point,
                    offset,
                    textcoords="offset points",
                    arrowprops={"arrowstyle": "-", "color": GREY, "lw": 0.5},
                )
            return True
        text.remove()
    return False
