"""What a design may choose from, by the scenario's keys and its present roster."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import median_low
from typing import NamedTuple

from network import InputError
from network.basics.errors import refuse
from network.basics.notes import keeping_notes
from network.basics.wording import Message
from planner import Problem
from planner.rostering.limits import vehicles_needed
from planner.rostering.offers import (
    SHORTEST_PART,
    Offer,
    PartTime,
    Pause,
    Split,
    all_shifts,
    grid,
)
from scenarios.inputs.fleet.rosters import hours_by_run, runs_on, vehicles_for
from scenarios.inputs.geography.locations import written_point
from scenarios.inputs.period import Period
from scenarios.inputs.settings.keys import Depot, Fleet, Point
from scenarios.questions.roster.staffing_notes import StaffingFault, StaffingNote

_LEAD = 240.0  # minutes before the first ride, from which a run may start


class _Station(NamedTuple):
    """Holds what one type has at one depot today, for `Choices` to make an offer of."""

    type: str
    depot: str | None  # as the roster writes it, unless it is the type's own
    at_once: int
    vehicles: int

    @property
    def name(self) -> str:
        """Of the type that has its depot, in `Choices.fleet`."""
        return f"{self.type} from {self.depot}" if self.depot else self.type


class Choices:
    """Tells `Staffing` which runs there can be, and refuses at once what no roster can meet.

    Attributes:
        types: The names of those that runs are designed for.
    """

    def __init__(self, period: Period) -> None:
        self._settings = period.settings
        self._present = period.assembly.runs
        self._days = period.assembly.days
        fleet = self._settings.fleet
        stations = {
            name: self._stations_of(name) for name in fleet if fleet[name].depot
        }
        self._counts = {name: self._count(name, own) for name, own in stations.items()}
        self.types = [name for name, count in self._counts.items() if count != 0]
        if not self.types:
            raise InputError(StaffingFault.NO_DEPOT(type=next(iter(fleet))))
        self._stations = {
            station.name: station for name in self.types for station in stations[name]
        }
        refuse([*self._detours(), *self._own_capacities(), *self._contract_faults()])

    def _stations_of(self, name: str) -> list[_Station]:
        """A type with no present run has its own depot."""
        runs = [run for run in self._present if run.type == name]
        with keeping_notes(quiet=True):
            days = [runs_on(runs, day) for day in self._days]
        stations = []
        for depot in dict.fromkeys(run.depot for run in runs):
            there = [[run for run in day if run.depot == depot] for day in days]
            at_once = max(vehicles_needed(hours_by_run(day)) for day in there)
            vehicles = max(
                vehicles_for(day, self._settings.fleet[name]) for day in there
            )
            stations.append(_Station(name, depot, at_once, vehicles))
        return stations or [_Station(name, None, 0, 0)]

    def _is_counted(self, name: str) -> bool:
        return "count" in self._settings.fleet[name].model_fields_set

    def _count(self, name: str, stations: Sequence[_Station]) -> int | None:
        """The vehicles that there are. If it is not stated, the present roster tells."""
        if self._is_counted(name):
            return self._settings.fleet[name].count
        if not self._present:
            raise InputError(StaffingFault.NO_COUNT(type=name))
        return sum(station.vehicles for station in stations)

    def _detours(self) -> Iterator[Message]:
        for name, vehicles in self._settings.fleet.items():
            if vehicles.battery and vehicles.battery.share:
                yield StaffingFault.CANNOT_HONOUR(
                    rule="a battery", key=f"fleet.{name}.battery"
                )
            if any(rest.place for rest in vehicles.all_breaks):
                yield StaffingFault.CANNOT_HONOUR(
                    rule="a break's place", key=f"the place from fleet.{name}"
                )

    def _own_capacities(self) -> Iterator[Message]:
        """A new run has its type's spaces, so those have to be the real ones."""
        for run in self._present:
            for space, count in run.capacity if run.type in self.types else ():
                if count != self._settings.fleet[run.type].capacity.get(space, 0):
                    yield StaffingFault.OWN_CAPACITY(
                        where=run.where,
                        space=space,
                        type=run.type,
                    )
                    return

    def _contract_faults(self) -> Iterator[Message]:
        runs = self._settings.runs
        shortest = min(runs.lengths)
        if runs.split and shortest + runs.split.gap > runs.split.spread:
            yield StaffingFault.NO_ROOM_TO_SPLIT(length=shortest, **dict(runs.split))
        cap = runs.part_time
        if not cap or cap.most == 1:
            return
        full_time = [length for length in runs.lengths if length >= cap.under]
        if not full_time:
            yield StaffingFault.ALL_PART_TIME(longest=max(runs.lengths), **dict(cap))
        elif not any(self._fits(name, min(full_time)) for name in self.types):
            types = " or ".join(f"fleet.{name}" for name in self.types)
            yield StaffingFault.NO_FULL_TIME_FITS(types=types, **dict(cap))

    def _fits(self, name: str, length: float) -> bool:
        opens, closes = self._settings.fleet[name].shift or (0.0, math.inf)
        step = self._settings.runs.step
        return math.ceil(opens / step) * step + length <= closes

    def fleet(self) -> dict[str, Fleet]:
        """The `types` with their counts, and an empty type at each further depot, for days to place."""
        stated = self._settings.fleet
        fleet = {
            name: stated[name].model_copy(update={"count": self._counts[name]})
            for name in self.types
        }
        for name, station in self._stations.items():
            if station.depot:
                changes = {"count": 0, "depot": self._depot(station.depot)}
                fleet[name] = stated[station.type].model_copy(update=changes)
        return fleet

    def _depot(self, written: str) -> Depot:
        point = None if self._settings.network.matrix else written_point(written)
        if point is None:
            return Depot(name=written)
        return Depot(point=Point(lat=point[0], lon=point[1]))

    def depot_of(self, offer: Offer) -> str | None:
        """As a roster writes it."""
        return self._stations[str(offer.depot_of)].depot

    def offers(self, problems: Sequence[Problem]) -> list[Offer]:
        """For days with the `fleet`. Starts reach well beyond their rides, since other days may differ."""
        runs = self._settings.runs
        times = [request.time for problem in problems for request in problem.requests]
        first = min(times) - max(_LEAD, *runs.lengths)
        last = max(times) + _LEAD
        types = {each.name: each for each in problems[0].fleet}
        offers = [
            Offer(
                vehicle_type=types[station.type],
                starts=grid(types[station.type], runs.step, first, last),
                lengths=sorted(set(runs.lengths)),
                step=runs.step,
                pause=self._pause(station.type),
                split=Split(**dict(runs.split)) if runs.split else None,
                part_time=PartTime(**dict(runs.part_time)) if runs.part_time else None,
                depot_of=name,
                stationed=station.vehicles,
                at_once=math.inf if self._is_counted(station.type) else station.at_once,
            )
            for name, station in self._stations.items()
        ]
        unfit = [
            offer.vehicle_type.name
            for offer in offers
            if not all_shifts([replace(offer, split=None)])
        ]
        refuse(
            StaffingFault.NO_RUN_FITS(
                length=min(runs.lengths), step=runs.step, type=name
            )
            for name in dict.fromkeys(unfit)
        )
        return offers

    def _pause(self, name: str) -> Pause | None:
        """The usual break of the present roster, for a type that has none of its own."""
        vehicles = self._settings.fleet[name]
        hours = [run.hours for run in self._present if run.type == name]
        rests = [(start, end, rest) for (start, end), rest in hours if rest]
        if vehicles.break_ or vehicles.breaks or not rests:
            return None
        duration = median_low(rest.duration for _, _, rest in rests)
        opens = median_low(rest.window[0] - start for start, _, rest in rests)
        closes = median_low(rest.window[1] - start for start, _, rest in rests)
        return Pause(duration, opens, closes, closes + duration)

    def notes(self) -> Iterator[Message]:
        """What the choices are, and what they assume."""
        runs = self._settings.runs
        lengths = ", ".join(
            f"{length / 60:.3g}" for length in sorted(set(runs.lengths))
        )
        yield StaffingNote.RUN_CHOICES(step=runs.step, lengths=lengths)
        if runs.split:
            shortest = min(SHORTEST_PART, min(runs.lengths) / 2)
            yield StaffingNote.SPLIT_CHOICES(shortest=shortest, **dict(runs.split))
        if runs.part_time:
            yield StaffingNote.PART_TIME(**dict(runs.part_time))
        for name in self.types:
            stations = [each for each in self._stations.values() if each.type == name]
            if not self._is_counted(name):
                most = sum(station.at_once for station in stations)
                yield StaffingNote.COUNT_ASSUMED(most=most, type=name)
            if any(station.depot for station in stations):
                yield StaffingNote.DEPOTS_KEPT(type=name)
            if (km := self._settings.fleet[name].max_km) is not None:
                yield StaffingNote.ONE_RUN_EACH(type=name, km=km)
            if pause := self._pause(name):
                yield StaffingNote.BREAK_ASSUMED(pause=pause, type=name)
