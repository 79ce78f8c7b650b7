"""The look that all figures share. The colours are Okabe and Ito's, safe for colour-blind readers."""

import functools
import io
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import cycle
from typing import Any, ParamSpec

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.ticker import (
    FuncFormatter,
    MaxNLocator,
    PercentFormatter,
    StrMethodFormatter,
)
from matplotlib.transforms import offset_copy

from network import InputError
from network.basics.clock import format_clock
from sim.results.measures import MEASURES, Unit

Arguments = ParamSpec("Arguments")

BLUE = "#0072b2"
ORANGE = "#e69f00"
GREEN = "#009e73"
RED = "#d55e00"
SKY = "#56b4e9"
PURPLE = "#cc79a7"
INK = "#1d2733"
GREY = "#6b7685"
PALE = "#d5dae1"
SERIES = [BLUE, ORANGE, GREEN, PURPLE, SKY, RED, INK]
MARKERS = "os^Dv"  # not as many as colours, so that the pairs do not repeat soon
SMALL = (4.8, 3.3)
WIDE = (9.8, 3.6)
_AXIS_POINTS = 32  # the height of an axis's ticks and its label

_SETTINGS: Any = {
    "font.size": 10,
    "text.usetex": False,
    "text.parse_math": False,  # a dollar sign in a name is a dollar sign
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": PALE,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.titleweight": "bold",
    "axes.formatter.useoffset": False,
    "grid.color": "#eceff3",
    "xtick.color": GREY,
    "ytick.color": GREY,
    "legend.edgecolor": PALE,
    "legend.fontsize": 9,
    "svg.fonttype": "none",
    "svg.hashsalt": "dialaride",
}


@contextmanager
def _style() -> Iterator[None]:
    """A page has its text as text, which the browser draws in any script, so no glyph is missed."""
    with mpl.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore",
            r"Glyph \d+ .* missing from font",
            UserWarning,
        )
        yield


class Picture(Figure):
    """A figure that shows itself in a notebook without pyplot."""

    def draw(self, renderer: RendererBase) -> None:
        # Ticks take their style when they are first drawn.
        with _style():
            super().draw(renderer)

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=80)
        return buffer.getvalue()


def styled(draw: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    """Draw in the project's style, and leave the user's own settings alone."""

    @functools.wraps(draw)
    def wrapper(*arguments: Arguments.args, **named: Arguments.kwargs) -> Figure:
        with _style():
            return draw(*arguments, **named)

    return wrapper


def new_axes(
    size: tuple[float, float] = SMALL, ax: Axes | None = None, **labels: str
) -> tuple[Figure, Any]:
    """The user's `ax`, or else new axes on a figure of this size."""
    if ax is None:
        ax = Picture(size, layout="constrained").add_subplot()
    figure, (axes,) = given_axes(ax, 1)
    axes.set(**labels)
    return figure, axes


def given_axes(ax: Any, panels: int) -> tuple[Figure, list[Any]]:
    """The user's axes for so many panels, and the figure that they are on."""
    given = list(np.ravel(ax))
    if len(given) != panels or not all(isinstance(each, Axes) for each in given):
        if panels == 1:
            raise InputError(
                "ax: this figure has one panel, so give one matplotlib Axes, "
                "as from figure, ax = plt.subplots()"
            )
        raise InputError(
            f"ax: this figure has {panels} panels, so give {panels} matplotlib Axes, "
            f"as from figure, ax = plt.subplots(1, {panels})"
        )
    return given[0].get_figure(root=True), given


def series_styles() -> Iterator[dict[str, str]]:
    """A colour and a marker for each of any number of series."""
    for colour, marker in zip(cycle(SERIES), cycle(MARKERS)):
        yield {"color": colour, "marker": marker}


def ring(axes: Any, x: Any, y: Any, label: str) -> Any:
    """Mark the point that was chosen."""
    style = {"facecolors": "none", "edgecolors": RED, "linewidths": 2}
    return axes.scatter(x, y, s=150, label=label, **style)


def legend_of(named: Mapping[str, Any]) -> dict[str, Any]:
    """A legend's entries, by name. Left to find them, matplotlib drops a name such as `_old.csv`."""
    return {"handles": list(named.values()), "labels": list(named)}


def legend_below(
    figure: Figure, columns: int, ax: Axes | None = None, **style: Any
) -> Any:
    """Below the figure, or below the user's `ax`, as the rest of their figure is not ours."""
    style |= {"ncols": columns, "frameon": False}
    if ax is None:
        return figure.legend(loc="outside lower center", **style)
    drop = _AXIS_POINTS if ax.axison else 0
    return ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=offset_copy(ax.transAxes, figure, y=-drop, units="points"),
        **style,
    )


def legend_above(
    figure: Figure, columns: int, ax: Axes | None = None, **style: Any
) -> Any:
    """At the top right of the figure, or of the user's `ax`."""
    if ax is None:
        return figure.legend(loc="outside upper right", ncols=columns, **style)
    return ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=columns, **style)


def error_bars(table: Any, mean: str = "mean", prefix: str = "") -> list[Any]:
    """How far the intervals in a table reach below their means, and above."""
    below = table[mean] - table[f"{prefix}ci_low"]
    above = table[f"{prefix}ci_high"] - table[mean]
    return [below.clip(lower=0), above.clip(lower=0)]


def whole_ticks(axis: Any) -> None:
    axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def label_axis(axis: Any, metric: str) -> None:
    measure = MEASURES[metric]
    axis.set_label_text(measure.label)
    if measure.unit is Unit.SHARE:
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(PercentFormatter(1))
        low, high = axis.get_view_interval()
        top = min(high, 1 + 0.05 * abs(1 - low))
        axis.axes.set(**{f"{axis.axis_name}lim": (low, top)})
    elif measure.unit is Unit.MONEY:
        axis.set_major_formatter(StrMethodFormatter("{x:,g}"))


def clock_axis(axis: Any) -> None:
    axis.set_major_formatter(FuncFormatter(lambda minutes, _: format_clock(minutes)))


def to_svg(figure: Figure) -> str:
    """Markup to put straight into a page."""
    buffer = io.StringIO()
    with _style():
        figure.savefig(
            buffer,
            format="svg",
            metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]),
        )
    svg = buffer.getvalue()
    return svg[svg.index("<svg") :]
