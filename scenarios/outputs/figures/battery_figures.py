"""Figures of an electric fleet's day: a row for each battery, or for each charger."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MultipleLocator

from network import InputError
from network.basics.arrays import Floats
from planner import Plan, VehicleType
from planner.model.energy import bookings_of, levels
from planner.model.routes import Step
from scenarios.outputs.figures.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALE,
    RED,
    WIDE,
    clock_axis,
    legend_above,
    new_axes,
    styled,
)
from sim import Outcome
from sim.results.tally import LOGGED_DAYS

MOST_BATTERY_ROWS = 24
_FULL = 0.8  # the height of a full battery, or of a busy charger, in rows

_Line = tuple[Sequence[float], Sequence[float]]  # times, and kWh


@styled
def batteries(
    outcome: Outcome, days: int = LOGGED_DAYS, *, ax: Axes | None = None
) -> Figure:
    """Draw each electric vehicle's charge through the day, as planned and as simulated.

    Args:
        outcome: Of a plan for a fleet with batteries. Of a large one, the first 24 vehicles are shown.
        days: How many of its first simulated days are drawn. Each is run again.
        ax: The matplotlib axes to draw on. By default a new figure's.
    """
    plan = outcome.plan
    logs = _logs(outcome, days)
    planned = {
        name: _planned_line(plan, vehicle, route)
        for name, vehicle, route in plan.itineraries()
        if vehicle.battery
    }
    driven = (name for log in logs for name in log["vehicle"][log["kwh"].notna()])
    names = sorted({*planned, *driven}, key=lambda name: (len(name), name))[
        :MOST_BATTERY_ROWS
    ]
    figure, axes = _rows(names, ax, "Charge, from empty to full")
    for row, name in enumerate(names):
        battery = plan.problem.parts_of(name)[name].battery
        assert battery is not None
        scale = _FULL / battery.kwh
        axes.axhspan(row, row - _FULL, color=PALE, alpha=0.25, linewidth=0)
        axes.axhspan(
            row,
            row - scale * battery.reserve_kwh,
            color=ORANGE,
            alpha=0.35,
            linewidth=0,
        )
        for log in logs:
            own = log[(log["vehicle"] == name) & log["kwh"].notna()]
            times, kwh = _driven_line(own)
            axes.plot(
                times,
                row - scale * np.array(kwh),
                color=GREY,
                linewidth=0.6,
                alpha=0.45,
            )
            flat = own[own["reason"].notna()]
            axes.scatter(
                flat["time"], row - scale * flat["kwh"], marker="x", color=RED, zorder=4
            )
        times, kwh = planned.get(name, ((), ()))
        axes.plot(times, row - scale * np.array(kwh), color=BLUE, linewidth=1.8)
    legend = {
        "As planned": Line2D([], [], color=BLUE, linewidth=1.8),
        f"Simulated days ({len(logs)})": Line2D([], [], color=GREY, linewidth=0.8),
        "Reserve": Patch(color=ORANGE, alpha=0.35, linewidth=0),
        "Too flat for its next drive": Line2D(
            [], [], color=RED, marker="x", linestyle=""
        ),
    }
    legend_above(figure, 4, ax, handles=list(legend.values()), labels=list(legend))
    return figure


def _planned_line(plan: Plan, vehicle: VehicleType, route: Sequence[Step]) -> _Line:
    points = list[tuple[float, float]]()
    for step, level in zip(route, levels(plan.problem, vehicle, route), strict=True):
        if points and step.minutes:
            points.append(
                (min(points[-1][0] + step.minutes, step.visit.time), level.arriving)
            )
        if step.visit.kind != "break":
            points.append((step.visit.time, level.arriving))
        points.append(
            (
                max(
                    points[-1][0],
                    step.visit.time + (step.visit.minutes or step.service),
                ),
                level.leaving,
            )
        )
    times, kwh = zip(*points, strict=True)
    return times, kwh


def _driven_line(log: pd.DataFrame) -> _Line:
    """Only a drive and a charge change it."""
    changes = log[log["event"].isin(["start", "drive", "charge", "end"])]
    before = changes["kwh"].shift().fillna(changes["kwh"])
    times = np.column_stack([changes["time"], changes["until"]])
    return times.ravel().tolist(), np.column_stack(
        [before, changes["kwh"]]
    ).ravel().tolist()


@styled
def chargers(
    outcome: Outcome, days: int = LOGGED_DAYS, *, ax: Axes | None = None
) -> Figure:
    """Draw the load on each charger through the day, as planned and as simulated.

    Args:
        outcome: Of a plan for a fleet with batteries. Of many chargers, the 24 busiest are shown.
        days: Of how many of its first simulated days the mean is drawn. Each is run again.
        ax: The matplotlib axes to draw on. By default a new figure's.
    """
    plan = outcome.plan
    logs = _logs(outcome, days)
    log = pd.concat(logs)
    busy = log["charger"].value_counts()
    shown = sorted(plan.problem.chargers, key=lambda each: -busy.get(each.name, 0))[
        :MOST_BATTERY_ROWS
    ]
    names = [f"{each.name}\n{each.plugs} × {each.kw:g} kW" for each in shown]
    figure, axes = _rows(names, ax, "Plugs in use, from none to all", height=0.8)
    at_work = log[log["kwh"].notna()]
    times = (
        np.arange(at_work["time"].min(), at_work["until"].max() + 1)
        if len(at_work)
        else np.zeros(0)
    )
    for row, charger in enumerate(shown):
        scale = _FULL / max(charger.plugs, 1)
        planned = [
            booking[1:]
            for route in plan.routes
            for booking in bookings_of(route)
            if booking.charger == charger.name
        ]
        own = log[log["charger"] == charger.name]
        plugged, queuing = (
            _at_once(times, _spans(own, event)) / len(logs)
            for event in ("charge", "queue")
        )
        axes.axhspan(row, row - _FULL, color=PALE, alpha=0.25, linewidth=0)
        axes.fill_between(
            times,
            row,
            row - scale * _at_once(times, iter(planned)),
            color=GREEN,
            alpha=0.45,
            linewidth=0,
            step="post",
        )
        axes.fill_between(
            times,
            row - scale * plugged,
            row - scale * (plugged + queuing),
            color=RED,
            linewidth=0,
        )
        axes.plot(times, row - scale * plugged, color=INK, linewidth=1)
    legend = {
        "As planned": Patch(color=GREEN, alpha=0.45, linewidth=0),
        f"Mean of simulated days ({len(logs)})": Line2D([], [], color=INK, linewidth=1),
        "Waiting for a plug": Patch(color=RED, linewidth=0),
    }
    legend_above(figure, 3, ax, handles=list(legend.values()), labels=list(legend))
    return figure


def _spans(log: pd.DataFrame, event: str) -> Iterator[tuple[float, float]]:
    found = log[log["event"] == event]
    return zip(found["time"], found["until"], strict=True)


def _at_once(times: Floats, spans: Iterator[tuple[float, float]]) -> Floats:
    counts = np.zeros(len(times))
    for begins, ends in spans:
        counts += (begins <= times) & (times < ends)
    return counts


def _logs(outcome: Outcome, days: int) -> list[pd.DataFrame]:
    if not outcome.plan.problem.is_electric:
        raise InputError("no vehicle of this fleet has a battery")
    if days < 1:
        raise InputError(f"days must be at least 1, not {days}")
    return [outcome.events(day) for day in range(min(days, len(outcome.days)))]


def _rows(
    names: Sequence[str], ax: Axes | None, title: str, height: float = 0.55
) -> tuple[Figure, Any]:
    """Row number n has its base at n, and rises towards n - 1."""
    figure, axes = new_axes(
        (WIDE[0], 1.2 + height * max(len(names), 1)), ax, title=title
    )
    axes.set_yticks(np.arange(len(names)) - _FULL / 2, names, size=8.5)
    axes.set_ylim(max(len(names), 1) - 0.9, -1.0)
    axes.grid(axis="y", visible=False)
    axes.xaxis.set_major_locator(MultipleLocator(120))
    clock_axis(axes.xaxis)
    return figure, axes
