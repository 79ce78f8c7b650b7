"""How much of the delay that a stop adds arose in the drives to it.

Since the stop before, a vehicle has lost time by driving slower than usual and by standing longer
than usual. Where slack made up for some of it, both shrink alike. Where more delay was added than
they explain, the schedule had too little time for the usual drive.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from planner import Problem
from planner.model.duties import NOBODY
from sim.replay.day import Event

_ROUNDING = 1e-6  # minutes


class Drive(NamedTuple):
    """Describes a drive of a simulated day, with the minutes that it took and usually takes."""

    origin: int
    target: int
    departure: float
    minutes: float
    usual: float

    @property
    def excess(self) -> float:
        return _above_rounding(self.minutes - self.usual)


class LateDrive(NamedTuple):
    """Tells `late_roads` of a drive to a stop whose added delay made some stop late.

    Attributes:
        lost: The minutes of that delay that come from the drive's excess over its usual time.
        lacking: The minutes of it that nothing explains but a tight schedule.
        rate: The late minutes that each minute of that delay caused.
    """

    day: int
    drive: Drive
    lost: float
    lacking: float
    rate: float


def late_drives(
    problem: Problem,
    day: int,
    approach: Sequence[Event],
    added: float,
    caused: float,
) -> Iterator[LateDrive]:
    """`approach` is a vehicle's log from one stop until the next, which `added` this delay."""
    drives = list(drives_in(problem, approach))
    usual = sum(drive.usual for drive in drives)
    if not usual:
        return
    explained = sum(drive.excess for drive in drives)
    explained += sum(_overstay(problem, event) for event in approach)
    kept = added / max(added, explained)
    unexplained = _above_rounding(added - explained)
    for drive in drives:
        lost = drive.excess * kept
        lacking = unexplained * drive.usual / usual
        if lost or lacking:
            yield LateDrive(day, drive, lost, lacking, caused / added)


def drives_in(problem: Problem, approach: Sequence[Event]) -> Iterator[Drive]:
    """Those in a part of one vehicle's log."""
    for before, event in pairwise(approach):
        if event.event != "drive" or before.place is None or event.place is None:
            continue
        parking = 0.0 if event.request == NOBODY else problem.stop_time
        minutes = event.until - event.time - parking
        usual = problem.travel.drive(before.place, event.place, event.time)
        yield Drive(before.place, event.place, event.time, minutes, usual)


def _overstay(problem: Problem, event: Event) -> float:
    """The minutes for which a vehicle stood longer than planned."""
    stood = event.until - event.time
    match event.event:
        case "pickup" | "knock":
            return max(0.0, stood - problem.requests[event.request].pickup.service)
        case "dropoff":
            return max(0.0, stood - problem.requests[event.request].dropoff.service)
        case "not_ready" | "breakdown":
            return stood
    return 0.0


def _above_rounding(minutes: float) -> float:
    return minutes if minutes > _ROUNDING else 0.0
