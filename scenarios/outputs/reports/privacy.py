"""What a page may tell of riders.

A page is sent on, so it names no rider and no address unless `report.riders` asks.
Templates get all that could do so from `Disclosure`, and from nowhere else.
"""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from planner import Plan
from planner.model.plan import left_out
from planner.model.reasons import Stored
from scenarios.periods.records import ENDS, address_of
from scenarios.periods.results import PeriodOutcome

_MOST_RIDERS = 10
_COPY = re.compile(r"\+\d+$")  # ends the name of a rider whom `requests.scale` adds
_WITHHELD = "The reason is in rides.csv."

_Mark = tuple[str, str]  # of a ride: "rider", "pickup", "dropoff" or "door", and which


@dataclass(frozen=True)
class Disclosure:
    """Gives a page its tables about riders, with their names only if `names_riders`."""

    names_riders: bool

    def stops(self, plan: Plan, stops: pd.DataFrame) -> pd.DataFrame:
        """With the `rider` and the `address` of each `request` and `kind`, if they may be told."""
        if not self.names_riders:
            return stops
        riders = []
        addresses = []
        for name, kind in zip(stops["request"], stops["kind"], strict=True):
            request = plan.problem.by_id.get(name)
            riders.append((request and request.rider) or "")
            addresses.append(
                address_of(plan.problem, getattr(request, kind)) if request else "",
            )
        return stops.assign(rider=riders, address=addresses)

    def late_riders(self, outcome: PeriodOutcome) -> pd.DataFrame:
        """Those who are most often late, in the order of riders.csv."""
        riders = outcome.riders.query("late_rides >= 0.05").head(_MOST_RIDERS)
        if self.names_riders:
            return riders
        return riders[["rides", "late_rides", "long_rides"]]

    def reasons(self, plan: Plan) -> dict[str, str]:
        """Why each request is left out. Only the planner's own words are sure to name nobody."""
        reasons = left_out(plan)
        if self.names_riders:
            return reasons
        for name, why in reasons.items():
            if isinstance(why, Stored) or plan.problem.by_id[name].unservable:
                reasons[name] = _WITHHELD
        return reasons

    def causes(self, failures: Mapping[str, str]) -> Mapping[str, str]:
        """Of the days or options that failed. An error quotes the cell that is at fault."""
        return failures if self.names_riders else {}

    def shows_group(self, outcome: PeriodOutcome, column: str) -> bool:
        """Whether the values of a column of `report.group_by` may be listed."""
        return self.names_riders or not _is_personal(outcome, column)


def _is_personal(outcome: PeriodOutcome, column: str) -> bool:
    """Whether most of a column's values each stand for one rider or for one door.

    This goes by the rides, since a column of names or of homes may have any title.
    """
    marks: defaultdict[str, list[set[_Mark]]] = defaultdict(list)
    rides = outcome._accounts.to_dict("records")
    for value, ride in zip(outcome._values_of(column), rides, strict=True):
        rider = ride["id"] if pd.isna(ride["rider"]) else ride["rider"]
        own = {("rider", _COPY.sub("", rider))}
        for end in ENDS:
            address = ride[f"{end}_address"]
            own |= {(end, address), ("door", address)}
        if value:
            marks[value].append(own)
    shared = [set.intersection(*of_its_rides) for of_its_rides in marks.values()]
    if len(shared) > 1:
        # That everyone rides to one clinic does not make a funder's name an address.
        everyones = {mark for mark in set.intersection(*shared) if mark[0] != "rider"}
        shared = [own - everyones for own in shared]
    return sum(map(bool, shared)) > len(shared) / 2
