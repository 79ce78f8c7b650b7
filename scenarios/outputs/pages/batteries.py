"""What the terminal and the pages say of an electric fleet."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import pandas as pd

from planner import Problem, VehicleType
from scenarios.outputs.pages.phrases import count, counted, few, listed, money, value
from scenarios.outputs.terms import per_km
from sim import Conditions

_MOST_NAMED = 3


def about_the_batteries(problem: Problem, summary: pd.DataFrame) -> Iterator[str]:
    """Nothing, if no vehicle is electric."""
    figures = summary.set_index("metric")
    means = figures["mean"]
    if not (means["energy_kwh"] or means["flat_batteries"]):
        if problem.is_electric:
            yield "No electric vehicle goes out."
        return
    peak = max(figures[column]["peak_kw"] for column in ("planned", "mean", "p95"))
    said = f"Electric vehicles use {value(means['energy_kwh'])} kWh a day"
    if means["charged_kwh"]:
        yield (
            f"{said}. Between pull-out and pull-in they charge {value(means['charged_kwh'])} kWh "
            f"in {counted(means['charging_hours'], 'hour')}, at up to {value(peak)} kW together, "
            f"and wait {few(means['plug_wait'])} min in all for a plug."
        )
    else:
        yield f"{said}, and none charges between pull-out and pull-in."
    yield _about_shortfalls(means)


def _about_shortfalls(means: "pd.Series[float]") -> str:
    if not means["low_batteries"]:
        return "No battery falls below its reserve."
    runs = counted(means["low_batteries"], "run")
    low = f"On the average day, the battery falls below its reserve on {runs}"
    if not means["flat_batteries"]:
        return f"{low}, but none is ever flat."
    return (
        f"{low}, and is flat on {few(means['flat_batteries'])}. "
        "Such a run is paid as planned, but the cost has no tow."
    )


def about_flat_batteries(
    outcomes: Iterable[tuple[str, Mapping[str, float]]],
) -> Iterator[str]:
    """Of plans or options that are compared, each with its name and its means."""
    flat = sorted(
        (
            (means["flat_batteries"], name)
            for name, means in outcomes
            if means["flat_batteries"]
        ),
        reverse=True,
    )
    named = [f"{few(number)} a day with {name}" for number, name in flat[:_MOST_NAMED]]
    if more := len(flat) - len(named):
        named.append(f"fewer with {count(more, 'other')}")
    if flat:
        yield f"Batteries run flat: {'; '.join(named)}. No cost includes a tow."


def battery_of(alike: Sequence[VehicleType], units: str) -> str | None:
    """A phrase for the assumptions, of the vehicle types that have one name."""
    battery = next((each.battery for each in alike if each.battery), None)
    if battery is None:
        return None
    others = sum(len(each.no_battery) for each in alike)
    who = f"all but {others:,} of them " if others else ""
    distance = per_km("km", units)
    said = (
        f"{who}with a battery of {battery.kwh:g} kWh that gives {battery.per_km / distance:.3g} kWh "
        f"a {units.rstrip('s')} and keeps {battery.reserve:.0%} in reserve"
    )
    if battery.start < 1:
        said += f", starts at {battery.start:.0%}"
    if battery.end > battery.reserve:
        said += f", ends at {battery.end:.0%} or more"
    return f"{said} ({max(battery.range_km, 0) * distance:.0f} {units} with no charge)"


def assumptions(
    problem: Problem, conditions: Conditions, currency: str
) -> Iterator[str]:
    if not problem.is_electric:
        return
    chargers = [
        f"{each.name} ({count(each.plugs, 'plug')} of {each.kw:g} kW, "
        f"{money(each.per_kwh, currency, exact=True)} a kWh)"
        for each in problem.chargers
    ]
    if chargers:
        yield (
            f"Vehicles charge with nobody aboard, at {listed(chargers)}. "
            "The power stays the same until a battery is full, and plugging in takes no time."
        )
    else:
        yield "There is no charger for use during the day."
    times = (
        "" if conditions.energy_factor == 1 else f"{conditions.energy_factor:g} times "
    )
    yield (
        f"Batteries use {times}their usual energy, which varies by "
        f"{conditions.energy_cv:.0%} from day to day. The energy that a vehicle pulls out with is not priced."
    )
