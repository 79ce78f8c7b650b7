"""One day, from the first pull-out to the last pull-in."""

import math
from collections.abc import Callable, Iterator, Mapping

from network import InputError
from sim.dispatch.desk import Desk, dispatch
from sim.dispatch.dispatchers import optimise, reassign
from sim.dispatch.searching import SearchingDesk
from sim.replay.day import Day, Process
from sim.replay.denials import Denial
from sim.replay.draws import Draws, DrawSource
from sim.replay.driver import Driver
from sim.replay.own_code import own_code
from sim.replay.own_delays import DayOfDelays
from sim.replay.past import settle_draws
from sim.replay.script import Script
from sim.replay.vehicle import Vehicle


def replay(
    script: Script,
    seed: int,
    number: int,
    logged: bool = False,
    draws: Draws | None = None,
) -> Day[Vehicle]:
    """Run day `number`. `draws` stand in for the day's own."""
    conditions = script.conditions
    source = DrawSource(script.conditions, seed, number)
    draws = draws or Draws.of(
        source,
        conditions,
        script.request_keys,
        script.vehicle_keys,
    )
    if script.now > -math.inf:
        settle_draws(script, draws)
    roads = script.traffic.on(source)
    day = Day[Vehicle](script, draws, roads, logged)
    if conditions.delay:
        day.delays = DayOfDelays(
            conditions.delay, source.generator("delay"), number, roads.paths
        )
    for row, run in enumerate(script.runs):
        Driver(Vehicle(day, run, row), draws.vehicles[row])
    for name, fate in script.closed.items():
        day.close(script.numbers[name], fate)
    _cancel(day)
    for journey in script.problem.journeys:
        for request in journey:
            index = script.numbers[request.id]
            if day.booked[index] and math.isnan(script.pickup_times[index]):
                day.settle(index, "unserved")
    for index, request in enumerate(script.requests):
        if request.booked_at is not None and not day.booked[index]:
            day.begin(day.call(index, request.booked_at, "booked"))
    if script.dispatcher == "optimise":
        day.begin(dispatch(day, SearchingDesk(day, source), optimise))
    elif callable(script.dispatcher):
        dispatcher = _with_notes(script.dispatcher, number)
        day.begin(dispatch(day, Desk(day, source), dispatcher))
    elif day.dispatched:
        day.begin(dispatch(day, Desk(day, source), reassign))
    day.env.run()
    for index in list(day.waiting):
        day.give_up(index, Denial.UNANSWERED)
    if day.log:
        # A break at the depot is logged afterwards.
        day.log.sort(key=lambda event: event.time)
    return day


def _cancel(day: Day[Vehicle]) -> None:
    """Before the day begins, or in its course."""
    script = day.script
    is_handed_on = script.problem.unserved_cost is not None
    for index, request in enumerate(script.requests):
        if not (request.cancelled or day.draws.cancels[index]):
            continue
        pickup = script.pickup_times[index]
        if pickup < script.now:
            continue
        # A rider who was refused has nothing to cancel.
        has_a_ride = day.booked[index] and (is_handed_on or not math.isnan(pickup))
        if not (has_a_ride or request.cancelled):
            continue
        time = pickup - day.draws.notice[index]
        if time > day.now:
            day.cancelling.add(index)
            day.begin(_cancel_at(day, index, time))
        else:
            day.settle(index, "cancelled")


def _cancel_at(day: Day[Vehicle], request: int, time: float) -> Process:
    """The drivers of the rider's rides are told at once, and so is the dispatcher."""
    yield day.env.timeout(time - day.now)
    if day.fates[request] is not None:
        return
    day.settle(request, "cancelled")
    for ride in day.journeys.rides[request]:
        is_off = ride == request or day.fates[ride] == "not_taken_out"
        if is_off and (carrier := day.carriers[ride]):
            carrier.look_again()
    day.raise_alarm()


def _with_notes(
    dispatcher: Callable[[Desk], object], day: int
) -> Callable[[Desk], None]:
    """A user's dispatcher, whose errors say when they happened."""

    def decide(desk: Desk) -> None:
        with own_code("your dispatcher", day, desk.now):
            answer: object = dispatcher(desk)
        if isinstance(answer, Mapping | Iterator):
            raise InputError(
                "A dispatcher gives its orders to the desk, as in desk.assign(request, vehicle=name). "
                "What it returns or yields is not read.",
            )

    return decide
