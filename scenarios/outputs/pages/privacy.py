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
from planner.model.unserved import Reason, code_of
from scenarios.experiment.day_results import address_of
from scenarios.experiment.results import PeriodOutcome
from scenarios.tables.files import plain
from scenarios.tables.recognition import ENDS
from scenarios.tables.vocabulary import Word, words_of

_MOST_RIDERS = 10
_OF_AN_ADDRESS = {Word.ADDRESS, Word.STREET, Word.HOUSE, Word.LAT, Word.LON}
_STREET_ADDRESS = re.compile(
    r"^\d+\w? [^\W\d]+ [^\W\d]|(stra(ss|ß)e|str\.|weg|gasse) \d",
    re.IGNORECASE,
)
_WORD = re.compile(r"\w+")
_COPY = re.compile(r"\+\d+$")  # ends the name of a rider whom `requests.scale` adds
_WITHHELD = "The reason is in rides.csv."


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
            if code_of(why) is Reason.STORED or plan.problem.by_id[name].unservable:
                reasons[name] = _WITHHELD
        return reasons

    def causes(self, failures: Mapping[str, str]) -> Mapping[str, str]:
        """Of the days or options that failed. An error quotes the cell that is at fault."""
        return failures if self.names_riders else {}

    def shows_group(self, outcome: PeriodOutcome, column: str) -> bool:
        """Whether the values of a column of `report.group_by` may be listed."""
        return self.names_riders or not _is_personal(outcome, column)


def _is_personal(outcome: PeriodOutcome, column: str) -> bool:
    """Whether most of a column's values each stand for one rider, or any has a name or an address in it.

    This goes by the rides too, since a column of names or of homes may have any title.
    """
    if set(words_of(column)) & _OF_AN_ADDRESS:
        return True
    riders: defaultdict[str, set[str]] = defaultdict(set)
    rides = outcome.accounts.to_dict("records")
    for value, ride in zip(outcome.values_of(column), rides, strict=True):
        if not value:
            continue
        name = "" if pd.isna(ride["rider"]) else _COPY.sub("", ride["rider"])
        doors = [ride[f"{end}_address"] for end in ENDS]
        if _STREET_ADDRESS.search(value) or any(
            _quotes(value, own) for own in (name, *doors)
        ):
            return True
        riders[value].add(name or _COPY.sub("", ride["id"]))
    return sum(len(own) == 1 for own in riders.values()) > len(riders) / 2


def _quotes(value: str, personal: str) -> bool:
    """Whether it has the words of a name, or of an address up to its town, in any order."""
    words = set(_WORD.findall(personal.casefold().split(",")[0]))
    is_telling = any(len(word) > 2 and word.isalpha() for word in words)
    is_within = is_telling and words <= set(_WORD.findall(value.casefold()))
    return is_within or plain(value) == plain(personal) != ""
