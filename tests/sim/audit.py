"""A day's log, held to the rules and measured anew. It shares no code with the simulator."""

import math
import statistics
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from itertools import pairwise

import oracle

SLACK = 1e-4
FAILED = ("unserved", "declined", "missed", "stranded")
GIVEN_UP = ("no_show", "cancelled", "not_taken_out")


@dataclass
class Ride:
    """What the log says of one request."""

    request: object
    fate: str = ""
    told: float = math.nan
    offer: float = math.nan  # to a rider who booked on the day
    shift: float = 0.0
    picked_up: float = math.nan
    boarded: float = math.nan
    dropped_off: float = math.nan
    alighted: float = math.nan
    shared: bool = False
    came: float = math.nan  # when a vehicle first called at the door
    absent: bool = False
    ready: float = math.nan  # of a rider who was not, when it called


@dataclass
class Drive:
    """And of one vehicle, or one part of a split shift."""

    name: str
    type: object
    start: float
    end: float
    km: float = 0.0
    empty_km: float = 0.0
    passenger_km: float = 0.0
    rides: int = 0
    revenue_minutes: float = 0.0
    revenue_km: float = 0.0
    breaks: list = field(default_factory=list)
    charges: list = field(default_factory=list)
    kwh: float = 0.0  # that it used
    plug_wait: float = 0.0
    is_low: bool = False
    is_flat: bool = False
    fares: list = field(default_factory=list)  # of a taxi: when each began and ended


class Audit:
    def __init__(self, plan, conditions, log):
        self.plan = plan
        self.problem = plan.problem
        self.conditions = conditions
        self.events = list(log.itertuples())
        self.rides = {request.id: Ride(request) for request in plan.problem.requests}
        for route in plan.routes:
            for stop in route.stops:
                if stop.kind == "pickup":
                    self.rides[stop.request].told = stop.time
        self._factor = None  # on consumption
        self._broken = {}  # when each vehicle broke down
        by_vehicle = defaultdict(list)
        for event in self.events:
            if isinstance(event.request, str):
                self._follow_request(self.rides[event.request], event)
            if event.event == "breakdown":
                is_flat = isinstance(event.reason, str)
                assert is_flat or _run_of(event.vehicle) not in self._broken, (
                    "breaks down twice"
                )
                self._broken.setdefault(_run_of(event.vehicle), event.time)
            if isinstance(event.vehicle, str) and event.event != "assigned":
                by_vehicle[event.vehicle].append(event)
        self.drives = [
            self._follow_vehicle(name, events) for name, events in by_vehicle.items()
        ]
        self.runs = defaultdict(list)
        for drive in sorted(self.drives, key=lambda drive: drive.name):
            self.runs[_run_of(drive.name)].append(drive)
        self._check_split_shifts()
        self._check_plugs()
        self._check_riders()
        self._check_responses()

    def _check_split_shifts(self):
        for run, drives in self.runs.items():
            for earlier, later in pairwise(drives):
                assert later.start >= earlier.end - SLACK, "is out twice at once"
            if self.conditions.breakdown.minutes == math.inf:
                lost = self._broken.get(run, math.inf)
                assert drives[-1].end <= lost + SLACK, "goes on, though it broke down"

    def _follow_request(self, ride, event):
        request = ride.request
        if event.event in ("assigned", "pickup", "knock", "drive"):
            assert event.time >= (request.booked_at or -math.inf), (
                "known before it is booked"
            )
        if event.event in ("pickup", "knock", "not_ready") and math.isnan(ride.came):
            ride.came = event.time
        if event.event in ("not_ready", "ready"):
            ride.ready = event.until
        ride.absent |= event.event == "knock"
        if event.event in ("drive", "knock", "pickup"):
            assert not ride.fate, "goes for a ride that is over"
        if event.event == "assigned" and math.isnan(ride.told):
            ride.offer = event.planned
        if event.event == "assigned" and math.isnan(ride.told):
            ride.told = event.planned
        elif event.event == "negotiated":
            ride.shift = event.planned - request.time
            assert 0 < abs(ride.shift) <= self.conditions.negotiation
        elif event.event == "pickup":
            assert math.isnan(ride.picked_up), "picked up twice"
            assert int(event.place) == request.pickup.place
            ride.picked_up = event.time
            ride.boarded = event.until
        elif event.event == "dropoff":
            assert int(event.place) == request.dropoff.place
            ride.dropped_off = event.time
            ride.alighted = event.until
        may_move = (
            self.conditions.dispatch == "optimise" and not self.conditions.promise
        )
        if may_move and event.event in ("pickup", "knock"):
            ride.told = event.planned
        if event.event in ("dropoff", "refused", *FAILED, *GIVEN_UP):
            assert not ride.fate, "ends twice"
            ride.fate = "served" if event.event == "dropoff" else event.event
            assert isinstance(event.reason, str) == (event.event == "declined")

    def _lengths(self, origin, target):
        """Of the routes between two places, at any hour."""
        travel = self.problem.travel
        km = travel.km[origin, target]
        layers = travel.hours.layers if travel.hours else [None]
        return {km * layer.km[origin, target] if layer else km for layer in layers}

    def _follow_vehicle(self, name, events):
        assert (events[0].event, events[-1].event) == ("start", "end")
        drive = Drive(
            name, self.problem.vehicle_type(name), events[0].time, events[-1].time
        )
        aboard = []
        free = events[0].until
        for before, event in pairwise(events):
            rests_meanwhile = (before.event, event.event) == ("charge", "break")
            assert event.time >= (before.time if rests_meanwhile else free) - SLACK, (
                "does two things at once"
            )
            free = max(free, event.until)
            if event.event == "drive":
                km = event.km
                lengths = self._lengths(int(before.place), int(event.place))
                assert min(abs(km - length) for length in lengths) < SLACK
                drive.km += km
                drive.empty_km += 0 if aboard else km
                drive.passenger_km += km * sum(request.people for request in aboard)
            else:
                assert event.place == before.place
            if event.event in ("pickup", "rescue"):
                aboard.append(self.problem.by_id[event.request])
                self._check_load(name, drive.type, aboard, event.time)
            elif event.event == "dropoff":
                aboard.remove(self.problem.by_id[event.request])
                drive.rides += 1
            elif event.event == "break":
                assert not aboard, "a break with riders aboard"
                drive.breaks.append(event)
            elif event.event == "charge":
                assert not aboard, "a charge with riders aboard"
                drive.charges.append(event)
            if (
                event.event == "drive"
                and int(event.place) in self.problem.travel.junctions
            ):
                is_told = self.conditions.cancel_notice is not None
                assert self.conditions.dispatch != "none" or is_told, (
                    "diverted by nobody"
                )
        assert not aboard or events[-2].event == "breakdown"
        _count_revenue(drive, events)
        if drive.type.battery:
            self._follow_battery(drive, events)
        return drive

    def _follow_battery(self, drive, events):
        """The day's consumption is read off the first drive, and has to hold for all that follow."""
        battery = drive.type.battery
        kwh = battery.start * battery.kwh
        for event in events:
            if event.event == "drive" and event.km:
                self._factor = (
                    self._factor or (kwh - event.kwh) / event.km / battery.per_km
                )
                kwh -= self._factor * battery.per_km * event.km
                drive.kwh += self._factor * battery.per_km * event.km
            elif event.event == "charge":
                charger = self.problem.chargers_by_name[event.charger]
                assert int(event.place) == charger.place
                kwh += charger.kw * (event.until - event.time) / 60
            elif event.event == "queue":
                drive.plug_wait += event.until - event.time
            elif event.event == "breakdown":
                drive.is_flat |= isinstance(event.reason, str)
            if event.event != "break":  # which may be logged after a stay at the depot
                assert abs(event.kwh - kwh) < SLACK
            assert -SLACK <= kwh <= battery.kwh + SLACK
            drive.is_low |= kwh < battery.reserve * battery.kwh - 1e-6
        drive.is_low |= drive.is_flat or kwh < battery.end * battery.kwh - 1e-6
        if self._factor and not self.conditions.energy_cv:
            assert abs(self._factor - self.conditions.energy_factor) < SLACK

    def _plugged_in(self, time):
        return [
            self.problem.chargers_by_name[event.charger]
            for drive in self.drives
            for event in drive.charges
            if event.time <= time < event.until - 1e-5
        ]

    def _check_plugs(self):
        for event in self.events:
            if event.event in ("charge", "queue"):
                charger = self.problem.chargers_by_name[event.charger]
                assert self._plugged_in(event.time).count(charger) <= charger.plugs
            if event.event == "queue":
                midway = (event.time + event.until) / 2
                assert self._plugged_in(midway).count(charger) == charger.plugs, (
                    "waits at a free plug"
                )

    def _check_load(self, name, vehicle_type, aboard, time):
        unpinned = [replace(request, pinned_to=None) for request in aboard]
        assert oracle.seats_suffice(self.problem, vehicle_type, unpinned)
        assert len({request.rider for request in aboard}) == len(aboard), "aboard twice"
        assert len({request.share_group for request in aboard} - {None}) <= 1
        pin = aboard[-1].pinned_to
        assert (
            pin in (None, name, _run_of(name), vehicle_type.name)
            or self._broken.get(pin, math.inf) <= time
        )
        if len(aboard) > 1:
            for request in aboard:
                assert not request.alone
                self.rides[request.id].shared = True

    def _check_riders(self):
        assert all(ride.fate for ride in self.rides.values()), "a request has no end"
        for ride in self.rides.values():
            if ride.fate in ("no_show", "missed") and ride.absent:
                was_late = self.lateness(ride)[0] > self.conditions.grace + 1e-5
                assert (ride.fate == "missed") == was_late or self._has_left(ride), (
                    "blames the wrong side"
                )
        for journey in self.problem.journeys:
            rides = [self.rides[request.id] for request in journey]
            for out, back in pairwise(rides):
                if (
                    out.fate in FAILED
                    and out.fate != "unserved"
                    and math.isnan(back.picked_up)
                ):
                    assert back.fate != "served"
            carried = [ride for ride in rides if ride.fate == "served"]
            for first, second in pairwise(carried):
                assert first.alighted <= second.picked_up + SLACK, "two rides at once"
        for ride in self.served:
            pickup = ride.request.pickup
            dropoff = ride.request.dropoff
            before, _ = self.conditions.promise or (0, 0)
            assert ride.picked_up >= pickup.earliest + ride.shift - SLACK, "too early"
            assert ride.picked_up >= ride.told + before - SLACK, "before its promise"
            if dropoff.firm or not self.conditions.early_dropoff:
                assert ride.dropped_off >= dropoff.earliest + ride.shift - SLACK

    def _has_left(self, ride):
        """Whether the first vehicle came later than the rider would wait."""
        if self.conditions.give_up is None or not math.isnan(ride.ready):
            return False
        due = ride.came - self.lateness(ride)[0]
        if due == math.inf:
            request = ride.request
            direct = request.pickup.service + self.problem.direct_minutes(request)
            due = request.dropoff.latest + ride.shift - direct
        for other in self.rides.values():
            is_theirs = other.request.rider == ride.request.rider
            if is_theirs and due < other.dropped_off <= ride.came:
                due = other.dropped_off
        return ride.came > due + self.conditions.give_up + SLACK

    def _check_responses(self):
        accept = self.conditions.accept
        for ride in self.rides.values():
            if not math.isnan(ride.picked_up):
                assert not self._has_left(ride), "waited too long"
            if ride.fate == "refused":
                assert accept and ride.request.booked_at is not None
                journey = next(
                    each for each in self.problem.journeys if ride.request in each
                )
                earlier = journey[: journey.index(ride.request)]
                is_a_return = any(
                    self.rides[each.id].fate == "refused" for each in earlier
                )
                assert is_a_return or math.isnan(ride.told), "refuses what they took"
            if accept and not math.isnan(ride.offer):
                asked = ride.request.pickup.earliest
                off = ride.shift if asked == -math.inf else ride.offer - asked
                assert abs(off) <= accept[1] + SLACK, "takes too poor an offer"

    @property
    def served(self):
        return [ride for ride in self.rides.values() if ride.fate == "served"]

    def lateness(self, ride):
        """At the pickup and at the drop-off; minus infinity where nothing is due."""
        due = ride.request.pickup.latest + ride.shift
        if self.conditions.promise:
            due = ride.told + self.conditions.promise[1]
        return (
            ride.came - due,
            ride.dropped_off - ride.request.dropoff.latest - ride.shift,
        )

    def check_a_day_without_chance(self):
        """Then every rule of the problem is kept."""
        for ride in self.rides.values():
            assert ride.fate not in ("missed", "stranded")
        for ride in self.served:
            assert max(self.lateness(ride)) <= SLACK, "late with no delay"
        self._check_ride_limits()
        for drive in self.drives:
            assert drive.start >= drive.type.shift[0] - SLACK
            assert drive.end <= drive.type.shift[1] + SLACK
            assert _break_faults(drive) == (0, 0), "a break is late or skipped"
            assert not drive.is_low, "runs low with no delay"
            assert drive.plug_wait < SLACK, "queues with no delay"
        for drives in self.runs.values():
            minutes = sum(drive.end - drive.start for drive in drives)
            assert minutes <= drives[0].type.max_duration + SLACK
            assert sum(drive.km for drive in drives) <= drives[0].type.max_km + SLACK
        if self.conditions.idle != "depot":
            self._check_whole_shifts()

    def _check_whole_shifts(self):
        for vehicle_type in self.problem.fleet:
            opens, closes = vehicle_type.shift
            if (
                vehicle_type.depot is not None
                and closes - opens <= vehicle_type.max_duration
            ):
                own = [
                    drive
                    for drive in self.drives
                    if drive.type.name == vehicle_type.name
                    and drive.type.shift == vehicle_type.shift
                ]
                assert len(own) == vehicle_type.count, "not on duty"
                for drive in own:
                    assert abs(drive.start - opens) + abs(drive.end - closes) < SLACK

    def _check_ride_limits(self):
        daily = Counter()
        for ride in self.served:
            minutes = ride.dropped_off - ride.boarded
            assert minutes <= ride.request.max_ride + SLACK, "over its ride limit"
            daily[ride.request.rider] += minutes
        for rider, limit in self.problem.max_daily_ride.items():
            assert daily[rider] <= limit + SLACK, "over the daily limit"

    def _beside_the_buses(self, served):
        over = [
            ride.dropped_off - ride.boarded - ride.request.bus_minutes
            for ride in served
            if ride.request.bus_minutes is not None
        ]
        known = [
            each.in_corridor
            for each in self.problem.requests
            if each.in_corridor is not None
        ]
        return {
            "longer_than_bus_share": _mean([minutes > 1e-5 for minutes in over]),
            "longer_than_bus_mean": _mean(
                [minutes for minutes in over if minutes > 1e-5]
            ),
            "corridor_share": _mean(known),
        }

    def measures(self):
        found = self._of_rides() | self._of_vehicles()
        failed = [ride for ride in self.rides.values() if ride.fate in FAILED]
        price = self.problem.unserved_cost
        found["cost"] += (price or 0) * sum(
            not ride.absent or self._has_left(ride) for ride in failed
        )
        wanted = found["served"] + found["refused"] + len(failed)
        found["served_share"] = _ratio(found["served"], wanted)
        refused = [ride for ride in failed if ride.fate in ("unserved", "declined")]
        handed_on = [] if price is None else refused
        if handed_on:
            found |= {"unserved": 0, "declined": 0}
        found["handed_on"] = len(handed_on)
        moves = [abs(ride.shift) for ride in self.rides.values() if ride.shift]
        found["denials"] = (
            len(refused) - len(handed_on) + sum(move > 60 + 1e-5 for move in moves)
        )
        found["negotiated_minutes"] = _mean(moves)
        found["trips_per_revenue_hour"] = _ratio(
            found["passenger_trips"],
            found["revenue_hours"],
        )
        found["passenger_trips"] += sum(ride.request.people for ride in handed_on)
        found["fares"] = sum(ride.request.fare for ride in self.served + handed_on)
        found["taxi_share"] = _ratio(found["taxi_rides"], found["served"])
        found["subsidy"] = found["cost"] - found["fares"]
        corridor = {each.in_corridor for each in self.problem.requests}
        assert False not in corridor or len(corridor) == 1, (
            "the audit does not share out costs"
        )
        found["cost_outside_corridor"] = found["cost"] if corridor == {False} else 0
        found["deadhead_km"] = found["vehicle_km"] - found["revenue_km"]
        found["cost_per_trip"] = _ratio(found["cost"], found["passenger_trips"])
        found["rides_per_vehicle_hour"] = _ratio(
            found["served"],
            found["vehicle_hours"],
        )
        return found

    def _of_rides(self):
        served = self.served
        grace = self.conditions.grace + 1e-5
        late = [self.lateness(ride) for ride in served]
        on_time = [max(pair) <= grace for pair in late]
        pickups = [minutes for minutes, _ in late if minutes > -math.inf]
        arrivals = [minutes for _, minutes in late if minutes > -math.inf]
        accepted = [ride for ride in self.rides.values() if not math.isnan(ride.told)]
        owed = sum(ride.fate not in (*GIVEN_UP, "refused") for ride in accepted)
        minutes = [ride.dropped_off - ride.boarded for ride in served]
        over = [
            ride.dropped_off - ride.boarded > ride.request.max_ride + 1e-5
            for ride in served
        ]
        fates = Counter(ride.fate for ride in self.rides.values())
        return {
            **{fate: fates[fate] for fate in ("served", "refused", *FAILED, *GIVEN_UP)},
            "on_time_share": _mean(on_time),
            "kept_share": _ratio(sum(on_time), owed),
            "pickup_on_time_share": _mean([minutes <= grace for minutes in pickups]),
            "appointment_on_time_share": _mean(
                [minutes <= grace for minutes in arrivals],
            ),
            "early_dropoff_share": _mean(
                [minutes < -30 - 1e-5 for minutes in arrivals],
            ),
            "late_minutes": sum(max(pair) for pair in late if max(pair) > grace),
            "wait_mean": _mean([self._wait(ride) for ride in served]),
            "wait_p90": _ninth_decile([self._wait(ride) for ride in served]),
            "walk_mean": _mean(
                [
                    ride.request.pickup.walk + ride.request.dropoff.walk
                    for ride in served
                ],
            ),
            "ride_mean": _mean(minutes),
            **self._beside_the_buses(served),
            "ride_over_limit_share": _mean(over),
            "shared_share": _mean([ride.shared for ride in served]),
            "passenger_trips": sum(ride.request.people for ride in served),
            "negotiated": sum(ride.shift != 0 for ride in self.rides.values()),
        }

    def _wait(self, ride):
        not_ready_for = 0 if math.isnan(ride.ready) else ride.ready - ride.came
        return max(0, self._minutes_to_the_pickup(ride) - not_ready_for)

    def _minutes_to_the_pickup(self, ride):
        if ride.request.pickup.earliest > -math.inf:
            return ride.picked_up - ride.request.pickup.earliest - ride.shift
        before, _ = self.conditions.promise or (0, 0)
        return ride.picked_up - ride.told - before

    def _of_vehicles(self):
        totals = Counter()
        shifts = defaultdict(list)  # by run
        rostered = {}
        for each in self.problem.fleet:
            for name in map(each.vehicle, range(each.count or 0)):
                shifts[_run_of(name)].append(each.shift)
                if each.cost.paid == "roster":
                    rostered[_run_of(name)] = each.cost
        for run, cost in rostered.items():
            if run not in self.runs:
                _add_pay(totals, cost, _length(shifts[run]))
        for run, drives in self.runs.items():
            cost = drives[0].type.cost
            out = [(drive.start, drive.end) for drive in drives]
            paid = out if cost.paid == "route" else out + shifts[run]
            stops = (
                self.plan.stops.query("vehicle == @run") if drives[0].is_flat else []
            )
            if len(stops):
                paid = [*paid, (drives[0].start, stops["time"].max())]
                totals["cost"] += cost.per_km * max(0, stops["km"].sum() - drives[0].km)
            if cost.paid != "route":  # also for the wait, if it leaves after its shift
                paid += [(drive.type.shift[1], drive.end) for drive in drives]
            _add_pay(totals, cost, _length(paid))
            totals["cost"] += cost.fixed
            totals["vehicles"] += 1
            totals["overtime_minutes"] += max(
                sum(max(0, drive.end - drive.type.shift[1]) for drive in drives),
                _length(out) - drives[0].type.max_duration,
            )
        for drive in self.drives:
            cost = drive.type.cost
            minutes = drive.end - drive.start
            totals["cost"] += cost.per_km * drive.km + cost.per_ride * drive.rides
            fares = sum(end - start for start, end in drive.fares)
            totals["vehicle_hours"] += (
                fares if drive.type.name == "taxi" else minutes
            ) / 60
            totals["vehicle_km"] += drive.km
            totals["empty_km"] += drive.empty_km
            totals["passenger_km"] += drive.passenger_km
            totals["revenue_hours"] += drive.revenue_minutes / 60
            totals["revenue_km"] += drive.revenue_km
            late, missed = _break_faults(drive)
            totals["late_breaks"] += late
            totals["missed_breaks"] += missed
            self._add_energy(totals, drive)
        own = [drive for drive in self.drives if drive.type.name != "taxi"]
        totals["runs"] = len({_run_of(drive.name) for drive in own})
        totals["taxi_rides"] = len(self.served) - sum(drive.rides for drive in own)
        totals["peak_vehicles"] = _most_at_once(self.drives)
        totals["peak_own_vehicles"] = _most_at_once(own)
        return {name: totals[name] for name in OF_VEHICLES}

    def _add_energy(self, totals, drive):
        totals["energy_kwh"] += drive.kwh
        totals["plug_wait"] += drive.plug_wait
        totals["low_batteries"] += drive.is_low
        totals["flat_batteries"] += drive.is_flat
        for event in drive.charges:
            charger = self.problem.chargers_by_name[event.charger]
            hours = (event.until - event.time) / 60
            totals["charging_hours"] += hours
            totals["charged_kwh"] += hours * charger.kw
            totals["cost"] += hours * charger.kw * charger.per_kwh
            kw = sum(each.kw for each in self._plugged_in(event.time))
            totals["peak_kw"] = max(totals["peak_kw"], kw)


OF_VEHICLES = (
    "cost",
    "paid_hours",
    "vehicles",
    "vehicle_hours",
    "vehicle_km",
    "empty_km",
    "passenger_km",
    "revenue_hours",
    "revenue_km",
    "overtime_minutes",
    "late_breaks",
    "missed_breaks",
    "peak_vehicles",
    "peak_own_vehicles",
    "runs",
    "taxi_rides",
    "energy_kwh",
    "charged_kwh",
    "charging_hours",
    "plug_wait",
    "peak_kw",
    "low_batteries",
    "flat_batteries",
)


def _run_of(name):
    return name.partition("/")[0]


def _most_at_once(drives):
    spans = []
    for drive in drives:
        spans += (
            drive.fares if drive.type.name == "taxi" else [(drive.start, drive.end)]
        )
    at_once = [
        sum(start <= moment < end - 1e-5 for start, end in spans) for moment, _ in spans
    ]
    return max([*at_once, min(len(spans), 1)])


def _length(spans):
    """Of the time that is in any of these."""
    times = sorted(time for span in spans for time in span)
    return sum(
        later - earlier
        for earlier, later in pairwise(times)
        if any(start <= earlier and later <= end for start, end in spans)
    )


def _add_pay(totals, cost, minutes):
    minutes += cost.sign_on
    hours = max(minutes / 60, cost.min_hours)
    totals["cost"] += cost.per_hour * hours
    if cost.per_hour:
        totals["paid_hours"] += hours
    if cost.overtime:
        after, rate = cost.overtime
        totals["cost"] += (rate - cost.per_hour) * max(0, minutes - after) / 60


def _count_revenue(drive, events):
    """For each time that it is out: from its first call at a door until the last is over."""
    outings = [[]]
    for event in events:
        outings[-1].append(event)
        is_free_again = (
            drive.type.name == "taxi"
            and event.event in ("dropoff", "knock", "not_ready")
            and not event.aboard
        )
        if event.event == "end" or is_free_again:
            outings.append([])
    for outing in outings:
        with_riders = [
            index
            for index, event in enumerate(outing)
            if event.event in ("pickup", "rescue", "dropoff", "knock", "not_ready")
            or (
                event.event == "breakdown"
                and event.aboard
                and event.until == event.time
            )
        ]
        if with_riders:
            inside = outing[with_riders[0] : with_riders[-1] + 1]
            pauses = ("break", "queue", "charge")
            rested = _length(
                [(event.time, event.until) for event in inside if event.event in pauses]
            )
            drive.fares.append((inside[0].time, inside[-1].until))
            drive.revenue_minutes += inside[-1].until - inside[0].time - rested
            drive.revenue_km += sum(
                event.km for event in inside if event.event == "drive"
            )


def _break_faults(drive):
    """How many breaks are late, and how many are owed and not taken. No two are as long."""
    late = 0
    missed = 0
    for rest in drive.type.breaks:
        offset = drive.start if rest.after_start else 0
        opens = rest.window[0] + offset
        closes = rest.window[1] + offset
        taken = [
            event
            for event in drive.breaks
            if abs(event.until - event.time - rest.duration) < SLACK
        ]
        assert len(taken) <= 1, "a break is taken twice"
        if taken:
            assert taken[0].time >= opens - SLACK, "a break is too early"
            assert not rest.places or int(taken[0].place) in rest.places.values(), (
                "a break is out of place"
            )
            late += taken[0].time > closes + 1e-5
        elif rest.owed_after is not None:
            missed += drive.end - drive.start > rest.owed_after + 1e-5
        else:
            excused = opens + rest.duration if opens == closes else opens
            missed += drive.end > closes + 1e-5 and drive.start < excused - 1e-5
    return late, missed


def _ratio(part, whole):
    return part / whole if whole else math.nan


def _ninth_decile(values):
    if len(values) < 2:
        return _mean(values)
    return statistics.quantiles(values, n=10, method="inclusive")[-1]


def _mean(values):
    return _ratio(sum(values), len(values))
