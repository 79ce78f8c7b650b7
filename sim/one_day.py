"""One day, from the first pull-out to the last pull-in."""

import math

from sim.dispatch.desk import Desk, dispatch
from sim.dispatch.dispatchers import optimise, reassign
from sim.dispatch.searching import SearchingDesk
from sim.replay.day import Day
from sim.replay.draws import Draws, Luck
from sim.replay.script import Script
from sim.replay.vehicle import Vehicle


def replay(
    script: Script,
    seed: int,
    number: int,
    logged: bool = False,
    draws: Draws | None = None,
) -> Day[Vehicle]:
    """Run day `number`. `draws` stands in for the day's own luck."""
    conditions = script.conditions
    luck = Luck(script.conditions, seed, number)
    draws = draws or Draws.of(
        luck,
        conditions,
        script.request_keys,
        script.vehicle_keys,
    )
    day = Day[Vehicle](script, draws, logged)
    for row, run in enumerate(script.runs):
        vehicle = Vehicle(day, run, row, draws.way_home[row])
        vehicle.late_pullout = draws.late_pullout[row]
        vehicle.repair = draws.repair[row]
        if vehicle.repair:
            span = run.tasks[-1].planned - run.start
            vehicle.breaks_down = run.start + span * draws.breaks_down[row]
    for index, request in enumerate(script.requests):
        if not math.isnan(script.pickup_times[index]):
            if draws.cancels[index]:
                day.settle(index, "cancelled")
        elif request.booked_at is None:
            day.settle(index, "unserved")
        else:
            day.env.process(day.call(index, request.booked_at, "booked"))
    if conditions.dispatch == "optimise":
        day.env.process(dispatch(SearchingDesk(day, luck), optimise))
    elif day.dispatched:
        dispatcher = conditions.dispatch if callable(conditions.dispatch) else reassign
        day.env.process(dispatch(Desk(day, luck), dispatcher))
    day.env.run()
    for index in list(day.waiting):
        day.give_up(index)
    return day
