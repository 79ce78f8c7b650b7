"""The figure of a study that replays one plan."""

import textwrap
from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from network import InputError
from scenarios.outputs.figures.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    RED,
    WIDE,
    Picture,
    error_bars,
    given_axes,
    legend_below,
    legend_of,
    styled,
)
from scenarios.questions.study.notes import ReplayFault
from scenarios.questions.study.stress import PUNCTUALITY, Effect, Stress, Verdict
from scenarios.questions.study.study import Study

_MOST_BARS = 16
_COLOURS = {Verdict.HOLDS: BLUE, Verdict.UNDECIDED: ORANGE, Verdict.BELOW: RED}
_LEGEND = {
    Verdict.HOLDS: "Holds the target",
    Verdict.UNDECIDED: "Too close to call",
    Verdict.BELOW: "Below the target",
}
_BETWEEN_ASSUMPTIONS = 0.5  # of a bar's row


@styled
def tornado(result: Study, *, ax: Sequence[Axes] | None = None) -> Figure:
    """Draw what each assumption does on its own to punctuality and to cost, with paired 95% intervals.

    The one that takes most from punctuality is at the top.

    Args:
        result: What `scenarios.study` found, with the key `replay`.
        ax: Two matplotlib axes side by side, for punctuality and for cost. By default a
            new figure's.
    """
    stress = result.stress
    if stress is None:
        raise InputError(ReplayFault.NEEDS_REPLAY(where="the study", key="this figure"))
    bars = _bars(stress)
    names = [_wrapped(effect.case.variant.title) for effect in bars.values()]
    verdicts = [stress.verdict(effect.case) for effect in bars.values()]
    colours = [_COLOURS[verdict] for verdict in verdicts]
    row_height = 0.42 if any("\n" in name for name in names) else 0.3
    height = 1.4 + row_height * (max(bars, default=0) + 1)
    figure, (left, right) = _panels(height, ax)
    _draw(left, bars, PUNCTUALITY, 100, colours)
    _draw(right, bars, "cost", 1, [GREY] * len(bars))
    left.set_yticks(list(bars), names, color=INK, size=9)
    left.yaxis.set_inverted(True)
    left.set(title="Rides carried on time", xlabel="Change, in percentage points")
    currency = f", in {result.base.currency}" if result.base.currency else ""
    right.set(title="Cost a day", xlabel=f"Change{currency}")
    entries: dict[str, Any] = {
        name: Patch(color=_COLOURS[verdict])
        for verdict, name in _LEGEND.items()
        if verdict in verdicts
    }
    margin = stress.target.share - stress.base.result.summary["mean"][PUNCTUALITY]
    line = left.axvline(100 * margin, color=INK, linestyle="--", linewidth=1)
    entries[f"Target of {100 * stress.target.share:.4g}%"] = line
    legend_below(
        figure, len(entries), None if ax is None else left, **legend_of(entries)
    )
    return figure


def _panels(height: float, ax: Sequence[Axes] | None) -> tuple[Figure, list[Any]]:
    """Two that share their rows, which only the left one names."""
    if ax is None:
        picture = Picture((WIDE[0], height), layout="constrained")
        ax = picture.subplots(1, 2, width_ratios=[3, 2])
    figure, (left, right) = given_axes(ax, 2)
    if not left.get_shared_y_axes().joined(left, right):
        right.sharey(left)
    right.tick_params(labelleft=False)
    return figure, [left, right]


def _bars(stress: Stress) -> dict[float, Effect]:
    """By their position. Where they are too many, each assumption keeps its worst value and its best."""
    groups = []
    for assumption in stress.ranked(PUNCTUALITY):
        effects = [each for each in assumption.effects if not each.changes_nothing]
        effects.sort(key=lambda effect: effect.harm(PUNCTUALITY), reverse=True)
        groups.append(effects or assumption.effects[-1:])
    if sum(map(len, groups)) > _MOST_BARS:
        groups = [[worst, *others[-1:]] for worst, *others in groups]
    bars: dict[float, Effect] = {}
    for number, group in enumerate(groups):
        for effect in group[: _MOST_BARS - len(bars)]:
            bars[len(bars) + number * _BETWEEN_ASSUMPTIONS] = effect
    return bars


def _draw(
    axes: Any,
    bars: dict[float, Effect],
    metric: str,
    scale: float,
    colours: Sequence[str],
) -> None:
    rows = [effect.gaps.loc[metric] for effect in bars.values()]
    gaps = pd.DataFrame(rows, columns=["difference", "ci_low", "ci_high"]) * scale
    axes.use_sticky_edges = False
    axes.barh(
        list(bars),
        gaps["difference"],
        height=0.7,
        color=colours,
        xerr=error_bars(gaps, "difference") if bars else None,
        error_kw={"ecolor": INK, "elinewidth": 1, "capsize": 2},
    )
    axes.axvline(0, color=GREY, linewidth=1)
    axes.grid(axis="y", visible=False)
    axes.tick_params(axis="y", length=0)
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(lambda change, _: f"{change:+,g}" if change else "0")


def _wrapped(name: str) -> str:
    return textwrap.fill(name, 44, max_lines=2, placeholder=" …")
