"""The planned pauses that a log of riders' stops leaves out, put back where they fit."""

import math
from collections.abc import Sequence

from planner.model.completion import arrival, departure
from planner.model.fleet import VehicleType, breaks_of
from planner.model.problem import Problem
from planner.model.routes import BOARDINGS, Step, Visit, steps
from planner.underway.log import Entry


class PastPauses:
    """Completes one vehicle's past for the `Surveyor`. `entries` are its own, up to `now`."""

    def __init__(
        self,
        problem: Problem,
        vehicle_type: VehicleType,
        entries: Sequence[Entry],
        now: float,
    ) -> None:
        self._problem = problem
        self._type = vehicle_type
        self._knocks = [entry for entry in entries if entry.event == "knock"]
        self._now = now

    def completed(self, past: list[Visit], planned: Sequence[Visit]) -> list[Visit]:
        """A log that has any of its charges has them all."""
        lacks_charges = not any(visit.kind == "charge" for visit in past)
        for position, visit in enumerate(planned):
            if visit.kind == "break" and visit.time < self._now:
                past = self._with_break(past, visit)
            elif visit.kind == "charge" and visit.time < self._now and lacks_charges:
                past = self._with_charge(past, visit, planned[:position])
        return past

    def _with_break(self, past: list[Visit], planned: Visit) -> list[Visit]:
        """In the gap with nobody aboard that is nearest to its planned time, if any holds it."""
        start = past[0].time
        rests = breaks_of(self._type)[sum(visit.kind == "break" for visit in past) :]
        rest = next(
            (each for each in rests if planned.time <= each.opening(start)[1] + 1), None
        )
        if rest is None:
            return past
        route = list(steps(self._problem, self._type, past))
        aboard = 0
        gaps = []
        for position, before in enumerate(route, 1):
            aboard += BOARDINGS.get(before.visit.kind, 0)
            soonest, latest = self._room(
                route, position, planned, rest.opening(start)[0], rest.duration
            )
            begins = max(soonest, min(planned.time, latest))
            is_last = not any(visit.kind == "break" for visit in past[position:])
            if not aboard and is_last and begins <= latest and begins < self._now:
                gaps.append((abs(begins - planned.time), position, begins))
        if not gaps:
            return past
        _, position, begins = min(gaps)
        return [*past[:position], planned._replace(time=begins), *past[position:]]

    def _with_charge(
        self, past: list[Visit], planned: Visit, earlier: Sequence[Visit]
    ) -> list[Visit]:
        """Behind the stops that were planned before it, and no longer than the next one left time for."""
        before = {(visit.kind, visit.request) for visit in earlier}
        position = max(
            at
            for at, visit in enumerate(past, 1)
            if (visit.kind, visit.request) in before
        )
        if sum(BOARDINGS.get(visit.kind, 0) for visit in past[:position]):
            return past
        route = list(steps(self._problem, self._type, past))
        soonest, latest = self._room(
            route, position, planned, -math.inf, planned.minutes
        )
        begins = max(soonest, min(planned.time, latest))
        minutes = planned.minutes + min(0.0, latest - begins)
        if minutes <= 0 or begins >= self._now:
            return past
        return [
            *past[:position],
            planned._replace(time=begins, minutes=minutes),
            *past[position:],
        ]

    def _room(
        self,
        route: Sequence[Step],
        position: int,
        pause: Visit,
        opens: float,
        minutes: float,
    ) -> tuple[float, float]:
        """The soonest and the latest that a pause of so many minutes can begin before this position."""
        problem = self._problem
        before = route[position - 1]
        (step,) = steps(problem, self._type, [pause])
        if step.place is None:
            step = step._replace(place=before.place)
        soonest = arrival(problem, before, before.visit.time, step)
        if (before.visit.kind, pause.kind) == (
            "charge",
            "break",
        ) and step.place == before.place:
            soonest = before.visit.time
        soonest = max(opens, soonest)
        latest = ends = math.inf
        if position < len(route):
            ends = route[position].visit.time
            latest = departure(problem, step.place, route[position]) - minutes
        for knock in self._knocks:
            if before.visit.time <= knock.time < ends:
                (door,) = steps(
                    problem, self._type, [Visit("pickup", knock.time, knock.request)]
                )
                in_time = departure(problem, step.place, door) - minutes
                if soonest <= in_time:
                    latest = min(latest, in_time)
                else:
                    leaves = max(knock.time, knock.until)
                    drive = (
                        arrival(problem, door._replace(service=0.0), leaves, step)
                        - leaves
                    )
                    soonest = max(
                        soonest, leaves + (drive if step.place != before.place else 0.0)
                    )
        return soonest, latest
