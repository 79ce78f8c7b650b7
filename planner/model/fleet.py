"""Vehicles, their drivers' breaks and their tariffs."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

MOST_BREAKS = 6


@dataclass(frozen=True)
class Break:
    """A paid break that starts within `window`: clock times, or minutes on the route.

    With `owed_after`, a route that lasts longer than that must hold it, and no other need.
    """

    duration: float
    window: tuple[float, float]
    after_start: bool = False
    owed_after: float | None = None

    def opening(self, start: float) -> tuple[float, float]:
        """The window in clock times, on a route that starts at `start`."""
        offset = start if self.after_start else 0.0
        return offset + self.window[0], offset + self.window[1]


@dataclass(frozen=True)
class Cost:
    """What a vehicle charges: once if used, by the hour from start to end, by km and by request.

    At least `min_hours` are paid. `overtime` is (minutes, the rate an hour beyond them).
    """

    fixed: float = 0.0
    per_hour: float = 0.0
    per_km: float = 0.0
    per_ride: float = 0.0
    min_hours: float = 0.0
    overtime: tuple[float, float] | None = None

    def of(self, minutes: float, km: float, rides: int) -> float:
        """The price of one route."""
        after, rate = self.overtime or (0.0, self.per_hour)
        time = self.per_hour * max(minutes, 60 * self.min_hours)
        time += (rate - self.per_hour) * max(0.0, minutes - after)
        return self.fixed + time / 60 + self.per_km * km + self.per_ride * rides


@dataclass(frozen=True)
class VehicleType:
    """`count` identical vehicles, or as many as needed when it is None.

    Without a `depot` a route starts at its first pickup. It ends at `end_depot`, which defaults
    to `depot`, or else when its last drop-off is done. Vehicles are called `name-1`, `name-2`
    and so on, unless `ids` names them. Types whose vehicles are all named may share a `name`, as the
    runs of a roster do. `breaks` are taken in order, and stand in place of `break_`.
    """

    name: str
    count: int | None
    capacity: Mapping[str, int]
    depot: int | None = None
    end_depot: int | None = None
    shift: tuple[float, float] = (0.0, math.inf)
    max_duration: float = math.inf
    break_: Break | None = None
    cost: Cost = Cost(per_km=1.0)
    ids: tuple[str, ...] = ()
    breaks: tuple[Break, ...] = ()
    max_km: float = math.inf

    def __post_init__(self) -> None:
        object.__setattr__(self, "breaks", tuple(self.breaks))
        if self.end_depot is None:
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


def breaks_of(kind: VehicleType) -> Sequence[Break]:
    return (kind.break_,) if kind.break_ else kind.breaks


def set_apart(
    kind: VehicleType,
    names: Collection[str],
    most: int,
) -> list[VehicleType]:
    """A type of its own for each of these vehicles that is of this type, and one for the rest."""
    apart = [name for name in names if kind.index(name) is not None]
    if not apart:
        return [kind]
    everyone = map(
        kind.vehicle,
        range(most + len(apart) if kind.count is None else kind.count),
    )
    groups = [
        *((name,) for name in apart),
        tuple(name for name in everyone if name not in apart),
    ]
    return [replace(kind, count=len(ids), ids=ids) for ids in groups if ids]


def fleet_faults(kind: VehicleType) -> Iterator[str]:
    if not -math.inf < kind.shift[0] <= kind.shift[1]:
        yield "its shift must start before it ends"
    if kind.ids and len(kind.ids) != kind.count:
        yield f"{len(kind.ids)} ids do not match a count of {kind.count}"
    if kind.break_ and kind.breaks:
        yield "give one break or a list of breaks, not both"
    yield from break_faults(breaks_of(kind))
    cost = kind.cost
    amounts = [
        kind.count or 0,
        *kind.capacity.values(),
        *(b.duration for b in breaks_of(kind)),
    ]
    amounts += [cost.fixed, cost.per_hour, cost.per_km, cost.per_ride, cost.min_hours]
    amounts += [*(cost.overtime or ()), *(b.owed_after or 0 for b in breaks_of(kind))]
    if not (
        all(0 <= a < math.inf for a in amounts)
        and kind.max_duration >= 0 <= kind.max_km
    ):
        yield "its count, capacity, durations, km and costs must be 0 or more"
    if cost.overtime and cost.overtime[1] < cost.per_hour:
        yield f"overtime at {cost.overtime[1]:g} an hour is cheaper than plain time at {cost.per_hour:g}"


def break_faults(breaks: Sequence[Break]) -> Iterator[str]:
    if len(breaks) > MOST_BREAKS:
        yield f"{len(breaks)} breaks are more than the limit of {MOST_BREAKS}"
    if not all(rest.window[0] <= rest.window[1] for rest in breaks):
        yield "its break's window closes before it opens"
    for (a, first), (b, second) in combinations(enumerate(breaks[:MOST_BREAKS], 1), 2):
        crossed = second.window[0] < first.window[1]
        too_close = second.window[1] < first.window[0] + first.duration
        if first.after_start == second.after_start and (crossed or too_close):
            yield f"breaks {a} and {b} overlap, or are out of order. Each must come after the one before"
