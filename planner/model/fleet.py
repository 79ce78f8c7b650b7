"""Vehicles, their drivers' breaks and their tariffs."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from itertools import combinations, pairwise
from typing import Literal, get_args

from planner.model.batteries import Battery, battery_faults

MOST_BREAKS = 6
MOST_BREAK_PLACES = 100

Paid = Literal["route", "shift", "roster"]


@dataclass(frozen=True)
class Break:
    """A `VehicleType` gives its drivers this paid break, which is taken with nobody aboard.

    Args:
        duration: Its minutes.
        window: When it may start, in minutes after midnight.
        after_start: If true, `window` counts the minutes since the route began.
        owed_after: A route of more minutes than this owes the break, and no other
            does. By default, a route owes it if it spans the window. Where that is
            one clock time, no route works during the break.
        places: By the name that a plan gives it, each place at which the break may be
            taken, as in `{"depot": 0}`. By default it is taken wherever the vehicle is.

    Example:
        >>> lunch = planner.Break(30, (11 * 60, 13 * 60))
    """

    duration: float
    window: tuple[float, float]
    after_start: bool = False
    owed_after: float | None = None
    places: Mapping[str, int] = field(default_factory=dict, hash=False)

    def opening(self, start: float) -> tuple[float, float]:
        """The window in clock times, on a route that starts at `start`."""
        offset = start if self.after_start else 0.0
        return offset + self.window[0], offset + self.window[1]

    def allows(self, place: int | None) -> bool:
        """Whether it may be taken at this place."""
        return not self.places or place in self.places.values()


@dataclass(frozen=True)
class Cost:
    """A `VehicleType` states with this what a vehicle charges, in any one currency.

    Args:
        fixed: Once, if it goes out.
        per_hour: For the time that `paid` names.
        per_km: For all that it drives.
        per_ride: For each request that it carries.
        min_hours: The fewest hours that are paid, if it goes out.
        overtime: (minutes, rate): the rate an hour beyond so many paid minutes.
        paid: "route" pays from pull-out to pull-in. "shift" pays the whole shift if
            the vehicle goes out, and "roster" whether or not it does. Time outside
            the shift comes on top.
        sign_on: Minutes that are paid for each run, on top of its hours. They count
            towards `min_hours` and overtime.

    Example:
        >>> planner.Cost(fixed=40, per_hour=30).of(minutes=120, km=50, rides=4)
        100.0
    """

    fixed: float = 0.0
    per_hour: float = 0.0
    per_km: float = 0.0
    per_ride: float = 0.0
    min_hours: float = 0.0
    overtime: tuple[float, float] | None = None
    paid: Paid = "route"
    sign_on: float = 0.0

    def of(self, minutes: float, km: float, rides: int) -> float:
        """The price of a vehicle that goes out, and is paid for so many minutes and its sign-on."""
        minutes += self.sign_on
        after, rate = self.overtime or (0.0, self.per_hour)
        time = self.per_hour * max(minutes, 60 * self.min_hours)
        time += (rate - self.per_hour) * max(0.0, minutes - after)
        return self.fixed + time / 60 + self.per_km * km + self.per_ride * rides


@dataclass(frozen=True)
class VehicleType:
    """A problem's fleet lists these: some identical vehicles, with their hours and their tariff.

    Args:
        name: Its vehicles are called `name-1`, `name-2` and so on.
        count: How many there are. None means as many as are needed.
        capacity: The spaces of one vehicle, such as `{"seat": 8, "wheelchair": 2}`.
        depot: The place where a route starts. With None, it starts at its first pickup.
        end_depot: The place where it ends, by default `depot`. With neither, it ends
            when its last drop-off is done.
        returns: If false, it has no `end_depot`, whatever its `depot`.
        shared: If false, it never has two requests aboard, as a taxi on its meter.
        shift: The earliest start and the latest end, in minutes after midnight.
        max_duration: The longest route, in minutes.
        max_km: The longest route, in km.
        battery: Makes its vehicles electric. They may charge at the problem's `chargers`.
        no_battery: The names of any of its vehicles that do without that, and need no charge.
        break_: The driver's one break.
        breaks: Up to six breaks, taken in order, in place of `break_`.
        cost: The tariff. By default 1 for each km.
        on_duty: With `paid="roster"`, every vehicle goes out, rides or none, and so is
            charged its `fixed` cost. A scenario's `simulation.idle` sets this.
        ids: A name for each vehicle. Types whose vehicles are all named may share a
            `name`, as the runs of a roster do.
        part_of: For each of `ids` that is a later part of a split shift, the name of the
            first part: `{"101/2": "101"}`. A pin to that name allows every part.
            The parts are one driver and one vehicle. They have the same `cost`, and
            that, `max_duration` and `max_km` count over all of them.

    Example:
        >>> vans = planner.VehicleType("van", 3, {"seat": 8}, depot=0, shift=(360, 1080))
        >>> vans.vehicle(0)
        'van-1'
    """

    name: str
    count: int | None
    capacity: Mapping[str, int]
    depot: int | None = None
    end_depot: int | None = None
    _: KW_ONLY
    returns: bool = True
    shared: bool = True
    shift: tuple[float, float] = (0.0, math.inf)
    max_duration: float = math.inf
    max_km: float = math.inf
    battery: Battery | None = None
    no_battery: tuple[str, ...] = ()
    break_: Break | None = None
    breaks: tuple[Break, ...] = ()
    cost: Cost = Cost(per_km=1.0)
    on_duty: bool = False
    ids: tuple[str, ...] = ()
    part_of: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "breaks", tuple(self.breaks))
        if not self.returns:
            object.__setattr__(self, "end_depot", None)
        elif self.end_depot is None:
            object.__setattr__(self, "end_depot", self.depot)

    def vehicle(self, index: int) -> str:
        """The name of this type's vehicle number `index`, counted from 0."""
        return self.ids[index] if self.ids else f"{self.name}-{index + 1}"

    def index(self, vehicle: str) -> int | None:
        """The inverse of `vehicle`; None if this type has no such vehicle."""
        if self.ids:
            return self.ids.index(vehicle) if vehicle in self.ids else None
        name, _, number = vehicle.rpartition("-")
        if name != self.name or not number.isdecimal() or len(number) > 9:
            return None
        index = int(number) - 1
        exists = index >= 0 and (self.count is None or index < self.count)
        return index if exists and self.vehicle(index) == vehicle else None


# Of one run, in their order and by their names. Only a split shift has more than one.
Parts = Mapping[str, VehicleType]


def breaks_of(vehicle_type: VehicleType) -> Sequence[Break]:
    return (vehicle_type.break_,) if vehicle_type.break_ else vehicle_type.breaks


def break_places(vehicle_type: VehicleType) -> dict[str, int]:
    """Of all its breaks, by name."""
    return {
        name: place
        for rest in breaks_of(vehicle_type)
        for name, place in rest.places.items()
    }


def break_place_name(vehicle_type: VehicleType, place: int | None) -> str | None:
    """None for a place that none of its breaks names."""
    return next(
        (name for name, own in break_places(vehicle_type).items() if own == place), None
    )


def makes_detours(vehicle_type: VehicleType) -> bool:
    """Whether it may have to drive somewhere for a break or a charge."""
    return bool(vehicle_type.battery or break_places(vehicle_type))


def split_run_of(vehicle_type: VehicleType) -> str | None:
    """If its one vehicle is a later part of a split shift, the name of that run."""
    if len(vehicle_type.ids) != 1:
        return None
    return vehicle_type.part_of.get(vehicle_type.ids[0])


def split_runs(fleet: Iterable[VehicleType]) -> dict[str, Parts]:
    """The parts of each split shift, by the name of its first."""
    types = {name: vehicle_type for vehicle_type in fleet for name in vehicle_type.ids}
    later = [name for name in types if name in types[name].part_of]
    runs: dict[str, dict[str, VehicleType]] = {}
    for name in sorted(later, key=lambda name: types[name].shift):
        run = types[name].part_of[name]
        if run in types:
            runs.setdefault(run, {run: types[run]})[name] = types[name]
    return dict(runs)


def shares_a_limit(parts: Parts) -> bool:
    """Whether one part of a run can use up km or minutes that another would need."""
    first, *later = parts.values()
    minutes = sum(part.shift[1] - part.shift[0] for part in parts.values())
    return bool(later) and (first.max_km < math.inf or minutes > first.max_duration)


def by_battery(vehicle_type: VehicleType) -> list[VehicleType]:
    """A type for its electric vehicles and one for the others, where it has both."""
    if not vehicle_type.no_battery:
        return [vehicle_type]
    everyone = list(map(vehicle_type.vehicle, range(vehicle_type.count or 0)))
    electric = tuple(name for name in everyone if name not in vehicle_type.no_battery)
    others = tuple(name for name in everyone if name in vehicle_type.no_battery)
    return [
        replace(vehicle_type, count=len(ids), ids=ids, battery=battery, no_battery=())
        for ids, battery in [(electric, vehicle_type.battery), (others, None)]
        if ids
    ]


def set_apart(
    vehicle_type: VehicleType,
    names: Collection[str],
    most: int,
) -> list[VehicleType]:
    """A type of its own for each of its vehicles that has one of these names, and one for the rest."""
    apart = sorted(name for name in names if vehicle_type.index(name) is not None)
    if not apart:
        return [vehicle_type]
    count = vehicle_type.count
    if count is None:
        count = most + len(apart)
    everyone = map(vehicle_type.vehicle, range(count))
    groups: list[tuple[str, ...]] = [(name,) for name in apart]
    groups.append(tuple(name for name in everyone if name not in apart))
    return [replace(vehicle_type, count=len(ids), ids=ids) for ids in groups if ids]


def fleet_faults(vehicle_type: VehicleType) -> Iterator[str]:
    if not -math.inf < vehicle_type.shift[0] <= vehicle_type.shift[1]:
        yield "its shift must start before it ends"
    if vehicle_type.ids and len(vehicle_type.ids) != vehicle_type.count:
        yield f"{len(vehicle_type.ids)} ids do not match a count of {vehicle_type.count}"
    if vehicle_type.break_ and vehicle_type.breaks:
        yield "give one break or a list of breaks, not both"
    yield from break_faults(breaks_of(vehicle_type))
    places = break_places(vehicle_type)
    if any(rest.places.items() - places.items() for rest in breaks_of(vehicle_type)):
        yield "its breaks give one name to two places"
    if len(places) > MOST_BREAK_PLACES:
        yield f"{len(places)} places for breaks are more than the limit of {MOST_BREAK_PLACES}"
    if vehicle_type.battery:
        yield from battery_faults(vehicle_type.battery)
    unknown = [
        name for name in vehicle_type.no_battery if vehicle_type.index(name) is None
    ]
    if unknown or (vehicle_type.no_battery and vehicle_type.count is None):
        yield "no_battery has to name vehicles of its own, and needs their count"
    cost = vehicle_type.cost
    amounts = [
        vehicle_type.count or 0,
        *vehicle_type.capacity.values(),
        cost.fixed,
        cost.per_hour,
        cost.per_km,
        cost.per_ride,
        cost.min_hours,
        cost.sign_on,
        *(cost.overtime or ()),
    ]
    for rest in breaks_of(vehicle_type):
        amounts += [rest.duration, rest.owed_after or 0]
    amounts_are_sound = all(0 <= amount < math.inf for amount in amounts)
    limits_are_sound = vehicle_type.max_duration >= 0 and vehicle_type.max_km >= 0
    if not (amounts_are_sound and limits_are_sound):
        yield "its count, capacity, durations, km and costs must be 0 or more"
    if cost.overtime and cost.overtime[1] < cost.per_hour:
        yield f"overtime at {cost.overtime[1]:g} an hour is cheaper than plain time at {cost.per_hour:g}"
    if cost.paid not in get_args(Paid):
        yield f'cost.paid is "route", "shift" or "roster", not {cost.paid!r}'
    elif cost.paid != "route" and vehicle_type.shift[1] == math.inf:
        yield f'cost.paid = "{cost.paid}" pays for a whole shift, so it needs a shift or a roster'
    elif cost.paid == "roster" and vehicle_type.count is None:
        yield 'cost.paid = "roster" pays for every vehicle, so it needs their count'


def split_shift_faults(fleet: Sequence[VehicleType]) -> Iterator[str]:
    later = {
        name: vehicle_type.part_of[name]
        for vehicle_type in fleet
        for name in vehicle_type.ids
        if name in vehicle_type.part_of
    }
    runs = split_runs(fleet)
    for name, run in later.items():
        if run not in runs or run in later:
            yield f"vehicle {name}: part_of names {run!r}, which is not among the ids of first parts"
    for run, parts in runs.items():
        terms = {(p.name, p.cost, p.max_duration, p.max_km) for p in parts.values()}
        on_duty = sum(p.shift[1] - p.shift[0] for p in parts.values() if p.on_duty)
        if any(
            part.battery and name not in part.no_battery for name, part in parts.items()
        ):
            yield (
                f"run {run} is a split shift, which cannot have a battery. Give it a type with none. "
                "Or, if its vehicle charges between the parts, give each part a run's name of its own"
            )
        elif len(terms) > 1:
            yield (
                f"run {run} is a split shift, with one driver and one vehicle, so its parts "
                "need the same type, cost, max_duration and max_km"
            )
        elif on_duty > parts[run].max_duration:
            yield (
                f"run {run} is on duty for {on_duty:g} min over its parts, and its max_duration "
                f"is {parts[run].max_duration:g}. Shorten the run, or raise that limit"
            )


def overlapping_parts(runs: Mapping[str, Parts]) -> Iterator[str]:
    """The search keeps a split shift's parts apart by their hours alone."""
    for run, parts in runs.items():
        for earlier, later in pairwise(parts.values()):
            if later.shift[0] < earlier.shift[1]:
                yield f"run {run} is a split shift, so each part's shift has to end before the next begins"


def break_faults(breaks: Sequence[Break]) -> Iterator[str]:
    if len(breaks) > MOST_BREAKS:
        yield f"{len(breaks)} breaks are more than the limit of {MOST_BREAKS}"
    if not all(rest.window[0] <= rest.window[1] for rest in breaks):
        yield "its break's window closes before it opens"
    numbered = enumerate(breaks[:MOST_BREAKS], 1)
    for (a, first), (b, second) in combinations(numbered, 2):
        crossed = second.window[0] < first.window[1]
        too_close = second.window[1] < first.window[0] + first.duration
        if first.after_start == second.after_start and (crossed or too_close):
            yield f"breaks {a} and {b} overlap, or are out of order. Each must come after the one before"
