"""The part of a day that was over when its plan was made. Every replay of that plan goes through it alike."""

from itertools import pairwise

from planner.model.duties import NOBODY
from planner.model.routes import PAUSES
from sim.replay.draws import Draws
from sim.replay.script import Run, Script


def settle_draws(script: Script, draws: Draws) -> None:
    """Chance has no say in what has happened."""
    for row, run in enumerate(script.runs):
        if run.start < script.now:
            draws.vehicles[row] = draws.vehicles[row]._replace(late_pullout=0.0)
        _settle_stops(script, run, draws)
    for request, pickup in enumerate(script.pickup_times):
        is_yet_to_come = pickup - draws.notice[request] >= script.now
        draws.cancels[request] &= is_yet_to_come


def _settle_stops(script: Script, run: Run, draws: Draws) -> None:
    """A stop lasts its usual time, or until its vehicle's or its rider's next began, if sooner."""
    for task, following in pairwise(run.tasks):
        request = task.request
        if task.planned >= script.now or task.kind in PAUSES:
            continue
        service = getattr(script.requests[request], task.kind).service
        over = following.planned
        later = script.journeys.later[request]
        if (
            task.kind == "dropoff"
            and later != NOBODY
            and task.planned <= script.pickup_times[later] < over
        ):
            over = script.pickup_times[later]
        share = min(1.0, (over - task.planned) / service) if service else 1.0
        if task.kind == "dropoff":
            draws.alighting[request] = share
            continue
        draws.boarding[request] = share
        draws.no_show[request] = False
        draws.cancels[request] = False
        draws.overrun[request] = 0.0
