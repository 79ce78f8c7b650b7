"""Batteries, plugs and a break's places once more: the cheapest way to drive a sequence, as a MIP.

It knows a vehicle with both depots and one break at most, in steady traffic.
"""

import math

import highspy
from oracle import pay_lines

LONG = 2000  # minutes, longer than any of these days


def cost_with_detours(problem, vehicle, sequence, taken=()):
    """Infinite if there is none. `taken` are (charger, from, until) at which no plug is free."""
    program = _Program(problem, vehicle, sequence, taken)
    program.highs.minimize(program.cost)
    is_solved = program.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return program.highs.getObjectiveValue() if is_solved else math.inf


class _Program:
    def __init__(self, problem, vehicle, sequence, taken):
        self.highs = highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("mip_rel_gap", 0)
        highs.setOptionValue("mip_feasibility_tolerance", 1e-9)
        self.problem = problem
        self.vehicle = vehicle
        self.taken = taken
        self.rest = vehicle.break_
        stops = [getattr(request, end) for request, end in sequence]
        places = [vehicle.depot, *(stop.place for stop in stops), vehicle.end_depot]
        services = [0, *(stop.service for stop in stops)]
        windows = [
            vehicle.shift,
            *((stop.earliest, stop.latest) for stop in stops),
            vehicle.shift,
        ]
        times = [
            highs.addVariable(max(opens, 0), min(closes, LONG))
            for opens, closes in windows
        ]
        self.rests_at = highs.addVariable(0, LONG)
        self.breaks = []
        self.kwh = highs.expr(
            vehicle.battery.start * vehicle.battery.kwh if vehicle.battery else 0
        )
        self.cost = highs.expr(
            vehicle.cost.fixed + vehicle.cost.per_ride * len(stops) / 2
        )
        boarded = {}
        for index, service in enumerate(services):
            leg = (
                places[index],
                places[index + 1],
                times[index] + service,
                times[index + 1],
            )
            self._drive(*leg, is_empty=not boarded)
            if index < len(sequence):
                request, end = sequence[index]
                if end == "pickup":
                    boarded[request.id] = times[index + 1] + request.pickup.service
                else:
                    highs.addConstr(
                        times[index + 1] - boarded.pop(request.id)
                        <= min(request.max_ride, LONG)
                    )
        if battery := vehicle.battery:
            highs.addConstr(self.kwh >= max(battery.end, battery.reserve) * battery.kwh)
        self._day(times[0], times[-1])

    def _drive(self, origin, target, leaves, arrives, is_empty):
        """Straight there, or if it is empty by way of one charger or one place for the break."""
        highs = self.highs
        travel = self.problem.travel
        battery = self.vehicle.battery
        per_km = battery.per_km if battery else 0
        sites = [(origin, None, self.rest and not self.rest.places)]
        if is_empty and self.rest:
            sites += [(place, None, True) for place in self.rest.places.values()]
        for charger in self.problem.chargers if is_empty and battery else ():
            may_rest = self.rest and (
                not self.rest.places or charger.place in self.rest.places.values()
            )
            sites.append((charger.place, charger, may_rest))
        ways = [(highs.addBinary(), *site) for site in sites]
        highs.addConstr(sum(way for way, *_ in ways) == 1)
        out, out_km = (
            sum(way * table[origin, place] for way, place, *_ in ways)
            for table in (travel.minutes, travel.km)
        )
        back, back_km = (
            sum(way * table[place, target] for way, place, *_ in ways)
            for table in (travel.minutes, travel.km)
        )
        begins = highs.addVariable(0, LONG)
        highs.addConstr(begins >= leaves + out)
        highs.addConstr(arrives >= begins + back)
        self.kwh = self.kwh - per_km * out_km
        for way, _, charger, _ in ways:
            if charger:
                highs.addConstr(
                    self.kwh >= battery.reserve * battery.kwh - LONG * (1 - way)
                )
                highs.addConstr(
                    arrives >= begins + self._charge(charger, way, begins) + back
                )
        self.kwh = self.kwh - per_km * back_km
        self.cost += self.vehicle.cost.per_km * (out_km + back_km)
        allowed = [way for way, _, _, may_rest in ways if may_rest]
        if is_empty and allowed:
            rests = highs.addBinary()
            highs.addConstr(rests <= sum(allowed))
            highs.addConstr(self.rests_at >= begins - LONG * (1 - rests))
            highs.addConstr(
                arrives
                >= self.rests_at + self.rest.duration + back - 2 * LONG * (1 - rests)
            )
            self.breaks.append(rests)

    def _charge(self, charger, way, begins):
        highs = self.highs
        minutes = highs.addVariable(0, LONG)
        highs.addConstr(minutes <= LONG * way)
        self.kwh = self.kwh + minutes * (charger.kw / 60)
        self.cost += minutes * (charger.kw / 60 * charger.per_kwh)
        highs.addConstr(self.kwh <= self.vehicle.battery.kwh)
        for name, first, last in self.taken:
            if name == charger.name:
                after = highs.addBinary()
                highs.addConstr(begins >= last - LONG * (2 - after - way))
                highs.addConstr(
                    begins + minutes <= first + 2 * LONG * (after + 1 - way)
                )
        return minutes

    def _day(self, start, end):
        highs = self.highs
        highs.addConstr(end - start <= min(self.vehicle.max_duration, LONG))
        pay = highs.addVariable(0)
        for slope, constant in pay_lines(self.vehicle.cost):
            highs.addConstr(pay >= slope * (end - start) + constant)
        self.cost += pay
        if not (rest := self.rest):
            return
        opens, closes = rest.window
        since = start if rest.after_start else 0
        rests, is_short, is_late = (highs.addBinary() for _ in range(3))
        highs.addConstr(rests <= sum(self.breaks))
        highs.addConstr(rests + is_short + (0 if rest.after_start else is_late) >= 1)
        highs.addConstr(self.rests_at - since >= opens - 2 * LONG * (1 - rests))
        highs.addConstr(self.rests_at - since <= closes + LONG * (1 - rests))
        highs.addConstr(end - since <= closes + LONG * (1 - is_short))
        highs.addConstr(start >= (opens + rest.duration * (opens == closes)) * is_late)
