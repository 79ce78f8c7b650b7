"""Many days, spread over the cores."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from network.basics.errors import refuse, suggest
from network.basics.notes import note
from network.basics.progress import Progress
from network.basics.wording import Wording
from planner import Plan, check
from planner.budget import check_threads
from planner.model.breaks import is_owed
from planner.model.checker import is_merely_tight, malformed
from planner.model.fleet import breaks_of
from sim.batches import run_days
from sim.one_day import replay
from sim.replay.conditions import Conditions
from sim.replay.on_duty import as_on_duty
from sim.replay.script import Script
from sim.results.ledger import Bookkeeper
from sim.results.measures import MEASURES
from sim.results.outcome import Outcome
from sim.results.samples import Sample
from sim.results.tally import Tally

MOST_REPLICATIONS = 100_000

_LEAST_FOR_PRECISION = 30


class ReplayNote(Wording):
    """These are the codes of the notes that `simulate` makes on the plan that it is given."""

    TOO_TIGHT = (
        "The plan is too tight for this scenario, and is replayed as it is. "
        "Its first conflict, of {count:,}: {first}."
    )


def simulate(
    plan: Plan,
    conditions: Conditions | None = None,
    replications: int = 200,
    seed: int = 0,
    *,
    precision: Mapping[str, float] | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    as_is: bool = False,
) -> Outcome:
    """Replay a plan on many random days. The same seed gives any plan the same days.

    A plan that is only too tight, for its problem's travel times, windows or limits on
    rides and km, is replayed. The outcome's `broken` lists its conflicts.

    Args:
        plan: What the drivers are given.
        conditions: What may go wrong. By default nothing does.
        replications: How many days.
        seed: Another seed gives other days.
        precision: Such as `{"on_time_share": 0.002}`. Days are added until each named
            metric's interval reaches no further than that from its mean, or there are
            100,000.
        threads: The most processes to use. The outcome does not depend on it.
        progress: Is called now and then with the share of the days that are done.
        as_is: Replay the plan even if it breaks other rules, as an operator's own may.

    Raises:
        InputError: The plan breaks another rule, or leaves a vehicle on duty no room for
            its breaks, and is not to be replayed as it is.

    Example:
        >>> outcome = sim.simulate(plan, sim.Conditions(travel_cv=0.2), replications=50)
        >>> len(outcome.days)
        50
    """
    precision = precision or {}
    broken = check(plan)
    if broken and not as_is and is_merely_tight(broken):
        note(ReplayNote.TOO_TIGHT(count=len(broken), first=broken[0]))
        as_is = True
    refused = malformed(plan) if as_is else broken
    faults = list(_faults(replications, precision))
    faults += [f"the plan breaks a rule: {fault}" for fault in refused]
    refuse(faults)
    check_threads(threads)
    conditions = conditions or Conditions()
    if not as_is:
        refuse(_duty_faults(plan, conditions))
    keeper = Bookkeeper(Script(plan, conditions))
    tally: Tally | None = None
    done = 0
    goal = max(replications, _LEAST_FOR_PRECISION) if precision else replications
    while tally is None or done < goal:
        for batch in run_days(keeper, seed, range(done, goal), threads):
            tally = Tally.of_all([tally, batch]) if tally else batch
            done = len(tally.totals)
            if progress:
                progress(done / goal)
        if tally and precision:
            goal = _days_needed(tally, precision)
    return Outcome(keeper, seed, tally, broken)


def _faults(replications: int, precision: Mapping[str, float]) -> Iterator[str]:
    if not 1 <= replications <= MOST_REPLICATIONS:
        yield f"replications must be from 1 to {MOST_REPLICATIONS:,}, not {replications:,}"
    for metric, width in precision.items():
        if metric not in MEASURES:
            yield f"precision: unknown metric {metric}. {suggest(metric, MEASURES)}"
        elif not width > 0:
            yield f"precision: {metric} must be above 0"


def _duty_faults(plan: Plan, conditions: Conditions) -> Iterator[str]:
    """A whole shift owes breaks that a plan for shorter routes may have left no room for."""
    unplanned = {
        vehicle_type.name
        for vehicle_type in plan.problem.fleet
        if breaks_of(as_on_duty(conditions, vehicle_type)) != breaks_of(vehicle_type)
    }
    if not unplanned:
        return
    quiet = Conditions(
        dispatch="none",
        idle=conditions.idle,
        promise=conditions.promise,
        early_dropoff=conditions.early_dropoff,
    )
    for vehicle in replay(Script(plan, quiet), 0, 0).vehicles:
        if not vehicle.works_whole_shift or vehicle.type.name not in unplanned:
            continue
        owed = [is_owed(rest, *vehicle.type.shift) for rest in breaks_of(vehicle.type)]
        if vehicle.breaks.late or len(vehicle.breaks.taken) < sum(owed):
            breaks = breaks_of(as_on_duty(conditions, vehicle.type))
            yield (
                f'with idle="{conditions.idle}", {vehicle.name} works its whole shift, and the '
                f"plan leaves no room for that shift's breaks. Plan with breaks={breaks} "
                "for its type, or pass as_is=True to have them counted as late"
            )


def _days_needed(tally: Tally, precision: Mapping[str, float]) -> int:
    days = tally.totals
    found = Sample([[tally.days()]]).interval
    reach = np.nan_to_num(np.maximum(found.high - found.mean, found.mean - found.low))
    halves = dict(zip(MEASURES, reach, strict=True))
    ratio = max(halves[metric] / width for metric, width in precision.items())
    if ratio <= 1:
        return len(days)
    wanted = len(days) * min(1.05 * ratio, 10) ** 2
    return min(math.ceil(wanted), MOST_REPLICATIONS)
