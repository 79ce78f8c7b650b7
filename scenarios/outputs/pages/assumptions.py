"""The standards that a result was judged by, and all that it assumes, in plain words."""

import math
from collections.abc import Iterator, Sequence

from network.basics.clock import DAY, format_clock
from network.transit.walking import WALKING_DETOUR, WALKING_KMH
from planner import VehicleType
from planner.model.fleet import break_places, breaks_of
from scenarios.inputs.assembly import LAST_MINUTE
from scenarios.inputs.scenario import Scenario
from scenarios.inputs.settings.keys import USUAL_MAX_RIDE, RideLimit, Service
from scenarios.outputs.pages import batteries
from scenarios.outputs.pages.phrases import count, listed, money
from scenarios.outputs.terms import per_km
from scenarios.questions.study.names import plural, so_many
from sim import Conditions, Incident

_PAID = {
    "route": "from pull-out to pull-in",
    "shift": "for the whole shift of a vehicle that goes out",
    "roster": "for the whole shift, whether or not the vehicle goes out",
}


def standards(scenario: Scenario, conditions: Conditions) -> Iterator[str]:
    """When a ride is on time, and when it is too long."""
    service = scenario.service
    if service:
        yield _about_windows(service)
    if conditions.promise:
        before, after = conditions.promise
        is_told = service and service.promise_from == "table"
        pickup = "the table's pickup time" if is_told else "the planned pickup"
        yield (
            f"Each rider is promised a window from {abs(before):g} min before {pickup} "
            f"to {after:g} min after it. The driver boards from its opening, though never before "
            "the rider's own window, nor so early that the ride would be too long. "
            "A pickup is on time until the promised window closes."
        )
        yield "A ride is on time if its pickup is, and any appointment is met."
    else:
        yield (
            "A ride is on time when no stop starts after the close of a window that the rider "
            "stated. No window is promised around the planned pickup, so the pickup of a ride "
            "to an appointment is not judged, and drivers never board early."
        )
    if conditions.grace:
        yield f"Up to {conditions.grace:g} min of lateness still count as on time."
    if conditions.early_dropoff:
        yield "Drivers set down on arrival, unless a request has an earliest drop-off of its own."
    else:
        yield "A driver who arrives early waits with the rider until the drop-off window opens."
    if service:
        yield _about_ride_limit(service.max_ride or USUAL_MAX_RIDE)


def _about_windows(service: Service) -> str:
    before, after = service.pickup_window
    pickup = f"from {abs(before):g} min before the time that was asked for to {after:g} min after it"
    if service.window_factor is not None:
        pickup = f"within {service.window_factor:g} times the direct time of the time that was asked for"
    return (
        f"Unless a request has windows of its own, its pickup is planned {pickup}, and its "
        f"arrival up to {service.dropoff_window:g} min before an appointment."
    )


def _about_ride_limit(limit: RideLimit) -> str:
    if limit.bus_plus is not None:
        capped = "" if limit.cap is None else f", or than {limit.cap:g} min"
        return (
            f"Where there is a bus, a ride is excessively long if it takes more than that journey plus "
            f"{limit.bus_plus:g} min{capped}, unless it is direct. The next rule is for the other rides. "
            f"{_about_ride_limit(limit.with_no_bus())}"
        )
    allowed = []
    if limit.factor is not None:
        allowed.append(f"{limit.factor:g} times the direct time")
    if limit.plus is not None:
        allowed.append(f"the direct time plus {limit.plus:g} min")
    longest = " and ".join(allowed)
    if len(allowed) > 1:
        longest = f"both {longest}"
    if limit.cap is not None:
        longest = (
            f"{longest}, or than {limit.cap:g} min" if allowed else f"{limit.cap:g} min"
        )
    if not longest:
        return "Rides have no limit, unless a request has its own."
    return f"A ride is excessively long if it takes more than {longest}, unless it has a limit of its own."


def _about_incident(incident: Incident) -> str:
    days = (
        "every day"
        if incident.probability == 1
        else f"{100 * incident.probability:g}% of days"
    )
    start, end = incident.period
    hours = (
        ""
        if end - start >= DAY
        else f" from {format_clock(start)} to {format_clock(end)}"
    )
    return (
        f"On {days}, driving within {incident.km:g} km of {incident.lat:.4f}, {incident.lon:.4f} takes "
        f"{incident.factor:g} times as long{hours}. No timetable counts on it, and "
        "drivers take the route that is fastest then."
    )


def origin_of_delays(scenario: Scenario) -> str:
    fitted = scenario.fitted
    if fitted is None:
        return (
            "The traffic and the delays are assumed, and not fitted to this service. "
            "A back-test on your actual times would fit them."
        )
    if not fitted.days:
        return (
            "The traffic and the delays were fitted to observed trips. "
            "The calibration file does not say on how many days."
        )
    return (
        f"The traffic and the delays were fitted to {fitted.trips or 0:,} drives "
        f"on {count(fitted.days, 'day')}, as far as the calibration file holds them."
    )


def assumptions(scenario: Scenario, conditions: Conditions) -> Iterator[str]:
    problem = scenario.problem
    if scenario.synthetic:
        yield "The requests are synthetic."
    low = min(problem.travel.congestion.factors)
    high = max(problem.travel.congestion.factors)
    if problem.travel.points is not None:
        source = "by the estimate from straight lines"
    elif problem.travel.roads and problem.travel.roads.own_time.any():
        source = "on the fastest route, by the graph's own times"
    elif problem.travel.roads:
        source = "at the speed limit on the fastest route"
    else:
        source = "in the travel table"
    if low == high:
        factor = f"{low:g} times"
    else:
        factor = f"{low:g} to {high:g} times, by the hour,"
    causes = problem.travel.causes
    if causes.speeds:
        yield (
            f"Roads are driven at the speeds in {causes.speeds[0].name}, by the route that is fastest at "
            f"the time. Where it lists none, they take {factor} as long as on empty roads."
        )
    elif problem.travel.hours and not causes:
        yield f"A drive takes {factor} as long as the travel table says for its time of day."
    else:
        yield f"A drive takes {factor} as long as it would {source}."
    for area in causes.areas:
        start, end = map(format_clock, area.period)
        yield f"From {start} to {end}, roads around one point take up to {area.factor:g} times as long."
    if problem.stop_time:
        yield f"Pulling in and parking takes {problem.stop_time:g} min at each address."
    for name in dict.fromkeys(vehicle_type.name for vehicle_type in problem.fleet):
        alike = [
            vehicle_type for vehicle_type in problem.fleet if vehicle_type.name == name
        ]
        yield _about_vehicles(alike, scenario.units, scenario.currency)
    yield from batteries.assumptions(problem, conditions, scenario.currency)
    if problem.split_runs:
        yield (
            "A split shift is one driver and one vehicle. Its pay, its overtime and its limits on "
            "hours and distance count over all its parts. Between them the driver is not paid, "
            "and the vehicle is at its depot and does not count as out. "
            "A later part cannot pull out until the earlier has pulled in."
        )
    if conditions.early_pullout:
        yield (
            f"Drivers leave the depot {conditions.early_pullout:g} min "
            "sooner than they have to, as far as their shift and its rules allow."
        )
    yield from _about_delays(conditions)
    if conditions.dispatcher(problem) == "none":
        yield "Drivers keep to the plan, whatever happens, and requests made on the day are declined."
    else:
        yield from _about_dispatching(scenario, conditions)
    if conditions.idle != "depot":
        waits = (
            "waits where it is"
            if conditions.idle == "stay"
            else "may move towards recent calls"
        )
        yield f"A vehicle with a depot stays on duty between rides, and {waits}. It needs no notice."
    if problem.excess_ride_cost:
        price = money(problem.excess_ride_cost, scenario.currency)
        yield f"The cost includes {price} for each hour by which rides exceed their direct times."
    if problem.time_value:
        yield (
            "An hour of a rider's waiting or detour is weighed "
            f"as {money(problem.time_value, scenario.currency)}, "
            "which is no part of the cost."
        )
    if scenario.service and scenario.service.stops is not None:
        yield (
            "Riders walk to the nearest stop within "
            f"{scenario.service.max_walk:g} km in a straight line. The way is "
            f"{WALKING_DETOUR:g} times as long, at {WALKING_KMH:g} km/h. Their wait begins at the stop."
        )
    if conditions.dispatch == "optimise" and not conditions.promise:
        yield "Riders are promised their windows and not a minute, so a pickup may move within them."
    if conditions.accept:
        least, most = conditions.accept
        yield (
            f"A rider who books on the day takes a pickup within {least:g} min of the time that they "
            f"asked for, and none that is more than {most:g} min from it. The chance falls evenly between."
        )
    elif conditions.negotiation:
        yield (
            "Riders accept any time that is offered within "
            f"{conditions.negotiation:g} min of the one that they asked for."
        )
    yield (
        "If these assumptions are wrong, so are the results. No interval allows for that."
    )


def _about_dispatching(scenario: Scenario, conditions: Conditions) -> Iterator[str]:
    further = (
        "a further vehicle" if conditions.idle == "depot" else "a vehicle with no depot"
    )
    yield (
        "A dispatcher changes the plan during the day, "
        f"and {further} needs {conditions.callout:g} min of notice."
    )
    if junctions := len(scenario.problem.travel.junctions):
        yield f"A vehicle can be diverted at any of {junctions:,} junctions, and may turn any way there."
    else:
        yield "A vehicle finishes each drive before it follows new orders."


def _about_vehicles(
    vehicle_types: Sequence[VehicleType],
    units: str,
    currency: str,
) -> str:
    """One type, or the runs of a roster that share it."""
    vehicle_type = vehicle_types[0]
    cost = vehicle_types[0].cost
    if vehicle_type.count is None:
        number = f"As many {plural(vehicle_type.name.replace('_', ' '))} as needed"
    else:
        total = sum((each.count or 0) - len(each.part_of) for each in vehicle_types)
        number = f"Up to {so_many(total, vehicle_type.name)}"
    spaces = listed(
        [
            so_many(amount, space if space == "seat" else f"{space} space")
            for space, amount in vehicle_type.capacity.items()
        ],
    )
    prices = {
        "a day": cost.fixed,
        "an hour": cost.per_hour,
        f"a {units.rstrip('s')}": cost.per_km / per_km("km", units),
        "a ride": cost.per_ride,
    }
    tariff = (
        " + ".join(
            f"{money(price, currency, exact=True)} {unit}"
            for unit, price in prices.items()
            if price
        )
        or "no cost"
    )
    if cost.per_hour:
        tariff += f". Hours are paid {_PAID[cost.paid]}"
    if cost.per_hour and cost.sign_on:
        tariff += f", plus {cost.sign_on:g} min of sign-on time for each run"
    if cost.min_hours:
        tariff += f", for at least {cost.min_hours:g} hours"
    if cost.overtime:
        after, rate = cost.overtime
        tariff += (
            f", and {money(rate, currency, exact=True)} an hour beyond {after:g} min"
        )
    terms = [number, f"each with {spaces or 'no space'}"]
    if not vehicle_type.shared:
        terms.append("for one request at a time")
    if len(vehicle_types) > 1:
        terms.append("with the hours and breaks of the roster")
    else:
        opens, closes = vehicle_type.shift
        if closes < LAST_MINUTE:
            terms.append(f"{format_clock(opens)} to {format_clock(closes)}")
        terms += [
            f"with a break of {rest.duration:g} min" for rest in breaks_of(vehicle_type)
        ]
    if places := break_places(vehicle_type):
        terms.append(f"resting at {' or '.join(map(_place_in_words, places))}")
    if battery := batteries.battery_of(vehicle_types, units):
        terms.append(battery)
    if vehicle_type.max_km < math.inf:
        furthest = vehicle_type.max_km * per_km("km", units)
        terms.append(f"for at most {furthest:.4g} {units}")
    return f"{', '.join(terms)}, at {tariff}."


def _place_in_words(name: str) -> str:
    return "the depot" if name == "depot" else name


def _about_delays(conditions: Conditions) -> Iterator[str]:
    if conditions.travel_noise:
        legs = "as in the distribution given"
    else:
        legs = f"by about {conditions.travel_cv:.0%}"
    if conditions.travel_cv_decay and not conditions.travel_noise:
        legs += f" at {conditions.travel_cv_km:g} km (shorter ones by more)"
    yield (
        f"Each drive varies {legs}, each whole day by {conditions.day_cv:.0%}, "
        f"and each stop's service by {conditions.service_cv:.0%}."
    )
    yield (
        f"{conditions.no_show:.1%} of requests are no-shows, "
        f"which cost a wait of {conditions.no_show_wait:g} min, and {conditions.late_cancel:.1%} cancel late."
    )
    if conditions.cancel_notice is not None:
        yield (
            "Cancellations come in during the day, "
            f"{conditions.cancel_notice:g} min before the pickup on average."
        )
    if conditions.give_up is not None:
        yield f"A rider leaves once the pickup is {conditions.give_up:g} min late, which is a missed trip."
    if conditions.slowdown != 1:
        yield f"Every drive takes {conditions.slowdown:g} times as long as planned."
    for start, end, factor in conditions.slowdowns:
        yield f"From {format_clock(start)} to {format_clock(end)} drives take {factor:g} times as long."
    if conditions.delay:
        yield "A model of delays of your own gives each drive a further factor."
    if conditions.speeds:
        yield f"The real speeds are those in {conditions.speeds.name}, which the plan does not know."
    yield from map(_about_incident, conditions.incidents)
    if conditions.breakdown.probability:
        if math.isinf(conditions.breakdown.minutes):
            lasts = "for the rest of the day"
        else:
            lasts = f"for {conditions.breakdown.minutes:g} min on average"
        yield f"{conditions.breakdown.probability:.1%} of vehicles break down, {lasts}."
    if conditions.late_pullout.probability:
        yield (
            f"{conditions.late_pullout.probability:.1%} of vehicles start late, "
            f"by {conditions.late_pullout.minutes:g} min on average."
        )
    if conditions.overrun.probability:
        yield (
            f"{conditions.overrun.probability:.1%} of appointments overrun, "
            f"by {conditions.overrun.minutes:g} min on average. Drivers wait {conditions.patience:g} min."
        )
