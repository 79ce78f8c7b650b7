"""Synthetic actual times for a schedule.

They come from a few lines of their own, and not from the simulator that a back-test tests. Its
factors are gamma where the simulator's are lognormal, and its hours have luck of their own.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np


class Truth(NamedTuple):
    """States what the synthetic world is really like, for `SyntheticDay` to drive in."""

    congestion: float
    rush: float  # for legs that begin from 07:00 to 09:00, or from 15:00 to 18:00
    services: Mapping[tuple[str, str], float]  # by the type of rider and the end
    early: float  # minutes before the scheduled time from which a driver boards
    leg_cv: float = 0.22
    hour_cv: float = 0.08
    day_cv: float = 0.06
    service_cv: float = 0.45
    cancelled: float = 0.06
    no_show: float = 0.03
    no_show_wait: float = 5.0


class Call(NamedTuple):
    """Describes a stop of a run that `SyntheticDay` is to drive.

    `opens` is the start of the rider's own window.
    """

    request: str
    end: str
    place: int
    scheduled: float
    opens: float
    rider_type: str


def draw_statuses(
    journeys: Iterable[Sequence[str]],
    truth: Truth,
    random: np.random.Generator,
) -> dict[str, str]:
    """For each rider's rides in time order. Those after one that is given up are cancelled."""
    statuses = {}
    for journey in journeys:
        has_given_up = False
        for name in journey:
            if has_given_up or random.random() < truth.cancelled:
                statuses[name] = "Cancelled"
            else:
                statuses[name] = (
                    "No show" if random.random() < truth.no_show else "Completed"
                )
            has_given_up = statuses[name] != "Completed"
    return statuses


class SyntheticDay:
    """Drives the runs of one day with that day's luck, to give the sample export its actual times."""

    def __init__(
        self,
        truth: Truth,
        statuses: Mapping[str, str],
        free_flow: Callable[[int, int], float],
        random: np.random.Generator,
    ) -> None:
        self._truth = truth
        self._statuses = statuses
        self._free_flow = free_flow
        self._random = random
        self._day = self._factor(truth.day_cv)
        self._hours = [self._factor(truth.hour_cv) for _ in range(24)]

    def _factor(self, cv: float) -> float:
        return float(self._random.gamma(cv**-2, cv**2))

    def drive(
        self,
        depot: int,
        start: float,
        calls: Sequence[Call],
    ) -> Iterator[tuple[Call, float, float]]:
        """Each stop that is made, with when it begins and when the vehicle leaves."""
        truth = self._truth
        now = start
        place = depot
        for call in calls:
            status = self._statuses[call.request]
            if status == "Cancelled" or (status == "No show" and call.end == "dropoff"):
                continue
            hour = int(now // 60) % 24
            congestion = truth.rush if hour in (7, 8, 15, 16, 17) else truth.congestion
            luck = self._day * self._hours[hour] * self._factor(truth.leg_cv)
            now += self._free_flow(place, call.place) * congestion * luck
            place = call.place
            if call.end == "pickup":
                now = max(
                    now,
                    call.scheduled - truth.early,
                    min(call.opens, call.scheduled),
                )
            if status == "No show":
                now += truth.no_show_wait
                continue
            begins = now
            now += truth.services[call.rider_type, call.end] * self._factor(
                truth.service_cv,
            )
            yield call, begins, now


def to_the_second(minutes: float) -> str:
    minute, second = divmod(round(60 * minutes), 60)
    return f"{minute // 60:02d}:{minute % 60:02d}:{second:02d}"
