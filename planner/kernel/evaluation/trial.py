"""A sequence of stops under test. Its times are *waiting so far*: see `feasibility`."""

import numpy as np

from planner.kernel.compiling.jit import inlined
from planner.kernel.compiling.structs import Floats, Ints, Record, Struct, Table
from planner.kernel.evaluation.tour import Tour, new_tour
from planner.kernel.tables.data import MOST_PAUSES, SCORES, Data, Pause


class Slot(Record):
    """The exact test keeps what it knows of one position of a `Trial` here."""

    node: int
    partner: int  # the position of the ride's other end
    aboard: int
    load: int
    busy: float
    least: float  # waiting
    most: float
    waiting: float  # in the schedule that was chosen
    room: float  # at a drop-off: the waiting that its ride can bear
    leg_minutes: float
    leg_cost: float


class Choice(Record):
    """The searches for breaks and for detours note here what their earlier choices imply.

    `start` is the route's.
    """

    way: int  # that is being tried for the next break: an excuse, or else a position
    position: int  # of the last break taken
    taken: int
    lag: float  # the waiting is now at least `start + lag`, and at least `floor`
    floor: float
    soonest: float  # bounds on `start`
    latest: float
    # The duration and the end for which the breaks not taken are not owed.
    longest: float
    last_end: float
    looseness: float


class Trial(Struct):
    """A method writes a route's sequence here, and reads what `evaluate` found out about it."""

    slots: Table[Slot]
    size: int
    boarded: Ints  # by request: the position of its pickup
    travel: float
    km: float  # only if the data is `restricted`
    riding: float  # the sum of the shortest time that each ride could take
    duration: float
    start: float  # of a shortest schedule
    pauses: Table[Pause]
    pause_count: int
    choices: Table[Choice]
    tour: Tour
    cost: float
    surcharge: float  # the part of the cost that detours and charges add
    discomfort: float
    upheaval: float  # the part of the discomfort that is for changing an earlier plan
    tie: float  # the part of the cost that is for the other parts of a split shift
    scores: Floats


def new_trial(data: Data) -> Trial:
    return Trial(
        slots=Slot.table(2 * data.size + 3),
        boarded=np.zeros(data.size, np.int64),
        pauses=Pause.table(MOST_PAUSES),
        choices=Choice.table(MOST_PAUSES + 2),
        tour=new_tour(data),
        scores=np.zeros(SCORES),
    )


@inlined
def append(trial: Trial, node: int) -> None:
    trial.slots[trial.size].node = node
    trial.size += 1
