"""A roster's drivers, runs and vehicles, which are three different numbers."""

import datetime as dt
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import mean
from typing import NamedTuple

from network.basics.notes import keeping_notes
from scenarios.inputs.fleet.rosters import Run, hours_by_run, runs_on, vehicles_for
from scenarios.inputs.period import Period
from scenarios.inputs.settings.keys import Settings

WORKING_DAYS = 5  # of a driver's week


class Headcount(NamedTuple):
    """Counts what a roster takes, for its page. A split shift is one run and one driver.

    Attributes:
        runs: On the mean day of the test, as are those that are `split` and `part_time`.
            `part_time` is None unless `runs.part_time` says what that is.
        drivers: One for each run of the period's busiest day, and `runs.spare` more.
        drivers_with_days_off: Likewise, if none works over five days a week.
        vehicles: Enough for every day of the period.
    """

    runs: float
    split: float
    part_time: float | None
    drivers: int
    drivers_with_days_off: int
    vehicles: int


def headcount(period: Period, tested: Sequence[str]) -> Headcount:
    """Of the period's own roster. Vehicles with no depot are hired, and do not count."""
    settings = period.settings
    own = list(_own_runs(period))
    with keeping_notes(quiet=True):
        parts = {day: runs_on(own, day) for day in period.assembly.days}
    lengths = {day: _lengths(parts[day]) for day in parts}
    of_the_test = [day for day in parts if ("" if day is None else str(day)) in tested]

    by_weekday = Counter[int]()
    for day in parts:
        if isinstance(day, dt.date):
            by_weekday[day.weekday()] = max(
                by_weekday[day.weekday()], len(lengths[day])
            )
    busiest = max(map(len, lengths.values()))
    with_days_off = max(busiest, by_weekday.total() / WORKING_DAYS)

    vehicles = Counter[tuple[str, str | None]]()
    for day in parts:
        vehicles |= _vehicles(parts[day], settings)

    part_time = None
    if rule := settings.runs.part_time:
        part_time = mean(
            sum(length < rule.under for length in lengths[day]) for day in of_the_test
        )
    return Headcount(
        runs=mean(len(lengths[day]) for day in of_the_test),
        split=mean(_split(parts[day]) for day in of_the_test),
        part_time=part_time,
        drivers=_with_spares(busiest, settings.runs.spare),
        drivers_with_days_off=_with_spares(with_days_off, settings.runs.spare),
        vehicles=vehicles.total(),
    )


def _own_runs(period: Period) -> Iterator[Run]:
    """A type that has a count and no run in the roster has a run for each of its vehicles."""
    runs = period.assembly.runs
    for name, vehicles in period.settings.fleet.items():
        of_the_type = [run for run in runs if run.type == name]
        yield from (run for run in of_the_type if run.depot or vehicles.depot)
        if vehicles.depot and not of_the_type and "count" in vehicles.model_fields_set:
            hours = vehicles.shift or (0.0, math.inf), None
            for number in range(1, (vehicles.count or 0) + 1):
                yield Run(f"{name}-{number}", name, hours, None, f"fleet.{name}")


def _lengths(parts: Sequence[Run]) -> list[float]:
    """The minutes of each run, over all its parts."""
    return [sum(end - start for start, end in run) for run in hours_by_run(parts)]


def _split(parts: Sequence[Run]) -> int:
    return sum(len(run) > 1 for run in hours_by_run(parts))


def _vehicles(
    parts: Sequence[Run],
    settings: Settings,
) -> Counter[tuple[str, str | None]]:
    """By type and depot, since only runs that have both in common can hand a vehicle on."""
    pools: dict[tuple[str, str | None], list[Run]] = {}
    for part in parts:
        pools.setdefault((part.type, part.depot), []).append(part)
    vehicles = Counter[tuple[str, str | None]]()
    for (name, depot), pool in pools.items():
        vehicles[name, depot] = vehicles_for(pool, settings.fleet[name])
    return vehicles


def _with_spares(drivers: float, spare: float) -> int:
    # 50 drivers and a tenth more are 55, which floats make a hair more.
    return math.ceil(round(drivers * (1 + spare), 9))
