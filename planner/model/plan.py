"""A plan: who rides with which vehicle, and when."""

from __future__ import annotations

import html
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from network import InputError
from network.basics import lazy_pandas as pd
from network.basics.errors import refuse
from network.basics.notebooks import with_clock_text, with_clocks
from planner.model.details import Details, Underway
from planner.model.energy import charging_cost, levels
from planner.model.fleet import VehicleType
from planner.model.pay import Outing, run_cost, standing_cost
from planner.model.problem import Problem, Request, as_agreed, is_booked_by
from planner.model.routes import BOARDINGS, Route, Step, steps, unknown_pauses
from planner.model.unserved import Reason


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """This holds timed routes for a problem. `solve` returns one, and `sim.simulate` replays it.

    `cost` is its price. `rides`, `stops` and `vehicles` show it as tables, in which
    times are minutes after midnight, which a notebook shows as clock times.

    Attributes:
        problem: What was planned.
        routes: For each vehicle in use, its name and its `stops`.
        unserved: The reason for each request that is left out, by its id.
        bound: From an exact method, a cost that no plan can undercut.
        details: A dict of what else there is to say, such as its `method` and `status`.
        shifts: By id, the minutes by which a negotiation moved a request's windows. Less
            than 0 is earlier.

    Example:
        >>> plan
        <Plan: 1 of 1 requests, 1 vehicles, cost 22.00>
        >>> plan.rides["ride_minutes"].tolist()
        [10.0]
    """

    problem: Problem
    routes: Sequence[Route]
    unserved: Mapping[str, str] = field(default_factory=dict)
    bound: float | None = None
    details: Details = field(default_factory=Details)
    shifts: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def from_sequences(
        cls, problem: Problem, sequences: Mapping[str, Sequence[object]]
    ) -> Plan:
        """Make a plan of your own heuristic's routes. Their times and breaks are set for you.

        Args:
            problem: What was planned.
            sequences: By a vehicle's name, the ids of its requests in the order of its stops.
                Each comes twice: for the pickup, and then for the drop-off. A request that is
                in no sequence is unserved. No time is negotiated.

        Raises:
            InputError: No times can make them keep the rules. Its `faults` say which they break.

        Example:
            >>> planner.Plan.from_sequences(problem, {"van-1": ["a", "a"]}).cost
            22.0
        """
        from planner.sequences import from_sequences

        return from_sequences(problem, sequences)

    def on(self, problem: Problem) -> Plan:
        """The same routes and times, under another problem's travel times, rules and prices.

        It is not checked: `check` says what it breaks there, and `sim.simulate` replays it.

        Args:
            problem: With the same requests and vehicles, such as that of a `Scenario.change`.
                It may have further requests that are booked on the day.

        Raises:
            InputError: It lacks a request, a vehicle, a charger or a break's place of this plan,
                or has a request that this plan would have had to know.

        Example:
            >>> from dataclasses import replace
            >>> plan.on(replace(problem, stop_time=1)).routes == plan.routes
            True
        """
        visited = (visit.request for route in self.routes for visit in route.stops)
        known = {*filter(None, visited), *self.unserved}
        refuse(
            f"the plan has {what}, which the problem lacks"
            for what in [
                *(
                    f"the request {name}"
                    for name in sorted(known - problem.by_id.keys())
                ),
                *(
                    f"the vehicle {name}"
                    for name, _ in self.routes
                    if not problem.vehicle_type(name)
                ),
                *dict.fromkeys(
                    lacking
                    for route in self.routes
                    for lacking in unknown_pauses(problem, route)
                ),
            ]
        )
        new = [request for request in problem.requests if request.id not in known]
        refuse(
            f"the plan does not know the request {request.id}. Plan anew, with start=plan."
            for request in new
            if request.booked_at is None
        )
        unserved = {
            **self.unserved,
            **{request.id: Reason.SAME_DAY() for request in new},
        }
        details = self.details.copy()
        details.pop(
            "status", None
        )  # like the bound, it was proven of the other problem
        return Plan(problem, self.routes, unserved, None, details, self.shifts)

    @cached_property
    def agreed(self) -> Problem:
        """The problem with the windows that the routes keep: those asked for, but for `shifts`."""
        agreed = as_agreed(self.problem, self.shifts)
        told = self.underway.get("told")
        if not told:
            return agreed
        requests = [
            replace(request, told=told.get(request.id, request.told))
            for request in agreed.requests
        ]
        return replace(agreed, requests=requests)

    @property
    def underway(self) -> Underway:
        """How the day stood, if it was made in the course of it. Otherwise this is empty."""
        return self.details.get("underway", {})

    @property
    def now(self) -> float:
        """When it was made, if that was in the course of its day. Otherwise minus infinity."""
        return self.underway.get("now", -math.inf)

    def vehicle_type(self, route: Route) -> VehicleType:
        """The type of the vehicle that drives one of the routes."""
        vehicle = self.problem.vehicle_type(route.vehicle)
        if vehicle is None:
            raise InputError(f"the fleet has no vehicle {route.vehicle}")
        return vehicle

    @cached_property
    def _steps(self) -> Sequence[Sequence[Step]]:
        return [self._followed(route) for route in self.routes]

    def _followed(self, route: Route) -> Sequence[Step]:
        """The km of any detours are on its last step."""
        followed = list(steps(self.agreed, self.vehicle_type(route), route.stops))
        if km := self.underway.get("detours", {}).get(route.vehicle):
            followed[-1] = followed[-1]._replace(km=followed[-1].km + km)
        return tuple(followed)

    def itineraries(self) -> Iterator[tuple[str, VehicleType, Sequence[Step]]]:
        """Each route's vehicle, its type, and its stops with their places, drives and agreed windows."""
        for route, followed in zip(self.routes, self._steps, strict=True):
            yield route.vehicle, self.vehicle_type(route), followed

    @cached_property
    def runs(self) -> Sequence[str]:
        """The names of the runs that go out. A split shift is one, with a route for each part."""
        names = (self.problem.run_of(route.vehicle) for route in self.routes)
        return tuple(dict.fromkeys(names))

    @cached_property
    def cost(self) -> float:
        """That of the vehicles, paid ones that stay in too, of charging, and of requests handed over."""
        handed_over = len(left_out(self))
        price = self.problem.unserved_cost or 0.0
        gone_out = sum(row[-1] for row in self._vehicle_rows())
        stayed_in = standing_cost(self.problem.fleet)
        stayed_in -= sum(run_cost(self.problem.parts_of(run), {}) for run in self.runs)
        return gone_out + stayed_in + handed_over * price + self._excess_ride_cost()

    def _excess_ride_cost(self) -> float:
        problem = self.problem
        if not problem.excess_ride_cost:
            return 0.0
        minutes = 0.0
        for request, _, pickup, dropoff in self.timed_requests():
            ride = dropoff - pickup - request.pickup.service
            minutes += max(0.0, ride - problem.direct_minutes(request))
        return problem.excess_ride_cost * minutes / 60

    @property
    def gap(self) -> float | None:
        """The share of the cost that a better plan could at most save, given a `bound`."""
        if self.bound is None:
            return None
        return max(0.0, 1 - self.bound / self.cost) if self.cost else 0.0

    @property
    def vehicles(self) -> pd.DataFrame:
        """A row for each route. A later part of a split shift has the cost that it adds to its run."""
        columns = ["vehicle", "type", "start", "end", "rides", "km", "cost"]
        return with_clocks(
            pd.DataFrame(self._vehicle_rows(), columns=columns),
            "start",
            "end",
        )

    def _vehicle_rows(
        self,
    ) -> Iterator[tuple[str, str, float, float, int, float, float]]:
        outings = planned_outings(self)
        for name, vehicle, _ in self.itineraries():
            start, end, km, rides, _ = outings[name]
            parts = self.problem.parts_of(name)
            names = list(parts)
            earlier = {
                part: outings[part]
                for part in names[: names.index(name)]
                if part in outings
            }
            cost = run_cost(parts, earlier | {name: outings[name]})
            if earlier:
                cost -= run_cost(parts, earlier)
            yield (
                name,
                vehicle.name,
                start,
                end,
                rides,
                km,
                cost,
            )

    @property
    def stops(self) -> pd.DataFrame:
        """A row for each stop, with the drive that leads to it and the requests aboard after it.

        With batteries there is also a charge's `charger` and its minutes of `charging`, and the `kwh`
        that a vehicle arrives with.
        """
        rows = []
        names = self.problem.travel.names
        for name, _, route in self.itineraries():
            aboard = 0
            for visit, _, _, place, service, minutes, km in route:
                aboard += BOARDINGS.get(visit.kind, 0)
                where = None if place is None else names[place]
                rows.append(
                    (
                        name,
                        visit.kind,
                        visit.time,
                        visit.request,
                        where,
                        service,
                        minutes,
                        km,
                        aboard,
                    )
                )
        columns = "vehicle kind time request place service minutes km aboard"
        table = pd.DataFrame(rows, columns=columns.split())
        if self.problem.is_electric:
            table = table.join(self._energy())
        return with_clocks(table, "time")

    def _energy(self) -> pd.DataFrame:
        rows = []
        for _, vehicle, route in self.itineraries():
            kwh = [level.arriving for level in levels(self.problem, vehicle, route)]
            for step, left in zip(route, kwh or [math.nan] * len(route), strict=True):
                rows.append((step.visit.charger, step.visit.minutes, left))
        return pd.DataFrame(rows, columns=["charger", "charging", "kwh"])

    @property
    def rides(self) -> pd.DataFrame:
        """A row for each served request. With negotiation, `negotiated_minutes` has its shift."""
        rows = []
        problem = self.problem
        for request, vehicle, pickup, dropoff in self.timed_requests():
            ride = dropoff - pickup - request.pickup.service
            direct = problem.direct_minutes(request), problem.direct_km(request)
            rows.append(
                (request.id, request.rider, vehicle, pickup, dropoff, ride, *direct),
            )
        columns = "id rider vehicle pickup_time dropoff_time ride_minutes direct_minutes direct_km"
        table = pd.DataFrame(rows, columns=columns.split())
        if problem.negotiation or self.shifts:
            table["negotiated_minutes"] = [
                float(self.shifts.get(name, 0)) for name in table["id"]
            ]
        return with_clocks(table, "pickup_time", "dropoff_time")

    def timed_requests(self) -> list[tuple[Request, str, float, float]]:
        """Each served request in the problem's order, its vehicle, and its two stops' times."""
        vehicles = {}
        times = {}
        for route in self.routes:
            for stop in route.stops:
                times[stop.request, stop.kind] = stop.time
                if stop.kind == "pickup":
                    vehicles[stop.request] = route.vehicle
        return [
            (
                request,
                vehicles[request.id],
                times[request.id, "pickup"],
                times[request.id, "dropoff"],
            )
            for request in self.problem.requests
            if request.id in vehicles
        ]

    def __repr__(self) -> str:
        total = len(self.problem.requests)
        served = f"{total - len(self.unserved):,} of {total:,} requests"
        return f"<Plan: {served}, {len(self.runs)} vehicles, cost {self.cost:,.2f}>"

    def _repr_html_(self) -> str:
        table = (
            with_clock_text(self.vehicles).round(1).to_html(index=False, max_rows=20)
        )
        return f"<p>{html.escape(repr(self)[1:-1])}</p>{table}"


def planned_outings(plan: Plan) -> dict[str, Outing]:
    return {
        name: _outing(plan.problem, vehicle, route)
        for name, vehicle, route in plan.itineraries()
    }


def _outing(problem: Problem, vehicle: VehicleType, route: Sequence[Step]) -> Outing:
    return Outing(
        start=route[0].visit.time,
        end=route[-1].visit.time,
        km=sum(step.km for step in route),
        rides=sum(step.visit.kind == "pickup" for step in route),
        charging=charging_cost(problem, vehicle, route),
    )


def left_out(plan: Plan) -> dict[str, str]:
    """With the reasons. A request that comes in on the day is the dispatcher's, and is not among them.

    Nor is one that its rider had given up when the plan was made.
    """
    given_up = plan.underway.get("given_up", {})
    requests = plan.problem.by_id
    return {
        name: why
        for name, why in plan.unserved.items()
        if is_booked_by(requests[name], plan.now) and name not in given_up
    }


def planned_driving(plan: Plan) -> float:
    """The minutes that its problem's traffic allows for all its drives, to a hundredth."""
    return round(
        sum(step.minutes for *_, route in plan.itineraries() for step in route), 2
    )
